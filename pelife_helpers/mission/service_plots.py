"""Figures of collectives, sensitivities and fleets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from .life import MissionLife
from .tally import SWING_EDGES_K

if TYPE_CHECKING:
    from .sensitivity import Sensitivities


def intervals(table: pd.DataFrame, xlabel: str, ylabel: str, log: str = "", ax: Axes | None = None) -> Axes:
    """One point a row, the first on top. The table's columns are the value and its two limits."""
    value, low, high = table.columns
    table = table[np.isfinite(table[value])]
    if log:
        table = table[table[value] > 0]
    is_new, rows = ax is None, np.arange(len(table))
    ax = plots.axes(xlabel, ylabel, log=log if len(table) else "", ax=ax)
    if is_new:
        ax.figure.set_size_inches(8, 1.5 + 0.25 * max(len(table), 4))  # type: ignore[union-attr]
    plots.points(ax, table[value], rows)
    ax.hlines(rows, table[low], table[high], color=plots.COLORS[0], alpha=0.4, linewidth=3)
    ax.set_yticks(rows, [str(name) for name in table.index])
    ax.yaxis.set_inverted(True)
    return ax


def sensitivities(moves: "Sensitivities", ax: Axes | None = None) -> Axes:
    table = moves.table
    own = table["failure_probability"].iloc[0]
    names = [
        name if share == own else f"{name} (B{100 * share:g})" for name, share in table["failure_probability"].items()
    ]
    lives = table[["years", "years_low", "years_high"]].set_axis(names)
    ax = intervals(lives, f"B{100 * own:g} life (years)", "", "x", ax)
    if np.isfinite(table["years"].iloc[0]):
        ax.axvline(table["years"].iloc[0], color=plots.GREY, linewidth=0.8, zorder=0)
    return plots.done(ax, moves.simulated)


def spectrum(life: MissionLife, axes: Sequence[Axes] | None = None) -> list[Axes]:
    cycles = "Cycles of this swing or more (count)"
    top, bottom = plots.panels(
        (cycles, "Swing (K)"), (cycles, "Their damage\n(% of life)"), stacked=True, log="x", axes=axes
    )
    for label, tally in life.chips.items():
        counts, damage = tally.cells[..., :2].sum(axis=1).T
        used = np.flatnonzero(counts)[::-1]
        middles = (SWING_EDGES_K[used] + SWING_EDGES_K[used + 1]) / 2
        own = tally.cycles
        if own:
            order = np.argsort(-own["swing_k"])
            plots.line(top, own["count"][order].cumsum(), own["swing_k"][order], drawstyle="steps-pre", marker=".")
        else:
            plots.line(top, counts[used].cumsum(), middles, drawstyle="steps-pre", marker=".")
        name = label if len(life.chips) > 1 else ""
        plots.line(bottom, counts[used].cumsum(), 100 * damage[used].cumsum(), name, marker=".")
    top.set_ylim(bottom=0)
    bottom.set_ylim(bottom=0)
    return [plots.done(ax, life.simulated) for ax in (top, bottom)]


def ranking(units: pd.DataFrame, simulated: bool, ax: Axes | None = None) -> Axes:
    table = units[["consumed_pct", "consumed_low_pct", "consumed_high_pct"]]
    is_wide = (table["consumed_high_pct"] > 10 * table["consumed_low_pct"]).any() and table["consumed_pct"].min() > 0
    return plots.done(intervals(table, "Consumed life (%)", "Unit", "x" if is_wide else "", ax), simulated)


def spread(units: pd.DataFrame, simulated: bool, axes: Sequence[Axes] | None = None) -> list[Axes]:
    left, right = plots.panels(
        ("Consumed life (%)", "Units (count)"),
        ("Highest junction temperature (°C)", "Consumed life a year (%)"),
        axes=axes,
    )
    left.hist(units["consumed_pct"], min(len(units) // 2 + 1, 30), rwidth=0.9)
    left.locator_params("y", integer=True)
    plots.points(right, units["temp_max_c"], units["consumed_per_year_pct"])
    return [plots.done(ax, simulated) for ax in (left, right)]


def forecast(table: pd.DataFrame, simulated: bool, ax: Axes | None = None) -> Axes:
    ax = plots.axes("Time from now (years)", "Failures so far (count)", ax=ax)
    plots.band(ax, table.index, table["count_low"], table["count_high"], "90 % range of the count")
    plots.line(ax, table.index, table["expected"], "Expected", marker="o")
    ax.locator_params(integer=True)
    return plots.done(ax, simulated)
