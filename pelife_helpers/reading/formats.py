"""The choice of format by a file's first bytes, and cells from a Parquet or MATLAB file or a DataFrame."""

import datetime
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, require
from .cells import Block, Cells, Request, Sheet, damage, name_columns
from .exports import open_export
from .matrix import matlab_rainflow
from .measurements import MDF, TDMS, open_measurement
from .options import MAX_COLUMNS, Notes, listed, quoted
from .workbooks import OLE, ZIP, open_workbook

BLOCK_ROWS = 1_000_000

# SciPy's reader can crash its process on a damaged file, or fill the memory, so it gets a process of its own.
_LOAD_MATLAB = """
import contextlib, pickle, sys, scipy.io
with contextlib.suppress(Exception):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (8 << 30, 8 << 30))
pickle.dump(scipy.io.loadmat(sys.argv[1], appendmat=False, simplify_cells=True), sys.stdout.buffer)
"""


def open_file(path: Path, request: Request) -> Sheet:
    with path.open("rb") as stream:
        start = stream.read(128)
    if start.startswith((ZIP, OLE)):
        return open_workbook(path, request)
    if start.startswith((*MDF, TDMS)) and b"\0" in start:
        return open_measurement(path, request, is_tdms=start.startswith(TDMS))
    require(request.options.sheet is None, f"{path.name} is not a workbook, so it has no sheet. Leave that option out.")
    if start.startswith(b"PAR1") and b"\0" in start:
        return _open_parquet(path)
    if (start[126:] in (b"IM", b"MI") and b"\0" in start) or (path.suffix.lower() == ".mat" and b"\0" in start[:20]):
        require(b"MATLAB 7.3" not in start, f"{path.name} is in MATLAB's format 7.3. Save it with save(..., '-v7').")
        return _open_matlab(path, request)
    return open_export(path, request)


def open_frame(frame: pd.DataFrame) -> Sheet:
    """An index that has a name, or holds times, counts as a column."""
    plain = pd.DataFrame(frame)  # without attrs, which pandas would copy for every column
    series: list[tuple[Any, Any]] = list(plain.items())
    for level, name in enumerate(plain.index.names):
        index = plain.index.get_level_values(level)
        if (name is not None and name not in plain) or (name is None and index.dtype.kind in "mM"):
            series.append(("time" if name is None and "time_s" not in plain else name, index))
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name, _ in series]
    sheet = _in_memory("The DataFrame", names, [_frame_cells(values) for _, values in series], [])
    return replace(sheet, above=[str(plain.columns.name or "")])


def _frame_cells(values: pd.Series | pd.Index) -> Cells:
    if values.dtype.kind in "mM":
        return pa.array(values)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiub":
        return values.to_numpy()
    return np.asarray(values.array, dtype=object)


def _first_cell(cells: Cells) -> Any:
    """A sample of the column. For stored times only its type matters, and Python cannot hold every one of them."""
    if isinstance(cells, np.ndarray):
        return cells[0]
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return datetime.date.min
    return datetime.time.min if pa.types.is_temporal(cells.type) else cells[0].as_py()


def _in_memory(file: str, names: list[Any], columns: list[Cells], notes: list[str]) -> Sheet:
    headers = name_columns(file, names)
    require(columns and all(len(column) for column in columns), f"{file} has no rows of data.")

    def blocks(places: list[int], _: Notes) -> Iterator[Block]:
        length = len(columns[places[0]])
        if any(len(columns[place]) != length for place in places):
            sizes = ", ".join(f"{quoted(headers[place])} has {len(columns[place])}" for place in places)
            raise InputError(f"{file}: the columns differ in length ({sizes}). Save them alike.")
        for start in range(0, length, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, length)
            yield Block(np.arange(start + 1, stop + 1), [columns[place][start:stop] for place in places], stop / length)

    return Sheet(file, headers, [_first_cell(column) for column in columns], blocks, notes)


def _open_parquet(path: Path) -> Sheet:
    with damage(path.name, "Parquet"), pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as parquet:
        names, length = parquet.schema_arrow.names, parquet.metadata.num_rows
        require(length > 0 and names, f"{path.name} has no rows of data.")
        require(len(set(names)) == len(names), f"{path.name} has two columns of one name. Rename one of them.")
        first = [_first_cell(column) for column in next(parquet.iter_batches(1)).columns]
        ranges = _named_ranges(parquet.schema_arrow, length)
        headers = name_columns(path.name, [*names, *ranges])
        first += [start for start, _ in ranges.values()]

    def blocks(places: list[int], _: Notes) -> Iterator[Block]:
        done, wanted = 0, [[*names, *ranges][place] for place in places]
        stored = [name for name in dict.fromkeys(wanted) if name not in ranges]
        with damage(path.name, "Parquet"), pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as parquet:
            for batch in parquet.iter_batches(BLOCK_ROWS, columns=stored or names[:1]):
                batch.validate(full=True)
                rows = np.arange(done + 1, done + len(batch) + 1)
                done += len(batch)
                index = {name: start + step * (rows - 1) for name, (start, step) in ranges.items()}
                columns = [index[name] if name in index else batch[name] for name in wanted]
                yield Block(rows, columns, min(1.0, done / length))
            if done != length:
                raise ValueError(f"it declares {length} rows and holds {done}")

    return Sheet(path.name, headers, first, blocks)


def _named_ranges(schema: pa.Schema, length: int) -> dict[str, tuple[float, float]]:
    """pandas saves an evenly spaced index as its start and step, and not as a column."""
    ranges = {}
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        named = isinstance(index, dict) and index["name"] and index["name"] not in schema.names
        if named and len(range(index["start"], index["stop"], index["step"])) == length:
            ranges[str(index["name"])] = (float(index["start"]), float(index["step"]))
    return ranges


def _open_matlab(path: Path, request: Request) -> Sheet:
    """Vectors are columns, also inside structures. A matrix gives a column for each line of its shorter side."""
    with damage(path.name, "a MATLAB file"):
        command = [sys.executable, "-P", "-c", _LOAD_MATLAB, str(path.resolve())]
        loaded = subprocess.run(command, capture_output=True, check=False)
        if loaded.returncode:
            raise ValueError((loaded.stderr.decode(errors="replace").splitlines() or ["it is damaged"])[-1])
        variables = pickle.loads(loaded.stdout)
        if request.table == "collective" and not request.columns and (counted := matlab_rainflow(variables)):
            return _in_memory(path.name, list(counted), list(counted.values()), ["Read the output of rainflow."])
        found = list(_variables("", variables))
    vectors = [(name, values) for name, values in found if values is not None]
    require(
        vectors,
        f"{path.name} holds no vectors. Export a table or timetable with writetable, or save its columns.",
    )
    short = [name.rpartition(".")[2] for name, _ in vectors]
    names = [last if short.count(last) == 1 else name for last, (name, _) in zip(short, vectors, strict=True)]
    others = [name for name, values in found if values is None]
    notes = [f"Ignored the variables that are not vectors: {listed(others)}."] if others else []
    return _in_memory(path.name, names, [values for _, values in vectors], notes)


def _variables(name: str, value: Any) -> Iterator[tuple[str, np.ndarray | None]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):  # an array of structures
        value = {key: np.fromiter((item.get(key) for item in value), object) for key in value[0]}
    if isinstance(value, dict):
        for key, part in value.items():
            if not key.startswith("__"):
                yield from _variables(f"{name}.{key}".lstrip("."), part)
    elif type(value) is not np.ndarray or value.size < 2 or value.dtype.kind not in "fiubUO":
        yield name, None
    elif value.ndim == 2 and min(value.shape) <= MAX_COLUMNS:
        for number, line in enumerate(value.T if value.shape[0] >= value.shape[1] else value, 1):
            yield from _variables(f"{name} {number}", line)
    elif value.ndim == 1:
        yield name, value.astype(object) if value.dtype.kind == "U" else value
    else:
        yield name, None
