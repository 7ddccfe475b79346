"""Notebooks 05 to 09 on files like a user's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph

TEMPLATES = ph.shipped("udds.csv").parent / "templates"
RUN_1 = "time_s,temp_c,current_a\n0,60,1250\n0.75,128,0\n3,60,1250\n"


def test_the_model_of_06_gives_07_the_life_of_a_replayed_test(notebook, tmp_path):
    (tmp_path / "run.csv").write_text(RUN_1)
    fitted = notebook("06", conditions={"swing_k": 68, "t_on_s": 0.75, "current_a": 1250}, distribution="weibull")
    results = notebook("07", profile_file=tmp_path / "run.csv", model_file=fitted["folder"] / "model.json")["results"]
    _, b10, b50 = fitted["results"]["lives"]
    keys = ("missions_b10", "missions_b10_low", "missions_b10_high", "missions_b50")
    assert [results[key] for key in keys] == approx([b10["cycles"], b10["low"], b10["high"], b50["cycles"]])
    assert results["extrapolated_damage_share"] == 0


def test_one_group_with_survivors(notebook, tmp_path):
    (tmp_path / "t.csv").write_text("Hub;Lebensdauer\n60;41000\n60;52000\n60;60000\n" + "60;>65000\n" * 3)
    columns = {"swing_k": "Hub", "cycles": "Lebensdauer"}
    results = notebook("06", tests_file=tmp_path / "t.csv", distribution="weibull", columns=columns)["results"]
    assert results["coefficients"]["shape"]["value"] == approx(4.754, abs=5e-4)


def test_failures_without_scatter_still_give_a_report(notebook, tmp_path):
    (tmp_path / "t.csv").write_text("swing_k,cycles\n50,3200000\n50,3200000\n100,100000\n100,100000\n")
    report = notebook("06", tests_file=tmp_path / "t.csv", model="coffin_manson")
    assert "interval not available" in report["answer"]
    assert report["results"]["coefficients"]["alpha"]["value"] == approx(-5)


def test_lives_from_ageing_logs(notebook):
    report = notebook("06", ageing_file=TEMPLATES / "ageing.csv", model="coffin_manson")
    assert (report["results"]["devices"], report["results"]["failures"]) == (6, 5)
    assert report["inputs"][0]["kind"] == "simulated"


@pytest.mark.field
@pytest.mark.parametrize(
    ("name", "parameters", "failures"),
    [
        ("igbt_vce_ageing.csv", {"voltage_rise_pct": 4.0}, 8),
        ("igbt_vce_ageing.csv", {"model": "coffin_manson"}, 3),
        ("device_a.csv", {"model": "lesit", "columns": {"cycles": "hours", "temp_mean_c": "celsius"}}, 33),
    ],
)
def test_06_on_field_data(notebook, field, name, parameters, failures):
    parameters = parameters | {"ageing_file" if "ageing" in name else "tests_file": field / name}
    assert notebook("06", **parameters)["results"]["failures"] == failures


def test_the_pv_year(notebook):
    report = notebook("07", example="pv")
    results = report["results"]
    assert results["years_b10"] == approx(results["missions_b10"])
    assert results["missions_b10_low"] < results["missions_b10"] < results["missions_b10_high"]
    (log,) = (item for item in report["inputs"] if item["kind"] == "measured")
    assert "647 rows" in log["notes"][0]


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
def test_07_on_field_data(notebook, field, name, columns):
    results = notebook("07", profile_file=field / name, columns=columns)["results"]
    assert 0 < results["missions_b10_low"] < results["missions_b10"] < results["missions_b50"]
    assert results["extrapolated_damage_share"] > 0.9


@pytest.mark.parametrize("scatter", [None, 0.3])
def test_a_catalogue_law_has_no_confidence_interval(notebook, tmp_path, scatter):
    (tmp_path / "run.csv").write_text("time_s,temp_c\n0,40\n2,120\n6,40\n")
    report = notebook("07", profile_file=tmp_path / "run.csv", model="held_lesit", scatter=scatter)
    results = report["results"]
    assert (results["missions_b50"], results["missions_b10_low"]) == (approx(67300, rel=1e-3), None)
    assert results["missions_b10"] == (scatter and approx(67300 * np.exp(-1.28155 * 0.3), rel=1e-3))
    assert "no interval" in report["answer"]


def test_a_measured_impedance_replaces_the_datasheets(notebook, tmp_path):
    time = np.geomspace(1e-4, 10, 60)
    pd.DataFrame({"time_s": time, "zth_k_per_w": -0.2 * np.expm1(-time / 0.05)}).to_csv(tmp_path / "z.csv", index=False)
    (tmp_path / "p.csv").write_text("time_s,power_w\n0,100\n500,0\n1000,100\n")
    report = notebook("07", profile_file=tmp_path / "p.csv", zth_file=tmp_path / "z.csv", sensitivity=False)
    assert pd.read_csv(report["folder"] / "chips.csv")["temp_max_c"][0] == approx(
        60 + 100 * (0.2 + 0.031 + 0.12), abs=0.01
    )


def test_the_answer_and_the_plan_follow_a_mix(notebook, tmp_path):
    (tmp_path / "run.csv").write_text(RUN_1)
    (tmp_path / "idle.csv").write_text(RUN_1.replace("128", "60"))
    alone = notebook("07", profile_file=tmp_path / "run.csv", sensitivity=False)["results"]
    mixed = notebook("07", profile_file=tmp_path / "idle.csv", mix={str(tmp_path / "run.csv"): 0.25})
    assert "under the mix" in mixed["answer"]
    assert mixed["results"]["years_b10"] == approx(4 * alone["years_b10"])
    assert mixed["results"]["test_plan"][0]["cycles"] == approx(alone["test_plan"][0]["cycles"] / 4)


def test_survivors_at_a_swing_without_failures_get_no_life(notebook, tmp_path):
    (tmp_path / "t.csv").write_text("swing_k,cycles\n100,31000\n100,35000\n100,40000\n" + "60,>300000\n" * 3)
    report = notebook("06", tests_file=tmp_path / "t.csv")
    assert "swing 100 K" in report["answer"]
    assert [row["cycles"] for row in report["results"]["lives"] if row["swing_k"] == 60] == [None] * 3


def test_08_points_to_a_thermal_resistance_that_failed_first(notebook, tmp_path):
    logs = pd.read_csv(TEMPLATES / "ageing.csv")
    logs["rth_k_per_w"] = 0.1 + 1e-6 * logs["cycles"] * (logs["device"] == "B4")
    logs.to_csv(tmp_path / "logs.csv", index=False)
    assert "thermal resistance of B4" in " ".join(notebook("08", ageing_file=tmp_path / "logs.csv")["cautions"])


def test_a_fleet_with_a_bad_file(notebook, tmp_path):
    for name, peak in {"mild": 100, "=1+1 $x^$ {a}": 128}.items():
        (tmp_path / f"{name}.csv").write_text(RUN_1.replace("128", str(peak)))
    (tmp_path / "bad.csv").write_text("nothing,useful\n1,2\n")
    report = notebook("09", logs=tmp_path, service_years=0.01, workers=1)
    units = pd.read_csv(report["folder"] / "units.csv")
    assert units["unit"].tolist() == ["'=1+1 $x^$ {a}.csv", "mild.csv", "bad.csv"]
    assert "time_s" in units["error"][2]
    assert "set signal" not in " ".join(report["cautions"]) and "Ripple" in " ".join(report["cautions"])
    assert units["consumed_pct"][0] / units["consumed_pct"][1] == approx((68 / 40) ** 2.077, rel=1e-3)


@pytest.mark.parametrize(
    ("number", "parameters", "message"),
    [
        ("01", {"scatter": -1.0}, "scatter must be above 0"),
        ("02", {"law_q": 0.5}, "law_q must be at least"),
        ("03", {"service": {"swing": 20}}, "service needs"),
        ("04", {"converter": {"coolant": 20}}, "Did you mean 'coolant_c'"),
        ("06", {"conditions": {"swing_k": -5}}, "impossible"),
        ("06", {"tests_file": "a.csv", "ageing_file": "b.csv"}, "not both"),
        ("06", {"conditions": {"swing_k": []}}, "no value"),
        ("06", {"conditions": {"temp_min_c": 40, "temp_max_c": 150}}, "one temperature"),
        ("07", {"read_options": {"columns": {}}}, "does not belong"),
        ("07", {"residue": "both"}, "Unknown residue"),
        ("07", {"scatter": 0.2}, "for a catalogue law"),
        ("07", {"model": "held_lesit", "tests_file": "a.csv"}, "only one of"),
        ("07", {"positions": 0}, "positions must be at least 1"),
        ("07", {"hours_per_year": 9000.0}, "hours_per_year must be at most"),
        ("09", {"logs": "nowhere/*.csv"}, "no log"),
    ],
)
def test_an_impossible_value_is_refused(notebook, number, parameters, message):
    with pytest.raises(ph.InputError, match=message):
        notebook(number, **parameters)


@pytest.mark.field
@pytest.mark.parametrize(
    ("number", "name", "parameters", "answer"),
    [
        ("08", "igbt_vce_ageing.csv", {"threshold_pct": 4.0}, "8 of 12 devices"),
        ("08", "bench_workbooks", {}, "of 5 devices"),
        ("08", "alloy_a.csv", {"columns": {"indicator": "inches"}, "threshold": 1.6}, "12 of 21 devices"),
        ("05", "igbt_vce_ageing.csv", {}, "devices"),
    ],
)
def test_the_ageing_notebooks_on_field_data(notebook, field, number, name, parameters, answer):
    assert answer in notebook(number, ageing_file=field / name, **parameters)["answer"]
