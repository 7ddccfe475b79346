"""The cautions that a log's damage may come from its sensor: from one glitch, or from noise."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..showing import sized
from ..text import number
from .sizing import MATTERS, Conditions, as_held, factor_if
from .tally import COLD_STARTS, SWING_EDGES_K
from .ways import Way

if TYPE_CHECKING:
    from .life import MissionLife

_WHITE_TAIL = 3.3  # 98 % of the swings of white noise are under so many times their median


def glitch(life: "MissionLife") -> Iterator[str]:
    """One swing that dwarfs the rest is suspect only if it is over at once. A cold start or a launch takes its time."""
    worst, tally = life.worst_cycles(), life.chips[life.weakest]
    if len(worst) < 10 or tally.sums.get(f"{COLD_STARTS} cycles"):
        return
    first, others = worst.iloc[0], worst[2:]
    share = worst["damage_share"][worst["swing_k"] > 2 * others["swing_k"].max()].sum()
    longest_s = 3 * min(others["t_on_s"].max(), life.duration_s / tally.sums.get("samples", 1))
    if share > 0.2 and first["swing_k"] > 2 * others["swing_k"].max() and first["t_on_s"] <= longest_s:
        text = (
            f"One swing of {first['swing_k']:.0f} K, with its peak at {first['peak_time_s']:.6g} s, does "
            f"{100 * share:.0f} % of the damage. Check that it is no glitch of the log."
        )
        yield sized(text, 1 - share if share < 0.99 else math.inf)


def noise(life: "MissionLife") -> Iterator[str]:
    """White noise makes a cycle of every three samples, and far fewer where it is rounded or the load moves."""
    tally = life.chips[life.weakest]
    if life.signal != "temp_c" or not tally.sums.get("samples"):
        return
    counts = tally.cells[..., 0].sum(axis=1)
    median_k, span_k = _quantile_k(counts, 0.5), np.fmax.reduce(tally.slots[2]) - np.fmin.reduce(tally.slots[1])
    rate, step_s = tally.sums.get("rows of cycles", 0) / tally.sums["samples"], life.duration_s / tally.sums["samples"]
    is_uneven = _quantile_k(counts, 0.1) < median_k / 2  # as filtered noise is, and a ripple is not
    is_restless = step_s < 0.5 and rate > (np.clip(step_s / 2, 0.01, 0.05) if is_uneven else 0.05)
    if 0 < median_k < 1.5 * life.settings.gate_k:  # the gate lets only the larger part of the noise through
        is_noisy, median_k = is_restless, median_k / 1.7
    elif median_k < 3:
        is_noisy = is_restless or rate > 0.22  # a drive cycle has a real one every few seconds
        small = counts * (SWING_EDGES_K[1:] <= min(10 * median_k, span_k / 4))
        if small.any():  # filtered noise reaches as far as white noise does, with smaller swings in between
            median_k = max(median_k, _quantile_k(small, 0.98) / _WHITE_TAIL)
    else:
        is_noisy = 0.2 < rate < 0.4 and step_s <= 2 and median_k < span_k / 4

    def widened_k(conditions: Conditions) -> np.ndarray:
        """The range of the n samples near a swing's ends is about the noise's median swing times √(2 ln n)."""
        near_the_ends = np.clip(np.nan_to_num(conditions.get("t_on_s", 0.0)) / step_s / 10, 7, 100)
        return np.asarray(median_k * np.sqrt(2 * np.log(near_the_ends)))

    if is_noisy:
        yield from _sized_noise(life, "The log", median_k, widened_k)


def _quantile_k(counts: np.ndarray, share: float) -> float:
    return float(np.interp(share * counts.sum(), np.r_[0, counts.cumsum()], SWING_EDGES_K))


def noisy_coolant(life: "MissionLife", totals: Mapping[str, float]) -> Iterator[str]:
    """The mean second difference of white noise is about its median swing. The junction follows it at once."""
    if totals.get("coolant bends", 0) < 100:
        return
    median_k = totals["coolant bends k"] / totals["coolant bends"]
    if median_k > 0.1 and life.settings.gate_k < 3 * median_k:
        yield from _sized_noise(life, "The logged coolant", median_k, lambda _: median_k)


def _sized_noise(life: "MissionLife", what: str, median_k: float, widened_k: Callable[..., Any]) -> Iterator[str]:
    def without_noise(way: Way, conditions: Conditions) -> np.ndarray:
        swing = conditions["swing_k"] - widened_k(conditions)
        log_life = as_held(way, conditions | {"swing_k": np.maximum(swing, 1e-3)})
        return np.where(swing > 0, log_life, np.inf)

    if (factor := factor_if(life, without_noise)) < 1 / MATTERS:
        text = (
            f"{what} reverses every few samples by about {number(median_k, 1)} K, which may be noise, and that does "
            f"about {100 * (1 - factor):.0f} % of the damage. If so, set gate_k={number(4 * median_k, 1)}, or "
            "7 standard deviations of the sensor if that is more, as for a filtered one."
        )
        yield sized(text, factor if factor > 0.01 else math.inf)
