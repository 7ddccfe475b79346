"""A lifetime model, whether fitted, saved or published: its lives, their intervals, and where it was tested."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from ..errors import InputError, check_choice, check_number, require
from ..files import StrPath, load_stored, plain, save_stored
from ..stresses import DESIGN, STRESSES, Columns, check_stress, is_constant, position, stress_columns
from .catalogue import CATALOGUE
from .laws import LAWS, Law
from .scatter import find_scatter

FORMAT = 1
COMBINATION = "combination"


@dataclass(frozen=True, eq=False, repr=False)
class LifeModel:
    """ln N = law(stresses) + σ (z - z at ``anchor``), where z is the standard variable of the distribution.

    Public: ``coefficients``, ``scatter``, ``cautions``, ``ranges``, ``life``, ``lives``, ``extrapolated`` and ``save``.
    """

    law: Law
    values: dict[str, float]
    scatter: float  # σ of ln N; NaN where it is not known
    distribution: str
    anchor: float  # the failure probability at the law's own value
    source: dict[str, str]
    absent: dict[str, float] = field(default_factory=dict)  # stresses not recorded, with the value that stood in
    tested: Columns = field(default_factory=dict)
    free: tuple[str, ...] = ()
    held: dict[str, str] = field(default_factory=dict)
    covariance: np.ndarray = field(default_factory=lambda: np.full((1, 1), np.nan))  # of ``free``, then ln σ
    statistics: dict[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    published: str = ""  # its name in the catalogue
    design: dict[str, float] = field(default_factory=dict)  # stresses given once, with a published law

    miner_error: ClassVar[float] = 0.0  # standard deviation of ln of Miner's sum at failure, for a mission's interval

    def __repr__(self) -> str:
        return "\n".join((f"{self.name}, {self.distribution}", self.coefficients.to_string(), *self.cautions))

    @property
    def name(self) -> str:
        return self.published or self.law.name

    @property
    def has_interval(self) -> bool:
        return bool(np.isfinite(self.covariance).all())

    @property
    def wrong_signs(self) -> list[str]:
        """The coefficients by which a harsher cycle would last longer."""
        return [name for name in self.values if self.values[name] * self.law.signs.get(name, 0) < 0]

    @property
    def reference(self) -> float:
        """The failure probability of the life that damage is measured against: the median, where it is known."""
        return self.anchor if np.isnan(self.scatter) else 0.5

    @cached_property
    def needs(self) -> tuple[str, ...]:
        """The stresses that the life depends on. A user's law may bend anywhere, so it needs all of its own."""
        used = (name for name in self.law.stresses if name not in self.absent)
        return tuple(name for name in used if self._own_law or self.law.responds_to(name, self.values))

    @property
    def knows_one_swing(self) -> bool:
        """Whether the tests could not show how the life depends on the swing. It is then known at theirs alone."""
        return "swing_k" in self.tested and "swing_k" not in self.needs and "not determined" in self.held.values()

    @property
    def _own_law(self) -> bool:
        return not self.published and all(self.law.function is not law.function for law in LAWS.values())

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest tested value of each stress."""
        if self.published:
            return dict(CATALOGUE[self.published].ranges)
        return {name: (float(column.min()), float(column.max())) for name, column in self.tested.items()}

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Value, standard error and 95 % interval of each coefficient and of the scatter. NaN is "not available"."""
        names = [name for name in self.values if self.published or name in self.free or name in self.held]
        errors = np.sqrt(np.diag(self.covariance) / self.statistics.get("shrink", 1.0))
        limits = dict(zip(self.free, self.coefficient_limits(self.free), strict=True))
        rows = {
            name: [self.values[name], errors[self.free.index(name)], *limits[name], "fitted"]
            if name in self.free
            else [self.values[name], np.nan, np.nan, np.nan, self.held.get(name, "published")]
            for name in names
        }
        kind = find_scatter(self.distribution)
        value = kind.convert(self.scatter)
        if errors[-1] > 0:
            sigma, freedom = self._pivot
            ends = sorted(map(kind.convert, sigma * np.sqrt(freedom / special.chdtri(freedom, [0.025, 0.975]))))
            rows[kind.parameter] = [value, value * errors[-1], *ends, "fitted"]
        else:
            rows[kind.parameter] = [value, np.nan, np.nan, np.nan, "not known" if np.isnan(value) else "given"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "stderr", "low", "high", "status"])
        return table.rename_axis("coefficient")

    def life(self, conditions: Any, failure_probability: float = 0.5) -> np.ndarray:
        """The cycles by which this share of devices has failed, for a table or dict of stresses."""
        offset = self.offset(failure_probability)
        require(
            np.isfinite(offset),
            f"{self.name} has no scatter, so it gives a life only at failure_probability={self.anchor:g}.",
        )
        with np.errstate(over="ignore"):
            return np.exp(self._known(conditions, self.log_life(self.stresses(conditions))) + offset)

    def lives(
        self, conditions: Any, failure_probability: float | Sequence[float] = (0.01, 0.1, 0.5), confidence: float = 0.95
    ) -> pd.DataFrame:
        """B1, B10 and B50 at each condition, with their two-sided intervals, and what is extrapolated in each."""
        stresses = self.stresses(conditions)
        location = self.log_life(stresses)
        slopes = self.law.slopes(stresses, self.values, self.free, location)
        given = {name: column for name, column in stress_columns(conditions).items() if name in conditions}
        flags = self.extrapolated(conditions)
        outside = [", ".join(flags.columns[row]) or "no" for row in flags.to_numpy(bool)]
        parts = []
        location = self._known(conditions, location)
        for probability in probabilities(failure_probability):
            middle = location + self.offset(probability)
            z = find_scatter(self.distribution).quantile(probability)
            with np.errstate(over="ignore"):
                cycles, low, high = np.exp([middle, *self.limits(location, slopes, z, confidence)])
            row = {"failure_probability": probability, "cycles": cycles, "low": low, "high": high}
            parts.append(pd.DataFrame(given | row | {"extrapolated": outside}))
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    def extrapolated(self, conditions: Any) -> pd.DataFrame:
        """For each row, which stresses lie outside the tested range, or else whether their combination is untested."""
        stresses = stress_columns(conditions)
        return pd.DataFrame(self.outside(stresses), index=range(len(next(iter(stresses.values())))))

    def save(self, path: StrPath) -> None:
        """Write the model as JSON, with its covariance, its tested range and the checksum of its data."""
        save_stored(path, "lifetime model", FORMAT, self.to_dict())

    def _known(self, conditions: Any, location: np.ndarray) -> np.ndarray:
        if not (self.knows_one_swing and "swing_k" in conditions):
            return location
        return np.where(self.extrapolated(conditions)["swing_k"], np.nan, location)

    # What follows serves the missions and test plans, which work on ln N and its derivatives.

    def ways_to_fail(self, chip: str) -> dict[str, "LifeModel"]:
        """The independent ways in which a chip ("IGBT", "MOSFET", "diode" or "logged") fails, each with its own model.

        A single way has the name "".
        """
        return {"": self}

    def stresses(self, conditions: Any) -> dict[str, Any]:
        """The law's arguments for these conditions, checked."""
        return self.arguments(stress_columns(conditions))

    def arguments(self, found: Mapping[str, Any]) -> dict[str, Any]:
        """The same from arrays, of which all but the first may be one number for all rows."""
        size = len(next(iter(found.values())))
        ceilings = CATALOGUE[self.published].ceilings if self.published else {}
        stresses: dict[str, Any] = {}
        for name in self.law.stresses:
            if name not in self.needs:
                stresses[name] = self.absent.get(name, STRESSES[name].stand_in)
            elif name in found:
                check_stress(name, np.atleast_1d(found[name]))
                stresses[name] = np.minimum(found[name], ceilings[name]) if name in ceilings else found[name]
            elif name in self.design:
                stresses[name] = self.design[name]
            elif name in DESIGN and name in self.tested and is_constant(name, self.tested[name]):
                stresses[name] = float(np.median(self.tested[name]))
            else:
                tested = " The tests span {:g} to {:g}.".format(*self.ranges[name]) if name in self.ranges else ""
                raise InputError(f"{self.name} needs the {STRESSES[name].label}, {name}, which is not given.{tested}")
        first = self.law.stresses[0]
        return stresses | {first: np.broadcast_to(stresses[first], size)}

    def log_life(self, stresses: Mapping[str, Any]) -> np.ndarray:
        location = np.broadcast_to(self.law.log_life(stresses, self.values), len(stresses[self.law.stresses[0]]))
        if len(location) and not location.min() > -np.inf:
            row = int(np.argmin(location > -np.inf))
            where = ", ".join(f"{n} {np.broadcast_to(stresses[n], len(location))[row]:g}" for n in self.needs)
            raise InputError(f"{self.name} gives no positive life at {where}. Check the signs of its coefficients.")
        return location

    def offset(self, failure_probability: float) -> float:
        """ln N at this failure probability, less the law's own value. NaN if that needs an unknown scatter."""
        probability = check_number("failure_probability", failure_probability, above=0, below=1)
        quantile = find_scatter(self.distribution).quantile
        return 0.0 if probability == self.anchor else self.scatter * (quantile(probability) - quantile(self.anchor))

    def limits(self, location: Any, slopes: np.ndarray, z: Any, confidence: float = 0.95) -> np.ndarray:
        """Lower and upper confidence limit of μ + σ z, where ``slopes`` holds the derivatives of μ by ``free``.

        μ is split into a part that moves with the estimate of σ and an independent rest, and σ² is taken as scaled
        chi-square. That gives a non-central t interval, which is exact for complete lognormal data.
        """
        tail = (1 - check_number("confidence", confidence, above=0, below=1)) / 2
        tails = np.array([[tail], [1 - tail]])
        location = np.atleast_1d(location)
        if not self.has_interval or not self.covariance.any():
            return np.full((2, len(location)), np.nan)
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0).reshape(len(self.free), len(location))
        variance = np.einsum("in,ij,jn->n", slopes, self.covariance[:-1, :-1], slopes)
        if not self.covariance[-1, -1]:  # the scatter was given
            return location + self.scatter * z + np.sqrt(variance) * special.ndtri(tails)
        estimate, (sigma, freedom) = self.statistics["sigma_ml"], self._pivot
        tied = self.covariance[-1, :-1] @ slopes / self.covariance[-1, -1]
        lever = z + tied / estimate
        rest = np.sqrt(np.maximum(variance - tied**2 * self.covariance[-1, -1], 0)) / estimate
        rest = np.maximum(
            rest, np.abs(lever) / 100 + 1e-12
        )  # keeps the t distribution computable if μ is all but known
        return location - tied + sigma * rest * special.nctdtrit(freedom, lever / rest, tails)

    def coefficient_limits(self, names: Sequence[str]) -> np.ndarray:
        unit = np.eye(len(self.free))[:, [self.free.index(name) for name in names]]
        return self.limits(np.array([self.values[name] for name in names]), unit, 0.0).T

    def draws(self, count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Changes of the free coefficients (a row a draw) and values of σ, from the distribution behind ``limits``."""
        rng, size = np.random.default_rng(seed), len(self.free)
        if not self.has_interval:
            return np.zeros((count, size)), np.full(count, self.scatter)
        estimate, spread = self.statistics["sigma_ml"], self.covariance[-1, -1]
        tied, ratio = np.zeros(size), np.ones(count)
        if spread:
            sigma, freedom = self._pivot
            tied = self.covariance[-1, :-1] / spread
            ratio = sigma / estimate * np.sqrt(freedom / rng.chisquare(freedom, count))
        rest = np.linalg.cholesky(self.covariance[:-1, :-1] - spread * np.outer(tied, tied))
        noise = rng.standard_normal((count, size)) @ rest.T
        return np.outer(ratio - 1, tied) + ratio[:, None] * noise, ratio * estimate

    @property
    def _pivot(self) -> tuple[float, float]:
        """σ corrected for the fitted coefficients, and its degrees of freedom."""
        shrink = self.statistics["shrink"]
        return self.statistics["sigma_ml"] / np.sqrt(shrink), shrink / (2 * self.covariance[-1, -1])

    def outside(self, stresses: Columns) -> Columns:
        """A stress is outside if it passes the tested range by over 1 K or 1 %. A combination of values inside their
        ranges is untested if it lies outside the ellipsoid that encloses the tests (their greatest leverage)."""
        size = len(next(iter(stresses.values())))
        stresses = {name: np.asarray(value) for name, value in (self.design | stresses).items()}
        flags = {}
        for name, (low, high) in self.ranges.items():
            if name in stresses:
                low, high = (low - 1, high + 1) if name.startswith("temp") else (low / 1.01, high * 1.01)
                flags[name] = np.full(size, (stresses[name] < low) | (stresses[name] > high))
        names = [name for name in flags if name in self.tested]
        if len(names) > 1:
            inside = np.flatnonzero(~reduce(np.logical_or, flags.values()))
            flags[COMBINATION] = np.zeros(size, bool)
            if len(inside):
                asked = {name: np.broadcast_to(stresses[name], size)[inside] for name in names}
                flags[COMBINATION][inside] = self._beyond_ellipsoid(asked)
        return flags

    def _beyond_ellipsoid(self, asked: Columns) -> np.ndarray:
        tests, points = (np.array([position(name, own[name]) for name in asked]) for own in (self.tested, asked))
        centre = tests.mean(axis=1, keepdims=True)
        metric = np.linalg.inv(np.cov(tests, bias=True) + np.eye(len(asked)))
        tested, found = (np.einsum("in,ij,jn->n", x - centre, metric, x - centre) for x in (tests, points))
        return found > 1.1 * tested.max() + len(asked) / 2

    def to_dict(self) -> dict[str, Any]:
        content = {item.name: getattr(self, item.name) for item in fields(self)}
        check = {"at": self.law.probe, "log_life": self.law.log_life(self.law.probe, self.values)}  # for loading
        more = {"law": self.law.name, "own_law": self._own_law, "ranges": self.ranges, "check": check}
        return dict(plain(content | more))


def probabilities(given: Any) -> list[float]:
    """One failure probability or several, checked."""
    require(np.size(given), "Give at least one failure_probability.")
    return [check_number("failure_probability", item, above=0, below=1) for item in np.ravel(given)]


def model_from_dict(content: Mapping[str, Any], name: str, law: Callable[..., Any] | None = None) -> LifeModel:
    try:
        require(
            law or not content["own_law"],
            f"{name} was fitted with your own law {content['law']}. Load it with load_model(path, law=the function).",
        )
        found = (
            CATALOGUE[content["published"]].law if content["published"] else Law(law) if law else LAWS[content["law"]]
        )
        stored = {item.name: content[item.name] for item in fields(LifeModel)}
        stored |= {key: tuple(stored[key]) for key in ("free", "cautions")}
        stored |= {"law": found, "scatter": float(stored["scatter"] or np.nan)}
        stored["covariance"] = np.array(stored["covariance"], float).reshape(len(stored["free"]) + 1, -1)
        stored["tested"] = {key: np.array(column, float) for key, column in stored["tested"].items()}
        stored["statistics"] = {key: np.nan if item is None else item for key, item in stored["statistics"].items()}
        model = LifeModel(**stored)
        at = {key: np.array(column, float) for key, column in content["check"]["at"].items()}
        require(
            (set(model.values), set(at)) == (set(found.defaults), set(found.stresses))
            and np.allclose(
                found.log_life(at, model.values), np.array(content["check"]["log_life"], float), 1e-9, 0, True
            ),
            f"{name} does not give the lives that it gave when saved: its law or its coefficients were changed.",
        )
        model.coefficients  # noqa: B018  (a damaged file fails here, not in the middle of a report)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{name} is damaged: {type(error).__name__} {error}. Save the model again.") from error
    return model


def load_model(path: StrPath, law: Callable[..., Any] | None = None) -> LifeModel:
    """Open a saved lifetime model. One that was fitted with a function of your own needs that function as ``law``."""
    return model_from_dict(load_stored(path, "lifetime model", FORMAT), Path(path).name, law)


def published_law(
    name: str, scatter: float | None = None, distribution: str = "lognormal", **given: float
) -> LifeModel:
    """A law of the catalogue.

    ``scatter`` is σ of ln N, or the Weibull shape; without it the law gives one life and nothing around it. Keywords
    give what the law needs of the device (``voltage_v``, ``wire_diameter_um``, ``bond_aspect_ratio``), and ``k`` where
    the source has none.
    """
    check_choice("catalogue law", name, CATALOGUE)
    entry, kind = CATALOGUE[name], find_scatter(distribution)
    law = entry.law
    unknown = [law.scale] * (law.scale not in entry.values)
    for key in given:
        check_choice(f"setting of {name}", key, [*unknown, *(stress for stress in law.stresses if stress in DESIGN)])
    require(set(unknown) <= set(given), f"The scale {law.scale} of {name} is not published. Give it as {law.scale}=...")
    scale = {key: given.pop(key) for key in unknown}
    cautions = [f"{name} belongs to one technology, and says little of another. It takes the {entry.convention}."]
    if entry.failure_probability is None:
        cautions.append(f"The source of {name} states no failure probability. Its life is taken as the median.")
    if "swing_k" not in entry.ranges:
        cautions.append(f"The tested swings of {name} are not known here, so a swing is never marked as extrapolated.")
    cautions.append(
        "A catalogue law has no interval, and gives no other failure probability, unless you give a scatter."
        if scatter is None
        else "The scatter is your assumption. The catalogue has no uncertainty of the coefficients, so there is a "
        "range between devices but no confidence interval."
    )
    model = LifeModel(
        law=law,
        values=law.defaults | law.read_values(entry.values | scale),
        scatter=np.nan if scatter is None else kind.convert(check_number("scatter", scatter, above=0)),
        distribution=kind.name,
        anchor=entry.failure_probability or 0.5,
        source={"name": entry.source, "sha256": "", "kind": "transcribed"},
        published=name,
        design={key: check_number(key, value, above=0) for key, value in given.items()},
    )
    return replace(model, cautions=tuple(cautions))
