"""Ageing logs: one table, a column for each device, or a folder with a file for each device."""

import hashlib
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require
from .cells import Request
from .channels import device_requests, unread_channels
from .checks import checked_cells, frame, note_empty, refuse
from .columns import MissingColumnError
from .conditions import complete_stresses
from .options import as_typed, listed, mapping, option, quoted
from .reader import Arrays, Data, Reader, check_path, open_sheet, opening, take
from .vocabulary import AGEING, READINGS, STRESSES

LOG_SUFFIXES = r"\.(csv|tsv|txt|dat|log|asc|xlsx|xlsm|xls|ods|parquet|pq|mat|mf4|mdf|tdms)(\.gz)?$"
ONE_DEVICE = "There is no device column, so the log is of one device"


class NoReadingsError(InputError):
    """As in a bench's channel that is not in use."""


def ageing_table(data: Data, request: Request) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame) and (folder := check_path(data)).is_dir():
        return _read_folder(folder, request)
    return _read_file(data, request)


def _read_file(data: Data, request: Request) -> pd.DataFrame:
    sheet = open_sheet(data, request)
    devices = device_requests(sheet, request)
    if not devices:
        reader = Reader(data, request, sheet)
        table = _read_log(reader)
        unread = unread_channels(sheet, reader.unused)
        if unread and unread[0] not in table and "device" not in reader.columns:
            name, headers = unread
            remedy = f"If each is of a device, give {mapping(name, headers)}."
            reader.doubt(f"{listed(headers)} of {reader.name} are not read. {remedy}")
        return frame(table, reader.carried(reader.source(table)))
    logs, cautions = [], []
    notes = [f"Read {len(devices)} devices from columns of their own: {listed(devices)}."]
    for device, one in devices.items():
        reader = Reader(data, one, sheet)
        try:
            log = pd.DataFrame(_read_log(reader)).assign(device=device)
        except NoReadingsError:
            notes.append(f"Left out {quoted(device)}, whose columns are empty.")
            continue
        logs.append(log.dropna(how="all", subset=[name for name in READINGS if name in log]))
        if len(logs[-1]) < len(log):
            notes.append(f"{quoted(device)} has no reading in {len(log) - len(logs[-1]):,} of {len(log):,} rows.")
        notes += [note for note in reader.notes.sentences() if not note.startswith((ONE_DEVICE, "Left the empty"))]
        cautions += reader.cautions
    require(logs, f"{sheet.name} has no readings: their columns are empty.")
    reader.cautions = cautions
    table = _joined(logs)
    named = [name for name, header in request.columns.items() if header is not None]
    return frame(table, reader.carried(reader.source(table)) | {"notes": list(dict.fromkeys(notes)), "named": named})


def _joined(logs: list[pd.DataFrame]) -> Arrays:
    whole = pd.concat(logs).sort_values("device", kind="stable")
    return {name: whole[name].to_numpy() for name in AGEING if name in whole}


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _read_log(reader: Reader) -> Arrays:
    reader.need("cycles")
    reader.need(*READINGS, also=", or a list of them if each device has a column")
    table = checked_cells(reader, ["cycles", "device", "group"])
    if not any(name in table for name in READINGS):
        raise NoReadingsError(f"{reader.name} has no readings: their columns are empty.")
    complete_stresses(table, reader)
    note_empty(table, [*READINGS, *STRESSES, "temp_sense_c"], reader)
    named = "device" in table
    if not named:
        device, note = "1", f"{ONE_DEVICE}."
        if isinstance(reader.data, Path):
            device, note = _stem(reader.data), f"{ONE_DEVICE}, named after the file."
        reader.notes.add(note)
        table["device"] = np.full(len(table["row"]), device, dtype=object)
    table = _sorted(table, named, reader)
    if "group" in table:
        moved = (table["device"][1:] == table["device"][:-1]) & (table["group"][1:] != table["group"][:-1])
        problem = f"the device stands in two groups. Give each device its own name, or {mapping('group', None)}."
        refuse(np.r_[False, moved], table, "group", problem, reader)
    if "drift_pct" in table and not reader.known_source:
        _doubt_drift(table["drift_pct"][~np.isnan(table["drift_pct"])], reader)
    return {name: table[name] for name in AGEING if name in table}


def _doubt_drift(drift: np.ndarray, reader: Reader) -> None:
    if len(drift) and drift.min() > 90:
        reader.doubt(
            f"drift_pct never falls below {drift.min():.0f} % in {reader.name}, as if it were a share of the first "
            "reading. If it is, subtract 100."
        )
    workbook = isinstance(reader.data, Path) and reader.data.suffix.lower().startswith((".xls", ".ods"))
    if workbook and "drift_pct" not in reader.options.units and not (np.abs(drift) > 0.5).any():
        reader.doubt(
            f"drift_pct stays under 0.5 % in {reader.name}, and cells that a workbook shows with a percent sign hold "
            f"fractions. Say which it is, with {option('units', {'drift_pct': 'fraction'}, {'drift_pct': '%'})}."
        )


def _sorted(table: Arrays, named: bool, reader: Reader) -> Arrays:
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
    suspect = repeats & (np.diff(order) != 1)
    throughout = repeats.sum() >= same.sum() / 2 and repeats.any()
    telling = _telling_column(table, reader) if throughout or suspect.any() else None
    if throughout and not named:
        suspect = repeats
    if suspect.any():
        remedy = f"Let a counter that restarted count on, or name the devices with {mapping('device')}."
        if telling:
            remedy = _select(*telling)
        if telling and not named and "device" not in reader.request.columns:
            remedy += f" If it names devices, give {mapping('device', telling[0])}."
        refuse(
            np.r_[False, suspect], table, "cycles", f"this cycle count stands twice for one device. {remedy}", reader
        )
    if telling:
        reader.doubt(f"{reader.name} has several readings a cycle, and all are read as one curve. {_select(*telling)}")
    reader.notes.tally("Kept readings that repeat a cycle count", table["row"][1:][repeats])
    return table


def _telling_column(table: Arrays, reader: Reader) -> tuple[str, list[Any]] | None:
    """The header and the values of an unread column that tells the rows of one cycle apart."""
    for place in reader.unused[:50]:
        cells = reader.words(place, table["row"])
        values = list(dict.fromkeys(cells))
        keys = pd.DataFrame({"device": table["device"], "cycles": table["cycles"], "cell": cells})
        if len(values) <= min(12, len(cells) / 2) and not keys.duplicated().any():
            return reader.sheet.headers[place], as_typed(values)
    return None


def _select(header: str, values: list[Any]) -> str:
    choices = option("rows", *({header: value} for value in values))
    return f"{quoted(header)} tells such rows apart: select those of the reading that ages, with {choices}."


def _read_folder(folder: Path, request: Request) -> pd.DataFrame:
    name = folder.resolve().name
    with opening(folder):
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
        files = [entry for entry in entries if entry.is_file() and _is_log(entry.name.lower())]
    require(files, f"The folder {name} holds no logs: no text, workbook, Parquet, MATLAB, MDF or TDMS file.")
    twice = [stem for stem, count in Counter(map(_stem, files)).items() if count > 1]
    require(not twice, f"The folder {name} holds several files of the device {listed(twice)}. Keep one a device.")
    lacking: list[MissingColumnError] = []
    logs = {file.name: _read_one_of_many(file, request, lacking) for file in files}
    for error in lacking:
        if sum(other.name == error.name for other in lacking) == len(files):
            raise error
    table = _joined(list(logs.values()))
    notes = [f"Read {len(files)} files, each named for its device."]
    if skipped := [entry.name for entry in entries if entry not in files]:
        notes.append(f"Skipped what is hidden, a lock file or no log: {listed(skipped)}.")
    for note in dict.fromkeys(note for log in logs.values() for note in log.attrs["notes"]):
        where = [file for file, log in logs.items() if note in log.attrs["notes"]]
        if not note.startswith(ONE_DEVICE):
            notes.append(note if len(where) == len(files) else f"{listed(where, 5)}: {note}")
    for column in table:
        without = [file for file, log in logs.items() if column not in log]
        if without and column == "group":
            remedy = f"Add it, or give {mapping('group', None)}."
            raise InputError(f"{listed(without)} in {name} has no group, unlike the others. {remedy}")
        if without:
            notes.append(f"{column} is empty for {listed(without)}.")
    sources = [log.attrs["source"] for log in logs.values()]
    listing = "".join(f"{source['name']} {source['sha256']}\n" for source in sources)
    kind = "simulated" if any(source["kind"] == "simulated" for source in sources) else "user"
    source = {"name": name, "sha256": hashlib.sha256(listing.encode(errors="replace")).hexdigest(), "kind": kind}
    cautions = [text for log in logs.values() for text in log.attrs["cautions"]]
    return frame(table, logs[files[0].name].attrs | {"source": source, "notes": notes, "cautions": cautions})


def _is_log(name: str) -> bool:
    return bool(re.search(LOG_SUFFIXES, name)) and not re.match(r"[.~]|readme|licen[cs]e", name)


def _read_one_of_many(file: Path, request: Request, lacking: list[MissingColumnError]) -> pd.DataFrame:
    """Read one file of a folder. It may lack an optional column that the user names for the others."""
    try:
        log = _read_file(file, request)
    except MissingColumnError as error:
        if error.name in ("cycles", "rows"):
            raise
        lacking.append(error)
        units = {name: unit for name, unit in request.options.units.items() if name != error.name}
        fewer = Request("ageing", request.columns | {error.name: None}, replace(request.options, units=units))
        return _read_one_of_many(file, fewer, lacking)
    log["device"] = f"{_stem(file)}/" + log["device"] if log["device"].nunique() > 1 else _stem(file)
    return log
