"""What a reader must know of a mission's result before quoting it, and how far each thing could move the life."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..showing import sized, weightiest
from ..stresses import STRESSES, TEMPERATURES
from ..text import number
from .climate import DAY_S
from .noise import glitch, noise
from .scope import (
    SMALL_K,
    SMALL_MATTERS,
    copper_damage,
    lacks_prior,
    leaves_out_baseplate,
    roughly,
    without_small_swings,
)
from .sizing import MATTERS, Conditions, as_held, factor_if
from .tally import SWING_EDGES_K
from .ways import BASEPLATE, CURRENTS, UNMODELLED, Way, is_of_hernes

if TYPE_CHECKING:
    from .life import MissionLife

IMPLAUSIBLE_C = 200.0  # for a logged junction, whose device is not known
COLD_C = 10.0  # the ambient of a cold start, to size what leaving it out does
_SATURATED = 4  # longest_heating_s is compared with so many times as long: 60 s, about the longest ever tested
_LOAD_PER_KM_H, _MOST_LOAD = 0.08, 0.05  # a large error of a launch's current, for a speed so rounded
_RETIMED = 1.4  # and one of a heating time
_ROUNDING_MATTERS = 1.25
_PLATEAU = 0.8  # the level of a plateau under an overshoot, to size what that does


def cautions(life: "MissionLife") -> list[str]:
    found = [*life.passed, *_too_hot(life)]
    if life.damage:
        for check in (_transfer, _silicon_law, _plain_fit, _extrapolation, _small_swings, _held, _currents, _baseplate):
            found += check(life)
    if life.damage and life.signal != "cycles":
        for check in (noise, glitch, _cut_up, _overshoot):
            found += check(life)
    found += life.model.cautions
    # The missions of a mix give one caution in several sizes
    return weightiest(found, lambda text: text.partition(" It could ")[0])


def never_cold(life: "MissionLife") -> Iterator[str]:
    """For a vehicle at a constant coolant temperature. The size is that of one cold start, or two a day if more."""
    factor = with_cold_starts(life, max(1, 2 * life.duration_s / DAY_S))
    if factor > MATTERS:
        yield sized("This vehicle never starts cold: its coolant stays warm. yearly_life adds the cold starts.", factor)


def with_cold_starts(life: "MissionLife", starts: float) -> float:
    """The factor on the damage if the mission had so many starts from COLD_C to its highest temperature."""
    way, tally = life.ways[life.weakest], life.chips[life.weakest]
    cycles, damage = tally.typical_cycles()
    swing = np.fmax.reduce(tally.slots[2]) - COLD_C
    if not len(damage) or np.fmin.reduce(tally.slots[1]) <= COLD_C:
        return 1.0
    start = {name: np.array([COLD_C + height * swing]) for name, height in TEMPERATURES.items()}
    start |= {"swing_k": np.array([swing])}
    start |= {"t_on_s": np.array([life.duration_s / 2]), "duration_s": np.array([life.duration_s])}
    if "current_a" in cycles:
        start["current_a"] = cycles["current_a"].max(keepdims=True)
    cycles_to_failure = np.exp(as_held(way, way.conditions(start))[0] + way.model.offset(way.model.reference))
    return float(1 + starts / cycles_to_failure / tally.damage)


def rounded_speed(life: "MissionLife", km_h: float) -> Iterator[str]:
    """Rounding hides some accelerations and invents others. That moves the load, or where a heating seems to end."""
    if not km_h:
        return
    load = min(_LOAD_PER_KM_H * km_h, _MOST_LOAD)
    loss = 2 * load if life.settings.device.chips[0].name == "MOSFET" else load

    def heavier(way: Way, conditions: Conditions) -> np.ndarray:
        swing = conditions["swing_k"]
        by_load = np.clip(conditions["temp_max_c"] - life.settings.coolant_c, swing / 5, swing)  # not by the coolant
        currents = {name: conditions[name] * (1 + load) for name in way.currents}
        return as_held(way, conditions | currents | {"swing_k": swing + loss * by_load})

    def retimed(way: Way, conditions: Conditions, times: float) -> np.ndarray:
        return as_held(way, conditions | {"t_on_s": times * conditions["t_on_s"]})

    longer, shorter = (factor_if(life, partial(retimed, times=times)) for times in (_RETIMED, 1 / _RETIMED))
    if (factor := max(factor_if(life, heavier), longer, 1 / shorter)) > _ROUNDING_MATTERS:
        text = (
            f"The speed is rounded to {number(km_h, 2)} km/h, which blurs the accelerations and so the swings. Use a "
            "log that resolves 0.1 km/h, or the current."
        )
        yield sized(text, factor)


def _share(life: "MissionLife", key: str) -> float:
    tallies = life.chips.values()
    return sum(tally.sums.get(key, 0.0) for tally in tallies) / sum(tally.damage for tally in tallies)


def _too_hot(life: "MissionLife") -> Iterator[str]:
    device = life.settings.device
    hottest = np.fmax.reduce([np.fmax.reduce(tally.slots[2]) for tally in life.chips.values()])
    if life.signal in UNMODELLED:
        if hottest > IMPLAUSIBLE_C:
            yield sized(f"The log reaches {hottest:.0f} °C. Check that this is no fault of the sensor.", math.inf)
    elif hottest > device.max_temp_c:
        text = f"The junction reaches {hottest:.0f} °C, above the {device.max_temp_c:g} °C of {device.name}."
        yield sized(text, math.inf)


def _transfer(life: "MissionLife") -> Iterator[str]:
    """Whether the tested device is the one in service."""
    model, device, way = life.model, life.settings.device, next(iter(life.ways.values()))
    scaled = ""
    if way.current_scale != 1 and "current_a" in model.needs and not life.settings.current_scale:
        rating = way.current_scale * device.rated_current_a
        scaled = (
            f" The law sees the current times {way.current_scale:.3g}: the same share of the tested modules' "
            f"{rating:g} A as of the {device.rated_current_a:g} A of the {device.name}."
        )
    if is_of_hernes(model):
        text = (
            "The law is fitted to the 3.3 kV, 1000 A modules of Hernes et al. A law fitted on one device says "
            "little of another, so for any other device these lives only illustrate the method."
        )
        yield sized(text + scaled, math.inf)
    elif scaled:
        yield sized(scaled.strip(), factor_if(life, _unscaled))
    elif model.fitted and life.signal not in UNMODELLED:
        yield f"The lives hold only if the tests in {model.source['name']} were made on the {device.name}."


def _silicon_law(life: "MissionLife") -> Iterator[str]:
    name = life.model.published
    if name and not name.endswith("_sic") and any(way.chip == "MOSFET" for way in life.ways.values()):
        text = "This law is for silicon. If the MOSFET is of SiC, Semikron's AN 21-001 gives it a third of the life."
        yield sized(text, 3)


def _unscaled(way: Way, conditions: Conditions) -> np.ndarray:
    if "current_a" in conditions:
        conditions = conditions | {"current_a": conditions["current_a"] / way.current_scale}
    return as_held(way, conditions)


def _extrapolation(life: "MissionLife") -> Iterator[str]:
    """The size: the swing's exponent off by 1 outside the tests, and each other stress acting as at their edge."""

    def in_doubt(way: Way, conditions: Conditions) -> np.ndarray:
        held = conditions | way.held(conditions)
        edge = {name: np.clip(held[name], *ends) for name, ends in way.model.ranges.items() if name in held}
        of_swing = np.abs(np.log(edge.pop("swing_k", held["swing_k"]) / held["swing_k"]))
        as_is = way.log_life(held)
        return np.asarray(as_is - of_swing - np.abs(way.log_life(held | edge) - as_is))

    shares = life.extrapolated
    if shares["any"] > 0.05:
        names = [name for name, share in shares.items() if name != "any" and share > 0.05]
        along = ", ".join(STRESSES[name].label if name in STRESSES else name for name in names) or "in several ways"
        text = f"{100 * shares['any']:.0f} % of the damage is outside the tested conditions ({along}). "
        if life.ways[life.weakest].model.kind in ("informed", "pooled"):
            text += "The interval widens there, but only as far as the published tests can tell."
        else:
            text += "No interval covers the risk that the law fails there."
        factor = factor_if(life, in_doubt)
        yield sized(text, factor) if factor > MATTERS else text


def _plain_fit(life: "MissionLife") -> Iterator[str]:
    if lacks_prior(life):
        text = (
            f"The tests leave {life.model.name} undetermined or collinear, and the mission lies outside them. "
            "Published evidence can steady it: fit the tests with prior=True, by coffin_manson, lesit or cips08."
        )
        yield sized(text, math.inf)


def _small_swings(life: "MissionLife") -> Iterator[str]:
    kept = without_small_swings(life) / life.damage
    if kept < 1 / SMALL_MATTERS:
        share = life.chips[life.weakest].cells[SWING_EDGES_K[1:] <= SMALL_K, :, 1].sum() / life.damage
        text = (
            f"Swings under {SMALL_K:g} K do {100 * share:.0f} % of the damage. They are far below any test, and may do "
            "no harm, so the life is rather too short than too long."
        )
        yield sized(text, kept if kept > 1e-3 else math.inf)


def _held(life: "MissionLife") -> Iterator[str]:
    """Stresses that a setting holds. A floor that the law's source prescribes is part of the law."""
    by_range = life.settings.hold_in_range
    for name, (low, high) in life.ways[life.weakest].limits.items():
        if not _share(life, f"held {name}") or math.isinf(high):
            continue

        def unheld(way: Way, conditions: Conditions, name: str = name, high: float = high) -> np.ndarray:
            held = conditions | way.held(conditions)
            if name in way.limits:
                held[name] = conditions[name] if by_range else np.clip(conditions[name], held[name], _SATURATED * high)
            return way.log_life(held)

        stress, limit = STRESSES[name], f"between {low:g} and {high:g}" if by_range else f"at {high:g}"
        factor = factor_if(life, unheld)
        if not 1 / MATTERS < factor < MATTERS:
            text = (
                f"The {stress.label} is held {limit} {stress.unit} in cycles that do "
                f"{number(100 * _share(life, f'held {name}'), 2)} % of the damage "
                f"({'hold_in_range' if by_range else 'longest_heating_s'})."
            )
            yield sized(text, factor)


def _currents(life: "MissionLife") -> Iterator[str]:
    way, tally = life.ways[life.weakest], life.chips[life.weakest]
    for name in way.currents:
        if name not in way.model.ranges:
            continue
        low, high = way.model.ranges[name]

        def at_lowest(way: Way, conditions: Conditions, name: str = name, low: float = low) -> np.ndarray:
            return as_held(way, conditions | {name: low})

        if "no current_a" in tally.sums and not life.settings.cycle_current_a:
            text = (
                f"The law depends on {name}, and the profile has no current. Every cycle is given the highest that was "
                f"tested, {high:g} A. Add a column current_a, or give cycle_current_a."
            )
            yield sized(text, factor_if(life, at_lowest))
        elif way.floors_current and name not in way.limits and _share(life, f"held {name}") > 0.05:
            text = (
                f"Slow or passive cycles with little current do {100 * _share(life, f'held {name}'):.0f} % of the "
                f"damage. The law would make them harmless, so they are given up to its lowest tested, {low:g} A."
            )
            if (factor := factor_if(life, _at_own_current)) < 1 / MATTERS:
                yield sized(text, factor)
    if way.currents and life.settings.cycle_current_a and "no current_a" not in tally.sums:
        yield sized("The setting cycle_current_a is not used: each cycle has the current of the profile.", math.inf)
    if unheated := tally.sums.get("unheated cycles", 0):
        text = (
            f"{unheated:,.0f} cycles of over 1 K carry no current, so this law makes them harmless. "
            "Passive cycles need a law of their own."
        )
        yield sized(text, math.inf)


def _at_own_current(way: Way, conditions: Conditions) -> np.ndarray:
    held = {name: values for name, values in way.held(conditions).items() if name not in CURRENTS}
    return way.log_life(conditions | held)


def _cut_up(life: "MissionLife") -> Iterator[str]:
    tally = life.chips[life.weakest]
    largest = SWING_EDGES_K[1:][tally.cells[..., 0].any(axis=1)].max()
    span = np.fmax.reduce(tally.slots[2]) - np.fmin.reduce(tally.slots[1])
    if life.settings.method != "rainflow" and 2 * largest < span:
        text = (
            f"Definition {life.settings.method} finds no swing of half the range: small cycles cut up the large ones."
        )
        yield sized(text, math.inf)


def _overshoot(life: "MissionLife") -> Iterator[str]:
    """The weighted rule times a plateau at the level x by x³. A law steep in that time gains by a peak on it."""

    def plateau_alone(way: Way, conditions: Conditions) -> np.ndarray:
        swing, t_on = conditions["swing_k"] * _PLATEAU, conditions["t_on_s"] / _PLATEAU**3
        return as_held(way, conditions | {"swing_k": swing, "t_on_s": t_on})

    is_weighted = (life.settings.method, life.settings.heating_rule) == ("rainflow", "weighted")
    if is_weighted and "t_on_s" in life.model.needs and (factor := factor_if(life, plateau_alone)) > 1.1:
        text = (
            "This law is so much steeper in the heating time than published ones that a brief peak on top of a long "
            "pulse lengthens its life. If the mission has such peaks, the life is too long: fit with prior=True."
        )
        yield sized(text, factor)


def _baseplate(life: "MissionLife") -> Iterator[str]:
    """That it is left out where it may matter; or what was assumed of it, if it comes near to limiting the life."""
    if leaves_out_baseplate(life) and (factor := roughly(copper_damage(life) / life.damage)) > 1:
        text = (
            "Slow swings, such as cold starts, also wear the solder of a baseplate, which a chip's law does not cover. "
            "If the module has one, give its thermal-cycling curve (baseplate, or a notebook's baseplate_file). This "
            "is sized for copper that lasts 3,000 cycles of 80 K; AlSiC lasts ten times as long."
        )
        yield sized(text, factor)
    if BASEPLATE not in life.ways or life.chips[BASEPLATE].damage < 0.1 * life.damage:
        return
    given, used = life.settings.baseplate, life.ways[BASEPLATE].model
    yield from (f"Baseplate: {text}" for text in given.cautions if "has no interval" not in text)
    if np.isnan(given.scatter) and np.isfinite(used.scatter):
        yield (
            "The baseplate's curve states no scatter, and is given that of the chips unless curve_law gets one. "
            "No interval covers the curve's own error."
        )
    elif np.isnan(given.scatter) and given.anchor != life.model.anchor:
        yield (
            f"The baseplate's curve is a B{100 * given.anchor:g} and the chips' law a B{100 * life.model.anchor:g}. "
            "Neither has a scatter, so the shorter life is given as it is."
        )
