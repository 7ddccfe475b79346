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
    return _by_series(ax, table.index)


def plot_laws(ratios: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = plots.axes("Measured life over the law's", "", log="x", ax=ax)
    ax.axvline(1, color=plots.GREY, linewidth=1)
    for index, name in enumerate(ratios):
        rows = np.arange(len(ratios)) + 0.6 * ((index + 0.5) / ratios.shape[1] - 0.5)
        plots.points(ax, ratios[name], rows, name, **plots.look(index))
    return _by_series(ax, ratios.index)


def _by_series(ax: Axes, names: pd.Index) -> Axes:
    ax.set_yticks(range(len(names)), list(names))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if len(ax.figure.axes) == 1:
        ax.figure.set_size_inches(8.5, max(1.4 + 0.35 * len(names), ax.figure.get_figheight() * 0.7))  # type: ignore[union-attr]
    return plots.done(ax)
