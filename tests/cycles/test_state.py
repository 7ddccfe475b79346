"""A counter's saved state: that of release 0.1.0 goes on, and a damaged one is refused."""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers.cycles.trace import BLOCK

# Saved by release 0.1.0 within the five pulses below, after ``cut`` samples that had closed so many cycles
RELEASED = json.loads((Path(__file__).parent / "cases" / "released_states.json").read_text())
TICK = np.arange(400)
TEMP = np.where((TICK % 80 > 0) & (TICK % 80 <= 20), 120.0 - TICK // 80, 60.0)


def columns(start, end, timed=True):
    return (TEMP[start:end], TICK[start:end] / 10, 5 * TEMP[start:end])[: 3 if timed else 1]


@pytest.mark.parametrize("saved", RELEASED, ids=lambda saved: f"{saved['method']}-{saved['cut']}")
@pytest.mark.parametrize("residue", ["half", "repeat"])
def test_a_state_of_the_release_goes_on_as_if_never_saved(saved, residue):
    timed = saved["state"]["given"][0] or not saved["cut"]
    resumed, unbroken = ph.CycleCounter(saved["method"]), ph.CycleCounter(saved["method"])
    resumed.restore(saved["state"])
    ours, expected = (
        pd.concat([counter.feed(*columns(start, 400, timed)), counter.finish(residue)])
        for counter, start in [(resumed, saved["cut"]), (unbroken, 0)]
    )
    compared = ours.columns.drop("duration_s")  # the release kept too little of a fall for that
    assert len(ours) >= 2
    assert ours[compared].to_numpy() == pytest.approx(expected[compared][saved["closed"] :].to_numpy(), nan_ok=True)


def test_the_counter_of_a_stored_monitor_goes_on():
    stored = json.loads((Path(__file__).parents[1] / "stored" / "monitor_format1.json").read_text())
    counter = ph.CycleCounter()
    counter.restore(stored["counters"][0])
    cycles = counter.arrays([128, 60], [3.75, 6], [1250, 1250], then="half")
    assert cycles["count"].sum() == 2
    assert {*zip(cycles["swing_k"], cycles["t_on_s"], cycles["current_a"], strict=True)} == {(68, 0.75, 1250)}


def damaged(state, random):
    """A copy with one entry, at any depth, changed, removed or repeated."""
    root = holder = copy.deepcopy(state)
    key = random.choice(list(holder))
    while isinstance(holder[key], list | tuple) and holder[key] and random.random() < 0.85:
        holder[key] = list(holder[key])
        holder, key = holder[key], int(random.integers(len(holder[key])))
    values = [None, "x", [], {}, True, -1, 0, 1, 2, 3, 0.5, 61, 119, 1e9, -1e300, 10**400, np.nan, np.inf, [[1]]]
    action = random.integers(6)
    if action == 0:
        del holder[key]
    elif action == 1 and isinstance(holder, list):
        holder.insert(key, holder[key])
    else:
        holder[key] = values[random.integers(len(values))]
    return root


def test_a_damaged_state_is_refused_or_counts_on():
    states = [(saved["method"], saved["state"]) for saved in RELEASED]
    for method, cut in [("rainflow", 0), ("rainflow", 1), ("rainflow", 25), ("rainflow", 170), ("A", 330)]:
        counter = ph.CycleCounter(method)
        counter.feed(*(column[::5] for column in columns(0, cut)))
        states.append((method, counter.state()))
    random, refused = np.random.default_rng(0), 0
    later = np.resize(TEMP, BLOCK), 1e10 + np.arange(BLOCK), np.ones(BLOCK)  # so that the history is thinned
    for method, state in states * 100:
        counter = ph.CycleCounter(method)
        try:
            counter.restore(damaged(state, random))
            counter.arrays((), then="repeat")
            cycles = counter.arrays(*later[: 1 + sum(counter.state()["given"])], then="half")
        except ph.InputError:
            refused += 1
        else:
            assert (cycles["swing_k"] > 0).all()
            assert not (cycles["t_on_s"] < 0).any()
    assert 600 < refused < 1150


@pytest.mark.parametrize("state", [None, [], {}, "latest", 3, {"latest": []}])
def test_what_is_no_state_leaves_the_counter_as_it_was(state):
    counter = ph.CycleCounter()
    counter.feed([40, 100])
    with pytest.raises(ph.InputError, match="cycle counter is damaged"):
        counter.restore(state)
    assert counter.finish()["swing_k"].tolist() == [60]
