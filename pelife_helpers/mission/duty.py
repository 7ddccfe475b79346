"""A year of service from its missions: how many hours it has, and how often it starts cold."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..errors import check_number, check_whole, require
from ..keywords import setting
from ..showing import sized
from ..text import number
from .cautions import with_cold_starts
from .climate import DAY_S, DAYS
from .collective import SIGNAL as COUNTED
from .collective import YEAR_S
from .history import MONTH_S, call_of, from_cold, is_vehicle, lacks_cold_starts, year_of
from .life import MissionLife, combined
from .road import logged_hours
from .sizing import MATTERS
from .trip import thermostat_c
from .year import WARM_UP_S

USUAL_KM = 15_000.0  # a year
USUAL_TRIPS = 2.0  # a day
_FEWEST_TRIPS = 0.01  # a day, that yearly_life takes
_MOST_ROWS = 1_000_000  # of a trip that is made of several rounds


@dataclass(frozen=True, eq=False)
class Use:
    """How a converter is used."""

    hours_per_year: float | None = setting(
        None,
        "h under the profile, not parked; None for 8760, or for what km_per_year or trips_per_day take",
    )
    km_per_year: float | None = setting(None, "km, of a vehicle; None for 15,000 unless the hours or trips are given")
    trips_per_day: float | None = setting(
        None, "starts from cold; None for 2 if the profile has a vehicle's speed and for none otherwise; 0 for none"
    )
    climate: Any = setting(None, "days a year at each ambient in °C, or a weather file; None for that of yearly_life")
    warm_up_s: float | None = setting(None, "s, the coolant's time constant on a trip; None for that of yearly_life")
    cool_down_s: float | None = setting(None, "s, the same when parked")
    positions: int = setting(1, "switch positions in series: 6 for a three-phase inverter")
    prior: bool = setting(True, "whether published evidence steadies a weak fit when the mission leaves its tests")
    columns: Mapping[str, Any] | None = setting(None, "the headers of the files in mix")
    read_options: Mapping[str, Any] | None = setting(None, "the reader's options for those files")

    def __post_init__(self) -> None:
        bounds: dict[str, dict[str, float]] = {
            "hours_per_year": {"above": 0, "at_most": 8784},
            "km_per_year": {"above": 0},
            "trips_per_day": {"at_least": 0, "at_most": 1000},
        }
        for name, limits in bounds.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_number(name, getattr(self, name), **limits))
        object.__setattr__(self, "positions", check_whole("positions", self.positions))
        require(self.prior in (True, False), f"prior must be true or false, not {self.prior!r}.")

    def without_cold_starts(self) -> "Use":
        return replace(self, trips_per_day=0, climate=None, warm_up_s=None, cool_down_s=None)

    @property
    def of_the_year(self) -> dict[str, Any]:
        """What is given of the keywords of ``yearly_life``."""
        given = {"warm_up_s": self.warm_up_s, "cool_down_s": self.cool_down_s, "climate": self.climate}
        if isinstance(self.climate, str | Mapping) and not self.climate:
            del given["climate"]
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Duty:
    """A year of service is ``life``, ``per_year`` times."""

    life: MissionLife
    per_year: float
    hours: float  # under load, in a year
    trips_per_day: float
    km: float  # in a year; 0 if it is no vehicle
    shown: MissionLife  # the part that has the main profile's time line
    cautions: tuple[str, ...] = ()


def duty_of(shares: Mapping[MissionLife, float], use: Use) -> Duty:
    """The year in which each mission has its share of the hours. The first is the main one."""
    main = next(iter(shares))
    if any(math.isnan(mission.duration_s) for mission in shares):
        return _of_unknown_length(main, len(shares), use)
    require(all(mission.duration_s for mission in shares), "A mission must last longer than 0 s. Give it more rows.")
    is_history = main.duration_s > MONTH_S and not main.calendar and lacks_cold_starts(main)
    if is_history and use.trips_per_day is None:  # its trips are in it
        cold = {from_cold(mission, **use.of_the_year): share for mission, share in shares.items()}
        return replace(duty_of(cold, use.without_cold_starts()), shown=main)
    shares = _with_parking(shares)
    running = sum(share * mission.running_share for mission, share in shares.items())
    per_hour = [3600 * share / mission.duration_s for mission, share in shares.items()]  # rounds of each
    km, rounds_per_hour = [mission.distance_m / 1e3 for mission in shares], sum(per_hour)
    km_per_hour = float(np.dot(per_hour, km))
    hours, cautions = _hours(shares, use, km, km_per_hour, rounds_per_hour, running)
    trips = _trips(main, use, km[0] > 0, hours * rounds_per_hour / DAYS)
    if not trips:
        require(
            not use.of_the_year,
            f"{' and '.join(use.of_the_year)} is for a year of trips from cold: give trips_per_day. The weather of a "
            "plant that is always on belongs in its profile, as a column ambient_c.",
        )
        life = main
        if len(shares) > 1:
            span_h = HOURS_PER_YEAR if all(mission.calendar for mission in shares) else 1
            life = combined(list(shares), [span_h * rounds for rounds in per_hour], 3600.0 * span_h)
        per_year = 3600 * hours / life.duration_s
        if use.trips_per_day is None and hours < HOURS_PER_YEAR:
            cautions += _stays_warm(life, per_year)
        return Duty(life, per_year, hours * running, 0.0, hours * km_per_hour, main, tuple(cautions))
    years, weights = [], []
    for mission, share in shares.items():
        # Each mission gets its share of the days, and on those as many of the trips as it has of the rounds
        rounds = hours * rounds_per_hour / DAYS / trips
        own_trips = 3600 * hours / mission.duration_s / DAYS / rounds
        for year, weight in _years(mission, own_trips, rounds, use):
            years.append(year)
            weights.append(share * weight)
    life = years[0]
    if weights != [1.0]:
        life = replace(combined(years, weights, YEAR_S), notes=years[0].notes, calendar=True)
    return Duty(life, 1.0, hours * running, trips, hours * km_per_hour, years[0], tuple(cautions))


def _with_parking(shares: Mapping[MissionLife, float]) -> Mapping[MissionLife, float]:
    """Shares of the hours under load, as shares of the time that the logs take. Those of a year are the calendar's."""
    if any(mission.calendar for mission in shares) or not any(mission.parked_s for mission in shares):
        return shares
    longer = {mission: share / mission.running_share for mission, share in shares.items()}
    return {mission: share / sum(longer.values()) for mission, share in longer.items()}


def _stays_warm(life: MissionLife, per_year: float) -> Iterator[str]:
    """For a short log that is not run all year. The size is that of one cold start a day."""
    if life.signal != COUNTED and not is_vehicle(life) and life.damage and life.duration_s < DAY_S / 4:
        factor = with_cold_starts(life, min(DAYS / per_year, 1))
        if factor > MATTERS:
            text = "The converter is taken never to cool down between its hours. If it does, give trips_per_day."
            yield sized(text, factor)


def _of_unknown_length(table: MissionLife, missions: int, use: Use) -> Duty:
    require(
        missions == 1 and use.hours_per_year is None,
        "It is not known how long the collective lasts. Give the hours that it stands for (collective_hours).",
    )
    year = duty_of({replace(table, duration_s=YEAR_S): 1.0}, use)
    text = (
        "The collective does not say how much service it stands for, so the years take it as one year's. "
        "Give its hours (collective_hours)."
    )
    return replace(year, cautions=(sized(text, math.inf), *year.cautions))


def _hours(
    shares: Mapping[MissionLife, float],
    use: Use,
    km: list[float],
    km_per_hour: float,
    rounds_per_hour: float,
    running: float,
) -> tuple[float, list[str]]:
    """The hours of log a year, of which the share ``running`` is not parked, and a caution if they miss given km."""
    if any(mission.calendar for mission in shares):
        require(
            use.hours_per_year in (None, HOURS_PER_YEAR) and use.km_per_year is None,
            "This mission is a whole year already, so leave out hours_per_year and km_per_year.",
        )
        return HOURS_PER_YEAR, []
    cautions = []
    if use.hours_per_year is not None:
        hours = logged_hours(use.hours_per_year, running)
        if hours * running < 0.99 * use.hours_per_year and use.hours_per_year < HOURS_PER_YEAR:
            text = (
                f"hours_per_year is not met: the vehicle is parked for {100 * (1 - running):.0f} % of its log, so a "
                f"year holds {number(hours * running)} h under load."
            )
            cautions.append(sized(text, use.hours_per_year / (hours * running)))
    elif use.trips_per_day and not (use.km_per_year and km_per_hour):
        hours = DAYS * use.trips_per_day / rounds_per_hour
        require(hours <= HOURS_PER_YEAR, f"{use.trips_per_day:g} trips of this profile do not fit in a day.")
    elif any(km):
        require(all(km), "Only some missions of the mix have a distance, so give hours_per_year.")
        hours = min((use.km_per_year or USUAL_KM) / km_per_hour, HOURS_PER_YEAR)
    else:
        hours = HOURS_PER_YEAR
        if (length_s := next(iter(shares)).duration_s) < DAY_S / 2:
            text = (
                f"The mission lasts {number(length_s / 3600)} h, and the years take it to repeat all year without a "
                "pause. Give hours_per_year, and trips_per_day if the converter starts cold."
            )
            cautions.append(sized(text, math.inf))
    if use.km_per_year is None or math.isclose(hours * km_per_hour, use.km_per_year, rel_tol=0.01):
        return hours, cautions
    if not km_per_hour:
        return hours, [*cautions, "km_per_year is not used, as the mission has no speed."]
    text = f"km_per_year is not met: {number(hours * running)} h a year make {number(hours * km_per_hour)} km."
    return hours, [*cautions, sized(text, hours * km_per_hour / use.km_per_year)]


def _trips(main: MissionLife, use: Use, has_km: bool, rounds_per_day: float) -> float:
    """Cold starts a day. Unless told, only a vehicle has any, and never more than it has rounds of its profile."""
    if main.signal == COUNTED or main.calendar:
        require(not use.trips_per_day, "A collective or a year has its cold starts in it, so leave out trips_per_day.")
        return 0.0
    if use.trips_per_day == 0:
        return 0.0
    runs_once = call_of(main).keywords.get("residue") == "half"
    if use.trips_per_day is None:
        return min(USUAL_TRIPS, rounds_per_day) if has_km and not runs_once else 0.0
    require(
        not runs_once,
        "A year of trips closes every swing, so give trips_per_day or residue half, not both.",
    )
    require(
        use.trips_per_day <= rounds_per_day * 1.01,
        f"The hours or km given make {number(rounds_per_day)} rounds of the profile a day, which is less than one for "
        f"each of {use.trips_per_day:g} trips. Lower trips_per_day, or give it alone.",
    )
    return min(use.trips_per_day, rounds_per_day)


def _years(mission: MissionLife, trips: float, rounds: float, use: Use) -> list[tuple[MissionLife, float]]:
    """Years whose trips have a whole number of rounds, weighted to have ``rounds`` on average; the commoner first."""
    stream, rounds = call_of(mission).args[0], round(rounds, 9)

    def year(trip: Any) -> MissionLife:
        return year_of(mission, trip, max(trips, _FEWEST_TRIPS), **use.of_the_year)

    if rounds == 1:
        return [(year(stream), min(trips / _FEWEST_TRIPS, 1))]
    table, warm_up_s = stream.whole(), use.of_the_year.get("warm_up_s", WARM_UP_S)
    most = max(min(_MOST_ROWS // len(table), int(DAY_S / trips / mission.duration_s)), 1)
    fewer = min(int(rounds), most)
    years = [(year(_repeated(table, fewer, mission.duration_s, warm_up_s)), 1.0)]
    if fewer == most < rounds:  # the coolant is warm long before, so the other rounds are those of the mission itself
        years.append((replace(mission, passed=()), DAYS * trips * (rounds - fewer)))
    elif fewer < rounds:
        longer = year(_repeated(table, fewer + 1, mission.duration_s, warm_up_s))
        longer = replace(longer, passed=())  # the same cautions, with other seconds in them
        years = sorted([(years[0][0], fewer + 1 - rounds), (longer, rounds - fewer)], key=lambda pair: -pair[1])
    return years


def _repeated(table: pd.DataFrame, times: int, period_s: float, warm_up_s: float) -> pd.DataFrame:
    """A profile that follows itself. A last row that is the next round's first stands only once.

    A logged coolant goes on from where it was, up to its thermostat, and comes back to the log with ``warm_up_s``.
    """
    since_s = table["time_s"] - table["time_s"].iloc[0]
    is_closed, rounds = np.isclose(since_s.iloc[-1], period_s, rtol=1e-12), [table]
    for count in range(1, times):
        later = table.assign(time_s=table["time_s"] + count * period_s)
        for name in table.columns.intersection(["coolant_c", "sink_c"]):
            logged = table["time_s"].to_numpy(), table[name].to_numpy()
            warmer_k = rounds[-1][name].iloc[-1] - table[name].iloc[0]
            coolant_c = table[name] + warmer_k * np.exp(-since_s / max(warm_up_s, 1e-9))
            later[name] = coolant_c.clip(upper=thermostat_c(*logged, warm_up_s))
        rounds.append(later.iloc[1:] if is_closed else later)
    repeated = pd.concat(rounds, ignore_index=True)
    repeated.attrs = table.attrs
    return repeated
