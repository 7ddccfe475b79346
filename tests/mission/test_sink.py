"""A log with the heat sink's temperature. All logs are simulated."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph

LAW = ph.published_law("held_lesit", scatter=0.4)
TIME = np.arange(601.0)
PULSES = pd.DataFrame({"time_s": TIME, "current_a": 100.0 * (TIME % 200 > 100)})
COOLER = {"coolant_c": 35, "sink_r_k_per_w": [0.3], "sink_tau_s": [10]}  # far from the assumed one


def with_sink(log, header="sink_c"):
    """The cooler's own response to both chips' losses, in the third round. It settles within each pulse."""
    rounds = pd.concat([log[:-1].assign(time_s=TIME[:-1] + 600 * k) for k in range(4)])
    loss = ph.junction_temperatures(rounds, **COOLER).loss_w.sum(axis=1)
    return log.assign(**{header: 35 + ph.FosterNetwork([0.3], [10]).response(loss, loss.index)[1200:1801]})


@pytest.mark.parametrize("header", ["sink_c", "Heatsink temp [°C]", "T_sink", "Kühlkörpertemperatur", "Heat sink (°C)"])
def test_the_junction_stands_on_a_logged_heat_sink(header):
    """The datasheet has 0.085 K/W to the case, and the device file 0.031 to the sink."""
    log = pd.DataFrame({"time_s": [0, 50, 100], "power_w": [200, 0, 0], header: [70, 70, 69], "ambient_c": 20})
    assert ph.mission_life(log, LAW).summary()["temp_max_c"].item() == approx(70 + 23.2, abs=0.05)
    assert ph.junction_temperatures(log).junction_c.max().item() == approx(70 + 23.2, abs=0.05)
    assert ph.junction_temperatures(log).layer_c(1).max().item() == approx(70 + 6.2, abs=0.05)


def test_a_logged_heat_sink_gives_the_life_of_the_cooler_that_made_it(tmp_path):
    log, right = with_sink(PULSES), ph.mission_life(PULSES, LAW, **COOLER).damage
    life = ph.mission_life(log, LAW)
    assert life.damage == approx(right, rel=0.05) and ph.mission_life(PULSES, LAW).damage < right / 5
    assert "not used" in life.converter_table().loc["sink_tau_s", "value"]
    log.to_csv(tmp_path / "a.csv", index=False)
    unit = ph.fleet_life(tmp_path / "*.csv", LAW, "repeat").units["a.csv"]
    assert unit.damage == approx(life.damage) and unit.converter_table().equals(life.converter_table())
    monitor = ph.Monitor(LAW)
    monitor.feed(log[:250])
    monitor.save(tmp_path / "monitor.json")
    monitor = ph.Monitor.load(tmp_path / "monitor.json")
    monitor.feed(log[250:])
    assert monitor.result().damage == approx(ph.mission_life(log, LAW, "half").damage)


@pytest.mark.parametrize("given", [{"coolant_c": 50}, {"sink_r_k_per_w": [0.04, 0.08]}])
def test_the_users_own_cooling_wins_unless_the_column_is_named(given):
    log = PULSES.assign(NTC=90)
    given = ph.choose_settings({}, **given)  # as a notebook does
    for call in (ph.mission_life, ph.yearly_life):
        named = call(ph.read_profile(log, {"sink_c": "NTC"}), LAW, **given)
        assert named.damage == approx(call(PULSES.assign(sink_c=90), LAW).damage)
        assert "not used" in named.cautions[0] and "sink_c" in named.cautions[0]
        life = call(PULSES.assign(sink_c=90), LAW, **given)
        assert life.damage == approx(call(PULSES, LAW, **given).damage)
        assert "heat sink's temperature, which is not used" in life.cautions[0]


def test_a_named_coolant_wins_over_the_sink_and_a_high_side_switch_is_none():
    log = ph.read_profile(PULSES.assign(Twater=85, sink_c=45), {"coolant_c": "Twater"})
    assert ph.mission_life(log, LAW).damage == approx(ph.mission_life(PULSES, LAW, coolant_c=85).damage)
    table = ph.read_profile(PULSES.assign(T_HS=TIME / 10))
    assert "sink_c" not in table and "'T_HS'" in table.attrs["cautions"][0]


def test_a_year_its_sensitivities_and_its_tolerances_stay_on_the_logged_sink():
    log, held = PULSES.assign(sink_c=70), {"coolant_c": 70, "sink_r_k_per_w": [1e-5], "sink_tau_s": [1e-3]}
    found, right = (
        ph.service_life(life, hours_per_year=500, trips_per_day=2)
        for life in (ph.mission_life(log, LAW), ph.mission_life(PULSES, LAW, **held))
    )
    assert found.life.damage == approx(right.life.damage, rel=0.01)
    spreads = [one.with_tolerances(thermal_resistance=0.1, draws=200).results() for one in (found, right)]
    assert spreads[0]["tolerance_years_b10"] == approx(spreads[1]["tolerance_years_b10"], rel=0.01)
    assert "spread is too narrow" in found.with_tolerances(on_voltage=0.05, draws=100).cautions[0]
    assert not found.sensitivities().table.index.str.contains("Heat sink").any()


MINUTES = np.arange(600)
SHIFTS = pd.DataFrame({"time_s": 60 * MINUTES, "current_a": np.where(MINUTES % 120 < 60, 150, 0)})
SOUND = np.round(30 + ph.FosterNetwork([0.2], [200]).response(SHIFTS["current_a"], SHIFTS["time_s"]))


@pytest.mark.parametrize(
    ("header", "readings"),
    [
        ("T_sink", 25),
        ("T_sink", 0.1 * (MINUTES % 25 == 0)),
        ("T_sink", np.where(MINUTES < 400, SOUND, 41)),
        ("T_sink", np.where(MINUTES < 400, SOUND, np.nan)),
        ("Coolant temp", 0),
    ],
)
def test_a_sensor_that_is_dead_or_dies_is_left_out(header, readings):
    life = ph.mission_life(SHIFTS.assign(**{header: readings}), LAW)
    assert life.damage == ph.mission_life(SHIFTS, LAW).damage
    assert header in life.cautions[0] and "is left out" in life.cautions[0]


def test_a_sound_sensor_is_kept_although_it_settles_or_has_a_wild_cell():
    quick = SHIFTS.assign(
        time_s=MINUTES * 6, current_a=150 * (MINUTES % 2), T_sink=50 + MINUTES // 500
    )  # a sink hardly follows
    for log in (SHIFTS.assign(T_sink=SOUND), SHIFTS.assign(T_sink=SOUND)[::5], quick):
        assert ph.read_profile(log)["sink_c"].tolist() == log["T_sink"].tolist()
    assert ph.read_profile(SHIFTS.assign(T_sink=np.where(MINUTES == 50, 511, SOUND)))["sink_c"].tolist() == list(SOUND)


def test_the_assumed_sink_of_one_mission_is_varied_without_displacing_the_logged_one_of_another():
    logged = ph.mission_life(PULSES.assign(sink_c=100), LAW)
    light = ph.mission_life(PULSES.assign(current_a=PULSES["current_a"] / 10), LAW)
    table = ph.service_life(light, {logged: 0.5}).sensitivities().table
    assert table.loc[table.index.str.contains("Heat sink"), "ratio"].tolist() == approx([1, 1], abs=0.01)
