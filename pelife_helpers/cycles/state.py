"""What a counter remembers between two pieces of a log, and how that is saved, checked and restored."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError
from .table import NAMES
from .trace import INDEX, INNER, LOAD, TEMP, TIME, Trace


@dataclass
class State:
    """Points are positions in the trace."""

    trace: Trace = field(default_factory=Trace)
    stack: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # the open points, with room to spare
    height: int = 0  # how many they are
    head: int = 0  # A to E: how many of them are held back from the log's start
    thinned: int = 0  # up to this many, the legs between them are thinned already
    unclosed: bool = False  # whether the last may yet close cycles, as in a state of release 0.1.0
    leg: np.ndarray = field(default_factory=lambda: np.zeros(3, np.int64))  # as ``turning_points`` carries it
    given: tuple[bool, bool] = (False, False)  # time, current
    steps_s: tuple[float, float] = (0.0, 0.0)  # the first and the last
    latest_a: float = 0.0
    largest: np.ndarray = field(default_factory=lambda: np.zeros(len(NAMES)))  # the row of the largest closed cycle

    @property
    def samples(self) -> np.ndarray:
        return self.trace.samples[:, : self.trace.size].copy()

    @property
    def seen(self) -> int:
        return int(self.trace.samples[INDEX, self.trace.size - 1]) + 1 if self.trace.size else 0

    @property
    def latest_s(self) -> float:
        return float(self.trace.samples[TIME, self.trace.size - 1]) if self.trace.size and self.given[0] else -np.inf

    @property
    def direction(self) -> int:
        return int(self.leg[0])

    def open_points(self) -> np.ndarray:
        """The stack, and the furthest that the last leg has got."""
        return np.r_[self.stack[: self.height], self.leg[1]] if self.trace.size else self.stack[:0]

    def append(self, temp: np.ndarray, time: np.ndarray | None, current: np.ndarray | None) -> None:
        load, seen = None, self.seen
        if current is not None:
            ends = np.abs(np.concatenate(([self.latest_a], current)))
            load, self.latest_a = np.maximum(ends[:-1], ends[1:]), float(ends[-1])
        self.trace.append(temp, time, load, seen)
        if time is not None and seen + len(time) > 1:
            times, size = self.trace.samples[TIME], self.trace.size
            last_s = time[-1] - (time[-2] if len(time) > 1 else times[size - 2])
            self.steps_s = (self.steps_s[0] if seen > 1 else float(times[1] - times[0]), float(last_s))

    def make_room(self, points: int) -> None:
        if self.height + points + 1 > len(self.stack):
            self.stack = np.r_[self.stack[: self.height], np.zeros(self.height + 2 * points + 2, np.int64)]

    def thin(self, into: np.ndarray) -> None:
        """Thin the legs that have changed since the last time, ``into`` an array as ``Trace.thin`` takes it."""
        first = self.stack[self.thinned - 1] if self.thinned else 0
        points = self.stack[self.thinned : self.height]
        earlier, later = (1, 2) if self.leg[1] <= self.leg[2] else (2, 1)
        anchors = np.concatenate(([first], points, [self.leg[earlier], self.leg[later], self.trace.size - 1]))
        self.trace.thin(anchors, self.given[0], into)
        points[:], self.leg[earlier], self.leg[later] = anchors[1:-3], anchors[-3], anchors[-2]
        self.thinned = self.height

    def to_dict(self) -> dict[str, Any]:
        arrays = {"samples": self.samples, "stack": self.stack[: self.height], "leg": self.leg}
        arrays["largest"] = self.largest
        plain = ("head", "thinned", "unclosed", "given", "steps_s", "latest_a")
        return {key: array.tolist() for key, array in arrays.items()} | {key: getattr(self, key) for key in plain}


def restored(stored: Any, rainflow: bool) -> State:
    """The inverse of ``to_dict``. The kernels trust their positions, so all of it is checked first."""
    try:
        with np.errstate(all="ignore"):
            return _checked(_from_release(stored) if "latest" in stored else stored, rainflow)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"The state of the cycle counter is damaged: {cause}.") from error


def _numbers(stored: Any, key: str, shape: Any, lowest: float = -1e100, highest: float = 1e100) -> np.ndarray:
    values = np.array(stored[key], float).reshape(shape)
    if not ((values >= lowest) & (values <= highest)).all():
        raise ValueError(f"{key} holds an impossible number")
    return values


def _whole(stored: Any, key: str, shape: Any, lowest: int, highest: int) -> np.ndarray:
    values = _numbers(stored, key, shape, lowest, highest)
    if (values % 1).any():
        raise ValueError(f"{key} must hold whole numbers")
    return values.astype(np.int64)


def _checked(stored: Any, rainflow: bool) -> State:
    samples = _numbers(stored, "samples", (INDEX + 1, -1))
    size = samples.shape[1]
    stack, leg = _whole(stored, "stack", -1, 0, size - 1), _whole(stored, "leg", 3, -1, max(size - 1, 0))
    head, thinned = (int(_whole(stored, key, (), 0, len(stack))) for key in ("head", "thinned"))
    has_time, has_current = map(bool, _whole(stored, "given", 2, 0, 1))
    unclosed = bool(_whole(stored, "unclosed", (), 0, min(len(stack), 1)))
    first_s, last_s = _numbers(stored, "steps_s", 2, 0).tolist()
    latest_a, largest = float(_numbers(stored, "latest_a", (), 0)), _numbers(stored, "largest", len(NAMES))
    state = State(Trace(samples), stack, len(stack), head, thinned, unclosed, leg)
    state.given, state.steps_s, state.latest_a, state.largest = (
        (has_time, has_current),
        (first_s, last_s),
        latest_a,
        largest,
    )

    index, points = samples[INDEX], state.open_points()
    if (np.diff(samples[[TIME, INDEX]]) < 0).any() or (index < 0).any() or (index > 2**53).any() or (index % 1).any():
        raise ValueError("its samples are out of order")
    if (samples[[LOAD, INNER]] < 0).any() or has_current > has_time:
        raise ValueError("its currents or its closed cycles are impossible")
    if leg[0] > 1 or min(leg[1:]) < 0 or bool(leg[0]) != bool(len(stack)) or (leg[0] and leg[1] != leg[2]):
        raise ValueError("its last leg does not follow its turning points")
    if head not in ((0,) if rainflow else (0, 3, 4)) or (head and head == len(stack)):
        raise ValueError("it was counted by another method")
    if (np.diff(points) < 0).any():
        raise ValueError("its turning points are out of order")
    if leg[0]:
        _check_legs(samples[TEMP], points[:head], -1)
        _check_legs(samples[TEMP], points[head:], leg[0])
        if head and samples[TEMP, points[head]] > samples[TEMP, points[head + 1]]:
            raise ValueError("its open cycle does not start at a minimum")
    return state


def _check_legs(temp: np.ndarray, points: np.ndarray, last_direction: int) -> None:
    """Legs go up and down in turn, and stay between their ends."""
    direction = last_direction
    for start, end in reversed(list(pairwise(points))):
        leg = direction * temp[start : end + 1]
        if not leg.min() == leg[0] < leg[-1] == leg.max():
            raise ValueError("its turning points do not fit its samples")
        direction = -direction


def _from_release(stored: Any) -> dict[str, Any]:
    """The state of release 0.1.0, which kept no samples but a summary of the leg into each open point.

    Each rise becomes a plateau and then a straight line that takes the heating time which that release had found.
    """
    has_time = stored["given"][0]
    latest = np.array(stored["latest"], float).reshape(44)
    head, stack, held = (_numbers(stored, key, (-1, 10)) for key in ("head", "stack", "held"))
    direction, latest_a, last = latest[10], latest[11], latest[:10]
    if last[1] == -1:  # it has seen no sample
        return State(given=tuple(stored["given"])).to_dict()
    last[2] = last[2] if has_time else 0.0
    last[3:7] = last[2] - held[0, 2], last[2] - held[0, 2], 0.0, 0.0
    rows: list[list[float]] = []
    points = []
    for temp, index, time, span, tail, lead, dip, load, _, _ in [*head, *stack, *(held if direction else ()), last]:
        if not rows:
            rows.append([temp, time - span, load, 0.0, index])
        elif temp > rows[-1][TEMP]:
            remembered = 1 - np.clip((dip / (temp - rows[-1][TEMP]) - 0.3) / 0.3, 0, 1)
            start_s = time - min(tail + remembered * (span - tail), span - lead)
            if rows[-1][TIME] < start_s < time:
                rows.append([rows[-1][TEMP], start_s, 0.0, 0.0, rows[-1][INDEX]])
        points.append(len(rows))
        rows.append([temp, time, load, 0.0, index])
    state = State().to_dict() | {"samples": np.transpose(rows), "stack": points[:-1], "head": len(head)}
    state |= {"leg": [direction, points[-1], points[-1]], "unclosed": bool(direction), "given": stored["given"]}
    steps_s = [0.0 if step is None or step == np.inf else step for step in stored["steps"]]
    return state | {"steps_s": steps_s, "latest_a": latest_a}
