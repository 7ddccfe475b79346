"""Remaining life from ageing logs: learn from a set of devices, then forecast for one from its history so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from ..files import StrPath, load_stored, save_stored
from ..reading.reader import Data
from ..reading.tables import read_ageing
from ..stresses import STRESSES
from .crack import Array
from .forecast import EXPONENT, FAINTEST, LEVELS, Course, Peers, rising_course
from .histories import COLUMNS, Criterion, History, choose_criterion, crossing, modules_of, read_devices, read_history

STORED, FORMAT = "degradation model", 1
DRAWS, ROUNDS = 16, 3  # possible lives of each survivor, and how often they and the exponent are revised
WITHOUT_READINGS = {"device", "group", "cycles", "temp_sense_c", "t_off_s", *STRESSES}
FEW = 5  # failures, below which the assumed scatter weighs about as much as the observed one
# How far outside its tested range a stress may lie without comment: a share of its value, and an amount.
SLACK = {"swing_k": (0.02, 0.0), "temp_mean_c": (0.0, 3.0), "t_on_s": (0.05, 0.0), "current_a": (0.02, 0.0)}


@dataclass(frozen=True)
class RemainingLife:
    """Cycles from the last row of a history until the threshold: the median, and the 90 % interval."""

    median: float
    low: float
    high: float
    basis: str  # "history", "population" (the history says nothing yet) or "past threshold"
    extrapolated: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class DegradationFit:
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

    def remaining_life(self, history: Data | None, swing_k: float | None = None) -> RemainingLife:
        """The forecast for one device from its rows so far, of which there may be none.

        The device goes on at its latest swing, or at ``swing_k``. The cost is one pass over the rows and one over the
        training devices, whatever the number of cycles.
        """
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
        left = self.forecast(rows, swing_k)
        return replace(left, notes=(*left.notes, *_reader_notes(history, rows)))

    def forecast(self, rows: pd.DataFrame, swing_k: float | None = None) -> RemainingLife:
        """``remaining_life`` for rows that ``read_ageing`` has already checked."""
        if swing_k is not None:
            swing_k = check_number("swing_k", swing_k, at_least=0.1, at_most=1000)
            require(self.reference_k, "This model was fitted on logs without swing_k, so it cannot use one.")
        notes: list[str] = []
        history = read_history(rows, self.criterion, notes)
        if (crossed := crossing(history, self.criterion)) is not None:
            notes.append(f"The threshold of {self.criterion.text()} was reached by cycle {crossed:,.6g}.")
            if np.sum(history.values >= self.criterion.threshold) == 1:
                notes.append("That rests on a single reading: confirm it with another.")
            return RemainingLife(0.0, 0.0, 0.0, "past threshold", False, tuple(notes))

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
        if now > np.median(peers.lives, axis=1).max():
            outside.append("The device has outlived every training device.")
        basis = "history" if course.level[-1] >= FAINTEST else "population"
        if basis == "population":
            notes.append("The history shows no rise yet, so the forecast rests on the population and the age alone.")
        return RemainingLife(
            float(median), float(low), float(high), basis, bool(outside), (*outside, *notes, *self.cautions)
        )

    def course(self, history: History, ended: bool = False) -> Course:
        """A history on this model's clock, from level 0 (new) to 1 (threshold)."""
        return _course(history, self.criterion, self.origin, self.exponent, self.reference_k, ended)

    def _outside(self, rows: pd.DataFrame, swings_k: list[float | None]) -> list[str]:
        """A sentence for each stress of this device that lies outside the tested range."""
        sentences = []
        for name, (low, high) in self.ranges.items():
            values = swings_k if name == "swing_k" else [rows[name].median()] if _has(rows, name) else []
            share, amount = SLACK[name]
            beyond = [
                x
                for x in values
                if x is not None and not low * (1 - share) - amount <= x <= high * (1 + share) + amount
            ]
            if beyond:
                unused = "" if name == "swing_k" else ", and the model has no term for it"
                sentences.append(f"{name} of {beyond[-1]:.4g} is outside what was tested ({_span(low, high)}){unused}.")
        return sentences

    def save(self, path: StrPath) -> None:
        """Write the model as JSON. ``load_degradation`` gives back the same forecasts."""
        content = {**vars(self), "criterion": vars(self.criterion), "peers": vars(self.peers)}
        save_stored(path, STORED, FORMAT, content)


def _reader_notes(given: Data, table: pd.DataFrame) -> list[str]:
    """What the reader did just now, without what a table already carried."""
    earlier = given.attrs.get("notes", []) if isinstance(given, pd.DataFrame) else []
    return [note for note in table.attrs["notes"] if note not in earlier]


def _has(rows: pd.DataFrame, name: str) -> bool:
    return name in rows and bool(rows[name].notna().any())


def _span(low: float, high: float) -> str:
    return f"{low:.4g}" if f"{low:.4g}" == f"{high:.4g}" else f"{low:.4g} to {high:.4g}"


def _course(
    history: History, criterion: Criterion, origin: float, exponent: float, reference_k: float | None, ended: bool
) -> Course:
    clock, level = history.clock(exponent, reference_k), (history.values - origin) / (criterion.threshold - origin)
    return rising_course(clock[history.read], level[history.read], clock[-1] if ended else None)


def fit_degradation(
    ageing: Data,
    threshold_pct: float = 5,
    *,
    threshold: float | None = None,
    column: str | None = None,
    modules: Mapping[str, str] | None = None,
) -> DegradationFit:
    """Learn how an indicator rises to its threshold from devices that reached it, and from those still running.

    The indicator is ``drift_pct``, or else the rise in percent of ``v_on_v``, ``r_on_ohm`` or ``rth_k_per_w``;
    ``column`` chooses among them. For the column ``indicator``, give ``threshold`` in its own unit instead.

    Devices of one module age alike, and count for less than independent ones. Names that differ only in letters after
    their last digit (21H, 21L) are taken to share a module; ``modules`` maps any device to another.
    """
    table = read_ageing(ageing)
    criterion = choose_criterion(table, threshold_pct, threshold, column)
    notes = _reader_notes(ageing, table)
    histories, lives = read_devices(table, criterion, notes)
    return learn(table, criterion, histories, set(lives), modules_of(table["device"].unique(), modules), notes)


def learn(
    table: pd.DataFrame,
    criterion: Criterion,
    histories: dict[str, History],
    failed: set[str],
    modules: Mapping[str, str],
    notes: list[str],
) -> DegradationFit:
    """``fit_degradation`` on these devices of the table, whose histories have been read."""
    require(
        histories,
        f"No device has readings that start below the threshold of {criterion.text()} and go on after cycle 0. "
        "Check the threshold and its unit. The indicator must rise with wear.",
    )
    highest = {name: float(np.nanmax(history.values)) for name, history in histories.items()}
    require(
        failed & set(histories),
        f"No device reaches the threshold of {criterion.text()}, so how a life ends cannot be learnt. The highest "
        f"reading is {criterion.text(max(highest.values()))}. Choose a lower threshold, or wait for a failure.",
    )
    # Survivors are forecast from the most worn down. The order must not depend on names or on the order of rows.
    names = sorted(histories, key=lambda name: (name not in failed, -highest[name], histories[name].age))
    ended = np.array([name in failed for name in names])
    devices, cautions = [histories[name] for name in names], []
    module = pd.factorize(np.array([modules[name] for name in names]))[0].astype(np.int64)
    if module.max() + 1 < len(names):
        notes = [*notes, f"The {len(names)} devices are taken to lie in {module.max() + 1} modules."]
    with_swing = [device.swing_k is not None for device in devices]
    if any(with_swing) and not all(with_swing):
        cautions.append("Some training devices have no swing_k, so the swing is used for none.")
    ranges = _ranges(table[table["device"].isin(names)], all(with_swing))
    reference_k = float(np.sqrt(np.prod(ranges["swing_k"]))) if all(with_swing) else None
    origin = _origin(devices, criterion)

    exponent, exponent_sd = EXPONENT
    life_over_age = np.ones((len(devices), DRAWS))
    known, shuffle = ended.copy(), np.random.default_rng(0)
    for round_ in range(ROUNDS):
        courses = [
            _course(one, criterion, origin, exponent, reference_k, end) for one, end in zip(devices, ended, strict=True)
        ]
        now = np.array([device.clock(exponent, reference_k)[-1] for device in devices])
        log_swing = np.log(now / [device.age for device in devices]) / exponent
        peers = Peers(
            np.array([course.passage(LEVELS) for course in courses]).T, life_over_age * now[:, None], log_swing, module
        )
        for index in np.flatnonzero(~ended):
            known[index] = False
            quantiles = (shuffle.permutation(DRAWS) + 0.5) / DRAWS
            peers.lives[index] = peers.only(known).draw_lives(courses[index], log_swing[index], now[index], quantiles)
            known[index] = True
        life_over_age = peers.lives / now[:, None]
        if round_ < ROUNDS - 1:
            fitted, exponent_sd = peers.exponent(exponent)
            exponent = max(fitted, 0.5)

    if ended.sum() < FEW:
        cautions.append(
            f"Training devices that reached the threshold: only {ended.sum()}. So the interval rests in good part on "
            "an assumed scatter."
        )
    if reference_k and exponent_sd > 0.8 * EXPONENT[1]:
        cautions.append(
            "The tested swings are too alike to show how life depends on the swing. At another swing the forecast "
            f"rests on an assumed exponent of {EXPONENT[0]:g} ± {EXPONENT[1]:g}."
        )
    elif reference_k and np.ptp(log_swing[ended]) < 0.03:
        cautions.append("Every failure is at one swing, so a forecast at another rests on survivors and assumptions.")
    elif reference_k and exponent < 2:
        cautions.append("Life hardly falls, or even rises, with the swing in these logs. Check the swing_k column.")
    source = dict(table.attrs["source"])
    return DegradationFit(criterion, origin, exponent, exponent_sd, reference_k, ranges, peers, source, notes, cautions)


def _ranges(table: pd.DataFrame, with_swing: bool) -> dict[str, list[float]]:
    """The range of each stress, without the stray values of any one device."""
    names = [name for name in SLACK if _has(table, name) and (with_swing or name != "swing_k")]
    groups = table.groupby("device")
    return {name: [float(groups[name].quantile(0.1).min()), float(groups[name].quantile(0.9).max())] for name in names}


def _origin(devices: list[History], criterion: Criterion) -> float:
    """The indicator of a new device: the usual first reading of the logs that start at the beginning."""
    firsts = np.array([(one.cycles[one.read][0] / one.age, one.values[one.read][0]) for one in devices])
    early = firsts[firsts[:, 0] <= 0.01, 1]
    origin = np.median(early) if len(early) else firsts[:, 1].min() if criterion.column == "indicator" else 0.0
    require(
        origin < criterion.threshold, f"New devices read {criterion.text(origin)}. The threshold must be above that."
    )
    return float(origin)


def forecast_fan(fit: DegradationFit, history: History, life: RemainingLife) -> tuple[Array, Array]:
    """A sketch of the way ahead: values of the indicator, and the cycles (low, median, high) at which it gets there.

    It is the usual course of the training devices from this level on, stretched to end at each of the three lives.
    """
    level = float(np.clip(fit.course(history).level[-1], 0, 0.98))
    ahead = level <= LEVELS
    passage = fit.peers.passage[ahead][:, np.isfinite(fit.peers.passage[-1])]
    usual = np.mean((passage - passage[0]) / np.maximum(passage[-1] - passage[0], 1e-300), axis=1)
    values = fit.origin + LEVELS[ahead] * (fit.criterion.threshold - fit.origin)
    return values, history.age + np.outer([life.low, life.median, life.high], usual)


def load_degradation(path: StrPath) -> DegradationFit:
    """Open a model that ``save`` wrote."""
    content: dict[str, Any] = load_stored(path, STORED, FORMAT)
    try:
        passage, lives, log_swing = (
            np.array(content["peers"][key], float) for key in ("passage", "lives", "log_swing")
        )
        peers = Peers(passage, lives, log_swing, np.unique(content["peers"]["module"], return_inverse=True)[1])
        origin, exponent, exponent_sd = (
            check_number(key, content[key]) for key in ("origin", "exponent", "exponent_sd")
        )
        criterion = Criterion(content["criterion"]["column"], float(content["criterion"]["threshold"]))
        fit = DegradationFit(
            criterion,
            origin,
            exponent,
            exponent_sd,
            None if content["reference_k"] is None else check_number("reference_k", content["reference_k"], above=0),
            {name: [float(low), float(high)] for name, (low, high) in content["ranges"].items() if SLACK[name]},
            peers,
            dict(content["source"]),
            list(content["notes"]),
            list(content["cautions"]),
        )
        require(
            criterion.column in COLUMNS
            and fit.origin < criterion.threshold
            and fit.exponent > 0
            and ("swing_k" in fit.ranges) == (fit.reference_k is not None)
            and peers.lives.ndim == 2
            and peers.passage.shape == (len(LEVELS), len(peers.lives)) == (len(LEVELS), *peers.log_swing.shape)
            and peers.module.shape == peers.log_swing.shape
            and np.all(peers.lives > 0)
            and np.all(np.isfinite(peers.log_swing))
            and np.isfinite(peers.passage).all(axis=0).any(),
            "its parts do not fit together",
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{Path(path).name} is a damaged {STORED} ({error}). Fit and save it again.") from error
    return fit
