"""The year against closed forms, an independent simulation, and whole days and years fed through mission_life."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph

SIC = {"device": Path(__file__).parent / "cases" / "sic.yaml", "vehicle": {"mass_kg": 2300, "max_current_a": 450}}
CLIMATE = {-15: 25, 0: 100, 15: 170, 30: 70}
STEADY = {"time_s": [0, 3600], "power_w": [100, 100]}  # 23.59 K above the coolant: 0.0849 + 0.031 + 0.12 K/W
LESIT = ph.published_law("held_lesit")


def lesit(low_c, high_c):
    return 640 * (high_c - low_c) ** -5.0 * np.exp(78e3 / 8.314 / ((low_c + high_c) / 2 + 273.15))


def with_coolant(time_s, driving, ambient_c, warm_c=65, rounds=1):
    """The coolant step by step, over so many ``rounds`` that it has forgotten its start."""
    ambient_c, coolant = np.broadcast_to(ambient_c, len(time_s)), np.zeros(len(time_s))
    coolant[-1] = ambient_c[0]
    for _ in range(rounds):
        coolant[0] = coolant[-1]
        for row, step in enumerate(np.diff(time_s)):
            goal, tau = (warm_c, 300) if driving[row] else (ambient_c[row + 1], 2400)
            coolant[row + 1] = goal + (coolant[row] - goal) * np.exp(-step / tau)
    return coolant


@pytest.mark.field
def test_the_wltc_year_is_that_of_an_independent_simulation(field):
    law, wltc = ph.published_law("semikron_sic"), field / "wltc_3b.csv"
    year = ph.yearly_life(wltc, law, 2, CLIMATE, coolant_c=65, warm_up_s=300, cool_down_s=2400, **SIC)
    assert year.lives()["years"][0] == approx(134, rel=0.05)
    assert "never starts cold" in ph.mission_life(wltc, law, coolant_c=65, **SIC).cautions[0]


def test_a_steady_trip_does_one_cycle_from_each_ambient():
    year = ph.yearly_life(STEADY, LESIT, climate=CLIMATE, coolant_c=65)
    expected = sum(2 * days / lesit(ambient, 88.59) for ambient, days in CLIMATE.items())
    assert year.damage == approx(expected, rel=1e-3)
    assert year.damage_split().loc["cold starts", ["cycles", "damage_pct"]].tolist() == approx([730, 100])
    assert year.lives().loc[0, ["missions", "years"]].tolist() == approx([1 / expected] * 2, rel=1e-3)
    assert not [text for text in year.cautions if "glitch" in text]


@pytest.mark.parametrize("trips_per_day", [0.05, 0.37, 12.5])
def test_a_short_parking_leaves_the_coolant_warm(trips_per_day):
    on, off = np.exp(-3600 / 3000), np.exp(-(86400 / trips_per_day - 3600) / 5000)
    end = (1 - on) / (1 - on * off)
    expected = 365 * trips_per_day / lesit(10 + 55 * end * off, 10 + 55 * end + 23.59)
    assert ph.yearly_life(STEADY, LESIT, trips_per_day, {10: 365}, 65, 3000, 5000).damage == approx(expected, rel=5e-3)


@pytest.mark.parametrize(("trips_per_day", "ambient_c"), [(2, -15), (24, 20)])
def test_a_year_of_one_ambient_is_its_day_through_mission_life(trips_per_day, ambient_c):
    law, udds = ph.published_law("semikron_igbt"), ph.read_profile(ph.shipped("udds.csv"))
    parking = np.r_[np.arange(1370, 1500), np.linspace(1500, 86400 / trips_per_day, 400)]
    one = pd.DataFrame({"time_s": np.r_[udds["time_s"], parking], "speed_m_s": np.r_[udds["speed_m_s"], 0 * parking]})
    one["coolant_c"] = with_coolant(one["time_s"], one["time_s"] < 1369, ambient_c, rounds=5)
    day = ph.mission_life(one, law).summary() * trips_per_day
    year = ph.yearly_life(udds, law, trips_per_day, {ambient_c: 365}, 65)
    for column in ("damage", "slow_cycles", "ripple_cycles"):
        assert year.summary()[column].tolist() == approx((365 * day[column]).tolist(), rel=0.01)
    assert year.distance_m == approx(365 * trips_per_day * 11990, rel=1e-3)
    assert year.damage_split()["damage"].sum() == approx(year.damage)


@pytest.mark.parametrize(("trips_per_day", "minutes"), [(2, 20), (0.2, 2)])
def test_a_weather_file_gives_the_whole_year_through_mission_life(trips_per_day, minutes):
    """With the short, rare trips the weather's own swings and the seasons do much of the damage."""
    hours = np.arange(8760)
    air = 9 - 12 * np.cos(2 * np.pi * hours / 8760) - 7 * np.cos(2 * np.pi * (hours - 3) / 24) + 4 * np.sin(hours / 31)
    weather = pd.DataFrame({"time_s": 3600.0 * hours, "ambient_c": air})
    trip = {"time_s": np.arange(0, 60 * minutes + 1, 30), "power_w": np.resize([40, 130], 2 * minutes + 1)}
    starts = 8 * 3600 + np.arange(round(365 * trips_per_day)) * 86400 / trips_per_day
    within = np.r_[trip["time_s"], 60 * minutes + np.array([60, 300])]
    time = np.union1d(np.arange(0, 8760 * 3600 + 1, 1800), (starts[:, None] + within).ravel())
    since = (time - starts[0]) % (86400 / trips_per_day)
    driving = since < 60 * minutes
    log = {"time_s": time, "power_w": np.where(driving, np.where(since % 60 < 30, 40, 130), 0)}
    log["coolant_c"] = with_coolant(time, driving, np.interp(time, weather["time_s"], air))
    whole = ph.mission_life(ph.stream_profile(pd.DataFrame(log), max_step_s=4000), LESIT)
    assert ph.yearly_life(trip, LESIT, trips_per_day, weather, 65).damage == approx(whole.damage, rel=0.04)


def test_a_parking_within_the_log_is_a_second_cold_start():
    udds = ph.read_profile(ph.shipped("udds.csv"))[20:]  # within a log, the idling before it would count as parked
    time, speed = udds["time_s"].to_numpy() - 20, udds["speed_m_s"].to_numpy()
    day = pd.DataFrame({"time_s": np.r_[time, 43200 + time], "speed_m_s": np.r_[speed, speed]})
    twice, once = ph.yearly_life(udds, LESIT, 2), ph.yearly_life(day, LESIT, 1)
    assert once.damage_split()["damage"].tolist() == approx(twice.damage_split()["damage"].tolist(), rel=0.01)


def test_a_logged_junction_keeps_its_rise_above_the_coolant():
    log = {"time_s": [0, 1800, 3600], "temp_c": [65, 90, 90]}
    assert ph.yearly_life(log, LESIT, 1, {5: 365}, 65).damage == approx(365 / lesit(5, 90), rel=1e-3)
    with pytest.raises(ph.InputError, match="Give the coolant_c at which it was logged"):
        ph.yearly_life(log, LESIT, coolant_c=80)


def test_the_year_has_its_own_coolant_whatever_the_trip_has():
    plain = ph.yearly_life(STEADY, LESIT, coolant_c=70).damage
    logged = STEADY | {"coolant_c": [70, 70], "ambient_c": [3, 3]}
    assert ph.yearly_life(STEADY, LESIT, coolant_c=70).converter_table().loc["coolant_c", "value"] == "70"
    assert ph.yearly_life(logged, LESIT).damage == approx(plain)
    assert ph.yearly_life(logged | {"coolant_c": [20, 20]}, LESIT, coolant_c=70).damage == approx(plain)
    assert ph.yearly_life(logged, LESIT, coolant_c=70, ignore_columns=["coolant_c"]).damage == approx(plain)


def test_a_year_reruns_and_mixes_as_a_year():
    year = ph.yearly_life(STEADY, LESIT, climate={0: 365}, coolant_c=65)
    warmer = year.rerun(temp_shift_k=10)
    assert warmer.damage == approx(730 / lesit(0, 98.59), rel=1e-3)
    mixed = ph.mix_missions([year, warmer], [0.25, 0.75])
    assert mixed.lives()["years"][0] == approx(1 / (0.25 * year.damage + 0.75 * warmer.damage))
    assert mixed.rerun(trips_per_day=1).damage == approx(mixed.damage / 2, rel=1e-3)
    with pytest.raises(ph.InputError, match="leave out hours_per_year"):
        year.lives(hours_per_year=365)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trips_per_day": 25}, "can be at most 24"),
        ({"trips_per_day": 0}, "trips_per_day"),
        ({"climate": {0: 0.4, 20: 0.6}}, "add up to 1, and a year has 365"),
        ({"climate": {"cold": 365}}, "ambient of climate"),
        ({"climate": {288: 365}}, "at most 125"),
        ({"climate": {0: -5, 10: 370}}, "The days at 0 °C"),
        ({"climate": 15}, "days a year"),
        ({"warm_up_s": -1}, "warm_up_s"),
        ({"coolant_c": "warm"}, "coolant_c"),
    ],
)
def test_a_year_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(ph.InputError, match=message):
        ph.yearly_life(STEADY, LESIT, **arguments)


def test_two_days_of_weather_are_not_a_year_in_silence():
    weather = pd.DataFrame({"time_s": 3600 * np.arange(48), "ambient_c": 12.0})
    year = ph.yearly_life(STEADY, LESIT, climate=weather, coolant_c=65)
    assert year.damage == approx(730 / lesit(12, 88.59), rel=1e-3)
    assert "covers only 2 days" in " ".join(year.cautions)
