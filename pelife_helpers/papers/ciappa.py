"""The fits of Ciappa et al. (2003): distributions of the swings, and the calibration of the creep models."""

from typing import Any, NamedTuple

import lmfit
import numpy as np
import pandas as pd
from scipy import stats

from ..converter.thermal import FosterNetwork
from ..lifetime.laws import arrhenius

SWING_DISTRIBUTIONS = {
    "normal": lambda scale, shape: stats.norm(scale, scale * shape),
    "lognormal": lambda scale, shape: stats.lognorm(shape, scale=scale),
    "Weibull": lambda scale, shape: stats.weibull_min(1 / shape, scale=scale),
}
_POINTS = 200  # of one test cycle


class SwingFit(NamedTuple):
    distribution: Any  # frozen, from scipy.stats
    rms: float  # of the cumulative share
    cycles: float
    span_k: tuple[float, float]

    def damage(self, a: float, q: float) -> float:
        """Eq. 2: the fitted frequencies g, integrated against the law from the least swing to the greatest."""
        edges = np.geomspace(*self.span_k, 4001)
        return float(self.cycles * np.diff(self.distribution.cdf(edges)) @ np.sqrt(edges[1:] * edges[:-1]) ** q / a)


def fit_swings(cycles: pd.DataFrame, name: str) -> SwingFit | None:
    """Least squares on the cumulative share of cycles, which needs no bins. None for under five distinct swings."""
    counts = cycles.groupby(cycles["swing_k"].round(6))["count"].sum().loc[1e-6:]
    if len(counts) < 5:
        return None
    swing, share = counts.index.to_numpy(), ((counts.cumsum() - counts / 2) / counts.sum()).to_numpy()
    thinned = slice(None, None, len(swing) // 5000 + 1)

    def built(parameters: lmfit.Parameters) -> Any:
        return SWING_DISTRIBUTIONS[name](np.exp(parameters["ln_scale"].value), np.exp(parameters["ln_shape"].value))

    low, middle, high = np.log(np.interp([0.16, 0.5, 0.84], share, swing))
    start = lmfit.create_params(ln_scale=middle, ln_shape=np.log((high - low) / 2))
    fit = lmfit.minimize(lambda p: built(p).cdf(swing[thinned]) - share[thinned], start, xtol=1e-10, ftol=1e-10)
    return SwingFit(built(fit.params), float(np.sqrt(np.mean(fit.residual**2))), counts.sum(), (swing[0], swing[-1]))


def shear(temp_c: np.ndarray, time_s: np.ndarray, n: float, ea_ev: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Shear strain (Ciappa's eq. 5) at each sample and stress (eq. 7) over each step; eq. 6 is the case Ea = 0.

    The constants Δα, G and A cancel from every life and are 1 here, so the strain is in kelvin from the first sample.
    """
    strain = temp_c - temp_c[0]
    rate = np.diff(strain) / np.diff(time_s)
    return strain, np.sign(rate) * (np.abs(rate) * arrhenius(temp_c[1:], ea_ev)) ** (1 / n)


def work(temp_c: np.ndarray, time_s: np.ndarray, n: float, ea_ev: float = 0.0) -> float:
    """The deformation work Σ τ Δγ: the area of the stress-strain loops."""
    strain, stress = shear(temp_c, time_s, n, ea_ev)
    return float(stress @ np.diff(strain))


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
