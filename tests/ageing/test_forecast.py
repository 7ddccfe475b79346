"""The statistics against closed forms, and the intervals against simulated devices of several kinds."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import pelife_helpers as ph
from pelife_helpers.ageing import forecast
from pelife_helpers.ageing.curves import wear_curve
from pelife_helpers.papers.eng import ENG_LAW


def test_quantiles_are_those_of_a_truncated_lognormal():
    mixture, left = forecast.Mixture(10.0, np.ones(1), np.log([50.0]), np.array([0.4])), stats.lognorm(0.4, scale=50)
    p = np.array([0.05, 0.5, 0.95])
    assert mixture.left(10.0, p) == pytest.approx(left.ppf(p))
    assert mixture.left(70.0, p) == pytest.approx(left.isf(left.sf(60) * (1 - p)) - 60)


def test_regression_equals_the_gaussian_conditional():
    random, module = np.random.default_rng(1), np.array([0, 0, 0, 1, 2, 2, 4])
    terms, values, new = random.normal(size=(7, 3)), random.normal(size=(7, 1)), random.normal(size=3)
    expected = []
    for correlation, scatter in itertools.product(forecast.SIBLINGS, forecast.SCATTERS):
        within = np.where(np.eye(7), 1, correlation * (module[:, None] == module))
        covariance = terms @ terms.T + scatter**2 * within
        gain = np.linalg.solve(covariance, terms @ new)
        evidence = stats.multivariate_normal.logpdf(values[:, 0], cov=covariance)
        evidence += stats.norm.logpdf(np.log(scatter), *forecast.LOG_SCATTER)
        expected.append((evidence, gain @ values[:, 0], new @ new - gain @ terms @ new, scatter))
    expected = np.array(expected).T
    expected[0] = softmax(expected[0])
    assert np.array(forecast._regress(terms, values, module, new)) == pytest.approx(expected[:, expected[0] > 1e-7])


@pytest.mark.parametrize("shape", [(0, 0.1, 0, 10), (0.2, 0.08, 0.2, 30), (0, 0.1, 1, 2)])
def test_own_curve_finds_the_share_of_life(shape):
    u = np.linspace(0, 0.9, 200)
    course = forecast.rising_course(u, wear_curve(u, *shape))
    levels = forecast.landmarks(course)
    mean, sd = forecast.own_curve(levels, course.passage(levels)[:, None])
    assert abs(mean[0] - np.log(0.1 / 0.9)) < 2 * sd[0] < 2


def test_course_rises_and_has_no_passage_above_its_top():
    course = forecast.rising_course(np.arange(7.0), np.array([0, 0.1, 0.2, 0.9, 0.3, 0.4, 0.5]))
    assert np.all(np.diff(course.level) > 0)
    assert course.passage(np.array([0.15, 0.5, 0.6])) == pytest.approx([1.5, 6, np.nan], nan_ok=True)


T = np.linspace(0, 10, 401)  # in usual lives
KINDS = {  # the level, which is 1 at the threshold
    "straight": lambda r: T * r.lognormal(0, 0.3),
    "paris": lambda r: (ENG_LAW.crack(9.5 * T, a := r.lognormal(np.log(0.02), 0.25)) - a) / 0.15,
    "jumps": lambda r: np.cumsum(r.gamma(0.3, 1 / 12, len(T)) * (T > 0)),
    "power": lambda r: (T * r.lognormal(0, 0.25)) ** r.lognormal(0.2, 0.35),
    "knee": lambda r: (
        0.15 * r.lognormal(0, 0.5) * T + (np.maximum(T - r.lognormal(-0.3, 0.35), 0) * r.lognormal(1.4, 0.4)) ** 2
    ),
    "two stages": lambda r: 0.5 / (1 + np.exp((0.45 - (u := T * r.lognormal(0, 0.2))) / 0.05)) + 0.5 * u**2,
}


@pytest.mark.parametrize("devices", [3, 10])
@pytest.mark.parametrize("kind", KINDS)
def test_interval_covers_simulated_devices(kind, devices):
    """Every third training device is stopped early. 90 forecasts of 30 new devices, at 50, 75 and 90 % of life."""
    random, covered = np.random.default_rng(0), []

    def simulate(name):
        level = KINDS[kind](random) + random.normal(0, 0.01, len(T))
        end = np.argmax(level >= 1)
        life = np.interp(1, level[end - 1 : end + 1], T[end - 1 : end + 1]) * 1e5
        return pd.DataFrame({"device": str(name), "cycles": T * 1e5, "drift_pct": 5 * level})[: end + 2], life

    for _ in range(10):
        wear = ph.fit_degradation(pd.concat(simulate(i)[0][: 35 if i % 3 == 2 else None] for i in range(devices)))
        for rows, life in map(simulate, "abc"):
            for share in (0.5, 0.75, 0.9):
                history = rows[rows["cycles"] <= share * life]
                left = wear.forecast(history)
                covered.append(left.low <= life - history["cycles"].iloc[-1] <= left.high)
    assert np.mean(covered) >= 0.8
