"""The checked tables: tests, ageing, profile and curve. docs/your-data.md describes their columns and options."""

import hashlib
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require
from ..stresses import TEMPERATURES
from .cells import Request
from .conditions import complete_stresses, derive_groups
from .headers import MissingColumnError, check_columns
from .options import Columns, Notes, check_options, listed, mapping, option, quoted
from .reader import Arrays, Data, Reader, check_path, join, opening, take
from .stream import Stream
from .values import CellError, names
from .vocabulary import AGEING, NO_WORDS, READINGS, STATUS_WORDS, STRESSES, SURVIVED_WORDS, TESTS

LOG_SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".log",
    ".asc",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".pq",
    ".mat",
}


def read_profile(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """A mission: ``time_s`` with any of ``temp_c``, ``power_w``, ``current_a``, ``speed_m_s`` and ``output_w``.

    ``ambient_c`` and ``frequency_hz`` are optional. ``columns`` maps our names to the file's headers. Empty cells, time
    that does not advance and gaps are refused unless ``empty``, ``time_order`` and ``gaps`` say what to do.
    """
    return Stream(path, "profile", columns, 1, options).whole()


def read_curve(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """A heating or cooling curve: ``time_s`` and one of ``zth_k_per_w``, ``temp_c`` and ``sense_v``."""
    return Stream(path, "curve", columns, 1, options).whole()


def read_tests(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """Results of life tests: a row a device, or ``count`` like devices, with its stresses.

    The table always has ``device``, ``group``, ``cycles``, ``failed``, ``count`` and ``cycles_low`` (the last
    inspection before a failure was found, or NaN). ``columns`` maps our names to the file's headers.
    """
    reader = Reader(path, _request("tests", columns, options))
    if sum(name in reader.columns for name in TEMPERATURES) < 2 and not reader.known_source:
        reader.need("swing_k", *(list(STRESSES)[1:] if columns else ()))
    reader.need("cycles")
    table = _checked_cells(reader, ["cycles", "group"])
    complete_stresses(table, reader)
    _settle_status(table, reader)
    for name in ("swing_k", "failed", "count"):
        if name in table and (name != "swing_k" or not reader.known_source):
            table = _without_empty(table, name, np.isnan(table[name]), reader)
    _note_empty(table, [*STRESSES, "swing_initial_k"], reader)
    rows = table["row"]
    table["failed"] = table["failed"] == 1
    count = table.setdefault("count", np.ones(len(rows)))
    _refuse(count % 1 != 0, table, "count", "a count of devices is a whole number. Correct it.", reader)
    _settle_intervals(table, reader)
    if "device" not in table:
        reader.notes.add("Numbered the devices, which have no names.")
        table["device"] = np.arange(1, len(rows) + 1).astype(str).astype(object)
    if (unnamed := table["device"] == "").any():
        reader.notes.tally("Named devices without a name after their row", rows[unnamed])
        table["device"][unnamed] = [f"row {row}" for row in rows[unnamed]]
    if "group" not in table:
        table["group"] = derive_groups(table, reader)
    if twice := [
        device for (device, _), n in Counter(zip(table["device"], table["group"], strict=True)).items() if n > 1
    ]:
        reader.notes.add(
            f"Each row counts as a device of its own, though {listed(twice, 5)} stand in several rows of a group."
        )
    ordered = {name: table[name] for name in TESTS if name in table}
    return _frame(ordered, reader.source(ordered), reader.notes.sentences())


def read_ageing(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """Ageing logs, sorted by ``device`` and ``cycles``, from a file or from a folder with one file a device.

    The readings are any of ``drift_pct``, ``v_on_v``, ``r_on_ohm``, ``rth_k_per_w`` and ``indicator``. The stresses,
    ``group`` and ``temp_sense_c`` are optional. ``columns`` maps our names to the file's headers.
    """
    request = _request("ageing", columns, options)
    if not isinstance(path, pd.DataFrame) and (folder := check_path(path)).is_dir():
        return _read_folder(folder, request)
    reader = Reader(path, request)
    table = _read_log(reader)
    return _frame(table, reader.source(table), reader.notes.sentences())


def _request(table: str, columns: Columns, given: dict[str, Any]) -> Request:
    options = check_options(given, without=["time_order", "gaps", "max_step_s", "step_s"])
    require(options.empty in ("refuse", "drop"), f'empty must be "refuse" or "drop" for the {table} table.')
    return Request(table, check_columns(columns, options.units, table), options)


def _frame(table: Arrays, source: dict[str, str], notes: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(table)
    frame.attrs = {"source": source, "notes": notes}
    return frame


def _refuse(bad: np.ndarray, table: Arrays, name: str, problem: str, reader: Reader) -> None:
    if bad.any():
        raise reader.error(table["row"][np.argmax(bad)], name, problem)


def _without_empty(table: Arrays, name: str, empty: np.ndarray, reader: Reader) -> Arrays:
    """Refuse the rows that lack a value that every row needs, or drop them if the options say so."""
    if not empty.any():
        return table
    if reader.options.empty == "refuse":
        remedy = f"Fill it in, or drop such rows with {option('empty', 'drop')}."
        _refuse(empty, table, name, f"the cell is empty or holds no number (NaN). {remedy}", reader)
    require(not empty.all(), f"{reader.name} has no row with a value of {name}.")
    reader.notes.tally(f"Dropped rows without {name}", table["row"][empty])
    return take(table, ~empty)


def _checked_cells(reader: Reader, needed: list[str]) -> Arrays:
    """The whole table, with no impossible number, and no empty cell in the ``needed`` columns."""
    table = join(list(reader))
    for name in reader.columns:
        values, kind = table[name], reader.quantities[name].kind
        if kind in ("text", "status") or (bad := reader.impossible(name, values)) is None:
            continue
        if (bad := bad & ~np.isnan(values)).any():
            if reader.options.empty == "refuse":
                problem = reader.fault(name, values[np.argmax(bad)])
                _refuse(bad, table, name, f"{problem} Correct it, or drop it with {option('empty', 'drop')}.", reader)
            reader.notes.tally(f"Dropped impossible values of {name}", table["row"][bad])
            table[name] = np.where(bad, np.nan, values)
    for name in list(reader.columns):
        kind = reader.quantities[name].kind
        empty = table[name] == "" if kind == "text" else np.isnan(table[name])
        if name not in ("cycles", "cycles_low") and kind != "status" and not reader.known_source and empty.all():
            require(
                name != "swing_k" or reader.request.table != "tests" or sum(t in table for t in TEMPERATURES) > 1,
                f"{reader.name}: the column of swing_k is empty. Fill it in.",
            )
            reader.notes.add(f"Ignored {quoted(reader.columns[name].header)}, which is empty.")
            del table[name]
        elif name in needed:
            table = _without_empty(table, name, empty, reader)
    if not reader.simulated and reader.label is not None:
        reader.simulated = any(word == "simulated" for _, word in _words(reader, reader.label))
    return table


def _note_empty(table: Arrays, columns: list[str], reader: Reader) -> None:
    for name in (name for name in columns if name in table and not reader.known_source):
        reader.notes.tally(f"Left the empty cells of {name} empty", table["row"][np.isnan(table[name])])


def _words(reader: Reader, place: int) -> list[tuple[int, str]]:
    """Rows and text of a column that is not one of ours."""
    try:
        blocks = reader.blocks([place], Notes())
        return [pair for rows, (cells,), _ in blocks for pair in zip(rows, names(cells, False), strict=True)]
    except CellError:
        return []


def _settle_status(table: Arrays, reader: Reader) -> None:
    """Make one column ``failed`` of a status, a column of censoring and lives such as ">65000"."""
    stated = [name for name in ("failed", "censored") if name in table]
    bound = table["bound"]
    if "censored" in table or ("failed" in table and re.search("(?i)cens", reader.columns["failed"].header)):
        reader.notes.add("A column of censoring means the opposite of failed.")
    if not stated and "failed" not in reader.request.columns:
        _refuse_unread_survivors(table, reader)
    failed = np.where(bound == 0, np.nan, bound < 0)
    for name in stated:
        status = table.pop(name)
        _refuse(status == 1 - failed, table, name, "the status contradicts the rest of the row. Correct it.", reader)
        failed = np.where(np.isnan(status), failed, status)
    reader.notes.tally("Took lives marked with > or + as survivors", table["row"][bound > 0])
    if not stated:
        reader.notes.add(f"There is no status column, so every {'unmarked ' * bool(bound.any())}row is a failure.")
    table["failed"] = failed if stated else np.nan_to_num(failed, nan=1.0)


def _refuse_unread_survivors(table: Arrays, reader: Reader) -> None:
    """Without a status every row is a failure, so neither a yes-or-no column nor "still running" may pass unread."""
    survivor = re.compile(rf"(?i)\b({'|'.join(sorted(SURVIVED_WORDS))})\b")
    marked = set(table["row"][table["bound"] > 0])
    remarks = [reader.columns["criterion"].place] if "criterion" in reader.columns else []
    for place in [*reader.unused[:50], *remarks]:
        header = reader.sheet.headers[place]
        if header in reader.request.columns:
            continue
        words = _words(reader, place)
        distinct = {word.lower() for _, word in words}
        flags = len(distinct) > 1 and distinct <= STATUS_WORDS and not re.match("column |Unnamed", header)
        for row, word in words:
            if row not in marked and (survivor.search(word) or (flags and word.lower() in NO_WORDS | {"s", "ok"})):
                raise InputError(
                    f"{reader.name}, row {row}, column {quoted(header)}: {quoted(word)} suggests a survivor, but there "
                    f"is no status column. Add one, name it with {mapping('failed', header)}, or count every row as a "
                    f"failure with {mapping('failed', None)}."
                )


def _settle_intervals(table: Arrays, reader: Reader) -> None:
    low = table.get("cycles_low", np.full(len(table["row"]), np.nan))
    _refuse(
        low > table["cycles"],
        table,
        "cycles_low",
        "the last sound inspection is later than cycles. Correct it.",
        reader,
    )
    early = (table["bound"] < 0) & np.isnan(low)
    reader.notes.tally("Took lives marked with < as failures before the first inspection", table["row"][early])
    idle = ~np.isnan(low) & (~table["failed"] | (low == table["cycles"]))
    reader.notes.tally("Ignored cycles_low of survivors and of exact failures", table["row"][idle])
    table["cycles_low"] = np.where(early, 0.0, np.where(idle, np.nan, low))


def _read_log(reader: Reader) -> Arrays:
    reader.need("cycles")
    reader.need(*READINGS)
    table = _checked_cells(reader, ["cycles", "device", "group"])
    require(any(name in table for name in READINGS), f"{reader.name} has no readings: their columns are empty.")
    complete_stresses(table, reader)
    _note_empty(table, [*READINGS, *STRESSES, "temp_sense_c"], reader)
    named = "device" in table
    if not named:
        device = reader.data.stem if isinstance(reader.data, Path) else "1"
        reader.notes.add(
            "There is no device column, so the log is of one device"
            + (", named after the file." if isinstance(reader.data, Path) else ".")
        )
        table["device"] = np.full(len(table["row"]), device, dtype=object)
    devices = pd.factorize(table["device"], sort=True)[0]
    if len(devices) > 2 and devices.max() == len(devices) - 1 and reader.columns["device"].header != "device":
        problem = f"every row has a name of its own, so these are no devices. Give {mapping('device', None)}."
        raise reader.error(table["row"][0], "device", problem)
    as_written = np.argsort(devices, kind="stable")
    order = np.lexsort((table["cycles"][as_written], devices[as_written]))
    table, same = take(table, as_written[order]), np.diff(devices[as_written]) == 0
    reader.notes.tally("Sorted by cycles, which ran backwards", table["row"][:-1][same & (np.diff(order) < 0)])
    repeats = same & (np.diff(table["cycles"]) == 0)
    # Two readings at one inspection stand together. Apart, they are a counter that restarted, or two devices.
    suspect = repeats & (np.diff(order) != 1) if named or repeats.sum() < len(repeats) / 2 else repeats
    problem = (
        "this cycle count stands twice for one device. Let a counter that restarted count on, or name the devices "
        f"with {mapping('device')}."
    )
    _refuse(np.r_[False, suspect], table, "cycles", problem, reader)
    reader.notes.tally("Kept readings that repeat a cycle count", table["row"][1:][repeats])
    if "group" in table:
        moved = np.r_[False, same & (table["group"][1:] != table["group"][:-1])]
        _refuse(
            moved,
            table,
            "group",
            f"the device stands in two groups. Give each device its own name, or {mapping('group', None)}.",
            reader,
        )
    workbook = isinstance(reader.data, Path) and reader.data.suffix.lower().startswith(".xls")
    if workbook and "drift_pct" in table and not (np.abs(table["drift_pct"]) > 0.5).any():
        reader.notes.add(
            "drift_pct stays under 0.5 %. Cells that a workbook shows with a percent sign hold fractions: if so, "
            'give units={"drift_pct": "fraction"}.'
        )
    return {name: table[name] for name in AGEING if name in table}


def _read_folder(folder: Path, request: Request) -> pd.DataFrame:
    name = folder.resolve().name
    with opening(folder):
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
        files = [
            entry
            for entry in entries
            if entry.is_file()
            and entry.suffix.lower() in LOG_SUFFIXES
            and not re.match(r"(?i)[.~]|readme|licen[cs]e", entry.name)
        ]
    require(files, f"The folder {name} holds no logs (CSV, text, xlsx, Parquet or MATLAB files).")
    twice = [stem for stem, n in Counter(file.stem for file in files).items() if n > 1]
    require(not twice, f"The folder {name} holds several files of the device {listed(twice)}. Keep one a device.")
    logs, sources, said = [], [], dict[str, list[str]]()
    lacking: list[MissingColumnError] = []
    for file in files:
        reader = _open_log(file, request, lacking)
        log = _read_log(reader)
        several = len(set(log["device"])) > 1
        log["device"] = (
            f"{file.stem}/" + log["device"] if several else np.full(len(log["device"]), file.stem, dtype=object)
        )
        logs.append(pd.DataFrame(log))
        sources.append(reader.source())
        for note in reader.notes.sentences():
            said.setdefault(note, []).append(file.name)
    for error in lacking:
        if sum(other.name == error.name for other in lacking) == len(files):
            raise error
    whole = pd.concat(logs).sort_values("device", kind="stable")
    notes = [f"Read {len(files)} files, each named for its device."]
    if skipped := [entry.name for entry in entries if entry not in files]:
        notes.append(f"Skipped what is hidden, a lock file or no log: {listed(skipped)}.")
    notes += [
        note if len(where) == len(files) else f"{listed(where, 5)}: {note}"
        for note, where in said.items()
        if "no device column" not in note
    ]
    for column in (column for column in whole if not all(column in log for log in logs)):
        without = listed(file.name for file, log in zip(files, logs, strict=True) if column not in log)
        require(
            column != "group",
            f"{without} in {name} has no group, unlike the others. Add it, or give {mapping('group', None)}.",
        )
        notes.append(f"{column} is empty for {without}.")
    listing = "".join(f"{source['name']} {source['sha256']}\n" for source in sources)
    kind = "simulated" if any(source["kind"] == "simulated" for source in sources) else "user"
    source = {"name": name, "sha256": hashlib.sha256(listing.encode(errors="replace")).hexdigest(), "kind": kind}
    return _frame({column: whole[column].to_numpy() for column in AGEING if column in whole}, source, notes)


def _open_log(file: Path, request: Request, lacking: list[MissingColumnError]) -> Reader:
    """Open one file of a folder. It may lack an optional column that ``columns=`` names for the others."""
    try:
        return Reader(file, request)
    except MissingColumnError as error:
        if error.name == "cycles":
            raise
        lacking.append(error)
        units = {name: unit for name, unit in request.options.units.items() if name != error.name}
        fewer = Request("ageing", request.columns | {error.name: None}, replace(request.options, units=units))
        return _open_log(file, fewer, lacking)
