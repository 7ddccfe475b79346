"""What a column means: whose temperature or power it is, who survived, and what the user says about either."""

import math

import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers import InputError, read_curve, read_profile, read_tests, stream_profile
from pelife_helpers.showing import size_of

SWINGS = [80] * 6 + [100] * 6
STOPPED = [61e3, 74e3, 88e3, 100e3, 100e3, 100e3, 22e3, 27e3, 31e3, 36e3, 40e3, 40e3]
SCATTERED = [61e3, 74e3, 88e3, 95e3, 104e3, 118e3, 22e3, 27e3, 31e3, 36e3, 40e3, 47e3]
FAILED = np.array([1, 1, 1, 0, 0, 0, 1, 1, 1, 1, 0, 0], bool)


def lives(cycles, **columns):
    return pd.DataFrame({"dT": SWINGS, "Nf": cycles, **columns})


def log(*headers):
    return pd.DataFrame({"t": [0, 1], **{header: [0.25, 0.25] for header in headers}})


def only_caution(table):
    (caution,) = table.attrs["cautions"]
    assert size_of(caution) == math.inf
    return caution


@pytest.mark.parametrize(
    "header", ["Tj", "T_vj", "Junction temp", "IGBT temp", "T_diode", "Tchip", "CH1:Tj", "Tj cell 3", "temp_c"]
)
def test_a_temperature_that_says_it_is_the_junctions(header):
    table = read_profile(log(header, "Temperature", "Pac"))
    assert table.attrs["headers"]["temp_c"] == header and not table.attrs["cautions"]


@pytest.mark.parametrize(
    ("header", "name"),
    [
        *(
            (header, "temp_c")
            for header in ["Temperature", "T [°C]", "Temp 1", "DUT temp", "Temp_Q1", "Temperatura del inversor"]
        ),
        *((header, "power_w") for header in ["Power", "P [kW]", "Leistung", "PV"]),
    ],
)
def test_a_bare_signal_is_cautioned_by_name_until_the_user_names_it(header, name):
    table = read_profile(log(header))
    assert name in table and repr(header) in only_caution(table)
    assert stream_profile(table).cautions == read_profile(table).attrs["cautions"] == table.attrs["cautions"]
    assert not read_profile(log(header), {name: header}).attrs["cautions"]
    assert not read_profile(table, {name: name}).attrs["cautions"]


def test_a_cooling_curve_has_the_same_doubt(cases):
    assert "'Temperature [°C]'" in only_caution(read_curve(cases / "cooling_with_pretrigger.csv"))


@pytest.mark.parametrize("header", ["Ploss", "Pv", "Chip power", "P_IGBT", "Verlustleistung [W]", "power_w"])
def test_a_power_that_says_it_is_a_loss(header):
    table = read_profile(log(header, "cosphi", "I"))
    assert table.attrs["headers"]["power_w"] == header and not table.attrs["cautions"]


@pytest.mark.parametrize(
    "header",
    [
        *["Cell Temperature (C)", "Air temperature", "Module temp", "Zelltemperatur", "Lufttemperatur", "T2m"],
        *["Cold junction temp", "Junction box temperature", "Chip temp MCU", "temperature_2m"],
    ],
)
def test_the_temperature_of_something_else_is_never_the_junctions(header):
    assert "temp_c" not in read_profile(log(header, "I"))
    with pytest.raises(InputError, match="missing column temp_c"):
        read_profile(log(header))


@pytest.mark.parametrize(
    ("headers", "signal"),
    [
        (["Temperatura de la célula", "I"], "current_a"),
        (["Tj max allowed", "I"], "current_a"),
        (["Tj ripple", "I"], "current_a"),
        (["IGBT module temp", "I"], "current_a"),
        (["Temperature", "AC power"], "output_w"),
        (["Power", "I", "cosphi"], "current_a"),
        (["Power", "v [km/h]"], "speed_m_s"),
        (["Power", "AC power"], "output_w"),
    ],
)
def test_a_doubtful_signal_gives_way_to_a_load(headers, signal):
    table = read_profile(log(*headers))
    assert table.columns[1] == signal and f"{headers[0]!r} of The DataFrame is left out" in only_caution(table)


def test_a_named_signal_stays_named_in_the_table():
    table = read_profile(log("Temperature", "Power", "X"), {"current_a": "X"})
    assert table.attrs["named"] == stream_profile(table).named == ["current_a"] and not table.attrs["cautions"]
    assert stream_profile(table, {"time_s": 1}).named == ["time_s", "current_a"]
    assert stream_profile(table, {"power_w": "power_w"}).named == ["power_w"]


def test_a_doubt_goes_with_its_signal():
    stream = stream_profile(log("Temperature", "I"))
    assert stream.cautions_for("temp_c") == stream.cautions != [] and stream.cautions_for("current_a") == []


def test_a_bare_power_beside_sunlight_is_a_plants_output():
    table = read_profile(log("Power", "GHI"))
    assert list(table) == ["time_s", "output_w"] and "output_w is read from 'Power'" in only_caution(table)


def test_a_pv_cell_is_not_the_junction(cases):
    table = read_profile(cases / "pv_cell_temperature.csv")
    assert list(table) == ["time_s", "output_w", "ambient_c"] and table["output_w"].max() == 3000


@pytest.mark.parametrize("columns", [None, {"current_a": "I"}, {"current_a": "I", "frequency_hz": "Speed (rpm)"}])
def test_a_drive_log(cases, columns):
    table = read_profile(cases / "drive_log.csv", columns)
    assert table.iloc[4].to_dict() == {"time_s": 4, "current_a": 120, "power_factor": -0.9, "motor_rpm": 1500}
    assert not table.attrs["cautions"]


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("cos(φ)", -0.8, "power_factor", -0.8),
        ("PF [%]", 80, "power_factor", 0.8),
        ("Modulation index", 1.1, "modulation", 1.1),
        ("Udc [kV]", 0.8, "dc_voltage_v", 800),
        ("Coolant temp [K]", 338.15, "coolant_c", 65),
        ("Grade [%]", 5, "grade", 0.05),
        ("cycGrade", 0.05, "grade", 0.05),
        ("n [1/min]", -3000, "motor_rpm", -3000),
        ("Motor speed [rad/s]", 100 * math.pi, "motor_rpm", 3000),
    ],
)
def test_the_operating_point(header, cell, name, value):
    assert read_profile(log("mph").assign(**{header: cell}))[name][0] == pytest.approx(value)


def test_the_operating_point_does_not_stand_in_the_way():
    beside_tj = log("Tj", "I").assign(**{"Coolant temp": np.nan, "cosphi": 7})
    assert list(read_profile(beside_tj)) == ["time_s", "temp_c", "current_a"]
    assert list(read_profile(log("I", "m"))) == list(read_profile(log("I", "M", "cosphi")))[:2]
    assert "modulation" not in read_profile(log("I", "M", "cosphi"))
    assert "coolant_c is left out" in only_caution(read_profile(log("I", "Coolant", "Water temp")))


def test_a_faulty_column_of_the_operating_point_is_left_out_unless_it_is_named():
    frame = log("I", "cosphi").assign(Udc=[None, 600], Modulation=["low", "high"])
    table = read_profile(frame)
    assert list(table) == ["time_s", "current_a", "power_factor"]
    assert ["'Udc'" in text for text in table.attrs["cautions"]].count(True) == 1 and len(table.attrs["cautions"]) == 2
    with pytest.raises(InputError, match="row 1, column 'Udc'"):
        read_profile(frame, {"dc_voltage_v": "Udc"})


def test_dropping_devices_without_a_life_is_cautioned():
    assert "too short" in read_tests(lives([*SCATTERED[1:], None], Status="F"), empty="drop").attrs["cautions"][0]


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        ([20230130, 20230131, 20230201], [0, 86400, 172800]),
        ([1999123122, 1999123123, 2000010100], [0, 3600, 7200]),
        ([202301312350, 202302010000], [0, 600]),
        ([2023010123, 2023010124, 2023010125], [0, 1, 2]),  # no such hours, so Unix times
    ],
)
def test_dates_written_as_one_number(stamps, seconds):
    assert ph.read_weather(pd.DataFrame({"time": stamps, "temperature_2m": 5}))["time_s"].tolist() == seconds


def test_minus_99_is_a_loggers_mark_unless_the_log_is_that_cold(cases):
    with pytest.raises(InputError, match=r"row 27.*-99 is a logger's mark"):
        read_profile(cases / "ambient_minus_99.csv")
    assert read_profile(cases / "ambient_minus_99.csv", empty="interpolate")["ambient_c"].min() == 4
    with pytest.raises(InputError, match="logger's mark"):
        read_profile(pd.DataFrame({"t": [0, 1], "Tj [°F]": [70, -99]}))
    assert read_profile(pd.DataFrame({"t": [0, 1, 2], "Tj": [-98, -99, -100]}))["temp_c"][1] == -99


@pytest.mark.parametrize(
    ("header", "failure", "survivor"),
    [("Stato", "guasto", "integro"), ("Kod", 7, 3), ("状態", "故障", "正常"), ("Remark", "lift-off", "")],
)
def test_survivors_are_found_in_any_language(header, failure, survivor):
    frame = lives(STOPPED, **{header: [failure if failed else survivor for failed in FAILED]})
    with pytest.raises(InputError, match=f"row 4, column '{header}'.*suggests a survivor"):
        read_tests(frame)
    table = read_tests(frame, {"failed": header}, failed_values=failure)
    assert table["failed"].tolist() == FAILED.tolist() and not table.attrs["cautions"]
    assert read_tests(frame, {"failed": None})["failed"].all()


@pytest.mark.parametrize(
    ("frame", "named"),
    [
        (lives(SCATTERED, Stato=["guasto", "integro", "guasto"] * 4), "'Stato'"),  # taken out early
        (lives(SCATTERED, Type=["F", "C", "F"] * 4), "'Type'"),
        (lives(SCATTERED, Kod=[2, 1, 2] * 4), "'Kod'"),
        (lives(SCATTERED, Kod=[9, 3, 9] * 4), "'Kod'"),
        (lives(SCATTERED, Remark=[*"abcdefghijk", "removed for a cross-section"]), "'Remark'"),
        (lives(SCATTERED, criterion=["Vce", "Rth", "max. cycles"] * 4), "'criterion'"),
        (lives(SCATTERED, Befund=np.where(FAILED, list("abcdefghijkl"), "")), "nothing in 'Befund'"),
        (lives(SCATTERED, **{"Failure date": ["", *(f"2025-03-{day}" for day in range(11, 22))]}), "'Failure date'"),
        (lives([5e5] * 6 + SCATTERED[6:], Stato=["integro"] * 6 + ["guasto"] * 6), "'Stato'"),  # a whole condition
        (lives(SCATTERED, criterion=["wire", "", "solder"] * 4), "'criterion'"),
        (lives(STOPPED, Operator=np.where(FAILED, "A", "B")), "'Operator'"),
        (lives(STOPPED), "100,000 and 40,000 cycles"),
        (lives(STOPPED, Censor=FAILED.astype(int)), "'Censor' of The DataFrame may be read the wrong way round"),
    ],
)
def test_weaker_signs_of_survivors_are_read_with_a_caution_that_travels(frame, named):
    table = read_tests(frame)
    assert named in only_caution(table) and read_tests(table).attrs == table.attrs


@pytest.mark.parametrize(
    "frame",
    [
        lives(SCATTERED, Supplier=["A", "B"] * 6, Operator="C"),
        lives(SCATTERED, Prüfstand=[1, 2] * 6, **{"Wire material": ["Al", "Cu"] * 6, "Vge [V]": [15, 18] * 6}),
        lives(SCATTERED, Note=[f"SEM image {n}" for n in range(12)], Hours=np.array(SCATTERED) / 600),
        lives(SCATTERED, Kühlung=["Wasser"] * 6 + ["Luft"] * 6),  # it goes with the conditions
        lives([6e4, 6e4, 8e4, 8e4, 1e5, 1e5, 2e4, 2e4, 3e4, 3e4, 4e4, 4e4], Bench=[1, 2] * 6),  # inspections
        lives(STOPPED, Status=np.where(FAILED, 1, 0), Stato=np.where(FAILED, "guasto", "integro")),
        lives([f"{'' if f else '>'}{n:.0f}" for n, f in zip(STOPPED, FAILED, strict=True)], Ok=np.where(FAILED, 0, 1)),
    ],
)
def test_what_is_no_sign_of_survivors(frame):
    assert read_tests(frame).attrs["cautions"] == []


def test_failed_values(cases):
    table = read_tests(cases / "two_modes.csv", {"failed": "Failure mode"}, failed_values=["WIRE"])
    assert table["failed"].sum() == 6 and set(table["criterion"]) == {"wire", "solder"}
    misspelt = read_tests(cases / "two_modes.csv", {"failed": "Failure mode"}, failed_values=["wire", "soldre"])
    assert "'soldre'" in only_caution(misspelt)
    as_yaml_reads_no = read_tests(lives(STOPPED, Status=np.where(FAILED, "no", "yes")), failed_values=[False])
    assert as_yaml_reads_no["failed"].tolist() == FAILED.tolist()


def test_further_columns_are_kept_through_a_second_reading(cases):
    assert not read_tests(cases / "two_modes.csv").attrs["cautions"]
    frame = lives(SCATTERED, Supplier=["A", "B"] * 6, Wafer=[3, 4, 5] * 4, Lot="x", Group="y", Hours=np.arange(12) / 7)
    table = read_tests(frame.assign(Status="?"), {"failed": None})
    assert list(table)[-3:] == ["Supplier", "Wafer", "Lot"] and table["Wafer"][0] == "3"
    assert table.attrs["headers"]["group"] == "Group"
    again = read_tests(table)
    pd.testing.assert_frame_equal(again, table)
    assert again.attrs == table.attrs
    assert read_tests(table, rows={"Supplier": "b"})["cycles"].tolist() == SCATTERED[1::2]


def test_a_makers_curve_is_not_taken_for_devices(cases):
    assert "curve_law" in only_caution(read_tests(cases / "curve.csv"))
    assert not read_tests(cases / "two_suppliers.csv").attrs["cautions"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({"Mode": "RUN"}, [0, 2]),
        ({"Mode": ["run", "idle"], "Step": 1.5}, [1, 2]),
        ({4: "007"}, [0]),
        ({"time_s": {"from": 1, "to": 2}}, [1, 2]),
        ({"Step": {"from": 2}}, [3]),
    ],
)
def test_rows_are_selected(write, rows, expected):
    path = write("t;Mode;Step;SN;Tj\n0;run;1,0;007;40\n1;idle;1,5;7;41\n2;run;1,50;7;42\n3;off;2,0;7;43\n")
    for data in path, pd.read_csv(path, sep=";", decimal=",", dtype={"SN": str}):
        assert read_profile(data, rows=rows)["time_s"].tolist() == expected


def test_rows_that_are_not_selected_are_not_checked(write):
    path = write("t,Valid,Tj\n0,1,40\n0,0,broken\n1,1,41\n")
    assert read_profile(path, rows={"Valid": 1})["temp_c"].tolist() == [40, 41]
    with pytest.raises(InputError, match="no row with the values"):
        read_profile(path, rows={"Valid": 2})
    with pytest.raises(InputError, match="no column 'Phase'"):
        read_profile(path, rows={"Phase": 2})


def test_the_caution_heads_the_fit_and_the_life():
    tests = read_tests(lives(STOPPED))
    fit = ph.fit_lifetime(tests, "coffin_manson")
    assert only_caution(tests) in fit.cautions
    profile = read_profile(pd.DataFrame({"t": [0, 5, 10], "Temperature": [40, 120, 40]}))
    assert {only_caution(tests), only_caution(profile)} <= set(ph.mission_life(profile, fit).cautions)


@pytest.mark.field
def test_a_traction_inverters_log(field):
    table = read_profile(field / "exports" / "wltp_drive.xlsx")
    assert list(table) == ["time_s", "current_a", "power_factor", "modulation", "motor_rpm"]
    assert len(table) == 1801 and not table.attrs["cautions"]
