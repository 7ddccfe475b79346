"""Open a saved lifetime model, and refuse one that was damaged or that contradicts itself.

A file of format 1 has no checksum, and a model may lie inside another file, so the content itself is checked.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, check_number, require
from ..files import StrPath, load_stored
from ..stresses import DESIGN, STRESSES, check_stress
from .bound import LowerBound
from .catalogue import CATALOGUE
from .conditions import usual_condition
from .curve import CurveLaw
from .informed_model import InformedModel
from .laws import LAWS, Law
from .model import UNSAVED, LifeModel
from .modes import CompetingModes
from .published import GivenLaw, PooledLaw
from .scatter import SCATTERS

FORMAT = 2
KINDS: dict[str, type[LifeModel]] = {
    kind.kind: kind for kind in (LifeModel, GivenLaw, CurveLaw, InformedModel, PooledLaw, LowerBound)
}
Function = Callable[..., Any]


class _NeedsFunctionError(InputError):
    """The file is sound, but cannot hold the user's function."""


def load_model(path: StrPath, law: Function | None = None) -> LifeModel:
    """Open a saved lifetime model of any kind. One that was damaged, or that contradicts itself, is refused.

    Args:
        path: the file that ``save`` wrote.
        law: the function of your own that it was made with, if any.
    """
    return model_from_dict(load_stored(path, "lifetime model", FORMAT), Path(path).name, law)


def model_from_dict(content: Mapping[str, Any], name: str, law: Function | None = None) -> LifeModel:
    """The model whose ``to_dict`` gave this content. ``name`` is that of its file."""
    own = Law(law) if law else None
    try:
        with np.errstate(all="ignore"):
            if content.get("kind") == CompetingModes.kind:
                return _modes(content, own)
            return _single(content, own)
    except _NeedsFunctionError as error:
        raise InputError(f"{name} {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{name} is damaged or was edited: {cause}. Save the model again.") from error


def _modes(content: Mapping[str, Any], own: Law | None) -> LifeModel:
    modes = {name: _single(stored, own) for name, stored in content["modes"].items()}
    require(len(modes) > 1, "it has fewer than two modes")
    require(all(mode.fitted and mode.has_interval for mode in modes.values()), "a mode has no fit")
    origins = {(mode.name, mode.distribution, mode.statistics["devices"]) for mode in modes.values()}
    require(len(origins) == 1, "its modes come from different fits")
    return CompetingModes.of(modes, _texts(content["cautions"]))


def _single(content: Mapping[str, Any], own: Law | None) -> LifeModel:
    if content["own_law"] and not own:
        raise _NeedsFunctionError(
            f"was made with your own law {content['law']}. Load it with load_model(path, law=the function)."
        )
    kind = KINDS[content.get("kind", "")]
    base = own or LAWS.get(content["law"])
    if content["published"] in CATALOGUE:
        base = CATALOGUE[content["published"]].law
    law = kind._law_from(content, base)
    require(law, f"its law {content['law']!r} is unknown")
    content = {"miner_error": 0.0, **content}
    stored = {item.name: content[item.name] for item in fields(kind) if item.name not in UNSAVED}
    scatter, size = content["scatter"], len(content["free"]) + 1
    stored |= {
        "law": law,
        "values": _numbers(content["values"]),
        "scatter": np.nan if scatter is None else check_number("scatter", scatter, above=1e-9, below=1e3),
        "anchor": check_number("anchor", content["anchor"], above=0, below=1),
        "miner_error": check_number("miner_error", content["miner_error"], at_least=0, below=10),
        "free": _texts(content["free"]),
        "cautions": _texts(content["cautions"]),
        "absent": _numbers(content["absent"]),
        "design": _numbers(content["design"]),
        "covariance": np.array(content["covariance"], float).reshape(size, size),
        "tested": {key: np.array(column, float) for key, column in content["tested"].items()},
        "statistics": {key: np.nan if item is None else item for key, item in content["statistics"].items()},
    }
    model = kind(**stored)
    _check_labels(model)
    _check_law(model, content["check"])
    _check_stresses(model, content["ranges"])
    _check_covariance(model)
    if model.fitted or model.has_interval:
        anchor = 0.5 if np.isnan(model.scatter) else np.exp(SCATTERS[model.distribution].log_failed(0.0))
        require(np.isclose(model.anchor, anchor, rtol=1e-12), "its anchor is not that of its distribution")
    if model.published in CATALOGUE:
        _check_published(model)
    elif not model.kind:
        _check_fit(model)
    model._checked()
    repr(model)  # what cannot be shown or used fails here, not in the middle of a report
    model.lives(usual_condition(model) or {"swing_k": 1.0})
    return model


def _texts(items: Any) -> tuple[str, ...]:
    require(isinstance(items, list) and all(isinstance(item, str) for item in items), f"{items!r:.60} is no text")
    return tuple(items)


def _numbers(items: Mapping[str, Any]) -> dict[str, float]:
    return {key: check_number(key, value) for key, value in items.items()}


def _check_labels(model: LifeModel) -> None:
    _texts([model.published, model.source["name"], model.source["sha256"], model.source["kind"], *model.held.values()])
    require(model.distribution in SCATTERS, f"its distribution {model.distribution!r:.60} is unknown")
    require(model.kind or not model.published or model.published in CATALOGUE, "its catalogue law is unknown")


def _check_law(model: LifeModel, check: Mapping[str, Any]) -> None:
    """The law must give the lives that were saved beside it."""
    law, saved = model.law, np.array(check["log_life"], float)
    at = {key: np.array(column, float) for key, column in check["at"].items()}
    same = set(model.values) == set(law.defaults) and set(at) == set(law.stresses) and saved.size > 1
    if same:
        found = law.log_life(at, model.values)
        same = np.allclose(np.where(np.isfinite(found), found, np.nan), saved, rtol=1e-9, atol=0, equal_nan=True)
    require(same, "it does not give the lives that it gave when saved, so its law or its coefficients were changed")


def _check_stresses(model: LifeModel, ranges: Mapping[str, Any]) -> None:
    require(set(model.tested) <= set(STRESSES), "a tested stress is unknown")
    shapes = {column.shape for column in model.tested.values()}
    require(len(shapes) < 2 and all(len(shape) == 1 for shape in shapes), "its tested conditions are incomplete")
    for name, column in model.tested.items():
        check_stress(name, column)
    if model.published not in CATALOGUE:  # whose ranges are today's
        saved = {name: tuple(ends) for name, ends in ranges.items()}
        require(saved == model.ranges, "its ranges are not those of its tests")
    stand_ins = {name: STRESSES[name].stand_in for name in model.absent if name not in model.tested}
    require(model.kind or model.absent == stand_ins, "its stresses that were not recorded have other values")
    require(all(name in DESIGN and value > 0 for name, value in model.design.items()), "its design is impossible")


def _check_covariance(model: LifeModel) -> None:
    covariance = model.covariance
    if np.isnan(covariance).all():
        return
    require(np.isfinite(covariance).all() and np.isfinite(model.scatter), "its covariance or scatter is incomplete")
    varying = np.diag(covariance) > 0
    require(varying[:-1].all() and not covariance[~varying].any(), "a variance is impossible")
    errors = np.sqrt(np.diag(covariance)[varying])
    correlation = covariance[np.ix_(varying, varying)] / np.outer(errors, errors)
    require(np.allclose(correlation, correlation.T, rtol=0, atol=1e-6), "its covariance is not symmetric")
    require((np.linalg.eigvalsh(correlation) > 0).all(), "its covariance is impossible")
    require(not varying[-1] or 1e-12 < covariance[-1, -1] <= 9, "the error of its scatter is impossible")
    estimate = check_number("sigma_ml", model.statistics["sigma_ml"], above=0)
    shrink = check_number("shrink", model.statistics["shrink"], above=1e-6, at_most=1)
    either = np.array([estimate, estimate / np.sqrt(shrink)])
    require(np.isclose(model.scatter, either, rtol=1e-9, atol=0).any(), "its scatter is not the one that was fitted")


def _check_published(model: LifeModel) -> None:
    entry = CATALOGUE[model.published]
    values = model.law.read_values(entry.values)
    same = all(np.isclose(model.values[name], value, rtol=1e-9, atol=0) for name, value in values.items())
    require(same, f"its coefficients are not those of {model.published}")
    require(model.anchor == (entry.failure_probability or 0.5), "its failure probability is not that of its source")
    has_tests = model.tested or model.free or model.absent or model.statistics or model.has_interval
    require(not has_tests, "a catalogue law has no fit")


def _check_fit(model: LifeModel) -> None:
    """What the plain fit makes true of its own results."""
    statistics, law = model.statistics, model.law
    failures = check_number("failures", statistics["failures"], at_least=1)
    devices = check_number("devices", statistics["devices"], at_least=failures)
    require(model.free == tuple(name for name in law.defaults if name in model.free), "its fitted coefficients differ")
    others = [name for name in model.values if name not in model.free and name not in model.held]
    require(all(model.values[name] == law.defaults[name] for name in others), "its fitted coefficients differ")
    require(set(model.held) <= set(model.values) - set(model.free), "its held coefficients differ")
    require(set(law.stresses) <= {*model.tested, *model.absent} and not model.design, "a tested stress is missing")
    require(model.has_interval == np.isfinite(model.scatter), "its scatter and its covariance do not go together")
    spread = model.covariance[-1, -1]
    shrink = 1 - len(model.free) / failures if spread else 1.0
    require(np.isclose(statistics["shrink"], shrink), "its number of failures is not the one that was fitted")
    if model.scatter > statistics["sigma_ml"] * (1 + 1e-9):  # only complete lognormal data gets that correction
        require(np.isclose(2 * devices * spread, 1, rtol=1e-2), "the error of its scatter is not the fitted one")
    require(not 0 < spread < 0.01 / devices, "the error of its scatter is impossible")
    if model.has_interval and model.free and model.tested:
        slopes = law.slopes(model.stresses(model.tested), model.values, model.free)
        errors = np.sqrt(np.einsum("in,ij,jn->n", slopes, model.covariance[:-1, :-1], slopes)) / model.scatter
        require(errors.min() < 1e3, "its covariance is not that of its tests")
