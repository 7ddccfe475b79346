"""Cells from a workbook, a Parquet or MATLAB file or a DataFrame, and the choice of format by a file's first bytes."""

import datetime
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook

from ..errors import InputError, require
from .cells import HEAD_ROWS, Block, Cells, Layout, Request, Row, Sheet, find_layout, name_columns, no_table, tidy_block
from .options import MAX_COLUMNS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, Notes, listed, option, quoted
from .text import open_text

BLOCK_ROWS = 1_000_000

# SciPy's reader can crash its process on a damaged file, or fill the memory, so it gets a process of its own.
_LOAD_MATLAB = """
import contextlib, pickle, sys, scipy.io
with contextlib.suppress(Exception):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (8 << 30, 8 << 30))
pickle.dump(scipy.io.loadmat(sys.argv[1], appendmat=False, simplify_cells=True), sys.stdout.buffer)
"""


@contextmanager
def _damage(file: str, what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message. A panic in Rust is no Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(f"{file} cannot be read as {what}: {quoted(error)}. Save or export it again.") from error


def open_file(path: Path, request: Request) -> Sheet:
    with path.open("rb") as stream:
        start = stream.read(128)
    require(
        not start.startswith(b"\xd0\xcf\x11\xe0"),
        f"{path.name} is an old (xls) or password-protected workbook. Save it as xlsx without a password.",
    )
    if start.startswith(b"PK\x03\x04"):
        return _open_workbook(path, request)
    require(request.options.sheet is None, f"{path.name} is not a workbook, so it has no sheet. Leave that option out.")
    if start.startswith(b"PAR1") and b"\0" in start:
        return _open_parquet(path)
    if (start[126:] in (b"IM", b"MI") and b"\0" in start) or (path.suffix.lower() == ".mat" and b"\0" in start[:20]):
        require(b"MATLAB 7.3" not in start, f"{path.name} is in MATLAB's format 7.3. Save it with save(..., '-v7').")
        return _open_matlab(path)
    return open_text(path, request)


def open_frame(frame: pd.DataFrame) -> Sheet:
    """An index that has a name, or holds times, counts as a column."""
    plain = pd.DataFrame(frame)  # without attrs, which pandas would copy for every column
    series: list[tuple[Any, Any]] = list(plain.items())
    for level, name in enumerate(plain.index.names):
        index = plain.index.get_level_values(level)
        if (name is not None and name not in plain) or (name is None and index.dtype.kind in "mM"):
            series.append(("time" if name is None and "time_s" not in plain else name, index))
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name, _ in series]
    return _in_memory("The DataFrame", names, [_frame_cells(values) for _, values in series], [])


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
            raise InputError(f"{file}: the columns differ in length ({sizes}). Choose a matching set with columns=.")
        for start in range(0, length, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, length)
            yield Block(np.arange(start + 1, stop + 1), [columns[place][start:stop] for place in places], stop / length)

    return Sheet(file, headers, [_first_cell(column) for column in columns], blocks, notes)


def _open_parquet(path: Path) -> Sheet:
    with _damage(path.name, "Parquet"), pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as parquet:
        names, length = parquet.schema_arrow.names, parquet.metadata.num_rows
        headers = name_columns(path.name, names)
        require(length > 0 and names, f"{path.name} has no rows of data.")
        require(len(set(names)) == len(names), f"{path.name} has two columns of one name. Rename one of them.")
        first = [_first_cell(column) for column in next(parquet.iter_batches(1)).columns]

    def blocks(places: list[int], _: Notes) -> Iterator[Block]:
        done, wanted = 0, [names[place] for place in places]
        with _damage(path.name, "Parquet"), pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as parquet:
            for batch in parquet.iter_batches(BLOCK_ROWS, columns=list(dict.fromkeys(wanted))):
                batch.validate(full=True)
                rows = np.arange(done + 1, done + len(batch) + 1)
                done += len(batch)
                yield Block(rows, [batch[name] for name in wanted], min(1.0, done / length))
        require(done == length, f"{path.name} is damaged: it declares {length} rows and holds {done}. Export it again.")

    return Sheet(path.name, headers, first, blocks)


def _open_matlab(path: Path) -> Sheet:
    """Vectors are columns, also inside structures. A matrix gives a column for each line of its shorter side."""
    with _damage(path.name, "a MATLAB file"):
        command = [sys.executable, "-P", "-c", _LOAD_MATLAB, str(path.resolve())]
        loaded = subprocess.run(command, capture_output=True, check=False)
        if loaded.returncode:
            raise ValueError((loaded.stderr.decode(errors="replace").splitlines() or ["it is damaged"])[-1])
        found = list(_variables("", pickle.loads(loaded.stdout)))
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
        for key in (key for key in value if not key.startswith("__")):
            yield from _variables(f"{name}.{key}".lstrip("."), value[key])
    elif type(value) is not np.ndarray or value.size < 2 or value.dtype.kind not in "fiubUO":
        yield name, None
    elif value.ndim == 2 and min(value.shape) <= MAX_COLUMNS:
        for number, line in enumerate(value.T if value.shape[0] >= value.shape[1] else value, 1):
            yield from _variables(f"{name} {number}", line)
    else:
        yield name, (value.astype(object) if value.dtype.kind == "U" else value) if value.ndim == 1 else None


def _open_workbook(path: Path, request: Request) -> Sheet:
    file, wanted = path.name, request.options.sheet
    with _damage(file, "an xlsx workbook"), path.open("rb") as stream:
        _check_workbook_size(path)
        book = CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names
        if wanted is not None:
            matches = [name for name in names if name.strip().lower() == str(wanted).strip().lower()]
            matches = matches or [name for number, name in enumerate(names, 1) if number == wanted]
            require(matches, f"{file} has no sheet {wanted!r}. Its sheets, numbered from 1, are {listed(names)}.")
        tables: dict[str, Layout] = {}
        for name in names if wanted is None else matches[:1]:
            head = _sheet_rows(book, name, HEAD_ROWS + (request.options.header_row or 0))
            if layout := find_layout(file, head, request):
                tables[name] = layout
        if not tables:
            raise no_table(file, request)
        likely = [name for name, layout in tables.items() if layout.score.known > 1] or list(tables)
        require(
            len(likely) == 1, f"{file} has tables on the sheets {listed(likely)}. Give {option('sheet', likely[0])}."
        )
        layout = tables[likely[0]]
        rows = _sheet_rows(book, likely[0], None)[layout.first[0] - 1 :]
    label = f"{file}, sheet {quoted(likely[0])}" if len(names) > 1 else file

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        yield tidy_block(label, rows, layout, places, notes)

    notes = [f"Read the sheet {quoted(likely[0])}, one of {len(names)}."] if len(names) > 1 else []
    return Sheet(label, layout.headers, layout.first[1], blocks, notes + layout.notes)


def _sheet_rows(book: CalamineWorkbook, name: str, most: int | None) -> list[Row]:
    """The rows from row 1. Cells merged down a column each get the value, except in the search for the header."""
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False, nrows=most)
    for (top, left), (bottom, _) in (sheet.merged_cell_ranges or []) if most is None else []:
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return list(enumerate(rows, 1))


def _check_workbook_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out can take all the memory."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        require(
            any(part.filename.lower().endswith("workbook.xml") for part in parts),
            f"{path.name} is an archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.",
        )
        require(
            sum(part.file_size for part in parts) <= MAX_WORKBOOK_BYTES,
            f"{path.name} unpacks to more than {MAX_WORKBOOK_BYTES // 10**6} MB. Save the sheet as CSV.",
        )
        for part in parts:
            rows, width, strings, rest = 0, 0, 0, b""
            with archive.open(part) as stream:
                while chunk := stream.read(1 << 22):
                    text, rest = rest + chunk, chunk[-200:]
                    letters = set(re.findall(rb"""\sr=["']([A-Za-z]+)\d[^>]*(?<!/)>""", text))
                    numbers = set(re.findall(rb"""\sr=["'][A-Za-z]+(\d{1,30})[^>]*(?<!/)>""", text))
                    width = max([width, *(_column_number(name[:8]) for name in letters)])
                    rows = max([rows, *map(int, numbers)])
                    strings = max([strings, *map(int, re.findall(rb"""uniqueCount=["'](\d{1,30})""", text))])
                    require(
                        width <= MAX_COLUMNS and max(rows * width, strings) <= MAX_WORKBOOK_CELLS,
                        f"{path.name} has a sheet that reaches row {rows:,} and column {width:,}. The limits are "
                        f"{MAX_COLUMNS:,} columns and {MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or use CSV.",
                    )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
