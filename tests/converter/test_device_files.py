"""PLECS and transistordatabase files. The two in cases/ are invented."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import pelife_helpers as ph
from pelife_helpers.converter import vendor
from pelife_helpers.converter.formula import evaluate

CASES, TEMPLATES = Path(__file__).parent / "cases", Path(__file__).parents[2] / "data" / "templates"
XML, JSON = ((CASES / name).read_text() for name in ("device_plecs.xml", "device_tdb.json"))
LACKING = {"rated_current_a": 100, "max_temp_c": 175, "case_to_sink_k_per_w": 0.1}
FORMULA = "E*(Rgon+2)/4"
CAUER = '<Branch type="Cauer"><RCElement R="0.04" C="0.05"/><RCElement R="0.08" C="0.5"/></Branch>'
DIODE = """<SemiconductorLibrary><Package class="Diode" partnumber="X1"><SemiconductorData type="Diode">
<TurnOnLoss><CurrentAxis>0</CurrentAxis><VoltageAxis>0</VoltageAxis><TemperatureAxis>25</TemperatureAxis>
<Energy scale="1"><Temperature><Voltage>0</Voltage></Temperature></Energy></TurnOnLoss>
<TurnOffLoss><CurrentAxis>0 100</CurrentAxis><VoltageAxis>-600 0</VoltageAxis><TemperatureAxis>125</TemperatureAxis>
<Energy scale="1e-06"><Temperature><Voltage>0 2000</Voltage><Voltage>0 0</Voltage></Temperature></Energy></TurnOffLoss>
<ConductionLoss><CurrentAxis>0 100</CurrentAxis><TemperatureAxis>25 125</TemperatureAxis>
<VoltageDrop scale="1"><Temperature>0.8 1.8</Temperature><Temperature>0.6 1.9</Temperature></VoltageDrop>
</ConductionLoss></SemiconductorData><ThermalModel>{}</ThermalModel></Package></SemiconductorLibrary>"""
FOSTER = '<Branch type="Foster"><RTauElement R="0.3" Tau="0.05"/><RTauElement R="0" Tau="0"/></Branch>'
TABLES = """<CustomTables>
<Table1D><Name>f</Name><XAxis>0 10</XAxis><FunctionValues scale="0.5">2 12</FunctionValues></Table1D>
<Table2D><Name>h</Name><XAxis>0 10 20</XAxis><YAxis>25 125</YAxis>
<FunctionValues><YDimension>1 2 3</YDimension><YDimension>2 7 9</YDimension></FunctionValues></Table2D>
</CustomTables><Variables>"""


@pytest.fixture
def plecs(tmp_path):
    def read(*changes, diode=None, diode_name="d.xml", **keywords):
        text = XML
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "x.xml").write_text(text, encoding="utf-8")
        if diode:
            (tmp_path / diode_name).write_text(diode)
        return ph.read_device(tmp_path / "x.xml", diode and tmp_path / diode_name, **LACKING | keywords)

    return read


@pytest.fixture
def tdb(tmp_path):
    def read(changes=(), **keywords):
        part = json.loads(JSON)
        for path, value in dict(changes).items():
            *keys, last = [int(key) if key.isdigit() else key for key in path.split(".")]
            holder = part
            for key in keys:
                holder = holder[key]
            holder[last] = value
        (tmp_path / "x.json").write_text(json.dumps(part))
        return ph.read_device(tmp_path / "x.json", **keywords)

    return read


def energies(device):
    """Of each chip at 100 A, 125 °C and 600 V, in mJ."""
    return pytest.approx([float(chip.energy_mj(100, 125, 600)) for chip in device.chips])


def says(device, words):
    return any(words in caution for caution in device.cautions)


def test_a_plecs_file_with_a_formula_an_inactive_one_padding_and_a_ladder(plecs):
    device = plecs()
    (chip,) = device.chips
    on, off = (device.figures["switch"][key][-1] for key in ("turn_on", "turn_off"))
    assert (on["temp_c"], on["voltage_v"], on["current_a"]) == (125, 600, [0, 100, 200])
    assert (on["energy_mj"][1], off["energy_mj"][1]) == pytest.approx((9, 3))
    assert chip.on_voltage_v(100, [25, 125, 175]) == pytest.approx([0.5, 0.75, 0.875])
    assert chip.network.r_k_per_w == pytest.approx([0.032628, 0.087372], rel=1e-4)
    assert chip.network.tau_s == pytest.approx([0.0018104, 0.044190], rel=1e-4)
    assert says(device, "default Rgon (gate) of 4")


def test_what_a_plecs_file_lacks_is_asked_for(plecs):
    with pytest.raises(ph.InputError, match="rated_current_a=, max_temp_c=, case_to_sink_k_per_w="):
        ph.read_device(CASES / "device_plecs.xml")
    no_default = ("<DefaultValue>4</DefaultValue>", "")
    with pytest.raises(ph.InputError, match=r"Rgon \(gate\), which has no default. Give read_device gate_ohm="):
        plecs(no_default)
    for keywords in ({"gate_ohm": 6}, {"gate_ohm": {"on": 6}}, {"Rgon": 6}):
        device = plecs(no_default, **keywords)
        assert energies(device) == [12 + 3]
        assert not says(device, "default")
    with pytest.raises(ph.InputError, match="Give network="):
        plecs((CAUER, ""))
    assert plecs((CAUER, ""), network=ph.FosterNetwork([0.2], [1])).chips[0].network.r_k_per_w == [0.2]


def test_a_gate_resistance_that_no_formula_takes_is_reported(plecs):
    assert says(plecs(gate_ohm=6), "gate_ohm off has no effect")


@pytest.mark.parametrize(
    ("formula", "on_mj"),
    [
        ("E*lookup('f',Rgon)/lookup(\"f\",\n0)", 6 * 3),
        ("E*lookup('h', Rgon, T)", 6 * 4),
        ("E*(i!=0)*(g==1)*v/600 + -2^2*0 + max(0, 1e-3)", 7),
    ],
)
def test_formulas_and_custom_tables(plecs, formula, on_mj):
    assert energies(plecs((FORMULA, formula), ("<Variables>", TABLES))) == [on_mj + 3]


def test_a_formula_without_a_table(plecs):
    assert energies(plecs(("Table and formula", "Formula only"), (FORMULA, "1e-7*i*v"))) == [6 + 3]


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').getcwd()",
        "E.real",
        "open('x')",
        "[E for E in (1, 2)]",
        "lambda: 1",
        "'a' * 9",
        "E if E else 1",
        "E // 2",
        "2^3^2",
        "max(E)",
        "1e999",
        "",
        "(" * 500 + "E" + ")" * 500,
        "-" * 1500 + "E",
        "+".join("E" * 900),
        "+".join("E" * 1001),
    ],
    ids=lambda formula: formula[:20],
)
def test_a_formula_is_arithmetic_of_bounded_size(formula):
    with pytest.raises(ph.InputError, match="formula"):
        evaluate(formula, lambda name: 1.0, {})


def test_a_diode_recovers_on_a_negative_voltage_axis(plecs):
    device = plecs(("MOSFET", "IGBT"), diode=DIODE.format(FOSTER))
    assert energies(device) == [12, 2]
    assert device.chips[1].network.r_k_per_w == [0.3]
    assert device.chips[1].on_voltage_v(50, 125) == pytest.approx(1.25)
    assert energies(plecs(("MOSFET", "IGBT"), diode=DIODE.format(FOSTER).replace("-600 0", "600 700"))) == [12, 2]


def test_a_body_diode_is_the_same_chip_and_a_schottky_diode_is_not(plecs):
    assert energies(plecs(diode=DIODE.format(CAUER))) == [14]
    assert energies(plecs(diode=DIODE.format(FOSTER))) == [12, 2]
    named = plecs(diode=DIODE.format(FOSTER), diode_name="x_bodydiode.xml")
    assert energies(named) == [14]
    assert says(named, "network is not the MOSFET's")
    assert says(plecs(), "recovery is left out")


def test_a_switch_with_diode_has_it_at_negative_current(plecs):
    recovery = [("<Voltage> 0 0 3 6", "<Voltage> 0.1 0 3 6")]
    assert energies(plecs(('type="MOSFET"', 'type="MOSFET with Diode"'), *recovery)) == [12 + 1]
    igbt = plecs(("MOSFET", "IGBT with Diode"), *recovery)
    assert energies(igbt) == [12, 1]
    assert igbt.chips[1].on_voltage_v(200, 125) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (('class="MOSFET"', 'class="IGBT"'), "of the class IGBT"),
        (("-1.5 0 0.75", "-3 0 0.75"), "0.75 V forward and 1.5 V in reverse"),
        (("0 0.5 1<", "0 0.5 0.3<"), "falls where the current rises"),
        ((FORMULA, "E-0.0055"), "energies below 0"),
    ],
)
def test_a_plecs_file_that_contradicts_itself(plecs, change, words):
    assert says(plecs(change), words)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("<SemiconductorLibrary ", '<!DOCTYPE x [<!ENTITY a "4">]><SemiconductorLibrary '), "entities"),
        (("</Package>", ""), "no well-formed XML"),
        (("SemiconductorLibrary", "html"), "no PLECS thermal description"),
        (("MOSFET", "IGBT"), "Give that as diode="),
        (("MOSFET", "Diode"), "Give the switch's file first"),
        (("MOSFET", "Thyristor"), "no IGBT, MOSFET or diode"),
        ((" 0 0 5 10", " 0 5 10"), "does not fit its axes"),
        ((" 0 0 5 10", " 0 0 5,5 10"), "must be a finite number, not '5,5'"),
        (("25 125 1000", "125 25 1000"), "must rise"),
        ((FORMULA, "E*Rg"), "does not declare"),
        ((FORMULA, "E*9^(9^(9^9))"), "gives no number"),
        (("<DefaultValue>", "<MinValue>5</MinValue><DefaultValue>"), "Rgon must be at least 5"),
    ],
)
def test_a_plecs_file_is_refused_with_the_cause(plecs, change, message):
    with pytest.raises(ph.InputError, match=message):
        plecs(change)


def test_a_file_past_the_limit_and_a_misspelt_keyword_are_refused(plecs, tdb, monkeypatch):
    for read in (plecs, tdb):
        with pytest.raises(ph.InputError, match="Did you mean 'gate_ohm'"):
            read(gate_ohms=2)
    monkeypatch.setattr(vendor, "LARGEST_MB", 0)
    for read in (plecs, tdb):
        with pytest.raises(ph.InputError, match="at most 0 MB"):
            read()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "x.XML").write_bytes(XML.replace("Invented", "Müller").replace("\n", "\r\n").encode(encoding))
    assert ph.read_device(tmp_path / "x.XML", **LACKING).name == "Müller X1"


def test_a_transistordatabase_file(tdb):
    device = tdb()
    switch, diode = device.chips
    assert energies(device) == [22, 7]
    assert switch.on_voltage_v([0, 50, 100], 125) == pytest.approx([0.8, 1.4, 2.0])
    assert (device.rated_current_a, switch.case_to_sink_k_per_w, diode.case_to_sink_k_per_w) == (100, 0.08, 0.14)
    assert (switch.network.r_k_per_w.tolist(), switch.network.tau_s.tolist()) == ([0.05, 0.2], [0.002, 0.05])
    assert not says(device, "thermal resistance")
    assert says(device, "start as late as 50 A")
    assert says(device, "Give max_temp_c=")
    assert not says(tdb(max_temp_c=150), "Give max_temp_c=")


def test_the_energies_follow_the_gate_resistance(tdb):
    assert says(tdb(), "gate drive, 2 Ω")
    assert energies(tdb(gate_ohm=6)) == [33, 10.5]
    assert energies(tdb(gate_ohm={"off": 10})) == [34, 7]
    assert says(tdb(gate_ohm=20), "given for 2 to 10 Ω")
    assert says(tdb({"diode.e_rr.0.dataset_type": "other"}, gate_ohm=6), "recovery energy stays that for 2 Ω")
    assert says(tdb({"switch.e_on.0.graph_r_e.1.0": 0.015}), "as 10 mJ against the current")


def test_the_on_voltage_is_that_of_one_gate_voltage(tdb):
    channels = json.loads(JSON)["switch"]["channel"]
    more = {"switch.channel": [{"t_j": 125, "v_g": 11, "graph_v_i": [[1, 3], [0, 100]]}, *channels]}
    assert tdb(more).chips[0].on_voltage_v(100, 125) == pytest.approx(2)
    assert tdb(more, gate_v=11).chips[0].on_voltage_v(100, 125) == pytest.approx(3)
    with pytest.raises(ph.InputError, match="but for 11, 15 V"):
        tdb(more, gate_v=12)


@pytest.mark.parametrize(("total", "end", "taken"), [(0.13, 0.25, 0.25), (0.25, 0.4, 0.25), (0.16, 0.163, 0.16)])
def test_two_statements_of_the_thermal_resistance_outvote_the_third(tdb, total, end, taken):
    thermal = {"r_th_total": total, "graph_t_rthjc": [[0.001, 1], [0.01, end]]}
    device = tdb({f"switch.thermal_foster.{key}": value for key, value in thermal.items()})
    assert device.chips[0].network.r_k_per_w.sum() == pytest.approx(taken)
    assert says(device, f"0.25 K/W by its Foster stages, but {total} by r_th_total and {end} by")


def test_a_network_is_fitted_to_the_graph_or_asked_for(tdb):
    time = np.geomspace(1e-4, 1, 40)
    graph = [time.tolist(), ph.FosterNetwork([0.05, 0.2], [0.002, 0.05]).impedance(time).tolist()]
    fitted = tdb({"switch.thermal_foster": {"graph_t_rthjc": graph}}).chips[0].network
    assert fitted.impedance(time) == pytest.approx(graph[1], rel=0.01)
    with pytest.raises(ph.InputError, match="Give network="):
        tdb({"switch.thermal_foster": {"r_th_total": 0.25}})
    assert tdb({"switch.thermal_foster": {"r_th_total": 0.25}}, network={"switch": fitted}).chips[0].network.tau_s.size


def test_case_to_sink_is_shared_out_from_the_modules_or_asked_for(tdb):
    """The datasheet of the FF300R12KE3 has 0.01 K/W for the module, and 0.031 and 0.055 for its chips."""
    none = {"r_th_switch_cs": 0, "r_th_diode_cs": None}
    with pytest.raises(ph.InputError, match="case_to_sink_k_per_w="):
        tdb(none)
    stages = {"switch": ph.FosterNetwork([0.085], [0.05]), "diode": ph.FosterNetwork([0.15], [0.05])}
    device = tdb(none | {"r_th_cs": 0.01}, network=stages)
    assert [chip.case_to_sink_k_per_w for chip in device.chips] == pytest.approx([0.031, 0.055], abs=5e-4)
    assert says(device, "Taken as a half bridge")


def test_a_mosfets_diode_without_a_network_is_its_body_diode(tdb):
    assert energies(tdb({"type": "SiC-MOSFET", "diode.thermal_foster": {"r_th_total": 0}})) == [29]


@pytest.mark.parametrize("text", ["", "[" * 100_000, "[]", '{"switch": 1}', '{"switch": {}, "type": []}', "9" * 9000])
def test_what_is_no_transistordatabase_file_is_refused(tmp_path, text):
    (tmp_path / "x.json").write_text(text)
    with pytest.raises(ph.InputError):
        ph.read_device(tmp_path / "x.json")


def mutated(text, random):
    """With one to three of its numbers, words, elements or lists replaced, removed or repeated."""
    numbers = ["0", "-1", "1e308", "1e-320", "1e9", "-1e8", "1e-9", "NaN", "Infinity", "300", "2", "0.5", "9" * 400]
    others = ["", "null", "true", '"x"', "[]", "{}", "[[]]", "[[1], [1]]", "[1]", "<a/>", "Formula only", "Foster"]
    patterns = [r"-?\d[\d.]*"] * 3 + [r"\w+", r"<(\w+)[^>]*>.*?</\1>|\[[^][]*\]", r"<\w+ [^>]*/>|\{[^{}]*\}", r"."]
    for _ in range(random.integers(1, 4)):
        kind = random.integers(len(patterns))
        found = list(re.finditer(patterns[kind], text, re.DOTALL))
        if found:
            match = found[random.integers(len(found))]
            choices = numbers + others[:4] if kind < 3 else [*others, "", "", match[0] * 2]
            text = text[: match.start()] + choices[random.integers(len(choices))] + text[match.end() :]
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["x.xml", "x.json", "diode.xml"])
def test_any_damaged_file_gives_a_device_or_an_input_error(tmp_path, name, rounds=250):
    with_tables = XML.replace("<Variables>", TABLES).replace(FORMULA, "E*lookup('h',Rgon,T)/lookup('f',2)^2")
    with_graph = json.dumps(json.loads(JSON.replace('rthjc": null', 'rthjc": [[0.001, 0.1, 1], [0.02, 0.2, 0.25]]')))
    text = {"x.xml": with_tables, "x.json": with_graph, "diode.xml": DIODE.format(FOSTER)}[name]
    paths = [CASES / "device_plecs.xml", tmp_path / name] if name == "diode.xml" else [tmp_path / name]
    random, devices = np.random.default_rng(0), 0
    for attempt in range(rounds):
        paths[-1].write_text(mutated(text, random))
        try:
            device = ph.read_device(*paths, **LACKING, gate_ohm=[None, 5][attempt % 2])
        except ph.InputError:
            continue
        devices += 1
        assert np.isfinite(device.summary()).all(axis=None)
        json.dumps(device.figures, allow_nan=False)
    assert rounds / 25 < devices < rounds * 0.9


def test_the_templates_read_as_their_comments_say():
    mosfet = ph.read_device(TEMPLATES / "device_plecs.xml", **LACKING, gate_ohm=3)
    igbt = ph.read_device(TEMPLATES / "device_tdb.json", max_temp_c=150, gate_ohm=2.5)
    assert mosfet.chips[0].energy_mj(300, 25, 600) == pytest.approx(7 + 4.5)
    assert igbt.chips[0].energy_mj(300, 150, 600) == pytest.approx(28 + 40)
    assert not igbt.cautions


def steady_by_hand(device, current_a, coolant_c):
    """The switch's mean temperature at 600 V and 8 kHz, from its curves averaged over a sine wave."""
    angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    current = np.sqrt(2) * current_a * np.sin(angle)
    duty, temps = (1 + 0.95 * np.sin(angle + np.arccos(0.9))) / 2, np.full(len(device.chips), 100.0)
    for _ in range(30):
        losses = []
        for chip, temp, sign in zip(device.chips, temps, (1, -1), strict=False):
            switches = sign * current > 0
            conducts = switches | (chip.name == "MOSFET")
            on = chip.on_voltage_v(abs(current), temp) * abs(current) * duty * conducts
            losses.append(np.mean(on + 8 * chip.energy_mj(abs(current), temp, 600) * switches))
        own = [chip.network.r_k_per_w.sum() + chip.case_to_sink_k_per_w for chip in device.chips]
        temps = coolant_c + np.multiply(losses, own) + 0.12 * sum(losses)
    return temps[0]


@pytest.mark.parametrize(
    ("files", "keywords", "at", "energy_mj", "r_k_per_w", "law"),
    [
        (["IKW40T120_IGBT.xml", "IKW40T120_Diode.xml"], (40, 150, 0.3), (40, 25), 3.3 + 3.2, 0.45, "semikron_igbt"),
        (["CAB425M12XM3.xml"], (425, 175, 0.03), (300, 25), 12.4934 + 2.8556, 0.1114, "semikron_sic"),
        (["Semikron_SKM400GB12T4.json"], (), (400, 150), 75, 0.136, "semikron_igbt"),
    ],
)
def test_makers_files_give_a_missions_life(field, files, keywords, at, energy_mj, r_k_per_w, law):
    device = ph.read_device(*(field / "devices" / name for name in files), **dict(zip(LACKING, keywords, strict=False)))
    assert device.chips[0].energy_mj(*at, 600) == pytest.approx(energy_mj, rel=0.01)
    assert device.chips[0].network.r_k_per_w.sum() == pytest.approx(r_k_per_w, rel=0.01)
    current, law = device.rated_current_a * 0.35, ph.published_law(law)
    pulses = {"time_s": np.arange(2000.0), "current_a": current * (np.arange(2000) < 1000)}
    life = ph.mission_life(pulses, law, device=device, coolant_c=40, ripple=False)
    swing = steady_by_hand(device, current, 40) - 40
    by_hand = law.life({"swing_k": swing, "temp_min_c": 40, "t_on_s": 1000}, law.reference)
    assert life.worst_cycles()["swing_k"].iloc[0] == pytest.approx(swing, rel=0.02)
    assert life.damage == pytest.approx(1 / by_hand[0], rel=0.1)
    assert set(device.cautions) <= set(life.cautions)
