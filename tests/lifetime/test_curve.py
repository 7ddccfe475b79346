"""A maker's curve, and a law with known coefficients."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pelife_helpers as ph

CURVE = Path(__file__).parent / "cases" / "curve.csv"
TWO = pd.DataFrame(
    {"swing_k": [40, 80, 40, 60, 100], "temp_max_c": [100, 100, 150, 150, 150], "cycles": [8e6, 4e5, 2e6, 3e5, 4e4]}
)


def test_it_passes_through_its_points_and_is_straight_between():
    law = ph.curve_law(CURVE, failure_probability=0.05)
    swings, cycles = [30, 40, 50, 60, 80, 100], [9e6, 1.7e6, 5.5e5, 2.6e5, 9e4, 4.2e4]
    assert law.life({"swing_k": swings}, 0.05) == approx(cycles, rel=1e-12)
    assert law.life({"swing_k": [45, 70]}, 0.05) == approx([937053, 147264], abs=1)
    with pytest.raises(ph.InputError, match=r"only at failure_probability=0\.05"):
        law.life({"swing_k": 45})
    median = ph.curve_law(CURVE, 0.05, scatter=0.3).life({"swing_k": 40})
    assert median == approx(1.7e6 * np.exp(-0.3 * stats.norm.ppf(0.05)))


def test_it_says_what_lies_off_the_curve():
    law = ph.curve_law(CURVE, 0.05)
    lives = law.lives(
        {"swing_k": [22.5, 50, 50, 50], "temp_max_c": [150, 150, 100, 150], "t_on_s": [1.5, 1.5, 1.5, 20]}, 0.05
    )
    assert lives["extrapolated"].tolist() == ["swing_k", "no", "temp_max_c", "t_on_s"]
    assert lives["cycles"][0] == approx(9e6 * 9 / 1.7)
    assert "same life at any temperature and heating time" in law.cautions[0]
    assert any("taken as the median" in text for text in ph.curve_law(CURVE).cautions)


def test_between_temperatures_it_follows_arrhenius():
    law, kelvin = ph.curve_law(TWO), np.array([100, 150, 125, 175]) + 273.15
    share = (1 / kelvin[0] - 1 / kelvin[2:]) / (1 / kelvin[0] - 1 / kelvin[1])
    assert law.life(TWO) == approx(TWO["cycles"].to_numpy(), rel=1e-12)
    assert law.life({"swing_k": 40, "temp_max_c": [125, 175, 50]}) == approx([*(8e6 * 0.25**share), 8e6])
    assert law.life({"swing_k": 40, "temp_min_c": 110}) == approx(2e6)
    assert law.extrapolated({"swing_k": 90, "temp_max_c": [100, 125, 150]})["swing_k"].tolist() == [True, True, False]


def test_a_heating_time_correction_keeps_the_points():
    at = {"swing_k": 50, "t_on_s": [1.5, 15, 0.001, 600]}
    assert ph.curve_law(CURVE, heating_correction=-0.3).life(at) == approx(
        5.5e5 * (np.array([1.5, 15, 0.04, 600]) / 1.5) ** -0.3
    )
    table = ph.curve_law(CURVE, heating_correction={0.15: 4, 15: 1, 60: 0.8})  # 2 at the curve's 1.5 s
    assert table.life(at) == approx(5.5e5 * np.array([1, 0.5, 2, 0.4]))
    assert table.extrapolated(at)["t_on_s"].tolist() == [False, False, True, True]


def test_curves_for_several_heating_times():
    points = TWO.assign(t_on_s=[1, 1, 100, 100, 100], temp_max_c=150)
    assert ph.curve_law(points).life({"swing_k": 40, "t_on_s": [1, 10, 1000]}) == approx([8e6, 4e6, 2e6])


@pytest.mark.parametrize("correction", [None, -0.3, {0.1: 2.2, 60: 0.33}])
def test_it_saves_loads_and_travels_to_a_worker(correction, tmp_path):
    law, at = (
        ph.curve_law(TWO.assign(t_on_s=2), 0.05, correction, 0.2),
        {"swing_k": [20, 70], "temp_min_c": 60, "t_on_s": 9},
    )
    law.save(tmp_path / "law.json")
    for other in (ph.load_model(tmp_path / "law.json"), pickle.loads(pickle.dumps(law))):
        pd.testing.assert_frame_equal(other.lives(at), law.lives(at), check_exact=True)
        assert repr(other) == repr(law)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (TWO[:3], {}, "maximum temperature 150 °C has one point"),
        (TWO.drop(columns="temp_max_c"), {}, "several points at one swing.*fit_lifetime"),
        (TWO.assign(cycles=[8e6, 4e5, 2e6, 3e6, 4e4]), {}, "does not fall towards 60 K"),
        (TWO.assign(t_on_s=[1, 1, 2, 2, 2]), {}, "each pair"),
        (TWO, {"heating_correction": -0.3}, "own t_on_s"),
        (CURVE, {"heating_correction": 0.3}, "below 0"),
        (CURVE, {"heating_correction": {1: 1, 10: 2}}, "must fall"),
        (CURVE, {"failure_probability": 5}, "such as 0.05"),
    ],
)
def test_what_is_no_curve_is_refused(points, options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.curve_law(points, **options)


def test_a_curve_given_as_tests_does_not_pass_in_silence():
    assert any("curve_law" in text for text in ph.fit_lifetime(CURVE).cautions)


def test_a_mission_sums_its_damage():
    profile = pd.DataFrame({"time_s": np.arange(5.0), "temp_c": [100, 150, 100, 150, 100]})
    assert ph.mission_life(profile, ph.curve_law(CURVE, 0.05)).damage == approx(2 / 5.5e5)


def test_a_named_law_with_known_coefficients(tmp_path):
    law = ph.own_law("lesit", {"a": 640, "alpha": -5, "ea_ev": 0.8085}, 0.1, ranges={"swing_k": (30, 80)})
    law.save(tmp_path / "law.json")
    lives = ph.load_model(tmp_path / "law.json").lives({"swing_k": [80, 20], "temp_mean_c": 80}, 0.1)
    assert lives["cycles"][0] == approx(640 * 80.0**-5 * np.exp(0.8085 / 8.617333e-5 / 353.15))
    assert lives["extrapolated"].tolist() == ["no", "swing_k"]
    assert lives["note"][0] == "Tested range not known: temp_mean_c."
    assert "wrong physical sign" in ph.own_law("coffin_manson", {"a": 3e14, "alpha": 5}).cautions[0]
    for coefficients, message in [({"alpha": -5}, "Give the scale"), ({"a": 1e6}, "no stress"), ({"n": 5}, "Unknown")]:
        with pytest.raises(ph.InputError, match=message):
            ph.own_law("coffin_manson", coefficients)


def test_a_function_needs_no_coefficients(tmp_path):
    def mine(swing_k):
        return 3e14 * swing_k**-5

    ph.own_law(mine).save(tmp_path / "law.json")
    assert ph.load_model(tmp_path / "law.json", law=mine).life({"swing_k": 100}) == approx(3e4)


def test_the_advice_for_a_column_that_only_describes_the_points():
    points = TWO[2:].assign(t_on_s=[1, 2, 4])
    with pytest.raises(ph.InputError, match=r"columns=\{'t_on_s': None\}"):
        ph.curve_law(points)
    assert ph.curve_law(points, columns={"t_on_s": None}).life({"swing_k": 60}) == approx(3e5)


def test_a_hotter_curve_does_not_cross_a_colder_one_off_its_ends():
    cycles = [1.2e6, 4e5, 1.5e5, 1e6, 1.5e5, 4e4]
    points = pd.DataFrame({"swing_k": [60, 80, 100] * 2, "temp_max_c": [100] * 3 + [150] * 3, "cycles": cycles})
    law = ph.curve_law(points)
    assert law.life(points) == approx(cycles)
    swings = np.geomspace(5, 150, 40)
    lives = np.array([law.life({"swing_k": swings, "temp_max_c": hottest}) for hottest in (100, 125, 150)])
    assert (lives[1:] <= lives[:-1] * (1 + 1e-9)).all()
    assert (np.diff(lives, axis=1) < 0).all()
    assert not any("harsher cycle" in text for text in law.cautions)

    swapped = points.assign(temp_max_c=250 - points["temp_max_c"])
    law = ph.curve_law(swapped)
    assert law.life(swapped) == approx(cycles)
    assert any("harsher cycle lasts longer" in text for text in law.cautions)
