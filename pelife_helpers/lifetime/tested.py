"""The tested conditions: which devices share one though their readings differ, and what lies outside them all."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..stresses import ONE_SETTING, TEMPERATURES, Columns, position

COMBINATION = "combination"
Ranges = dict[str, tuple[float, float]]
WIDEST_PCT = 18.0  # that a stress spreads within one condition; the swings in a run of Hernes et al. spread by 14 %
WIDEST_K = 10.0  # the same for a temperature
LOOSE = 2.0  # times as far, on a bench with poor control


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


def find_conditions(stresses: Columns, groups: Any, looseness: float = 1.0) -> np.ndarray:
    """The number of each row's condition.

    The rows are split wherever a stress has separate settings, or spreads further than a bench would let it, or two
    of the ``groups`` lie clearly apart. Two lots at the same stresses are one condition.
    ``looseness`` widens the spread that is allowed.
    """
    places = {name: np.maximum(position(name, column), -1e4) for name, column in stresses.items()}
    widest = {name: _widest(name, column, looseness) for name, column in stresses.items()}
    groups = pd.factorize(np.asarray(groups))[0]
    numbers, found = np.zeros(len(groups), int), 0
    waiting = [np.arange(len(groups))]
    while waiting:
        rows = waiting.pop()
        own = {name: place[rows] for name, place in places.items()}
        part = _lower_part(own, widest)
        if part is None:
            part = _group_apart(own, groups[rows])
        if part is None:
            numbers[rows], found = found, found + 1
        else:
            waiting += [rows[~part], rows[part]]
    return numbers


def broad_conditions(stresses: Columns, groups: Any, counts: np.ndarray) -> np.ndarray:
    """The conditions for deciding what a fit can determine, where a wide scatter must not pass for more of them.

    The stresses may spread further, if that leaves well separated clusters of three devices or more, between which
    the swing differs more than inside them.
    """
    narrow = find_conditions(stresses, groups)
    broad = find_conditions(stresses, groups, looseness=LOOSE)
    if np.bincount(broad, counts).min() < 3 or not _separated(stresses, broad):
        return narrow
    if "swing_k" in stresses:
        swing = position("swing_k", stresses["swing_k"])
        means = condition_means(swing, broad, counts)
        if np.ptp(means) <= max(np.ptp(swing - means), ONE_SETTING):
            return narrow
    return broad


def condition_means(values: np.ndarray, conditions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row, the weighted mean of its condition."""
    return (np.bincount(conditions, weights * values) / np.bincount(conditions, weights))[conditions]


def _separated(stresses: Columns, conditions: np.ndarray) -> bool:
    """Whether there are several conditions, and each two have a gap in some stress that is wider than either."""
    apart = np.eye(conditions.max() + 1, dtype=bool)
    for name, column in stresses.items():
        places = pd.Series(np.maximum(position(name, column), -1e4)).groupby(conditions)
        low, high = places.min().to_numpy(), places.max().to_numpy()
        above = np.subtract.outer(low, high) > np.maximum.outer(high - low, high - low)
        apart |= above | above.T
    return len(apart) > 1 and bool(apart.all())


def _widest(name: str, column: np.ndarray, looseness: float) -> float:
    """How far a stress may spread within one condition. Swings or temperatures in steps of 5 K are settings."""
    if name in ("swing_k", *TEMPERATURES) and not (column % 5).any():
        return ONE_SETTING
    return looseness * (WIDEST_K if name in TEMPERATURES else WIDEST_PCT)


def _lower_part(places: Columns, widest: dict[str, float]) -> np.ndarray | None:
    """The rows below the clearest gap in any stress, or None if they are one condition."""
    temperatures = [name for name in places if name in TEMPERATURES]
    held = min(temperatures, key=lambda name: np.ptp(places[name]), default="")  # the others follow the swing
    clearest, lower = 0.0, None
    for name, place in places.items():
        if name in temperatures and name != held:
            continue
        gap, cut = _gap(place, widest[name])
        if gap / widest[name] > clearest:
            clearest, lower = gap / widest[name], place <= cut
    return lower


def _gap(place: np.ndarray, widest: float) -> tuple[float, float]:
    """The widest gap along one stress and the value below it. It counts as 0 if the values are one setting."""
    if np.ptp(place) <= ONE_SETTING:
        return 0.0, 0.0
    values, repeats = np.unique(place, return_counts=True)
    gaps = np.diff(values)
    at = int(np.argmax(gaps))
    below, above = place[place <= values[at]], place[place > values[at]]
    too_wide = np.ptp(place) > widest
    set_points = (repeats > 1).sum() >= max(len(values) - 1, 2) or (len(values) == 2 and repeats.max() > 2)
    fewest = min(len(below), len(above))
    least = ONE_SETTING if fewest > 2 else 2 * ONE_SETTING  # two devices lie close together by chance more often
    two_clusters = fewest > 1 and gaps[at] > max(least, 3 * np.ptp(below), 3 * np.ptp(above))
    if too_wide or two_clusters or (set_points and gaps[at] > ONE_SETTING):
        return float(gaps[at]), float(values[at])
    return 0.0, 0.0


def _group_apart(places: Columns, groups: np.ndarray) -> np.ndarray | None:
    """The rows of a group that lies wholly below the others in some stress, and by more than one setting spreads."""
    for place in places.values():
        own = groups == groups[np.argmin(place)]
        if min(own.sum(), (~own).sum()) < 2 or place[own].max() >= place[~own].min():
            continue
        if place[~own].mean() - place[own].mean() > max(ONE_SETTING, np.ptp(place[own])):
            return own
    return None
