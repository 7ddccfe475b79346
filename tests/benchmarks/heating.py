"""The figures of docs/cycles.md: by how much an overshoot can lengthen a life, on simulated pulses."""

import numpy as np
from scipy.optimize import differential_evolution

import pelife_helpers as ph

from ..cycles.test_heating_time import DESIGN, published

LAWS = ("bayerer_tmin", "bayerer_tmax", "skim63_igbt", "semikron_igbt", "semikron_sintered_igbt")
ROUNDS, SAMPLES = 10_000, 60  # of a pulse, and of its pause
HOTTEST_C = 200


def gains(network, on_s, off_s, heights, overshoot, swing_k, base_c, laws=LAWS):
    """Life with the overshoot over life without, and the growth of the peak. The overshoot is a row of powers."""
    steps = np.repeat(np.column_stack([on_s, off_s]).ravel() / SAMPLES, SAMPLES)
    time = np.r_[0, steps.cumsum(), steps.sum() + np.geomspace(0.01, 400, 40)]
    power = np.r_[np.repeat(np.column_stack([heights, 0 * heights]).ravel(), SAMPLES), np.zeros(41)]
    plain, harsher = network.response(power, time), network.response(power + overshoot[: len(power)], time)
    damages = []
    for rise in (plain, harsher):
        cycles = ph.CycleCounter().arrays(base_c + swing_k * rise / plain.max(), time, then="repeat") | DESIGN
        damages.append([np.sum(cycles["count"] / np.exp(published(name).log_life(cycles))) for name in laws])
    return np.divide(*damages), harsher.max() / plain.max()


def spike(pulse, start, width, height):
    overshoot, first = np.zeros(10 * SAMPLES), 2 * SAMPLES * pulse
    overshoot[first + int(start) : first + min(int(start + width), SAMPLES)] = height
    return overshoot


def random_gains(pulses, random):
    shortest_s = 10 ** random.uniform(-1, 1.78 if pulses == 1 else 0.1)
    on_s, off_s = shortest_s * 50 ** random.uniform(0, 1, (2, pulses))
    network = ph.FosterNetwork(random.uniform(0.05, 1, 3), 10 ** random.uniform([-3, -1.3, 0], [-1, 0, 1.6]))
    overshoot = spike(random.integers(pulses), *random.integers([0, 1], SAMPLES), 10 ** random.uniform(-2, 0))
    heights, swing_k = random.uniform(0.6, 1, pulses), random.uniform(15, 80)
    return gains(network, [shortest_s] if pulses == 1 else on_s, off_s, heights, overshoot, swing_k, 40)[0]


def worst_for_one_pulse(law):
    """Among overshoots that raise the peak by 15 % or more, as the search otherwise ends at none."""

    def loss(point):
        network, (on_s, width, height) = ph.FosterNetwork(point[:3], 10 ** point[3:6]), 10 ** point[6:9]
        start, swing_k, base_c = point[9:]
        overshoot = spike(0, start, width, height)
        (gain,), growth = gains(network, [on_s], [on_s], np.ones(1), overshoot, swing_k, base_c, [law])
        return -gain if growth > 1.15 and base_c + growth * swing_k < HOTTEST_C else 0.0

    bounds = [(0.05, 1)] * 3 + [(-4, -1), (-1.5, 0), (0, 1.6), (-1.7, 1.8), (0, 1.8), (-0.7, 1)]
    bounds += [(0, SAMPLES - 1), (15, 120), (-40, 100)]
    options = {"strategy": "randtobest1bin", "popsize": 8, "maxiter": 70, "tol": 0, "polish": False}
    return -min(differential_evolution(loss, bounds, rng=seed, **options).fun for seed in range(3))


def run():
    random = np.random.default_rng(0)
    for label, counts in {"One pulse": [1], "Two to four pulses": [2, 3, 4]}.items():
        found = np.array([random_gains(random.choice(counts), random) for _ in range(ROUNDS)])
        print(f"{label}: {np.sum(found.max(axis=1) > 1.1)} of {ROUNDS} lives grow by over 10 %. The most, by law:")
        print(" ", dict(zip(LAWS, found.max(axis=0).round(3).tolist(), strict=True)), flush=True)
    print(
        "The worst that a search finds for one pulse:", {law: round(float(worst_for_one_pulse(law)), 3) for law in LAWS}
    )
    return []
