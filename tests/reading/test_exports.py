"""Weather years, T3Ster transients, and ageing logs with a column for each device."""

import numpy as np
import pandas as pd
import pytest

from pelife_helpers import (
    InputError,
    end_of_life,
    fit_foster,
    read_ageing,
    read_collective,
    read_curve,
    read_profile,
    read_weather,
)
from pelife_helpers.files import shipped_folder
from pelife_helpers.reading import formats

HOURS = [3600.0 * hour for hour in range(48)]


def test_pvgis(cases):
    table = read_profile(cases / "pvgis_hourly.csv")
    assert list(table) == ["time_s", "output_w", "ambient_c"] and not table.attrs["cautions"]
    assert table["time_s"].tolist() == HOURS and table["output_w"].max() == 750


def test_epw(cases, write):
    fields = np.loadtxt(cases / "weather.epw", delimiter=",", skiprows=8, usecols=(6, 13))
    assert read_weather(cases / "weather.epw").to_dict("list") == {"time_s": HOURS, "ambient_c": list(fields[:, 0])}
    as_it_is, named = read_profile(cases / "weather.epw"), read_profile(cases / "weather.epw", {"output_w": 14})
    assert as_it_is["output_w"].tolist() == named["output_w"].tolist() == list(fields[:, 1])
    assert "irradiance" in as_it_is.attrs["cautions"][0] and not named.attrs["cautions"]
    with pytest.raises(InputError, match=r"row 10, column 'Dry bulb.*empty"):
        read_weather(write((cases / "weather.epw").read_text().replace("A7A7,5.1", "A7A7,99.9", 1)))


def test_dates_with_spaces(cases):
    assert read_profile(cases / "dates_with_spaces.csv")["time_s"].tolist() == [0, 600, 1200, 1800]


@pytest.mark.parametrize(
    ("content", "seconds"),
    [
        ("Year,Month,Day,Hour,Tamb\n2023,12,31,23,5\n2024,1,1,0,6\n", 3600),
        ("Jahr;Monat;Tag;Stunde;Minute;Second;Tamb\n21;6;1;10;59;59,5;5\n21;6;1;11;0;0;6\n", 0.5),
        ("Month,Day,Hour,Tamb\n2,28,24,5\n2,29,1,6\n", 3600),
        ("Year,Month,Day,Tamb\n2023,2,28,5\n2023,3,1,6\n", 86400),
        ("Year,Month,Day,Time,Tamb\n2023,2,27,10:00,5\n2023,2,28,10:30,6\n", 88200),
        ("Date,Hour,Tamb\n2023-02-28,22,5\n2023-02-28,23,6\n", 3600),
        ("Year,Month,Day,Time [s],Tamb\n2023,2,28,0,5\n2023,2,28,7,6\n", 7),
        ("Time,Temperature\n20210601T235959,5\n20210602T000001,6\n", 2),
    ],
)
def test_a_time_in_parts(write, content, seconds):
    assert read_weather(write(content)).to_dict("list") == {"time_s": [0, seconds], "ambient_c": [5, 6]}


@pytest.mark.parametrize(
    "years", [[2018, 2008, 2009, 2013, 2008, 2006, 2011, 2011, 2020, 2006, 2007, 2016], [2020] * 12]
)
@pytest.mark.parametrize("block", [744, 745, 10_000])
def test_a_typical_year_runs_on(monkeypatch, years, block):
    monkeypatch.setattr(formats, "BLOCK_ROWS", block)
    stamps = [stamp.replace(year=years[stamp.month - 1]) for stamp in pd.date_range("2001", periods=8760, freq="h")]
    table = read_weather(pd.DataFrame({"time": stamps, "T2m": 5.0}))
    assert table["time_s"].tolist() == list(range(0, 8760 * 3600, 3600))


@pytest.mark.parametrize("last", ["2002-06-02 00:00", "2002-06-01 00:30", "2001-06-02 00:00"])
def test_a_real_gap_is_no_splice(last):
    stamps = pd.to_datetime(["2001-05-31 21:00", "2001-05-31 22:00", "2001-05-31 23:00", last])
    with pytest.raises(InputError, match="gap"):
        read_weather(pd.DataFrame({"time": stamps, "T2m": 5.0}), max_step_s=3600)


@pytest.mark.field
def test_field_years(field):
    for name, header, skip in [
        ("pvgis_tmy.csv", "G(h)", 17),
        ("pvwatts_8760_rackmount.csv", "AC System Output (W)", 17),
    ]:
        path = field / "exports" / name
        table = read_profile(path)
        assert list(table) == ["time_s", "output_w", "ambient_c"]
        assert table["time_s"].tolist() == list(range(0, 8760 * 3600, 3600))
        np.testing.assert_allclose(table["output_w"], pd.read_csv(path, skiprows=skip, nrows=8760)[header])
        assert read_weather(path)["ambient_c"].equals(table["ambient_c"])
        assert not read_profile(path, {"output_w": header}).attrs["cautions"]


def test_t3ster(cases, write):
    curve = read_curve(cases / "transient.raw")
    expected = 2 * (2 * np.exp(-curve["time_s"] / 0.01) + 3 * np.exp(-curve["time_s"] / 1))
    np.testing.assert_allclose(curve["temp_c"], expected, atol=0.0125)  # one count
    assert "power_w" not in curve.attrs and not curve.attrs["cautions"]
    write("[power]\r\nPower=2.000000\r\n", "a.pwr")
    clipped = read_curve(
        write((cases / "transient.raw").read_text().replace("10 2200", "0 4095\n0 4095\n2 4095"), "a.raw")
    )
    assert clipped["time_s"][0] == 21e-6 and read_curve(clipped).attrs["power_w"] == 2


@pytest.mark.field
def test_field_transients(field):
    curve = read_curve(field / "exports" / "t3ster.raw")
    assert 11.7 < fit_foster(curve, power_w=curve.attrs["power_w"]).network.r_k_per_w.sum() < 11.9
    camera = read_curve(field / "exports" / "temp_transient.asc", {"temp_c": "R2"})
    assert len(camera) == 3686 and camera["time_s"].max() == pytest.approx(1287.61, abs=0.01)


def test_a_column_for_each_device(cases):
    lives = end_of_life(cases / "ageing_wide.csv")
    assert lives[["device", "cycles_low", "cycles", "failed"]].fillna(0).to_numpy().tolist() == [
        ["DUT1", 40_000, 45_000, True],
        ["DUT2", 50_000, 55_000, True],
        ["DUT3", 0, 60_000, False],
    ]


@pytest.mark.parametrize(
    ("header", "columns", "devices"),
    [
        ("n,dT,Vce_1,Rth_1,Vce_2 [mV],Rth_2", None, ["1", "2"]),
        ("n,dT,DUT A Vce,DUT A Rth,DUT B Vce [mV],DUT B Rth", None, ["DUT A", "DUT B"]),
        ("n,dT,Vce(sat) (T1),Rth (T1),Vce(sat) (T2) [mV],Rth (T2)", None, ["T1", "T2"]),
        (",,Ch1,,Ch2,\nCycles,dT,Vce,Rth,Vce [mV],Rth", None, ["Ch1", "Ch2"]),
        ("n,dT,left,a,right [mV],b", {"v_on_v": ["left", "right"], "rth_k_per_w": [4, 6]}, ["left", "right [mV]"]),
    ],
)
def test_spellings_of_a_wide_log(write, header, columns, devices):
    table = read_ageing(write(f"{header}\n0,80,1.5,0.1,1600,0.2\n10,80,1.7,0.3,,\n"), columns)
    assert table.to_numpy().tolist() == [
        [devices[0], 0, 80, 1.5, 0.1],
        [devices[0], 10, 80, 1.7, 0.3],
        [devices[1], 0, 80, 1.6, 0.2],
    ]
    assert read_ageing(table).attrs == table.attrs


@pytest.mark.parametrize(
    "headers", ["Vce hot,Vce cold", "Vce 25C,Vce 125C", "Vce @ 25 °C,Vce @ 125 °C", "Vce 1 A,Vce 9 A"]
)
def test_two_readings_of_one_device_are_not_two_devices(write, headers):
    with pytest.raises(InputError, match="missing column"):
        read_ageing(write(f"n,{headers}\n0,1.5,1.6\n"))


def test_a_channel_that_is_not_in_use(write):
    table = read_ageing(write("n,Vce 1,Vce 2,Vce 3\n0,1.5,,1.6\n"))
    assert table["device"].tolist() == ["1", "3"] and "Left out '2', whose columns are empty." in table.attrs["notes"]


def test_numbered_channels(cases):
    table = read_ageing(cases / "bench_numbered_channels.csv", {"v_on_v": list("12345")}, rows={"Phase": 1})
    assert table["device"].tolist() == sorted(list("12345") * 3)
    assert table.iloc[0].tolist() == ["1", 1, 1.3001] and table["v_on_v"].iloc[-1] == 1.3403


def test_two_phases_of_named_devices_are_cautioned(write):
    path = write("DUT,n,Phase,Vce\nA,1,hot,1.9\nA,1,cold,0.5\nA,2,hot,1.9\nA,2,cold,0.5\n")
    assert "'Phase'" in read_ageing(path).attrs["cautions"][0]


@pytest.mark.parametrize(
    ("name", "read", "rows"),
    [
        ("ageing_wide", read_ageing, 4 * 21),
        ("drive_log", read_profile, 11),
        ("rainflow_matrix", read_collective, 14),
        ("weather", read_weather, 365),
        ("zth", read_curve, 25),
    ],
)
def test_a_template_is_read_as_simulated_with_nothing_in_doubt(name, read, rows):
    table = read(shipped_folder("data") / "templates" / f"{name}.csv")
    assert (len(table), table.attrs["source"]["kind"], table.attrs["cautions"]) == (rows, "simulated", [])
    assert not any(note.startswith("Ignored") for note in table.attrs["notes"])
