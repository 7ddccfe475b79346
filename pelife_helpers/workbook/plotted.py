"""What a figure plots, in a few numbers that depend on no font and no machine. Each PNG carries them."""

from collections.abc import Iterator
from typing import Any

import numpy as np


def plotted(figure: Any) -> list[dict[str, Any]]:
    """For each axes its labels and scales, and a summary of each coordinate of everything that is drawn in it."""
    return [
        {
            "labels": [ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale(), ax.get_yscale()],
            "series": [_summary(values, scale) for values, scale in _series(ax)],
        }
        for ax in figure.axes
    ]


def _series(ax: Any) -> Iterator[tuple[Any, str]]:
    shapes = [line.get_xydata() for line in ax.lines]
    shapes += [patch.get_patch_transform().transform(patch.get_path().vertices) for patch in ax.patches]
    for collection in ax.collections:
        shapes += [path.vertices for path in collection.get_paths()[:200]] + [collection.get_offsets()]
    for points in shapes:
        yield points[:, 0], ax.get_xscale()
        yield points[:, 1], ax.get_yscale()
    for coloured in (*ax.collections, *ax.images):
        if coloured.get_array() is not None:
            yield coloured.get_array(), "linear"


def _summary(values: Any, scale: str) -> list[float]:
    """Lowest, highest, mean, spread, and a mean that weighs the later values more, so that the order counts."""
    values = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()
    values = values[np.isfinite(values)]
    if scale == "log":
        values = np.log10(values[values > 0])
    if not len(values):
        return []
    ordered = np.average(values, weights=np.arange(1, len(values) + 1))
    return [float(f"{item:.7g}") for item in (values.min(), values.max(), values.mean(), values.std(), ordered)]
