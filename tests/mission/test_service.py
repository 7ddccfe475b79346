"""The choice of the model, the year of service, its sensitivities and its test plan."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pelife_helpers as ph
from pelife_helpers.showing import size_of

CASES = Path(__file__).parent / "cases"
LESIT = ph.published_law("held_lesit")
MILD = {15: 365}
DRIVE = pd.DataFrame(
    {"time_s": np.arange(101), "speed_m_s": np.interp(np.arange(101), [0, 20, 80, 100], [0, 25, 25, 0])}
)
KM, HOURS = 2.0, 100 / 3600  # of that drive


def pulse(peak_c, t_on_s=2.0, current_a=1250):
    return {"time_s": [0, t_on_s, 3 * t_on_s], "temp_c": [60, peak_c, 60], "current_a": current_a}


@pytest.fixture(scope="module")
def drive():
    return ph.mission_life(DRIVE, LESIT)


def test_the_parameters_choose_the_model(hernes_fit):
    assert ph.choose_model().name == "pooled"
    assert ph.choose_model("cips08").values == approx(hernes_fit.values)
    curve = ph.choose_model(curve_file=CASES / "curve.csv", law_options={"failure_probability": 0.05, "decimal": "."})
    assert curve.life({"swing_k": 45}, 0.05) == approx(937_053, rel=1e-5)
    modes = ph.choose_model("coffin_manson", CASES / "two_modes.csv", by="criterion")
    assert set(modes.ways_to_fail("IGBT")) == {"wire", "solder"}


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"model": "held_lesit", "tests_file": "a.csv"}, "only one of"),
        ({"model": "lesit", "scatter": 0.3}, "scatter is for"),
        ({"by": "criterion"}, "tests_file, which is not given"),
        ({"curve_file": "a.csv", "fixed": {"alpha": -5}}, "a law by itself"),
        ({"tests_file": CASES / "no_failures.csv", "prior": False}, "No device has failed"),
    ],
)
def test_a_choice_that_cannot_hold_is_refused(parameters, cause):
    with pytest.raises(ph.InputError, match=cause):
        ph.choose_model(**parameters)


def test_survivors_alone_give_a_life_that_is_marked_as_a_bound():
    law = ph.choose_model(tests_file=CASES / "no_failures.csv")
    assert "at least" in ph.service_life(ph.mission_life(pulse(120), law)).answer()


def test_the_prior_is_used_only_for_a_weak_fit_that_the_mission_leaves(hernes, hernes_fit):
    inside, outside = (ph.mission_life(profile, hernes_fit) for profile in (pulse(128, 0.75), pulse(80)))
    assert ph.service_life(inside).model is hernes_fit
    informed, plain = ph.service_life(outside), ph.service_life(outside, prior=False)
    assert informed.life.damage == approx(outside.rerun(model=ph.fit_lifetime(hernes, prior=True)).damage)
    assert "published evidence is added" in informed.answer() and "Set prior to false" in " ".join(informed.cautions)
    assert not set(hernes_fit.cautions) & set(informed.cautions)
    assert plain.model is hernes_fit and "undetermined or collinear" in " ".join(plain.cautions)
    steady = outside.rerun(model=ph.fit_lifetime(hernes, "coffin_manson"))
    assert ph.service_life(steady).model is steady.model


@pytest.mark.parametrize(
    ("use", "km", "trips"),
    [
        ({}, 15_000, 2),
        ({"km_per_year": 365}, 365, 0.5),
        ({"km_per_year": 2}, 2, 1 / 365),
        ({"hours_per_year": 100}, 100 * KM / HOURS, 2),
        ({"trips_per_day": 3}, 3 * 365 * KM, 3),
        ({"trips_per_day": 3, "km_per_year": 5000}, 5000, 3),
    ],
)
def test_a_vehicles_year_has_the_distance_and_the_cold_starts_that_were_asked_for(drive, use, km, trips):
    service = ph.service_life(drive, climate=MILD, **use)
    assert [service.life.distance_m / 1e3, service.hours_per_year] == approx([km, km / KM * HOURS])
    assert service.life.damage_split().loc["cold starts", "cycles"] == approx(365 * trips, rel=0.01)
    row = service.lives().iloc[0]
    assert [row["years"], row["km"], row["missions"]] == approx(np.array([1, km, km / KM]) / service.life.damage)


def test_whole_rounds_are_the_year_of_that_trip_and_more_km_never_lengthen_the_life(drive):
    twice = pd.concat([DRIVE, DRIVE[1:].assign(time_s=DRIVE["time_s"] + 100)])
    damage = [ph.service_life(drive, km_per_year=730 * KM * n, climate=MILD).life.damage for n in (1, 1.5, 1.999, 2)]
    assert damage[0::3] == approx([ph.yearly_life(trip, LESIT, 2, MILD).damage for trip in (DRIVE, twice)])
    assert damage == sorted(damage) and damage[2] == approx(damage[3], rel=0.01)


def test_what_the_user_gave_is_never_overridden_in_silence(drive):
    warm = ph.service_life(drive, trips_per_day=0, hours_per_year=100, km_per_year=14_400)
    assert warm.lives()["years"][0] == approx(HOURS / 100 / drive.damage)
    assert "never starts cold" in " ".join(warm.cautions)
    assert [size_of(text) for text in warm.cautions if "km_per_year is not met" in text] == [2]
    once = drive.rerun(residue="half")
    assert ph.service_life(once).life is once
    for life, use, cause in [
        (once, {"trips_per_day": 2}, "not both"),
        (drive, {"trips_per_day": 5, "km_per_year": 1000}, "Lower trips_per_day"),
        (ph.mission_life(pulse(100), LESIT), {"climate": MILD}, "give trips_per_day"),
        (drive, {"trip_per_day": 2}, "Did you mean 'trips_per_day'"),
    ]:
        with pytest.raises(ph.InputError, match=cause):
            ph.service_life(life, **use)


def test_a_logged_current_with_a_speed_is_a_vehicle_and_without_one_is_doubted():
    log = DRIVE.assign(current_a=4 * DRIVE["speed_m_s"])
    vehicle = ph.service_life(ph.mission_life(log, LESIT), climate=MILD)
    assert [vehicle.hours_per_year, vehicle.trips_per_day] == approx([15_000 / KM * HOURS, 2])
    other = ph.service_life(ph.mission_life(log.drop(columns="speed_m_s"), LESIT))
    assert other.trips_per_day == 0 and "repeat all year" in " ".join(other.cautions[:3])


def test_months_of_a_vehicles_log_start_cold_after_each_parking():
    days = pd.concat([DRIVE.assign(time_s=DRIVE["time_s"] + 86400 * day) for day in range(45)])
    log = ph.mission_life(ph.read_profile(days, gaps="rest"), LESIT)
    service = ph.service_life(log, hours_per_year=8760, climate=MILD)
    assert service.life.damage == approx(ph.yearly_life(DRIVE, LESIT, 1, MILD).damage * 45 / 365, rel=0.02)


def test_the_answer_and_the_plan_follow_a_mix(hernes_fit, tmp_path):
    run, idle = (ph.mission_life(pulse(peak, 0.75), hernes_fit) for peak in (128, 60))
    pd.DataFrame(pulse(128, 0.75)).rename(columns={"temp_c": "X"}).to_csv(tmp_path / "run.csv", index=False)
    alone = ph.service_life(run)
    mixed = ph.service_life(idle, {tmp_path / "run.csv": 0.25}, columns={"temp_c": "X"})
    assert mixed.rerun(hours_per_year=4380).lives()["years"][1] == approx(8 * alone.lives()["years"][1])
    assert "under the mix" in mixed.answer()
    assert mixed.results()["years_b10"] == approx(4 * alone.results()["years_b10"])
    assert mixed.test_plan().table["cycles"][0] == approx(alone.test_plan().table["cycles"][0] / 4)
    assert "unlimited" in ph.service_life(idle).answer() and ph.service_life(idle).test_plan().table is None


def test_a_mix_of_drives_keeps_the_distance_and_the_cold_starts(drive):
    slow = ph.mission_life(DRIVE.assign(time_s=2 * DRIVE["time_s"], speed_m_s=DRIVE["speed_m_s"] / 4), LESIT)
    service = ph.service_life(drive, {slow: 0.5}, km_per_year=4500, climate=MILD)
    assert [service.life.distance_m, service.hours_per_year] == approx([4.5e6, 4500 / (72 / 2 + 18 / 2)])
    assert service.life.damage_split().loc["cold starts", "cycles"] == approx(730, rel=0.01)


def test_sensitivities_follow_the_law_and_size_the_cautions():
    moves = ph.service_life(ph.mission_life(pulse(120), LESIT)).sensitivities()
    assert moves.table.loc["Log: +10 K", "ratio"] == approx(np.exp(78e3 / 8.314 * (1 / 373.15 - 1 / 363.15)))
    at = {"swing_k": 60, "temp_min_c": 60, "t_on_s": 2}
    ratio = (ph.published_law("pooled").life(at) / LESIT.life(at))[0]
    assert moves.table.loc["Law: pooled", "ratio"] == approx(ratio)
    assert [size_of(text) for text in moves.cautions] == approx([ratio], rel=0.05)
    assert len(moves.plot().get_yticklabels()) == len(moves.table)


def test_the_rule_of_reversal_points_is_among_the_sensitivities():
    plateaus = {"time_s": [0, 1, 9, 10, 12, 13], "temp_c": [60, 60.01, 60.02, 120, 120.01, 60]}
    law = ph.published_law("pooled")
    table = ph.service_life(ph.mission_life(plateaus, law)).sensitivities().table
    assert table.loc["Heating time: between reversal points", "ratio"] == approx(4 ** law.values["heating"], rel=0.05)


def test_a_borrowed_scatter_saves_few_devices():
    pooled = ph.published_law("pooled")
    plan = ph.service_life(ph.mission_life(pulse(120), pooled)).test_plan()
    published = ph.published_evidence().needed("ln_sigma")
    sigma = stats.lognorm(published.sd, scale=np.exp(published.mean)).ppf(0.975)
    surviving = stats.norm.sf(np.log(plan.table["length"]) / sigma + stats.norm.ppf(0.1))
    assert plan.table["devices"].tolist() == approx(np.ceil(np.log(0.1) / np.log(surviving)))
    assert "upper 95 % limit" in repr(plan)


def test_a_test_plan_covers_every_failure_mode():
    modes = ph.fit_lifetime(CASES / "two_modes.csv", "coffin_manson", "weibull", by="criterion")
    life = ph.mission_life(pulse(100), modes)
    plan = ph.plan_test(life, 1e6, {"swing_k": 80})
    assert plan["cycles"][0] == approx(1e6 * 2**-3.6956, rel=1e-3)  # the solder accelerates less than the wire
    same = ph.plan_test(life, 1e6, {"swing_k": 40})
    assert same.loc[0, ["cycles", "devices"]].tolist() == approx([1e6, 22])


@pytest.mark.field
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("vehicle_day_gps.csv", {}),
        ("wltc_3b.csv", {}),
        ("pv_inverter_log.csv", {"temp_c": "inv2_temp__1050"}),
        ("pv_inverter_log.csv", {"output_w": "inv2_ac_power_w__1047"}),
    ],
)
def test_field_logs(field, name, columns):
    service = ph.service_life(ph.mission_life(ph.stream_profile(field / name, columns), ph.choose_model()))
    results = service.results()
    assert 0 < results["years_b10_low"] < results["years_b10"] < results["years_b50"]
    assert (results["damage_split_pct"]["cold starts"] > 50) == (not columns)
    back = ph.collective_life(service.collective(), service.model)
    assert back.damage == approx(results["damage_per_year"], rel=0.02)
