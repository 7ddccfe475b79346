import pytest

import pelife_helpers as ph

TEXT = ph.shipped("ff300r12ke3.yaml").read_text(encoding="utf-8")


def test_the_shipped_device_gives_back_its_datasheet():
    igbt, diode = ph.read_device().chips
    for chip, temp, volts in [(igbt, 25, (1.173, 1.703)), (igbt, 125, (1.218, 2.001)), (diode, 125, (1.089, 1.660))]:
        v0, r, _ = chip.figures @ [1, temp]
        assert (v0 + 100 * r, v0 + 300 * r) == pytest.approx(volts)
    assert [300 * 600 * chip.figures[2] @ [1, 125] for chip in (igbt, diode)] == pytest.approx([0.0695, 0.026])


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
    ],
)
def test_a_slip_is_named(tmp_path, old, new, message):
    (tmp_path / "d.yaml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ph.InputError, match=f"d.yaml.*{message}"):
        ph.read_device(tmp_path / "d.yaml")
