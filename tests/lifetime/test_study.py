"""Which fit a study quotes, and what a model shows of itself."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx

import pelife_helpers as ph

CASES = Path(__file__).parent / "cases"
SIX = ph.shipped("udds.csv").parent / "templates" / "six_devices.csv"
SERVICE = {"swing_k": 40, "temp_min_c": 50, "t_on_s": 2, "current_a": 200}
ONE_FAILURE = pd.DataFrame({"swing_k": 90, "cycles": [1.2e5, 1.3e5], "failed": [True, False], "count": [1, 5]})


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    ("tests", "options", "quoted"),
    [
        (SIX, {}, "plain"),
        (SIX, {"conditions": SERVICE}, "informed"),
        (SIX, {"conditions": SERVICE, "prior": False}, "plain"),
        (CASES / "two_modes.csv", {}, "modes"),
        (CASES / "two_modes.csv", {"by": ""}, "plain"),
        (CASES / "two_modes.csv", {"by": "", "conditions": {"swing_k": 90, "t_on_s": 20}}, "informed"),
        (ONE_FAILURE, {}, "informed"),
        (pd.DataFrame({"swing_k": 90, "cycles": [1.2e5, 1.5e5]}), {}, "informed"),
        (CASES / "no_failures.csv", {}, "bound"),
    ],
)
def test_the_answer_quotes_the_fit_that_can_carry_it(tests, options, quoted):
    study = ph.LifeStudy(tests, **options)
    lives = study.lives()
    assert lives.results()["quoted"] == quoted and study.quoted is getattr(study, quoted)
    b10 = lives.table.query("failure_probability == 0.1")["cycles"].max()
    assert f" {ph.number(b10)} cycles" in lives.answer()


def test_it_gives_the_numbers_of_the_python_calls():
    results = ph.LifeStudy(SIX, conditions=SERVICE).lives().results()
    for key, prior in (("lives", False), ("informed_lives", True)):
        assert results[key][1]["cycles"] == approx(ph.fit_lifetime(SIX, prior=prior).life(SERVICE, 0.1)[0])


def test_suppliers_that_differ_are_compared_unasked():
    assert "B lasts 1.66 times as long as A" in ph.LifeStudy(CASES / "two_suppliers.csv").comparison().answer()
    assert ph.LifeStudy(SIX).comparison().answer() == ""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": False}, "1 failure cannot"),
        ({"model": "lesitt"}, "Did you mean"),
        ({"by": "Mode"}, "Unknown column"),
        ({"conditions": {"swing": 40}}, "Did you mean"),
        ({"conditions": {"temp_min_c": 40, "temp_max_c": 90}}, "one temperature"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.LifeStudy(ONE_FAILURE, **options).lives()


def test_a_fit_shows_its_tests_and_its_law(hernes, hernes_fit):
    assert "34 failures" in hernes_fit._repr_html_() and "collinear" in repr(hernes_fit)
    ax = pyplot.subplots()[1]
    assert hernes_fit.plot(ax=ax) is ax
    drawn = np.concatenate([line.get_ydata() for line in ax.lines if line.get_linestyle() == "None"])
    assert sorted(drawn) == sorted(hernes["cycles"])
    assert len(hernes_fit.plot_probability().lines) == 10
    assert len(hernes_fit.plot_residuals()[1].lines[0].get_xdata()) == 34


def test_a_model_without_tests_plots_its_law(hernes, hernes_fit, tmp_path):
    swing, cycles = ph.published_law("held_lesit").plot_curve(conditions={"temp_mean_c": 80}).lines[0].get_data()
    assert np.array(cycles)[np.array(swing) == 80] == approx(67300, rel=1e-3)
    hernes_fit.save(tmp_path / "model.json")
    loaded = ph.load_model(tmp_path / "model.json")
    assert "heating time" in loaded.plot().get_legend().texts[0].get_text()
    with pytest.raises(ph.InputError, match="tests="):
        loaded.plot_probability()
    assert len(loaded.plot_probability(tests=hernes).lines) == 10


def test_a_figure_of_simulated_data_says_so():
    assert ph.curve_law(SIX.with_name("curve.csv")).plot().figure.get_suptitle() == "Simulated data"


def test_an_asked_stress_without_effect_is_named():
    study = ph.LifeStudy(CASES / "two_modes.csv", "coffin_manson", conditions={"t_on_s": 20}, prior=False, by="")
    assert "do not record t_on_s" in repr(study.lives())


def test_the_worked_page_gives_todays_lives():
    page = (Path(__file__).parents[2] / "docs" / "six-devices.md").read_text(encoding="utf-8")
    results = ph.LifeStudy(SIX, conditions=SERVICE | {"temp_min_c": 60, "current_a": 250}).lives().results()
    for key in ("lives", "informed_lives"):
        life, low, high = (ph.number(results[key][1][end] / 1e6, 2) for end in ("cycles", "low", "high"))
        assert f"| {life} million | {low} to {high} million |" in page
