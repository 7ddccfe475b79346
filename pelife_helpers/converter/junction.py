"""From the rows of a profile to junction temperatures, and to the ripple that the rows are too far apart to show."""

from typing import Any, NamedTuple

import numpy as np

from ..cycles.counting import CycleCounter
from ..errors import InputError, require
from ..stresses import Columns
from . import losses, ripple, speed, trains
from .cautions import totals_of
from .settings import Converter

DESTROYED_C = 400.0  # no result is given past this
_MOST_ROUNDS = 500


class Heated(NamedTuple):
    """One sample for each row after the first, which only opens the first step."""

    time_s: np.ndarray
    temp_c: np.ndarray  # [chip, sample]; with ripple, its crest at a slow peak and its trough at a slow valley
    current_a: np.ndarray | None
    ripple: list[Columns]  # the ripple cycles of each chip
    case_c: np.ndarray | None = None  # under the chip where it is hottest
    by_angle: tuple[float, ...] = (0.0, 0.0)  # the sums of ripple.weigh, over the chips


class Heating:
    """The thermal state of the chips, and ``with_case`` that of the case under each. A logged temperature has none."""

    def __init__(self, converter: Converter, signal: str, with_case: bool = False) -> None:
        require(
            not with_case or signal != "temp_c",
            "A logged junction temperature does not give the case's. Let a loss or a load drive the mission.",
        )
        self.converter, self.signal, self.with_case = converter, signal, with_case
        self.modelled = signal not in ("temp_c", "power_w")  # the losses are ours, not the log's
        heated = converter.chips_under(signal)
        self.names = ["logged"] if signal == "temp_c" else [chip.name for chip in converter.device.chips[heated]]
        chips, points = len(self.names), [] if signal == "temp_c" else converter.matrix.networks[heated]
        if with_case:
            points += converter.network(depth=1.0).networks[len(converter.device.chips) :][heated]
        self._networks = [row[heated] for row in points]
        stages = [
            (point, source, r, tau)
            for point, row in enumerate(self._networks)
            for source, network in enumerate(row)
            for r, tau in zip(network.r_k_per_w, network.tau_s, strict=True)
        ]
        self._stages = np.array(stages).reshape(-1, 4).T.copy()
        self._tau, mode = np.unique(self.tau_s, return_inverse=True)
        self._r = np.zeros((len(points), chips, len(self._tau)))
        np.add.at(self._r, (*self._stages[:2].astype(int), mode), self._stages[2])
        # The state: the stages' rises; the step that foster_steps keeps; and for modelled losses what by_second,
        # ripple.split with ripple.weigh, ripple.follow and trains keep
        sizes = [len(stages), 1]
        if self.modelled:
            sizes.append(speed.STATE if signal == "speed_m_s" else 0)
            sizes += [chips * (ripple.MEMORY + ripple.MET), 2 * chips * len(self._tau) * ripple.HARMONICS]
            sizes.append(chips * 4 * trains.KEPT)
        self._latest = np.zeros((chips, 4, 0))  # the samples of the last advance, for trains
        self._ends = np.cumsum(sizes)
        self.state = np.zeros(self._ends[-1])

    @property
    def tau_s(self) -> np.ndarray:
        return self._stages[3]

    @property
    def speed_rounding_km_h(self) -> float:
        return speed.rounding_km_h(self.state[self._ends[1] : self._ends[2]])

    def restore(self, stored: Any) -> None:
        """Take a stored ``state``. One of format 1 ends after the stages and the step, and the rest starts afresh."""
        message = "The stored thermal state is damaged: it does not fit this device and heat sink."
        try:
            state = np.array(stored, float)
        except (TypeError, ValueError):
            raise InputError(message) from None
        require(state.shape in ((self._ends[1],), self.state.shape) and np.isfinite(state).all(), message)
        self.state = np.pad(state, (0, len(self.state) - len(state)))

    def settle(self, round_: Columns) -> None:
        """Bring the state to that at the start of a mission that repeats, from one round with both its ends."""
        period_s = np.ptp(round_["time_s"])
        rises, left = self.state[: self._ends[0]], np.exp(-period_s / self.tau_s)
        for _ in range(_MOST_ROUNDS):  # the rounds add up as a geometric series, until the losses settle too
            start = rises.copy()
            self.advance(round_, with_ripple=False)
            rest = (rises - start) * left / (1 - left)
            rises += rest
            if np.abs(rest).max(initial=0) < 1e-9:
                break
        if self.modelled and self.converter.ripple:
            self._settle_harmonics(round_, period_s)

    def _settle_harmonics(self, round_: Columns, period_s: float) -> None:
        turns = self.converter.operating_point(self.signal, round_).output_hz @ np.diff(round_["time_s"])
        left = np.exp(-period_s / self._tau[:, None] - 2j * np.pi * (turns % 1) * np.arange(ripple.HARMONICS))
        harmonics = self._harmonics()
        for _ in range(_MOST_ROUNDS):
            start = harmonics.copy()
            self.advance(round_)
            change = harmonics - start
            rest = (change[:, :, 0] + 1j * change[:, :, 1]) * left / (1 - left)
            harmonics += np.stack([rest.real, rest.imag], axis=2)
            if np.abs(rest).max() < 1e-6:
                break

    def coolant(self, rows: Columns) -> np.ndarray:
        """The coolant at each row. A change of it reaches the junction at once."""
        level = self.converter.by_row("coolant_c", rows) + self.converter.temp_shift_k
        return np.broadcast_to(level, len(rows["time_s"]))

    def at_rest(self, rows: Columns) -> np.ndarray:
        """The temperature of each chip at the first row of all."""
        start = rows["temp_c"][0] + self.converter.temp_shift_k if self.signal == "temp_c" else self.coolant(rows)[0]
        return np.full((len(self.names), 1), start)

    def advance(self, rows: Columns, with_ripple: bool = True) -> Heated:
        if self.modelled:
            return self._from_load(rows, with_ripple and self.converter.ripple)[0]
        time = rows["time_s"]
        current = rows["current_a"] if self.converter.uses("current_a", rows) else None
        if self.signal == "temp_c":
            temp = rows["temp_c"][None, 1:] + self.converter.temp_shift_k
            return Heated(time[1:], temp, None if current is None else current[1:], [])
        temp = self._from_loss(rows)
        case = temp[1] if self.with_case else None
        return Heated(time[1:], temp[:1], None if current is None else current[:-1], [], case)

    def retimed(self, chip: str, cycles: Columns, counter: CycleCounter) -> Columns:
        """What a counter has just given for a chip, with the heating times that the ripple under them leaves."""
        if not self.modelled or chip not in self.names or (counter.method, counter.heating) != ("rainflow", "weighted"):
            return cycles
        index = self.names.index(chip)
        kept = self.state[self._ends[4] :].reshape(-1, 4, trains.KEPT)[index]
        samples = np.hstack([kept, self._latest[index]])
        kept[:] = trains.still_open(counter.open_temperatures(), samples)
        return cycles | {"t_on_s": trains.shortened(cycles, samples)}

    def totals(self, rows: Columns, heated: Heated) -> dict[str, float]:
        """The distance of these rows, and the sums that ``converter_cautions`` needs. Those of pieces add up."""
        totals = totals_of(self.converter, self.signal, rows, heated.current_a)
        if heated.by_angle[0]:
            totals["worst angle"], totals["any angle"] = heated.by_angle
        return totals

    def trace(self, rows: Columns) -> tuple[np.ndarray, np.ndarray]:
        """Advance without ripple, and return each chip's junction temperature at every row and its loss from there on.

        The temperature at the first row is the one that the state holds. A logged temperature has no loss.
        """
        chips = len(self.names)
        rises = np.bincount(self._stages[0].astype(int), self.state[: self._ends[0]], chips)
        start, loss = rises[:chips, None] + self.at_rest(rows), np.zeros((chips, len(rows["time_s"])))
        if self.modelled:
            heated, loss[:, :-1] = self._from_load(rows, with_ripple=False)
        else:
            heated = self.advance(rows)
        if self.signal == "power_w":
            loss[0] = rows["power_w"]
        return np.hstack([start, heated.temp_c]), loss

    def _from_loss(self, rows: Columns) -> np.ndarray:
        time, power = rows["time_s"], rows["power_w"]
        temp, step = np.empty((len(self._networks), len(time) - 1)), self.state[-1]
        for point, (network,) in enumerate(self._networks):
            own = np.flatnonzero(self._stages[0] == point)
            state = np.r_[self.state[own], step]
            network.advance(power, time, state, temp[point])
            self.state[own], self.state[-1] = state[:-1], state[-1]
        temp += self.coolant(rows)[1:]
        if temp.size and not -273 < temp[0].min() <= temp[0].max() <= DESTROYED_C:
            row = int(np.argmax((temp[0] > DESTROYED_C) | (temp[0] <= -273)))
            raise InputError(
                f"A loss of {power[row]:.4g} W at {time[row]:g} s takes the junction to {temp[0, row]:.0f} °C. Check "
                "it, the device and the heat sink. power_w is the loss of one chip; a plant's output belongs in "
                "output_w."
            )
        return temp

    def _harmonics(self) -> np.ndarray:
        return self.state[self._ends[3] : self._ends[4]].reshape(len(self.names), -1, 2, ripple.HARMONICS)

    def _from_load(self, rows: Columns, with_ripple: bool) -> tuple[Heated, np.ndarray]:
        """Also returns the mean loss of each chip in each step."""
        chips, (rises, _, speeds, memory, *_) = len(self.names), np.split(self.state, self._ends[:-1])
        by_row, step = self.converter.operating_point(self.signal, rows, speeds), np.diff(rows["time_s"])
        parts = self._parts(by_row, step)
        last = np.cumsum(parts) - 1  # the part with which each row ends
        row = np.repeat(np.arange(len(parts)), parts)
        time = np.r_[
            rows["time_s"][0], rows["time_s"][1:][row] - (step / parts)[row] * (last[row] - np.arange(len(row)))
        ]
        point, coolant = losses.OperatingPoint(*(column[row] for column in by_row)), self.coolant(rows)[1:][row]
        coolant = coolant.astype(float)
        load = self.converter.device.table, point
        done, temp, average, loss = losses.self_heating(*load, self._stages, coolant, time, rises, DESTROYED_C)
        if done < len(time) - 1:
            raise self._too_hot(point, time, done)
        cycles, by_row_c, sums = [], temp.take(last, axis=1), np.zeros((1, 2))
        if with_ripple:
            outlines, met = (part.reshape(chips, -1) for part in np.split(memory, [chips * ripple.MEMORY]))
            done, found, sums = ripple.follow(
                *load, self._r, self._tau, time, temp, coolant, self._harmonics(), met, DESTROYED_C
            )
            if done < len(time) - 1:
                raise InputError(
                    f"The junction passes {DESTROYED_C:.0f} °C at {time[done]:g} s, where "
                    f"{point.current_a[done]:.4g} A at {point.output_hz[done]:.3g} Hz stays too long in one chip. "
                    "Check the frequency, lower the current or switching_hz, or cool better."
                )
            found, hz = found.transpose(2, 0, 1), np.abs(point.output_hz)
            temp += found[ripple.CREST]
            by_row_c = temp.take(last, axis=1)
            for chip, kept in enumerate(outlines):
                before = kept[0]  # the outline at the end of the row before
                temp[chip], count = ripple.split(temp[chip], found[ripple.SWING, chip], hz, time, kept)
                by_row_c[chip] = _peak_or_end(temp[chip], before, last, parts)
                cycles.append(_ripple_cycles(found[:, chip], average[chip], count, point._replace(output_hz=hz), time))
            period = np.tile(1 / np.maximum(hz[last], 1e-9), (chips, 1))
            swing, heating = (found[what, :chips][:, last] for what in (ripple.SWING, ripple.HEATING))
            if self.signal != "speed_m_s" and (logged := self.converter.hz_at_rows(self.signal, rows)) is not None:
                swing = swing * trains.steadiness(rows["time_s"], logged, rows[self.signal])
            self._latest = np.stack([by_row_c[:chips], swing, period, heating * period], axis=1)
        case = by_row_c[chips:].max(axis=0) if self.with_case else None
        by_angle = tuple(sums.sum(axis=0).tolist())
        return Heated(rows["time_s"][1:], by_row_c[:chips], by_row.current_a, cycles, case, by_angle), loss[:, last]

    def _parts(self, point: losses.OperatingPoint, step: np.ndarray) -> np.ndarray:
        """Into how many steps each row is cut. A step takes the loss of its final temperature, which overheats the sink
        by a kelvin or two if it is long and, near a stall, the chip warms by tens of kelvins in it."""
        longest_s = np.maximum(np.abs(point.output_hz) / 2, 0.5)
        parts = np.ceil(np.minimum(step, 8) / longest_s - 1e-3).astype(int).clip(max=8)
        return np.where((parts > 1) & (point.current_a > 0) & self.converter.ripple, parts, 1)

    def _too_hot(self, point: losses.OperatingPoint, time: np.ndarray, row: int) -> InputError:
        there = losses.OperatingPoint(*(column[row : row + 1] for column in point))
        load = self.converter.device.table, there
        per_k = losses.mean_losses(*load, DESTROYED_C + 1) - losses.mean_losses(*load, DESTROYED_C)
        gain = np.linalg.eigvals(self.converter.matrix.resistance() * per_k).real.max()
        what = "Thermal runaway" if gain >= 1 else f"The junction passes {DESTROYED_C:.0f} °C"
        return InputError(
            f"{what} at {time[row]:g} s and {point.current_a[row]:.4g} A: each kelvin there adds the loss for "
            f"{gain:.2f} K more, and runaway begins at 1. Lower the current or switching_hz, or cool better."
        )


def _peak_or_end(temp_c: np.ndarray, before_c: float, last: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Each row's temperature at its end. One that has warmed takes its hottest part, which near a stall is sooner."""
    ends = temp_c[last]
    if len(last) == len(temp_c):
        return ends
    return np.where(np.diff(ends, prepend=before_c) > 0, np.maximum.reduceat(temp_c, last + 1 - parts), ends)


def _ripple_cycles(
    found: np.ndarray, mean_c: np.ndarray, count: np.ndarray, point: losses.OperatingPoint, time: np.ndarray
) -> Columns:
    """One chip's table of the ripple cycles in each step, about that step's average temperature."""
    main, second = np.flatnonzero(count), np.flatnonzero(found[ripple.SECOND])
    row = np.r_[main, second]
    swing = np.r_[found[ripple.SWING, main], found[ripple.SECOND, second]]
    heating = np.r_[found[ripple.HEATING, main], found[ripple.SECOND_HEATING, second]]
    top = mean_c[row] + found[ripple.CREST, row] - np.r_[np.zeros(len(main)), found[ripple.SECOND_DROP, second]]
    periods = point.output_hz * np.diff(time)
    return {
        "swing_k": swing,
        "temp_min_c": top - swing,
        "temp_mean_c": top - swing / 2,
        "temp_max_c": top,
        "t_on_s": heating / point.output_hz[row],
        "duration_s": 1 / point.output_hz[row],
        "count": np.r_[count[main], periods[second]],
        "current_a": point.current_a[row],
        "peak_time_s": time[row],
    }
