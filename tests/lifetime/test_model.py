import hashlib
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


@pytest.mark.parametrize(
    ("family", "a0", "t0", "ea", "c", "gamma"),
    [
        ("semikron", 2.9e9, 40, 4.5e-20, 1, -0.75),
        ("semikron_no_baseplate", 2.9e9, 40, 4.5e-20, 0.38, -0.7),
        ("semikron_sintered", 2.05e11, 38, 2.54e-20, 1.44, -1.21),
    ],
)
def test_the_families_and_chips_of_an_21_001(family, a0, t0, ea, c, gamma):
    b = np.exp(-(45 - t0) / 17)
    igbt = a0 * 60**b * 45**-b * 45**-4.3 * np.exp(ea / 1.38e-23 / 363.15) * (c + 7**gamma) / (c + 2**gamma)
    at = {"swing_k": 45, "temp_mean_c": 90, "t_on_s": 7}
    for chip, factor in {"igbt": 1, "diode_or_1700v": 0.65, "rectifier": 0.5, "sic": 0.33}.items():
        assert ph.published_law(f"{family}_{chip}").life(at, 0.15) == pytest.approx(factor * igbt)
    diode = ph.published_law(f"{family}_igbt").ways_to_fail("diode")[""]
    assert diode.life(at, 0.15) == pytest.approx(0.65 * igbt)


@pytest.mark.parametrize(
    ("name", "factors"),
    [
        ("skim63_igbt", [1, 0.6204, 1]),
        ("skim63_diode", [1 / 0.6204, 1, 1]),
        ("semikron_diode_or_1700v", [1, 1, 1]),
        ("semikron_sic", [1, 1, 1]),
    ],
)
def test_each_chip_has_its_own_law(name, factors):
    law, at = ph.published_law(name, 0.3), {"swing_k": 70, "temp_mean_c": 90, "t_on_s": 5, "bond_aspect_ratio": 0.3}
    lives = [law.ways_to_fail(chip)[""].life(at)[0] for chip in ("IGBT", "diode", "logged")]
    assert lives == pytest.approx(law.life(at) * factors)


def test_semikron_gains_nothing_below_40_ms_and_knows_its_temperatures():
    at = {"swing_k": 40, "t_on_s": [0.04, 0.01, 2, 2], "temp_mean_c": [80, 80, -20, 140]}
    lives = ph.published_law("semikron_igbt").lives(at, 0.15)
    assert lives["cycles"][1] == lives["cycles"][0]
    assert lives["extrapolated"].tolist() == ["no", "t_on_s", "temp_mean_c", "temp_mean_c"]
    assert lives["note"].tolist() == ["", "The law takes the heating time as 0.04 s.", "", ""]


def test_skim63_gains_nothing_below_40_ms_either():
    at = {"swing_k": 70, "t_on_s": [0.07, 0.04, 0.01], "temp_mean_c": 80, "bond_aspect_ratio": 0.3}
    life = ph.published_law("skim63_igbt").life(at)
    assert life / life[0] == pytest.approx((1.434 + np.array([0.07, 0.04, 0.04]) ** -1.208) / (1.434 + 0.07**-1.208))


def test_a_range_that_is_not_known_is_named():
    law = ph.published_law("held_lesit")
    assert any("not known for: mean temperature" in text for text in law.cautions)
    assert "temp_mean_c" in law.lives({"swing_k": 60, "temp_mean_c": -20})["note"][0]


def test_lives_say_why_a_mission_differs(hernes_fit):
    lives = hernes_fit.lives({"swing_k": 60, "t_on_s": [600, 15], "current_a": 1000}, 0.5)
    assert lives["cycles"][0] == pytest.approx(lives["cycles"][1] * 40**-1.41226, rel=1e-4)
    assert f"at 15 s (longest_heating_s), which gives {lives['cycles'][1]:,.0f} cycles" in lives["note"][0]
    assert "note" not in hernes_fit.lives(AT)


def test_one_swing_is_known_alone_with_a_law_of_ones_own_too(hernes):
    def mine(swing_k, a=1.0, alpha=0.0):
        return a * swing_k**alpha

    assert np.isnan(
        ph.fit_lifetime(hernes.assign(swing_k=60, temp_max_c=120, temp_mean_c=90), mine).life({"swing_k": 30})
    )


def test_the_slopes_of_many_rows_are_those_of_the_power_law(hernes_fit):
    swing = np.linspace(1, 150, 2000)
    stresses = hernes_fit.stresses({"swing_k": swing, "t_on_s": 2, "current_a": 500})
    slopes = hernes_fit.law.slopes(stresses, hernes_fit.values, hernes_fit.free)
    assert slopes == pytest.approx(np.log(np.broadcast_arrays(np.e, swing, 2, 500)), abs=1e-10)
