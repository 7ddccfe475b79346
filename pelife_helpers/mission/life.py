"""What a mission consumes: its lives with their intervals, and where the damage comes from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..errors import check_choice, check_number, check_whole, require
from ..files import plain
from ..lifetime.model import LifeModel, probabilities
from ..showing import Result, Table, View, sized
from ..text import number
from .cautions import cautions
from .scope import scope, whose_life
from .settings import Settings
from .survival import Survival, log_lives
from .tally import COLD_STARTS, KINDS, LOAD, RIPPLE, SLOTS, SWING_EDGES_K, T_ON_EDGES_S, WORST, Tally
from .ways import BASEPLATE, UNMODELLED, Way, ways_to_fail

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACTS = ("signal", "duration_s", "distance_m", "parked_s", "start_s", "calendar", "warmest_coolant_c")
_LISTS = ("profiles", "notes", "passed", "columns")


@dataclass(frozen=True, eq=False, repr=False)
class MissionLife(Result):
    """What one mission consumes.

    Public: ``damage``, ``weakest``, ``duration_s``, ``distance_m``, ``extrapolated``, ``cautions``, ``notes``, and the
    methods that give a table or a plot.
    """

    model: LifeModel
    settings: Settings
    signal: str
    ways: dict[str, Way]  # by labels such as "IGBT", "diode, solder" or "baseplate"
    chips: dict[str, Tally]  # by the same
    duration_s: float
    distance_m: float = 0.0
    parked_s: float = 0.0  # of its duration
    profiles: tuple[dict[str, Any], ...] = ()  # the sources of the mission itself
    notes: tuple[str, ...] = ()  # what was done to the profile that cannot change the answer
    passed: tuple[str, ...] = ()  # the cautions that came with the profile and the settings
    start_s: float = 0.0  # where in the mission the count began; the time before it was counted last
    calendar: bool = False  # whether the mission holds its own idle time, as a year does
    columns: tuple[str, ...] = ()  # those of the profile that were used
    warmest_coolant_c: float = 0.0  # it means nothing unless the temperatures are modelled
    again: Callable[..., "MissionLife"] | None = None  # the call that made it, which takes changed settings

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"again": None}  # an open profile cannot go to another process

    @property
    def weakest(self) -> str:
        """The chip, with its failure mode if there are several, or the baseplate: whichever limits the life."""
        return max(self.chips, key=lambda label: self.chips[label].damage)

    @property
    def damage(self) -> float:
        """Miner's sum of the weakest, against its median life, or the law's own life if that has no scatter."""
        return self.chips[self.weakest].damage

    @property
    def extrapolated(self) -> dict[str, float]:
        """The share of the damage that lies outside the tests: along each stress, by combination, and in "any" way."""
        total = sum(tally.damage for tally in self.chips.values())
        shares = {"any": 0.0}
        for tally in self.chips.values():
            for key, amount in tally.sums.items():
                if key.startswith("outside ") and total:
                    name = key.removeprefix("outside ")
                    shares[name] = shares.get(name, 0.0) + amount / total
        return {name: round(share, 12) for name, share in shares.items()}

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """What to know before quoting the life, the weightiest first. Those of the inputs are among them."""
        return tuple(cautions(self))

    @property
    def sources(self) -> list[dict[str, Any]]:
        """Name, checksum and kind of each input: the profile, the law, the device and the baseplate's curve."""
        sources = [*self.profiles, self.model.source]
        if self.signal not in UNMODELLED:
            sources.append(self.settings.device.source)
        if BASEPLATE in self.ways:
            sources.append(self.ways[BASEPLATE].model.source)
        return [source for source in sources if source]

    @property
    def simulated(self) -> bool:
        return View(sources=self.sources).simulated

    def summary(self) -> pd.DataFrame:
        """Temperatures, cycles and damage of each chip and way to fail."""
        rows = {}
        for label, tally in self.chips.items():
            ripple_cycles = tally.sums.get(f"{RIPPLE} cycles", 0.0)
            rows[label] = {
                "temp_min_c": np.fmin.reduce(tally.slots[1]),
                "temp_max_c": np.fmax.reduce(tally.slots[2]),
                "slow_cycles": round(tally.cells[..., 0].sum() - ripple_cycles, 2),
                "ripple_cycles": ripple_cycles,
                "damage": tally.damage,
                "ripple_share": tally.sums.get(f"{RIPPLE} damage", 0.0) / (tally.damage or 1),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("chip")

    def lives(
        self,
        failure_probability: float | Sequence[float] | None = None,
        positions: int = 1,
        hours_per_year: float = HOURS_PER_YEAR,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """The life by which a share of converters has failed, in missions, hours, years and km.

        The rows differ by the scatter between devices. ``low`` and ``high`` bound each row by the uncertainty of the
        fit, and of Miner's rule where the model states that.

        Args:
            failure_probability: one or several; None for B1, B10 and B50, or the law's own if it has no scatter.
            positions: how many independent switch positions are in series: 6 for a three-phase inverter.
            hours_per_year: h of this mission a year. A year that ``yearly_life`` made has all of its own.
            confidence: of the two-sided interval.
        """
        per_year = check_number("hours_per_year", hours_per_year, above=0, at_most=8784)
        require(
            per_year == HOURS_PER_YEAR or not self.calendar,
            "This mission is a year with its idle time in it, so leave out hours_per_year. Change trips_per_day.",
        )
        check_number("confidence", confidence, above=0, below=1)
        if failure_probability is None:
            failure_probability = self.model.anchor if np.isnan(self.model.scatter) else (0.01, 0.1, 0.5)
        shares, positions = probabilities(failure_probability), check_whole("positions", positions)
        ways, tallies = list(self.ways.values()), list(self.chips.values())
        with np.errstate(over="ignore"):
            missions = np.exp(log_lives(ways, tallies, shares, positions, confidence))
        hours = self.duration_s / 3600
        units = {"missions": 1.0, "hours": hours, "years": hours / per_year}
        if self.distance_m:
            units["km"] = self.distance_m / 1e3
        table = pd.DataFrame({"failure_probability": shares})
        for unit, factor in units.items():
            table[[unit, f"{unit}_low", f"{unit}_high"]] = missions * (factor or 1.0)
        return table

    def damage_split(self, chip: str = "") -> pd.DataFrame:
        """Cycles and damage of the cold starts, the load cycles and the ripple. Only a year has cold starts.

        Args:
            chip: a row of ``summary``; empty for the weakest.
        """
        tally = self._tally(chip)
        table = pd.DataFrame(0.0, pd.Index(KINDS, name="kind"), ["cycles", "damage"])
        for kind in (COLD_STARTS, RIPPLE):
            table.loc[kind] = [tally.sums.get(f"{kind} {column}", 0.0) for column in table.columns]
        whole = tally.cells[..., :2].sum(axis=(0, 1))
        rest = whole - table.sum().to_numpy()
        table.loc[LOAD] = np.where(rest > 1e-12 * whole, rest, 0.0)
        return table.assign(damage_pct=100 * table["damage"] / (tally.damage or 1))

    def damage_cells(self) -> pd.DataFrame:
        """The weakest chip's cycles and share of damage, by swing and heating time. The last cells are open-ended."""
        cells = self._tally().cells
        row, column = np.nonzero(cells[..., 0])
        table = {
            "swing_from_k": SWING_EDGES_K[row],
            "swing_to_k": SWING_EDGES_K[row + 1],
            "t_on_from_s": T_ON_EDGES_S[column],
            "t_on_to_s": T_ON_EDGES_S[column + 1],
            "cycles": cells[row, column, 0],
            "damage_pct": 100 * cells[row, column, 1] / (self.damage or 1),
        }
        return pd.DataFrame(table).sort_values("damage_pct", ascending=False, kind="stable")

    def worst_cycles(self) -> pd.DataFrame:
        """The ten slow cycles that do most damage to the weakest chip."""
        table = pd.DataFrame(self._tally().worst, columns=WORST)
        table["peak_time_s"] = self._mission_time(table["peak_time_s"].to_numpy())
        if table["current_a"].isna().all():
            table = table.drop(columns="current_a")
        return table.assign(damage_share=table.pop("damage") / self.damage)

    def extrapolation(self) -> pd.DataFrame:
        """The tested range of each stress, and the share of the damage outside it. NaN is a range that is not known."""
        model, shares = self.ways[self.weakest].model, self.extrapolated
        names = dict.fromkeys([*model.needs, *list(shares)[1:], "any"])
        table = pd.DataFrame(model.ranges, ["tested_from", "tested_to"], dtype=float).T.reindex(list(names))
        table["damage_outside_pct"] = 100 * pd.Series(shares)
        return table.rename_axis("stress")

    def timeline(self, chip: str = "") -> pd.DataFrame:
        """Lowest and highest temperature, and the damage so far, in up to 2048 slots. Ripple enters at its crest.

        A year shows its trip: the extremes of all climates, and the whole year's damage by where in the trip it falls.

        Args:
            chip: a row of ``summary``; empty for the weakest.
        """
        tally = self._tally(chip)
        time = self._mission_time(np.arange(SLOTS) * tally.slot_s)
        table = pd.DataFrame({"time_s": time, "temp_min_c": tally.slots[1], "temp_max_c": tally.slots[2]})
        table = table.assign(damage=tally.slots[0]).sort_values("time_s", kind="stable")
        return table.assign(damage=table["damage"].cumsum()).dropna().reset_index(drop=True)

    def converter_table(self) -> pd.DataFrame:
        """The settings that the temperatures were modelled with, or the columns that took their place."""
        require(self.signal not in UNMODELLED, "These temperatures were given, so no converter was modelled.")
        return self.settings.table(self.signal, self.columns)

    def collective(self) -> pd.DataFrame:
        """Each chip's cycles and ripple in fine classes, which ``collective_life`` reads back to the same damage."""
        tallies = {way.chip: self.chips[label] for label, way in self.ways.items()}
        tables = []
        for chip, tally in tallies.items():
            cycles = tally.cycles
            require(
                cycles is not None,
                "The cycles were not kept: a saved monitor and a fleet hold only sums, and a log of over a million "
                "cycles needs keep_cycles=True.",
            )
            is_logged = self.signal == "power_w" and chip != BASEPLATE  # its current is the log's, not the device's
            if cycles:
                tables.append(pd.DataFrame({"chip": "logged" if is_logged else chip, **cycles}))
        require(tables, "This mission has no cycles.")
        table = pd.concat(tables).sort_values(["chip", "swing_k"], ascending=[True, False], ignore_index=True)
        if self.calendar:
            table = table.rename(columns={"count": "cycles_per_year"})
        if self.simulated:
            table["data"] = "simulated"
        table.attrs["cautions"] = list(self.passed)
        return table.dropna(axis="columns")

    def rerun(self, **changes: Any) -> "MissionLife":
        """The life of the same mission with some settings changed.

        Args:
            changes: keywords of the call that made this life, such as ``coolant_c=70`` or another ``model``.
        """
        require(self.again, "This life has no profile to run again: it comes from a monitor or a fleet.")
        assert self.again
        return self.again(**changes)

    def plot_timeline(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """The temperatures with every peak kept, and the damage as it accumulates.

        Args:
            axes: two to draw in; None for a new figure.
        """
        from . import plots

        return plots.timeline(self, axes)

    def plot_damage(self, ax: "Axes | None" = None) -> "Axes":
        """The weakest chip's damage by swing and heating time, with the tested range drawn in.

        Args:
            ax: to draw in; None for a new figure.
        """
        from . import plots

        return plots.damage_map(self, ax)

    def plot_split(self, ax: "Axes | None" = None) -> "Axes":
        """Each chip's damage, split into cold starts, load cycles and ripple.

        Args:
            ax: to draw in; None for a new figure.
        """
        from . import plots

        return plots.split(self, ax)

    def _view(self) -> View:
        length = "One year" if self.calendar else "One mission"
        if not self.calendar and np.isfinite(self.duration_s):
            length += f" of {number(self.duration_s / 3600)} h"
        if self.distance_m:
            length += f", {number(self.distance_m / 1e3, 4)} km"
        reference = self.ways[self.weakest].model.reference
        against = "median life" if reference == 0.5 else f"B{100 * reference:g} life"
        tables = [Table(self.summary(), "chips", f"{length}; the damage is a share of the {against}", 3)]
        if self.calendar and self.damage:
            tables.append(
                Table(self.damage_split(), "damage_split", f"Where the damage comes from ({self.weakest})", 3)
            )
        return View(self._headline(), self.notes, tables, self.cautions, self.sources)

    def _headline(self) -> str:
        if not self.damage:
            return "No cycle does damage, so the life is unlimited."
        row = self.lives(self.model.anchor if np.isnan(self.model.scatter) else 0.1).iloc[0]
        unit = "years" if self.calendar else "missions"
        text = f"By {self.model.name}, B{100 * row['failure_probability']:g} of {whose_life(self)} is "
        if self.model.kind == "bound":
            text += "at least "
        text += f"{number(row[unit])} {unit}"
        if np.isfinite(row[f"{unit}_low"]):
            text += f" (95 % interval {number(row[f'{unit}_low'])} to {number(row[f'{unit}_high'])})"
        text += f". {scope({self: 1}, row[unit], unit)}"
        text += f" {100 * self.extrapolated['any']:.0f} % of the damage is extrapolated."
        if len(self.ways) > 1:
            way = self.ways[self.weakest]
            mode = f" ({way.mode})" if way.mode not in ("", BASEPLATE) else ""
            text += f" The {way.chip}{mode} limits the life."
        return text

    def _tally(self, label: str = "") -> Tally:
        check_choice("chip", label or self.weakest, self.chips)
        return self.chips[label or self.weakest]

    def _mission_time(self, counted_s: np.ndarray) -> np.ndarray:
        time = counted_s + self.start_s
        return np.where(time > self.duration_s, time - self.duration_s, time)

    # What follows serves the test plans, tolerances and fleets.

    @property
    def running_share(self) -> float:
        """Of its duration, in which it is not parked. A vehicle that never moves has nothing to park from."""
        return 1 - self.parked_s / self.duration_s if self.parked_s < self.duration_s else 1.0

    def survival(self, draws: int = 0) -> Survival:
        """The ways to fail in the order of ``ways``: at the fitted coefficients, or at so many seeded draws."""
        return Survival.of(list(self.ways.values()), list(self.chips.values()), draws)

    def to_dict(self) -> dict[str, Any]:
        """All but the model, the settings and the cycles themselves, as JSON holds it."""
        content = {name: getattr(self, name) for name in _FACTS + _LISTS}
        content["chips"] = list(dict.fromkeys(way.chip for way in self.ways.values()))
        content["tallies"] = [tally.packed() for tally in self.chips.values()]
        return dict(plain(content))

    @classmethod
    def from_dict(cls, content: dict[str, Any], model: LifeModel, settings: Settings) -> "MissionLife":
        settings = settings.for_profile(content["columns"], named=content["columns"], headers={})
        ways = ways_to_fail(model, settings, content["signal"], content["chips"])
        pairs = zip(ways.items(), content["tallies"], strict=True)
        chips = {label: Tally.unpacked(stored, way) for (label, way), stored in pairs}
        facts: dict[str, Any] = {name: content[name] for name in _FACTS}
        facts |= {name: tuple(content[name]) for name in _LISTS}
        return cls(model, settings, ways=ways, chips=chips, **facts)


def combined(lives: Sequence[MissionLife], weights: Sequence[float], duration_s: float) -> MissionLife:
    """One mission of ``duration_s`` in which each of ``lives`` runs as many times as its weight."""
    first = lives[0]
    require(
        all(_laws(life) == _laws(first) for life in lives[1:]),
        "Missions in a mix need one model and the same chips: all logged temperatures, all losses, or all loads.",
    )
    chips = {label: Tally.empty(way) for label, way in first.ways.items()}
    distance_m = parked_s = 0.0
    profiles: list[dict[str, Any]] = []
    passed: list[str] = []
    for life, weight in zip(lives, weights, strict=True):
        profiles += [source for source in life.profiles if source not in profiles]
        if weight:
            distance_m += weight * life.distance_m
            parked_s += weight * life.parked_s
            passed += life.passed
            for label, tally in life.chips.items():
                chips[label].absorb(tally, weight)
    if len({life.calendar for life in lives}) > 1:
        text = (
            "The mix has a year, which is mostly parking, beside a mission that runs without a pause. So the shares "
            "and the hours are those of the calendar. For shares of the driving, make each trip a yearly_life."
        )
        passed.append(sized(text, math.inf))
    return replace(
        first,
        chips=chips,
        duration_s=duration_s,
        distance_m=distance_m,
        parked_s=parked_s,
        profiles=tuple(profiles),
        notes=tuple(dict.fromkeys(note for life in lives for note in life.notes)),
        passed=tuple(dict.fromkeys(passed)),
        start_s=0.0,
        warmest_coolant_c=max(life.warmest_coolant_c for life in lives),
        calendar=all(life.calendar for life in lives),
        again=partial(_combined_again, lives, weights, duration_s),
    )


def _combined_again(
    lives: Sequence[MissionLife], weights: Sequence[float], duration_s: float, /, **changes: Any
) -> MissionLife:
    return combined([life.rerun(**changes) for life in lives], weights, duration_s)


def _laws(life: MissionLife) -> dict[str, Any]:
    return {label: way.model.to_dict() for label, way in life.ways.items()}


def mix_missions(missions: Sequence[MissionLife], shares: Sequence[float]) -> MissionLife:
    """One hour of operation, divided among missions; or one year, if they are all years.

    Each mission is taken to repeat within its share; the changes from one to another are not counted as cycles.

    Args:
        missions: their lives, all by one model.
        shares: of the operating time, adding up to 1.
    """
    require(len(missions) == len(shares) > 0, "Give one share for each mission.")
    require(all(isinstance(item, MissionLife) for item in missions), "Give the missions as mission_life returns them.")
    shares = [check_number("A mission's share", share, at_least=0, at_most=1) for share in shares]
    require(abs(sum(shares) - 1) < 1e-6, f"The shares of the missions must add up to 1, not {sum(shares):g}.")
    require(all(mission.duration_s for mission in missions), "A mission in a mix must last longer than 0 s.")
    duration_s = 3600.0 * (HOURS_PER_YEAR if all(mission.calendar for mission in missions) else 1)
    repeats = [share * duration_s / mission.duration_s for mission, share in zip(missions, shares, strict=True)]
    return combined(missions, repeats, duration_s)
