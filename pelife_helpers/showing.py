"""How a result shows itself, in a cell and in a Report, and how its cautions are ranked."""

import html
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .text import NO_MATH, cell_text, html_table, number

if TYPE_CHECKING:
    import pandas as pd

LEADING_CAUTIONS = 3
_ENTIRELY = "It could change the answer entirely."
_FIGURES = re.compile(r" It could (move|change) the answer .*|\([^()]*\)|[-+]?\d[\d.,e]*")
_SIZE = re.compile(r"It could move the answer by (?:a factor of about ([\d.,e]+)|about (\d+) %)\.$")


def sized(caution: str, factor: float) -> str:
    """A caution that ends by saying how far it could move the answer: by ``factor`` either way, or without bound.

    The size is part of the text, so it travels wherever the caution is stored.
    """
    if math.isnan(factor):
        return caution
    if factor <= 0 or math.isinf(factor):
        return f"{caution} {_ENTIRELY}"
    factor = max(factor, 1 / factor)
    if factor < 1.95:
        return f"{caution} It could move the answer by about {number(max(100 * (factor - 1), 1), 1)} %."
    return f"{caution} It could move the answer by a factor of about {number(factor, 2)}."


def size_of(caution: str) -> float:
    """The factor that ``sized`` wrote, or 1 for a caution that gives none."""
    if caution.endswith(_ENTIRELY):
        return math.inf
    found = _SIZE.search(caution)
    if not found:
        return 1.0
    factor, percent = found.groups()
    return float(factor.replace(",", "")) if factor else 1 + float(percent) / 100


def kind_of(caution: str) -> str:
    """What cautions that differ only in their figures have in common."""
    return _FIGURES.sub("", caution)


def ranked(cautions: Iterable[str]) -> list[str]:
    """Each caution once, those that could move the answer furthest first."""
    return sorted(dict.fromkeys(cautions), key=size_of, reverse=True)


def weightiest(cautions: Iterable[str], kind: Callable[[str], str]) -> list[str]:
    """``ranked``, with only the first caution of each kind."""
    found: dict[str, str] = {}
    for text in ranked(cautions):
        found.setdefault(kind(text), text)
    return list(found.values())


@dataclass(frozen=True)
class Table:
    """A table under its caption. A Report saves it as ``name``.csv. A named index is shown as a column."""

    data: "pd.DataFrame"
    name: str
    caption: str
    digits: int = 4
    simulated: bool | None = None  # None: as the result, or the report's inputs
    rows: int = 40

    def cells(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        data = self.data.reset_index(drop=not any(self.data.index.names))
        return [str(column) for column in data.columns], list(data.itertuples(index=False, name=None))


@dataclass(frozen=True)
class View:
    """What a result has to show, in this order. ``sources`` are the inputs, each with its name, sha256 and kind."""

    text: str = ""
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    cautions: Sequence[str] = ()
    sources: Sequence[dict[str, Any]] = ()

    @property
    def simulated(self) -> bool:
        return any(source.get("kind") == "simulated" for source in self.sources)


@dataclass(frozen=True)
class Piece:
    """One thing shown, for a browser and for a terminal."""

    markup: str
    text: str


class Result:
    """Shows its ``_view`` in a cell, in ``print`` and through ``Report.show``. As a dataclass, give ``repr=False``."""

    def _view(self) -> View:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return "\n".join(piece.markup for piece in _pieces(self._view()))

    def __repr__(self) -> str:
        return "\n".join(piece.text for piece in _pieces(self._view()))


def _pieces(view: View) -> list[Piece]:
    pieces = []
    if view.text:
        pieces.append(sentence(view.text))
    if view.notes:
        pieces.append(listing(view.notes))
    for table in view.tables:
        header, body = table.cells()
        caption = captioned(table.caption, view.simulated if table.simulated is None else table.simulated)
        if len(body) > table.rows:
            caption += f" The first {table.rows} of {len(body):,} rows."
        pieces.append(grid(header, body[: table.rows], caption, table.digits))
    return pieces + [warning(text) for text in ranked(view.cautions)]


def sentence(text: str) -> Piece:
    return Piece(f'<p class="{NO_MATH}">{html.escape(text)}</p>', text)


def listing(texts: Sequence[str]) -> Piece:
    items = "".join(f"<li>{html.escape(text)}</li>" for text in texts)
    return Piece(f'<ul class="{NO_MATH}">{items}</ul>', "\n".join(f"- {text}" for text in texts))


def warning(text: str) -> Piece:
    style = "border-left:4px solid #E69F00;padding-left:0.7em"
    return Piece(f'<p class="{NO_MATH}" style="{style}"><b>Caution.</b> {html.escape(text)}</p>', f"Caution. {text}")


def grid(header: Sequence[str], rows: Sequence[Any], caption: str, digits: int) -> Piece:
    lines = (" | ".join(cell_text(cell, digits) for cell in row) for row in (header, *rows))
    return Piece(html_table(header, rows, caption, digits), "\n".join((caption, *lines)))


def captioned(caption: str, simulated: bool) -> str:
    caption = caption if caption.endswith((".", "?")) else f"{caption}."
    return f"Simulated data. {caption}" if simulated else caption
