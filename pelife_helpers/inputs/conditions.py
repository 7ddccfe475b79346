"""The stresses of a tests or ageing table: those that follow from others, those that contradict, and groups."""

import numpy as np

from .options import mapping
from .reader import Arrays, Reader
from .vocabulary import STRESSES

TEMPERATURES = {"temp_min_c": 0.0, "temp_mean_c": 0.5, "temp_max_c": 1.0}  # each one's place in the swing
ROUNDING_K = 1.0


def complete_stresses(table: Arrays, reader: Reader) -> None:
    """Derive the swing, temperatures and cycle time that the others give, and check them against each other."""

    def derive(name: str, values: np.ndarray, origin: str) -> None:
        missing = np.isnan(table[name]) & ~np.isnan(values) if name in table else ~np.isnan(values)
        if not missing.any():
            return
        if name in table:
            reader.notes.tally(f"Derived empty cells of {name} from {origin}", table["row"][missing])
        else:
            reader.notes.add(f"Derived {name} from {origin}.")
        table[name] = np.where(missing, values, table.get(name, np.nan))
        if (bad := reader.impossible(name, table[name])) is not None:
            refuse(bad & missing, name, f"from {origin} it would be {{:g}}, which is impossible", table[name])

    def refuse(bad: np.ndarray, name: str, problem: str, values: np.ndarray) -> None:
        if bad.any():
            at = np.argmax(bad)
            remedy = f"Correct the row, or leave out the column that is wrong, as with {mapping(name, None)}."
            raise reader.error(table["row"][at], name, f"{problem.format(values[at])}. {remedy}")

    given = [name for name in TEMPERATURES if name in table]
    for low, high in (("temp_min_c", "temp_max_c"), ("temp_min_c", "temp_mean_c"), ("temp_mean_c", "temp_max_c")):
        if low not in given or high not in given:
            continue
        span = (table[high] - table[low]) / (TEMPERATURES[high] - TEMPERATURES[low])
        derive("swing_k", span, f"{low} and {high}")
        if "swing_k" not in table:
            continue
        off, swing = np.abs(span - table["swing_k"]), table["swing_k"]
        if not (off > ROUNDING_K).any() and not (span < 0).any():
            continue
        if "temp_mean_c" in (low, high):  # a mean over time need not lie midway, but it lies inside the swing
            refuse(
                (span < 0) | (span > 2 * swing),
                "temp_mean_c",
                f"{{:g}} °C contradicts {low if high == 'temp_mean_c' else high} and the swing",
                table["temp_mean_c"],
            )
            reader.notes.tally(
                "Kept temp_mean_c, which is not midway in the swing",
                table["row"][off > 2 * ROUNDING_K]
                if (low == given[0] and high == "temp_mean_c") or len(given) == 2
                else [],
            )
        else:
            refuse(
                (span < 0) | (off > np.maximum(2 * ROUNDING_K, 0.1 * swing)),
                "swing_k",
                f"it contradicts {high} - {low}, which is {{:g}} K",
                span,
            )
            reader.notes.tally(
                f"Kept swing_k, which is over {ROUNDING_K:g} K from {high} - {low}", table["row"][off > ROUNDING_K]
            )
    for name, place in TEMPERATURES.items() if "swing_k" in table else ():
        for origin in (origin for origin in given if origin != name):
            if name not in table or np.isnan(table[name]).any():
                derive(name, table[origin] + (place - TEMPERATURES[origin]) * table["swing_k"], f"{origin} and swing_k")

    if "frequency_hz" in table:
        with np.errstate(over="ignore"):
            derive("cycle_time_s", 1 / table.pop("frequency_hz"), "the frequency")
    if "t_on_s" in table and "t_off_s" in table:
        total = table["t_on_s"] + table["t_off_s"]
        derive("cycle_time_s", total, "t_on_s and t_off_s")
        if "cycle_time_s" in table:
            refuse(
                table["cycle_time_s"] < 0.95 * total,
                "cycle_time_s",
                "it is shorter than t_on_s + t_off_s, {:g} s",
                total,
            )
    if "t_on_s" in table and "cycle_time_s" in table:
        refuse(
            table["cycle_time_s"] < table["t_on_s"],
            "cycle_time_s",
            "it is shorter than t_on_s, {:g} s",
            table["t_on_s"],
        )


def derive_groups(table: Arrays, reader: Reader) -> np.ndarray:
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
        if name == "swing_k" or name in TEMPERATURES:
            # Values that each recur are settings, so a small difference is meant. Measured ones scatter.
            settings = np.unique(values, return_counts=True)[1].min() > 1
            scatter = 2.0 if settings else np.maximum(4.0, 0.07 * ranked[:-1]) if name == "swing_k" else 7.0
        else:
            scatter = 0.05 * ranked[:-1]
        split = (np.diff(groups[order]) != 0) | (steps > scatter) | (np.diff(np.isnan(ranked)) != 0)
        groups[order] = np.r_[0, np.cumsum(split)]
    _, firsts, which = np.unique(groups, return_index=True, return_inverse=True)
    reader.notes.add(
        f"Derived {len(firsts)} group{'s' * (len(firsts) > 1)} from the test conditions, numbered in order of "
        "appearance. A column named group overrides this."
    )
    return (np.argsort(np.argsort(firsts)) + 1)[which].astype(str).astype(object)
