"""Cells as numbers and as names."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .cells import CLASS, Cells
from .headers import conversion, unit_symbol
from .options import option, quoted
from .vocabulary import EMPTY_CELLS, SENTINELS, TEMPERATURE_SENTINELS, Quantity

CRYOGENIC_C = -80  # a log with readings below this may really pass through -99 °C


class CellError(Exception):
    """The cell at ``index`` cannot be read. The reader adds file, row and column."""

    def __init__(self, index: int | np.integer, problem: str) -> None:
        super().__init__(problem)
        self.index = int(index)


def _spelt(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if isinstance(cell, np.ndarray) and not cell.size else str(cell)


def _spelt_without_mark(cell: Any) -> str:
    """A stored number among text, as 415e-1: no choice of decimal mark can change it."""
    if isinstance(cell, float | np.floating | Decimal) and np.isfinite(float(cell)):
        sign, digits, exponent = Decimal(str(cell)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"
    return _spelt(cell)


def as_text(cells: Cells, spell: Callable[[Any], str] = _spelt) -> pa.Array:
    if isinstance(cells, pa.Array) and pa.types.is_string(cells.type):
        return pc.fill_null(cells, "") if cells.null_count else cells
    with suppress(pa.ArrowException, UnicodeError):  # then the cells are spelt one by one
        text = None
        if isinstance(cells, np.ndarray):
            text = pa.array(cells, pa.string()) if cells.dtype == object else None
        elif pa.types.is_large_string(cells.type) or pa.types.is_dictionary(cells.type):
            text = cells.cast(pa.string())
        if isinstance(text, pa.Array):
            return pc.fill_null(text, "")
    try:
        return pa.array([spell(cell) for cell in cells.tolist()], pa.string())
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise CellError(0, f"the column holds neither numbers nor text ({quoted(error)}).") from error


def stored_numbers(cells: Cells) -> np.ndarray | None:
    """The cells as floats, if the file stores them as numbers."""
    if isinstance(cells, np.ndarray):
        numeric = cells.dtype.kind in "fiu" or (cells.dtype == object and set(map(type, cells)) <= {float})
        return cells.astype(float, copy=False) if numeric else None
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type) or pa.types.is_decimal(cells.type):
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return None


def names(cells: Cells, from_file: bool) -> np.ndarray:
    """Text as it stands. The apostrophe that keeps a spreadsheet from running "=1+1" in an exported file is undone."""

    def tidy(cell: Any) -> str:
        text = cell.strip() if isinstance(cell, str) and cell.isascii() else normalize("NFC", _spelt(cell).strip())
        return text[1:].lstrip() if from_file and re.match(r"'\s*[=+\-@]", text) else text

    if isinstance(cells, np.ndarray) and len(cells) < 1000:
        return np.array([tidy(cell) for cell in cells.tolist()], dtype=object)
    coded = as_text(cells).dictionary_encode()
    return np.array([tidy(cell) for cell in coded.dictionary.tolist()], dtype=object)[coded.indices.to_numpy()]


def plain_word(cell: Any) -> str:
    """A label in the form in which it is compared: "Not_Failed" as "not failed", and "1,0" as "1"."""
    word = re.sub(r"[\s_-]+(?=[^\W\d])", " ", normalize("NFC", _spelt(cell)).strip().lower())
    return re.sub(r"(?<=\d)[.,]0+$", "", word)


# A number shows its decimal mark by a mark that cannot separate thousands, or by repeating the other one.
_SHOWS = {
    mark: r"^[^\d.,]*("
    rf"(\d{{4,}}|0\d*|\d+([{other} '’\x{{a0}}\x{{202f}}]\d{{3}})+)?[{mark}]\d+"  # 1234.567, 0.567, 1,234.567
    rf"|\d+[{mark}](\d{{0,2}}|\d{{4,}}|\d{{3}}[eE][-+]?\d+)"  # 1.5, 1.2345, 1.234e5
    rf"|\d{{1,3}}([{other}]\d{{3}}){{2,}}"  # 1,234,567
    r")([eE][-+]?\d+)?[^\d.,]*$"
    for mark, other in ((".", ","), (",", "."))
}
_EITHER = r"^[^\d.,]*[1-9]\d{0,2}[.,]\d{3}[^\d.,]*$"
_NUMBER = {
    mark: re.compile(
        rf"([-+]?)\s?([1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)(?:[{mark}](\d*))?([eE][-+]?\d+)?\s?(\D*)", re.ASCII
    )
    for mark, other in ((".", ","), (",", "."))
}


def _first(text: pa.Array, pattern: str) -> int:
    """The index of the first cell that matches, or -1. It is usually among the first few."""
    for part in (text[:200], text):
        if (index := pc.index(pc.match_substring_regex(part, pattern), True).as_py()) >= 0:
            return int(index)
    return -1


def _holds(text: pa.Array, mark: str) -> bool:
    data = text.buffers()[2]
    return data is not None and mark.encode() in data.to_pybytes()


def shown_mark(cells: Cells) -> str | None:
    """The decimal mark of the first number that shows one."""
    if stored_numbers(cells) is not None:
        return None
    text = as_text(cells, _spelt_without_mark)
    if not _holds(text, ".") and not _holds(text, ","):
        return None
    for part in (text[:200], text):
        if found := [(index, mark) for mark in ".," if (index := _first(part, _SHOWS[mark])) >= 0]:
            return min(found)[1]
    return None


class Numbers:
    """Reads one column, block after block, with one decimal mark. Values stay in the column's unit."""

    def __init__(self, quantity: Quantity, unit: str | None, decimal: str | None, separator: str | None) -> None:
        self.quantity, self.unit, self.decimal, self.separator = quantity, unit, decimal, separator
        self.mark: str | None = None
        self.units_in_cells: set[str] = set()

    def read(self, cells: Cells, marks_beside: Callable[[], set[str | None]]) -> np.ndarray:
        """``marks_beside`` gives the decimal marks that the block's other columns show."""
        if (stored := stored_numbers(cells)) is not None:
            return stored
        text = as_text(cells, _spelt_without_mark)
        self.mark = self.mark or shown_mark(text) or self._settle(text, marks_beside)
        mark = self.mark or "."
        plain = text if mark == "." else pc.replace_substring(pc.replace_substring(text, ".", "_"), ",", ".")
        try:
            values = plain.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            plain = pc.utf8_trim_whitespace(plain)
            simple = pc.match_substring_regex(plain, r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")
            values = np.array(pc.if_else(simple, plain, None).cast(pa.float64()).to_numpy(zero_copy_only=False))
            others = np.flatnonzero(~simple.to_numpy(zero_copy_only=False))
            for index, cell in zip(others, text.take(others).tolist(), strict=True):
                values[index] = self._untidy(int(index), cell, mark)
        grouped = self._counts and self.mark and _first(text, r"\d[.,]\d{3}[.,]\d{3}") >= 0
        if grouped and (broken := np.isfinite(values) & (values != np.round(values))).any():
            index = np.argmax(broken)
            raise CellError(
                index, f"{values[index]:g} is no whole number. A spreadsheet may have misread its thousands."
            )
        return values

    @property
    def _counts(self) -> bool:
        return self.quantity.kind == "cycles" and conversion(self.unit, "cycles")[1] == 1

    def _settle(self, text: pa.Array, marks_beside: Callable[[], set[str | None]]) -> str | None:
        """The decimal mark of a column in which every number with a mark could be read in two ways."""
        if not (_holds(text, ".") or _holds(text, ",")) or (index := _first(text, _EITHER)) < 0:
            return None
        if self.decimal:
            return self.decimal
        cell = text[index].as_py().strip()
        mark, other = (".", ",") if "." in cell else (",", ".")
        if 1000 * conversion(self.unit, self.quantity.kind)[1] >= self.quantity.high:
            return mark  # thousands would be impossible
        beside = marks_beside() - {None}
        if beside == {other}:
            return other
        usual_point = not beside and mark == "." and self.separator in (",", " ", None)
        if not self._counts and (beside == {mark} or usual_point):
            return mark
        raise CellError(
            index,
            f"{quoted(cell)} is ambiguous: its mark could be a decimal mark or separate thousands, and no value of the "
            f"column settles it. Give the decimal mark, as {option('decimal', other, mark)}.",
        )

    def _untidy(self, index: int, cell: str, mark: str) -> float:
        """An empty cell, or a number with thousands apart, typographic signs or its unit beside it."""
        text = normalize("NFKC", re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹¼-¾])", "^", cell)).strip().replace("−", "-")
        if text.lower() in EMPTY_CELLS:
            return np.nan
        text = re.sub(r"(?<=\d)\s?[x×·*]\s?10\^(?=-?\d)", "e", text)
        found = _NUMBER[mark].fullmatch(text) if len(text) < 100 else None
        if found and (found[2] or found[3]):
            value = float(f"{found[1]}{re.sub('[^0-9]', '', found[2])}.{found[3] or 0}{found[4] or ''}")
            if not found[5]:
                return value
            kind = self.quantity.kind
            if unit := unit_symbol(found[5], kind):
                self.units_in_cells.add(found[5])
                (zero, factor), (our_zero, our_factor) = conversion(unit, kind), conversion(self.unit, kind)
                if (zero, factor) == (our_zero, our_factor):
                    return value
                return (value - zero) * factor / our_factor + our_zero
        other = "," if mark == "." else "."
        mixed = f" The column's decimal mark is {mark!r}." if self.mark and other in text else ""
        raise CellError(index, f"{quoted(cell)} is not a number.{mixed} Correct the cell, or empty it.")


def logger_marks(values: np.ndarray, kind: str) -> np.ndarray:
    marks = np.isin(values, SENTINELS)
    if kind == "temperature":
        marks |= np.isin(values, TEMPERATURE_SENTINELS)
        if np.any((values < CRYOGENIC_C) & ~marks):
            marks &= values != -99
    return marks


def in_our_unit(values: np.ndarray, name: str, kind: str, unit: str | None) -> np.ndarray:
    """The values in our unit, without the last digit's noise. A logger's marks stay as they are, to be found."""
    zero, factor = conversion(unit, kind)
    if (zero, factor) == (0, 1):
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        converted = (values - zero) * factor if factor >= 1 else (values - zero) / (1 / factor)
        if zero:
            converted = np.round(converted, 9)
        elif kind == "cycles":
            converted = np.round(converted, 6)
        elif unit == "deg":
            converted = np.where(np.abs(values) < 90, np.tan(converted), np.inf)
    return converted if name == "time_s" else np.where(logger_marks(values, kind), values, converted)


def split_bounds(cells: Cells) -> tuple[Cells, np.ndarray]:
    """Lives without their signs, and for each +1 (">65000" or "65000+"), -1 ("<5000") or 0."""
    if stored_numbers(cells) is not None:
        return cells, np.zeros(len(cells))
    text = as_text(cells, _spelt_without_mark)
    above, below = (
        pc.match_substring_regex(text, sign).to_numpy(zero_copy_only=False)
        for sign in (r"^\s*[>≥]|\+\s*$", r"^\s*[<≤]")
    )
    return pc.replace_substring_regex(text, r"^\s*[<>≥≤]=?\s*|\+\s*$", ""), above.astype(float) - below


def bin_centres(cells: Cells) -> Cells | None:
    """The cells with each class, such as "10-20" or "(10, 20]", replaced by its middle. None if there is no class."""
    if stored_numbers(cells) is not None:
        return None
    values, found = np.array(cells.tolist(), dtype=object), False
    for index, cell in enumerate(values):
        if edges := CLASS.fullmatch(str(cell).strip()):
            low, high = (float(edges[end].replace(",", ".").replace("−", "-")) for end in ("low", "high"))
            values[index], found = (low + high) / 2, True
    return values if found else None


def matching(
    cells: Cells, wanted: list[Any] | dict[str, float], decimal: str | None, separator: str | None
) -> np.ndarray:
    """Where the cells hold one of the values, or a number "from" one end "to" the other."""
    if isinstance(wanted, dict):
        numbers = Numbers(Quantity("number", ()), None, decimal, separator).read(cells, set)
        return (numbers >= wanted.get("from", -np.inf)) & (numbers <= wanted.get("to", np.inf))
    words = [plain_word(value) for value in wanted]
    asked = _numbers_among(words)
    if (stored := stored_numbers(cells)) is not None:
        return np.isin(stored, asked[~np.isnan(asked)])
    which, distinct = pd.factorize(names(cells, False))
    found = [plain_word(cell) for cell in distinct]
    return (np.isin(found, words) | np.isin(_numbers_among(found), asked))[which]


def _numbers_among(words: list[str]) -> np.ndarray:
    """NaN for what is no number, and for a name such as "007"."""
    numeric = [
        word.replace(",", ".") if re.fullmatch(r"[-+]?(0|[1-9]\d*)([.,]\d+)?", word) else "nan" for word in words
    ]
    return np.array([float(word) for word in numeric])
