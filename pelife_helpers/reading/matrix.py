"""Counted cycles and curves as a list: from a matrix, with a row for each cell, and from MATLAB's ``rainflow``."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .cells import CLASS, Block, Request, Sheet, filled
from .headers import meanings
from .options import Notes

_LEVEL = re.compile(
    r"(?P<name>\D*?)\s*[=:@]?\s*(?P<level>[-−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?\s?(?:°?\s?[CF]|K|m?s|A)?)\)?"
)
_AXES = re.compile(r"\s*(?:\\|\||/(?![^\[(]*[\])])| vs\.? | over | x | × )\s*")
_ENDS = {"from|von|start": "from_c", "to|nach|end|target": "to_c"}
MATLAB_COLUMNS = ("Count", "Range", "Mean", "Start", "End")


def matlab_rainflow(variables: dict[str, Any]) -> dict[str, np.ndarray]:
    """Of ``[c, rm, rmr, rmm] = rainflow(x)``: the cycles under any name, or else the matrix between its edges."""
    arrays = {name: value for name, value in variables.items() if getattr(value, "dtype", np.dtype("O")).kind in "fiu"}
    lists = [np.atleast_2d(value) for value in arrays.values() if value.shape[-1:] == (5,) and value.ndim <= 2]
    lists = [value for value in lists if np.isin(value[:, 0], (0.5, 1)).all() and (value[:, 3] < value[:, 4]).all()]
    if len(lists) == 1:
        return dict(zip(MATLAB_COLUMNS, lists[0].T, strict=True))
    if not {"rm", "rmr", "rmm"} <= arrays.keys():
        return {}
    ranges, means = ([f"({low:f}, {high:f}]" for low, high in pairwise(arrays[name])] for name in ("rmr", "rmm"))
    return {
        "Count": arrays["rm"].reshape(len(ranges), len(means)).ravel(),
        "Range": np.repeat(np.array(ranges, dtype=object), len(means)),
        "Mean": np.tile(np.array(means, dtype=object), len(ranges)),
    }


def with_matlab_headers(sheet: Sheet) -> Sheet:
    """``writematrix`` saves the five columns of ``rainflow`` without a header."""
    nameless = sheet.headers in ([f"column {number}" for number in range(1, 6)], list("01234"))
    if not nameless or str(sheet.cell(0)).strip().replace(",", ".") not in ("0.5", "1", "1.0"):
        return sheet
    note = f"Took the five columns without a header as those of MATLAB's rainflow: {', '.join(MATLAB_COLUMNS)}."
    return replace(sheet, headers=list(MATLAB_COLUMNS), notes=[*sheet.notes, note])


def as_list(sheet: Sheet, request: Request) -> Sheet | None:
    """The columns are the side of the matrix, its top, its cells, and any further ones. None if it is no matrix.

    The corner names the side and the top, as "Range \\ Mean" does, or each header names the top, as "Tjmax = 150 °C".
    """
    levels = {place: found for place, header in enumerate(sheet.headers) if (found := _level(header, request.table))}
    others = [place for place in range(len(sheet.headers)) if place not in levels and _in_use(sheet, place)]
    if others and levels:  # a column among those of the matrix counts, though its header and first cell be empty
        others += [at for at in range(others[0], max(levels)) if at not in levels and at not in others]
    cells = "count" if request.table == "collective" else "cycles"
    listed = cells in request.columns or any(cells in meanings(sheet.headers[at], request.table) for at in others[1:])
    if len(levels) < 2 or not others or listed:
        return None
    side, top = _axes(sheet.headers[others[0]], request.table)
    top = next(iter(levels.values()))[0] or top or sheet.above
    headers = [_end(side) or "side", _end(top) or "top", cells, *(sheet.headers[place] for place in others[1:])]
    labels = np.array([level for _, level in levels.values()], dtype=object)

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        for rows, columns, fraction in sheet.blocks([*others, *levels], notes):
            lines = [np.array(column.tolist(), dtype=object) for column in columns]
            values = np.column_stack(lines[len(others) :])
            row, column = np.nonzero(np.vectorize(_holds_value, otypes=[bool])(values))
            side, *further = (line[row] for line in lines[: len(others)])
            listed = [side, labels[column], values[row, column], *further]
            yield Block(rows[row], [listed[place] for place in places], fraction)

    first = [sheet.cell(others[0]), labels[0], 0.0, *(sheet.cell(place) for place in others[1:])]
    note = f"Read a matrix of {len(levels)} columns, whose empty cells hold nothing."
    return replace(sheet, headers=headers, first=first, blocks=blocks, notes=[*sheet.notes, note])


def _level(header: str, table: str) -> tuple[str, str] | None:
    """The name and the value in a header such as "60", "10-20" or "Nf at Tjmax = 150 °C"."""
    if CLASS.fullmatch(header):
        return "", header
    found = _LEVEL.fullmatch(header) if len(header) < 100 and not header.startswith("column ") else None
    if not found:
        return None
    words = re.split(r"[\s(@]+", found["name"])
    names = [" ".join(words[start:]) for start in range(len(words))]
    known = next((name for name in names if meanings(name, table).keys() - {"count", "cycles"}), None)
    return known or "", found["level"]


def _axes(corner: str, table: str) -> tuple[str, str]:
    if corner.startswith("column "):
        return "", ""
    parts = _AXES.split(corner)
    if len(parts) == 2 and not meanings(corner, table):
        return parts[0].strip("↓→ "), parts[1].strip("↓→ ")
    return corner, ""


def _end(label: str) -> str:
    """The axes of a from-to matrix by our names, with any unit."""
    for words, name in _ENDS.items():
        if found := re.fullmatch(rf"(?i)(?:{words})(\s*[\[(].*)?", label):
            return name + (found[1] or "")
    return label


def _in_use(sheet: Sheet, place: int) -> bool:
    header = sheet.headers[place]
    if re.fullmatch(r"(?i)total|sum|summe", header):
        return False
    return filled(sheet.cell(place)) or not header.startswith("column ")


def _holds_value(cell: object) -> bool:
    return filled(cell) and cell == cell and str(cell).strip() not in ("-", "–")
