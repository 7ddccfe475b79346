"""Speed of crack predictions and of remaining-life forecasts. ``target`` is the least peer_s / ours_s."""

import timeit

import numpy as np
import pandas as pd

import pelife_helpers as ph
from pelife_helpers.ageing.simulated import simulated_ageing
from pelife_helpers.papers.eng import ENG_LAW


def seconds(work, number=1):
    work()
    return min(timeit.repeat(work, number=number, repeat=5)) / number


def paris():
    ours, peer = (lambda: ENG_LAW.life(50.06, 0.02)), (lambda: ENG_LAW.life_by_recursion(50.06, 0.02))
    assert abs(ours() / peer() - 1) < 1e-3
    return "A Paris life of 185,000 cycles", "eq. 6 cycle by cycle, in Python", seconds(ours, 1000), seconds(peer), 1000


def update():
    """The same readings, on a life of a million cycles and on one of a thousand. 0.8 allows for timing noise."""
    table = simulated_ageing()
    age = table.loc[table["device"] == "M8H", "cycles"].max()

    def forecaster(cycles):
        scaled = table.assign(cycles=table["cycles"] * cycles / age)
        wear, history = ph.fit_degradation(scaled), scaled[scaled["device"] == "M8H"]
        return lambda: wear.remaining_life(history)

    ours, peer = forecaster(1e6), forecaster(1e3)
    assert abs(ours().median / peer().median / 1000 - 1) < 1e-3
    return "A forecast at a million cycles", "ourselves at a thousand", seconds(ours, 20), seconds(peer, 20), 0.8


def devices():
    few = simulated_ageing()
    many = pd.concat([few.assign(device=f"{copy}" + few["device"]) for copy in range(10)])
    ours, peer = (lambda: ph.fit_degradation(many)), (lambda: ph.fit_degradation(few))
    lives = [fit().remaining_life(None, swing_k=80).median for fit in (ours, peer)]
    assert np.isclose(*lives, rtol=0.05)
    return "A degradation fit of 180 devices", "ourselves on 18 devices", seconds(ours), seconds(peer), 1 / 12


def run():
    keys = ("work", "peer", "ours_s", "peer_s", "target")
    return [dict(zip(keys, case(), strict=True)) for case in (paris, update, devices)]
