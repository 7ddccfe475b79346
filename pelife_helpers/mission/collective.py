"""The life under a load collective: cycles that somebody has counted already."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..errors import check_choice, check_number, require
from ..keywords import takes
from ..lifetime.model import LifeModel
from ..reading.tables import read_collective
from ..showing import sized
from ..stresses import STRESSES, TEMPERATURES, Columns, stress_columns
from .damage import Damage
from .life import MissionLife
from .settings import Settings
from .sizing import MATTERS, factor_if
from .ways import BASEPLATE, HERNES_RATING_A, Way, is_of_hernes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNAL = "cycles"
YEAR_S = 3600.0 * HOURS_PER_YEAR
_CHIPS = {"igbt": "IGBT", "mosfet": "MOSFET", "diode": "diode", BASEPLATE: BASEPLATE, "": "logged"}
_SHORT_HEATING_S = 1.0  # what an assumed heating time is compared with
# The settings that act on counted cycles. The others make or count temperatures.
SETTINGS = (
    *("device", "temp_shift_k", "cycle_current_a", "tested_rating_a", "current_scale", "bond_stitches"),
    *("longest_heating_s", "hold_in_range", "baseplate"),
)


@dataclass(frozen=True, eq=False, repr=False)
class CollectiveLife(MissionLife):
    """Counted cycles have no order, so they stand on the time line from the largest swing to the smallest."""

    def worst_cycles(self) -> pd.DataFrame:
        """The ten rows that do most damage to the weakest chip."""
        return super().worst_cycles().drop(columns="peak_time_s")

    def plot_timeline(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """The collective itself: swing and damage against the cycles so far, from the largest swing down.

        Args:
            axes: two to draw in; None for a new figure.
        """
        from . import service_plots

        return service_plots.spectrum(self, axes)


@takes(Settings, without=[item.name for item in fields(Settings) if item.name not in SETTINGS])
def collective_life(
    cycles: Any,
    law: LifeModel,
    hours: float | None = None,
    stresses: Mapping[str, float] | None = None,
    columns: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> MissionLife:
    """The life that counted cycles consume. The mission is the table, once.

    Args:
        cycles: a table or file: a list of swings with their counts, a rainflow matrix, or what MATLAB's rainflow gives.
        law: a fit, a saved model or a published law.
        hours: h of service that the table stands for. None if its header says so, as "cycles per year" does; with
            neither, a life is known in missions and not in years.
        stresses: what the table lacks, the same for every row, such as {"t_on_s": 2, "temp_min_c": 40}.
        columns: the table's headers, such as {"swing_k": "Range"}.
        read_options: options of the reader, such as {"sheet": 2}.
    """
    table = read_collective(cycles, columns, **(read_options or {}))
    setup = Settings.of(settings)
    unused = [name for name in settings if name not in SETTINGS and _is_changed(setup, name)]
    require(not unused, f"A collective is counted already, so leave out {' and '.join(unused)}.")
    rows = _rows(table, stresses or {}, setup.temp_shift_k)
    chips, cautions = _chips(table, setup)
    if is_of_hernes(law) and "logged" not in chips and not (setup.tested_rating_a or setup.current_scale):
        setup = replace(setup, tested_rating_a=HERNES_RATING_A)  # as for the mission that they were counted from
    assumed_s = _complete(rows, law, table.attrs["source"]["name"])
    duration_s = _duration_s(table, hours)

    damage = Damage(law, setup, SIGNAL, list(chips))
    for chip, chosen in chips.items():
        own = {name: column[chosen] for name, column in rows.items()}
        damage.add(chip, own)
        if "temp_min_c" in own:
            damage.watch(chip, np.zeros(2), np.array([own["temp_min_c"].min(), own["temp_max_c"].max()]))
    life = damage.life(duration_s, [table.attrs["source"]], table.attrs["notes"], calendar=duration_s == YEAR_S)
    if assumed_s and life.damage:
        cautions += _assumed_heating(life, assumed_s)
    facts = {item.name: getattr(life, item.name) for item in fields(life)}
    facts["passed"] = (*table.attrs["cautions"], *cautions)
    facts["again"] = partial(_again, table, law, {"hours": hours, "stresses": stresses, **settings})
    return CollectiveLife(**facts)


def _again(table: pd.DataFrame, law: LifeModel, arguments: dict[str, Any], /, **changes: Any) -> MissionLife:
    law = changes.pop("model", changes.pop("law", law))
    return collective_life(table, law, **arguments | changes)


def _is_changed(setup: Settings, name: str) -> bool:
    return not np.array_equal(getattr(setup, name), getattr(Settings.of({"device": setup.device}), name))


def _rows(table: pd.DataFrame, stresses: Mapping[str, float], shift_k: float) -> Columns:
    require(isinstance(stresses, Mapping), "stresses must be a mapping such as {'t_on_s': 2}.")
    require(sum(name in stresses for name in TEMPERATURES) < 2, "Give one temperature; the swing gives the others.")
    given = {}
    for name, value in stresses.items():
        check_choice("stress", name, [*TEMPERATURES, "t_on_s", "duration_s", "current_a"])
        require(name not in table, f"The table has {name} already, so leave it out of stresses.")
        given[name] = check_number(name, value, above=-273 if name in TEMPERATURES else 0)
    rows = stress_columns(table.assign(**given))
    rows |= {name: rows[name] + shift_k for name in TEMPERATURES if name in rows}
    return {name: column.copy() for name, column in rows.items()} | {"count": table["count"].to_numpy(float, copy=True)}


def _chips(table: pd.DataFrame, setup: Settings) -> tuple[dict[str, np.ndarray], list[str]]:
    """The rows of each chip, and a caution for those that are left out."""
    texts = table["chip"].astype(str).str.strip() if "chip" in table else [""] * len(table)
    names = np.array([_CHIPS.get(text.lower(), text) for text in texts])
    chips = {str(name): names == name for name in dict.fromkeys(names)}
    require(set(chips) != {BASEPLATE}, "The table has no cycles of a chip. For a baseplate, give its curve as the law.")
    if setup.baseplate:
        require(BASEPLATE in chips, "A baseplate needs the case's cycles: rows with baseplate in a column chip.")
    elif chips.pop(BASEPLATE, None) is not None:
        return chips, [sized("The cycles of the baseplate are left out, as its curve is not given.", math.inf)]
    return chips, []


def _complete(rows: Columns, law: LifeModel, name: str) -> float | None:
    """Refuse a table that lacks what the law needs. A missing heating time is the longest tested, which is returned."""
    assumed_s = None
    if "t_on_s" in law.needs and "t_on_s" not in rows and "t_on_s" in law.ranges:
        assumed_s = min(law.ranges["t_on_s"][1], 15.0)
        rows["t_on_s"] = np.full(len(rows["count"]), assumed_s)
    for stress in (*TEMPERATURES, "t_on_s", "duration_s"):
        require(
            stress in rows or stress not in law.needs,
            f"{law.name} needs the {STRESSES[stress].label}, which {name} lacks. Name its column, or give one for all "
            f'rows, such as stresses={{"{stress}": {60 if stress in TEMPERATURES else 2}}}.',
        )
    return assumed_s


def _assumed_heating(life: MissionLife, assumed_s: float) -> list[str]:
    def if_short(way: Way, conditions: dict[str, Any]) -> np.ndarray:
        short = conditions | {"t_on_s": _SHORT_HEATING_S}
        return way.log_life(short | way.held(short))

    text = (
        f"The table has no heating time, so every cycle is given {assumed_s:g} s, which is long and so on the safe "
        'side. Add a column t_on_s, or give stresses={"t_on_s": ...}.'
    )
    factor = factor_if(life, if_short)
    return [sized(text, factor) if factor < 1 / MATTERS else text]


def _duration_s(table: pd.DataFrame, hours: float | None) -> float:
    per = table.attrs.get("per")
    if hours is not None:
        require(not per, f"The table's counts are for each {per}, so leave out the hours that it stands for.")
        return 3600 * check_number("hours", hours, above=0)
    return YEAR_S if per == "year" else table.attrs.get("period_s") or math.nan
