from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

import pelife_helpers as ph
from pelife_helpers.cycles.definitions import filtered

METHODS = ["rainflow", "A", "B", "C", "D", "E"]
levels = st.lists(st.integers(0, 9).map(float) | st.integers(-4000, 4000).map(lambda n: n / 16), max_size=50)


def counts(table):
    return table.groupby("swing_k")["count"].sum().to_dict()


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
    by_index = [table.sort_values(["start_index", "end_index"]).reset_index(drop=True) for table in (pieces, whole)]
    pd.testing.assert_frame_equal(*by_index, check_exact=True)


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


def test_heating_runs_between_the_ends_of_the_plateaus():
    assert ph.count_cycles([40, 40, 40, 40, 90, 90, 90, 40], range(8))["t_on_s"].tolist() == [3, 3]


def test_without_time_there_is_no_heating_time():
    assert ph.count_cycles([40, 90, 40])[["t_on_s", "duration_s"]].isna().all(axis=None)


def waveform(shape, start_s, periods=20):
    """Heating for 2 s and cooling for 6 s, between 60 and 120 °C."""
    tick = np.arange(periods * 80 + 1) + round(10 * start_s)
    phase = tick % 80
    if shape == "square":
        return tick / 10, np.where((phase > 0) & (phase <= 20), 120.0, 60.0)
    rise, fall = np.expm1(-phase / 8) / np.expm1(-20 / 8), np.expm1((80 - phase) / 15) / np.expm1(60 / 15)
    return tick / 10, 60 + 60 * np.where(phase <= 20, rise, fall)


@pytest.mark.parametrize("shape", ["square", "exponential"])
@pytest.mark.parametrize("start_s", [0, 2, 5])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("residue", ["half", "repeat"])
def test_every_full_swing_of_a_power_cycling_test_heats_for_its_on_time(shape, start_s, method, residue):
    time, temp = waveform(shape, start_s)
    full = ph.count_cycles(temp, time, method, residue).query("swing_k > 59.9")
    assert full["count"].sum() >= 19
    assert full["t_on_s"].to_numpy() == pytest.approx(2)
    if method != "C" and residue == "repeat":
        assert full["duration_s"].to_numpy() == pytest.approx(8)


def test_noise_does_not_stretch_the_heating_time_over_several_periods():
    time, temp = waveform("exponential", 0, periods=300)
    noisy = temp + np.repeat(np.random.default_rng(1).normal(0, 0.3, 301), 80)[: len(temp)]
    full = ph.count_cycles(noisy, time).query("swing_k > 50")
    assert full["t_on_s"].between(1.85, 2.15).all()


def test_a_slow_rise_keeps_its_whole_heating_time_under_noise():
    time = np.arange(2001.0)
    temp = np.interp(time, [0, 1500, 2000], [20, 80, 20]) + np.random.default_rng(2).normal(0, 0.1, 2001)
    assert ph.count_cycles(temp, time, residue="repeat").nlargest(1, "swing_k")["t_on_s"].item() == pytest.approx(
        1500, rel=0.01
    )


def test_a_warm_spell_full_of_small_cycles_heats_for_its_whole_length():
    temp = np.r_[20, np.resize([120.0, 100], 199) + np.random.default_rng(3).normal(0, 0.3, 199), 20]
    temp[-2] = 125
    assert ph.count_cycles(temp, range(201), residue="repeat").nlargest(1, "swing_k")["t_on_s"].item() == 199


@pytest.mark.parametrize("drift_k", [1e-4, -1e-4, 1, -1])
@pytest.mark.parametrize("residue", ["half", "repeat"])
def test_a_drifting_plateau_is_still_a_plateau(drift_k, residue):
    time, temp = waveform("square", 5)
    full = ph.count_cycles(temp + drift_k * time / time[-1], time, residue=residue).query("swing_k > 50")
    assert full["t_on_s"].to_numpy() == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    ("temp", "t_on_s"), [([40, 39.5, 40, 40, 40, 40, 90, 40], 1), ([40, 90.1, 90, 90, 90, 90, 40], 5)]
)
def test_one_stray_count_does_not_end_a_plateau(temp, t_on_s):
    assert ph.count_cycles(temp, range(len(temp)), residue="repeat")["t_on_s"].tolist() == pytest.approx(
        [t_on_s], abs=0.02
    )


def test_a_smooth_start_is_no_plateau():
    phase = np.arange(801) % 80
    temp = 90 - 30 * np.cos(np.pi * np.where(phase < 20, phase / 20, 1 + (phase - 20) / 60))
    assert ph.count_cycles(temp, np.arange(801) / 10)["t_on_s"].to_numpy() == pytest.approx(2)


def bench_log(off_s, sink_tau_s):
    time = np.arange(6001) / 20
    power = 1200.0 * (np.arange(6001) % (15 + 20 * off_s) < 15)
    return time, 50 + ph.FosterNetwork([0.06, 0.04], [0.3, sink_tau_s]).response(power, time)


@pytest.mark.parametrize(("noise_k", "step_k"), [(0.1, 0.5), (0.03, 0.25), (0.2, 1e-3)])
@pytest.mark.parametrize("level", [0, 0.06, 0.11, 0.2])
def test_a_noisy_quantised_log_keeps_its_heating_time(noise_k, step_k, level):
    time, temp = bench_log(10, 0.5)
    logged = np.round((temp + level + np.random.default_rng(0).normal(0, noise_k, len(temp))) / step_k) * step_k
    full = ph.count_cycles(logged, time).query("swing_k > 50")
    assert np.average(full["t_on_s"], weights=full["count"]) == pytest.approx(0.75, rel=0.007)


def test_a_warm_up_does_not_pass_for_one_long_heating():
    time, temp = bench_log(2.25, 30)
    cycles = ph.count_cycles(temp, time)
    assert np.average(cycles["t_on_s"] ** 1.4, weights=cycles["count"]) == pytest.approx(0.75**1.4, rel=0.01)


def test_the_heating_time_changes_gradually_with_the_depth_of_a_dip():
    profiles = ([40, 90, 90 - dip, 100, 40] for dip in np.linspace(1, 50, 200))
    t_on = [ph.count_cycles(temp, [0, 10, 20, 21, 30], residue="repeat")["t_on_s"].iloc[-1] for temp in profiles]
    assert (t_on[0], t_on[-1]) == (21, 1)
    assert np.abs(np.diff(t_on)).max() < 0.3


def test_the_start_of_a_repeating_mission_hardly_matters():
    temp = np.convolve(np.resize(np.random.default_rng(4).normal(size=300), 640), np.ones(15), "valid")[:300]
    tiled = [ph.count_cycles(np.tile(temp, n), range(300 * n)) for n in (3, 4)]
    rolled = [ph.count_cycles(np.roll(temp, shift), range(300), residue="repeat") for shift in range(0, 300, 7)]
    three, four, *rounds = (table.eval("count * swing_k**2 * t_on_s**1.4").sum() for table in tiled + rolled)
    assert rounds == pytest.approx([four - three] * len(rounds), rel=0.02)


def test_a_fall_takes_the_heating_time_of_a_cycle_inside_it():
    assert ph.count_cycles([100, 60, 80, 40], [0, 5, 7, 12])["t_on_s"].tolist() == [2, 2]


def test_each_cycle_carries_the_current_of_its_own_heating():
    cycles = ph.count_cycles([60, 99, 60, 130, 60], [0, 1, 4, 6, 12], residue="repeat", current_a=[0, 500, 0, 900, 0])
    assert cycles[["swing_k", "t_on_s", "current_a"]].to_numpy().tolist() == [[39, 1, 500], [70, 2, 900]]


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
