"""The labels in a tests table, such as the failure mode or the supplier, and what a fit that pools them hides."""

import numpy as np
import pandas as pd
from scipy import special

from ..errors import InputError, check_choice
from ..showing import sized
from ..stresses import STRESSES
from .tested import find_conditions

MODE = "criterion"
UNNAMED = "not stated"
_NO_LABELS = ("device", "group", "failed", "data", MODE)


def find_column(tests: pd.DataFrame, by: str) -> str:
    """The column that a user means, by our name for it or by the header in their file."""
    names = {str(name): name for name in tests.columns}
    names |= {header: name for name, header in tests.attrs.get("headers", {}).items() if name in tests}
    loosely = {key.strip().casefold(): name for key, name in names.items()}
    if not isinstance(by, str):
        raise InputError(f"by must be the name of one column, not {by!r}.")
    if by not in names and by.strip().casefold() in loosely:
        return str(loosely[by.strip().casefold()])
    check_choice("column of the tests", by, names)
    return str(names[by])


def labels(column: pd.Series) -> pd.Series:
    """Each row's label as text. "Wire" and "wire " are one label, spelt as it first is."""
    spelling: dict[str, str] = {"": UNNAMED}
    found = []
    for value in column:
        text = f"{value:g}" if isinstance(value, float) else " ".join(str(value).split())
        text = "" if pd.isna(value) else text
        found.append(spelling.setdefault(text.casefold(), text))
    return pd.Series(found, column.index, dtype=object)


def failure_modes(tests: pd.DataFrame, column: str = MODE) -> dict[str, int]:
    """The number of failures in each mode."""
    if column not in tests:
        return {}
    failed = tests[tests["failed"]]
    counts = failed["count"].groupby(labels(failed[column])).sum()
    return {str(mode): int(count) for mode, count in counts.items()}


def differing_labels(tests: pd.DataFrame) -> dict[str, float]:
    """The user's columns of labels with which the lives differ at one condition, and the largest ratio for each."""
    texts = [name for name in tests if not pd.api.types.is_numeric_dtype(tests[name])]
    columns = {name: name for name in texts if name not in _NO_LABELS}
    header = tests.attrs.get("headers", {}).get("group", "group")
    if "group" in tests and header.casefold() not in ("group", "run"):  # such as a lot
        columns[header] = "group"
    failures = tests[tests["failed"]]
    ratios = {header: _difference(failures, name) for header, name in columns.items()}
    return {header: ratio for header, ratio in ratios.items() if ratio > 1}


def table_doubts(tests: pd.DataFrame, compared: str = "") -> list[str]:
    """Cautions for one law fitted to all of these devices, but for a level of each label in the column ``compared``."""
    doubts = []
    modes = failure_modes(tests)
    if len(modes.keys() - {UNNAMED}) > 1:
        counted = ", ".join(f"{mode} {count}" for mode, count in modes.items())
        doubts.append(
            f"This fit pools several failure modes ({counted}). Each may follow its own law, so that another limits "
            f'the life away from the tests. A fit with by="{MODE}" keeps them apart.'
        )
    for name, ratio in differing_labels(tests).items():
        if find_column(tests, name) == compared:
            continue
        text = (
            f"This fit pools devices whose lives differ with {name}, so it describes none of them. "
            f'compare_lives(tests, by="{name}") gives the ratio, and the reader\'s option rows selects one of them.'
        )
        doubts.append(sized(text, ratio))
    return doubts


def _difference(failures: pd.DataFrame, column: str) -> float:
    """The largest ratio of lives between labels within the conditions, if an F test at 5 % finds one; otherwise 1."""
    by_label = pd.get_dummies(labels(failures[column]), dtype=float)
    if not 1 < by_label.shape[1] <= min(len(failures) / 2, 20):
        return 1.0
    stresses = {name: failures[name].to_numpy(float) for name in STRESSES if name in failures}
    recorded = {name: values for name, values in stresses.items() if np.isfinite(values).all()}
    conditions = find_conditions(recorded, failures["group"])
    table = by_label.set_axis(range(by_label.shape[1]), axis=1).assign(life=np.log(failures["cycles"]))
    within = (table - table.groupby(conditions).transform("mean")).to_numpy()
    design, life = within[:, :-1], within[:, -1]
    effects, _, rank, _ = np.linalg.lstsq(design, life, rcond=1e-9)
    freedom = len(failures) - len(set(conditions)) - rank
    rest = np.sum((life - design @ effects) ** 2)
    if not rank or freedom < 1 or not rest:
        return 1.0
    statistic = (life @ life - rest) / rank / (rest / freedom)
    return float(np.exp(np.ptp(effects))) if special.fdtrc(rank, freedom, statistic) < 0.05 else 1.0
