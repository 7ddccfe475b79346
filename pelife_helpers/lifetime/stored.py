"""Open a saved lifetime model, and refuse one that was damaged or that contradicts itself."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, require
from ..files import StrPath, load_stored
from .catalogue import CATALOGUE
from .laws import LAWS, Law
from .model import UNSAVED, LifeModel

FORMAT = 2
KINDS: dict[str, type[LifeModel]] = {kind.kind: kind for kind in (LifeModel,)}


def load_model(path: StrPath, law: Callable[..., Any] | None = None) -> LifeModel:
    """Open a saved lifetime model of any kind. One that was damaged, or that contradicts itself, is refused.

    Args:
        path: the file that ``save`` wrote.
        law: the function of your own that it was made with, if any.
    """
    return model_from_dict(load_stored(path, "lifetime model", FORMAT), Path(path).name, law)


def model_from_dict(content: Mapping[str, Any], name: str, law: Callable[..., Any] | None = None) -> LifeModel:
    try:
        require(
            law or not content["own_law"],
            f"{name} was fitted with your own law {content['law']}. Load it with load_model(path, law=the function).",
        )
        kind = KINDS[content.get("kind", "")]
        base = Law(law) if law else LAWS.get(content["law"])
        if content["published"] in CATALOGUE:
            base = CATALOGUE[content["published"]].law
        found: Any = kind._law_from(content, base)
        content = {"miner_error": 0.0, **content}
        stored = {item.name: content[item.name] for item in fields(kind) if item.name not in UNSAVED}
        stored |= {key: tuple(stored[key]) for key in ("free", "cautions")}
        stored |= {"law": found, "scatter": float(stored["scatter"] or np.nan)}
        stored["covariance"] = np.array(stored["covariance"], float).reshape(len(stored["free"]) + 1, -1)
        stored["tested"] = {key: np.array(column, float) for key, column in stored["tested"].items()}
        stored["statistics"] = {key: np.nan if item is None else item for key, item in stored["statistics"].items()}
        model = kind(**stored)
        at = {key: np.array(column, float) for key, column in content["check"]["at"].items()}
        require(
            (set(model.values), set(at)) == (set(found.defaults), set(found.stresses))
            and np.allclose(
                found.log_life(at, model.values), np.array(content["check"]["log_life"], float), 1e-9, 0, True
            ),
            f"{name} does not give the lives that it gave when saved: its law or its coefficients were changed.",
        )
        model._checked()
        model.coefficients  # noqa: B018  (a damaged file fails here, not in the middle of a report)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{name} is damaged: {type(error).__name__} {error}. Save the model again.") from error
    return model
