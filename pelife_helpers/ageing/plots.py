"""Figures of ageing logs and of remaining-life forecasts, for notebooks 05 and 08."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from .degradation import DegradationFit, forecast_fan
from .histories import Criterion, History, read_history
from .scores import METHODS

CYCLES = "Cycles"
MOST_GROUPS = 4


def _threshold(ax: Axes, criterion: Criterion, label: str = "threshold") -> None:
    ax.axhline(criterion.threshold, color=plots.GREY, linestyle="--", linewidth=0.9, label=label)


def _readings(ax: Axes, history: History, label: str = "", **style: Any) -> None:
    cycles, values = history.cycles[history.read], history.values[history.read]
    if len(cycles) > 150:
        plots.trace(ax, cycles, values, label, **style)
    else:
        plots.points(ax, cycles, values, label, markersize=3, **style)


def _short_ticks(*axes: Axes) -> None:
    for ax in axes:
        ax.locator_params(axis="x", nbins=4)
        ax.xaxis.set_major_formatter("{x:,.10g}")


def trajectories(histories: Mapping[str, History], lives: Mapping[str, float], criterion: Criterion) -> Axes:
    """Every device against cycles, and the failed ones against their share of life. Colours are ranges of swing."""
    left, right = plots.panels((CYCLES, criterion.label), ("Life consumed (%)", criterion.label))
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
    _short_ticks(left)
    right.legend(loc="upper left", bbox_to_anchor=(0, 0.93))
    return left


def fan(fit: DegradationFit, rows: pd.DataFrame, until: float, life: float | None = None) -> Axes:
    """One device's readings up to a cycle, the forecast made from them, and the later readings in grey."""
    ax = plots.axes(CYCLES, fit.criterion.label)
    known = rows[rows["cycles"] <= until]
    whole, history = read_history(rows, fit.criterion, []), read_history(known, fit.criterion, [])
    forecast = fit.forecast(known)
    if whole.age > history.age:
        _readings(ax, whole, "later readings, not used", color="#bbbbbb")
    _readings(ax, history, "history so far", color=plots.COLORS[0])
    if forecast.high > 0:
        values, (low, median, high) = forecast_fan(fit, history, forecast)
        ax.fill_betweenx(values, low, high, color=plots.COLORS[1], alpha=0.18, linewidth=0, label="90 % interval")
        plots.line(ax, median, values, "median forecast", color=plots.COLORS[1])
    if life is not None:
        plots.points(ax, life, fit.criterion.threshold, "true end of life", marker="X", markersize=8, color="black")
        ax.set_xlim(0, 1.6 * life)
    rise = fit.criterion.threshold - fit.origin
    ax.set_ylim(top=fit.criterion.threshold + 0.15 * rise)
    _threshold(ax, fit.criterion)
    _short_ticks(ax)
    ax.figure.legend(loc="outside lower center", ncols=3)
    return ax


def remaining(forecasts: pd.DataFrame, devices: list[str], alpha: float) -> Axes:
    """Held-out remaining life against consumed life for some devices: every method, and the interval of the first."""
    axes = plots.panels(*[("Life consumed (%)", "Remaining life (% of life)")] * len(devices))
    share = np.array([0.0, 100.0])
    for ax, device in zip(axes, devices, strict=True):
        plots.line(ax, share, 100 - share, f"truth, ± {100 * alpha:g} %", color="black", linewidth=1)
        plots.band(ax, share, (1 - alpha) * (100 - share), (1 + alpha) * (100 - share), color=plots.GREY)
        for index, method in enumerate(METHODS):
            rows = forecasts[(forecasts["device"] == device) & (forecasts["method"] == method)]
            x = 100 * rows["life_share"]
            median, low, high = (
                np.maximum(100 * rows[key] / rows["life"] - x, 0) for key in ("estimate", "low", "high")
            )
            plots.line(ax, x, median, method, color=plots.COLORS[index], linewidth=1 if index else 2)
            if not index:
                plots.band(ax, x, low, high, "its 90 % interval", color=plots.COLORS[0])
        ax.set(title=f"Device {device}", xlim=(0, 100), ylim=(0, 150))
    return _shared_legend(axes)


def _shared_legend(axes: list[Axes]) -> Axes:
    figure = axes[0].figure
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2 * len(axes))
    return axes[0]


def compensation(rows: pd.DataFrame, history: History, column: str, label: str) -> Axes:
    """A raw reading, the temperature at which it was taken, and the drift that is left without that temperature."""
    raw = {"r_on_ohm": "On-resistance (Ω)", "v_on_v": "On-voltage (V)"}[column]
    axes = plots.panels((CYCLES, raw), (CYCLES, "Temperature (°C)"), (CYCLES, label), stacked=True)
    for ax, name in zip(axes[:2], (column, "temp_sense_c"), strict=True):
        known = rows[(rows["cycles"] <= history.age) & rows[name].notna()]
        plots.trace(ax, known["cycles"], known[name])
    _readings(axes[2], history)
    _short_ticks(axes[2])
    return axes[0]


def online(estimates: pd.DataFrame) -> Axes:
    """Eng's Fig. 7. The columns are device, life, cycles, a lifetime law's ``law_life``, and one for each estimate."""
    devices = list(estimates["device"].unique())
    axes = plots.panels(*[("Life consumed (%)", "Remaining life (cycles)")] * len(devices))
    for ax, device in zip(axes, devices, strict=True):
        rows = estimates[estimates["device"] == device]
        life, law_life, cycles = rows["life"].iloc[0], rows["law_life"].iloc[0], rows["cycles"]
        x = 100 * cycles / life
        if np.isfinite(law_life):
            low, high = (np.maximum(factor * law_life - cycles, 0) for factor in (0.5, 1.5))
            plots.band(ax, x, low, high, "lifetime law ± 50 %", color=plots.GREY)
        for name in rows.columns.drop(["device", "life", "cycles", "law_life"]):
            plots.line(ax, x, rows[name], name, linewidth=1.1)
        plots.line(ax, [0, 100], [life, 0], "truth", color="black", linewidth=1, linestyle="--")
        ax.set(title=f"Device {device}", xlim=(0, 100), ylim=(0, 2 * life))
        ax.yaxis.set_major_formatter("{x:,.10g}")
    return _shared_legend(axes)
