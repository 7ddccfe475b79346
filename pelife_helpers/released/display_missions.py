"""What the released notebooks 02, 07 and 09 draw and tabulate, beside ``mission.plots``."""

import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..mission import service_plots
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
    return service_plots.intervals(table[[value, low, high]], xlabel, ylabel, log)
