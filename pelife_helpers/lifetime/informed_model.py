"""A model that draws on published studies. Its life is its law's; its interval also holds the doubts about that law."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..showing import View
from ..stresses import TEMPERATURES, Columns, is_constant
from ..text import number
from .evidence import ACTS_THROUGH, HEATING_S, REFERENCE, Evidence, term
from .intervals import NormalUncertainty
from .laws import Law
from .model import LifeModel
from .scatter import find_scatter


class Doubt(NamedTuple):
    """Outside ``low`` to ``high``, the slope of ln N along a stress may differ from the law's by ``sd``."""

    sd: float
    low: float
    high: float
    usual: float = 0.0  # the distance to take where a condition does not give the stress

    def distance(self, stress: str, values: Any) -> Any:
        if stress == "t_on_s":
            values = np.clip(values, min(HEATING_S[0], self.low), max(HEATING_S[1], self.high))
        beyond = term(stress, values) - term(stress, np.clip(values, self.low, self.high))
        return np.nan_to_num(beyond, nan=self.usual, posinf=0, neginf=0)


def find_doubts(law: Law, recorded: Columns, weights: np.ndarray, evidence: Evidence) -> dict[str, Doubt]:
    """Past the tests, a slope may differ as it does between studies. A stress that the law does not see may have its
    whole published effect, from the centre of the tests or, if they do not record it, from that of a usual test."""
    doubts = {}
    for quantity, stresses in ACTS_THROUGH.items():
        effect, stress = evidence.pooled(quantity), stresses[0]
        seen = next((name for name in stresses if name in law.stresses and name in recorded), None)
        if effect and seen:
            doubts[seen] = Doubt(effect.sd, float(recorded[seen].min()), float(recorded[seen].max()))
        elif effect and stress in REFERENCE:
            values = recorded.get(stress, np.full(len(weights), REFERENCE[stress]))
            if stress in TEMPERATURES:
                centre = float(np.average(values, weights=weights))
            else:
                values = np.clip(values, *HEATING_S) if stress == "t_on_s" else values
                centre = float(np.exp(np.average(np.log(values), weights=weights)))
            usual = np.sqrt(np.average((term(stress, values) - term(stress, centre)) ** 2, weights=weights))
            doubts[stress] = Doubt(float(np.hypot(*effect)), centre, centre, float(usual))
    return doubts


def with_doubts(free: list[str], covariance: np.ndarray, run: float, doubts: dict[str, Doubt]) -> dict[str, Any]:
    """The fields of a model whose fitted coefficients and ln σ have this covariance. Each doubt, and the shift of a
    new run, joins them as an independent unknown with the value 0."""
    whole = linalg.block_diag(covariance, np.diag([run**2, *(doubt.sd**2 for doubt in doubts.values())]))
    order = np.r_[: len(free), len(free) + 1 : len(whole), len(free)]  # ln σ stays last
    return {
        "free": (*free, "run", *(f"form {stress}" for stress in doubts)),
        "covariance": whole[np.ix_(order, order)],
        "doubts": {stress: list(doubt) for stress, doubt in doubts.items()},
    }


class WidenedLaw(Law):
    """A law that also gives the derivatives of ln N by the doubts, which come in with its stresses."""

    def __init__(self, base: Law) -> None:
        vars(self).update(vars(base))
        self.base = base

    def slopes(self, stresses: Mapping[str, Any], values: Mapping[str, float], names: Any, base: Any = None) -> Any:
        base = self.log_life(stresses, values) if base is None else base
        rows = np.ones((len(names), *np.shape(base)))  # which the shift of a run keeps
        for row, name in enumerate(names):
            if name in self.defaults:
                rows[row] = self.base.slopes(stresses, values, [name], base)[0]
            elif name != "run":
                rows[row] = stresses.get(name, 0.0)
        return rows


@dataclass(frozen=True, eq=False, repr=False)
class InformedModel(LifeModel):
    """A fit to tests with a prior. Its ``coefficients`` say how much of each came from the tests."""

    priors: dict[str, dict[str, Any]] = field(default_factory=dict)  # mean, sd (of ln σ), from_tests, overruled, own
    doubts: dict[str, list[float]] = field(default_factory=dict)  # a ``Doubt`` for each stress
    studies: dict[str, str] = field(default_factory=dict)  # the source of the prior

    kind: ClassVar[str] = "informed"

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Value, standard error and 95 % interval of each coefficient and of the scatter, beside its prior.

        ``from_tests`` is the share of the prior's variance that the tests removed, and ``from_prior`` the rest.
        """
        kind, rows = find_scatter(self.distribution), {}
        errors = dict(zip((*self.free, kind.parameter), np.sqrt(np.diag(self.covariance)), strict=True))
        reach = special.ndtri([0.025, 0.975])
        for name, value in (self.values | {kind.parameter: kind.convert(self.scatter)}).items():
            error, prior = errors.get(name), self.priors.get(name, {})
            if not error:
                if name in self.held or name == kind.parameter:
                    rows[name] = {"value": value, "status": self.held.get(name, "given")}
                continue
            mean, sd, (low, high) = prior.get("mean", np.nan), prior.get("sd", np.nan), value + error * reach
            if name == kind.parameter:  # it is fitted as its logarithm
                mean, (low, high) = kind.convert(np.exp(mean)), value * np.exp(error * reach)
                sd, error = sd * mean, error * value
            share = prior.get("from_tests", 1.0)
            status = _status(share, prior.get("overruled", False))
            rows[name] = {"value": value, "stderr": error, "low": low, "high": high, "status": status, "prior": mean}
            rows[name] |= {"prior_sd": sd, "from_tests": round(share, 2), "from_prior": round(1 - share, 2)}
        columns = ["value", "stderr", "low", "high", "status", "prior", "prior_sd", "from_tests", "from_prior"]
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="coefficient"), columns)

    @property
    def run_error(self) -> float:
        """The standard deviation of the shift of ln N that the devices of a run share."""
        return float(np.sqrt(np.diag(self.covariance)[self.free.index("run")]))

    @property
    def base_law(self) -> Law:
        return getattr(self.law, "base", self.law)

    def arguments(self, found: Mapping[str, Any], hold: bool = True) -> dict[str, Any]:
        """A stress that the tests held constant need not be given. The distance of each doubt is added."""
        as_tested = {}
        for name in set(self.needs).intersection(self.tested).difference(found):
            if is_constant(name, self.tested[name]):
                as_tested[name] = float(np.median(self.tested[name]))
        stresses = super().arguments({**found, **as_tested}, hold)
        for stress, stored in self.doubts.items():
            doubt = Doubt(*stored)
            with np.errstate(invalid="ignore"):
                distance = doubt.distance(stress, found[stress]) if stress in found else doubt.usual
            stresses[f"form {stress}"] = distance
        return stresses

    def _headline(self) -> str:
        own = [name for name, entry in self.priors.items() if entry["own"]]
        prior = "a prior from published studies"
        if own:
            prior = f"your prior for {', '.join(own)} and published studies for the rest"
        return f"{super()._headline().removesuffix('.')}, with {prior}."

    def _view(self) -> View:
        view = super()._view()
        note = (
            f"The interval of a life also holds what a whole run shares (a standard deviation of "
            f"{number(self.run_error, 2)} in ln N), and widens beyond the tested stresses."
        )
        sources = view.sources if self.studies == self.source else [*view.sources, self.studies]
        return replace(view, notes=[*view.notes, note], sources=sources)

    @property
    def _uncertainty(self) -> Any:
        return NormalUncertainty(self.covariance, self.scatter)

    @property
    def _heating_bounds(self) -> tuple[float, float]:
        """The published exponent holds within these, and the tests may reach further."""
        if not self._is_power_of_heating or "t_on_s" not in self.ranges:
            return super()._heating_bounds
        shortest, longest = self.ranges["t_on_s"]
        return min(HEATING_S[0], shortest), max(HEATING_S[1], longest)

    @classmethod
    def _law_from(cls, stored: Mapping[str, Any], base: Law | None) -> Law | None:
        return base and WidenedLaw(base)

    def _checked(self) -> None:
        doubted = [name for name in self.free if name not in self.values]
        if doubted != ["run", *(f"form {stress}" for stress in self.doubts)]:
            raise ValueError("its unknowns are not those of its doubts")
        if not all(np.isfinite(Doubt(*doubt)).all() for doubt in self.doubts.values()) or not self.scatter > 0:
            raise ValueError("its doubts or its scatter are no numbers")
        self.draws(1)


def _status(from_tests: float, overruled: bool) -> str:
    if overruled:
        return "fitted, against the prior"
    if from_tests >= 0.5:
        return "fitted"
    return "mostly prior" if from_tests >= 0.005 else "prior"
