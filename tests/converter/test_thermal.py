import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import pelife_helpers as ph
from pelife_helpers.converter.thermal import join, low_pass

R, TAU = np.array([0.00151, 0.00484, 0.04282, 0.03573]), np.array([1.19e-5, 0.002364, 0.02601, 0.06499])
IGBT = ph.FosterNetwork(R, TAU)


def zth(time):
    return -np.expm1(-np.maximum(time, 0)[..., None] / TAU) @ R


@given(st.lists(st.tuples(st.floats(1e-6, 1e3), st.floats(0, 500)), min_size=1, max_size=30))
def test_uneven_steps_equal_the_sum_of_step_responses(rows):
    steps, power = np.array(rows).T
    time = np.cumsum(steps)
    expected = zth(time[:, None] - time) @ np.diff(power, prepend=0)
    assert IGBT.response(power, time) == pytest.approx(expected, abs=1e-9)


def test_the_response_equals_lsim():
    time, power = np.arange(3000) * 0.002, np.random.default_rng(0).uniform(0, 400, 3000)
    system = signal.StateSpace(np.diag(-1 / TAU), (R / TAU)[:, None], np.ones((1, 4)), 0)
    assert IGBT.response(power, time) == pytest.approx(signal.lsim(system, power, time, interp=False)[1], abs=1e-9)


def test_rounding_in_a_late_time_column_costs_no_precision():
    time = 3e7 + np.arange(50) * 0.1
    assert IGBT.response(np.full(50, 100), time) == pytest.approx(100 * zth(time - time[0]), abs=1e-12)


def test_no_sample_and_one_sample():
    assert IGBT.response([], []).tolist() == []
    assert IGBT.response([100], [5]).tolist() == [0]


@pytest.mark.parametrize(("r", "tau"), [([1, 2], [1]), ([1], [0]), ([-1], [1]), ([], []), ([np.nan], [1])])
def test_a_bad_network_is_refused(r, tau):
    with pytest.raises(ph.InputError):
        ph.FosterNetwork(r, tau)


def ladder_impedance(r, c, s, below=0):
    for resistance, capacity in zip(r[::-1], c[::-1], strict=True):
        below = 1 / (s * capacity + 1 / (resistance + below))
    return below


def foster_impedance(network, s):
    return (network.r_k_per_w / (1 + s[:, None] * network.tau_s)).sum(axis=1)


S = 1j * np.geomspace(1e-3, 1e6, 40)


@pytest.mark.parametrize("tau", [TAU, [1e-6, 1e-3, 1, 1e3], [0.1, 0.1, 1, 1]])
def test_the_cauer_ladder_has_the_same_impedance(tau):
    network = ph.FosterNetwork(R, tau)
    assert ladder_impedance(*network.cauer(), S) == pytest.approx(foster_impedance(network, S), rel=1e-6)


def test_a_joined_network_is_the_ladders_in_series_and_not_the_sum_of_the_fosters():
    sink = ph.FosterNetwork([0.04, 0.08], [3, 40])
    joined = join([IGBT], [0.031], sink).networks[0][0]
    expected = ladder_impedance(*IGBT.cauer(), S, 0.031 + foster_impedance(sink, S))
    assert foster_impedance(joined, S) == pytest.approx(expected, rel=1e-6)
    assert joined.impedance(1e-3) == pytest.approx(zth(np.array(1e-3)), rel=1e-4)  # no heat is at the case yet


def test_two_chips_share_the_heat_sink():
    sink, diode = ph.FosterNetwork([0.1], [10]), ph.FosterNetwork([0.15], [0.05])
    matrix = join([IGBT, diode], [0.03, 0.05], sink, depth=1.0)
    expected = [[R.sum() + 0.13, 0.1], [0.1, 0.3], [0.13, 0.1], [0.1, 0.15]]
    assert matrix.resistance() == pytest.approx(np.array(expected))
    power, time = np.random.default_rng(0).uniform(0, 100, (2, 21)), np.arange(21.0)
    state = matrix.at_rest()
    first, second = (matrix.response(power[:, part], time[part], state) for part in (slice(11), slice(10, None)))
    assert np.hstack([first, second[:, 1:]]) == pytest.approx(matrix.response(power, time))


@pytest.mark.parametrize("depth", [0.01, 0.7])
def test_the_low_pass_is_the_ratio_of_the_layers_impedance_to_the_junctions(depth):
    sink = ph.FosterNetwork([0.1], [10])
    (junction,), (layer,) = join([IGBT], [0.03], sink, depth).networks
    expected = foster_impedance(layer, S[:25]) / foster_impedance(junction, S[:25])
    assert foster_impedance(low_pass(IGBT, 0.03, sink, depth), S[:25]) == pytest.approx(expected, rel=1e-5)
