"""Several failure modes as competing risks: each has its own law, and a device lives until the first one ends it.

In the fit of one mode, a device that failed in another is a survivor. The modes are taken as independent, so the
device's chance to survive is the product of theirs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from ..files import plain
from .labels import MODE, UNNAMED, failure_modes, find_column, labels
from .laws import Law
from .likelihood import Lives
from .model import LifeModel
from .scatter import Scatter, find_scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SPARE_FAILURES = 2  # that a mode needs beyond its coefficients, to have exponents and a scatter of its own
Fitter = Callable[..., LifeModel]


@dataclass(frozen=True, eq=False, repr=False)
class CompetingModes(LifeModel):
    """The life of a device with several ways to fail. ``modes`` holds the model of each.

    The fields of a single law are those of the commonest mode. Whatever sums damage goes through ``ways_to_fail``.
    """

    modes: dict[str, LifeModel] = field(default_factory=dict)

    kind: ClassVar[str] = "modes"

    @classmethod
    def of(cls, modes: dict[str, LifeModel], cautions: Sequence[str]) -> "CompetingModes":
        commonest = max(modes.values(), key=own_failures)
        shared = {item.name: getattr(commonest, item.name) for item in fields(LifeModel)}
        statistics = {"devices": commonest.statistics["devices"], "failures": sum(map(own_failures, modes.values()))}
        shared.update(statistics=statistics, cautions=tuple(cautions))
        return cls(**shared, modes=modes)

    def life(self, conditions: Any, failure_probability: float = 0.5) -> np.ndarray:
        """The cycles by which a share of the devices has failed in any mode, at each condition.

        Args:
            conditions: a table or dict of stresses, such as {"swing_k": [40, 60], "temp_min_c": 50, "t_on_s": 2}.
            failure_probability: that share; 0.1 gives B10.
        """
        probability = check_number("failure_probability", failure_probability, above=0, below=1)
        kind, modes = find_scatter(self.distribution), self.modes.values()
        with np.errstate(over="ignore", divide="ignore"):
            locations = np.log([mode.life(conditions, mode.anchor) for mode in modes])
            return np.exp(first_failure(kind, locations, np.array([[mode.scatter] for mode in modes]), probability))

    def lives(
        self, conditions: Any, failure_probability: float | Sequence[float] | None = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """A table of the device's lives in cycles, with their intervals and the mode that each is ``limited_by``.

        Args:
            conditions: a table or dict of stresses, such as {"swing_k": [40, 60], "temp_min_c": 50, "t_on_s": 2}.
            failure_probability: one or several. By default 0.01, 0.1 and 0.5.
            confidence: of the two-sided intervals.
        """
        table = super().lives(conditions, failure_probability, confidence)
        each = {name: mode.lives(conditions, failure_probability)["cycles"] for name, mode in self.modes.items()}
        shortest = pd.DataFrame(each).fillna(np.inf).idxmin(axis=1)
        return table.assign(limited_by=shortest.where(np.isfinite(table["cycles"]), ""))

    def plot(self, stress: str | None = None, ax: "Axes | None" = None, tests: Any = None) -> "Axes":
        """The devices by their mode, each mode's median life, and the device's with its 95 % band.

        Args:
            stress: along the x axis. By default the first that the tests vary, which is usually swing_k.
            ax: the axes to draw in, or None for a new figure.
            tests: other devices to show by their group, in place of those of the fit.
        """
        from . import plots

        return plots.plot_modes(self, stress, ax) if tests is None else super().plot(stress, ax, tests)

    def held_out(self) -> NoReturn:
        raise InputError("Groups are held out for one mode at a time. Call held_out on an entry of modes.")

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Those of each mode, under its name."""
        return pd.concat({name: mode.coefficients for name, mode in self.modes.items()}, names=["mode"])

    @cached_property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for mode in self.modes.values() for name in mode.needs))

    @property
    def name(self) -> str:
        return next(iter(self.modes.values())).name

    @property
    def base_law(self) -> Law:
        return next(iter(self.modes.values())).base_law

    @property
    def has_interval(self) -> bool:
        return all(mode.has_interval for mode in self.modes.values())

    @cached_property
    def knows_one_swing(self) -> bool:
        return any(mode.knows_one_swing for mode in self.modes.values())

    def ways_to_fail(self, chip: str) -> dict[str, LifeModel]:
        return dict(self.modes)

    def _no_single_law(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("Several failure modes have no single law. Go through ways_to_fail.")

    log_life = offset = limits = draws = _no_single_law

    def _headline(self) -> str:
        counted = ", ".join(f"{name} {own_failures(mode)}" for name, mode in self.modes.items())
        informed = " and to published tests" if any(mode.kind for mode in self.modes.values()) else ""
        return (
            f"{self.name} with {self.distribution} scatter is fitted to each failure mode ({counted}) among "
            f"{self.statistics['devices']} devices{informed}. A device must survive them all."
        )

    def _log_lives(self, conditions: Any, probability: float, confidence: float) -> np.ndarray:
        """Each mode has its own limits at the device's life. Their distances from it are weighted by the mode's share
        of the hazard there, and add in quadrature, on each side alone."""
        kind, hazards, distances = find_scatter(self.distribution), [], []
        with np.errstate(all="ignore"):
            middle = np.log(self.life(conditions, probability))
            for mode in self.modes.values():
                stresses = mode.stresses(conditions)
                location = mode.log_life(stresses)
                z = (middle - location) / mode.scatter
                hazards.append(np.exp(kind.log_density(z) - kind.log_surviving(z)) / mode.scatter)
                slopes = mode.law.slopes(stresses, mode.values, mode.free, location)
                distances.append(mode.limits(location, slopes, z, confidence) - middle)
            shares = (np.array(hazards) / np.sum(hazards, axis=0))[:, None]
            below, above = np.sqrt(np.sum(np.where(shares < 1e-9, 0, shares * distances) ** 2, axis=0))
        return np.array([middle, middle - below, middle + above])

    def to_dict(self) -> dict[str, Any]:
        modes = {name: mode.to_dict() for name, mode in self.modes.items()}
        return dict(plain({"kind": self.kind, "cautions": self.cautions, "modes": modes}))


def own_failures(mode: LifeModel) -> int:
    return int(mode.statistics.get("mode_failures", mode.statistics["failures"]))


def first_failure(kind: Scatter, locations: np.ndarray, sigmas: np.ndarray, probability: float) -> np.ndarray:
    """ln N at which this share has failed in any mode. The modes lie along the first axis.

    The cumulative hazards add. Newton's method finds where the logarithm of their sum, which is all but straight in
    ln N, reaches its target.
    """
    alone = (locations + sigmas * kind.quantile(probability)).min(axis=0)
    log_life, target = alone, np.log(-np.log1p(-probability))
    with np.errstate(all="ignore"):
        for _ in range(30):
            z = np.maximum((log_life - locations) / sigmas, -1e3)
            log_surviving = kind.log_surviving(z)
            hazard = -log_surviving.sum(axis=0)
            slope = (np.exp(kind.log_density(z) - log_surviving) / sigmas).sum(axis=0) / hazard
            step = (np.log(hazard) - target) / slope
            log_life = log_life - step
            if not (np.abs(step) > 1e-10).any():
                break
    return np.where(np.isfinite(alone), log_life, alone)


def fit_modes(tests: pd.DataFrame, by: str, fit: Fitter) -> LifeModel:
    """Apply ``fit`` to each mode that the column ``by`` names. With one mode, that is the usual fit."""
    column = find_column(tests, by)
    counts = failure_modes(tests, column)
    require(len(counts) <= 10, f"{by} has {len(counts)} different values among the failures, so it names no modes.")
    unlabelled = tests.drop(columns=[name for name in {column, MODE} - {"group"} if name in tests])
    pooled = fit(unlabelled)
    if len(counts) < 2:
        return pooled
    require(pooled.has_interval, "These tests show no scatter, so their modes cannot be combined. Fix the scatter.")
    named = labels(tests[column].where(tests["failed"]))
    modes = {name: _one_mode(_only(unlabelled, named == name), pooled, fit) for name in counts}
    cautions = _cautions(modes)
    if UNNAMED in counts:
        cautions.append(f"{counts[UNNAMED]} of the failures name no mode, and are fitted as a mode of their own.")
    return replace(CompetingModes.of(modes, cautions), tests=tests, refit=partial(fit, by=by))


def _only(tests: pd.DataFrame, in_mode: pd.Series) -> pd.DataFrame:
    """The tests as one mode sees them. A device that another ended between inspections survived to their middle."""
    other = tests["failed"] & ~in_mode
    between = other & tests["cycles_low"].notna()
    return tests.assign(
        failed=tests["failed"] & in_mode,
        cycles=tests["cycles"].mask(between, np.exp(Lives.of(tests).middle)),
        cycles_low=tests["cycles_low"].mask(other),
    )


def _one_mode(tests: pd.DataFrame, pooled: LifeModel, fit: Fitter) -> LifeModel:
    """The mode's own fit, if its failures determine all that the pooled fit has."""
    if pooled.kind:  # an informed fit works from one failure
        return fit(tests)
    failures = int(tests["count"][tests["failed"]].sum())
    if failures >= len(pooled.free) + SPARE_FAILURES:
        try:
            own = fit(tests)
        except InputError:
            return _level_only(tests, pooled, fit, failures)
        uses_all = own.statistics["devices"] == pooled.statistics["devices"]
        if own.has_interval and uses_all and set(own.free) >= set(pooled.free):
            return own
    return _level_only(tests, pooled, fit, failures)


def _level_only(tests: pd.DataFrame, pooled: LifeModel, fit: Fitter, failures: int) -> LifeModel:
    """The pooled law, moved to this mode's level. The errors of the two add."""
    scale, kind = f"ln_{pooled.law.scale}", find_scatter(pooled.distribution)
    require(scale in pooled.free, "A mode has too few failures for a law of its own, and the law has no free scale.")
    given = [name for name, why in pooled.held.items() if why != "not determined"]
    fixed = {name: pooled.values[name] for name in (*pooled.free, *given) if name != scale}
    level = fit(tests, fixed=fixed | {kind.parameter: kind.convert(pooled.scatter)})
    covariance, index = pooled.covariance.copy(), pooled.free.index(scale)
    covariance[index, index] += level.covariance[0, 0]
    borrowed = (
        "The mode has too few failures, or too few conditions, for a law of its own. Only its level is fitted, with "
        "the exponents and the scatter of all failures together, which need not hold for it away from the tests."
    )
    return replace(
        pooled,
        values=pooled.values | {scale: level.values[scale]},
        covariance=covariance,
        statistics=pooled.statistics | {"mode_failures": failures, "log_likelihood": np.nan, "aicc": np.nan},
        cautions=(borrowed, *pooled.cautions),
        tests=tests,
        refit=None,
    )


def _cautions(modes: Mapping[str, LifeModel]) -> list[str]:
    """What holds for all modes once, and the rest under each mode's name."""
    cautions = []
    for name, mode in modes.items():
        for text in mode.cautions:
            shared = all(text in other.cautions for other in modes.values())
            cautions.append(text if shared else f"Mode {name}: {text}")
    return list(dict.fromkeys(cautions))
