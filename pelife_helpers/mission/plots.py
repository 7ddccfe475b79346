"""Figures of a mission's life."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .. import plots
from .life import MissionLife
from .tally import KINDS, SWING_EDGES_K, T_ON_EDGES_S


def timeline(life: MissionLife, axes: Sequence[Axes] | None = None) -> list[Axes]:
    tables = {label: life.timeline(label) for label in life.chips}
    seconds, unit = _time_unit(tables[life.weakest]["time_s"].max())
    time_label = f"Time in the trip ({unit})" if life.calendar else f"Time ({unit})"
    damage_label = "Damage in a year of\nthis trip (% of life)" if life.calendar else "Damage so far\n(% of life)"
    top, bottom = plots.panels((time_label, "Temperature (°C)"), (time_label, damage_label), stacked=True, axes=axes)
    colors: dict[str, str] = {}
    for index, (label, table) in enumerate(tables.items()):
        time, chip, color = table["time_s"] / seconds, life.ways[label].chip, plots.look(index)["color"]
        if life.calendar:
            if label == life.weakest:  # the bands of several chips would hide each other
                name = f"{chip}, from the coldest to the hottest day"
                plots.band(
                    top, time, table["temp_min_c"], table["temp_max_c"], name, color=color, alpha=0.6, linewidth=0.7
                )
        elif colors.setdefault(chip, color) == color:  # a chip's modes share its temperature
            extremes = table[["temp_min_c", "temp_max_c"]].to_numpy().ravel()
            plots.line(top, np.repeat(time, 2), extremes, linewidth=0.7, alpha=0.85, color=color)
        plots.line(bottom, time, 100 * table["damage"], label, color=color)
    return [plots.done(ax, life.simulated) for ax in (top, bottom)]


def _time_unit(duration_s: float) -> tuple[float, str]:
    if duration_s > 4 * 86400:
        return 86400, "days"
    return (3600, "h") if duration_s > 4 * 3600 else (1, "s")


def damage_map(life: MissionLife, ax: Axes | None = None) -> Axes:
    cells, ranges = life.chips[life.weakest].cells, life.ways[life.weakest].model.ranges
    ax = plots.axes("Heating time (s)", "Swing (K)", log="x", ax=ax)
    if not life.damage:
        ax.text(0.5, 0.5, "No cycle does damage", ha="center", transform=ax.transAxes)
        return plots.done(ax, life.simulated)
    plots.heat_map(ax, T_ON_EDGES_S, SWING_EDGES_K, 100 * cells[..., 1].T / life.damage, "Share of the damage (%)")
    row, column = np.nonzero(cells[..., 0])
    x = [T_ON_EDGES_S[column.min()], T_ON_EDGES_S[column.max() + 1], *ranges.get("t_on_s", ())]
    y = [SWING_EDGES_K[row.max() + 1], *ranges.get("swing_k", ())]
    if "swing_k" in ranges:
        (left, right), (low, high) = ranges.get("t_on_s", (min(x), max(x))), ranges["swing_k"]
        box = [left, right, right, left, left], [low, low, high, high, low]
        plots.line(ax, *box, "Tested range", color=plots.COLORS[1], marker=".")
    ax.set(xlim=(min(x) / 1.5, max(x) * 1.5), ylim=(0, 1.1 * max(y)))
    return plots.done(ax, life.simulated)


def split(life: MissionLife, ax: Axes | None = None) -> Axes:
    if ax is None:
        ax = plots.axes("", "")
        ax.figure.set_size_inches(7, 1.6 + 0.5 * len(life.chips))  # type: ignore[union-attr]
    plots.axes(f"Damage in {'a year' if life.calendar else 'one mission'} (% of life)", "", ax=ax)
    tables, left = [life.damage_split(label) for label in life.chips], np.zeros(len(life.chips))
    shares = life.damage_split()["damage_pct"]
    for kind in KINDS:
        percent = np.array([100 * table.loc[kind, "damage"] for table in tables])
        plots.bars(ax, list(life.chips), percent, f"{kind.capitalize()}: {shares[kind]:.1f} %", left=left)
        left = left + percent
    ax.set_xlim(0, 1.05 * left.max() or 1)
    ax.legend(title=f"Of the {life.weakest}", loc="upper left", bbox_to_anchor=(1, 1))
    return plots.done(ax, life.simulated)
