"""Cycles merged into fine classes: a load collective whose size does not grow with the length of the log."""

import numpy as np
import pandas as pd

from ..stresses import Columns

TEMP_CLASS_K = 4.0
# For the other stresses: the ratio of a class's edges, and the value below which all fall in one class
RATIOS = {"swing_k": (1.05, 0.01), "t_on_s": (1.3, 1e-4), "duration_s": (1.6, 1e-4), "current_a": (1.05, 0.1)}
_CLASSES = 1024  # at most, of one stress


def binned(*tables: Columns | None) -> Columns:
    """One row for each class, with the sum of its counts and the mean of its cycles' stresses.

    A stress that not all of the tables have is left out.
    """
    parts = [table for table in tables if table and len(table["count"])]
    if not parts:
        return {}
    names = [name for name in ("swing_k", "temp_mean_c", *list(RATIOS)[1:]) if all(name in part for part in parts)]
    count = np.concatenate([part["count"] for part in parts])
    stresses = {name: np.concatenate([part[name] for part in parts])[count > 0] for name in names}
    count = count[count > 0]
    key = np.zeros(len(count), np.int64)
    for name, values in stresses.items():
        key = key * _CLASSES + _class_of(name, values)
    row = pd.factorize(key)[0]
    total = np.bincount(row, count)
    return {name: np.bincount(row, count * values) / total for name, values in stresses.items()} | {"count": total}


def _class_of(name: str, values: np.ndarray) -> np.ndarray:
    if name in RATIOS:
        ratio, least = RATIOS[name]
        position = np.log(np.maximum(values, least) / least) / np.log(ratio)
    else:
        position = (values + 300) / TEMP_CLASS_K
    return np.clip(np.nan_to_num(position, nan=_CLASSES), 0, _CLASSES - 1).astype(np.int64)
