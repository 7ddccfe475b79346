"""The checks of a time series, and the repairs that options allow: order of time, empty cells and gaps.

Each step takes blocks and gives blocks, and carries over what it needs, so no result depends on where a block ends.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from ..errors import require
from ..showing import sized
from .extras import Extra
from .options import mapping, option, where_to_give
from .reader import Arrays, Reader, join, take
from .vocabulary import LOADS, SIGNALS

FIRST_STEPS = 1000  # these tell the usual step
GAP_FACTOR = 5  # a gap is longer than so many usual steps,
GAP_EVEN_S, GAP_UNEVEN_S = 60.0, 1800.0  # and than this, in an evenly and an unevenly sampled log
SOLVER_GROWTH = 10  # in an uneven log, a step up to so many times the one before is a solver's, not a gap
STANDSTILL_M_S = 0.5
NIGHT_S = 20 * 3600.0  # a plant that is dark for longer has lost a day of its log
LONGEST_PARKING_S = 14 * 86400.0  # a longer gap in a vehicle's log may be the logger's
MUCH_FILLED = 0.05  # of a log, from which that is a caution
FEW_EMPTY = 20  # rows, which a user can see for themselves
MAX_EMPTY_ROWS = 5_000_000  # in a row, waiting for the value that ends them
_DID = {"drop": "Dropped", "hold": "Held the value before"}

Blocks = Iterator[Arrays]


def checked_blocks(reader: Reader, find_gaps: bool) -> Blocks:
    """The reader's blocks with time strictly rising and every value possible."""
    blocks = _with_time(iter(reader), reader)
    if reader.options.time_order == "sort":
        blocks = _sorted(blocks, reader)
    blocks = _continued(blocks, reader) if reader.options.time_order == "continue" else _ordered(blocks, reader)
    blocks = _filled(blocks, reader)
    count = 0
    for block in _without_gaps(blocks, reader) if find_gaps else blocks:
        count += len(block["row"])
        yield block
    require(count, f"{reader.name} has no row left once those with empty cells are dropped.")


def _caution_if_much(reader: Reader, share: float, what: str) -> None:
    """What is filled in does next to no damage, so the size is that of a log whose other parts stand for it."""
    if share > MUCH_FILLED and reader.request.table == "profile":
        text = f"{100 * share:.0f} % of {reader.name} {what}"
        reader.cautions.append(sized(text, 1 / (1 - share) if share < 0.999 else np.inf))


def _with_time(blocks: Blocks, reader: Reader) -> Blocks:
    step, done = reader.options.step_s, 0
    for block in blocks:
        if step:
            reader.notes.add(f"Made time_s from a step of {step:g} s.")
            block = {"time_s": np.arange(done, done + len(block["row"])) * step, **block}
            done += len(block["row"])
        if (bad := reader.impossible("time_s", block["time_s"])) is not None:
            if reader.options.empty == "refuse":
                at = np.argmax(bad)
                problem = reader.fault("time_s", block["time_s"][at])
                raise reader.error(
                    block["row"][at], "time_s", f"{problem} Correct it, or give {option('empty', 'drop')}."
                )
            reader.notes.tally("Dropped rows without a time", block["row"][bad])
            block = take(block, ~bad)
        if len(block["row"]):
            yield block


def _usual_step(blocks: Blocks) -> tuple[float, bool, Blocks]:
    """The median of the first steps, whether four in five are within a quarter of it, and the blocks again."""
    head: list[Arrays] = []
    for block in blocks:
        head.append(block)
        if sum(len(block["row"]) for block in head) > FIRST_STEPS:
            break
    steps = np.diff(np.concatenate([[], *(block["time_s"][: FIRST_STEPS + 1] for block in head)])[: FIRST_STEPS + 1])
    steps = np.sort(steps[steps > 0])
    usual = float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0
    return usual, bool(np.sum(np.abs(steps - usual) <= usual / 4) >= 0.8 * len(steps)), chain(head, blocks)


def _sorted(blocks: Iterable[Arrays], reader: Reader) -> Blocks:
    if held := list(blocks):
        whole = join(held)
        reader.notes.tally("Sorted by time, which ran backwards", whole["row"][1:][np.diff(whole["time_s"]) < 0])
        yield take(whole, np.argsort(whole["time_s"], kind="stable"))


def _ordered(blocks: Blocks, reader: Reader) -> Blocks:
    """Refuse or drop rows whose time does not advance. Of rows at one time the last stays: it is the one that holds."""
    held: Arrays | None = None
    for block in blocks:
        time = block["time_s"]
        if (held is None or time[0] > held["time_s"][-1]) and np.all(time[1:] > time[:-1]):
            if held is not None:
                yield held
            held = block
            continue
        block = block if held is None else join([held, block])
        time = block["time_s"]
        if reader.options.time_order == "refuse":
            at = int(np.argmax(time[1:] <= time[:-1])) + 1
            what = "repeats" if time[at] == time[at - 1] else f"runs backwards from {time[at - 1]:.12g} s"
            raise reader.error(
                block["row"][at],
                "time_s",
                f"time {what} at {time[at]:.12g} s. Give {option('time_order', 'drop', 'sort', 'continue')}; "
                '"continue" is for a clock that restarts.',
            )
        late = time < np.maximum.accumulate(time)
        reader.notes.tally("Dropped rows whose time runs backwards", block["row"][late])
        block = take(block, ~late)
        repeated = np.r_[np.diff(block["time_s"]) == 0, False]
        reader.notes.tally("Dropped rows whose time the next row repeats", block["row"][repeated])
        block = take(block, ~repeated)
        if len(block["row"]) > 1:
            yield take(block, slice(-1))
        held = take(block, slice(-1, None))
    if held is not None:
        yield held


def _continued(blocks: Blocks, reader: Reader) -> Blocks:
    """Where time does not advance, go on one usual step later."""
    usual, _, blocks = _usual_step(blocks)

    def shifted() -> Blocks:
        last, shift = -np.inf, 0.0
        for block in blocks:
            steps = np.diff(block["time_s"], prepend=last)
            reader.notes.tally(f"Continued {usual:.6g} s later where time did not advance", block["row"][steps <= 0])
            shifts = np.cumsum(np.r_[shift, np.where(steps <= 0, usual - steps, 0.0)])[1:]
            last, shift = block["time_s"][-1], shifts[-1]
            yield block | {"time_s": block["time_s"] + shifts}

    return _ordered(shifted(), reader)


def _filled(blocks: Blocks, reader: Reader) -> Blocks:
    """Refuse, drop or fill the cells without a usable value. Rows wait here until the next value of their column."""
    how = reader.options.empty
    before: dict[str, tuple[float, float]] = {}  # a column's last time and value among the rows given out
    waiting: list[Arrays] = []
    rows = empty = 0
    extras = {name: Extra(reader, name) for name in reader.extras}
    for block in blocks:
        signals, rows = _signals(block), rows + len(block["row"])
        bad = {name: mask for name in signals if (mask := reader.impossible(name, block[name])) is not None}
        needed = {name: mask for name, mask in bad.items() if name not in extras}
        if refused := [name for name in needed if how == "refuse" or (how == "zero" and name == "temp_c")]:
            at, name = min((int(np.argmax(bad[name])), name) for name in refused)
            choices = ["interpolate", "hold", "drop", "zero"] if name in LOADS else ["interpolate", "hold", "drop"]
            problem = f"{reader.fault(name, block[name][at])} Correct it, or give {option('empty', *choices)}."
            raise reader.error(block["row"][at], name, problem)
        for name, mask in bad.items():
            zero = how == "zero" and name in LOADS
            did = "Set to 0" if zero else _DID.get(how, "Interpolated")
            if how == "drop" and name in extras:  # no row is lost for such a column
                did = "Interpolated"
            reader.notes.tally(f"{did} where {name} is empty or impossible", block["row"][mask])
            block = block | {name: np.where(mask, 0.0 if zero else np.nan, block[name])}
        for name, extra in extras.items():
            extra.add(block, bad.get(name))
        if how == "drop" and needed:
            block = take(block, ~np.any(list(needed.values()), axis=0))
            bad = {name: mask for name, mask in bad.items() if name in extras}
        if not len(block["row"]):
            continue
        if not bad and not waiting:
            before = {name: (block["time_s"][-1], block[name][-1]) for name in signals}
            yield block
            continue
        empty += int(np.sum(np.any([mask for name, mask in bad.items() if name in SIGNALS], axis=0)))
        block = join([*waiting, block])
        ends = {name: int(np.max(np.flatnonzero(~np.isnan(block[name])), initial=-1)) + 1 for name in signals}
        name = min(ends, key=ends.__getitem__)
        ready = ends[name]
        if len(block["row"]) - ready > MAX_EMPTY_ROWS:
            raise reader.error(
                block["row"][ready], name, f"over {MAX_EMPTY_ROWS:,} rows are empty from here. Split the log."
            )
        waiting = [take(block, slice(ready, None))] if ready < len(block["row"]) else []
        if ready:
            yield _fill(block, ready, before, reader)
    for extra in extras.values():
        extra.settle()
    for block in waiting:
        yield _fill(block, len(block["row"]), before, reader)
    if empty > FEW_EMPTY:
        _caution_if_much(reader, empty / rows, "is rows without a reading, which are filled in and hold no cycles.")


def _signals(block: Arrays) -> list[str]:
    return [name for name in block if name not in ("row", "time_s")]


def _fill(block: Arrays, count: int, before: dict[str, tuple[float, float]], reader: Reader) -> Arrays:
    """The first rows of a block, filled from the values around them. At an end of the log the nearest value serves."""
    done = take(block, slice(count))
    for name in _signals(block):
        known = ~np.isnan(block[name])
        times, values = block["time_s"][known], block[name][known]
        if name in before:
            times, values = np.r_[before[name][0], times], np.r_[before[name][1], values]
        if not len(times):
            raise reader.error(
                block["row"][0], name, f"the column has no value. Leave it out with {mapping(name, None)}."
            )
        last = np.maximum(np.searchsorted(times, done["time_s"], side="right") - 1, 0)
        filling = values[last] if reader.options.empty == "hold" else np.interp(done["time_s"], times, values)
        done[name] = np.where(known[:count], done[name], filling)
        if times[last[-1]] <= done["time_s"][-1]:
            before[name] = (times[last[-1]], values[last[-1]])
    return done


def _without_gaps(blocks: Blocks, reader: Reader) -> Blocks:
    usual, even, blocks = _usual_step(blocks)
    given = reader.options.max_step_s
    limit = given or max(GAP_FACTOR * usual, GAP_EVEN_S if even else GAP_UNEVEN_S)
    notable = min(limit, GAP_FACTOR * usual) if even and not given else limit
    last: Arrays | None = None
    step_before = cut = span_s = unknown_s = 0.0
    for block in blocks:
        time = block["time_s"]
        steps = np.empty(len(time))
        steps[0] = 0.0 if last is None else time[0] - last["time_s"][0]
        np.subtract(time[1:], time[:-1], out=steps[1:])
        previous, last = last or take(block, slice(1)), take(block, slice(-1, None))
        cuts: np.ndarray | float = cut
        span_s += time[-1] - previous["time_s"][0]
        if steps.max() > notable * (1 + 1e-9):
            gaps = steps > limit * (1 + 1e-9)
            if not even and not given:
                gaps &= steps > SOLVER_GROWTH * np.r_[step_before, steps[:-1]]
            if even:
                long = block["row"][(steps > notable * (1 + 1e-9)) & ~gaps]
                reader.notes.tally(
                    f"Kept steps of over {GAP_FACTOR} times the usual {usual:.6g} s, too short for gaps", long
                )
            unknown_s += steps[gaps] @ _is_unknown(block, steps[gaps], reader.options.gaps)
            if reader.options.gaps == "close":
                reader.notes.tally(f"Cut out the time of gaps over {limit:.6g} s", block["row"][gaps])
                cuts = np.cumsum(np.r_[cut, np.where(gaps, steps - min(usual, limit), 0.0)])[1:]
                cut = float(cuts[-1])
            elif reader.options.gaps == "hold":
                reader.notes.tally(f"Held the values through gaps over {limit:.6g} s", block["row"][gaps])
            elif gaps.any():
                rested = _rested(join([previous, block]), np.flatnonzero(gaps), usual, limit, reader)
                block = take(rested, slice(1, None))
        step_before = steps[-1]
        yield block | {"time_s": time - cuts} if cut else block
    if unknown_s:
        said = f"is gaps, which are taken as rests. If they are, say so with {option('gaps', 'rest')}."
        advice = f"If the logger was off and the converter ran on, give {option('gaps', 'close')}."
        _caution_if_much(reader, unknown_s / span_s, f"{said} {advice} {where_to_give('profile')}")


def _is_unknown(block: Arrays, gaps_s: np.ndarray, how: str) -> np.ndarray:
    """Which gaps may hide cycles. Not those that the user has explained, nor a parking or a plant's night."""
    if how != "refuse":
        return np.zeros(len(gaps_s), bool)
    if "speed_m_s" in block:
        return gaps_s > LONGEST_PARKING_S
    return gaps_s > (NIGHT_S if "output_w" in block else 0.0)


def _idle(name: str, load: np.ndarray, gap_s: np.ndarray) -> np.ndarray:
    if name == "output_w":
        return (load <= 0) & (gap_s <= NIGHT_S)
    return np.abs(load) <= (STANDSTILL_M_S if name == "speed_m_s" else 0.0)


def _rested(block: Arrays, starts: np.ndarray, usual: float, limit: float, reader: Reader) -> Arrays:
    """Make the load zero in the gaps after the rows ``starts``, by a row just inside each end that is under load."""
    time, loads = block["time_s"], [name for name in block if name in LOADS]
    lengths = time[starts + 1] - time[starts]
    can_rest = bool(loads) and "temp_c" not in block
    resting = np.full(len(starts), can_rest)
    if reader.options.gaps == "refuse":
        for name in loads:
            resting &= _idle(name, block[name][starts], lengths)
    if not resting.all():
        at = int(np.argmin(resting))
        choices = ["rest", "hold", "close"] if can_rest else ["hold", "close"]
        why = " A temperature has no value at rest." if reader.options.gaps == "rest" else ""
        raise reader.error(
            block["row"][starts[at] + 1],
            "time_s",
            f"a gap of {lengths[at]:.6g} s ends here, and the usual step is {usual:.6g} s.{why} Say what happened "
            f"in it with {option('gaps', *choices)}. If it is no gap, give the longest step, in seconds, with "
            f"{option('max_step_s')}.",
        )
    why = "" if reader.options.gaps == "rest" else " that begin without load"
    reader.notes.tally(f"Took as rests, at zero load, the gaps over {limit:.6g} s{why}", block["row"][starts + 1])
    inside = np.minimum(usual, lengths / 3)
    ends, places = np.column_stack([starts, starts + 1]).ravel(), np.repeat(starts + 1, 2)
    added = take(block, ends) | {name: np.zeros(len(ends)) for name in loads}
    added["time_s"] = np.column_stack([time[starts] + inside, time[starts + 1] - inside]).ravel()
    needed = np.any([block[name][ends] != 0 for name in loads], axis=0) & (added["time_s"] != time[ends])
    return {name: np.insert(values, places[needed], added[name][needed]) for name, values in block.items()}
