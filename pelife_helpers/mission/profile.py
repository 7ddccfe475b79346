"""A whole mission through the chain: streamed, and by default as one round of many."""

import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..converter.held import Logger
from ..converter.plant import full_load
from ..converter.settings import SIGNALS, USED
from ..converter.speed import SLOW_ROW_S
from ..cycles.compiled import samples
from ..cycles.counting import RESIDUES
from ..errors import InputError, check_choice, require
from ..keywords import takes
from ..lifetime.model import LifeModel
from ..reading.stream import Stream, stream_profile
from ..showing import sized
from ..stresses import Columns
from .cautions import never_cold
from .chain import Chain
from .life import MissionLife
from .monitor import checked_rows
from .road import Road
from .settings import Settings

MEMORY = 40  # after so many of its longest time constants, a network has forgotten its start
_OF_THE_LOSSES = ("dc_voltage_v", "switching_hz", "modulation", "power_factor", "output_hz", "sink_r_k_per_w")
_LONG = 2_000_000  # rows after which a progress bar appears


@takes(Settings)
def mission_life(profile: Any, model: LifeModel, residue: str = "repeat", **settings: Any) -> MissionLife:
    """The life that one mission consumes. For a vehicle that parks and starts cold, see ``yearly_life``.

    Args:
        profile: a table, a file, or ``stream_profile(file, ...)``. CSV and Parquet files are read in flat memory.
        model: a fit, a saved model or a published law.
        residue: "repeat" if the mission follows itself without a pause, so that its temperatures are periodic and every
            swing closes; "half" if it runs once, from the coolant's temperature.
    """
    check_choice("residue", residue, RESIDUES)
    stream = as_stream(profile)
    chain, notes, cautions = chain_for(stream, model, settings)
    road = Road.of(chain.signal, chain.settings)
    logger = logger_of(stream, chain.signal)
    pieces = logger.readings(_pieces(stream, road))
    with ThreadPoolExecutor(1) as thread:
        source = thread.submit(lambda: stream.source)  # a long file's checksum, while the file is at hand
        if residue == "repeat" and chain.signal != "temp_c":
            _feed_periodic(chain, pieces)
        else:
            chain.take(checked_rows(piece, chain) for piece in pieces)
    require(chain.last, "The profile has no rows.")
    life = _on_the_road(chain.life(residue), road)
    return replace(
        life,
        profiles=(source.result(),),
        notes=(*stream.notes, *notes, *logger.notes),
        passed=(*life.passed, *stream.cautions_for(chain.signal), *cautions, *logger.cautions),
        again=partial(mission_life, stream, model=model, residue=residue, **settings),
    )


def as_stream(profile: Any) -> Stream:
    if isinstance(profile, Stream):
        return profile
    if isinstance(profile, Mapping):
        try:
            profile = pd.DataFrame(profile)
        except ValueError as error:
            raise InputError(f"The columns of the profile must be lists of one length ({error}).") from error
    return stream_profile(profile)


def logger_of(pieces: Iterable[Columns], signal: str) -> Logger:
    return Logger.of(pieces) if signal == "speed_m_s" else Logger()


def chain_for(stream: Stream, model: LifeModel, given: Mapping[str, Any]) -> tuple[Chain, list[str], list[str]]:
    """The chain that this profile drives, with the notes and the cautions on how that was chosen."""
    settings = Settings.of(given).for_profile(stream.columns, stream.named, stream.headers)
    notes: list[str] = []
    cautions: list[str] = []
    signal = settings.signal_of(stream.columns, stream.named)
    if signal == "output_w" and settings.rated_output_w is None:
        settings, notes, cautions = full_load(settings, stream)
    if signal == "temp_c" and (unused := [name for name in _OF_THE_LOSSES if name in given]):
        notes.append(f"The junction's temperature is logged, so these settings do nothing: {', '.join(unused)}.")
    if signal == "power_w" and not given.get("loss_chip"):
        if settings.loss_chip:
            notes.append("By its header, the loss is the diode's.")
        elif re.search("(?i)diode|fwd|frd", str(stream.headers.get(signal))) and len(settings.device.chips) > 1:
            text = "The header of the loss may name a diode, and all of it is put into the switch. Give loss_chip."
            cautions.append(sized(text, math.inf))
    if signal != "temp_c" and settings.logged_sink == USED:
        notes.append(
            "The chips stand on the logged sink_c, which is taken as the heat sink right under the module. It does not "
            "follow other settings, so a run with other losses shows only a part of their effect."
        )
    others = [name for name in SIGNALS if name in stream.columns and name != signal]
    if others and not settings.signal:
        what = "the junction's temperature" if signal == "temp_c" else "the load"
        text = f"{signal} is taken as {what}, and drives the mission. To start from {' or '.join(others)}, set signal."
        is_chosen = signal in stream.named and "temp_c" not in others
        (notes if is_chosen else cautions).append(text)
    return Chain(model, settings, signal), notes, cautions


def _on_the_road(life: MissionLife, road: Road) -> MissionLife:
    """A speed makes a vehicle of it even if a logged current or loss drives the mission."""
    if life.signal == "speed_m_s":
        return replace(life, parked_s=road.parked_s)
    if not road.is_vehicle or life.signal == "output_w":
        return life
    if life.damage and not life.settings.column_for("coolant_c", life.signal, life.columns):
        life = replace(life, passed=(*life.passed, *never_cold(life)))
    if life.signal == "temp_c":  # which has whatever cold starts it has
        return life
    return replace(life, distance_m=road.distance_m, parked_s=road.parked_s)


def _pieces(stream: Stream, road: Road) -> Iterator[Columns]:
    """The pieces, each read while the one before it is worked on, and added to the ``road``."""
    pieces, rows, bar = iter(stream), 0, None
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, pieces, None)
        while (piece := coming.result()) is not None:
            fraction, rows = stream.fraction, rows + len(piece["time_s"])
            coming = reader.submit(next, pieces, None)
            if rows > _LONG and bar is None:
                bar = tqdm(total=100, desc="Log", bar_format="{l_bar}{bar}| {remaining}", leave=False, file=sys.stderr)
            road.add(piece)
            yield piece
            if bar is not None:
                bar.update(round(100 * fraction) - bar.n)
    if bar is not None:
        bar.close()


def _feed_periodic(chain: Chain, pieces: Iterator[Columns]) -> None:
    """Feed one round of a repeating mission in one pass.

    The head of the mission only warms the network up. It is counted last, as the start of the next round.
    """

    def feed(rows: Columns) -> None:
        chain.take([checked_rows(rows, chain)])

    signal, memory_s = chain.signal, MEMORY * chain.heating.tau_s.max()
    parts: list[Columns] = []
    for piece in pieces:
        parts.append(checked_rows(piece, chain))
        if parts[-1]["time_s"][-1] >= parts[0]["time_s"][0] + memory_s:
            break
    rows = _joined(parts)
    time = rows["time_s"]
    cut = int(np.searchsorted(time, time[0] + memory_s)) + 1
    if len(time) < 2:
        feed(rows)
        return
    end = _rows(rows, slice(-2, None))

    def checked(piece: Columns) -> Columns:
        nonlocal end
        end = _rows(_joined([end, _rows(piece, slice(-2, None))]), slice(-2, None))
        return checked_rows(piece, chain)

    def next_round(head: Columns) -> Columns:
        closed = end[signal][-1] == rows[signal][0]  # then the last row is the first of the next round
        step = 0.0 if closed else min(time[1] - time[0], end["time_s"][1] - end["time_s"][0])
        period = end["time_s"][-1] - time[0] + step
        if signal == "speed_m_s" and time[1] - time[0] < SLOW_ROW_S:  # the next round is thinned to the same seconds
            period = np.ceil(period - 1e-6)
        return _rows(head | {"time_s": head["time_s"] + period}, slice(int(closed), None))

    if cut > len(time):  # the whole mission is shorter than the memory
        if end[signal][-1] != rows[signal][0]:
            rows = _joined([rows, next_round(_rows(rows, slice(1)))])
            time, end = rows["time_s"], _rows(rows, slice(-2, None))
        chain.heating.settle(rows)
        # Counted from where the switch is coldest, the cycles do not depend on where the log starts
        cut = int(chain.heating.advance(rows).temp_c[0].argmin()) + 2
    chain.warm_up(_rows(rows, slice(cut)))
    feed(_rows(rows, slice(cut, None)))
    chain.take(map(checked, pieces))
    if end[signal][-1] == rows[signal][0]:  # the last row stands for the first, whose operating point then holds
        chain.last = chain.last | {name: float(rows[name][0]) for name in rows if name != "time_s"}
    feed(next_round(_rows(rows, slice(cut))))


def _rows(rows: Columns, part: slice) -> Columns:
    return {name: column[part] for name, column in rows.items()}


def _joined(parts: Iterable[Columns]) -> Columns:
    parts = list(parts)
    return {name: samples(name, np.concatenate([part[name] for part in parts])) for name in parts[0]}
