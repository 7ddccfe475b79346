"""UDDS as a simulated logger writes it that is faster than its sensor, against the cycle itself."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph

LAW = ph.published_law("pooled")
UDDS = ph.read_profile(ph.shipped("udds.csv"))[:506]  # up to a stop
RANDOM = np.random.default_rng(0)
UPDATES_S = {
    "every 0.3 s": np.arange(0, 600, 0.3),
    "every 0.9 s": np.arange(0, 600, 0.9),
    "every 2 s": np.arange(0, 600, 2),
    "unevenly": np.r_[0, RANDOM.uniform(0.6, 1.4, 600).cumsum()],
}


def held(updates_s, hz=10, km_h=1e-6):
    time = np.arange(505 * hz + 1) / hz
    speed = np.interp(updates_s[np.searchsorted(updates_s, time + 1e-9) - 1], UDDS["time_s"], UDDS["speed_m_s"])
    return pd.DataFrame({"time_s": time, "speed_m_s": np.round(3.6 * speed / km_h) * km_h / 3.6})


def year(log):
    return ph.yearly_life(log, LAW, climate={10: 365})


@pytest.mark.parametrize("km_h", [1e-6, 1])
@pytest.mark.parametrize("updates", UPDATES_S)
def test_a_held_speed_gives_the_life_of_the_drive(updates, km_h):
    found = year(held(UPDATES_S[updates], km_h=km_h))
    assert year(UDDS).damage / found.damage == approx(1, abs=0.25)
    assert "only repeat it are left out" in " ".join(found.notes)
    assert ("changes only every 2" in " ".join(found.cautions)) == (updates == "every 2 s")


def test_missed_readings_are_no_hard_accelerations():
    found = year(held(np.delete(np.arange(600), np.arange(5, 600, 17)), hz=1))
    assert year(UDDS).damage / found.damage == approx(1, abs=0.25)
    assert "repeats a reading" in " ".join(found.cautions)


def test_a_held_log_equals_its_readings_in_any_pieces():
    log, updates_s = held(UPDATES_S["every 2 s"]), UPDATES_S["every 2 s"][:253]
    whole = ph.mission_life(log, LAW, "half").damage
    assert ph.mission_life(ph.stream_profile(log, piece_rows=37), LAW, "half").damage == approx(whole, rel=1e-9)
    readings = {"time_s": updates_s, "speed_m_s": np.interp(updates_s, UDDS["time_s"], UDDS["speed_m_s"])}
    assert ph.mission_life(readings, LAW, "half").damage == approx(whole, rel=0.03)


def test_what_cannot_leave_rows_out_says_so():
    monitor, log = ph.Monitor(LAW), held(UPDATES_S["every 0.9 s"])
    monitor.feed(log)
    for cautions in (monitor.result().cautions[:3], ph.junction_temperatures(log).cautions):
        assert "stands and then jumps" in " ".join(cautions)


def test_whole_metres_a_second_are_a_caution_and_typed_ramps_are_none():
    assert "steps of 3.6 km/h" in year(held(np.arange(600), hz=1, km_h=3.6)).cautions[0]
    time = np.arange(601.0)
    shifts = {"time_s": time, "speed_m_s": np.interp(time % 60, [0, 5, 7, 17, 40, 55], [0, 5, 5, 15, 15, 0])}
    corners = {"time_s": np.r_[0, np.tile([2, 3], 16).cumsum()], "speed_m_s": np.resize([0, 4, 4, 9, 9, 13, 13, 0], 33)}
    for log in (shifts, corners, UDDS):
        found = ph.mission_life(log, LAW)
        assert "repeat" not in " ".join([*found.notes, *found.cautions])
        assert found.distance_m == approx(np.trapezoid(log["speed_m_s"], log["time_s"]), rel=1e-3)
