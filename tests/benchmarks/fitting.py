"""One fit of 36 devices with its intervals, with and without the prior, and ten times the devices or the units."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from reliability import ALT_fitters

import pelife_helpers as ph
from pelife_helpers.released.analysis_simulated import write_fleet

from .coverage import life
from .measure import compare

QUIET = {"show_probability_plot": False, "show_life_stress_plot": False, "print_results": False}


def devices(count):
    swing, temp = np.resize([60.0, 80, 100], count), np.resize([70.0, 110], count)
    cycles, end = life(swing, temp, np.random.default_rng(0).normal(size=count)), life(swing, temp, 0.52)
    return pd.DataFrame(
        {"swing_k": swing, "temp_mean_c": temp, "cycles": np.minimum(cycles, end), "failed": cycles <= end}
    )


def fitted(tests, model, distribution="lognormal", prior=False):
    fit = ph.fit_lifetime(tests, model, distribution, prior=prior)
    assert fit.coefficients["low"].notna().all()
    return fit


def run():
    tests = devices(36)
    groups = [tests[tests["failed"] == state] for state in (True, False)]
    for distribution in ("Lognormal", "Weibull"):
        for model, name, stresses in [("coffin_manson", "Power", 1), ("lesit", "Power_Exponential", 2)]:
            columns = [(g["cycles"], *(g["temp_mean_c"] + 273.15, g["swing_k"])[-stresses:]) for g in groups]
            arrays, peer = (
                [c.to_numpy() for group in columns for c in group],
                getattr(ALT_fitters, f"Fit_{distribution}_{name}"),
            )
            yield compare(
                f"Fit of 36 devices, {model}, {distribution}",
                "reliability",
                lambda model=model, distribution=distribution: fitted(tests, model, distribution),
                lambda peer=peer, arrays=arrays: peer(*arrays, **QUIET),
                lambda ours, theirs: (
                    -1e-6 < ours.statistics["log_likelihood"] - theirs.loglik < 0.5
                ),  # it can stop short
                3,
            )
    for model, distribution in itertools.product(("coffin_manson", "lesit"), ("lognormal", "weibull")):
        yield compare(
            f"Informed fit of 36 devices, {model}, {distribution}",
            "our plain fit",
            partial(fitted, tests, model, distribution, prior=True),
            partial(fitted, tests, model, distribution),
            lambda informed, plain: abs(informed.values["alpha"] - plain.values["alpha"]) < 3 * 0.6,  # the prior's sd
            1 / 3,
        )
    few, many = devices(360), devices(3600)
    yield compare(
        "Fit of 3600 devices",
        "ourselves on 360",
        lambda: fitted(many, "lesit"),
        lambda: fitted(few, "lesit"),
        lambda *fits: all(abs(fit.values["alpha"] + 4.5) < 0.25 for fit in fits),
        1 / 12,
    )
    with tempfile.TemporaryDirectory() as name:
        folder, model = write_fleet(Path(name), 90, 1), fitted(tests, "lesit")
        yield compare(
            "Fleet of 90 logs",
            "ourselves on 9",
            lambda: ph.fleet_life(folder, model),
            lambda: ph.fleet_life(folder / "*_0?.csv", model),
            lambda whole, part: all(whole.units[unit].damage == life.damage for unit, life in part.units.items()),
            1 / 12,
            rounds=1,
        )
