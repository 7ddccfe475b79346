"""Vehicles as they are really logged: with their current, their parking, their coolant and their ambient.

All logs are simulated. Each is held against the same drive in its plainest form, which test_year.py holds against a
closed form.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph
from pelife_helpers.converter.settings import Converter
from pelife_helpers.mission.road import Road
from pelife_helpers.showing import size_of

LAW = ph.published_law("held_lesit", scatter=0.4)
MILD = {15: 365}
TIME = np.arange(301.0)
DRIVE = pd.DataFrame({"time_s": TIME, "speed_m_s": np.interp(TIME, [0, 20, 280, 300], [0, 25, 25, 0])})  # 7 km
DAY = pd.concat([DRIVE, DRIVE.assign(time_s=TIME + 9 * 3600)], ignore_index=True)


def with_current(log):
    point = Converter.of({}).operating_point("speed_m_s", {name: log[name].to_numpy() for name in log})
    names = {"current_a": "current_a", "frequency_hz": "output_hz", "modulation": "modulation"}
    columns = {name: np.r_[getattr(point, field), 0] for name, field in names.items()}
    return log.assign(**columns, power_factor=np.r_[point.power_factor, 0.9])


def service(log, **use):
    return ph.service_life(ph.mission_life(log, LAW), **{"climate": MILD} | use)


def a_years_damage(found):
    return found.results()["damage_per_year"]


def fleet(folder, logs, **keywords):
    for name, log in logs.items():
        log.to_csv(folder / f"{name}.csv", index=False)
    return ph.fleet_life(folder, LAW, **keywords)


def rates(found):
    return found.ranking()["consumed_per_year_pct"].sort_index().tolist()


def caution(cautions, words):
    (text,) = (text for text in cautions if words in text)
    return text


@pytest.mark.parametrize("rows", [1, 7, 10_000])
def test_distance_and_parking_do_not_depend_on_the_pieces(rows):
    standing = pd.DataFrame({"time_s": 33_000 + np.arange(0, 900, 100.0), "speed_m_s": 0.0})
    log, road = pd.concat([DAY, standing]), Road({})
    for start in range(0, len(log), rows):
        road.add({name: log[name].to_numpy()[start : start + rows] for name in log})
    assert (road.distance_m, road.parked_s) == approx((14_000, 33_800 - 600))


def test_a_log_that_also_has_the_current_cools_when_parked(tmp_path):
    expected = ph.yearly_life(DRIVE, LAW, 2, MILD).damage
    assert a_years_damage(service(with_current(DAY), trips_per_day=1)) == approx(expected, rel=0.03)
    assert rates(fleet(tmp_path, {"van": with_current(DAY)}, climate=MILD)) == approx([100 * expected], rel=0.03)
    assert "never starts cold" in " ".join(ph.mission_life(with_current(DRIVE), LAW).cautions)


def test_a_vehicle_that_works_while_it_stands_is_not_parked():
    time = np.arange(1801.0)
    load = pd.DataFrame({"time_s": time, "current_a": 120.0 * (time % 60 > 40)})
    mixer = load.assign(speed_m_s=np.interp(time, TIME, DRIVE["speed_m_s"]))
    found, expected = (service(log, hours_per_year=365, trips_per_day=2) for log in (mixer, load))
    assert a_years_damage(found) == approx(a_years_damage(expected))


def test_a_lift_is_no_car_even_with_a_glitch_in_its_speed():
    lift = with_current(DRIVE).assign(speed_m_s=np.where(TIME == 50, 9, DRIVE["speed_m_s"] / 10))
    found = ph.service_life(ph.mission_life(lift, LAW))
    assert (found.trips_per_day, found.hours_per_year) == (0, 8760)
    assert "repeat all year" in " ".join(found.cautions[:3])


def test_the_hours_of_a_service_leave_out_the_parking():
    found = service(DAY, hours_per_year=50)
    assert found.lives(0.1).eval("km / years").item() == approx(50 * 84)
    assert found.lives(0.1).eval("missions / years").item() == approx(50 * 6)
    assert a_years_damage(found) == approx(a_years_damage(service(DRIVE, hours_per_year=50)), rel=0.05)
    assert service(DAY, km_per_year=4200).hours_per_year == approx(50)
    most = 8760 * 600 / 32_700
    assert size_of(caution(service(DAY, hours_per_year=500).cautions, "is not met")) == approx(500 / most, rel=0.02)


def test_a_mix_shares_the_hours_under_load():
    slow = ph.mission_life(DRIVE.assign(speed_m_s=DRIVE["speed_m_s"] / 2), LAW)
    found = ph.service_life(ph.mission_life(DAY, LAW), {slow: 0.5}, hours_per_year=50, trips_per_day=0)
    assert found.lives(0.1).eval("km / years").item() == approx(25 * 84 + 25 * 42)


def test_a_test_accelerates_the_hours_under_load_of_a_year():
    year = ph.yearly_life(DRIVE, LAW, 2, MILD)
    for plan in (ph.plan_test(year, 15), ph.service_life(year).test_plan(15).table):
        assert plan["acceleration"][0] == approx(15 * 730 * 300 / (86400 * plan["days"][0]))


@pytest.mark.parametrize("use", [{"trips_per_day": 2}, {"km_per_year": 15_000}])
def test_a_coolant_that_was_logged_as_it_warmed_up_does_not_warm_up_twice(use):
    logged = DRIVE.assign(coolant_c=60 - 45 * np.exp(-TIME / 300))
    assert a_years_damage(service(logged, **use)) == approx(a_years_damage(service(DRIVE, **use)), rel=0.01)


def test_a_warmer_day_does_not_carry_a_logged_coolant_past_its_thermostat():
    years = [
        ph.yearly_life(DRIVE.assign(coolant_c=np.interp(TIME, [0, 100], [start_c, 60])), LAW, climate={30: 365})
        for start_c in (-10, 30)
    ]
    warm = ph.mission_life(DRIVE, LAW, "half").summary()["temp_max_c"].max()
    assert years[0].summary()["temp_max_c"].max() <= warm + 0.01
    assert years[0].damage == approx(years[1].damage, rel=0.05)


def test_the_air_that_cools_a_converter_still_does_so_in_a_year_of_starts():
    load = pd.DataFrame({"time_s": TIME, "current_a": 100.0 * (TIME % 60 < 20)})
    found = ph.yearly_life(load.assign(ambient_c=85), LAW, 1, MILD)
    assert found.damage == approx(ph.yearly_life(load, LAW, 1, MILD, coolant_c=85).damage)
    hot = ph.yearly_life(load.assign(ambient_c=20), LAW, 1, {45: 365})
    assert hot.damage == approx(ph.yearly_life(load, LAW, 1, {45: 365}, coolant_c=45).damage)


def test_a_trips_ambient_is_a_caution_in_the_default_climate():
    cold = DRIVE.assign(ambient_c=-20)
    year = ph.yearly_life(cold, LAW)
    given = year.rerun(climate={-20: 365})
    factor = given.damage / year.damage
    assert size_of(caution(year.cautions, "ambient of -20")) == approx(max(factor, 1 / factor), rel=0.03)
    assert "ambient of -20" not in " ".join(given.cautions)


def test_each_vehicle_of_a_fleet_has_the_ambient_that_it_logged(tmp_path):
    logs = {"north": DAY.assign(ambient_c=-15), "south": DAY.assign(ambient_c=35)}
    expected = [100 * ph.yearly_life(DRIVE, LAW, 2, {level: 365}).damage for level in (-15, 35)]
    assert rates(fleet(tmp_path, logs)) == approx(expected, rel=0.03)
    assert np.ptp(rates(fleet(tmp_path, logs, climate=MILD))) == 0
    assert np.ptp(rates(fleet(tmp_path, logs, ignore_columns=["ambient_c"]))) == 0


def test_vehicles_with_and_without_a_logged_coolant_drive_as_much(tmp_path):
    logs = {"a": DRIVE, "b": DRIVE.assign(coolant_c=60 - 45 * np.exp(-TIME / 300))}
    found, expected = fleet(tmp_path, logs, climate=MILD), 100 * ph.yearly_life(DRIVE, LAW, 1, MILD).damage
    assert rates(found) == approx([expected] * 2, rel=0.01)
    assert rates(fleet(tmp_path, logs))[1] == approx(expected, rel=0.01)  # from its own start, at 15 °C
    assert "a.csv" in caution(found.cautions(), "lack a column that others have (coolant_c)")


def test_a_climate_that_a_logged_coolant_overrides_is_a_caution(tmp_path):
    days = pd.concat([DRIVE, DRIVE.assign(time_s=TIME + 86400)])
    days["coolant_c"] = np.tile(60 - 45 * np.exp(-TIME / 100), 2)
    caution(fleet(tmp_path, {"van": days}, climate=MILD).cautions(), "The climate is not used")


def test_a_coolant_that_never_cools_in_days_of_parking_is_a_set_point(tmp_path):
    days = pd.concat([DRIVE, DRIVE.assign(time_s=TIME + 86400)])
    set_point_c = np.where(days["time_s"] == 200, 66, 60)
    found = fleet(tmp_path, {"plain": days, "set": days.assign(coolant_c=set_point_c)}, climate=MILD)
    assert rates(found)[0] == approx(rates(found)[1], rel=0.02)
    assert "The climate is not used" not in " ".join(found.cautions())
    assert caution(found.cautions(), "cold starts are added").startswith("set.csv")


def test_a_fleets_hours_leave_out_the_parking_as_those_of_a_service_do(tmp_path):
    found = fleet(tmp_path, {"van": DAY}, hours_per_year=50, climate=MILD)
    assert rates(found) == approx([100 * a_years_damage(service(DRIVE, hours_per_year=50))], rel=0.05)
    text = caution(fleet(tmp_path, {"van": DAY}, hours_per_year=500).cautions(), "is not met")
    assert size_of(text) == approx(500 / (8760 * 600 / 32_700), rel=0.02)


def test_a_logged_power_factor_sets_a_vehicles_current_as_the_setting_does():
    logged = ph.mission_life(DRIVE.assign(power_factor=0.6), LAW)
    assert logged.damage == approx(ph.mission_life(DRIVE, LAW, power_factor=0.6).damage)
    zero_at_rest = ph.mission_life(DRIVE.assign(power_factor=0.6 * (DRIVE["speed_m_s"] > 0)), LAW)
    assert zero_at_rest.damage == approx(logged.damage, rel=0.01)
    low, lower = (ph.mission_life(DRIVE.assign(power_factor=factor), LAW).damage for factor in (0.31, 0.29))
    assert lower > low


def test_hours_of_standing_under_a_small_load_are_a_caution():
    parked = pd.DataFrame({"time_s": np.arange(310, 9000, 10.0), "speed_m_s": 0.0})
    log = pd.concat([DRIVE, parked])
    for loss_w, is_cautioned in [(6, True), (4, False)]:
        year = ph.yearly_life(log.assign(power_w=loss_w + 4 * log["speed_m_s"]), LAW, 1, MILD)
        assert ("stands under load for 2.41 h" in " ".join(year.cautions[:3])) == is_cautioned


@pytest.mark.parametrize(("signal", "low", "step"), [("temp_c", 70, 10), ("power_w", 10 / 0.116, 10 / 0.116)])
def test_a_log_that_is_not_run_all_year_is_cautioned_to_start_cold(signal, low, step):
    log = {"time_s": TIME, signal: low + step * (TIME % 60 > 30)}
    found = ph.service_life(ph.mission_life(log, LAW, sink_r_k_per_w=[1e-5], sink_tau_s=[1]), hours_per_year=365)
    starts, pulses = 365 / LAW.life({"swing_k": 70, "temp_mean_c": 45}, 0.5)[0], a_years_damage(found)
    assert size_of(caution(found.cautions, "never to cool down")) == approx(1 + starts / pulses, rel=0.05)
