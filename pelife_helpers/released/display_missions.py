"""What the released notebooks 02, 07 and 09 draw and tabulate, beside ``mission.plots``."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..mission.life import MissionLife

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


def swing_histograms(cycles: Mapping[str, pd.DataFrame], bin_k: float) -> Axes:
    """The counts of several tables of cycles, side by side in each bin."""
    edges = bin_edges(pd.concat(cycles.values())["swing_k"], bin_k)
    ax, width = plots.axes("Swing (K)", "Cycles (count)", log="y"), edges[1] / (len(cycles) + 1)
    for index, (name, table) in enumerate(cycles.items()):
        counts = np.histogram(table["swing_k"], edges, weights=table["count"])[0]
        ax.bar(edges[:-1] + (index + 1) * width, counts, width, label=name)
    return ax


def bin_edges(values: pd.Series, width: float) -> np.ndarray:
    """Edges from 0 past the greatest value. The width grows in whole multiples if there would be over 200 bins."""
    width *= np.ceil((values.max() / width + 1) / 200)
    return width * np.arange(values.max() // width + 2)


def swing_by_duration(ax: Axes, cycles: pd.DataFrame, bin_k: float, bin_s: float) -> Axes:
    x, y = cycles["duration_s"], cycles["swing_k"]
    counts, *edges = np.histogram2d(x, y, [bin_edges(x, bin_s), bin_edges(y, bin_k)], weights=cycles["count"])
    return plots.heat_map(ax, edges[0], edges[1], counts, "Cycles (count)")


def marked_cycles(time_s: np.ndarray, temp_c: np.ndarray, cycles: pd.DataFrame, start_s: float, end_s: float) -> Axes:
    """A stretch of a profile, with each cycle's swing as a bar at its peak."""
    ax, shown = plots.axes("Time (s)", "Junction temperature (°C)"), (time_s >= start_s) & (time_s <= end_s)
    plots.trace(ax, time_s[shown], temp_c[shown], "Profile")
    near = cycles[cycles["peak_time_s"].between(start_s, end_s)].nlargest(200, "swing_k")
    twin = near.groupby("peak_time_s").cumcount() * (end_s - start_s) / 120  # two edges may share one peak
    ax.vlines(near["peak_time_s"] + twin, near["temp_min_c"], near["temp_max_c"], color=plots.COLORS[1], label="Swing")
    return ax
