"""The life that a converter in service has consumed, from a log that arrives in pieces."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..converter.settings import OPTIONAL_COLUMNS
from ..cycles.compiled import sample_times, samples
from ..cycles.counting import RESIDUES
from ..errors import InputError, check_choice, check_number, require
from ..files import StrPath, load_stored, save_stored
from ..keywords import takes
from ..lifetime.model import LifeModel
from ..lifetime.stored import model_from_dict
from ..reading.headers import meanings
from ..reading.repairs import GAP_UNEVEN_S, MUCH_FILLED
from ..reading.values import logger_marks
from ..reading.vocabulary import PROFILE
from ..showing import Result, View, kind_of, sized, weightiest
from ..stresses import Columns
from .chain import Chain
from .life import MissionLife
from .settings import Settings
from .tally import Tally
from .ways import Way, check_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 2
_HELD = "held s"  # among the totals
_BEGUN_EARLIER = (
    "This monitor was begun by an earlier pelife. The cycles that had closed by then stand by that version's heating "
    "times and losses, and it uses only the columns that it used then. To bring it up to date, feed the log to a new "
    "monitor."
)
_CURRENT_AS_BEGUN = sized(
    "The law goes on seeing the current as that earlier pelife gave it: not scaled to the tested rating by itself, and "
    "with passive cycles as good as harmless. A new monitor may find far more damage.",
    math.inf,
)


class Monitor(Result):
    """Consumed life of a converter in service.

    The chips start at the coolant's temperature. The result does not depend on how the log is cut into pieces, or on
    whether the monitor was saved and loaded between them.
    """

    @takes(Settings)
    def __init__(self, model: LifeModel, **settings: Any) -> None:
        """A monitor that has seen no row yet.

        Args:
            model: a fit, a saved model or a published law.
        """
        check_model(model)
        self.model, self.converter = model, Settings.of(settings)
        self._chain: Chain | None = None
        self._cautions: list[str] = []  # those that came with the pieces
        self._simulated: list[dict[str, Any]] = []  # the source of the first piece that was

    def feed(self, piece: Any) -> None:
        """Take the next rows. A piece that is refused leaves the monitor as it was.

        Args:
            piece: a table or a dict of arrays, with ``time_s`` and the same other columns each time.
        """
        require(hasattr(piece, "keys") and "time_s" in piece, "A piece is a table or a dict with a column time_s.")
        attrs = getattr(piece, "attrs", {})
        if self._chain:
            chain = self._chain.copy()
        else:
            converter = self.converter.for_profile(piece, attrs.get("named", ()), attrs.get("headers", {}))
            chain = Chain(self.model, converter, converter.signal_of(piece, attrs.get("named", ())))
        rows = checked_rows(piece, chain)
        if not len(rows["time_s"]):
            return
        cautions = [*attrs.get("cautions", ()), *_unread(piece, chain.signal)]
        before_s, before = chain.last.get("time_s", rows["time_s"][0]), chain.last.get(chain.signal, 0.0)
        chain.take([rows])
        steps_s, held = np.diff(rows["time_s"], prepend=before_s), np.r_[before, rows[chain.signal][:-1]]
        unseen = slice(1 if "named" in attrs else None)  # the reader has seen to the gaps within its piece
        _note_gaps(chain, steps_s[unseen], held[unseen])
        self._chain, self.converter = chain, chain.settings
        self._cautions = weightiest([*self._cautions, *cautions], kind_of)
        if attrs.get("source", {}).get("kind") == "simulated" and not self._simulated:
            self._simulated = [dict(attrs["source"])]

    def result(self, residue: str = "half") -> MissionLife:
        """The damage so far, as the life of one mission. Feeding may go on afterwards.

        Args:
            residue: "half" counts each swing that is still open as half a cycle; "repeat" closes them as if these
                temperatures repeated, the cold start included.
        """
        check_choice("residue", residue, RESIDUES)
        require(self._chain, "The profile has no rows.")
        assert self._chain
        life = self._chain.life(residue)
        cautions = [*life.passed, *self._cautions]
        if (held := self._chain.totals.get(_HELD, 0.0)) > MUCH_FILLED * life.duration_s:
            text = (
                f"For {100 * held / life.duration_s:.0f} % of the time there is no row, and the last one holds, with "
                "its load or temperature. If the converter rested, feed a row that says so."
            )
            cautions.append(sized(text, math.inf))
        return replace(life, passed=tuple(cautions), profiles=tuple(self._simulated))

    def plot_timeline(self, axes: "list[Axes] | None" = None) -> "list[Axes]":
        """The temperatures so far, and the damage as it accumulates.

        Args:
            axes: two to draw in; None for a new figure.
        """
        return self.result().plot_timeline(axes)

    def plot_damage(self, ax: "Axes | None" = None) -> "Axes":
        """The damage so far, by swing and heating time.

        Args:
            ax: to draw in; None for a new figure.
        """
        return self.result().plot_damage(ax)

    def save(self, path: StrPath) -> None:
        """Write everything needed to go on, the model and the device included, as JSON.

        Args:
            path: of the file.
        """
        content: dict[str, Any] = {"model": self.model.to_dict(), "settings": self.converter.to_dict()}
        content |= {"cautions": self._cautions, "simulated": self._simulated, "last": {}}
        if chain := self._chain:
            content |= {"signal": chain.signal, "totals": chain.totals, "first": chain.first, "last": chain.last}
            content["heat"] = chain.heating.state
            content["floors_current"] = all(way.floors_current for way in chain.damage.ways.values())
            content["counters"] = [counter.state() for counter in chain.counters.values()]
            content["tallies"] = [tally.to_dict() for tally in chain.damage.tallies.values()]
        save_stored(path, "monitor", FORMAT, content)

    @classmethod
    def load(cls, path: StrPath, law: Callable[..., Any] | None = None) -> "Monitor":
        """Resume a saved monitor. A file that was edited or damaged is refused.

        Args:
            path: of the file.
            law: the function, if the model is a law of your own.
        """
        stored, name = load_stored(path, "monitor", FORMAT), Path(path).name
        require("model" in stored, f"{name} is damaged: it holds no model.")
        model = model_from_dict(stored["model"], name, law)
        try:
            with np.errstate(all="ignore"):
                return cls._restored(stored, model, law)
        except InputError as error:
            raise InputError(f"{name} is damaged: {str(error).rstrip('.')}.") from error
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise InputError(f"{name} is damaged: {type(error).__name__} {error}.") from error

    @classmethod
    def _restored(cls, stored: dict[str, Any], model: LifeModel, law: Callable[..., Any] | None) -> "Monitor":
        settings, is_released = Settings.keywords(stored["settings"]), stored["format"] == 1
        if curve := settings.get("baseplate"):
            settings["baseplate"] = model_from_dict(curve, "its baseplate", law if curve["own_law"] else None)
        if is_released and stored["last"]:  # it goes on with the scale and the columns that its damage so far has
            settings["current_scale"] = settings.get("current_scale") or 1.0
            settings["ignore_columns"] = [name for name in OPTIONAL_COLUMNS if name not in stored["last"]]
        monitor = cls(model, **settings)
        if not is_released:
            monitor._cautions, monitor._simulated = list(stored["cautions"]), list(stored["simulated"])
        if not stored["last"]:
            require(not stored.get("tallies") and not stored.get("first"), "it has lost its last row")
            return monitor
        signal = monitor.converter.signal_of(stored["last"]) if is_released else stored["signal"]
        monitor._chain = chain = Chain(model, monitor.converter, signal)
        _restore(chain, stored)
        ways = chain.damage.ways
        if is_released or not stored.get("floors_current", True):
            ways |= {label: replace(way, floors_current=False) for label, way in ways.items()}
        if is_released:
            monitor._cautions = [_BEGUN_EARLIER]
            if any(way.currents for way in ways.values()) and (chain.heating.modelled or "current_a" in chain.last):
                monitor._cautions.append(_CURRENT_AS_BEGUN)
            for label, way in ways.items():
                _to_own_law(chain.damage.tallies[label], way, model)
        _check_consistent(chain)
        repr(monitor)  # what cannot be shown fails here, and not in the middle of a report
        return monitor

    def _view(self) -> View:
        if not self._chain:
            return View(f"A monitor by {self.model.name} that has seen no row yet.", cautions=self.model.cautions)
        try:
            view = self.result()._view()
        except InputError as error:  # such as a log that has only cooled so far
            return View(f"A monitor that has no result yet. {error}")
        return replace(
            view, text=f"A monitor after {self._chain.totals['rows']:,.0f} rows, as one mission. {view.text}"
        )


def checked_rows(piece: Any, chain: Chain) -> Columns:
    """The columns of a piece that the chain uses, if they can follow what it has seen."""
    missing = [name for name in chain.last if name not in piece]
    names = [] if missing else chain.settings.columns_of(piece, chain.signal)
    require(not chain.last or {"time_s", *names} == set(chain.last), f"Every piece needs {', '.join(chain.last)}.")
    seen, size = int(chain.totals["rows"]), np.size(piece["time_s"])
    rows = {"time_s": sample_times(np.atleast_1d(piece["time_s"]), size, chain.last.get("time_s", -np.inf), seen)}
    for name in names:
        rows[name] = column = samples(name, np.atleast_1d(piece[name]), size, seen)
        low, high = PROFILE[name].low, PROFILE[name].high
        if size and (column.min() <= max(low, -99) or column.max() > high):
            bad = (column < low) | (column > high) | logger_marks(column, PROFILE[name].kind)
            require(not bad.any(), f"{name} is {column[bad.argmax()]:g} at sample {seen + bad.argmax()}: no reading.")
    return rows


def _unread(piece: Any, signal: str) -> Iterator[str]:
    """A monitor takes our names alone, where a mission would have read a column by its header."""
    if signal == "temp_c":
        return
    for header in piece:
        names = [name for name in meanings(str(header), "profile") if name in OPTIONAL_COLUMNS and name not in piece]
        if names and header not in PROFILE:
            text = (
                f"The column {header!r} is not used, as a monitor takes only pelife's own names. If it is {names[0]}, "
                "feed a new monitor with what read_profile gives."
            )
            yield sized(text, math.inf)


def _note_gaps(chain: Chain, steps_s: np.ndarray, signal: np.ndarray) -> None:
    """Add up the steps under load that are far longer than the log's usual one."""
    usual_s = next(iter(chain.counters.values())).step_s
    is_held = (steps_s > max(GAP_UNEVEN_S, 100 * usual_s)) & (signal != 0)
    if is_held.any():
        chain.totals[_HELD] = chain.totals.get(_HELD, 0.0) + float(steps_s @ is_held)


def _restore(chain: Chain, stored: dict[str, Any]) -> None:
    for row in ("first", "last"):
        checked_rows(_numbers(stored[row]), chain)
    require(set(stored["first"]) == set(stored["last"]), "its first and its last row differ in their columns")
    require(set(chain.totals) <= set(stored["totals"]), "it has lost its totals")
    chain.first, chain.last, chain.totals = (_numbers(stored[key]) for key in ("first", "last", "totals"))
    chain.heating.restore(stored["heat"])
    for counter, state in zip(chain.counters.values(), stored["counters"], strict=True):
        counter.restore(state)
    for (label, way), tally in zip(chain.damage.ways.items(), stored["tallies"], strict=True):
        chain.damage.tallies[label] = Tally.from_dict(tally, way)


def _numbers(stored: Mapping[str, Any]) -> dict[str, float]:
    return {name: check_number(name, value) for name, value in stored.items()}


def _to_own_law(tally: Tally, way: Way, model: LifeModel) -> None:
    """Format 1 summed a diode's damage by the switch's law. Its own differs from that by a constant factor."""
    lives = [own.law.log_life(own.law.probe, own.values) for own in (model, way.model)]
    if way.model is not model:
        tally.scale_damage(float(np.exp(np.nanmedian(lives[0] - lives[1]))))


def _check_consistent(chain: Chain) -> None:
    """The rows, the counters and the sums must tell of one log, and the next row must be able to follow it."""
    span_s, totals = chain.last["time_s"] - chain.first["time_s"], chain.totals
    require(1 <= totals["rows"] < 1e15 and (span_s > 0) == (totals["rows"] > 1), "its count of rows is impossible")
    require(totals["start_s"] == 0 and 0 <= totals["distance_m"] <= 1e3 * span_s, "its totals are impossible")
    for label, way in chain.damage.ways.items():
        tally = chain.damage.tallies[label]
        filled = np.flatnonzero(~np.isnan(tally.slots[1]))
        require(
            len(filled) and (filled[0], filled[-1]) == (0, int(span_s / tally.slot_s)),
            "its time line does not reach from its first row to its last",
        )
        lowest, highest = np.nanmin(tally.slots[1]) - 1e-6, np.nanmax(tally.slots[2]) + 1e-6
        still_open = chain.counters[way.chip].arrays((), then="half")
        require(
            np.all((still_open["temp_min_c"] >= lowest) & (still_open["temp_max_c"] <= highest)),
            "an open cycle lies outside the temperatures of its time line",
        )
    time_s = chain.last["time_s"]
    resting = chain.last | {"time_s": time_s + max(1e-6, 1e-12 * abs(time_s))}
    trial = chain.copy()
    trial.take([checked_rows(resting, trial)])
