"""The labels in a tests table, such as the failure mode or the supplier, and what a fit that pools them hides."""

import numpy as np
import pandas as pd
from scipy import special

from ..errors import InputError, check_choice
from ..showing import sized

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


def label_columns(tests: pd.DataFrame) -> list[str]:
    """The user's further columns of text."""
    return [name for name in tests if name not in _NO_LABELS and not pd.api.types.is_numeric_dtype(tests[name])]


def table_doubts(tests: pd.DataFrame) -> list[str]:
    """Cautions for one law fitted to all of these devices."""
    doubts = []
    modes = failure_modes(tests)
    if len(modes.keys() - {UNNAMED}) > 1:
        counted = ", ".join(f"{mode} {count}" for mode, count in modes.items())
        doubts.append(
            f"This fit pools several failure modes ({counted}). Each may follow its own law, so that another limits "
            f'the life away from the tests. Fit them as competing risks with by="{MODE}".'
        )
    for name in label_columns(tests):
        factor = _difference(tests[tests["failed"]], name)
        if factor > 1:
            text = (
                f"This fit pools devices whose lives differ with {name}, so it describes none of them. Compare them "
                f'with compare_lives(tests, by="{name}"), and fit each alone with the reader\'s option rows.'
            )
            doubts.append(sized(text, factor))
    return doubts


def _difference(failures: pd.DataFrame, column: str) -> float:
    """The largest ratio of lives between labels within the groups, if an F test at 5 % finds one; otherwise 1."""
    by_label = pd.get_dummies(labels(failures[column]), dtype=float)
    if not 1 < by_label.shape[1] <= min(len(failures) / 2, 20):
        return 1.0
    table = by_label.set_axis(range(by_label.shape[1]), axis=1).assign(life=np.log(failures["cycles"]))
    within = (table - table.groupby(failures["group"]).transform("mean")).to_numpy()
    design, life = within[:, :-1], within[:, -1]
    effects, _, rank, _ = np.linalg.lstsq(design, life, rcond=1e-9)
    freedom = len(failures) - failures["group"].nunique() - rank
    rest = np.sum((life - design @ effects) ** 2)
    if not rank or freedom < 1 or not rest:
        return 1.0
    statistic = (life @ life - rest) / rank / (rest / freedom)
    return float(np.exp(np.ptp(effects))) if special.fdtrc(rank, freedom, statistic) < 0.05 else 1.0
