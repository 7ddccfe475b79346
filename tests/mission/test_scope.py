"""What an answer says that it covers and leaves out, and the sizes that it gives."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph
from pelife_helpers.mission.scope import copper_damage
from pelife_helpers.showing import size_of

COPPER = pd.DataFrame({"swing_k": [40, 80], "cycles": [3000 * 2**4.4, 3000]})
SEMIKRON = ph.published_law("semikron_igbt")
STEADY = {"time_s": [0, 3600], "power_w": [40, 40]}  # the case is 40 W (0.031 + 0.12) K/W = 6.04 K above the coolant


def test_a_baseplate_that_is_left_out_is_sized_as_copper():
    year = ph.yearly_life(STEADY, SEMIKRON, 2, {-15: 365}, 65)
    expected = 730 / 3000 * (86.04 / 80) ** 4.4
    assert copper_damage(year) == approx(expected, rel=0.01)
    factor = float(f"{expected / year.damage:.1g}")
    assert "baseplate" in year.cautions[0] and size_of(year.cautions[0]) == factor
    for text in (repr(year), ph.service_life(year).answer()):
        assert "B15 of the chips in one switch position" in text
        assert f"roughly {factor:g} times as fast under the slow swings here, and would last about 3 years" in text


def test_the_estimate_for_copper_is_near_a_run_with_that_curve():
    """For a year of trips, for a plant in the weather, and for a log that has the coolant's own cold start."""
    warming = {"time_s": [0, 600, 1200, 1800, 40_000], "current_a": [60, 90, 0, 0, 60], "coolant_c": [0, 65, 65, 0, 0]}
    for life in (
        ph.yearly_life(ph.shipped("udds.csv"), SEMIKRON, climate={5: 365}),
        ph.mission_life(ph.read_profile(ph.shipped("pv_year.csv"), empty="interpolate")[:3000], SEMIKRON),
        ph.mission_life(ph.read_profile(pd.DataFrame(warming), max_step_s=1e5), SEMIKRON),
    ):
        run = life.rerun(baseplate=COPPER)
        assert 1 / 1.5 < copper_damage(life) / run.summary().loc["baseplate", "damage"] < 1.5
        assert "B15 of one switch position" in repr(run) and "copper" not in repr(run)


@pytest.mark.parametrize(
    ("profile", "law", "words"),
    [
        (STEADY, "semikron_sintered_igbt", "in a module without a baseplate"),
        (STEADY, "semikron_no_baseplate_sic", "in a module without a baseplate"),
        ({"time_s": [0, 3600], "temp_c": [80, 80]}, "semikron_igbt", "baseplate, whose temperature is not known"),
    ],
)
def test_no_copper_is_made_up(profile, law, words):
    text = repr(ph.yearly_life(profile, ph.published_law(law), 2, {-15: 365}, 65))
    assert words in text and "copper" not in text


def test_a_curve_under_a_logged_temperature_may_be_the_baseplates_own():
    text = repr(ph.mission_life({"time_s": [0, 600, 1200], "temp_c": [20, 90, 20]}, ph.curve_law(COPPER)))
    assert "only the way to fail that the curve is for" in text and "bond wires" not in text


def test_an_answer_that_small_swings_carry_gives_the_life_without_them():
    law = ph.own_law("coffin_manson", {"a": 1e14, "alpha": -3}, ranges={"swing_k": (30, 80)})
    temp = np.r_[np.tile([60, 66], 3000), 60, 120, 60]  # the 6 K do three times the damage of the 60 K
    mission = ph.mission_life({"time_s": np.arange(len(temp)), "temp_c": temp}, law)
    found = re.search(r"wear is 4 times slower, and the life about ([\d,]+) years", ph.service_life(mission).answer())
    assert float(found[1].replace(",", "")) == approx(1e14 / 60**3 * 6002 / 3600 / 8760, rel=0.01)
    assert "do no harm" not in repr(ph.mission_life({"time_s": [0, 1, 2], "temp_c": [60, 120, 60]}, law))


def test_a_life_with_a_baseplate_says_that_its_curve_has_no_error():
    copper = ph.curve_law(pd.DataFrame({"swing_k": [40, 80], "cycles": [63_000, 3000]}))
    mission = ph.mission_life(ph.shipped("udds.csv"), ph.published_law("pooled"), baseplate=copper)
    assert "curve is taken as exact" in ph.service_life(mission).answer()
