"""Published coefficient sets. Each belongs to one technology, and none is a default.

A set is bound to the temperature and the current that it was fitted with, so it cannot be paired with another.
"""

from dataclasses import dataclass, field

import numpy as np

from ..constants import BOLTZMANN_EV_PER_K
from .laws import LAWS, Array, Law, arrhenius, cips08


@dataclass(frozen=True)
class PublishedSet:
    law: Law
    values: dict[str, float]
    source: str
    convention: str  # units, and which temperature
    ranges: dict[str, tuple[float, float]]
    failure_probability: float | None = None  # None: the source states none
    ceilings: dict[str, float] = field(default_factory=dict)  # the source says to use this for any higher value


def semikron(
    swing_k: Array,
    temp_mean_c: Array,
    t_on_s: Array,
    a: float = 2.9e9,
    a1: float = 60.0,
    alpha: float = -4.3,
    ea_ev: float = 4.5e-20 / 1.38e-23 * BOLTZMANN_EV_PER_K,  # the note's joules over its own Boltzmann constant
    c: float = 1.0,
    gamma: float = -0.75,
) -> Array:
    """N = A0 A1^b ΔT^(α - b) exp(Ea / k Tm) (C + t_on^γ) / (C + 2^γ), with b = exp(-(ΔT - 40) / 17)."""
    b = np.exp(-(swing_k - 40) / 17)
    return a * a1**b * swing_k ** (alpha - b) * arrhenius(temp_mean_c, ea_ev) * (c + t_on_s**gamma) / (c + 2**gamma)


def _betas(*values: float) -> dict[str, float]:
    return {f"beta{number}": value for number, value in enumerate(values, 1)}


def _skim63(factor: float, chip: str) -> PublishedSet:
    values = {"alpha": -4.923, "ea_ev": 0.06606, "beta1": -9.012e-3, "beta0": 1.942, "c": 1.434, "gamma": -1.208}
    return PublishedSet(
        LAWS["scheuermann"],
        {"a": 3.4368e14 * factor, **values},
        f"Scheuermann, Schmidt and Newman 2014, SKiM63 {chip}, as quoted by later papers",
        "mean temperature; swing in K, heating time in s, Ea in eV",
        {"bond_aspect_ratio": (0.19, 0.42), "t_on_s": (0.07, 63), "temp_mean_c": (32.5, 122)},
    )


def _an21001(factor: float, chips: str) -> PublishedSet:
    return PublishedSet(
        Law(semikron),
        {"a": 2.9e9 * factor},
        f"Semikron Danfoss AN 21-001 rev. 2, baseplate modules, {chips}, as quoted at second hand",
        "mean temperature; swing in K, heating time in s",
        {"swing_k": (30, 120), "t_on_s": (0.04, 60)},
        failure_probability=0.15,
    )


_CIPS08_UNITS = "swing in K, heating time in s, current per bond stitch in A, voltage class in V, wire diameter in µm"
_CIPS08_RANGES = {"swing_k": (43.0, 130.0), "t_on_s": (1.0, 15.0)}
CATALOGUE = {
    "bayerer_tmin": PublishedSet(
        LAWS["cips08_stitch"],
        {"k": 9.30e14, **_betas(-4.416, 1285, -0.463, -0.716, -0.761, -0.5)},
        "CIPS08, Bayerer et al. 2008, Al2O3 modules; K and ranges as quoted by Lutz et al., EPE 2020",
        f"minimum temperature; {_CIPS08_UNITS}",
        _CIPS08_RANGES,
        ceilings={"t_on_s": 15.0},
    ),
    "bayerer_tmax": PublishedSet(
        Law(cips08, name="cips08_tmax", columns={"current_a": "stitch_current_a", "temp_min_c": "temp_max_c"}),
        _betas(-3.483, 1917, -0.438, -0.717, -0.751, -0.564),
        "CIPS08, Bayerer et al. 2008, Al2O3 modules, as quoted by later papers; K is not known",
        f"maximum temperature; {_CIPS08_UNITS}",
        _CIPS08_RANGES,
        ceilings={"t_on_s": 15.0},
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
    "semikron_igbt": _an21001(1.0, "IGBTs up to 1200 V"),
    "semikron_diode_or_1700v": _an21001(0.65, "diodes and 1700 V IGBTs"),
    "semikron_sic": _an21001(0.33, "SiC"),
}
