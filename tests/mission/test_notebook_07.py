"""Notebook 07 on files like a user's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx

import pelife_helpers as ph

CASES = Path(__file__).parent / "cases"
RUN_1 = "time_s,temp_c,current_a\n0,60,1250\n0.75,128,0\n3,60,1250\n"


@pytest.fixture
def run(notebook, monkeypatch):
    """Without the reruns, and with figures that are drawn but not rendered."""
    monkeypatch.setattr(ph.Report, "figure", lambda *_, **__: pyplot.close("all"))
    return lambda **parameters: notebook("07", **{"sensitivity": False} | parameters)


def test_one_line_of_python_gives_the_example_and_its_collective_reads_back(run):
    report = run()
    line = ph.service_life(ph.mission_life(ph.shipped("udds.csv"), ph.published_law("pooled")))
    assert report["answer"] == line.answer() and report["results"]["trips_per_day"] == 2
    assert report["results"]["years_b10"] == approx(line.lives(0.1)["years"][0])
    assert "baseplate" in report["cautions"][0] and "no test of your device" in report["cautions"][1]
    assert "B10 of the chips in" in report["answer"] and "leaves out the baseplate: one of copper" in report["answer"]
    back = run(collective_file=report["folder"] / "collective.csv")["results"]
    for key in ("damage_per_year", "years_b10", "years_b10_low"):
        assert back[key] == approx(report["results"][key], rel=0.02)
    assert back["test_plan"][0]["cycles"] == approx(report["results"]["test_plan"][0]["cycles"], rel=0.02)


def test_the_hernes_fit_does_the_same_damage_here_as_in_python(run, hernes_fit):
    results = run(profile_file=ph.shipped("udds.csv"), model="cips08", prior=False, trips_per_day=0)["results"]
    assert results["damage_per_mission"] == approx(ph.mission_life(ph.shipped("udds.csv"), hernes_fit).damage)


def test_a_weak_fit_gets_the_prior_here_as_in_python_and_a_bare_mission_says_so(run, hernes_fit, tmp_path):
    (tmp_path / "run.csv").write_text(RUN_1.replace("128", "80"))
    mission = ph.mission_life(tmp_path / "run.csv", hernes_fit)
    assert run(profile_file=tmp_path / "run.csv", model="cips08")["answer"] == ph.service_life(mission).answer()
    assert "then give another number" in repr(mission) and "prior=True, by" in " ".join(mission.cautions[:3])


def test_a_saved_model_gives_the_life_of_a_replayed_test(run, hernes, tmp_path):
    (tmp_path / "run.csv").write_text(RUN_1)
    fit = ph.fit_lifetime(hernes, distribution="weibull")
    fit.save(tmp_path / "model.json")
    results = run(profile_file=tmp_path / "run.csv", model_file=tmp_path / "model.json")["results"]
    _, b10, b50 = fit.lives({"swing_k": 68, "t_on_s": 0.75, "current_a": 1250}).to_dict("records")
    keys = ("missions_b10", "missions_b10_low", "missions_b10_high", "missions_b50")
    assert [results[key] for key in keys] == approx([b10["cycles"], b10["low"], b10["high"], b50["cycles"]])
    assert results["extrapolated_damage_share"] == 0


def test_columns_reach_the_profile_and_the_tests_and_a_weak_fit_gets_the_prior(run, tmp_path):
    (tmp_path / "run.csv").write_text("t,X\n0,40\n2,70\n6,40\n")
    (tmp_path / "tests.csv").write_text("Y,cycles\n80,90000\n80,100000\n80,120000\n60,400000\n60,450000\n")
    files = {"profile_file": tmp_path / "run.csv", "tests_file": tmp_path / "tests.csv"}
    report = run(**files, columns={"temp_c": "X", "swing_k": "Y"})
    assert report["results"]["prior_used"] and "published evidence" in report["answer"]
    assert "fixed at 0" not in " ".join(report["cautions"])


def test_the_pv_year(run):
    report = run(example="pv")
    results = report["results"]
    assert results["years_b10"] == approx(results["missions_b10"]) and results["trips_per_day"] == 0
    assert results["missions_b10_low"] < results["missions_b10"] < results["missions_b10_high"]
    (log,) = (item for item in report["inputs"] if item["kind"] == "measured")
    assert "647 rows" in log["notes"][0]
    profile = ph.stream_profile(ph.shipped("pv_year.csv"), empty="interpolate")
    line = ph.service_life(ph.mission_life(profile, ph.published_law("pooled")))
    assert report["answer"] == line.answer() and "If those do no harm" in report["answer"]
    assert results["years_b10"] == approx(line.lives(0.1)["years"][0])


@pytest.mark.parametrize("scatter", [None, 0.3])
def test_a_catalogue_law_has_no_confidence_interval(run, tmp_path, scatter):
    (tmp_path / "run.csv").write_text("time_s,temp_c\n0,40\n2,120\n6,40\n")
    report = run(profile_file=tmp_path / "run.csv", model="held_lesit", scatter=scatter)
    results = report["results"]
    assert (results["missions_b50"], results["missions_b10_low"]) == (approx(67300, rel=1e-3), None)
    assert results["missions_b10"] == (scatter and approx(67300 * np.exp(-1.28155 * 0.3), rel=1e-3))
    assert "no interval" in report["answer"]


@pytest.mark.parametrize(("coolant_c", "used_c"), [(None, 10), (65, 65)])
def test_a_measured_impedance_and_a_coolant_that_is_set_are_the_ones_used(run, tmp_path, coolant_c, used_c):
    time = np.geomspace(1e-4, 10, 60)
    pd.DataFrame({"time_s": time, "zth_k_per_w": -0.2 * np.expm1(-time / 0.05)}).to_csv(tmp_path / "z.csv", index=False)
    (tmp_path / "p.csv").write_text("time_s,power_w,ambient_c\n0,100,10\n500,0,10\n1000,100,10\n")
    report = run(profile_file=tmp_path / "p.csv", zth_file=tmp_path / "z.csv", coolant_c=coolant_c)
    hottest = pd.read_csv(report["folder"] / "chips.csv")["temp_max_c"][0]
    assert hottest == approx(used_c + 100 * (0.2 + 0.031 + 0.12), abs=0.01)


def test_a_curve_a_baseplate_a_weather_file_and_tolerances(run, tmp_path):
    (tmp_path / "p.csv").write_text("time_s,current_a\n0,150\n600,0\n1200,150\n")
    (tmp_path / "plate.csv").write_text("swing_k,cycles\n40,90000\n80,3000\n")
    (tmp_path / "air.csv").write_text("time_s,T\n0,5\n43200,5\n86400,5\n")
    report = run(
        profile_file=tmp_path / "p.csv",
        trips_per_day=1,
        weather_file=tmp_path / "air.csv",
        weather_options={"columns": {"ambient_c": "T"}},
        curve_file=CASES / "curve.csv",
        scatter=0.3,
        baseplate_file=tmp_path / "plate.csv",
        tolerances={"coolant_k": 3},
    )
    case = pd.read_csv(report["folder"] / "chips.csv").set_index("chip").loc["baseplate"]
    cycles = 3000 * ((case["temp_max_c"] - 5) / 80) ** -np.log2(30)
    assert "The baseplate limits" in report["answer"] and case["temp_min_c"] == approx(5, abs=0.01)
    assert report["results"]["damage_per_year"] == approx(365 / cycles, rel=0.01)
    assert (report["folder"] / "tolerances.csv").is_file()


@pytest.mark.parametrize(("number", "name"), [("07", "coolant_c"), ("07", "method"), ("09", "gate_k")])
def test_converter_never_overrides_a_parameter(notebook, number, name):
    with pytest.raises(ph.InputError, match=f"Take {name} out of converter"):
        notebook(number, converter={name: 1})
