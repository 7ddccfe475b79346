"""A lifetime model, whether fitted, saved or published: its lives, their intervals, and where it was tested."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from ..files import StrPath, plain, save_stored
from ..showing import Result, Table, View
from ..stresses import DESIGN, STRESSES, Columns, check_stress, described, is_constant, stress_columns
from .catalogue import CATALOGUE
from .intervals import Uncertainty
from .laws import LAWS, Law, cips08
from .model_tables import coefficient_table, row_notes
from .scatter import find_scatter
from .tested import Ranges, outside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNSAVED = ("tests", "refit")


@dataclass(frozen=True, eq=False, repr=False)
class LifeModel(Result):
    """ln N = law(stresses) + σ (z - z at ``anchor``), where z is the standard variable of the distribution.

    Public: ``coefficients``, ``scatter``, ``cautions``, ``ranges``, ``life``, ``lives``, ``extrapolated``,
    ``held_out``, ``save``, ``plot``, ``plot_curve``, ``plot_probability`` and ``plot_residuals``.
    """

    law: Law
    values: dict[str, float]
    scatter: float  # σ of ln N; NaN where it is not known
    distribution: str
    anchor: float  # the failure probability at the law's own value
    source: dict[str, str]
    absent: dict[str, float] = field(default_factory=dict)  # stresses not recorded, with the value that stood in
    tested: Columns = field(default_factory=dict)
    free: tuple[str, ...] = ()
    held: dict[str, str] = field(default_factory=dict)
    covariance: np.ndarray = field(default_factory=lambda: np.full((1, 1), np.nan))  # of ``free``, then ln σ
    statistics: dict[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    published: str = ""  # its name in the catalogue
    design: dict[str, float] = field(default_factory=dict)  # stresses given once, with a published law
    miner_error: float = 0.0  # standard deviation of ln of Miner's sum at failure, for a mission's interval
    tests: pd.DataFrame | None = None  # that it was fitted to
    refit: Callable[[pd.DataFrame], "LifeModel"] | None = None  # the same fit to other tests

    kind: ClassVar[str] = ""  # names a subclass in a saved file

    def life(self, conditions: Any, failure_probability: float = 0.5) -> np.ndarray:
        """The cycles by which a share of the devices has failed, at each condition.

        Args:
            conditions: a table or dict of stresses, such as {"swing_k": [40, 60], "temp_min_c": 50, "t_on_s": 2}.
            failure_probability: that share; 0.1 gives B10.
        """
        offset = self.offset(failure_probability)
        require(
            np.isfinite(offset),
            f"{self.name} has no scatter, so it gives a life only at failure_probability={self.anchor:g}.",
        )
        with np.errstate(over="ignore"):
            return np.exp(self._known(conditions, self.log_life(self.stresses(conditions))) + offset)

    def lives(
        self,
        conditions: Any,
        failure_probability: float | Sequence[float] | None = None,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """A table of lives in cycles, with their intervals and what is extrapolated in each.

        A column ``note`` is added where a stress is held, a tested range is not known, or a mission would differ.

        Args:
            conditions: a table or dict of stresses, such as {"swing_k": [40, 60], "temp_min_c": 50, "t_on_s": 2}.
            failure_probability: one or several. By default 0.01, 0.1 and 0.5, and the law's own if it has no scatter.
            confidence: of the two-sided intervals.
        """
        if failure_probability is None:
            failure_probability = sorted({0.01, 0.1, 0.5, self.reference})
        given = {name: column for name, column in stress_columns(conditions).items() if name in conditions}
        flags = self.extrapolated(conditions)
        beyond = [", ".join(flags.columns[row]) or "no" for row in flags.to_numpy(bool)]
        parts = []
        for probability in probabilities(failure_probability):
            with np.errstate(over="ignore"):
                cycles, low, high = np.exp(self._log_lives(conditions, probability, confidence))
            row = {"failure_probability": probability, "cycles": cycles, "low": low, "high": high}
            notes = row_notes(self, conditions, probability, cycles)
            parts.append(pd.DataFrame(given | row | {"extrapolated": beyond, "note": notes}))
        table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
        table.attrs["cautions"] = list(self.cautions)
        return table if table["note"].ne("").any() else table.drop(columns="note")

    def extrapolated(self, conditions: Any) -> pd.DataFrame:
        """For each row, which stresses lie outside the tested range, or else whether their combination is untested.

        Args:
            conditions: a table or dict of stresses.
        """
        stresses = stress_columns(conditions)
        return pd.DataFrame(self.outside(stresses), index=range(len(next(iter(stresses.values())))))

    def held_out(self) -> pd.DataFrame:
        """For each group with a failure: by how many percent the law, fitted without it, overstates its life."""
        from .ranking import misses

        return misses(self)

    def save(self, path: StrPath) -> None:
        """Write the model as JSON, with its covariance, its tested range and the checksum of its data.

        Args:
            path: of the file, which ``load_model`` opens.
        """
        save_stored(path, "lifetime model", self.stored_format, self.to_dict())

    def plot(self, stress: str | None = None, ax: "Axes | None" = None, tests: Any = None) -> "Axes":
        """The tested devices, and the law through each group with its 95 % band. Without tests, the law alone.

        Args:
            stress: along the x axis. By default the first that the tests vary, which is usually swing_k.
            ax: the axes to draw in, or None for a new figure.
            tests: the devices to show, in place of those of the fit.
        """
        from . import plots

        return plots.plot_life(self, stress, ax, tests)

    def plot_curve(
        self, stress: str | None = None, conditions: Any = None, ax: "Axes | None" = None, label: str = "", **style: Any
    ) -> "Axes":
        """The life along one stress with its 95 % band: solid where tested, dotted where extrapolated.

        Args:
            stress: along the x axis. By default the first that the tests vary.
            conditions: a dict of the other stresses, and of this one's values. The rest are a tested condition's.
            ax: the axes to draw in, or None for a new figure.
            label: for the legend. By default the other stresses.
            style: keywords of matplotlib, such as color.
        """
        from . import plots

        return plots.plot_curve(self, stress, conditions, ax, label, **style)

    def plot_probability(self, ax: "Axes | None" = None, tests: Any = None) -> "Axes":
        """Each group on the distribution's probability paper, with the law's line at the group's stresses.

        Args:
            ax: the axes to draw in, or None for a new figure.
            tests: the devices to show, in place of those of the fit.
        """
        from . import plots

        return plots.plot_probability(self, ax, tests)

    def plot_residuals(self, axes: "Sequence[Axes] | None" = None, tests: Any = None) -> "list[Axes]":
        """Observed over predicted life: against the prediction, and on one probability paper.

        Args:
            axes: two axes to draw in, or None for a new figure.
            tests: the devices to show, in place of those of the fit.
        """
        from . import plots

        return plots.plot_residuals(self, axes, tests)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Value, standard error and 95 % interval of each coefficient and of the scatter. NaN is "not available"."""
        return coefficient_table(self)

    @cached_property
    def ranges(self) -> Ranges:
        """The lowest and highest tested value of each stress."""
        if self.published in CATALOGUE:
            return dict(CATALOGUE[self.published].ranges)
        return {name: (float(column.min()), float(column.max())) for name, column in self.tested.items()}

    def _headline(self) -> str:
        """What the model is, in a sentence."""
        if not self.fitted:
            share = f"{100 * self.anchor:g} %"
            return f"{self.name} gives the cycles by which {share} have failed. Source: {self.source['name']}."
        failures, devices = self.statistics["failures"], self.statistics["devices"]
        counted = "1 failure" if failures == 1 else f"{failures} failures"
        return f"{self.name} with {self.distribution} scatter is fitted to {counted} among {devices} devices."

    def _view(self) -> View:
        caption = f"The coefficients of {self.name}" + (", with 95 % intervals" if self.has_interval else "")
        table = Table(self.coefficients, "coefficients", caption)
        return View(self._headline(), tables=[table], cautions=self.cautions, sources=[self.source])

    def _log_lives(self, conditions: Any, probability: float, confidence: float) -> np.ndarray:
        """Three rows: ln N at this failure probability, and its lower and upper limit."""
        stresses = self.stresses(conditions)
        location = self.log_life(stresses)
        slopes = self.law.slopes(stresses, self.values, self.free, location)
        location = self._known(conditions, location)
        z = find_scatter(self.distribution).quantile(probability)
        return np.array([location + self.offset(probability), *self.limits(location, slopes, z, confidence)])

    def _known(self, conditions: Any, location: np.ndarray) -> np.ndarray:
        if not (self.knows_one_swing and "swing_k" in conditions):
            return location
        return np.where(self.extrapolated(conditions)["swing_k"], np.nan, location)

    # What follows serves the fits, missions and test plans, which work on ln N and its derivatives.

    @property
    def name(self) -> str:
        return self.published or self.base_law.name

    @property
    def base_law(self) -> Law:
        """The law that the user chose, where ``law`` adds terms to it."""
        return self.law

    @property
    def fitted(self) -> bool:
        """Whether it comes from a table of tests."""
        return "failures" in self.statistics

    @property
    def has_interval(self) -> bool:
        return bool(np.isfinite(self.covariance).all())

    @property
    def wrong_signs(self) -> list[str]:
        """The coefficients by which a harsher cycle would last longer."""
        return [name for name in self.values if self.values[name] * self.law.signs.get(name, 0) < 0]

    @property
    def reference(self) -> float:
        """The failure probability of the life that damage is measured against: the median, where it is known."""
        return self.anchor if np.isnan(self.scatter) else 0.5

    @cached_property
    def needs(self) -> tuple[str, ...]:
        """The stresses that the life depends on. A user's law may bend anywhere, so it needs all of its own."""
        used = (name for name in self.law.stresses if name not in self.absent)
        return tuple(name for name in used if self._own_law or self.law.responds_to(name, self.values))

    @property
    def unknown_ranges(self) -> list[str]:
        """The stresses that the life depends on, and whose tested range is not known."""
        return [name for name in self.needs if name not in self.ranges]

    @cached_property
    def knows_one_swing(self) -> bool:
        """Whether the tests could not show how the life depends on the swing. It is then known at theirs alone."""
        if "swing_k" not in self.tested or "not determined" not in self.held.values():
            return False
        return "swing_k" not in self.law.stresses or not self.law.responds_to("swing_k", self.values)

    def ways_to_fail(self, chip: str) -> dict[str, "LifeModel"]:
        """The independent ways in which a chip ("IGBT", "MOSFET", "diode" or "logged") fails, each with its own model.

        A single way has the name "".
        """
        name = CATALOGUE[self.published].chips.get(chip) if self.published in CATALOGUE else None
        if name is None or name == self.published:
            return {"": self}
        entry = CATALOGUE[name]
        values = self.values | self.law.read_values(entry.values)
        return {"": replace(self, published=name, values=values, source=self.source | {"name": entry.source})}

    def holds(self, longest_heating_s: float | None) -> Ranges:
        """The range that a mission holds the heating time in, if any.

        A power law would give a day's cycle an absurd damage, so it stops at ``longest_heating_s``, or at the longest
        that was tested if that is more.
        """
        if "t_on_s" not in self.needs:
            return {}
        low, high = self._heating_bounds
        if self._is_power_of_heating:
            longest_tested = self.ranges.get("t_on_s", (0.0, 0.0))[1]
            high = max(longest_heating_s, longest_tested) if longest_heating_s else np.inf
        return {"t_on_s": (low, high)} if (low, high) != (0, np.inf) else {}

    def stresses(self, conditions: Any) -> dict[str, Any]:
        """The law's arguments for these conditions, checked."""
        return self.arguments(stress_columns(conditions))

    def arguments(self, found: Mapping[str, Any], hold: bool = True) -> dict[str, Any]:
        """The same from arrays, of which all but the first may be one number for all rows.

        Without ``hold`` the heating time is taken as it is, for a caller that has applied ``holds``.
        """
        size = len(next(iter(found.values())))
        stresses: dict[str, Any] = {}
        for name in self.law.stresses:
            if name not in self.needs:
                stresses[name] = self.absent.get(name, STRESSES[name].stand_in)
            elif name in found:
                check_stress(name, np.atleast_1d(found[name]))
                stresses[name] = found[name]
            elif name in self.design:
                stresses[name] = self.design[name]
            elif name in DESIGN and name in self.tested and is_constant(name, self.tested[name]):
                stresses[name] = float(np.median(self.tested[name]))
            else:
                tested = " The tests span {:g} to {:g}.".format(*self.ranges[name]) if name in self.ranges else ""
                raise InputError(f"{self.name} needs the {STRESSES[name].label}, {name}, which is not given.{tested}")
        if hold and "t_on_s" in self.needs and self._heating_bounds != (0, np.inf):
            stresses["t_on_s"] = np.clip(stresses["t_on_s"], *self._heating_bounds)
        first = self.law.stresses[0]
        return stresses | {first: np.broadcast_to(stresses[first], size)}

    def log_life(self, stresses: Mapping[str, Any]) -> np.ndarray:
        location = np.broadcast_to(self.law.log_life(stresses, self.values), len(stresses[self.law.stresses[0]]))
        if len(location) and not location.min() > -np.inf:
            row = int(np.argmin(location > -np.inf))
            where = described({name: np.broadcast_to(stresses[name], len(location))[row] for name in self.needs})
            raise InputError(f"{self.name} gives no positive life at {where}. Check the signs of its coefficients.")
        return location

    def offset(self, failure_probability: float) -> float:
        """ln N at this failure probability, less the law's own value. NaN if that needs an unknown scatter."""
        probability = check_number("failure_probability", failure_probability, above=0, below=1)
        quantile = find_scatter(self.distribution).quantile
        return 0.0 if probability == self.anchor else self.scatter * (quantile(probability) - quantile(self.anchor))

    def limits(self, location: Any, slopes: np.ndarray, z: Any, confidence: float = 0.95) -> np.ndarray:
        """Lower and upper confidence limit of μ + σ z, where ``slopes`` holds the derivatives of μ by ``free``."""
        confidence = check_number("confidence", confidence, above=0, below=1)
        location = np.atleast_1d(location)
        if not self.has_interval or not self.covariance.any():
            return np.full((2, len(location)), np.nan)
        return self._uncertainty.limits(location, slopes, z, confidence)

    def coefficient_limits(self, names: Sequence[str]) -> np.ndarray:
        unit = np.eye(len(self.free))[:, [self.free.index(name) for name in names]]
        return self.limits(np.array([self.values[name] for name in names]), unit, 0.0).T

    def draws(self, count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Changes of the free coefficients (a row a draw) and values of σ, from the distribution behind ``limits``."""
        if not self.has_interval:
            return np.zeros((count, len(self.free))), np.full(count, self.scatter)
        return self._uncertainty.draws(count, seed)

    def outside(self, stresses: Columns) -> Columns:
        """For each stress that has a tested range, and for their combination: which rows are extrapolated."""
        return outside(self.design | stresses, len(next(iter(stresses.values()))), self.ranges, self.tested)

    @property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self.covariance, self.statistics["sigma_ml"], self.statistics["shrink"])

    @property
    def _own_law(self) -> bool:
        return not self.published and all(self.base_law.function is not law.function for law in LAWS.values())

    @property
    def _is_power_of_heating(self) -> bool:
        return self.base_law.function is cips08

    @property
    def _heating_bounds(self) -> tuple[float, float]:
        """The law's source says to take these for any shorter or longer heating."""
        return CATALOGUE[self.published].heating_bounds if self.published in CATALOGUE else (0.0, np.inf)

    # What follows serves saving and loading.

    @property
    def stored_format(self) -> int:
        return 2 if self.kind or self.miner_error else 1

    def to_dict(self) -> dict[str, Any]:
        content = {item.name: getattr(self, item.name) for item in fields(self) if item.name not in UNSAVED}
        if self.stored_format == 1:
            del content["miner_error"]
        else:
            content["kind"] = self.kind
        check = {"at": self.law.probe, "log_life": self.law.log_life(self.law.probe, self.values)}  # for loading
        more = {"law": self.base_law.name, "own_law": self._own_law, "ranges": self.ranges, "check": check}
        return dict(plain(content | more))

    @classmethod
    def _law_from(cls, stored: Mapping[str, Any], base: Law | None) -> Law | None:
        """The law of a saved model of this kind. ``base`` is the law that the file names, if there is such a one."""
        return base

    def _checked(self) -> None:
        """Raise ``ValueError`` if what a subclass has loaded contradicts itself."""


def probabilities(given: Any) -> list[float]:
    """One failure probability or several, checked."""
    require(np.size(given), "Give at least one failure_probability.")
    return [check_number("failure_probability", item, above=0, below=1) for item in np.ravel(given)]
