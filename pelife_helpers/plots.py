"""One look for every figure: points are measurements, lines are models, bands are intervals."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from numpy.typing import ArrayLike

from .errors import require
from .text import number

__all__ = ["COLORS", "GREY", "axes", "band", "bars", "done", "line", "look", "panels", "parity", "points", "trace"]

# The Okabe-Ito colours, which stay apart under the common kinds of colour blindness
COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "osD^vP<>X*h"
GREY = "#777777"
DPI = 150
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # a user's name may hold a control character

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLORS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": "medium",
        "axes.formatter.useoffset": False,
        "grid.color": "#e6e6e6",
        "image.cmap": "YlGnBu",
        "legend.fontsize": "small",
        "legend.edgecolor": "none",
        "svg.hashsalt": "pelife",
    }
)


def look(index: int) -> dict[str, Any]:
    """Colour and marker of the n-th group."""
    return {"color": COLORS[index % len(COLORS)], "marker": MARKERS[index % len(MARKERS)]}


def panels(
    *labels: tuple[str, str], stacked: bool = False, log: str = "", axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """One axes for each (x label, y label): side by side, or stacked on one x axis.

    ``log`` names the logarithmic axes, such as "xy". Given ``axes`` are labelled and used, in place of a new figure.
    """
    count = len(labels)
    if axes is None:
        size = (8.0, 1.0 + 1.7 * count) if stacked else (min(2.6 + 3.6 * count, 11.0), 4.0 if count < 3 else 3.6)
        figure = pyplot.figure(figsize=size, layout="constrained")
        shape = (count, 1) if stacked else (1, count)
        axes = list(figure.subplots(*shape, sharex=stacked, squeeze=False).ravel())
    require(np.size(np.asarray(axes, object)) == count, f"This figure needs {count} axes.")
    for ax, (xlabel, ylabel) in zip(axes, labels, strict=True):
        ax.set(xlabel="" if stacked and ax is not axes[-1] else xlabel, ylabel=ylabel)
        ax.set(**{f"{axis}scale": "log" for axis in log})
    return list(axes)


def axes(xlabel: str, ylabel: str, log: str = "", ax: Axes | None = None) -> Axes:
    """Labelled axes: ``ax``, or those of a new figure. ``log`` names the logarithmic ones, such as "xy"."""
    return panels((xlabel, ylabel), log=log, axes=None if ax is None else [ax])[0]


def points(ax: Axes, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> Axes:
    ax.plot(x, y, **{"linestyle": "none", "marker": "o", "markersize": 4.5, "alpha": 0.85, **style}, label=_kept(label))
    return ax


def line(ax: Axes, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> Axes:
    ax.plot(x, y, label=_kept(label), **style)
    return ax


def band(ax: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "", **style: Any) -> Axes:
    ax.fill_between(x, low, high, **{"alpha": 0.18, "linewidth": 0, **style}, label=_kept(label))
    return ax


def trace(ax: Axes, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> Axes:
    """A signal of any length. Each pixel's worth of samples is drawn as its lowest and highest, so no peak is lost."""
    x, y = np.asarray(x), np.asarray(y)
    width = len(y) // 2000
    if width > 2:
        starts = np.arange(0, len(y) - width + 1, width)
        blocks = y[: len(starts) * width].reshape(-1, width)
        tail = np.arange(starts[-1] + width - 1, len(y))
        keep = np.unique(np.r_[0, starts + blocks.argmin(1), starts + blocks.argmax(1), tail])
        x, y = x[keep], y[keep]
    return line(ax, x, y, label, **{"linewidth": 0.9, **style})


def bars(ax: Axes, labels: Any, values: ArrayLike, label: str = "", **style: Any) -> Axes:
    """Horizontal bars, the first on top."""
    rows = np.arange(len(labels))
    ax.barh(rows, values, label=_kept(label), **{"height": 0.6, **style})
    ax.set_yticks(rows, [str(name) for name in labels])
    ax.yaxis.set_inverted(True)
    ax.grid(False, axis="y")
    return ax


def parity(ax: Axes) -> Axes:
    """The line on which prediction equals observation."""
    limits = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.set(xlim=limits, ylim=limits)
    return line(ax, limits, limits, color=GREY, linewidth=0.8, zorder=0)


def heat_map(ax: Axes, x_edges: ArrayLike, y_edges: ArrayLike, values: np.ndarray, label: str) -> Axes:
    """``values[x, y]`` as coloured cells; empty cells stay white."""
    mesh = ax.pcolormesh(x_edges, y_edges, np.ma.masked_equal(values, 0).T, vmin=0)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax


def _kept(label: object) -> str:
    """Matplotlib hides a label that starts with an underscore, and a user's name may."""
    return f" {label}" if str(label).startswith("_") else str(label)


def done(ax: Axes, simulated: bool = False) -> Axes:
    """Give drawn axes their legend, readable ticks, and the label of ``simulated`` data. A Report does that itself."""
    entries = len(ax.get_legend_handles_labels()[0])
    if entries and ax.get_legend() is None and not ax.figure.legends:
        if entries > 6 and len(ax.figure.axes) == 1:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=math.ceil(entries / 18))
        else:
            ax.legend()
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
            _plain_log_ticks(axis)
    for holder in (ax, *ax.figure.legends):
        for text in holder.findobj(Text):
            text.set_parse_math(False)  # a device may be named $x^$
    if simulated:
        ax.figure.suptitle("Simulated data", x=0.99, ha="right", fontsize="small", color=COLORS[1], fontweight="bold")
    return ax


def finish(figure: Figure, simulated: bool) -> Figure:
    """Make every axes ``done``, and take the figure from pyplot, which would show it a second time."""
    for ax in figure.axes:
        done(ax, simulated)
    pyplot.close(figure)
    return figure


def _plain_log_ticks(axis: Any) -> None:
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    if decades < 0.5:
        axis.set_major_locator(ticker.MaxNLocator(6))
    elif decades < 2:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades > 1 else (1, 2, 3, 5, 7)))
    axis.set_major_formatter(partial(_tick, digits=6 if decades < 0.5 else 3))
    axis.set_minor_formatter(ticker.NullFormatter())


def _tick(value: float, _position: int, digits: int) -> str:
    if 1e-3 <= value < 1e5 or value <= 0:
        return number(value, digits)
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def render(figure: Figure, kind: str, description: str | None = None) -> bytes:
    """The figure as "png" or "svg". The ``description`` goes into the file's metadata."""
    stream = io.BytesIO()
    metadata = {"Software" if kind == "png" else "Date": None, "Description": description}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s)Glyph .* missing from")  # a name in a script that the font lacks
        figure.savefig(stream, format=kind, dpi=DPI, metadata=metadata)
    if kind == "svg":
        return _NOT_XML.sub("\ufffd", stream.getvalue().decode()).encode()
    return stream.getvalue()
