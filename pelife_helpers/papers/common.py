"""What the papers share: reading a model from a notebook's function, and knowing whether a reader has changed it.

As in a lifetime law, an argument without a default is a column of the data, and one with a default is a coefficient.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import require
from ..showing import Result, Table, View
from ..workbook.claims import Claim

Function = Callable[..., Any]


def columns_of(function: Function) -> list[str]:
    return [name for name, item in inspect.signature(function).parameters.items() if item.default is item.empty]


def defaults_of(function: Function) -> dict[str, float]:
    arguments = inspect.signature(function).parameters
    return {name: item.default for name, item in arguments.items() if item.default is not item.empty}


def inputs(function: Function, table: Any, **more: Any) -> dict[str, np.ndarray]:
    """The columns that a function takes, from ``more`` or else from a table or a dict."""
    found = {}
    for name in columns_of(function):
        lacking = f"{function.__name__} takes {name}, which the data lacks. If it is a coefficient, give it a default."
        require(name in more or name in table, lacking)
        found[name] = np.asarray(more[name] if name in more else table[name], float)
        require(not np.isnan(found[name]).any(), f"{function.__name__} takes {name}, which is empty in some rows.")
    return found


def is_same(own: Function, papers: Function, at: Mapping[str, Any]) -> bool:
    """Whether a notebook's function has the arguments of the paper's, and its values ``at`` these."""
    names = set(inspect.signature(papers).parameters)
    if set(inspect.signature(own).parameters) != names:
        return False
    given = {name: at[name] for name in names}
    return bool(np.allclose(own(**given), papers(**given), rtol=1e-6, atol=0))


def unjudged(claims: Iterable[Claim]) -> list[Claim]:
    """The claims without their verdicts, since a changed model can neither confirm the paper nor contradict it."""
    headline = "The model is no longer the paper's, so the paper's conclusions are not judged."
    found = []
    for claim in claims:
        if claim.basis == "conclusion":
            evidence = claim.note.removeprefix(claim.headline).strip()
            found.append(
                replace(claim, verdict="not_testable", note=f"With a changed model: {evidence}", headline=headline)
            )
            headline = ""
        elif claim.computed is None:
            found.append(claim)
        else:
            found.append(replace(claim, verdict="not_testable", note="Ours is from a changed model"))
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Result):
    """A ``table`` that knows its file name and caption, with what to know of it. An empty one is not shown."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    name: str = ""
    caption: str = ""
    digits: int = 4
    simulated: bool | None = None
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()

    def _view(self) -> View:
        tables = [] if self.table.empty else [Table(self.table, self.name, self.caption, self.digits, self.simulated)]
        return View(notes=self.notes, tables=tables, cautions=self.cautions)
