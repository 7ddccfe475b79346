"""A fatigue crack under a bond wire: Paris' law as Eng et al. (2023) apply it to power cycling.

Their eq. 6 separates into a clock that only the swing drives, and a path that only the crack follows:
C x sum(swing^(d m)) = integral of (sqrt(a) f(a/b))^-m da. So no prediction steps through the cycles.

Reference: Eng, Lövberg, Misiorny, Mishra, Söderkvist Vermelin and Brinkfeldt, "A Simple Hybrid Model for Estimating
Remaining Useful Life of SiC MOSFETs in Power Cycling Experiments". Lengths are in mm and swings in K.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import check_number, require

Array = NDArray[np.float64]

NOTCH_POLYNOMIAL = (1.122, -0.56, -0.205, 0.471, -0.19)  # eq. 4, in rising powers of a/b
SHORTEST_CRACK = 1e-4  # of the half-width: where the table of the path begins


def geometry_factor(share: ArrayLike) -> Array:
    """Eq. 4: f(a/b) of a specimen notched from both edges, for 0 <= a/b < 1."""
    share = np.asarray(share, dtype=float)
    return np.polynomial.polynomial.polyval(share, NOTCH_POLYNOMIAL) / np.sqrt(1 - share)


def damage_clock(cycles: ArrayLike, rate: ArrayLike) -> Array:
    """The running sum of a rate per cycle, which is known at each reading and linear between readings.

    The first rate also holds for the cycles before the first reading.
    """
    cycles = np.asarray(cycles, dtype=float)
    rate = np.broadcast_to(np.asarray(rate, dtype=float), cycles.shape)
    between = np.concatenate([rate[:1], (rate[1:] + rate[:-1]) / 2])
    return np.cumsum(np.diff(cycles, prepend=0.0) * between)


@dataclass(frozen=True)
class ParisLaw:
    """Eq. 6: da/dN = c (swing^d sqrt(a) f(a/b))^m, until the crack reaches the half-width b of the footprint."""

    c: float
    m: float
    d: float
    half_width_mm: float

    def __post_init__(self) -> None:
        for name in ("c", "m", "d", "half_width_mm"):
            check_number(name, getattr(self, name), above=0)

    @cached_property
    def _path(self) -> tuple[Array, Array]:
        """ln a on a grid, and the integral from there to b. Each step is integrated by Simpson's rule."""
        grid, spacing = np.linspace(1, 0, 8001, retstep=True)
        share = SHORTEST_CRACK ** (grid**2)  # finer towards b, where the crack runs away
        crack = share * self.half_width_mm
        height = np.append(crack[:-1] * (np.sqrt(crack[:-1]) * geometry_factor(share[:-1])) ** -self.m, 0.0)
        height *= 2 * grid * spacing * math.log(SHORTEST_CRACK)  # the step in ln a
        steps = (height[:-2:2] + 4 * height[1::2] + height[2::2]) / 3
        return np.log(crack[::2]), np.append(np.cumsum(steps[::-1])[::-1], 0.0)

    def integral(self, crack_mm: ArrayLike) -> Array:
        """G: the integral of (sqrt(a) f(a/b))^-m from this crack to b. It is 0 from b on."""
        crack_mm = np.asarray(crack_mm, dtype=float)
        shortest = SHORTEST_CRACK * self.half_width_mm
        require(np.all(crack_mm >= shortest), f"A crack must be at least {shortest:g} mm long for Paris' law to act.")
        return np.interp(np.log(crack_mm), *self._path)

    def rate(self, swing_k: ArrayLike) -> Array:
        """How much of G one cycle uses up."""
        return self.c * np.asarray(swing_k, dtype=float) ** (self.d * self.m)

    def life(self, swing_k: ArrayLike, crack_mm: ArrayLike) -> Array:
        """Cycles at a constant swing until a crack of this length reaches b."""
        return self.integral(crack_mm) / self.rate(swing_k)

    def swing_for(self, cycles: ArrayLike, crack_mm: ArrayLike) -> Array:
        """The constant swing that gives this life."""
        return (self.integral(crack_mm) / self.c / np.asarray(cycles, dtype=float)) ** (1 / (self.d * self.m))

    def crack_with(self, integral: ArrayLike) -> Array:
        """The crack that has this much of G left: the inverse of ``integral``."""
        log_crack, left = self._path
        return np.exp(np.interp(-np.asarray(integral, dtype=float), -left, log_crack))

    def crack(self, clock: ArrayLike, initial_mm: ArrayLike) -> Array:
        """The crack once the running sum of ``rate`` has reached ``clock``. It stops at b."""
        return self.crack_with(self.integral(initial_mm) - np.asarray(clock, dtype=float))

    def life_by_recursion(self, swing_k: float, crack_mm: float) -> int:
        """Eq. 6 as printed, one cycle at a time. It is the slow reference for ``life``."""
        rate, cycles = float(self.rate(swing_k)), 0
        require(self.life(swing_k, crack_mm) < 1e8, "This life is too long to step through. Use life().")
        e1, e2, e3, e4, e5 = NOTCH_POLYNOMIAL
        while (x := crack_mm / self.half_width_mm) < 1:
            factor = (e1 + x * (e2 + x * (e3 + x * (e4 + x * e5)))) / math.sqrt(1 - x)
            crack_mm += rate * (math.sqrt(crack_mm) * factor) ** self.m
            cycles += 1
        return cycles


# Fitted to 25 SiC MOSFETs in TO-247 with the swing of the drain leg. The half-width is not printed: 0.25 mm is ours.
ENG_LAW = ParisLaw(c=8.48e-17, m=3.27, d=2.12, half_width_mm=0.25)
ENG_INITIAL_CRACK_MM = 0.02


def resistance_rise(crack_mm: ArrayLike, r_a: ArrayLike, r_1: ArrayLike) -> Array:
    """Eq. 8: the rise of the on-resistance, in the unit of ``r_1``. ``r_a`` is per mm."""
    return np.asarray(r_1) / (1 - np.asarray(r_a) * np.asarray(crack_mm, dtype=float)) - np.asarray(r_1)


def crack_from_rise(rise: ArrayLike, r_a: float, r_1: float) -> Array:
    """Eq. 9: the crack that a measured rise implies."""
    return (1 - r_1 / (np.asarray(rise, dtype=float) + r_1)) / r_a


def crack_progress(life_share: ArrayLike, growth: ArrayLike, m: float = ENG_LAW.m) -> Array:
    """How far a Paris crack has come, from 0 to 1, at a share of its life, if it grows ``growth``-fold in all.

    This is eq. 6 in closed form, for a constant f and m other than 2. A growth near 1 gives a straight line, and a
    large one a late, sharp rise.
    """
    k, growth = m / 2 - 1, np.asarray(growth, dtype=float)
    return ((1 - np.asarray(life_share, dtype=float) * (1 - growth**-k)) ** (-1 / k) - 1) / (growth - 1)


def wear_curve(
    life_share: ArrayLike, run_in: ArrayLike, run_in_share: ArrayLike, steady: ArrayLike, growth: ArrayLike
) -> Array:
    """An indicator from 0 (new) to 1 (end of life): a run-in that settles, a steady rise, and a Paris crack.

    ``run_in`` and ``steady`` are their parts of the whole rise, and the crack has the rest. ``run_in_share`` is the
    run-in's time constant as a share of life.
    """
    u, run_in, settling, steady = (np.asarray(x, dtype=float) for x in (life_share, run_in, run_in_share, steady))
    settled = np.expm1(-u / settling) / np.expm1(-1 / settling)
    return run_in * settled + steady * u + (1 - run_in - steady) * crack_progress(u, growth)
