"""The tests and ageing tables, and the field files."""

import numpy as np
import pandas as pd
import pytest

from pelife_helpers import InputError, read_ageing, read_profile, read_tests, shipped
from pelife_helpers.reading.tables import read_curve

HERNES = shipped("hernes2021_modules.csv")


def test_a_clean_file_notes_only_what_was_derived():
    table = read_tests(HERNES)
    assert table.iloc[0].tolist()[:-1] == ["1-1", "1", 66.68, 60, 93.34, 126.68, 0.75, 1250, 352700, True, 1]
    assert table["cycles_low"].isna().all() and table["failed"].dtype == bool
    assert table.attrs["source"]["kind"] == "digitised"
    assert all(note.startswith("Derived") for note in table.attrs["notes"])


def test_reading_again_changes_nothing_and_checks_again(write):
    table = read_tests(
        write("hours;celsius;ton\n>5000;40;\n<300;80;2\n"), {"cycles": "hours", "temp_mean_c": "celsius"}
    )
    again = read_tests(table)
    pd.testing.assert_frame_equal(again, table)
    assert again.attrs == table.attrs
    table.loc[1, "cycles"] = -1
    with pytest.raises(InputError, match="row 2, column 'cycles': -1 is impossible"):
        read_tests(table)


@pytest.mark.parametrize(
    "given",
    [
        "swing_k temp_min_c",
        "swing_k temp_mean_c",
        "swing_k temp_max_c",
        "temp_min_c temp_max_c",
        "temp_mean_c temp_max_c",
        "temp_min_c temp_mean_c",
    ],
)
def test_two_of_the_four_give_the_others(given):
    row = {"swing_k": 80, "temp_min_c": 40, "temp_mean_c": 80, "temp_max_c": 120}
    table = read_tests(pd.DataFrame([{"cycles": 1000, **{name: row[name] for name in given.split()}}]))
    assert table.loc[0, list(row)].to_dict() == row


def test_rows_may_give_different_temperatures(write):
    table = read_tests(write("dT,Tjmin,Tjmax,Nf\n80,40,,1\n80,,120,1\n,40,120,1\n"))
    assert table[["swing_k", "temp_min_c", "temp_mean_c", "temp_max_c"]].to_numpy().tolist() == [[80, 40, 80, 120]] * 3


def test_a_mean_over_time_and_an_empty_stress_are_noted(write):
    table = read_tests(write("dT,Tjmin,Tjm,ton,toff,I,Nf\n80,40,70,2,6,,1\n80,40,80,2,6,300,1\n"))
    assert table["temp_max_c"].tolist() == [120, 120] and table["duration_s"].tolist() == [8, 8]
    assert "Kept temp_mean_c as it is, though it does not lie midway in the swing." in table.attrs["notes"]
    assert "Left the empty cells of current_a empty: row 2." in table.attrs["notes"]


def test_bounds_intervals_and_counts(write):
    table = read_tests(
        write("dT,Nf,Last good,count\n60,>65000,,3\n60,65000+,60000,1\n60,<5000,,2\n60,50000,40000,4\n60,41000,,1\n")
    )
    assert table["failed"].tolist() == [False, False, True, True, True]
    assert table["count"].tolist() == [3, 1, 2, 4, 1]
    np.testing.assert_array_equal(table["cycles_low"], [np.nan, np.nan, 0, 40000, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Tjm,Nf\n80,1000\n", "missing column swing_k.*'Tjm', 'Nf'.*columns="),
        ("dT,hours\n80,1000\n", "missing column cycles"),
        ("dT,Nf\n80,1000\n0,1000\n", "row 3, column 'dT'.*above 0"),
        ("dT,Nf\n80,1000\n,1000\n", "row 3, column 'dT'.*empty"),
        ("dT,Nf\n80,1000\n80,\n", "row 3, column 'Nf'.*empty"),
        ("dT,Nf,Tjmax\n80,1000,-999\n", "no reading"),
        ("Tjmin,Tjmax,Nf\n120,40,1000\n", "row 2.*impossible"),
        ("dT,Tjmin,Tjmax,Nf\n60,40,120,1000\n", "contradicts.*80 K"),
        ("dT,Tjmin,Tjm,Nf\n60,40,120,1000\n", "contradicts"),
        ("dT,ton,Cycle time,Nf\n60,5,2,1000\n", "shorter than t_on_s"),
        ("dT,Nf,count\n60,1000,1.5\n", "whole number"),
        ("dT,Nf,cycles_low\n60,1000,2000\n", "later than cycles"),
        ("dT,Nf,failed\n60,>1000,yes\n", "contradicts"),
        ("dT,Nf,failed,censored\n60,1000,1,1\n", "contradicts"),
        ("dT,Nf,status\n60,1000,F\n60,1000,\n", "row 3, column 'status'.*empty"),
        ("dT,Nf,status\n60,1000,maybe\n", "'maybe' is no status"),
        ("dT,Nf,Remark\n60,1000,\n60,2000,still running\n", "row 3, column 'Remark'.*suggests a survivor"),
        ("dT,Nf,broke\n60,1000,yes\n60,2000,no\n", "row 3, column 'broke'.*suggests a survivor"),
        ("group,dT,Nf\nA,60,1000\n,60,2000\n", "row 3, column 'group'"),
    ],
)
def test_refused_tests(write, content, message):
    with pytest.raises(InputError, match=message):
        read_tests(write(content))


def test_incomplete_rows_are_dropped_only_by_option(write):
    table = read_tests(write("DUT,dT,Nf\nA,80,1000\nB,80,n/a\nC,-999,5\n"), empty="drop")
    assert table["device"].tolist() == ["A"]
    assert "Dropped rows without cycles: row 3." in table.attrs["notes"]


def test_groups_follow_from_scattered_conditions():
    table = pd.read_csv(HERNES)
    assert read_tests(table.drop(columns="group"))["group"].tolist() == table["group"].astype(str).tolist()
    settings = pd.DataFrame({"dT": [100, 105, 100, 105, 100, 100], "Tjmin": [40, 40, 40, 40, 60, 60], "Nf": 1000})
    assert read_tests(settings)["group"].tolist() == ["1", "2", "1", "2", "3", "3"]


@pytest.mark.parametrize(
    ("read", "headers"),
    [(read_tests, "swing_k,cycles"), (read_profile, "time_s,temp_c"), (read_ageing, "cycles,drift_pct")],
)
def test_a_simulated_export_stays_simulated(write, read, headers):
    table = read(write(f"{headers},data\n1,2,simulated\n"))
    assert table.attrs["source"]["kind"] == "simulated"
    assert "data" not in table and not any("Ignored" in note for note in table.attrs["notes"])


def test_ageing_is_sorted_and_keeps_empty_readings(write):
    table = read_ageing(write("DUT,Cycle,Vce,Rth\nB,100,1.6,\nA,100,1.51,0.1\nA,0,1.5,0.1\nB,0,1.55,0.1\n"))
    assert table[["device", "cycles", "v_on_v"]].to_numpy().tolist() == [
        ["A", 0, 1.5],
        ["A", 100, 1.51],
        ["B", 0, 1.55],
        ["B", 100, 1.6],
    ]
    assert table["rth_k_per_w"].isna().tolist() == [False, False, False, True]


def test_a_corrected_voltage_is_not_compensated_twice(write):
    table = read_ageing(write("cycles,Vce,Vce corrected,Tj\n0,1.6,1.5,90\n"))
    assert table["v_on_v"][0] == 1.5 and "temp_sense_c" not in table


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Sample,cycles,Vce\n1,0,1.5\n2,10,1.5\n3,20,1.5\n", "no devices"),
        ("cycles,x\n0,1\n", "missing column drift_pct or v_on_v"),
        ("cycles,Vce\n0,1.5\n10,1.5\n20,1.5\n0,1.6\n", "row 5.*twice"),
        ("cycles,Vce\n0,1.5\n0,1.6\n10,1.5\n10,1.6\n", "name the devices"),
        ("cycles,Vce\n0,1.5\n10,-999\n", "row 3.*no reading"),
        ("DUT,cycles,Vce\nA,0,1.5\n,10,1.5\n", "row 3, column 'DUT'"),
        ("DUT,group,cycles,Vce\nA,1,0,1.5\nA,2,10,1.5\n", "two groups"),
    ],
)
def test_refused_logs(write, content, message):
    with pytest.raises(InputError, match=message):
        read_ageing(write(content))


def test_a_folder_has_one_file_a_device(write):
    for name in ["~$007.xlsx", ".hidden.csv", "README.txt", "plot.png"]:
        write("no table", f"logs/{name}")
    write("n;Vce;X\n0;1,5;0,1\n", "logs/007.csv")
    folder = write("cycles,Vce [mV]\n0,1600\n", "logs/B.txt").parent
    table = read_ageing(folder, {"rth_k_per_w": "X"})
    assert table["device"].tolist() == ["007", "B"] and table["v_on_v"].tolist() == [1.5, 1.6]
    assert table.attrs["source"]["name"] == "logs"
    assert any("'~$007.xlsx'" in note for note in table.attrs["notes"])
    with pytest.raises(InputError, match="no column 'Y'"):
        read_ageing(folder, {"rth_k_per_w": "Y"})
    write("cycles,Vce [mV]\n0,1601\n", "logs/B.txt")
    assert read_ageing(folder).attrs["source"]["sha256"] != table.attrs["source"]["sha256"]


@pytest.mark.field
def test_field_workbooks_agree_with_the_csv(field):
    logs = read_ageing(field / "igbt_vce_ageing.csv")
    books = read_ageing(field / "bench_workbooks", {"temp_min_c": "Tref"})
    assert books["device"].nunique() == read_ageing(field / "bench_workbooks")["device"].nunique() == 5
    for device, rows in books.groupby("device"):
        same = logs[logs["device"] == device.split()[-1]]
        for name in logs.columns[1:]:
            np.testing.assert_allclose(rows[name], same[name], rtol=1e-6, atol=1e-9)


@pytest.mark.field
def test_field_tables(field):
    units = read_tests(field / "device_a.csv", {"cycles": "hours", "temp_mean_c": "celsius"})
    assert (units["count"].sum(), units["count"][units["failed"]].sum()) == (165, 33)
    cracks = read_ageing(field / "alloy_a.csv", {"indicator": "inches"})
    assert (cracks["device"].nunique(), cracks["cycles"].max()) == (21, 120_000)
    mosfets = read_ageing(field / "mosfet_rds_ageing.csv", {"cycles": "sample", "indicator": "delta_rds_on_ohm"})
    assert mosfets["device"].nunique() == 5
    assert list(read_curve(field / "mosfet_cooling_curve.txt")) == ["time_s", "sense_v"]


@pytest.mark.field
def test_field_profiles(field):
    assert read_profile(field / "wltc_3b.csv")["speed_m_s"].sum() == pytest.approx(23_266, abs=1)  # the cycle's metres
    day = read_profile(field / "vehicle_day_gps.csv")
    np.testing.assert_allclose(day["speed_m_s"], pd.read_csv(field / "vehicle_day_gps.csv")["speed_mph"] * 0.44704)
    with pytest.raises(InputError, match=r"inv2_ac_power_w__1047.*could each be output_w"):
        read_profile(field / "pv_inverter_log.csv")
    inverter = read_profile(field / "pv_inverter_log.csv", {"temp_c": "inv2_temp__1050"})
    assert set(np.diff(inverter["time_s"])) == {900}
