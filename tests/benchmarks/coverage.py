"""How often the 95 % interval of B10 holds the truth, in simulated tests."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

import pelife_helpers as ph

ROUNDS = 2000
AT = {"swing_k": [80, 40], "temp_mean_c": [90, 70]}  # among the tests, and extrapolated


def life(swing_k, temp_mean_c, z):
    return 2e4 * np.power(swing_k, -4.5) * np.exp(0.7 / 8.617333e-5 / np.add(temp_mean_c, 273.15) + 0.25 * z)


def covered(distribution, devices, censoring, rng):
    """LESIT at 60, 80 and 100 K by 70 and 110 °C. 30 % are censored, at each condition or by one end for all."""
    standard = stats.norm if distribution == "lognormal" else stats.gumbel_l
    swing, temp = np.resize([60.0, 80, 100], devices), np.resize([70.0, 110], devices)
    many = life(swing, temp, standard.rvs(size=(5000, devices), random_state=rng))
    end = {"none": np.inf, "each": np.quantile(many, 0.7, axis=0), "one end": np.quantile(many, 0.7)}[censoring]
    truth, hits = life(**AT, z=standard.ppf(0.1)), []
    for cycles in many[:ROUNDS]:
        tests = pd.DataFrame({"swing_k": swing, "temp_mean_c": temp, "cycles": np.minimum(cycles, end)})
        try:
            lives = ph.fit_lifetime(tests.assign(failed=cycles <= end), "lesit", distribution).lives(AT, 0.1)
            hits.append((lives["low"] < truth) & (truth < lives["high"]))
        except ph.InputError:
            hits.append([False, False])  # a refusal counts as a miss
    return 100 * np.mean(hits, axis=0)


def run():
    rng = np.random.default_rng(0)
    print(f"Coverage in % of {ROUNDS} simulated tests: among the tests, and extrapolated")
    for case in itertools.product(["lognormal", "weibull"], [18, 36], ["none", "each", "one end"]):
        print(" ", *case, *(f"{share:.1f}" for share in covered(*case, rng)), sep=" | ", flush=True)
    return []
