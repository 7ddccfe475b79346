"""What the converter's model assumed of a profile: sums that add up from piece to piece, and the cautions from them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..showing import sized
from ..stresses import Columns
from ..text import number
from .held import jumps
from .losses import OperatingPoint, mean_losses
from .settings import LEFT_OUT, REPLACED_BY, USED, Converter
from .speed import COARSE_S
from .vehicle import LONGEST_RAMP_S, mean_speed

STALL_HZ = 0.3  # below this, a pulse of load may be over before every angle has passed
_ANGLE_MATTERS = 1.2  # the worst rotor angle's damage over that of any
_COARSE_PER_S = 0.2  # each further second between rows adds about this to ln of the life, on the standard drive cycles
_USUAL_CURVE = {"IGBT": 0.89, "MOSFET": 0.89, "diode": 0.57}  # energy ~ current to this power, as in the FF300R12KE3
_LEAST = {"dc_voltage_v": 10.0, "switching_hz": 100.0}  # that are plausible
_FASTEST_OUTPUT_HZ = 3500.0
_SMOOTH_S = 2.0  # over steps up to this long, a real coolant runs nearly straight
_WEIGHT = 5  # the current that does the damage is a mean weighted by this power of it


def totals_of(converter: Converter, signal: str, rows: Columns, current_a: Any) -> dict[str, float]:
    """``current_a`` is that of each step, where the losses are modelled."""
    if signal == "temp_c":
        return {}
    totals = _replaced(converter, signal, rows) | _coolant_noise(converter, signal, rows)
    if signal in ("power_w", "current_a") and rows[signal].min() < 0:
        totals["reversed_s"] = float(np.diff(rows["time_s"]) @ (rows[signal][:-1] < 0))
    if signal == "power_w":
        return totals
    step = np.diff(rows["time_s"])
    weight = step * current_a**_WEIGHT
    totals |= {"load weight": weight.sum(), "load current": weight @ current_a}
    totals["off curves s"] = step @ (np.sqrt(2) * current_a > _last_current_a(converter))
    if signal == "speed_m_s":
        speed = mean_speed(rows[signal], rows["time_s"])
        moving = np.where(speed > 0, step, 0.0)
        totals |= {"distance_m": speed @ step, "limited_s": step @ (current_a == converter.car.max_current_a)}
        totals["held jumps"] = jumps(rows)
        totals |= {"moving s": moving.sum(), "moving steps": moving @ np.log(np.clip(step, 1, LONGEST_RAMP_S))}
    hz = converter.logged_hz(signal, rows)
    if hz is not None or signal != "speed_m_s":
        stalled = np.abs(converter.output_hz if hz is None else hz) < STALL_HZ
        if signal == "speed_m_s":  # a fast log's current lags, and its frequency with it
            stalled &= speed > 0
        totals["stalled_s"] = step @ (stalled & (current_a > 0.05 * converter.device.rated_current_a))
    if converter.lacks_pole_pairs(signal, rows):
        totals["unused rpm s"] = step.sum()
    if converter.uses("dc_voltage_v", rows):
        totals["no voltage s"] = step @ ((rows["dc_voltage_v"][:-1] == 0) & (rows[signal][:-1] != 0))
    held = {name: column[:-1] for name, column in rows.items()}
    for name, least in _LEAST.items():
        values = np.broadcast_to(converter.by_row(name, held), len(step))
        totals[f"low {name} weight"] = weight @ ((values > 0) & (values < least))
    if converter.uses("switching_hz", rows):
        totals["unswitched weight"] = weight @ (held["switching_hz"] == 0)
    if hz is not None:
        totals["fast output weight"] = weight @ (np.abs(hz) > _FASTEST_OUTPUT_HZ)
    if signal == "speed_m_s":
        totals["limited weight"] = weight @ (current_a == converter.car.max_current_a)
    elif rows[signal].min() < 0:
        totals["reversed weight"] = weight @ (held[signal] < 0)
        totals["reversals"] = float(np.count_nonzero(np.diff(rows[signal] < 0)))
    totals["load s"] = step.sum()
    return {name: float(amount) for name, amount in totals.items()}


def _replaced(converter: Converter, signal: str, rows: Columns) -> dict[str, float]:
    """How long a column takes the place of a setting that the user gave, and differs from it."""
    totals = {}
    for name in ["coolant_c"] if signal == "power_w" else REPLACED_BY:
        column = converter.column_for(name, signal, rows)
        if column and name in converter.given:
            values = converter.logged_hz(signal, rows) if name == "output_hz" else rows[column][:-1]
            if values is not None and name == "output_hz":
                values = np.abs(values)
            differs = np.ones(len(rows["time_s"]) - 1, bool)
            if values is not None:
                differs = ~np.isclose(values, getattr(converter, name))
            totals[f"{column} for {name}"] = float(np.diff(rows["time_s"]) @ differs)
        elif column == "ambient_c" and signal == "speed_m_s":
            totals["air cooled s"] = float(np.ptp(rows["time_s"]))
    return totals


def _coolant_noise(converter: Converter, signal: str, rows: Columns) -> dict[str, float]:
    """A real coolant is smooth over a few seconds, so its second differences there are noise."""
    column = converter.column_for("coolant_c", signal, rows)
    if not column:
        return {}
    is_short = np.diff(rows["time_s"]) <= _SMOOTH_S
    bends = np.abs(np.diff(rows[column], 2))[is_short[1:] & is_short[:-1]]
    return {"coolant bends k": float(bends.sum()), "coolant bends": float(len(bends))}


def _last_current_a(converter: Converter) -> float:
    """Where the first of the device's curves ends. Two points are meant as a line, and have no end."""
    ends = [math.inf]
    for chip in converter.device.chips:
        for family in (chip.conduction, *chip.energies.values()):
            ends += [curve.current_a[-1] for curve in family.curves if len(curve.current_a) > 2]
    return min(ends)


def converter_cautions(
    converter: Converter, signal: str, totals: Mapping[str, float], exponent: float = 5.0
) -> Iterator[str]:
    """The cautions of the device and of the sum of ``Heating.totals``. Life goes as the swing to -``exponent``."""
    if signal == "temp_c":
        return
    yield from _of_columns(converter, totals)
    yield from converter.device.cautions
    if seconds := totals.get("reversed_s"):
        meaning = (
            "a loss that cools the chip" if signal == "power_w" else "an RMS current with the power's flow reversed"
        )
        yield f"{signal} is negative for {seconds:.4g} s, which is read as {meaning}. Check that."
    if seconds := totals.get("limited_s"):
        text = f"The vehicle's current is cut to its max_current_a for {number(seconds)} s."
        if "max_current_a" not in converter.vehicle and _carries(totals, "limited", 0.2):
            text = sized(f"{text} That is a car's {converter.car.max_current_a:g} A: give yours.", math.inf)
        yield text
    if seconds := totals.get("no voltage s"):
        yield f"dc_voltage_v is 0 under load for {number(seconds)} s, so nothing is switched there. Check that column."
    if (seconds := totals.get("stalled_s")) and not converter.ripple:
        stall = f"Current flows at under {STALL_HZ} Hz for {seconds:.4g} s."
        yield sized(f"{stall} It then stays in one chip, which a mean without ripple does not show.", 2**exponent)
    if totals.get("any angle") and (factor := totals["worst angle"] / totals["any angle"]) > _ANGLE_MATTERS:
        yield sized(
            "Some load comes and goes within one period of the output, as in a stall or a launch. Each chip is given "
            "its worst rotor angle every time. If the angle varies from one time to the next, the life is longer.",
            factor,
        )
    yield from (sized(text, math.inf) for text in _of_meaning(converter, signal, totals))
    if seconds := totals.get("off curves s"):
        yield (
            f"For {number(seconds)} s the current peaks above {_last_current_a(converter):g} A, where a loss curve of "
            f"{converter.device.name} ends. It is carried on straight."
        )
    if totals.get("moving s") and (step := math.exp(totals["moving steps"] / totals["moving s"])) > COARSE_S:
        coarse = (
            f"The speed is logged about every {number(step, 2)} s, which smooths away accelerations and makes the life "
            "too long. Use a log with a row each second."
        )
        yield sized(coarse, math.exp(_COARSE_PER_S * (step - 1) * exponent / 5) if step < 25 else math.inf)
    if totals.get("load weight"):
        yield from _of_part_load(converter, totals["load current"] / totals["load weight"], exponent)


def _carries(totals: Mapping[str, float], name: str, share: float) -> bool:
    """Whether the rows of this kind hold over this share of the load that does the damage."""
    return totals.get(f"{name} weight", 0.0) > share * totals.get("load weight", 0.0)


def _of_meaning(converter: Converter, signal: str, totals: Mapping[str, float]) -> Iterator[str]:
    """Figures that are possible, but most likely mean something else."""
    if _carries(totals, "low dc_voltage_v", 0.5):
        yield f"dc_voltage_v is under {_LEAST['dc_voltage_v']:g} V: is it meant in kV?"
    if _carries(totals, "low switching_hz", 0.5):
        yield f"switching_hz is under {_LEAST['switching_hz']:g} Hz: is it meant in kHz?"
    if totals.get("held jumps", 0) >= 3:
        yield (
            "The speed stands and then jumps, as a held reading does, and that is taken as a hard acceleration. Leave "
            "out the rows that only repeat a reading, as mission_life does."
        )
    if _carries(totals, "unswitched", 0.05):
        yield "switching_hz is 0 under load, so nothing is switched there. Check that column."
    if _carries(totals, "fast output", 0.5):
        yield f"The output frequency is over {_FASTEST_OUTPUT_HZ:,.0f} Hz: is its column the switching frequency?"
    if _carries(totals, "reversed", 0.3) and totals["reversals"] > max(totals["load s"], 10):
        yield (
            f"{signal} changes its sign {number(totals['reversals'] / totals['load s'], 2)} times a second, as a "
            "momentary value does. It is read as the RMS over the output period: give that."
        )
    if (
        _carries(totals, "reversed", 0.05)
        and converter.power_factor < 0
        and "power_factor for power_factor" not in totals
    ):
        yield (
            f"Where {signal} is negative it turns the negative power_factor round, so power flows to the output there. "
            "If both signs mean that it flows back, give a positive power_factor."
        )


def _of_columns(converter: Converter, totals: Mapping[str, float]) -> Iterator[str]:
    for name, columns in REPLACED_BY.items():
        setting = f"{name}={getattr(converter, name):g}"
        for column in columns:
            if totals.get(f"{column} for {name}"):
                ignored = [*converter.ignore_columns, *columns]
                unused = "is not used"
                if name == "modulation" and "moving s" in totals:
                    unused = "gives the vehicle's current, and is not used in the losses"
                yield sized(
                    f"The setting {setting} {unused}: the profile's column {column} takes its place. To make the "
                    f"setting win, give ignore_columns={list(dict.fromkeys(ignored))}.",
                    math.inf,
                )
    if converter.logged_sink == LEFT_OUT:
        yield sized(
            "The log has the heat sink's temperature, which is not used, as you gave the coolant or the heat sink. "
            "To use it, leave those out. To ignore it, give ignore_columns=['sink_c'].",
            math.inf,
        )
    if converter.logged_sink == USED and converter.has_own_sink:
        text = "sink_r_k_per_w and sink_tau_s are not used: the column sink_c takes their place."
        yield sized(f"{text} To make them win, give ignore_columns=['sink_c'].", math.inf)
    if totals.get("unused rpm s"):
        yield sized(
            f"The column motor_rpm is not used, and the output is taken at {converter.output_hz:g} Hz throughout, "
            "which hides any stall. Give the setting pole_pairs.",
            math.inf,
        )
    if totals.get("speed_m_s for output_hz"):
        yield "The setting output_hz is not used: a vehicle's frequency is its speed times its hz_per_m_s."
    if totals.get("air cooled s"):
        yield sized(
            "The column ambient_c is taken as the coolant, which in a vehicle is usually far warmer than the air. "
            "If so, give coolant_c and ignore_columns=['ambient_c'].",
            math.inf,
        )


def _of_part_load(converter: Converter, current_a: float, exponent: float) -> Iterator[str]:
    """An energy from one point is taken in proportion to the current, and real ones fall more slowly."""
    device, temp_c = converter.device, 100.0
    steady = current_a, converter.modulation, 0.0, 50.0, converter.dc_voltage_v, converter.switching_hz
    point = OperatingPoint(*np.array(steady)[:, None])
    loss = mean_losses(device.table, point, temp_c)
    switching = loss - mean_losses(device.table, point._replace(switching_hz=np.zeros(1)), temp_c)
    missing = np.zeros(len(loss))
    for index, chip in enumerate(device.chips):
        curves = [curve for family in chip.energies.values() for curve in family.curves]
        if curves and all(len(curve.current_a) == 2 and curve.values[0] == 0 for curve in curves):
            share = np.sqrt(8) / np.pi * current_a / curves[0].current_a[-1]  # of the mean current that is switched
            missing[index] = switching[index] * max(share ** (_USUAL_CURVE[chip.name] - 1) - 1, 0)
    if not missing.any():
        return
    resistance = converter.matrix.resistance()
    factor = ((resistance @ (loss + missing)).max() / (resistance @ loss).max()) ** exponent
    if factor > 1.02:
        yield sized(
            f"{device.name} gives its switching energy at one current, and it is scaled in proportion. At this part "
            f"load, about {number(current_a, 2)} A, real energies are higher and the life shorter. Give the "
            "datasheet's curves in the device file.",
            factor,
        )
