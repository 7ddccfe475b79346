"""Whether a condition lies within the tests behind a model."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from ..stresses import TEMPERATURES, Columns, position

COMBINATION = "combination"
Ranges = dict[str, tuple[float, float]]


def outside(stresses: Mapping[str, Any], size: int, ranges: Ranges, tested: Columns) -> Columns:
    """A flag for each stress that has a range, and one for their combination.

    A stress is outside if it passes its range by over 1 K or 1 %. A combination of values inside their ranges is
    untested if it lies outside the ellipsoid that encloses the ``tested`` conditions (their greatest leverage).
    """
    flags = {}
    for name, (low, high) in ranges.items():
        if name in stresses:
            low, high = (low - 1, high + 1) if name in TEMPERATURES else (low / 1.01, high * 1.01)
            values = np.asarray(stresses[name])
            flags[name] = np.full(size, (values < low) | (values > high))
    names = [name for name in flags if name in tested]
    if len(names) > 1:
        inside = np.flatnonzero(~reduce(np.logical_or, flags.values()))
        flags[COMBINATION] = np.zeros(size, bool)
        if len(inside):
            asked = {name: np.broadcast_to(stresses[name], size)[inside] for name in names}
            flags[COMBINATION][inside] = _beyond_ellipsoid(asked, tested)
    return flags


def _beyond_ellipsoid(asked: Columns, tested: Columns) -> np.ndarray:
    tests = np.array([position(name, tested[name]) for name in asked])
    points = np.array([position(name, asked[name]) for name in asked])
    centre = tests.mean(axis=1, keepdims=True)
    metric = np.linalg.inv(np.cov(tests, bias=True) + np.eye(len(asked)))

    def leverage(rows: np.ndarray) -> np.ndarray:
        return np.einsum("in,ij,jn->n", rows - centre, metric, rows - centre)

    return leverage(points) > 1.1 * leverage(tests).max() + len(asked) / 2
