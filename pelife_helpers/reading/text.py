"""Cells from a text file of any encoding and separator, block by block.

Python's csv module reads the ends of the file and every untidy block. pyarrow reads the blocks that are plain rows.
"""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import charset_normalizer
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import InputError, require
from .cells import (
    HEAD_ROWS,
    TOTAL,
    Block,
    Layout,
    Request,
    Row,
    Score,
    Sheet,
    find_layout,
    is_value,
    no_table,
    tidy_block,
)
from .options import CHOICES, MAX_LINE_BYTES, Notes, option, quoted

BLOCK_BYTES = 1 << 21
EDGE_BYTES = 1 << 14  # so much of each end is read row by row, for titles and totals

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
GZIP = b"\x1f\x8b"
_STRAY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_STRAY_NOTE = "Some bytes of the file are not UTF-8, so those were read as cp1252."
_SYMBOLS = set("°℃℉Δδ△∆µμΩΩ±×（）")  # all that an English table may have beyond ASCII
_PAGES = ["gb18030", "cp932", "cp949", "big5", "cp1253", "cp1251"]
# Between spaces, a unit in brackets stays with its name and a time with its date.
_WORD = re.compile(r'"([^"]*)"|(\d{1,4}[-./]\d\d?[-./]\d{1,4} \d\d?:\S+(?: [AP]M)?|\S+(?: [\[(][^\s\])]{0,20}[\])])?)')


class Text:
    """A text file, perhaps packed by gzip, with its first ``lines``."""

    def __init__(self, path: Path, request: Request) -> None:
        self.path, self.request, file = path, request, path.name
        start, complete = _start(path)
        self.encoding, self.notes = _encoding(file, start, complete, request.options.encoding)
        if self.encoding == "utf-8":
            head = _decode(start, Notes())
        else:
            head = codecs.getincrementaldecoder(self.encoding)("replace").decode(start)
        head = head.lstrip("\ufeff").rstrip("\0\x1a")
        require(head.strip(), f"{file} is empty.")
        require(
            "\0" not in head[:4096],
            f"{file} is not a text file, workbook, Parquet, MATLAB, MDF or TDMS file. Unpack it, or export it as text.",
        )
        lines = list(islice(io.StringIO(head, newline=""), HEAD_ROWS + (request.options.header_row or 0)))
        _check_lines(file, lines, 1)
        self.lines = lines if complete else lines[:-1]  # the last may be cut short

    def sheet(self) -> Sheet:
        declared = re.fullmatch(r'"?sep=([\t;|,])"?\s*', self.lines[0]) if self.lines else None
        given = self.request.options.separator or (declared and declared[1])
        choices = [given] if given else CHOICES["separator"]
        return self._sheet(*_separator(self.path.name, self.lines, choices, self.request))

    def fixed(self, separator: str, first: int, headers: list[str]) -> Sheet:
        """The table of a format that fixes its separator, its first row of data and its columns."""
        row = next(_split(self.path.name, self.lines[first - 1 :], first, separator))
        return self._sheet(separator, Layout(Score(0, True, 0, 0), headers, row, [], []))

    def _sheet(self, separator: str, layout: Layout) -> Sheet:
        file = self.path.name

        def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
            line = 1
            for data, fraction, edge in _chunks(self.path, self.encoding):
                columns: list[Any] | None = None
                if not edge and line > layout.first[0] and separator != " ":
                    columns = _plain_columns(data, separator, layout, places)
                if columns:
                    rows = np.arange(line, line + len(columns[0]))
                    line += len(rows)
                else:
                    lines = list(io.StringIO(_decode(data, notes), newline=""))
                    _check_lines(file, lines, line)
                    skip = max(0, layout.first[0] - line)
                    split = _split(file, lines[skip:], line + skip, separator, len(layout.headers))
                    rows, columns, _ = tidy_block(file, split, layout, places, notes, ragged=separator != " ")
                    line += len(lines)
                yield Block(rows, columns, fraction)

        blame = ""
        if self.notes and not "".join(layout.headers).isascii():
            blame = (
                " The cause may be the encoding, as the file is not UTF-8 throughout. If a header looks garbled, give "
                f"the file's own with {option('encoding')}."
            )
        notes = self.notes + layout.notes
        return Sheet(file, layout.headers, layout.first[1], blocks, notes, separator, above=layout.above, blame=blame)


def _pieces(path: Path, first: int) -> Iterator[tuple[bytes, float]]:
    """The file's bytes, unpacked, with the share of it that is read."""
    size = max(1, path.stat().st_size)
    with path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(GZIP) else raw
        try:
            piece = stream.read(first)
            while piece:
                yield piece, min(1.0, raw.tell() / size)
                piece = stream.read(BLOCK_BYTES)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path.name} is a damaged gzip file: {quoted(error)}. Pack it again.") from error


def _start(path: Path) -> tuple[bytes, bool]:
    """The first bytes, and whether they are the whole file."""
    start, _ = next(_pieces(path, 2 * MAX_LINE_BYTES), (b"", 1.0))
    return start, len(start) < 2 * MAX_LINE_BYTES


def _encoding(file: str, start: bytes, complete: bool, given: str | None) -> tuple[str, list[str]]:
    """The encoding that a file marks, or that the user gives, or else the likeliest one with a note."""
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    stated = marked or given
    if stated and marked != "utf-8":
        try:
            codecs.getincrementaldecoder(stated)().decode(start)
        except ValueError as error:
            raise InputError(f"{file} is not valid in the encoding {stated}. Save it as UTF-8.") from error
        return stated, []
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be", []
    letters = set(codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(start, complete))
    stray = sum(ord(letter) in _STRAY for letter in letters)
    if not stray:
        return "utf-8", []
    if marked or sum(not letter.isascii() for letter in letters) >= 2 * stray:
        return "utf-8", [_STRAY_NOTE]
    name = _code_page(start[:50_000])
    return name, [f"The file is not UTF-8, so it was read as {name}, which the option encoding overrides."]


def _code_page(start: bytes) -> str:
    """The one in which the file holds only ASCII and the symbols of units, or else the one that its script suggests."""
    for page in ["cp1252", *_PAGES]:
        with suppress(UnicodeDecodeError):
            text = codecs.getincrementaldecoder(page)().decode(start)
            if all(letter.isascii() or letter in _SYMBOLS for letter in set(text)) and not re.search(
                "Δ[a-su-z]{3}", text
            ):
                return page
    other_script = re.search(rb"[\x80-\xff]{4}", start) and b"\0" not in start[:4096]
    guess = charset_normalizer.from_bytes(start, cp_isolation=_PAGES).best() if other_script else None
    return guess.encoding if guess else "cp1252"


def _decode(data: bytes, notes: Notes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        notes.add(_STRAY_NOTE)
        return data.decode(errors="surrogateescape").translate(_STRAY)


def _check_lines(file: str, lines: list[str], first: int) -> None:
    if max(map(len, lines), default=0) > MAX_LINE_BYTES:
        row = first + next(i for i, line in enumerate(lines) if len(line) > MAX_LINE_BYTES)
        raise InputError(f"{file}, row {row} is longer than {MAX_LINE_BYTES:,} characters. A table has a row a line.")


def _separator(file: str, lines: list[str], choices: list[str], request: Request) -> tuple[str, Layout]:
    """The separator under which the first lines look most like a table. Spaces count only where no other does."""
    found: list[tuple[str, Layout]] = []
    text, failure = "".join(lines), None
    for separator in choices:
        if separator == " " and any(layout.score.spans and len(layout.headers) > 1 for _, layout in found):
            break
        if separator in text or separator in (";", choices[-1]):  # a single column has none
            try:
                layout = find_layout(file, list(_split(file, lines, 1, separator)), request)
            except InputError as error:
                failure = failure or error
                continue
            if layout:
                found.append((separator, layout))
    if failure and not any(layout.score.spans and len(layout.headers) > 1 for _, layout in found):
        raise failure
    if not found:
        raise no_table(file, request)
    return max(found, key=lambda pair: pair[1].score)


def _split(file: str, lines: list[str], first: int, separator: str, width: int = 0) -> Iterator[Row]:
    """Lines as rows of cells. With the table's ``width``, a quote that swallows rows is refused."""
    if separator == " ":
        yield from enumerate(map(_words, lines), first)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if width and reader.line_num > done + 1:
                swallowed = any(line.count(separator) >= width - 1 for cell in cells for line in cell.splitlines()[1:])
                require(
                    not swallowed, f'{file}, row {first + done} opens a quote (") that it does not close. Remove it.'
                )
            yield first + done, cells
            done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{file}, row {first + done} has a cell that is too long, or an open quote: {error}."
        ) from error


def _words(line: str) -> list[str]:
    if not re.search(r"[^-+.,\deE\s]", line):
        return line.split()
    words = [inside or word for inside, word in _WORD.findall(line)]
    if any(map(is_value, words)):
        return words
    line = line.strip().lstrip("#%").strip()
    aligned = re.split(r"\s{2,}|\t", line)  # names with a space in them stand further apart
    return aligned if len(aligned) > 1 and '"' not in line else [inside or word for inside, word in _WORD.findall(line)]


def _chunks(path: Path, encoding: str) -> Iterator[tuple[bytes, float, bool]]:
    """Whole lines in UTF-8, the share of the file that is read, and whether they are an end of the file."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    held, at_start = b"", True
    for piece, fraction in _pieces(path, 2 * EDGE_BYTES):
        if encoding != "utf-8":
            piece = decoder.decode(piece).encode(errors="replace")
        held += piece if held or not at_start else piece.removeprefix(codecs.BOM_UTF8)
        if end := _last_row_end(held[:-EDGE_BYTES]):
            yield held[:end], fraction, at_start
            held, at_start = held[end:], False
        elif len(held) > 4 * MAX_LINE_BYTES:
            break  # the line is refused as too long
    yield held.rstrip(b"\0\x1a\r\n"), 1.0, True


def _last_row_end(data: bytes) -> int:
    """The place after the last line end, or after an earlier one if that lies inside a quoted cell."""
    last = end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(50):
        if quotes % 2 == 0:
            return end
        earlier = data.rfind(b"\n", 0, max(end - 1, 0)) + 1
        quotes, end = quotes - data.count(b'"', earlier, end), earlier
    return last


def _plain_columns(data: bytes, separator: str, layout: Layout, places: list[int]) -> list[pa.Array] | None:
    """The columns as text, or None if any row of the block needs a closer look."""
    quotes, headed = b'"' in data, len(layout.headers)
    first_row = re.split(b"[\r\n]", data[:65536], maxsplit=1)[0]
    width = headed if quotes else max(headed, first_row.count(separator.encode()) + 1)
    wanted = list(dict.fromkeys(str(place) for place in [0, *places, *range(headed, width)]))
    types = dict.fromkeys(wanted, pa.string())
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(width))), block_size=len(data) + 1, use_threads=False
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char='"' if quotes else False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=wanted, check_utf8=not data.isascii()),
        )
    except pa.ArrowException:
        return None
    columns = {int(name): table[name].chunk(0) for name in wanted}
    surplus = any(pc.max(pc.binary_length(columns[place])).as_py() for place in range(headed, width))
    if surplus or (quotes and (len(table) != data.count(b"\n") or b' "' in data)):
        return None
    # A total, comment or repeated header starts with a word. Where the rows do so too, their values must not.
    if not _all_start_as_numbers(columns[0]):
        leads = pc.utf8_trim_whitespace(columns[0].unique())
        totals = pc.any(pc.match_substring_regex(leads, f"^({TOTAL})$", ignore_case=True)).as_py()
        if totals or not any(_all_start_as_numbers(columns[place]) for place in places if place):
            return None
    return [columns[place] for place in places]


def _all_start_as_numbers(column: pa.Array) -> bool:
    starts = pc.binary_slice(pc.ascii_ltrim(column, " ").cast(pa.binary()), 0, 1).unique()
    return all(start and start in b"+-.0123456789" for start in starts.tolist())
