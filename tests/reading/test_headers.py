"""Headers and their units."""

import pandas as pd
import pytest

from pelife_helpers import InputError, read_ageing, read_profile, read_tests

# A header, the value under it, and the column and value that it must give.
TESTS = [
    *(
        (header, 80, "swing_k", 80)
        for header in ["ΔTj", "∆Tvj [K]", "dT", "Delta T (°C)", "delta_tj_k", "?Tj", "Swing K"]
    ),
    ("ΔT [°F]", 90, "swing_k", 50),
    *((header, 150, "temp_max_c", 150) for header in ["Tvj,max", "Tjmax / °C", "T_j_max_degC", "Max. temperature"]),
    ("Tj,max (K)", 423.15, "temp_max_c", 150),
    ("temp_max_k", 423.15, "temp_max_c", 150),
    *((header, 90, "temp_mean_c", 90) for header in ["Tjm", "Tm", "Mean Tj in °C", "Tj,avg [Â°C]"]),
    ("T_min", 40, "temp_min_c", 40),
    ("Tj min [°F]", 104, "temp_min_c", 40),
    *((header, 2, "t_on_s", 2) for header in ["ton", "t_on [s]", "Heating time (sec)", "T ON S"]),
    ("t_on [ms]", 750, "t_on_s", 0.75),
    ("ton/µs", 500, "t_on_s", 0.0005),
    ("t_on_min", 2, "t_on_s", 120),
    ("Frequency [cycles/day]", 24, "duration_s", 3600),
    *((header, 300, "current_a", 300) for header in ["I (A)", "Load current", "IL"]),
    *((header, 10, "stitch_current_a", 10) for header in ["Current per bond wire [A]", "I_stitch", "stitch_current_a"]),
    ("Wire diameter [mil]", 10, "wire_diameter_um", 254),
    ("Voltage class (kV)", 1.2, "voltage_v", 1200),
    *(
        (header, 5000, "cycles", 5000)
        for header in ["Nf", "N_f [-]", "EOL", "Cycles to failure", "# cycles", "Life", "N"]
    ),
    *((header, 5.5, "cycles", 5500) for header in ["kcycles", "Nf [k]", "Cycles (x1000)", "Nf / 10³"]),
    ("Nf [Mcycles]", 0.07, "cycles", 70000),
    ("EOL", "no", "failed", False),
    *((header, "007", "device", "007") for header in ["DUT", "DUT #", "Serial No.", "Sample ID"]),
]
PROFILE = [
    ("Time (ms)", 1500, "time_s", 1.5),
    ("time_h", 2, "time_s", 7200),
    ("Tj (K)", 313.15, "temp_c", 40),
    ("Tj [°F]", 212, "temp_c", 100),
    ("T_IGBT", 50, "temp_c", 50),
    ("mph", 10, "speed_m_s", 4.4704),
    ("v [km/h]", 36, "speed_m_s", 10),
    ("speed_ms", 36, "speed_m_s", 36),
    ("P_loss [kW]", 0.2, "power_w", 200),
    ("Pac [MW]", 2, "output_w", 2e6),
    ("Loss [mW]", 2000, "power_w", 2),
    ("I_rms", 200, "current_a", 200),
    ("Tamb", 20, "ambient_c", 20),
    ("f_out (Hz)", 50, "frequency_hz", 50),
]
AGEING = [
    ("VCE(sat) [mV]", 1500, "v_on_v", 1.5),
    ("Vce(on)", 1.5, "v_on_v", 1.5),
    ("RDS(on) [mΩ]", 80, "r_on_ohm", 0.08),
    ("Rth(j-c) (°C/W)", 0.1, "rth_k_per_w", 0.1),
    ("Rth [K/kW]", 85, "rth_k_per_w", 0.085),
    ("ΔVce [%]", 2, "drift_pct", 2),
    ("T_block", 45, "temp_sense_c", 45),
    ("Crack length (mm)", 3, "indicator", 3),
]


@pytest.mark.parametrize(
    ("read", "others", "header", "cell", "name", "value"),
    [(read_tests, {"swing_k": 60, "cycles": 1000}, *case) for case in TESTS]
    + [(read_profile, {"time_s": 0, "power_w": 1}, *case) for case in PROFILE]
    + [(read_ageing, {"cycles": 0, "v_on_v": 1}, *case) for case in AGEING],
)
def test_header(read, others, header, cell, name, value):
    others = {key: item for key, item in others.items() if key != name}
    table = read(pd.DataFrame([others | {header: cell}]))
    assert table[name][0] == pytest.approx(value)
    assert header == name or any(repr(header) in note and "Ignored" not in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    "header",
    ["Tcase", "Heatsink", "Cell temp", "ΔTj", "wind_speed", "dc_current", "attempt", "V(n001)", "Tj rise"],
)
def test_other_quantities_are_not_mistaken_for_ours(header):
    table = read_profile(pd.DataFrame({"t": [0], "power_w": [1], header: [50]}))
    assert list(table) == ["time_s", "power_w"]
    assert any("Ignored" in note and header in note for note in table.attrs["notes"])


def test_module_current_and_stitch_current_stay_apart():
    table = read_tests(pd.DataFrame({"dT": [60], "Nf": [1e5], "Current": [300], "Current per stitch": [10]}))
    assert (table["current_a"][0], table["stitch_current_a"][0]) == (300, 10)


@pytest.mark.parametrize(
    "pair", [("Tj1", "Tj2"), ("T_igbt", "T_diode"), ("Temp 1", "Temperature"), ("Tj IGBT", "Tj diode")]
)
def test_two_temperatures_are_listed(write, pair):
    path = write(f"time,{pair[0]},{pair[1]}\n0,40,50\n")
    with pytest.raises(InputError, match=f"'{pair[0]}', '{pair[1]}' could each be temp_c.*columns="):
        read_profile(path)
    assert read_profile(path, {"temp_c": pair[1].lower()})["temp_c"][0] == 50
    assert read_profile(path, {pair[1]: None})["temp_c"][0] == 40


def test_naming_one_signal_settles_the_others(write):
    table = read_profile(write("time,Tj1,Tj2,Pv\n0,40,50,7\n"), {"power_w": "Pv"})
    assert list(table) == ["time_s", "power_w"]
    assert any("Left out temp_c" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    ("content", "columns", "options", "message"),
    [
        ("t,speed\n0,50\n", None, {}, "states no unit.*read_options"),
        ("t,Tj [°Ré]\n0,50\n", None, {}, "unknown unit"),
        ("time_s,temp_c,power_w\ns,C,V\n0,50,1\n", None, {}, "unknown unit 'V'"),
        ("t,Tj\n0,313\n", None, {}, "may be in kelvin"),
        ("t,P [mw]\n0,3\n", None, {}, "unknown unit"),
        ("t,Tj,Tj\n0,3,4\n", None, {}, "by its number"),
        ("t,CH1 [V]\n0,3\n", {"temp_c": "CH1"}, {}, "unit of 'CH1 .V.' is not clear"),
        ("t,DUT_F\n0,70\n", {"temp_c": "DUT_F"}, {}, "not clear"),
        ("t,Tj\n0,3\n", {"temp_c": "Tx"}, {}, "no column 'Tx'.*'t', 'Tj'"),
        ("t,Tj\n0,3\n", {"Tj": "temp_c"}, {}, "our name to the file's header"),
        ("t,Tj\n0,3\n", {"temp": "Tj"}, {}, "Did you mean 'temp_c'"),
        ("t,Tj\n0,3\n", {"temp_c": 0}, {}, "numbered from 1"),
        ("t,Tj\n0,3\n", {"time_s": 1, "temp_c": "t"}, {}, "for both"),
        ("t,Tj\n0,3\n", "Tj", {}, "must be a mapping"),
        ("t,Tj\n0,3\n", None, {"gap": "hold"}, "Did you mean 'gaps'"),
        ("t,Tj\n0,3\n", None, {"empty": "fill"}, "empty must be one of"),
        ("t,Tj\n0,3\n", None, {"units": {"temp_c": "mph"}}, "Unknown unit"),
        ("t,Tj\n0,3\n", None, {"units": {"speed_m_s": "mph"}}, "no column for speed_m_s"),
        ("t,Tj\n0,3\n", None, {"encoding": "rot13"}, "Unknown encoding"),
        ("t,Tj\n0,3\n", None, {"encoding": "idna"}, "Unknown encoding"),
        ("t,Tj\n0,3\n", None, {"step_s": 0}, "above 0"),
        ("t,Tj\n0,3\n", None, {"step_s": 1}, "has times in"),
        ("t,Tj\n0,3\n", None, {"sheet": 1}, "not a workbook"),
        ("Tj,P\n40,3\n", None, {}, "missing column time_s.*step_s"),
    ],
)
def test_refusals(write, content, columns, options, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(content), columns, **options)


def test_units_override_the_header(write):
    table = read_profile(write("t,speed [m/s]\n0,10\n"), {}, units={"speed_m_s": "mph"})
    assert table["speed_m_s"][0] == pytest.approx(4.4704)
