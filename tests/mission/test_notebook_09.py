"""Notebook 09 on files like a user's."""

import pandas as pd
from matplotlib import pyplot
from pytest import approx

import pelife_helpers as ph

RUN_1 = "time_s,temp_c,current_a\n0,60,1250\n0.75,128,0\n3,60,1250\n"


def test_a_fleet_with_a_bad_file(notebook, tmp_path):
    for name, peak in {"mild": 100, "=1+1 $x^$ {a}": 128}.items():
        (tmp_path / f"{name}.csv").write_text(RUN_1.replace("128", str(peak)))
    (tmp_path / "bad.csv").write_text("nothing,useful\n1,2\n")
    report = notebook("09", logs=tmp_path, service_years=0.01, model="cips08", prior=False)
    units = pd.read_csv(report["folder"] / "units.csv")
    assert units["unit"].tolist() == ["'=1+1 $x^$ {a}.csv", "mild.csv", "bad.csv"]
    assert "time_s" in units["error"][2]
    assert "1 of the files cannot be used" in " ".join(report["cautions"])
    assert units["consumed_pct"][0] / units["consumed_pct"][1] == approx((68 / 40) ** 2.077, rel=1e-3)


def test_python_gives_the_same_fleet(notebook, monkeypatch, tmp_path):
    monkeypatch.setattr(ph.Report, "figure", lambda *_, **__: pyplot.close("all"))
    (tmp_path / "a.csv").write_text("time_s,current_a,ambient_c\n0,150,10\n5,0,10\n30,150,10\n")
    report = notebook("09", logs=tmp_path, model="cips08", converter={"coolant_c": 45}, service_years=1)
    settings = ph.choose_settings({"coolant_c": 45})
    fleet = ph.fleet_life(tmp_path, ph.choose_model("cips08"), service_years=1, prior=True, **settings)
    assert report["answer"] == fleet.answer() and "leaves out the baseplate" in report["answer"]
    assert report["results"]["most_consumed_pct"] == approx(fleet.results()["most_consumed_pct"])
    assert fleet.units["a.csv"].summary()["temp_min_c"].min() == approx(45)
