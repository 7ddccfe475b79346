"""Notebooks 01 to 04 against reference values that were recomputed apart from this code."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph
from pelife_helpers.papers import hernes as paper
from pelife_helpers.showing import size_of

pytestmark = pytest.mark.usefixtures("unrendered")


def claims(report, field="verdict"):
    return {claim["id"]: claim[field] for claim in report["claims"]}


def conclusions(report):
    return [verdict for name, verdict in claims(report).items() if ".conclusion" in name]


def test_guo(notebook):
    report = notebook("01")
    results, verdicts = report["results"], claims(report)
    assert (verdicts["guo.eq5_printed"], claims(report, "computed")["guo.eq5_printed"]) == ("differs", approx(-4850))
    assert verdicts["guo.r2_lesit"] == verdicts["guo.r2_cumulative"] == "not_testable"
    assert results["hernes"]["r2"]["eq. 5"] == approx(0.986, abs=5e-4)
    # Medians of 200 random shuffles, whose standard error is about 0.005
    assert results["hernes"]["r2_shuffled"]["eq. 5"] == approx(0.84, abs=0.015)
    assert results["simulated"]["r2_shuffled"]["eq. 5"] == approx(0.87, abs=0.015)
    assert results["simulated"]["r2_shuffled"]["LESIT"] == approx(0.02, abs=0.01)
    assert verdicts["guo.conclusion"] == "differs"
    assert report["answer"].startswith("The conclusion that cumulative damage")
    assert results["claims_by_basis"]["arithmetic"] == ["guo.eq5_printed", "guo.max_error_ratio"]
    assert [item["kind"] for item in report["inputs"]] == ["simulated", "digitised"]
    assert "data" in pd.read_csv(report["folder"] / "in_sample_simulated.csv")
    assert "data" not in pd.read_csv(report["folder"] / "in_sample_hernes.csv")


def test_ciappa(notebook):
    report = notebook("02")
    results, verdicts, ours = report["results"], claims(report), claims(report, "computed")
    assert (results["creep_n"], results["creep_ea_ev"]) == (approx(1 / 0.53), 0)
    assert results["work_ten_times_slower"] == approx(0.295, abs=5e-4)
    assert [verdicts[f"ciappa.{name}"] for name in ("ordering", "eq9_exponent", "table2")] == [
        "reproduced",
        "differs",
        "not_testable",
    ]
    assert ours["ciappa.eq9_exponent"] == approx(-1.53)
    assert [ours["ciappa.e_over_d.counted"], ours["ciappa.e_over_d.lognormal"]] == approx([37, 32], abs=0.5)
    life = results["missions"]
    assert life["C"] < life["A"] < life["D"] < life["E"] < life["B"]
    assert "As a share of E it is 27 %, and then it holds" in claims(report, "note")["ciappa.e_over_d.counted"]
    assert conclusions(report) == ["reproduced", "not_testable", "reproduced", "not_testable"]


def test_hernes(notebook):
    report = notebook("03")
    results, verdicts, ours = report["results"], claims(report), claims(report, "computed")
    assert results["k_original_betas"] == approx(5.2324e15, rel=1e-5)
    expected = {"b1_123": -4.693, "b1_45": -5.548, "b1_all": -5.309, "b14_all.b1": -4.935, "b14_all.b4": 2.311}
    expected |= {"b134_all.b1": -2.077, "b134_all.b3": -1.412, "b134_all.b4": -4.030}
    expected |= {"b134_1245.b1": -2.256, "b134_1245.b3": -1.335, "b134_1245.b4": -3.674}
    assert {name: ours[f"hernes.{name}"] for name in expected} == approx(expected, abs=6e-4)
    full = results["exponents"]["b134_all"]
    assert [full[f"beta{n}_stderr"] for n in (1, 3, 4)] == approx([0.345, 0.168, 0.763], abs=5e-4)
    assert results["sigma"] == approx(0.1188, abs=5e-5)
    assert list(results["deviations_pct"]["b134_all"].values()) == approx([0.42, -2.53, -0.80, -2.11, 0.65], abs=5e-3)
    assert list(results["held_out_pct"].values()) == approx([7.0, -3.7, 1.5, -12.4, 10.3], abs=0.051)
    assert list(results["inflation"].values()) == approx([35, 96, 38], abs=0.5)
    near, far = ([row[key] / 1e6 for key in ("cycles", "low", "high")] for row in results["median_lives"])
    assert (near, far[1:]) == (approx([22.09, 20.61, 23.69], abs=5e-3), approx([81, 247], abs=0.5))
    assert results["beta1_delayed"] == approx(-2.25, abs=5e-3)
    assert sum(name.startswith("hernes.deviation") for name in verdicts) == 35
    assert [name for name in verdicts if verdicts[name] == "differs"] == ["hernes.days.run1"]
    assert "2250 ms" in claims(report, "note")["hernes.days.run1"]
    assert conclusions(report) == ["reproduced", "reproduced"]


def test_musallam(notebook):
    report = notebook("04")
    results, verdicts, ours = report["results"], claims(report), claims(report, "computed")
    surface = [-19.2936, 0.457533, 0.0928546, -0.00416228, -0.00110977, -0.000293313]
    assert list(results["log_surface"].values()) == approx(surface, rel=5e-6)
    assert [ours["musallam.r2_linear"], ours["musallam.r2_log"]] == approx([97.99, 99.79], abs=5e-3)
    assert results["table3_strains"] == approx([3.708e-4, 4.304e-4, 1.460e-5, 1.193e-5], rel=5e-4)
    assert results["table3_total_refitted"] == approx(3.052e-5, rel=2e-4)
    assert [ours["musallam.total_consumed"], ours["musallam.consumed_4"]] == approx([2.84e-5, 3.60e-7], rel=2e-3)
    assert results["log_surface_peak_k"] == approx(49, abs=0.5)
    assert (results["lead_r2_pct"], round(results["lead_worst_error_pct"])) == (approx(99.84, abs=0.01), 2)
    assert {verdicts[f"musallam.cycles_{n}"] for n in (1, 2, 3, 4)} == {"reproduced"}
    assert {verdicts[f"musallam.{name}"] for name in ("r2_linear", "r2_log", "total_consumed", "consumed_4")} == {
        "differs"
    }
    assert results["consumed_in_pieces"] == approx(results["consumed"], rel=1e-12)
    assert conclusions(report) == ["not_testable"]


def test_hernes_on_other_tests_refits_and_makes_no_claim(notebook, hernes, tmp_path):
    hernes.assign(cycles=2 * hernes["cycles"]).to_csv(tmp_path / "mine.csv", index=False)
    report = notebook("03", tests_file=tmp_path / "mine.csv")
    assert report["results"]["k_original_betas"] == approx(2 * 5.2324e15, rel=1e-5)
    assert (report["claims"], report["inputs"][0]["kind"]) == ([], "user")


@pytest.mark.parametrize(("number", "quick"), [("01", {"shuffles": 10}), ("03", {})])
def test_a_small_test_with_a_survivor_and_one_current(notebook, number, quick):
    report = notebook(number, **quick, tests_file=ph.shipped("udds.csv").parent / "templates" / "tests.csv")
    assert report["cautions"]
    assert not {"guo.r2_lesit", "hernes.k"} & set(claims(report))


def log(tmp_path, temp_c, step_s=5):
    pd.DataFrame({"time_s": step_s * np.arange(len(temp_c)), "temp_c": temp_c}).to_csv(
        tmp_path / "log.csv", index=False
    )
    return tmp_path / "log.csv"


def test_ciappa_on_a_logged_temperature_and_a_steep_law(notebook, tmp_path):
    report = notebook("02", profile_file=log(tmp_path, [20, 60, 40, 90, 30, 70, 50]), law_a=1e14, law_q=5)
    assert report["results"]["missions"]["A"] == approx(1e14 / (2 * 40**5 + 60**5))
    assert report["results"]["creep_n"] == approx(0.25)
    assert "which no solder has" in report["cautions"][0]
    assert "ciappa.table2" not in claims(report)


def test_the_creep_model_gives_back_the_life_of_its_own_power_cycle(notebook, tmp_path):
    """The test is replayed as a logged loss, and as the junction temperature that a logger would see every 2.5 s."""
    rows = np.arange(120_001)
    replay = pd.DataFrame({"time_s": rows / 100, "power_w": 300.0 * (rows % 1000 < 500)})
    replay.to_csv(tmp_path / "test.csv", index=False)
    junction = ph.junction_temperatures(replay).temp_c
    fine = notebook("02", profile_file=tmp_path / "test.csv")
    expected = 9e7 * np.ptp(junction[-1001:]) ** -1.53 / 120
    assert fine["results"]["missions"]["creep"] == approx(expected, rel=0.01)
    assert not fine["cautions"]
    coarse = notebook("02", profile_file=log(tmp_path, junction[::250], 2.5))
    assert coarse["results"]["missions"]["creep"] / expected == approx(size_of(coarse["cautions"][0]), rel=0.1)


def test_a_log_can_contradict_ciappa(notebook, tmp_path):
    """Its swings are normal."""
    swings = np.random.default_rng(1).normal(30, 6, 200)
    temp_c = np.concatenate([[60, 60 + swing] for swing in swings])
    report = notebook("02", profile_file=log(tmp_path, temp_c, 0.25))
    assert claims(report)["ciappa.conclusion_lognormal"] == "differs"
    assert "not_testable" not in conclusions(report)


def test_guos_conclusion_holds_on_devices_that_follow_eq_5(notebook, tmp_path):
    """The lives are the roots of (N - β)(1 - α D N) = γ D N at the printed coefficients."""
    tests = pd.read_csv(ph.shipped("guo_table1.csv"))
    alpha, beta, gamma = 2.23e-10, -4.85e3, 8.55e-5
    damages = tests["swing_k"] * tests["temp_max_c"]
    tests["cycles"] = [np.roots([alpha * d, (gamma - alpha * beta) * d - 1, beta]).max().round() for d in damages]
    tests.to_csv(tmp_path / "tests.csv", index=False)
    report = notebook("01", tests_file=tmp_path / "tests.csv", shuffles=10)
    assert report["results"]["yours_held_out_error_pct"]["eq. 5"] < 0.1
    assert conclusions(report) == ["reproduced"]


def test_hernes_conclusions_fall_if_the_mildest_run_had_lasted_twice_as_long(hernes):
    tests = hernes.assign(cycles=hernes["cycles"].mask(hernes["group"] == "3", 2 * hernes["cycles"]))

    def law(swing_k, t_on_s, current_a, k=1.0, beta1=0.0, beta3=0.0, beta4=0.0):
        return k * swing_k**beta1 * t_on_s**beta3 * current_a**beta4

    found = paper.claims(paper.Study(tests, law))
    assert [claim.verdict for claim in found if claim.basis == "conclusion"] == ["differs", "differs"]


def test_musallams_conclusion_falls_if_the_monitor_forgets_its_open_cycles(notebook, changed, tmp_path):
    profile = log(tmp_path, [40, 50, 45, 60, 50, 65, 40, 55, 38])
    assert conclusions(notebook("04", profile_file=profile)) == ["reproduced"]
    assert conclusions(changed("04", {" + consumed(counter.finish())": ""}, profile_file=profile)) == ["differs"]


def test_musallam_never_takes_a_harsh_cycle_for_a_mild_one(notebook, tmp_path):
    mild, harsh = (
        notebook("04", profile_file=log(tmp_path, 48 + swing * np.array([-0.5, 0.5, -0.5]))) for swing in (20, 80)
    )
    assert harsh["results"]["consumed"] > 100 * mild["results"]["consumed"]
    assert (mild["results"]["extrapolated_share"], harsh["results"]["extrapolated_share"]) == (0, 1)


@pytest.mark.parametrize("number", ["02", "04", "07"])
def test_a_flat_profile_has_an_unlimited_life(notebook, tmp_path, number):
    assert "unlimited" in notebook(number, profile_file=log(tmp_path, [60, 60, 60]))["answer"]
