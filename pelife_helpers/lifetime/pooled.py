"""The law for a user with no tests: the level and the exponents of published studies, with the spread between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..errors import check_number
from ..showing import sized
from .evidence import EFFECTS, HEATING_S, LIMITS, REFERENCE, Evidence, published_evidence
from .informed_model import Doubt, InformedModel, WidenedLaw, with_doubts
from .laws import Array, Law, arrhenius
from .prior import published_scatter
from .scatter import find_scatter


def pooled(
    swing_k: Array,
    temp_mean_c: Array,
    t_on_s: Array,
    life: float = 1.0,
    alpha: float = 0.0,
    ea_ev: float = 0.0,
    heating: float = 0.0,
) -> Array:
    """N = life (ΔT / 60 K)^α exp(Ea / k (1 / Tm - 1 / 373.15 K)) (t_on / 1 s)^heating."""
    warmth = arrhenius(temp_mean_c, ea_ev) / arrhenius(REFERENCE["temp_mean_c"], ea_ev)
    return life * (swing_k / REFERENCE["swing_k"]) ** alpha * warmth * (t_on_s / REFERENCE["t_on_s"]) ** heating


LAW = WidenedLaw(Law(pooled, {"alpha": -1, "ea_ev": 1, "heating": -1}))


@dataclass(frozen=True, eq=False, repr=False)
class PooledLaw(InformedModel):
    """The median life of a product that was never tested. Its interval is where a new study would find that life."""

    spans: dict[str, list[float]] = field(default_factory=dict)  # of the studies that give a level

    kind: ClassVar[str] = "pooled"

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Each coefficient with the standard deviation and 95 % interval of a new study's, and the scatter."""
        table = super().coefficients[["value", "stderr", "low", "high", "status"]]
        return table.assign(status=table["status"].replace({"fitted": "pooled", "given": "assumed"}))

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each stress in the studies that give a level."""
        return {name: (low, high) for name, (low, high) in self.spans.items()}

    def _headline(self) -> str:
        return f"The pooled law, with {self.distribution} scatter, is the middle of published tests on other devices."

    @property
    def _heating_bounds(self) -> tuple[float, float]:
        return HEATING_S

    @classmethod
    def _law_from(cls, stored: Mapping[str, Any], base: Law | None) -> Law:
        return LAW


def pooled_law(
    distribution: str = "lognormal", scatter: float | None = None, evidence: Evidence | None = None
) -> PooledLaw:
    evidence, kind = evidence or published_evidence(), find_scatter(distribution)
    unknowns = {name: evidence.needed(name) for name in ("ln_life", *EFFECTS.values())}
    ln_sigma = published_scatter(kind, evidence)
    sigma = float(
        np.exp(ln_sigma.mean + ln_sigma.sd**2)
    )  # the root mean square over products, as this one's is unknown
    if scatter is not None:
        sigma = kind.convert(check_number("scatter", scatter, above=0))
    values = {name: normal.mean for name, normal in unknowns.items()}
    values["ln_life"] -= sigma * float(kind.quantile(0.5))  # from the median to the Weibull scale
    levels = evidence.studies.loc[evidence.estimates("ln_life").index]
    spans = {name: [float(levels[f"{name}_low"].min()), float(levels[f"{name}_high"].max())] for name in EFFECTS}
    doubts = {name: Doubt(unknowns[EFFECTS[name]].sd, *span) for name, span in spans.items()}
    covariance = np.diag([*(normal.sd**2 for normal in unknowns.values()), 0.0])
    level = (
        f"The pooled law rests on no test of your device. Its level is the middle of {len(levels)} published series, "
        "and products differ widely: a few tests of your own, fitted with prior=True, say far more."
    )
    small = (
        f"No study here has swings under {spans['swing_k'][0]:.0f} K. The pooled law carries its power on with no "
        "endurance limit, which may overstate the damage of ripple and other small cycles many times."
    )
    return PooledLaw(
        law=LAW,
        values=values,
        scatter=sigma,
        distribution=kind.name,
        anchor=float(np.exp(kind.log_failed(0.0))),
        source=evidence.source,
        cautions=(sized(level, np.exp(1.96 * unknowns["ln_life"].sd)), small, LIMITS),
        statistics={"sigma_ml": sigma, "shrink": 1.0},
        published="pooled",
        miner_error=evidence.miner_error,
        studies=evidence.source,
        spans=spans,
        **with_doubts(list(unknowns), covariance, evidence.needed("run").mean, doubts),
    )
