"""Expected values: Eng et al.'s printed coefficients and lives, closed forms, quadrature, and eq. 6 stepped through."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from pelife_helpers.ageing import curves
from pelife_helpers.errors import InputError
from pelife_helpers.papers import eng
from pelife_helpers.papers.eng import ENG_LAW as LAW

PRINTED_LIVES = [185_294, 29_255, 6_614]


def test_geometry_factor_has_the_limits_of_a_double_edge_notch():
    assert eng.geometry_factor(0) == 1.122
    assert eng.geometry_factor(0.5) == pytest.approx((1.122 - 0.28 - 0.05125 + 0.058875 - 0.011875) / 0.5**0.5)
    assert eng.geometry_factor(1 - 1e-8) * 1e-4 == pytest.approx(2 / np.pi, rel=0.003)


def test_integral_and_the_swings_that_the_printed_lives_imply():
    assert LAW.integral(0.02) == pytest.approx(9.4992, abs=5e-5)
    assert LAW.swing_for(PRINTED_LIVES, 0.02) == pytest.approx([50.06, 65.33, 80.96], abs=0.005)


def test_recursion_gives_the_first_printed_life():
    assert LAW.life_by_recursion(float(LAW.swing_for(185_294, 0.02)), 0.02) == pytest.approx(185_300, abs=1)


def test_half_width_matters_little_and_the_initial_crack_much():
    swings_k = [replace(LAW, half_width_mm=b).swing_for(185_294, 0.02) for b in (0.15, 1.0)]
    assert swings_k == pytest.approx([49.0, 51.5], abs=0.05)
    assert LAW.life(60, [0.01, 0.03]) / LAW.life(60, 0.02) == pytest.approx([1.754, 0.690], abs=5e-4)


@pytest.mark.parametrize("life", PRINTED_LIVES)
def test_closed_form_agrees_with_the_recursion(life):
    swing_k = float(LAW.swing_for(life, 0.02))
    assert LAW.life(swing_k, 0.02) == pytest.approx(LAW.life_by_recursion(swing_k, 0.02), rel=1e-3)


@given(st.floats(1, 8), st.floats(0.001, 0.9), st.floats(0.05, 5))
def test_integral_agrees_with_quadrature_and_inverts(m, share, b):
    law = replace(LAW, m=m, half_width_mm=b)
    expected = quad(lambda a: (a**0.5 * eng.geometry_factor(a / b)) ** -m, share * b, b, epsabs=0, limit=200)[0]
    assert law.integral(share * b) == pytest.approx(expected, rel=5e-4)
    assert law.crack_with(law.integral(share * b)) == pytest.approx(share * b)


def test_crack_under_a_varying_swing_agrees_with_stepping():
    cycles = np.arange(0, 6001, 90.0)
    swings_k = 70 + 10 * np.sin(cycles / 1000)
    a = 0.02
    for swing_k in np.interp(np.arange(cycles[-1]) + 0.5, cycles, swings_k):
        a += 8.48e-17 * (swing_k**2.12 * a**0.5 * eng.geometry_factor(a / 0.25)) ** 3.27
    assert a > 0.03
    assert LAW.crack(curves.damage_clock(cycles, LAW.rate(swings_k))[-1], 0.02) == pytest.approx(a, rel=1e-3)


def test_crack_stops_at_the_half_width():
    assert LAW.crack(100.0, 0.02) == pytest.approx(0.25)
    assert LAW.life(60, 0.3) == 0


def test_clock_counts_the_cycles_before_the_first_reading():
    assert curves.damage_clock([10, 20, 20, 30], [1, 3, 5, 5]).tolist() == [10, 30, 30, 80]
    assert curves.damage_clock([], []).size == 0


def test_resistance_shows_only_the_product_of_its_two_parameters():
    assert pytest.approx(0.006, abs=3e-4) == 0.025 * LAW.half_width_mm  # the largest r_a x a
    cracks = np.linspace(0.02, 0.25)
    rise = eng.resistance_rise(cracks, 0.025, 1.2)
    assert rise == pytest.approx(eng.resistance_rise(cracks, 0.015, 2.0), rel=0.003)
    assert rise == pytest.approx(0.03 * cracks, rel=0.0063)
    assert eng.crack_from_rise(rise, 0.025, 1.2) == pytest.approx(cracks)


def test_crack_progress_solves_paris_law():
    growth = solve_ivp(lambda _, a: a ** (3.27 / 2), (0, 1.3), [1.0], t_eval=np.linspace(0, 1.3, 9), rtol=1e-10).y[0]
    expected = (growth - 1) / (growth[-1] - 1)
    assert curves.crack_progress(np.linspace(0, 1, 9), growth[-1]) == pytest.approx(expected, abs=1e-5)


@given(st.floats(0, 0.5), st.floats(0.01, 1), st.floats(0, 0.5), st.floats(1.01, 500))
def test_wear_curve_rises_from_0_to_1(run_in, share, steady, growth):
    curve = curves.wear_curve(np.linspace(0, 1), run_in, share, steady, growth)
    assert curve[[0, -1]] == pytest.approx([0, 1], abs=1e-9)
    assert np.all(np.diff(curve) > 0)


def test_impossible_values_are_refused():
    with pytest.raises(InputError, match="half_width_mm"):
        replace(LAW, half_width_mm=0)
    with pytest.raises(InputError, match="at least"):
        LAW.life(60, 0.0)
    with pytest.raises(InputError, match="too long"):
        LAW.life_by_recursion(5, 0.02)
