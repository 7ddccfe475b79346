"""Each chip's own law, competing modes, the baseplate, and what a law is given of a cycle."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import pelife_helpers as ph
from pelife_helpers.mission.life import MissionLife
from pelife_helpers.showing import size_of

CASES = Path(__file__).parent / "cases"
PULSES = {"time_s": [0, 4, 10], "current_a": [180, 0, 180]}
SLOW = {"time_s": [0, 1000, 2000], "power_w": [300, 0, 300]}  # the case swings by 300 W (0.031 + 0.12) K/W = 45.3 K
COPPER = pd.DataFrame({"swing_k": [40, 80], "cycles": [96_000, 3000]})  # N = 3000 (80 K / swing)^5
SEMIKRON = ph.published_law("semikron_igbt")


def square(low_c=60, swing_k=80, t_on_s=2.0, **more):
    return {"time_s": [0, t_on_s, 2 * t_on_s], "temp_c": [low_c, low_c + swing_k, low_c], **more}


def bayerer():
    return ph.published_law("bayerer_tmin", voltage_v=1200, wire_diameter_um=300)


@pytest.fixture(scope="module")
def two_modes():
    return ph.fit_lifetime(CASES / "two_modes.csv", "coffin_manson", "weibull", by="criterion")


@pytest.mark.parametrize(
    ("switch", "diode", "design"),
    [("semikron_igbt", "semikron_diode_or_1700v", {}), ("skim63_igbt", "skim63_diode", {"bond_aspect_ratio": 0.3})],
)
def test_a_diode_that_limits_has_the_diodes_law(switch, diode, design):
    by_switch, by_diode = (
        ph.mission_life(PULSES, ph.published_law(name, **design), power_factor=-0.9) for name in (switch, diode)
    )
    assert by_switch.weakest == "diode" and by_switch.damage == approx(by_diode.damage)
    monitor = ph.Monitor(by_switch.model, power_factor=-0.9)
    monitor.feed(PULSES)
    assert monitor.result().damage == approx(by_diode.rerun(residue="half").damage)


def test_a_device_survives_both_modes(two_modes, tmp_path):
    """At 80 K the wire has the shape 4.479 and a B10 of 74,304, and the solder 5.633 and 70,429."""
    b10 = optimize.brentq(lambda n: (n / 74_304) ** 4.479 + (n / 70_429) ** 5.633 - 1, 1e4, 1e5)
    life, monitor = ph.mission_life(square(), two_modes), ph.Monitor(two_modes)
    monitor.feed(square())
    monitor.save(tmp_path / "m.json")
    idle = ph.mission_life(square(swing_k=0), two_modes)
    assert life.lives(0.1)["missions"][0] == approx(b10, rel=1e-3)
    assert ph.Monitor.load(tmp_path / "m.json").result().lives(0.1)["missions"][0] == approx(b10, rel=1e-3)
    assert ph.mix_missions([life, idle], [0.5, 0.5]).lives(0.1)["hours"][0] == approx(b10 * 8 / 3600, rel=1e-3)
    of_the_fit = two_modes.lives({"swing_k": 80}, 0.1).loc[0, ["low", "high"]].tolist()
    assert life.lives(0.1).loc[0, ["missions_low", "missions_high"]].tolist() == approx(of_the_fit, rel=0.02)


def test_miners_error_widens_the_interval(hernes):
    """With a given scatter the fit's error is normal in ln N, so the two add in squares."""
    fit = ph.fit_lifetime(hernes, "coffin_manson", fixed={"sigma": 0.4})
    narrow = np.log(ph.mission_life(square(), fit).lives(0.5).loc[0, ["missions", "missions_high"]]).diff().iloc[1]
    fit = replace(fit, miner_error=0.2)
    wide = np.log(ph.mission_life(square(), fit).lives(0.5).loc[0, ["missions", "missions_high"]]).diff().iloc[1]
    assert wide == approx(np.hypot(narrow, 1.96 * 0.2), rel=0.05)


def test_the_baseplate_follows_the_case_and_the_result_says_what_limits(tmp_path):
    COPPER.to_csv(tmp_path / "curve.csv", index=False)
    expected = 3000 * (80 / 45.3) ** 5
    for curve in (COPPER, tmp_path / "curve.csv", ph.curve_law(COPPER, failure_probability=0.15)):
        life = ph.mission_life(SLOW, SEMIKRON, baseplate=curve)
        assert life.lives()["missions"][0] == approx(expected, rel=1e-3)
        assert life.weakest == "baseplate" and "The baseplate limits the life" in repr(life)
    quick = ph.mission_life(SLOW | {"time_s": [0, 0.1, 0.2], "power_w": [800, 0, 800]}, SEMIKRON, baseplate=COPPER)
    assert "The IGBT limits the life" in repr(quick)
    with pytest.raises(ph.InputError, match="case temperature"):
        ph.mission_life(square(), SEMIKRON, baseplate=COPPER)


def test_the_baseplate_is_in_series_with_the_chips():
    law = ph.published_law("held_lesit", 0.5)
    chip, plate = 1 / ph.mission_life(SLOW, law).damage, 3000 * (80 / 45.3) ** 5 * np.exp(0.5 * 1.64485)
    surviving = lambda n: (stats.lognorm.sf(n, 0.5, scale=chip) * stats.lognorm.sf(n, 0.5, scale=plate)) ** 6  # noqa: E731
    life = ph.mission_life(SLOW, law, baseplate=ph.curve_law(COPPER, failure_probability=0.05))
    assert surviving(life.lives(0.1, positions=6)["missions"][0]) == approx(0.9, rel=1e-3)
    assert "is given that of the chips" in " ".join(life.cautions)


def test_a_cold_start_cycles_the_baseplate():
    year = ph.yearly_life({"time_s": [0, 3600], "power_w": [100, 100]}, SEMIKRON, 2, {0: 365}, 65, baseplate=COPPER)
    assert year.summary().loc["baseplate", "damage"] == approx(730 / 3000 * (80.1 / 80) ** 5, rel=1e-3)


@pytest.mark.parametrize("current_a", [0, 0.01, 100])
def test_a_passive_cycle_is_not_harmless(hernes_fit, current_a):
    day = square(t_on_s=43200, current_a=current_a)
    tested = {"swing_k": 80, "temp_min_c": 60, "t_on_s": 15}
    life = ph.mission_life(day, hernes_fit)
    assert 1 / life.damage == approx(hernes_fit.life(tested | {"current_a": 890})[0])
    assert "passive cycles" in " ".join(life.cautions)
    stitched = ph.mission_life(day, bayerer(), bond_stitches=50)
    assert 1 / stitched.damage == approx(bayerer().life(tested | {"stitch_current_a": 3})[0])


def test_more_current_never_lengthens_a_life(hernes_fit):
    damages = [ph.mission_life(square(current_a=amps), hernes_fit).damage for amps in (0, 1, 300, 600, 890, 1250)]
    assert damages[0] > 0 and damages == sorted(damages)


def test_python_scales_the_current_as_the_notebook_does(hernes_fit):
    life = ph.mission_life(PULSES, hernes_fit)
    assert life.damage == approx(ph.mission_life(PULSES, hernes_fit, current_scale=1000 / 300).damage)
    assert life.rerun(tested_rating_a=1200).damage == approx(life.rerun(current_scale=4).damage)
    assert "the current times 3.33" in " ".join(life.cautions)


@pytest.mark.parametrize(("longest_s", "taken_s"), [(15, 15), (60, 60), (None, 600)])
def test_the_longest_heating_acts_on_a_catalogue_law(longest_s, taken_s):
    life = ph.mission_life(square(t_on_s=600, current_a=500), bayerer(), bond_stitches=50, longest_heating_s=longest_s)
    by_hand = 9.3e14 * 80**-4.416 * np.exp(1285 / 333) * taken_s**-0.463 * 10**-0.716 * 12**-0.761 * 300**-0.5
    assert 1 / life.damage == approx(by_hand)
    sizes = [size_of(text) for text in life.cautions if "longest_heating_s" in text]
    assert sizes == ([approx(4**0.463, rel=0.03)] if longest_s else [])


def test_the_longest_heating_acts_on_the_pooled_law_and_its_caution_counts_only_what_it_holds():
    law = ph.published_law("pooled")
    usual, longer, free = (ph.mission_life(square(t_on_s=600), law, longest_heating_s=s) for s in (15, 60, None))
    ratios = [usual.damage / longer.damage, usual.damage / free.damage]
    assert ratios == approx(np.array([4, 40]) ** law.values["heating"])
    life = ph.mission_life({"time_s": [0, 0.01, 0.02, 600, 1200], "temp_c": [60, 140, 60, 140, 60]}, law)
    assert f"held at 15 s in cycles that do {100 * usual.damage / life.damage:.0f} %" in " ".join(life.cautions)


def test_a_silicon_law_for_a_mosfet_is_pointed_out():
    for name, sizes in {"pooled": [3], "semikron_igbt": [3], "semikron_sic": []}.items():
        life = ph.mission_life(PULSES, ph.published_law(name), device=CASES / "sic.yaml")
        assert [size_of(text) for text in life.cautions if "is for silicon" in text] == sizes


def test_the_fit_says_why_a_mission_at_600_s_has_another_life(hernes_fit):
    life = ph.mission_life(square(swing_k=60, t_on_s=600, current_a=1000), hernes_fit)
    table = hernes_fit.lives({"swing_k": 60, "temp_min_c": 60, "t_on_s": 600, "current_a": 1000}, 0.5)
    assert 1 / life.damage == approx(19_281, rel=1e-3)
    assert "longest_heating_s" in table.to_string() and "19,281" in table.to_string()


def test_semikrons_floor_and_temperatures_show_as_extrapolated():
    at_50_hz, at_40_ms = (ph.mission_life(square(swing_k=40, t_on_s=time), SEMIKRON) for time in (0.01, 0.04))
    assert at_50_hz.damage == approx(at_40_ms.damage)
    assert (at_50_hz.extrapolated["t_on_s"], at_40_ms.extrapolated["any"]) == (1, 0)
    cold = ph.mission_life(square(low_c=-40, swing_k=40), SEMIKRON)
    assert cold.extrapolation().loc["temp_mean_c"].tolist() == [32, 127, 100]


def test_a_law_of_the_cycles_duration_gets_it():
    tests = {"swing_k": [50, 80] * 4, "duration_s": [2, 2, 20, 20] * 2, "temp_max_c": 140}
    tests["cycles"] = [9e5, 9e4, 4e5, 4.4e4, 8e5, 9.5e4, 4.3e5, 4e4]
    fit = ph.fit_lifetime(pd.DataFrame(tests), "norris_landzberg")
    expected = fit.life({"swing_k": 80, "duration_s": 10, "temp_max_c": 140})[0]
    assert "duration_s" in fit.needs and 1 / ph.mission_life(square(t_on_s=5), fit).damage == approx(expected)


def test_a_life_comes_back_from_json(two_modes):
    life = ph.mission_life(PULSES, two_modes, baseplate=COPPER)
    again = MissionLife.from_dict(json.loads(json.dumps(life.to_dict())), two_modes, life.settings)
    assert repr(again) == repr(life)
    pd.testing.assert_frame_equal(again.timeline(), life.timeline())
    with pytest.raises(ph.InputError, match="were not kept"):
        again.collective()
