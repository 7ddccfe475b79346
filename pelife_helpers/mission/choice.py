"""The model that a notebook's parameters ask for, and how its current relates to the mission's."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..errors import InputError, check_choice, check_number, require
from ..lifetime.catalogue import CATALOGUE
from ..lifetime.fit import fit_lifetime
from ..lifetime.laws import LAWS
from ..lifetime.model import LifeModel
from ..lifetime.published import published_law
from ..lifetime.stored import load_model
from ..reading.sources import file_source, shipped
from ..reading.tables import read_tests
from .settings import Settings

SHIPPED_TESTS = "hernes2021_modules.csv"
SHIPPED_RATING_A = 1000.0  # of the modules in those tests


def choose_model(
    model: str,
    tests_file: str,
    model_file: str,
    distribution: str,
    fixed: Mapping[str, Any],
    scatter: float | None,
    columns: Mapping[str, Any] | None = None,
) -> tuple[LifeModel, pd.DataFrame | None]:
    """A saved model, a catalogue law or a fit; and the tests, if it is a fit. What would have no effect is refused."""
    check_choice("model", model, [*LAWS, *CATALOGUE])
    require(
        bool(tests_file) + bool(model_file) + (model in CATALOGUE) < 2,
        "Give only one of tests_file, model_file and a catalogue law as model.",
    )
    require(
        scatter is None or model in CATALOGUE, "scatter is for a catalogue law. To hold a fit's scatter, use fixed."
    )
    if model_file:
        require(not fixed, "A saved model is used as it was fitted, so fixed must stay empty.")
        saved = load_model(model_file)
        require(
            model in ("cips08", saved.name) and distribution in ("lognormal", saved.distribution),
            f"The saved model is {saved.name} with {saved.distribution} scatter. Leave model and distribution unset.",
        )
        return saved, None
    if model in CATALOGUE:
        return published_law(model, scatter, distribution, **fixed), None
    try:
        tests = read_tests(tests_file or shipped(SHIPPED_TESTS), columns)
    except InputError as error:
        raise InputError(f"{error} For tests that need options, run notebook 06 and give its model_file.") from None
    return fit_lifetime(tests, model, distribution, fixed), tests


def transfer(
    model: LifeModel, converter: Settings, signal: str, tested_rating_a: float | None
) -> tuple[float, list[str]]:
    """The tested devices' current for each ampere of the mission, and what to know of using one for the other.

    With a rating, the law sees the same share of rated current. That of the shipped tests is known, and is used when
    the current goes through a modelled device; a current logged beside a temperature or a loss is taken as it is.
    """
    device, cautions = converter.device, []
    borrowed = model.source["sha256"] == file_source(shipped(SHIPPED_TESTS))["sha256"]
    if borrowed:
        cautions.append(
            "The law is fitted to the 3.3 kV, 1000 A modules of Hernes et al. A law fitted on one device says "
            "little of another, so for any other device these lives only illustrate the method."
        )
    elif not model.published and signal != "temp_c":
        cautions.append(f"The lives hold only if the tests in {model.source['name']} were made on the {device.name}.")
    if tested_rating_a is None and converter.current_scale is None and borrowed and signal not in ("temp_c", "power_w"):
        tested_rating_a = SHIPPED_RATING_A
    if tested_rating_a is None:
        return converter.current_scale or 1.0, cautions
    require(converter.current_scale is None, "Give tested_rating_a or current_scale, not both.")
    scale = check_number("tested_rating_a", tested_rating_a, above=0) / device.rated_current_a
    if scale != 1 and "current_a" in model.needs:
        cautions.append(
            f"The law sees the current times {scale:.3g}: the same share of the tested modules' {tested_rating_a:g} A "
            f"as of the {device.rated_current_a:g} A of the {device.name}."
        )
    return scale, cautions
