"""Figures of a device, of a fitted network and of a profile's temperatures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .. import plots
from .device import Device
from .foster_fit import FosterFit
from .temperatures import Temperatures

_IMPEDANCE = "Time (s)", "Thermal impedance (K/W)"


def losses(device: Device, axes: Sequence[Axes] | None) -> Axes:
    volts, current = device.test_voltage_v, np.linspace(0, 2 * device.rated_current_a, 201)
    left, right = plots.panels(
        ("Current (A)", "On-voltage (V)"), ("Current (A)", f"Switching energy at {volts:g} V (mJ)"), axes=axes
    )
    for chip, color in zip(device.chips, plots.COLORS, strict=False):
        for temp, dashes in ((device.max_temp_c, "-"), (25, "--")):
            style = {"color": color, "linestyle": dashes}
            plots.line(left, current, chip.on_voltage_v(current, temp), f"{chip.name}, {temp:g} °C", **style)
            plots.line(right, current, chip.energy_mj(current, temp, volts), **style)
    left.set_ylim(bottom=0)
    plots.done(right)
    return plots.done(left)


def impedances(device: Device, ax: Axes | None) -> Axes:
    ax = plots.axes(*_IMPEDANCE, log="xy", ax=ax)
    time = np.geomspace(1e-4, 10 * max(chip.network.tau_s.max() for chip in device.chips), 200)
    for chip in device.chips:
        plots.line(ax, time, chip.network.impedance(time), chip.name)
    return plots.done(ax)


def fitted_impedance(fit: FosterFit, ax: Axes | None) -> Axes:
    ax = plots.axes(*_IMPEDANCE, log="x", ax=ax)
    plots.points(ax, fit.curve["time_s"], fit.curve["measured"], "Measured", markersize=3)
    plots.line(ax, fit.curve["time_s"], fit.curve["fitted"], "Fitted")
    return plots.done(ax, fit.source["kind"] == "simulated")


def temperatures(heat: Temperatures, depth: float | None, axes: Sequence[Axes] | None) -> Axes:
    panels = {}
    if heat.signal == "current_a":
        panels["Phase current (A)"] = {"": heat.profile["current_a"]}
    if heat.signal != "temp_c":
        panels["Loss (W)"] = dict(heat.loss_w.items())
    lines = panels["Temperature (°C)"] = {f"{chip} junction": temp for chip, temp in heat.junction_c.items()}
    if depth is not None:
        lines[f"{heat.chips[0]} solder"] = heat.layer_c(depth).iloc[:, 0]
    axes = plots.panels(*(("Time (s)", label) for label in panels), stacked=True, axes=axes)
    for ax, traces in zip(axes, panels.values(), strict=True):
        for label, values in traces.items():
            plots.trace(ax, heat.time_s, values, label)
        plots.done(ax, heat.source["kind"] == "simulated")
    return axes[0]
