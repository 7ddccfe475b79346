"""Eng, Lövberg, Misiorny, Mishra, Söderkvist Vermelin and Brinkfeldt (2023), "A Simple Hybrid Model for Estimating
Remaining Useful Life of SiC MOSFETs in Power Cycling Experiments": its equations, its fits and its printed numbers.

Eq. 6 separates into a clock that only the swing drives, and a path that only the crack follows:
C x sum(swing^(d m)) = integral of (sqrt(a) f(a/b))^-m da. So no prediction steps through the cycles.
Lengths are in mm and swings in K. The drift may have any unit, and r_1 takes it. Histories end at their device's life.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import lmfit
import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult
from numpy.typing import ArrayLike

from ..ageing.curves import Array, damage_clock
from ..ageing.degradation import DegradationFit
from ..ageing.histories import History
from ..ageing.scores import Forecaster, Method
from ..errors import check_number, require
from ..reading.sources import mark_simulated

if TYPE_CHECKING:
    from .eng_results import Devices

__all__ = ["AS_PUBLISHED", "ParisLaw", "failed_devices", "printed_lives", "simulated_logs", "with_m"]

RUNS = [(10, 23, 22.9), (10, 24, 23.7), (5, 26, 25.7)]  # Table 1: devices, and the current in A as set and as measured
LIVES = {1: 185_294, 13: 29_255, 25: 6_614}  # section 4, by device
STEPS = (1000, 200, 50)  # cycles between the online estimates of those three
R_A = 0.02  # per mm: the middle of the paper's range. The data cannot tell it from r_1, so it is held here.
ALIKE = 0.03  # swings whose logarithms scatter less than this say nothing of d
HEALTHY_OHM = 0.14  # our assumption, at which the paper's r_a and r_1 give a rise of about 5 %
PRINTED, FROM_ZERO, LAW = "eq. 8 as printed", "eq. 8 from zero", "lifetime law"
FORMS = {PRINTED: False, FROM_ZERO: True}
# Mean error at half life, in % of life, on eight held-out IGBTs of Ghrabli et al. (2025). A field test recomputes it.
REAL_ERRORS_PCT = {PRINTED: 14.2, FROM_ZERO: 20.9}
SHORTEST_CRACK = 1e-4  # of the half-width: where the table of the path begins


def geometry_factor(x: Any) -> Any:
    """Eq. 4: f(x) of a specimen notched from both edges, for x = a/b from 0 to under 1."""
    return (1.122 - 0.56 * x - 0.205 * x**2 + 0.471 * x**3 - 0.19 * x**4) / (1 - x) ** 0.5


def resistance_rise(crack_mm: ArrayLike, r_a: ArrayLike, r_1: ArrayLike) -> Array:
    """Eq. 8: the rise of the on-resistance, in the unit of ``r_1``. ``r_a`` is per mm."""
    return np.asarray(r_1) / (1 - np.asarray(r_a) * np.asarray(crack_mm, dtype=float)) - np.asarray(r_1)


def crack_from_rise(rise: ArrayLike, r_a: float, r_1: float) -> Array:
    """Eq. 9: the crack that a measured rise implies."""
    return (1 - r_1 / (np.asarray(rise, dtype=float) + r_1)) / r_a


@dataclass(frozen=True)
class ParisLaw:
    """Eq. 6: da/dN = c (swing^d sqrt(a) f(a/b))^m, until the crack reaches the half-width b of the footprint.

    Args:
        c: the scale, for a in mm and the swing in K.
        m: Paris' exponent.
        d: the exponent of the swing in the stress.
        half_width_mm: mm, b.
        geometry: f of a / b, eq. 4.
        resistance: the drift of (crack_mm, r_a, r_1), eq. 8. It must rise with the crack, in proportion to r_1.
    """

    c: float
    m: float
    d: float
    half_width_mm: float
    geometry: Callable[..., Any] = geometry_factor
    resistance: Callable[..., Any] = resistance_rise

    def __post_init__(self) -> None:
        for name in ("c", "m", "d", "half_width_mm"):
            check_number(name, getattr(self, name), above=0)

    @cached_property
    def _path(self) -> tuple[Array, Array]:
        """ln a on a grid, and the integral from there to b. Each step is integrated by Simpson's rule."""
        grid, spacing = np.linspace(1, 0, 8001, retstep=True)
        share = SHORTEST_CRACK ** (grid**2)  # finer towards b, where the crack runs away
        crack = share * self.half_width_mm
        height = np.append(crack[:-1] * (np.sqrt(crack[:-1]) * self.geometry(share[:-1])) ** -self.m, 0.0)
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
        while crack_mm < self.half_width_mm:
            crack_mm += rate * (math.sqrt(crack_mm) * float(self.geometry(crack_mm / self.half_width_mm))) ** self.m
            cycles += 1
        return cycles


# Fitted to 25 SiC MOSFETs in TO-247 with the swing of the drain leg. The half-width is not printed: 0.25 mm is ours.
ENG_LAW = ParisLaw(c=8.48e-17, m=3.27, d=2.12, half_width_mm=0.25)
ENG_INITIAL_CRACK_MM = 0.02
_PRODUCT = "Only the product of r₁ and rₐ is determined."
FITTED = {  # what the paper has fitted: where it stands, its value, and what to know of ours
    "paris_c": ("Section 3", ENG_LAW.c, "C moves severalfold with a small change of d × m."),
    "paris_m": ("Section 3", ENG_LAW.m, "Lifetimes alone cannot give m, nor place it between 3 and 4."),
    "paris_d": ("Section 3", ENG_LAW.d, "Lifetimes give only d × m."),
    "a0_mm": ("Section 3", 0.02, "The mean over the devices."),
    "a0_range_mm": ("Section 3", 0.01, "Half the range over the devices."),
    "r_1": ("Section 3", 1.6, f"In Ω, at rₐ = 0.02. {_PRODUCT}"),
    "r_1_range": ("Section 3", 0.2, _PRODUCT),
    "r_a": ("Section 3", 0.02, _PRODUCT),
    "r_a_range": ("Section 3", 0.005, _PRODUCT),
    "lesit_band_pct": ("Section 4", 50, "The largest miss of the fitted law."),
}


def swings(history: History) -> Array:
    """A log without a swing runs at one that is constant, and whose value is folded into C."""
    return np.ones(len(history.cycles)) if history.swing_k is None else history.swing_k


def clock(law: ParisLaw, history: History) -> Array:
    """The running sum of C x swing^(d m) at each row."""
    return damage_clock(history.cycles, law.rate(swings(history)))


def _reference_k(histories: Sequence[History]) -> float:
    return float(np.exp(np.mean(np.log([swings(history).mean() for history in histories]))))


def life_clocks(histories: Sequence[History], dm: float) -> Array:
    """Each life in cycles at the reference swing."""
    reference_k = _reference_k(histories)
    return np.array([damage_clock(one.cycles, (swings(one) / reference_k) ** dm)[-1] for one in histories])


def starting_values(histories: Sequence[History]) -> lmfit.Parameters:
    """Where the swings are alike, d x m is held at the paper's value."""
    spread = np.std(np.log([swings(history).mean() for history in histories]))
    return lmfit.create_params(
        log_life=float(np.mean(np.log([history.age for history in histories]))),
        dm={"value": ENG_LAW.d * ENG_LAW.m, "min": 0.1, "max": 30, "vary": bool(spread > ALIKE)},
    )


def fitted_law(histories: Sequence[History], found: lmfit.Parameters, like: ParisLaw) -> ParisLaw:
    law = replace(like, c=1.0, d=found["dm"].value / like.m)
    life = law.life(_reference_k(histories), ENG_INITIAL_CRACK_MM)
    return replace(law, c=float(life / np.exp(found["log_life"].value)))


def fit_lives(
    histories: Sequence[History], m: float = ENG_LAW.m, half_width_mm: float = ENG_LAW.half_width_mm
) -> tuple[ParisLaw, MinimizerResult]:
    """C and d at a given m, so that a crack of 0.02 mm reaches b at the end of each life. The misfit is of ln life."""
    require(len(histories) >= 2, f"Eng's method needs at least 2 devices that failed, and there are {len(histories)}.")
    result = lmfit.minimize(
        lambda p: np.log(life_clocks(histories, p["dm"].value)) - p["log_life"].value,
        starting_values(histories),
        "least_squares",
    )
    return fitted_law(histories, result.params, replace(ENG_LAW, m=m, half_width_mm=half_width_mm)), result


def modelled_drift(law: ParisLaw, cracks_mm: Array, initial_mm: Array | float, r_a: float, from_new: bool) -> Array:
    """Eq. 8 for an r_1 of 1. It is not 0 for a new device, as a measured drift is; ``from_new`` takes that off."""
    drift = law.resistance(cracks_mm, r_a, 1.0)
    return drift - law.resistance(initial_mm, r_a, 1.0) if from_new else drift


@dataclass(frozen=True)
class DeviceFit:
    initial_mm: float
    r_1: float
    cycles: Array  # of the readings
    fitted: Array
    residuals: Array


def fit_device(law: ParisLaw, history: History, from_new: bool = False, r_a: float = R_A) -> DeviceFit:
    """The initial crack that gives this device's life, and then r_1 by least squares, in which eq. 8 is linear."""
    used = clock(law, history)
    initial_mm = float(law.crack_with(used[-1]))
    initial_mm = max(initial_mm, float(law.crack_with(np.inf)) * (1 + 1e-12))
    shape = modelled_drift(law, law.crack(used[history.read], initial_mm), initial_mm, r_a, from_new)
    values = history.values[history.read]
    r_1 = float(np.linalg.lstsq(shape[:, None], values)[0][0])
    return DeviceFit(initial_mm, r_1, history.cycles[history.read], r_1 * shape, values - r_1 * shape)


def with_m(law: ParisLaw, m: float) -> ParisLaw:
    """The law with another m that gives the same lives: d x m stays, and C makes up for the other integral.

    Args:
        law: the one to change.
        m: Paris' exponent, as a number or as lmfit's parameter.
    """
    m = float(m)
    other = replace(law, m=m, d=law.d * law.m / m)
    return replace(other, c=float(law.c * other.integral(ENG_INITIAL_CRACK_MM) / law.integral(ENG_INITIAL_CRACK_MM)))


def shape_residuals(law: ParisLaw, histories: Sequence[History], from_new: bool) -> Array:
    """The residuals of all devices' curves, weighted so that their sum of squares is the devices' mean square."""
    residuals = [fit_device(law, history, from_new).residuals for history in histories]
    return np.concatenate([one / np.sqrt(len(one) * len(histories)) for one in residuals])


@dataclass(frozen=True)
class Bounds:
    """Lowest, starting and highest value of the initial crack and of r_1, the latter at r_a = ``R_A``."""

    initial_mm: tuple[float, float, float]
    r_1: tuple[float, float, float]

    @classmethod
    def of(cls, fits: Sequence[DeviceFit]) -> "Bounds":
        values = np.array([(fit.initial_mm, fit.r_1) for fit in fits]).T
        return cls(*((float(x.min()), float(x.mean()), float(x.max())) for x in values))

    @classmethod
    def printed(cls, per_ohm: float) -> "Bounds":
        """a0 of 0.02 ± 0.01 mm, r_a of 0.02 ± 0.005 and r_1 of 1.6 ± 0.2, read as ohms, of which one is ``per_ohm``."""
        return cls((0.01, 0.02, 0.03), (per_ohm * 1.4 * 0.015 / R_A, per_ohm * 1.6, per_ohm * 1.8 * 0.025 / R_A))


def online_estimate(law: ParisLaw, bounds: Bounds, history: History, from_new: bool = False) -> float:
    """Remaining cycles from the latest reading and the swings so far (the paper's Fig. 6).

    One reading cannot fix three parameters. Of the values within the bounds that make the modelled crack equal the
    one of eq. 9, or come closest, this takes those nearest to the starting values, as a minimiser would.
    """
    if not history.read.any():
        initial_mm = bounds.initial_mm[1]
    else:
        last = np.flatnonzero(history.read)[-1]
        candidates = np.linspace(bounds.initial_mm[0], bounds.initial_mm[2], 401)
        cracks = law.crack(clock(law, history)[last], candidates)
        shape = np.maximum(modelled_drift(law, cracks, candidates, R_A, from_new), 1e-300)
        r_1 = np.clip(history.values[last] / shape, bounds.r_1[0], bounds.r_1[2])
        misfit = np.abs(history.values[last] - r_1 * shape)
        pairs = ((candidates, bounds.initial_mm), (r_1, bounds.r_1))
        distance = sum(((x - start) / (high - low or 1)) ** 2 for x, (low, start, high) in pairs)
        closest = misfit <= misfit.min() + 1e-12 * abs(history.values[last])
        initial_mm = candidates[np.argmin(np.where(closest, distance, np.inf))]
    used = clock(law, history)[-1] if len(history.cycles) else 0.0
    return float(np.maximum(law.integral(initial_mm) - used, 0) / law.rate(history.present_swing_k() or 1.0))


def held_out_method(
    fit: DegradationFit, training: dict[str, History], failed: set[str], from_new: bool, like: ParisLaw = ENG_LAW
) -> Forecaster:
    """For the held-out scores: the paper's m, and the bounds that the failed training devices span. No interval."""

    def risen(history: History) -> History:
        return History(history.cycles, history.values - fit.origin, history.swing_k if fit.reference_k else None)

    devices = [risen(history) for name, history in training.items() if name in failed]
    law = fitted_law(devices, fit_lives(devices)[1].params, like)
    bounds = Bounds.of([fit_device(law, device, from_new) for device in devices])
    return lambda _, history: (history.age + online_estimate(law, bounds, risen(history), from_new), np.nan, np.nan)


AS_PUBLISHED: dict[str, Method] = {"Eng as published": partial(held_out_method, from_new=False)}


def printed_lives(law: ParisLaw) -> pd.DataFrame:
    """The swings at which a law gives the paper's three lives, and the lives that stepping through eq. 6 gives there.

    Args:
        law: with the printed coefficients.
    """
    table = pd.DataFrame({"printed_life": LIVES}).rename_axis("device")
    table["implied_swing_k"] = law.swing_for(table["printed_life"], ENG_INITIAL_CRACK_MM)
    table["life_by_recursion"] = [law.life_by_recursion(k, ENG_INITIAL_CRACK_MM) for k in table["implied_swing_k"]]
    return table.round(2)


def simulated_logs(seed: int = 0) -> pd.DataFrame:
    """25 MOSFETs that follow Eng's eqs. 6 and 7 at the printed coefficients, as a bench would log them.

    The resistance is read every cycle at first and then every 30th, and moves by 0.6 %/K with the mounting block. The
    swing is read every 90th cycle. The initial crack scatters by 20 %. When the crack reaches b, the wire lifts.

    Args:
        seed: of the random numbers.
    """
    random, tables = np.random.default_rng(seed), []
    conditions = []
    for (count, _, amps), swings_k in zip(RUNS, [(50, 59), (61, 70), (75, 81)], strict=True):  # the swings are ours
        conditions += [(amps, swing_k) for swing_k in np.linspace(*swings_k, count)]
    for device, (current_a, nominal_k) in enumerate(conditions, start=1):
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
                "device": f"{device:02d}",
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


def failed_devices(ageing: Any, threshold_pct: float = 5.0, baseline_cycles: float = 200) -> "Devices":
    """The compensated drift of each device that failed, ready for the paper's fits.

    Args:
        ageing: a table, file or folder that ``read_ageing`` reads.
        threshold_pct: %, the rise that ends a life.
        baseline_cycles: the first cycles, in which a device counts as healthy.
    """
    from .eng_results import Devices

    return Devices(ageing, threshold_pct, baseline_cycles)
