"""A tests table as a fit sees it: the lives, the stresses of one law, and what the user holds fixed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require
from ..stresses import STRESSES, TEMPERATURES, Columns, stress_columns
from .laws import Law, find_law
from .likelihood import Lives
from .scatter import Scatter, find_scatter
from .tested import broad_conditions


@dataclass(frozen=True)
class Sample:
    tests: pd.DataFrame
    law: Law
    scatter: Scatter
    lives: Lives
    recorded: Columns  # every stress that all the devices have
    absent: dict[str, float]  # the law's stresses that are not recorded, with the value that stands in
    stresses: Columns  # the law's arguments
    given: dict[str, float]  # the coefficients that the user fixed
    sigma: float | None  # if the user fixed it

    @classmethod
    def of(
        cls, tests: pd.DataFrame, model: str | Callable[..., Any], distribution: str, fixed: Mapping[str, float] | None
    ) -> "Sample":
        require(
            any(name in tests for name in STRESSES),
            f"{tests.attrs['source']['name']} lacks the column swing_k, and a life holds only at the swing of its "
            "test. Add that column, in K, even if all rows have one value. Ageing logs without it still give each "
            "device's end of life, in notebook 08 or with end_of_life.",
        )
        recorded = stress_columns(tests)
        law, scatter = find_law(model, recorded), find_scatter(distribution)
        require(fixed is None or isinstance(fixed, Mapping), "fixed must be a mapping such as {'alpha': -5}.")
        given = law.read_values(fixed or {}, also=(scatter.parameter,))
        sigma = scatter.convert(given.pop(scatter.parameter)) if scatter.parameter in given else None
        recorded = _complete(recorded, law, given, tests)
        absent = {name: STRESSES[name].stand_in for name in law.stresses if name not in recorded}
        stresses = {name: recorded.get(name, np.full(len(tests), absent.get(name))) for name in law.stresses}
        return cls(tests, law, scatter, Lives.of(tests), recorded, absent, stresses, given, sigma)

    @cached_property
    def conditions(self) -> np.ndarray:
        """The number of each row's condition."""
        return broad_conditions(self.recorded, self.tests["group"], self.lives.count)

    @property
    def values(self) -> dict[str, float]:
        """Where the coefficients start, and where one stays that is not fitted."""
        return self.law.defaults | self.given

    @property
    def open(self) -> list[str]:
        return [name for name in self.law.defaults if name not in self.given]

    @property
    def failures(self) -> int:
        return int(self.lives.count[self.lives.failed].sum())

    def acting(self, names: Iterable[str]) -> list[str]:
        """Those of these coefficients that are open, less any that acts only through a stress that is not recorded."""
        law, names = self.law, [name for name in self.open if name in names]
        as_recorded = {name: np.full_like(law.probe[name], value) for name, value in self.absent.items()}
        usual = np.ptp(law.slopes(law.probe, self.values, names), axis=1)
        left = np.ptp(law.slopes(law.probe | as_recorded, self.values, names), axis=1)
        silenced = (usual > 0) & (left <= 1e-9 * usual)
        return [name for name, silent in zip(names, silenced, strict=True) if not silent]

    def model_fields(self, kept: Any = slice(None)) -> dict[str, Any]:
        """What every kind of model takes from the tests. ``kept`` are the rows that its fit could use."""
        return {
            "distribution": self.scatter.name,
            "anchor": float(np.exp(self.scatter.log_failed(0.0))),
            "source": dict(self.tests.attrs["source"]),
            "absent": self.absent,
            "tested": _tested(self.law, {name: column[kept] for name, column in self.recorded.items()}),
            "tests": self.tests,
        }


def _complete(recorded: Columns, law: Law, given: Mapping[str, float], tests: pd.DataFrame) -> Columns:
    """The stresses that every device has. One that the law needs must not be missing for some of them."""
    for name in law.stresses:
        if name in recorded and 0 < np.isnan(recorded[name]).sum() < len(tests):
            device = tests["device"].to_numpy()[np.isnan(recorded[name])][0]
            raise InputError(
                f"{law.name} needs {name}, which device {device} lacks. Fill it in, or choose another law."
            )
    complete = {name: column for name, column in recorded.items() if not np.isnan(column).any()}
    for name in set(law.stresses) - set(complete):
        require(
            law.responds_to(name, law.defaults) or not law.responds_to(name, law.defaults | dict(given)),
            f"A coefficient of {name} is fixed, but the tests have no column {name}. Add it, or name its header with "
            f'columns={{"{name}": ...}}. In Python, that is an argument of read_tests, whose table the fit takes.',
        )
    return complete


def _tested(law: Law, recorded: Columns) -> Columns:
    """The distinct tested conditions. Of the temperatures, the law's own is kept, or else the one held most steady."""
    temperatures = [name for name in TEMPERATURES if name in recorded]
    steadiest = sorted(temperatures, key=lambda name: np.ptp(recorded[name]))[:1]
    chosen = [name for name in temperatures if name in law.stresses] or steadiest
    left_out = {*TEMPERATURES, "duration_s"} - {*chosen, *law.stresses}
    names = [name for name in recorded if name not in left_out]
    if not names:
        return {}
    return dict(zip(names, np.unique(np.array([recorded[name] for name in names]), axis=1), strict=True))
