"""The model that a notebook's parameters ask for, and when published evidence stands in for what its tests lack."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from ..errors import InputError, check_choice, require
from ..files import StrPath
from ..lifetime.catalogue import CATALOGUE
from ..lifetime.curve import curve_law
from ..lifetime.fit import fit_lifetime
from ..lifetime.laws import LAWS
from ..lifetime.model import LifeModel
from ..lifetime.published import published_law
from ..lifetime.stored import load_model
from ..reading.sources import shipped
from ..reading.tables import read_tests
from ..reading.vocabulary import PROFILE
from ..showing import sized
from .life import MissionLife
from .scope import is_unsteady
from .settings import Settings
from .ways import UNMODELLED, is_of_hernes

POOLED = "pooled"
_CURVE_KEYWORDS = ("failure_probability", "heating_correction", "columns")


def choose_model(
    model: str = "",
    tests_file: StrPath = "",
    model_file: StrPath = "",
    curve_file: StrPath = "",
    distribution: str = "lognormal",
    fixed: Mapping[str, Any] | None = None,
    scatter: float | None = None,
    by: str = "",
    prior: bool = True,
    law_options: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
) -> LifeModel:
    """The model for the parameters of notebooks 07 and 09. With nothing given, it is the pooled law.

    What would have no effect is refused.

    Args:
        model: a law to fit, by default cips08, or a published law. Without tests_file, a law is fitted to the modules
            of Hernes et al.
        tests_file: power-cycling tests.
        model_file: a saved model.
        curve_file: a maker's power-cycling curve.
        distribution: "lognormal" or "weibull".
        fixed: coefficients to hold, or what a catalogue law needs of the device.
        scatter: σ of ln N or the Weibull shape, for a published law or a curve.
        by: the tests' column of failure modes, to fit each as a competing risk.
        prior: whether tests that are too few for a plain fit are fitted with the published evidence.
        law_options: for tests_file or curve_file: ``columns`` and the reader's options, and a curve's
            ``failure_probability`` and ``heating_correction``.
        columns: headers of a profile and of tests_file together. Those that no profile has are taken for the tests.
    """
    fixed, options = dict(fixed or {}), dict(law_options or {})
    if model:
        check_choice("model", model, [*LAWS, POOLED, *CATALOGUE])
    is_published = bool(model) and model not in LAWS
    require(
        sum(map(bool, (tests_file, model_file, curve_file, is_published))) < 2,
        "Give only one of tests_file, model_file, curve_file and a catalogue law as model.",
    )
    require(
        scatter is None or curve_file or not (model in LAWS or tests_file or model_file),
        "scatter is for a catalogue law or a curve. To hold a fit's scatter, use fixed.",
    )
    require(not by or tests_file, "by names a column of tests_file, which is not given.")
    require(not options or tests_file or curve_file, "law_options are for tests_file or curve_file. Give one of them.")
    if model_file:
        return _saved(model_file, model, distribution, fixed)
    if curve_file:
        require(not model and not fixed, "A curve is a law by itself, so model and fixed must stay empty.")
        own = {name: options.pop(name) for name in _CURVE_KEYWORDS if name in options}
        with _advice_goes_to_law_options():
            return curve_law(curve_file, scatter=scatter, distribution=distribution, read_options=options, **own)
    if is_published or not (model or tests_file or fixed):
        return published_law(model or POOLED, scatter, distribution, **fixed)
    if tests_file:
        own = {name: header for name, header in (columns or {}).items() if name not in PROFILE}
        options["columns"] = own | dict(options.get("columns") or {})
    with _advice_goes_to_law_options():
        tests = read_tests(tests_file or shipped("hernes2021_modules.csv"), **options)
    return _fitted(tests, model or "cips08", distribution, fixed, by or None, prior)


def choose_settings(converter: Mapping[str, Any], **parameters: Any) -> dict[str, Any]:
    """The settings for the parameters of notebooks 07 and 09. A coolant that is set wins over the logged one.

    Args:
        converter: settings of ``mission_life``, such as {"switching_hz": 4000}.
        parameters: more of them, which ``converter`` must not hold as well. One that is None stays at its default.
    """
    twice = sorted(set(parameters) & set(converter))
    require(not twice, f"Take {', '.join(twice)} out of converter: the notebook has a parameter for that.")
    settings = {name: value for name, value in parameters.items() if value is not None} | dict(converter)
    if "coolant_c" in settings:
        settings["ignore_columns"] = ["coolant_c", "ambient_c", *Settings.of(settings).ignore_columns]
    return settings


@contextmanager
def _advice_goes_to_law_options() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        where = 'For this file, columns and options go in law_options, such as {"columns": {"swing_k": "dT"}}.'
        raise InputError(f"{error} {where}") from None


def _saved(path: StrPath, model: str, distribution: str, fixed: Mapping[str, Any]) -> LifeModel:
    require(not fixed, "A saved model is used as it was fitted, so fixed must stay empty.")
    saved = load_model(path)
    require(
        model in ("", "cips08", saved.name) and distribution in ("lognormal", saved.distribution),
        f"The saved model is {saved.name} with {saved.distribution} scatter. Leave model and distribution unset.",
    )
    return saved


def _fitted(
    tests: pd.DataFrame, model: str, distribution: str, fixed: Mapping[str, Any], by: str | None, prior: bool
) -> LifeModel:
    try:
        fit = fit_lifetime(tests, model, distribution, fixed, by=by)
        if fit.kind == "bound" or (fit.has_interval and not fit.knows_one_swing):
            return fit
    except InputError:
        if not prior:
            raise
    if not prior:
        return fit
    informed = fit_lifetime(tests, model, distribution, fixed, prior=True, by=by)
    text = "These tests are too few for a plain fit, so published evidence is added to them (prior)."
    return replace(informed, cautions=(text, *informed.cautions))


def with_prior(model: LifeModel) -> LifeModel | None:
    """The informed fit to the same tests, if the plain one is undetermined or collinear and its tests are at hand."""
    if not is_unsteady(model) or model.tests is None or model.refit is None:
        return None
    try:
        return model.refit(model.tests, prior=True)  # type: ignore[call-arg]
    except InputError:  # nothing is published on this law's coefficients
        return None


def example_device(life: MissionLife) -> list[str]:
    """A caution if a user's own load went through the device that is there by default."""
    device = life.settings.device
    if life.signal in UNMODELLED or device.source["name"] != "ff300r12ke3.yaml" or device.source["kind"] == "user":
        return []
    return [sized(f"The device is the example, {device.name}. Give your own (device_file).", math.inf)]


def title_of(model: LifeModel) -> str:
    return "the pooled law" if model.kind == POOLED else model.name


def what_it_rests_on(model: LifeModel) -> str:
    """The last sentence of an answer."""
    if is_of_hernes(model):
        return "The law is that of the Hernes modules: for any other device, this only illustrates the method."
    if model.kind == POOLED:
        return "No test of this device is behind it, so the uncertainty is the spread between published studies."
    if model.kind == "bound":
        return "No tested device has failed, so the law is a lower bound on life."
    return "" if model.has_interval else "This law has no interval."


def why_prior(plain: LifeModel) -> str:
    return (
        f"The tests leave {plain.name} undetermined or collinear, and the mission lies outside them, so published "
        "evidence is added to them. Set prior to false for the plain fit."
    )
