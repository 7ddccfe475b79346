"""Failure modes as competing risks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import pelife_helpers as ph
from pelife_helpers.lifetime.modes import CompetingModes, first_failure
from pelife_helpers.lifetime.scatter import SCATTERS

TWO_MODES = Path(__file__).parent / "cases" / "two_modes.csv"
AT = {"swing_k": 80}


@pytest.fixture(scope="module")
def tests():
    return ph.read_tests(TWO_MODES)


@pytest.fixture(scope="module")
def fit(tests):
    return ph.fit_lifetime(tests, "coffin_manson", "weibull", by="criterion")


@pytest.mark.parametrize(
    ("mode", "alpha", "shape", "b10"), [("wire", -4.9677, 4.479, 74304), ("solder", -3.6956, 5.633, 70429)]
)
def test_each_mode_has_its_own_law(fit, mode, alpha, shape, b10):
    assert fit.coefficients.loc[mode].loc[["alpha", "shape"], "value"].tolist() == approx([alpha, shape], abs=6e-4)
    assert fit.modes[mode].life(AT, 0.1) == approx(b10, abs=1)


def test_the_device_survives_both(fit):
    b10 = optimize.brentq(lambda n: (n / 74304) ** 4.479 + (n / 70429) ** 5.633 - 1, 1e4, 1e5)
    row = fit.lives(AT, 0.1).iloc[0]
    assert row["cycles"] == fit.life(AT, 0.1)[0] == approx(b10, rel=1e-4)
    assert 0 < row["low"] < row["cycles"] < row["high"] < 2 * b10
    assert row["limited_by"] == "solder"


def test_beside_a_harmless_mode_the_interval_is_the_others(fit):
    wire, solder = fit.modes["wire"], fit.modes["solder"]
    harmless = replace(solder, values=solder.values | {"ln_a": solder.values["ln_a"] + 50})
    both, ends = CompetingModes.of({"wire": wire, "solder": harmless}, []), ["cycles", "low", "high"]
    assert both.lives(AT, 0.5).loc[0, ends].tolist() == approx(wire.lives(AT, 0.5).loc[0, ends].tolist())


def test_two_like_modes_halve_the_variance(tests):
    """With a known shape, twice the hazard shortens the life by 2^σ, and two independent fits average their errors."""
    one = ph.fit_lifetime(tests, "coffin_manson", "weibull", {"shape": 4})
    alone, both = (fit.lives(AT, 0.1).iloc[0] for fit in (one, CompetingModes.of({"a": one, "b": one}, [])))
    assert both["cycles"] == approx(alone["cycles"] / 2**0.25)
    assert both["high"] / both["low"] == approx((alone["high"] / alone["low"]) ** np.sqrt(0.5))


@pytest.mark.parametrize("probability", [1e-6, 0.1, 0.5, 0.999])
@pytest.mark.parametrize(("name", "peer"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_the_first_failure_has_the_asked_probability(name, peer, probability):
    rng = np.random.default_rng(0)
    locations, sigmas = rng.normal(10, 1, (3, 500)), np.exp(rng.normal(-1.5, 1.2, (3, 500)))
    found = first_failure(SCATTERS[name], locations, sigmas, probability)
    assert -np.expm1(peer.logsf(found, locations, sigmas).sum(axis=0)) == approx(probability, rel=1e-6)


def test_several_modes_are_never_pooled_in_silence(tests):
    assert any("solder 6, wire 6" in text for text in ph.fit_lifetime(tests, "coffin_manson").cautions)
    one = ph.fit_lifetime(tests.assign(criterion="wire"), "coffin_manson", by="criterion")
    assert not any("mode" in text for text in one.cautions)
    assert one.life(AT) == ph.fit_lifetime(tests, "coffin_manson").life(AT)


def test_the_users_header_and_spelling_serve(tests, fit):
    shouted = tests.assign(criterion=tests["criterion"].mask(tests.index > 5, tests["criterion"].str.upper() + " "))
    assert ph.fit_lifetime(shouted, "coffin_manson", "weibull", by="Failure mode").life(AT) == approx(fit.life(AT))
    with pytest.raises(ph.InputError, match="Did you mean 'criterion'"):
        ph.fit_lifetime(tests, by="criterium")


def test_a_rare_mode_borrows_the_exponents_and_says_so(tests):
    rare = tests.assign(criterion=["solder"] + ["wire"] * 11)
    fit, pooled = (ph.fit_lifetime(rare, "coffin_manson", "weibull", by=by) for by in ("criterion", None))
    assert any(text.startswith("Mode solder") and "too few failures" in text for text in fit.cautions)
    # With one shape and one exponent, a Weibull mode with 1 of the 12 failures has a twelfth of the hazard
    assert fit.modes["solder"].life(AT) == approx(pooled.life(AT) * 12**pooled.scatter, rel=1e-4)


def test_a_failure_between_inspections_leaves_the_other_mode_a_survivor(tests):
    fit = ph.fit_lifetime(tests.assign(cycles_low=0.9 * tests["cycles"]), "coffin_manson", "weibull", by="criterion")
    assert fit.modes["wire"].life(AT, 0.1) == approx(0.95 * 74304, rel=0.02)


def test_it_saves_and_loads(fit, tmp_path):
    fit.save(tmp_path / "model.json")
    loaded = ph.load_model(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.lives(AT), fit.lives(AT), check_exact=True)
    assert repr(loaded) == repr(fit)
