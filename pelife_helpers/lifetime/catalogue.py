"""Published coefficient sets. Each belongs to one technology, and none is a default.

A set is bound to the temperature and the current that it was fitted with, so it cannot be paired with another.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..constants import BOLTZMANN_EV_PER_K
from .laws import LAWS, Array, Law, arrhenius, cips08

_EV_PER_JOULE = BOLTZMANN_EV_PER_K / 1.38e-23  # with the Boltzmann constant that AN 21-001 itself uses
SHORTEST_HEATING_S = 0.04  # AN 21-001 expects no further gain in life from a shorter one
LONGEST_HEATING_S = 15.0  # CIPS08 takes this for any longer one, and so does a mission unless it is told otherwise


@dataclass(frozen=True)
class PublishedSet:
    law: Law
    values: dict[str, float]
    source: str
    convention: str  # units, and which temperature
    ranges: dict[str, tuple[float, float]]  # a stress that is missing here has no known range
    failure_probability: float | None = None  # None: the source states none
    heating_bounds: tuple[float, float] = (0.0, np.inf)  # the source says to use these for any heating time beyond
    chips: dict[str, str] = field(default_factory=dict)  # the set that each kind of chip in the same module takes
    has_baseplate: bool = True  # false if the set is for modules without one


Sets = dict[str, PublishedSet]


def semikron(
    t0_k: float,
    swing_k: Array,
    temp_mean_c: Array,
    t_on_s: Array,
    a: float = 2.9e9,
    a1: float = 60.0,
    alpha: float = -4.3,
    ea_ev: float = 4.5e-20 * _EV_PER_JOULE,
    c: float = 1.0,
    gamma: float = -0.75,
) -> Array:
    """N = A0 A1^b ΔT^(α - b) exp(Ea / k Tm) (C + t_on^γ) / (C + 2^γ), with b = exp(-(ΔT - T0) / 17)."""
    b = np.exp(-(swing_k - t0_k) / 17)
    return a * a1**b * swing_k ** (alpha - b) * arrhenius(temp_mean_c, ea_ev) * (c + t_on_s**gamma) / (c + 2**gamma)


def _an21001(prefix: str, modules: str, law: Law, a0: float, ea_j: float, c: float, gamma: float) -> Sets:
    """One family of modules, with a set for each kind of chip."""
    factors = {
        "igbt": (1.0, "IGBTs up to 1200 V"),
        "diode_or_1700v": (0.65, "diodes and 1700 V IGBTs"),
        "rectifier": (0.5, "rectifiers"),
        "sic": (0.33, "SiC up to 1200 V"),
    }
    return {
        f"{prefix}_{chip}": PublishedSet(
            law,
            {"a": a0 * factor, "ea_ev": ea_j * _EV_PER_JOULE, "c": c, "gamma": gamma},
            f"Semikron Danfoss AN 21-001 rev. 2, {modules}, {label}, as quoted from the note",
            "mean temperature; swing in K, heating time in s",
            # The note prints the lowest mean both as 32 °C and as 333 K. The tests that it builds on reach 32.5 °C.
            {"swing_k": (30, 120), "temp_mean_c": (32, 127), "t_on_s": (SHORTEST_HEATING_S, 60)},
            failure_probability=0.15,
            heating_bounds=(SHORTEST_HEATING_S, np.inf),
            chips={"diode": f"{prefix}_diode_or_1700v"} if chip == "igbt" else {},
            has_baseplate="without baseplate" not in modules,
        )
        for chip, (factor, label) in factors.items()
    }


def _betas(*values: float) -> dict[str, float]:
    return {f"beta{number}": value for number, value in enumerate(values, 1)}


def _skim63(factor: float, chip: str) -> PublishedSet:
    values = {"alpha": -4.923, "ea_ev": 0.06606, "beta1": -9.012e-3, "beta0": 1.942, "c": 1.434, "gamma": -1.208}
    return PublishedSet(
        LAWS["scheuermann"],
        {"a": 3.4368e14 * factor, **values},
        f"Scheuermann, Schmidt and Newman 2014, SKiM63 {chip}, as quoted by later papers",
        "mean temperature; swing in K, heating time in s, Ea in eV",
        {"swing_k": (64, 113), "bond_aspect_ratio": (0.19, 0.42), "t_on_s": (0.07, 63), "temp_mean_c": (32.5, 122)},
        heating_bounds=(SHORTEST_HEATING_S, np.inf),  # by the maker's later note, which builds on these tests
        chips={"IGBT": "skim63_igbt", "diode": "skim63_diode"},
        has_baseplate=False,
    )


_CIPS08_UNITS = "swing in K, heating time in s, current per bond stitch in A, voltage class in V, wire diameter in µm"
_CIPS08_RANGES = {
    "swing_k": (43.0, 130.0),
    "temp_min_c": (20.0, 120.0),  # this and the current: the span of the tests in the figures of the paper
    "stitch_current_a": (3.0, 22.0),
    "temp_max_c": (80.0, 205.0),
    "t_on_s": (1.0, 15.0),
    "voltage_v": (600, 3300),
}
_SOLDERED = Law(partial(semikron, 40.0), name="semikron")
_SINTERED = Law(partial(semikron, 38.0), name="semikron")
CATALOGUE = {
    "bayerer_tmin": PublishedSet(
        LAWS["cips08_stitch"],
        {"k": 9.30e14, **_betas(-4.416, 1285, -0.463, -0.716, -0.761, -0.5)},
        "CIPS08, Bayerer et al. 2008, Al2O3 modules; K and ranges as quoted by Lutz et al., EPE 2020",
        f"minimum temperature; {_CIPS08_UNITS}",
        _CIPS08_RANGES,
        heating_bounds=(0.0, LONGEST_HEATING_S),
    ),
    "bayerer_tmax": PublishedSet(
        Law(cips08, name="cips08_tmax", columns={"current_a": "stitch_current_a", "temp_min_c": "temp_max_c"}),
        _betas(-3.483, 1917, -0.438, -0.717, -0.751, -0.564),
        "CIPS08, Bayerer et al. 2008, Al2O3 modules, as quoted by later papers; K is not known",
        f"maximum temperature; {_CIPS08_UNITS}",
        _CIPS08_RANGES,
        heating_bounds=(0.0, LONGEST_HEATING_S),
    ),
    "held_lesit": PublishedSet(
        LAWS["lesit"],
        {"a": 640, "alpha": -5, "ea_ev": 78e3 / 8.314 * BOLTZMANN_EV_PER_K},
        "LESIT, Held et al. 1997, as commonly quoted",
        "mean temperature; swing in K, Ea in eV (78 kJ/mol, with R = 8.314)",
        {"swing_k": (30, 80)},
    ),
    "skim63_igbt": _skim63(1.0, "IGBT"),
    "skim63_diode": _skim63(0.6204, "diode"),
    **_an21001("semikron", "baseplate modules", _SOLDERED, 2.9e9, 4.5e-20, 1.0, -0.75),
    **_an21001("semikron_no_baseplate", "soldered modules without baseplate", _SOLDERED, 2.9e9, 4.5e-20, 0.38, -0.7),
    **_an21001("semikron_sintered", "sintered modules without baseplate", _SINTERED, 2.05e11, 2.54e-20, 1.44, -1.21),
}
