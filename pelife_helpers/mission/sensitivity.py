"""How far a life moves when one law or assumption is changed, and which of them deserve a caution for that."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..converter.settings import USED, Converter
from ..cycles.counting import METHODS
from ..errors import InputError, require
from ..lifetime.model import LifeModel
from ..lifetime.published import published_law
from ..lifetime.ranking import STANDARD_LAWS
from ..showing import Result, Table, View, ranked, sized
from ..stresses import TEMPERATURES
from ..text import number
from .choice import POOLED
from .climate import DAY_S, DAYS
from .collective import SIGNAL as COUNTED
from .duty import USUAL_TRIPS, Duty, duty_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .service import ServiceLife

BASE = "As above"
WORTH_A_CAUTION = 1.2  # the least factor on the life
_FOR_COMPARISON = ("Cycles: ", "Cold starts: none", "Law: without the prior")
_NO_TEMPERATURE = "This law has no temperature term, so it understates what hotter or cooler running does."


class Variant(NamedTuple):
    name: str
    duty: Callable[[], Duty]
    caution: str = ""  # that this variant sizes


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities(Result):
    """Public: ``table``, ``cautions``, ``notes``, ``plot``, ``answer`` and ``results``."""

    table: pd.DataFrame  # by variant. Its ratio is to the unchanged life, at the row's failure probability
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: bool = False

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each variant's life with its 95 % interval, beside the unchanged life.

        Args:
            ax: to draw in; None for a new figure.
        """
        from . import service_plots

        return service_plots.sensitivities(self, ax)

    def answer(self) -> str:
        """The range of the lives at the first one's failure probability, but for those that only show a method."""
        probability = self.table["failure_probability"]
        is_plausible = ~self.table.index.str.startswith(_FOR_COMPARISON)
        alike = self.table.loc[(probability == probability[BASE]) & is_plausible, "years"]
        if len(alike) < 2:
            return ""
        low, high = number(alike.min(), 2), number(alike.max(), 2)
        text = f"Other laws and assumptions give a B{100 * probability[BASE]:g} of {low} to {high} years"
        return f"{text}." if is_plausible.all() else f"{text}, without the variants shown only for comparison."

    def results(self) -> dict[str, Any]:
        """The numbers that a report keeps, by their keys."""
        return {"sensitivity_years": self.table["years"].to_dict()}

    def _view(self) -> View:
        caption = "The life under each change, and its ratio to the unchanged life at that failure probability"
        table = Table(self.table, "sensitivity", caption, 3, self.simulated or None)
        return View("", self.notes, [table] if len(self.table) > 1 else [], self.cautions)


def sensitivities(service: "ServiceLife", run: bool = True) -> Sensitivities:
    variants = [Variant(BASE, lambda: service.duty)]
    if run and service.life.damage:
        variants += [*_laws(service), *_counting(service), *_cooling(service), *_starts(service)]
    rows, notes = {}, []
    factors: dict[str, float] = {}
    for variant in variants:
        try:
            rows[variant.name] = row = _row(variant.duty(), service)
        except InputError as error:
            notes.append(f"{variant.name} is left out. {error}")
            continue
        if variant.caution and row["ratio"] > 0:
            factors[variant.caution] = max(factors.get(variant.caution, 1.0), row["ratio"], 1 / row["ratio"])
    cautions = [sized(text, factor) for text, factor in factors.items() if factor > WORTH_A_CAUTION]
    if len(rows) > 1 and TEMPERATURES.keys().isdisjoint(service.model.needs):
        cautions.append(_NO_TEMPERATURE)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("variant")
    return Sensitivities(table, tuple(ranked(cautions)), tuple(notes), service.life.simulated)


def _row(duty: Duty, service: "ServiceLife") -> dict[str, Any]:
    life, positions = duty.life, service.use.positions
    probability = life.model.anchor if np.isnan(life.model.scatter) else service.model.reference
    lives = life.lives(probability, positions).iloc[0]
    row = {"failure_probability": probability}
    row |= {f"years{end}": lives[f"missions{end}"] / duty.per_year for end in ("", "_low", "_high")}
    row["extrapolated_pct"] = round(100 * life.extrapolated["any"])
    row["ratio"] = row["years"] / _unchanged_years(service, probability) if service.life.damage else math.nan
    return row


def _unchanged_years(service: "ServiceLife", probability: float) -> float:
    if np.isnan(service.model.scatter):
        return float(service.lives(probability)["years"].iloc[0])
    missions = np.exp(service.life.survival().log_quantile(probability, service.use.positions))
    return float(missions / service.duty.per_year)


def _changed(service: "ServiceLife", **changes: Any) -> Duty:
    return replace(service.duty, life=service.life.rerun(**changes))


def _laws(service: "ServiceLife") -> Iterator[Variant]:
    model, given = service.model, service.plain or service.model

    def refitted(name: str) -> Duty:
        other = given.refit(given.tests, model=name, fixed=None, prior=False)  # type: ignore[call-arg, misc]
        require(not other.wrong_signs, f"Its {' and '.join(other.wrong_signs)} would have the wrong physical sign.")
        return _changed(service, model=other)

    def published(name: str) -> Duty:
        other: LifeModel = published_law(name, distribution=model.distribution)
        if name != POOLED and service.use.positions > 1:  # positions in series need a scatter
            other = replace(other, scatter=model.scatter)
        return _changed(service, model=other)

    if service.plain:
        yield Variant("Law: without the prior", partial(_changed, service, model=service.plain))
    if given.tests is not None and given.refit is not None and not given.kind:
        text = "Other laws fitted to the same tests give other lives, which no interval covers."
        for name in STANDARD_LAWS:
            if name != given.name:
                yield Variant(f"Law: {name}", partial(refitted, name), "" if service.plain else text)
    if model.kind != POOLED:
        text = (
            "The pooled law of published tests gives another life than this catalogue law." if model.published else ""
        )
        yield Variant("Law: pooled", partial(published, POOLED), text)
    is_sic = any(way.chip == "MOSFET" for way in service.life.ways.values())
    for name in ("held_lesit", "semikron_igbt", *(["semikron_sic"] if is_sic else [])):
        if name != model.name:
            yield Variant(f"Catalogue: {name}", partial(published, name))
    if not {"swing_k", *TEMPERATURES}.issuperset(model.needs) and not service.life.settings.hold_in_range:
        yield Variant("Time and current held in the tested range", partial(_changed, service, hold_in_range=True))


def _counting(service: "ServiceLife") -> Iterator[Variant]:
    settings = service.life.settings
    if service.life.signal == COUNTED:
        return
    for name in METHODS:
        if name.lower() != settings.method.lower():
            yield Variant(f"Cycles: {name}", partial(_changed, service, method=name))
    if "t_on_s" in service.model.needs:
        other = "reversals" if settings.heating_rule == "weighted" else "weighted"
        label = "between reversal points" if other == "reversals" else "weighted"
        text = "No standard says what the heating time of an irregular cycle is (heating_rule)."
        yield Variant(f"Heating time: {label}", partial(_changed, service, heating_rule=other), text)
    if service.life.signal == "temp_c":
        gate_k = 0.0 if settings.gate_k else 2.0
        yield Variant(f"Gate: {gate_k:g} K", partial(_changed, service, gate_k=gate_k))


def _cooling(service: "ServiceLife") -> Iterator[Variant]:
    settings, signal = service.life.settings, service.life.signal
    shifted = {"temp_c": "Log", COUNTED: "Temperatures"}.get(signal, "Coolant")
    for shift_k in (-10, 10):
        duty = partial(_changed, service, temp_shift_k=settings.temp_shift_k + shift_k)
        yield Variant(f"{shifted}: {shift_k:+d} K", duty)
    if signal in ("temp_c", COUNTED):
        return
    text = ""
    if np.array_equal(np.ravel(settings.sink_r_k_per_w), Converter.sink_r_k_per_w):
        text = "The heat sink is a round assumption, sized here as half or twice its resistance. Give sink_r_k_per_w."
    factors: tuple[float, ...] = (0.5, 2) if text else (0.8, 1.2)
    if all(mission.settings.logged_sink == USED for mission in service.shares):
        factors = ()
    for factor in factors:
        duty = partial(_changed, service, sink_scale=factor)
        yield Variant(f"Heat sink: resistance times {factor:g}", duty, text)
    if signal == "speed_m_s":
        text = (
            "" if settings.vehicle else "The vehicle is a round assumption, sized here as 25 % heavier. Give vehicle."
        )
        vehicle = asdict(settings.car) | {"mass_kg": 1.25 * settings.car.mass_kg}
        yield Variant("Vehicle: 25 % heavier", partial(_changed, service, vehicle=vehicle), text)
    if signal == "output_w":
        text = ""
        if settings.full_load_current_a == Converter.full_load_current_a:
            text = "The current at full load is a round assumption, sized here as 25 % less. Give full_load_current_a."
        duty = partial(_changed, service, full_load_current_a=0.75 * settings.full_load_current_a)
        yield Variant("Current at full load: 25 % less", duty, text)


def _starts(service: "ServiceLife") -> Iterator[Variant]:
    """Other numbers of cold starts, in the same hours."""
    use, trips, mission = service.use, service.trips_per_day, service.mission

    same_hours = replace(use, hours_per_year=service.hours_per_year, km_per_year=None)

    def with_trips(count: float, hours: float = service.hours_per_year) -> Duty:
        return duty_of(service.shares, replace(same_hours, trips_per_day=count, hours_per_year=hours))

    if trips:
        text = "" if use.trips_per_day else "The number of cold starts is an assumption. Give trips_per_day."
        if mission.duration_s < DAY_S / USUAL_TRIPS:  # a longer log has most of its cold starts in it
            yield Variant("Cold starts: half as many", partial(with_trips, trips / 2), text)
        yield Variant("Cold starts: none", partial(duty_of, service.shares, same_hours.without_cold_starts()))
    elif use.trips_per_day is None and mission.signal not in ("temp_c", "speed_m_s", COUNTED):
        if mission.duration_s > DAY_S / USUAL_TRIPS / 2 or mission.calendar:
            return
        if service.hours_per_year < HOURS_PER_YEAR:
            count = min(USUAL_TRIPS, 3600 * service.hours_per_year / mission.duration_s / DAYS)
            yield Variant(f"Cold starts: {number(count)} a day", partial(with_trips, count))
        else:
            yield Variant("Cold starts: 1 a day, then 8 h of load", partial(with_trips, 1, 8.0 * DAYS))
