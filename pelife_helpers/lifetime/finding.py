"""How a study words and files what it finds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..showing import Result, View
from ..text import number


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Result):
    """A part of a study. Public: its first ``table``, ``answer`` and ``results``."""

    view: View = field(default_factory=View)
    sentences: str = ""
    numbers: dict[str, Any] = field(default_factory=dict)

    def answer(self) -> str:
        """What it adds to a report's answer; this may be nothing."""
        return self.sentences

    def results(self) -> dict[str, Any]:
        """Its numbers by their keys, for ``Report.result``."""
        return self.numbers

    @property
    def table(self) -> pd.DataFrame:
        return self.view.tables[0].data if self.view.tables else pd.DataFrame()

    def _view(self) -> View:
        return self.view


def prefixed(name: str, key: str) -> str:
    """The plain fit's files and results have the bare names."""
    return key if name == "plain" else f"{name}_{key}"


def records(coefficients: pd.DataFrame) -> dict[str, Any]:
    if "mode" in coefficients.index.names:
        return {mode: coefficients.loc[mode].to_dict("index") for mode in coefficients.index.unique("mode")}
    return dict(coefficients.to_dict("index"))


def life_in_words(row: pd.Series, confidence: float) -> str:
    if "kind" in row:
        return f"at least {number(row['cycles'])} cycles ({row['kind']})"
    interval = "not available" if np.isnan(row["low"]) else f"{number(row['low'])} to {number(row['high'])}"
    return f"{number(row['cycles'])} cycles ({100 * confidence:g} % interval {interval})"


def ratio_in_words(by: str, label: str, row: pd.Series, confidence: float) -> str:
    level = f"{100 * confidence:g} %"
    if np.isnan(row["ratio"]):
        return (
            f"{by} {label} has no failure yet, and lasts at least {number(row['low'])} times as long as "
            f"{row['against']} (lower end of the {level} interval)."
        )
    verdict = ", so the tests show no difference" if row["low"] < 1 < row["high"] else ""
    return (
        f"{by} {label} lasts {number(row['ratio'])} times as long as {row['against']} ({level} interval "
        f"{number(row['low'])} to {number(row['high'])}, p = {number(row['p'], 2)}){verdict}."
    )
