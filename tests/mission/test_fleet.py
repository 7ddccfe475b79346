import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pelife_helpers as ph
from pelife_helpers.files import load_stored, save_stored
from pelife_helpers.showing import size_of

DRIVE = "time_s,speed_m_s\n" + "".join(f"{time},{min(time, 20, 600 - time)}\n" for time in range(601))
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
    fleet = ph.fleet_life(logs / "*.csv", law)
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


def test_the_cache_knows_all_that_a_result_came_from(tmp_path):
    log, device, plate, air = (tmp_path / name for name in ("a.csv", "device.yaml", "plate.csv", "air.csv"))
    log.write_text(DRIVE)
    device.write_bytes(ph.shipped("ff300r12ke3.yaml").read_bytes())
    plate.write_text("swing_k,cycles\n40,90000\n80,3000\n")
    air.write_text("time_s,ambient_c\n0,5\n86400,5\n")
    given = {"model": ph.published_law("held_lesit"), "device": device, "baseplate": plate, "climate": air}

    def reused():
        return ph.fleet_life(log, cache=tmp_path / "cache", **given).reused

    assert [reused(), reused()] == [0, 1]
    for path, old, new in [(log, ",20", ",21"), (device, "0.031", "0.04"), (plate, "3000", "4000"), (air, ",5", ",6")]:
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
        assert reused() == 0, path.name
    for change in [
        {"model": ph.published_law("held_lesit", scatter=0.3)},
        {"gate_k": 1},
        {"read_options": {"units": {"speed_m_s": "km/h"}}},
        {"climate": {0: 365}},
        {"climate": None, "cold_starts": False},
        {"residue": "repeat"},
    ]:
        given |= change
        assert reused() == 0, change
    given["service_years"] = 3
    assert reused() == 1


@pytest.mark.parametrize("part", ["tallies", "signal", "duration_s", "checksum"])
def test_an_entry_that_cannot_be_restored_is_computed_again(logs, tmp_path, part):
    def run():
        return ph.fleet_life(logs / "a.csv", ph.published_law("held_lesit"), cache=tmp_path / "cache")

    damage = run().units["a.csv"].damage
    (record,) = (tmp_path / "cache").glob("*.json")
    stored = load_stored(record, "finished job", 2)
    if part == "checksum":
        record.write_text(record.read_text().replace("60.0", "61.0"))
    else:  # whole by its checksum, and yet no life
        del stored["result"][part]
        save_stored(record, "finished job", 2, {"key": stored["key"], "result": stored["result"]})
    again = run()
    assert (again.reused, again.units["a.csv"].damage, run().reused) == (0, damage, 1)


def test_one_units_doubtful_column_heads_the_fleet_even_from_the_cache(logs, tmp_path):
    (logs / "broken.csv").write_text("time_s,Temperature\n0,40\n30,50\n60,40\n")
    for _ in range(2):
        fleet = ph.fleet_life(logs, ph.published_law("held_lesit", scatter=0.5), cache=tmp_path / "cache")
        assert fleet.cautions()[0].startswith("broken.csv: ") and "'Temperature'" in fleet.cautions()[0]
    assert fleet.reused == 4 and "Temperature" in fleet._repr_html_()
    assert fleet.plot().get_yticklabels()[0].get_text() == "b.csv" and "b.csv is the most worn" in fleet.answer()


def test_a_vehicles_history_starts_cold(tmp_path):
    (tmp_path / "van.csv").write_text(DRIVE)
    law = ph.published_law("held_lesit")
    fleet = ph.fleet_life(tmp_path, law, climate={0: 365})
    cold = fleet.units["van.csv"]
    (caution,) = (text for text in fleet.cautions() if "baseplate" in text)
    assert f"one of copper wears roughly {size_of(caution):g} times as fast" in fleet.answer()
    assert cold.damage == pytest.approx(ph.yearly_life(tmp_path / "van.csv", law, 1, {0: 365}).damage / 365, rel=0.01)
    assert fleet.ranking()["consumed_per_year_pct"].tolist() == pytest.approx([100 * 365 * cold.damage])
    assert fleet.ranking(hours_per_year=100)["consumed_per_year_pct"].tolist() == pytest.approx([6e4 * cold.damage])
    assert "a day's driving" in " ".join(fleet.cautions()[:3])
    warm = ph.fleet_life(tmp_path, law, cold_starts=False)
    assert warm.units["van.csv"].damage < cold.damage / 3 and "never starts cold" in " ".join(warm.cautions())


def test_a_fleet_takes_the_prior_only_if_asked_and_says_where_the_notebook_would(logs, hernes_fit):
    plain, informed = ph.fleet_life(logs / "a.csv", hernes_fit), ph.fleet_life(logs / "a.csv", hernes_fit, prior=True)
    assert plain.model is hernes_fit and informed.model.kind == "informed"
    assert "Set prior to false" in " ".join(informed.cautions())
    for fleet in (plain, informed):
        tables = fleet.ranking(), fleet.forecast()
        texts = fleet.answer(), repr(fleet), *(" ".join(table.attrs["cautions"]) for table in tables)
        assert ["then give another number" in text for text in texts] == [fleet is plain] * 4
        assert ("prior=True, by" in " ".join(fleet.cautions()[:3])) == (fleet is plain)
