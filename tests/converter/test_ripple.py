"""The chain against a simulation of its own, which steps through the phase angle and counts what it finds."""

from itertools import pairwise
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers.converter.junction import Heating
from pelife_helpers.converter.settings import Converter
from pelife_helpers.showing import size_of

DEVICES = {"igbt": None, "sic": Path(__file__).parent / "cases" / "sic.yaml"}
NEAR_A_STALL = {"coolant_c": 65, "modulation": 0.02}
AMPS = np.array([0, 50, 100, 200, 300, 450, 580.0])
SWITCHING_J = np.add([0, 6.4, 9.8, 16.7, 25.2, 42.3, 65.9], [0, 9.7, 16.9, 30.5, 44.3, 65.1, 84.9]) / 1e3
RECOVERY_J = np.array([0, 10.6, 15.0, 21.5, 26.0, 29.1, 29.7]) / 1e3


def loss_lines(device, amps, duty):
    """[chip, loss at 125 °C or its slope, sample] at 600 V and 8 kHz, typed from the datasheets."""
    size = np.abs(amps)

    def line(at_100, at_300):
        return duty * size * (at_100 + (at_300 - at_100) * (size - 100) / 200)

    if device == "sic":
        conduction, switching = duty * size**2, 8000 * 0.014 * size / 400 * 600 / 800 * (amps > 0)
        return np.array([[0.006 * conduction + 1.05 * switching, 2e-5 * conduction + 0.0005 * switching]])
    on, off = 8000 * np.interp(size, AMPS, SWITCHING_J), 8000 * np.interp(size, AMPS, RECOVERY_J)
    igbt = [line(1.218, 2.001) + on, (line(1.218, 2.001) - line(1.173, 1.703)) / 100 + 0.003 * on]
    diode = [line(1.089, 1.660) + off, (line(1.089, 1.660) - line(1.214, 1.652)) / 100 + 0.006 * off]
    return np.array([np.array(igbt) * (amps > 0), np.array(diode) * (amps < 0)])


@numba.njit
def step_through(lines, step, r, tau, coolant):
    chips = len(lines)
    x, temp = np.zeros(r.shape), np.full((chips, len(step) + 1), coolant)
    for i in range(len(step)):
        for source in range(chips):
            power = lines[source, 0, i] + lines[source, 1, i] * (temp[source, i] - 125)
            for k in range(len(tau)):
                gain = 1 - np.exp(-step[i] / tau[k])
                for chip in range(chips):
                    x[chip, source, k] += gain * (r[chip, source, k] * power - x[chip, source, k])
                    temp[chip, i + 1] += x[chip, source, k]
    return temp


def resolved(device, log, start, modulation, factor):
    """Time and each chip's temperature, at 60 points a period or more. Each row of the log holds until the next."""
    time, current, hz = (np.array(log[name], float) for name in ("time_s", "current_a", "frequency_hz"))
    rate = np.maximum(60 * np.abs(hz[:-1]) * (current[:-1] > 0), 200)
    parts = np.maximum(np.diff(time) * rate, 1).astype(int).clip(max=10**6)
    parts = np.where(current[:-1] > 0, parts, parts.clip(max=300))
    step, current, hz = (np.repeat(column, parts) for column in (np.diff(time) / parts, current[:-1], hz[:-1]))
    angle = start + 2 * np.pi * (np.cumsum(hz * step) - hz * step / 2)
    duty = (1 + modulation * np.sin(angle + np.copysign(np.arccos(factor), hz))) / 2
    networks = Converter.of({"device": DEVICES[device]}).matrix.networks
    r = np.array([[network.r_k_per_w for network in row] for row in networks])
    lines = loss_lines(device, np.sqrt(2) * current * np.sin(angle), duty)
    return np.r_[0, np.cumsum(step)], step_through(lines, step, r, networks[0][0].tau_s, 65.0)


def damage(time, temp):
    """Miner's sums by Held's and by Semikron's law, for a trace that starts and ends at its coldest.

    The rainflow is by three points, and a cycle heats for as long as its two turning points are apart.
    """
    time, temp = np.r_[time, time[-1] + 1], np.r_[temp, temp[0] - 1e-9]
    moves = np.flatnonzero(np.diff(temp))
    turns = moves[np.r_[True, np.diff(np.sign(np.diff(temp)[moves])) != 0]] if len(moves) else []
    stack, cycles = [], [(1e-3, 60, 1)]
    for point in [*turns, len(temp) - 1]:
        stack.append(point)
        while len(stack) > 2 and abs(temp[point] - temp[stack[-2]]) >= abs(temp[stack[-2]] - temp[stack[-3]]):
            first, second = stack[-3:-1]
            rise = (first, second) if temp[second] > temp[first] else (second, point)
            cycles.append(
                (abs(temp[second] - temp[first]), (temp[second] + temp[first]) / 2, np.diff(time[[*rise]])[0])
            )
            del stack[-3:-1]
    swing, mean, t_on = np.transpose(cycles)
    held = 640 * swing**-5 * np.exp(78e3 / 8.314 / (mean + 273.15))
    small = np.exp(-(swing - 40) / 17)
    semikron = 2.9e9 * 60**small * swing ** (-4.3 - small) * np.exp(4.5e-20 / 1.38e-23 / (mean + 273.15))
    semikron *= (1 + np.maximum(t_on, 0.04) ** -0.75) / (1 + 2**-0.75)
    return np.array([np.sum(1 / held), np.sum(1 / semikron)])


def burst(hz, seconds=5, amps=250, rows=1):
    time = np.r_[np.linspace(0, seconds, rows + 1), 600]
    return {"time_s": time, "current_a": np.r_[np.full(rows, amps), 0, amps], "frequency_hz": np.full(rows + 2, hz)}


def pulses(hz, rows=1):
    """Ten times 2 s at 190 A and 2 s at 100 A, so that the slow cycles run from a trough of the ripple."""
    current = np.r_[np.tile(np.repeat([190, 100], rows), 10), 0, 190]
    time = np.r_[np.linspace(0, 40, 20 * rows + 1), 900]
    return {"time_s": time, "current_a": current, "frequency_hz": np.full(len(time), hz)}


def train(hz):
    """Ten times 2 s at 220 A and a pause of 5 s."""
    time, current = np.r_[0, np.cumsum(np.tile([2, 5], 10)), 900], np.r_[np.tile([220, 0], 10), 0, 220]
    return {"time_s": time, "current_a": current, "frequency_hz": np.full(22, hz)}


def ours(device, log, law="held_lesit", **settings):
    law = ph.published_law(law)
    return ph.mission_life(log, law, device=DEVICES[device], coolant_c=65, **settings).summary()


def compare(device, log, starts, modulation, factor):
    """Against the worst of so many starting angles: the peak, and the damage by two laws and two heating rules."""
    runs = [resolved(device, log, start, modulation, factor) for start in np.arange(starts) * 2 * np.pi / starts]
    settings = {"modulation": modulation, "power_factor": factor}
    held, plain = (
        ours(device, log, **settings),
        ours(device, log, "semikron_igbt", heating_rule="reversals", **settings),
    )
    weighted = ours(device, log, "semikron_igbt", **settings)
    for chip, share_of_life in zip(range(len(held)), [1, 0.65], strict=False):
        sums = np.array([damage(time, temp[chip]) for time, temp in runs]) / [1, share_of_life]
        assert held["temp_max_c"].iloc[chip] == pytest.approx(max(temp[chip].max() for _, temp in runs), abs=2)
        assert [held["damage"].iloc[chip], plain["damage"].iloc[chip]] == pytest.approx(sums.max(axis=0), rel=0.2)
        time, temp = runs[sums[:, 1].argmax()]
        logged = ph.mission_life({"time_s": time, "temp_c": temp[chip]}, ph.published_law("semikron_igbt"))
        assert weighted["damage"].iloc[chip] == pytest.approx(logged.damage / share_of_life, rel=0.2)


@pytest.mark.parametrize(("device", "amps"), [("igbt", 180), ("sic", 250)])
@pytest.mark.parametrize("hz", [0, 0.05, 0.2, 0.5, 1, 2, 5, 10, 50, 400])
def test_a_burst_equals_the_resolved_simulation(device, amps, hz):
    compare(device, burst(hz, amps=amps), 24 if hz < 3 else 1, 0.02 if hz < 10 else 0.8, 0.9)


@pytest.mark.parametrize(("seconds", "periods"), [(1, 1.2), (1, 1.4), (5, 1.3)])
def test_a_burst_that_just_fits_two_crests_equals_the_resolved_simulation(seconds, periods):
    compare("igbt", burst(periods / seconds, seconds, amps=180), 24, 0.02, 0.9)


@pytest.mark.parametrize(("hz", "rows"), [(0.7, 20), (1.1, 1), (1.1, 40), (5.1, 1), (50.1, 1)])
def test_a_load_that_never_stops_equals_the_resolved_simulation(hz, rows):
    compare("igbt", pulses(hz, rows), 4 if hz < 3 else 1, 0.5, -0.8)


@pytest.mark.parametrize("hz", [0.03, 1 / 7, 0.15, 0.3])
def test_pulses_shorter_than_a_period_err_to_the_safe_side_by_what_the_caution_says(hz):
    """At 1/7 Hz every pulse does meet the same angle, and at 0.15 Hz it does not."""
    runs = [resolved("sic", train(hz), start, 0.02, 0.9) for start in np.arange(16) * np.pi / 8]
    by_start = np.array([damage(time, temp[0])[0] for time, temp in runs])
    life = ph.mission_life(train(hz), ph.published_law("held_lesit"), device=DEVICES["sic"], **NEAR_A_STALL)
    assert life.summary()["temp_max_c"].iloc[0] == pytest.approx(max(temp.max() for _, temp in runs), abs=2)
    assert life.damage > 0.8 * by_start.max()
    assert (life.damage < 1.2 * by_start.max()) == (hz == 1 / 7)
    (caution,) = (text for text in life.cautions if "worst rotor angle" in text)
    assert size_of(caution) == pytest.approx(life.damage / by_start.mean(), rel=0.35)


@pytest.mark.parametrize("hz", [0.03, 0.1])
def test_a_servo_that_runs_back_meets_its_angle_again(hz):
    """Taken as running on, it would spread its heat over the chips, and peak 8 K lower."""
    log = train(hz) | {"frequency_hz": np.resize([hz, 0, -hz, 0], 22)}
    log["current_a"] = 0.8 * log["current_a"]
    runs = [resolved("igbt", log, start, 0.02, 0.9) for start in np.arange(24) * np.pi / 12]
    found = ours("igbt", log, modulation=0.02).iloc[0]
    assert found["temp_max_c"] == pytest.approx(max(temp[0].max() for _, temp in runs), abs=2)
    assert found["damage"] == pytest.approx(max(damage(time, temp[0])[0] for time, temp in runs), rel=0.2)


@pytest.mark.parametrize("hz", [0.3, 50])
def test_running_backwards_all_the_time_changes_nothing(hz):
    forwards, backwards = (ours("igbt", burst(sign * hz, amps=150), "semikron_igbt") for sign in (1, -1))
    pd.testing.assert_frame_equal(forwards, backwards)


def test_a_last_row_that_stands_for_the_first_does_not_lend_it_its_frequency():
    ending_in_a_stall = burst(50) | {"frequency_hz": [50, 50, 0]}
    pd.testing.assert_frame_equal(ours("igbt", ending_in_a_stall), ours("igbt", burst(50)))


def test_the_rotor_angle_is_a_caution_for_a_launch_but_not_for_many_periods():
    time, law = np.r_[np.arange(31) / 10, 600], ph.published_law("held_lesit")
    launch = {"time_s": time, "current_a": np.where(time < 3, 130, 0), "frequency_hz": np.minimum(1 + 25 * time, 80)}
    for log, is_cautioned in [(launch, True), (burst(0.25, 60, 130), False), (burst(50), False)]:
        assert ("worst rotor angle" in " ".join(ph.mission_life(log, law).cautions)) == is_cautioned


@pytest.mark.parametrize("hz", [1, 2])
def test_the_igbt_at_250_a_and_a_few_hertz(hz):
    compare("igbt", burst(hz), 12, 0.02, 0.9)


def test_a_launch_from_a_stall_in_fine_rows_equals_the_resolved_simulation():
    time = np.r_[np.arange(201) / 50, 600]
    log = {"time_s": time, "current_a": np.where(time < 4, 170, 0), "frequency_hz": np.clip(20 * (time - 1), 0, 60)}
    compare("igbt", log, 24, 0.1, 0.9)


@pytest.mark.parametrize("hz_per_s", [3, 27])
def test_a_launch_at_full_current_heats_on_after_its_first_crest(hz_per_s):
    """That crest is the peak, and the deep ripple after it is too short to be a train."""
    time, law = np.r_[np.arange(81) / 10, 600], ph.published_law("semikron_igbt")
    log = {"time_s": time, "current_a": np.r_[np.full(80, 129), 0, 129], "frequency_hz": hz_per_s * (time % 8 + 0.05)}
    runs = [resolved("igbt", log, start, 0.1, 0.9) for start in np.arange(12) * np.pi / 6]
    by_held = max(damage(time, temp[0])[0] for time, temp in runs)
    by_semikron = max(ph.mission_life({"time_s": time, "temp_c": temp[0]}, law).damage for time, temp in runs)
    assert ours("igbt", log, modulation=0.1)["damage"].iloc[0] == pytest.approx(by_held, rel=0.2)
    assert 0.8 < ours("igbt", log, "semikron_igbt", modulation=0.1)["damage"].iloc[0] / by_semikron < 1.4


def test_a_sensors_offset_at_rest_does_not_make_a_launch_of_a_burst():
    time = np.arange(41) / 2
    logs = [
        {"time_s": time, "current_a": np.where(time % 20 < 8, 200, rest_a), "frequency_hz": 0.5 * (time % 20 < 8)}
        for rest_a in (0, 0.01)
    ]
    without, with_offset = (ours("igbt", log, "semikron_igbt")["damage"].iloc[0] for log in logs)
    assert with_offset == pytest.approx(without, rel=0.01)


def test_a_stall_takes_the_worst_rotor_angle():
    """168 °C and 1.36e-4 are from another simulation again."""
    log, law = {"time_s": [0, 5, 300], "current_a": [250, 0, 250], "frequency_hz": 0}, ph.published_law("semikron_sic")
    life = ph.mission_life(log, law, device=DEVICES["sic"], modulation=0.02, coolant_c=65)
    assert life.summary()["temp_max_c"].iloc[0] == pytest.approx(168, abs=1)
    assert life.damage == pytest.approx(1.36e-4, rel=0.05)
    assert "worst rotor angle" in " ".join(life.cautions)


def test_no_step_lies_between_a_stall_and_400_hz():
    """The sharpest bends are halved again and again towards their larger change, which a step would survive."""

    def at(hz):
        found = ours("sic", burst(hz), "semikron_sic", modulation=0.02).iloc[0]
        return np.log([found["temp_max_c"] - 65, found["damage"]])

    hertz = np.geomspace(1e-4, 400, 60)
    found = np.array([at(hz) for hz in hertz])
    assert at(0) == pytest.approx(found[0], abs=1e-3)
    for bend in np.argsort(np.abs(np.diff(found[:, 1], 2)))[-4:]:
        (low, high), (left, right) = hertz[[bend, bend + 2]], found[[bend, bend + 2]]
        for _ in range(8):
            middle = at(hz := np.sqrt(low * high))
            if abs(middle[1] - left[1]) > abs(right[1] - middle[1]):
                high, right = hz, middle
            else:
                low, left = hz, middle
        assert left == pytest.approx(right, abs=0.02)


@pytest.mark.parametrize("hz", [0, 0.3, 2, 50])
def test_finer_rows_of_the_same_load_give_the_same(hz):
    coarse, fine = (ours("igbt", burst(hz, amps=150, rows=rows)) for rows in (1, 500))
    assert coarse["temp_max_c"].tolist() == pytest.approx(fine["temp_max_c"].tolist(), abs=0.6)
    assert coarse["damage"].tolist() == pytest.approx(fine["damage"].tolist(), rel=0.1)


def test_slow_periods_do_not_depend_on_the_pieces_or_on_saving(tmp_path):
    rng, law = np.random.default_rng(0), ph.published_law("semikron_igbt")
    log = pd.DataFrame({"time_s": rng.choice([0.01, 0.3, 7], 300).cumsum()})
    log = log.assign(current_a=rng.choice([0, 60, 110], 300), frequency_hz=rng.choice([0, 0.1, 1, 3, 80], 300))
    monitor = ph.Monitor(law)
    for start, end in pairwise([0, 1, 2, 50, 51, 170, 300]):
        monitor.feed(log[start:end])
        monitor.save(tmp_path / "monitor.json")
        monitor = ph.Monitor.load(tmp_path / "monitor.json")
    whole = ph.mission_life(log, law, "half")
    pd.testing.assert_frame_equal(monitor.result().summary(), whole.summary(), rtol=1e-9)
    assert next(text for text in whole.cautions if "rotor angle" in text) in monitor.result().cautions


def test_a_year_in_one_row_at_1_hz_needs_a_few_numbers():
    heating = Heating(Converter.of({}), "current_a")
    heated = heating.advance({"time_s": np.array([0, 3e7]), "current_a": np.full(2, 100.0), "frequency_hz": np.ones(2)})
    assert heated.temp_c.size == 2 and len(heated.ripple[0]["count"]) <= 8
    assert heated.ripple[0]["count"].sum() == pytest.approx(3e7)


@pytest.mark.parametrize("hz", [0, 0.13])
def test_a_short_mission_near_a_stall_repeats_as_many_rounds_do(hz):
    law, one = ph.published_law("held_lesit"), pd.DataFrame({"current_a": [120, 120, 0, 0, 0], "frequency_hz": hz})
    logs = [pd.concat([one] * rounds).assign(time_s=np.arange(5 * rounds)) for rounds in (1, 200, 201)]
    before, after = (ph.mission_life(log, law, "half").damage for log in logs[1:])
    assert ph.mission_life(logs[0], law).damage == pytest.approx(after - before, rel=0.01)


def test_a_stall_that_destroys_the_chip_is_refused():
    with pytest.raises(ph.InputError, match="450 A at 0 Hz stays too long in one chip"):
        ours("sic", burst(0, amps=450, seconds=2))
