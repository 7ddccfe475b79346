"""Simulated ageing logs. They show that the code works, and are evidence of nothing else."""

import numpy as np
import pandas as pd

from ..reading.sources import mark_simulated


def simulated_ageing(modules: int = 9, seed: int = 0) -> pd.DataFrame:
    """Modules of two switches (H and L) at 60, 80 and 100 K, whose drift runs in, creeps, and steps as wires lift.

    Each of ten wires lifts at its own time, and a later one adds more. The two switches share their module's quality.
    Inspections are uneven and noisy. The last third of the modules is still running. The forecast is not built on
    this mechanism, so these devices do not flatter it.

    Args:
        modules: how many.
        seed: of the random numbers.
    """
    random, tables = np.random.default_rng(seed), []
    for module in range(modules):
        swing_k = (60.0, 80.0, 100.0)[module % 3]
        nominal, quality = 2e5 * (swing_k / 80) ** -4.5, random.lognormal(0, 0.1)
        age = np.concatenate([[0], np.cumsum(random.uniform(0.01, 0.04, 120))])
        stop = random.uniform(0.3, 0.9) if module >= modules - modules // 3 else np.inf
        for switch in "HL":
            lifts = np.sort(quality * random.lognormal(0, 0.08) * 1.05 * random.weibull(5, 10))
            steps = 0.3 * 1.2 ** np.arange(10) * random.lognormal(0, 0.25, 10)
            drift = random.lognormal(0, 0.08) * (1 - np.exp(-age / 0.1)) + 0.9 * age / quality
            drift += (age[:, None] > lifts) @ steps + random.normal(0, 0.04, len(age)) * (age > 0)
            table = pd.DataFrame(
                {
                    "device": f"M{module + 1}{switch}",
                    "cycles": np.round(age * nominal),
                    "swing_k": swing_k,
                    "drift_pct": drift,
                }
            )
            tables.append(table[(age <= stop) & (np.cumsum(drift > 5.5) <= 2)])
    return mark_simulated(pd.concat(tables, ignore_index=True), f"{2 * modules} switches with run-in, steps and noise")
