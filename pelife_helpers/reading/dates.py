"""One column of times from a file that spreads them over several: year, month, day, hour, minute and second."""

import re
from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from .cells import Cells, Request, Sheet, with_column
from .clock import is_time
from .headers import meanings
from .options import listed
from .values import as_text

PARTS = {
    "year": "year|yr|yyyy|jahr",
    "month": "month|mon?|monat",
    "day": "day|dy|dd|tag",
    "date": "date|datum",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute|min",
    "second": "second|sec|sekunde",
}
ANY_YEAR = "2000"  # a leap year; the clock closes the gap where 29 February is missing


def with_joined_time(sheet: Sheet, request: Request) -> Sheet:
    """The sheet with its time as a further column, or as it is if it has a time or no such parts."""
    parts = {}
    for place, header in enumerate(sheet.headers):
        for part, spellings in PARTS.items():
            if re.fullmatch(spellings, header, re.IGNORECASE):
                parts[part] = place
    times = [at for at, header in enumerate(sheet.headers) if "time_s" in meanings(header, "weather") and header != "T"]
    times = [place for place in times if place not in parts.values()]
    calendar = {"month", "day"} <= parts.keys()
    if calendar:
        parts.pop("date", None)
    if calendar and len(times) == 1 and is_time(sheet.cell(times[0])) and not is_time(sheet.cell(times[0]), dated=True):
        parts["hour"] = times.pop()
    dated = "date" in parts and "hour" in parts and is_time(sheet.cell(parts["date"]), dated=True)
    dated = dated and not re.search(r"[1-9]\d*:|:0?[1-9]", str(sheet.cell(parts["date"])))
    if times or not (calendar or dated) or "time_s" in request.columns or request.options.step_s:
        return sheet
    note = f"Joined {listed(sheet.headers[place] for place in parts.values())} as 'time'."
    joined = with_column(sheet, "time", list(parts.values()), partial(_stamps, list(parts)), note)
    first = [*map(sheet.cell, range(len(sheet.headers))), "2000-01-01 00:00"]
    return replace(joined, first=first, known={**sheet.known, "time_s": len(sheet.headers)})


def _stamps(names: list[str], columns: list[Cells]) -> pa.Array:
    parts = dict(zip(names, columns, strict=True))
    text = {part: pc.utf8_trim_whitespace(as_text(cells)) for part, cells in parts.items()}
    for part in text.keys() - {"date", "second"}:
        text[part] = pc.replace_substring_regex(text[part], r"^(\d+)[.,]0*$", r"\1")
    if "date" in text:
        date = pc.replace_substring_regex(text["date"], r"[T ]00:00(:00)?$", "")
    else:
        year = pc.replace_substring_regex(text["year"], r"^(\d\d)$", r"20\1") if "year" in text else ANY_YEAR
        date = pc.binary_join_element_wise(year, text["month"], text["day"], "-")
    if "hour" not in text:
        return date
    time = pc.binary_join_element_wise(text["hour"], text.get("minute", "0"), text.get("second", "0"), ":")
    time = pc.if_else(pc.match_substring(text["hour"], ":"), text["hour"], time)
    return pc.binary_join_element_wise(date, time, " ")
