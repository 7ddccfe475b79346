"""What a reader must know of a mission's result before quoting it."""

from collections.abc import Iterator, Mapping

from ..stresses import STRESSES
from ..text import number
from .life import MissionLife
from .settings import Settings
from .tally import SWING_EDGES_K

IMPLAUSIBLE_C = 200.0  # for a logged junction, whose device is not known


def cautions(
    life: MissionLife, converter: Settings, totals: Mapping[str, float], assumed: Mapping[str, float]
) -> Iterator[str]:
    """``totals`` are the monitor's times, and ``assumed`` the currents that stand in for a missing column."""
    device, hottest = converter.device, life.summary()["temp_max_c"].max()
    if life.signal == "temp_c" and hottest > IMPLAUSIBLE_C:
        yield f"The log reaches {hottest:.0f} °C. Check that this is no fault of the sensor."
    if life.signal != "temp_c" and hottest > device.max_temp_c:
        yield f"The junction reaches {hottest:.0f} °C, above the {device.max_temp_c:g} °C of {device.name}."
    if life.signal in ("temp_c", "power_w"):
        yield "Ripple at the output frequency counts only as far as the log itself shows it."
    for name, value in assumed.items():
        yield (
            f"The law depends on {name}, and the profile has no current. Every cycle is given the highest that was "
            f"tested, {value:g} A. Add a column current_a, or give cycle_current_a."
        )
    if totals["limited_s"]:
        yield f"The vehicle's current is cut to its max_current_a for {totals['limited_s']:.0f} s."
    if totals["stalled_s"]:
        yield f"Current flows at under 1 Hz for {totals['stalled_s']:.4g} s. A stall can be hotter than is modelled."
    if totals["reversed_s"]:
        meaning = "a loss that cools the chip" if life.signal == "power_w" else "an RMS current with power flowing back"
        yield f"{life.signal} is negative for {totals['reversed_s']:.4g} s, which is read as {meaning}. Check that."
    if unheated := sum(tally.sums.get("unheated cycles", 0) for tally in life.chips.values()):
        yield (
            f"{unheated:.0f} cycles of over 1 K carry no current, so this law gives them no damage. "
            "Passive cycles need a law of their own."
        )
    if life.damage:
        yield from _of_the_damage(life, converter)


def _of_the_damage(life: MissionLife, converter: Settings) -> Iterator[str]:
    tallies, weakest = life.chips.values(), life.summary().loc[life.weakest]
    total = sum(tally.damage for tally in tallies)
    for name, (low, high) in life.limits.items():
        if held := sum(tally.sums.get(f"held {name}", 0) for tally in tallies):
            stress, limit = STRESSES[name], f"between {low:g} and {high:g}" if low else f"at {high:g}"
            yield (
                f"The {stress.label} is held {limit} {stress.unit} in cycles that do {number(100 * held / total, 2)} % "
                f"of the damage ({'hold_in_range' if converter.hold_in_range else 'longest_heating_s'})."
            )
    if sum(tally.cells[SWING_EDGES_K[1:] <= 2, :, 1].sum() for tally in tallies) > 0.2 * total:
        yield "Over a fifth of the damage is from swings under 2 K, which may be noise and do no harm."
    worst = life.worst_cycles()
    if len(worst) == 10 and worst["swing_k"][0] > 2 * worst["swing_k"][2:].max() and worst["damage_share"][0] > 0.2:
        yield (
            f"One swing of {worst['swing_k'][0]:.0f} K, with its peak at {worst['peak_time_s'][0]:.6g} s, does "
            f"{100 * worst['damage_share'][0]:.0f} % of the damage. Check that it is no glitch of the log."
        )
    largest = SWING_EDGES_K[1:][life.chips[life.weakest].cells[..., 0].any(axis=1)].max()
    if converter.method.lower() != "rainflow" and 2 * largest < weakest["temp_max_c"] - weakest["temp_min_c"]:
        yield f"Definition {converter.method} finds no swing of half the range: small cycles cut up the large ones."
