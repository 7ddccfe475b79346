"""Notebook 07 on files like a user's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

RUN_1 = "time_s,temp_c,current_a\n0,60,1250\n0.75,128,0\n3,60,1250\n"


def test_the_model_of_06_gives_07_the_life_of_a_replayed_test(notebook, tmp_path):
    (tmp_path / "run.csv").write_text(RUN_1)
    fitted = notebook("06", conditions={"swing_k": 68, "t_on_s": 0.75, "current_a": 1250}, distribution="weibull")
    results = notebook("07", profile_file=tmp_path / "run.csv", model_file=fitted["folder"] / "model.json")["results"]
    _, b10, b50 = fitted["results"]["lives"]
    keys = ("missions_b10", "missions_b10_low", "missions_b10_high", "missions_b50")
    assert [results[key] for key in keys] == approx([b10["cycles"], b10["low"], b10["high"], b50["cycles"]])
    assert results["extrapolated_damage_share"] == 0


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
