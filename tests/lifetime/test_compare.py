"""compare_lives against statsmodels, and against a censored fit that is written out here."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import pelife_helpers as ph

SUPPLIERS = Path(__file__).parent / "cases" / "two_suppliers.csv"
COLUMNS = ["ratio", "low", "high", "p"]


def simulated(swings, lots=("A", "B", "C"), seed=0, alpha_of_b=-5.0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame([(lot, swing) for lot in lots for swing in swings[lot] * 5], columns=["Lot", "swing_k"])
    alpha = np.where(table["Lot"] == "B", alpha_of_b, -5.0)
    level = table["Lot"].map({"A": 1.0, "B": 1.5, "C": 0.8})
    return table.assign(cycles=1e5 * level * (table["swing_k"] / 80) ** alpha * rng.lognormal(0, 0.2, len(table)))


MIXED = simulated({"A": [70.0, 90.0], "B": [80.0, 110.0], "C": [90.0]})


def test_two_suppliers():
    table = ph.compare_lives(SUPPLIERS, by="Supplier")
    assert table.loc["B", ["ratio", "low", "high"]].tolist() == approx([1.657, 1.205, 2.279], abs=5e-4)
    assert table.loc["B", "p"] == approx(0.0054, abs=5e-5)
    assert (table.loc["B", "against"], table.attrs["cautions"]) == ("A", [])
    assert ph.compare_lives(SUPPLIERS, "supplier", reference="B").loc["A", "low"] == approx(1 / 2.279, abs=1e-4)


def test_a_fit_that_pools_them_says_so():
    assert any("differ with Supplier" in text for text in ph.fit_lifetime(SUPPLIERS).cautions)


def test_different_conditions_as_in_statsmodels():
    formula = pytest.importorskip("statsmodels.formula.api")
    peer = formula.ols("np.log(cycles) ~ np.log(swing_k) + Lot", MIXED).fit()
    table = ph.compare_lives(MIXED, "Lot", confidence=0.9)
    for lot in "BC":
        name = f"Lot[T.{lot}]"
        expected = [*np.exp([peer.params[name], *peer.conf_int(0.1).loc[name]]), peer.pvalues[name]]
        assert table.loc[lot, COLUMNS].tolist() == approx(expected, rel=1e-4)
    assert table.attrs["cautions"] == []


def cost(point, tests, design, peer):
    mu, sigma, life = design @ point[:-1], np.exp(point[-1]), np.log(tests["cycles"])
    return -np.where(tests["failed"], peer.logpdf(life, mu, sigma), peer.logsf(life, mu, sigma)).sum()


@pytest.mark.parametrize(("distribution", "peer"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_survivors_as_in_an_independent_fit(distribution, peer):
    numdiff = pytest.importorskip("statsmodels.tools.numdiff")
    stop = 1.3e5 * (MIXED["swing_k"] / 80) ** -5
    tests = MIXED.assign(failed=MIXED["cycles"] < stop, cycles=np.minimum(MIXED["cycles"], stop))
    design = np.column_stack([np.ones(25), np.log(tests["swing_k"] / 80), tests["Lot"] == "B", tests["Lot"] == "C"])
    best = optimize.minimize(cost, [11.5, -5, 0.4, -0.2, -1.6], (tests, design, peer)).x
    variance = np.linalg.inv(numdiff.approx_hess(best, cost, args=(tests, design, peer)))[2, 2]
    failures = tests["failed"].sum()
    assert failures < 20
    reach = stats.t.ppf(0.975, failures - 4) * np.sqrt(variance * failures / (failures - 4))
    found = ph.compare_lives(tests, "Lot", distribution=distribution).loc["B", ["ratio", "low", "high"]]
    assert found.tolist() == approx(np.exp(best[2] + np.array([0, -reach, reach])), rel=1e-3)


def test_a_label_without_a_failure_gets_a_lower_limit():
    tests = pd.DataFrame(
        {"swing_k": 80, "Lot": ["A", "B"], "cycles": [1e5, 2e5], "failed": [True, False], "count": [1, 6]}
    )
    row = ph.compare_lives(tests, "Lot", distribution="weibull", fixed={"shape": 3}).loc["B"]
    # ln L, with A's scale at its best, falls by ln(1 + 6 (2 / ratio)³)
    assert row["low"] == approx(2 * (6 / np.expm1(stats.chi2.ppf(0.95, 1) / 2)) ** (1 / 3), rel=1e-4)
    assert row["p"] == approx(stats.chi2.sf(2 * np.log(49), 1), rel=1e-4)
    assert np.isnan(row["ratio"]) and row["high"] == np.inf


def test_a_label_that_goes_with_a_condition_needs_an_exponent():
    tests = simulated({"A": [70.0], "B": [100.0]}, "AB")
    tests["swing_k"] += np.linspace(-0.5, 0.5, 10) * np.tile([1, -1], 5)
    with pytest.raises(ph.InputError, match="cannot be told from"):
        ph.compare_lives(tests, "Lot")
    table = ph.compare_lives(tests, "Lot", model="coffin_manson", fixed={"alpha": -5})
    assert table.loc["B", "low"] < 1.5 < table.loc["B", "high"]
    assert "assumed, not fitted" in table.attrs["cautions"][0]


def test_a_ratio_that_depends_on_the_condition_gets_a_caution():
    tests = simulated({"A": [60.0, 100.0], "B": [60.0, 100.0]}, "AB", alpha_of_b=-3.0)
    assert "depends on the condition" in ph.compare_lives(tests, "Lot").attrs["cautions"][0]


@pytest.mark.parametrize(
    ("tests", "options", "message"),
    [
        (MIXED, {"by": "Lott"}, "Did you mean 'Lot'"),
        (MIXED[MIXED["Lot"] == "A"], {"by": "Lot"}, "nothing to compare"),
        (MIXED.assign(failed=False), {"by": "Lot"}, "No device has failed"),
        (MIXED, {"by": "Lot", "reference": "D"}, "Unknown reference"),
        (MIXED.assign(Supplier=[None, *MIXED["Lot"][1:]]), {"by": "Supplier"}, "have no Supplier"),
        (MIXED.assign(criterion=MIXED["Lot"]), {"by": "criterion"}, "compete"),
    ],
)
def test_what_cannot_be_compared_is_refused(tests, options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.compare_lives(tests, **options)


@pytest.mark.field
def test_the_diode_factor_of_skim63(field):
    """Scheuermann, Schmidt and Newman (2014) print 0.6204."""
    table = ph.compare_lives(field / "studies" / "scheuermann2014.csv", "series", "scheuermann", reference="IGBT")
    assert table["low"].item() < 0.6204 < table["high"].item() < 1
