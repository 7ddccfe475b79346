"""What a user can tell the reader, how a message asks for it, and the notes that the reader gives back."""

import codecs
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..errors import InputError, check_choice, check_number, require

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
Columns = Mapping[str, str | int | None] | None


@dataclass(frozen=True)
class Options:
    """The options of every reader. docs/your-data.md explains them."""

    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | int | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    empty: str = "refuse"
    time_order: str = "refuse"
    gaps: str = "refuse"
    max_step_s: float | None = None
    step_s: float | None = None


def check_options(given: Mapping[str, Any], without: Iterable[str] = ()) -> Options:
    """The options, checked. None leaves one at its default; ``without`` names those that mean nothing for a table."""
    checked = {}
    for key, value in given.items():
        check_choice("reading option", key, [option.name for option in fields(Options) if option.name not in without])
        if value is None:
            continue
        whole = isinstance(value, int) and not isinstance(value, bool)
        if key in CHOICES:
            choices = ", ".join(map(json.dumps, CHOICES[key]))
            require(isinstance(value, str) and value in CHOICES[key], f"{key} must be one of {choices}, not {value!r}.")
        elif key == "units":
            valid = isinstance(value, Mapping) and all(isinstance(unit, str) for unit in value.values())
            require(valid, f'units must map columns to units, such as {{"speed_m_s": "mph"}}, not {value!r}.')
        elif key == "sheet":
            require(whole or isinstance(value, str), f"sheet must be a name, or a number from 1, not {value!r}.")
        elif key == "header_row":
            require(whole and 0 <= value <= 10_000, f"header_row must be 1 to 10000, or 0 for none, not {value!r}.")
        elif key == "encoding":
            try:
                "a".encode(value).decode(value, "replace")
                value = codecs.lookup(value).name
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(f'Unknown encoding {value!r}. Examples: "utf-8", "utf-16", "cp1252".') from error
        else:
            value = check_number(key, value, above=0)
        checked[key] = value
    return Options(**checked)


def option(key: str, *values: object) -> str:
    """How to give an option, in Python and in a notebook."""
    texts = [json.dumps(value, ensure_ascii=False) for value in values]
    return f'{key}={" or ".join(texts)} (in a notebook: read_options={{"{key}": {texts[0]}}})'


def mapping(name: str, header: str | None = "its header") -> str:
    """How to name a column, or to have none. Python and the notebooks spell it alike."""
    return f'columns={{"{name}": {None if header is None else json.dumps(header, ensure_ascii=False)}}}'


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
        counted = [
            f"{what}: row {first}." if count == 1 else f"{what}: {count:,} rows, the first of them row {first}."
            for what, (first, count) in sorted(self._tallies.items(), key=lambda item: (item[1], item[0]))
        ]
        return list(dict.fromkeys([*self._said, *counted]))
