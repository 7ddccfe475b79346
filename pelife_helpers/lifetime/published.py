"""Models that need no tests: a law of the catalogue, or one whose coefficients the user knows."""

from dataclasses import replace

import numpy as np

from ..errors import check_choice, check_number, require
from ..stresses import DESIGN, STRESSES
from .catalogue import CATALOGUE
from .model import LifeModel
from .scatter import find_scatter


def published_law(
    name: str, scatter: float | None = None, distribution: str = "lognormal", **given: float
) -> LifeModel:
    """A law of the catalogue, which docs/models.md lists.

    Args:
        name: such as "held_lesit", "bayerer_tmin" or "semikron_igbt".
        scatter: σ of ln N, or the Weibull shape. Without it the law gives one life and nothing around it.
        distribution: "lognormal" or "weibull".
        given: what the law needs of the device (voltage_v in V, wire_diameter_um in µm, bond_aspect_ratio), and the
            scale k where the source has none.
    """
    check_choice("catalogue law", name, CATALOGUE)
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


def given_scatter(scatter: float | None, distribution: str) -> float:
    """σ of ln N from what a user gives, which may be the Weibull shape; NaN for none."""
    return np.nan if scatter is None else find_scatter(distribution).convert(check_number("scatter", scatter, above=0))


def unfitted_cautions(model: LifeModel) -> list[str]:
    """What a law cannot tell if it comes without its tests."""
    cautions = []
    if model.unknown_ranges:
        labels = ", ".join(STRESSES[name].label for name in model.unknown_ranges)
        cautions.append(
            f"For {model.name} the tested range is not known, so never marked as extrapolated, of: {labels}."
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
