"""Guo and Lu, "Damage-Based Lifetime Modeling for Power Electronic Devices": what notebook 01 needs around its models.

The damage of a cycle is in K °C, and a life in cycles.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from functools import cached_property
from typing import Any

import lmfit
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import optimize

from .. import plots
from ..constants import ZERO_CELSIUS_K
from ..errors import require
from ..lifetime.laws import Array
from ..reading.sources import mark_simulated, printed_table
from ..reading.tables import read_tests
from ..showing import Result, Table, View
from ..stresses import STRESSES, is_constant
from ..text import number
from ..workbook.claims import Claim, conclude, judge
from .common import Finding, Function, columns_of, defaults_of, inputs, is_same, unjudged

__all__ = ["Comparison", "answer", "claims", "fit_inputs", "plot_online", "printed_lives", "results", "simulate"]

LESIT_NAME, AVERAGE_NAME, CUMULATIVE_NAME = "LESIT", "eq. 3", "eq. 5"

# As printed with the paper's Figs. 2 to 4, for TO-220 devices
AVERAGE = {"a": -3.97e3, "b": -2.33e4, "c": 7.48e8}
CUMULATIVE = {"alpha": 2.23e-10, "beta": -4.85e3, "gamma": 8.55e-5}
LESIT = {"ln_a": np.log(4.38e6), "alpha": -2.63, "q_j_per_mol": 2.26e4}


def cycle_damage(swing_k: Array, temp_max_c: Array) -> Array:
    """Eq. 1. The printed coefficients need the temperature in °C: with kelvin, lives turn negative."""
    return swing_k * temp_max_c


def average_life(damage: Array, a: float, b: float, c: float) -> Array:
    """Eq. 3, from the average damage of a cycle."""
    return b + c / (damage - a)


def cumulative_life_as_printed(total_damage: Array, alpha: float, beta: float, gamma: float) -> Array:
    """Eq. 5 as it stands in the text, which the printed coefficients do not belong to."""
    return beta + gamma / (total_damage - alpha)


def cumulative_life(total_damage: Array, alpha: float, beta: float, gamma: float) -> Array:
    """Eq. 5 in the reciprocal of the total damage, as the caption of Fig. 3 suggests: N = β + γ / (1 / ΣD - α)."""
    return beta + gamma * total_damage / (1 - alpha * total_damage)


def predicted_life(damage: Array, alpha: float, beta: float, gamma: float) -> Array:
    """Eq. 5 without knowing the life: the least N > 0 with (N - β)(1 - α D N) = γ D N, or NaN where there is none."""

    def life(total_damage: Array) -> Array:
        return cumulative_life(total_damage, alpha, beta, gamma)

    return predict(life, pd.DataFrame({"damage": np.asarray(damage)}), {})


def lesit_life(swing_k: Array, temp_max_c: Array, ln_a: float, alpha: float, q_j_per_mol: float) -> Array:
    """Eq. 6: LESIT in the maximum temperature, which it takes in kelvin, with the paper's R of 8.314."""
    return np.exp(ln_a + alpha * np.log(swing_k) + q_j_per_mol / (8.314 * (temp_max_c + ZERO_CELSIUS_K)))


def printed_lives() -> pd.DataFrame:
    """The conditions of Table 1, with the life that each equation gives from its printed coefficients."""
    table = printed_table("guo_table1.csv")
    damage = cycle_damage(table["swing_k"], table["temp_max_c"])
    table["lesit"] = lesit_life(table["swing_k"], table["temp_max_c"], **LESIT)
    table["eq3"] = average_life(damage, **AVERAGE)
    table["eq5_as_printed"] = cumulative_life_as_printed(damage * table["lesit"], **CUMULATIVE)
    table["eq5_reciprocal"] = cumulative_life(damage * table["lesit"], **CUMULATIVE)
    table["eq5_solved"] = predicted_life(damage, **CUMULATIVE)
    return table


def plot_online(ax: Axes | None = None) -> Axes:
    """The life that the printed eq. 5 gives from the damage so far, for three groups of Table 1.

    Args:
        ax: where to draw; None for a new figure.
    """
    ax = plots.axes("Cycles so far", "Life from the running sum (cycles)", ax=ax)
    for color, row in zip(plots.COLORS, printed_lives().iloc[[0, 4, 10]].itertuples(), strict=False):
        cycle = np.linspace(1, 1.3 * row.eq5_solved, 200)
        life = cumulative_life(cycle * cycle_damage(row.swing_k, row.temp_max_c), **CUMULATIVE)
        plots.line(ax, cycle, life, f"Group {row.group}", color=color)
        plots.points(ax, row.eq5_solved, row.eq5_solved, color=color)
    return plots.done(plots.parity(ax))


def simulate(devices_per_group: int, scatter: float, rng: np.random.Generator) -> pd.DataFrame:
    """A tests table at the conditions of Table 1, drawn from the paper's LESIT fit and labelled as simulated.

    Args:
        devices_per_group: how many at each condition.
        scatter: the standard deviation of ln N.
        rng: NumPy's random generator.
    """
    groups = printed_lives()
    drawn = groups.loc[groups.index.repeat(devices_per_group)]
    cycles = drawn["lesit"] * rng.lognormal(0, scatter, len(drawn))
    tests = read_tests(drawn[["group", "swing_k", "temp_max_c"]].assign(cycles=cycles).round(1))
    tests.attrs["notes"] = []
    return mark_simulated(tests, "devices from the paper's LESIT fit")


def fit_inputs(law: Function, devices: pd.DataFrame) -> tuple[dict[str, np.ndarray], lmfit.Parameters]:
    """The columns that a law takes, and the coefficients from which lmfit starts.

    The paper's coefficients start from a straight line through the devices, and the pole of a hyperbola is kept outside
    the data. Any other coefficient starts from its default.

    Args:
        law: a function whose arguments are columns of ``devices`` or ``total_damage``, then coefficients with defaults.
        devices: those of a Comparison, or some of them.
    """
    cycles = devices["cycles"].to_numpy()
    columns = inputs(law, devices, total_damage=devices["damage"].to_numpy() * cycles)
    start = defaults_of(law)
    if "total_damage" in columns:
        line = _hyperbola_line(1 / columns["total_damage"], cycles, ("alpha", "beta", "gamma"), start)
    elif "damage" in columns:
        line = _hyperbola_line(columns["damage"], cycles, ("a", "b", "c"), start)
    else:
        line = _lesit_line(devices, list(start))
    return columns, lmfit.create_params(**{name: line.get(name, default) for name, default in start.items()})


def _hyperbola_line(
    x: np.ndarray, cycles: np.ndarray, names: tuple[str, str, str], taken: Container[str]
) -> dict[str, Any]:
    """The pole, level and slope of N = level + slope / (x - pole), from the pole that gives the straightest line.

    From a pole at 0, lmfit needs thousands of steps to reach one that lies far away.
    """
    low, high = -1e3 * x.min(), 0.999 * x.min()
    poles = x.min() * (1 - np.geomspace(0.001001, 1000.999, 120)) if names[0] in taken else np.zeros(1)
    inverses = 1 / (x - poles[:, None])
    best = np.abs(np.corrcoef(cycles, inverses)[0, 1:]).argmax()
    slope, level = np.polyfit(inverses[best], cycles, 1)
    return dict(zip(names, ({"value": poles[best], "min": low, "max": high}, level, slope), strict=True))


def _lesit_line(devices: pd.DataFrame, names: list[str]) -> dict[str, Any]:
    """Least squares on ln N. The coefficient of a stress that is constant is held at 0."""
    swing, hottest = devices["swing_k"].to_numpy(), devices["temp_max_c"].to_numpy()
    terms = {"ln_a": np.ones(len(swing))}
    if "alpha" in names and not is_constant("swing_k", swing):
        terms["alpha"] = np.log(swing)
    if "q_j_per_mol" in names and not is_constant("temp_max_c", hottest):
        terms["q_j_per_mol"] = 1 / (8.314 * (hottest + ZERO_CELSIUS_K))
    line = np.linalg.lstsq(np.column_stack(list(terms.values())), np.log(devices["cycles"].to_numpy()))[0]
    held = {"value": 0.0, "vary": False}
    return {"alpha": held, "q_j_per_mol": held} | dict(zip(terms, line, strict=True))


def predict(law: Function, devices: pd.DataFrame, values: Mapping[str, float]) -> np.ndarray:
    """The lives from the stresses alone. A law in the total damage is solved for the life; NaN if it has no root."""
    if "total_damage" not in columns_of(law):
        return np.asarray(law(**inputs(law, devices), **values))
    trials = np.geomspace(1e-3, 1e13, 6400)

    def excess(cycles: Array, device: Mapping[str, Any]) -> Array:
        return law(**inputs(law, device, total_damage=device["damage"] * cycles), **values) - cycles

    lives = np.full(len(devices), np.nan)
    for row, device in enumerate(devices.to_dict("records")):
        crossings = np.flatnonzero(np.diff(excess(trials, device) > 0))
        if len(crossings):
            root = optimize.brentq(excess, *trials[crossings[0] :][:2], args=(device,), disp=False)
            if abs(excess(root, device)) < 1e-6 * root:  # otherwise the sign changed at the pole
                lives[row] = root
    return lives


def scores(predicted: np.ndarray, cycles: np.ndarray) -> dict[str, float]:
    """R², and the mean and the largest absolute error in cycles."""
    error = np.abs(predicted - cycles)
    return {"r2": 1 - np.mean(error**2) / np.var(cycles), "mean_error": error.mean(), "max_error": error.max()}


class Comparison(Result):
    """Laws fitted to one set of devices. It shows their scores on those same devices, as the paper does.

    ``devices`` has a row for each failure, with its ``damage`` per cycle; ``fits`` holds lmfit's result for each law.

    Args:
        name: of the set, for captions and file names.
        tests: a table from ``read_tests``.
        damage: the damage of one cycle, as a function of columns of the tests.
        laws: functions by their names, of which two are "LESIT" and "eq. 5".
        fit: takes a law and devices, and returns lmfit's ModelResult.
    """

    def __init__(
        self, name: str, tests: pd.DataFrame, damage: Function, laws: Mapping[str, Function], fit: Callable[..., Any]
    ) -> None:
        require({LESIT_NAME, CUMULATIVE_NAME} <= set(laws), 'Keep the names "LESIT" and "eq. 5" among the laws.')
        require("temp_max_c" in tests and (tests["temp_max_c"] > 0).all(), "Eq. 1 needs each temp_max_c, above 0 °C.")
        self.name, self.simulated = name, tests.attrs["source"]["kind"] == "simulated"
        self._tests, self._damage, self._laws, self._fit = tests, damage, dict(laws), fit
        devices = tests.loc[tests.index.repeat((tests["count"] * tests["failed"]).astype(int))].reset_index(drop=True)
        devices.attrs = {}
        if self.simulated:  # a stress that the simulation lacks is the same for all its devices
            devices = devices.assign(**{key: item.stand_in for key, item in STRESSES.items() if key not in devices})
        each = np.asarray(damage(**inputs(damage, devices)), float)
        require((each > 0).all(), "The damage of a cycle must be above 0 for every device.")
        self._unit = 10 ** max(np.ceil(np.log10(each.max(initial=1))) - 5, 0)  # lmfit takes a number under 1e-15 for 0
        self.devices = devices.assign(damage=each / self._unit)
        enough = len(devices) > 4 and len(set(each)) > 2 and devices["cycles"].nunique() > 2
        require(enough, "Three coefficients need at least 5 failures, with 3 different conditions and lives.")
        self.fits = {model: fit(law, self.devices) for model, law in laws.items()}
        cycles = self.devices["cycles"].to_numpy()
        self._scores = pd.DataFrame({model: scores(own.best_fit, cycles) for model, own in self.fits.items()}).T

    def _view(self) -> View:
        cautions = list(self._tests.attrs.get("cautions", []))
        if not self._tests["failed"].all():
            cautions.append(
                "The paper's least squares cannot use survivors, and they are left out. Notebook 06 uses them."
            )
        notes = [f"The damage is counted in units of {number(self._unit)}."] if self._unit > 1 else []
        caption = f"R², and mean and largest absolute error in cycles ({self.name})"
        table = Table(self._scores.rename_axis("model"), f"in_sample_{self.name}", caption, 3, self.simulated)
        return View(notes=notes, tables=[table], cautions=cautions, sources=[self._tests.attrs["source"]])

    @cached_property
    def held_out(self) -> Finding:
        """The errors of each law when every group is predicted from a fit to the others."""
        splits = [(self.devices.drop(own.index), own) for _, own in self.devices.groupby("group")]
        if any(len(others) < 4 or others["damage"].nunique() < 3 for others, _ in splits):
            return Finding(
                cautions=["Too few conditions or devices are left without one of the groups, so none is held out."]
            )
        lives = pd.DataFrame(np.nan, self.devices.index, list(self._laws))
        for others, own in splits:
            for model, law in self._laws.items():
                with np.errstate(all="ignore"):
                    lives.loc[own.index, model] = predict(law, own, self._fit(law, others).best_values)
        error = lives.where(lives > 0).sub(self.devices["cycles"], axis=0).abs().fillna(np.inf)
        share = error.div(self.devices["cycles"], axis=0)
        table = pd.DataFrame({"median_error_pct": 100 * share.median(), "no_positive_life": np.isinf(error).sum()})
        table["mean_error"] = error.mean()
        caption = (
            f"Errors on held-out groups: the median in %, devices without a life, the mean in cycles ({self.name})"
        )
        return Finding(table.rename_axis("model"), f"held_out_{self.name}", caption, 3, self.simulated)

    def plot_damage(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Life against the damage per cycle and the total (Figs. 2 and 3), with any other stress at its median.

        Args:
            axes: two to draw in; None for a new figure.
        """
        labels = ("Damage per cycle (K °C)", "Life (cycles)"), ("1 / total damage (1 / K °C)", "Life (cycles)")
        left, right = plots.panels(*labels, axes=axes)
        each, cycles = self.devices["damage"], self.devices["cycles"]
        plots.points(left, each, cycles, "Devices")
        plots.points(right, 1 / (each * cycles), cycles, "Devices")
        damage, total = (np.geomspace(values.min(), values.max(), 100) for values in (each, each * cycles))
        typical = self.devices.median(numeric_only=True).to_dict()
        for model, law in self._laws.items():
            values = self.fits[model].best_values
            if "total_damage" in columns_of(law):
                life = law(**inputs(law, typical, total_damage=total), **values)
                plots.line(right, 1 / total, life, model, color=plots.COLORS[1])
            elif "damage" in columns_of(law):
                plots.line(
                    left, damage, law(**inputs(law, typical, damage=damage), **values), model, color=plots.COLORS[2]
                )
        return [plots.done(ax, self.simulated) for ax in (left, right)]

    def plot_errors(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Fitted against observed life, and the errors by device and by rank, as in Figs. 4 and 5.

        Args:
            axes: three to draw in; None for a new figure.
        """
        parity, by_device, by_rank = plots.panels(
            ("Observed (cycles)", "Fitted (cycles)"),
            ("Device (number)", "Error (cycles)"),
            ("Rank (number)", "Absolute error (cycles)"),
            axes=axes,
        )
        cycles, counted = self.devices["cycles"], self.devices.index + 1
        for index, model in enumerate((LESIT_NAME, CUMULATIVE_NAME)):
            error = self.fits[model].best_fit - cycles
            plots.points(parity, cycles, self.fits[model].best_fit, model, **plots.look(index))
            plots.points(by_device, counted, error, **plots.look(index))
            plots.line(by_rank, counted, error.abs().sort_values(ascending=False))
        return [plots.done(ax, self.simulated) for ax in (plots.parity(parity), by_device, by_rank)]

    def plot_shuffled(self, r2: pd.DataFrame, ax: Axes | None = None) -> Axes:
        """The R² of LESIT and eq. 5 on shuffled lifetimes, beside that on the true ones.

        Args:
            r2: a row for each shuffle, and a column for each law.
            ax: where to draw; None for a new figure.
        """
        ax = plots.axes("R² (no unit)", "Shuffles (count)", ax=ax)
        for color, model in zip(plots.COLORS, (LESIT_NAME, CUMULATIVE_NAME), strict=False):
            label = f"{model}, shuffled: median {r2[model].median():.2f}"
            ax.hist(r2[model].clip(0), np.linspace(0, 1, 51).tolist(), color=color, alpha=0.7, label=label)
            in_order = self._scores.loc[model, "r2"]
            ax.axvline(in_order, color=color, linestyle="--", label=f"{model}, in order: {in_order:.3f}")
        return plots.done(ax, self.simulated)

    def _is_the_papers(self) -> bool:
        at = {"swing_k": np.array([40.0, 90.0]), "temp_max_c": np.array([100.0, 170.0])}
        at |= {"damage": np.array([4e3, 2e4]), "total_damage": np.array([1e8, 5e8])}
        return (
            is_same(self._damage, cycle_damage, at)
            and is_same(self._laws[LESIT_NAME], lesit_life, at | LESIT)
            and is_same(self._laws[CUMULATIVE_NAME], cumulative_life, at | CUMULATIVE)
            and is_same(self._laws.get(AVERAGE_NAME, cycle_damage), average_life, at | AVERAGE)
        )

    def _described(self) -> str:
        if self._tests.attrs["source"]["kind"] == "digitised":
            return f"the {len(self.devices)} modules of Hernes et al."
        return f"{len(self.devices)} {'simulated' if self.simulated else 'real'} devices"


def claims(comparisons: Sequence[Comparison]) -> list[Claim]:
    """The verdict on the paper's conclusion, and its printed numbers beside ours.

    Args:
        comparisons: one for each set of devices. The conclusion is judged on the last.
    """
    first = printed_lives().iloc[0]
    note = "Group 1, against the paper's own LESIT fit. Every group gets about β; the reciprocal form gives "
    note += f"{first['eq5_reciprocal']:,.0f}"
    maxima = "The ratio of the two printed maxima"
    printed = [
        judge(
            "guo.eq5_printed", "Eq. 5, Fig. 3", first["lesit"], first["eq5_as_printed"], 0.25, note, basis="arithmetic"
        ),
        judge("guo.max_error_ratio", "Section 4.4", 2, 8666.17 / 4484.79, 0.05, maxima, basis="arithmetic"),
    ]
    fitted = [_conclusion(comparisons[-1])]
    if comparisons[0].name == "simulated":
        fitted += _needing_the_lifetimes(comparisons[0])
    return printed + (fitted if comparisons[0]._is_the_papers() else unjudged(fitted))


def _conclusion(own: Comparison) -> Claim:
    """A median forgives a few wild misses and a mean is ruled by the longest lives, so the two must agree."""
    holds, evidence = None, "A verdict needs real devices in four groups or more, so that each can be held out."
    errors = own.held_out.table
    if not own.simulated and not errors.empty and own.devices["group"].nunique() >= 4:
        ours, theirs = (
            errors.loc[model, ["median_error_pct", "mean_error"]] for model in (CUMULATIVE_NAME, LESIT_NAME)
        )
        evidence = (
            "Rule: with each group held out, eq. 5 has the smaller error, both as a median and as a mean, which is "
            f"the paper's measure. The median is {number(ours.iloc[0], 2)} % against LESIT's "
            f"{number(theirs.iloc[0], 2)} %, and the mean {number(ours.iloc[1])} cycles against "
            f"{number(theirs.iloc[1])}."
        )
        better = ours < theirs
        if better.nunique() == 1:
            holds = bool(better.all())
        else:
            evidence += " The two disagree, so these devices do not decide it."
    statement = f"cumulative damage predicts a life better than LESIT, tried on {own._described()},"
    return conclude("guo.conclusion", "Sections 4.4 and 5", statement, holds, evidence)


def _needing_the_lifetimes(simulated: Comparison) -> list[Claim]:
    found = []
    for name, source, value, model, score in [
        ("r2_average", "Fig. 2", 0.869, AVERAGE_NAME, "r2"),
        ("r2_lesit", "Fig. 4", 0.904, LESIT_NAME, "r2"),
        ("r2_cumulative", "Fig. 4", 0.957, CUMULATIVE_NAME, "r2"),
        ("mean_error_lesit", "Fig. 5", 1839.99, LESIT_NAME, "mean_error"),
        ("mean_error_cumulative", "Fig. 5", 1208.03, CUMULATIVE_NAME, "mean_error"),
        ("max_error_lesit", "Fig. 5", 8666.17, LESIT_NAME, "max_error"),
        ("max_error_cumulative", "Fig. 5", 4484.79, CUMULATIVE_NAME, "max_error"),
    ]:
        ours = float(f"{simulated._scores[score][model]:.3g}") if model in simulated.fits else None
        found.append(judge(f"guo.{name}", source, value, ours, None, simulated=True))
    lesit = {"a": 4.38e6, "alpha": LESIT["alpha"], "q_j_per_mol": LESIT["q_j_per_mol"]}
    for model, source, values in [
        ("eq3", "Fig. 2", AVERAGE),
        ("eq5", "Fig. 3", CUMULATIVE),
        ("lesit", "Fig. 4", lesit),
    ]:
        for name, value in values.items():
            found.append(judge(f"guo.{model}.{name}", source, value, None, None, "Needs the 77 lifetimes"))
    return found


def results(comparisons: Sequence[Comparison], shuffled: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """The numbers for ``results.json``.

    Args:
        comparisons: one for each set of devices.
        shuffled: by the name of the set, the R² of each law in each shuffle.
    """
    found: dict[str, Any] = {"printed_lives": printed_lives().set_index("group").to_dict("index")}
    for own in comparisons:
        found[own.name] = {"r2": own._scores["r2"].to_dict(), "r2_shuffled": shuffled[own.name].median().to_dict()}
        if not own.held_out.table.empty:
            found[f"{own.name}_held_out_error_pct"] = own.held_out.table["median_error_pct"].to_dict()
    return found


def answer(comparisons: Sequence[Comparison], shuffled: Mapping[str, pd.DataFrame]) -> str:
    """What was found, in a few sentences, with the real devices first.

    Args:
        comparisons: one for each set of devices.
        shuffled: by the name of the set, the R² of each law in each shuffle.
    """
    sentences = []
    if "total_damage" in columns_of(comparisons[0]._laws[CUMULATIVE_NAME]):
        sentences.append("Eq. 5 contains the life that it predicts, so its R² cannot show a better predictor.")
    for own in sorted(comparisons, key=lambda own: own.simulated):
        r2, by_chance = own._scores["r2"], shuffled[own.name].median()
        sentences.append(
            f"On {own._described()}, eq. 5 scores R² = {r2[CUMULATIVE_NAME]:.3f} against LESIT's {r2[LESIT_NAME]:.3f}; "
            f"with the lifetimes shuffled, {by_chance[CUMULATIVE_NAME]:.2f} against {by_chance[LESIT_NAME]:.2f}."
        )
        if not own.held_out.table.empty:
            miss = own.held_out.table["median_error_pct"]
            ours, theirs = (_missed(miss[model]) for model in (CUMULATIVE_NAME, LESIT_NAME))
            sentences.append(f"On held-out groups eq. 5 {ours}, and LESIT {theirs} (medians).")
    return " ".join(sentences)


def _missed(error_pct: float) -> str:
    return f"misses by {number(error_pct, 2)} %" if np.isfinite(error_pct) else "mostly gives no life"
