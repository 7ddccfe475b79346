"""What the released notebook 02 calls. It calibrates the creep on a triangular ramp, as its text says."""

import lmfit
import numpy as np
import pandas as pd

from ..converter.thermal import FosterNetwork
from ..papers import ciappa_methods
from .physics_creep import work

SWING_DISTRIBUTIONS = ciappa_methods.SWING_DISTRIBUTIONS
_POINTS = 200  # of one test cycle


class _SwingFit(ciappa_methods.SwingFit):
    def damage(self, a: float, q: float) -> float:
        swing_k, count = self.frequencies()
        return float(count @ swing_k**q / a)


def fit_swings(cycles: pd.DataFrame, name: str) -> _SwingFit | None:
    fit = ciappa_methods.fit_swings(cycles, name)
    return _SwingFit(*fit) if fit else None


def layer_temperature(layer: FosterNetwork, temp_c: np.ndarray, time_s: np.ndarray, coolant_c: float) -> np.ndarray:
    """The junction's temperature through the low-pass of a layer, which starts settled."""
    return coolant_c + layer.r_k_per_w.sum() * (temp_c[0] - coolant_c) + layer.response(temp_c - temp_c[0], time_s)


def unit_cycle(layer: FosterNetwork, cycle_s: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Time, junction rise and layer rise over one settled test cycle, whose junction ramps up by 1 K and down again."""
    rounds = int(12 * layer.tau_s.max() / cycle_s) + 2
    phase = np.arange(rounds * _POINTS + 1) / _POINTS
    junction = 1 - np.abs(2 * (phase % 1) - 1)
    rise = layer.response(junction - 0.5, phase * cycle_s) + layer.r_k_per_w.sum() / 2
    return phase[: _POINTS + 1] * cycle_s, junction[-_POINTS - 1 :], rise[-_POINTS - 1 :]


def calibrate(
    swing_k: np.ndarray, life: np.ndarray, time_s: np.ndarray, rise: np.ndarray, base_c: float, with_temperature: bool
) -> dict[str, float]:
    """n, Ea and the work to failure that minimise eq. 8, with that work from eq. 10. ``rise`` is of ``unit_cycle``."""

    def works(n: float, ea_ev: float) -> tuple[np.ndarray, float]:
        each = np.array([work(base_c + swing * rise, time_s, n, ea_ev) for swing in swing_k])
        return each, float(np.sum(life / each) / np.sum(each**-2.0))

    def residual(parameters: lmfit.Parameters) -> np.ndarray:
        each, total = works(1 / parameters["inverse_n"].value, parameters["ea_over_n"] / parameters["inverse_n"])
        return (total / each - life) / life.max()

    start = lmfit.create_params(inverse_n=0.3, ea_over_n={"value": 0.03 * with_temperature, "vary": with_temperature})
    found = lmfit.minimize(residual, start, xtol=1e-13, ftol=1e-13, epsfcn=1e-8).params.valuesdict()
    n, ea_ev = 1 / found["inverse_n"], round(found["ea_over_n"] / found["inverse_n"], 6) + 0.0
    return {"n": n, "ea_ev": ea_ev, "total_work": works(n, ea_ev)[1]}
