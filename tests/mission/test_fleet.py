import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pelife_helpers as ph

SWINGS = {"a.csv": 40, "b.csv": 60, "c.csv": 50}


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "logs").mkdir()
    for name, swing in SWINGS.items():  # one cycle a minute
        (tmp_path / "logs" / name).write_text(f"time_s,temp_c\n0,40\n30,{40 + swing}\n60,40\n")
    (tmp_path / "logs" / "broken.csv").write_text("time_s,temp_c\n0,40\n1,\n2,50\n")
    return tmp_path / "logs"


def test_ranking_and_forecast_follow_the_closed_form(logs):
    law = ph.published_law("held_lesit", scatter=0.5)
    fleet = ph.fleet_life(logs / "*.csv", law, workers=1)
    lives = {name: 640 * swing**-5 * np.exp(78e3 / 8.314 / (313.15 + swing / 2)) for name, swing in SWINGS.items()}
    ranking = fleet.ranking(service_years=2)
    assert ranking.index.tolist() == ["b.csv", "c.csv", "a.csv", "broken.csv"]
    assert "row 3" in ranking.loc["broken.csv", "error"]
    assert ranking["consumed_pct"].dropna().to_dict() == pytest.approx(
        {name: 2e2 * 525600 / life for name, life in lives.items()}
    )
    alive = stats.lognorm(0.5, scale=np.array(list(lives.values()))[:, None] / 525600).sf(2 + np.arange(6))
    failed = 1 - alive[:, 1:] / alive[:, :1]
    forecast = fleet.forecast(5, service_years=2)
    assert forecast["expected"].tolist() == pytest.approx(failed.sum(axis=0))
    count = stats.poisson_binom(failed[:, -1])
    assert forecast.loc[5, ["count_low", "count_high"]].tolist() == count.ppf([0.05, 0.95]).tolist()


def test_the_interval_of_consumed_life_is_that_of_the_fit(logs, hernes):
    fit = ph.fit_lifetime(hernes, "coffin_manson")
    row = ph.fleet_life(logs / "b.csv", fit).ranking().iloc[0]
    expected = 100 / fit.lives({"swing_k": 60}, 0.5).loc[0, ["cycles", "high", "low"]].to_numpy(float)
    assert row[["consumed_pct", "consumed_low_pct", "consumed_high_pct"]].tolist() == pytest.approx(expected, rel=0.02)


@pytest.mark.xdist_group("dask")
def test_a_second_run_does_only_what_changed_and_dask_equals_a_serial_run(logs, hernes_fit, scheduler, tmp_path):
    def run(**settings):
        return ph.fleet_life(logs, hernes_fit, scheduler=scheduler, cache=tmp_path / "cache", **settings)

    assert run().reused == 0
    (logs / "a.csv").write_text("time_s,temp_c\n0,40\n30,130\n60,40\n")
    second, serial = run(), ph.fleet_life(logs, hernes_fit, workers=1)
    assert (second.reused, second.ranking().index[0]) == (2, "a.csv")
    pd.testing.assert_frame_equal(second.ranking(), serial.ranking(), check_exact=True)
    pd.testing.assert_frame_equal(second.forecast(), serial.forecast(), check_exact=True)
    assert run(method="A").reused == 0
