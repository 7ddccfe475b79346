"""Tests in which nothing has failed: a lower bound on life, for an assumed scatter and assumed exponents."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..errors import InputError, check_number, require
from ..showing import sized
from ..stresses import DESIGN, STRESSES, is_constant
from ..text import number
from .determinable import sized_by_studies
from .model import LifeModel
from .prior import Prior, carrier
from .sample import Sample
from .scatter import Scatter, find_scatter
from .tested import condition_means

CONFIDENCE = 0.9  # one-sided, as a test to no failure is usually reported


@dataclass(frozen=True, eq=False, repr=False)
class LowerBound(LifeModel):
    """Every life of this model is a one-sided 90 % lower bound, and every damage an upper one."""

    kind: ClassVar[str] = "bound"

    def lives(
        self,
        conditions: Any,
        failure_probability: float | Sequence[float] | None = None,
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """A table of lower bounds on life, in cycles. ``cycles`` and ``low`` both hold the bound.

        Args:
            conditions: a table or dict of stresses, such as {"swing_k": [40, 60], "temp_min_c": 50, "t_on_s": 2}.
            failure_probability: one or several. By default 0.01, 0.1 and 0.5.
            confidence: of the one-sided bound.
        """
        confidence = check_number("confidence", confidence, above=0, below=1)
        survivors = np.array(self.statistics["ages"]), np.array(self.statistics["counts"])
        shift = _least_shift(find_scatter(self.distribution), self.scatter, *survivors, confidence)
        table = super().lives(conditions, failure_probability)
        bound = table["cycles"] * np.exp(shift)
        return table.assign(cycles=bound, low=bound, high=np.inf, kind=f"{100 * confidence:g} % lower bound")

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The bound on the scale, and the values that it assumes. None has an error."""
        return super().coefficients.replace({"status": {"given": "assumed"}})

    def _headline(self) -> str:
        return (
            f"None of {self.statistics['devices']} devices has failed, so {self.name} with {self.distribution} scatter "
            f"gives only {100 * CONFIDENCE:g} % lower bounds on life."
        )

    def _checked(self) -> None:
        survivors = np.array(self.statistics["ages"], float), np.array(self.statistics["counts"], float)
        if abs(_least_shift(find_scatter(self.distribution), self.scatter, *survivors, CONFIDENCE)) > 1e-6:
            raise ValueError("its bound is not that of its survivors")


def lower_bound(sample: Sample, prior: Prior | None) -> LowerBound:
    """The lowest level of the law at which all the devices would still survive in one test out of ten."""
    law, scatter, lives, level = sample.law, sample.scatter, sample.lives, f"ln_{sample.law.scale}"
    if not (sample.sigma or prior):
        example = {scatter.parameter: scatter.convert(0.25), carrier(law, "swing_k") or "alpha": -4}
        raise InputError(
            "No device has failed, so no law can be fitted. For a lower bound on life, give prior=True, or fix the "
            f"scatter and the swing's exponent, as in fixed={example}."
        )
    require(level in sample.open, f"No device has failed, and a lower bound needs a scale of {law.name} that is free.")
    sigma = sample.sigma or np.nan
    borrowed: dict[str, float] = {}
    if prior:
        sigma, borrowed = _cautious(sample, prior)
    values = sample.values | borrowed
    ages = lives.low - law.log_life(sample.stresses, values)
    require(np.isfinite(ages).any(), f"{law.name} gives no positive life for these tests, or none has any cycles.")
    aged = np.isfinite(ages)
    shift = _least_shift(scatter, sigma, ages[aged], lives.count[aged], CONFIDENCE)
    values[level] += shift / law.power
    unknown = [name for name in sample.acting(sample.open) if name not in borrowed]
    bound = LowerBound(
        law=law,
        values=values,
        scatter=sigma,
        held=dict.fromkeys(unknown, "not determined")
        | dict.fromkeys(sample.given, "fixed by the user")
        | dict.fromkeys(borrowed, "assumed from the prior")
        | {level: f"{100 * CONFIDENCE:g} % lower bound"},
        statistics={
            "devices": int(lives.count.sum()),
            "failures": 0,
            "ages": (ages[aged] - shift).tolist(),  # ln of each survivor's cycles over the law's life
            "counts": lives.count[aged].tolist(),
        },
        **sample.model_fields(),
    )
    return replace(bound, cautions=tuple(_cautions(bound, sample, list(borrowed))))


def _cautious(sample: Sample, prior: Prior) -> tuple[float, dict[str, float]]:
    """σ and the coefficients from a prior. Service is milder than a test and its early failures count, so σ is taken
    at the large end of its prior and the swing's exponent at the flat end, each at the bound's confidence."""
    reach, values = float(special.ndtri(CONFIDENCE)), {}
    for name in sample.acting(prior.coefficients):
        mean, sd = prior.coefficients[name]
        if name == carrier(sample.law, "swing_k"):
            values[name] = mean + reach * sd
        elif name != f"ln_{sample.law.scale}":
            values[name] = mean
    return sample.sigma or float(np.exp(prior.ln_sigma.mean + reach * prior.ln_sigma.sd)), values


def _least_shift(scatter: Scatter, sigma: float, ages: np.ndarray, counts: np.ndarray, confidence: float) -> float:
    """The shift of ln N at which all survive with the probability 1 - confidence."""

    def excess(shift: float) -> float:
        return float(counts @ scatter.log_surviving((ages - shift) / sigma) - np.log1p(-confidence))

    return float(optimize.brentq(excess, ages.max() - 10 * sigma, ages.max() + 80 * sigma))


def _cautions(bound: LowerBound, sample: Sample, borrowed: list[str]) -> list[str]:
    """The cautions of a bound. It is refused if its tests differ in a stress whose effect is not assumed."""
    scatter = sample.scatter
    cautions = [
        sized(
            f"No device has failed. Every life here is a {100 * CONFIDENCE:g} % lower bound, not an estimate, and "
            "every damage an upper bound. The true life may be far longer.",
            np.inf,
        )
    ]
    for stress, column in sample.stresses.items():
        if stress not in (*bound.needs, *sample.absent, *DESIGN) and "not determined" in bound.held.values():
            label = STRESSES[stress].label
            require(
                stress != "swing_k"
                or is_constant(stress, condition_means(column, sample.conditions, sample.lives.count)),
                "No device has failed, so the tests cannot tell what their different swings do. Fix the swing's "
                "exponent, or give prior=True.",
            )
            text = f"No effect of the {label} is assumed, so the bound holds only at that of the tests."
            cautions.append(sized_by_studies(text, stress))
    ages, counts = (np.array(bound.statistics[key]) for key in ("ages", "counts"))
    doubled = _least_shift(scatter, 2 * bound.scatter, ages, counts, CONFIDENCE)
    change = doubled + bound.scatter * scatter.quantile(0.01)
    assumed = [f"{name} = {number(bound.values[name], 3)}" for name in (*sample.given, *borrowed)]
    assumed.append(f"{scatter.parameter} = {number(scatter.convert(bound.scatter), 3)}")
    text = (
        f"The bound rests on values that these tests cannot check: {', '.join(assumed)}. Twice that scatter would "
        "change B1."
    )
    if carrier(sample.law, "swing_k") in borrowed:
        cautions.append(
            "The swing's exponent is taken flatter than is usual, which is safe only below the tested swing."
        )
    return [*cautions, sized(text, np.exp(change))]
