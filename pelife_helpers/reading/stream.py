"""A profile or curve, piece by piece. Reading one whole joins the same pieces."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from ..keywords import takes
from .cells import Request
from .columns import ColumnError, check_request, read_from
from .counted import refuse_counted
from .options import UNUSED, Columns, Options, advising, mapping, option, quoted
from .reader import Arrays, Data, Reader, join, take
from .repairs import checked_blocks
from .vocabulary import CURVES, SIGNALS

NEEDED = {"profile": tuple(SIGNALS), "curve": tuple(CURVES), "weather": ("ambient_c",)}


class _Piece(dict[str, np.ndarray]):
    """Has ``attrs`` as a table has, so that a monitor learns what was named and what is in doubt."""

    attrs: dict[str, Any]


class Stream:
    """Iterates over the pieces of a time series, as often as asked. Treat their arrays as read-only.

    ``columns`` are the names in each piece, and ``named`` those that the user chose. ``fraction`` is the progress.
    """

    def __init__(self, data: Data, table: str, columns: Columns, piece_rows: int, given: dict[str, Any]) -> None:
        require(check_number("piece_rows", piece_rows, at_least=1) % 1 == 0, "piece_rows must be a whole number.")
        self._piece_rows = int(piece_rows)
        with advising(table):
            reader = Reader(data, check_request(table, columns, given))
            _check_time(reader)
            reader.need(*NEEDED[table])
            self._reader = reader = _without_faulty_extras(reader)
        # A table that we returned keeps the gaps that its options let pass.
        settled = reader.known_source and "notes" in reader.attrs and not {"gaps", "max_step_s"} & set(given)
        self._find_gaps = table != "curve" and not settled
        self.columns = ["time_s", *(name for name in reader.columns if name not in ("time_s", "date"))]
        self.named, self.headers = reader.named, reader.headers
        self.fraction = 0.0

    @cached_property
    def source(self) -> dict[str, str]:
        """Name, checksum and kind. The checksum is computed on first use."""
        return self._reader.source()

    @property
    def notes(self) -> list[str]:
        """What the reader did: complete once the last piece is out."""
        return self._reader.notes.sentences()

    @property
    def cautions(self) -> list[str]:
        """What the reader had to assume, and could change the answer."""
        return list(dict.fromkeys(self._reader.cautions))

    def cautions_for(self, signal: str) -> list[str]:
        """The cautions without those about the meaning of a signal that does not drive the mission.

        Args:
            signal: the column that does.
        """
        others = tuple(read_from(name) for name in SIGNALS if name != signal)
        return [text for text in self.cautions if not text.startswith(others)]

    def _blocks(self) -> Iterator[Arrays]:
        with advising(self._reader.request.table):
            for block in checked_blocks(self._reader, self._find_gaps):
                yield {name: block[name] for name in self.columns}

    def __iter__(self) -> Iterator[Arrays]:
        """Pieces of at most ``piece_rows`` rows. They end where the file's own blocks do, which saves a copy."""
        self.fraction = 0.0
        for block in self._blocks():
            length, start, end = len(block["time_s"]), self.fraction, self._reader.fraction
            for at in range(0, length, self._piece_rows):
                self.fraction = min(end, start + (end - start) * (at + self._piece_rows) / length)
                rows = take(block, slice(at, at + self._piece_rows))
                piece = _Piece({name: np.ascontiguousarray(values) for name, values in rows.items()})
                piece.attrs = {"named": self.named, "headers": self.headers, "cautions": self.cautions}
                yield piece
        self.fraction = 1.0

    def whole(self) -> pd.DataFrame:
        """All the pieces as one table."""
        table = pd.DataFrame(join(list(self._blocks())))
        table.attrs = self._reader.carried(self.source)
        return table


def _check_time(reader: Reader) -> None:
    time = reader.columns.get("time_s")
    if not time and not reader.named:
        refuse_counted(reader)
    if not reader.options.step_s:
        reader.need("time_s", also=f". If the rows are samples at a fixed step, give it with {option('step_s')}")
    elif time:
        remedy = f"Leave out step_s, or ignore them with {mapping('time_s', None)}."
        raise InputError(f"{reader.name} has times in {quoted(time.header)}. {remedy}")


def _without_faulty_extras(reader: Reader) -> Reader:
    """The reader without those of its ``extras`` that cannot be read or filled in. This costs a pass."""
    if not reader.extras:
        return reader
    try:
        for _ in checked_blocks(reader, find_gaps=False):
            pass
    except ColumnError as error:
        if error.name not in reader.extras:
            raise
        options = reader.options
        units = {name: unit for name, unit in options.units.items() if name != error.name}
        request = Request("profile", reader.request.columns | {error.name: None}, replace(options, units=units))
        reader = _without_faulty_extras(Reader(reader.data, request, reader.sheet))
        reader.doubt(f"{error.name} is left out for this fault in {error}")
    return reader


@takes(Options, without=UNUSED["profile"])
def stream_profile(path: Data, columns: Columns = None, piece_rows: int = 1_000_000, **options: Any) -> Stream:
    """A long profile in pieces, each a dict of our column names to float arrays, with the checks of ``read_profile``.

    Text, Parquet, MDF and TDMS files are read in flat memory. The result also has ``source``, ``notes``, ``cautions``,
    ``columns``, ``named`` and ``fraction``, the progress from 0 to 1.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"temp_c": "Sensor 3"}; None for none.
        piece_rows: the most rows in one piece.
    """
    return Stream(path, "profile", columns, piece_rows, options)
