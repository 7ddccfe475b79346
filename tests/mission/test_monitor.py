"""A monitor: its pieces, its saved file, and what becomes of a file that was tampered with."""

import json
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import pelife_helpers as ph
from pelife_helpers.files import digest

STORED = Path(__file__).parents[1] / "stored"
BASEPLATE = pd.DataFrame({"swing_k": [40, 80], "cycles": [96_000, 3000]})


def load(signal, size):
    level = np.repeat(np.random.default_rng(0).uniform(0, 1, size), 7)[:size]
    time = np.arange(size)
    return pd.DataFrame({"time_s": time, signal: 150 * level, "ambient_c": 30 + 5 * np.sin(time / 99)})


@pytest.mark.parametrize(
    ("signal", "settings"),
    [
        ("temp_c", {"method": "A"}),
        ("temp_c", {"gate_k": 3, "heating_rule": "reversals"}),
        ("current_a", {"switching_hz": 4000, "sink_tau_s": [2, 30], "baseplate": BASEPLATE}),
    ],
)
def test_a_monitor_resumes_where_it_was_saved(hernes_fit, tmp_path, signal, settings):
    log, monitor = load(signal, 900), ph.Monitor(hernes_fit, **settings)
    for start, end in pairwise([0, 0, 1, 2, 301, 900]):
        monitor.feed(log[start:end])
        monitor.save(tmp_path / "state.json")
        monitor = ph.Monitor.load(tmp_path / "state.json")
    whole = ph.mission_life(log, hernes_fit, "half", **settings)
    pd.testing.assert_frame_equal(monitor.result().lives(), whole.lives(), rtol=1e-10)
    assert set(monitor.result().cautions) == set(whole.cautions)


def test_a_refused_piece_leaves_the_monitor_as_it_was(hernes_fit):
    log, monitor = load("current_a", 300), ph.Monitor(hernes_fit)
    monitor.feed(log[:100])
    for bad, message in [
        (log[100:].assign(current_a=lambda rows: rows["current_a"].mask(rows.index == 250, 5000)), "at 250 s"),
        (log[50:], "backwards"),
        (log[100:].assign(ambient_c=-999), "-999 at sample 100"),
        (log[100:].drop(columns="ambient_c"), "Every piece needs"),
        (log[100:].drop(columns="current_a"), "Every piece needs"),
    ]:
        with pytest.raises(ph.InputError, match=message):
            monitor.feed(bad)
    monitor.feed(log[100:])
    assert monitor.result().damage == approx(ph.mission_life(log, hernes_fit, "half").damage, rel=1e-12, abs=0)


def test_a_monitor_shows_itself_with_what_its_pieces_brought(hernes_fit, tmp_path):
    monitor, piece = ph.Monitor(hernes_fit), ph.mark_simulated(load("temp_c", 50), "a ramp")
    assert "no row yet" in repr(monitor)
    piece.attrs["cautions"] = ["The <sensor> is in doubt."]
    monitor.feed(piece)
    monitor.save(tmp_path / "state.json")
    shown = ph.Monitor.load(tmp_path / "state.json")._repr_html_()
    assert all(text in shown for text in ("after 50 rows", "Simulated data.", "The &lt;sensor&gt; is in doubt."))


@pytest.mark.parametrize("method", ["rainflow", "A", "B", "C", "D", "E"])
def test_a_sound_monitor_is_never_taken_for_damaged(hernes_fit, tmp_path, method):
    """It starts by cooling, when it has no heating time and so no result."""
    monitor = ph.Monitor(hernes_fit, method=method)
    for time, temp in [([0, 1], [90, 70]), ([2, 3, 4, 5, 6], [130, 125, 128, 20, 25])]:
        monitor.feed({"time_s": 1.7e9 + np.array(time), "temp_c": temp})
        monitor.save(tmp_path / "state.json")
        assert repr(ph.Monitor.load(tmp_path / "state.json")) == repr(monitor)


@pytest.mark.parametrize("number", [1, 2])
def test_a_stored_monitor_resumes(number):
    """Each was saved after 60, 128 and 60 °C at 0, 0.75 and 3 s and 1250 A, under the fit of the Hernes modules."""
    monitor = ph.Monitor.load(STORED / f"monitor_format{number}.json")
    monitor.feed({"time_s": [3.75, 6], "temp_c": [128, 60], "current_a": [1250, 1250]})
    by_hand = 22.09e6 * (68 / 30) ** -2.077 * (0.75 / 0.15) ** -1.412
    assert monitor.result().damage == approx(2 / by_hand, rel=2e-3)


def test_a_released_monitor_goes_on_with_the_currents_and_the_columns_that_it_began_with(tmp_path):
    """A swing at a tenth of the tested current stays as harmless as it was, in this file and in the next."""
    monitor = ph.Monitor.load(STORED / "monitor_format1.json")
    monitor.feed({"time_s": [3.001, 3.002], "temp_c": [60, 60], "current_a": [0, 0], "power_factor": [0.5, 0.5]})
    monitor.save(tmp_path / "m.json")
    monitor = ph.Monitor.load(tmp_path / "m.json")
    monitor.feed({"time_s": [4, 4.75, 7], "temp_c": [60, 120, 60], "current_a": [125, 125, 125]})
    law, life = monitor.model, monitor.result()
    cycles = {"swing_k": [68, 60], "temp_min_c": 60, "t_on_s": 0.75, "current_a": [1250, 125]}
    assert life.damage == approx((1 / law.life(cycles)).sum(), rel=1e-6)
    assert "A new monitor may find far more damage" in " ".join(life.cautions[:3])


@cache
def text_of(name):
    return (STORED / name).read_text(encoding="utf-8")


def saved(content, folder):
    """With a checksum that fits, as after an edit by a program, so that the content itself is put to the test."""
    if content.pop("checksum", None):
        content["checksum"] = digest(content)
    (folder / "edited.json").write_text(json.dumps(content), encoding="utf-8")
    return folder / "edited.json"


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["totals"], {}),
        (["tallies", 0, "slot_s"], 0),
        (["tallies", 0, "slot_s"], 0.5),
        (["tallies", 0, "cells", 5, 5, 1], 0.1),
        (["tallies", 0, "sums"], {"outside any": 1.0}),
        (["tallies"], []),
        (["last"], {}),
        (["last", "time_s"], 1e300),
        (["first", "time_s"], 2.0),
        (["heat"], [1, 2]),
    ],
)
def test_an_edit_that_contradicts_the_rest_is_refused_by_name(tmp_path, number, path, value):
    content = place = json.loads(text_of(f"monitor_format{number}.json"))
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    with pytest.raises(ph.InputError, match=r"edited\.json is damaged"):
        ph.Monitor.load(saved(content, tmp_path))


def test_the_checksum_refuses_an_edit_that_contradicts_nothing(tmp_path):
    text = text_of("monitor_format2.json")
    (tmp_path / "m.json").write_text(text.replace('"temp_shift_k": 0.0', '"temp_shift_k": 5.0'), encoding="utf-8")
    with pytest.raises(ph.InputError, match=r"m\.json is damaged"):
        ph.Monitor.load(tmp_path / "m.json")


ODD = [
    None,
    0,
    -1,
    1,
    0.5,
    7.0,
    1e-300,
    1e12,
    1e300,
    -1e300,
    10**400,
    True,
    "",
    "text",
    [],
    {},
    [0],
    [[1, 2]],
    {"a": 1},
]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """The stored samples, and a monitor in which every part is in use."""
    folder = tmp_path_factory.mktemp("monitor")
    monitor = ph.Monitor(ph.published_law("semikron_igbt", 0.3), baseplate=BASEPLATE, gate_k=0.1)
    monitor.feed(load("current_a", 60))
    monitor.save(folder / "full.json")
    full = (folder / "full.json").read_text(encoding="utf-8")
    return folder, [text_of("monitor_format1.json"), text_of("monitor_format2.json"), full]


@settings(max_examples=60)
@given(st.data())
def test_a_mutated_monitor_is_refused_by_name_or_is_consistent(originals, data):
    folder, texts = originals
    content = place = json.loads(texts[data.draw(st.integers(0, 2))])
    while True:
        key = data.draw(st.sampled_from(list(place) if isinstance(place, dict) else range(len(place))))
        if not isinstance(place[key], dict | list) or not place[key] or data.draw(st.integers(0, 5)) == 5:
            break
        place = place[key]
    if data.draw(st.integers(0, 5)) == 5:
        del place[key]
    else:
        place[key] = data.draw(st.sampled_from(ODD))
    try:
        monitor = ph.Monitor.load(saved(content, folder))
    except ph.InputError as error:
        assert "edited.json" in str(error)
        return
    before, last = monitor.result(), content["last"]
    signal = before.signal
    monitor.feed(pd.DataFrame(last | {"time_s": last["time_s"] + np.arange(1, 4), signal: [90, 130, 60]}))
    after = monitor.result()
    assert 0 <= before.damage <= after.damage < np.inf
    assert after.timeline()["damage"].iloc[-1] == approx(after.damage)
    assert 0 <= after.extrapolated["any"] <= 1 + 1e-6 and repr(monitor)
    b10 = after.lives(0.1).iloc[0]
    assert not b10["missions_low"] > b10["missions"] and not b10["missions"] > b10["missions_high"]


def test_the_pieces_of_a_stream_bring_the_named_signal_and_the_readers_cautions(tmp_path):
    file, law = tmp_path / "log.csv", ph.published_law("pooled")
    file.write_text("time_s,Temperature,Out\n0,60,100\n5,90,0\n30,60,0\n")

    def fed(columns):
        monitor = ph.Monitor(law)
        for piece in ph.stream_profile(file, columns, piece_rows=2):
            monitor.feed(piece)
        return monitor.result()

    assert fed({"current_a": "Out"}).signal == "current_a"
    life = fed(None)
    assert "Temperature" in life.cautions[0]
    assert life.cautions[0] in ph.collective_life(life.collective(), law).cautions
    assert life.cautions[0] in ph.plan_test(life, 1e6).attrs["cautions"]
