"""Simulated ageing logs for notebooks 05 and 08. They show that the code works, and are evidence of nothing else."""

import numpy as np
import pandas as pd

from ..reading.sources import mark_simulated
from .crack import ENG_INITIAL_CRACK_MM, ENG_LAW, damage_clock, resistance_rise

HEALTHY_OHM = 0.14  # our assumption, at which the paper's r_a and r_1 give a rise of about 5 %
ENG_RUNS = [(10, 22.9, 50, 59), (10, 23.7, 61, 70), (5, 25.7, 75, 81)]  # devices and current (Table 1); our swings


def eng_devices(seed: int = 0) -> pd.DataFrame:
    """25 MOSFETs that follow Eng's eqs. 6 and 7 at the printed coefficients, as a bench would log them.

    The resistance is read every cycle at first and then every 30th, and moves by 0.6 %/K with the mounting block. The
    swing is read every 90th cycle. The initial crack scatters by 20 %. When the crack reaches b, the wire lifts.
    """
    random, tables = np.random.default_rng(seed), []
    conditions = [(amps, k) for count, amps, low, high in ENG_RUNS for k in np.linspace(low, high, count)]
    for number, (current_a, nominal_k) in enumerate(conditions, start=1):
        initial_mm = ENG_INITIAL_CRACK_MM * random.lognormal(0, 0.2)
        r_a, r_1 = random.uniform(0.016, 0.024), random.uniform(1.45, 1.75)
        nominal = float(ENG_LAW.life(nominal_k, initial_mm))
        cycles = np.concatenate([np.arange(210.0), np.arange(210, 1.3 * nominal, 30)])
        swing_k = nominal_k * (1 + 0.01 * np.sin(random.uniform(3, 9) * cycles / nominal + random.uniform(0, 6)))
        clock = damage_clock(cycles, ENG_LAW.rate(swing_k))
        lifted = clock >= ENG_LAW.integral(initial_mm)
        rise = resistance_rise(ENG_LAW.crack(clock, initial_mm), r_a, r_1) - resistance_rise(initial_mm, r_a, r_1)
        block_c = 25 - 3 * np.exp(-cycles / 60) + 1.5 * np.sin(random.uniform(10, 30) * cycles / nominal)
        r_on_ohm = HEALTHY_OHM * (1 + 0.006 * (block_c - 25) + 0.05 * lifted) + rise
        table = pd.DataFrame(
            {
                "device": f"{number:02d}",
                "cycles": cycles,
                "swing_k": np.where(cycles % 90 == 0, swing_k + random.normal(0, 0.1, len(cycles)), np.nan),
                "temp_min_c": 30 + random.uniform(-0.2, 0.2),
                "current_a": current_a,
                "r_on_ohm": r_on_ohm + random.normal(0, 2e-4 * HEALTHY_OHM, len(cycles)),
                "temp_sense_c": block_c,
            }
        )
        tables.append(table[: np.argmax(lifted) + 4])
    return mark_simulated(pd.concat(tables, ignore_index=True), "25 MOSFETs from Eng's model")


def stepped_devices(modules: int = 9, seed: int = 0) -> pd.DataFrame:
    """Modules of two switches (H and L) at 60, 80 and 100 K, whose drift runs in, creeps, and steps as wires lift.

    Each of ten wires lifts at its own time, and a later one adds more. The two switches share their module's quality.
    Inspections are uneven and noisy. The last third of the modules is still running. The forecast is not built on
    this mechanism, so these devices do not flatter it.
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
