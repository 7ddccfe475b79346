from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import pelife_helpers as ph
from pelife_helpers.lifetime.determinable import is_weak
from pelife_helpers.lifetime.likelihood import Lives
from pelife_helpers.lifetime.ranking import fit_groups, plotting_positions
from pelife_helpers.showing import size_of

K = 8.617333262e-5
CASES = Path(__file__).parent / "cases"


def truth(swing_k, temp_mean_c, z):
    return 2e4 * swing_k**-4.5 * np.exp(0.7 / K / (temp_mean_c + 273.15) + 0.25 * z)


def simulate(seed=0, size=36, weibull=False):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"swing_k": np.resize([60.0, 80, 100], size), "temp_mean_c": np.resize([70.0, 110], size)})
    noise = np.log(rng.exponential(size=size)) if weibull else rng.normal(size=size)
    return table.assign(cycles=truth(table["swing_k"], table["temp_mean_c"], noise), group=np.arange(size) % 6)


def censor(table, weibull=False):
    """Stop each test when 70 % of such devices would have failed."""
    z = np.log(-np.log(0.3)) if weibull else stats.norm.ppf(0.7)
    limit = truth(table["swing_k"], table["temp_mean_c"], z)
    return table.assign(failed=table["cycles"] <= limit, cycles=np.minimum(table["cycles"], limit))


def one_stress(cycles, failed=True, **more):
    return pd.DataFrame({"swing_k": 60.0, "cycles": cycles, "failed": failed, **more})


def test_complete_lognormal_data_equals_least_squares(hernes, hernes_fit):
    names = ["swing_k", "t_on_s", "current_a"]
    ols = sm.OLS(np.log(hernes["cycles"]), sm.add_constant(np.log(hernes[names]))).fit()
    ours = hernes_fit.coefficients.loc[["ln_k", "beta1", "beta3", "beta4"], ["value", "stderr", "low", "high"]]
    assert ours.to_numpy() == pytest.approx(np.c_[ols.params, ols.bse, ols.conf_int()], rel=1e-5)
    assert hernes_fit.scatter == pytest.approx(np.sqrt(ols.scale))
    assert hernes_fit.statistics["log_likelihood"] == pytest.approx(ols.llf - np.log(hernes["cycles"]).sum())
    at = np.log([[np.e, 20, 1, 500]])
    lives = hernes_fit.lives(dict(zip(names, [20, 1, 500], strict=True)), [0.5, 0.1])
    assert lives.loc[0, ["low", "high"]].tolist() == pytest.approx(
        np.exp(ols.get_prediction(at).conf_int()[0]), rel=1e-5
    )
    error = ols.get_prediction(at).se_mean[0]  # the exact tolerance limits of a normal regression
    exact = ols.predict(at) + error * stats.nct.ppf([0.025, 0.975], 30, stats.norm.ppf(0.1) * ols.scale**0.5 / error)
    assert lives.loc[1, ["low", "high"]].tolist() == pytest.approx(np.exp(exact), rel=1e-5)


@pytest.mark.parametrize(("survivors", "shape", "scale"), [(3, 4.754, 69562), (60, 3.984, 138622), (0, 7.872, 54334)])
@pytest.mark.parametrize("counted", [False, True])
def test_survivors_count(survivors, shape, scale, counted):
    rows = min(survivors, 1) if counted else survivors
    tests = one_stress([41e3, 52e3, 60e3] + [65e3] * rows, [True] * 3 + [False] * rows)
    tests["count"] = [1] * 3 + [survivors if counted else 1] * rows
    fit = ph.fit_lifetime(tests, "coffin_manson", "weibull")
    assert fit.coefficients.loc["shape", "value"] == pytest.approx(shape, abs=6e-4)
    assert fit.life({"swing_k": 60}, 1 - np.exp(-1)) == pytest.approx(scale, abs=1)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_failures_between_inspections_equal_scipy(distribution):
    low, high = [0, 20e3, 30e3, 30e3, 40e3, 50e3], [20e3, 30e3, 40e3, 40e3, 50e3, 60e3]
    tests = one_stress([*high, 44e3, 60e3, 60e3], [True] * 7 + [False] * 2, cycles_low=[*low, None, None, None])
    data = stats.CensoredData(
        [44e3], left=high[:1], right=[60e3] * 2, interval=list(zip(low[1:], high[1:], strict=True))
    )
    family = stats.lognorm if distribution == "lognormal" else stats.weibull_min
    expected = family(*family.fit(data, 1, floc=0, scale=4e4)).ppf([0.1, 0.5])
    fit = ph.fit_lifetime(tests, "coffin_manson", distribution)
    assert [fit.life({"swing_k": 60}, p)[0] for p in (0.1, 0.5)] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("distribution", ["Lognormal", "Weibull"])
def test_a_censored_two_stress_fit_equals_reliability(distribution):
    from reliability import ALT_fitters

    tests = censor(simulate(weibull=distribution == "Weibull"))
    failed, alive = (tests[tests["failed"] == state] for state in (True, False))
    columns = [(rows["cycles"], rows["swing_k"], rows["temp_mean_c"] + 273.15) for rows in (failed, alive)]
    theirs = getattr(ALT_fitters, f"Fit_{distribution}_Power_Exponential")(
        *(column.to_numpy() for life, swing, temp in columns for column in (life, temp, swing)),
        show_probability_plot=False,
        show_life_stress_plot=False,
        print_results=False,
    )
    fit = ph.fit_lifetime(tests, "lesit", distribution)
    assert fit.statistics["log_likelihood"] == pytest.approx(theirs.loglik, abs=0.01)
    assert [fit.values["alpha"], fit.values["ea_ev"] / K] == pytest.approx([theirs.n, theirs.a], rel=5e-3)
    assert np.sqrt(fit.covariance[1, 1]) == pytest.approx(theirs.n_SE, rel=0.02)


@pytest.mark.field
def test_device_a(field):
    fit = ph.fit_lifetime(ph.read_tests(field / "device_a.csv", {"cycles": "hours", "temp_mean_c": "celsius"}), "lesit")
    assert (fit.statistics["devices"], fit.statistics["failures"]) == (165, 33)
    assert fit.values["ln_a"] == pytest.approx(-13.469, abs=1e-3)
    assert [fit.values["ea_ev"], fit.scatter] == pytest.approx([0.6279, 0.9778], abs=1e-4)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_the_interval_of_b10_covers_the_truth(distribution):
    """A quick look at the hardest case; the benchmark measures all of them to 0.5 %."""
    z = stats.norm.ppf(0.1) if distribution == "lognormal" else np.log(-np.log(0.9))
    covered = []
    for seed in range(300):
        tests = censor(simulate(seed, 18, distribution == "weibull"), distribution == "weibull")
        row = ph.fit_lifetime(tests, "lesit", distribution).lives({"swing_k": 50, "temp_mean_c": 80}, 0.1).iloc[0]
        covered.append(row["low"] < truth(50, 80, z) < row["high"])
    assert 0.90 < np.mean(covered) < 0.99


@pytest.mark.parametrize("jitter", [0, 1])
def test_one_mean_temperature_fixes_the_activation_energy(jitter):
    tests = simulate().assign(temp_mean_c=90 + jitter * np.sin(np.arange(36)))
    fit = ph.fit_lifetime(tests, "lesit")
    row = fit.coefficients.loc["ea_ev"]
    assert (row["value"], row["status"]) == (0, "not determined")
    assert np.isnan(row["stderr"])
    assert "mean temperature is constant" in fit.cautions[0]
    assert fit.extrapolated({"swing_k": 80, "temp_mean_c": 120})["temp_mean_c"].all()
    held = ph.fit_lifetime(tests, "lesit", fixed={"ea_ev": 0.7})
    hot, cold = held.life({"swing_k": 80, "temp_mean_c": [120, 90]})
    assert hot / cold == pytest.approx(np.exp(0.7 / K * (1 / 393.15 - 1 / 363.15)))


def test_stresses_that_move_together_are_not_both_fitted():
    tests = simulate().query("swing_k != 80")
    fit = ph.fit_lifetime(tests.assign(temp_mean_c=40 + tests["swing_k"] / 2), "lesit")
    assert fit.free == ("ln_a", "alpha")
    assert "collinear" in fit.cautions[0]
    assert fit.extrapolated({"swing_k": [60, 60, 80], "temp_mean_c": [70, 90, 80.5]})["combination"].tolist() == [
        False,
        True,
        False,
    ]


def test_a_wrong_sign_is_named(hernes):
    assert "beta4 = 2.31 has the wrong physical sign" in " ".join(ph.fit_lifetime(hernes, fixed={"beta3": 0}).cautions)


def test_a_group_of_survivors_cannot_set_an_exponent():
    tests = pd.concat([one_stress([41e3, 52e3, 60e3]), one_stress([9e5] * 4, False).assign(swing_k=30)])
    fit = ph.fit_lifetime(tests, "coffin_manson")
    assert fit.life({"swing_k": 60}) == pytest.approx(stats.gmean([41e3, 52e3, 60e3]))
    assert "4 survivors" in fit.cautions[1]
    assert np.isnan([*fit.life({"swing_k": 30}), *fit.lives({"swing_k": 30})["high"], fit.statistics["aicc"]]).all()
    with pytest.raises(ph.InputError, match="failed at one swing"):
        ph.Monitor(fit)
    assert ph.fit_lifetime(tests, "coffin_manson", fixed={"alpha": -5}).ranges["swing_k"] == (30, 60)


@pytest.mark.parametrize(
    ("tests", "options", "message"),
    [
        (pd.DataFrame({"swing_k": [60, 80], "cycles": [1e5, 2e4]}), {}, "2 failures cannot determine"),
        (
            pd.concat([one_stress([1e5, 2e5, 3e5]), one_stress([5e4] * 3, cycles_low=0).assign(swing_k=100)]),
            {},
            "no bound",
        ),
        (one_stress([1e5, 1e5], False), {}, "No device has failed"),
        (one_stress([50e3] * 4, cycles_low=40e3), {}, "scatter cannot be estimated"),
        (one_stress([50e3, 50e3, 60e3, 60e3], cycles_low=[40e3, 40e3, 50e3, 50e3]), {}, "scatter cannot be estimated"),
        (simulate(), {"fixed": {"alfa": -5}}, "Did you mean 'alpha'"),
        (simulate(), {"fixed": {"alpha": "steep"}}, "finite number"),
        (simulate(), {"fixed": {"sigma": 0}}, "above 0"),
        (simulate(), {"model": "cips08", "fixed": {"beta3": -0.5}}, "no column t_on_s"),
        (simulate(), {"model": "lesitt"}, "Did you mean 'lesit'"),
        (simulate(), {"distribution": "normal"}, "distribution"),
        (simulate(), {"model": lambda swing, a=1.0: a}, "Did you mean 'swing_k'"),
        (simulate().assign(t_on_s=[None] + [2.0] * 35), {"model": "cips08"}, "needs t_on_s"),
    ],
)
def test_what_cannot_be_fitted_is_refused(tests, options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.fit_lifetime(tests, **{"model": "coffin_manson"} | options)


def test_failures_on_the_law_itself_give_no_error_bars():
    fit = ph.fit_lifetime(
        pd.DataFrame({"swing_k": [50, 80, 100], "cycles": 1e15 / np.array([50, 80, 100.0]) ** 5}), "coffin_manson"
    )
    assert fit.life({"swing_k": 10}) == pytest.approx(1e10)
    assert fit.coefficients["stderr"].isna().all()
    with pytest.raises(ph.InputError, match="no scatter"):
        fit.life({"swing_k": 10}, 0.1)


@pytest.mark.parametrize("low", [None, 40e3])
def test_a_group_without_scatter_does_not_stop_the_others(low):
    tests = ph.read_tests(
        pd.concat([one_stress([50e3] * 4, group="a", cycles_low=low), one_stress([1e4, 2e4, 4e4], group="b")])
    )
    groups = fit_groups(tests)
    assert "scatter cannot be estimated" in groups.loc["a", "note"]
    assert groups.loc["b", ["b50", "sigma"]].tolist() == pytest.approx([2e4, np.log(2)])


def test_a_known_shape_gives_the_weibayes_scale():
    tests = one_stress([41e3, 65e3, 65e3], [True, False, False])
    fit = ph.fit_lifetime(tests, "coffin_manson", "weibull", {"shape": 3})
    assert np.exp(fit.values["ln_a"]) == pytest.approx((tests["cycles"] ** 3).sum() ** (1 / 3))


def test_a_law_of_ones_own_is_one_function():
    def mine(swing_k, temp_max_c, scale=1e9, alpha=-3.0, theta=50.0):
        return scale * swing_k**alpha * np.exp(-temp_max_c / theta)

    tests = ph.read_tests(simulate())
    design = sm.add_constant(np.c_[np.log(tests["swing_k"]), tests["temp_max_c"]])
    level, alpha, rate = sm.OLS(np.log(tests["cycles"]), design).fit().params
    assert list(ph.fit_lifetime(tests, mine).values.values()) == pytest.approx([level, alpha, -1 / rate], rel=1e-5)


def test_survivors_stay_when_another_term_stands_in_for_the_open_one():
    """At one maximum temperature, failures at two swings cannot tell the swing from the minimum temperature."""
    lives = [3e4, 3.5e4, 4.1e4, 9e4, 1.1e5, 1.2e5, 9e5, 9e5]
    tests = pd.DataFrame({"swing_k": [100] * 3 + [80] * 3 + [60] * 2, "temp_max_c": 150, "cycles": lives})
    fits = [ph.fit_lifetime(tests.assign(failed=tests["cycles"] < 9e5), law) for law in ("cips08", "coffin_manson")]
    assert fits[0].life(tests) == pytest.approx(fits[1].life(tests), rel=1e-5)


def test_a_law_that_is_flat_in_places_keeps_its_stress(hernes):
    def capped(swing_k, t_on_s, a=1e12, alpha=-4.0, gamma=-0.3):
        return a * swing_k**alpha * np.minimum(t_on_s, 2) ** gamma

    fit = ph.fit_lifetime(hernes, capped)
    short, long, longer = fit.life({"swing_k": 50, "t_on_s": [0.2, 2, 20]})
    assert (long / short, longer) == (pytest.approx(10 ** fit.values["gamma"]), long)


def test_how_a_law_is_written_does_not_change_its_fit():
    def in_joules(swing_k, temp_mean_c, c=1e-3, n=4.0, ea=4e-20):
        return np.exp(ea / 1.380649e-23 / (temp_mean_c + 273.15)) / (c * swing_k**n)

    tests, at = censor(simulate()), {"swing_k": 30, "temp_mean_c": 60}
    pd.testing.assert_frame_equal(
        ph.fit_lifetime(tests, in_joules).lives(at), ph.fit_lifetime(tests, "lesit").lives(at), rtol=1e-5
    )


def test_one_aspect_ratio_determines_none_of_its_terms(hernes):
    fit = ph.fit_lifetime(hernes.assign(bond_aspect_ratio=0.3), "scheuermann")
    assert {"beta0", "beta1"} <= set(fit.held)


def test_a_fixed_coefficient_of_the_wrong_sign_is_named(hernes):
    assert "beta1" in ph.fit_lifetime(hernes, fixed={"beta1": 4.416}).wrong_signs


def test_two_levels_cannot_predict_each_other():
    ranking = ph.rank_laws(
        simulate().query("swing_k != 80").assign(group=lambda rows: rows["swing_k"]), ["coffin_manson"]
    )
    assert np.isnan(ranking["held_out_rms_pct"].item())


def test_norris_landzberg_recovers_its_frequency_exponent():
    tests = simulate(size=72).assign(t_on_s=np.resize([1, 1, 1, 1, 30, 30, 30, 30], 72))
    tests = tests.assign(t_off_s=tests["t_on_s"], cycles=tests["cycles"] * (2 * tests["t_on_s"]) ** -0.33)
    row = ph.fit_lifetime(tests, "norris_landzberg").coefficients.loc["m"]
    assert row["low"] < 0.33 < row["high"] < 0.4


def test_scheuermanns_nonlinear_terms_equal_scipys_least_squares():
    rng = np.random.default_rng(3)
    swing, temp, t_on = rng.uniform(50, 110, 80), rng.uniform(50, 120, 80), np.exp(rng.uniform(-2.6, 4, 80))

    def log_life(_, level, alpha, ea, gamma, c):
        return level + alpha * np.log(swing) + ea / K / (temp + 273.15) + np.log((c + t_on**gamma) / (c + 1))

    cycles = np.exp(log_life(None, 30, -4.9, 0.07, -0.9, 2.5) + rng.normal(0, 0.05, 80))
    expected, covariance = optimize.curve_fit(log_life, None, np.log(cycles), [30, -4.9, 0.07, -0.9, 2.5])
    tests = pd.DataFrame({"swing_k": swing, "temp_mean_c": temp, "t_on_s": t_on, "cycles": cycles})
    ours = ph.fit_lifetime(tests, "scheuermann").coefficients.loc[["ln_a", "alpha", "ea_ev", "gamma", "c"]]
    assert ours["value"].tolist() == pytest.approx(expected, rel=1e-4)
    assert ours["stderr"].tolist() == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.03)


def test_the_ranking_finds_the_true_law_and_outlives_a_broken_one():
    def broken(swing_k, a=1.0):
        raise RuntimeError("no")

    ranking = ph.rank_laws(censor(simulate()), ["coffin_manson", broken, "lesit"])
    assert ranking.index.tolist() == ["lesit", "coffin_manson", "broken"]
    assert ranking["held_out_rank"].tolist()[:2] == [1, 2]
    assert "no" in ranking.loc["broken", "note"]
    fit = ph.fit_lifetime(censor(simulate()), "lesit")
    assert ranking.loc["lesit", "aicc"] == pytest.approx(8 - 2 * fit.statistics["log_likelihood"] + 2 * 4 * 5 / 31)


def test_plotting_positions_follow_kaplan_meier():
    tests = ph.read_tests(one_stress([10, 20, 30, 40, 50], [True, False, True, True, False]))
    failed = stats.ecdf(stats.CensoredData([10, 30, 40], right=[20, 50])).cdf.evaluate
    expected = [(failed(n) + failed(n - 1)) / 2 for n in (10, 30, 40)]
    assert plotting_positions(Lives.of(tests))[1] == pytest.approx(expected)


@pytest.mark.parametrize("group", [None, [1, 1, 1, 2, 2, 2], "all", list("abcdef"), list("ababab")])
def test_two_conditions_carry_two_coefficients(group):
    six = pd.read_csv(CASES / "six_devices.csv")
    fit = ph.fit_lifetime(six if group is None else six.assign(group=group))
    slope, level = np.polyfit(np.log(six["swing_k"]), np.log(six["cycles"]), 1)
    assert {name: fit.values[name] for name in fit.free} == pytest.approx({"ln_k": level, "beta1": slope})
    assert 1e6 < fit.life({"swing_k": 40, "temp_min_c": 50, "t_on_s": 2, "current_a": 200}, 0.1)[0] < 1e7
    assert is_weak(fit)


@pytest.mark.parametrize("runs", ["1", "2", "12", "23", "14", "35"])
def test_measured_swings_in_a_real_run_are_one_condition(hernes, runs):
    tests = hernes[hernes["group"].isin(list(runs))].drop(columns="group")
    assert len(ph.fit_lifetime(tests).free) == len(runs)


def test_swings_that_differ_by_chance_do_not_take_the_effect_of_the_heating_time(hernes):
    six = hernes[hernes["device"].isin(["1-1", "1-2", "1-5", "4-1", "4-2", "4-7"])]  # means of 66.9 and 71.1 K
    assert ph.fit_lifetime(six).free == ("ln_k", "beta3")


def test_two_lots_at_the_same_two_conditions_add_no_coefficient():
    six = pd.read_csv(CASES / "six_devices.csv")
    other = six.assign(swing_k=six["swing_k"][[1, 1, 2, 5, 4, 3]].to_numpy() + 0.4, temp_min_c=six["temp_min_c"] - 0.7)
    assert ph.fit_lifetime(pd.concat([six, other]).assign(group=np.repeat(list("abcd"), 3))).free == ("ln_k", "beta1")


@pytest.mark.parametrize("seed", range(5))
def test_a_third_condition_in_line_with_the_others_does_not_let_the_scatter_in(seed):
    rng = np.random.default_rng(seed)
    swing, noise = np.repeat([70.0, 85, 100], 4), rng.normal(0, 1.5, (2, 3, 4))
    noise = (noise - noise.mean(axis=2, keepdims=True)).reshape(2, 12)  # the conditions' means stay in line
    measured = {"swing_k": swing + noise[0], "temp_min_c": 150 - swing + noise[1]}
    tests = pd.DataFrame(measured).assign(cycles=truth(swing, 100, rng.normal(size=12)))
    assert ph.fit_lifetime(tests).free == ("ln_k", "beta1")


def test_a_set_point_that_the_conditions_barely_separate_is_fitted_with_a_caution(hernes):
    fit = ph.fit_lifetime(hernes[hernes["group"] != "5"])
    assert "beta4" in fit.free
    assert any("barely tell beta4" in text for text in fit.cautions)


@pytest.mark.parametrize(
    ("swings", "group"),
    [
        (np.repeat([70.0, 75, 80], 3), None),
        (np.linspace(60, 100, 30), None),
        ([69.5, 70, 70.6, 79.4, 80, 80.3], None),
        ([68.5, 70, 71.5, 74, 75, 76.5], list("aaabbb")),
    ],
)
def test_close_settings_and_even_steps_are_still_conditions(swings, group):
    tests = pd.DataFrame({"swing_k": swings, "cycles": truth(np.array(swings), 90, np.sin(np.arange(len(swings))))})
    fit = ph.fit_lifetime(tests if group is None else tests.assign(group=group), "coffin_manson")
    assert fit.values["alpha"] == pytest.approx(np.polyfit(np.log(swings), np.log(tests["cycles"]), 1)[0])
    assert not is_weak(fit)


@pytest.mark.parametrize("prior", [False, True])
def test_the_cautions_of_the_table_travel_into_the_fit(hernes, prior):
    tests = hernes.copy()
    tests.attrs["cautions"] = ["A status was guessed."]
    assert "A status was guessed." in ph.fit_lifetime(tests, prior=prior).cautions


def test_cautions_say_how_far_they_could_move_a_life(hernes_fit):
    collinear = next(text for text in hernes_fit.cautions if "nearly collinear" in text)
    low, high = hernes_fit.coefficients.loc["beta3", ["low", "high"]]
    assert size_of(collinear) == pytest.approx((4.5 / 0.15) ** ((high - low) / 2), rel=0.03)
    assert size_of(ph.fit_lifetime(one_stress([1e5, 2e5, 3e5]), "coffin_manson").cautions[0]) == np.inf


@pytest.mark.parametrize(("swing_spread", "temp_spread_k"), [(0.22, 2), (0.06, 14), (0.2, 12)])
def test_two_conditions_on_a_loose_bench_carry_two_coefficients(swing_spread, temp_spread_k):
    even = np.linspace(-0.5, 0.5, 6)
    swing = np.outer([97, 70], 1 + swing_spread * even).ravel()
    temperature = np.add.outer([50, 80], temp_spread_k * even[[2, 5, 0, 3, 1, 4]]).ravel()
    cycles = 2e5 * (swing / 97) ** -4 * np.exp(0.5 * np.tile(even[[4, 0, 3, 1, 5, 2]], 2))
    tests = pd.DataFrame({"swing_k": swing, "temp_min_c": temperature, "cycles": cycles})
    status = ph.fit_lifetime(tests.assign(current_a=np.repeat([410, 330], 6))).coefficients["status"]
    assert list(status.index[status == "fitted"]) == ["ln_k", "beta1", "sigma"]


def test_close_settings_with_one_device_each_are_still_conditions():
    swing, temperature = np.repeat([100.0, 70.0], 4), np.tile([40.0, 45, 50, 55], 2) + np.repeat([0, 20], 4)
    cycles = 1e12 * swing**-4 * np.exp(1285 / (temperature + 273) + 0.01 * np.array([1, -1, -1, 1] * 2))
    fit = ph.fit_lifetime(pd.DataFrame({"swing_k": swing, "temp_min_c": temperature, "cycles": cycles}))
    assert fit.coefficients.at["beta2", "value"] == pytest.approx(1285, rel=0.05)


def test_the_advice_for_a_missing_stress_works():
    table = pd.DataFrame({"swing_k": 80, "X7": [1, 1, 4, 4], "cycles": [2e5, 2.4e5, 1e5, 1.3e5]})
    with pytest.raises(ph.InputError, match=r'columns=\{"t_on_s": \.\.\.\}.*read_tests'):
        ph.fit_lifetime(table, fixed={"beta3": -0.5})
    fit = ph.fit_lifetime(ph.read_tests(table, columns={"t_on_s": "X7"}), fixed={"beta3": -0.5})
    assert "t_on_s" in fit.needs


def test_ageing_logs_without_a_swing_are_told_what_to_add():
    cycles = np.arange(0, 60001, 5000)
    logs = pd.DataFrame({"Cycle": cycles})
    for device, life in enumerate([42000, 47000, 53000, 90000], 1):
        logs[f"Vce DUT{device} [V]"] = 1.8 * (1 + 0.05 * (cycles / life) ** 3)
    with pytest.raises(ph.InputError, match="Add that column"):
        ph.fit_lifetime(ph.end_of_life(logs))
    assert 42000 < ph.fit_lifetime(ph.end_of_life(logs.assign(swing_k=80))).life({"swing_k": 80})[0] < 60000


def test_tables_of_lives_and_of_laws_pass_on_the_readers_cautions():
    tests = ph.read_tests(ph.shipped("hernes2021_modules.csv"))
    tests.attrs["cautions"] = ["A doubt."]
    assert "A doubt." in ph.fit_lifetime(tests).lives(tests.head(1)).attrs["cautions"]
    assert "A doubt." in ph.rank_laws(tests, ["coffin_manson"]).attrs["cautions"]


@pytest.mark.parametrize("devices", [8, 12])
def test_devices_that_each_have_their_own_condition_give_least_squares(devices):
    rng = np.random.default_rng(3)
    for _ in range(15):
        swing, temperature = rng.uniform(40, 110, devices), rng.uniform(30, 90, devices)
        design = np.c_[np.ones(devices), np.log(swing), 1 / (temperature + 273)]
        log_life = design @ [25, -4, 1500] + 0.15 * rng.normal(size=devices)
        fit = ph.fit_lifetime(pd.DataFrame({"swing_k": swing, "temp_min_c": temperature, "cycles": np.exp(log_life)}))
        fitted = fit.coefficients["value"][["ln_k", "beta1", "beta2"]]
        assert fitted.to_numpy() == pytest.approx(np.linalg.lstsq(design, log_life)[0], rel=1e-4)
