"""How the sequential kernels are compiled, and the check of the samples that they are given."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, require


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use. numba caches beside the source, or in the user's cache folder if that is read-only."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no folder can be written
        return numba.njit(function, **options)


@kernel
def _all_finite(values: np.ndarray) -> bool:
    bad = False
    for i in range(len(values)):
        bad |= not abs(values[i]) < np.inf
    return not bad


@kernel
def _rises(values: np.ndarray) -> bool:
    bad = False
    for i in range(len(values) - 1):
        bad |= not values[i + 1] > values[i]
    return not bad


def as_samples(name: str, values: ArrayLike, size: int | None = None) -> np.ndarray:
    """One read-only sequence of floats, not yet checked for what it holds."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind in "mMc":
            raise TypeError("give times in seconds, and no complex numbers")
        array = np.ma.filled(array.astype(float, copy=False), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a sequence of numbers ({error}).") from error
    require(array.ndim == 1, f"{name} must be one sequence of samples, not an array of shape {array.shape}.")
    require(size in (None, len(array)), f"{name} has {len(array)} samples where {size} are expected.")
    array = np.ascontiguousarray(array).view()
    array.flags.writeable = False  # pandas hands out read-only arrays; one kind means one compilation
    return array


def samples(name: str, values: ArrayLike, size: int | None = None, first: int = 0) -> np.ndarray:
    """Finite samples as the kernels take them. ``first`` is the index of the first, for the message."""
    array = as_samples(name, values, size)
    if not _all_finite(array):
        index = int(np.argmin(np.isfinite(array)))
        raise InputError(
            f"{name} is {array[index]} at sample {first + index} (counted from 0). Fill or remove that sample; "
            "read_profile has options for it."
        )
    return array


def sample_times(time_s: ArrayLike, size: int, after: float = -np.inf, first: int = 0) -> np.ndarray:
    """Times that rise strictly, from later than ``after``."""
    array = as_samples("time_s", time_s, size)
    if size and not (after < array[0] and array[-1] < np.inf and _rises(array)):
        index = int(np.argmin(np.diff(samples("time_s", array, size, first), prepend=after) > 0))
        raise InputError(f"time_s repeats or runs backwards at sample {first + index} (counted from 0).")
    return array
