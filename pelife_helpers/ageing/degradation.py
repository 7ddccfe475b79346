"""A degradation model, and the remaining life that it forecasts for one device from its history so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, check_number, require
from ..files import StrPath, load_stored, save_stored
from ..reading.reader import Data
from ..reading.tables import read_ageing
from ..showing import Result, Table, View
from ..stresses import STRESSES
from ..text import number
from .forecast import FAINTEST, LEVELS, Course, Peers, rising_course
from .histories import COLUMNS, Criterion, History, crossing, read_history

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STORED, FORMAT = "degradation model", 2
WITHOUT_READINGS = {"device", "group", "cycles", "temp_sense_c", "t_off_s", *STRESSES}
# How far outside its tested range a stress may lie without comment: a share of its value, and an amount.
SLACK = {"swing_k": (0.02, 0.0), "temp_mean_c": (0.0, 3.0), "t_on_s": (0.05, 0.0), "current_a": (0.02, 0.0)}


@dataclass(frozen=True, repr=False)
class RemainingLife(Result):
    """Cycles from the last row of a history until the threshold: the median, and the 90 % interval."""

    median: float
    low: float
    high: float
    basis: str  # "history", "own curve" (no device has failed), "population" (no rise yet) or "past threshold"
    extrapolated: bool = False
    notes: tuple[str, ...] = ()  # with the cautions

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the ``notes`` that could change the forecast."""
        return tuple(vars(self).get("_cautions", ()))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The history so far, and the forecast as a fan.

        Args:
            ax: to draw in; None for a new figure.
        """
        from . import plots

        fit, history = vars(self)["_made_from"]
        return plots.forecast(fit, history, self, ax=ax)

    def _explained(self, fit: "DegradationFit", history: History, cautions: Sequence[str]) -> "RemainingLife":
        """What the display needs stays out of the fields, so that a forecast compares and converts as its numbers."""
        vars(self).update(_made_from=(fit, history), _cautions=cautions)
        return self

    def _view(self) -> View:
        row = {name: getattr(self, name) for name in ("low", "median", "high", "basis", "extrapolated")}
        table = Table(pd.DataFrame([row]), "forecast", "Remaining cycles: the median and the 90 % interval", 3)
        notes = [note for note in self.notes if note not in self.cautions]
        sources = [vars(self)["_made_from"][0].source] if "_made_from" in vars(self) else []
        return View(notes=notes, tables=[table], cautions=self.cautions, sources=sources)


class Logs(NamedTuple):
    """What a model was learnt from. A saved model holds none of it."""

    table: pd.DataFrame
    histories: dict[str, History]
    lives: dict[str, float]
    modules: dict[str, str]

    def rows(self, device: str) -> pd.DataFrame:
        check_choice("device", device, self.histories)
        return self.table[self.table["device"] == device]


@dataclass(frozen=True, eq=False, repr=False)
class DegradationFit(Result):
    """What ``fit_degradation`` learnt. The damage clock runs as (swing / reference_k)^exponent."""

    criterion: Criterion
    origin: float  # the indicator of a new device
    exponent: float
    exponent_sd: float
    reference_k: float | None  # None if the logs had no swing
    ranges: dict[str, list[float]]  # lowest and highest tested value of each stress
    peers: Peers = field(repr=False)
    source: dict[str, str] = field(repr=False)
    notes: list[str] = field(repr=False)  # what was done to the logs
    cautions: list[str] = field(repr=False)  # what they cannot tell
    logs: Logs | None = None

    def remaining_life(self, history: Data | None, swing_k: float | None = None) -> RemainingLife:
        """The forecast for one device from its rows so far, of which there may be none.

        Args:
            history: the device's rows as a table or a file, its name in the logs of this fit, or None for a new one.
            swing_k: K, at which it goes on; None for its latest.
        """
        if isinstance(history, str) and self.logs and history in self.logs.histories and not Path(history).exists():
            return self.forecast(self.logs.rows(history), swing_k)
        if history is None or (isinstance(history, pd.DataFrame) and history.empty):
            return self.forecast(pd.DataFrame({"cycles": []}), swing_k)
        if isinstance(history, pd.DataFrame) and set(history.dropna(axis=1, how="all")) <= WITHOUT_READINGS:
            rows = read_ageing(history.assign(indicator=0.0)).drop(columns="indicator")  # the reader wants a reading
        else:
            rows = read_ageing(history)
        count = rows["device"].nunique()
        require(count == 1, f"A history holds the rows of one device, and this one has {count}. Select one.")
        others = [name for name in COLUMNS if name in rows and rows[name].notna().any()]
        require(
            not others or set(others) & set(self.criterion.columns),
            f"This model watches {self.criterion.column}, but the history has only {', '.join(others)}.",
        )
        return self.forecast(rows, swing_k, reader_notes(history, rows))

    def running(self) -> pd.DataFrame:
        """The remaining cycles of each device of the logs that has not failed, the most urgent first."""
        logs, rows = self.own_logs(), []
        for name in (name for name in logs.histories if name not in logs.lives):
            left = self.forecast(logs.rows(name))
            notes = " ".join(note for note in left.notes if note not in self.cautions)
            rows.append(
                (name, logs.histories[name].age, left.low, left.median, left.high, left.basis, left.extrapolated, notes)
            )
        cycles = ["cycles_so_far", "remaining_low", "remaining_median", "remaining_high"]
        table = pd.DataFrame(rows, columns=["device", *cycles, "basis", "extrapolated", "notes"])
        return table.sort_values("remaining_median", kind="stable", ignore_index=True)

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """Every device against its cycles, and the failed ones against their share of life.

        Args:
            axes: two to draw in; None for a new figure.
        """
        from . import plots

        return plots.degradation(self, axes)

    def plot_curves(self, ax: "Axes | None" = None) -> "Axes":
        """Four of the wear curves among which a device's own is sought.

        Args:
            ax: to draw in; None for a new figure.
        """
        from . import plots

        return plots.wear_curves(ax)

    def answer(self) -> str:
        """How many devices have failed, and which is next."""
        logs, running = self.own_logs(), self.running()
        kind = "simulated devices" if self.source["kind"] == "simulated" else "devices"
        text = f"{len(logs.lives)} of {len(logs.histories)} {kind} have reached {self.criterion.text()}."
        if running.empty:
            return text
        first = running.iloc[0]
        low, median, high = (number(first[f"remaining_{key}"], 2) for key in ("low", "median", "high"))
        doubt = ", an extrapolation" if first["extrapolated"] else ""
        opening = "Of the others," if logs.lives else "By their own curves alone,"
        left = f"{median} cycles left (90 % interval {low} to {high}{doubt})"
        return f"{text} {opening} {first['device']} is next, with {left}."

    def _view(self) -> View:
        failed = np.isfinite(self.peers.passage[-1])
        threshold = f"{self.criterion.text()} in {self.criterion.column}"
        text = f"{failed.sum()} of {len(failed)} devices reach the threshold, {threshold}. "
        if self.reference_k:
            text += f"Life goes as the swing to the power of −{self.exponent:.1f} ± {self.exponent_sd:.1f}, "
            text += f"at swings of {_span(*np.round(self.ranges['swing_k']))} K."
        else:
            text += "The logs give no swing, so the forecasts hold at their stress only."
        tables = [
            Table(
                self._new_device(), "new_device", "Life of a new device in cycles: the median and the 90 % interval", 3
            )
        ]
        if self.logs:
            tables.insert(
                0, Table(self._devices(self.logs), "devices", "Each device's module, and its life or its age")
            )
        return View(text, self.notes, tables, self.cautions, [self.source])

    def _devices(self, logs: Logs) -> pd.DataFrame:
        rows = [
            (name, logs.modules[name], one.equivalent_swing_k(self.exponent) or np.nan, one.age, name in logs.lives)
            for name, one in logs.histories.items()
        ]
        table = pd.DataFrame(rows, columns=["device", "module", "swing_k", "cycles", "failed"])
        return table.dropna(axis="columns", how="all")

    def _new_device(self) -> pd.DataFrame:
        swings_k: Any = [None]
        if self.reference_k:
            low, high = self.ranges["swing_k"]
            swings_k = np.unique(np.round([low, (low + high) / 2, high]).clip(1, 1000))
        lives = {swing_k: self.remaining_life(None, swing_k) for swing_k in swings_k}
        rows = [(swing_k, life.low, life.median, life.high) for swing_k, life in lives.items()]
        return pd.DataFrame(rows, columns=["swing_k", "low", "median", "high"]).dropna(axis="columns")

    def own_logs(self) -> Logs:
        if self.logs is None:
            raise InputError("A saved model holds no logs. Fit it again with fit_degradation for this.")
        return self.logs

    def forecast(self, rows: pd.DataFrame, swing_k: float | None = None, said: Sequence[str] = ()) -> RemainingLife:
        """``remaining_life`` for rows that ``read_ageing`` has already checked, and ``said`` something of."""
        if swing_k is not None:
            swing_k = check_number("swing_k", swing_k, at_least=0.1, at_most=1000)
            require(self.reference_k, "This model was fitted on logs without swing_k, so it cannot use one.")
        notes: list[str] = []
        history = read_history(rows, self.criterion, notes)
        if (crossed := crossing(history, self.criterion)) is not None:
            notes.append(f"The threshold of {self.criterion.text()} was reached by cycle {crossed:,.6g}.")
            if np.sum(history.values >= self.criterion.threshold) == 1:
                notes.append("That rests on a single reading: confirm it with another.")
            return RemainingLife(0.0, 0.0, 0.0, "past threshold", False, (*notes, *said))._explained(self, history, ())

        if history.swing_k is None and swing_k is not None and history.age > 0:
            history = replace(history, swing_k=np.full(len(rows), swing_k))
            notes.append(f"The history has no swing, so it too is taken to have run at {swing_k:g} K.")
        future_k, peers = swing_k or history.present_swing_k(), self.peers
        past_k = history.equivalent_swing_k(self.exponent) or future_k
        log_swing = change = 0.0
        if self.reference_k and future_k and past_k:
            log_swing, change = np.log(future_k / self.reference_k), np.log(future_k / past_k)
        elif self.reference_k:
            peers = peers.in_cycles(self.exponent)
            low, high = self.ranges["swing_k"]
            notes.append(f"The history has no swing, so it may be any that was tested ({_span(low, high)} K).")
        elif future_k:
            notes.append("The training logs had no swing, so this device's swing is not used.")

        clock = history.clock(self.exponent, self.reference_k)
        now, course = float(clock[-1]) if len(clock) else 0.0, self.course(history)
        mixture, unlike = peers.forecast(course, log_swing, doubt=abs(change) * self.exponent_sd)
        low, median, high = mixture.left(now, np.array([0.05, 0.5, 0.95])) / np.exp(self.exponent * log_swing)

        outside = self._outside(rows, [past_k, future_k])
        if unlike > 0.5:
            outside.append("This history is unlike those of the training devices, so its own curve is extrapolated.")
        if peers.any_failed and now > np.median(peers.lives, axis=1).max():
            outside.append("The device has outlived every training device.")
        if course.level[-1] >= FAINTEST:
            basis = "history" if peers.any_failed else "own curve"
        else:
            basis = "population"
            notes.append("The history shows no rise yet, so the forecast rests on the population and the age alone.")
        extrapolated = bool(outside) or not peers.any_failed
        cautions = [*outside, *rows.attrs.get("cautions", []), *self.cautions]
        sentences = tuple(dict.fromkeys([*outside, *notes, *cautions, *said]))
        left = RemainingLife(float(median), float(low), float(high), basis, extrapolated, sentences)
        return left._explained(self, history, cautions)

    def course(self, history: History, ended: bool = False) -> Course:
        """A history on this model's clock, from level 0 (new) to 1 (threshold)."""
        return course_of(history, self.criterion, self.origin, self.exponent, self.reference_k, ended)

    def _outside(self, rows: pd.DataFrame, swings_k: list[float | None]) -> list[str]:
        """A sentence for each stress of this device that lies outside the tested range."""
        sentences = []
        for name, (low, high) in self.ranges.items():
            if name == "swing_k":
                values = [swing_k for swing_k in swings_k if swing_k is not None]
            else:
                values = [rows[name].median()] if has(rows, name) else []
            share, amount = SLACK[name]
            beyond = [x for x in values if not low * (1 - share) - amount <= x <= high * (1 + share) + amount]
            if beyond:
                unused = "" if name == "swing_k" else ", and the model has no term for it"
                sentences.append(f"{name} of {beyond[-1]:.4g} is outside what was tested ({_span(low, high)}){unused}.")
        return sentences

    def save(self, path: StrPath) -> None:
        """Write the model as JSON. ``load_degradation`` gives back the same forecasts.

        Args:
            path: of the file.
        """
        content = {**vars(self), "criterion": vars(self.criterion), "peers": vars(self.peers)}
        del content["logs"]
        save_stored(path, STORED, FORMAT, content)


def reader_notes(given: Data, table: pd.DataFrame) -> list[str]:
    """What the reader did just now, without what a table already carried."""
    earlier = given.attrs.get("notes", []) if isinstance(given, pd.DataFrame) else []
    return [note for note in table.attrs["notes"] if note not in earlier]


def has(rows: pd.DataFrame, name: str) -> bool:
    return name in rows and bool(rows[name].notna().any())


def _span(low: float, high: float) -> str:
    return f"{low:.4g}" if f"{low:.4g}" == f"{high:.4g}" else f"{low:.4g} to {high:.4g}"


def course_of(
    history: History, criterion: Criterion, origin: float, exponent: float, reference_k: float | None, ended: bool
) -> Course:
    clock, level = history.clock(exponent, reference_k), (history.values - origin) / (criterion.threshold - origin)
    return rising_course(clock[history.read], level[history.read], clock[-1] if ended else None)


def load_degradation(path: StrPath) -> DegradationFit:
    """Open a saved degradation model. One that is damaged is refused.

    Args:
        path: the file that its ``save`` wrote.
    """
    content: dict[str, Any] = load_stored(path, STORED, FORMAT)
    try:
        return _restored(content)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{Path(path).name} is a damaged {STORED} ({error}). Fit and save it again.") from error


def _restored(content: dict[str, Any]) -> DegradationFit:
    column = content["criterion"]["column"]
    check_choice("column", column, COLUMNS)
    criterion = Criterion(column, check_number("threshold", content["criterion"]["threshold"], above=-1e30, below=1e30))
    origin = check_number("origin", content["origin"], above=-1e30, below=criterion.threshold)
    exponent = check_number("exponent", content["exponent"], at_least=0.5, below=50)
    exponent_sd = check_number("exponent_sd", content["exponent_sd"], above=0, below=10)
    ranges = {}
    for name, (low, high) in content["ranges"].items():
        check_choice("stress", name, SLACK)
        ranges[name] = [check_number(name, low), check_number(name, high, at_least=low, below=1e9)]
    reference_k = content["reference_k"]
    require((reference_k is None) == ("swing_k" not in ranges), "it has a swing in one place and none in another")
    if reference_k is not None:
        reference_k = check_number("reference_k", reference_k, above=0)
        require(np.isclose(reference_k**2, np.prod(ranges["swing_k"])), "reference_k is not that of its swings")
    source, notes, cautions = content["source"], content["notes"], content["cautions"]
    texts = [source["name"], source["sha256"], source["kind"], *notes, *cautions]
    require(type(notes) is type(cautions) is list and all(type(text) is str for text in texts), "a text is none")
    peers = _restored_peers(content["peers"])
    require(peers.any_failed or content["format"] > 1, "none of its devices failed")
    return DegradationFit(criterion, origin, exponent, exponent_sd, reference_k, ranges, peers, source, notes, cautions)


def _restored_peers(stored: dict[str, Any]) -> Peers:
    passage, lives, log_swing, module = (np.array(stored[item.name], float) for item in fields(Peers))
    count = len(lives)
    shapes = (lives.ndim, passage.shape, log_swing.shape, module.shape)
    require(lives.size and shapes == (2, (len(LEVELS), count), (count,), (count,)), "its parts do not fit together")
    require(np.all((lives > 0) & (lives < 1e100)) and np.all(np.abs(log_swing) < 10), "a life or swing is impossible")
    require(np.isfinite(module).all(), "a device has no module")
    for clocks, own in zip(passage.T, lives, strict=True):
        reached = clocks[: np.isfinite(clocks).sum()]
        in_order = np.diff(np.r_[0.0, reached, own.min()]) >= -1e-9 * own.min()
        require(in_order.all(), "a device passes its levels out of order, or after its end")
        require(len(reached) < len(LEVELS) or np.allclose(own, reached[-1]), "a failed device has another life")
    return Peers(passage, lives, log_swing, np.unique(module, return_inverse=True)[1])
