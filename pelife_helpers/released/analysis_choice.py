"""The choice of the model as the released notebooks 07 and 09 make it."""

from collections.abc import Mapping
from typing import Any

from ..errors import check_number, require
from ..lifetime.model import LifeModel
from ..mission import choice
from ..mission.ways import HERNES_RATING_A, LOADS, is_of_hernes


def choose_model(
    model: str,
    tests_file: str,
    model_file: str,
    distribution: str,
    fixed: Mapping[str, Any],
    scatter: float | None,
    columns: Mapping[str, Any] | None = None,
) -> tuple[LifeModel, Any]:
    law = choice.choose_model(
        model, tests_file, model_file, "", distribution, fixed, scatter, prior=False, columns=columns
    )
    return law, law.tests


def transfer(model: LifeModel, converter: Any, signal: str, tested_rating_a: float | None) -> tuple[float, list[str]]:
    """The tested devices' current for each ampere of the mission. Those notebooks pass it on as ``current_scale``."""
    given, device = getattr(converter, "current_scale", None), converter.device
    if tested_rating_a is None and given is None and is_of_hernes(model) and signal in LOADS:
        tested_rating_a = HERNES_RATING_A
    if tested_rating_a is None:
        return given or 1.0, []
    require(given is None, "Give tested_rating_a or current_scale, not both.")
    scale = check_number("tested_rating_a", tested_rating_a, above=0) / device.rated_current_a
    if scale == 1 or "current_a" not in model.needs:
        return scale, []
    return scale, [
        f"The law sees the current times {scale:.3g}: the same share of the tested modules' {tested_rating_a:g} A "
        f"as of the {device.rated_current_a:g} A of the {device.name}."
    ]
