"""The one reader: a file or DataFrame as blocks of our columns, in our units, with each row's number."""

import hashlib
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError, require
from ..files import StrPath
from ..showing import sized
from .cells import Block, Cells, Request, Sheet
from .clock import Clock, NumberClock, is_time
from .columns import Choice, ColumnError, ask_unit, named_place, read_from
from .dates import with_joined_time
from .formats import open_file, open_frame
from .headers import conversion, is_extra
from .options import Notes, listed, mapping, quoted, where_to_give
from .sources import file_source, table_source
from .values import (
    CellError,
    Numbers,
    as_text,
    bin_centres,
    in_our_unit,
    logger_marks,
    matching,
    names,
    shown_mark,
    split_bounds,
)
from .vocabulary import FACTORS, SENTINELS, SIGNALS, TABLES

Data: TypeAlias = StrPath | pd.DataFrame
Arrays = dict[str, np.ndarray]  # our columns, and "row"
KELVIN_LIKE = 240  # a first temperature above this, with no unit stated, may well be in kelvin
STEEPEST_GRADE = 0.3  # a steeper one, with no unit stated, may well be in percent


@contextmanager
def opening(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot open {os.fspath(path)}: {error.strerror or error}.") from error


def check_path(data: object) -> Path:
    if not isinstance(data, str | os.PathLike) or not os.fspath(data) or "\0" in str(data):
        raise InputError(f"A table must be the path of a file or a DataFrame, not {quoted(data)}.")
    path = Path(os.path.expanduser(data))  # noqa: PTH111 (Path.expanduser raises on a name such as ~$book.xlsx)
    with opening(path):
        require(path.exists(), f"Cannot find {os.fspath(data)}: there is no such file. Check the name and the folder.")
    return path


def open_sheet(data: Data, request: Request) -> Sheet:
    if isinstance(data, pd.DataFrame):
        sheet = open_frame(data)
    else:
        path = check_path(data)
        require(path.is_file(), f"{path.name} is not a file. Give one file of the {request.table} table.")
        with opening(path):
            sheet = open_file(path, request)
    return with_joined_time(sheet, request) if "time_s" in TABLES[request.table] else sheet


class Reader:
    """Opens the data and chooses its columns. Iterating reads it from the start, and renews ``notes``."""

    def __init__(self, data: Data, request: Request, sheet: Sheet | None = None) -> None:
        self.request, self.options, self.quantities = request, request.options, TABLES[request.table]
        self.sheet = sheet or open_sheet(data, request)
        self.data = data if isinstance(data, pd.DataFrame) else check_path(data)
        self.attrs: Mapping[Any, Any] = data.attrs if isinstance(data, pd.DataFrame) else {}
        source = self.attrs.get("source")
        self.known_source = source if isinstance(source, Mapping) else None
        self.name = str(self.known_source.get("name")) if self.known_source else self.sheet.name
        self.notes = Notes([*self._earlier("notes"), *self.sheet.notes])
        try:
            choice = Choice(self.sheet, request, self.notes)
        except InputError as error:
            error.args = (f"{error}{self.sheet.blame}",)
            raise
        self.columns, self.ignored = choice.columns, choice.ignored
        earlier = [name for name in self._earlier("named") if name in self.columns and name not in choice.named]
        if SIGNALS.keys() & choice.named:
            earlier = [name for name in earlier if name not in SIGNALS]
        self.named = [*choice.named, *earlier]
        settled = tuple(map(read_from, choice.named))
        self.cautions = [text for text in self._earlier("cautions") if not text.startswith(settled)]
        self.cautions += self.sheet.cautions
        for doubt in choice.doubts:
            self.doubt(doubt)
        self._selection = {self._place(header): wanted for header, wanted in self.options.rows.items()}
        self.label = next((at for at, header in enumerate(self.sheet.headers) if header.lower() == "data"), None)
        self.simulated = self.label is not None and str(self.sheet.cell(self.label)).strip() == "simulated"
        self.unused = self._unused()
        self.fraction = 0.0
        self._describe()
        self._opening_notes = self.notes.sentences()

    def _earlier(self, key: str) -> list[str]:
        """What a table that we returned carries."""
        texts = self.attrs.get(key)
        return list(map(str, texts)) if isinstance(texts, list | tuple) else []

    def _place(self, header: str | int) -> int:
        if header in self.columns and header not in self.sheet.headers:
            return self.columns[str(header)].place
        return named_place(self.sheet, header, "rows")

    def _unused(self) -> list[int]:
        used = {column.place for column in self.columns.values()} | self.ignored | set(self.sheet.parts)
        if self.simulated and self.label is not None:
            used.add(self.label)
        return [place for place in range(len(self.sheet.headers)) if place not in used]

    def _describe(self) -> None:
        for name, (place, header, unit) in self.columns.items():
            kind = self.quantities[name].kind
            stamps = kind == "time" and is_time(self.sheet.cell(place))
            if conversion(unit, kind) != (0, 1):
                self.notes.add(f"Read {quoted(header)} as {name}, converted from {unit}.")
            elif header == name or name == "date":
                continue
            elif unit is None and kind in FACTORS and kind not in ("cycles", "ratio", "slope") and not stamps:
                self.notes.add(f"Read {quoted(header)} as {name}, taken to be in {next(iter(FACTORS[kind]))}.")
            else:
                self.notes.add(f"Read {quoted(header)} as {name}.")
        for place, wanted in self._selection.items():
            if isinstance(wanted, dict):
                values = " ".join(f"{end} {value:g}" for end, value in wanted.items())
            else:
                values = " or ".join(map(quoted, wanted))
            self.notes.add(f"Read only the rows where {quoted(self.sheet.headers[place])} is {values}.")
        if self.request.table != "tests":  # which keeps some of them
            self.note_ignored(self.unused)

    def note_ignored(self, places: list[int]) -> None:
        headers = self.sheet.headers
        blank = [at for at in places if headers[at] == f"column {at + 1}" and not str(self.sheet.cell(at)).strip()]
        if ignored := [headers[at] for at in places if at not in blank and at not in self._selection]:
            self.notes.add(f"Ignored the {'columns' if len(ignored) > 1 else 'column'} {listed(ignored)}.")

    def doubt(self, text: str) -> None:
        """Caution that the table may not mean what it was taken to mean."""
        if "columns={" in text or "read_options={" in text:
            text += f" {where_to_give(self.request.table)}"
        self.cautions.append(sized(text, math.inf))

    @property
    def extras(self) -> list[str]:
        """The columns of the operating point that only their headers made us read. A log is not refused for them."""
        if self.known_source or self.request.table != "profile":
            return []
        return [name for name, at in self.columns.items() if is_extra(at.header, name) and name not in self.named]

    def need(self, *wanted: str, also: str = "") -> None:
        """Refuse a file that has none of these columns."""
        if any(name in self.columns for name in wanted):
            return
        choices = " or ".join(mapping(name) for name in wanted[:5])
        raise InputError(
            f"{self.name}: missing column {' or '.join(wanted)}. Its columns are {listed(self.sheet.headers)}. "
            f"Name the right one by its header or number, with {choices}{also}.{self.sheet.blame}"
        )

    def error(self, row: int, name: str, problem: str) -> InputError:
        header = self.columns[name].header if name in self.columns else name
        return ColumnError(f"{self.name}, row {row}, column {quoted(header)}: {problem}", name)

    def blocks(self, places: list[int], notes: Notes) -> Iterator[Block]:
        """The cells at the places, in the rows that the user selects."""
        with opening(self.name):
            for rows, columns, fraction in self.sheet.blocks([*places, *self._selection], notes):
                if self._selection and len(rows):
                    keep = self._selected(rows, columns[len(places) :])
                    rows, columns = rows[keep], [_kept(cells, keep) for cells in columns]
                if len(rows):
                    yield Block(rows, columns[: len(places)], fraction)

    def _selected(self, rows: np.ndarray, columns: list[Cells]) -> np.ndarray:
        keep = np.ones(len(rows), bool)
        for cells, (place, wanted) in zip(columns, self._selection.items(), strict=True):
            try:
                keep &= matching(cells, wanted, self.options.decimal, self.sheet.separator)
            except CellError as error:
                raise self.error(rows[error.index], self.sheet.headers[place], str(error)) from None
        return keep

    def words(self, place: int, rows: np.ndarray) -> np.ndarray:
        """The text of any column in these rows. It is empty where the column cannot be had."""
        found: dict[int, str] = {}
        try:
            for block in self.blocks([place], Notes()):
                found.update(zip(block.rows, names(block.columns[0], isinstance(self.data, Path)), strict=True))
        except (CellError, InputError):
            found = {}
        return np.array([found.get(row, "") for row in rows], dtype=object)

    def __iter__(self) -> Iterator[Arrays]:
        self.notes, self.fraction = Notes(self._opening_notes), 0.0
        self._numbers = {
            name: Numbers(self.quantities[name], column.unit, self.options.decimal, self.sheet.separator)
            for name, column in self.columns.items()
            if self.quantities[name].kind not in ("text", "status", "date")
        }
        self._unit_checked: set[str] = set()
        self._number_clock = NumberClock(self.notes)
        self._clock: Clock | None = None
        if "time_s" in self.columns and is_time(self.sheet.cell(self.columns["time_s"].place)):
            self._start_clock()
        found = False
        for rows, columns, fraction in self.blocks([column.place for column in self.columns.values()], self.notes):
            cells, arrays = dict(zip(self.columns, columns, strict=True)), {"row": rows}
            for name in cells:
                try:
                    if name != "date":
                        arrays[name] = self._read(name, cells, arrays)
                except CellError as error:
                    raise self.error(rows[error.index], name, str(error)) from None
            self.fraction, found = fraction, True
            yield arrays
        if not found and self._selection:
            firsts = ", ".join(
                f"{quoted(self.sheet.cell(at))} in {quoted(self.sheet.headers[at])}" for at in self._selection
            )
            raise InputError(f"{self.name} has no row with the values of {self.options.rows}. Its first has {firsts}.")
        require(found, f"{self.name} has no rows of data.")

    def _start_clock(self) -> None:
        places = [self.columns[name].place for name in ("date", "time_s") if name in self.columns]
        self._clock = Clock(
            self.options.date_order, lambda: (_stamps(b.columns) for b in self.blocks(places, Notes())), self.notes
        )
        del self._numbers["time_s"]
        first = str(self.sheet.cell(places[-1])).strip()
        two_fields = bool(re.fullmatch(r"\d{1,5}:\d+", first))
        self._in_minutes = two_fields and self.columns["time_s"].unit == "mm:ss"
        note = "time_s counts seconds from the first time"
        if "date" in self.columns:
            note += f", with the dates of {quoted(self.columns['date'].header)}"
        if two_fields and not self._in_minutes:
            note += ", read as hours:minutes"
        self.notes.add(f"{note}.")

    def _read(self, name: str, cells: dict[str, Cells], arrays: Arrays) -> np.ndarray:
        kind, (_, header, unit), column = self.quantities[name].kind, self.columns[name], cells[name]
        if kind in ("text", "status"):
            return names(column, from_file=isinstance(self.data, Path))
        if name == "time_s" and self._clock:
            seconds = self._clock.read(_stamps([cells[key] for key in ("date", "time_s") if key in cells]))
            return seconds / 60 if self._in_minutes else seconds
        if name == "cycles" and self.request.table == "tests":
            column, arrays["bound"] = split_bounds(column)
        if self.request.table == "collective" and name != "count" and (centres := bin_centres(column)) is not None:
            column = centres
            self.cautions.append(
                f"{quoted(header)} of {self.name} gives classes, and each is taken at its middle. A class whose cycles "
                "lie near its upper edge does more damage than that."
            )
        numbers = self._numbers[name]
        values = numbers.read(column, partial(_marks, [cells[other] for other in self._numbers if other != name]))
        if name == "time_s" and unit is None and (dates := self._number_clock.dates(values)) is not None:
            return dates
        if numbers.mark == ",":
            self.notes.add(f"Read {quoted(header)} with a decimal comma (a point separates thousands).")
        if numbers.units_in_cells:
            self.notes.add(f"Converted the cells of {quoted(header)} that carry a unit of their own.")
        elif kind in ("ratio", "slope"):
            self._check_ratio(name, values)
        elif unit in (None, "°C") and name not in self._unit_checked:
            self._check_unit(name, values, stated=unit is not None)
        values = in_our_unit(values, name, kind, unit)
        return self._number_clock.from_first_stamp(values) if name == "time_s" and header != name else values

    def _check_unit(self, name: str, values: np.ndarray, stated: bool) -> None:
        """Refuse to assume our unit where the first values speak for another."""
        kind, at = self.quantities[name].kind, np.flatnonzero(np.abs(values[:1000]) < 1e30)[:2]
        if not len(at):
            return
        self._unit_checked.add(name)
        first = values[at[0]]
        if kind == "temperature" and stated and 273 < first < 600 and not self.known_source:
            self.notes.add(f"{name} starts at {first:g} °C, which would be a usual temperature in kelvin.")
        if kind == "temperature" and not stated and KELVIN_LIKE < first < 600:
            raise CellError(at[0], f"{first:g} may be in kelvin, and no unit is stated. {ask_unit(name, kind)}")
        days = (20_000 < first < 80_000 or 700_000 < first < 760_000) and 0 < values[at[-1]] - first < 1
        if name == "time_s" and (days or first > 1e11 or re.match("(?i)dat", self.columns[name].header)):
            problem = f"{first:.12g} may be a date as a number (spreadsheets count days), and no unit is stated."
            raise CellError(at[0], f"{problem} {ask_unit(name, kind)}")

    def _check_ratio(self, name: str, values: np.ndarray) -> None:
        if self.columns[name].unit in ("%", "deg") or name in self.options.units or self.known_source:
            return
        usual = STEEPEST_GRADE if name == "grade" else self.quantities[name].high
        if (large := (np.abs(values) > usual) & (np.abs(values) <= 130)).any():
            at = np.argmax(large)
            ask = ask_unit(name, self.quantities[name].kind)
            raise CellError(at, f"{values[at]:g} may be in percent, as {name}. {ask}")

    def impossible(self, name: str, values: np.ndarray) -> np.ndarray | None:
        """Where a column is empty, out of range or a logger's mark for no reading. None if that is nowhere."""
        quantity, lowest = self.quantities[name], values.min()
        if lowest > -99 and lowest >= quantity.low and values.max() <= quantity.high:
            return None
        bad = ~((values >= quantity.low) & (values <= quantity.high))
        if name != "time_s" and not lowest > -99:
            bad |= logger_marks(values, quantity.kind)
        return bad if bad.any() else None

    def fault(self, name: str, value: float) -> str:
        """What is wrong with a value that ``impossible`` marked."""
        low, high = self.quantities[name].low, self.quantities[name].high
        if np.isnan(value):
            return "the cell is empty or holds no number (NaN)."
        if value in SENTINELS or low <= value <= high:
            return f"{value:g} is a logger's mark for no reading."
        lower = "above 0" if 0 < low < 1e-300 else f"at least {low:g}"
        limit = f"at most {high:g}" if value > high else lower
        return f"{value:g} is impossible: {name} must be {limit}. Check the unit."

    def source(self, table: Mapping[str, np.ndarray] | None = None) -> dict[str, str]:
        """Name, checksum and kind. A DataFrame without a source is known by the columns that were read from it."""
        if self.known_source:
            source = dict(self.known_source)
        elif isinstance(self.data, Path):
            with opening(self.data):
                source = file_source(self.data)
        elif table is not None and len(next(iter(table.values()))) <= 10_000:
            source = table_source(pd.DataFrame(table), "DataFrame", "user")
        else:
            source = {"name": "DataFrame", "sha256": self._digest(), "kind": "user"}
        return source | {"kind": "simulated"} if self.simulated else source

    def _digest(self) -> str:
        digest = hashlib.sha256()
        for name, column in self.columns.items():
            digest.update(name.encode())
            for block in self.blocks([column.place], Notes()):
                cells = np.asarray(block.columns[0])
                if cells.dtype == object:
                    cells = pd.util.hash_array(cells.astype(str).astype(object))
                digest.update(cells.tobytes())
        return digest.hexdigest()

    @property
    def headers(self) -> dict[str, str]:
        """What each of our columns was called in the file."""
        if isinstance(earlier := self.attrs.get("headers"), Mapping):
            return dict(earlier)
        return {name: column.header for name, column in self.columns.items()}

    def carried(self, source: dict[str, str]) -> dict[Any, Any]:
        """The ``attrs`` of the table: what this reading found, on top of what the data came with."""
        return {
            **self.sheet.facts,
            **{key: self.attrs[key] for key in ("power_w",) if key in self.attrs},
            "source": source,
            "notes": self.notes.sentences(),
            "cautions": list(dict.fromkeys(self.cautions)),
            "named": list(self.named),
            "headers": self.headers,
        }


def _kept(cells: Cells, keep: np.ndarray) -> Cells:
    return cells[keep] if isinstance(cells, np.ndarray) else cells.filter(keep)


def _marks(columns: list[Cells]) -> set[str | None]:
    try:
        return {shown_mark(cells) for cells in columns}
    except CellError:
        return set()  # it is named when its own column is read


def _stamps(columns: list[Cells]) -> Cells:
    """A column of times, or one of dates and one of times joined."""
    if len(columns) == 1:
        return columns[0]
    dates, times = map(as_text, columns)
    joined = pc.binary_join_element_wise(pc.replace_substring_regex(dates, r"[T ]00:00:00$", ""), times, " ")
    return pc.if_else(pc.equal(times, ""), pa.scalar(""), joined)


def join(blocks: list[Arrays]) -> Arrays:
    return blocks[0] if len(blocks) == 1 else {name: np.concatenate([b[name] for b in blocks]) for name in blocks[0]}


def take(arrays: Arrays, which: np.ndarray | slice) -> Arrays:
    return {name: values[which] for name, values in arrays.items()}
