import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import pelife_helpers as ph
from pelife_helpers.converter.device import device_from
from pelife_helpers.converter.thermal import from_cauer
from pelife_helpers.files import plain

RELEASED = Path(__file__).parent / "cases" / "ff300r12ke3_released.yaml"
TEXT = ph.shipped("ff300r12ke3.yaml").read_text(encoding="utf-8")
FIGURES = ph.read_device().figures


def switch_with(**entries):
    switch = {key: value for key, value in (FIGURES["switch"] | entries).items() if value is not None}
    return device_from(FIGURES | {"switch": switch}, {})


def energy(temp, volts, *energy_mj):
    return {"temp_c": temp, "voltage_v": volts, "current_a": [100, 200], "energy_mj": list(energy_mj)}


@pytest.mark.parametrize("path", [None, RELEASED])
def test_the_shipped_device_gives_back_its_datasheet(path):
    igbt, diode = ph.read_device(path).chips
    for chip, temp, volts in [(igbt, 25, (1.173, 1.703)), (igbt, 125, (1.218, 2.001)), (diode, 125, (1.089, 1.660))]:
        assert chip.on_voltage_v([100, 300], temp) == pytest.approx(volts)
    assert [chip.energy_mj(300, 125, 600) for chip in (igbt, diode)] == pytest.approx([69.5, 26.0])


@pytest.mark.parametrize(
    ("current", "temp", "volts", "expected"),
    [
        (150, 75, 600, 16.5),  # between all points
        (50, 25, 300, 2.5),  # towards 0 A and 0 V
        (300, 25, 600, 26),  # on along the last piece
        (100, 175, 600, 17.5),
        (100, 25, 700, 12.5),
        (100, 125, 800, 22.5),  # the lone curve at 800 V warms as those at 600 V do
    ],
)
def test_energies_are_straight_between_their_curves(current, temp, volts, expected):
    curves = [energy(125, 600, 15, 23), energy(25, 800, 15, 30), energy(25, 600, 10, 18)]
    chip = switch_with(turn_on=curves, turn_off=[]).chips[0]
    assert chip.energy_mj(current, temp, volts) == pytest.approx(expected)


def test_an_energy_never_goes_below_zero_or_falls_on_for_ever():
    chip = switch_with(turn_on=[energy(25, 600, 2, 1), energy(125, 600, 20, 10)], turn_off=[]).chips[0]
    assert chip.energy_mj(2000, 125, 600) == pytest.approx(10)
    assert chip.energy_mj(100, np.arange(-60, 25), 600).min() == 0


def test_a_temperature_dependence_that_is_assumed_is_a_caution_of_every_life():
    assert ph.read_device().cautions == ()
    device = switch_with(energy_per_k=None, conduction=FIGURES["switch"]["conduction"][1:])
    assert device.chips[0].energy_mj(300, 25, 600) == pytest.approx(0.7 * 69.5)
    life = ph.mission_life(
        {"time_s": [0, 1, 2], "current_a": [99, 0, 99]}, ph.published_law("held_lesit"), device=device
    )
    assert len(device.cautions) == 2 and set(device.cautions) <= set(life.cautions)


def test_keywords_supply_and_override(tmp_path):
    (tmp_path / "d.yaml").write_text(TEXT.replace("rated_current_a: 300", ""), encoding="utf-8")
    with pytest.raises(ph.InputError, match="Give read_device rated_current_a="):
        ph.read_device(tmp_path / "d.yaml")
    device = ph.read_device(tmp_path / "d.yaml", rated_current_a=40, max_temp_c=150, case_to_sink_k_per_w={"diode": 1})
    assert (device.rated_current_a, device.max_temp_c) == (40, 150)
    assert device.summary()["case_to_sink_k_per_w"].tolist() == [0.031, 1]
    with pytest.raises(ph.InputError, match="Did you mean 'max_temp_c'"):
        ph.read_device(max_temp=150)


@pytest.mark.parametrize("path", [None, RELEASED])
def test_a_device_comes_back_from_json_whole(path):
    device = device_from(ph.read_device(path).figures | {"notes": ["A note."], "cautions": ["A doubt."]}, {})
    again = device_from(json.loads(json.dumps(plain(device.figures))), {})
    assert (again.notes, again.cautions) == (("A note.",), ("A doubt.",))
    assert all(map(np.array_equal, again.table, device.table))


def test_our_own_format_may_be_written_as_json(tmp_path):
    (tmp_path / "d.json").write_text(json.dumps(FIGURES))
    assert ph.read_device(tmp_path / "d.json").figures == FIGURES


def test_a_device_takes_another_network():
    device = ph.read_device().with_network(ph.FosterNetwork([0.1, 0.2], [0.01, 1]), "diode")
    assert device.summary()["junction_to_case_k_per_w"].tolist() == pytest.approx([0.0849, 0.3])


def test_a_cauer_ladder_gives_back_its_foster_network():
    network = ph.read_device().chips[0].network
    again = from_cauer(*network.cauer())
    assert [*again.r_k_per_w, *again.tau_s] == pytest.approx([*network.r_k_per_w, *network.tau_s], rel=1e-7)


def test_a_device_shows_and_plots_itself():
    device = ph.read_device(name="<b>$x^$")
    assert "&lt;b&gt;" in device._repr_html_() and "69.5" in repr(device)
    figure, axes = pyplot.subplots(1, 3)
    assert device.plot_losses(axes[:2]) is axes[0] and device.plot_impedance(axes[2]) is axes[2]
    assert np.interp(100, *axes[1].lines[0].get_data()) == pytest.approx(26.7, rel=0.01)
    pyplot.close(figure)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "d.yaml").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert ph.read_device(tmp_path / "d.yaml").figures == ph.read_device().figures


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("energy_mj: 26.0", "energy_j: 26.0", "Did you mean 'energy_mj'"),
        ("energy_mj: 26.0", "", "diode lacks energy_mj"),
        ("energy_mj: 26.0", "energy_mj: 26,0", "energy_mj of the diode must be a finite number"),
        ("[1.173, 1.703]", "[1,173, 1,703]", "one voltage for each"),
        ("[1.173, 1.703]", "[1.703, 1.173]", "must rise"),
        ("    25: [1.173", "    298: [1.173", "below 250"),
        ("[0.00151, ", "[", "one foster_tau_s for each"),
        ("kind: igbt", "kind: thyristor", "kind of switch"),
        ("kind: igbt", "kind: [igbt", "line"),
        ("energy_mj: 26.0", "recovery: []", "both energy curves and energy_mj"),
        ("turn_off:", "turnoff:", "Did you mean 'turn_off'"),
        ("[6.4, 9.8,", "[6,4, 9.8,", "turn_on of the IGBT needs one energy_mj for each current_a"),
        ("[50, 100, 200,", "[50, 50, 200,", "one current twice"),
        ("{temp_c: 25,", "{temp_c: 125,", "two curves for the same temperature"),
        ("voltage_v: [1.173, 1.703]", "voltage_v: [1.703, 1.173]", "IGBT at 25 °C must rise"),
        ("[10.6,", "[-10.6,", "recovery of the diode must be at least 0"),
    ],
)
def test_a_slip_is_named(tmp_path, old, new, message):
    text = RELEASED.read_text(encoding="utf-8")
    (tmp_path / "d.yaml").write_text((text if old in text else TEXT).replace(old, new), encoding="utf-8")
    with pytest.raises(ph.InputError, match=f"d.yaml.*{message}"):
        ph.read_device(tmp_path / "d.yaml")
