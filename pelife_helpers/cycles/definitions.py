"""The cycle definitions A to E and the filtration of Ciappa, Carbognani and Fichtner (2003), sections II and III."""

import numpy as np


def swing(method: str, rise_k: np.ndarray, fall_k: np.ndarray, exponent: float) -> np.ndarray:
    """The swing of a cycle from one minimum to the next, by definition A, B, D or E.

    D adds to B the swing that has twice the life of A - B under a Coffin-Manson law with this exponent.
    """
    larger, smaller = np.maximum(rise_k, fall_k), np.minimum(rise_k, fall_k)
    share = {"A": 1.0, "B": 0.0, "D": 2 ** (-1 / exponent), "E": 0.5}[method]
    return larger if share == 1 else smaller + share * (larger - smaller)


def filtered(temp_c: np.ndarray, threshold_k: float) -> np.ndarray:
    """The profile with a straight line in place of each cycle whose swing by definition A is at most the threshold."""
    values = np.array(temp_c, float)
    kept = np.ones(len(values), bool)
    while True:
        index = np.flatnonzero(kept)
        step = np.sign(np.diff(values[index]))
        moves = np.flatnonzero(step)
        if not len(moves):
            break
        turns = np.r_[moves[np.diff(step[moves], prepend=0) != 0], len(index) - 1]
        turns = index[turns[int(step[moves[0]] < 0) :]]  # from the first minimum on
        first, peak, last = turns[:-2:2], turns[1:-1:2], turns[2::2]
        small = values[peak] - np.minimum(values[first], values[last]) <= threshold_k
        if not small.any():
            break
        edges = np.zeros(len(values) + 1, int)
        edges[first[small] + 1] += 1
        edges[last[small]] -= 1
        kept &= np.cumsum(edges[:-1]) == 0
    return np.interp(np.arange(len(values)), np.flatnonzero(kept), values[kept]) if len(values) else values
