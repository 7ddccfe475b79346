"""A year of trips, each from a cold start.

One trip and the parking after it are simulated at a few ambient temperatures, and their cycles count as often as the
year has such trips. The largest swing of each trip is left out there: it comes from a rainflow count of the whole
year's starts, peaks and parked hours, so that the swings of the weather and of the seasons are in it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..converter.settings import REPLACED_BY, USED
from ..cycles.compiled import samples
from ..cycles.counting import CycleCounter
from ..errors import check_number, require
from ..keywords import takes
from ..lifetime.model import LifeModel
from ..reading.reader import join
from ..showing import sized
from ..stresses import Columns
from ..text import number
from .cautions import rounded_speed
from .chain import Chain
from .climate import DAY_S, DAYS, TEMPERATE, Climate, climate_of
from .life import MissionLife
from .monitor import checked_rows
from .noise import noisy_coolant
from .profile import MEMORY, as_stream, chain_for, logger_of
from .road import Road
from .settings import Settings
from .sizing import MATTERS
from .tally import COLD_STARTS, LOAD, RIPPLE
from .trip import Round, one_round

WARM_UP_S = 300.0
_FIRST_START_S = 8 * 3600.0  # of the first day


class _Peak(NamedTuple):
    """A trip's largest swing."""

    temp_min_c: float
    temp_max_c: float
    t_on_s: float
    current_a: float
    peak_time_s: float


@takes(Settings)
def yearly_life(
    trip: Any,
    law: LifeModel,
    trips_per_day: float = 2,
    climate: Any = None,
    coolant_c: float | None = None,
    warm_up_s: float = WARM_UP_S,
    cool_down_s: float = 2400.0,
    **settings: Any,
) -> MissionLife:
    """The life that a year of evenly spaced trips consumes, with a cold start before each. The mission is the year.

    Args:
        trip: one trip's speed, current, loss or junction temperature: a table, a file, or ``stream_profile(file)``.
        law: a fit, a saved model or a published law.
        trips_per_day: on average; it may be a fraction.
        climate: days a year at each ambient in °C, or a weather file or its table; None for
            {-15: 25, 0: 100, 15: 170, 30: 70}.
        coolant_c: °C, of the warm coolant; None for the trip's column coolant_c, or its ambient_c if it is no
            vehicle, or else 60.
        warm_up_s: s, the time constant with which the coolant goes towards that on a trip.
        cool_down_s: s, the time constant with which it goes back to the ambient when parked.
    """
    stream, weather = as_stream(trip), climate_of(TEMPERATE if climate is None else climate)
    arguments = {"trips_per_day": trips_per_day, "climate": weather, "coolant_c": coolant_c}
    arguments |= {"warm_up_s": warm_up_s, "cool_down_s": cool_down_s}
    per_day = check_number("trips_per_day", trips_per_day, at_least=0.01, at_most=1000)
    warm_up_s = check_number("warm_up_s", warm_up_s, at_least=0)
    cool_down_s = check_number("cool_down_s", cool_down_s, at_least=0)

    given = [*settings] if coolant_c is None else [*settings, "coolant_c"]
    chain, notes, cautions = chain_for(stream, law, settings | {"given": given})
    if coolant_c is not None and chain.settings.logged_sink == USED:
        cautions.append(sized("coolant_c is not used: the column that you named as sink_c takes its place.", math.inf))
        coolant_c = None
    pieces, road = list(stream), Road.of(chain.signal, chain.settings)
    logger = logger_of(pieces, chain.signal)
    logged, notes, cautions = join(list(logger.readings(pieces))), notes + logger.notes, cautions + logger.cautions
    rows = checked_rows(logged, chain)
    road.add(logged)
    if road.is_vehicle and chain.signal in ("current_a", "power_w"):
        rows["speed_m_s"] = logged["speed_m_s"]
        cautions += _working_at_rest(logged, road)
    column = _coolant_column(rows, chain.signal, coolant_c)
    warm_c = _warm_coolant(rows, chain, column, coolant_c, notes, cautions)
    used = [name for name in rows if name not in REPLACED_BY["coolant_c"] or name == column]
    level_c = float(np.median(warm_c[len(warm_c) // 2 :]))  # as a log may start cold
    # From here on the column coolant_c is the year's own, which is neither ignored nor in the way of a setting
    ignored = [name for name in chain.settings.ignore_columns if name != "coolant_c"]
    given = [name for name in chain.settings.given if name != "coolant_c"]
    chain = Chain(law, replace(chain.settings, ignore_columns=ignored, given=given, coolant_c=level_c), chain.signal)
    round_ = one_round(rows | {"coolant_c": warm_c}, chain.signal, road, DAY_S / per_day, warm_up_s, cool_down_s)
    round_ = replace(round_, by_air=column == "ambient_c")

    weather = weather.lagged(cool_down_s)
    starts = _starts(weather, per_day)
    each = DAYS * per_day / len(starts)  # trips a year that one of the record's stands for
    ambient = weather.at(starts)
    shift_k = chain.settings.temp_shift_k  # of the warm coolant alone, so it is taken off the ambient beforehand
    peaks: dict[str, list[_Peak]] = {chip: [] for chip in chain.counters}
    for level, is_this in zip(weather.levels_c, np.eye(len(weather.levels_c)), strict=True):
        trips = each * np.interp(ambient, weather.levels_c, is_this).sum()
        totals = _add_trips(chain, round_, level - shift_k, trips, peaks)
    for chip, found in peaks.items():
        if found:
            cycles = _cold_starts(found, weather, starts, round_, shift_k)
            chain.damage.add(chip, cycles | {"count": each * cycles["count"]}, COLD_STARTS)

    assumed = (
        f"The year has evenly spaced trips, {number(per_day)} a day, in {weather.description}. The coolant goes "
        f"towards {level_c + shift_k:.0f} °C with a time constant of {warm_up_s:g} s, and when parked "
        f"back to the ambient with {cool_down_s:g} s."
    )
    life = chain.damage.life(
        DAYS * DAY_S,
        (stream.source, *weather.sources),
        (*stream.notes, *weather.notes, *notes, assumed),
        (*chain.cautions(totals), *stream.cautions_for(chain.signal), *weather.cautions, *cautions),
        distance_m=DAYS * per_day * totals.get("distance_m", road.distance_m if "speed_m_s" in rows else 0.0),
        parked_s=DAYS * per_day * (round_.period_s - round_.running_s),
        calendar=True,
        columns=tuple(used),
        again=partial(_again, stream, law, arguments | settings),
    )
    if not life.damage:
        return life
    cautions = [*life.passed, *rounded_speed(life, totals["rounding km/h"]), *noisy_coolant(life, totals)]
    if climate is None and "speed_m_s" in rows and "ambient_c" in logged:
        cautions += _other_ambient(life, round(logged["ambient_c"].mean()))
    return replace(life, passed=tuple(cautions))


def _again(trip: Any, law: LifeModel, arguments: dict[str, Any], /, **changes: Any) -> MissionLife:
    law = changes.pop("model", changes.pop("law", law))
    return yearly_life(trip, law, **arguments | changes)


def _other_ambient(year: MissionLife, logged_c: int) -> Iterator[str]:
    """One trip's ambient is not a year's, but it says that the default climate may be far off."""
    factor = year.rerun(climate={logged_c: DAYS}).damage / year.damage
    if not 1 / MATTERS < factor < MATTERS:
        text = f"The trip has an ambient of {logged_c} °C, and the year is in the default climate. Give your own."
        yield sized(text, factor)


def _working_at_rest(logged: Columns, road: Road) -> Iterator[str]:
    unloaded = Road({})
    unloaded.add(logged)
    if (standing_s := unloaded.parked_s - road.parked_s) > 3600:
        text = (
            f"The vehicle stands under load for {number(standing_s / 3600)} h, and its coolant is taken to stay warm. "
            "If that load is a sensor's offset, set it to 0 there."
        )
        yield sized(text, math.inf)


def _coolant_column(rows: Columns, signal: str, coolant_c: float | None) -> str:
    """The column that the coolant goes towards, or "" if none does. A vehicle is not cooled by the air alone."""
    if coolant_c is not None:
        return ""
    if "sink_c" in rows and signal != "temp_c":
        return "sink_c"
    if "coolant_c" in rows:
        return "coolant_c"
    return "ambient_c" if "ambient_c" in rows and "speed_m_s" not in rows and signal != "temp_c" else ""


def _warm_coolant(
    rows: Columns, chain: Chain, column: str, coolant_c: float | None, notes: list[str], cautions: list[str]
) -> np.ndarray:
    """What the coolant goes towards, at each row of the trip."""
    if "ambient_c" in rows and column != "ambient_c":
        notes.append("The trip's column ambient_c is not used: the ambient is that of the climate.")
    if column:
        notes.append(f"The trip's column {column} is followed, apart from how cold it starts.")
        if column == "ambient_c":
            notes.append("On a day that is warmer than that column, the coolant is at the day's ambient.")
        warm_c = rows[column]
    else:
        if "coolant_c" in rows:
            notes.append("The trip's column coolant_c is not used, as coolant_c is given.")
        level = chain.settings.coolant_c if coolant_c is None else coolant_c
        warm_c = np.full(len(rows["time_s"]), check_number("coolant_c", level, above=-100, below=200))
    if chain.signal == "temp_c":
        require(
            np.min(rows["temp_c"] - warm_c) > -5,
            f"The trip's junction is at {rows['temp_c'].min():.0f} °C, below the coolant's {np.mean(warm_c):.0f} °C. "
            "Give the coolant_c at which it was logged. A log with its own cold starts belongs in mission_life.",
        )
        cautions.append(
            f"The junction is taken as logged with the coolant at {np.mean(warm_c):.0f} °C, and as keeping its rise "
            "above the coolant while that warms up."
        )
    return warm_c


def _starts(weather: Climate, per_day: float) -> np.ndarray:
    """When the trips start: a whole number of them, in as many rounds of the weather as it takes to have several."""
    span_s = weather.span_s * np.ceil(20 * DAY_S / (per_day * weather.span_s))
    count = round(span_s * per_day / DAY_S)
    period_s = span_s / count
    return _FIRST_START_S % period_s + period_s * np.arange(count)


def _add_trips(chain: Chain, round_: Round, ambient_c: float, trips: float, peaks: dict[str, list[_Peak]]) -> Any:
    """Add all but the largest swing of so many trips at this ambient. Returns the converter's totals for one."""
    rows = {name: samples(name, column) for name, column in round_.rows_at(ambient_c, chain.signal).items()}
    heating, time = chain.copy().heating, rows["time_s"]
    if chain.signal != "temp_c" and round_.parked_s < MEMORY * heating.tau_s.max():
        heating.settle(rows)
    heated = heating.advance(rows)
    shown = heated.time_s <= 1.5 * round_.trip_s
    for chip, trace in chain.traces(heated).items():
        # The round ends as it began, so its last sample stands for its first as well
        trace = np.r_[trace[-1], trace]
        current = None if heated.current_a is None else np.r_[heated.current_a[-1], heated.current_a]
        counter = chain.new_counter(chip)
        counter.durations = True
        cycles = heating.retimed(chip, counter.arrays(trace, time, current, then="repeat"), counter)
        chain.damage.watch(chip, time[np.r_[True, shown]], trace[np.r_[True, shown]])
        cycles["peak_time_s"] = np.minimum(cycles["peak_time_s"], heated.time_s[shown][-1])
        is_load = np.ones(len(cycles["count"]), bool)
        if counter.method == "rainflow":
            peaks[chip].append(_largest(cycles, trace, round_))
            is_load[np.argsort(cycles["swing_k"])[-1:]] = False
        is_restart = is_load & round_.is_restart(cycles, trace)
        _add(chain, chip, cycles, is_restart, trips, COLD_STARTS)
        _add(chain, chip, cycles, is_load & ~is_restart, trips, LOAD)
    for chip, cycles in zip(heating.names, heated.ripple, strict=False):
        _add(chain, chip, cycles, slice(None), trips, RIPPLE)
    rounding_km_h = heating.speed_rounding_km_h if chain.signal == "speed_m_s" else 0.0
    return {"rows": len(time), "rounding km/h": rounding_km_h} | heating.totals(rows, heated)


def _add(chain: Chain, chip: str, cycles: Columns, chosen: Any, trips: float, kind: str) -> None:
    if trips:
        part = {name: column[chosen] for name, column in cycles.items()}
        chain.damage.add(chip, part | {"count": trips * part["count"]}, kind)


def _largest(cycles: Columns, trace: np.ndarray, round_: Round) -> _Peak:
    if not len(cycles["count"]):
        return _Peak(trace[0], trace[0], round_.trip_s, 0.0 if "current_a" in cycles else np.nan, 0.0)
    row = np.argsort(cycles["swing_k"])[-1]
    return _Peak(*(cycles[name][row] if name in cycles else np.nan for name in _Peak._fields))


def _cold_starts(peaks: list[_Peak], weather: Climate, starts: np.ndarray, round_: Round, shift_k: float) -> Columns:
    """The rainflow cycles of each trip's start, its peak, and each hour of the parking after it."""
    ambient, period_s = weather.at(starts), starts[1] - starts[0]
    at_levels = np.transpose(peaks)
    low, high, t_on, current, peak_time = (np.interp(ambient, weather.levels_c, values) for values in at_levels)
    hours = 3600.0 * np.arange(1, int((min(period_s, round_.period_s) - round_.trip_s) // 3600))
    if weather.in_bins:  # no weather passes, so the coolant only falls to the next start
        hours = hours[:0]
    parked_time = starts[:, None] + round_.trip_s + hours
    parked = weather.at(parked_time) + round_.warmth_left(ambient[:, None] - shift_k, hours)
    peak_at = starts + min(round_.trip_s, period_s) / 2
    time = np.column_stack([starts, peak_at, parked_time]).ravel()
    temp = np.column_stack([low, high, parked]).ravel()
    cycles = CycleCounter(heating="reversals").arrays(
        np.r_[temp, temp[0]], np.r_[time, time[0] + len(starts) * period_s], then="repeat"
    )

    trip = np.minimum(np.searchsorted(peak_at, cycles["peak_time_s"] - 1e-3), len(starts) - 1)
    on_trip = np.isclose(cycles["temp_max_c"], high[trip], rtol=0, atol=1e-9)
    cycles["t_on_s"] = np.where(on_trip, t_on[trip], cycles["t_on_s"])
    cycles["peak_time_s"] = np.where(on_trip, peak_time[trip], 0.0)
    if not np.isnan(current).any():
        cycles["current_a"] = np.where(on_trip, current[trip], 0.0)
    return _merged(cycles)


def _merged(cycles: Columns) -> Columns:
    """Cycles that agree to half a kelvin, as one row."""
    _, row = np.unique(
        np.round(2 * cycles["temp_min_c"]) + 1j * np.round(2 * cycles["temp_max_c"]), return_inverse=True
    )
    count = np.bincount(row, cycles["count"])
    means = {name: np.bincount(row, cycles["count"] * column) / count for name, column in cycles.items()}
    return means | {"count": count}
