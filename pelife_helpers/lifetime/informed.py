"""The informed fit: the tests' likelihood, with a shift for each run, times a normal prior (docs/evidence.md)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, require
from ..showing import sized
from ..stresses import DESIGN, STRESSES
from ..text import number
from .determinable import determinable, sign_cautions, sized_by_studies
from .evidence import Normal
from .informed_model import Doubt, InformedModel, WidenedLaw, find_doubts, with_doubts
from .likelihood import Runs, maximise
from .prior import Prior, carrier
from .sample import Sample
from .tested import condition_means, find_conditions

SIGMA, RUN = "ln σ", "ln run"
CONFLICT = 2.0  # standard deviations between what the tests say and the prior, beyond which the tests win
WIDENING = 10.0  # of a prior that they contradict
LEAST_SIGMA = 0.005  # keeps σ off 0 for lives that are all the same


class Posterior(NamedTuple):
    values: dict[str, float]  # of the coefficients, ln σ and ln of the run's standard deviation
    covariance: pd.DataFrame
    runs_differ_more: bool  # than the standard deviation that they were given

    def share(self, name: str, prior: Normal) -> float:
        """How much of the prior's variance the tests have removed."""
        return float(np.clip(1 - self.covariance.at[name, name] / prior.sd**2, 0, 1))


@dataclass(frozen=True)
class Problem:
    sample: Sample
    runs: Runs
    stresses: dict[str, np.ndarray]  # each run's mean, so that nothing is learnt from their scatter inside it
    unseen: np.ndarray  # the variance of each run's ln N from stresses that the law leaves out
    free: list[str]


def informed_fit(sample: Sample, prior: Prior) -> InformedModel:
    law, scatter = sample.law, sample.scatter
    priors, free, held = _unknowns(sample, prior)
    require(
        np.isfinite(sample.lives.low).any() or set(free) <= set(priors),
        "Every device failed before the first inspection, so the life has no lower bound. Inspect sooner.",
    )
    doubts = find_doubts(law, sample.recorded, sample.lives.count, prior.evidence)
    problem = _problem(sample, free, doubts)
    start = sample.values | {name: normal.mean for name, normal in priors.items()} | {RUN: prior.ln_run.mean}
    if sample.sigma:
        start[SIGMA] = float(np.log(sample.sigma))
    found, widened = _tests_first(problem, start, priors)
    if found.runs_differ_more and len(problem.unseen) > 1:
        found = _posterior(problem, found.values, widened | {RUN: prior.ln_run})
        if widened.get(SIGMA) != priors.get(SIGMA) and not _contradicts(found, SIGMA, priors[SIGMA], 0):
            widened[SIGMA] = priors[SIGMA]  # σ had only stood in for what the runs differ by
            found = _posterior(problem, found.values, widened | {RUN: prior.ln_run})

    run = float(np.exp(max(found.values[RUN], prior.ln_run.mean)))
    covariance = found.covariance.reindex(index=[*free, SIGMA], columns=[*free, SIGMA], fill_value=0.0).to_numpy()
    described = {}
    for name, normal in priors.items():
        entry = {"mean": normal.mean, "sd": normal.sd, "from_tests": found.share(name, widened[name])}
        label = scatter.parameter if name == SIGMA else name
        described[label] = entry | {"overruled": widened[name] != normal, "own": label in prior.own}
    sigma = sample.sigma or float(np.exp(found.values[SIGMA]))
    counts = {"devices": int(sample.lives.count.sum()), "failures": sample.failures, "runs": len(problem.unseen)}
    for stress, doubt in doubts.items():  # past the tests, a slope is again as uncertain as it was before them
        name = carrier(law, stress)
        if name in priors and name not in prior.own:
            doubts[stress] = doubt._replace(sd=doubt.sd * np.sqrt(max(described[name]["from_tests"], 1e-8)))
    fit = InformedModel(
        law=WidenedLaw(law),
        values={name: found.values[name] for name in law.defaults},
        scatter=sigma,
        held=dict.fromkeys(sample.given, "fixed by the user") | dict.fromkeys(held, "not determined"),
        statistics=counts | {"sigma_ml": sigma, "shrink": 1.0},
        miner_error=prior.evidence.miner_error,
        priors=described,
        studies=prior.evidence.source,
        **with_doubts(free, covariance, run, doubts),
        **sample.model_fields(),
    )
    cautions = [*held.values(), *_cautions(fit, problem, prior), *_unseen(sample, doubts)]
    return replace(fit, cautions=tuple(dict.fromkeys(cautions)))


def _unknowns(sample: Sample, prior: Prior) -> tuple[dict[str, Normal], list[str], dict[str, str]]:
    """The priors that apply, the coefficients to fit, and why others are held.

    A coefficient without a prior is fitted only if the tests determine it, as in the plain fit.
    """
    law, level = sample.law, f"ln_{sample.law.scale}"
    acting = sample.acting(sample.open)
    priors = {name: prior.coefficients[name] for name in acting if name in prior.coefficients}
    free = [name for name in acting if name in priors or name == level]
    others, held = [name for name in acting if name not in free], {}
    if others:
        determined = determinable(sample, acting)
        for name in others:
            if name in determined.free and name not in law.curved:
                free.append(name)
            elif reason := determined.held.get(name, f"{name} has no prior, and is held at {sample.values[name]:g}."):
                held[name] = reason
    if not sample.sigma:
        priors[SIGMA] = prior.ln_sigma
    return priors, free, held


def _problem(sample: Sample, free: list[str], doubts: dict[str, Doubt]) -> Problem:
    """A run is the devices of one group at one condition."""
    groups = pd.factorize(sample.tests["group"])[0]
    conditions = find_conditions(sample.recorded, groups)
    _, firsts, numbers = np.unique(conditions * len(groups) + groups, return_index=True, return_inverse=True)
    columns = sample.recorded | sample.stresses
    means = {name: condition_means(column, numbers, sample.lives.count)[firsts] for name, column in columns.items()}
    unseen = np.zeros(len(firsts))
    for stress, doubt in doubts.items():
        if stress in sample.recorded:
            unseen += (doubt.sd * doubt.distance(stress, means[stress])) ** 2
    stresses = {name: means[name] for name in sample.stresses}
    return Problem(sample, Runs(sample.lives, sample.scatter, numbers), stresses, unseen, free)


def _posterior(problem: Problem, start: dict[str, float], priors: dict[str, Normal]) -> Posterior:
    """The mode of likelihood times prior, and the inverse of its curvature. σ and the run's sd vary with a prior."""
    law, runs, free = problem.sample.law, problem.runs, problem.free
    names = free + [name for name in (SIGMA, RUN) if name in priors]
    means = np.array([priors[name].mean if name in priors else 0.0 for name in names])
    precisions = np.array([priors[name].sd ** -2 if name in priors else 0.0 for name in names])
    origin, step = _first_guess(problem, start, names, means, precisions)
    level_is_open = any(name not in priors for name in free)

    def values_at(point: np.ndarray) -> dict[str, float]:
        return start | dict(zip(names, (origin + step @ point).tolist(), strict=True))

    def law_at(values: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
        coefficients = {name: values[name] for name in law.defaults}
        mu = law.log_life(problem.stresses, coefficients)
        return mu, law.slopes(problem.stresses, coefficients, free, mu)

    first_mu, first_slopes = law_at(values_at(np.zeros(len(names))))

    def log_posterior(point: np.ndarray) -> tuple[float, dict[str, float], np.ndarray]:
        values = values_at(point)
        if law.curved.isdisjoint(free):
            mu, slopes = first_mu + (step @ point)[: len(free)] @ first_slopes, first_slopes
        else:
            mu, slopes = law_at(values)
        sigma, run = np.exp([values[SIGMA], values[RUN]])
        variance = run**2 + problem.unseen
        value, by_mu, by_sigma, by_variance = runs.likelihood(mu, sigma, variance)
        if level_is_open:  # it is integrated out, as in restricted maximum likelihood: one failure says nothing of σ
            weights = runs.failures / (runs.failures * variance + sigma**2)
            value -= np.log(weights.sum()) / 2
            by_sigma += sigma**2 * np.sum(weights**2 / np.maximum(runs.failures, 1)) / weights.sum()
            by_variance = by_variance + weights**2 / (2 * weights.sum())
        wall = (LEAST_SIGMA / sigma) ** 2
        gradient = dict(zip(free, slopes @ by_mu, strict=True))
        gradient |= {SIGMA: by_sigma + wall, RUN: 2 * run**2 * by_variance.sum()}
        off = origin + step @ point - means
        return value - wall / 2 - precisions @ off**2 / 2, gradient, precisions * off

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            value, gradient, pull = log_posterior(point)
            return value, (np.array([gradient[name] for name in names]) - pull) @ step

    best = maximise(objective, len(names), rough=True)
    if best is None:
        raise InputError(
            f"The informed fit of {law.name} has no maximum. Fix the scatter, or give each coefficient a prior."
        )
    covariance = pd.DataFrame(step @ best.covariance @ step.T, index=names, columns=names)
    with np.errstate(all="ignore"):
        return Posterior(values_at(best.point), covariance, log_posterior(best.point)[1][RUN] > 0)


def _first_guess(
    problem: Problem, start: dict[str, float], names: list[str], means: np.ndarray, precisions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares on the runs' means: the start, and the matrix from standard errors to the unknowns."""
    law, runs, size = problem.sample.law, problem.runs, len(problem.free)
    origin = np.array([start[name] for name in names])
    sigma, spare = np.exp(start[SIGMA]), np.maximum(runs.failures - 1, 0).sum()
    information = precisions.copy()
    if SIGMA in names:
        sigma = np.sqrt((runs.squares + 2 * sigma**2) / (spare + 2))
        origin[size], information[size] = np.log(sigma), max(information[size] + 2 * spare, 1)
    if RUN in names:
        information[-1] += len(runs.failures) / 2
    coefficients = {name: start[name] for name in law.defaults}
    mu = law.log_life(problem.stresses, coefficients)
    slopes = law.slopes(problem.stresses, coefficients, problem.free, mu)
    if not (np.isfinite(mu).all() and np.isfinite(slopes).all()):
        raise InputError(f"{law.name} gives no positive life for some tests at the means of its prior.")
    variance = np.exp(2 * start[RUN]) + problem.unseen
    weights = np.sqrt(runs.failures / (runs.failures * variance + sigma**2))
    design = np.vstack([(slopes * weights).T, np.diag(np.sqrt(precisions[:size]))])
    misses = np.r_[weights * (runs.middle - mu), np.sqrt(precisions[:size]) * (means - origin)[:size]]
    step = np.zeros((len(names), len(names)))
    step[size:, size:] = np.diag(information[size:] ** -0.5)
    if size:
        rotation, triangle = np.linalg.qr(design)
        step[:size, :size] = np.linalg.inv(triangle)
        origin[:size] += step[:size, :size] @ rotation.T @ misses
    return origin, step


def _tests_first(
    problem: Problem, start: dict[str, float], priors: dict[str, Normal]
) -> tuple[Posterior, dict[str, Normal]]:
    """The posterior, and the priors once those that the tests contradict are widened.

    The coefficient that they have moved furthest is tried with a wide prior, and so on while they win; then σ.
    """
    found, widened = _posterior(problem, start, priors), dict(priors)
    for candidates in (set(priors) - {SIGMA}, set(priors) & {SIGMA}):
        while candidates:
            moves = {name: (found.values[name] - priors[name].mean) / priors[name].sd for name in sorted(candidates)}
            name = max(moves, key=lambda name: abs(moves[name]))
            expected = np.sqrt(found.share(name, priors[name]))  # the sd of that move, if the prior is right
            if name == SIGMA and moves[name] < CONFLICT * expected:  # a small σ wins anyway
                break
            if abs(moves[name]) < max(expected, 0.1):  # a low bar, as σ can grow and hide the conflict
                break
            wider = widened | {name: Normal(priors[name].mean, WIDENING * priors[name].sd)}
            try:
                trial = _posterior(problem, start, wider)
            except InputError:  # the tests have no maximum of their own, so they cannot contradict
                break
            if not _contradicts(trial, name, priors[name], problem.sample.law.signs.get(name, 0)):
                break
            found, widened = trial, wider
            candidates.remove(name)
    return found, widened


def _contradicts(tests: Posterior, name: str, prior: Normal, sign: int) -> bool:
    """Tests that hardly measure a coefficient cannot, and its wrong sign needs tests that say more than the prior."""
    value, error = tests.values[name], np.sqrt(tests.covariance.at[name, name])
    measured = error < (prior.sd if value * sign < 0 else 3 * prior.sd)
    return bool(measured and abs(value - prior.mean) > CONFLICT * np.hypot(error, prior.sd))


def _cautions(fit: InformedModel, problem: Problem, prior: Prior) -> list[str]:
    cautions, table = [], fit.coefficients
    for name, entry in fit.priors.items():
        if entry["overruled"]:
            whose = "your prior" if entry["own"] else "published studies"
            row = table.loc[name]
            text = (
                f"The tests contradict {whose}: {name} is {number(row['value'], 3)} here, against "
                f"{number(row['prior'], 3)} ± {number(row['prior_sd'], 2)}. The tests win, so check their stresses "
                "and that one failure mode acts."
            )
            if name in fit.values:
                span = np.ptp(fit.law.slopes(problem.stresses, fit.values, [name])) or 1.0
                cautions.append(sized(text, np.exp(min(abs(row["value"] - row["prior"]) * span, 700))))
            else:
                cautions.append(text)
    borrowed = [name for name, entry in fit.priors.items() if entry["from_tests"] < 0.5 and not entry["own"]]
    if borrowed:
        cautions.append(
            f"Published studies, more than these tests, set {', '.join(borrowed)}. "
            "They are of silicon modules with aluminium bond wires, and say almost nothing of SiC or GaN."
        )
    usual = prior.ln_sigma
    scatter = fit.priors.get(problem.sample.scatter.parameter)
    if scatter and not scatter["overruled"] and np.log(fit.scatter) > usual.mean + CONFLICT * usual.sd:
        cautions.append(
            f"The lives scatter {number(fit.scatter / np.exp(usual.mean), 2)} times as widely as the prior expects, on "
            "few failures. Check that an early one is no defect or other failure mode: every life rests on it."
        )
    if fit.run_error > 1.5 * np.exp(prior.ln_run.mean):
        text = f"The runs depart from {fit.name} more than published runs do. The intervals are wider for it."
        cautions.append(sized(text, np.exp(1.96 * fit.run_error)))
    return cautions + sign_cautions(fit)


def _unseen(sample: Sample, doubts: dict[str, Doubt]) -> list[str]:
    """Cautions for the stresses that the life ignores: not recorded, or left out by the law though they vary."""
    cautions = []
    for stress in sample.absent:
        if stress not in DESIGN:
            label = STRESSES[stress].label
            text = f"The tests record no {label} ({stress}), so each life is that at their {label}, whatever it was."
            cautions.append(sized_by_studies(text, stress))
    for stress, doubt in doubts.items():
        effect = 1.96 * doubt.sd * doubt.usual
        if effect > 0.1:
            text = (
                f"{sample.law.name} leaves out the {STRESSES[stress].label}, which varies in these tests and matters "
                "in published ones. The intervals are wider for it; cips08 would use it."
            )
            cautions.append(sized(text, np.exp(effect)))
    return cautions
