"""What the released notebooks 02, 07 and 09 draw and tabulate, beside ``mission.plots``."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..mission.life import MissionLife
from ..papers.ciappa_plots import marked_cycles, swing_by_duration, swing_histograms

__all__ = ["marked_cycles", "swing_by_duration", "swing_histograms"]
damage_cells = MissionLife.damage_cells


def by_unit(lives: pd.DataFrame) -> pd.DataFrame:
    """A mission's lives with one row for each unit and failure probability, which fits a page."""
    rows = [
        (unit, f"B{100 * row['failure_probability']:g}", row[unit], row[f"{unit}_low"], row[f"{unit}_high"])
        for unit in ("years", "km", "hours", "missions")
        for _, row in lives.iterrows()
        if unit in lives
    ]
    return pd.DataFrame(rows, columns=["unit", "life", "value", "low", "high"])


def impedance(curve: pd.DataFrame) -> Axes:
    ax = plots.axes("Time (s)", "Thermal impedance (K/W)", log="x")
    plots.points(ax, curve["time_s"], curve["measured"], "Measured", markersize=3)
    return plots.line(ax, curve["time_s"], curve["fitted"], "Fitted")


def intervals(table: pd.DataFrame, value: str, low: str, high: str, xlabel: str, ylabel: str, log: str = "") -> Axes:
    """One point a row, the first on top, with its interval as a line."""
    table = table[np.isfinite(table[value]) & (table[value] > 0 if log else True)]
    ax, rows = plots.axes(xlabel, ylabel, log=log * (len(table) > 0)), np.arange(len(table))
    ax.figure.set_size_inches(8, 1.5 + 0.25 * max(len(table), 4))  # type: ignore[union-attr]
    plots.points(ax, table[value], rows)
    ax.hlines(rows, table[low], table[high], color=plots.COLORS[0], alpha=0.4, linewidth=3)
    ax.set_yticks(rows, [str(name) for name in table.index])
    ax.yaxis.set_inverted(True)
    return ax
