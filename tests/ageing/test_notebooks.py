"""Notebooks 05 and 08 on files like a user's."""

import pandas as pd
import pytest

import pelife_helpers as ph

TEMPLATES = ph.shipped("udds.csv").parent / "templates"


def test_08_points_to_a_thermal_resistance_that_failed_first(notebook, tmp_path):
    logs = pd.read_csv(TEMPLATES / "ageing.csv")
    logs["rth_k_per_w"] = 0.1 + 1e-6 * logs["cycles"] * (logs["device"] == "B4")
    logs.to_csv(tmp_path / "logs.csv", index=False)
    assert "thermal resistance of B4" in " ".join(notebook("08", ageing_file=tmp_path / "logs.csv")["cautions"])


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
