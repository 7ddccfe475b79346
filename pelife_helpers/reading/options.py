"""What a user can tell the reader, how a message asks for it, and the notes that the reader gives back."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError, check_choice, check_number, require
from ..keywords import setting

MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 5_000
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked
MAX_WORKBOOK_CELLS = 30_000_000  # from A1 to the last row and column in use

CHOICES = {
    "decimal": [".", ","],
    "date_order": ["dmy", "mdy", "ymd"],
    "separator": ["\t", ";", "|", ",", " "],
    "empty": ["refuse", "interpolate", "hold", "zero", "drop"],
    "time_order": ["refuse", "drop", "sort", "continue"],
    "gaps": ["refuse", "rest", "hold", "close"],
}
Columns = Mapping[str, str | int | Sequence[str | int] | None] | None
_OF_SERIES = ("time_order", "gaps", "max_step_s", "step_s")
UNUSED = {  # the options that mean nothing for a table
    "tests": _OF_SERIES,
    "ageing": (*_OF_SERIES, "failed_values"),
    "collective": (*_OF_SERIES, "failed_values"),
    "points": (*_OF_SERIES, "failed_values"),
    "profile": ("failed_values",),
    "weather": ("failed_values",),
    "curve": ("failed_values", "gaps", "max_step_s"),
}


@dataclass(frozen=True)
class Options:
    """The options of every reader."""

    units: Mapping[str, str] = setting({}, 'the units of our columns, over the headers: {"speed_m_s": "mph"}')
    rows: Mapping[str | int, Any] = setting(
        {}, 'the rows to read, by their cells: {"Phase": 1}, {"Lot": ["A", "B"]} or {"Time": {"from": 10, "to": 20}}'
    )
    failed_values: Sequence[Any] | None = setting(
        None, "the values of the status column that mean failed; any other value is a survivor"
    )
    sheet: str | int | None = setting(
        None, "a workbook's sheet, or a measurement file's group, by name or number from 1; None finds it"
    )
    header_row: int | None = setting(None, "the number of the row that holds the headers, 0 for none; None finds it")
    separator: str | None = setting(None, 'between the cells of a text file: ",", ";", "|", a tab or a space')
    decimal: str | None = setting(None, 'the decimal mark, "." or ",", of the columns that do not show theirs')
    date_order: str | None = setting(None, '"dmy", "mdy" or "ymd", for dates that do not show their order')
    encoding: str | None = setting(None, 'of a text file without a byte-order mark, such as "cp1252" or "gbk"')
    empty: str = setting(
        "refuse", 'for an empty or impossible cell: "refuse" or "drop"; against time also "interpolate", "hold", "zero"'
    )
    time_order: str = setting(
        "refuse", 'for time that does not advance: "refuse", "drop", "sort", or "continue" for a clock that restarts'
    )
    gaps: str = setting("refuse", 'for a gap in time: "refuse", "rest" (no load), "hold", or "close" (cut it out)')
    max_step_s: float | None = setting(None, "s, the longest step that is no gap; None takes it from the first steps")
    step_s: float | None = setting(None, "s, the time between the rows of a file without times")


def check_options(given: Mapping[str, Any], table: str) -> Options:
    """The options, checked. None leaves one at its default."""
    for key in given:
        check_choice("reading option", key, [item.name for item in fields(Options) if item.name not in UNUSED[table]])
    options = Options(**{key: _checked(key, value) for key, value in given.items() if value is not None})
    if "step_s" in UNUSED[table]:
        require(options.empty in ("refuse", "drop"), f'empty must be "refuse" or "drop" for the {table} table.')
    return options


def _checked(key: str, value: Any) -> Any:
    whole = isinstance(value, int) and not isinstance(value, bool)
    if key in CHOICES:
        choices = ", ".join(map(json.dumps, CHOICES[key]))
        require(isinstance(value, str) and value in CHOICES[key], f"{key} must be one of {choices}, not {value!r}.")
    elif key == "units":
        valid = isinstance(value, Mapping) and all(isinstance(unit, str) for unit in value.values())
        require(valid, f'units must map columns to units, such as {{"speed_m_s": "mph"}}, not {value!r}.')
    elif key == "rows":
        require(isinstance(value, Mapping), f'rows must map headers to values, such as {{"Phase": 1}}, not {value!r}.')
        return {header: _selection(header, wanted) for header, wanted in value.items()}
    elif key == "failed_values":
        return _cell_values(key, value)
    elif key == "sheet":
        require(whole or isinstance(value, str), f"sheet must be a name, or a number from 1, not {value!r}.")
    elif key == "header_row":
        require(whole and 0 <= value <= 10_000, f"header_row must be 1 to 10000, or 0 for none, not {value!r}.")
    elif key == "encoding":
        try:
            "a".encode(value).decode(value, "replace")
            return codecs.lookup(value).name
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f'Unknown encoding {value!r}. Examples: "utf-8", "utf-16", "cp1252".') from error
    else:
        return check_number(key, value, above=0)
    return value


def _cell_values(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | set | np.ndarray) else [given]
    plain = all(isinstance(value, str | int | float | np.generic) for value in values)
    require(plain, f"{name} must be a number, a text or a list of them, not {given!r}.")
    return values


def _selection(header: object, wanted: Any) -> list[Any] | dict[str, float]:
    name = f"rows for {header!r}"
    if not isinstance(wanted, Mapping):
        return _cell_values(name, wanted)
    for end in wanted:
        check_choice(f"end of the {name}", end, ["from", "to"])
    return {end: check_number(name, value) for end, value in wanted.items()}


# Messages write every advised argument with ``option`` or ``mapping``, and a test follows each such advice.


def option(key: str, *values: object) -> str:
    """How to give an option, in Python and in a notebook. Without a value, dots stand for what only the user knows."""
    texts = [json.dumps(value, ensure_ascii=False) for value in values] or ["..."]
    only = texts[0] if len(texts) == 1 else "..."
    return f'{key}={" or ".join(texts)} (in a notebook: read_options={{"{key}": {only}}})'


def mapping(name: str, header: object = ...) -> str:
    """How to name a column, or with None to have none. Python and the notebooks spell it alike."""
    text = "..."
    if header is None:
        text = "None"
    elif header is not ...:
        text = json.dumps(header, ensure_ascii=False)
    return f"columns={{{json.dumps(name, ensure_ascii=False)}: {text}}}"


def as_typed(cells: Iterable[str]) -> list[int | str]:
    """Cells as a user would type them in an argument: whole numbers without quotes."""
    return [int(cell) if re.fullmatch("-?(0|[1-9][0-9]{0,5})", cell) else cell for cell in cells]


def where_to_give(table: str) -> str:
    return f"In Python, these are arguments of read_{table}, whose table goes wherever the file does."


@contextmanager
def advising(table: str) -> Iterator[None]:
    """A fit or a mission takes a file but no reading options, so a refusal says which function takes its advice."""
    try:
        yield
    except InputError as error:
        if re.search(r"(columns|read_options)=\{", str(error)) and "arguments of read_" not in str(error):
            error.args = (f"{error} {where_to_give(table)}",)
        raise


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(cells: Iterable[object], most: int = 25) -> str:
    texts = [quoted(cell) for cell in cells]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


class Notes:
    """What the reader did, as sentences. What it did to many rows is said once, with their number."""

    def __init__(self, earlier: Iterable[str] = ()) -> None:
        self._said = dict.fromkeys(earlier)
        self._tallies: dict[str, tuple[int, int]] = {}

    def add(self, sentence: str) -> None:
        self._said[sentence] = None

    def tally(self, what: str, rows: np.ndarray | list[int]) -> None:
        if len(rows):
            first, count = self._tallies.get(what, (int(rows[0]), 0))
            self._tallies[what] = (min(first, int(np.min(rows))), count + len(rows))

    def sentences(self) -> list[str]:
        counted = []
        for what, (first, count) in sorted(self._tallies.items(), key=lambda item: (item[1], item[0])):
            rows = f"row {first}" if count == 1 else f"{count:,} rows, the first of them row {first}"
            counted.append(f"{what}: {rows}.")
        return list(dict.fromkeys([*self._said, *counted]))
