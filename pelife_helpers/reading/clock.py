"""Time stamps and clock times as seconds from the first."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .cells import Cells
from .options import Notes, option, quoted
from .values import CellError, as_text
from .vocabulary import EMPTY_CELLS

SECOND = 10**9  # times are whole nanoseconds, so that no step loses precision
DAY = 86400 * SECOND
STAMP_LIKE_S = 1e9
YEARS = range(1900, 2150)
_MONTHS = "jan, feb fév, mar mär mrz, apr avr, may mai, jun, jul, aug aoû, sep, oct okt, nov, dec dez déc"
MONTHS = {name: number for number, names in enumerate(_MONTHS.split(","), 1) for name in names.split()}
_DATE = (
    r"\d{1,4}[-./]\d\d?[-./]\d{1,4}|\d\d?[-. ]+[a-zA-ZÀ-ÿ]{3,9}[-., ]+\d{2,4}"
    r"|[a-zA-ZÀ-ÿ]{3,9}\.? \d\d?,? \d{4}|\d{4}-[a-zA-ZÀ-ÿ]{3}-\d\d?|\d\d? \d\d? \d{4}|\d{4} \d\d? \d\d?"
)
_COMPACT = r"^\s*((?:19|20|21)\d\d)(\d\d)(\d\d)[:T_](\d\d)(\d\d)(\d\d)?"  # 20210601:0010, as PVGIS writes it
_SPELT_OUT = r"\1-\2-\3 \4:\5:0\6"
_STAMP = (
    rf"^\s*(?:[a-zA-ZÀ-ÿ]{{2,9}},? )??(?P<date>{_DATE})?[T ,_]*"
    r"(?:(?P<hour>\d{1,5}):(?P<minute>[0-5]?\d|60)(?::0?(?P<second>[0-5]?\d|60))?(?:[.,:](?P<part>\d{1,9})\d*)?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|GMT)?(?:(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?)?\s*$"
)


def is_time(cell: Any, dated: bool = False) -> bool:
    """Whether a cell is a time stamp or, unless ``dated``, a clock time or a duration."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime.date if dated else datetime.date | datetime.time | datetime.timedelta)
    parts = re.match(_STAMP, re.sub(_COMPACT, _SPELT_OUT, cell), re.ASCII) if len(cell) < 100 else None
    return bool(parts and (parts["date"] or (parts["hour"] and not dated)))


def _day(date: str, order: str) -> int | None:
    """Days since 1970, or None if there is no such date. The order matters only where the date does not show it."""
    parts = re.findall(r"\d+|[^\W\d]+", date)
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not (parts[0] + parts[1]).isdigit():
        order = "dmy" if parts[0].isdigit() else "mdy"
    elif order == "ymd" and len(parts[2]) > 2:
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        number = int(year)
        if len(year) <= 2:
            number += 2000 if number < 70 else 1900
        found = datetime.date(number, MONTHS.get(month[:3].lower()) or int(month), int(day))
    except ValueError:
        return None
    return (found - datetime.date(1970, 1, 1)).days if found.year in YEARS else None


def _split(text: pa.Array) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """The distinct dates, each cell's place among them, its time of day, and whether the cell is empty."""
    parts = pc.extract_regex(pc.replace_substring_regex(text, _COMPACT, _SPELT_OUT), _STAMP)
    fields = {field.name: pc.fill_null(cells, "") for field, cells in zip(parts.type, parts.flatten(), strict=True)}

    def has(name: str) -> np.ndarray:
        return np.asarray(pc.not_equal(fields[name], ""))

    def number(name: str) -> np.ndarray:
        return pc.if_else(has(name), pc.utf8_ltrim(fields[name], "+"), "0").cast(pa.int64()).to_numpy()

    empty = ~has("date") & ~has("hour")
    for index, cell in zip(np.flatnonzero(empty), text.filter(empty).tolist(), strict=True):
        if cell.strip().lower() not in EMPTY_CELLS:
            raise CellError(index, f"{quoted(cell)} is not a date or time. Write it like 2025-04-03 14:30:00.")
    hour, minute = number("hour"), number("minute")
    afternoon = np.asarray(pc.starts_with(fields["half"], "p", ignore_case=True))
    hour = np.where(has("half"), hour % 12 + np.where(afternoon, 12, 0), hour)
    seconds = np.where(has("part") & ~has("second"), hour * 60 + minute, hour * 3600 + minute * 60 + number("second"))
    west = np.asarray(pc.starts_with(fields["zone"], "-"))
    seconds = seconds - number("zone") * 3600 - np.where(west, -60, 60) * number("zone_minute")
    fields["part"] = pc.utf8_rpad(fields["part"], 9, "0")
    dates = fields["date"].dictionary_encode()
    return dates.dictionary.tolist(), dates.indices.to_numpy(), seconds * SECOND + number("part"), empty


class NumberClock:
    """Reads times that are written as numbers, block after block."""

    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.origin: float | None = None
        self.dated: bool | None = None

    def dates(self, values: np.ndarray) -> np.ndarray | None:
        """The seconds of dates such as 20230120 or 2023012014. None unless the whole first block is of those."""
        if self.dated is False:
            return None
        seconds = _unix_times(values)
        if seconds is None and self.dated:
            raise CellError(0, "this or a later number is no date, unlike those before.")
        self.dated = seconds is not None
        if seconds is None:
            return None
        self.notes.add("Read numbers such as 20230120 as dates.")
        return self.from_first_stamp(seconds)

    def from_first_stamp(self, seconds: np.ndarray) -> np.ndarray:
        """Unix times and a spreadsheet's day numbers are time stamps too."""
        if self.origin is None and (known := np.abs(seconds) < 1e30).any():
            first = seconds[np.argmax(known)]
            self.origin = first if first > STAMP_LIKE_S or self.dated else 0.0
        if not self.origin:
            return seconds
        self.notes.add("time_s counts seconds from the first time.")
        return seconds - self.origin


def _unix_times(values: np.ndarray) -> np.ndarray | None:
    first, known = f"{values[0]:.0f}", np.isfinite(values)
    if not re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", first) or (values[known] % 1).any():
        return None
    texts = [f"{value:.0f}" for value in values]
    stamps = pd.to_datetime(texts, format="%Y%m%d%H%M%S"[: len(first) - 2], errors="coerce")
    return None if stamps[known].hasnans else (stamps - pd.Timestamp(0)).total_seconds().to_numpy()


class Clock:
    """Reads one column of times, block after block. ``again`` reads the column anew, to settle the order of a date."""

    def __init__(self, order: str | None, again: Callable[[], Iterable[Cells]], notes: Notes) -> None:
        self.order, self.again, self.notes = order, again, notes
        self.origin: int | None = None
        self.dated: bool | None = None
        self.last, self.midnights = 0, 0
        self.before, self.shift = np.empty(0, np.int64), 0  # the last two times, and what splices have added so far

    def read(self, cells: Cells) -> np.ndarray:
        ticks, empty = self._stored(cells) or self._written(as_text(cells))
        if self.dated and not empty.all():
            ticks = ticks.copy()
            ticks[~empty] = self._spliced(ticks[~empty])
        if self.origin is None and not empty.all():
            self.origin = int(ticks[np.argmin(empty)])
        seconds = (ticks - (self.origin or 0)) / SECOND
        seconds[empty] = np.nan
        return seconds

    def _spliced(self, ticks: np.ndarray) -> np.ndarray:
        """A typical year takes each month from another year, and has no 29 February. Its time runs on at its step."""
        times = np.r_[self.before, ticks]
        shifted, steps = ticks + self.shift, np.diff(times)
        for at in np.flatnonzero(np.abs(steps[1:]) > DAY) + 2:
            step, leap = int(steps[at - 2]), int(steps[at - 1] - steps[at - 2])
            date = datetime.date(1970, 1, 1) + datetime.timedelta(days=int(times[at] // DAY))
            if not 0 < step <= DAY or leap % DAY or date.day != 1 or date.month == 1:
                continue
            days = leap // DAY
            years = round(days / 365.25)
            leap_day = days == 1 and date.month == 3 and calendar.isleap(date.year)
            if leap_day or (years and abs(days - 365.25 * years) < 2):
                self.notes.add("Ran the time on through a typical year: months of different years, no 29 February.")
                shifted[at - len(self.before) :] -= leap
                self.shift -= leap
        self.before = times[-2:]
        return shifted

    def _stored(self, cells: Cells) -> tuple[np.ndarray, np.ndarray] | None:
        """Times that the file stores as such, or writes in plain ISO form."""
        if not isinstance(cells, pa.Array) or pa.types.is_time(cells.type) or self.dated is False:
            return None
        kinds = [pa.timestamp("ns"), pa.timestamp("ns", "UTC")]
        if pa.types.is_duration(cells.type):
            kinds = [pa.duration("ns")]
        for kind in kinds:
            try:
                cells[:1].cast(kind)  # a cast that fails on every cell is slow
                ticks = cells.cast(kind).cast(pa.int64())
            except pa.ArrowException:
                continue
            values = (pc.fill_null(ticks, 0) if ticks.null_count else ticks).to_numpy()
            if values.min() > -70 * 365 * DAY and values.max() < 180 * 365 * DAY:
                self.dated = True
                return values, np.asarray(ticks.is_null())
        return None

    def _written(self, text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        dates, which, ticks, empty = _split(text)
        if empty.all():
            return ticks, empty
        dated = np.array([bool(date) for date in dates])[which]
        self.dated = bool(dated[np.argmin(empty)]) if self.dated is None else self.dated
        if (mixed := (dated != self.dated) & ~empty).any():
            raise CellError(np.argmax(mixed), "times with and without a date are mixed. Write them all alike.")
        if not self.dated:
            times = ticks[~empty]
            before = np.r_[self.last, times[:-1]]
            midnights = self.midnights + np.cumsum((before - times > DAY // 2) & (before < DAY))
            self.last, self.midnights = int(times[-1]), int(midnights[-1])
            if self.midnights:
                self.notes.add("The clock times run through midnight: a fall of over 12 hours starts the next day.")
            ticks[~empty] += midnights * DAY
            return ticks, empty
        readings = ({_day(date, order) for order in ("dmy", "mdy", "ymd")} for date in dates)
        if self.order is None and any(len(days) > 1 for days in readings):
            self.order = self._find_order(int(np.argmin(empty)))
        days = [_day(date, self.order or "dmy") if date else 0 for date in dates]
        if None in days:
            date = days.index(None)
            order = f" in the order {self.order}" if self.order else ""
            raise CellError(
                np.argmax(which == date).item(),
                f"{quoted(dates[date])} is no date{order} from 1900 to 2149. Correct it.",
            )
        return np.array(days, dtype=np.int64)[which] * DAY + ticks, empty

    def _find_order(self, index: int) -> str:
        """Day or month first: by a number above 12, by points (day first), or by a log that runs past midnights."""
        orders = ["dmy", "mdy", "ymd"]
        spans: dict[str, list[int]] = {}  # a date's first and last time of day
        for cells in self.again():
            try:
                dates, which, ticks, _ = _split(as_text(cells))
            except CellError:
                break  # it is named when its block is read
            firsts = np.unique(which, return_index=True)[1]
            lasts = len(which) - 1 - np.unique(which[::-1], return_index=True)[1]
            for date, first, last in zip(dates, firsts, lasts, strict=True):
                if date:
                    spans.setdefault(date, [int(ticks[first]), 0])[1] = int(ticks[last])
                    orders = [order for order in orders if _day(date, order) is not None] or orders
            if len(orders) == 1 or (orders[0] == "dmy" and any("." in date for date in spans)):
                return orders[0]
        if len(spans) <= 1:
            return orders[0]  # the same times in any order

        def runs_on(order: str) -> bool:
            times = [[(_day(date, order) or 0) * DAY + time for time in span] for date, span in spans.items()]
            return all(0 < later[0] - earlier[1] <= DAY // 4 for earlier, later in pairwise(times))

        if len(spans) > 2 and len(fitting := [order for order in orders if runs_on(order)]) == 1:
            self.notes.add(
                f"Read the dates in the order {fitting[0]}: only so does the log run on through each midnight."
            )
            return fitting[0]
        raise CellError(
            index,
            f"the order of day and month in dates such as {quoted(next(iter(spans)))} is ambiguous. "
            f"Give {option('date_order', *orders)}.",
        )
