"""The maximum-likelihood estimate of a law's free coefficients and of the scatter."""

from typing import NamedTuple

import lmfit
import numpy as np

from ..stresses import Columns
from .laws import Law
from .likelihood import Lives, log_likelihood, maximise
from .scatter import Scatter


class Estimate(NamedTuple):
    values: dict[str, float]
    sigma: float
    covariance: np.ndarray  # of the free coefficients and, last, of ln σ
    log_likelihood: float


def estimate(
    law: Law,
    scatter: Scatter,
    stresses: Columns,
    lives: Lives,
    values: dict[str, float],
    free: list[str],
    known_sigma: float | None,
) -> Estimate | None:
    """Least squares on the failures, then the likelihood in coordinates that this start has centred and scaled."""
    weight, size = np.sqrt(lives.count * lives.failed), len(free)
    values = _least_squares(law, stresses, lives, weight, values, free)
    start, slopes = law.log_life(stresses, values), law.slopes(stresses, values, free)
    if not (np.isfinite(start).all() and np.isfinite(slopes).all()):
        return None
    miss, failures = lives.middle - start, float(weight @ weight)
    spans = np.minimum(lives.high - lives.low, 2)[lives.failed]
    sigma = known_sigma or max(np.sqrt(weight**2 @ miss**2 / failures), miss.max() / 5, spans.mean() / 4)
    if sigma < 1e-7:
        return Estimate(values, np.nan, np.full((size + 1, size + 1), np.nan), np.nan)
    coordinates = size if known_sigma else size + 1
    step = np.zeros((size + 1, coordinates))  # from the coordinates to the coefficients and ln σ
    try:
        if size:
            step[:size, :size] = sigma * np.linalg.inv(np.linalg.qr((slopes * weight).T, mode="r"))
    except np.linalg.LinAlgError:
        return None
    step[size, size:] = 1 / np.sqrt(2 * failures)
    curved = not law.curved.isdisjoint(free)

    def moved(shift: np.ndarray) -> dict[str, float]:
        return values | {name: float(values[name] + change) for name, change in zip(free, shift, strict=False)}

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        shift = step @ point
        mu = law.log_life(stresses, moved(shift)) if curved else start + shift[:size] @ slopes
        with np.errstate(all="ignore"):
            value, by_mu, by_sigma = log_likelihood(lives, scatter, mu, sigma * np.exp(shift[size]))
            local = law.slopes(stresses, moved(shift), free, mu) if curved else slopes
            return value, np.append(local @ by_mu, by_sigma) @ step

    best = maximise(objective, coordinates)
    if best is None:
        return None
    shift, covariance = step @ best.point, step @ best.covariance @ step.T
    if covariance[size, size] > 9:  # the likelihood is flat as σ goes to 0
        return None
    return Estimate(moved(shift), float(sigma * np.exp(shift[size])), covariance, best.log_likelihood)


def _least_squares(
    law: Law, stresses: Columns, lives: Lives, weight: np.ndarray, values: dict[str, float], free: list[str]
) -> dict[str, float]:
    """A straight line in log space, refined by lmfit where the law is not linear in its coefficients."""
    middle = np.where(lives.failed, lives.middle, 0.0)
    straight = [name for name in free if name not in law.curved]
    for _ in range(2 if straight else 0):  # the second pass removes the rounding of the first
        base = law.log_life(stresses, values)
        design = (law.slopes(stresses, values, straight, base) * weight).T
        if not np.isfinite(design).all():
            return values
        norms = np.linalg.norm(design, axis=0)
        change = np.linalg.lstsq(design / norms, weight * (middle - base))[0] / norms
        values = values | {name: float(values[name] + item) for name, item in zip(straight, change, strict=True)}
    if len(straight) == len(free) or len(weight) < len(free):
        return values

    def residual(parameters: lmfit.Parameters) -> np.ndarray:
        miss = middle - law.log_life(stresses, values | dict(zip(free, parameters.valuesdict().values(), strict=True)))
        return weight * np.nan_to_num(miss, nan=1e3, posinf=1e3, neginf=-1e3)

    start = lmfit.create_params(**{f"c{i}": values[name] for i, name in enumerate(free)})
    with np.errstate(all="ignore"):
        best = lmfit.minimize(residual, start, max_nfev=600, xtol=1e-12, ftol=1e-12).params
    return values | {name: float(item.value) for name, item in zip(free, best.values(), strict=True)}
