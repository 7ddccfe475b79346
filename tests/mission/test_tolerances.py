import copy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import optimize, stats

import pelife_helpers as ph
from pelife_helpers.converter.device import device_from
from pelife_helpers.mission import tolerances

SPREADS = {"thermal_resistance": 0.06, "on_voltage": 0.05, "switching_energy": 0.1, "coolant_k": 4}
LOAD = {"time_s": [0, 4, 6, 9, 900], "current_a": [170, -60, -190, 0, 170]}
LOSS = {"time_s": [0, 1e4, 2e4], "power_w": [200, 0, 200]}  # settles, so its swing is 200 W × 0.2359 K/W
RELEASED = Path(__file__).parents[1] / "converter" / "cases" / "ff300r12ke3_released.yaml"


@pytest.fixture(scope="module")
def law():
    return ph.published_law("held_lesit", scatter=0.3)


def test_the_lives_are_those_of_a_run_for_every_draw(law, monkeypatch):
    """Brute force on the same 128 converters, each typed as a device of its own."""
    nominal, damages, drawn = ph.read_device().figures, [], stats.norm.ppf(stats.qmc.Sobol(4, seed=0).random(128))
    columns = iter(drawn.T)
    monkeypatch.setattr(tolerances, "_normal", lambda *_: next(columns)[:, None])
    for z in drawn:
        resistance, volts, energy = np.exp(z[:3] * [0.06, 0.05, 0.1])
        figures = copy.deepcopy(nominal)
        for chip in (figures["switch"], figures["diode"]):
            chip["foster_r_k_per_w"] = [resistance * r for r in chip["foster_r_k_per_w"]]
            chip["case_to_sink_k_per_w"] *= resistance
            for curve in chip["conduction"]:
                curve["voltage_v"] = [volts * value for value in curve["voltage_v"]]
            for curve in chip.get("turn_on", []) + chip.get("turn_off", []) + chip.get("recovery", []):
                curve["energy_mj"] = [energy * value for value in curve["energy_mj"]]
        settings = {"sink_r_k_per_w": [0.04 * resistance, 0.08 * resistance], "coolant_c": 60 + 4 * z[3]}
        life = ph.mission_life(LOAD, law, device=device_from(figures, {}), **settings)
        damages.append([tally.damage for tally in life.chips.values()])

    def failed(log_missions):
        return 1 - stats.norm.sf((log_missions + np.log(damages)) / 0.3).prod(axis=1).mean()

    expected = [np.exp(optimize.brentq(lambda at, p=p: failed(at) - p, 0, 30)) for p in (0.01, 0.1, 0.5)]
    found = ph.tolerance_lives(ph.mission_life(LOAD, law), **SPREADS, hours_per_year=0.25, draws=128).lives
    assert found["years"].tolist() == pytest.approx(expected, rel=0.02)
    assert found["nominal_years"][0] > 2 * found["years"][0]


@pytest.mark.parametrize("positions", [1, 6])
def test_a_power_law_gives_the_closed_form(hernes, positions):
    """ln N is then normal, with the variances of the scatter and of α ln R added, and positions are independent."""
    fit = ph.fit_lifetime(hernes, "coffin_manson", fixed={"alpha": -5})
    life = ph.mission_life(LOSS, fit)
    found = ph.tolerance_lives(life, thermal_resistance=0.2, coolant_k=5, positions=positions, draws=5000)
    each = 1 - (1 - np.array([0.01, 0.1, 0.5])) ** (1 / positions)
    missions = fit.life({"swing_k": 200 * 0.2359})[0] * np.exp(np.hypot(1, fit.scatter) * stats.norm.ppf(each))
    assert found.lives["years"].tolist() == pytest.approx(missions * 2e4 / 3600 / 8760, rel=0.01)
    assert found.lives["nominal_years"].tolist() == pytest.approx(life.lives(positions=positions)["years"], rel=1e-4)
    shares = found.ranking["variance_share"]
    assert shares[["thermal resistance", "coolant"]].tolist() == pytest.approx([1 / (1 + fit.scatter**2), 0], abs=0.02)
    assert found.ranking.loc["thermal resistance", "life_factor"] == pytest.approx(np.exp(-1))


def test_the_coolant_is_shared_by_a_converter_and_a_law_without_scatter_says_so():
    life = ph.mission_life(LOSS, ph.published_law("held_lesit"))
    found = ph.tolerance_lives(life, coolant_k=5, positions=6)
    mean_k = 273.15 + 60 + 100 * 0.2359 - 5 * stats.norm.ppf([0.01, 0.1, 0.5])
    missions = 640 * (200 * 0.2359) ** -5 * np.exp(78e3 / 8.314 / mean_k)
    assert found.lives["years"].tolist() == pytest.approx(missions * 2e4 / 3600 / 8760, rel=0.02)
    assert "tolerances alone" in found.cautions[-1] and found.lives["nominal_years"].isna().all()


def test_a_year_has_tolerances_and_shows_them():
    law = ph.published_law("semikron_igbt", scatter=0.3)
    year = ph.yearly_life(LOAD, law, climate={5: 365}, coolant_c=65, warm_up_s=1, device=RELEASED)
    found = ph.tolerance_lives(year, coolant_k=3, on_voltage=0.05)
    warmer = ph.yearly_life(LOAD, law, climate={5: 365}, coolant_c=68, warm_up_s=1, device=RELEASED)
    assert found.ranking.loc["coolant", "life_factor"] == pytest.approx(year.damage / warmer.damage, rel=0.01)
    assert set(year.cautions) <= set(found.cautions) and "B1, B10 and B50" in found._repr_html_()
    assert found.results()["tolerance_years_b10"] == found.lives["years"][1]
    figure, axes = pyplot.subplots(1, 2)
    years, failed = found.plot(axes).lines[0].get_data()
    assert np.interp(found.lives["years"][1], years, failed) == pytest.approx(10, rel=0.02)
    pyplot.close(figure)


def test_the_seed_decides_the_draws(law):
    life = ph.mission_life(LOSS, law)
    first, same, other = (ph.tolerance_lives(life, thermal_resistance=0.1, seed=seed).lives for seed in (1, 1, 2))
    assert first.equals(same) and not first.equals(other)


@pytest.mark.parametrize(
    ("profile", "spreads", "message"),
    [
        (LOAD, {}, "at least one"),
        (LOAD, {"on_voltage": 5}, "0.05 for 5 %"),
        (LOSS, {"on_voltage": 0.05}, "leave out on_voltage"),
        (LOSS | {"power_w": [1300, 0, 1300]}, {"thermal_resistance": 0.1}, r"thermal_resistance at \+2 standard"),
        (LOSS | {"power_w": [0, 0, 0]}, {"coolant_k": 1}, "no damage"),
    ],
)
def test_what_cannot_be_drawn_is_refused(law, profile, spreads, message):
    with pytest.raises(ph.InputError, match=message):
        ph.tolerance_lives(ph.mission_life(profile, law), **spreads)
