"""Fit a lifetime law to power-cycling tests by maximum likelihood, and say what the tests cannot tell."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import lmfit
import numpy as np

from ..errors import InputError, require
from ..reading.tables import read_tests
from ..stresses import STRESSES, TEMPERATURES, Columns, stress_columns
from .determinable import determinable
from .laws import Law, find_law
from .likelihood import Lives, log_likelihood, maximise
from .model import LifeModel
from .scatter import Scatter, find_scatter

_NO_SCATTER = (
    "The scatter cannot be estimated when the failures fall on the law itself, or within the same inspections: "
    "add devices, or fix {}."
)


class _Estimate(NamedTuple):
    values: dict[str, float]
    sigma: float
    covariance: np.ndarray  # of the free coefficients and, last, of ln σ
    log_likelihood: float


def fit_lifetime(
    tests: Any,
    model: str | Callable[..., Any] = "cips08",
    distribution: str = "lognormal",
    fixed: Mapping[str, float] | None = None,
) -> LifeModel:
    """Fit a law to a tests table (or to anything that ``read_tests`` reads).

    ``model`` names a law or is a function of your own. ``fixed`` holds coefficients at given values, and may include
    the scatter (``sigma``, or the Weibull ``shape``). A coefficient that the tests cannot determine is held at the
    law's default, and the fit's ``cautions`` say so.
    """
    tests = read_tests(tests)
    require(any(name in tests for name in STRESSES), f"{tests.attrs['source']['name']} lacks the column swing_k.")
    recorded = stress_columns(tests)
    law, scatter, lives = find_law(model, recorded), find_scatter(distribution), Lives.of(tests)
    require(fixed is None or isinstance(fixed, Mapping), "fixed must be a mapping such as {'alpha': -5}.")
    given = law.read_values(fixed or {}, also=(scatter.parameter,))
    sigma = scatter.convert(given.pop(scatter.parameter)) if scatter.parameter in given else None
    require(lives.failed.any(), "No device has failed, so no law can be fitted. The tests only bound the life.")
    recorded = _complete(recorded, law, given, tests)
    absent = {name: STRESSES[name].stand_in for name in law.stresses if name not in recorded}
    stresses = {name: recorded.get(name, np.full(len(tests), absent.get(name))) for name in law.stresses}
    values = law.defaults | given
    free, held, kept = determinable(law, stresses, absent, lives, values, [key for key in values if key not in given])
    cautions = [text for text in held.values() if text]
    if not kept.all():
        open_ones = " or ".join(name for name in held if held[name]) or "the open coefficient"
        cautions.append(
            f"{lives.count[~kept].sum():.0f} survivors were tested at a level of stress where none failed, and are "
            f"left out: this fit says nothing of that level. Fix {open_ones} to use them."
        )
    devices, failures = int(lives.count[kept].sum()), int(lives.count[lives.failed].sum())
    lives, stresses = lives.rows(kept), {name: column[kept] for name, column in stresses.items()}
    require(
        failures > len(free) - (sigma is not None),
        f"{failures} failure{'s' * (failures != 1)} cannot determine {', '.join(free)} and the scatter. "
        "Add failures, fix a coefficient, or choose a law with fewer, such as coffin_manson.",
    )
    found = _estimate(law, scatter, stresses, lives, values, free, sigma)
    while loose := _loose(law, free, found):
        fewer = [name for name in free if name != loose]
        simpler = _estimate(law, scatter, stresses, lives, values, fewer, sigma)
        if found and simpler and loose not in law.signs and found.log_likelihood - simpler.log_likelihood > 1.92:
            cautions.append(f"{loose} is poorly determined, yet the tests reject its default. Its interval is rough.")
            break
        free, found, held[loose] = (
            fewer,
            simpler,
            f"The tests do not pin down {loose}: it is held at {values[loose]:g}.",
        )
        cautions.append(held[loose])
    if found is None:
        raise InputError(
            f"The likelihood of {law.name} has no maximum. A coefficient has no bound if a whole level of its stress "
            f"failed before the first inspection: fix it. {'' if sigma else _NO_SCATTER.format(scatter.parameter)}"
        )
    if np.isnan(found.sigma):
        cautions.append(_NO_SCATTER.format(scatter.parameter) + " Errors and intervals are not available.")

    # Maximum likelihood takes no account of the fitted coefficients in its scatter. The intervals do, by this factor.
    # Complete lognormal data gets it in σ too, which makes that fit ordinary least squares.
    shrink = 1.0 if sigma else 1 - len(free) / failures
    plain = scatter.name == "lognormal" and bool((lives.low == lives.high).all())
    estimated = len(free) + (sigma is None)
    spare = (devices - estimated - 1) * kept.all()  # no AICc without some rows, as it could not be compared
    if not plain and sigma is None and failures - len(free) < 5:
        cautions.append("With so few failures the intervals are only approximate, and can be far too wide.")
    fit = LifeModel(
        law=law,
        values=found.values,
        scatter=found.sigma / np.sqrt(shrink) if plain else found.sigma,
        distribution=scatter.name,
        anchor=0.5 if np.isnan(found.sigma) else float(np.exp(scatter.log_failed(0.0))),
        source=dict(tests.attrs["source"]),
        absent=absent,
        tested=_tested(law, {name: column[kept] for name, column in recorded.items()}),
        free=tuple(free),
        held=dict.fromkeys(given, "fixed by the user") | {name: "not determined" for name in held if held[name]},
        covariance=found.covariance,
        statistics={
            "devices": devices,
            "failures": failures,
            "sigma_ml": found.sigma,
            "shrink": shrink,
            "log_likelihood": found.log_likelihood,
            "aicc": 2 * estimated * devices / spare - 2 * found.log_likelihood if spare > 0 else np.nan,
            "inflation": _inflation(law, stresses, lives, found.values, free),
        },
    )
    return replace(fit, cautions=(*cautions, *_doubts(fit)))


def _complete(recorded: Columns, law: Law, given: Mapping[str, float], tests: Any) -> Columns:
    """The stresses that every device has. One that the law needs must not be missing for some of them."""
    for name in law.stresses:
        if name in recorded and 0 < np.isnan(recorded[name]).sum() < len(tests):
            device = tests["device"].to_numpy()[np.isnan(recorded[name])][0]
            raise InputError(
                f"{law.name} needs {name}, which device {device} lacks. Fill it in, or choose another law."
            )
    complete = {name: column for name, column in recorded.items() if not np.isnan(column).any()}
    for name in set(law.stresses) - set(complete):
        require(
            law.responds_to(name, law.defaults) or not law.responds_to(name, law.defaults | dict(given)),
            f"A coefficient of {name} is fixed, but the tests have no column {name}. Add it, or name it with columns=.",
        )
    return complete


def _estimate(
    law: Law,
    scatter: Scatter,
    stresses: Columns,
    lives: Lives,
    values: dict[str, float],
    free: list[str],
    known_sigma: float | None,
) -> _Estimate | None:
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
        return _Estimate(values, np.nan, np.full((size + 1, size + 1), np.nan), np.nan)
    step = np.zeros((size + 1, size + (known_sigma is None)))  # from the coordinates to the coefficients and ln σ
    try:
        step[:size, :size] = sigma * np.linalg.inv(np.linalg.qr((slopes * weight).T, mode="r")) if size else 0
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

    best = maximise(objective, step.shape[1])
    if best is None:
        return None
    shift, covariance = step @ best.point, step @ best.covariance @ step.T
    if covariance[size, size] > 9:  # the likelihood is flat as σ goes to 0
        return None
    return _Estimate(moved(shift), float(sigma * np.exp(shift[size])), covariance, best.log_likelihood)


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


def _loose(law: Law, free: list[str], found: _Estimate | None) -> str:
    """A coefficient that enters nonlinearly and that the tests leave open. No interval would be sound with it free."""
    for index, name in reversed(list(enumerate(free))):
        if name in law.curved and len(free) > 1:
            if found is None:
                return name
            value, error = found.values[name], np.sqrt(found.covariance[index, index])
            if error > abs(value) / 2 or value * law.signs.get(name, 0) < 0:
                return name
    return ""


def _tested(law: Law, recorded: Columns) -> Columns:
    """The distinct tested conditions. Of the temperatures, the law's own is kept, or else the one held most steady."""
    temperatures = [name for name in TEMPERATURES if name in recorded]
    steadiest = sorted(temperatures, key=lambda name: np.ptp(recorded[name]))[:1]
    chosen = [name for name in temperatures if name in law.stresses] or steadiest
    names = [name for name in recorded if name in (*chosen, *law.stresses) or name not in (*TEMPERATURES, "duration_s")]
    rows: Any = np.unique(np.array([recorded[name] for name in names]), axis=1) if names else []
    return dict(zip(names, rows, strict=True))


def _inflation(
    law: Law, stresses: Columns, lives: Lives, values: dict[str, float], free: list[str]
) -> dict[str, float]:
    """The variance inflation factor of each fitted coefficient but the scale."""
    names = [name for name in free if name != f"ln_{law.scale}"]
    if len(names) < 2:
        return dict.fromkeys(names, 1.0)
    spread = np.cov(law.slopes(stresses, values, names), aweights=lives.count * lives.failed)
    errors = np.sqrt(np.diag(spread))
    if not errors.all():
        return {}
    factors = np.diag(np.linalg.pinv(spread / np.outer(errors, errors)))
    return dict(zip(names, factors.tolist(), strict=True))


def _doubts(fit: LifeModel) -> list[str]:
    doubts = []
    if tangled := {name: factor for name, factor in fit.statistics["inflation"].items() if factor > 10}:
        factors = ", ".join(f"{name} {float(f'{factor:.2g}'):,.0f}" for name, factor in tangled.items())
        doubts.append(
            f"The stresses are nearly collinear (variance inflation: {factors}). These coefficients hold only "
            "together, and only near the tested combinations."
        )
    for name in fit.wrong_signs:
        doubts.append(f"{name} = {fit.values[name]:.3g} has the wrong physical sign: harsher would last longer.")
    signed = [name for name in fit.free if name in fit.law.signs and name not in fit.wrong_signs]
    for name, (low, high) in zip(signed, fit.coefficient_limits(signed), strict=True):
        if low < 0 < high:
            doubts.append(f"The 95 % interval of {name} includes 0: these tests do not show that its stress matters.")
    return doubts
