"""A profile or curve, piece by piece. Reading one whole joins the same pieces."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from .cells import Request
from .headers import check_columns
from .options import Columns, check_options, mapping, option, quoted
from .reader import Arrays, Data, Reader, take
from .repairs import checked_blocks
from .vocabulary import CURVES, SIGNALS


class Stream:
    """Iterates over the pieces of a time series, as often as asked. Treat their arrays as read-only."""

    def __init__(self, data: Data, table: str, columns: Columns, piece_rows: int, given: dict[str, Any]) -> None:
        options = check_options(given, without=["gaps", "max_step_s"] if table == "curve" else [])
        require(check_number("piece_rows", piece_rows, at_least=1) % 1 == 0, "piece_rows must be a whole number.")
        self._piece_rows = int(piece_rows)
        self._reader = reader = Reader(data, Request(table, check_columns(columns, options.units, table), options))
        if not options.step_s:
            reader.need("time_s", also=f", or give the time between rows as {option('step_s', 1)}")
        elif time := reader.columns.get("time_s"):
            remedy = f"Leave out step_s, or give {mapping('time_s', None)}."
            raise InputError(f"{reader.name} has times in {quoted(time.header)}. {remedy}")
        reader.need(*(SIGNALS if table == "profile" else CURVES))
        # A table that we returned keeps the gaps that its options let pass.
        settled = reader.known_source and "notes" in reader.attrs and not {"gaps", "max_step_s"} & set(given)
        self._find_gaps = table == "profile" and not settled
        self.columns = ["time_s", *(name for name in reader.columns if name not in ("time_s", "date"))]
        self.fraction = 0.0

    @cached_property
    def source(self) -> dict[str, str]:
        """Name, checksum and kind. The checksum is computed on first use."""
        return self._reader.source()

    @property
    def notes(self) -> list[str]:
        """What the reader did: complete once the last piece is out."""
        return self._reader.notes.sentences()

    def _blocks(self) -> Iterator[Arrays]:
        for block in checked_blocks(self._reader, self._find_gaps):
            yield {name: block[name] for name in self.columns}

    def __iter__(self) -> Iterator[Arrays]:
        """Pieces of at most ``piece_rows`` rows. They end where the file's own blocks do, which saves a copy."""
        self.fraction = 0.0
        for block in self._blocks():
            length, start, end = len(block["time_s"]), self.fraction, self._reader.fraction
            for at in range(0, length, self._piece_rows):
                self.fraction = min(end, start + (end - start) * (at + self._piece_rows) / length)
                piece = take(block, slice(at, at + self._piece_rows))
                yield {name: np.ascontiguousarray(values) for name, values in piece.items()}
        self.fraction = 1.0

    def whole(self) -> pd.DataFrame:
        with ThreadPoolExecutor(1) as thread:
            source = thread.submit(self._reader.source)
            values, length = np.empty((len(self.columns), 0)), 0
            for block in self._blocks():  # copied as they come, into room that is sized by the share read so far
                end = length + len(block["time_s"])
                if end > values.shape[1]:
                    share = self._reader.fraction
                    room = end if share == 1 else int(end * min(1.2 / share, 100))
                    values, earlier = np.empty((len(self.columns), room)), values[:, :length]
                    values[:, :length] = earlier
                for line, name in zip(values, self.columns, strict=True):
                    line[length:end] = block[name]
                length = end
        table = pd.DataFrame(values[:, :length].T, columns=self.columns, copy=False)
        table.attrs = {"source": source.result(), "notes": self.notes}
        return table


def stream_profile(path: Data, columns: Columns = None, piece_rows: int = 1_000_000, **options: Any) -> Stream:
    """A long profile in pieces, each a dict of our column names to float arrays, with the checks of ``read_profile``.

    CSV and Parquet files are read in flat memory. The result also has ``source``, ``notes``, ``columns`` and
    ``fraction``, the progress from 0 to 1.
    """
    return Stream(path, "profile", columns, piece_rows, options)
