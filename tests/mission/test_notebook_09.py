"""Notebook 09 on files like a user's."""

import pandas as pd
from pytest import approx

RUN_1 = "time_s,temp_c,current_a\n0,60,1250\n0.75,128,0\n3,60,1250\n"


def test_a_fleet_with_a_bad_file(notebook, tmp_path):
    for name, peak in {"mild": 100, "=1+1 $x^$ {a}": 128}.items():
        (tmp_path / f"{name}.csv").write_text(RUN_1.replace("128", str(peak)))
    (tmp_path / "bad.csv").write_text("nothing,useful\n1,2\n")
    report = notebook("09", logs=tmp_path, service_years=0.01, workers=1, model="cips08", prior=False)
    units = pd.read_csv(report["folder"] / "units.csv")
    assert units["unit"].tolist() == ["'=1+1 $x^$ {a}.csv", "mild.csv", "bad.csv"]
    assert "time_s" in units["error"][2]
    assert "1 of the files cannot be used" in " ".join(report["cautions"])
    assert units["consumed_pct"][0] / units["consumed_pct"][1] == approx((68 / 40) ** 2.077, rel=1e-3)
