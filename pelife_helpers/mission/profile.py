"""A whole mission through the monitor: streamed, and by default as one round of many."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..converter.settings import SIGNALS
from ..cycles.compiled import samples
from ..cycles.counting import RESIDUES
from ..errors import check_choice, require
from ..lifetime.model import LifeModel
from ..reading.stream import Stream, stream_profile
from ..stresses import Columns
from .life import MissionLife
from .monitor import Monitor
from .settings import Settings

MEMORY = 40  # after so many of its longest time constants, a network has forgotten its start
_LONG = 2_000_000  # rows after which a progress bar appears


def mission_life(profile: Any, model: LifeModel, residue: str = "repeat", **settings: Any) -> MissionLife:
    """The life that one mission consumes.

    ``profile`` is a table, a file, or ``stream_profile(file, ...)``; CSV and Parquet files are read in flat memory.
    With ``residue="repeat"`` the mission follows itself without a pause: its temperatures are periodic and every swing
    closes. With "half" it runs once, from the coolant's temperature. The settings describe the converter, and
    docs/missions.md lists them.
    """
    check_choice("residue", residue, RESIDUES)
    if not isinstance(profile, Stream):
        profile = stream_profile(pd.DataFrame(profile) if isinstance(profile, Mapping) else profile)
    signal, notes = Settings.of(settings).signal_of(profile.columns), []
    if signal == "output_w" and settings.get("rated_output_w") is None:
        settings["rated_output_w"] = max(float(piece[signal].max()) for piece in profile)
        require(settings["rated_output_w"] > 0, "The plant's output is never above 0. Give rated_output_w.")
        notes.append(f"The highest output in the log, {settings['rated_output_w']:,.0f} W, is taken as full load.")
    monitor = Monitor(model, **settings)
    if residue == "repeat" and signal != "temp_c":
        _feed_periodic(monitor, _pieces(profile), signal)
    else:
        for piece in _pieces(profile):
            monitor.feed(piece)
    life = replace(monitor.result(residue), notes=(*profile.notes, *notes))
    others = [name for name in SIGNALS if name in profile.columns and name != signal]
    if others and not settings.get("signal"):
        what = "the junction's temperature" if signal == "temp_c" else "the load"
        choice = (
            f"{signal} is taken as {what}, and drives the mission. To start from {' or '.join(others)}, set signal."
        )
        return replace(life, cautions=(choice, *life.cautions))
    return life


def _pieces(stream: Stream) -> Iterator[Columns]:
    """The pieces, each read while the one before it is worked on."""
    pieces, rows, bar = iter(stream), 0, None
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, pieces, None)
        while (piece := coming.result()) is not None:
            fraction, rows = stream.fraction, rows + len(piece["time_s"])
            coming = reader.submit(next, pieces, None)
            if rows > _LONG and bar is None:
                bar = tqdm(total=100, desc="Log", bar_format="{l_bar}{bar}| {remaining}", leave=False, file=sys.stderr)
            yield piece
            if bar is not None:
                bar.update(round(100 * fraction) - bar.n)
    if bar is not None:
        bar.close()


def _feed_periodic(monitor: Monitor, pieces: Iterator[Columns], signal: str) -> None:
    """Feed one round of a repeating mission in one pass.

    The head of the mission only warms the network up. It is counted last, as the start of the next round.
    """
    memory_s = MEMORY * max(network.tau_s.max() for row in monitor.converter.matrix.networks for network in row)
    parts: list[Columns] = []
    for piece in pieces:
        parts.append(monitor.checked(piece))
        if parts[-1]["time_s"][-1] >= parts[0]["time_s"][0] + memory_s:
            break
    rows = _joined(parts)
    time = rows["time_s"]
    cut = int(np.searchsorted(time, time[0] + memory_s)) + 1
    if len(time) < 2:
        monitor.feed(rows)
        return
    end = _rows(rows, slice(-2, None))

    def next_round(head: Columns) -> Columns:
        closed = end[signal][-1] == rows[signal][0]  # then the last row is the first of the next round
        step = 0.0 if closed else min(time[1] - time[0], end["time_s"][1] - end["time_s"][0])
        period = end["time_s"][-1] - time[0] + step
        return _rows(head | {"time_s": head["time_s"] + period}, slice(int(closed), None))

    if cut > len(time):  # the whole mission is shorter than the memory
        if end[signal][-1] != rows[signal][0]:
            rows = _joined([rows, next_round(_rows(rows, slice(1)))])
            time, end = rows["time_s"], _rows(rows, slice(-2, None))
        cut = monitor.settle(rows) + 1
    monitor.warm_up(_rows(rows, slice(cut)))
    monitor.feed(_rows(rows, slice(cut, None)))
    for piece in pieces:
        monitor.feed(piece)
        end = _rows(_joined([end, _rows(piece, slice(-2, None))]), slice(-2, None))
    monitor.feed(next_round(_rows(rows, slice(cut))))


def _rows(rows: Columns, part: slice) -> Columns:
    return {name: column[part] for name, column in rows.items()}


def _joined(parts: Iterable[Columns]) -> Columns:
    parts = list(parts)
    return {name: samples(name, np.concatenate([part[name] for part in parts])) for name in parts[0]}
