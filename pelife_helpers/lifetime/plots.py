"""Figures of power-cycling tests and the laws fitted to them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..stresses import STRESSES, TEMPERATURES
from .likelihood import Lives
from .model import LifeModel
from .ranking import plotting_positions
from .scatter import find_scatter

_MOST_GROUPS = 14  # in a legend


def axis_label(stress: str) -> str:
    return f"{STRESSES[stress].label.capitalize()} ({STRESSES[stress].unit or 'ratio'})"


def _groups(tests: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    named = tests["group"].nunique() <= _MOST_GROUPS
    for index, (group, rows) in enumerate(tests.groupby("group", sort=False)):
        yield f"Group {group}" if named else "", rows, plots.look(index)


def _devices(ax: Axes, x: Any, y: Any, failed: Any, label: str, look: dict[str, Any]) -> None:
    """Failures are filled, and survivors hollow."""
    x, y, failed = np.asarray(x), np.asarray(y), np.asarray(failed)
    plots.points(ax, x[failed], y[failed], label, **look)
    plots.points(ax, x[~failed], y[~failed], markerfacecolor="none", **look)


def _explain_survivors(ax: Axes, tests: pd.DataFrame) -> Axes:
    if not tests["failed"].all():
        plots.points(ax, [], [], "Still running (hollow)", markerfacecolor="none", color=plots.GREY)
    return ax


def typical(rows: pd.DataFrame, fit: LifeModel) -> dict[str, float]:
    """The median of each stress of these devices that the fit uses or has a tested range for."""
    return {name: float(rows[name].median()) for name in fit.tested if name in rows}


def slider(stress: str, low: float, high: float, start: float) -> tuple[float, float, float, float]:
    """A control for ``Report.explore`` that reaches some way past the tested range."""
    low, high = (low - 20, high + 20) if stress in TEMPERATURES else (low / 2, high * 1.5)
    return low, high, (high - low) / 400, start


def life_curve(
    ax: Axes, fit: LifeModel, conditions: dict[str, Any], stress: str, label: str = "", **style: Any
) -> Axes:
    """The median life along one stress with its 95 % band: solid where tested, dotted where extrapolated."""
    lives = fit.lives(conditions, 0.5)
    x = lives[stress]
    plots.line(ax, x, lives["cycles"], linestyle=":", linewidth=1, **style)
    plots.line(ax, x, lives["cycles"].where(lives["extrapolated"] == "no"), label, **style)
    return plots.band(ax, x, lives["low"], lives["high"], **style) if fit.has_interval else ax


def life_against(tests: pd.DataFrame, fit: LifeModel, stress: str = "swing_k", reach: float = 1.25) -> Axes:
    """The devices, and the law through each group with its other stresses held."""
    ax = plots.axes(axis_label(stress), "Life (cycles)", log="y" if stress in TEMPERATURES else "xy")
    for label, rows, look in _groups(tests):
        _devices(ax, rows[stress], rows["cycles"], rows["failed"], label, look)
        low, high = rows[stress].min(), rows[stress].max()
        x = (
            np.linspace(low - 10, high + 10, 61)
            if stress in TEMPERATURES
            else np.geomspace(low / reach, high * reach, 61)
        )
        life_curve(ax, fit, typical(rows, fit) | {stress: x}, stress, color=look["color"])
    return _explain_survivors(ax, tests)


def probability_plot(tests: pd.DataFrame, fit: LifeModel) -> Axes:
    """Each group on the distribution's paper, with the law's line at the group's typical stresses."""
    quantile, ticks = find_scatter(fit.distribution).quantile, np.array([1, 5, 10, 25, 50, 75, 90, 99])
    ax = plots.axes("Life (cycles)", f"Share failed (%), {fit.distribution} scale", log="x")
    for label, rows, look in _groups(tests):
        log_life, share = plotting_positions(Lives.of(rows))
        plots.points(ax, np.exp(log_life), quantile(share), label, **look)
        if np.isfinite(fit.scatter):
            ends = [fit.life(typical(rows, fit) or rows[:1], probability)[0] for probability in (0.01, 0.99)]
            plots.line(ax, ends, quantile(np.array([0.01, 0.99])), color=look["color"], linewidth=1)
    ax.set_yticks(quantile(ticks / 100), ticks.astype(str))
    return ax


def residuals(tests: pd.DataFrame, fit: LifeModel) -> Axes:
    """Observed over predicted life, against the prediction; and all of them on one probability paper."""
    quantile, tests = find_scatter(fit.distribution).quantile, tests[np.isfinite(fit.life(tests))]
    left, right = plots.panels(
        ("Predicted median life (cycles)", "Observed / predicted (ratio)"),
        ("Observed / predicted (ratio)", f"Standard {fit.distribution} quantile (no unit)"),
    )
    left.set(xscale="log", yscale="log")
    right.set(xscale="log")
    for label, rows, look in _groups(tests):
        _devices(left, fit.life(rows), rows["cycles"] / fit.life(rows), rows["failed"], label, look)
    left.axhline(1, color=plots.GREY, linewidth=0.8)
    lives, median = Lives.of(tests), np.log(fit.life(tests))
    log_ratio, share = plotting_positions(Lives(lives.low - median, lives.high - median, lives.count))
    plots.points(right, np.exp(log_ratio), quantile(share), color=plots.GREY)
    z = quantile(np.array([share.min(), share.max()]))
    plots.line(right, np.exp(fit.scatter * (z - quantile(0.5))), z, color="black", linewidth=1)
    _explain_survivors(left, tests).figure.legend(*left.get_legend_handles_labels(), loc="outside right upper")
    return left
