"""A vehicle's history, with its parking in it, and with the cold starts that its speed alone does not show."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ..errors import require
from ..reading.stream import Stream
from ..showing import sized
from .climate import DAY_S, DAYS
from .life import MissionLife, combined
from .year import yearly_life

MONTH_S = 30 * DAY_S  # of a log, which is held in memory at one time
WHOLE_DAY_S = 0.9 * DAY_S
_WARMED_K = 20.0  # a logged coolant that rises by so much has started cold
_NIGHT_S = 12 * 3600.0  # that the vehicle is parked before the log, and before each month of it


def call_of(mission: MissionLife) -> "partial[MissionLife]":
    """The call of ``mission_life`` that made a life, which holds its profile and settings."""
    require(
        isinstance(mission.again, partial) and "residue" in mission.again.keywords,
        "Give a mission as mission_life, collective_life or yearly_life returns it. For several, use mix.",
    )
    return cast("partial[MissionLife]", mission.again)


def year_of(mission: MissionLife, trip: Any, trips_per_day: float, **more: Any) -> MissionLife:
    """``yearly_life`` of a trip that is made from a mission's profile, with its model and settings."""
    settings = {name: value for name, value in call_of(mission).keywords.items() if name not in ("model", "residue")}
    year = yearly_life(trip, mission.model, trips_per_day, **more, **settings)
    return replace(year, profiles=(*mission.profiles, *year.profiles[1:]))


def is_vehicle(mission: MissionLife) -> bool:
    return mission.signal == "speed_m_s" or mission.distance_m > 0


def lacks_cold_starts(mission: MissionLife) -> bool:
    """Whether it is a vehicle with no log of the coolant, or one that is too short to hold a night or a cold start."""
    coldest_c = min(np.fmin.reduce(tally.slots[1]) for tally in mission.chips.values())
    has_a_night = mission.duration_s >= WHOLE_DAY_S and coldest_c < mission.warmest_coolant_c - _WARMED_K
    return is_vehicle(mission) and not (mission.settings.logged_coolant(mission.columns) and has_a_night)


def from_cold(mission: MissionLife, **more: Any) -> MissionLife:
    """The same log after a night's parking. ``more`` are keywords of ``yearly_life``.

    It is averaged over their climate, or else over the ambient that it shows, or else over the default climate.
    """
    stream, years, weights = call_of(mission).args[0], [], []
    ignored = set(mission.settings.ignore_columns)
    if "coolant_c" in mission.settings.given:  # the ambient is then ignored only so that it is not the coolant
        ignored.discard("ambient_c")
    coolant = mission.settings.logged_coolant(mission.columns)
    for month in _months(stream):
        per_day = DAY_S / (np.ptp(month["time_s"].to_numpy()) + _NIGHT_S)
        own = {} if "climate" in more else _own_climate(month.drop(columns=list(ignored), errors="ignore"), coolant)
        years.append(replace(year_of(mission, month, per_day, **more, **own), again=None))
        weights.append(1 / (DAYS * per_day))
    notes = [text for text in years[0].notes if "evenly spaced" not in text and "ambient_c is not used" not in text]
    over = "the ambient that it shows" if own else "the days of the climate"
    notes.append(f"The log starts cold, and cools whenever it is parked. It is averaged over {over}.")
    life = combined(years, weights, mission.duration_s)
    passed = [*life.passed, *stream.cautions_for(mission.signal)]
    if coolant and mission.duration_s >= WHOLE_DAY_S and mission.damage:
        text = f"The logged {coolant} spans under {_WARMED_K:g} K, as a set point does, so cold starts are added to it."
        passed.append(sized(text, life.damage / mission.damage))
    return replace(
        life,
        notes=tuple(dict.fromkeys([*mission.notes, *notes])),
        passed=tuple(dict.fromkeys(passed)),
        parked_s=mission.parked_s,
        calendar=False,
        again=partial(_again, mission, more),
    )


def _again(mission: MissionLife, more: dict[str, Any], /, **changes: Any) -> MissionLife:
    return from_cold(mission.rerun(**changes), **more)


def _own_climate(log: pd.DataFrame, coolant: str) -> dict[str, dict[float, float]]:
    """As a keyword: the three thirds of a log's ambient, or else the cold start of its column ``coolant``."""
    if "ambient_c" in log:
        levels = np.quantile(log["ambient_c"], [1 / 6, 1 / 2, 5 / 6]).round().tolist()
        return {"climate": {level: DAYS * levels.count(level) / 3 for level in levels}}
    if coolant and (start_c := float(log[coolant].iloc[0])) < log[coolant].max() - _WARMED_K:
        return {"climate": {start_c: DAYS}}
    return {}


def _months(stream: Stream) -> Iterator[pd.DataFrame]:
    held = pd.DataFrame()
    for piece in stream:
        held = pd.concat([held, pd.DataFrame(piece)], ignore_index=True)
        while (end := int(np.searchsorted(held["time_s"], held["time_s"].iloc[0] + MONTH_S))) < len(held):
            if end > 1:
                yield _as_read(held[:end], stream)
            held = held[end:]
    if len(held) > 1:
        yield _as_read(held, stream)


def _as_read(rows: pd.DataFrame, stream: Stream) -> pd.DataFrame:
    """Rows that the reader takes back without checking their gaps again."""
    table = rows.reset_index(drop=True)
    table.attrs = {"source": stream.source, "notes": [], "named": list(stream.named), "headers": stream.headers}
    return table
