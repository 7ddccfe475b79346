"""The papers' equations at their printed coefficients. Expected values are worked out from the printed numbers."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pelife_helpers as ph
from pelife_helpers.papers import ciappa_methods, guo
from pelife_helpers.papers import musallam as creep

SWING, HOTTEST = np.array([76.4, 73.0, 135.0, 106.0]), np.array([176.7, 136.3, 170.0, 112.8])  # groups 1, 2, 5 and 11
DAMAGE = guo.cycle_damage(SWING, HOTTEST)
SURFACE = dict(c0=-19.2936, c1=0.457533, c2=0.0928546, c3=-0.00416228, c4=-0.00110977, c5=-0.000293313)  # noqa: C408


def test_guos_printed_coefficients():
    lesit = guo.lesit_life(SWING, HOTTEST, **guo.LESIT)
    assert lesit == pytest.approx([20571, 42090, 5043, 23644], abs=0.6)
    assert guo.average_life(DAMAGE, **guo.AVERAGE) == pytest.approx([19517, 30436, 4486, 23665], abs=0.6)
    assert guo.cumulative_life_as_printed(DAMAGE * lesit, **guo.CUMULATIVE) == pytest.approx(-4850)
    assert guo.cumulative_life(DAMAGE * lesit, **guo.CUMULATIVE) == pytest.approx([20461, 34645, 5308, 20948], abs=0.6)
    assert guo.predicted_life(DAMAGE, **guo.CUMULATIVE) == pytest.approx([20921, 87431, 4794, 36550], abs=0.6)


def test_guos_damage_in_kelvin_gives_negative_lives():
    assert (guo.average_life(guo.cycle_damage(SWING, HOTTEST + 273.15), **guo.AVERAGE) < 0).all()


def test_guos_equation_without_a_positive_root_gives_no_life():
    assert np.isnan(guo.predicted_life(np.array([1e4]), alpha=-1e-9, beta=-5e3, gamma=1e-5)).all()


def test_creep_work_scales_with_swing_and_cycle_time():
    time = np.linspace(0, 10, 101)
    temp = 1 - np.abs(time / 5 - 1)
    work = partial(ciappa_methods.work, ciappa_methods.shear_stress, values={"n": 1 / 0.53})
    assert work(40 * temp, time) == pytest.approx(2 * 40 * (40 / 5) ** 0.53)
    assert work(temp, 10 * time) / work(temp, time) == pytest.approx(0.295, abs=5e-4)


def test_the_work_of_a_power_cycle_through_one_time_constant():
    """Each edge of height h does h^(1 + 1/n) / (τ^(1/n) (1 + 1/n)), when it has time to settle."""
    cycle = ciappa_methods.power_cycle(ph.FosterNetwork(2, 0.1), ph.FosterNetwork(1, 0.2), cycle_s=10)
    work = ciappa_methods.work(
        ciappa_methods.shear_stress, cycle["solder"].to_numpy(), cycle.index.to_numpy(), {"n": 2}
    )
    assert work == pytest.approx(2 * 0.5**1.5 / (0.2**0.5 * 1.5), rel=1e-3)


def test_the_crack_law_on_table_3():
    assert creep.crack_length_mm() == pytest.approx(0.633, abs=5e-4)
    lives = creep.cycles_to_crack([3.47e-4, 4.02e-4, 1.29e-5, 1.06e-5])
    assert lives == pytest.approx([3.911e5, 3.364e5, 1.135e7, 1.387e7], rel=5e-4)


@given(st.floats(0.1, 200), st.floats(-40, 175), st.floats(0.01, 60))
def test_a_harsher_cycle_never_seems_milder(swing, temp, more):
    strain_at = partial(creep.continued, partial(creep.quadratic, **SURFACE))
    strain = strain_at(swing, temp)
    assert strain_at(swing + more, temp) > strain
    assert strain_at(swing, temp + more) > strain
