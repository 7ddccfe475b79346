"""Fit a lifetime law to power-cycling tests by maximum likelihood, and say what the tests cannot tell."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import lmfit
import numpy as np

from ..errors import InputError, require
from ..reading.tables import read_tests
from ..showing import sized
from ..stresses import Columns
from .bound import lower_bound
from .determinable import COLLINEAR, determinable, sign_cautions
from .evidence import Evidence
from .informed import informed_fit
from .labels import table_doubts
from .laws import Law
from .likelihood import Lives, log_likelihood, maximise
from .model import LifeModel
from .modes import fit_modes
from .prior import prior_for
from .sample import Sample
from .scatter import Scatter

_NO_SCATTER = (
    "The scatter cannot be estimated when the failures fall on the law itself, or within the same inspections: "
    "add devices, or fix {}."
)


class Estimate(NamedTuple):
    values: dict[str, float]
    sigma: float
    covariance: np.ndarray  # of the free coefficients and, last, of ln σ
    log_likelihood: float


def fit_lifetime(
    tests: Any,
    model: str | Callable[..., Any] = "cips08",
    distribution: str = "lognormal",
    fixed: Mapping[str, float] | None = None,
    prior: bool | Mapping[str, Any] | Evidence | None = False,
    by: str | None = None,
) -> LifeModel:
    """Fit a lifetime law to power-cycling tests, with their survivors, by maximum likelihood.

    A coefficient that the tests cannot determine stays at the law's default, or with ``prior`` is taken from published
    studies; the fit's ``cautions`` say so. Tests with no failure give lower bounds on life, and need ``prior`` or a
    fixed scatter.

    Args:
        tests: a table of tests, or anything that ``read_tests`` reads.
        model: "coffin_manson", "lesit", "norris_landzberg", "cips08", "scheuermann", or a function of your own.
        distribution: of the lives of like devices: "lognormal" or "weibull".
        fixed: coefficients to hold, such as {"alpha": -5}. The scatter is sigma, of ln N, or the Weibull shape.
        prior: True adds what published studies say of the exponents and the scatter (docs/evidence.md). A mapping such
            as {"alpha": (-5, 0.5)} gives means and standard deviations of your own in their place, and
            ``published_evidence(...)`` gives other studies.
        by: the column that names each failure's mode, such as "criterion". Each mode is then a competing risk.
    """
    tests = read_tests(tests)
    refit = partial(fit_lifetime, model=model, distribution=distribution, fixed=fixed, prior=prior)
    if by:
        return fit_modes(tests, by, refit)
    sample = Sample.of(tests, model, distribution, fixed)
    known = None if prior is False or prior is None else prior_for(sample.law, sample.scatter, prior)
    if not sample.failures:
        fit: LifeModel = lower_bound(sample, known)
    elif known:
        fit = informed_fit(sample, known)
    else:
        fit = _plain_fit(sample)
    cautions = (*tests.attrs.get("cautions", []), *fit.cautions, *table_doubts(tests))
    return replace(fit, cautions=cautions, refit=refit)


def _plain_fit(sample: Sample) -> LifeModel:
    law, scatter, failures = sample.law, sample.scatter, sample.failures
    free, held, kept, shaky = determinable(sample, sample.open)
    cautions = [text for text in held.values() if text]
    if not kept.all():
        open_ones = " or ".join(name for name in held if held[name]) or "the open coefficient"
        cautions.append(
            f"{sample.lives.count[~kept].sum():.0f} survivors were tested at a level of stress where none failed, and "
            f"are left out: this fit says nothing of that level. Fix {open_ones}, or give prior=True, to use them."
        )
    counted = "1 failure" if failures == 1 else f"{failures} failures"
    require(
        failures >= len(free) + (0 if sample.sigma else 1),
        f"{counted} cannot determine {', '.join(free)} and the scatter. Give prior=True to add what published tests "
        "say, or add failures, fix a coefficient, or choose a law with fewer, such as coffin_manson.",
    )
    lives, stresses = sample.lives.rows(kept), {name: column[kept] for name, column in sample.stresses.items()}
    found, fitted, remarks = _settled(sample, stresses, lives, free)
    cautions += remarks
    undetermined = [name for name in held if held[name]] + [name for name in free if name not in fitted]

    # Maximum likelihood takes no account of the fitted coefficients in its scatter. The intervals do, by this factor.
    # Complete lognormal data gets it in σ too, which makes that fit ordinary least squares.
    shrink = 1.0 if sample.sigma else 1 - len(fitted) / failures
    least_squares = scatter.name == "lognormal" and bool((lives.low == lives.high).all())
    if not least_squares and not sample.sigma and failures - len(fitted) < 5:
        cautions.append("With so few failures the intervals are only approximate, and can be far too wide.")
    devices = int(lives.count.sum())
    estimated = len(fitted) + (0 if sample.sigma else 1)
    aicc = np.nan  # without some of the rows it could not be compared
    if kept.all() and devices > estimated + 1:
        aicc = 2 * estimated * devices / (devices - estimated - 1) - 2 * found.log_likelihood
    fields = sample.model_fields(kept)
    if np.isnan(found.sigma):
        fields["anchor"] = 0.5
        cautions.append(_NO_SCATTER.format(scatter.parameter) + " Errors and intervals are not available.")
    slopes = dict(zip(fitted, law.slopes(stresses, found.values, fitted), strict=True))
    fit = LifeModel(
        law=law,
        values=found.values,
        scatter=found.sigma / np.sqrt(shrink) if least_squares else found.sigma,
        free=tuple(fitted),
        held=dict.fromkeys(sample.given, "fixed by the user") | dict.fromkeys(undetermined, "not determined"),
        covariance=found.covariance,
        statistics={
            "devices": devices,
            "failures": failures,
            "sigma_ml": found.sigma,
            "shrink": shrink,
            "log_likelihood": found.log_likelihood,
            "aicc": aicc,
            "inflation": _inflation(law, lives, slopes),
        },
        **fields,
    )
    return replace(fit, cautions=(*cautions, *_doubts(fit, slopes, shaky)))


def _settled(sample: Sample, stresses: Columns, lives: Lives, free: list[str]) -> tuple[Estimate, list[str], list[str]]:
    """The estimate once every loose coefficient is held, the coefficients that are still free, and the cautions."""
    law, values, cautions = sample.law, sample.values, []
    found = estimate(law, sample.scatter, stresses, lives, values, free, sample.sigma)
    while loose := _loose(law, free, found):
        fewer = [name for name in free if name != loose]
        simpler = estimate(law, sample.scatter, stresses, lives, values, fewer, sample.sigma)
        default_rejected = found and simpler and found.log_likelihood - simpler.log_likelihood > 1.92
        if default_rejected and loose not in law.signs:
            cautions.append(f"{loose} is poorly determined, yet the tests reject its default. Its interval is rough.")
            break
        free, found = fewer, simpler
        cautions.append(f"The tests do not pin down {loose}: it is held at {values[loose]:g}.")
    if found is None:
        raise InputError(
            f"The likelihood of {law.name} has no maximum. A coefficient has no bound if a whole level of its stress "
            "failed before the first inspection: fix it, or give prior=True. "
            + ("" if sample.sigma else _NO_SCATTER.format(sample.scatter.parameter))
        )
    return found, free, cautions


def _loose(law: Law, free: list[str], found: Estimate | None) -> str:
    """A coefficient that enters nonlinearly and that the tests leave open. No interval would be sound with it free."""
    for index, name in reversed(list(enumerate(free))):
        if name in law.curved and len(free) > 1:
            if found is None:
                return name
            value, error = found.values[name], np.sqrt(found.covariance[index, index])
            if error > abs(value) / 2 or value * law.signs.get(name, 0) < 0:
                return name
    return ""


def _inflation(law: Law, lives: Lives, slopes: Columns) -> dict[str, float]:
    """The variance inflation factor of each fitted coefficient but the scale."""
    names = [name for name in slopes if name != f"ln_{law.scale}"]
    if len(names) < 2:
        return dict.fromkeys(names, 1.0)
    spread = np.cov([slopes[name] for name in names], aweights=lives.count * lives.failed)
    errors = np.sqrt(np.diag(spread))
    if not errors.all():
        return {}
    factors = np.diag(np.linalg.pinv(spread / np.outer(errors, errors)))
    return dict(zip(names, factors.tolist(), strict=True))


def _doubts(fit: LifeModel, slopes: Columns, shaky: list[str]) -> list[str]:
    """Each is sized by what it does to the life when one stress alone moves across its tested range."""
    limits = dict(zip(fit.free, fit.coefficient_limits(fit.free), strict=True))
    with np.errstate(over="ignore"):
        leeway = {name: np.exp(np.ptp(limits[name]) / 2 * np.ptp(slopes[name])) for name in fit.free}
    doubts = []
    if tangled := {name: factor for name, factor in fit.statistics["inflation"].items() if factor > COLLINEAR}:
        factors = ", ".join(f"{name} {float(f'{factor:.2g}'):,.0f}" for name, factor in tangled.items())
        text = (
            f"The stresses are nearly collinear (variance inflation: {factors}). These coefficients hold only "
            "together, and only near the tested combinations."
        )
        doubts.append(sized(text, max(leeway[name] for name in tangled)))
    for name in fit.free:
        if name in shaky:
            text = (
                f"The conditions barely tell {name} from the terms before it, so these lean on the scatter of the "
                f"measured stresses. Fix {name}, or give prior=True."
            )
            doubts.append(sized(text, leeway[name]))
    doubts += sign_cautions(fit)
    for name, (low, high) in limits.items():
        if name in fit.law.signs and name not in fit.wrong_signs and low < 0 < high:
            text = f"The 95 % interval of {name} includes 0: these tests do not show that its stress matters."
            doubts.append(sized(text, leeway[name]))
    return doubts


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
