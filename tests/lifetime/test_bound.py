from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pelife_helpers as ph
from pelife_helpers.showing import ranked

SURVIVORS = Path(__file__).parent / "cases" / "no_failures.csv"  # six at 80 K, after 60,000 cycles
ASSUMED = {"shape": 3, "alpha": -5}


def test_survivors_give_the_weibayes_bound(tmp_path):
    ph.fit_lifetime(SURVIVORS, "coffin_manson", "weibull", ASSUMED).save(tmp_path / "bound.json")
    bound = ph.load_model(tmp_path / "bound.json")
    lives = bound.lives({"swing_k": 80}, [1 - np.exp(-1), 0.1])
    assert lives["low"].tolist() == pytest.approx([82565, 38996], abs=1)
    assert (lives["high"].tolist(), set(lives["kind"])) == ([np.inf] * 2, {"90 % lower bound"})
    assert bound.life({"swing_k": 40}, 0.1) == pytest.approx(38996 * 2**5, rel=1e-4)
    at_99 = bound.lives({"swing_k": 80}, 1 - np.exp(-1), confidence=0.99)["low"]
    assert at_99.item() == pytest.approx(60e3 * (6 / np.log(100)) ** (1 / 3))
    assert "lower bound, not an estimate" in ranked(bound.cautions)[0]


def test_survivors_at_several_swings_all_count():
    tests = pd.DataFrame({"swing_k": [80, 100], "cycles": [6e4, 2.5e4], "failed": False, "count": [6, 2]})
    medians = ph.fit_lifetime(tests, "coffin_manson", fixed={"sigma": 0.3, "alpha": -4}).life(tests)
    assert np.prod(stats.lognorm.sf(tests["cycles"], 0.3, scale=medians) ** tests["count"]) == pytest.approx(0.1)
    with pytest.raises(ph.InputError, match="Fix the swing's exponent"):
        ph.fit_lifetime(tests, "coffin_manson", fixed={"sigma": 0.3})


def test_without_an_exponent_the_bound_holds_at_the_tested_swing_alone():
    bound = ph.fit_lifetime(SURVIVORS, "coffin_manson", "weibull", {"shape": 3})
    assert bound.life({"swing_k": [80, 40]}, 0.1) == pytest.approx([38996, np.nan], abs=1, nan_ok=True)


def test_the_prior_lends_its_cautious_end():
    bound = ph.fit_lifetime(SURVIVORS, "coffin_manson", prior={"alpha": (-4, 0.5), "sigma": (0.2, 0.1)})
    assert bound.values["alpha"] == pytest.approx(stats.norm.ppf(0.9, -4, 0.5))
    assert bound.scatter == pytest.approx(stats.lognorm.ppf(0.9, 0.5, scale=0.2))


def test_a_mission_by_a_bound_says_so():
    bound = ph.fit_lifetime(SURVIVORS, "coffin_manson", "weibull", ASSUMED)
    life = ph.mission_life(pd.DataFrame({"time_s": [0, 2, 8], "temp_c": [40, 120, 40]}), bound)
    assert life.lives(0.1)["missions"].item() == pytest.approx(38996, abs=1)
    assert "lower bound" in ranked(life.cautions)[0]
