"""Models that need no tests: a law of the catalogue, the pooled law, or one whose coefficients the user knows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..errors import check_choice, check_number, require
from ..showing import sized
from ..stresses import DESIGN, STRESSES, TEMPERATURES
from .catalogue import CATALOGUE
from .evidence import EFFECTS, HEATING_S, LIMITS, REFERENCE, Evidence, published_evidence
from .informed_model import Doubt, InformedModel, WidenedLaw, with_doubts
from .laws import LAWS, Array, Law, arrhenius
from .model import LifeModel
from .prior import published_scatter
from .scatter import find_scatter
from .tested import Ranges


@dataclass(frozen=True, eq=False, repr=False)
class GivenLaw(LifeModel):
    """A law whose coefficients, and the ranges that they hold in, the user states."""

    stated_ranges: dict[str, Any] = field(default_factory=dict)

    kind: ClassVar[str] = "given"

    @cached_property
    def ranges(self) -> Ranges:
        return _read_ranges(self.stated_ranges)


def published_law(
    name: str, scatter: float | None = None, distribution: str = "lognormal", **given: float
) -> LifeModel:
    """A law of the catalogue, which docs/laws.md lists.

    Args:
        name: such as "held_lesit", "bayerer_tmin" or "semikron_igbt". "pooled" is the middle of published tests, with
            their scatter and an interval that holds the spread between them (docs/evidence.md).
        scatter: σ of ln N, or the Weibull shape. Without it the law gives one life and nothing around it.
        distribution: "lognormal" or "weibull".
        given: what the law needs of the device (voltage_v in V, wire_diameter_um in µm, bond_aspect_ratio), and the
            scale k where the source has none.
    """
    check_choice("catalogue law", name, [*CATALOGUE, "pooled"])
    if name == "pooled":
        require(not given, f"The pooled law takes no {', '.join(given)}.")
        return pooled_law(distribution, scatter)
    entry, law = CATALOGUE[name], CATALOGUE[name].law
    unpublished = [] if law.scale in entry.values else [law.scale]
    for key in given:
        check_choice(f"setting of {name}", key, [*unpublished, *(item for item in law.stresses if item in DESIGN)])
    require(
        set(unpublished) <= set(given), f"The scale {law.scale} of {name} is not published. Give it as {law.scale}=..."
    )
    scale = {key: given.pop(key) for key in unpublished}
    model = LifeModel(
        law=law,
        values=law.defaults | law.read_values(entry.values | scale),
        scatter=given_scatter(scatter, distribution),
        distribution=find_scatter(distribution).name,
        anchor=entry.failure_probability or 0.5,
        source={"name": entry.source, "sha256": "", "kind": "transcribed"},
        published=name,
        design={key: check_number(key, value, above=0) for key, value in given.items()},
    )
    cautions = [f"{name} belongs to one technology, and says little of another. It takes the {entry.convention}."]
    if entry.failure_probability is None:
        cautions.append(f"The source of {name} states no failure probability. Its life is taken as the median.")
    return replace(model, cautions=(*cautions, *unfitted_cautions(model)))


def own_law(
    model: str | Callable[..., Any],
    coefficients: Mapping[str, float] | None = None,
    failure_probability: float | None = None,
    scatter: float | None = None,
    distribution: str = "lognormal",
    ranges: Mapping[str, Any] | None = None,
) -> LifeModel:
    """A law whose coefficients you know, with no fit. It goes wherever a fit goes.

    Args:
        model: the name of a law, such as "lesit", or a function of your own that gives cycles to failure.
        coefficients: such as {"a": 640, "alpha": -5, "ea_ev": 0.8}. The others keep their defaults, which in a named
            law drop their terms.
        failure_probability: the share of devices that has failed at the law's life. None takes it as the median.
        scatter: σ of ln N, or the Weibull shape. Without it the law gives one life and nothing around it.
        distribution: "lognormal" or "weibull".
        ranges: where the law holds, such as {"swing_k": (30, 80)}. Anything else is marked as extrapolated.
    """
    require(isinstance(coefficients or {}, Mapping), "coefficients must be a mapping such as {'a': 640, 'alpha': -5}.")
    if callable(model):
        law = Law(model)
    else:
        check_choice("model", model, LAWS)
        law = LAWS[model]
    given = law.read_values(coefficients or {})
    if not callable(model):
        require(f"ln_{law.scale}" in given, f"Give the scale {law.scale} of {law.name} among the coefficients.")
    values = law.defaults | given
    found = GivenLaw(
        law=law,
        values=values,
        scatter=given_scatter(scatter, distribution),
        distribution=find_scatter(distribution).name,
        anchor=given_probability(failure_probability),
        source={"name": f"the given coefficients of {law.name}", "sha256": "", "kind": "user"},
        held={name: "given" for name in values if callable(model) or values[name]},
        stated_ranges=_read_ranges(ranges or {}),
    )
    require(found.needs, f"With these coefficients {law.name} depends on no stress. Give the exponent of the swing.")
    cautions = [
        sized(f"{name} = {values[name]:.3g} has the wrong physical sign: harsher would last longer.", np.inf)
        for name in found.wrong_signs
    ]
    if failure_probability is None:
        cautions.append(f"No failure_probability is given for {law.name}. Its life is taken as the median.")
    return replace(found, cautions=(*cautions, *unfitted_cautions(found)))


def _read_ranges(given: Any) -> Ranges:
    require(isinstance(given, Mapping), "ranges must be a mapping such as {'swing_k': (30, 80)}.")
    ranges = {}
    for name, ends in given.items():
        check_choice("stress in ranges", name, STRESSES)
        require(isinstance(ends, list | tuple) and len(ends) == 2, f"Give the range of {name} as (lowest, highest).")
        low = check_number(f"The lowest {name}", ends[0], above=-273 if name in TEMPERATURES else 0)
        ranges[name] = (low, check_number(f"The highest {name}", ends[1], at_least=low))
    return ranges


def given_probability(failure_probability: float | None) -> float:
    if failure_probability is None:
        return 0.5
    return check_number("failure_probability (a share, such as 0.05)", failure_probability, above=0, below=1)


def given_scatter(scatter: float | None, distribution: str) -> float:
    """σ of ln N from what a user gives, which may be the Weibull shape; NaN for none."""
    return np.nan if scatter is None else find_scatter(distribution).convert(check_number("scatter", scatter, above=0))


def unfitted_cautions(model: LifeModel) -> list[str]:
    """What a law cannot tell if it comes without its tests."""
    cautions = []
    if model.unknown_ranges:
        labels = ", ".join(STRESSES[name].label for name in model.unknown_ranges)
        cautions.append(
            f"The tested range of {model.name} is not known for: {labels}. No value there is marked as extrapolated."
        )
    if np.isnan(model.scatter):
        cautions.append(
            f"{model.name} has no interval, and gives no other failure probability unless you give a scatter."
        )
    else:
        cautions.append(
            f"The scatter is your assumption. {model.name} has no uncertainty of its coefficients, so there is a range "
            "between devices but no confidence interval."
        )
    return cautions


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
