"""Figures of power-cycling tests, the laws fitted to them, and the published studies."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..errors import InputError, check_choice, require
from ..reading.tables import read_tests
from ..stresses import STRESSES, TEMPERATURES, described
from .conditions import completed, main_stress, tested_range, typical, usual_condition, varied
from .evidence import Evidence
from .likelihood import Lives
from .model import LifeModel
from .modes import CompetingModes
from .ranking import plotting_positions
from .scatter import find_scatter

_MOST_GROUPS = 14  # in a legend
_QUANTITIES = {
    "alpha": "Exponent of the swing, at one mean temperature",
    "ea_ev": "Activation energy (eV)",
    "heating": "Exponent of the heating time",
    "current": "Exponent of the current",
    "ln_sigma": "Scatter between devices, σ of ln N",
    "run": "Standard deviation of what a run shares, in ln N",
    "ln_life": "Median life at 60 K, 100 °C and 1 s (cycles)",
    "ln_miner": "Miner's sum at failure",
}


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


def _tests(fit: LifeModel, given: Any) -> pd.DataFrame:
    if given is not None:
        return read_tests(given)
    if fit.tests is None:
        raise InputError(f"The model {fit.name} was not fitted here, so it has no tests. Give them as tests=.")
    return fit.tests


def _done(ax: Axes, fit: LifeModel, tests: pd.DataFrame | None = None) -> Axes:
    sources = [fit.source] if tests is None else [fit.source, tests.attrs["source"]]
    return plots.done(ax, any(source["kind"] == "simulated" for source in sources))


def _life_axes(fit: LifeModel, stress: str, ax: Axes | None, life: str) -> Axes:
    check_choice("stress", stress, STRESSES)
    label = f"{life}, lower bound (cycles)" if fit.kind == "bound" else f"{life} (cycles)"
    return plots.axes(axis_label(stress), label, log="y" if stress in TEMPERATURES else "xy", ax=ax)


def _around(stress: str, low: float, high: float, reach: float) -> np.ndarray:
    """Values from somewhat below ``low`` to somewhat above ``high``."""
    if stress in TEMPERATURES:
        return np.linspace(low - 40 * (reach - 1), high + 40 * (reach - 1), 61)
    return np.geomspace(low / reach, high * reach, 61)


def life_curve(
    ax: Axes, fit: LifeModel, conditions: Any, stress: str, label: str = "", probability: float = 0.0, **style: Any
) -> Axes:
    """The life along one stress with its 95 % band: solid where tested, dotted where extrapolated."""
    lives = fit.lives(conditions, probability or fit.reference)
    x = lives[stress]
    plots.line(ax, x, lives["cycles"].where(lives["extrapolated"] == "no"), label, **style)
    color = ax.lines[-1].get_color()
    plots.line(ax, x, lives["cycles"], linestyle=":", linewidth=1, color=color)
    return plots.band(ax, x, lives["low"], lives["high"], color=color) if fit.has_interval else ax


def plot_curve(fit: LifeModel, stress: str | None, conditions: Any, ax: Axes | None, label: str, **style: Any) -> Axes:
    stress = stress or main_stress(fit)
    life = "Median life" if fit.reference == 0.5 else f"Life to {100 * fit.reference:g} % failed"
    ax = _life_axes(fit, stress, ax, life)
    tested = tested_range(fit, stress)
    along = np.union1d(_around(stress, *tested, reach=1.6), tested)
    at = completed(usual_condition(fit), {stress: along} | dict(conditions or {}))
    others = {name: value for name, value in at.items() if name != stress}
    require(all(np.size(value) == 1 for value in others.values()), f"Give one value of each stress but {stress}.")
    if not label:
        label = textwrap.fill(f"{fit.name}: {described(others)}" if others else fit.name, 50)
    return _done(life_curve(ax, fit, at, stress, label, **style), fit)


def plot_life(fit: LifeModel, stress: str | None, ax: Axes | None, tests: Any) -> Axes:
    if tests is None and fit.tests is None:
        return plot_curve(fit, stress, None, ax, "")
    tests, stress = _tests(fit, tests), stress or main_stress(fit)
    ax = _life_axes(fit, stress, ax, "Life")
    require(stress in tests, f"The tests do not record {stress}.")
    for label, rows, look in _groups(tests):
        _devices(ax, rows[stress], rows["cycles"], rows["failed"], label, look)
        along = _around(stress, rows[stress].min(), rows[stress].max(), reach=1.25)
        life_curve(ax, fit, completed(typical(rows, fit), {stress: along}), stress, color=look["color"])
    return _done(_explain_survivors(ax, tests), fit, tests)


def plot_probability(fit: LifeModel, ax: Axes | None, tests: Any) -> Axes:
    tests, quantile = _tests(fit, tests), find_scatter(fit.distribution).quantile
    ax = plots.axes("Life (cycles)", f"Share failed (%), {fit.distribution} scale", log="x", ax=ax)
    shares = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])
    for label, rows, look in _groups(tests):
        log_life, share = plotting_positions(Lives.of(rows))
        plots.points(ax, np.exp(log_life), quantile(share), label, **look)
        if np.isfinite(fit.scatter):
            cycles = [fit.life(typical(rows, fit) or rows[:1], probability)[0] for probability in shares]
            plots.line(ax, cycles, quantile(shares), color=look["color"], linewidth=1)
    ax.set_yticks(quantile(shares), [f"{100 * share:g}" for share in shares])
    return _done(ax, fit, tests)


def plot_residuals(fit: LifeModel, axes: Sequence[Axes] | None, tests: Any) -> list[Axes]:
    tests, quantile = _tests(fit, tests), find_scatter(fit.distribution).quantile
    tests = tests[np.isfinite(fit.life(tests, fit.reference))]
    left, right = plots.panels(
        ("Predicted life (cycles)", "Observed / predicted (ratio)"),
        ("Observed / predicted (ratio)", f"Standard {fit.distribution} quantile (no unit)"),
        log="x",
        axes=axes,
    )
    left.set(yscale="log")
    for label, rows, look in _groups(tests):
        predicted = fit.life(rows, fit.reference)
        _devices(left, predicted, rows["cycles"] / predicted, rows["failed"], label, look)
    left.axhline(1, color=plots.GREY, linewidth=0.8)
    lives, centre = Lives.of(tests), np.log(fit.life(tests, fit.reference))
    log_ratio, share = plotting_positions(Lives(lives.low - centre, lives.high - centre, lives.count))
    plots.points(right, np.exp(log_ratio), quantile(share), color=plots.GREY)
    if np.isfinite(fit.scatter) and len(share):
        shares, one = np.linspace(share.min(), share.max(), 15), tests[:1]
        ratios = [fit.life(one, probability)[0] / fit.life(one)[0] for probability in shares]
        plots.line(right, ratios, quantile(shares), color="black", linewidth=1)
    _explain_survivors(left, tests)
    if axes is None and left.get_legend_handles_labels()[0]:
        left.figure.legend(*left.get_legend_handles_labels(), loc="outside right upper")
    return [_done(left, fit, tests), _done(right, fit, tests)]


def plot_points(law: LifeModel, points: pd.DataFrame, ax: Axes | None) -> Axes:
    """A maker's points, and the law through those of each curve."""
    ax = _life_axes(law, "swing_k", ax, f"Life to {100 * law.anchor:g} % failed")
    others = [name for name in points if name not in ("swing_k", "cycles")]
    for index, (_, rows) in enumerate(points.groupby(others or np.zeros(len(points)))):
        condition, look, swings = rows[others].iloc[0].to_dict(), plots.look(index), rows["swing_k"]
        plots.points(ax, swings, rows["cycles"], textwrap.fill(described(condition), 40), **look)
        along = np.union1d(_around("swing_k", swings.min(), swings.max(), reach=1.4), swings)
        at = completed(usual_condition(law), condition | {"swing_k": along})
        life_curve(ax, law, at, "swing_k", probability=law.anchor, color=look["color"])
    return _done(ax, law)


def plot_modes(fit: CompetingModes, stress: str | None, ax: Axes | None) -> Axes:
    stress = stress or main_stress(fit)
    ax = _life_axes(fit, stress, ax, "Life")
    conditions = [(usual_condition(fit), *tested_range(fit, stress))]
    if fit.tests is not None and len(varied(fit)) > 1:  # no one line passes through all groups
        conditions = [(typical(rows, fit), rows[stress].min(), rows[stress].max()) for _, rows, _ in _groups(fit.tests)]
    for number, (condition, low, high) in enumerate(conditions):
        at = completed(condition, {stress: _around(stress, low, high, reach=1.25)})
        life_curve(ax, fit, at, stress, "" if number else "Any mode", color="black")
        for index, (name, mode) in enumerate(fit.modes.items()):
            style = {"color": plots.look(index)["color"], "linewidth": 1, "linestyle": "--"}
            plots.line(ax, at[stress], mode.life(at), "" if number else f"{name} alone", **style)
    for index, (name, mode) in enumerate(fit.modes.items()):
        if mode.tests is not None:
            failures = mode.tests[mode.tests["failed"]]
            plots.points(ax, failures[stress], failures["cycles"], f"Failed by {name}", **plots.look(index))
    if fit.tests is not None:
        survivors = fit.tests[~fit.tests["failed"]]
        _devices(ax, survivors[stress], survivors["cycles"], survivors["failed"], "", {"color": plots.GREY})
        _explain_survivors(ax, fit.tests)
    return _done(ax, fit)


def plot_fits(
    fits: Mapping[str, LifeModel], stress: str, conditions: pd.DataFrame, at: Mapping[str, float], ax: Axes | None
) -> Axes:
    """B10 by several fits along ``stress``: across the tests and the ``conditions``, and through ``at``."""
    first = next(iter(fits.values()))
    probability = 0.1 if all(np.isfinite(fit.scatter) for fit in fits.values()) else 0.5
    ax = _life_axes(first, stress, ax, f"B{100 * probability:g}")
    ends = [*tested_range(first, stress), *conditions.get(stress, [])]
    along = np.union1d(_around(stress, min(ends), max(ends), reach=1.4), ends)
    for index, (name, fit) in enumerate(fits.items()):
        life_curve(ax, fit, dict(at) | {stress: along}, stress, name, probability, color=plots.look(index)["color"])
    if stress in at:
        ax.axvline(at[stress], color=plots.GREY, linewidth=0.8, label="Condition of the answer")
    if others := described({name: at[name] for name in at if name != stress}):
        ax.set_title(textwrap.fill(f"At {others}", 70), fontsize="small")
    return _done(ax, first)


def plot_forest(evidence: Evidence, quantity: str, ax: Axes | None) -> Axes:
    table, prior = evidence.estimates(quantity, pooled_only=False), evidence.needed(quantity)
    logarithm = quantity.startswith("ln_")
    shown = np.exp if logarithm else np.asarray
    own_figure = ax is None
    ax = plots.axes(_QUANTITIES[quantity], "", log="x" if logarithm else "", ax=ax)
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
