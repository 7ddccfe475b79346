"""Notebook 06 on files like a user's."""

from pathlib import Path

import pytest
from pytest import approx

import pelife_helpers as ph

TEMPLATES = ph.shipped("udds.csv").parent / "templates"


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


def test_survivors_at_a_swing_without_failures_get_no_life(notebook, tmp_path):
    (tmp_path / "t.csv").write_text("swing_k,cycles\n100,31000\n100,35000\n100,40000\n" + "60,>300000\n" * 3)
    report = notebook("06", tests_file=tmp_path / "t.csv")
    assert "swing 100 K" in report["answer"]
    assert [row["cycles"] for row in report["results"]["lives"] if row["swing_k"] == 60] == [None] * 3


def test_a_report_from_no_failure(notebook):
    options = {"model": "coffin_manson", "distribution": "weibull", "fixed": {"shape": 3, "alpha": -5}}
    report = notebook("06", tests_file=Path(__file__).parent / "cases" / "no_failures.csv", **options)
    assert "at least 39,000 cycles (90 % lower bound)" in report["answer"]
    assert [path.name for path in report["folder"].glob("*model.json")] == ["bound_model.json"]


def test_a_report_from_one_failure(notebook, tmp_path):
    (tmp_path / "t.csv").write_text("swing_k,cycles\n90,120000\n" + "90,>130000\n" * 5)
    report = notebook("06", tests_file=tmp_path / "t.csv", conditions={"swing_k": 50})
    b10 = ph.load_model(report["folder"] / "informed_model.json").life({"swing_k": 50}, 0.1)[0]
    assert f"B10 is {ph.number(b10)} cycles" in report["answer"]
