"""Tables of stresses with a number of cycles: a load collective, and the points of a maker's curve."""

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..errors import InputError, require
from .cells import HEAD_ROWS, Request, is_value
from .checks import checked_cells, frame, need_swing, without_empty
from .conditions import complete_stresses
from .headers import meanings, split_period
from .matrix import as_list, with_matlab_headers
from .options import mapping, quoted
from .reader import Arrays, Data, Reader, open_sheet, take
from .vocabulary import STRESSES

PERIOD_S = {"year": HOURS_PER_YEAR * 3600, "day": 86400.0, "hour": 3600.0}
IN_A_YEAR = {"month": 12.0, "week": 365 / 7}


def collective_table(data: Data, request: Request) -> pd.DataFrame:
    reader = _open(data, request)
    if "swing_k" not in reader.columns and "amplitude_k" not in reader.columns:
        _ask_about_amplitude(reader)
        if not {"from_c", "to_c"} <= set(reader.columns):
            need_swing(reader)
    reader.need("count")
    table = checked_cells(reader, ["count", "chip"])
    if "amplitude_k" in table and "swing_k" not in table:
        table["swing_k"] = 2 * table["amplitude_k"]
        reader.notes.add("Derived swing_k as twice the amplitude.")
    if "from_c" in table and "to_c" in table:
        table["temp_min_c"] = np.minimum(table["from_c"], table["to_c"])
        table["temp_max_c"] = np.maximum(table["from_c"], table["to_c"])
    require((table["count"] > 0).any(), f"{reader.name} counts no cycles.")
    table = _with_stresses(take(table, table["count"] > 0), reader)
    require((table["swing_k"] > 0).any(), f"{reader.name} counts no cycles with a swing.")
    reader.notes.tally("Left out cycles without a swing", table["row"][table["swing_k"] == 0])
    table = take(table, table["swing_k"] > 0)
    per = split_period(reader.columns["count"].header)[1] or reader.attrs.get("per")
    if per in IN_A_YEAR:
        reader.notes.add(f"Converted the counts from a {per} to a year.")
        table["count"], per = table["count"] * IN_A_YEAR[per], "year"
    result = _ordered(table, "count", reader)
    result.attrs |= {"per": per if per in PERIOD_S else None, "period_s": PERIOD_S.get(str(per))}
    return result


def points_table(data: Data, request: Request) -> pd.DataFrame:
    reader = _open(data, request)
    need_swing(reader)
    reader.need("cycles")
    return _ordered(_with_stresses(checked_cells(reader, ["cycles"]), reader), "cycles", reader)


def _open(data: Data, request: Request) -> Reader:
    sheet = open_sheet(data, request)
    if request.table == "collective" and not request.columns:
        sheet = with_matlab_headers(sheet)
    matrix = as_list(sheet, request)
    if matrix is None:
        return Reader(data, request, sheet)
    reader = Reader(data, request, matrix)
    _ask_about_amplitude(reader)
    if unread := [matrix.headers[place] for place in reader.unused if place < 2]:
        axes = [name for name in ("swing_k", "temp_mean_c", "temp_min_c", "temp_max_c") if name not in reader.columns]
        raise InputError(
            f"{reader.name} is a matrix, and does not say what {quoted(unread[0])} stands for: the numbers "
            f"{'down its side' if unread[0] == matrix.headers[0] else 'along its top'}. Say so with "
            f"{' or '.join(mapping(name, unread[0]) for name in axes)}, or with another of our names."
        )
    for place in reader.unused:
        if any(map(is_value, reader.words(place, np.arange(HEAD_ROWS)))):
            raise InputError(
                f"{reader.name} is a matrix, but {quoted(matrix.headers[place])} heads numbers and is no value of "
                f"its top. Correct that header, or ignore the column with {mapping(matrix.headers[place], None)}."
            )
    return reader


def _ask_about_amplitude(reader: Reader) -> None:
    for place in reader.unused:
        header = reader.sheet.headers[place]
        if "amplitude" in header.lower() and reader.request.table == "collective" and "swing_k" not in reader.columns:
            raise InputError(
                f"{reader.name}: {quoted(header)} may be half of the swing or all of it. If it is half, give "
                f"{mapping('amplitude_k', header)}. If it is from valley to peak, give {mapping('swing_k', header)}."
            )


def _with_stresses(table: Arrays, reader: Reader) -> Arrays:
    complete_stresses(table, reader)
    require("swing_k" in table, f"{reader.name} has no row with a swing.")
    for name in STRESSES:
        if name in table:
            table = without_empty(table, name, np.isnan(table[name]), reader)
    return table


def _ordered(table: Arrays, last: str, reader: Reader) -> pd.DataFrame:
    ordered = {name: table[name] for name in ("chip", *STRESSES, last) if name in table}
    return frame(ordered, reader.carried(reader.source(ordered)))


def refuse_counted(reader: Reader) -> None:
    """Counted cycles have no time and no lives, and no option makes a profile or a tests table of them."""
    found = {name: header for header in reader.sheet.headers for name in meanings(header, "collective")}
    swings = "swing_k" in found or {"temp_min_c", "temp_max_c"} <= set(found)
    if swings and "count" in found:
        remedy = "Give it to collective_life (in a notebook, as collective_file)."
        if reader.request.table == "tests":
            remedy += f" If it holds life tests, name their lives with {mapping('cycles')}."
        raise InputError(
            f"{reader.name} holds counted cycles, with their number in {quoted(found['count'])}: missing column "
            f"{'cycles' if reader.request.table == 'tests' else 'time_s'}. {remedy}"
        )
