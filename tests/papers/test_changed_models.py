"""A reader changes a notebook's model and runs on."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import pelife_helpers as ph


def verdicts(report, prefix):
    return {claim["verdict"] for claim in report["claims"] if claim["id"].startswith(prefix)}


DROPPED = {"current_a, k=": "k=", ", beta4=0.0": "", " * current_a**beta4": ""}
ADDED = {"k=1.0": "temp_mean_c, beta2=0.0, k=1.0", "**beta4": "**beta4 * np.exp(beta2 / (temp_mean_c + 273))"}


@pytest.mark.parametrize(
    ("change", "names"), [(DROPPED, ["beta1", "beta3"]), (ADDED, ["beta1", "beta2", "beta3", "beta4"])]
)
def test_every_cell_of_hernes_uses_the_changed_law(changed, hernes, monkeypatch, change, names):
    shown = []
    monkeypatch.setattr(ph.Report, "fit", lambda _, result: shown.append(result.params.valuesdict()))
    report = changed("03", change)
    results = report["results"]

    def terms(swing_k, t_on_s, current_a):
        table = {"beta1": np.log(swing_k), "beta2": 1 / (60 + swing_k / 2 + 273)}
        table |= {"beta3": np.log(t_on_s), "beta4": np.log(current_a)}
        return pd.DataFrame(table)[names].assign(level=1.0)

    def least_squares(rows, added_k=0):
        return sm.OLS(np.log(rows["cycles"]), terms(rows["swing_k"] + added_k, rows["t_on_s"], rows["current_a"])).fit()

    whole = least_squares(hernes)
    assert [results["exponents"]["b134_all"][name] for name in names] == approx(list(whole.params[names]), rel=1e-5)
    assert [shown[0][name] for name in names] == approx(list(whole.params[names]), rel=1e-3)
    assert results["beta1_delayed"] == approx(least_squares(hernes, 2.5).params["beta1"], rel=1e-5)
    in_service = np.exp(whole.predict(terms(*np.array([[20], [1], [500]]))))[0]
    assert results["median_lives"][1]["cycles"] == approx(in_service, rel=1e-4)
    run = hernes[hernes["group"] == "4"].mean(numeric_only=True)
    at = terms(*run[["swing_k", "t_on_s", "current_a"]].to_numpy(float)[:, None])
    assert results["deviations_pct"]["b134_all"]["4"] == approx(
        100 * (np.exp(whole.predict(at))[0] / run["cycles"] - 1), abs=1e-3
    )
    if change is DROPPED:  # four runs cannot determine the five coefficients of the other
        unseen = np.exp(least_squares(hernes[hernes["group"] != "4"]).predict(at))[0]
        assert results["held_out_pct"]["4"] == approx(100 * (unseen / run["cycles"] - 1), abs=1e-3)
    assert verdicts(report, ("hernes.conclusion", "hernes.b", "hernes.deviation")) == {"not_testable"}
    assert verdicts(report, "hernes.cycles_") == {"reproduced"}
    assert report["answer"].startswith("The model is no longer the paper's")


def test_guo_with_another_damage_and_no_pole(changed, hernes):
    change = {
        "(swing_k, temp_max_c):\n    return swing_k * temp_max_c": "(swing_k, t_on_s):\n    return swing_k * t_on_s",
        "alpha=0.0, beta=0.0": "beta=0.0",
        "total_damage - alpha": "total_damage",
    }
    report = changed("01", change, shuffles=10)
    total = hernes["swing_k"] * hernes["t_on_s"] * hernes["cycles"]
    assert report["results"]["hernes"]["r2"]["eq. 5"] == approx(total.corr(hernes["cycles"]) ** 2)
    assert verdicts(report, "guo.conclusion") == {"not_testable"}


def test_ciappa_with_a_stress_that_goes_as_the_strain_too(changed):
    """The work then goes as the swing to the power 1.2 + 1/n, which must be 1.53."""
    report = changed(
        "02", {"(rate, temp_c,": "(rate, strain, temp_c,", "** (1 / n)": "** (1 / n) * np.abs(strain) ** 0.2"}
    )
    assert report["results"]["creep_n"] == approx(1 / 0.33, rel=1e-4)
    assert verdicts(report, "ciappa.conclusion") == {"not_testable"}
    assert verdicts(report, "ciappa.ea_zero") == {"reproduced"}


def test_musallam_with_a_plane_and_a_longer_crack(changed, tmp_path):
    pd.DataFrame({"time_s": [0, 5, 10], "temp_c": [38, 58, 38]}).to_csv(tmp_path / "log.csv", index=False)
    change = {", c3=0.0, c4=0.0, c5=0.0": "", "return plane + c3": "return plane  # c3", "=0.635": "=1.0"}
    report = changed("04", change, profile_file=tmp_path / "log.csv")
    design = pd.read_csv(ph.shipped("musallam2010_table2.csv"))
    plane = sm.OLS(np.log(design["strain"]), sm.add_constant(design[["swing_k", "temp_mean_c"]])).fit()
    assert report["results"]["consumed"] == approx(0.00562 * np.exp(plane.params @ [1, 20, 48]) ** 1.023, rel=1e-5)
    assert verdicts(report, ("musallam.conclusion", "musallam.r2", "musallam.cycles")) == {"not_testable"}
