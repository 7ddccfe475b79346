"""Cells from a workbook: xlsx, xls or ods. calamine reads them, once their size has been checked."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from defusedxml import ElementTree
from python_calamine import CalamineWorkbook

from ..errors import InputError, require
from .cells import HEAD_ROWS, Block, Layout, Request, Row, Sheet, damage, filled, find_layout, no_table, tidy_block
from .options import MAX_COLUMNS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, Notes, listed, option, quoted

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
ERROR = "#N/A"  # calamine gives an error cell as an empty one, so we find those in the file and write this
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# In an xls file, the records of an error value and of a formula that gave one: row, column, format and the error.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00(....)...\x01|\x06\x00..(....)..\x02.....\xff\xff", re.DOTALL)
Places = set[tuple[int, int]]  # row and column, from 0


def open_workbook(path: Path, request: Request) -> Sheet:
    file = path.name
    with path.open("rb") as stream:
        kind = "xls" if stream.read(4) == OLE else _kind_of_archive(path)
        stream.seek(0)
        with damage(file, "an xls workbook without a password" if kind == "xls" else f"an {kind} workbook"):
            if kind == "xlsx":
                _check_xlsx_size(path)
            ods_errors = _scan_ods(path) if kind == "ods" else {}
            book = CalamineWorkbook.from_filelike(stream)
            name = _choose_sheet(file, book, request)
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            if kind == "xls":
                _mark_errors(rows, _xls_errors(path, rows))
            else:
                _mark_errors(rows, _xlsx_errors(path, name) if kind == "xlsx" else ods_errors.get(name, set()))
            layout = _layout(file, rows, request)
            if layout is None:
                raise no_table(file, request)
            for (top, left), (bottom, _) in book.get_sheet_by_name(name).merged_cell_ranges or []:
                for row in rows[top + 1 : bottom + 1]:  # cells merged down a column each get the value
                    row[left : left + 1] = rows[top][left : left + 1]
    body: list[Row] = [(number, list(map(_past_midnight, row))) for number, row in enumerate(rows, 1)]
    body = body[layout.first[0] - 1 :]
    label, notes = file, layout.notes
    if len(book.sheet_names) > 1:
        label = f"{file}, sheet {quoted(name)}"
        notes = [f"Read the sheet {quoted(name)}, one of {len(book.sheet_names)}.", *notes]

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        yield tidy_block(label, body, layout, places, notes)

    return Sheet(label, layout.headers, body[0][1], blocks, notes, above=layout.above)


def pick(file: str, what: str, names: list[str], wanted: str | int) -> int:
    """The place of the sheet or group that the user gives by name or by number."""
    places = [place for place, name in enumerate(names) if name.strip().lower() == str(wanted).strip().lower()]
    places = places or [place for place in range(len(names)) if place + 1 == wanted]
    require(places, f"{file} has no {what} {wanted!r}. Its {what}s, numbered from 1, are {listed(names)}.")
    return places[0]


def _layout(file: str, rows: list[list[Any]], request: Request) -> Layout | None:
    return find_layout(file, list(enumerate(rows[: HEAD_ROWS + (request.options.header_row or 0)], 1)), request)


def _choose_sheet(file: str, book: CalamineWorkbook, request: Request) -> str:
    names, wanted = book.sheet_names, request.options.sheet
    if wanted is not None or len(names) == 1:
        return names[pick(file, "sheet", names, 1 if wanted is None else wanted)]
    tables, most = {}, HEAD_ROWS + (request.options.header_row or 0)
    for name in names:
        if layout := _layout(file, book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most), request):
            tables[name] = layout
    if not tables:
        raise no_table(file, request)
    likely = [name for name, layout in tables.items() if layout.score.known > 1] or list(tables)
    if len(likely) > 1:
        raise InputError(f"{file} has tables on the sheets {listed(likely)}. Give {option('sheet', *likely[:6])}.")
    return likely[0]


def _past_midnight(cell: Any) -> Any:
    """From 24:00 on, a cell in the format hh:mm:ss comes as a date early in 1900."""
    if isinstance(cell, datetime.date) and cell.year <= 1900:
        moment = cell if isinstance(cell, datetime.datetime) else datetime.datetime.combine(cell, datetime.time())
        return moment - _DAY_ZERO
    return cell


def _mark_errors(rows: list[list[Any]], errors: Places) -> None:
    for row, column in sorted(errors):
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = rows[row][column] or ERROR


def _kind_of_archive(path: Path) -> str:
    with damage(path.name, "an xlsx workbook"), zipfile.ZipFile(path) as archive:
        names = [name.lower() for name in archive.namelist()]
        size = sum(part.file_size for part in archive.infolist())
    xlsx = any(name.endswith("workbook.xml") for name in names)
    require(xlsx or "content.xml" in names, f"{path.name} is an archive, but no xlsx or ods workbook. Unpack it.")
    limit = f"{MAX_WORKBOOK_BYTES // 10**6} MB"
    require(size <= MAX_WORKBOOK_BYTES, f"{path.name} unpacks to more than {limit}. Save the sheet as CSV.")
    return "xlsx" if xlsx else "ods"


def _check_size(file: str, rows: int, width: int, strings: int = 0) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out can take all the memory."""
    if width > MAX_COLUMNS or max(rows * width, strings) > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"{file} has a sheet that reaches row {rows:,} and column {width:,}. The limits are {MAX_COLUMNS:,} "
            f"columns and {MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or save it as CSV."
        )


def _texts(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part of the archive in pieces that overlap, so that each tag is whole in one of them."""
    with archive.open(part) as stream:
        rest = b""
        while chunk := stream.read(1 << 22):
            yield rest + chunk
            rest = chunk[-200:]


def _check_xlsx_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        for part in archive.namelist():
            rows, width, strings = 0, 0, 0
            for text in _texts(archive, part):
                letters = set(re.findall(rb"""\sr=["']([A-Za-z]+)\d[^>]*(?<!/)>""", text))
                numbers = set(re.findall(rb"""\sr=["'][A-Za-z]+(\d{1,30})[^>]*(?<!/)>""", text))
                width = max([width, *(_column_number(name[:8]) for name in letters)])
                rows = max([rows, *map(int, numbers)])
                strings = max([strings, *map(int, re.findall(rb"""uniqueCount=["'](\d{1,30})""", text))])
                _check_size(path.name, rows, width, strings)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _xlsx_errors(path: Path, sheet: str) -> Places:
    errors: Places = set()
    with zipfile.ZipFile(path) as archive:
        parts = {name.lower(): name for name in archive.namelist()}
        book = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"]))
        links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
        entry = next(item for item in book.iterfind(".//{*}sheet") if item.get("name") == sheet)
        key = next(value for name, value in entry.items() if name.endswith("}id"))
        target = next(link.get("Target") for link in links if link.get("Id") == key)
        for text in _texts(archive, parts["xl/" + target.lower().removeprefix("/").removeprefix("xl/")]):
            for tag in re.findall(rb"""<(?:\w+:)?c\s[^>]*\bt=["']e["'][^>]*(?<!/)>""", text):
                if place := re.search(rb"""\sr=["']([A-Za-z]+)([1-9]\d*)""", tag):
                    errors.add((int(place[2]) - 1, _column_number(place[1]) - 1))
    return errors


def _xls_errors(path: Path, rows: list[list[Any]]) -> Places:
    """The records do not name their sheet, so they count only in rows that would otherwise vanish."""
    errors: Places = set()
    for found in _XLS_ERROR.finditer(path.read_bytes()):
        place = found[1] or found[2]
        row, column = int.from_bytes(place[:2], "little"), int.from_bytes(place[2:], "little")
        if row < len(rows) and column < len(rows[row]) and not any(map(filled, rows[row])):
            errors.add((row, column))
    return errors


def _scan_ods(path: Path) -> dict[str, Places]:
    """Check the size of each sheet, whose rows and cells may be written once and repeated, and find its errors."""
    errors: dict[str, Places] = {}
    found: Places = set()
    rows = width = 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag == f"{_TABLE}table":
                errors[element.get(f"{_TABLE}name")], found, rows, width = found, set(), 0, 0
            elif element.tag == f"{_TABLE}table-row":
                start, rows, columns = rows, rows + int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
                for cell in element:
                    left, columns = columns, columns + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                    kinds = [value for name, value in cell.items() if name.endswith("}value-type")]
                    if kinds:
                        width = max(width, columns)
                        _check_size(path.name, rows, width)
                    if "error" in kinds:
                        found.add((start, left))
                element.clear()
    return errors
