"""A maker's power-cycling or thermal-cycling curve as a law that passes through its points.

Between points, ln N is straight in ln ΔT. Between curves, it is straight in 1 / T and in ln t_on.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import interpolate

from ..constants import ZERO_CELSIUS_K
from ..errors import check_number, require
from ..reading.tables import read_points
from ..showing import Table, View, sized
from ..stresses import STRESSES, TEMPERATURES, Columns, check_stress, described
from .catalogue import SHORTEST_HEATING_S
from .laws import Array, Law
from .model import LifeModel
from .published import given_probability, given_scatter, unfitted_cautions
from .scatter import find_scatter
from .tested import Ranges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Correction = float | list[list[float]] | None  # an exponent, or heating times and their factors


class Curves:
    """The function of a curve law. Its arguments are the swing, and the stresses that it has a dependence for."""

    def __init__(self, points: Mapping[str, Any], correction: Correction) -> None:
        table = pd.DataFrame(points, dtype=float)
        for name in table:
            check_stress(name, table[name].to_numpy())
        require(table.drop(columns=list(TEMPERATURES), errors="ignore").gt(0).all(axis=None), "A point lies at 0.")
        self.levels = {name: np.unique(table[name]) for name in table if name not in ("swing_k", "cycles")}
        self.varied = [name for name, levels in self.levels.items() if len(levels) > 1]
        self.curves = []
        for _, rows in table.groupby(self.varied or np.zeros(len(table))):
            condition = {name: float(rows[name].iloc[0]) for name in self.varied}
            self.curves.append((condition, _through(rows.sort_values("swing_k"), condition)))
        require(
            len(self.curves) == np.prod([len(self.levels[name]) for name in self.varied]),
            "The points vary both the temperature and the heating time, so each pair of them needs its curve.",
        )
        self.correction = _read_correction(correction, self.levels.get("t_on_s", np.array([])))
        stresses = ["swing_k", *self.varied]
        if correction is not None:
            stresses.append("t_on_s")
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in stresses]
        )

    def __call__(self, **stresses: Array) -> Array:
        log_swing = np.log(np.maximum(stresses["swing_k"], 1e-6))
        held = continued = 0.0
        for condition, curve in self.curves:
            log_life = self._below_milder(condition, curve, log_swing)
            held = held + self.weight(condition, stresses) * log_life
            continued = continued + self.weight(condition, stresses, hotter=True) * log_life
        log_life = np.minimum(held, continued)
        if self.correction is not None:
            log_life = log_life + self._log_factor(stresses["t_on_s"])
            if "t_on_s" in self.levels:
                log_life = log_life - self._log_factor(self.levels["t_on_s"][0])
        return np.exp(log_life)

    def weight(self, condition: Mapping[str, float], stresses: Mapping[str, Array], hotter: bool = False) -> Array:
        """The share of one curve in ln N. Past the outer curves it stays, but goes on along a line for ``hotter``."""
        share = 1.0
        for name, level in condition.items():
            levels = self.levels[name]
            highest = np.inf if hotter and name in TEMPERATURES else levels[-1]
            hat = interpolate.make_interp_spline(_scaled(name, levels), levels == level, k=1)
            share = share * hat(_scaled(name, np.clip(stresses[name], levels[0], highest)))
        return share

    def milder(self, condition: Mapping[str, float]) -> list[tuple[dict[str, float], Any]]:
        """The other curves that are neither hotter nor heated for longer."""
        return [
            (other, curve)
            for other, curve in self.curves
            if other != condition and all(other[name] <= level for name, level in condition.items())
        ]

    def _below_milder(self, condition: Mapping[str, float], curve: Any, log_swing: Array) -> Array:
        """ln N along one curve. Off its ends it does not cross a milder one, but follows that from where they meet."""
        log_life, nearest = curve(log_swing), np.clip(log_swing, curve.t[0], curve.t[-1])
        for _, milder in self.milder(condition):
            above_already = np.maximum(curve(nearest) - milder(nearest), 0)
            log_life = np.minimum(log_life, milder(log_swing) + above_already)
        return log_life

    def _log_factor(self, t_on_s: Array) -> Array:
        if isinstance(self.correction, float):
            return self.correction * np.log(t_on_s)
        return np.interp(np.log(t_on_s), *np.log(self.correction))


def _scaled(name: str, values: Array) -> Array:
    return -1e3 / (values + ZERO_CELSIUS_K) if name in TEMPERATURES else np.log(values)


def _through(rows: pd.DataFrame, condition: Mapping[str, float]) -> Any:
    """ln N against ln ΔT, straight between the points, and along the outer pieces beyond them."""
    swings, lives = np.log(rows["swing_k"].to_numpy()), np.log(rows["cycles"].to_numpy())
    curve = f"The curve at {described(condition)}" if condition else "The curve"
    tests = "If the rows are tested devices, use fit_lifetime."
    remedy = "Give two or more, or give own_law a slope."
    if condition:
        remedy += f" If all points are one curve, leave out what varies, with columns={dict.fromkeys(condition)}."
    require(len(rows) > 1, f"{curve} has one point. {remedy} {tests}")
    require((np.diff(swings) > 0).all(), f"{curve} has several points at one swing. {tests}")
    rising = rows["swing_k"].to_numpy()[1:][np.diff(lives) >= 0]
    require(not len(rising), f"{curve} does not fall towards {rising.max(initial=0):g} K. Check that point. {tests}")
    return interpolate.make_interp_spline(swings, lives, k=1)


def _read_correction(correction: Correction, heating_s: np.ndarray) -> Any:
    if correction is None:
        return None
    require(len(heating_s) < 2, "The points have curves for several heating times, so they need no heating_correction.")
    if not isinstance(correction, list):
        require(len(heating_s), "An exponent as heating_correction needs the curve's own t_on_s. Add that column.")
        return check_number("heating_correction, as an exponent,", correction, above=-3, below=0)
    times, factors = ([check_number("An entry of heating_correction", x, above=0) for x in row] for row in correction)
    require(len(times) == len(factors) > 1, "heating_correction needs the factors of two or more heating times.")
    table = np.array(sorted(zip(times, factors, strict=True))).T
    require((np.diff(table[1]) <= 0).all(), "The factors of heating_correction must fall as the heating time grows.")
    return table


@dataclass(frozen=True, eq=False, repr=False)
class CurveLaw(LifeModel):
    points: dict[str, list[float]] = field(default_factory=dict)
    heating_correction: Correction = None
    notes: tuple[str, ...] = ()  # of the reader

    kind: ClassVar[str] = "curve"

    @cached_property
    def ranges(self) -> Ranges:
        ranges = {name: (min(column), max(column)) for name, column in self.points.items() if name != "cycles"}
        if isinstance(self.heating_correction, list):
            ranges["t_on_s"] = (min(self.heating_correction[0]), max(self.heating_correction[0]))
        elif self.heating_correction is not None:  # an exponent comes with no range
            del ranges["t_on_s"]
        return ranges

    def outside(self, stresses: Columns) -> Columns:
        """A swing is off the curve if it lies past the ends of any of the curves that it is read from."""
        flags, function = super().outside(stresses), self._curves
        if "swing_k" in flags and set(function.varied) <= set(stresses):
            for condition, curve in function.curves:
                low, high = np.exp(curve.t[[0, -1]])
                beyond = (stresses["swing_k"] < low / 1.01) | (stresses["swing_k"] > high * 1.01)
                with np.errstate(divide="ignore"):
                    flags["swing_k"] |= beyond & (function.weight(condition, stresses) > 0.01)
        return flags

    def plot(self, stress: str | None = None, ax: "Axes | None" = None, tests: Any = None) -> "Axes":
        """The maker's points, and the law through each curve.

        Args:
            stress: along the x axis; by default the swing.
            ax: the axes to draw in, or None for a new figure.
            tests: devices to show beside the law, in place of the points.
        """
        from . import plots

        if tests is None and stress in (None, "swing_k"):
            return plots.plot_points(self, pd.DataFrame(self.points), ax)
        return super().plot(stress, ax, tests)

    def _headline(self) -> str:
        return f"The curve ({self.source['name']}) gives the cycles by which {100 * self.anchor:g} % have failed."

    def _view(self) -> View:
        table = Table(pd.DataFrame(self.points), "points", "The points that the law passes through", 6)
        return View(self._headline(), self.notes, [table], self.cautions, [self.source])

    @property
    def _curves(self) -> Any:
        return self.law.function

    @property
    def _own_law(self) -> bool:
        return False

    @property
    def _is_power_of_heating(self) -> bool:
        return isinstance(self.heating_correction, float)

    @property
    def _heating_bounds(self) -> tuple[float, float]:
        if self._is_power_of_heating:
            return min(SHORTEST_HEATING_S, *self.points["t_on_s"]), np.inf
        return self.ranges["t_on_s"]

    def holds(self, longest_heating_s: float | None) -> Ranges:
        if self._is_power_of_heating and longest_heating_s:
            longest_heating_s = max(longest_heating_s, *self.points["t_on_s"])  # so that the points stay on the law
        return super().holds(longest_heating_s)

    @classmethod
    def _law_from(cls, stored: Mapping[str, Any], base: Law | None) -> Law:
        require(set(stored["points"]) <= {*STRESSES, "cycles"}, "a stress of its points is unknown")
        return Law(Curves(stored["points"], stored["heating_correction"]), name="curve")

    def _checked(self) -> None:
        require(
            not (self.tested or self.free or self.absent or self.statistics or self.published), "a curve has no fit"
        )


def curve_law(
    points: Any,
    failure_probability: float | None = None,
    heating_correction: float | Mapping[float, float] | None = None,
    scatter: float | None = None,
    distribution: str = "lognormal",
    columns: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
) -> LifeModel:
    """A maker's curve of cycles against the swing, as a law that passes through its points.

    Args:
        points: a table or a file with swing_k and cycles, and the temperature and t_on_s of each curve if stated.
        failure_probability: the share of devices that has failed on the curve, such as 0.05. None takes the median.
        heating_correction: the maker's factor on the life at each heating time in s, such as {0.1: 2.2, 1.5: 1,
            60: 0.33}; or an exponent of the heating time, such as -0.3.
        scatter: σ of ln N, or the Weibull shape. Without it the law gives one life and nothing around it.
        distribution: "lognormal" or "weibull".
        columns: your headers by our names, such as {"swing_k": "dTj"}.
        read_options: for the reader, such as {"sheet": "PC curve"}.
    """
    table = read_points(points, columns, **(read_options or {}))
    correction: Correction = None
    if isinstance(heating_correction, Mapping):
        times = [check_number("A heating time of heating_correction", time) for time in heating_correction]
        correction = [times, [check_number("A factor of heating_correction", x) for x in heating_correction.values()]]
    elif heating_correction is not None:
        correction = check_number("heating_correction", heating_correction)
    kept = {name: table[name].astype(float).round(9).tolist() for name in _stated(table)}
    model = CurveLaw(
        law=Law(Curves(kept, correction), name="curve"),
        values={},
        scatter=given_scatter(scatter, distribution),
        distribution=find_scatter(distribution).name,
        anchor=given_probability(failure_probability),
        source=dict(table.attrs["source"]),
        points=kept,
        heating_correction=correction,
        notes=tuple(table.attrs["notes"]),
    )
    cautions = [*table.attrs.get("cautions", []), _off_the_curve(model), *_crossings(model._curves)]
    if failure_probability is None:
        cautions.append(
            f"No failure_probability is given for {model.source['name']}. The curve is taken as the median."
        )
    return replace(model, cautions=(*cautions, *unfitted_cautions(model)))


def _stated(table: pd.DataFrame) -> list[str]:
    """The columns of a curve. Of the three temperatures, that is the one which each curve holds constant."""
    temperatures = [name for name in TEMPERATURES if name in table]
    temperatures.sort(key=lambda name: (table[name].round(6).nunique(), name not in table.attrs.get("headers", {})))
    heating = ["t_on_s"] if "t_on_s" in table else []
    others = [name for name in STRESSES if name in table and name not in ("swing_k", "t_on_s", *TEMPERATURES)]
    for name in set(others) - {"duration_s"}:
        require(table[name].nunique() < 2, f"A curve law cannot follow {name}. Give the points of one value of it.")
    return ["swing_k", *temperatures[:1], *heating, "cycles"]


def _crossings(curves: Curves) -> list[str]:
    """A caution for each curve that has a point above a milder curve."""
    cautions = []
    for condition, curve in curves.curves:
        for other, milder in curves.milder(condition):
            excess = float(np.exp(np.max(curve(curve.t) - milder(curve.t))))
            if excess > 1.05:
                text = (
                    f"The curve at {described(condition)} has points above that at {described(other)}, or above its "
                    "continuation: there the harsher cycle lasts longer. Check their labels and their last points."
                )
                cautions.append(sized(text, excess))
    return cautions


def _off_the_curve(model: CurveLaw) -> str:
    (low, high), curves = model.ranges["swing_k"], model._curves.curves
    exponent = min(float(curve(0.0, nu=1)) for _, curve in curves)
    text = (
        f"The curve spans {low:g} to {high:g} K. Off its ends the life follows the nearest piece (below, with the "
        f"exponent {exponent:.2g}), which the maker does not state."
    )
    temperature = next((name for name in model.points if name in TEMPERATURES), "")
    if temperature in model.needs:
        text += " Colder than the coldest curve it gains nothing, and hotter than the hottest it goes on falling."
    ignored = {}
    if temperature not in model.needs:
        ignored[temperature or "temp_mean_c"] = "temperature"
    if "t_on_s" not in model.needs:
        ignored["t_on_s"] = "heating time"
    if ignored:
        stated = described({name: model.points[name][0] for name in ignored if name in model.points})
        text += f" It gives the same life at any {' and '.join(ignored.values())}"
        text += f", though it is for {stated}." if stated else "."
    return text
