import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pelife_helpers as ph
from pelife_helpers.lifetime.catalogue import CATALOGUE

AT = {"swing_k": [30, 20], "t_on_s": [0.15, 1], "current_a": [1250, 500]}
DESIGN = {"voltage_v": 1200, "wire_diameter_um": 300}


def test_a_saved_fit_loads_to_the_same_predictions(hernes, tmp_path):
    fit = ph.fit_lifetime(hernes.assign(failed=hernes["cycles"] < 2.7e7), distribution="weibull", fixed={"beta2": 1285})
    fit.save(tmp_path / "model.json")
    loaded, at = ph.load_model(tmp_path / "model.json"), AT | {"temp_min_c": 70}
    pd.testing.assert_frame_equal(loaded.lives(at), fit.lives(at), check_exact=True)
    pd.testing.assert_frame_equal(loaded.coefficients, fit.coefficients, check_exact=True)
    assert loaded.cautions == fit.cautions


def test_a_model_of_format_1_opens():
    model = ph.load_model(Path(__file__).parents[1] / "stored" / "model_format1.json")
    lives = model.lives(AT, 0.5)
    assert lives.loc[0, ["cycles", "low", "high"]].tolist() == pytest.approx([22.09e6, 20.61e6, 23.69e6], rel=3e-4)
    assert lives["extrapolated"].tolist() == ["no", "swing_k, current_a"]
    assert model.source["sha256"] == hashlib.sha256(ph.shipped("hernes2021_modules.csv").read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored.update(format=3), "Upgrade pelife"),
        (lambda stored: stored.update(holds="monitor"), "not a saved lifetime model"),
        (lambda stored: stored.pop("covariance"), "damaged"),
        (lambda stored: stored["values"].update(beta1=-3), "were changed"),
    ],
)
def test_a_changed_file_is_refused(hernes_fit, tmp_path, change, message):
    hernes_fit.save(tmp_path / "model.json")
    stored = json.loads((tmp_path / "model.json").read_text(encoding="utf-8"))
    change(stored)
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(ph.InputError, match=message):
        ph.load_model(tmp_path / "model.json")


def test_a_law_of_ones_own_loads_only_with_its_function(hernes, tmp_path):
    def lesit(swing_k, a=1.0, alpha=0.0):
        return a * np.exp(alpha * swing_k)

    fit = ph.fit_lifetime(hernes, lesit)
    fit.save(tmp_path / "model.json")
    assert ph.load_model(tmp_path / "model.json", law=lesit).life(AT).tolist() == fit.life(AT).tolist()
    with pytest.raises(ph.InputError, match="your own law"):
        ph.load_model(tmp_path / "model.json")
    with pytest.raises(ph.InputError, match="were changed"):
        ph.load_model(tmp_path / "model.json", law=lambda swing_k, a=1.0, alpha=0.0: a * swing_k**alpha)


def test_tested_values_in_an_untested_combination_are_an_extrapolation(hernes, hernes_fit):
    assert not hernes_fit.extrapolated(hernes).any(axis=None)
    assert hernes_fit.lives({"swing_k": 70, "t_on_s": 0.15, "current_a": 1250}, 0.5)["extrapolated"][0] == "combination"


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"swing_k": 30, "t_on_s": 1}, "current_a, which is not given. The tests span 890 to 1250"),
        (AT | {"swing_k": [30, -1]}, "row 2"),
        (AT | {"t_on_s": [np.nan, 1]}, "not available"),
        (AT | {"swing_k": [1, 2, 3]}, "one length"),
        ({"dT": 30}, "no stress"),
    ],
)
def test_bad_conditions_are_refused(hernes_fit, conditions, message):
    with pytest.raises(ph.InputError, match=message):
        hernes_fit.life(conditions)


def test_the_draws_have_the_quantiles_of_the_interval(hernes):
    fit = ph.fit_lifetime(hernes.assign(failed=np.arange(34) % 4 > 0), distribution="weibull")
    stresses, z = fit.stresses({key: values[1] for key, values in AT.items()}), np.log(-np.log(0.9))
    changes, sigma = fit.draws(100_000)
    drawn = fit.log_life(stresses) + changes @ fit.law.slopes(stresses, fit.values, fit.free)[:, 0] + sigma * z
    assert np.exp(np.quantile(drawn, [0.025, 0.975])) == pytest.approx(
        fit.lives(AT, 0.1).loc[1, ["low", "high"]].tolist(), rel=0.01
    )


def test_published_worked_examples():
    assert ph.published_law("held_lesit").life({"swing_k": 80, "temp_mean_c": 80}) == pytest.approx(67300, rel=1e-3)
    at = {"swing_k": 60, "t_on_s": 2, "temp_min_c": [40, 90]}
    assert ph.published_law("semikron_igbt").life(at, 0.15) == pytest.approx([877689, 262107], abs=1)
    assert ph.published_law("semikron_sic").life(at, 0.15) == pytest.approx(0.33 * np.array([877689, 262107]), abs=1)
    by_hand = 3.4368e14 * 70**-4.923 * np.exp(0.06606 / 8.617333e-5 / 363.15) * 0.3 ** (1.942 - 0.009012 * 70)
    diode = ph.published_law("skim63_diode", bond_aspect_ratio=0.3)
    expected = 0.6204 * by_hand * (1.434 + 5**-1.208) / 2.434
    assert diode.life({"swing_k": 70, "temp_mean_c": 90, "t_on_s": 5}) == pytest.approx(expected)


def test_cips08_keeps_its_own_temperature_and_current():
    law, at = ph.published_law("bayerer_tmin", **DESIGN), {"swing_k": 80, "t_on_s": [15, 600], "stitch_current_a": 10}
    by_hand = 9.3e14 * 80**-4.416 * np.exp(1285 / 313) * 15**-0.463 * 10**-0.716 * 12**-0.761 * 300**-0.5
    assert law.life(at | {"temp_min_c": 40}) == pytest.approx(by_hand)
    assert law.life(at | {"temp_max_c": 120}) == pytest.approx(by_hand)
    with pytest.raises(ph.InputError, match="current per bond stitch"):
        law.life({"swing_k": 80, "t_on_s": 2, "temp_min_c": 40, "current_a": 300})
    with pytest.raises(ph.InputError, match="not published"):
        ph.published_law("bayerer_tmax", **DESIGN)
    with pytest.raises(ph.InputError, match="Unknown setting"):
        ph.published_law("bayerer_tmax", k=1e12, beta1=-4.416, **DESIGN)


def test_a_catalogue_law_has_other_probabilities_only_with_a_scatter(tmp_path):
    at = {"swing_k": 60, "t_on_s": 2, "temp_min_c": 40}
    with pytest.raises(ph.InputError, match=r"only at failure_probability=0\.15"):
        ph.published_law("semikron_igbt").life(at)
    ph.published_law("semikron_igbt", scatter=0.3).save(tmp_path / "law.json")
    lives = ph.load_model(tmp_path / "law.json").lives(at, 0.5)
    assert lives["cycles"][0] == pytest.approx(877689 * np.exp(-0.3 * stats.norm.ppf(0.15)), rel=1e-5)
    assert lives[["low", "high"]].isna().all(axis=None)


def test_every_set_states_its_source_its_temperature_and_a_range():
    for entry in CATALOGUE.values():
        (temperature,) = (name for name in entry.law.stresses if name.startswith("temp"))
        assert entry.convention.startswith(temperature[5:-2])
        assert "quoted" in entry.source
        assert entry.ranges
