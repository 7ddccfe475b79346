"""The figures of Eng et al. They draw what ``eng.py`` has computed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..ageing.histories import History
from ..ageing.plots import CYCLES, readings, shared_legend, short_ticks

Given = Sequence[Axes] | None


def misfits(m: np.ndarray, of_lives: list[float], of_shapes: list[float], axes: Given) -> list[Axes]:
    left, right = plots.panels(("m", "RMS misfit of ln life"), ("m", "RMS misfit of the drift (%)"), axes=axes)
    plots.line(left, m, of_lives, marker="o").set_ylim(0, 1.5 * max(*of_lives, 0.01))
    plots.line(right, m, of_shapes, marker="o").set_ylim(bottom=0)
    return [left, right]


def lives(devices: pd.DataFrame, short_mm: np.ndarray, law: Any, axes: Given) -> list[Axes]:
    """Figs. 1 and 4. ``law`` gives the life at a swing, and ``short_mm`` is each crack's end less b."""
    labels = ("Life (cycles)", "N − Nf (% of Nf)", "aN − b (mm)")
    left, middle, right = plots.panels(*(("Swing (K)", label) for label in labels), axes=axes)
    swing_k = devices["swing_k"]
    plots.points(left, swing_k, devices["life"], "devices")
    plots.points(middle, swing_k, np.minimum(100 * (devices["law_life"] / devices["life"] - 1), 0))
    plots.points(right, swing_k, short_mm)
    span_k = np.linspace(swing_k.min(), swing_k.max())
    plots.line(left, span_k, law(span_k), "Paris' law").set_yscale("log")
    return [left, middle, right]


def device(
    cycles: np.ndarray,
    drift: np.ndarray,
    fitted: Mapping[str, np.ndarray],
    cracks_mm: Sequence[np.ndarray],
    axes: Given,
) -> list[Axes]:
    """Fig. 5, and beside it the crack from the drift and from the swings."""
    x = "Thousands of cycles"
    left, right = plots.panels((x, "Drift (%)"), (x, "Crack length (mm)"), axes=axes)
    plots.trace(left, cycles / 1000, drift, "drift", color="#aaaaaa")
    for form, values in fitted.items():
        plots.line(left, cycles / 1000, values, form)
    plots.trace(right, cycles / 1000, cracks_mm[0], "from the drift, eq. 9", color="#aaaaaa")
    plots.line(right, cycles / 1000, cracks_mm[1], "from the swings, eq. 6")
    return [left, right]


def compensation(rows: pd.DataFrame, history: History, column: str, label: str, axes: Given = None) -> list[Axes]:
    """A raw reading, the temperature at which it was taken, and the drift that is left without that temperature."""
    raw = {"r_on_ohm": "On-resistance (Ω)", "v_on_v": "On-voltage (V)"}[column]
    axes = plots.panels((CYCLES, raw), (CYCLES, "Temperature (°C)"), (CYCLES, label), stacked=True, axes=axes)
    for ax, name in zip(axes[:2], (column, "temp_sense_c"), strict=True):
        known = rows[(rows["cycles"] <= history.age) & rows[name].notna()]
        plots.trace(ax, known["cycles"], known[name])
    readings(axes[2], history)
    short_ticks(axes[2])
    return axes


def online(estimates: pd.DataFrame, simulated: bool = False, axes: Given = None) -> list[Axes]:
    """Eng's Fig. 7. The columns are device, life, cycles, a lifetime law's ``law_life``, and one for each estimate."""
    devices = list(estimates["device"].unique())
    axes = plots.panels(*[("Life consumed (%)", "Remaining life (cycles)")] * len(devices), axes=axes)
    for ax, device in zip(axes, devices, strict=True):
        rows = estimates[estimates["device"] == device]
        life, law_life, cycles = rows["life"].iloc[0], rows["law_life"].iloc[0], rows["cycles"]
        x = 100 * cycles / life
        if np.isfinite(law_life):
            low, high = (np.maximum(factor * law_life - cycles, 0) for factor in (0.5, 1.5))
            plots.band(ax, x, low, high, "lifetime law ± 50 %", color=plots.GREY)
        for name in rows.columns.drop(["device", "life", "cycles", "law_life"]):
            plots.line(ax, x, rows[name], name, linewidth=1.1)
        plots.line(ax, [0, 100], [life, 0], "truth", color="black", linewidth=1, linestyle="--")
        ax.set(title=f"Device {device}", xlim=(0, 100), ylim=(0, 2 * life))
        ax.yaxis.set_major_formatter("{x:,.10g}")
    return shared_legend(axes, simulated)
