import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers.ageing.histories import Criterion, History, crossing, read_devices, replay

FIVE = Criterion("drift_pct", 5)


def history(values, swing_k=None):
    return History(100.0 * np.arange(len(values)), np.array(values, float), swing_k and np.array(swing_k, float))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 2, 4, 6, 7], 250),
        ([0, 1, 9, 2, 3, 4, 8], 525),  # a spike first
        ([0, 2, 4, np.nan, 6], 300),
        ([0, 2, 5], 200),
        ([0, 10], 50),
        ([0, 2, 4, 4.99], None),
        ([], None),
    ],
)
def test_crossing_is_interpolated(values, expected):
    assert crossing(history(values), FIVE) == expected


def test_devices_that_cannot_be_used_are_named():
    logs = {"good": [0, 2, 4, 6], "dead": [6, 7, 8], "new": [0], "leap": [0, 0.5, 1, 9], "running": [0, 1]}
    table = pd.concat(
        pd.DataFrame({"device": name, "cycles": history(values).cycles, "drift_pct": values})
        for name, values in logs.items()
    )
    notes = []
    histories, lives = read_devices(ph.read_ageing(table), FIVE, notes)
    assert lives == {"good": 250, "leap": 250}
    assert set(histories) == {"good", "leap", "running"}
    assert [note.split(":")[0] for note in notes] == ["Device dead", "Device leap", "Device new"]


def test_equivalent_swing_does_the_same_damage():
    stepped = History(np.array([0, 300, 300, 400.0]), np.zeros(4), np.array([50, 50, 100, 100.0]))
    assert stepped.equivalent_swing_k(2) == pytest.approx(np.sqrt((3 * 50**2 + 100**2) / 4))


def test_present_swing_follows_a_change_but_not_noise():
    assert history([0] * 5, [60, 60, 60, 60, 80]).present_swing_k() == 80
    assert history([0] * 5, [60, 59, 60, 60, 61]).present_swing_k() == 60


def test_replay_stops_at_each_cycle():
    assert [len(rows) for rows in replay(pd.DataFrame({"cycles": [5, 10, 20]}), np.array([0, 10, 19]))] == [0, 2, 2]
