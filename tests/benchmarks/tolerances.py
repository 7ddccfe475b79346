"""A thousand converters with tolerances, against one run of their mission."""

from functools import partial

import pelife_helpers as ph

from .measure import compare

SPREADS = {"thermal_resistance": 0.05, "on_voltage": 0.03, "switching_energy": 0.1, "coolant_k": 3}


def is_shorter(spread, life):
    """The nominal lives are the mission's own, and tolerances shorten the early ones."""
    nominal = life.lives(positions=6)["years"]
    same = (spread.lives["nominal_years"] / nominal - 1).abs().max() < 1e-4
    return same and spread.lives["years"][0] < nominal[0]


def run():
    fit = ph.fit_lifetime(ph.shipped("hernes2021_modules.csv"))
    for name, function in {"the UDDS cycle": ph.mission_life, "a year of UDDS trips": ph.yearly_life}.items():
        once = partial(function, ph.shipped("udds.csv"), fit, coolant_c=65)
        draws = partial(ph.tolerance_lives, once(), **SPREADS, positions=6, draws=1000)
        yield compare(f"1000 draws of four tolerances, {name}", "one run", draws, once, is_shorter, 1 / 20)
