"""Counted cycles and curves as a list: from a matrix, with a row for each cell, and from MATLAB's ``rainflow``."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..stresses import TEMPERATURES
from .cells import CLASS, Block, Cells, Request, Sheet, filled, header_text, is_value_or_class, with_column
from .headers import meanings
from .options import Notes, listed
from .values import as_text
from .vocabulary import EDGES, STRESSES

_AMOUNT = r"[-−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?\s?(?i:°?\s?[CF]|K|m?s|min|A)?"
_LEVEL = re.compile(rf"(?P<name>\D*?)\s*[=:@]?\s*(?P<level>{_AMOUNT})\)?")
_CONDITION = re.compile(rf"([^=\d]+)=\s*({_AMOUNT})(?=\s*(?:[;)]|,(?!\d)|$))")
_AXES = re.compile(r"\s*(?:\\|\||/(?![^\[(]*[\])])| vs\.? | over | x | × )\s*")
_ENDS = {"from|von|start": "from_c", "to|bis|nach|end|target": "to_c"}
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


def with_classes(sheet: Sheet, request: Request) -> Sheet:
    """Two columns such as "dT from" and "dT to" as a further one of classes, unless there is a column of that name."""
    lower, upper = ({_without(words, header): at for at, header in enumerate(sheet.headers)} for words in EDGES)
    for header in [header for header in lower if header and header in upper]:
        names = meanings(header, "collective").keys() & STRESSES
        present = {name for other in sheet.headers for name in meanings(other, "collective")}
        if names and names.isdisjoint(present | request.columns.keys()):
            edges = [lower[header], upper[header]]
            note = f"Joined {listed(sheet.headers[at] for at in edges)} as classes."
            sheet = with_column(sheet, header, edges, _classes, note)
    return sheet


def _without(words: str, header: str) -> str:
    """The header without one of the words, or nothing if it has none of them."""
    rest, found = re.subn(rf"(?i)[\s_,]*(?<![a-z(\[])({words})(?![a-z])", "", header, count=1)
    return rest.strip(" _") if found else ""


def _classes(edges: list[Cells]) -> np.ndarray:
    pairs = zip(*(as_text(cells).tolist() for cells in edges), strict=True)
    return np.array([f"{low.strip()} to {high.strip()}" if low or high else "" for low, high in pairs], dtype=object)


def with_title_conditions(sheet: Sheet, request: Request) -> Sheet:
    """A title such as "Tjmax = 150 °C, ton = 1.5 s" gives each point what the columns do not."""
    stated = [pair for title in sheet.above for pair in _conditions(title, "points").items()]
    present = {name for header in sheet.headers for name in meanings(header, "points")} | request.columns.keys()
    if present & TEMPERATURES.keys():
        present |= TEMPERATURES.keys()
    for header, value in stated:
        once = [other for other, _ in stated].count(header) == 1
        if once and present.isdisjoint(meanings(header, "points")):
            note = f"Took {header} = {value} from above the table."
            sheet = with_column(sheet, header, [0], partial(_constant, value), note)
    return sheet


def _constant(value: str, columns: list[Cells]) -> np.ndarray:
    return np.full(len(columns[0]), value, dtype=object)


def as_list(sheet: Sheet, request: Request) -> tuple[Sheet, int] | None:
    """A matrix as the columns of its side, its top, its cells and any further ones, and the place of its cells.

    The corner names the side and the top, as "Range \\ Mean" does, or each header names the top, as "Tjmax = 150 °C".
    """
    levels = {place: found for place, header in enumerate(sheet.headers) if (found := _level(header, request.table))}
    others = [place for place in range(len(sheet.headers)) if place not in levels and _in_use(sheet, place)]
    if not others or not levels:
        return None
    # A column among those of the matrix counts, though its header and first cell be empty.
    others += [at for at in range(others[0], max(levels)) if at not in levels and at not in others]
    corner = sheet.headers[others[0]]
    if len(others) > 1 and corner.startswith("column ") and not is_value_or_class(sheet.cell(others[0])):
        corner = header_text(sheet.cell(others.pop(0)))  # the side's name stands left of its numbers
    cells = "count" if request.table == "collective" else "cycles"
    is_list = cells in request.columns or any(cells in meanings(sheet.headers[at], request.table) for at in others[1:])
    tops = list(dict.fromkeys(name for level in levels.values() for name in level))
    if is_list or (len(levels) < 2 and not _conditions(sheet.headers[min(levels)], request.table)):
        return None
    side, top = _axes(corner, request.table)
    top = top or next((title for title in sheet.above[-1:] if meanings(title, request.table)), "")
    axes = [end_name(side) or "side", *(name or end_name(top) or "top" for name in tops)]
    labels = [np.array([level.get(name, "") for level in levels.values()], dtype=object) for name in tops]

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        for rows, columns, fraction in sheet.blocks([*others, *levels], notes):
            lines = [np.array(column.tolist(), dtype=object) for column in columns]
            values = np.column_stack(lines[len(others) :])
            row, column = np.nonzero(np.vectorize(_holds_value, otypes=[bool])(values))
            side, *further = (line[row] for line in lines[: len(others)])
            found = [side, *(top[column] for top in labels), values[row, column], *further]
            yield Block(rows[row], [found[place] for place in places], fraction)

    headers = [*axes, cells, *(sheet.headers[place] for place in others[1:])]
    first = [sheet.cell(others[0]), *(top[0] for top in labels), 0.0, *(sheet.cell(place) for place in others[1:])]
    note = f"Read a matrix of {len(levels)} columns, whose empty cells hold nothing."
    return replace(sheet, headers=headers, first=first, blocks=blocks, notes=[*sheet.notes, note]), len(axes)


def _level(header: str, table: str) -> dict[str, str]:
    """The values in a header such as "60", "10-20" or "Nf at Tjmax = 150 °C", by their names or else by ""."""
    if CLASS.fullmatch(header):
        return {"": header}
    if len(header) > 100 or header.startswith("column "):
        return {}
    if stated := _conditions(header, table):
        return stated
    found = _LEVEL.fullmatch(header)
    return {_stress_ending(found["name"], table): found["level"]} if found else {}


def _conditions(text: str, table: str) -> dict[str, str]:
    stated = {_stress_ending(name, table): value.strip() for name, value in _CONDITION.findall(text)}
    return {name: value for name, value in stated.items() if name}


def _stress_ending(text: str, table: str) -> str:
    """The last words of a text, if they name a stress."""
    words = re.split(r"[\s(@]+", text.strip(" ,;"))
    endings = (" ".join(words[start:]) for start in range(len(words)))
    return next((name for name in endings if meanings(name, table).keys() - {"count", "cycles"}), "")


def _axes(corner: str, table: str) -> tuple[str, str]:
    if corner.startswith("column "):
        return "", ""
    parts = _AXES.split(corner)
    if len(parts) == 2 and not meanings(corner, table):
        return parts[0].strip("↓→ "), parts[1].strip("↓→ ")
    return corner, ""


def end_name(label: str) -> str:
    """The axes of a from-to matrix by our names, with any unit."""
    for words, name in _ENDS.items():
        if found := re.fullmatch(rf"(?i)(?:{words})(\s*[\[(].*)?", label):
            return name + (found[1] or "")
    return label


def _in_use(sheet: Sheet, place: int) -> bool:
    header = sheet.headers[place]
    if re.fullmatch(r"(?i)(grand )?total|sum|summe|gesamt(ergebnis)?", header):
        return False
    return filled(sheet.cell(place)) or not header.startswith("column ")


def _holds_value(cell: object) -> bool:
    return filled(cell) and cell == cell and str(cell).strip() not in ("-", "–")
