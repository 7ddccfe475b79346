"""The forecast, through its public interface. Expected lives are known from how the devices are made."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pelife_helpers as ph
from pelife_helpers.ageing.simulated import simulated_ageing

STORED = Path(__file__).parents[1] / "stored" / "degradation_format1.json"
PACES = np.exp(0.2 * stats.norm.ppf((np.arange(8) + 0.5) / 8))


def shape(u):
    return 1.0 * (1 - np.exp(-u / 0.08)) + u + 3 * u**6  # 5 % at u = 1


def device(life, until=1.1, name="x", swing_k=None, curve=shape, rows=56):
    u = np.linspace(0, until, rows)
    table = pd.DataFrame({"device": name, "cycles": u * life, "drift_pct": curve(u)})
    return table if swing_k is None else table.assign(swing_k=float(swing_k))


def life_at(swing_k):
    return 1e5 * (swing_k / 80) ** -4


def population(swings_k=(60, 80, 100)):
    return pd.concat(
        device(life_at(k or 80) * pace, name=f"{k}_{i}", swing_k=k) for k in swings_k for i, pace in enumerate(PACES)
    )


@pytest.fixture(scope="module")
def wear():
    return ph.fit_degradation(population())


def numbers(life):
    return [life.low, life.median, life.high]


def test_learns_the_exponent_and_the_population(wear):
    assert wear.exponent == pytest.approx(4, abs=0.2)
    for history in (None, pd.DataFrame(), device(1, swing_k=80)[:0]):
        new = wear.remaining_life(history, swing_k=80)
        assert numbers(new) == pytest.approx(1e5 * np.exp([-0.329, 0, 0.329]), rel=0.08)
        assert new.basis == "population"
    assert numbers(wear.remaining_life(device(1e5, swing_k=80)[:1])) == pytest.approx(numbers(new))


@pytest.mark.parametrize("pace", [0.75, 1.0, 1.3])
def test_follows_the_device_and_narrows(wear, pace):
    life, widths = pace * 1e5, []
    for share in (0.001, 0.3, 0.6, 0.9):
        left = wear.remaining_life(device(life, share, swing_k=80))
        assert left.low < (1 - share) * life < left.high
        assert share < 0.3 or left.median == pytest.approx((1 - share) * life, rel=0.05)
        assert not left.extrapolated
        widths.append(left.high - left.low)
    assert widths == sorted(widths, reverse=True)


def test_one_late_row_is_enough(wear):
    left = wear.remaining_life(device(1.2e5, 0.8, swing_k=80)[-1:])
    assert left.median == pytest.approx(0.24e5, rel=0.05)


def test_high_first_reading_is_not_taken_for_a_fast_pace(wear):
    left = wear.remaining_life(pd.DataFrame({"cycles": [0], "drift_pct": [1.0], "swing_k": [80]}))
    assert left.low < 0.85e5 < left.high  # the usual device has that much left at this level
    assert left.median > 0.4e5


def test_history_without_a_swing(wear):
    unknown = wear.remaining_life(None)
    assert unknown.low < life_at(100) and unknown.high > life_at(60)
    left = wear.remaining_life(device(life_at(60), 0.7))
    assert left.median == pytest.approx(0.3 * life_at(60), rel=0.05)
    assert "no swing" in " ".join(left.notes)
    told = wear.remaining_life(device(life_at(60), 0.7), swing_k=60)
    assert numbers(told) == pytest.approx(numbers(wear.remaining_life(device(life_at(60), 0.7, swing_k=60))))


def test_training_without_a_swing_ignores_the_devices_own():
    wear = ph.fit_degradation(population([None]))
    with_swing = wear.remaining_life(device(1e5, 0.5, swing_k=40))
    assert numbers(with_swing) == numbers(wear.remaining_life(device(1e5, 0.5)))
    assert "not used" in " ".join(with_swing.notes)
    with pytest.raises(ph.InputError, match="without swing_k"):
        wear.remaining_life(None, swing_k=60)


def test_swing_that_changes_during_life(wear):
    gentle = device(life_at(60), 0.4, swing_k=60)
    u = np.linspace(0.4, 0.7, 20)
    cycles = gentle["cycles"].iloc[-1] + 1 + (u - 0.4) * life_at(100)
    harsh = pd.DataFrame({"device": "x", "cycles": cycles, "drift_pct": shape(u), "swing_k": 100.0})
    assert wear.remaining_life(pd.concat([gentle, harsh])).median == pytest.approx(0.3 * life_at(100), rel=0.08)
    planned = wear.remaining_life(gentle, swing_k=100)
    assert planned.median == pytest.approx(0.6 * life_at(100), rel=0.08)


def test_training_devices_whose_swing_changes():
    def stepped(i, pace):
        u, first = np.linspace(0, 1.1, 221), (0.1, 0.9)[i % 2]
        cycles = pace * (np.minimum(u, first) * life_at(60) + np.maximum(u - first, 0) * life_at(100))
        swing_k = np.where(u <= first, 60.0, 100.0)
        return pd.DataFrame({"device": str(i), "cycles": cycles, "drift_pct": shape(u), "swing_k": swing_k})

    wear = ph.fit_degradation(pd.concat(stepped(i, pace**0.2) for i, pace in enumerate(PACES)))
    left = wear.remaining_life(device(life_at(80), 0.6, swing_k=80))
    assert left.median == pytest.approx(0.4 * life_at(80), rel=0.1)


def test_untested_stresses_are_flagged_and_widen(wear):
    inside, outside = (wear.remaining_life(None, swing_k=k) for k in (70, 35))
    assert not inside.extrapolated and outside.extrapolated
    assert outside.low < life_at(35) < outside.high
    assert outside.high / outside.low > 1.5 * inside.high / inside.low
    heated = ph.fit_degradation(population([80]).assign(t_on_s=2.0))
    assert "assumed exponent" in heated.cautions[0]
    assert "t_on_s of 30" in heated.remaining_life(device(1e5, 0.5, swing_k=80).assign(t_on_s=30.0)).notes[0]
    other = heated.remaining_life(None, swing_k=60)
    assert other.extrapolated and other.low < 1e5 * (4 / 3) ** 3.5 < 1e5 * (4 / 3) ** 6.5 < other.high


@pytest.mark.parametrize(("life", "curve"), [(1e5, lambda u: 5 * u), (5e3, shape), (1e5, lambda u: 5 * u**0.5)])
def test_history_unlike_the_training_ones(wear, life, curve):
    left = wear.remaining_life(device(life, 0.6, swing_k=80, curve=curve))
    assert left.low < 0.4 * life < left.high
    assert left.extrapolated and "unlike" in left.notes[0]


def test_flat_device_that_outlives_all(wear):
    left = wear.remaining_life(device(1e6, 1, swing_k=80, curve=np.zeros_like))
    assert 0 < left.low < left.median < left.high < np.inf
    assert left.basis == "population" and left.extrapolated


def test_past_the_threshold(wear):
    for history in (device(1e5, 1.1), device(1e5, 1.1)[-1:], device(1e5, 1.1)[::55]):
        left = wear.remaining_life(history)
        assert (numbers(left), left.basis) == ([0, 0, 0], "past threshold")


def test_spike_neither_ends_a_life_nor_moves_the_forecast(wear):
    clean = device(1e5, 0.7, swing_k=80)
    spiked = clean.assign(drift_pct=clean["drift_pct"].mask(clean.index == 30, 9.0))
    assert wear.remaining_life(spiked).median == pytest.approx(wear.remaining_life(clean).median, rel=0.02)


def test_dense_noisy_log_agrees_with_the_clean_one(wear):
    dense = device(1e5, 0.8, swing_k=80, rows=80_001)
    dense["drift_pct"] += np.random.default_rng(0).normal(0, 0.2, len(dense))
    assert wear.remaining_life(dense).median == pytest.approx(0.2e5, rel=0.05)


def test_rows_without_a_reading_count_as_age(wear):
    history = device(1e5, 0.5, swing_k=80)
    later = pd.concat([history, history[-1:].assign(cycles=6e4, drift_pct=np.nan)])
    assert wear.remaining_life(later).median == pytest.approx(4e4, rel=0.05)
    for unread in (history.assign(drift_pct=np.nan), history[["device", "cycles", "swing_k"]]):
        left = wear.remaining_life(unread)
        assert left.basis == "population" and left.median == pytest.approx(5e4, rel=0.05)


@pytest.mark.parametrize("stop", [0.85e5, 1e5])
@pytest.mark.parametrize("curve", [shape, lambda u: np.where(u < 0.99, 0.0, 2.6 + 240 * (u - 0.99))])
def test_survivors_lengthen_the_life(curve, stop):
    """With a warning and without. The 4 or 10 failures alone have a median that is 23 or 13 % short of the truth."""
    lives = 1e5 * np.exp(0.2 * stats.norm.ppf((np.arange(20) + 0.5) / 20))
    table = pd.concat(device(life, name=str(i), curve=curve, rows=221) for i, life in enumerate(lives))
    new = ph.fit_degradation(table[table["cycles"] <= stop]).remaining_life(None)
    assert new.median == pytest.approx(1e5, rel=0.05)
    assert new.high / new.low == pytest.approx(np.exp(2 * 0.329), rel=0.3)


def test_siblings_count_for_less():
    table = pd.concat(
        device(1e5 * PACES[3 * i] * PACES[j] ** 0.5, name=f"{i}{s}") for i in range(3) for j, s in enumerate("ABCDEFGH")
    )
    apart = ph.fit_degradation(table, modules={name: name for name in table["device"]}).remaining_life(None)
    together = ph.fit_degradation(table)
    assert "3 modules" in together.notes[0]
    new = together.remaining_life(None)
    assert new.high / new.low > apart.high / apart.low


def test_one_failure_gives_a_wide_forecast_that_says_why():
    left = ph.fit_degradation(device(1e5)).remaining_life(device(1.5e5, 0.5))
    assert left.low < 0.75e5 < left.high and left.high > 3 * left.low
    assert "threshold: only 1" in " ".join(left.notes)


def test_raw_readings_and_own_units_give_the_same_forecast(wear):
    expected = numbers(wear.remaining_life(device(1e5, 0.7, swing_k=80)))
    for name, options in (("v_on_v", {}), ("rth_k_per_w", {}), ("indicator", {"threshold": 1.575})):

        def raw(table, name=name):
            return table.assign(**{name: 1.5 * (1 + table["drift_pct"] / 100)}).drop(columns="drift_pct")

        fit = ph.fit_degradation(raw(population()), **options)
        assert numbers(fit.remaining_life(raw(device(1e5, 0.7, swing_k=80, rows=36)))) == pytest.approx(
            expected, rel=0.1
        )


def test_result_is_free_of_row_order_names_and_the_unit_of_cycles():
    table = simulated_ageing()
    history = table[table["device"] == "M8H"]
    expected = numbers(ph.fit_degradation(table).remaining_life(history))
    renamed = table.assign(device=table["device"].str.replace(r"\d", lambda m: str(20 - int(m[0])), regex=True))
    assert numbers(ph.fit_degradation(renamed[::-1]).remaining_life(history)) == pytest.approx(expected)
    scaled = ph.fit_degradation(table.assign(cycles=table["cycles"] * 1000))
    left = scaled.remaining_life(history.assign(cycles=history["cycles"] * 1000))
    assert numbers(left) == pytest.approx(1000 * np.array(expected), rel=1e-4)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(1, 10**7), st.floats(-3, 8)), max_size=12), st.none() | st.floats(5, 250))
def test_any_history_gives_an_ordered_finite_forecast(wear, steps, swing_k):
    history = pd.DataFrame({"cycles": np.cumsum([n for n, _ in steps]) - 1, "drift_pct": [x for _, x in steps]})
    left = wear.remaining_life(history if swing_k is None else history.assign(swing_k=swing_k))
    assert 0 <= left.low <= left.median <= left.high < np.inf


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (device(1e5, 0.5), {"threshold_pct": 50}, "No device has come 20 %.*highest reading is 1.5"),
        (device(1e5), {"threshold_pct": 0}, "threshold_pct must be above 0"),
        (device(1e5), {"threshold": 1.6}, "column indicator"),
        (device(1e5), {"column": "r_on_ohm"}, "Unknown column"),
        (device(1e5), {"modules": {"y": "A"}}, "Unknown device"),
        (device(1e5)[-2:], {}, "start below the threshold"),
        (device(1e5).rename(columns={"drift_pct": "indicator"}), {}, "Give threshold"),
    ],
)
def test_what_cannot_be_learnt_is_refused(table, options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.fit_degradation(table, **options)


def test_wrong_history_is_refused(wear):
    with pytest.raises(ph.InputError, match="one device"):
        wear.remaining_life(population())
    with pytest.raises(ph.InputError, match="watches drift_pct"):
        wear.remaining_life(device(1e5, 0.5).rename(columns={"drift_pct": "indicator"}))
    with pytest.raises(ph.InputError, match="drift_pct"):
        wear.remaining_life(device(1e5, 0.5).rename(columns={"drift_pct": "wobble"}))


def test_saved_model_gives_the_same_forecasts(tmp_path):
    table = simulated_ageing()
    wear, history = ph.fit_degradation(table), table[table["device"] == "M9L"]
    wear.save(tmp_path / "wear.json")
    loaded = ph.load_degradation(tmp_path / "wear.json")
    assert loaded.remaining_life(history) == wear.remaining_life(history)
    assert loaded.source["kind"] == "simulated"


@pytest.mark.parametrize("version", [1, 2])
def test_every_format_opens_to_known_values(version):
    """Each file was fitted to population([80]): lives about 100,000 cycles, with a scatter of 0.2."""
    wear = ph.load_degradation(STORED.with_name(f"degradation_format{version}.json"))
    assert (wear.criterion.column, wear.criterion.threshold, wear.reference_k) == ("drift_pct", 5, 80)
    assert wear.remaining_life(None, swing_k=80).median == pytest.approx(1e5, rel=0.001)
    assert wear.remaining_life(device(1.2e5, 0.75, swing_k=80)).median == pytest.approx(3e4, rel=0.03)


@pytest.mark.parametrize(
    "change",
    [{"peers": None}, {"exponent": "x"}, {"origin": 9}, {"ranges": {"x": [1, 2]}}, {"format": 2}, {"peers": {}}],
)
def test_damaged_file_is_refused(tmp_path, change):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(ph.InputError, match=r"bad\.json"):
        ph.load_degradation(tmp_path / "bad.json")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "wear.json"
    ph.fit_degradation(simulated_ageing(modules=3)).save(path)
    return [STORED.read_text(), path.read_text()]


@settings(max_examples=300)
@given(data=st.data())
def test_a_mutated_file_is_refused_by_name_or_is_consistent(saved, tmp_path_factory, data):
    part = content = json.loads(data.draw(st.sampled_from(saved)))
    while isinstance(part, dict | list) and part and (part is content or data.draw(st.integers(0, 4))):
        holder, key = part, data.draw(st.sampled_from(sorted(part) if isinstance(part, dict) else range(len(part))))
        part = holder[key]
    holder[key] = data.draw(st.sampled_from([None, 0, -1, 1e-300, 1e300, 10**400, 3, True, "x", [], {}, [[1]], "gone"]))
    if holder[key] == "gone":
        del holder[key]
    path = tmp_path_factory.getbasetemp() / "mutated.json"
    path.write_text(json.dumps(content))
    try:
        wear = ph.load_degradation(path)
    except ph.InputError as error:
        assert "mutated.json" in str(error)
        return
    assert content["format"] == 1 or content == json.loads(saved[1])
    for left in (wear.remaining_life(None), wear.remaining_life(device(1.2e5, 0.75, swing_k=80))):
        assert 0 <= left.low <= left.median <= left.high < np.inf and left._repr_html_()
    assert wear._repr_html_()


def test_without_a_failure_each_device_follows_its_own_curve(tmp_path):
    lives, cycles = {"A": 80_000, "B": 90_000, "C": 105_000}, np.arange(0, 60_001, 5000)
    logs = pd.concat(
        pd.DataFrame({"device": n, "cycles": cycles, "drift_pct": 5 * cycles / x}) for n, x in lives.items()
    )
    ph.fit_degradation(logs).save(tmp_path / "wear.json")
    wear = ph.load_degradation(tmp_path / "wear.json")
    for name, life in lives.items():
        left = wear.remaining_life(logs[logs["device"] == name])
        assert left.low < life - 60_000 < left.high
        assert (left.basis, left.extrapolated) == ("own curve", True) and "No device has reached" in left.cautions[0]
    new = wear.remaining_life(None)
    assert new.low < 80_000 and new.high > 105_000
    assert len(wear.plot()[0].lines) > 3 and left.plot().collections


def test_a_forecast_converts_as_its_numbers(wear):
    fields = ["median", "low", "high", "basis", "extrapolated", "notes"]
    assert list(json.loads(json.dumps(asdict(wear.remaining_life(None))))) == fields
