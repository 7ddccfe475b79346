"""Cells from measurement files, piece by piece: MDF through asammdf and TDMS through npTDMS.

Channels may have times of their own. Of those that are read, the one with the most samples gives the rows, and the
others are interpolated to its times.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import InputError, require
from .cells import Block, Request, Sheet, damage, header_text
from .headers import meanings
from .options import Notes, listed, quoted
from .vocabulary import NO_UNIT, TABLES
from .workbooks import pick

MDF, TDMS = (b"MDF     ", b"UnFinMF "), b"TDSm"
_TDMS_UNUSUAL = 1 << 5 | 1 << 6 | 1 << 7  # a segment's flags for interleaved, big-endian and DAQmx data
BLOCK_SAMPLES = 250_000
LONGEST_STEP = 5  # usual steps; a channel is empty where it has no sample for longer


class Channel(NamedTuple):
    header: str
    group: int
    length: int
    clock: Any  # equal for channels that share their times; None for one that has none
    read: Callable[[int, int], tuple[np.ndarray, np.ndarray]]  # start and count -> seconds and values


def open_measurement(path: Path, request: Request, is_tdms: bool) -> Sheet:
    file, opened = path.name, partial(_channels, path, request, is_tdms)
    with opened() as channels:
        require(channels, f"{file} has no channel with samples.")
        headers = [channel.header for channel in channels]
        timed = "time_s" in TABLES[request.table] and any(channel.clock is not None for channel in channels)
        stamps = [place for place, header in enumerate(headers) if "time_s" in meanings(header, "weather")]
        own_time = request.columns.get("time_s") is not None or request.options.step_s
        timed = timed and not own_time and not (is_tdms and any(headers[place] != "T" for place in stamps))
        first: list[Any] = [0.0] * len(channels)
        for place in stamps if is_tdms else ():
            first[place] = _python_value(channels[place].read(0, 1)[1][0])

    def blocks(places: list[int], notes: Notes) -> Iterator[Block]:
        with opened() as channels:
            wanted = {place: channels[place] for place in places if place < len(channels)}
            for rows, seconds, columns, fraction in _aligned(file, wanted or {0: channels[0]}, notes):
                yield Block(rows, [columns.get(place, seconds) for place in places], fraction)

    if timed:
        return Sheet(file, [*headers, "time_s"], [*first, 0.0], blocks)
    return Sheet(file, headers, first, blocks)


def _python_value(value: Any) -> Any:
    return value.astype("datetime64[us]").item() if isinstance(value, np.datetime64) else value


@contextmanager
def _channels(path: Path, request: Request, is_tdms: bool) -> Iterator[list[Channel]]:
    """The channels of the open file, or of the group that ``sheet`` names."""
    what, package, extra = ("TDMS", "nptdms", "tdms") if is_tdms else ("MDF", "asammdf", "mdf")
    try:
        library = import_module(package)
    except ImportError as error:
        raise InputError(
            f'{path.name} is in the {what} format. Install its reader: pip install "pelife[{extra}]".'
        ) from error
    with damage(path.name, what), ExitStack() as stack:
        stream = stack.enter_context(path.open("rb"))
        if is_tdms:
            groups, channels = _of_tdms(stack.enter_context(library.TdmsFile.open(stream)), path)
        else:  # a path would be mapped into memory whole, but only from a path is an unfinished file mended
            finished = stream.read(8) == MDF[0]
            stream.seek(0)
            groups, channels = _of_mdf(stack.enter_context(library.MDF(stream if finished else path)))
        if request.options.sheet is not None:
            group = pick(path.name, "group", groups, request.options.sheet)
            channels = [channel for channel in channels if channel.group == group]
        yield [channel for channel in channels if channel.length]


def _header(name: str, unit: object) -> str:
    unit = header_text(unit or "")
    return header_text(name if unit.lower() in NO_UNIT else f"{name} [{unit}]")


def _of_mdf(mdf: Any) -> tuple[list[str], list[Channel]]:
    def read(group: int, index: int, start: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        signal = mdf.get(None, group, index, ignore_invalidation_bits=True, record_offset=start, record_count=count)
        values = signal.samples
        if values.dtype.kind == "S":
            values = np.char.decode(values, "utf-8", "replace").astype(object)
        if signal.invalidation_bits is not None and np.any(signal.invalidation_bits):
            values = np.where(np.asarray(signal.invalidation_bits), np.nan, values)
        return signal.timestamps, values

    names, channels = [], []
    for number, group in enumerate(mdf.groups):
        names.append(getattr(group.channel_group, "acq_name", "") or f"group {number + 1}")
        master = mdf.masters_db.get(number)
        in_time = master is not None and getattr(group.channels[master], "sync_type", 1) == 1  # not angle or distance
        for index, channel in enumerate(group.channels):
            if index != master or not in_time:
                header = _header(channel.name, mdf.get_channel_unit(group=number, index=index))
                clock = number if in_time else None
                channels.append(
                    Channel(header, number, group.channel_group.cycles_nr, clock, partial(read, number, index))
                )
    return names, channels


def _of_tdms(tdms: Any, path: Path) -> tuple[list[str], list[Channel]]:
    def read(values_of: Any, clock: Any, start: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        values = values_of(start, count)
        offset, step = clock or (0.0, 1.0)
        return offset + step * np.arange(start, start + len(values)), values

    names, channels = [], []
    origin = None
    for number, group in enumerate(tdms.groups()):
        names.append(group.name)
        for channel in group.channels():
            given, clock = channel.properties, None
            if "wf_increment" in given:
                offset = float(given.get("wf_start_offset", 0.0))
                began = given.get("wf_start_time")
                if isinstance(began, np.datetime64) and began > np.datetime64("1905"):  # 1904 stands for none
                    origin = began if origin is None else origin
                    offset += (began - origin) / np.timedelta64(1, "s")
                clock = (offset, float(given["wf_increment"]))
            header = _header(channel.name, given.get("unit_string"))
            values_of = _in_one_chunk(tdms, channel, path) or channel.read_data
            channels.append(Channel(header, number, len(channel), clock, partial(read, values_of, clock)))
    return names, channels


def _in_one_chunk(tdms: Any, channel: Any, path: Path) -> Callable[[int, int], np.ndarray] | None:
    """What reads a part of a long channel of plain numbers that is stored in one piece, as in a defragmented file.

    npTDMS would load all of it for each part. It tells where the values lie only in private, so this may give up.
    """
    if len(channel) <= BLOCK_SAMPLES:
        return None
    with suppress(AttributeError):
        for segment in tdms._reader._segments:
            position = segment.data_position
            plain = not segment.toc_mask & _TDMS_UNUSUAL and segment.final_chunk_lengths_override is None
            for item in filter(lambda item: item.has_data, segment.ordered_objects):
                if item.path != channel.path:
                    position += item.data_size
                elif plain and item.number_values == len(channel) and channel._scaling is None:
                    kind = channel.dtype
                    return partial(_stored_values, path, kind, position) if kind.kind in "fiu" else None
                else:
                    return None
    return None


def _stored_values(path: Path, kind: np.dtype, position: int, start: int, count: int) -> np.ndarray:
    return np.fromfile(path, kind.newbyteorder("<"), count, offset=position + start * kind.itemsize)


def _aligned(file: str, channels: dict[int, Channel], notes: Notes) -> Iterator[Any]:
    """Blocks of row numbers, seconds, the channels' values by place, and the share that is read."""
    lead = max(channels.values(), key=lambda channel: channel.length)
    others = {}
    for place, channel in channels.items():
        untimed = channel.clock is None or lead.clock is None
        if untimed and channel.length != lead.length:
            raise InputError(
                f"{file}: {listed([lead.header, channel.header])} differ in length ({lead.length:,} and "
                f"{channel.length:,}), and have no times by which to match them."
            )
        if not untimed and (channel.clock, channel.length) != (lead.clock, lead.length):
            others[place] = _Follower(channel)
            notes.add(f"Interpolated {quoted(channel.header)} to the times of {quoted(lead.header)}.")
    for start in range(0, lead.length, BLOCK_SAMPLES):
        count = min(BLOCK_SAMPLES, lead.length - start)
        seconds, leading = lead.read(start, count)
        columns = {}
        for place, channel in channels.items():
            if place in others:
                values = others[place].at(seconds)
            else:
                values = leading if channel is lead else channel.read(start, count)[1]
            whole = values.shape == (count,) and values.dtype.names is None
            require(whole, f"{file}: {quoted(channel.header)} does not hold one value for each sample.")
            columns[place] = pa.array(values) if values.dtype.kind == "M" else values
        yield np.arange(start + 1, start + count + 1), seconds, columns, (start + count) / lead.length


class _Follower:
    """A channel at the times of another, which only move on. It holds the samples around those times, and no more."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.seconds, self.values = channel.read(0, min(BLOCK_SAMPLES, channel.length))
        self.done = len(self.seconds)
        steps = np.diff(self.seconds[:1000])
        self.reach = LONGEST_STEP * np.median(steps) if len(steps) else np.inf

    def at(self, times: np.ndarray) -> np.ndarray:
        while self.seconds[-1] < times[-1] and self.done < self.channel.length:
            keep = max(np.searchsorted(self.seconds, times[0], side="right") - 1, 0)
            count = min(BLOCK_SAMPLES, self.channel.length - self.done)
            seconds, values = self.channel.read(self.done, count)
            self.seconds, self.values = np.r_[self.seconds[keep:], seconds], np.r_[self.values[keep:], values]
            self.done += count
        after = np.searchsorted(self.seconds, times, side="right")
        before = np.maximum(after - 1, 0)
        values = self.values[before]  # a state or a counter holds until its next sample
        if values.dtype.kind == "f":
            values = np.interp(times, self.seconds, self.values)
        nearest = np.minimum(
            np.abs(times - self.seconds[before]), np.abs(self.seconds[np.minimum(after, len(self.seconds) - 1)] - times)
        )
        return np.where(nearest > self.reach, np.nan, values)
