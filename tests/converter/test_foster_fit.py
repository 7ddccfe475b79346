from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pelife_helpers as ph

CASES = Path(__file__).parent / "cases"
R, TAU, TIME = np.array([0.01, 0.03, 0.06]), np.array([2e-3, 0.04, 0.9]), np.geomspace(1e-4, 30, 300)
ZTH = -np.expm1(-TIME[:, None] / TAU) @ R


@pytest.mark.parametrize(
    ("column", "values", "options"),
    [
        ("zth_k_per_w", ZTH, {}),
        ("temp_c", 25 + 200 * ZTH, {"power_w": 200}),
        ("temp_c", 25 + 200 * (R.sum() - ZTH), {"power_w": 200}),
        ("sense_v", 0.6 - 0.002 * 200 * (R.sum() - ZTH), {"power_w": 200, "volts_per_k": -0.002}),
    ],
)
def test_a_known_network_is_recovered(column, values, options):
    noise = np.random.default_rng(0).normal(0, 1e-3 * np.ptp(values), len(TIME))
    fit = ph.fit_foster(pd.DataFrame({"time_s": TIME, column: values + noise}), **options)
    assert fit.network.r_k_per_w == pytest.approx(R, rel=0.03)
    assert fit.network.tau_s == pytest.approx(TAU, rel=0.05)
    assert (abs(fit.stages["tau_s"] - TAU) < 4 * fit.stages["tau_stderr"]).all()


def test_a_curve_that_has_not_settled_says_so():
    assert (
        "not settled"
        in ph.fit_foster(pd.DataFrame({"time_s": TIME, "zth_k_per_w": ZTH}).query("time_s < 1"), 3).cautions[0]
    )


def test_a_falling_impedance_is_refused():
    with pytest.raises(ph.InputError, match="must rise"):
        ph.fit_foster(pd.DataFrame({"time_s": TIME, "zth_k_per_w": R.sum() - ZTH}))


def test_a_temperature_needs_its_power():
    with pytest.raises(ph.InputError, match="needs power_w"):
        ph.fit_foster(pd.DataFrame({"time_s": TIME, "temp_c": 25 + ZTH}))


@pytest.mark.parametrize("options", [{}, {"start_s": 10}, {"switched_s": 10}, {"start_s": 10.05}])
def test_a_lead_in_moves_time_zero(options):
    fit = ph.fit_foster(CASES / "cooling_with_pretrigger.csv", power_w=10, **options)
    assert [*fit.network.r_k_per_w, *fit.network.tau_s] == pytest.approx([1, 3, 5, 40], rel=0.01)
    assert ("level until" in " ".join(fit.cautions)) == (10 not in options.values())


@pytest.mark.parametrize("noise_k", [0, 0.02])
@pytest.mark.parametrize("lead_s", [0, 0.05, 3])
def test_a_lead_in_is_found_in_evenly_spaced_rows_and_none_is_invented(lead_s, noise_k):
    time = np.arange(30_000) / 2000
    temp = 25 + 200 * ph.FosterNetwork(R, TAU).impedance(time - lead_s)
    temp += np.random.default_rng(0).normal(0, noise_k, len(time))
    fit = ph.fit_foster(pd.DataFrame({"time_s": time, "temp_c": temp}), 3, power_w=200)
    assert fit.network.r_k_per_w == pytest.approx(R, rel=0.1)
    assert ("level until" in " ".join(fit.cautions)) == bool(lead_s)


def test_a_clock_that_starts_late_is_pointed_out():
    curve = ph.read_curve(CASES / "cooling_with_pretrigger.csv").query("time_s > 10")
    assert "give switched_s" in " ".join(ph.fit_foster(curve, power_w=10).cautions)
    assert ph.fit_foster(curve, power_w=10, switched_s=10).network.r_k_per_w == pytest.approx([1, 3], rel=0.01)


def test_a_t3ster_transient():
    fit = ph.fit_foster(CASES / "transient.raw", power_w=2)
    assert [*fit.network.r_k_per_w, *fit.network.tau_s] == pytest.approx([2, 3, 0.01, 1], rel=0.01)


def test_a_fit_shows_itself_and_its_cautions_go_with_the_device():
    curve = ph.mark_simulated(pd.DataFrame({"time_s": TIME, "zth_k_per_w": ZTH}).query("time_s < 1"), "curve")
    fit = ph.fit_foster(curve, 3)
    assert "not settled" in fit._repr_html_() and ph.read_device().with_network(fit).cautions == fit.cautions
    figure, ax = pyplot.subplots()
    assert fit.plot(ax) is ax and figure.get_suptitle() == "Simulated data"
    pyplot.close(figure)


@pytest.mark.field
@pytest.mark.parametrize("options", [{}, {"start_s": 11.05}])
def test_a_measured_curve_with_a_lead_in(field, options):
    fit = ph.fit_foster(field / "exports" / "temp_transient.asc", power_w=1, columns={"temp_c": "R2"}, **options)
    assert fit.network.r_k_per_w.sum() == pytest.approx(72.4, rel=0.01)


@pytest.mark.field
def test_a_measured_t3ster_transient_with_its_power_file(field):
    fit = ph.fit_foster(field / "exports" / "t3ster.raw", start_s=1e-4)
    assert 11.7 <= round(fit.network.r_k_per_w.sum(), 1) <= 11.9


@pytest.mark.field
def test_a_measured_cooling_curve(field):
    path = field / "mosfet_cooling_curve.txt"
    fit = ph.fit_foster(path, power_w=1, volts_per_k=-2.32e-3, start_s=5e-4)
    time, volts = np.loadtxt(path, skiprows=2).T
    temp = volts[time >= 5e-4] / -2.32e-3
    miss = temp + fit.network.impedance(time[time >= 5e-4])
    assert np.std(miss) < 0.005 * np.ptp(temp)
