"""Fit a Foster network to a measured heating or cooling curve."""

from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np
import pandas as pd
from scipy import optimize

from ..errors import check_number, check_whole, require
from ..reading.tables import read_curve
from .thermal import FosterNetwork

MOST_STAGES = 10
_PER_DECADE = 20


@dataclass(frozen=True, eq=False)
class FosterFit:
    network: FosterNetwork
    stages: pd.DataFrame  # R and τ, with their standard errors
    curve: pd.DataFrame  # time_s, and Zth as measured and as fitted
    rms_k_per_w: float
    cautions: tuple[str, ...]
    source: dict[str, str]


def fit_foster(
    curve: Any,
    stages: int | None = None,
    *,
    power_w: float | None = None,
    volts_per_k: float | None = None,
    start_s: float = 0.0,
) -> FosterFit:
    """Fit Zth(t) = Σ R (1 - exp(-t / τ)) to a table or file that ``read_curve`` reads.

    A curve of temperature needs the ``power_w`` that was switched on or off at time 0, and one of sense voltage needs
    ``volts_per_k`` too; its level is fitted. Rows before ``start_s``, the electrical transient, are left out. Without
    ``stages``, stages are added while each cuts the error by a fifth and the error is above 0.1 % of the total.
    """
    curve = read_curve(curve)
    time, measured, floating = _impedance(curve, power_w, volts_per_k, check_number("start_s", start_s, at_least=0))
    most = min(MOST_STAGES, (len(time) - 2) // 2)
    require(most >= 1 and np.ptp(measured) > 0, f"The curve needs 4 points that differ, after {start_s:g} s.")
    require(
        measured[-1] > measured[0], "zth_k_per_w must rise with time. Give a cooling curve as temp_c, with power_w."
    )
    if stages is not None:
        check_whole("stages", stages, at_most=most)
    best = _fit(time, measured, floating, int(stages or 1))
    for count in range(2, 1 if stages else most + 1):
        if _rms(best) < 1e-3 * np.ptp(measured) or _rms(more := _fit(time, measured, floating, count)) > 0.8 * _rms(
            best
        ):
            break
        best = more
    rows = [[best.params[f"{name}{k}"] for name in ("ln_r", "ln_tau")] for k in range(len(best.params) // 2)]
    logs = np.array([[(item.value, item.stderr or np.nan) for item in row] for row in rows])
    logs = logs[np.argsort(logs[:, 1, 0])]
    r, tau = np.exp(logs[..., 0]).T
    network, level = FosterNetwork(r, tau), best.params["level"].value
    table = {"r_k_per_w": r, "r_stderr": r * logs[:, 0, 1], "tau_s": tau, "tau_stderr": tau * logs[:, 1, 1]}
    cautions = []
    if _rms(best) > 0.03 * np.ptp(measured):
        cautions.append(
            f"The network misses the curve by {100 * _rms(best) / np.ptp(measured):.0f} % of its rise (rms)."
        )
    if tau[-1] > time[-1] / 3:
        cautions.append(f"The curve has not settled by {time[-1]:.3g} s, so the total resistance is extrapolated.")
    if floating:
        cautions.append(f"A stage much faster than the first point, {time[0]:.2g} s, is missing from the total.")
    if not (logs[..., 1] < 0.5).all():
        cautions.append(
            "The curve does not determine every stage by itself. Use the network as a whole, or fewer stages."
        )
    fitted = pd.DataFrame({"time_s": time, "measured": measured - level, "fitted": network.impedance(time)})
    numbered = pd.DataFrame(table, index=pd.RangeIndex(1, len(r) + 1, name="stage"))
    return FosterFit(network, numbered, fitted, _rms(best), tuple(cautions), curve.attrs["source"])


def _impedance(curve: pd.DataFrame, power_w: Any, volts_per_k: Any, start_s: float) -> tuple[Any, Any, bool]:
    """The curve as a rising Zth, averaged so that each decade weighs the same, and whether its level is open."""
    curve = curve[(curve["time_s"] > 0) & (curve["time_s"] >= start_s)]
    floating = "zth_k_per_w" not in curve
    if floating:
        require(
            power_w is not None, "A curve of temperature or sense voltage needs power_w, the power that was switched."
        )
        if "temp_c" not in curve:
            require(volts_per_k, "A curve of sense voltage needs volts_per_k, such as -0.002.")
        temp = curve["temp_c"] if "temp_c" in curve else curve["sense_v"] / check_number("volts_per_k", volts_per_k)
        values = temp / check_number("power_w", power_w, above=0)
    else:
        values = curve["zth_k_per_w"]
    log_time = np.log10(curve["time_s"])
    means = pd.DataFrame({"time": log_time, "value": values}).groupby(np.floor(log_time * _PER_DECADE)).mean()
    time, measured = 10 ** means["time"].to_numpy(), means["value"].to_numpy()
    if floating and len(time):
        measured = (measured - measured[0]) * np.sign(measured[-1] - measured[0])
    return time, measured, floating


def _fit(time: np.ndarray, measured: np.ndarray, floating: bool, count: int) -> Any:
    """Start from time constants spread evenly over the rise and over log time, and keep the better fit."""
    span = np.log([time[0] / (2 if floating else 20), 5 * time[-1]])
    shares = (np.arange(count) + 0.5) / count
    rising = np.maximum.accumulate(measured)
    starts = np.interp(shares * rising[-1], rising, np.log(time)), np.log(time[0]) + shares * np.log(time[-1] / time[0])

    def residual(parameters: lmfit.Parameters) -> np.ndarray:
        values = np.array([item.value for item in parameters.values()])
        r, tau = np.exp(values[1:].reshape(-1, 2)).T
        return values[0] - np.expm1(-time[:, None] / tau) @ r - measured

    fits, size = [], np.log(np.abs(measured).max())
    for ln_tau in starts:
        r = optimize.nnls(-np.expm1(-time[:, None] / np.exp(ln_tau)), measured)[0]
        parameters = lmfit.create_params(level={"value": 0.0, "vary": floating})
        for k in range(count):
            parameters.add(f"ln_r{k}", np.log(max(r[k], 0.02 * np.exp(size))), min=size - 14, max=size + 3)
            parameters.add(f"ln_tau{k}", ln_tau[k], min=span[0], max=span[1])
        with np.errstate(all="ignore"):
            fits.append(lmfit.minimize(residual, parameters, "least_squares", max_nfev=3000, gtol=1e-14))
    return min(fits, key=_rms)


def _rms(fit: Any) -> float:
    return float(np.sqrt(np.mean(fit.residual**2)))
