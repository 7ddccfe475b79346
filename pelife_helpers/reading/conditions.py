"""The stresses of a tests or ageing table: those that follow from others, those that contradict, and groups."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from ..stresses import TEMPERATURES
from .options import mapping
from .reader import Arrays, Reader
from .vocabulary import STRESSES

ROUNDING_K = 1.0


def complete_stresses(table: Arrays, reader: Reader) -> None:
    """Derive the swing, temperatures and cycle time that the others give, and check them against each other."""
    given = [name for name in TEMPERATURES if name in table]
    for low, high in sorted(combinations(given, 2), key=lambda pair: "temp_mean_c" in pair):  # the extremes first
        span = (table[high] - table[low]) / (TEMPERATURES[high] - TEMPERATURES[low])
        _derive(table, "swing_k", span, f"{low} and {high}", reader)
        if "swing_k" in table:
            _check_span(table, low, high, span, reader)
    for name, origin in product(TEMPERATURES, given):
        if "swing_k" in table and (name not in table or np.isnan(table[name]).any()):
            values = table[origin] + (TEMPERATURES[name] - TEMPERATURES[origin]) * table["swing_k"]
            _derive(table, name, values, f"{origin} and swing_k", reader)
    if "frequency_hz" in table:
        _derive(table, "duration_s", 1 / np.maximum(table.pop("frequency_hz"), 1e-40), "the frequency", reader)
    if "t_on_s" in table and "t_off_s" in table:
        _derive(table, "duration_s", table["t_on_s"] + table["t_off_s"], "t_on_s and t_off_s", reader)
    if "duration_s" in table and (parts := [name for name in ("t_on_s", "t_off_s") if name in table]):
        least = np.nansum([table[name] for name in parts], axis=0)
        problem = f"it is shorter than {' + '.join(parts)}, {{:g}} s"
        _refuse(table, "duration_s", table["duration_s"] < 0.95 * least, problem, least, reader)


def _derive(table: Arrays, name: str, values: np.ndarray, origin: str, reader: Reader) -> None:
    """Add a column, or fill its empty cells."""
    missing = np.isnan(table.get(name, np.nan)) & ~np.isnan(values)
    if not missing.any():
        return
    if name in table:
        reader.notes.tally(f"Derived empty cells of {name} from {origin}", table["row"][missing])
    else:
        reader.notes.add(f"Derived {name} from {origin}.")
    table[name] = np.where(missing, values, table.get(name, np.nan))
    if (bad := reader.impossible(name, table[name])) is not None:
        _refuse(table, name, bad & missing, f"from {origin} it would be {{:g}}, which is impossible", values, reader)


def _check_span(table: Arrays, low: str, high: str, span: np.ndarray, reader: Reader) -> None:
    """Compare the swing with the one that two temperatures give."""
    swing = table["swing_k"]
    off = np.abs(span - swing)
    if "temp_mean_c" in (low, high):  # a mean over time need not lie midway, but it lies inside the swing
        problem = f"{{:g}} °C contradicts {low if high == 'temp_mean_c' else high} and the swing"
        _refuse(table, "temp_mean_c", (span < 0) | (span > 2 * swing), problem, table["temp_mean_c"], reader)
        if (off > 2 * ROUNDING_K).any():
            reader.notes.add("Kept temp_mean_c as it is, though it does not lie midway in the swing.")
    else:
        bad = (span < 0) | (off > np.maximum(2 * ROUNDING_K, 0.1 * swing))
        _refuse(table, "swing_k", bad, f"it contradicts {high} - {low}, which is {{:g}} K", span, reader)
        reader.notes.tally(
            f"Kept swing_k, which is over {ROUNDING_K:g} K from {high} - {low}", table["row"][off > ROUNDING_K]
        )


def _refuse(table: Arrays, name: str, bad: np.ndarray, problem: str, values: np.ndarray, reader: Reader) -> None:
    if bad.any():
        at = np.argmax(bad)
        remedy = "Correct the row."
        if name in reader.columns:
            remedy += f" If this whole column is wrong, leave it out with {mapping(name, None)}."
        raise reader.error(table["row"][at], name, f"{problem.format(values[at])}. {remedy}")


def derive_groups(table: Arrays, reader: Reader) -> np.ndarray:
    groups = conditions_of(table)
    reader.notes.add(
        f"Derived {groups.max()} {'groups' if groups.max() > 1 else 'group'} from the test conditions, numbered in "
        "order of appearance. A column named group overrides this."
    )
    return groups.astype(str).astype(object)


def conditions_of(table: Arrays) -> np.ndarray:
    """Number the test conditions. Along each stress in turn, a group splits where its sorted values leave a gap."""
    temperature = next((name for name in TEMPERATURES if name in table), None)
    stresses = [name for name in STRESSES if name in table and (name not in TEMPERATURES or name == temperature)]
    groups = np.zeros(len(table["row"]), dtype=int)
    for name in sorted(stresses, key=lambda name: name == "swing_k" or name in TEMPERATURES):  # the measured ones last
        values = table[name]
        if name == "swing_k" and "swing_initial_k" in table:
            values = np.where(np.isnan(table["swing_initial_k"]), values, table["swing_initial_k"])
        order = np.lexsort((values, groups))
        ranked, steps = values[order], np.diff(values[order])
        split = (np.diff(groups[order]) != 0) | (steps > _scatter(name, ranked)) | (np.diff(np.isnan(ranked)) != 0)
        groups[order] = np.r_[0, np.cumsum(split)]
    return pd.factorize(groups)[0] + 1


def _scatter(name: str, ranked: np.ndarray) -> np.ndarray | float:
    """The largest step from each value to the next that lies within one condition."""
    if name != "swing_k" and name not in TEMPERATURES:
        return 0.05 * ranked[:-1]
    if np.unique(ranked, return_counts=True)[1].min() > 1:
        return 2.0  # values that each recur are settings, so a small difference is meant
    return np.maximum(4.0, 0.07 * ranked[:-1]) if name == "swing_k" else 7.0
