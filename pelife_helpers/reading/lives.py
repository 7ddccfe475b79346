"""The table of life tests."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ..stresses import TEMPERATURES
from .cells import Request, is_value
from .checks import checked_cells, frame, need_swing, note_empty, refuse, without_empty
from .conditions import complete_stresses, derive_groups
from .counted import refuse_counted
from .headers import meanings
from .options import listed, mapping
from .reader import Arrays, Data, Reader
from .status import settle_status
from .vocabulary import STRESSES, TESTS

MOST_FURTHER_COLUMNS = 200


def tests_table(data: Data, request: Request) -> pd.DataFrame:
    reader = Reader(data, request)
    if not reader.known_source:
        other_stresses = list(STRESSES)[1:] if request.columns else []  # of another kind of test, if the user says so
        need_swing(reader, *other_stresses)
    if "cycles" not in reader.columns:
        refuse_counted(reader)
    reader.need("cycles")
    table = checked_cells(reader, ["cycles", "group"])
    complete_stresses(table, reader)
    for name in ("count",) if reader.known_source else ("swing_k", "count"):
        if name in table:
            table = without_empty(table, name, np.isnan(table[name]), reader)
    places = reader.unused[:MOST_FURTHER_COLUMNS]
    settle_status(table, {_label(reader, at): reader.words(at, table["row"]) for at in places}, reader)
    table = without_empty(table, "failed", np.isnan(table["failed"]), reader)
    note_empty(table, [*STRESSES, "swing_initial_k"], reader)
    table["failed"] = table["failed"] == 1
    count = table.setdefault("count", np.ones(len(table["row"])))
    refuse(count % 1 != 0, table, "count", "a count of devices is a whole number. Correct it.", reader)
    _settle_intervals(table, reader)
    _doubt_a_curve(table, reader)
    _name_rows(table, reader)
    ours = {name: table[name] for name in TESTS if name in table}
    kept = _further_columns(table, reader)
    return frame(ours | kept, reader.carried(reader.source(ours)))


def _label(reader: Reader, place: int) -> str:
    """A header, or the number of a column whose header is not its own."""
    header = reader.sheet.headers[place]
    return header if reader.sheet.headers.count(header) == 1 else f"column {place + 1}"


def _further_columns(table: Arrays, reader: Reader) -> Arrays:
    """Text, and whole numbers that recur as a lot's does, under their own headers: devices may be compared by them."""
    kept, ignored = {}, reader.unused[MOST_FURTHER_COLUMNS:]
    for place in reader.unused[:MOST_FURTHER_COLUMNS]:
        header, cells = _label(reader, place), reader.words(place, table["row"])
        values = set(cells) - {""}
        lots = all(re.fullmatch(r"\d{1,9}", value) for value in values) and len(values) < len(cells)
        labels = lots or not all(map(is_value, values))
        could_be_ours = header in TESTS or meanings(header, "tests").keys() - {"device", "group"}
        if values and labels and not could_be_ours and not re.match(r"column \d|Unnamed|data$", header):
            kept[header] = cells
        else:
            ignored.append(place)
    if kept and not reader.known_source:
        reader.notes.add(f"Kept {listed(kept)} as text.")
    if not reader.known_source:
        reader.note_ignored(sorted(ignored))
    return kept


def _settle_intervals(table: Arrays, reader: Reader) -> None:
    low = table.get("cycles_low", np.full(len(table["row"]), np.nan))
    problem = "the last sound inspection is later than cycles. Correct it."
    refuse(low > table["cycles"], table, "cycles_low", problem, reader)
    early = (table["bound"] < 0) & np.isnan(low)
    reader.notes.tally("Took lives marked with < as failures before the first inspection", table["row"][early])
    idle = ~np.isnan(low) & (~table["failed"] | (low == table["cycles"]))
    reader.notes.tally("Ignored cycles_low of survivors and of exact failures", table["row"][idle])
    table["cycles_low"] = np.where(early, 0.0, np.where(idle, np.nan, low))


def _doubt_a_curve(table: Arrays, reader: Reader) -> None:
    """Nameless rows without a status, one at each round swing and falling without scatter, are read off a curve."""
    of_devices = reader.columns.keys() & {"device", "failed", "censored", "count"} or table["bound"].any()
    if of_devices or "failed" in reader.request.columns or "swing_k" not in table or (table["swing_k"] % 5).any():
        return
    rounded = all(float(f"{life:.3g}") == life for life in table["cycles"][:100])
    if isinstance(reader.data, pd.DataFrame) and not rounded:
        return
    others = [name for name in STRESSES if name in reader.columns and name != "swing_k"]
    points = pd.DataFrame({name: table[name] for name in ("swing_k", "cycles", *others)}).sort_values("swing_k")
    lines = [line for _, line in points.groupby(others)] if others else [points]
    if len(set(others) & set(TEMPERATURES)) > 1:
        lines = [points]
    falling = [len(line) >= 4 and line["swing_k"].is_unique and (np.diff(line["cycles"]) < 0).all() for line in lines]
    if falling and all(falling):
        reader.doubt(
            f"{reader.name} looks like the points of a maker's curve, whose scatter and coefficients a fit would "
            f"invent. If it is one, give it to curve_law. If each row is a failed device, say so with "
            f"{mapping('failed', None)}."
        )


def _name_rows(table: Arrays, reader: Reader) -> None:
    rows = table["row"]
    if "device" not in table:
        reader.notes.add("Numbered the devices, which have no names.")
        table["device"] = np.arange(1, len(rows) + 1).astype(str).astype(object)
    if (unnamed := table["device"] == "").any():
        reader.notes.tally("Named devices without a name after their row", rows[unnamed])
        table["device"][unnamed] = [f"row {row}" for row in rows[unnamed]]
    if "group" not in table:
        table["group"] = derive_groups(table, reader)
    times = Counter(zip(table["device"], table["group"], strict=True))
    if twice := [device for (device, _), count in times.items() if count > 1]:
        reader.notes.add(
            f"Each row counts as a device of its own, though {listed(twice, 5)} stand in several rows of a group."
        )
