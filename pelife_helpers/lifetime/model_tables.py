"""What a model's tables hold beside its lives: its coefficients, and the notes on a row."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..stresses import stress_columns
from ..text import number
from .catalogue import LONGEST_HEATING_S
from .scatter import find_scatter

if TYPE_CHECKING:
    from .model import LifeModel


def coefficient_table(model: "LifeModel") -> pd.DataFrame:
    errors = np.sqrt(np.diag(model.covariance) / model.statistics.get("shrink", 1.0))
    limits = dict(zip(model.free, model.coefficient_limits(model.free), strict=True))
    rows = {}
    for name, value in model.values.items():
        if name in model.free:
            rows[name] = [value, errors[model.free.index(name)], *limits[name], "fitted"]
        elif name in model.held or model.published:
            rows[name] = [value, np.nan, np.nan, np.nan, model.held.get(name, "published")]
    kind = find_scatter(model.distribution)
    value = kind.convert(model.scatter)
    if errors[-1] > 0:
        ends = sorted(map(kind.convert, model._uncertainty.sigma_limits()))
        rows[kind.parameter] = [value, value * errors[-1], *ends, "fitted"]
    else:
        rows[kind.parameter] = [value, np.nan, np.nan, np.nan, "not known" if np.isnan(value) else "given"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "stderr", "low", "high", "status"])
    return table.rename_axis("coefficient")


def row_notes(model: "LifeModel", conditions: Any, probability: float, cycles: np.ndarray) -> list[str]:
    """For each row, what its numbers do not show."""
    stresses = stress_columns(conditions)
    notes: list[list[str]] = [[] for _ in cycles]
    if "t_on_s" in stresses and "t_on_s" in model.needs:
        given = stresses["t_on_s"]
        taken = np.clip(given, *model._heating_bounds)
        for row in np.flatnonzero(taken != given):
            notes[row].append(f"The law takes the heating time as {taken[row]:g} s.")
        in_mission = np.clip(given, *model.holds(LONGEST_HEATING_S).get("t_on_s", (0, np.inf)))
        differing = np.flatnonzero((in_mission != taken) & np.isfinite(cycles))
        held_lives = model.life(stresses | {"t_on_s": in_mission}, probability) if len(differing) else cycles
        for row in differing:
            notes[row].append(
                f"A mission holds the heating time at {in_mission[row]:g} s (longest_heating_s), "
                f"which gives {number(held_lives[row], 5)} cycles."
            )
    unknown = [f"Tested range not known: {', '.join(model.unknown_ranges)}."] if model.unknown_ranges else []
    return [" ".join(own + unknown) for own in notes]
