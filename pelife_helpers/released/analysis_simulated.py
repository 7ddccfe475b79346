"""The seeded stand-ins of the released notebooks 04 and 09. Every table is labelled as simulated."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..reading.sources import mark_simulated


def step_current(seed: int, duration_s: float, repeats: int, low_a: float, high_a: float) -> pd.DataFrame:
    """Steps of random height, 5 to 30 s wide and sampled every 0.5 s, run several times over."""
    rng, size = np.random.default_rng(seed), int(2 * duration_s)
    steps = np.repeat(rng.uniform(low_a, high_a, size).round(1), rng.integers(10, 61, size))[:size]
    table = pd.DataFrame({"time_s": np.arange(size * repeats) / 2, "current_a": np.tile(steps, repeats)})
    return mark_simulated(table, f"random steps of current, run {repeats} times")


def write_fleet(folder: Path, units: int, seed: int) -> Path:
    """Logs of hoist drives: a day each at 2 s, in which lifts of random load and length alternate with rests.

    The units differ in how heavily and how often they lift. A column ``data`` marks each file as simulated.
    """
    rng, size = np.random.default_rng(seed), 43200
    for unit in range(1, units + 1):
        load_a, rest = rng.uniform(110, 160), rng.uniform(8, 25)
        lifts = np.c_[np.minimum(rng.normal(load_a, 10, size // 4), 180).round(), np.zeros(size // 4)]
        lengths = np.c_[rng.integers(2, 6, size // 4), 2 + rng.poisson(rest, size // 4)]
        current = np.repeat(lifts.ravel(), lengths.ravel())[:size]
        log = pd.DataFrame({"time_s": 2 * np.arange(size), "current_a": current, "data": "simulated"})
        log.to_csv(folder / f"simulated_hoist_{unit:02d}.csv", index=False, lineterminator="\n")
    return folder
