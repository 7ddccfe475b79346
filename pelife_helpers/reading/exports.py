"""Text files whose makers fix what their columns mean: EPW and PVGIS years, and T3Ster transients."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError, require
from .cells import Block, Request, Sheet, damage
from .options import Notes
from .text import Text
from .values import as_text

EPW_FIELDS = {1: "Year", 2: "Month", 3: "Day", 4: "Hour", 5: "Minute", 7: "Dry bulb [°C]", 14: "GHI [W/m²]"}
EPW_MISSING = {7: r"^\s*99\.90*\s*$", 14: r"^\s*9999(\.0*)?\s*$"}
T3STER_FULL_SCALE = 4095
T3STER_SETTLING = 10  # the amplifier rings for about so many times as long as it was driven past its range


def open_export(path: Path, request: Request) -> Sheet:
    """Any text file."""
    text = Text(path, request)
    lines = text.lines
    if len(lines) > 8 and lines[0].startswith("LOCATION,") and lines[7].startswith("DATA PERIODS"):
        return _epw(text)
    if _is_t3ster(lines) and request.table == "curve" and not request.columns:
        return _t3ster(text, path)
    sheet = text.sheet()
    headers = [header.upper() for header in sheet.headers]
    if "P" in headers and any(re.fullmatch(r"\d{8}:\d{4}", str(cell).strip()) for cell in sheet.first):  # PVGIS
        return replace(sheet, known={"output_w": headers.index("P")})
    return sheet


def _epw(text: Text) -> Sheet:
    width = text.lines[8].count(",") + 1
    sheet = text.fixed(",", 9, [EPW_FIELDS.get(field, f"column {field}") for field in range(1, width + 1)])

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        for block in sheet.blocks(places, notes):
            for at, place in enumerate(places):
                if place + 1 in EPW_MISSING:
                    block.columns[at] = pc.replace_substring_regex(
                        as_text(block.columns[at]), EPW_MISSING[place + 1], ""
                    )
            yield block

    others = [place for place in range(width) if place + 1 not in EPW_FIELDS]
    return replace(sheet, blocks=blocks, parts=others, notes=[*sheet.notes, "Read an EPW weather file."])


def _is_t3ster(lines: list[str]) -> bool:
    """Ten lines of which the last eight hold a number each, then pairs of whole numbers."""
    if len(lines) < 12 or not all(line.startswith("#") for line in lines[:10]):
        return False
    numbers = all(re.fullmatch(r"#\s*[-+]?\d+\.?\d*([eE][-+]?\d+)?\s*", line) for line in lines[2:10])
    return numbers and bool(re.fullmatch(r"\s*\d+\s+\d+\s*", lines[10]))


def _t3ster(text: Text, path: Path) -> Sheet:
    """Microseconds and counts of the sense voltage, which rises as the chip cools."""
    volts_a_count, volts_per_k = (abs(float(text.lines[line - 1][1:])) for line in (7, 8))
    require(volts_a_count > 0 and volts_per_k > 0, f"{path.name} has no sensitivity: its 7th or 8th line is 0.")
    raw = text.fixed(" ", 11, ["time", "counts"])
    with damage(path.name, "a T3Ster transient"):
        parts = [np.column_stack([rows, *columns]) for rows, columns, _ in raw.blocks([0, 1], Notes())]
        rows, microseconds, counts = np.concatenate(parts).astype(np.int64).T
    clipped = microseconds[(counts <= 0) | (counts >= T3STER_FULL_SCALE)]
    start = T3STER_SETTLING * clipped.max(initial=0)
    if start >= microseconds.max() / 1000:
        raise InputError(f"{path.name} is past the range of its channel at {clipped.max():,} µs. Measure it again.")
    keep = (microseconds > start) & np.r_[np.diff(microseconds) != 0, True]
    columns = [microseconds[keep] / 1e6, (counts[-1] - counts[keep]) * volts_a_count / volts_per_k]
    notes = [f"Read a T3Ster transient with {1000 * volts_per_k:g} mV/K. temp_c is the rise over its last sample."]
    if start:
        notes.append(f"Left out the first {start} µs, in which the channel is past its range or recovers from that.")

    def blocks(places: list[int], _: Notes) -> Iterator[Block]:
        yield Block(rows[keep], [columns[place] for place in places], 1.0)

    facts = {}
    if power := _t3ster_power(path):
        facts["power_w"] = power
        notes.append(f"The power file beside it gives {power:.4g} W.")
    return Sheet(path.name, ["time_s", "temp_c"], [0.0, 0.0], blocks, notes, facts=facts)


def _t3ster_power(path: Path) -> float | None:
    for beside in (path.with_suffix(".pwr"), path.with_suffix(".PWR")):
        if beside.is_file() and (
            found := re.search(rb"(?m)^Power=\s*-?(\d+\.?\d*([eE][-+]?\d+)?)", beside.read_bytes())
        ):
            return float(found[1])
    return None
