"""The one reader: a file or DataFrame as blocks of our columns, in our units, with each row's number."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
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
from .cells import Block, Cells, Request, is_value
from .clock import Clock, is_time
from .formats import open_file, open_frame
from .headers import Column, ask_unit, choose_columns, conversion, meanings, unit_symbol
from .options import Notes, listed, mapping, quoted
from .sources import file_source, table_source
from .values import CellError, Numbers, as_text, failures, names, shown_mark, split_bounds
from .vocabulary import CORRECTED, FACTORS, SENTINELS, TABLES, TEMPERATURE_SENTINELS

Data: TypeAlias = StrPath | pd.DataFrame
Arrays = dict[str, np.ndarray]  # our columns, and "row"
STAMP_LIKE_S = 1e9
KELVIN_LIKE = 240  # a first temperature above this, with no unit stated, may well be in kelvin


@contextmanager
def opening(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot open {os.fspath(path)}: {error.strerror or error}.") from error


def check_path(data: object) -> Path:
    require(isinstance(data, str | os.PathLike), f"Give the path of a file, or a DataFrame, not {quoted(data)}.")
    assert isinstance(data, str | os.PathLike)
    require(os.fspath(data) and "\0" not in str(data), f"Give the path of a file, not {quoted(data)}.")
    path = Path(os.path.expanduser(data))  # noqa: PTH111 (Path.expanduser raises on a name such as ~$book.xlsx)
    with opening(path):
        require(path.exists(), f"Cannot find {os.fspath(data)}: there is no such file. Check the name and the folder.")
    return path


class Reader:
    """Opens the data and chooses its columns. Iterating reads it from the start, and renews ``notes``."""

    def __init__(self, data: Data, request: Request) -> None:
        self.data, self.request, self.options = data, request, request.options
        self.quantities = TABLES[request.table]
        self.attrs: Mapping[Any, Any] = data.attrs if isinstance(data, pd.DataFrame) else {}
        if isinstance(data, pd.DataFrame):
            self.sheet = open_frame(data)
        else:
            self.data = path = check_path(data)
            require(path.is_file(), f"{path.name} is not a file. Give one file of the {request.table} table.")
            with opening(path):
                self.sheet = open_file(path, request)
        source = self.attrs.get("source")
        self.known_source = source if isinstance(source, Mapping) else None
        self.name = str(self.known_source.get("name")) if self.known_source else self.sheet.name
        earlier = self.attrs.get("notes")
        self.notes = Notes([*map(str, earlier if isinstance(earlier, list) else []), *self.sheet.notes])
        self.first = [*self.sheet.first, *[""] * len(self.sheet.headers)]
        self.label = next((place for place, header in enumerate(self.sheet.headers) if header.lower() == "data"), None)
        self.simulated = self.label is not None and str(self.first[self.label]).strip() == "simulated"
        self.columns = self._choose()
        self.fraction = 0.0
        self._opening_notes = self.notes.sentences()

    def _choose(self) -> dict[str, Column]:
        headers, request = self.sheet.headers, self.request
        chosen = choose_columns(
            self.name, headers, request.table, request.columns, self.options.units, self._unfit(), self.notes
        )
        if "time_s" in self.quantities:
            date = chosen.pop("date", None)
            if "time_s" not in chosen and "time_s" not in request.columns:
                taken = {column.place for column in chosen.values()}
                stamps = [
                    Column(p, h, None) for p, h in enumerate(headers) if p not in taken and is_time(self.first[p])
                ]
                if date or len(stamps) == 1:
                    unit = unit_symbol(self.options.units.get("time_s", ""), "time")
                    chosen = {"time_s": (date or stamps[0])._replace(unit=unit), **chosen}
            elif date and "time_s" in chosen and is_time(self.first[date.place], dated=True):
                time = self.first[chosen["time_s"].place]
                chosen |= {"date": date} if is_time(time) and not is_time(time, dated=True) else {}
        electrical = [chosen[name].header for name in ("v_on_v", "r_on_ohm") if name in chosen]
        if "temp_sense_c" not in request.columns and any(re.search(CORRECTED, h.lower()) for h in electrical):
            chosen.pop("temp_sense_c", None)  # the bench has compensated already
        if request.table == "curve":
            signals = sorted(
                (name for name in chosen if name not in ("time_s", "date")), key=lambda n: n not in request.columns
            )
            chosen = {name: column for name, column in chosen.items() if name not in signals[1:]}
        for name in self.options.units:
            require(name in chosen, f"{self.name} has no column for {name}, which units= names. Give {mapping(name)}.")
        self._describe(chosen)
        return chosen

    def _unfit(self) -> set[tuple[str, int]]:
        """Headers that only the cells can tell apart: "EOL" heads lives or states, and "T" times or temperatures."""
        unfit = set()
        for place, header in enumerate(self.sheet.headers):
            could_be, cell = meanings(header, self.request.table), str(self.first[place]).strip()
            if "cycles" in could_be and "failed" in could_be:
                state = not is_value(cell) or cell in ("0", "1", "0.0", "1.0")
                unfit.add(("cycles" if state else "failed", place))
            if "time_s" in could_be and "temp_c" in could_be and header[0] == "T" and (self.options.step_s or place):
                unfit.add(("time_s", place))
        return unfit

    def _describe(self, chosen: dict[str, Column]) -> None:
        for name, (place, header, unit) in chosen.items():
            kind = self.quantities[name].kind
            if conversion(unit, kind) != (0, 1):
                self.notes.add(f"Read {quoted(header)} as {name}, converted from {unit}.")
            elif header != name and name != "date":
                assumed = (
                    unit is None
                    and kind in FACTORS
                    and kind != "cycles"
                    and not (kind == "time" and is_time(self.first[place]))
                )
                self.notes.add(
                    f"Read {quoted(header)} as {name}"
                    + (f", taken to be in {next(iter(FACTORS[kind]))}." if assumed else ".")
                )
        used = {column.place for column in chosen.values()} | ({self.label} if self.simulated else set())
        self.unused = [place for place in range(len(self.sheet.headers)) if place not in used]
        ignored = [
            h for p in self.unused if (h := self.sheet.headers[p]) != f"column {p + 1}" or str(self.first[p]).strip()
        ]
        if ignored:
            self.notes.add(f"Ignored the column{'s' * (len(ignored) > 1)} {listed(ignored)}.")

    def need(self, *wanted: str, also: str = "") -> None:
        """Refuse a file that has none of these columns."""
        if not any(name in self.columns for name in wanted):
            raise InputError(
                f"{self.name}: missing column {' or '.join(wanted)}. Its columns are {listed(self.sheet.headers)}. "
                f"Name the right one, as in {mapping(wanted[0])}{also}."
            )

    def error(self, row: int, name: str, problem: str) -> InputError:
        header = self.columns[name].header if name in self.columns else name
        return InputError(f"{self.name}, row {row}, column {quoted(header)}: {problem}")

    def blocks(self, places: list[int], notes: Notes) -> Iterator[Block]:
        """The sheet's blocks. Once they are large, the next is read while the caller works on this one."""
        with opening(self.name):
            blocks = (block for block in self.sheet.blocks(places, notes) if len(block.rows))
            for block in blocks:
                if len(block.rows) > 10_000 and block.fraction < 1:
                    break
                yield block
            else:
                return
            with ThreadPoolExecutor(1) as thread:
                following: Block | None = block
                while following is not None:
                    future = thread.submit(next, blocks, None)
                    yield following
                    following = future.result()

    def __iter__(self) -> Iterator[Arrays]:
        self.notes, self.fraction = Notes(self._opening_notes), 0.0
        self._numbers = {
            name: Numbers(self.quantities[name], column.unit, self.options.decimal, self.sheet.separator)
            for name, column in self.columns.items()
            if self.quantities[name].kind not in ("text", "status", "date")
        }
        self._unit_checked: set[str] = set()
        self._origin: float | None = None
        self._clock: Clock | None = None
        if "time_s" in self.columns and is_time(self.first[self.columns["time_s"].place]):
            places = [self.columns[name].place for name in ("date", "time_s") if name in self.columns]
            self._clock = Clock(
                self.options.date_order, lambda: (_stamps(b.columns) for b in self.blocks(places, Notes())), self.notes
            )
            del self._numbers["time_s"]
            self._describe_clock()
        found = False
        for rows, columns, fraction in self.blocks([column.place for column in self.columns.values()], self.notes):
            cells, arrays = dict(zip(self.columns, columns, strict=True)), {"row": rows}
            for name in (name for name in cells if name != "date"):
                try:
                    arrays[name] = self._read(name, cells, arrays)
                except CellError as error:
                    raise self.error(rows[error.index], name, str(error)) from None
            self.fraction, found = fraction, True
            yield arrays
        require(found, f"{self.name} has no rows of data.")

    def _describe_clock(self) -> None:
        cell, column = self.first[self.columns["time_s"].place], self.columns["time_s"]
        joined = f", with the dates of {quoted(self.columns['date'].header)}" if "date" in self.columns else ""
        short = isinstance(cell, str) and re.fullmatch(r"\d+:\d+", cell.strip()) and column.unit != "mm:ss"
        self.notes.add(
            f"time_s counts seconds from the first time{joined}" + (", read as hours:minutes." if short else ".")
        )

    def _read(self, name: str, cells: dict[str, Cells], arrays: Arrays) -> np.ndarray:
        quantity, (_, header, unit), column = self.quantities[name], self.columns[name], cells[name]
        if quantity.kind == "text":
            return names(column, from_file=isinstance(self.data, Path))
        if quantity.kind == "status":
            return failures(column, name == "failed" and "censored" not in meanings(header, "tests"))
        if name == "time_s" and self._clock:
            seconds = self._clock.read(_stamps([cells[key] for key in ("date", "time_s") if key in cells]))
            short = re.fullmatch(r"\d+:\d+", str(self.first[self.columns[name].place]).strip())
            return seconds / 60 if unit == "mm:ss" and short else seconds
        if name == "cycles" and self.request.table == "tests":
            column, bounds = split_bounds(column)
            arrays["bound"] = np.zeros(len(column)) if bounds is None else bounds
        numbers = self._numbers[name]
        values = numbers.read(column, partial(_marks, [cells[other] for other in self._numbers if other != name]))
        if numbers.mark == ",":
            self.notes.add(f"Read {quoted(header)} with a decimal comma (a point separates thousands).")
        if numbers.units_in_cells:
            self.notes.add(f"Converted the cells of {quoted(header)} that carry a unit of their own.")
        elif unit in (None, "°C") and name not in self._unit_checked:
            self._check_unit(name, values, stated=unit is not None)
        zero, factor = conversion(unit, quantity.kind)
        if (zero, factor) != (0, 1):
            with np.errstate(over="ignore", invalid="ignore"):
                converted = (values - zero) * factor if factor >= 1 else (values - zero) / (1 / factor)
                converted = np.round(converted, 9 if zero else 6) if zero or quantity.kind == "cycles" else converted
            values = converted if name == "time_s" else np.where(np.isin(values, SENTINELS), values, converted)
        return self._from_first_stamp(values) if name == "time_s" and header != name else values

    def _from_first_stamp(self, seconds: np.ndarray) -> np.ndarray:
        """Unix times and a spreadsheet's day numbers are time stamps too."""
        if self._origin is None and (known := np.abs(seconds) < 1e30).any():
            first = seconds[np.argmax(known)]
            self._origin = first if first > STAMP_LIKE_S else 0.0
        if not self._origin:
            return seconds
        self.notes.add("time_s counts seconds from the first time.")
        return seconds - self._origin

    def _check_unit(self, name: str, values: np.ndarray, stated: bool) -> None:
        """Refuse to assume our unit where the first values speak for another."""
        kind, at = self.quantities[name].kind, np.flatnonzero(np.abs(values[:1000]) < 1e30)[:2]
        if not len(at):
            return
        self._unit_checked.add(name)
        first = values[at[0]]
        if kind == "temperature" and stated and 273 < first < 600 and not self.known_source:
            self.notes.add(f"{name} starts at {first:g} °C. If that is in kelvin, say so with units.")
        if kind == "temperature" and not stated and KELVIN_LIKE < first < 600:
            raise CellError(at[0], f"{first:g} may be in kelvin, and no unit is stated. {ask_unit(name, kind)}")
        days = (20_000 < first < 80_000 or 700_000 < first < 760_000) and 0 < values[at[-1]] - first < 1
        if name == "time_s" and (days or first > 1e11 or re.match("(?i)dat", self.columns[name].header)):
            raise CellError(
                at[0],
                f"{first:.12g} may be a date as a number (spreadsheets count days), and no unit is stated. "
                f"{ask_unit(name, kind)}",
            )

    def impossible(self, name: str, values: np.ndarray) -> np.ndarray | None:
        """Where a column is empty, out of range or a logger's mark for no reading. None if that is nowhere."""
        quantity, lowest = self.quantities[name], values.min()
        if max(quantity.low, -99) <= lowest and values.max() <= quantity.high:
            return None
        bad = ~((values >= quantity.low) & (values <= quantity.high))
        if name != "time_s" and not lowest > -99:
            bad |= np.isin(values, SENTINELS + TEMPERATURE_SENTINELS * (quantity.kind == "temperature"))
        return bad if bad.any() else None

    def fault(self, name: str, value: float) -> str:
        """What is wrong with a value that ``impossible`` marked."""
        low, high = self.quantities[name].low, self.quantities[name].high
        if np.isnan(value):
            return "the cell is empty or holds no number (NaN)."
        if value in SENTINELS or low <= value <= high:
            return f"{value:g} is a logger's mark for no reading."
        limit = f"at most {high:g}" if value > high else "above 0" if 0 < low < 1e-300 else f"at least {low:g}"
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
            digest = hashlib.sha256()
            for name, column in self.columns.items():
                digest.update(name.encode())
                for block in self.sheet.blocks([column.place], Notes()):
                    cells = np.asarray(block.columns[0])
                    digest.update(
                        cells.tobytes()
                        if cells.dtype != object
                        else pd.util.hash_array(cells.astype(str).astype(object)).tobytes()
                    )
            source = {"name": "DataFrame", "sha256": digest.hexdigest(), "kind": "user"}
        return source | {"kind": "simulated"} if self.simulated else source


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
