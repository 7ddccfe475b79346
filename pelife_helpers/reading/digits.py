"""The short cut for long, clean CSV logs: bytes to floats in one compiled pass, rounded as ``float`` rounds them.

pyarrow, even on two threads, is slower than ``pandas.read_csv``, which saves time by rounding long numbers inexactly.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..cycles.compiled import kernel

_POWERS = np.array([float(10**power) for power in range(23)])  # those that a float holds exactly
_COMMA, _POINT, _PLUS, _MINUS, _ZERO, _E, _CR, _LF = b",.+-0e\r\n"


@kernel
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits that add up to the value, so that their products are exact (Dekker)."""
    scaled = 134217729.0 * value
    high = scaled - (scaled - value)
    return high, value - high


@kernel
def _scaled(digits: np.uint64, exponent: int) -> float:
    """The float nearest to digits × 10^exponent, or NaN where that cannot be told cheaply."""
    if abs(exponent) > 22:
        return np.nan
    whole, power = float(digits), _POWERS[abs(exponent)]
    if digits <= np.uint64(2**53):
        return whole * power if exponent > 0 else whole / power
    if exponent > 0:
        return np.nan
    quotient = whole / power
    (a, b), (c, d), product = _halves(quotient), _halves(power), quotient * power
    remainder = (whole - product) - (((a * c - product) + a * d + b * c) + b * d)
    rest = (remainder + float(np.int64(digits - np.uint64(whole)))) / power
    nearest = quotient + rest * (1 + 1e-9)
    return nearest if nearest == quotient + rest * (1 - 1e-9) else np.nan


@kernel
def _parse(data: np.ndarray, slots: np.ndarray, values: np.ndarray) -> bool:
    """Fill ``values[slots[column], row]``, passing over columns with slot -1. The data must end with a line feed."""
    at, one = np.uint64(0), np.uint64(1)  # an unsigned index needs no test for wrapping round
    ten = np.uint64(10)
    for row in range(values.shape[1]):
        for column in range(len(slots)):
            if slots[column] < 0:
                if column == 0 and not _PLUS <= data[at] <= _ZERO + 9:  # perhaps a comment or a total
                    return False
                while data[at] != _COMMA and data[at] != _LF and data[at] != _CR:
                    at += one
            else:
                negative = data[at] == _MINUS
                if negative or data[at] == _PLUS:
                    at += one
                digits, start, exponent = np.uint64(0), at, 0
                while _ZERO <= data[at] <= _ZERO + 9:
                    digits, at = digits * ten + np.uint64(data[at] - _ZERO), at + one
                count = int(np.int64(at - start))
                if data[at] == _POINT:
                    at += one
                    while _ZERO <= data[at] <= _ZERO + 9:
                        digits, at, exponent = digits * ten + np.uint64(data[at] - _ZERO), at + one, exponent - 1
                count -= exponent
                while count > 19 and (data[start] == _ZERO or data[start] == _POINT):  # leading zeros cannot overflow
                    count, start = count - (data[start] == _ZERO), start + one
                if not 0 < count <= 19:
                    return False
                if data[at] | 32 == _E:
                    at += one
                    sign, written = -1 if data[at] == _MINUS else 1, 0
                    if sign < 0 or data[at] == _PLUS:
                        at += one
                    start = at
                    while _ZERO <= data[at] <= _ZERO + 9 and written < 1000:
                        written = 10 * written + int(data[at] - _ZERO)
                        at += one
                    if at == start:
                        return False
                    exponent += sign * written
                value = _scaled(digits, exponent)
                if np.isnan(value):
                    return False
                values[slots[column], row] = -value if negative else value
            last = column == len(slots) - 1
            if last and data[at] == _CR:
                at += one
            if data[at] != (_LF if last else _COMMA):
                return False
            at += one
    return True


def plain_numbers(data: bytes, width: int, places: list[int]) -> list[np.ndarray] | None:
    """The columns at the places, or None unless each line is ``width`` cells between commas and those are numbers."""
    if not data.endswith(b"\n") or b'"' in data or len(set(places)) < len(places):
        return None
    slots = np.full(width, -1)
    slots[places] = range(len(places))
    letters = np.frombuffer(data, np.uint8)
    values = np.empty((len(places), np.count_nonzero(letters == _LF)))
    return list(values) if _parse(letters, slots, values) else None


def parsed_ahead(chunks: Iterator[tuple[bytes, int, bool]], width: int, places: list[int]) -> Iterator[Any]:
    """Each chunk with its ``plain_numbers``, which two threads find a few chunks ahead."""
    with ThreadPoolExecutor(2) as threads:
        waiting: deque[Any] = deque()
        while (chunk := next(chunks, None)) or waiting:
            if chunk:
                waiting.append((chunk, threads.submit(plain_numbers, chunk[0], width, places)))
            if len(waiting) > 3 or not chunk:
                oldest, numbers = waiting.popleft()
                yield oldest, numbers.result()
