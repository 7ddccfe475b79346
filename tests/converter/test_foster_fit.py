import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph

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


@pytest.mark.field
def test_a_measured_cooling_curve(field):
    path = field / "mosfet_cooling_curve.txt"
    fit = ph.fit_foster(path, power_w=1, volts_per_k=-2.32e-3, start_s=5e-4)
    time, volts = np.loadtxt(path, skiprows=2).T
    temp = volts[time >= 5e-4] / -2.32e-3
    miss = temp + fit.network.impedance(time[time >= 5e-4])
    assert np.std(miss) < 0.005 * np.ptp(temp)
