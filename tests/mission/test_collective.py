"""Counted cycles. The sums of the case files are those of an independent calculation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph

CASES = Path(__file__).parent / "cases"
LESIT = ph.published_law("held_lesit")


def lesit(swing_k, temp_mean_c):
    return 640 * swing_k**-5.0 * np.exp(78e3 / 8.314 / (273.15 + temp_mean_c))


def test_counted_cycles_have_a_life_in_missions_and_none_in_years():
    life = ph.collective_life(CASES / "counted_cycles.csv", LESIT)
    assert life.damage == approx(0.034595, rel=1e-4)
    assert life.lives().loc[0, ["missions", "years"]].tolist() == approx([1 / 0.034595, np.nan], rel=1e-4, nan_ok=True)
    service = ph.service_life(life)
    assert "28.9 times the collective" in service.answer() and "collective_hours" in service.cautions[0]
    timed = ph.service_life(ph.collective_life(CASES / "counted_cycles.csv", LESIT, hours=8000), hours_per_year=500)
    assert timed.lives()["years"][0] == approx(16 / 0.034595, rel=1e-4)


def test_a_collective_by_the_year():
    life = ph.collective_life(CASES / "collective.csv", ph.published_law("semikron_igbt"))
    assert life.damage == approx(0.022591, rel=1e-4)
    assert life.lives()["years"][0] == approx(1 / 0.022591, rel=1e-4)
    assert life.summary().loc["logged", ["temp_min_c", "temp_max_c", "slow_cycles"]].tolist() == [20, 125, 5_432_730]
    assert life.extrapolated["any"] > 0 and "B15" in repr(life)


def test_matlabs_table_and_the_heating_time_that_it_lacks():
    path, pooled = CASES / "counted_matlab.csv", ph.published_law("pooled")
    assert ph.collective_life(path, LESIT).damage == approx(1 / lesit(60, 90) + 0.5 / lesit(40, 80) + 1 / lesit(20, 70))
    assumed, given = ph.collective_life(path, pooled), ph.collective_life(path, pooled, stresses={"t_on_s": 1})
    assert assumed.damage / given.damage == approx(15 ** -pooled.values["heating"])
    assert ["no heating time" in " ".join(life.cautions) for life in (assumed, given)] == [True, False]


def test_the_advice_for_a_missing_temperature_works():
    table = pd.DataFrame({"swing_k": [50], "count": [1000]})
    with pytest.raises(ph.InputError, match=r'stresses=\{"temp_mean_c": 60\}'):
        ph.collective_life(table, LESIT)
    life = ph.collective_life(table, LESIT, stresses={"temp_mean_c": 60})
    assert [life.damage, life.rerun(temp_shift_k=10).damage] == approx([1000 / lesit(50, 60), 1000 / lesit(50, 70)])


def test_a_collective_of_a_test_has_the_interval_and_the_plan_of_that_test(hernes_fit):
    run = {"swing_k": 68, "temp_min_c": 60, "t_on_s": 0.75, "current_a": 1250}
    life = ph.collective_life(pd.DataFrame([run | {"cycles_per_year": 1000}]), hernes_fit)
    expected = hernes_fit.lives(run, 0.1).loc[0, ["cycles", "low", "high"]].to_numpy(float) / 1000
    assert life.lives(0.1).loc[0, ["years", "years_low", "years_high"]].tolist() == approx(expected)
    plan = ph.service_life(life).test_plan(15, run).table
    assert plan.loc[0, ["cycles", "devices"]].tolist() == approx([15_000, 22])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"gate_k": 2}, "leave out gate_k"),
        ({"hours": 100}, "for each year"),
        ({"stresses": {"t_on_s": 2}}, "has t_on_s already"),
        ({"baseplate": pd.DataFrame({"swing_k": [40, 80], "cycles": [9e4, 3e3]})}, "case's cycles"),
    ],
)
def test_what_would_have_no_effect_is_refused(arguments, cause):
    with pytest.raises(ph.InputError, match=cause):
        ph.collective_life(CASES / "collective.csv", LESIT, **arguments)


def test_an_exported_year_reads_back_to_the_same_damage_by_any_law(hernes_fit, tmp_path):
    curve = ph.curve_law(pd.DataFrame({"swing_k": [40, 80], "cycles": [9e4, 3e3]}), 0.05)
    year = ph.yearly_life(ph.shipped("udds.csv"), LESIT, climate={0: 200, 25: 165}, baseplate=curve)
    year.collective().to_csv(tmp_path / "cycles.csv", index=False)
    for law in (LESIT, hernes_fit, ph.published_law("semikron_igbt")):
        back = ph.collective_life(tmp_path / "cycles.csv", law, baseplate=curve)
        assert back.summary()["damage"].to_dict() == approx(
            year.rerun(model=law).summary()["damage"].to_dict(), rel=0.02
        )
    assert "baseplate are left out" in ph.collective_life(tmp_path / "cycles.csv", LESIT).cautions[0]
