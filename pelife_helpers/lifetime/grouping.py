"""Which devices were tested at one condition, though their measured stresses differ."""

from typing import Any

import numpy as np
import pandas as pd

from ..stresses import ONE_SETTING, TEMPERATURES, Columns, position

WIDEST_PCT = 18.0  # that a stress spreads within one condition; the swings in a run of Hernes et al. spread by 14 %
WIDEST_K = 10.0  # the same for a temperature


def find_conditions(stresses: Columns, groups: Any) -> np.ndarray:
    """The number of each row's condition.

    The rows are split wherever a stress has separate settings, or spreads further than a bench would let it, or two
    of the ``groups`` lie clearly apart. Two lots at the same stresses are one condition.
    """
    places = {name: np.maximum(position(name, column), -1e4) for name, column in stresses.items()}
    groups = pd.factorize(np.asarray(groups))[0]
    numbers, found = np.zeros(len(groups), int), 0
    waiting = [np.arange(len(groups))]
    while waiting:
        rows = waiting.pop()
        own = {name: place[rows] for name, place in places.items()}
        part = _lower_part(own)
        if part is None:
            part = _group_apart(own, groups[rows])
        if part is None:
            numbers[rows], found = found, found + 1
        else:
            waiting += [rows[~part], rows[part]]
    return numbers


def condition_means(values: np.ndarray, conditions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row, the weighted mean of its condition."""
    return (np.bincount(conditions, weights * values) / np.bincount(conditions, weights))[conditions]


def _lower_part(places: Columns) -> np.ndarray | None:
    """The rows below the clearest gap in any stress, or None if they are one condition."""
    temperatures = [name for name in places if name in TEMPERATURES]
    held = min(temperatures, key=lambda name: np.ptp(places[name]), default="")  # the others follow the swing
    clearest, lower = 0.0, None
    for name, place in places.items():
        if name in temperatures and name != held:
            continue
        widest = WIDEST_K if name == held else WIDEST_PCT
        gap, cut = _gap(place, widest)
        if gap / widest > clearest:
            clearest, lower = gap / widest, place <= cut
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
