"""A file as headers over blocks of cells, and how to find that table among titles, units and totals."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from typing import Any, NamedTuple, TypeAlias
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from ..errors import InputError, require
from .headers import LONGEST_NAME, is_unit, meanings, measured, same_header
from .options import MAX_COLUMNS, Notes, Options, option, quoted
from .vocabulary import DEVICE_LABEL, ERROR_CELLS, NO_UNIT

HEAD_ROWS = 300  # the header is sought in so many rows
Cells: TypeAlias = np.ndarray | pa.Array  # one column of a block
Row = tuple[int, Sequence[Any]]  # its number as the user sees it, and its cells

# A number, date or time in any spelling, perhaps with a short unit; or what a spreadsheet leaves in its place.
_VALUE = re.compile(
    r"(?!1/[a-z]+$)[<>≥≤~]?=?\s?[-+−(]?[.,]?\d[\d.,:/'’\s]{0,40}([eE][-+]?\d+)?[-+)]?\s?[^\d\s;|,]{0,7}"
    r"|(\w{3,9},? )?\d{1,4}[-./ ]+(\d\d?|[^\W\d]{3,9})[-./ ]+\d{1,4}([T ,_]+\d[^;|\t]{0,40})?"
    r"|[^\W\d]{3,9}\.? \d\d?,? \d{4}[^;|\t]{0,40}|\d{8}T\d{6}\S{0,16}|(?i:-?nan)"
    rf"|(?i:{'|'.join(map(re.escape, sorted(ERROR_CELLS)))})"
)
# A class of a histogram: 10-20, 10...20 K, 10 to 20, (10, 20]
_EDGE = r"[-−]?\d{1,9}(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?"
CLASS = re.compile(
    rf"(?P<open>[\[(])?(?P<low>{_EDGE})\s*(?(open)[,;]|(?:[-–…]|\.\.\.?|to|bis))\s*"
    rf"(?P<high>{_EDGE})(?(open)[\])])\s?(?:K|°C)?"
)
TOTAL = "(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median):?"
_TOTAL = re.compile(TOTAL, re.IGNORECASE)
_STATISTIC = re.compile(r"(?i)((min|max)(imum)?|std|std?\.? ?dev\.?):?")  # or the name of a group


class Block(NamedTuple):
    rows: np.ndarray
    columns: list[Cells]
    fraction: float  # of the file, read so far


@dataclass
class Sheet:
    """A table of any format. ``blocks(places, notes)`` reads the columns at those places, as often as it is called."""

    name: str
    headers: list[str]
    first: Sequence[Any]  # the first row of data
    blocks: Callable[[list[int], Notes], Iterator[Block]]
    notes: Sequence[str] = ()
    separator: str | None = None  # of a text file
    cautions: Sequence[str] = ()
    known: Mapping[str, int] = field(default_factory=dict)  # the places of our columns, where the format fixes them
    parts: Sequence[int] = ()  # the places of columns that were joined into another
    above: Sequence[str] = ()  # the cells over the headers, which may name a matrix's top, a period or conditions
    blame: str = ""  # what may be the real cause if a column is missing
    facts: Mapping[str, Any] = field(default_factory=dict)  # what the file says beside its table, for ``attrs``

    def cell(self, place: int) -> Any:
        return self.first[place] if place < len(self.first) else ""


def with_column(sheet: Sheet, header: str, parts: list[int], join: Callable[[list[Cells]], Cells], note: str) -> Sheet:
    """The sheet with a further column, which ``join`` makes of the cells at the places ``parts``."""
    new = len(sheet.headers)

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        plain = [place for place in places if place != new]
        for rows, columns, fraction in sheet.blocks([*plain, *parts], notes):
            cells = dict(zip(plain, columns, strict=False))
            if new in places:
                cells[new] = join(columns[len(plain) :])
            yield Block(rows, [cells[place] for place in places], fraction)

    return replace(
        sheet,
        headers=[*sheet.headers, header],
        blocks=blocks,
        notes=[*sheet.notes, note],
        parts=[*sheet.parts, *parts] if len(parts) > 1 else sheet.parts,
    )


@dataclass(frozen=True)
class Request:
    """What is to be read from a file."""

    table: str
    columns: dict[str, Any]
    options: Options

    def recognised(self, cells: Iterable[Any]) -> int:
        """How many of the cells are headers that we know, or that the user named."""
        texts = [header_text(cell) for cell in cells if filled(cell) and not is_value(cell)]
        named: set[int] = set()
        for header in self.columns.values():
            if isinstance(header, str):
                named.update(same_header(header, texts))
        return sum(place in named or bool(meanings(text, self.table)) for place, text in enumerate(texts))


@contextmanager
def damage(file: str, what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message. A panic in Rust is no Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(f"{file} cannot be read as {what}: {quoted(error)}. Save or export it again.") from error


def filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def is_value(cell: Any) -> bool:
    return bool(_VALUE.fullmatch(cell.strip())) if isinstance(cell, str) else cell is not None


def is_value_or_class(cell: Any) -> bool:
    return is_value(cell) or bool(CLASS.fullmatch(str(cell).strip()))


def header_text(cell: Any) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return " ".join(normalize("NFC", text).replace("\ufeff", "").split())


def name_columns(file: str, cells: Iterable[Any]) -> list[str]:
    headers = [header_text(cell) or f"column {place}" for place, cell in enumerate(cells, 1)]
    check_width(file, len(headers))
    return headers


def check_width(file: str, width: int) -> None:
    require(width <= MAX_COLUMNS, f"{file} has more than {MAX_COLUMNS:,} columns. Save a copy with those you need.")


def _width(cells: Sequence[Any]) -> int:
    return next((place for place in range(len(cells), 0, -1) if filled(cells[place - 1])), 0)


class Score(NamedTuple):
    """How much a row looks like a header. It also ranks the separators of a text file and the sheets of a workbook."""

    convincing: int  # known names, if more than one: a line such as "Device: X" has one too
    spans: bool  # whether it is about as wide as the rows below
    known: int
    values: int  # in the rows below


class Layout(NamedTuple):
    """Where the table starts in a file's first rows."""

    score: Score
    headers: list[str]
    first: Row
    heading: list[list[str]]  # the rows that make the headers, which a logger may repeat further down
    notes: list[str]
    above: Sequence[str] = ()


def find_layout(file: str, head: list[Row], request: Request) -> Layout | None:
    """The header is the row of text above rows of values that holds the most known names, and spans those rows."""
    rows = [row for row in head if any(map(filled, row[1]))]
    check_width(file, max((len(cells) for _, cells in rows), default=0))
    numeric = is_value_or_class if request.table == "collective" else is_value
    counts = [sum(map(numeric, cells[:100])) for _, cells in rows]
    texts = [n == 0 or (n < 3 and request.recognised(rows[i][1][:100]) > n + 1) for i, n in enumerate(counts)]
    if (numbered := _numbered_header(rows, counts, request)) is not None:
        texts[numbered] = True

    def score(at: int | None, start: int) -> Score:
        values = sum(counts[i] for i in takewhile(lambda i: not texts[i], range(start, min(start + 20, len(rows)))))
        if at is None:
            return Score(0, False, 0, values)
        known = request.recognised(rows[at][1])
        if at == numbered:
            known += 1
        return Score(known if known > 1 else 0, _spans(rows[at][1], rows[start][1]), known, values)

    if (wanted := request.options.header_row) is not None:
        start = next((i for i, (number, _) in enumerate(rows) if number > wanted and not texts[i]), None)
        at = next((i for i, (number, _) in enumerate(rows) if number == wanted), None)
        if start is None or (wanted and at is None):
            return None
        return _layout(file, rows, at, start, score(at, start), request)
    starts = [i for i, text in enumerate(texts) if not text and (i == 0 or texts[i - 1])]
    tables: dict[tuple[Any, ...], tuple[Score, int, int]] = {}  # by header, so that a repeated one counts once
    for start in starts:
        above = list(takewhile(texts.__getitem__, range(start - 1, max(start - 5, -1), -1)))
        # Units below names are no header, though "s" and "°C" alone would be.
        above = [i for i in above if not (i - 1 in above and _are_units_of(rows[i][1], rows[i - 1][1]))]
        scored = [(found, at, start) for at in above if (found := score(at, start)).convincing or found.spans]
        if best := max(scored, default=None):
            tables.setdefault(tuple(rows[best[1]][1]), best)
    if len(sure := [rows[at][0] for found, at, _ in tables.values() if found.convincing and found.spans]) > 1:
        raise InputError(
            f"{file} has different headers in row {sure[0]} and row {sure[1]}. Keep one table a file or sheet. To "
            f"read only the last, give {option('header_row', sure[-1])}."
        )
    if tables:
        found, at, start = max(tables.values(), key=lambda table: table[0])
        return _layout(file, rows, at, start, found, request)
    return _layout(file, rows, None, starts[0], score(None, starts[0]), request) if starts else None


def _numbered_header(rows: list[Row], counts: list[int], request: Request) -> int | None:
    """The row that heads numbered channels or a matrix: a name or nothing, then numbers that rise or fall."""
    if request.table not in ("ageing", "collective", "points"):
        return None
    for at, ((_, cells), (_, below)) in enumerate(pairwise(rows)):
        if counts[at] < 2 or counts[at] <= max(counts[:at], default=0):
            continue
        side = next(place for place, cell in enumerate(below) if filled(cell))
        if request.table != "ageing" and side + 1 < len(below) and request.recognised([below[side]]):
            side += 1  # the side's name stands left of its numbers
        over_values = side < len(cells) and not is_value_or_class(cells[side]) and is_value_or_class(below[side])
        labels = [header_text(cell).replace(",", ".") for cell in cells if is_value_or_class(cell)]
        numbers = [re.search(r"-?\d*\.?\d+", label) for label in labels]
        steps = np.diff([float(number[0]) if number else np.nan for number in numbers])
        named = request.table != "ageing" or request.recognised(cells)
        under_names = at and not counts[at - 1] and request.recognised(rows[at - 1][1]) > 1
        if over_values and named and not under_names and ((steps > 0).all() or (steps < 0).all()):
            return at
    return None


def _are_units_of(cells: Sequence[Any], above: Sequence[Any]) -> bool:
    return all(_units(cells)) and sum(map(filled, above)) >= max(2, sum(map(filled, cells)))


def _spans(header: Sequence[Any], data: Sequence[Any]) -> bool:
    return 2 * sum(map(filled, header)) > sum(map(filled, data)) or (len(header) > 1 and _width(header) >= _width(data))


def _units(cells: Sequence[Any]) -> list[bool]:
    """For each cell that says anything, whether it is a unit."""
    texts = [text for cell in cells if (text := header_text(cell)).lower() not in NO_UNIT]
    return [is_unit(text) or text[0] + text[-1] in ("[]", "()") for text in texts]


def _layout(file: str, rows: list[Row], at: int | None, start: int, score: Score, request: Request) -> Layout:
    """The headers, from row ``at`` and the rows beside it that hold units or the other half of a name."""
    top = start if at is None else at
    width = max(len(rows[top][1]), _width(rows[start][1]) if at is None else 0)
    heading = [[header_text(cell) for cell in cells] + [""] * (width - len(cells)) for _, cells in rows[top:start]]
    names = list(heading[0]) if heading else [""] * width
    notes = [f"Skipped what stands above row {rows[top][0]}, where the table starts."] if top else []
    if at and not any(map(is_value, rows[at - 1][1])) and sum(map(filled, rows[at - 1][1])) > 1:
        names = _joined([header_text(cell) for cell in rows[at - 1][1]] + [""] * width, names, names, request.table)
    has_units = False
    for (number, _), cells in zip(rows[top + 1 : start], heading[1:], strict=True):
        joined = _joined(heading[0], cells, names, request.table)
        if not has_units and any(_units(cells)) and "max" not in map(str.lower, cells):  # "min" is also a unit
            names = [_with_unit(name, cell.strip("[]()")) for name, cell in zip(names, cells, strict=False)]
            has_units = True
            notes.append(f"Took row {number} as the units.")
        else:
            notes.append(f"Took row {number} as part of the header." if joined != names else f"Skipped row {number}.")
            names = joined
    above = [header_text(cell)[:LONGEST_NAME] for _, cells in rows[:top] for cell in cells if filled(cell)]
    return Layout(score, name_columns(file, (name.strip() for name in names)), rows[start], heading, notes, above)


def _with_unit(name: str, unit: str) -> str:
    if unit.lower() in NO_UNIT or name.endswith((f"[{unit}]", f"({unit})")):
        return name
    return f"{name} [{unit}]"


def _joined(upper: list[str], lower: list[str], names: list[str], table: str) -> list[str]:
    """Headers in two rows, such as "Tj" over "min" and "max": joined where that gives a name that we know."""
    joined, over = [], ""
    for name, above, below in zip(names, upper, lower, strict=False):
        over = above or over
        both = f"{over} {below}" if below else above
        known = meanings(both, table) and not meanings(below, table)
        pairs = [(over, below), (below, over)] if table == "ageing" else []
        of_a_device = any(DEVICE_LABEL.fullmatch(one) and measured(other) for one, other in pairs)
        joined.append(both if known or of_a_device else name or below)
    return joined


def tidy_block(
    file: str, rows: Iterable[Row], layout: Layout, places: list[int], notes: Notes, ragged: bool = True
) -> Block:
    """The cells at the places, without the rows that hold no data. Unless ``ragged``, a row must be complete."""
    width = len(layout.headers)
    numbers, kept, after_gap = [], [], False
    for number, cells in rows:
        lead = next((cell for cell in cells if filled(cell)), None)
        if lead is None and width == 1:  # skipping it would shift every later sample in time
            cells = [""]
        elif lead is None:
            after_gap = True
            continue
        wordy = isinstance(lead, str) and not lead[0].isdigit()
        if wordy and (why := _not_data(cells, str(lead).strip(), layout, after_gap, ragged)):
            notes.tally(f"Skipped {why}", [number])
            after_gap = True
            continue
        if len(cells) != width:
            if _width(cells) > width or (not ragged and len(cells) < width):
                raise InputError(
                    f"{file}, row {number} has {_width(cells)} cells, and the header has {width}: "
                    f"{quoted(' | '.join(map(str, cells)))}. Mend the row: a decimal comma between commas needs quotes."
                )
            if len(cells) <= max(places):
                notes.tally("Took the cells missing at the end of a row as empty", [number])
            cells = [*cells, *[""] * (width - len(cells))]
        numbers.append(number)
        kept.append(cells)
        after_gap = False
    columns = [np.fromiter((cells[place] for cells in kept), object, len(kept)) for place in places]
    return Block(np.array(numbers, dtype=np.int64), list(columns), 1.0)


def _not_data(cells: Sequence[Any], lead: str, layout: Layout, after_gap: bool, ragged: bool) -> str | None:
    if _TOTAL.fullmatch(lead) or (after_gap and _STATISTIC.fullmatch(lead)):
        return f"the summary {quoted(lead)}"
    if after_gap and len(lead.split()) > 2 and len(cells) < len(layout.headers) / 2:
        return "a legend"
    if any(map(is_value, cells)):
        return "comments" if not ragged and lead[0] in "#%" and not is_value(lead) else None
    texts = [header_text(cell) for cell in cells[: _width(cells)]]
    if any(texts == row[: _width(row)] for row in layout.heading):
        return "a repeated header"
    lone = sum(map(filled, cells)) == 1 and len(layout.headers) > 1
    if after_gap and re.match(r"[^:]{1,20}: \S", lead):  # as in "WD: direction (0 = north, 90 = east)"
        return "a legend"
    return "text without values" if lone or not ragged or lead.startswith(("# ", "```", "//")) else None


def no_table(file: str, request: Request) -> InputError:
    if request.options.header_row:
        return InputError(
            f"{file} has no header in row {request.options.header_row} with values below it. Check header_row."
        )
    return InputError(f"{file} has no rows of data: its first {HEAD_ROWS} rows hold no header with numbers below it.")
