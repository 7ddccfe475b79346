"""Tables of stresses with a number of cycles: a load collective, and the points of a maker's curve."""

import re

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..errors import InputError, require
from ..stresses import TEMPERATURES
from .cells import HEAD_ROWS, Request, is_value
from .checks import checked_cells, frame, need_swing, without_empty
from .conditions import complete_stresses
from .headers import meanings, split_period
from .matrix import as_list, end_name, with_classes, with_matlab_headers, with_title_conditions
from .options import listed, mapping, quoted
from .reader import Arrays, Data, Reader, open_sheet, take
from .vocabulary import COUNTED, CUMULATIVE, HALVES, REPEATS, STRESSES

PERIOD_S = {"year": HOURS_PER_YEAR * 3600, "day": 86400.0, "hour": 3600.0}
IN_A_YEAR = {"month": 12.0, "week": 365 / 7}


def collective_table(data: Data, request: Request) -> pd.DataFrame:
    reader, is_matrix = _open(data, request)
    if "swing_k" not in reader.columns and "amplitude_k" not in reader.columns:
        _ask_about_amplitude(reader)
        if not {"from_c", "to_c"} <= set(reader.columns):
            _ask_about_ends(reader)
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
    if is_matrix and "swing_k" in reader.columns and (table["swing_k"] == 0).any():
        reader.doubt(
            f"{reader.name} counts cycles at a swing of 0, so its labels may be the lower edges of classes, and every "
            "swing too small. If they are, write each as a class, such as 0-10."
        )
    reader.notes.tally("Left out cycles without a swing", table["row"][table["swing_k"] == 0])
    table = take(table, table["swing_k"] > 0)
    table["count"] = _whole_cycles(table["count"], reader)
    per = _period(reader)
    if per in IN_A_YEAR:
        reader.notes.add(f"Converted the counts from a {per} to a year.")
        table["count"], per = table["count"] * IN_A_YEAR[per], "year"
    result = _ordered(table, "count", reader)
    result.attrs |= {"per": per if per in PERIOD_S else None, "period_s": PERIOD_S.get(str(per))}
    return result


def _whole_cycles(counts: np.ndarray, reader: Reader) -> np.ndarray:
    header = reader.columns["count"].header
    require(
        not re.search(CUMULATIVE, header.lower()),
        f"{reader.name}: {quoted(header)} is a running sum. Give each row's own cycles under Count instead.",
    )
    if not re.search(HALVES, header.lower()):
        return counts
    reader.notes.add(f"Took two of {quoted(header)} as one cycle.")
    return counts / 2


def _period(reader: Reader) -> str | None:
    """What the counts are of, as their header says, or else a title."""
    per = split_period(reader.columns["count"].header)[1] or reader.attrs.get("per")
    titles = {period for what, period in map(split_period, reader.sheet.above) if re.search(COUNTED, what.lower())}
    titles.discard(None)
    if not per and len(titles) == 1:
        per = titles.pop()
        reader.notes.add(f"The counts are for each {per}, as a title says.")
    for header in (reader.sheet.headers[place] for place in reader.unused):
        what, period = split_period(header)
        if period not in (None, per) and re.search(REPEATS, what.lower()):
            reader.doubt(
                f"{quoted(header)} of {reader.name} is not read, so all rows recur equally often. If they do not, "
                f"give their counts for one {period}."
            )
    return per


def points_table(data: Data, request: Request) -> pd.DataFrame:
    reader, _ = _open(data, request)
    need_swing(reader)
    reader.need("cycles")
    return _ordered(_with_stresses(checked_cells(reader, ["cycles"]), reader), "cycles", reader)


def _open(data: Data, request: Request) -> tuple[Reader, bool]:
    """The reader, and whether it reads a matrix."""
    sheet = open_sheet(data, request)
    if request.table == "collective" and not request.columns:
        sheet = with_matlab_headers(sheet)
    matrix, axes_count = as_list(sheet, request) or (sheet, 0)
    completed = with_classes if request.table == "collective" else with_title_conditions
    reader = Reader(data, request, completed(matrix, request))
    if not axes_count:
        return reader, False
    _ask_about_amplitude(reader)
    if unread := [matrix.headers[place] for place in reader.unused if place < axes_count]:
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
    return reader, True


def _ask_about_amplitude(reader: Reader) -> None:
    for place in reader.unused:
        header = reader.sheet.headers[place]
        if "amplitude" in header.lower() and reader.request.table == "collective" and "swing_k" not in reader.columns:
            raise InputError(
                f"{reader.name}: {quoted(header)} may be half of the swing or all of it. If it is half, give "
                f"{mapping('amplitude_k', header)}. If it is from valley to peak, give {mapping('swing_k', header)}."
            )


def _ask_about_ends(reader: Reader) -> None:
    ends = [header for header in reader.sheet.headers if end_name(header) != header]
    if len(ends) == 2 and reader.columns.keys().isdisjoint(TEMPERATURES):
        raise InputError(
            f"{reader.name}: {listed(ends)} may be temperatures or the edges of classes. If each cycle runs between "
            "them, head them from_c and to_c. If they are classes of the swing, head them dT from and dT to."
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
