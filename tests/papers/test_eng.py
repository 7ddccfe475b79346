"""Eng's method recovers what it is given. Simulated data shows that, and says nothing about the paper."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

import pelife_helpers as ph
from pelife_helpers.ageing.histories import Criterion, History, modules_of, read_devices, read_history, replay
from pelife_helpers.ageing.scores import SCORED, held_out, scores
from pelife_helpers.papers import eng
from pelife_helpers.papers.eng import ENG_LAW as LAW
from pelife_helpers.papers.eng import simulated_logs

CRITERION = Criterion("r_on_ohm", 5)


def exact(swing_k, initial_mm=0.02, r_1=1.6, until=1.0):
    cycles = np.linspace(0, until * LAW.life(swing_k, initial_mm), 200)
    cracks = LAW.crack(cycles * LAW.rate(swing_k), initial_mm)
    return History(cycles, r_1 / (1 - 0.02 * cracks) - r_1, np.full(200, float(swing_k)))


@pytest.fixture(scope="module")
def ageing():
    return ph.read_ageing(simulated_logs())


def test_population_fit_recovers_the_printed_coefficients():
    law, _ = eng.fit_lives([exact(k) for k in (50, 60, 80)])
    assert (law.c / 8.48e-17, law.d) == pytest.approx((1, 2.12), rel=1e-5)


def test_lives_give_only_the_product_and_shapes_give_m():
    devices = [exact(k) for k in (50, 60, 80)]
    fits = {m: eng.fit_lives(devices, m) for m in (2.0, 3.0, 3.27, 3.5, 5.0)}
    for law, result in fits.values():
        assert law.d * law.m == pytest.approx(2.12 * 3.27)
        assert result.chisqr < 1e-12
        assert eng.with_m(law, 4).life(70, 0.02) == pytest.approx(LAW.life(70, 0.02))
    misfit = {m: np.linalg.norm(eng.shape_residuals(law, devices, False)) for m, (law, _) in fits.items()}
    assert misfit.pop(3.27) < 0.01 * min(misfit.values())


def test_one_swing_holds_the_exponent_and_one_device_is_refused():
    law, result = eng.fit_lives([exact(60, 0.015), exact(60, 0.025)])
    assert not result.params["dm"].vary
    assert law.life(60, 0.02) == pytest.approx(np.sqrt(LAW.life(60, 0.015) * LAW.life(60, 0.025)))
    with pytest.raises(ph.InputError, match="at least 2"):
        eng.fit_lives([exact(60)])


@pytest.mark.parametrize("r_a", [0.015, 0.02, 0.025])
def test_device_fit_recovers_the_crack_and_the_product(r_a):
    fit = eng.fit_device(LAW, exact(60, 0.027, 1.5), r_a=r_a)
    assert fit.initial_mm == pytest.approx(0.027)
    assert fit.r_1 * r_a == pytest.approx(1.5 * 0.02, rel=1e-3)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_online_estimate_is_exact_when_the_gain_is_known(share):
    bounds = eng.Bounds((0.01, 0.02, 0.03), (1.6, 1.6, 1.6))
    left = eng.online_estimate(LAW, bounds, exact(60, 0.026, until=share))
    assert left == pytest.approx((1 - share) * LAW.life(60, 0.026), rel=1e-3)


def test_online_estimate_stays_within_the_bounds():
    young = exact(60, until=0.1)
    for factor, initial_mm in ((0.0, 0.01), (-1.0, 0.01), (50.0, 0.03)):
        left = eng.online_estimate(
            LAW, eng.Bounds.printed(1), History(young.cycles, factor * young.values, young.swing_k)
        )
        assert young.age + left == pytest.approx(LAW.life(60, initial_mm))


def test_simulated_runs_follow_table_1_and_are_labelled(ageing):
    assert ageing.groupby("current_a")["device"].nunique().to_dict() == {22.9: 10, 23.7: 10, 25.7: 5}
    assert ageing.attrs["source"]["kind"] == "simulated"
    assert (ageing.dropna(subset="swing_k")["cycles"] % 90 == 0).all()


def test_whole_chain_from_raw_resistance_recovers_the_law(ageing):
    histories, lives = read_devices(ageing, CRITERION, [], 200)
    law, result = eng.fit_lives(list(histories.values()))
    assert len(lives) == 25
    assert law.d * law.m == pytest.approx(2.12 * 3.27, abs=3 * result.params["dm"].stderr)
    for history in histories.values():  # the block alone moves the raw reading by 1 %, and the noise is 0.02 %
        assert np.std(eng.fit_device(LAW, history, from_new=True).residuals) < 0.05


def test_estimate_sees_nothing_after_its_cycle(ageing):
    rows = ageing[ageing["device"] == "13"]
    spoilt = rows.copy()
    spoilt.loc[spoilt["cycles"] > 15_000, ["r_on_ohm", "swing_k", "temp_sense_c"]] *= 1.3

    def estimates(table):
        histories = [read_history(part, CRITERION, [], 200) for part in replay(table, np.array([15_000, 16_000]))]
        return [eng.online_estimate(LAW, eng.Bounds.printed(100 / 0.14), one, True) for one in histories]

    clean, changed = estimates(rows), estimates(spoilt)
    assert clean[0] == changed[0]
    assert clean[1] != changed[1]


def test_a_readers_own_functions_reach_the_fits():
    """With f = 1 and m = 4, G = 1 / a0 - 1 / b. With a drift of r_1 a², r_1 is the drift at failure over b²."""
    law = eng.ParisLaw(1e-16, 4, 2, 0.25, geometry=np.ones_like, resistance=lambda a, r_a, r_1: r_1 * a**2)
    assert law.integral(0.02) == pytest.approx(1 / 0.02 - 1 / 0.25, rel=1e-3)
    cycles = np.linspace(0, 46 / (1e-16 * 60**8), 50)
    history = History(cycles, 3 / (50 - cycles * 1e-16 * 60**8) ** 2, np.full(50, 60.0))
    assert eng.fit_device(law, history).r_1 == pytest.approx(3, rel=0.01)


@pytest.mark.field
def test_on_real_igbts_the_printed_form_is_the_better(field):
    """Worked out separately: 14.2 and 20.9 % at half life."""
    logs = ph.read_ageing(field / "igbt_vce_ageing.csv")
    forms = {form: partial(eng.held_out_method, from_new=zero) for form, zero in eng.FORMS.items()}
    table = scores(held_out(logs, Criterion("drift_pct", 4), modules_of(logs["device"].unique()), SCORED, forms))
    errors = table.filter(like="error").round(1)
    assert errors["error_at_50_pct"][list(forms)].to_dict() == eng.REAL_ERRORS_PCT
    page = (Path(__file__).parents[2] / "docs" / "remaining-life.md").read_text(encoding="utf-8")
    print(errors)
    assert f"Eng, from zero | 8 | {' | '.join(map(str, errors.loc[eng.FROM_ZERO]))} |" in page


@pytest.mark.field
def test_real_logs_get_a_verdict_on_the_conclusion(notebook, field):
    (claim,) = notebook("05", ageing_file=field / "igbt_vce_ageing.csv", threshold_pct=4.0)["claims"]
    assert (claim["id"], claim["verdict"]) == ("eng.conclusion", "reproduced")
