"""The life in service: a mission's damage, set into the year that the converter really has."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import check_choice, check_number, require
from ..keywords import takes
from ..lifetime.model import LifeModel
from ..reading.stream import Stream, stream_profile
from ..reading.tables import read_collective
from ..showing import Result, Table, View, ranked
from ..text import number
from .choice import example_device, title_of, what_it_rests_on, why_prior, with_prior
from .climate import DAY_S, DAYS
from .collective import SIGNAL as COUNTED
from .duty import Duty, Use, duty_of
from .life import MissionLife
from .planning import TestPlan
from .scope import lacks_prior, scope, whose_life
from .sensitivity import Sensitivities, sensitivities
from .tolerances import ToleranceLives, tolerance_lives
from .ways import UNMODELLED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENDS = ("", "_low", "_high")


@dataclass(frozen=True, eq=False, repr=False)
class ServiceLife(Result):
    """Public: ``life``, ``mission``, ``model``, ``hours_per_year``, ``trips_per_day``, ``cautions`` and the methods."""

    shares: dict[MissionLife, float]  # of the hours; the main mission is the first
    use: Use
    duty: Duty
    plain: LifeModel | None = None  # the fit that was given, if the informed one took its place

    @property
    def life(self) -> MissionLife:
        """What the answer rests on: the year with its cold starts, an hour of the mix, or else the mission."""
        return self.duty.life

    @property
    def mission(self) -> MissionLife:
        """One round of the main profile by itself."""
        return next(iter(self.shares))

    @property
    def model(self) -> LifeModel:
        return self.life.model

    @property
    def hours_per_year(self) -> float:
        return self.duty.hours

    @property
    def trips_per_day(self) -> float:
        return self.duty.trips_per_day

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """What to know before quoting the life, the weightiest first."""
        found = [*self.life.cautions, *self.duty.cautions]
        if self.plain:
            found.append(why_prior(self.plain))
        if self.life.profiles[0]["kind"] not in ("standard", "measured"):  # as the shipped profiles are
            found += example_device(self.life)
        return tuple(ranked(found))

    def lives(
        self, failure_probability: float | Sequence[float] | None = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """A table of lives in rounds of the profile, hours under load, years and km, each with its interval.

        Args:
            failure_probability: one or several; None for B1, B10 and B50, or the law's own if it has no scatter.
            confidence: of the two-sided interval.
        """
        own = self.life.lives(failure_probability, self.use.positions, confidence=confidence)
        years = own[[f"missions{end}" for end in _ENDS]].to_numpy() / self.duty.per_year
        per_year = {"hours": self.duty.hours, "years": 1.0}
        if len(self.shares) == 1:
            rounds = 3600 * self.duty.hours / (self.mission.duration_s * self.mission.running_share)
            per_year = {"missions": 1.0 if math.isnan(rounds) else rounds} | per_year
        if self.duty.km:
            per_year["km"] = self.duty.km
        table = own[["failure_probability"]].copy()
        for unit, factor in per_year.items():
            table[[unit + end for end in _ENDS]] = years * factor
        return table

    def table(self) -> pd.DataFrame:
        """The lives with one row for each unit and failure probability, which fits a page."""
        rows = []
        for unit in ("years", "km", "hours", "missions"):
            for row in self._lives.to_dict("records"):
                if unit in row:
                    rows.append((unit, f"B{100 * row['failure_probability']:g}", *(row[unit + end] for end in _ENDS)))
        return pd.DataFrame(rows, columns=["unit", "life", "value", "low", "high"])

    def sensitivities(self, run: bool = True) -> Sensitivities:
        """The life again under each of about twenty other laws and assumptions, one at a time.

        Args:
            run: false skips the reruns, and gives the life as it is.
        """
        return sensitivities(self, run)

    def test_plan(
        self, target_years: float = 15.0, test: Mapping[str, float] | None = None, confidence: float = 0.9
    ) -> TestPlan:
        """The zero-failure tests that show a B10 of so many years of this service.

        Args:
            target_years: years, the B10 to show.
            test: its conditions, as for ``plan_test``.
            confidence: one-sided, at which it is shown.
        """
        years = check_number("target_years", target_years, above=0)
        return TestPlan.of(self.life, years, self.duty.per_year, self.duty.hours, test, confidence, self.use.positions)

    def rerun(self, mix: Mapping[Any, float] | None = None, **changes: Any) -> "ServiceLife":
        """The same mission in another service.

        Args:
            mix: as for ``service_life``; None for the same.
            changes: other keywords of ``service_life``, such as ``km_per_year=30_000``.
        """
        shares = _shares(self.mission, mix, self.use) if mix is not None else self.shares
        mission, *others = shares
        service = service_life(mission, {life: shares[life] for life in others}, **vars(self.use) | changes)
        return replace(service, plain=self.plain or service.plain)

    def with_tolerances(self, **spreads: Any) -> ToleranceLives:
        """``tolerance_lives`` of this service.

        Args:
            spreads: its standard deviations, and its ``draws`` and ``seed``.
        """
        hours = self.duty.per_year * self.life.duration_s / 3600
        return tolerance_lives(self.life, positions=self.use.positions, hours_per_year=hours, **spreads)

    def collective(self) -> pd.DataFrame:
        """The cycles of a year of this service in fine classes, as ``collective_life`` reads them."""
        table = self.life.collective().drop(columns="data", errors="ignore")
        count = table.pop("cycles_per_year" if "cycles_per_year" in table else "count")
        table["count" if math.isnan(self.mission.duration_s) else "cycles_per_year"] = count * self.duty.per_year
        return table.assign(data="simulated") if self.life.simulated else table

    def plot_timeline(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """The temperatures and the damage along the main profile, or along its commonest trip from cold.

        Args:
            axes: two to draw in; None for a new figure.
        """
        return self.duty.shown.plot_timeline(axes)

    def answer(self) -> str:
        """The life and what it assumes, in a few sentences."""
        life, model = self.life, self.model
        if not life.damage:
            return "This profile has no cycles that do damage, so the life is unlimited."
        sentences = [self._headline(), self._assumed(), self._what_limits()]
        sentences.append(f"{100 * life.extrapolated['any']:.0f} % of the damage is extrapolated beyond the tests.")
        if self.plain:
            sentences.append("The plain fit cannot carry this mission, so published evidence is added to the tests.")
        sentences.append(what_it_rests_on(model))
        return " ".join(filter(None, sentences))

    def results(self) -> dict[str, Any]:
        """The numbers that a report keeps, by their keys."""
        found: dict[str, Any] = {}
        for unit, table in {"missions": self._alone._lives, "years": self._lives}.items():
            by_share = table.set_index("failure_probability").reindex([0.01, 0.1, 0.5])
            for name, share in {"b1": 0.01, "b10": 0.1, "b50": 0.5}.items():
                found |= {f"{unit}_{name}{end}": by_share.loc[share, unit + end] for end in _ENDS}
        found |= {
            "damage_per_mission": self.mission.damage,
            "damage_per_year": self.life.damage * self.duty.per_year,
            "extrapolated_damage_share": self.life.extrapolated["any"],
            "hours_per_year": self.hours_per_year,
            "trips_per_day": self.trips_per_day,
            "limited_by": self.life.weakest,
            "prior_used": self.model.kind == "informed",
            "damage_split_pct": self.life.damage_split()["damage_pct"].to_dict(),
            "lives": self._alone._lives.to_dict("records"),
        }
        if len(self.shares) > 1:
            found["mix"] = self._lives.to_dict("records")
        return found

    def _view(self) -> View:
        own, tables = self.life._view(), []
        if self._is_modelled:
            caption = "What the temperatures are modelled with; the heat sink is one switch position's share"
            tables.append(Table(self._converter(), "converter", caption, simulated=False))
        tables += own.tables
        if len(self.shares) > 1:
            tables.append(self._alone._table("lives", "Lives under the main profile alone"))
            tables.append(self._table("lives_mix", "Lives under the mix"))
        else:
            tables.append(self._table("lives", "Lives"))
        notes = [note for mission in self.shares for note in mission.notes] + list(own.notes)
        if len(self.shares) > 1:
            notes += [
                f"{item.profiles[0]['name']} takes {100 * share:g} % of the hours."
                for item, share in self.shares.items()
            ]
        kind = "counted cycles" if self.mission.signal == COUNTED else f"driven by its {self.mission.signal}"
        text = f"The mission is {self.mission.profiles[0]['name']}, {kind}. {self._headline()}"
        return View(text, list(dict.fromkeys(notes)), tables, self.cautions, own.sources)

    def _converter(self) -> pd.DataFrame:
        table = self.mission.converter_table()
        if self.trips_per_day:
            warm = table.loc["coolant_c", "value"]
            if "ambient_c" in warm and "ambient_c" not in self.life.columns:  # as a vehicle's year leaves it out
                warm = f"{self.life.settings.coolant_c:g}"
            table.loc["coolant_c", "value"] = f"{warm}, when warm"
        return table

    def _table(self, name: str, title: str) -> Table:
        caption = (
            f"{title}, with 95 % intervals, at {number(self.duty.hours)} h a year and {self.use.positions} in series"
        )
        return Table(self.table(), name, caption, 3)

    def _headline(self) -> str:
        row, positions = self._lives.iloc[min(1, len(self._lives) - 1)], self.use.positions
        text = f"By {title_of(self.model)}"
        if len(self.shares) > 1:
            text += ", under the mix"
        text += f", B{100 * row['failure_probability']:g} of {whose_life(self.life, positions)} is "
        if self.model.kind == "bound":
            text += "at least "
        years = "times the collective" if math.isnan(self.mission.duration_s) else "years"
        text += f"{number(row['years'])} {years}"
        if np.isfinite(row["years_low"]):
            text += f" (95 % interval {number(row['years_low'])} to {number(row['years_high'])})"
        for unit in ("missions", "km"):
            if unit in row and not math.isclose(row[unit], row["years"], rel_tol=0.01):
                text += f", or {number(row[unit])} {unit}"
        return f"{text}. {scope({self.life: 1}, row['years'], years)}".strip()

    def _assumed(self) -> str:
        if math.isnan(self.mission.duration_s):
            return "Its length is not given, so wherever years stand it is taken as one year's."
        if self.life.signal == COUNTED and self.duty.per_year == 1:
            return "The collective is one year's."
        text = f"The service is {number(self.duty.hours)} h"
        if self.duty.km:
            text += f" and {number(self.duty.km)} km"
        if self.trips_per_day >= 1:
            return f"{text} a year, in {number(self.trips_per_day)} trips a day that each start cold."
        if self.trips_per_day:
            return f"{text} a year, with {number(DAYS * self.trips_per_day)} cold starts beside any in the profile."
        if self.life.signal == COUNTED or self.life.duration_s > DAY_S:
            return f"{text} a year."
        return f"{text} a year, with no cold starts but those in the profile."

    def _what_limits(self) -> str:
        life, way = self.life, self.life.ways[self.life.weakest]
        parts = []
        if len(life.ways) > 1:
            chip = "device" if way.chip == "logged" else way.chip
            mode = f" ({way.mode})" if way.mode not in ("", way.chip) else ""
            parts.append(f"The {chip}{mode} limits the life.")
        if self.trips_per_day:
            shares = life.damage_split()["damage_pct"]
            parts.append(
                f"Of the damage, {', '.join(f'{share:.0f} % is from {kind}' for kind, share in shares.items())}."
            )
        return " ".join(parts)

    @cached_property
    def _lives(self) -> pd.DataFrame:
        return self.lives()

    @cached_property
    def _alone(self) -> "ServiceLife":
        """The same use, without the mix."""
        if len(self.shares) == 1:
            return self
        shares = {self.mission: 1.0}
        return ServiceLife(shares, self.use, duty_of(shares, self.use), self.plain)

    @property
    def _is_modelled(self) -> bool:
        return self.life.signal not in UNMODELLED


@takes(Use)
def service_life(mission: MissionLife, mix: Mapping[Any, float] | None = None, **use: Any) -> ServiceLife:
    """The life in years under a mission, as notebook 07 gives it. A vehicle gets a year of trips from cold.

    Args:
        mission: what ``mission_life``, ``collective_life`` or ``yearly_life`` returns.
        mix: other missions, each with its share of the hours; ``mission`` takes the rest. Each is a life, or a file
            that is run as ``mission`` was.
    """
    require(isinstance(mission, MissionLife), "Give the mission as its life: service_life(mission_life(profile, law)).")
    for name in use:
        check_choice("setting of the service", name, (item.name for item in fields(Use)))
    given = Use(**use)
    shares = _shares(mission, mix or {}, given)
    service = ServiceLife(shares, given, duty_of(shares, given))
    if given.prior and lacks_prior(service.life) and (informed := with_prior(mission.model)):
        shares = {item.rerun(model=informed): share for item, share in shares.items()}
        return ServiceLife(shares, given, duty_of(shares, given), mission.model)
    return service


def _shares(mission: MissionLife, mix: Mapping[Any, float], use: Use) -> dict[MissionLife, float]:
    require(isinstance(mix, Mapping), "mix must map each other mission to its share, such as {'motorway.csv': 0.4}.")
    given = [check_number("A share in mix", share, at_least=0, at_most=1) for share in mix.values()]
    require(sum(given) < 1 + 1e-9, "The shares in mix add up to more than 1.")
    shares = {mission: max(1 - sum(given), 0)}
    for other, share in zip(mix, given, strict=True):
        life = other if isinstance(other, MissionLife) else _run_like(mission, str(other), use)
        shares[life] = shares.get(life, 0.0) + share
    return shares


def _run_like(mission: MissionLife, path: str, use: Use) -> MissionLife:
    """The call that made a life, with another file in place of its first argument."""
    call: Any = mission.again
    require(call and isinstance(call.args[0], Stream | pd.DataFrame), "Give this mission's mix as lives, not as files.")
    read = read_collective if mission.signal == COUNTED else stream_profile
    return call.func(read(path, use.columns, **(use.read_options or {})), *call.args[1:], **call.keywords)
