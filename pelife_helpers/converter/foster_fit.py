"""Fit a Foster network to a measured heating or cooling curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import lmfit
import numpy as np
import pandas as pd
from scipy import optimize

from ..errors import check_number, check_whole, require
from ..reading.tables import read_curve
from ..showing import Result, Table, View, sized
from ..text import number
from .thermal import FosterNetwork

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_STAGES = 10
_PER_DECADE = 20


@dataclass(frozen=True, eq=False, repr=False)
class FosterFit(Result):
    """A network fitted to a curve. Public: ``network``, ``stages``, ``curve``, ``rms_k_per_w``, ``cautions``,
    ``notes`` and ``plot``."""

    network: FosterNetwork
    stages: pd.DataFrame  # R and τ, with their standard errors
    curve: pd.DataFrame  # time_s, and Zth as measured and as fitted
    rms_k_per_w: float
    cautions: tuple[str, ...]
    source: dict[str, str]
    notes: tuple[str, ...] = ()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The measured and the fitted thermal impedance.

        Args:
            ax: the axes to draw on; by default those of a new figure.
        """
        from . import plots

        return plots.fitted_impedance(self, ax)

    def _view(self) -> View:
        total, miss = number(self.network.r_k_per_w.sum(), 4), number(self.rms_k_per_w, 2)
        text = f"The network has {total} K/W in all, and misses the curve by {miss} K/W (rms)."
        table = Table(self.stages, "foster", "The Foster network fitted to the curve", 3)
        return View(text, self.notes, [table], self.cautions, [self.source])


def fit_foster(
    curve: Any,
    stages: int | None = None,
    *,
    power_w: float | None = None,
    volts_per_k: float | None = None,
    start_s: float = 0.0,
    switched_s: float | None = None,
    columns: Mapping[str, Any] | None = None,
) -> FosterFit:
    """Fit Zth(t) = Σ R (1 - exp(-t / τ)) to a curve of impedance, temperature or sense voltage.

    Args:
        curve: a table or a file that ``read_curve`` reads.
        stages: how many; by default they are added while each cuts the error by a fifth and it is above 0.1 %.
        power_w: W, that was switched on or off. A curve of temperature or sense voltage needs it.
        volts_per_k: V/K, the slope of a sense voltage.
        start_s: s on the curve's clock; earlier rows, the electrical transient, are left out.
        switched_s: s on the curve's clock, when the power was switched; by default 0, or the end of a level lead-in.
        columns: your headers, such as {"temp_c": "R2"}.
    """
    curve = read_curve(curve, columns)
    start_s, notes = check_number("start_s", start_s, at_least=0), list(curve.attrs.get("notes", []))
    cautions = list(curve.attrs.get("cautions", []))
    floating = "zth_k_per_w" not in curve  # then the level is fitted too
    clock, values = curve["time_s"].to_numpy(), _per_watt(curve, power_w, volts_per_k)
    if switched_s is None:
        switched_s = _switching_time(clock, values, start_s)
        if switched_s and switched_s == start_s:
            notes.append(f"The curve is level until start_s, so the power is taken as switched at {start_s:g} s.")
        elif switched_s:
            cautions.append(
                f"The curve is level until {switched_s:.6g} s, which is taken as when the power was switched. The "
                "fastest stages depend on that: give switched_s if you know it."
            )
    switched_s = check_number("switched_s", switched_s)
    used = (clock > switched_s) & (clock >= start_s)
    time, measured = _by_decades(clock[used] - switched_s, values[used])
    most = min(MOST_STAGES, (len(time) - 2) // 2)
    require(
        most >= 1 and np.ptp(measured) > 0,
        f"The curve needs 4 points that differ, after {max(start_s, switched_s):g} s.",
    )
    if floating:
        measured = (measured - measured[0]) * np.sign(measured[-1] - measured[0])
    require(
        measured[-1] > measured[0], "zth_k_per_w must rise with time. Give a cooling curve as temp_c, with power_w."
    )
    if stages is None:
        best = _fit_enough(time, measured, floating, most)
    else:
        best = _fit(time, measured, floating, check_whole("stages", stages, at_most=most))
    table = _stages(best)
    network, level = FosterNetwork(table["r_k_per_w"], table["tau_s"]), best.params["level"].value
    fitted = pd.DataFrame({"time_s": time, "measured": measured - level, "fitted": network.impedance(time)})
    cautions += _cautions(table, fitted, _rms(best), floating)
    return FosterFit(network, table, fitted, _rms(best), tuple(cautions), curve.attrs["source"], tuple(notes))


def _per_watt(curve: pd.DataFrame, power_w: Any, volts_per_k: Any) -> np.ndarray:
    if "zth_k_per_w" in curve:
        return curve["zth_k_per_w"].to_numpy()
    power_w = curve.attrs.get("power_w") if power_w is None else power_w
    require(power_w is not None, "A curve of temperature or sense voltage needs power_w, the power that was switched.")
    if "temp_c" in curve:
        temp = curve["temp_c"]
    else:
        require(volts_per_k, "A curve of sense voltage needs volts_per_k, such as -0.002.")
        temp = curve["sense_v"] / check_number("volts_per_k", volts_per_k)
    return temp.to_numpy() / check_number("power_w", power_w, above=0)


def _switching_time(time: np.ndarray, values: np.ndarray, start_s: float) -> float:
    """The end of a level lead-in, or 0. ``start_s`` is taken for it if it lies there.

    A response is steepest at first, so it needs at least three times as long for 3 % of its change as for 1 %.
    A curve that needs under twice as long has waited.
    """
    if len(time) < 8:
        return 0.0
    noise = np.median(np.abs(np.diff(values, 2)))
    change = np.abs(values - np.median(values[:3]))
    small = max(0.01 * change[-1], 10 * noise)
    if not 0 < 3 * small < change[-1]:
        return 0.0
    lasting = np.minimum.accumulate(change[::-1])[::-1]  # the curve never comes back under this
    one, three = np.interp([small, 3 * small], lasting, time)
    lead = values[time < one - (three - one) / 2]
    if three - time[0] > 2 * (one - time[0]) or len(lead) < 3:
        return 0.0
    level = np.abs(values - np.median(lead[-5:])) <= 3 * np.ptp(lead[-5:]) + small / 100
    last = np.flatnonzero(level & (time < one))[-1]
    if time[last] <= 0 or time[last] < start_s / 5:  # switched at 0 after all, or within the electrical transient
        return 0.0
    if time[last] <= start_s <= time[last + 1]:
        return start_s
    return float(np.clip(one - (three - one) / 2, time[last], time[last + 1]))


def _by_decades(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The curve averaged so that each decade of time weighs the same."""
    log_time = np.log10(time)
    means = pd.DataFrame({"time": log_time, "value": values}).groupby(np.floor(log_time * _PER_DECADE)).mean()
    return 10 ** means["time"].to_numpy(), means["value"].to_numpy()


def _fit_enough(time: np.ndarray, measured: np.ndarray, floating: bool, most: int) -> Any:
    best = _fit(time, measured, floating, 1)
    for count in range(2, most + 1):
        if _rms(best) < 1e-3 * np.ptp(measured):
            break
        more = _fit(time, measured, floating, count)
        if _rms(more) > 0.8 * _rms(best):
            break
        best = more
    return best


def _stages(fit: Any) -> pd.DataFrame:
    rows = []
    for k in range(len(fit.params) // 2):
        ln_r, ln_tau = fit.params[f"ln_r{k}"], fit.params[f"ln_tau{k}"]
        r, tau = math.exp(ln_r.value), math.exp(ln_tau.value)
        rows.append((r, r * (ln_r.stderr or math.nan), tau, tau * (ln_tau.stderr or math.nan)))
    table = pd.DataFrame(rows, columns=["r_k_per_w", "r_stderr", "tau_s", "tau_stderr"]).sort_values("tau_s")
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="stage"))


def _cautions(stages: pd.DataFrame, curve: pd.DataFrame, rms: float, floating: bool) -> list[str]:
    cautions, rise = [], np.ptp(curve["measured"])
    first_s, last_s = curve["time_s"].iloc[[0, -1]]
    if rms > 0.03 * rise:
        cautions.append(f"The network misses the curve by {100 * rms / rise:.0f} % of its rise (rms).")
    if stages["tau_s"].iloc[-1] > last_s / 3:
        unsettled = f"The curve has not settled by {last_s:.3g} s, so the total resistance is extrapolated."
        cautions.append(sized(unsettled, stages["r_k_per_w"].sum() / curve["fitted"].iloc[-1]))
    unseen = curve["fitted"].iloc[0] / stages["r_k_per_w"].sum()
    if floating and unseen > 0.2:
        late = (
            f"{100 * unseen:.0f} % of the total lies before the first point, {first_s:.3g} s, and is extrapolated. "
            "If the power was not switched at 0 s on the curve's clock, give switched_s."
        )
        cautions.append(sized(late, 1 - unseen))
    elif floating:
        cautions.append(f"A stage much faster than the first point, {first_s:.2g} s, is missing from the total.")
    errors = stages[["r_stderr", "tau_stderr"]].to_numpy() / stages[["r_k_per_w", "tau_s"]].to_numpy()
    if not (errors < 0.5).all():
        cautions.append(
            "The curve does not determine every stage by itself. Use the network as a whole, or fewer stages."
        )
    return cautions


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
