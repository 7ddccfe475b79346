"""The drawing behind the figures of Ciappa et al. A profile without cycles gives empty axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots


def bin_edges(values: pd.Series, width: float) -> np.ndarray:
    """Edges from 0 past the greatest value. The width grows in whole multiples if there would be over 200 bins."""
    greatest = values.to_numpy().max(initial=0)
    width *= np.ceil((greatest / width + 1) / 200)
    return width * np.arange(greatest // width + 2)


def swing_histograms(cycles: Mapping[str, pd.DataFrame], bin_k: float, ax: Axes | None = None) -> Axes:
    """The counts of several tables of cycles, side by side in each bin."""
    swings = pd.concat([table["swing_k"] for table in cycles.values()])
    ax = plots.axes("Swing (K)", "Cycles (count)", log="y" if len(swings) else "", ax=ax)
    edges = bin_edges(swings, bin_k)
    width = edges[1] / (len(cycles) + 1)
    for index, (name, table) in enumerate(cycles.items()):
        counts = np.histogram(table["swing_k"], edges, weights=table["count"])[0]
        ax.bar(edges[:-1] + (index + 1) * width, counts, width, label=name)
    return ax


def swing_by_duration(ax: Axes, cycles: pd.DataFrame, bin_k: float, bin_s: float) -> Axes:
    if cycles.empty:
        return ax
    x, y = cycles["duration_s"], cycles["swing_k"]
    counts, *edges = np.histogram2d(x, y, [bin_edges(x, bin_s), bin_edges(y, bin_k)], weights=cycles["count"])
    return plots.heat_map(ax, edges[0], edges[1], counts, "Cycles (count)")


def marked_cycles(
    time_s: np.ndarray, temp_c: np.ndarray, cycles: pd.DataFrame, start_s: float, end_s: float, ax: Axes | None = None
) -> Axes:
    ax, shown = plots.axes("Time (s)", "Junction temperature (°C)", ax=ax), (time_s >= start_s) & (time_s <= end_s)
    plots.trace(ax, time_s[shown], temp_c[shown], "Profile")
    near = cycles[cycles["peak_time_s"].between(start_s, end_s)].nlargest(200, "swing_k")
    twin = near.groupby("peak_time_s").cumcount() * (end_s - start_s) / 120  # two edges may share one peak
    ax.vlines(near["peak_time_s"] + twin, near["temp_min_c"], near["temp_max_c"], color=plots.COLORS[1], label="Swing")
    return ax


def distributions(
    cycles: pd.DataFrame, fits: Mapping[str, Any], lognormal: Mapping[str, Any], axes: Sequence[Axes] | None
) -> list[Axes]:
    """On the left the ``fits`` to the counted share, and on the right the ``lognormal`` density of each treatment."""
    labels = ("Swing (K)", "Share of cycles up to here (0 to 1)"), ("Swing (K)", "Cycles per kelvin (1/K)")
    left, right = plots.panels(*labels, axes=axes)
    counted, swing = cycles.sort_values("swing_k"), np.linspace(0.01, 1, 300) * cycles["swing_k"].max()
    plots.trace(left, counted["swing_k"], counted["count"].cumsum() / counted["count"].sum(), "Counted", color="black")
    for name, fit in fits.items():
        plots.line(left, swing, fit.distribution.cdf(swing), name)
    for (data, fit), dashes in zip(lognormal.items(), ("-", "--", ":"), strict=True):
        if fit:
            plots.line(right, swing, fit.cycles * fit.distribution.pdf(swing), f"lognormal, {data}", linestyle=dashes)
    return [left, right]


def creep(cycle: pd.DataFrame, strain: np.ndarray, stress: np.ndarray, axes: Sequence[Axes] | None) -> list[Axes]:
    left, right = plots.panels(
        ("Time in a test cycle (s)", "Rise over the coolant (K per K of swing)"),
        ("Shear strain (Δα K)", "Shear stress (arbitrary unit)"),
        axes=axes,
    )
    for name, rise in cycle.items():
        plots.line(left, cycle.index, rise, name.capitalize())
    left.set(ylim=(0, None))
    plots.line(right, strain, stress, linewidth=0.4)
    return [left, right]
