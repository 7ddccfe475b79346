"""What a life covers, what it leaves out, and what it counts without a test behind it. Every answer says these."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..lifetime.catalogue import CATALOGUE
from ..lifetime.determinable import is_weak
from ..lifetime.model import LifeModel
from ..text import number
from .tally import SWING_EDGES_K
from .ways import BASEPLATE, UNMODELLED

if TYPE_CHECKING:
    from .life import MissionLife

LEAVES_TESTS = 0.05  # the share of the damage outside the tests from which a mission is said to leave them
SMALL_K = 10.0  # an edge of the cells
SMALL_MATTERS = 1.25  # the least factor on the life
SLOW_S = 30.0  # a baseplate's curve is from slow cycles, so it is only estimated for a longer heating
# A copper baseplate lasts 3,000 cycles of 80 K (Infineon AN2019-05, at second hand). The exponent is that of AlSiC
COPPER_CYCLES, COPPER_K, COPPER_EXPONENT = 3000, 80.0, 4.4


def is_unsteady(model: LifeModel) -> bool:
    """Whether it is a plain fit that is undetermined or collinear, in any of its failure modes."""
    return any(map(is_weak, model.ways_to_fail("logged").values()))


def lacks_prior(life: "MissionLife") -> bool:
    """Whether the notebooks would not let this fit stand by itself."""
    return life.extrapolated["any"] > LEAVES_TESTS and is_unsteady(life.model)


def leaves_out_baseplate(life: "MissionLife") -> bool:
    """Whether the module may have one, and no curve is given for it."""
    published = CATALOGUE.get(life.model.published)
    return BASEPLATE not in life.ways and (published is None or published.has_baseplate)


def copper_damage(life: "MissionLife") -> float:
    """Roughly what the slow cycles do to a copper baseplate; NaN if the case's temperature cannot be told.

    The case has the junction's swing, less the share of the load's rise that drops inside the module. That rise is the
    whole swing, or the hottest junction over the warmest coolant if that is less.
    """
    is_described = all(tally.typical[..., 0].sum() >= tally.damage / 2 for tally in life.chips.values())
    if life.signal in UNMODELLED or not is_described:  # a monitor of format 1 kept no stresses of its cycles
        return math.nan
    chips, total = life.settings.device.chips, life.settings.matrix.resistance()
    inside = {chip.name: chip.network.r_k_per_w.sum() / total[index, index] for index, chip in enumerate(chips)}
    damages = []
    for label, tally in life.chips.items():
        cycles, counts = tally.typical_cycles()[0], tally.cells[tally.typical[..., 0] > 0][:, 0]
        rise_k = max(np.fmax.reduce(tally.slots[2]) - life.warmest_coolant_c, 0)
        case_k = cycles["swing_k"] - inside[life.ways[label].chip] * np.minimum(cycles["swing_k"], rise_k)
        each = counts * (case_k / COPPER_K) ** COPPER_EXPONENT / COPPER_CYCLES
        damages.append(each[cycles["t_on_s"] > SLOW_S].sum())
    return float(max(damages))


def without_small_swings(life: "MissionLife") -> float:
    """The damage if swings under SMALL_K did none, by each law whose tests are far above them."""
    damages = []
    for label, tally in life.chips.items():
        lowest_tested = life.ways[label].model.ranges.get("swing_k", (math.inf,))[0]
        counted = SWING_EDGES_K[1:] > (SMALL_K if lowest_tested > 2 * SMALL_K else 0)
        damages.append(tally.cells[counted, :, 1].sum())
    return float(max(damages))


def roughly(factor: float) -> float:
    return float(f"{factor:.1g}")


def whose_life(life: "MissionLife", positions: int = 1) -> str:
    where = "one switch position" if positions == 1 else f"{positions} switch positions"
    return where if BASEPLATE in life.ways or _may_be_of_the_case(life) else f"the chips in {where}"


def scope(rounds: Mapping["MissionLife", float], length: float = math.nan, unit: str = "") -> str:
    """The sentences that go with a life of ``length`` in ``unit``, in which each mission runs so many ``rounds``."""
    first, damage = next(iter(rounds)), sum(count * life.damage for life, count in rounds.items())
    if not damage:
        return ""
    if _may_be_of_the_case(first):
        text = "This covers only the way to fail that the curve is for."
    elif BASEPLATE in first.ways:
        text = "This covers the wear of the chips' bond wires and solder, and of the baseplate."
        text += " The baseplate's curve is taken as exact, so no interval holds its error."
    elif not leaves_out_baseplate(first):
        text = "This covers the wear of the chips' bond and die attach, in a module without a baseplate."
    else:
        text = "This covers only the wear of the chips' bond wires and solder, and leaves out the baseplate"
        factor = sum(count * copper_damage(life) for life, count in rounds.items()) / damage
        if math.isnan(factor):
            text += ", whose temperature is not known."
        elif factor < 0.01:
            text += ", which has hardly any slow swings here."
        else:
            speed = "as fast" if roughly(factor) == 1 else f"{number(factor, 1)} times as fast"
            text += f": one of copper wears roughly {speed} under the slow swings here"
            text += f", and would last about {number(length / factor, 1)} {unit}." if unit else "."
    kept = sum(count * without_small_swings(life) for life, count in rounds.items()) / damage
    if kept < 1 / SMALL_MATTERS:
        text += f" The law is carried on to swings under {SMALL_K:g} K, far below any test. If those do no harm, "
        if kept < 1e-3:
            text += "next to no wear is left."
        else:
            text += f"the wear is {number(1 / kept, 2)} times slower"
            text += f", and the life about {number(length / kept, 2)} {unit}." if unit else "."
    if any(map(lacks_prior, rounds)):
        text += (
            " This is the plain fit, which its tests leave undetermined or collinear. Notebooks 07 and 09 add published"
            " evidence to such a fit by default, and then give another number."
        )
    return text


def _may_be_of_the_case(life: "MissionLife") -> bool:
    """A maker's curve under given temperatures may be a baseplate's as well as a chip's."""
    return life.signal in UNMODELLED and life.model.kind == "curve"
