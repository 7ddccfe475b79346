"""What a reader must know of a mission's result before quoting it, and how far each thing could move the life."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..showing import ranked, sized
from ..stresses import STRESSES, TEMPERATURES
from ..text import number
from .climate import DAY_S
from .scope import (
    SMALL_K,
    SMALL_MATTERS,
    copper_damage,
    lacks_prior,
    leaves_out_baseplate,
    roughly,
    without_small_swings,
)
from .tally import COLD_STARTS, SWING_EDGES_K
from .ways import BASEPLATE, CURRENTS, UNMODELLED, Way, is_of_hernes

if TYPE_CHECKING:
    from .life import MissionLife

IMPLAUSIBLE_C = 200.0  # for a logged junction, whose device is not known
MATTERS = 1.05  # a smaller factor on the life is not worth a caution
COLD_C = 10.0  # the ambient of a cold start, to size what leaving it out does
_SATURATED = 4  # longest_heating_s is compared with so many times as long: 60 s, about the longest ever tested
_LOAD_PER_KM_H, _MOST_LOAD = 0.08, 0.05  # a large error of a launch's current, for a speed so rounded
_RETIMED = 1.4  # and one of a heating time
_ROUNDING_MATTERS = 1.25
_PLATEAU = 0.8  # the level of a plateau under an overshoot, to size what that does
Conditions = dict[str, Any]


def cautions(life: "MissionLife") -> list[str]:
    found = [*life.passed, *_too_hot(life)]
    if life.damage:
        for check in (_transfer, _silicon_law, _plain_fit, _extrapolation, _small_swings, _held, _currents, _baseplate):
            found += check(life)
    if life.damage and life.signal != "cycles":
        for check in (_noise, _glitch, _cut_up, _overshoot):
            found += check(life)
    found += life.model.cautions
    weightiest: dict[str, str] = {}  # the missions of a mix give one caution in several sizes
    for text in ranked(found):
        weightiest.setdefault(text.partition(" It could ")[0], text)
    return list(weightiest.values())


def factor_if(life: "MissionLife", log_life: Callable[[Way, Conditions], np.ndarray]) -> float:
    """The factor on the damage if ln N were ``log_life(way, conditions)``, from the typical cycle of each cell."""
    before = after = 0.0
    for label, way in life.ways.items():
        cycles, damage = life.chips[label].typical_cycles()
        if len(damage):
            conditions = way.conditions(cycles)
            with np.errstate(all="ignore"):
                ratio = np.exp(_as_held(way, conditions) - log_life(way, conditions))
            before = max(before, damage.sum())
            after = max(after, float(damage @ np.nan_to_num(ratio, nan=1.0, posinf=math.inf)))
    return after / before if before else math.nan


def _as_held(way: Way, conditions: Conditions) -> np.ndarray:
    return way.log_life(conditions | way.held(conditions))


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
    cycles_to_failure = np.exp(_as_held(way, way.conditions(start))[0] + way.model.offset(way.model.reference))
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
        return _as_held(way, conditions | currents | {"swing_k": swing + loss * by_load})

    def retimed(way: Way, conditions: Conditions, times: float) -> np.ndarray:
        return _as_held(way, conditions | {"t_on_s": times * conditions["t_on_s"]})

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
    return _as_held(way, conditions)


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
            return _as_held(way, conditions | {name: low})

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


def _glitch(life: "MissionLife") -> Iterator[str]:
    """One swing that dwarfs the rest is suspect only if it is over at once. A cold start or a launch takes its time."""
    worst, tally = life.worst_cycles(), life.chips[life.weakest]
    if len(worst) < 10 or tally.sums.get(f"{COLD_STARTS} cycles"):
        return
    first, others = worst.iloc[0], worst[2:]
    share = worst["damage_share"][worst["swing_k"] > 2 * others["swing_k"].max()].sum()
    longest_s = 3 * min(others["t_on_s"].max(), life.duration_s / tally.sums.get("samples", 1))
    if share > 0.2 and first["swing_k"] > 2 * others["swing_k"].max() and first["t_on_s"] <= longest_s:
        text = (
            f"One swing of {first['swing_k']:.0f} K, with its peak at {first['peak_time_s']:.6g} s, does "
            f"{100 * share:.0f} % of the damage. Check that it is no glitch of the log."
        )
        yield sized(text, 1 - share if share < 0.99 else math.inf)


def _noise(life: "MissionLife") -> Iterator[str]:
    """White noise makes a cycle of every three samples, and far fewer where it is rounded or the load moves."""
    tally = life.chips[life.weakest]
    if life.signal != "temp_c" or not tally.sums.get("samples"):
        return
    counts = tally.cells[..., 0].sum(axis=1)
    median_k = float(np.interp(counts.sum() / 2, np.r_[0, counts.cumsum()], SWING_EDGES_K))
    rate, step_s = tally.sums.get("rows of cycles", 0) / tally.sums["samples"], life.duration_s / tally.sums["samples"]
    if 0 < median_k < 1.5 * life.settings.gate_k:  # the gate lets only the larger part of the noise through
        is_noisy, median_k = rate > 0.05 and step_s < 0.5, median_k / 1.7
    elif median_k < 3:
        is_noisy = rate > (0.05 if step_s < 0.5 else 0.22)  # a drive cycle has a real one every few seconds
    else:
        span_k = np.fmax.reduce(tally.slots[2]) - np.fmin.reduce(tally.slots[1])
        is_noisy = 0.2 < rate < 0.4 and step_s <= 2 and median_k < span_k / 4

    def widened_k(conditions: Conditions) -> np.ndarray:
        """The range of the n samples near a swing's ends is about the noise's median swing times √(2 ln n)."""
        near_the_ends = np.clip(np.nan_to_num(conditions.get("t_on_s", 0.0)) / step_s / 10, 7, 100)
        return np.asarray(median_k * np.sqrt(2 * np.log(near_the_ends)))

    if is_noisy:
        yield from _sized_noise(life, "The log", median_k, widened_k)


def noisy_coolant(life: "MissionLife", totals: Mapping[str, float]) -> Iterator[str]:
    """The mean second difference of white noise is about its median swing. The junction follows it at once."""
    if totals.get("coolant bends", 0) < 100:
        return
    median_k = totals["coolant bends k"] / totals["coolant bends"]
    if median_k > 0.1 and life.settings.gate_k < 3 * median_k:
        yield from _sized_noise(life, "The logged coolant", median_k, lambda _: median_k)


def _sized_noise(life: "MissionLife", what: str, median_k: float, widened_k: Callable[..., Any]) -> Iterator[str]:
    def without_noise(way: Way, conditions: Conditions) -> np.ndarray:
        swing = conditions["swing_k"] - widened_k(conditions)
        log_life = _as_held(way, conditions | {"swing_k": np.maximum(swing, 1e-3)})
        return np.where(swing > 0, log_life, np.inf)

    if (factor := factor_if(life, without_noise)) < 1 / MATTERS:
        text = (
            f"{what} reverses every few samples by about {number(median_k, 1)} K, which may be noise, and that does "
            f"about {100 * (1 - factor):.0f} % of the damage. If so, set gate_k={number(4 * median_k, 1)}."
        )
        yield sized(text, factor if factor > 0.01 else math.inf)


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
    """The weighted rule times a plateau at the level x by x⁴. A law steep in that time gains by a peak on it."""

    def plateau_alone(way: Way, conditions: Conditions) -> np.ndarray:
        swing, t_on = conditions["swing_k"] * _PLATEAU, conditions["t_on_s"] / _PLATEAU**4
        return _as_held(way, conditions | {"swing_k": swing, "t_on_s": t_on})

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
