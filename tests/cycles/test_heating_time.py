"""The heating time: test waveforms, noise, continuity, and that a harsher load never lengthens a life."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import pelife_helpers as ph
from pelife_helpers.cycles import counting
from pelife_helpers.lifetime.catalogue import CATALOGUE

METHODS = ["rainflow", "A", "B", "C", "D", "E"]
DESIGN = {"stitch_current_a": 10, "voltage_v": 1200, "wire_diameter_um": 300, "bond_aspect_ratio": 0.3}


def lives(temp, time, residue="repeat"):
    """How often the profile can repeat, by each law of the catalogue."""
    cycles, found = ph.CycleCounter().arrays(temp, time, then=residue), {}
    for name in CATALOGUE:
        law = published(name)
        found[name] = 1 / ph.miner_sum(cycles["count"], law.life(cycles | DESIGN, law.reference))
    return pd.Series(found)


@cache
def published(name):
    return ph.published_law(name, k=1e15) if name == "bayerer_tmax" else ph.published_law(name)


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
        [t_on_s], rel=0.02
    )


def test_a_sine_heats_for_about_half_its_period():
    """The rule takes a little of a rounded foot for the cold plateau."""
    time = np.arange(801) / 10
    cycles = ph.count_cycles(90 - 30 * np.cos(time * np.pi / 4), time)
    assert cycles["t_on_s"].to_numpy() == pytest.approx(4, rel=0.05)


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
    assert np.average(full["t_on_s"], weights=full["count"]) == pytest.approx(0.75, rel=0.01)


def test_a_warm_up_does_not_pass_for_one_long_heating():
    time, temp = bench_log(2.25, 30)
    cycles = ph.count_cycles(temp, time)
    assert np.average(cycles["t_on_s"] ** 1.4, weights=cycles["count"]) == pytest.approx(0.75**1.4, rel=0.03)


def test_the_heating_time_changes_gradually_with_the_depth_of_a_dip():
    profiles = ([40, 90, 90 - dip, 100, 40] for dip in np.linspace(1, 50, 200))
    t_on = [ph.count_cycles(temp, [0, 10, 20, 21, 30], residue="repeat")["t_on_s"].iloc[-1] for temp in profiles]
    assert (t_on[0], t_on[-1]) == (21, 1)
    assert np.abs(np.diff(t_on)).max() < 0.3


@pytest.mark.parametrize("dip", [0.02, 0.049, 0.051, 0.12, 0.3, 0.4, 0.7])
@pytest.mark.parametrize("heights", [(1, 0.999), (0.999, 1)])
def test_a_pulse_behind_a_dip_counts_at_the_rate_of_that_dip_on_either_side(dip, heights):
    time = np.cumsum([0, 1, 1e-4, 2, 1e-4, 4, 1e-4, 2, 1e-4, 1])
    temp = 60 + 60 * np.repeat([0, heights[0], dip, heights[1], 0], 2)
    rate = np.clip((dip - 0.05) / 0.35, 0, 1)
    found = ph.count_cycles(temp, time, residue="repeat").nlargest(1, "swing_k")["t_on_s"].item()
    rise_took = min(2 / (1 - 1.5 * dip), 8) if heights[1] == 1 and dip < 2 / 3 else 2
    assert found == pytest.approx(max(2 + rate * 6, rise_took), rel=0.01)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(0.01, 0.99), st.floats(0.05, 20)), min_size=3, max_size=9), st.data())
def test_no_point_under_the_peak_makes_a_step_as_it_moves(points, data):
    """The largest change is halved again and again, which a step would survive."""
    levels, steps = np.transpose([(0, 1), *points, (0, 1)])
    peak, moved = data.draw(st.lists(st.integers(1, len(points)), min_size=2, max_size=2, unique=True))
    levels[peak] = 1

    def log_heating(level):
        levels[moved] = level
        cycles = ph.CycleCounter().arrays(60 + 60 * levels, steps.cumsum(), then="half")
        return np.log(cycles["t_on_s"][cycles["swing_k"].argmax()])

    low, high = 1e-6, 0.999
    for _ in range(6):
        grid = np.linspace(low, high, 9)
        changes = np.abs(np.diff([log_heating(level) for level in grid]))
        low, high = grid[changes.argmax() :][:2]
    assert changes.max() < 0.005


def by_the_manual(level, time, peak, pulses):
    """The formulas of docs/cycles.md, for levels that are at or below 0 at both ends and nowhere else."""

    def rates(order):
        n = np.maximum(np.cumsum(pulses[order]), 1)
        return np.clip(1 - n * (0.4 - np.minimum.accumulate(level[order])) / 0.35, 0, 1)

    time = np.r_[np.interp(0, level[:2], time[:2]), time[1:]]
    before, after = np.arange(peak, 0, -1), np.arange(peak, len(level) - 1)
    rise = rates(before) @ (time[before] - time[before - 1])
    longest = np.maximum.accumulate((rise + time[after] - time[peak]) * level[after] ** 3)
    weighted = rise + rates(after)[1:] @ np.diff(longest)
    share = 1 - 1.5 * level[:peak].clip(0)
    return max(weighted, np.min((time[peak] + weighted - rise - time[:peak])[share > 0] / share[share > 0]))


def test_the_heating_time_is_that_of_the_formulas_in_the_manual():
    random = np.random.default_rng(11)
    temp, time = lfilter([1], [1, -0.9], random.normal(size=3000)), random.uniform(0.1, 2, 3000).cumsum()
    closed = ph.count_cycles(temp, time).query("count == 1")
    points = closed[["start_index", "end_index"]].to_numpy()
    valleys, peaks = np.take_along_axis(points, temp[points].argsort(), axis=1).T
    expected, trains = [], 0
    for valley, peak in zip(valleys, peaks, strict=True):
        level, pulses = (temp - temp[valley]) / (temp[peak] - temp[valley]), np.zeros(len(temp))
        pulses[valleys] = np.maximum((level[peaks] - level[valleys]) ** 4 - 1 / 8, 0)
        first, last = np.flatnonzero(level[:peak] <= 0)[-1], peak + np.argmax(level[peak:] <= 0)
        part = slice(first, last + 1)
        expected.append(by_the_manual(level[part], time[part], peak - first, pulses[part]))
        trains += pulses[first + 1 : last].sum() > 1
    assert trains > 2
    assert closed["t_on_s"].tolist() == pytest.approx(expected, rel=1e-9)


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


@pytest.mark.parametrize(
    ("on_s", "off_s", "step_s", "r_k_per_w", "tau_s"),
    [
        (2, 6, 0.02, [1], [0.001]),
        (2, 6, 0.1, [1], [0.8]),
        (2, 4, 0.02, [1], [6]),
        (10, 20, 0.05, [0.6, 0.4], [0.05, 0.5]),
        (1, 30, 0.01, [0.5, 0.5], [0.05, 2]),
    ],
)
@pytest.mark.parametrize(("noise_k", "tolerance"), [(0, 1e-9), (0.2, 0.02), (0.5, 0.03)])
def test_a_bench_is_replayed_exactly_and_within_3_percent_under_noise(
    on_s, off_s, step_s, r_k_per_w, tau_s, noise_k, tolerance
):
    period = round((on_s + off_s) / step_s)
    tick = np.arange(80 * period)
    rise = ph.FosterNetwork(r_k_per_w, tau_s).response(1.0 * (tick % period < round(on_s / step_s)), tick * step_s)
    rise, time = rise[20 * period :], tick[20 * period :] * step_s
    temp = 60 * rise / np.ptp(rise) + np.random.default_rng(8).normal(0, noise_k, len(rise))
    full = ph.count_cycles(temp, time, residue="repeat").query("swing_k > 50")
    assert len(full) == 60
    assert full["t_on_s"].mean() == pytest.approx(on_s, rel=tolerance)
    assert full["duration_s"].median() == pytest.approx(on_s + off_s, rel=max(2 * tolerance, 1e-6))


def test_pulses_of_different_height_and_length_keep_their_own_times():
    pulses = [(100, 0.5), (60, 100), (80, 3), (100, 10), (59, 0.2)]
    temp = np.concatenate([np.repeat([40 + swing, 40], [round(100 * on_s), 500]) for swing, on_s in pulses])
    cycles = ph.count_cycles(np.r_[40, temp], np.arange(len(temp) + 1) / 100, residue="repeat")
    assert np.array(sorted(cycles[["swing_k", "t_on_s"]].to_numpy().tolist())) == pytest.approx(
        np.array(sorted(pulses))
    )


def test_a_log_that_starts_within_a_pulse_takes_its_heating_time_from_the_others():
    time, temp = waveform("exponential", 1)
    assert ph.count_cycles(temp, time).query("swing_k > 59.9")["t_on_s"].to_numpy() == pytest.approx(2)


def test_a_profile_that_only_cools_has_no_heating_time():
    assert ph.count_cycles([100, 70, 40], [0, 1, 2])["t_on_s"].isna().all()


def test_an_overshoot_at_the_start_of_a_pulse_makes_no_step():
    law, time = published("semikron_igbt"), [0, 5, 5.2, 5.4, 20, 20.2, 40]
    tables = [ph.count_cycles([60, 60, peak, 120, 120, 60, 60], time, residue="repeat") for peak in range(120, 161)]
    life = np.array([1 / ph.miner_sum(table["count"], law.life(table, 0.15)) for table in tables])
    assert life[0] == pytest.approx(369_000, rel=0.002)
    assert (life[1:] / life[:-1]).tolist() == pytest.approx([0.94] * 40, abs=0.04)


def test_more_current_at_the_start_of_a_pulse_shortens_the_life():
    time = np.arange(600) / 10
    currents = [np.select([time < 0.25, time < 15], [first, 150.0]) for first in (150, 200, 239, 240, 280)]
    law = published("semikron_igbt")
    damage = [ph.mission_life({"time_s": time, "current_a": one}, law, coolant_c=40).damage for one in currents]
    assert (np.diff(damage) > 0).all()
    assert damage[3] / damage[2] < 1.05


def test_a_drooping_plateau_changes_the_life_gradually():
    time = np.arange(400) / 10
    droops = np.linspace(0, 0.3, 31)
    temps = [60 + 60 * np.where((time > 0) & (time <= 10), 1 - droop * (time - 0.1) / 9.9, 0) for droop in droops]
    life = pd.DataFrame([lives(temp, time) for temp in temps])
    assert life.pct_change().abs().max(axis=None) < 0.03


@pytest.mark.parametrize("before", [True, False])
def test_a_second_plateau_at_any_level_changes_the_heating_time_gradually(before):
    def heating_s(level):
        temp, time = np.array([0, 0, level, level, 1, 1, 0, 0]), np.array([0, 5, 5.1, 15, 15.1, 17, 17.1, 30])
        if not before:
            temp, time = temp[::-1], 30 - time[::-1]
        return ph.count_cycles(60 + 60 * temp, time, residue="repeat")["t_on_s"].max()

    found = [heating_s(level) for level in np.linspace(0, 1, 201)]
    assert (found[0], found[-1]) == pytest.approx((2, 12))
    assert np.abs(np.diff(found)).max() < 0.25


def test_two_peaks_that_change_places_move_the_life_by_little():
    """Rainflow then gives the dip between them to the other pulse, which is a step that no heating time can hide."""
    time = np.cumsum([0, 1, 0.01, 10, 0.01, 1, 0.01, 1, 0.01, 1])
    for dip in range(62, 120, 4):
        lower, higher = (lives([60, 60, 120, 120, dip, dip, p, p, 60, 60], time) for p in (119.999, 120.001))
        assert (higher / lower).between(1 / 1.15, 1.15).all()


networks = st.builds(
    ph.FosterNetwork,
    st.tuples(*[st.floats(0.05, 1)] * 3),
    st.tuples(st.floats(0.001, 0.1), st.floats(0.05, 1), st.floats(1, 40)),
)


@given(networks, st.floats(0.1, 60), st.floats(15, 80), st.integers(0, 199), st.integers(1, 200), st.floats(0.001, 1))
def test_an_overshoot_anywhere_on_a_pulse_does_not_lengthen_the_life(network, on_s, swing_k, start, width, height):
    time, pulse, overshoot = np.arange(1200) * on_s / 200, np.zeros(1200), np.zeros(1200)
    pulse[100:300] = 1
    overshoot[100 + start : min(100 + start + width, 300)] = height
    plain, harsher = (network.response(power, time) for power in (pulse, pulse + overshoot))
    scale = swing_k / plain.max()
    assert (lives(40 + scale * harsher, time) <= 1.1 * lives(40 + scale * plain, time)).all()


@pytest.mark.parametrize("on_s", [0.08, 0.15, 0.5])
def test_a_spike_on_a_short_hot_pulse_does_not_lengthen_the_life(on_s):
    """The worst case: SKiM63 is steepest in time here, and flattest in the swing."""
    time = np.cumsum([0, 1, 1e-4, 1e-4, on_s, 1e-4, 1])
    found = pd.DataFrame([lives([20, 20, peak, 110, 110, 20, 20], time) for peak in range(110, 201, 10)])
    assert (found <= 1.1 * found.cummin()).all(axis=None)


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from([0, 20, 60, 100, 140]) | st.floats(0, 150), st.integers(1, 80)), min_size=2),
    st.floats(1, 1.3),
    st.sampled_from(["semikron_igbt", "semikron_sintered_igbt", "held_lesit"]),
)
def test_a_whole_load_scaled_up_does_not_lengthen_the_life(steps, factor, name):
    current = np.r_[0.0, 100, np.repeat(*zip(*steps, strict=True)), 0]
    plain, harsher = (
        ph.mission_life({"time_s": np.arange(len(current)) / 5, "current_a": load}, published(name)).damage
        for load in (current, factor * current)
    )
    assert plain <= 1.1 * harsher


def test_thinning_the_history_moves_few_heating_times(monkeypatch):
    random, time = np.random.default_rng(9), np.arange(200_000) / 10
    power = np.repeat(random.uniform(0, 1, 400) * random.integers(0, 2, 400), 500)
    temp = ph.FosterNetwork([30, 30], [2, 300]).response(power, time) + random.normal(0, 0.05, len(time))
    thinned = ph.count_cycles(temp, time, current_a=power).query("swing_k > 10")
    monkeypatch.setattr(counting, "BLOCK", 10**9)
    whole = ph.count_cycles(temp, time, current_a=power).query("swing_k > 10")
    assert len(whole) > 50
    assert thinned["current_a"].to_numpy() == pytest.approx(whole["current_a"].to_numpy(), rel=0.03)
    errors = (thinned["t_on_s"] / whole["t_on_s"] - 1).abs()
    assert errors.quantile(0.9) < 0.01
    assert errors.max() < 0.15


def test_the_plain_rule_takes_the_time_between_the_reversal_points_of_the_rainflow_package():
    random = np.random.default_rng(10)
    temp, time = random.normal(size=500).cumsum(), random.uniform(0.1, 2, 500).cumsum()
    theirs = sorted((swing, time[end] - time[start]) for swing, _, _, start, end in rainflow.extract_cycles(temp))
    ours = ph.count_cycles(temp, time, heating="reversals").sort_values("swing_k")
    assert ours[["swing_k", "t_on_s"]].to_numpy() == pytest.approx(np.array(theirs))
