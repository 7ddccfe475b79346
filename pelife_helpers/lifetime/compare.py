"""Does one supplier, lot or process last longer than another?

All devices share one law and one scatter, and each label has its own level: ln N = law(stresses) + ln ratio + σ z.
"""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..errors import InputError, check_choice, check_number, require
from ..reading.tables import read_tests
from ..showing import sized
from ..stresses import stress_columns
from .catalogue import CATALOGUE
from .fit import fit_lifetime
from .labels import MODE, UNNAMED, find_column, labels, table_doubts
from .likelihood import Lives, log_likelihood, maximise
from .model import LifeModel
from .scatter import Scatter, find_scatter

CONFOUNDED = 0.95  # the share of a label's variance that the stresses may explain


class _Linear(NamedTuple):
    """ln N = ``base`` + ``design`` @ coefficients + σ z."""

    lives: Lives
    base: np.ndarray
    design: np.ndarray
    kind: Scatter
    sigma: float  # where the search starts
    sigma_given: bool

    def rows(self, keep: np.ndarray) -> "_Linear":
        return self._replace(lives=self.lives.rows(keep), base=self.base[keep], design=self.design[keep])

    def solve(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The coefficients at the likelihood's maximum, their standard errors, and ln L."""
        weight, size = np.sqrt(self.lives.count * self.lives.failed), self.design.shape[1]
        weighted = self.design * weight[:, None]
        start = np.linalg.lstsq(weighted, weight * (self.lives.middle - self.base))[0]
        step = np.zeros((size + 1, size + (not self.sigma_given)))  # from scaled coordinates to coefficients and ln σ
        step[:size, :size] = self.sigma * np.linalg.pinv(np.linalg.qr(weighted, mode="r"))
        step[size, size:] = 1 / np.sqrt(2 * weight @ weight)

        def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
            shift = step @ point
            mu = self.base + self.design @ (start + shift[:size])
            with np.errstate(all="ignore"):
                value, by_mu, by_sigma = log_likelihood(self.lives, self.kind, mu, self.sigma * np.exp(shift[size]))
                return value, np.append(by_mu @ self.design, by_sigma) @ step

        best = maximise(objective, step.shape[1])
        if best is None:
            raise InputError("These lives show no scatter within a label, so none can be compared. Fix the scatter.")
        errors = np.sqrt(np.diag(step @ best.covariance @ step.T))
        return start + (step @ best.point)[:size], errors[:size], best.log_likelihood


def compare_lives(
    tests: Any,
    by: str,
    model: str | Callable[..., Any] = "cips08",
    distribution: str = "lognormal",
    fixed: Mapping[str, float] | None = None,
    reference: str | None = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """How many times as long the devices of each label last as those of a reference, at the same stresses.

    The table has a row for each other label, with ``ratio``, its interval ``low`` to ``high``, and the two-sided ``p``
    for a ratio of 1. Its ``attrs["cautions"]`` say what could mislead. Survivors count for what they show.

    Args:
        tests: a tests table, or anything that ``read_tests`` reads.
        by: the column of labels, such as "Supplier" or "Lot".
        model: the law that relates different conditions, as in ``fit_lifetime``. At one condition it has no effect.
        distribution: "lognormal" or "weibull".
        fixed: coefficients or the scatter to hold, such as {"beta1": -4.4}.
        reference: the label to compare with. By default the first in alphabetical order that has a failure.
        confidence: of the two-sided interval.
    """
    tests = read_tests(tests)
    confidence = check_number("confidence", confidence, above=0, below=1)
    column = find_column(tests, by)
    require(column != MODE, f'Failure modes compete for the same devices. Fit them with fit_lifetime(by="{MODE}").')
    named = labels(tests[column])
    require(UNNAMED not in set(named), f"Some devices have no {by}. Fill it in, or select rows with the option rows.")
    require(named.nunique() > 1, f"All devices have the same {by}, so there is nothing to compare.")
    require(tests["failed"].any(), "No device has failed, so no lives can be compared.")
    pooled = fit_lifetime(tests, model, distribution, fixed)
    require(pooled.has_interval, "These lives show no scatter, so none can be compared. Fix the scatter.")
    cautions = [*tests.attrs.get("cautions", []), *table_doubts(tests, compared=column)]
    used = ~pooled.extrapolated(tests).any(axis=1).to_numpy()
    if not used.all():
        cautions.append("Survivors at a level of stress where none failed are left out. Fix its exponent to use them.")
    rows, named = tests[used], named[used]
    failing = sorted(set(named[rows["failed"]]))
    reference = failing[0] if reference is None else str(reference)
    check_choice(f"reference (a {by} with a failure)", reference, failing)
    others = [label for label in failing if label != reference]

    linear = _linear(pooled, rows, np.array([named == label for label in others], float).reshape(-1, len(rows)).T)
    with_failures = named.isin(failing).to_numpy()
    fitted = linear.rows(with_failures)
    found = _ratios(fitted, others, by, confidence)
    for label in sorted(set(named) - set(failing)):
        own = (named == label).to_numpy()
        found[label] = _bound(linear.rows(with_failures | own), own[with_failures | own], confidence)
    require(found, f"Only one {by} was tested where devices failed. Fix the exponents to relate the conditions.")
    cautions += _unequal_stresses(fitted, rows[with_failures], others, by) + _unequal_laws(fitted, pooled, others, by)

    table = pd.DataFrame.from_dict(found, orient="index").rename_axis(by).sort_index()
    table.insert(4, "against", reference)
    table.insert(5, "failures", (rows["count"] * rows["failed"]).groupby(named).sum().astype(int))
    table.insert(6, "devices", rows["count"].groupby(named).sum().astype(int))
    table.attrs = {"source": tests.attrs["source"], "notes": [], "cautions": cautions}
    return table


def _linear(pooled: LifeModel, tests: pd.DataFrame, by_label: np.ndarray) -> _Linear:
    """The pooled law with its free coefficients as columns, and then a column for each label but the reference."""
    stresses = pooled.stresses(tests)
    base = pooled.log_life(stresses)
    slopes = pooled.law.slopes(stresses, pooled.values, pooled.free, base).T
    kind, given = find_scatter(pooled.distribution), not pooled.covariance[-1, -1]
    return _Linear(Lives.of(tests), base, np.hstack([slopes, by_label]), kind, pooled.scatter, given)


def _freedom(linear: _Linear) -> tuple[float, float]:
    """The number of failures, and what the coefficients leave of it: all, if the scatter is given."""
    failures = float(linear.lives.count @ linear.lives.failed)
    return failures, np.inf if linear.sigma_given else failures - linear.design.shape[1]


def _ratios(linear: _Linear, others: list[str], by: str, confidence: float) -> dict[str, dict[str, Any]]:
    """t intervals, with the variances raised as in the fit. For complete lognormal data they are least squares'."""
    failures, freedom = _freedom(linear)
    require(
        freedom > 0, f"{failures:g} failures are too few for a level of each {by} and the scatter. Fix the scatter."
    )
    design, first = linear.design[linear.lives.failed], linear.design.shape[1] - len(others)
    for index, label in enumerate(others, first):
        own, rest = design[:, index], np.delete(design, index, axis=1)
        without_stresses = np.column_stack([np.ones(len(own)), np.delete(design[:, first:], index - first, axis=1)])
        require(
            _unexplained(own, rest) > (1 - CONFOUNDED) * _unexplained(own, without_stresses),
            f"{by} {label} was tested at other conditions than the rest, so its effect cannot be told from that of "
            'the stresses. Give an exponent that you trust, as with model="coffin_manson", fixed={"alpha": -4.4}.',
        )
    values, errors, _ = linear.solve()
    if np.isfinite(freedom):
        errors = errors * np.sqrt(failures / freedom)
    reach = special.stdtrit(freedom, (1 + confidence) / 2)
    return {
        label: {
            "ratio": math.exp(value),
            "low": math.exp(value - reach * error),
            "high": math.exp(min(value + reach * error, 700)),
            "p": float(2 * special.stdtr(freedom, -abs(value) / error)),
            "note": "",
        }
        for label, value, error in zip(others, values[first:], errors[first:], strict=True)
    }


def _unexplained(values: np.ndarray, design: np.ndarray) -> float:
    return float(np.sum((values - design @ np.linalg.lstsq(design, values)[0]) ** 2))


def _t_of(drop: float, linear: _Linear) -> float:
    """The t that a drop of ln L from its maximum stands for. That is exact for complete lognormal data."""
    failures, freedom = _freedom(linear)
    drop = max(drop, 0.0)
    return math.sqrt(2 * drop if linear.sigma_given else freedom * math.expm1(min(2 * drop / failures, 700)))


def _bound(linear: _Linear, own: np.ndarray, confidence: float) -> dict[str, Any]:
    """A label with no failure has no ratio, only a lower limit: from the profile of the likelihood."""
    values, _, highest = linear.rows(~own).solve()
    freedom = _freedom(linear)[1]

    def t_at(log_ratio: float) -> float:
        return _t_of(highest - linear._replace(base=linear.base + log_ratio * own).solve()[2], linear)

    reach, low = special.stdtrit(freedom, (1 + confidence) / 2), 0.0
    start = float(np.max((linear.lives.low - linear.base - linear.design @ values)[own]))
    steps = start + linear.sigma * np.array([16, 4, 1, 0, -1, -2, -4, -8, -16, -32])
    for above, below in pairwise(steps):
        if t_at(below) > reach >= t_at(above):
            low = math.exp(optimize.brentq(lambda value: t_at(value) - reach, below, above, xtol=1e-6))
            break
    p = float(2 * special.stdtr(freedom, -t_at(0.0)))
    return {"ratio": np.nan, "low": low, "high": np.inf, "p": p, "note": "no failure yet: a lower limit only"}


def _unequal_stresses(linear: _Linear, tests: pd.DataFrame, others: list[str], by: str) -> list[str]:
    """What the ratios would move by if the stresses acted as in CIPS08, where the fit does not estimate that."""
    betas, stresses = CATALOGUE["bayerer_tmin"].values, stress_columns(tests)
    powers = {"swing_k": "beta1", "t_on_s": "beta3", "current_a": "beta4", "stitch_current_a": "beta4"}
    with np.errstate(all="ignore"):
        terms = [betas[beta] * np.log(stresses[name]) for name, beta in powers.items() if name in stresses]
    if "temp_min_c" in stresses:
        terms.append(betas["beta2"] / (stresses["temp_min_c"] + 273))
    typical = sum(term for term in terms if np.isfinite(term).all())
    shifts = np.linalg.lstsq(linear.design, typical - linear.base)[0][linear.design.shape[1] - len(others) :]
    factor = math.exp(np.abs(shifts).max(initial=0))
    if factor < 1.05:
        return []
    text = f"The stresses differ with {by}, and the effect of that is assumed, not fitted. CIPS08 gives it another."
    return [sized(text, factor)]


def _unequal_laws(linear: _Linear, pooled: LifeModel, others: list[str], by: str) -> list[str]:
    """A caution if a label needs its own exponent of the first stress, by the likelihood ratio at 5 %."""
    exponents = [index for index, name in enumerate(pooled.free) if name != f"ln_{pooled.law.scale}"]
    if not (exponents and others):
        return []
    slope, cautions, failed = linear.design[:, exponents[0]], [], linear.lives.failed
    for index, label in enumerate(others, len(pooled.free)):
        own = linear.design[:, index] * (slope - slope.mean())
        wider = linear._replace(design=np.column_stack([linear.design, own]))
        freedom = _freedom(wider)[1]
        if (
            freedom < 1
            or _unexplained(own[failed], linear.design[failed]) <= (1 - CONFOUNDED) * own[failed] @ own[failed]
        ):
            continue
        try:
            values, _, highest = wider.solve()
        except InputError:  # too few failures to tell
            continue
        if 2 * special.stdtr(freedom, -_t_of(highest - linear.solve()[2], wider)) < 0.05:
            text = f"{by} {label} has another {pooled.free[exponents[0]]}, so its ratio depends on the condition."
            cautions.append(sized(text, math.exp(np.abs(values[-1] * own).max())))
    return cautions
