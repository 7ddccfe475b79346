"""Figures of the published studies."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from .evidence import Evidence

LABELS = {
    "alpha": "Exponent of the swing, at one mean temperature",
    "ea_ev": "Activation energy (eV)",
    "heating": "Exponent of the heating time",
    "current": "Exponent of the current",
    "ln_sigma": "Scatter between devices, σ of ln N",
    "run": "Standard deviation of what a run shares, in ln N",
    "ln_life": "Median life at 60 K, 100 °C and 1 s (cycles)",
    "ln_miner": "Miner's sum at failure",
}


def plot_forest(evidence: Evidence, quantity: str, ax: Axes | None) -> Axes:
    table, prior = evidence.estimates(quantity, pooled_only=False), evidence.needed(quantity)
    logarithm = quantity.startswith("ln_")
    shown = np.exp if logarithm else np.asarray
    own_figure = ax is None
    ax = plots.axes(LABELS[quantity], "", log="x" if logarithm else "", ax=ax)
    band = shown([prior.mean - 1.96 * prior.sd, prior.mean + 1.96 * prior.sd])
    ax.axvspan(*band, alpha=0.18, linewidth=0, color=plots.COLORS[0], label="Prior, 95 %")
    ax.axvline(float(shown(prior.mean)), color=plots.COLORS[0], linewidth=1)
    estimates, reach = table["estimate"].to_numpy(), 1.96 * table["stderr"].to_numpy()
    for pooled, label, color in [(True, "Pooled", plots.COLORS[0]), (False, "Not pooled", plots.GREY)]:
        rows = np.flatnonzero(table["pooled"] == pooled)
        if len(rows):
            ax.hlines(rows, shown(estimates - reach)[rows], shown(estimates + reach)[rows], color=color, linewidth=1.2)
            plots.points(ax, shown(estimates)[rows], rows, label, color=color)
    return _named_rows(ax, table.index, own_figure)


def plot_laws(ratios: pd.DataFrame, ax: Axes | None) -> Axes:
    own_figure = ax is None
    ax = plots.axes("Measured life over the law's", "", log="x", ax=ax)
    ax.axvline(1, color=plots.GREY, linewidth=1)
    for index, (series, row) in enumerate(ratios.iterrows()):
        plots.points(ax, row, np.arange(len(row)), str(series), **plots.look(index))
    return _named_rows(ax, ratios.columns, own_figure)


def _named_rows(ax: Axes, names: pd.Index, own_figure: bool) -> Axes:
    ax.set_yticks(range(len(names)), list(names))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if own_figure:
        ax.figure.set(size_inches=(9, 1.4 + 0.3 * len(names)))
    return plots.done(ax)
