"""End of life from simulated logs whose true crossing is known."""

import numpy as np
import pandas as pd
import pytest

from pelife_helpers import InputError, end_of_life, read_tests
from pelife_helpers.ageing.failure import drift_pct

CYCLES = np.arange(0, 100_001, 50.0)
TRUE_PCT = 5 * (CYCLES / 80_000) ** 3  # 5 % at 80,000 cycles


def log(drift, step=1000, **columns):
    volts = 2 * (1 + np.array(drift) / 100)
    return pd.DataFrame(
        {"device": "A", "cycles": np.arange(len(volts)) * step, "v_on_v": volts, "swing_k": 80, **columns}
    )


def outcome(rows, **options):
    row = end_of_life(rows, **options).iloc[0]
    return row["criterion"], None if np.isnan(row["cycles_low"]) else row["cycles_low"], row["cycles"]


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ([0, 1, 2, 4, 6, 8], ("on-voltage", 3000, 4000)),
        ([0, 1, 2, 4, 5, 5], ("on-voltage", 3000, 4000)),
        ([0, 1, 2, 3, 4, 4.9], ("none", None, 5000)),
        ([0, 1, 30, 1, 2, 2], ("none", None, 5000)),
        ([0, 4, 30, 4.5, 5.2, 5.5], ("on-voltage", 3000, 4000)),
        ([0, 1, 9, 9, 1, 1, 1, 2], ("none", None, 7000)),
        ([0, 1, 2, 3, 3.5, 6], ("on-voltage", 4000, 5000)),
        ([0, 0.2, 0.4, 0.6, 0.8, 9], ("none", None, 4000)),
        ([0, 1, np.nan, 6, np.nan, 7], ("on-voltage", 1000, 3000)),
        ([0, 1, 9, 9, 2, 3, 4, 6, 7, 8, 9], ("on-voltage", 6000, 7000)),
        ([0, 2, 4, 6, 7, 8, -50], ("on-voltage", 2000, 3000)),
        ([0, 6, 7, 8], ("on-voltage", 0, 1000)),
    ],
)
def test_crossings_and_spikes(drift, expected):
    assert outcome(log(drift)) == expected


def test_the_last_reading_can_be_believed_or_not():
    assert outcome(log([0, 0.5, 0.8, 9]), last_reading="fail") == ("on-voltage", 2000, 3000)
    assert outcome(log([0, 2, 4, 9]), last_reading="censor") == ("none", None, 2000)


def test_the_first_criterion_fires():
    rows = log([0, 1, 2, 4, 6, 8], rth_k_per_w=[0.1, 0.11, 0.115, 0.125, 0.13, 0.14])
    assert outcome(rows) == ("thermal resistance", 2000, 3000)
    assert outcome(rows, rth_rise_pct=35) == outcome(rows, rth_rise_pct=None) == ("on-voltage", 3000, 4000)
    assert outcome(rows, voltage_rise_pct=1.5) == ("on-voltage", 1000, 2000)
    assert outcome(rows, rth_rise_pct=26) == ("thermal resistance", 3000, 4000)  # a fifth into the step, against half


def test_an_indicator_has_its_own_limit():
    rows = pd.DataFrame({"cycles": [0, 10, 20, 30], "indicator": [0.9, 1.2, 1.5, 1.7]})
    assert outcome(rows, indicator_limit=1.6) == ("indicator", 20, 30)
    with pytest.raises(InputError, match="indicator_limit"):
        end_of_life(rows)


@pytest.mark.parametrize("count", [30, 2001])
@pytest.mark.parametrize("spike", [-10, 10])
def test_a_stray_first_reading_is_not_the_baseline(count, spike):
    drift = np.linspace(0, 4, count)
    assert drift_pct(log([spike, *drift[1:]]))[1:] == pytest.approx(drift[1:], abs=0.03)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("period", [700, 10_000])
def test_a_noisy_log_with_a_wandering_temperature(seed, period):
    random = np.random.default_rng(seed)
    temps = 60 + 8 * np.sin(2 * np.pi * CYCLES / period) + random.normal(0, 0.3, len(CYCLES))
    rows = log(TRUE_PCT + random.normal(0, 0.1, len(CYCLES)), 50, temp_sense_c=temps)
    rows["v_on_v"] += 0.004 * (temps - 60)  # ±1.6 %
    rows.loc[random.choice(len(rows), 20), "v_on_v"] *= 1.2
    assert outcome(rows)[2] == pytest.approx(80_000, rel=0.015)
    assert outcome(rows, temp_coefficient=0.004)[2] == pytest.approx(80_000, rel=0.015)
    assert (
        np.median(abs(drift_pct(rows) - TRUE_PCT))
        < 0.15
        < 0.5
        < np.median(abs(drift_pct(rows, temp_coefficient=0) - TRUE_PCT))
    )


def test_a_given_window_uses_no_later_row():
    temps = 60 + 5 * np.sin(CYCLES / 200)
    rows = log(np.where(CYCLES > 2000, TRUE_PCT, 0), 50, temp_sense_c=temps)
    rows["v_on_v"] += 0.004 * (temps - np.median(temps[:41]))
    whole = drift_pct(rows, baseline_cycles=2000)
    assert whole[41:] == pytest.approx(TRUE_PCT[41:], abs=1e-6)
    np.testing.assert_array_equal(drift_pct(rows[:100], baseline_cycles=2000), whole[:100])


def test_ageing_does_not_pass_for_warming():
    notes = []
    drift = drift_pct(log(TRUE_PCT[::40], temp_sense_c=60 + CYCLES[::40] / 1e4), notes=notes)
    assert drift == pytest.approx(TRUE_PCT[::40])
    assert "could not be compensated" in notes[0]


def test_the_result_is_a_tests_table():
    swing = [80, 82, 84, 86, 88, 120]
    rows = pd.concat([log([0, 1, 2, 4, 6, 8], swing_k=swing), log([0, 1, 2], device="007", swing_k=60)]).assign(
        temp_min_c=40
    )
    rows.attrs = {"source": {"name": "bench", "sha256": "0", "kind": "simulated"}, "notes": ["Earlier."]}
    tests = end_of_life(rows)
    shown = ["device", "failed", "swing_initial_k", "swing_k", "temp_max_c"]
    assert tests[shown].to_numpy().tolist() == [["007", False, 60, 60, 100], ["A", True, 80, 84, 124]]
    assert tests.attrs["source"] == rows.attrs["source"] and tests.attrs["notes"][0] == "Earlier."
    assert any("no temp_sense_c" in note for note in tests.attrs["notes"])
    pd.testing.assert_frame_equal(read_tests(tests), tests)


@pytest.mark.parametrize(
    "options",
    [
        {"voltage_rise_pct": 0},
        {"rth_rise_pct": "x"},
        {"baseline_cycles": -1},
        {"last_reading": "x"},
        {"temp_coefficient": 0.01},
    ],
)
def test_impossible_arguments(options):
    with pytest.raises(InputError, match=next(iter(options))):
        end_of_life(log([0, 1, 2]), **options)


@pytest.mark.field
@pytest.mark.parametrize(("limit", "failures"), [(5, 3), (4, 8)])
@pytest.mark.parametrize("without", [[], ["drift_pct"]])
def test_field_igbts(field, limit, failures, without):
    tests = end_of_life(pd.read_csv(field / "igbt_vce_ageing.csv").drop(columns=without), limit)
    assert (len(tests), tests["failed"].sum(), tests["group"].nunique()) == (12, failures, 3)
