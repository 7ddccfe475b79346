"""What to know of a fleet's logs as a set: whether they can be compared, and how they become years."""

import math
from collections.abc import Iterator

from ..constants import HOURS_PER_YEAR
from ..converter.settings import OPTIONAL_COLUMNS
from ..showing import sized
from ..text import number
from .choice import example_device
from .climate import DAY_S
from .fleet import Fleet
from .history import WHOLE_DAY_S, is_vehicle, lacks_cold_starts
from .life import MissionLife
from .road import logged_hours
from .tally import COLD_STARTS


def fleet_cautions(fleet: Fleet, signal: str, residue: str, has_climate: bool) -> list[str]:
    found = [sized(text, math.inf) for text in (*_unlike(fleet, signal), *_short(fleet, residue))]
    found += _parked(fleet)
    if has_climate and (warm := [name for name, unit in fleet.units.items() if _is_as_logged(unit)]):
        found.append(f"The climate is not used for {_some(warm)}: it is for vehicles whose coolant is not logged.")
    first = next(iter(fleet.units.values()))
    if not first.simulated:
        found += example_device(first)
    return found


def _is_as_logged(unit: MissionLife) -> bool:
    return not lacks_cold_starts(unit) and not unit.damage_split().loc[COLD_STARTS, "cycles"]


def _some(names: list[str]) -> str:
    return f"{len(names)} of the logs, such as {names[0]}"


def _unlike(fleet: Fleet, signal: str) -> Iterator[str]:
    if others := [name for name, unit in fleet.units.items() if unit.signal != signal]:
        yield f"{_some(others)}, have no {signal}, so their rank is not comparable."
    vehicles = [name for name, unit in fleet.units.items() if is_vehicle(unit) and name not in others]
    if 0 < len(vehicles) < len(fleet.units) - len(others):
        yield f"Only {_some(vehicles)}, have a road vehicle's speed and start cold, so their rank is not comparable."
    alike = {name: unit.columns for name, unit in fleet.units.items() if name not in others}
    uneven = {}
    for column in OPTIONAL_COLUMNS:
        lacking = [name for name, columns in alike.items() if column not in columns]
        if 0 < len(lacking) < len(alike):
            uneven[column] = lacking
    if uneven and signal != "temp_c":
        lacking = list(dict.fromkeys(name for names in uneven.values() for name in names))
        yield (
            f"{_some(lacking)}, lack a column that others have ({', '.join(uneven)}) and are run on the settings, so "
            "their rank is not comparable. Check their headers."
        )


def _short(fleet: Fleet, residue: str) -> Iterator[str]:
    shortest = min(fleet.units.values(), key=lambda unit: unit.duration_s)
    is_calendar = fleet.hours_per_year == HOURS_PER_YEAR
    if is_vehicle(shortest):
        if shortest.duration_s < WHOLE_DAY_S and is_calendar:
            taken = "as a day's driving, on every day" if fleet.cold_starts else "to repeat all day, all year"
            yield f"A log of under a day is taken {taken}. For another use, give hours_per_year."
    elif shortest.duration_s < DAY_S / 2:
        lasts = f"A log of {number(shortest.duration_s / 3600)} h is taken to"
        if residue == "half" and shortest.signal != "temp_c":
            yield (
                f"{lasts} start from the coolant's temperature each time that it repeats. If it is cut from a longer "
                "run, give residue='repeat', and if that has pauses, hours_per_year."
            )
        elif is_calendar:
            yield f"{lasts} repeat all year without a pause. For another use, give hours_per_year."


def _parked(fleet: Fleet) -> Iterator[str]:
    hours = fleet.hours_per_year
    held = {name: logged_hours(hours, unit.running_share) * unit.running_share for name, unit in fleet.units.items()}
    if hours < HOURS_PER_YEAR and (short := [name for name in held if held[name] < 0.99 * hours]):
        text = (
            f"hours_per_year is not met by {_some(short)}: they are parked so much that a year holds as little as "
            f"{number(min(held.values()))} h under load."
        )
        yield sized(text, hours * len(held) / sum(held.values()))
