"""Figures of ageing logs and of remaining-life forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from .curves import wear_curve
from .degradation import DegradationFit, RemainingLife
from .forecast import LEVELS
from .histories import Criterion, History, read_history
from .scores import methods_of

CYCLES = "Cycles"
MOST_GROUPS = 4


def _threshold(ax: Axes, criterion: Criterion, label: str = "threshold") -> None:
    ax.axhline(criterion.threshold, color=plots.GREY, linestyle="--", linewidth=0.9, label=label)


def readings(ax: Axes, history: History, label: str = "", **style: Any) -> None:
    cycles, values = history.cycles[history.read], history.values[history.read]
    if len(cycles) > 150:
        plots.trace(ax, cycles, values, label, **style)
    else:
        plots.points(ax, cycles, values, label, markersize=3, **style)


def short_ticks(*axes: Axes) -> None:
    for ax in axes:
        ax.locator_params(axis="x", nbins=4)
        ax.xaxis.set_major_formatter("{x:,.10g}")


def trajectories(
    histories: Mapping[str, History],
    lives: Mapping[str, float],
    criterion: Criterion,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Every device against cycles, and the failed ones against their share of life. Colours are ranges of swing."""
    left, right = plots.panels((CYCLES, criterion.label), ("Life consumed (%)", criterion.label), axes=axes)
    swings = {name: round(one.swing_k.mean()) for name, one in histories.items() if one.swing_k is not None}
    distinct = sorted(set(swings.values()))
    groups = np.array_split(distinct, min(len(distinct), MOST_GROUPS)) if distinct else []
    for name, history in histories.items():
        index = next((i for i, group in enumerate(groups) if swings.get(name) in group), len(groups))
        style: dict[str, Any] = {"color": plots.COLORS[index], "alpha": 0.8}
        cycles, values = history.cycles[history.read], history.values[history.read]
        if name in lives:
            cycles, values = np.append(cycles, lives[name]), np.append(values, criterion.threshold)
            plots.trace(right, 100 * cycles / lives[name], values, **style)
        else:
            plots.points(left, cycles[-1], values[-1], marker=">", **style)
        plots.trace(left, cycles, values, **style)
    for index, group in enumerate(groups):
        label = f"{group[0]} K" if len(group) == 1 else f"{group[0]} to {group[-1]} K"
        plots.line(right, [], [], label, color=plots.COLORS[index])
    if len(lives) < len(histories):
        plots.points(right, [], [], "not failed (left)", marker=">", color=plots.GREY)
    _threshold(left, criterion, "")
    _threshold(right, criterion)
    if not lives:
        right.set(xlim=(0, 100), ylim=left.get_ylim())
        right.text(0.5, 0.4, "No device has failed yet", ha="center", color=plots.GREY, transform=right.transAxes)
    short_ticks(left)
    right.legend(loc="upper left", bbox_to_anchor=(0, 0.93))
    return [left, right]


def degradation(fit: DegradationFit, axes: Sequence[Axes] | None) -> list[Axes]:
    """The logs of a fit. A saved model has only the cycles at which each device passed its levels."""
    if fit.logs:
        histories, lives = fit.logs.histories, fit.logs.lives
    else:
        histories, lives = {}, {}
        values = fit.origin + LEVELS * (fit.criterion.threshold - fit.origin)
        for index, cycles in enumerate(fit.peers.in_cycles(fit.exponent).passage.T):
            reached = np.isfinite(cycles)
            if reached.any():
                histories[str(index)] = History(cycles[reached], values[reached], None)
            if reached.all():
                lives[str(index)] = cycles[-1]
    return [
        plots.done(ax, fit.source["kind"] == "simulated") for ax in trajectories(histories, lives, fit.criterion, axes)
    ]


def wear_curves(ax: Axes | None) -> Axes:
    share, ax = np.linspace(0, 1, 200), plots.axes("Life consumed (%)", "Indicator (share of the threshold)", ax=ax)
    shapes = {
        "a Paris crack alone": (0, 0.1, 0, 10),
        "with a run-in": (0.2, 0.08, 0, 10),
        "with a run-in and a steady rise": (0.2, 0.08, 0.3, 30),
        "a run-in and a late, sharp crack": (0.25, 0.1, 0, 200),
    }
    for label, shape in shapes.items():
        plots.line(ax, 100 * share, wear_curve(share, *shape), label)
    return plots.done(ax)


def fan(
    fit: DegradationFit, rows: pd.DataFrame, until: float, life: float | None = None, ax: Axes | None = None
) -> Axes:
    """One device's readings up to a cycle, the forecast made from them, and the later readings in grey."""
    ax = plots.axes(CYCLES, fit.criterion.label, ax=ax)
    known = rows[rows["cycles"] <= until]
    whole, history = read_history(rows, fit.criterion, []), read_history(known, fit.criterion, [])
    if whole.age > history.age:
        readings(ax, whole, "later readings, not used", color="#bbbbbb")
    if life is not None:
        plots.points(ax, life, fit.criterion.threshold, "true end of life", marker="X", markersize=8, color="black")
        ax.set_xlim(0, 1.6 * life)
    return forecast(fit, history, fit.forecast(known), ax)


def forecast(fit: DegradationFit, history: History, left: RemainingLife, ax: Axes | None) -> Axes:
    ax = plots.axes(CYCLES, fit.criterion.label, ax=ax)
    readings(ax, history, "history so far", color=plots.COLORS[0])
    if left.high > 0:
        values, (low, median, high) = _way_ahead(fit, history, left)
        ax.fill_betweenx(values, low, high, color=plots.COLORS[1], alpha=0.18, linewidth=0, label="90 % interval")
        plots.line(ax, median, values, "median forecast", color=plots.COLORS[1])
    rise = fit.criterion.threshold - fit.origin
    ax.set_ylim(top=fit.criterion.threshold + 0.15 * rise)
    _threshold(ax, fit.criterion)
    short_ticks(ax)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3)
    return plots.done(ax, fit.source["kind"] == "simulated")


def _way_ahead(fit: DegradationFit, history: History, left: RemainingLife) -> tuple[np.ndarray, np.ndarray]:
    """A sketch: values of the indicator, and the cycles (low, median, high) at which it gets there.

    It is the usual course of the failed devices from this level on, or a line, stretched to end at each of the lives.
    """
    ahead = np.clip(fit.course(history).level[-1], 0, 0.98) <= LEVELS
    usual = np.linspace(0, 1, ahead.sum())
    if fit.peers.any_failed:
        passage = fit.peers.passage[ahead][:, np.isfinite(fit.peers.passage[-1])]
        usual = np.mean((passage - passage[0]) / np.maximum(passage[-1] - passage[0], 1e-300), axis=1)
    values = fit.origin + LEVELS[ahead] * (fit.criterion.threshold - fit.origin)
    return values, history.age + np.outer([left.low, left.median, left.high], usual)


def held_out(
    forecasts: pd.DataFrame,
    devices: list[str],
    alpha: float,
    simulated: bool = False,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Held-out remaining life against consumed life for some devices: every method, and the interval of the first."""
    axes = plots.panels(*[("Life consumed (%)", "Remaining life (% of life)")] * len(devices), axes=axes)
    share = np.array([0.0, 100.0])
    for ax, device in zip(axes, devices, strict=True):
        plots.line(ax, share, 100 - share, f"truth, ± {100 * alpha:g} %", color="black", linewidth=1)
        plots.band(ax, share, (1 - alpha) * (100 - share), (1 + alpha) * (100 - share), color=plots.GREY)
        for index, method in enumerate(methods_of(forecasts)):
            rows = forecasts[(forecasts["device"] == device) & (forecasts["method"] == method)]
            x = 100 * rows["life_share"]
            median, low, high = (
                np.maximum(100 * rows[key] / rows["life"] - x, 0) for key in ("estimate", "low", "high")
            )
            plots.line(ax, x, median, method, color=plots.COLORS[index], linewidth=1 if index else 2)
            if not index:
                plots.band(ax, x, low, high, "its 90 % interval", color=plots.COLORS[0])
        ax.set(title=f"Device {device}", xlim=(0, 100), ylim=(0, 150))
    return shared_legend(axes, simulated)


def shared_legend(axes: list[Axes], simulated: bool) -> list[Axes]:
    figure = axes[0].figure
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2 * len(axes))
    return [plots.done(ax, simulated) for ax in axes]
