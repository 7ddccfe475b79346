"""Cells from a text file of any encoding and separator, block by block.

Python's csv module reads the ends of the file and every untidy block. pyarrow reads the blocks that are plain rows.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import charset_normalizer
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import InputError, require
from .cells import HEAD_ROWS, TOTAL, Block, Layout, Request, Row, Sheet, find_layout, is_value, no_table, tidy_block
from .options import CHOICES, MAX_LINE_BYTES, Notes

BLOCK_BYTES = 1 << 21
EDGE_BYTES = 1 << 14  # so much of each end is read row by row, for titles and totals

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Between spaces, a unit in brackets stays with its name and a time with its date.
_WORD = re.compile(r'"([^"]*)"|(\d{1,4}[-./]\d\d?[-./]\d{1,4} \d\d?:\S+(?: [AP]M)?|\S+(?: [\[(][^\s\])]{0,20}[\])])?)')


def open_text(path: Path, request: Request) -> Sheet:
    file, options = path.name, request.options
    with path.open("rb") as stream:
        start = stream.read(2 * MAX_LINE_BYTES)
    encoding, notes = _encoding(file, start, options.encoding)
    head = codecs.getincrementaldecoder(encoding)("replace").decode(start).lstrip("\ufeff").rstrip("\0\x1a")
    require(head.strip(), f"{file} is empty.")
    require(
        "\0" not in head[:4096],
        f"{file} is not a text file, workbook (xlsx), Parquet or MATLAB file. Unpack it, or export it as text.",
    )
    lines = list(islice(io.StringIO(head, newline=""), HEAD_ROWS + (options.header_row or 0)))
    _check_lines(file, lines, 1)
    if len(start) == 2 * MAX_LINE_BYTES:
        lines = lines[:-1]  # it may be cut short
    declared = re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0]) if lines else None
    given = options.separator or (declared and declared[1])
    separator, layout = _separator(file, lines, [given] if given else CHOICES["separator"], request)

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        line, size = 1, max(1, path.stat().st_size)
        for data, done, edge in _chunks(path, encoding):
            columns: list[Any] | None = None
            if not edge and line > layout.first[0] and separator != " ":
                columns = _plain_columns(data, separator, layout, places)
            if columns:
                rows = np.arange(line, line + len(columns[0]))
                line += len(rows)
            else:
                lines = list(io.StringIO(_decode(data, options.encoding, notes), newline=""))
                _check_lines(file, lines, line)
                skip = max(0, layout.first[0] - line)
                split = _split(file, lines[skip:], line + skip, separator, len(layout.headers))
                rows, columns, _ = tidy_block(file, split, layout, places, notes, ragged=separator != " ")
                line += len(lines)
            yield Block(rows, columns, min(1.0, done / size))

    return Sheet(file, layout.headers, layout.first[1], blocks, notes + layout.notes, separator)


def _encoding(file: str, start: bytes, given: str | None) -> tuple[str, list[str]]:
    """The encoding that a file marks, or that the user gives, or else the likeliest one with a note."""
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), given):
        try:
            codecs.getincrementaldecoder(marked)().decode(start)
        except ValueError as error:
            raise InputError(f"{file} is not valid {marked} text. Save it as UTF-8, or give its encoding.") from error
        return marked, []
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be", []
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start, final=len(start) < 2 * MAX_LINE_BYTES)
    except UnicodeDecodeError:
        other_script = re.search(rb"[\x80-\xff]{4}", start) and b"\0" not in start[:4096]
        pages = ["cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
        guess = charset_normalizer.from_bytes(start[:50_000], cp_isolation=pages).best() if other_script else None
        name = guess.encoding if guess else "cp1252"
        return name, [f"The file is not UTF-8, so it was read as {name}. If names look wrong, give encoding."]
    return "utf-8", []


def _decode(data: bytes, given: str | None, notes: Notes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        notes.add(f"Part of the file is not {given or 'UTF-8'}, so that part was read as cp1252.")
        return data.decode("cp1252", "replace")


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
            found += [(separator, layout)] if layout else []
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


def _chunks(path: Path, encoding: str) -> Iterator[tuple[bytes, int, bool]]:
    """Whole lines in UTF-8, the bytes read so far, and whether they are an end of the file."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    size, rest = path.stat().st_size, b""
    with path.open("rb") as stream:
        while (done := stream.tell()) < size:
            edge = done == 0 or size - done <= EDGE_BYTES
            count = EDGE_BYTES if edge else min(BLOCK_BYTES, size - done - EDGE_BYTES)
            stream.seek(done + count)
            count += len(stream.readline(1000))  # a block that ends with a line needs no cutting, which is a copy
            stream.seek(done)
            raw = stream.read(count)
            last = not raw or stream.tell() >= size
            data = rest + (raw if encoding == "utf-8" else decoder.decode(raw, last).encode(errors="replace"))
            data = data.removeprefix(codecs.BOM_UTF8) if done == 0 else data
            if last or ((end := _last_row_end(data)) == 0 and len(data) > 4 * MAX_LINE_BYTES):
                yield data.rstrip(b"\0\x1a\r\n"), size, True
                return
            rest = data[end:]
            if end:
                yield data[:end], stream.tell(), edge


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
    width = max(headed, 0 if quotes else re.split(b"[\r\n]", data[:65536], maxsplit=1)[0].count(separator.encode()) + 1)
    wanted = list(dict.fromkeys(str(place) for place in [0, *places, *range(headed, width)]))
    types = dict.fromkeys(wanted, pa.string())
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(width))), block_size=len(data) + 1, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, quote_char=quotes and '"', ignore_empty_lines=False),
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
    offsets = np.frombuffer(column.buffers()[1], np.int32, len(column) + 1)
    if np.any(offsets[1:] == offsets[:-1]):
        return False
    letters = np.frombuffer(column.buffers()[2], np.uint8, offsets[-1])
    if letters.min() >= ord("+") and letters.max() <= ord("9"):
        return True
    starts = letters[offsets[:-1]]
    return (
        bool(starts.min() >= ord("+") and starts.max() <= ord("9"))
        or pc.all(pc.match_substring_regex(column, r"^ *[-+.\d]")).as_py()
    )
