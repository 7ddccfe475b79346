import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import pelife_helpers as ph
from pelife_helpers.converter.settings import Converter
from pelife_helpers.showing import size_of

CASES = Path(__file__).parent / "cases"
RUN_1 = {"swing_k": 68, "temp_min_c": 60, "t_on_s": 0.75, "current_a": 1250}


@pytest.fixture(scope="module")
def power_law(hernes):
    return ph.fit_lifetime(hernes, "coffin_manson", "weibull")


def replay(start=0, periods=40):
    """Run 1 of Hernes et al. as a log: 0.75 s of heating and 2.25 s of cooling."""
    phase = (np.arange(periods * 60) + start) % 60
    shape = np.where(phase <= 15, np.expm1(-phase / 6) / np.expm1(-15 / 6), np.expm1((60 - phase) / 9) / np.expm1(5))
    return pd.DataFrame(
        {"time_s": np.arange(len(phase)) / 20, "temp_c": 60 + 68 * shape, "current_a": 1250 * (phase < 15)}
    )


def load(signal, size=6000, step_s=1.0):
    level = np.repeat(np.random.default_rng(0).uniform(0, 1, size), 7)[:size]
    if signal == "speed_m_s":  # whose steps would be a held reading
        level = np.interp(np.arange(size), np.arange(0, size, 7), level[::7])
    top = {"temp_c": 120, "power_w": 300, "current_a": 180, "speed_m_s": 2, "output_w": 5000}[signal]
    return pd.DataFrame(
        {"time_s": np.arange(size) * step_s, signal: top * level, "ambient_c": 30 + 5 * np.sin(np.arange(size) / 99)}
    )


@pytest.mark.parametrize("start", [0, 7, 15, 40])
def test_replaying_a_test_gives_back_its_life_and_its_interval(hernes_fit, start):
    life = ph.mission_life(replay(start), hernes_fit)
    expected = hernes_fit.lives(RUN_1)[["cycles", "low", "high"]].to_numpy()
    assert 40 * life.lives()[["missions", "missions_low", "missions_high"]].to_numpy() == pytest.approx(
        expected, rel=1e-6
    )
    assert life.extrapolated["any"] == 0
    assert life.duration_s == pytest.approx(120)
    assert life.lives(0.5, hours_per_year=1000)["years"][0] == pytest.approx(expected[2, 0] * 3 / 3600 / 1000)


def test_replaying_a_test_from_its_power_gives_the_closed_form(hernes_fit):
    network = Converter.of({}).matrix.networks[0][0]
    r, tau = network.r_k_per_w, network.tau_s
    swing = 500 * r @ (np.expm1(-0.75 / tau) * np.expm1(-2.25 / tau) / -np.expm1(-3 / tau))
    profile = {"time_s": [0, 0.75, 3], "power_w": [500, 0, 500], "current_a": [1250, 0, 1250]}
    assert 1 / ph.mission_life(profile, hernes_fit).damage == pytest.approx(
        hernes_fit.life(RUN_1 | {"swing_k": swing})[0]
    )


@pytest.mark.parametrize("signal", ["power_w", "current_a", "speed_m_s"])
@pytest.mark.parametrize("size", [200, 2500])
def test_a_repeating_mission_does_what_one_more_round_adds(power_law, signal, size):
    one = load(signal, size).drop(columns="ambient_c")
    rounds = [pd.concat([one] * n).assign(time_s=np.arange(n * size)) for n in (8, 9)]
    before, after = (ph.mission_life(log, power_law, "half").summary()["damage"] for log in rounds)
    assert ph.mission_life(one, power_law).summary()["damage"].tolist() == pytest.approx(
        (after - before).tolist(), rel=1e-6
    )


@pytest.mark.parametrize("signal", ["temp_c", "power_w", "current_a", "speed_m_s", "output_w"])
@pytest.mark.parametrize(("residue", "method", "suffix"), [("repeat", "rainflow", "csv"), ("half", "D", "parquet")])
def test_the_size_of_the_pieces_does_not_matter(hernes_fit, tmp_path, signal, residue, method, suffix):
    path = tmp_path / f"log.{suffix}"
    getattr(load(signal, 3000).round(3), f"to_{suffix}")(path, index=False)
    whole, pieces = (
        ph.mission_life(ph.stream_profile(path, piece_rows=n), hernes_fit, residue, method=method) for n in (10**6, 37)
    )
    for table in ("summary", "lives", "timeline", "worst_cycles"):
        pd.testing.assert_frame_equal(getattr(whole, table)(), getattr(pieces, table)(), rtol=1e-10, atol=0)
    assert whole.extrapolated == pytest.approx(pieces.extrapolated)


def test_the_timeline_keeps_every_peak_and_all_the_damage(power_law):
    log = load("temp_c", 200_000, 0.1)
    log.loc[123_457, "temp_c"] = 171
    life = ph.mission_life(log, power_law)
    timeline, cycles = life.timeline(), ph.count_cycles(log["temp_c"], residue="repeat")
    assert timeline.loc[timeline["temp_max_c"].idxmax(), ["time_s", "temp_max_c"]].tolist() == pytest.approx(
        [12345.7, 171], rel=2e-3
    )
    assert timeline["damage"].iloc[-1] == pytest.approx(ph.miner_sum(cycles["count"], power_law.life(cycles)))
    assert life.worst_cycles()["peak_time_s"][0] == pytest.approx(12345.7)


@pytest.mark.parametrize(
    "profile", [{"temp_c": [60, 60, 60]}, {"power_w": [80, 80, 80]}, {"speed_m_s": [0, 0, 0]}, {"temp_c": [60]}]
)
def test_a_flat_profile_has_an_unlimited_life(hernes_fit, profile):
    life = ph.mission_life(pd.DataFrame(profile).assign(time_s=lambda rows: rows.index), hernes_fit)
    assert (life.damage, life.extrapolated["any"]) == (0, 0)
    assert np.isinf(life.lives()[["missions", "years"]]).all(axis=None)


def test_chips_in_series_follow_the_weibull_closed_form(power_law):
    life, shape = ph.mission_life(load("current_a", 500), power_law, power_factor=0.1), 1 / power_law.scatter
    scales = 1 / life.summary()["damage"].to_numpy() / np.log(2) ** (1 / shape)
    expected = (-np.log(0.9) / (6 * np.sum(scales**-shape))) ** (1 / shape)
    assert life.lives(0.1, positions=6)["missions"][0] == pytest.approx(expected)


def test_the_interval_equals_draws_of_the_coefficients_through_every_cycle(hernes, hernes_fit):
    """Two kinds of cycle with like damage, whose lives err in opposite ways: a straight line would miss by a third."""
    log = pd.DataFrame({"time_s": [0, 0.05, 1, 11, 12], "temp_c": [60, 160, 60, 62.7, 60], "current_a": 1000})
    cycles, rng = ph.count_cycles(log["temp_c"], log["time_s"], residue="repeat"), np.random.default_rng(0)
    design = np.c_[np.ones(34), np.log(hernes[["swing_k", "t_on_s", "current_a"]])]
    best, (rss,), *_ = np.linalg.lstsq(design, np.log(hernes["cycles"]))
    sigma = np.sqrt(rss / rng.chisquare(30, 200_000))
    drawn = best + sigma[:, None] * rng.multivariate_normal(np.zeros(4), np.linalg.inv(design.T @ design), 200_000)
    rows = np.log(cycles.assign(e=np.e, amps=1000)[["e", "swing_k", "t_on_s", "amps"]].to_numpy())
    b10 = np.exp(sigma * stats.norm.ppf(0.1)) / np.exp(-drawn @ rows.T).sum(axis=1)
    ours = ph.mission_life(log, hernes_fit).lives(0.1).loc[0, ["missions_low", "missions_high"]]
    assert ours.tolist() == pytest.approx(np.quantile(b10, [0.025, 0.975]), rel=0.05)


def test_the_extrapolated_share_is_by_damage_and_by_stress(hernes_fit):
    log = {"time_s": [0, 0.75, 3, 3.75, 6], "temp_c": [60, 128, 60, 150, 60], "current_a": 1250}
    shares = ph.mission_life(log, hernes_fit).extrapolated
    assert shares["any"] == shares["swing_k"] == pytest.approx(1 / (1 + (68 / 90) ** 2.077), rel=1e-3)
    assert shares["t_on_s"] == shares["current_a"] == 0


def test_cips08_takes_15_s_for_longer_heating_and_says_so(hernes_fit):
    log = {"time_s": [0, 3600, 7200], "temp_c": [60, 128, 60], "current_a": 1250}
    life = ph.mission_life(log, hernes_fit)
    assert 1 / life.damage == pytest.approx(hernes_fit.life(RUN_1 | {"t_on_s": 15})[0])
    assert "held at 15 s" in " ".join(life.cautions)
    assert 1 / ph.mission_life(log, hernes_fit, longest_heating_s=None).damage == pytest.approx(
        hernes_fit.life(RUN_1 | {"t_on_s": 3600})[0]
    )
    assert 1 / ph.mission_life(log, hernes_fit, hold_in_range=True).damage == pytest.approx(
        hernes_fit.life(RUN_1 | {"t_on_s": 4.5})[0]
    )


def test_a_drive_cycle_has_one_life_wherever_its_log_starts(hernes_fit):
    speed = ph.read_profile(ph.shipped("hwfet.csv"))["speed_m_s"].to_numpy()[:-1]
    logs = ({"time_s": np.arange(766), "speed_m_s": np.resize(np.roll(speed, -shift), 766)} for shift in (0, 300, 630))
    first, *others = (ph.mission_life(log, hernes_fit).damage for log in logs)
    assert others == pytest.approx([first, first], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("log", "settings", "caution"),
    [
        (lambda: replay().assign(temp_c=lambda rows: rows["temp_c"].mask(rows.index == 500, 550)), {}, "peak at 25 s"),
        (lambda: replay().assign(temp_c=lambda rows: rows["temp_c"] + 3 * (rows.index % 2)), {"method": "B"}, "cut up"),
        (lambda: load("power_w", 100).assign(power_w=lambda rows: rows["power_w"] - 150), {}, "cools the chip"),
        (replay, {}, "To start from current_a, set signal"),
    ],
)
def test_what_may_mislead_is_pointed_out(power_law, log, settings, caution):
    assert caution in " ".join(ph.mission_life(log(), power_law, **settings).cautions)


def test_a_test_that_is_the_mission_takes_as_long_even_past_15_s(hernes_fit):
    life = ph.mission_life({"time_s": [0, 60, 180], "temp_c": [60, 128, 60], "current_a": 1250}, hernes_fit)
    assert ph.plan_test(life, 1000, RUN_1 | {"t_on_s": 60}).loc[
        0, ["cycles", "acceleration"]
    ].tolist() == pytest.approx([1000, 1])


def test_damage_from_noise_is_pointed_out(hernes_fit):
    noise = pd.DataFrame({"time_s": np.arange(500), "temp_c": 80 + np.random.default_rng(0).normal(0, 0.2, 500)})
    assert ["may be noise" in " ".join(ph.mission_life(log, hernes_fit).cautions) for log in (noise, replay())] == [
        True,
        False,
    ]


def test_noise_that_widens_the_swings_is_sized_and_its_gate_takes_it_out():
    """The clean signal does 2.048e-5."""
    life = ph.mission_life(CASES / "noisy_tj.csv", ph.published_law("held_lesit"))
    (caution,) = (text for text in life.cautions if "may be noise" in text)
    assert size_of(caution) == pytest.approx(life.damage / 2.048e-5, rel=0.12)
    gated = life.rerun(gate_k=float(re.search(r"gate_k=(\d+)", caution)[1]))
    assert gated.damage == pytest.approx(2.048e-5, rel=0.06)
    assert "may be noise" not in " ".join(gated.cautions)


def test_damage_from_swings_far_below_the_tests_is_sized():
    """With an exponent of -2, 200 swings of 6 K do twice the damage of one of 60 K."""
    law = ph.fit_lifetime(ph.shipped("hernes2021_modules.csv"), "coffin_manson", fixed={"alpha": -2})
    temp = np.r_[np.tile([60, 66], 200), 60, 120, 60]
    life = ph.mission_life({"time_s": np.arange(len(temp)), "temp_c": temp}, law)
    assert [size_of(text) for text in life.cautions if "under 10 K do 67 %" in text] == [3]
    assert pickle.loads(pickle.dumps(life)).cautions == life.cautions


def test_a_logged_cold_start_is_no_glitch():
    time = np.arange(3000)
    warming = {"time_s": time, "temp_c": 65 - 80 * np.exp(-time / 300) + 15 * (time % 20 < 8)}
    life = ph.mission_life(warming, ph.published_law("semikron_igbt"))
    assert life.worst_cycles()["damage_share"][0] > 0.9 and "glitch" not in " ".join(life.cautions)


def test_a_named_column_drives_the_mission(power_law):
    log = pd.DataFrame({"time_s": [0, 4, 10], "Tj": [60, 61, 60], "Phase": [180, 0, 180]})
    named = ph.mission_life(ph.stream_profile(log, {"current_a": "Phase"}), power_law)
    assert named.damage == ph.mission_life({"time_s": log["time_s"], "current_a": log["Phase"]}, power_law).damage
    assert "To start from temp_c, set signal" in " ".join(named.cautions)
    assert named.rerun(signal="temp_c").summary()["temp_max_c"].tolist() == [61]


def test_a_life_shows_and_plots_itself_with_the_cautions_of_its_inputs(hernes_fit):
    log = ph.mark_simulated(replay().rename(columns={"temp_c": "Temperature"}), "run <1>")
    profile = ph.read_profile(log)
    life = ph.mission_life(profile, hernes_fit)
    assert profile.attrs["cautions"] and {*profile.attrs["cautions"], *hernes_fit.cautions} <= set(life.cautions)
    assert [source["kind"] for source in life.sources] == ["simulated", "digitised"]
    assert "Simulated data. One mission" in life._repr_html_()
    _, axes = pyplot.subplots(4)
    top, bottom = life.plot_timeline(axes[:2])
    assert (top.lines[0].get_ydata().max(), bottom.lines[0].get_ydata()[-1]) == pytest.approx((128, 100 * life.damage))
    assert life.plot_damage(axes[2]).collections[0].get_array().sum() == pytest.approx(100)
    assert sum(bar.get_width() for bar in life.plot_split(axes[3]).patches) == pytest.approx(100 * life.damage)
    pyplot.close(top.figure)


@pytest.mark.parametrize("law", ["hernes", "semikron_igbt", "pooled"])
def test_a_lifes_collective_reads_back_to_its_damage(hernes_fit, tmp_path, law):
    model, udds = hernes_fit if law == "hernes" else ph.published_law(law), ph.shipped("udds.csv")
    loss = load("power_w", 900).assign(current_a=lambda rows: 4 * rows["power_w"])
    for life in (ph.mission_life(udds, model), ph.yearly_life(udds, model), ph.mission_life(loss, model)):
        life.collective().to_csv(tmp_path / "cycles.csv", index=False)
        assert ph.collective_life(tmp_path / "cycles.csv", model).damage == pytest.approx(life.damage, rel=0.02)


def test_a_long_log_keeps_its_cycles_only_if_asked(power_law, monkeypatch):
    monkeypatch.setattr("pelife_helpers.mission.tally.MANY_CYCLES", 50)
    life = ph.mission_life(ph.stream_profile(load("temp_c"), piece_rows=500), power_law)
    with pytest.raises(ph.InputError, match="keep_cycles=True"):
        life.collective()
    cycles = life.rerun(keep_cycles=True).collective()
    assert cycles["count"].sum() == life.summary()["slow_cycles"].iloc[0]
    assert ph.miner_sum(cycles["count"], power_law.life(cycles)) == pytest.approx(life.damage, rel=0.02)


def test_a_missing_current_is_never_assumed_in_silence(hernes_fit):
    life = ph.mission_life(replay().drop(columns="current_a"), hernes_fit)
    assert "highest that was tested, 1250 A" in " ".join(life.cautions)
    stated = ph.mission_life(replay().drop(columns="current_a"), hernes_fit, cycle_current_a=625)
    assert stated.damage / life.damage == pytest.approx(2**-4.03, rel=1e-3)


def test_a_modules_current_is_not_a_bond_wires():
    law = ph.published_law("bayerer_tmin", voltage_v=3300, wire_diameter_um=400)
    with pytest.raises(ph.InputError, match="bond_stitches"):
        ph.mission_life(replay(), law)
    lives = ph.mission_life(replay(), law, bond_stitches=125).lives()
    assert 40 * lives["missions"][0] == pytest.approx(law.life(RUN_1 | {"stitch_current_a": 10})[0])
    assert lives["missions_low"].isna().tolist() == [True]


def test_a_mix_adds_damage_by_shares_of_time(power_law):
    town, highway = (ph.mission_life(ph.shipped(name), power_law) for name in ("udds.csv", "hwfet.csv"))
    assert (town.duration_s, town.distance_m) == pytest.approx((1369, 11990), abs=1)
    mixed = ph.mix_missions([town, highway], [0.7, 0.3])
    assert mixed.damage == pytest.approx(3600 * (0.7 * town.damage / 1369 + 0.3 * highway.damage / 765))
    with pytest.raises(ph.InputError, match="add up to 1"):
        ph.mix_missions([town, highway], [0.7, 0.7])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"coolant": 40}, "Did you mean 'coolant_c'"),
        ({"switching_hz": -1}, "above 0"),
        ({"sink_tau_s": [1]}, "sink_r_k_per_w and sink_tau_s"),
        ({"vehicle": {"mass": 1}}, "mass_kg"),
        ({"vehicle": 5}, "mapping"),
        ({"ripple": "no way"}, "true or false"),
        ({"heating_rule": "longest"}, "reversals"),
        ({"gate_k": -1}, "gate_k"),
        ({"tested_rating_a": 600, "current_scale": 2}, "not both"),
        ({"baseplate": 3000}, "baseplate"),
        ({"signal": "temp_c"}, "needs a column temp_c"),
        ({"sink_r_k_per_w": [1, 4]}, "a plant's output belongs in output_w"),
    ],
)
def test_bad_settings_are_refused(power_law, settings, message):
    with pytest.raises(ph.InputError, match=message):
        ph.mission_life(load("power_w", 100), power_law, **settings)


@pytest.mark.parametrize("confidence", [0.6, 0.9, 0.99])
def test_the_devices_of_a_test_plan_follow_the_zero_failure_closed_form(hernes, confidence):
    fit, lengths = ph.fit_lifetime(hernes, distribution="weibull"), np.array([0.8, 1, 1.1, 1.3])
    plan = ph.plan_test(ph.mission_life(replay(), fit), 5000, RUN_1 | {"t_off_s": 0.75}, confidence, lengths=lengths)
    expected = np.ceil(np.log(1 - confidence) / (lengths ** (1 / fit.scatter) * np.log(0.9)))
    assert plan["devices"].tolist() == expected.tolist()
    for column in ("cycles", "cycles_low", "cycles_high"):  # the mission is this very test, at half the pace
        assert plan[column].tolist() == pytest.approx(5000 * 40 * lengths)
    assert plan.loc[1, ["acceleration", "days"]].tolist() == pytest.approx([2, 5000 * 40 * 1.5 / 86400])


def test_a_harsher_test_is_shorter_by_the_law(hernes_fit):
    plan = ph.plan_test(ph.mission_life(replay(), hernes_fit), 1000, RUN_1 | {"swing_k": 100}, positions=6)
    assert plan["cycles"][0] == pytest.approx(40_000 * (100 / 68) ** -2.077, rel=1e-3)
    assert plan.loc[0, ["devices", "extrapolated"]].tolist() == [np.ceil(6 * np.log(0.1) / np.log(0.9)), "swing_k"]


def test_a_law_by_which_an_overshoot_lengthens_the_life_says_so(hernes_fit):
    time = [0, 1, 1.02, 1.04, 4, 4.5, 9]
    plain, peaked = ({"time_s": time, "temp_c": [30, 30, peak, 70, 70, 30, 30]} for peak in (70, 80))
    life = ph.mission_life(peaked, hernes_fit)
    (caution,) = (text for text in life.cautions if "brief peak" in text)
    assert size_of(caution) == pytest.approx(ph.mission_life(plain, hernes_fit).damage / life.damage, rel=0.15)
    for name in ("pooled", "semikron_igbt"):
        assert "brief peak" not in " ".join(ph.mission_life(peaked, ph.published_law(name)).cautions)


def test_a_stall_may_be_given_as_a_setting():
    log, law = {"time_s": [0, 5, 300], "current_a": [100, 0, 0]}, ph.published_law("semikron_igbt")
    assert ph.mission_life(log, law, output_hz=0).damage == ph.mission_life(log | {"frequency_hz": 0}, law).damage


def test_a_mix_of_a_year_and_a_trip_says_that_its_hours_are_the_calendars():
    log, law = {"time_s": [0, 5, 30], "current_a": [100, 0, 0]}, ph.published_law("semikron_igbt")
    year, trip = ph.yearly_life(log, law), ph.mission_life(log, law)
    assert "those of the calendar" in ph.mix_missions([year, trip], [0.5, 0.5]).cautions[0]
    assert "those of the calendar" not in " ".join(ph.mix_missions([year, year], [0.5, 0.5]).cautions)


def test_the_advice_for_a_profile_without_a_signal_works_as_it_stands(tmp_path):
    file, law = tmp_path / "log.csv", ph.published_law("semikron_igbt")
    file.write_text("time_s,temp_c,its header\n0,60,100\n5,90,0\n30,60,0\n")
    with pytest.raises(ph.InputError, match=r"read_profile\(file, columns=\{'current_a': 'its header'\}\)"):
        ph.mission_life(file, law, signal="current_a")
    assert ph.mission_life(ph.read_profile(file, columns={"current_a": "its header"}), law, signal="current_a").damage


def test_the_interval_of_a_long_log_is_that_of_its_short_pieces(hernes):
    """Over 1000 cycles at a time take CIPS08's derivatives in closed form, and fewer by differences."""
    noise = np.random.default_rng(0).uniform(size=(2, 4000))
    log = pd.DataFrame({"time_s": np.arange(4000), "temp_c": 50 + 60 * noise[0], "current_a": 1250 + 500 * noise[1]})
    monitor = ph.Monitor(ph.fit_lifetime(hernes))
    for start in range(0, 4000, 500):
        monitor.feed(log[start : start + 500])
    pd.testing.assert_frame_equal(
        monitor.result().lives(), ph.mission_life(log, monitor.model, "half").lives(), rtol=1e-9
    )
