"""MDF, TDMS, xls, ods and gzip files, as their own libraries write them."""

import gc
import gzip
import sys
import tracemalloc

import asammdf
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text

from pelife_helpers import InputError, read_ageing, read_profile, read_tests, stream_profile
from pelife_helpers.reading import measurements
from pelife_helpers.reading import text as text_files

FAST, SLOW = np.arange(101) / 10, np.arange(11.0)
EXPECTED = {"time_s": [0, 1, 2], "temp_c": [41.5, 60.25, 45]}
ROWS = [["t", "Tj"], *zip(*EXPECTED.values(), strict=True)]


def mdf(path, *groups, version="4.10", compression=0):
    """Each group is its times, and its channels as name, unit, values and further keywords."""
    with asammdf.MDF(version=version) as file:
        for times, *channels in groups:
            file.append(
                [
                    asammdf.Signal(np.asarray(values), times, unit, name, **dict(*more))
                    for name, unit, values, *more in channels
                ]
            )
        return file.save(path, compression=compression)


def tdms(path, *channels, segments=1):
    """Each channel is its group, name, values and properties."""
    with nptdms.TdmsWriter(path) as writer:
        for part in range(segments):
            writer.write_segment(
                [
                    nptdms.ChannelObject(group, name, np.array_split(values, segments)[part], properties)
                    for group, name, values, properties in channels
                ]
            )
    return path


@pytest.fixture(params=["mdf4", "mdf4 packed", "mdf3", "tdms", "tdms in one piece"])
def two_rates(request, tmp_path):
    if request.param.startswith("tdms"):
        fast = ("fast", "I_rms", FAST / 100, {"wf_increment": 0.1, "unit_string": "kA"})
        slow = ("slow", "Tamb", 293.15 + SLOW, {"wf_increment": 1.0, "unit_string": "K"})
        return tdms(tmp_path / "log.tdms", slow, fast, segments=3 if request.param == "tdms" else 1)
    groups = (SLOW, ("Tamb", "K", 293.15 + SLOW)), (FAST, ("I_rms", "kA", FAST / 100))
    version = "3.30" if request.param == "mdf3" else "4.10"
    return mdf(tmp_path / "log", *groups, version=version, compression=2 if "packed" in request.param else 0)


@pytest.mark.parametrize("block", [4, 1000])
def test_channels_at_two_rates(two_rates, monkeypatch, block):
    monkeypatch.setattr(measurements, "BLOCK_SAMPLES", block)
    profile = read_profile(two_rates)
    np.testing.assert_allclose(profile, np.column_stack([FAST, 10 * FAST, 20 + FAST]))
    assert "Interpolated 'Tamb [K]' to the times of 'I_rms [kA]'." in profile.attrs["notes"]
    assert list(read_profile(two_rates, sheet="fast" if two_rates.suffix == ".tdms" else 2)) == ["time_s", "current_a"]


def test_mdf_conversions_invalid_samples_and_states(tmp_path):
    tj = ("Tj", "degC", np.int16([830, 1205, 0, 900]), {"conversion": {"a": 0.05, "b": 0.0}})
    tj[3]["invalidation_bits"] = np.array([0, 0, 1, 0], bool)
    states = {"val_0": 0, "text_0": b"off", "val_1": 1, "text_1": b"run"}
    path = mdf(
        tmp_path / "log.mf4", (SLOW[:4], tj), (SLOW[:4:2], ("State", "", np.uint8([1, 0]), {"conversion": states}))
    )
    with pytest.raises(InputError, match=r"row 3, column 'Tj \[degC\]'.*empty"):
        read_profile(path)
    assert read_profile(path, rows={"State": "run"})["temp_c"].tolist() == [41.5, 60.25]


def test_a_channel_that_stops_is_not_carried_on(tmp_path):
    path = mdf(tmp_path / "log.mf4", (FAST, ("I", "A", FAST)), (SLOW[:3] / 2, ("Tamb", "°C", SLOW[:3])))
    with pytest.raises(InputError, match="row 37, column 'Tamb"):
        read_profile(path)


def test_a_channel_in_one_piece_is_what_the_library_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(measurements, "BLOCK_SAMPLES", 4)
    scaled = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scaled |= {"NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 1.0}
    channels = {"Remark": (np.array(["a", "bcd"]), {}), "I": (np.int16(SLOW), {}), "Tj": (np.float32(SLOW / 4), {})}
    channels["Tamb"] = (np.int16(SLOW), scaled)
    path = tdms(tmp_path / "log.tdms", *(("log", name, *channel) for name, channel in channels.items()))
    np.testing.assert_array_equal(read_profile(path, step_s=1), np.column_stack([SLOW, SLOW / 4, SLOW, 2 * SLOW + 1]))


def test_tdms_with_a_channel_of_times_or_none(tmp_path):
    stamps = np.datetime64("2025-04-03T10:00:00", "us") + np.arange(3) * np.timedelta64(1, "s")
    tj = ("log", "Tj", np.array(EXPECTED["temp_c"]), {"wf_increment": 5.0})
    assert read_profile(tdms(tmp_path / "a.tdms", ("log", "Time", stamps, {}), tj)).to_dict("list") == EXPECTED
    assert read_profile(tdms(tmp_path / "b.tdms", (*tj[:3], {})), step_s=1).to_dict("list") == EXPECTED
    channels = [("bench", name, np.array([1.0, 2.0]), {}) for name in ("Cycle", "Vce 1", "Vce 2")]
    assert read_ageing(tdms(tmp_path / "c.tdms", *channels))["device"].tolist() == ["1", "1", "2", "2"]
    with pytest.raises(InputError, match="differ in length"):
        read_profile(tdms(tmp_path / "d.tdms", ("log", "t", SLOW, {}), (*tj[:3], {})))


@pytest.mark.parametrize("kind", ["mdf", "tdms", "tdms in one piece", "gzip"])
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(measurements, "BLOCK_SAMPLES", 50_000)
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 100_000)
    peaks = []
    for length in 600_000, 1_200_000:
        path, ones = tmp_path / f"{length}.mf4", np.ones(length)
        if kind == "mdf":
            mdf(path, (np.arange(length) / 10, ("Ploss", "W", ones)))
        elif kind.startswith("tdms"):
            tdms(path, ("log", "Ploss", ones, {}), segments=length // 100_000 if kind == "tdms" else 1)
        else:
            path.write_bytes(gzip.compress(b"Ploss,x\n" + b"1,0\n" * length, 1))
        stream = stream_profile(path, step_s=None if kind == "mdf" else 1)
        tracemalloc.start()
        assert sum(piece["power_w"].sum() for piece in stream) == length
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2e6  # the second half of one column has 4.8 MB


@pytest.mark.filterwarnings("ignore:Exception ignored in.*MDF")  # asammdf fails to close what it failed to open
def test_a_missing_extra_and_a_cut_file_are_named(two_rates, monkeypatch, write):
    with pytest.raises(InputError):
        read_profile(write(two_rates.read_bytes()[:70], "cut"))
    gc.collect()
    monkeypatch.setitem(sys.modules, "asammdf", None)
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match=r'pip install "pelife\[(mdf|tdms)\]"'):
        read_profile(two_rates)


def xlsx(path, rows, time_format=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        if time_format:
            book.active.cell(book.active.max_row, 1).number_format = time_format
    book.save(path)
    return path


def xls(path, rows, time_format=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(number).set_cell_error(place, cell)
            else:
                sheet.write(number, place, cell, xlwt.easyxf(num_format_str=None if place else time_format))
    book.save(path)
    return path


def ods(path, rows, repeated=1):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Log")
    for row in rows:
        line = table.TableRow(numberrowsrepeated=repeated if row is rows[-1] else 1)
        for value in row:
            cell = (
                table.TableCell(valuetype="string")
                if isinstance(value, str)
                else table.TableCell(valuetype="float", value=value)
            )
            if value == "#REF!":  # as LibreOffice saves it
                cell.setAttribute("stringvalue", "")
                cell.setAttrNS(
                    "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0", "value-type", "error"
                )
            cell.addElement(text.P(text=str(value)))
            line.addElement(cell)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.save(path)
    return path


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_workbooks(tmp_path, save):
    assert read_profile(save(tmp_path / "log", [["Bench 3"], *ROWS])).to_dict("list") == EXPECTED


@pytest.mark.parametrize("save", [xlsx, xls, ods, None])
@pytest.mark.parametrize("at", [1, 2, 3])
def test_a_row_of_errors_does_not_vanish(tmp_path, write, save, at):
    rows = [["dT", "Nf"], ["80", "1000"], ["90", "500"]]
    rows.insert(at, ["#REF!", "#REF!"])
    path = save(tmp_path / "tests", rows) if save else write("\n".join(map(",".join, rows)))
    with pytest.raises(InputError, match=f"row {at + 1}, column 'Nf'.*no number"):
        read_tests(path)
    assert read_tests(path, empty="drop")["cycles"].tolist() == [1000, 500]


@pytest.mark.parametrize("save", [xlsx, xls])
def test_clock_times_past_24_hours(tmp_path, save):
    path = save(tmp_path / "log", [["Time", "Tj"], *([days, 40] for days in (0, 0.5, 1, 1.5, 2))], "hh:mm:ss")
    assert read_profile(path)["time_s"].tolist() == [43200 * half for half in range(5)]


def test_a_row_that_an_ods_file_repeats_without_end_is_refused(tmp_path):
    with pytest.raises(InputError, match="stray cells"):
        read_profile(ods(tmp_path / "log", ROWS, repeated=10**8))


def test_an_evenly_spaced_index_in_parquet(tmp_path):
    pd.DataFrame({"Tj": EXPECTED["temp_c"]}, pd.RangeIndex(0, 3000, 1000, name="t [ms]")).to_parquet(tmp_path / "log")
    assert read_profile(tmp_path / "log").to_dict("list") == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_gzip(write, monkeypatch, encoding):
    monkeypatch.setattr(text_files, "EDGE_BYTES", 100)
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 999)
    content = "t;Tj [°C]\n" + "".join(f"{n};{40 + n % 7},5\n" for n in range(1000))
    packed = gzip.compress(content.encode(encoding))
    assert read_profile(write(packed, "log.csv.gz"))["temp_c"].tolist() == [40.5 + n % 7 for n in range(1000)]
    with pytest.raises(InputError, match="damaged gzip"):
        read_profile(write(packed[:-20], "log.csv.gz"))
