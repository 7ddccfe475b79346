"""A long profile, piece by piece."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .tables import Columns, Data, read_profile


class ProfileStream:
    def __init__(self, path: Data, columns: Columns, piece_rows: int, options: dict[str, Any]) -> None:
        self._table, self._rows = read_profile(path, columns, **options), piece_rows
        self.source, self.notes, self.fraction = self._table.attrs["source"], self._table.attrs["notes"], 0.0

    def __iter__(self) -> Iterator[dict[str, np.ndarray]]:
        for start in range(0, len(self._table), self._rows):
            self.fraction = min(1.0, (start + self._rows) / len(self._table))
            piece = self._table.iloc[start : start + self._rows]
            yield {name: np.array(piece[name], dtype=float) for name in piece}


def stream_profile(path: Data, columns: Columns = None, piece_rows: int = 1_000_000, **options: Any) -> ProfileStream:
    return ProfileStream(path, columns, piece_rows, options)
