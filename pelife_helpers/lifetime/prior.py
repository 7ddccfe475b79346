"""The prior of one law: the pooled studies in that law's coefficients, with whatever the user lays over them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from ..errors import InputError, check_choice, check_number, require
from ..stresses import TEMPERATURES
from .evidence import ACTS_THROUGH, REFERENCE, Evidence, Normal, published_evidence, steepening
from .laws import LAWS, Law
from .scatter import Scatter

# For each law, the coefficient that carries each published quantity, and its size where that quantity is 1
_CIPS08 = {
    "alpha": ("beta1", 1.0),
    "ea_ev": ("beta2", 1 / BOLTZMANN_EV_PER_K),
    "heating": ("beta3", 1.0),
    "current": ("beta4", 1.0),
}
_LESIT = {"alpha": ("alpha", 1.0), "ea_ev": ("ea_ev", 1.0)}
CARRIERS = {
    "coffin_manson": {"alpha": ("alpha", 1.0)},
    "lesit": _LESIT,
    "scheuermann": _LESIT,
    "norris_landzberg": _LESIT | {"heating": ("m", -1.0)},
    "cips08": _CIPS08,
    "cips08_stitch": _CIPS08,
}


@dataclass(frozen=True)
class Prior:
    coefficients: dict[str, Normal]
    ln_sigma: Normal
    ln_run: Normal
    own: frozenset[str]  # what the user gave
    evidence: Evidence


def prior_for(law: Law, scatter: Scatter, given: Any) -> Prior:
    """``given`` is True, an ``Evidence``, or a mapping of (mean, standard deviation) to lay over the shipped one."""
    require(
        given is True or isinstance(given, Evidence | Mapping),
        f"prior must be True, False, published_evidence() or a mapping like {{'alpha': (-4, 0.5)}}, not {given!r}.",
    )
    evidence = given if isinstance(given, Evidence) else published_evidence()
    own = given if isinstance(given, Mapping) else {}
    coefficients = published_coefficients(law, evidence)
    run = evidence.needed("run")
    spreads = {
        scatter.parameter: published_scatter(scatter, evidence),
        "run": Normal(float(np.log(run.mean)), run.sd / run.mean),
    }
    for name, pair in own.items():
        check_choice(f"prior of {law.name}", name, [*law.defaults, *spreads])
        if name in spreads:
            mean, sd = _pair(name, pair, above=0)
            spreads[name] = Normal(float(np.log(mean if name == "run" else scatter.convert(mean))), sd / mean)
        elif pair is None:
            coefficients.pop(name, None)
        else:
            coefficients[name] = _pair(name, pair)
    return Prior(coefficients, spreads[scatter.parameter], spreads["run"], frozenset(own), evidence)


def published_scatter(scatter: Scatter, evidence: Evidence) -> Normal:
    """ln σ. The studies give the standard deviation of ln N, which is π σ / √6 under Weibull scatter."""
    mean, sd = evidence.needed("ln_sigma")
    if scatter.name == "weibull":
        mean -= float(np.log(np.pi / np.sqrt(6)))
    return Normal(mean, sd)


def published_coefficients(law: Law, evidence: Evidence) -> dict[str, Normal]:
    """The studies hold the mean temperature. A law with another gets the same slopes at the reference condition."""
    if law is not LAWS.get(law.name):  # the meaning of a user's coefficients is not known
        return {}
    height = next((TEMPERATURES[name] for name in law.stresses if name in TEMPERATURES), 0.5) - 0.5
    ratio = (1 + height * REFERENCE["swing_k"] / (REFERENCE["temp_mean_c"] + ZERO_CELSIUS_K)) ** 2
    found = {}
    for quantity, (name, size) in CARRIERS.get(law.name, {}).items():
        if pooled := evidence.pooled(quantity):
            mean, sd = pooled
            if quantity == "alpha":
                mean += 2 * height * steepening(evidence.mean("ea_ev"))
            if quantity == "ea_ev":
                size *= ratio
            found[name] = Normal(mean * size, sd * abs(size))
    return found


def carrier(law: Law, stress: str) -> str:
    """The coefficient that carries the published effect of a stress in this law, or ""."""
    for quantity, (name, _) in CARRIERS.get(law.name, {}).items():
        if stress in ACTS_THROUGH[quantity] and stress in law.stresses:
            return name
    return ""


def _pair(name: str, pair: Any, above: float | None = None) -> Normal:
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(f"The prior of {name} must be a mean and a standard deviation, not {pair!r}.")
    return Normal(
        check_number(f"The prior mean of {name}", pair[0], above=above),
        check_number(f"The prior standard deviation of {name} (to hold a value, use fixed)", pair[1], above=0),
    )
