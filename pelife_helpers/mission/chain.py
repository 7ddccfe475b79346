"""The chain from rows of a profile through temperatures and cycles to damage, in blocks of any length."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from copy import copy, deepcopy
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..converter.cautions import converter_cautions
from ..converter.junction import Heated, Heating
from ..cycles.compiled import samples
from ..cycles.counting import CycleCounter
from ..errors import require
from ..lifetime.model import LifeModel
from ..stresses import Columns
from .cautions import never_cold, rounded_speed
from .damage import Damage
from .life import MissionLife
from .noise import noisy_coolant
from .settings import Settings
from .tally import RIPPLE
from .ways import BASEPLATE

_BLOCK = 1 << 18  # rows at a time: fewer cost more in Python's own work, and more only in memory
_MODELLED_BLOCK = 1 << 16  # as each of these rows takes far more of both time and memory
_WARMEST = "warmest coolant_c"  # among the totals, if the coolant is a column


class Chain:
    """Takes rows that are checked already. The chips start at the coolant's temperature."""

    def __init__(self, model: LifeModel, settings: Settings, signal: str) -> None:
        require(
            signal != "temp_c" or not settings.baseplate,
            "baseplate needs the case temperature, which is modelled from a loss or a load, and this profile has "
            "temp_c. Leave baseplate out. For a log of the case temperature, give the curve as the law.",
        )
        self.settings, self.signal = settings, signal
        self.heating = Heating(settings, signal, with_case=bool(settings.baseplate))
        chips = [*self.heating.names, BASEPLATE] if settings.baseplate else self.heating.names
        self.damage = Damage(model, settings, signal, chips)
        self.exponent = swing_exponent(model)
        self.counters = {chip: self.new_counter(chip) for chip in chips}
        self.first: dict[str, float] = {}  # the first row, and the latest
        self.last: dict[str, float] = {}
        self.totals = {"rows": 0.0, "distance_m": 0.0, "start_s": 0.0}

    def new_counter(self, chip: str) -> CycleCounter:
        settings = self.settings
        method = "rainflow" if chip == BASEPLATE else settings.method
        counter = CycleCounter(method, self.exponent, heating=settings.heating_rule, gate_k=settings.gate_k)
        counter.durations = any("duration_s" in way.model.needs for way in self.damage.ways.values())
        return counter

    def copy(self) -> "Chain":
        other = copy(self)
        other.heating = copy(self.heating)
        other.heating.state = self.heating.state.copy()
        other.damage, other.counters, other.totals = self.damage.copy(), deepcopy(self.counters), dict(self.totals)
        return other

    def traces(self, heated: Heated) -> dict[str, np.ndarray]:
        """The temperature of each chip, and the case's for the baseplate."""
        traces = dict(zip(self.heating.names, heated.temp_c, strict=True))
        if BASEPLATE in self.counters:
            assert heated.case_c is not None
            traces[BASEPLATE] = heated.case_c
        return traces

    def warm_up(self, head: Columns) -> None:
        """Let these rows heat the chips, and start counting at the last of them."""
        heated = self.heating.advance(head)
        self.totals["start_s"] = float(np.ptp(head["time_s"]))
        current = None if heated.current_a is None else heated.current_a[-1:]
        self._begin(_row(head, -1), {chip: trace[-1:] for chip, trace in self.traces(heated).items()}, current)

    def take(self, pieces: Iterable[Columns]) -> None:
        """Each piece is asked for once ``last`` and the count of rows are those of the piece before it."""
        # While one block is heated, the one before it is counted and the one before that summed
        with ThreadPoolExecutor(1) as counting, ThreadPoolExecutor(1) as summing:
            summed = None
            for block in chain.from_iterable(map(self._blocks, pieces)):
                heated = self.heating.advance(block)
                traces = self.traces(heated)
                counted = counting.submit(self._count, heated.time_s, traces, heated.current_a)
                for name, amount in self.heating.totals(block, heated).items():
                    self.totals[name] = self.totals.get(name, 0.0) + amount
                if self.heating.modelled:  # its count reads the ripple in the thermal state
                    counted.result()
                if summed:
                    summed.result()
                summed = summing.submit(self._sum, heated.time_s, traces, counted.result, heated.ripple)
            if summed:
                summed.result()

    def life(self, residue: str) -> MissionLife:
        """The damage so far, with the cycles that are still open closed by ``residue``."""
        closed = self.copy()
        for chip, counter in closed.counters.items():
            cycles = closed.heating.retimed(chip, counter.arrays((), then=residue), counter)
            closed.damage.add(chip, self._from_start(cycles))
        duration_s = self.last["time_s"] - self.first["time_s"]
        if self.first[self.signal] != self.last[self.signal]:  # or else the last row is the first of the next mission
            duration_s += next(iter(self.counters.values())).step_s
        cautions = self.cautions(self.totals)
        if self.signal in ("temp_c", "power_w") and duration_s > 0.005 * self.totals["rows"]:
            cautions.append("Ripple at the output frequency counts only as far as the log itself shows it.")
        distance_m, start_s = self.totals["distance_m"], self.totals["start_s"]
        life = closed.damage.life(duration_s, distance_m=distance_m, start_s=start_s, columns=(*self.last,))
        if self.signal == "speed_m_s" and life.damage:
            cautions += rounded_speed(life, self.heating.speed_rounding_km_h)
            if not self.settings.column_for("coolant_c", self.signal, self.last):
                cautions += never_cold(life)
        if life.damage:
            cautions += noisy_coolant(life, self.totals)
        warmest_c = self.totals.get(_WARMEST, life.warmest_coolant_c)
        return replace(life, passed=tuple(cautions), warmest_coolant_c=warmest_c)

    def cautions(self, totals: Mapping[str, float]) -> list[str]:
        """Those of the converter and its device."""
        return list(converter_cautions(self.settings, self.signal, totals, self.exponent))

    def _begin(self, row: dict[str, float], traces: dict[str, np.ndarray], current: np.ndarray | None) -> None:
        self.first = self.last = row
        time = np.array([row["time_s"]])
        self._sum(time, traces, partial(self._count, time, traces, current), [])

    def _blocks(self, rows: Columns) -> Iterator[Columns]:
        """The rows in blocks, each opened by the row before it. The first row of all opens the count."""
        self.totals["rows"] += len(rows["time_s"])
        if self.signal != "temp_c" and self.settings.column_for("coolant_c", self.signal, rows):
            self.totals[_WARMEST] = float(self.heating.coolant(rows).max(initial=self.totals.get(_WARMEST, -273.0)))
        if not self.last:
            current = rows["current_a"][:1] if "current_a" in rows else None
            if current is None and self.heating.modelled:
                current = np.zeros(1)
            self._begin(_row(rows, 0), dict.fromkeys(self.counters, self.heating.at_rest(rows)[0]), current)
            rows = {name: column[1:] for name, column in rows.items()}
        size = _MODELLED_BLOCK if self.heating.modelled else _BLOCK
        for start in range(0, len(rows["time_s"]), size):
            if start:
                block = {name: column[start - 1 : start + size] for name, column in rows.items()}
            else:
                block = {name: samples(name, np.r_[self.last[name], column[:size]]) for name, column in rows.items()}
            self.last = _row(block, -1)
            yield block

    def _count(self, time_s: np.ndarray, traces: Columns, current_a: np.ndarray | None) -> dict[str, Columns]:
        return {
            chip: self.heating.retimed(chip, counter.arrays(traces[chip], time_s, current_a), counter)
            for chip, counter in self.counters.items()
        }

    def _sum(self, time_s: np.ndarray, traces: Columns, count: Callable[[], Any], ripple: list[Columns]) -> None:
        since_start, counted = time_s - self.first["time_s"], count()
        for chip, trace in traces.items():
            self.damage.watch(chip, since_start, trace)
            self.damage.add(chip, self._from_start(counted[chip]))
        for chip, cycles in zip(self.heating.names, ripple, strict=False):
            self.damage.add(chip, self._from_start(cycles), RIPPLE)

    def _from_start(self, cycles: Columns) -> Columns:
        return cycles | {"peak_time_s": cycles["peak_time_s"] - self.first["time_s"]}


def swing_exponent(model: LifeModel) -> float:
    """The size of the exponent that the law has at a swing of 40 K, which definition D takes."""
    law = model.law
    at = {name: np.median(column) for name, column in law.probe.items()} | model.absent | model.design
    ends = law.log_life(at | {"swing_k": np.array([39.0, 41.0])}, model.values) * np.ones(2)
    exponent = abs(ends[1] - ends[0]) / np.log(41 / 39)
    return float(exponent) if exponent > 0.1 else 0.1


def _row(rows: Columns, index: int) -> dict[str, float]:
    return {name: float(column[index]) for name, column in rows.items()}
