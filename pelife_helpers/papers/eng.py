"""Eng et al.'s method: Paris' law fitted to lives, each device's own crack and gain, and the online estimate.

The indicator is a drift in any unit, and r_1 takes that unit. Histories end at their device's life.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import lmfit
import numpy as np

from ..ageing.crack import ENG_INITIAL_CRACK_MM, ENG_LAW, Array, ParisLaw, damage_clock, resistance_rise
from ..ageing.histories import History
from ..errors import require

R_A = 0.02  # per mm: the middle of the paper's range. The data cannot tell it from r_1, so it is held here.
ALIKE = 0.03  # swings whose logarithms scatter less than this say nothing of d


def _swings(history: History) -> Array:
    """A log without a swing runs at one that is constant, and whose value is folded into C."""
    return np.ones(len(history.cycles)) if history.swing_k is None else history.swing_k


def clock(law: ParisLaw, history: History) -> Array:
    """The running sum of C x swing^(d m) at each row."""
    return damage_clock(history.cycles, law.rate(_swings(history)))


def fit_lives(
    histories: Sequence[History], m: float = ENG_LAW.m, half_width_mm: float = ENG_LAW.half_width_mm
) -> tuple[ParisLaw, lmfit.minimizer.MinimizerResult]:
    """C and d at a given m, so that a crack of 0.02 mm reaches b at the end of each life. The residuals are of ln life.

    Where the swings are alike, d x m is held at the paper's value.
    """
    require(len(histories) >= 2, f"Eng's method needs at least 2 devices that failed, and there are {len(histories)}.")
    log_swings = np.log([_swings(history).mean() for history in histories])
    reference_k = np.exp(log_swings.mean())

    def residuals(p: lmfit.Parameters) -> Array:
        ends = [damage_clock(one.cycles, (_swings(one) / reference_k) ** p["dm"].value)[-1] for one in histories]
        return np.log(ends) - p["log_life"].value

    parameters = lmfit.create_params(
        log_life=float(np.mean(np.log([history.age for history in histories]))),
        dm={"value": ENG_LAW.d * ENG_LAW.m, "min": 0.1, "max": 30, "vary": bool(log_swings.std() > ALIKE)},
    )
    result = lmfit.minimize(residuals, parameters, method="least_squares")
    log_life, dm = result.params["log_life"].value, result.params["dm"].value
    law = ParisLaw(1.0, m, dm / m, half_width_mm)
    return replace(law, c=float(law.life(reference_k, ENG_INITIAL_CRACK_MM) / np.exp(log_life))), result


def modelled_drift(cracks_mm: Array, initial_mm: Array | float, r_a: float, r_1: float, from_new: bool) -> Array:
    """Eq. 8. It is not 0 for a new device, as a measured drift is; ``from_new`` takes that starting value off."""
    return resistance_rise(cracks_mm, r_a, r_1) - from_new * resistance_rise(initial_mm, r_a, r_1)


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
    shape = modelled_drift(law.crack(used[history.read], initial_mm), initial_mm, r_a, 1.0, from_new)
    values = history.values[history.read]
    r_1 = float(np.linalg.lstsq(shape[:, None], values)[0][0])
    return DeviceFit(initial_mm, r_1, history.cycles[history.read], r_1 * shape, values - r_1 * shape)


def with_m(law: ParisLaw, m: float) -> ParisLaw:
    """The law with another m that gives the same lives: d x m stays, and C makes up for the other integral."""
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
        shape = np.maximum(modelled_drift(cracks, candidates, R_A, 1.0, from_new), 1e-300)
        r_1 = np.clip(history.values[last] / shape, bounds.r_1[0], bounds.r_1[2])
        misfit = np.abs(history.values[last] - r_1 * shape)
        pairs = ((candidates, bounds.initial_mm), (r_1, bounds.r_1))
        distance = sum(((x - start) / (high - low or 1)) ** 2 for x, (low, start, high) in pairs)
        closest = misfit <= misfit.min() + 1e-12 * abs(history.values[last])
        initial_mm = candidates[np.argmin(np.where(closest, distance, np.inf))]
    used = clock(law, history)[-1] if len(history.cycles) else 0.0
    return float(np.maximum(law.integral(initial_mm) - used, 0) / law.rate(history.present_swing_k() or 1.0))
