import json
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import pelife_helpers as ph
from pelife_helpers.cycles.definitions import filtered
from pelife_helpers.cycles.trace import BLOCK

METHODS = ["rainflow", "A", "B", "C", "D", "E"]
levels = st.lists(st.integers(0, 9).map(float) | st.integers(-4000, 4000).map(lambda n: n / 16), max_size=50)


def counts(table):
    return table.groupby("swing_k")["count"].sum().to_dict()


def by_index(table):
    return table.sort_values(["start_index", "end_index"]).reset_index(drop=True)


def damage(table, q=5):
    return float(table["count"] @ table["swing_k"] ** q)


@pytest.mark.parametrize(
    ("temp", "residue", "expected"),
    [
        ([-2, 1, -3, 5, -1, 3, -4, 4, -2], "half", {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),  # ASTM E1049
        ([40, 100, 40, 100, 40], "half", {60: 2}),
        ([25, 50, 75, 100], "half", {75: 0.5}),
        ([25, 50, 75, 100], "repeat", {75: 1}),
        ([50, 110, 70, 90, 30, 80, 50], "half", {20: 1, 30: 0.5, 50: 0.5, 60: 0.5, 80: 0.5}),
        ([50, 110, 70, 90, 30, 80, 50], "repeat", {20: 1, 30: 1, 80: 1}),
        ([40, 81, 40], "half", {41: 1}),
    ],
)
def test_worked_examples(temp, residue, expected):
    assert counts(ph.count_cycles(temp, residue=residue)) == expected


@pytest.mark.parametrize("temp", [[], [60], [60, 60, 60]])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("residue", ["half", "repeat"])
def test_no_cycles_do_no_damage(temp, method, residue, hernes_fit):
    cycles = ph.count_cycles(temp, range(len(temp)), method, residue, current_a=[1000] * len(temp))
    assert cycles.empty
    assert ph.miner_sum(cycles["count"], hernes_fit.life(cycles)) == 0


@given(levels)
def test_rainflow_equals_the_rainflow_package(temp):
    temp = [temp[0], *temp, temp[-1]] if temp else temp  # the package drops the last of only two samples
    theirs, ours = Counter(), Counter()
    for swing, mean, count, *_ in rainflow.extract_cycles(temp):
        theirs[swing, mean] += count * (swing > 0)
    for row in ph.count_cycles(temp).itertuples():
        ours[row.swing_k, row.temp_mean_c] += row[7]
        assert sorted([temp[row.start_index], temp[row.end_index]]) == [row.temp_min_c, row.temp_max_c]
    assert ours == theirs


def test_a_long_noisy_signal_equals_the_rainflow_package():
    temp = np.random.default_rng(0).normal(size=60_000).cumsum().round(1)
    assert counts(ph.count_cycles(temp)) == dict(rainflow.count_cycles(temp))


@given(levels, st.sampled_from(METHODS))
def test_a_repeating_mission_counts_what_one_more_round_adds(temp, method):
    third, fourth = (damage(ph.count_cycles(temp * n, method=method), 2) for n in (3, 4))
    assert damage(ph.count_cycles(temp, method=method, residue="repeat"), 2) == pytest.approx(fourth - third, abs=1e-6)


@given(levels, st.lists(st.integers(0, 50)), st.sampled_from(METHODS), st.sampled_from(["half", "repeat"]))
def test_pieces_give_the_same_table(temp, cuts, method, residue):
    time, current = np.arange(len(temp)) ** 1.3, np.arange(len(temp)) * 37.0 % 11
    counter = ph.CycleCounter(method)
    parts = [counter.feed(temp[a:b], time[a:b], current[a:b]) for a, b in pairwise([0, *sorted(cuts), 50])]
    pieces = pd.concat([*parts, counter.finish(residue)])
    whole = ph.count_cycles(temp, time, method, residue, current_a=current)
    pd.testing.assert_frame_equal(by_index(pieces), by_index(whole), check_exact=True)


@given(levels, st.sampled_from(["half", "repeat"]))
def test_two_cores_give_the_damage_of_the_table(temp, residue):
    one = ph.count_cycles(temp, residue=residue)
    assert ph.rainflow_damage(temp, lambda cycles: cycles["swing_k"] ** -5, residue) == pytest.approx(damage(one))


def test_the_second_core_names_a_bad_sample_by_its_place_in_the_whole():
    with pytest.raises(ph.InputError, match="sample 4"):
        ph.rainflow_damage([40, 100, 50, 90, np.nan, 40], lambda cycles: 1.0)


def test_two_pieces_close_a_cycle_across_the_cut():
    counter = ph.CycleCounter()
    assert counts(pd.concat([counter.feed([40, 70, 60]), counter.feed([60, 120, 40]), counter.finish()])) == {
        10: 1,
        80: 1,
    }


def test_a_refused_piece_names_its_sample_and_changes_nothing():
    counter = ph.CycleCounter()
    counter.feed([40, 100])
    with pytest.raises(ph.InputError, match="nan at sample 3"):
        counter.feed([20, np.nan, 90])
    assert counts(pd.concat([counter.feed([40]), counter.finish()])) == {60: 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([40, 100, np.nan, 50, 90, 40],), "sample 2"),
        (([40, np.inf],), "sample 1"),
        ((np.ma.masked_equal([40, -999, 50], -999),), "sample 1"),
        (([40, 50, 60], [0, 1, 1]), "backwards at sample 2"),
        (([40, 50, 60], [0, np.nan, 2]), "time_s is nan at sample 1"),
        (([40, 50], [0]), "1 samples where 2"),
        (([40, 50], pd.date_range("2025", periods=2)), "seconds"),
        (([[1, 2], [3, 4]],), "one sequence"),
        ((["a"],), "numbers"),
        (([1, 2], None, "rainflo"), "Did you mean 'rainflow'"),
        (([1, 2], None, "A", "whole"), "residue"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ph.InputError, match=message):
        ph.count_cycles(*arguments)


@pytest.mark.parametrize(
    ("keywords", "message"), [({"gate_k": -1}, "gate_k must be at least 0"), ({"heating": "reversal"}, "'reversals'")]
)
def test_bad_keywords(keywords, message):
    with pytest.raises(ph.InputError, match=message):
        ph.count_cycles([1, 2], **keywords)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gate_k", [0, 1.5])
def test_a_long_log_gives_the_same_table_in_pieces_and_across_saves(method, gate_k):
    random = np.random.default_rng(5)
    time = np.arange(40_000) / 10
    temp = 80 + 30 * np.sin(time / 170) + (random.normal(size=len(time)).cumsum() / 5).round(1)
    current = random.uniform(-300, 300, len(time))
    counter, parts = ph.CycleCounter(method, gate_k=gate_k), []
    for a, b in pairwise([0, 1, *sorted([BLOCK, *random.integers(1, 40_000, 3)]), 40_000]):
        parts.append(counter.feed(temp[a:b], time[a:b], current[a:b]))
        counter.finish("repeat")
        saved, counter = json.dumps(counter.state(), allow_nan=False), ph.CycleCounter(method, gate_k=gate_k)
        counter.restore(json.loads(saved))
    for residue in ("half", "repeat"):
        whole = ph.count_cycles(temp, time, method, residue, current_a=current, gate_k=gate_k)
        pd.testing.assert_frame_equal(*map(by_index, (pd.concat([*parts, counter.finish(residue)]), whole)), rtol=0)


@pytest.mark.parametrize("poles", [[0.99], [0.985, 0.985], [1]])
@pytest.mark.parametrize("gate_k", [0, 1.5])
def test_neither_the_second_core_nor_the_jumps_over_timed_cycles_change_a_digit(poles, gate_k):
    """Short pieces are timed on one core, and cycles with a current sample by sample."""
    time = np.arange(9 * BLOCK) / 10
    temp = lfilter([1], np.poly(poles), np.random.default_rng(7).normal(size=len(time)))
    temp = (80 + 8 * temp / temp.std()).round(2)
    counter, cuts = ph.CycleCounter(gate_k=gate_k), range(0, len(time), 10_000)
    parts = [counter.feed(temp[a : a + 10_000], time[a : a + 10_000], temp[a : a + 10_000]) for a in cuts]
    plain = pd.concat([*parts, counter.finish()], ignore_index=True).drop(columns="current_a")
    pd.testing.assert_frame_equal(ph.count_cycles(temp, time, gate_k=gate_k), plain, check_exact=True)


@pytest.mark.parametrize("shape", ["noise", "ramp", "rippled ramp", "noisy plateau", "pulses"])
def test_a_counter_keeps_little_of_a_long_log(shape):
    time = np.arange(2.0**20)
    noise = np.random.default_rng(6).normal(size=len(time))
    temp = {
        "noise": noise.cumsum() / 20,
        "ramp": time / 1e4,
        "rippled ramp": time / 1e4 + np.sin(time),
        "noisy plateau": 60 * (time > 9) + noise / 5,
        "pulses": 60.0 * (time % 80 < 20),
    }[shape]
    counter = ph.CycleCounter()
    counter.arrays(temp, time)
    assert len(counter.state()["samples"][0]) < 0.02 * len(time)


def test_the_gate_drops_small_reversals_and_leaves_clean_peaks():
    temp = [40, 70, 69, 100, 50, 53, 45, 80, 40]
    assert counts(ph.count_cycles(temp, gate_k=2)) == {3: 1, 35: 1, 60: 1}
    assert counts(ph.count_cycles(temp, gate_k=4)) == {35: 1, 60: 1}
    assert ph.count_cycles(temp, method="A", gate_k=4)["swing_k"].tolist() == [60, 40]
    assert ph.count_cycles(temp, gate_k=61).empty


@given(levels, st.floats(0.1, 30), st.sampled_from(["half", "repeat"]))
def test_the_gate_keeps_the_cycles_that_reach_it(temp, gate_k, residue):
    gated, every = ph.count_cycles(temp, residue=residue, gate_k=gate_k), ph.count_cycles(temp, residue=residue)
    large = every[every["swing_k"] >= gate_k]
    assert gated["count"].sum() == large["count"].sum()
    assert (gated["swing_k"] > 0).all()
    assert damage(gated, 1) <= damage(large, 1) + 1e-9


def test_the_gate_takes_the_noise_out_of_a_logged_temperature():
    """The file is simulated: twelve pulses of 50 K, whose clean damage is 2.048e-5, with noise of 0.1 K."""
    log, law = pd.read_csv(Path(__file__).parent / "cases" / "noisy_tj.csv"), ph.published_law("held_lesit")

    def miner(temp, gate_k):
        cycles = ph.count_cycles(temp, log["time_s"], residue="repeat", gate_k=gate_k)
        return ph.miner_sum(cycles["count"], law.life(cycles))

    assert miner(log["temp_c"], 0) > 1.04 * 2.048e-5
    assert [miner(log["temp_c"], gate_k) for gate_k in (1, 2, 5)] == pytest.approx([2.048e-5] * 3, rel=0.02)
    noisier = log["temp_c"] + np.random.default_rng(7).normal(0, 0.5, len(log))
    assert miner(noisier, 0) > 1.2 * 2.048e-5
    assert miner(noisier, 4) == pytest.approx(2.048e-5, rel=0.05)


@pytest.mark.parametrize("order", [1, -1])
def test_a_growing_or_dying_oscillation_is_all_residue(order):
    temp = (np.arange(1, 30_001) * (-1.0) ** np.arange(30_000))[::order]
    cycles = ph.count_cycles(temp)
    assert (cycles["count"] == 0.5).all()
    assert cycles["swing_k"].tolist() == np.abs(np.diff(temp)).tolist()


@pytest.mark.parametrize(
    ("method", "swings"),
    [
        ("A", [40, 60, 40]),
        ("B", [20, 50, 20]),
        ("C", [40, 20, 50, 60, 40, 20]),
        ("D", [32.71, 56.36, 32.71]),
        ("E", [30, 55, 30]),
    ],
)
def test_ciappas_definitions(method, swings):
    cycles = ph.count_cycles([20, 60, 40, 90, 30, 70, 50], method=method)
    assert cycles["swing_k"].tolist() == pytest.approx(swings, abs=0.005)
    assert (cycles["count"] == 1).all()


@given(levels, st.floats(1.01, 6), st.sampled_from(["half", "repeat"]))
def test_the_relations_between_the_definitions_hold_on_any_profile(temp, q, residue):
    a, b, c, d, e = (damage(ph.count_cycles(temp, None, method, residue, exponent=q), q) for method in "ABCDE")
    assert c == pytest.approx(a + b)
    assert all(more * (1 + 1e-9) >= less for more, less in pairwise([c, a, d, e, b]))
    assert 2 * d * (1 + 1e-9) >= a


def test_filtration_draws_a_line_under_a_small_cycle():
    assert filtered(np.array([20, 60, 40, 41.5, 40.5, 90, 30]), 2).tolist() == [20, 60, 40, 40.25, 40.5, 90, 30]


@given(levels)
def test_filtration_leaves_no_small_cycle_and_keeps_the_lowest_point(temp):
    smooth = filtered(np.array(temp), 2)
    assert (ph.count_cycles(smooth, method="A").query("count == 1")["swing_k"] > 2).all()
    assert min(smooth, default=0) == min(temp, default=0)


def test_miners_sum():
    assert ph.miner_sum([10, 0.5, 3], [100, 2, np.inf]) == pytest.approx(0.35)
    for count, life in [([1], [0]), ([1], [np.nan]), ([-1], [5]), ([1, 2], [1, 2, 3])]:
        with pytest.raises(ph.InputError):
            ph.miner_sum(count, life)
