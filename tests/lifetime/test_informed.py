"""The fit with a prior, and the pooled law."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import pelife_helpers as ph
from pelife_helpers.lifetime.likelihood import Lives, Runs
from pelife_helpers.lifetime.scatter import SCATTERS

SIX = Path(__file__).parent / "cases" / "six_devices.csv"
SERVICE = {"swing_k": 40, "temp_min_c": 50, "t_on_s": 2, "current_a": 200}
K = 8.617333262e-5


def simulated(alpha, swings=(60, 80, 100), each=4, sigma=0.15):
    """Lives at the normal quantiles about 1e5 (swing / 80 K)^alpha."""
    swing = np.repeat(np.array(swings, float), each)
    z = np.tile(stats.norm.ppf((np.arange(each) + 0.5) / each), len(swings))
    return pd.DataFrame({"swing_k": swing, "cycles": 1e5 * (swing / 80) ** alpha * np.exp(sigma * z)})


def width(model, conditions):
    lives = model.lives(conditions, 0.5)
    return np.sqrt(lives["high"] / lives["low"]).to_numpy()


@pytest.fixture(scope="module")
def published():
    return ph.published_evidence().prior


def test_complete_lognormal_data_equals_the_conjugate_normal_model(published):
    tests = simulated(-4.6, (60, 100), each=3)
    fit = ph.fit_lifetime(tests, "coffin_manson", fixed={"sigma": 0.2}, prior={"alpha": (-4, 0.5), "run": (0.2, 0.1)})
    design = np.c_[np.ones(6), np.log(tests["swing_k"])]
    weights = np.linalg.inv(0.2**2 * np.eye(6) + 0.2**2 * np.kron(np.eye(2), np.ones((3, 3))))
    covariance = np.linalg.inv(design.T @ weights @ design + np.diag([0, 0.5**-2]))
    mean = covariance @ (design.T @ weights @ np.log(tests["cycles"]) + [0, -4 / 0.5**2])
    table = fit.coefficients.loc[["ln_a", "alpha"]]
    assert table["value"].tolist() == pytest.approx(mean, rel=1e-4)
    assert table["stderr"].tolist() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    assert table.loc["alpha", "from_prior"] == pytest.approx(covariance[1, 1] / 0.5**2, abs=0.005)
    at = np.c_[[1, 1], np.log([80, 30])]
    beyond = published.loc["alpha", "sd"] * np.log([1, 60 / 30])
    variance = np.einsum("ni,ij,nj->n", at, covariance, at) + 0.2**2 + beyond**2
    assert width(fit, {"swing_k": [80, 30]}) == pytest.approx(np.exp(1.95996 * np.sqrt(variance)), rel=1e-3)


@pytest.mark.parametrize(("name", "standard"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_a_runs_likelihood_equals_scipys_integral(name, standard):
    """A failure, one between inspections and five survivors in one run, and survivors alone in another."""
    lives = Lives(np.array([0.1, 0.2, 0.3, -0.2]), np.array([0.1, 0.4, np.inf, np.inf]), np.array([1.0, 1, 5, 3]))

    def expected(mu, sigma, variance):
        def both(shift):
            first, second = standard(mu[0] + shift, sigma), standard(mu[1] + shift, sigma)
            mixed = first.pdf(0.1) / np.exp(0.1) * (first.cdf(0.4) - first.cdf(0.2)) * first.sf(0.3) ** 5
            return np.array([mixed, second.sf(-0.2) ** 3]) * stats.norm.pdf(shift, 0, np.sqrt(variance))

        shifts = np.linspace(-2.5, 2.5, 4001)
        return np.log(integrate.simpson(both(shifts), x=shifts)).sum()

    mu = np.array([0.0, -0.1])
    found = Runs(lives, SCATTERS[name], np.array([0, 0, 0, 1])).likelihood(mu, 0.1, np.full(2, 0.09))
    here = expected(mu, 0.1, 0.09)
    assert found.value == pytest.approx(here, abs=1e-4)
    moved = [expected(mu + 1e-6, 0.1, 0.09), expected(mu, 0.1 * np.exp(1e-6), 0.09), expected(mu, 0.1, 0.09 + 1e-6)]
    slopes = [found.by_mu.sum(), found.by_sigma, found.by_variance.sum()]
    assert slopes == pytest.approx((np.array(moved) - here) / 1e-6, rel=2e-3)


@pytest.mark.parametrize("law", ["coffin_manson", "lesit", "cips08", "norris_landzberg", "scheuermann"])
@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_one_failure_sets_the_level_and_nothing_else(law, distribution):
    tests = pd.DataFrame({"swing_k": [80], "temp_min_c": 50, "t_on_s": 2, "t_off_s": 4, "cycles": 1e5})
    fit = ph.fit_lifetime(tests, law, distribution, prior=True)
    assert fit.life({"swing_k": 80}) == pytest.approx(1e5, rel=0.05)
    borrowed = fit.coefficients.dropna(subset="prior")
    assert borrowed["value"].tolist() == pytest.approx(borrowed["prior"].tolist(), rel=0.04)
    assert borrowed["from_prior"].min() >= 0.98


@pytest.mark.parametrize("law", ["lesit", "cips08"])
def test_every_law_gets_the_published_slopes(law, published):
    """At 60 K and a mean of 100 °C, whichever temperature the law uses."""
    fit = ph.fit_lifetime(pd.DataFrame({"swing_k": [60], "temp_mean_c": 100, "cycles": 1e5}), law, prior=True)
    here, larger, hotter = np.log(fit.life({"swing_k": [60, 60.06, 60], "temp_mean_c": [100, 100, 100.1]}))
    assert (larger - here) / np.log(1.001) == pytest.approx(published.loc["alpha", "mean"], rel=2e-3)
    assert (here - hotter) / 0.1 * K * 373.15**2 == pytest.approx(published.loc["ea_ev", "mean"], rel=3e-3)


def test_a_constant_stress_takes_its_published_effect_within_the_published_times(published):
    fit = ph.fit_lifetime(SIX, prior=True)
    lives = fit.life(SERVICE | {"t_on_s": [0.001, 0.04, 2, 15, 3600]})
    expected = (np.array([0.04, 0.04, 2, 15, 15]) / 2) ** published.loc["heating", "mean"]
    assert lives / lives[2] == pytest.approx(expected, rel=1e-3)
    assert fit.coefficients.loc["beta3", ["from_tests", "status"]].tolist() == [0, "prior"]


def test_either_of_two_conditions_can_be_held_out():
    misses = ph.fit_lifetime(simulated(-4, (60, 100)), "coffin_manson", prior={"alpha": (-5, 0.5)}).held_out()
    assert misses["miss_pct"].tolist() == pytest.approx([100 * (100 / 60 - 1), 100 * (60 / 100 - 1)], rel=0.01)


def test_a_stress_that_is_not_recorded_widens_the_interval_and_leaves_the_life():
    fit = ph.fit_lifetime(simulated(-4), prior=True)
    asked = {"swing_k": 80, "t_on_s": [1, 15]}
    assert fit.life(asked) == pytest.approx([1e5, 1e5], rel=0.01)
    assert width(fit, asked)[1] > 3 * width(fit, asked)[0]
    assert any("record no heating time" in text for text in fit.cautions)


def test_the_interval_keeps_what_a_run_shares_and_widens_with_distance(published):
    fit = ph.fit_lifetime(simulated(-4, each=200), "coffin_manson", prior=True)
    widths = width(fit, {"swing_k": [80, 60, 40, 20, 5]})
    assert widths[0] == pytest.approx(np.exp(1.96 * published.loc["run", "mean"] * np.sqrt(1 + 1 / 3)), rel=0.01)
    assert (np.diff(widths) > 0).all()


def test_the_scatter_of_measured_stresses_teaches_the_informed_fit_nothing(hernes):
    fit = ph.fit_lifetime(hernes[hernes["group"] == "2"], prior=True)
    assert fit.coefficients.loc["beta1", "from_tests"] == 0


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize(("alpha", "swings"), [(-7, (60, 80, 100)), (-8, (70, 100)), (-1, (50, 70, 100))])
def test_tests_that_contradict_the_prior_win(alpha, swings, distribution):
    fit = ph.fit_lifetime(simulated(alpha, swings, each=3), "coffin_manson", distribution, prior=True)
    assert fit.values["alpha"] == pytest.approx(alpha, abs=0.08)
    assert any("contradict published studies: alpha" in text for text in fit.cautions)


def test_tests_that_agree_get_no_such_caution():
    assert not any("contradict" in text for text in ph.fit_lifetime(simulated(-4), prior=True).cautions)


def test_a_wide_scatter_wins_too_and_no_scatter_at_all_is_fitted():
    tests = simulated(-4, sigma=1.5)
    fit = ph.fit_lifetime(tests, "coffin_manson", prior=True)
    assert fit.scatter == pytest.approx(ph.fit_lifetime(tests, "coffin_manson").scatter, rel=0.1)
    assert any("contradict published studies: sigma" in text for text in fit.cautions)
    exact = ph.fit_lifetime(simulated(-4, sigma=0), "coffin_manson", prior=True)
    assert exact.life({"swing_k": 80}) == pytest.approx(1e5, rel=0.01)


def test_runs_that_disagree_widen_the_interval():
    tests = pd.concat(simulated(-4, [80]).eval(f"cycles = cycles * {lot}").assign(group=lot) for lot in (0.3, 1, 3))
    fit = ph.fit_lifetime(tests, "coffin_manson", prior=True)
    assert width(fit, {"swing_k": 80}) > 3
    assert any("runs depart" in text for text in fit.cautions)


def test_survivors_at_a_milder_level_steepen_the_law():
    failed = simulated(-4, [100]).assign(failed=True)
    alive = pd.DataFrame({"swing_k": [50], "cycles": 1e6, "failed": False, "count": 6})
    fit = ph.fit_lifetime(pd.concat([failed.assign(count=1), alive]), "coffin_manson", prior=True)
    assert fit.life({"swing_k": 50}) > 1e6 > ph.fit_lifetime(failed, "coffin_manson", prior=True).life({"swing_k": 50})


def test_a_law_of_ones_own_takes_a_prior_of_ones_own(tmp_path):
    def mine(swing_k, a=1e12, n=4.0, threshold=0.0):
        return a * np.maximum(swing_k - threshold, 0.1) ** -n

    tests = simulated(-4, [80])
    fit = ph.fit_lifetime(tests, mine, prior={"n": [3, 0.3], "threshold": (10, 3)})
    fit.save(tmp_path / "mine.json")
    life = ph.load_model(tmp_path / "mine.json", law=mine).life({"swing_k": 45})
    assert life == pytest.approx(1e5 * (70 / 35) ** 3, rel=0.01)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("yes", "prior must be"),
        ({"alfa": (-4, 1)}, "Did you mean 'alpha'"),
        ({"alpha": -4}, "a mean and a standard deviation"),
        ({"alpha": (-4, 0)}, "use fixed"),
        ({"sigma": (-1, 1)}, "above 0"),
    ],
)
def test_a_bad_prior_is_refused(prior, message):
    with pytest.raises(ph.InputError, match=message):
        ph.fit_lifetime(SIX, "coffin_manson", prior=prior)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize("pooled", [False, True])
def test_draws_and_limits_agree_and_survive_saving(pooled, distribution, tmp_path):
    model = ph.published_law("pooled", None, distribution)
    if not pooled:
        model = ph.fit_lifetime(SIX, "cips08", distribution, prior=True)
    model.save(tmp_path / "model.json")
    loaded = ph.load_model(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.lives(SERVICE), model.lives(SERVICE))
    assert repr(loaded) == repr(model)
    changes, sigma = model.draws(100_000)
    stresses = model.stresses(SERVICE)
    drawn = model.log_life(stresses) + changes @ model.law.slopes(stresses, model.values, model.free)[:, 0]
    b1 = np.exp(np.quantile(drawn + sigma * SCATTERS[distribution].quantile(0.01), [0.025, 0.975]))
    assert model.lives(SERVICE, 0.01).loc[0, ["low", "high"]].tolist() == pytest.approx(b1, rel=0.04)


def test_the_pooled_law_holds_the_spread_between_studies(published):
    law, reference = ph.published_law("pooled"), {"swing_k": 60, "temp_mean_c": 100, "t_on_s": 1}
    assert np.log(law.life(reference)) == pytest.approx(published.loc["ln_life", "mean"])
    spread = np.hypot(published.loc["ln_life", "sd"], published.loc["run", "mean"])
    assert np.log(width(law, reference)) == pytest.approx(1.96 * spread, rel=1e-3)
    weibull = ph.published_law("pooled", distribution="weibull")
    pd.testing.assert_frame_equal(weibull.lives(reference, 0.5), law.lives(reference, 0.5))
    ripple, floor, longest, hour = law.life(reference | {"t_on_s": [0.01, 0.04, 15, 3600]})
    assert (ripple, hour) == (floor, longest)
    flags = law.extrapolated({"swing_k": [5, 80], "temp_mean_c": [80, 20], "t_on_s": [0.01, 3600]})
    assert flags[["swing_k", "temp_mean_c", "t_on_s"]].to_numpy().tolist() == [[True, False, True], [False, True, True]]
    mean, sd = published.loc["ln_sigma", ["mean", "sd"]]
    assert law.scatter == pytest.approx(np.sqrt(stats.lognorm.moment(2, sd, scale=np.exp(mean))))
    assert ph.published_law("pooled", scatter=0.3).scatter == pytest.approx(0.3)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_missions_interval_adds_miners_error(pooled):
    tests = simulated(-4).assign(temp_min_c=40, t_on_s=2)
    model = ph.published_law("pooled") if pooled else ph.fit_lifetime(tests, prior=True)
    row = ph.mission_life(pd.DataFrame({"time_s": [0, 2, 8], "temp_c": [40, 120, 40]}), model).lives(0.5).iloc[0]
    cycle = {"swing_k": 80, "temp_min_c": 40, "t_on_s": 2}
    assert row["missions"] == pytest.approx(model.life(cycle)[0])
    expected = np.hypot(np.log(width(model, cycle)[0]), 1.96 * ph.published_evidence().miner_error)
    assert np.log(row["missions_high"] / row["missions_low"]) / 2 == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize(("age", "survivors"), [(2e5, 1), (5e5, 41), (1.5e6, 5)])
def test_one_failure_among_older_survivors_is_fitted(distribution, age, survivors):
    tests = pd.DataFrame({"swing_k": 80, "cycles": [1e5, age], "failed": [1, 0], "count": [1, survivors]})
    fit = ph.fit_lifetime(tests, "coffin_manson", distribution, prior=True)
    assert 1e5 < fit.life({"swing_k": 80})[0] < 1e3 * age
    if survivors == 5:
        assert any("failure mode" in text for text in fit.cautions)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_failures_before_the_first_inspection_give_no_level(distribution):
    tests = pd.DataFrame({"swing_k": 80, "cycles": ["<5000"] * 3})
    with pytest.raises(ph.InputError, match="before the first inspection"):
        ph.fit_lifetime(tests, "coffin_manson", distribution, prior=True)


def test_one_run_says_nothing_of_how_runs_differ():
    tests = pd.DataFrame({"swing_k": [50], "cycles": [1.2e6], "cycles_low": [6e5]})
    fit = ph.fit_lifetime(tests, "coffin_manson", prior=True)
    assert not any("runs depart" in text for text in fit.cautions)


def test_runs_that_miss_the_law_are_not_blamed_on_the_scatter():
    fit = ph.fit_lifetime(simulated(2, (70, 100), each=3), "cips08", prior=True)
    assert fit.coefficients.at["sigma", "status"] == "fitted"
    assert any("runs depart" in text for text in fit.cautions)


def test_a_swing_without_a_prior_comes_from_the_tests():
    fit = ph.fit_lifetime(SIX, "cips08", prior={"beta1": None})
    held = {name: fit.coefficients.at[name, "value"] for name in ("beta2", "beta3", "beta4")}
    plain = ph.fit_lifetime(SIX, "cips08", fixed=held)
    assert fit.coefficients.at["beta1", "value"] == pytest.approx(plain.coefficients.at["beta1", "value"], abs=0.1)
