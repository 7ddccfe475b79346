"""The checks that every table without a time shares: no impossible number, and no empty cell where one is needed."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import require
from ..stresses import TEMPERATURES
from .options import option, quoted
from .reader import Arrays, Reader, join, take


def frame(table: Arrays, attrs: dict[Any, Any]) -> pd.DataFrame:
    result = pd.DataFrame(table)
    result.attrs = attrs
    return result


def refuse(bad: np.ndarray, table: Arrays, name: str, problem: str, reader: Reader) -> None:
    if bad.any():
        raise reader.error(table["row"][np.argmax(bad)], name, problem)


def need_swing(reader: Reader, *others: str) -> None:
    """Two temperatures give the swing too."""
    if sum(name in reader.columns for name in TEMPERATURES) < 2:
        reader.need("swing_k", *others)


def without_empty(table: Arrays, name: str, empty: np.ndarray, reader: Reader) -> Arrays:
    """Refuse the rows that lack a value that every row needs, or drop them if the options say so."""
    if not empty.any():
        return table
    if reader.options.empty == "refuse":
        remedy = f"Fill it in, or drop such rows with {option('empty', 'drop')}."
        if reader.request.table == "tests" and name == "cycles":
            remedy = f"A survivor needs the cycles that it ran, with > before them. {remedy}"
        refuse(empty, table, name, f"the cell is empty or holds no number (NaN). {remedy}", reader)
    require(not empty.all(), f"{reader.name} has no row with a value of {name}.")
    reader.notes.tally(f"Dropped rows without {name}", table["row"][empty])
    if reader.request.table == "tests" and name in ("cycles", "failed"):
        reader.cautions.append(
            f"{reader.name} has rows without {name}, which are dropped: {empty.sum()} of {len(empty)}. If those "
            "devices survived, the lives come out too short."
        )
    return take(table, ~empty)


def checked_cells(reader: Reader, needed: list[str]) -> Arrays:
    """The whole table, with no impossible number, and no empty cell in the ``needed`` columns."""
    table = join(list(reader))
    kinds = {name: reader.quantities[name].kind for name in reader.columns}
    for name, kind in kinds.items():
        if kind not in ("text", "status"):
            _drop_impossible(table, name, reader)
    for name, kind in kinds.items():
        if kind == "status":
            continue
        empty = table[name] == "" if kind == "text" else np.isnan(table[name])
        if kind != "cycles" and not reader.known_source and empty.all():
            derivable = reader.request.table == "ageing" or sum(other in table for other in TEMPERATURES) > 1
            require(name != "swing_k" or derivable, f"{reader.name}: the column of swing_k is empty. Fill it in.")
            reader.notes.add(f"Ignored {quoted(reader.columns[name].header)}, which is empty.")
            del table[name]
        elif name in needed:
            table = without_empty(table, name, empty, reader)
    if not reader.simulated and reader.label is not None:
        reader.simulated = "simulated" in reader.words(reader.label, table["row"])
    return table


def _drop_impossible(table: Arrays, name: str, reader: Reader) -> None:
    values = table[name]
    bad = reader.impossible(name, values)
    if bad is None or not (bad := bad & ~np.isnan(values)).any():
        return
    if reader.options.empty == "refuse":
        problem = reader.fault(name, values[np.argmax(bad)])
        refuse(bad, table, name, f"{problem} Correct it, or drop it with {option('empty', 'drop')}.", reader)
    reader.notes.tally(f"Dropped impossible values of {name}", table["row"][bad])
    table[name] = np.where(bad, np.nan, values)


def note_empty(table: Arrays, columns: list[str], reader: Reader) -> None:
    for name in columns:
        if name in table and not reader.known_source:
            reader.notes.tally(f"Left the empty cells of {name} empty", table["row"][np.isnan(table[name])])
