"""Numbers and users' text as they appear in tables, HTML, Markdown and CSV."""

import csv
import html
import io
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from typing import Any

NOT_AVAILABLE = "not available"
NO_MATH = "mathjax_ignore tex2jax_ignore"  # the classes that keep JupyterLab from typesetting $...$


def number(value: float, digits: int = 3) -> str:
    """A number as the reports write it: 22,100 or 0.0412 or 5.23e15.

    Args:
        value: the number. NaN is "not available", and infinity "unlimited".
        digits: how many are significant.
    """
    if math.isnan(value):
        return NOT_AVAILABLE
    if math.isinf(value):
        return "unlimited" if value > 0 else "-unlimited"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if value == 0 or -3 <= int(exponent) < 7:
        fixed = f"{float(f'{mantissa}e{exponent}') + 0:,.{max(digits - 1 - int(exponent), 0)}f}"
        return fixed.rstrip("0").rstrip(".") if "." in fixed else fixed
    return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"


def cell_text(value: Any, digits: int = 4) -> str:
    if value is None or type(value).__name__ == "NAType":
        return NOT_AVAILABLE
    if type(value).__name__ in ("bool", "bool_"):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    return number(float(value), digits) if isinstance(value, numbers.Real) else str(value)


def html_table(header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = "", digits: int = 4) -> str:
    """An escaped table. Columns of text are set left, and columns of numbers right."""
    rows = list(rows)
    styles = [_column_style([row[index] for row in rows]) for index in range(len(header))]

    def line(tag: str, cells: Sequence[Any]) -> str:
        texts = (html.escape(cell_text(cell, digits)) for cell in cells)
        texts = (text.replace("_", "_<wbr>") if tag == "th" else text for text in texts)  # lets a wide table fit
        parts = (f'<{tag} style="{style}">{text}</{tag}>' for style, text in zip(styles, texts, strict=True))
        return f"<tr>{''.join(parts)}</tr>\n"

    title = f'<caption style="caption-side:top;text-align:left">{html.escape(caption)}</caption>' if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f'<div class="table {NO_MATH}"><table>{title}\n<thead>{line("th", header)}</thead>{body}</table></div>'


def _column_style(cells: Sequence[Any]) -> str:
    lengths = [len(cell) for cell in cells if isinstance(cell, str)]
    if not lengths:
        return "text-align:right"
    return "text-align:left;min-width:15em" if max(lengths) > 150 else "text-align:left"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> str:
    def line(cells: Sequence[Any]) -> str:
        texts = (" ".join(cell_text(cell, digits).split()) for cell in cells)
        return "| " + " | ".join(re.sub(r"([\\`*\[\]<>|$&~]|\b_|_\b)", r"\\\1", text) for text in texts) + " |\n"

    return line(header) + line(["---"] * len(header)) + "".join(map(line, rows))


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def csv_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table at full precision. A missing value is an empty cell."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow("" if type(cell).__name__ == "NAType" or cell != cell else csv_cell(cell) for cell in row)
    return stream.getvalue()
