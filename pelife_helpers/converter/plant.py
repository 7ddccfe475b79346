"""The output at which a plant is at full load, where the user does not say."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..errors import require
from ..showing import sized
from ..stresses import Columns
from .settings import Converter

_SEASONS_S = 300 * 86400.0  # a log of this length has seen the full load
_RARE, _MOST_RARE = 5000, 100  # one row in so many, and no more than so many, may be glitches
_ABOVE_THE_REST = 1.1
_STANDBY = 50  # if the rest is so many times lower, the plant is rather one that seldom runs

Settings = TypeVar("Settings", bound=Converter)


def full_load(converter: Settings, pieces: Iterable[Columns]) -> tuple[Settings, list[str], list[str]]:
    """The settings with the highest output as full load, unless that stands far above the rest; notes; and cautions.

    Every row's current is a share of this, so one wrong reading would take the load off all the others.
    """
    tops, rows, first_s, last_s = np.zeros(0), 0, math.inf, 0.0
    for piece in pieces:
        tops = np.sort(np.r_[tops, piece["output_w"]])[-_MOST_RARE:]
        rows, first_s, last_s = rows + len(piece["time_s"]), min(first_s, piece["time_s"][0]), piece["time_s"][-1]
    highest, usual = float(tops[-1]), float(tops[max(len(tops) - 1 - rows // _RARE, 0)])
    require(highest > 0, "The plant's output is never above 0. Give rated_output_w.")
    if _ABOVE_THE_REST * usual < highest < _STANDBY * usual:
        text = (
            f"The highest output in the log, {highest:,.0f} W, stands far above the rest and may be a glitch. "
            f"{_ABOVE_THE_REST * usual:,.0f} W is taken as full load, and as the limit of every row. Check the log."
        )
        return replace(converter, rated_output_w=_ABOVE_THE_REST * usual, caps_output=True), [], [sized(text, math.inf)]
    text = f"The highest output in the log, {highest:,.0f} W, is taken as full load."
    converter = replace(converter, rated_output_w=highest)
    if _ABOVE_THE_REST * usual < highest:
        return converter, [], [sized(f"{text} Hardly any row comes near it: check that it is no glitch.", math.inf)]
    if last_s - first_s > _SEASONS_S:
        return converter, [text], []
    text += " A part of the year may not reach that, and then the life is too short: give rated_output_w."
    return converter, [], [sized(text, math.inf)]
