"""The chain from a profile to damage, fed piece by piece as a converter would feed it."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..converter.device import device_from
from ..converter.junction import Heated, Heating
from ..converter.settings import OPTIONAL_COLUMNS
from ..cycles.compiled import sample_times, samples
from ..cycles.counting import RESIDUES, CycleCounter
from ..cycles.residue import ROUNDING_K
from ..errors import InputError, check_choice, require
from ..files import StrPath, load_stored, save_stored
from ..lifetime.laws import cips08
from ..lifetime.model import LifeModel
from ..lifetime.stored import model_from_dict
from ..reading.vocabulary import PROFILE, SENTINELS
from ..stresses import TEMPERATURES, Columns
from .cautions import cautions
from .life import MissionLife
from .settings import Settings
from .tally import Tally

FORMAT = 1
_BLOCK = 1 << 17  # rows at a time, so that every array of the chain stays in the processor's cache


class Monitor:
    """Consumed life of a converter in service. The settings are those of ``mission_life``.

    The chips start at the coolant's temperature. The result does not depend on how the log is cut into pieces, or on
    whether the monitor was saved and loaded between them.
    """

    def __init__(self, model: LifeModel, **settings: Any) -> None:
        require(isinstance(model, LifeModel), "model must come from fit_lifetime, load_model or published_law.")
        self.model, self.converter = model, Settings.of(settings)
        require(
            not model.knows_one_swing,
            "The tests behind this model failed at one swing, so it cannot tell a large cycle from a small one. Fit it "
            "with the swing's exponent fixed, such as fixed={'alpha': -5}, or {'beta1': -4.416} for cips08.",
        )
        self._new_counter()
        self._heating: Heating | None = None
        self._counters: list[CycleCounter] = []
        self._tallies: list[Tally] = []
        self._first: dict[str, float] = {}  # the first row, and the latest
        self._last: dict[str, float] = {}
        self._totals = dict.fromkeys(("rows", "distance_m", "reversed_s", "limited_s", "stalled_s", "start_s"), 0.0)

    def feed(self, piece: Any) -> None:
        """Take the next rows, as a table or a dict of arrays. A piece that is refused leaves the monitor as it was."""
        rows = self.checked(piece)
        if not len(rows["time_s"]):
            return
        heating, heat = self._heating, self._heating.state.copy() if self._heating else np.zeros(0)
        before = deepcopy((self._counters, self._tallies, self._first, self._last, self._totals))
        try:
            self._take(rows)
        except BaseException:
            self._heating, (self._counters, self._tallies, self._first, self._last, self._totals) = heating, before
            if heating:
                heating.state = heat
            raise

    def result(self, residue: str = "half") -> MissionLife:
        """The damage so far, with the cycles still open. Feeding may go on afterwards.

        "repeat" closes them as if these temperatures repeated, the cold start included.
        """
        check_choice("residue", residue, RESIDUES)
        require(self._heating, "The profile has no rows.")
        assert self._heating
        tallies = deepcopy(self._tallies)
        for counter, tally in zip(self._counters, tallies, strict=True):
            self._add(tally, counter.arrays((), then=residue))
        signal, span = self._heating.signal, self._last["time_s"] - self._first["time_s"]
        closed = self._first[signal] == self._last[signal]  # then the last row is the first of the next mission
        duration = span + (0.0 if closed else self._counters[0].step_s)
        chips = dict(zip(self._heating.names, tallies, strict=True))
        life = MissionLife(self.model, chips, duration, self._totals["distance_m"], signal, self._limits())
        life = replace(life, start_s=self._totals["start_s"])
        has_current = self._heating.modelled or "current_a" in self._last or self.converter.cycle_current_a
        assumed = {} if has_current or not life.damage else self._assumed_current()
        return replace(life, cautions=tuple(cautions(life, self.converter, self._totals, assumed)))

    def save(self, path: StrPath) -> None:
        """Write everything needed to go on, the model and the device included, as JSON."""
        content = {"model": self.model.to_dict(), "settings": self.converter.to_dict(), "totals": self._totals}
        content |= {"first": self._first, "last": self._last}
        state = {"heat": self._heating and self._heating.state, "counters": [c.state() for c in self._counters]}
        save_stored(path, "monitor", FORMAT, content | state | {"tallies": [asdict(t) for t in self._tallies]})

    @classmethod
    def load(cls, path: StrPath, law: Callable[..., Any] | None = None) -> "Monitor":
        """Resume a saved monitor. One whose model has a function of your own needs that function as ``law``."""
        stored, name = load_stored(path, "monitor", FORMAT), Path(path).name
        try:
            settings = stored["settings"] | {"device": device_from(**stored["settings"]["device"])}
            monitor = cls(model_from_dict(stored["model"], name, law), **settings)
            if stored["last"]:
                heating = monitor._start(stored["last"])
                heating.state = np.array(stored["heat"], float).reshape(heating.state.shape)
                for counter, state in zip(monitor._counters, stored["counters"], strict=True):
                    counter.restore(state)
                tallies = [Tally.restored(tally) for tally in stored["tallies"]]
                for new, empty in zip(tallies, monitor._tallies, strict=True):
                    new.cells = new.cells.reshape(empty.cells.shape)
                monitor._tallies = tallies
            monitor._first, monitor._last, monitor._totals = (dict(stored[key]) for key in ("first", "last", "totals"))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, IndexError) as error:
            raise InputError(f"{name} is damaged: {type(error).__name__} {error}.") from error
        return monitor

    def checked(self, piece: Any) -> Columns:
        """The columns of a piece that the chain uses."""
        require(hasattr(piece, "keys") and "time_s" in piece, "A piece is a table or a dict with a column time_s.")
        names = dict.fromkeys([self.converter.signal_of(piece), *(name for name in OPTIONAL_COLUMNS if name in piece)])
        require(not self._last or {"time_s", *names} == set(self._last), f"Every piece needs {', '.join(self._last)}.")
        seen, size = int(self._totals["rows"]), np.size(piece["time_s"])
        time = sample_times(np.atleast_1d(piece["time_s"]), size, self._last.get("time_s", -np.inf), seen)
        rows = {name: samples(name, np.atleast_1d(piece[name]), size, seen) for name in names}
        for name, column in rows.items() if size else ():
            low, high = PROFILE[name].low, PROFILE[name].high
            if column.min() < max(low, -900) or column.max() > high:
                bad = (column < low) | (column > high) | np.isin(column, SENTINELS)
                require(
                    not bad.any(), f"{name} is {column[bad.argmax()]:g} at sample {seen + bad.argmax()}: no reading."
                )
        return {"time_s": time} | rows

    def settle(self, round_: Columns) -> int:
        """Bring the chips to their state at the start of a mission that repeats, from one round with both its ends.

        Returns the row at which the switch is coldest: counted from there, the cycles do not depend on the log's start.
        """
        heating, period_s = self._start(round_), np.ptp(round_["time_s"])
        for _ in range(500):  # the periodic state in closed form, until the losses settle too
            start = heating.state[:-1].copy()
            heating.advance(round_, with_ripple=False)
            heating.state[:-1] = start + (heating.state[:-1] - start) / -np.expm1(-period_s / heating.tau_s)
            if np.allclose(start, heating.state[:-1], rtol=0, atol=1e-10):
                break
        heated = heating.advance(round_)
        return int(np.searchsorted(round_["time_s"], heated.time_s[heated.temp_c[0].argmin()]))

    def warm_up(self, head: Columns) -> None:
        """Let these rows heat the chips, and start counting at the last of them."""
        heated = (self._heating or self._start(head)).advance(head)
        self._first = self._last = {name: float(column[-1]) for name, column in head.items()}
        self._totals["start_s"] = float(np.ptp(head["time_s"]))
        current = None if heated.current_a is None else heated.current_a[-1:]
        self._begin(Heated(head["time_s"][-1:], heated.temp_c[:, -1:], current, []))

    def _new_counter(self) -> CycleCounter:
        """Definition D takes the exponent that the law has at a swing of 40 K."""
        law, values = self.model.law, self.model.values
        at = {name: np.median(column) for name, column in law.probe.items()} | self.model.absent | self.model.design
        ends = law.log_life(at | {"swing_k": np.array([39.0, 41.0])}, values) * np.ones(2)
        exponent = abs(ends[1] - ends[0]) / np.log(41 / 39)
        return CycleCounter(self.converter.method, exponent if exponent > 0.1 else 0.1)

    def _start(self, rows: Any) -> Heating:
        self._heating = Heating(self.converter, self.converter.signal_of(rows))
        self._counters = [self._new_counter() for _ in self._heating.names]
        self._tallies = [Tally.empty(self.model) for _ in self._heating.names]
        return self._heating

    def _take(self, rows: Columns) -> None:
        heating = self._heating or self._start(rows)
        self._totals["rows"] += len(rows["time_s"])
        if not self._last:
            self._first = self._last = {name: float(column[0]) for name, column in rows.items()}
            current = rows["current_a"][:1] if "current_a" in rows else np.zeros(1) if heating.modelled else None
            self._begin(Heated(rows["time_s"][:1], heating.at_rest(rows), current, []))
            rows = {name: column[1:] for name, column in rows.items()}
        with ThreadPoolExecutor(1) as thread:  # sums the damage of one block while the next is heated and counted
            summed = None
            for block in self._blocks(rows):
                heated = heating.advance(block)
                counted = self._count(heated)
                for name, amount in heating.totals(block, heated).items():
                    self._totals[name] += amount
                if summed:
                    summed.result()
                summed = thread.submit(self._sum, heated, counted)
            if summed:
                summed.result()

    def _blocks(self, rows: Columns) -> Iterator[Columns]:
        """The rows in blocks, each opened by the row before it."""
        for start in range(0, len(rows["time_s"]), _BLOCK):
            if start:
                block = {name: column[start - 1 : start + _BLOCK] for name, column in rows.items()}
            else:
                block = {name: samples(name, np.r_[self._last[name], column[:_BLOCK]]) for name, column in rows.items()}
            self._last = {name: float(column[-1]) for name, column in block.items()}
            yield block

    def _begin(self, heated: Heated) -> None:
        self._sum(heated, self._count(heated))

    def _count(self, heated: Heated) -> list[Columns]:
        pairs = zip(self._counters, heated.temp_c, strict=True)
        return [counter.arrays(temp, heated.time_s, heated.current_a) for counter, temp in pairs]

    def _sum(self, heated: Heated, counted: list[Columns]) -> None:
        for index, tally in enumerate(self._tallies):
            tally.watch(heated.time_s - self._first["time_s"], heated.temp_c[index])
            self._add(tally, counted[index])
            if heated.ripple:
                self._add(tally, heated.ripple[index], ripple=True)

    def _add(self, tally: Tally, cycles: Columns, ripple: bool = False) -> None:
        if len(cycles["count"]) and cycles["swing_k"].min() < ROUNDING_K:
            real = cycles["swing_k"] >= ROUNDING_K
            cycles = {name: column[real] for name, column in cycles.items()}
        if not len(cycles["count"]):
            return
        settings, model = self.converter, self.model
        cycles["peak_time_s"] = cycles["peak_time_s"] - self._first["time_s"]
        conditions: dict[str, Any] = dict(cycles)
        current = cycles.get("current_a", settings.cycle_current_a)
        if current is None:
            conditions |= self._assumed_current()
        else:
            conditions["current_a"] = current * (settings.current_scale or 1)
            if settings.bond_stitches:
                conditions["stitch_current_a"] = current / settings.bond_stitches
            require(
                settings.bond_stitches or "stitch_current_a" not in model.needs,
                f"{model.name} takes the current per bond stitch, not the module's. Give bond_stitches.",
            )
        require(
            "t_on_s" not in model.needs or not np.isnan(conditions["t_on_s"][-8:]).any(),
            f"{model.name} needs a heating time, and this profile only cools. Let it repeat, or choose another law.",
        )
        tally.add(cycles, conditions, self._limits(), model, ripple)

    def _limits(self) -> dict[str, tuple[float, float]]:
        """The ranges that the law's stresses are held in.

        The power of the heating time in CIPS08 cannot hold for minutes and hours, and its authors use 15 s for longer.
        """
        model, longest = self.model, self.converter.longest_heating_s
        if self.converter.hold_in_range:
            names = (name for name in model.needs if name not in ("swing_k", *TEMPERATURES))
            return {name: model.ranges[name] for name in names if name in model.ranges}
        if longest and model.law.function is cips08 and "t_on_s" in model.needs:
            return {"t_on_s": (0.0, max(longest, model.ranges["t_on_s"][1]))}
        return {}

    def _assumed_current(self) -> dict[str, Any]:
        """For a profile without a current: the highest that the law was tested at."""
        names = [name for name in ("current_a", "stitch_current_a") if name in self.model.needs]
        require(
            set(names) <= set(self.model.ranges),
            f"{self.model.name} needs a current, and the profile has none. Add current_a, or give cycle_current_a.",
        )
        return {name: self.model.ranges[name][1] for name in names}
