"""Workbooks, Parquet and MATLAB files and DataFrames; and damaged or arbitrary files of every format."""

import contextlib
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from pelife_helpers import InputError, read_ageing, read_profile, read_tests
from pelife_helpers.reading import workbooks
from pelife_helpers.reading.tables import read_curve

EXPECTED = {"time_s": [0, 1, 2], "temp_c": [41.5, 60.25, 45]}
FRAME = pd.DataFrame({"t": [0, 1, 2], "Tj": EXPECTED["temp_c"]})
ROWS = [["t", "Tj"], *FRAME.to_numpy().tolist()]


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def repacked(content, change):
    """The workbook with change(name, bytes) applied to its parts."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return stream.getvalue()


def matlab(variables, **options):
    scipy.io.savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


def test_the_only_sheet_with_a_table_is_read(write):
    content = workbook(Cover=[["Report"], ["Year", 2025]], Log=[["Bench 3"], [], *([None, *row] for row in ROWS)])
    table = read_profile(write(content, "log.xlsx"))
    assert table.to_dict("list") == EXPECTED
    assert any("sheet 'Log'" in note for note in table.attrs["notes"])


def test_a_choice_of_sheets(write):
    path = write(workbook(A=[["t", "Tj"], [0, 1], [1, None]], B=ROWS), "log.xlsx")
    with pytest.raises(InputError, match=r"sheets 'A', 'B'.*sheet="):
        read_profile(path)
    assert read_profile(path, sheet="b").to_dict("list") == read_profile(path, sheet=2).to_dict("list") == EXPECTED
    with pytest.raises(InputError, match="sheet 'A', row 3, column 'Tj'"):
        read_profile(path, sheet="A")
    with pytest.raises(InputError, match="no sheet 0"):
        read_profile(path, sheet=0)


@pytest.mark.parametrize(
    "time",
    [
        lambda s: datetime.datetime(2025, 4, 3, 23, 59, 59) + datetime.timedelta(seconds=s),
        lambda s: datetime.time(10, 0, s),
        lambda s: datetime.timedelta(days=2, seconds=s),
    ],
)
def test_workbook_times(write, time):
    rows = [["Time", "Tj"], *([time(s), temp] for s, temp in enumerate(EXPECTED["temp_c"]))]
    assert read_profile(write(workbook(Log=rows), "log.xlsx")).to_dict("list") == EXPECTED


def test_merged_cells_hold_for_each_row(write):
    rows = [["Group", "DUT", "dT", "Nf"], ["hot", 1, 90, 1000], [None, 2, 90, ">2000"], ["mild", 3, 60, 9000]]
    table = read_tests(write(workbook(merge="A2:A3", Log=rows), "tests.xlsx"))
    assert table[["group", "device", "failed"]].to_numpy().tolist() == [
        ["hot", "1", True],
        ["hot", "2", False],
        ["mild", "3", True],
    ]


@pytest.mark.parametrize("cell", [b"XFD1048576", b"AZ1000000"])
def test_a_stray_cell_far_out_is_refused_before_it_is_loaded(write, cell):
    content = repacked(workbook(Log=ROWS), lambda _, data: data.replace(b'r="B4"', b'r="%s"' % cell))
    with pytest.raises(InputError, match="stray cells"):
        read_profile(write(content, "log.xlsx"))


def test_the_unpacked_size_is_limited(write, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_profile(write(workbook(Log=ROWS), "log.xlsx"))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-03-30 01:59:59", periods=3, freq="s", tz="Europe/Oslo"),
        pd.to_timedelta([5, 6, 7], "s"),
        pd.Index([0.0, 1.0, 2.0], name="t"),
    ],
)
def test_time_in_the_index(write, index):
    frame = FRAME[["Tj"]].set_index(index)
    assert read_profile(frame).to_dict("list") == EXPECTED
    assert read_profile(write(frame.to_parquet(), "log.parquet")).to_dict("list") == EXPECTED


def test_parquet_and_pandas_types(write):
    frame = pd.DataFrame(
        {
            "DUT": pd.Categorical(["007", "NA"]),
            "dT": pd.array([60, 70], "Int16"),
            "Nf": np.float32([1000, 2000]),
            "ton": pd.array([1.5, None], "Float64"),
            "failed": pd.array([True, False], "boolean"),
        }
    )
    for table in read_tests(frame), read_tests(write(frame.to_parquet(), "tests.parquet")):
        assert table[["device", "swing_k", "cycles", "failed"]].to_numpy().tolist() == [
            ["007", 60, 1000, True],
            ["NA", 70, 2000, False],
        ]
        np.testing.assert_array_equal(table["t_on_s"], [1.5, np.nan])


def test_a_dataframe_is_left_alone():
    frame = pd.DataFrame({"time_s": [0.0, 1, 2], "temp_c": [40, np.nan, 50]})
    table = read_profile(frame, empty="hold")
    table.loc[0, "time_s"] = -1
    assert frame["time_s"][0] == 0 and np.isnan(frame["temp_c"][1]) and not frame.attrs


@pytest.mark.parametrize(
    ("variables", "columns"),
    [
        ({"t": [0, 1, 2], "Tj": EXPECTED["temp_c"], "dt": 1, "other": [1, 2]}, None),
        ({"out": {"time": [0, 1, 2], "signals": {"Tj": EXPECTED["temp_c"]}}}, None),
        ({"x": FRAME.to_numpy().T}, {"time_s": "x 1", "temp_c": "x 2"}),
    ],
)
def test_matlab(write, variables, columns):
    assert read_profile(write(matlab(variables, do_compression=True), "log.mat"), columns).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matlab({"t": [0, 1, 2], "Tj": [1, 2]}), "differ in length"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as an xls workbook without a password"),
        (workbook(Log=ROWS)[:-40], "cannot be read as an xlsx"),
        (FRAME.to_parquet()[:-10], "cannot be read as Parquet"),
    ],
    ids=["lengths", "mat 7.3", "xls", "cut xlsx", "cut Parquet"],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(content))


@pytest.mark.parametrize(
    "path", ["", "no such file.csv", ".", "a\0b", "x" * 5000, None, 5, pd.DataFrame()], ids=range(8)
)
def test_what_is_no_table(path):
    with pytest.raises(InputError):
        read_tests(path)


def table_or_refusal(read, path, **options):
    """Any other exception fails the test, as does a table that breaks its promises."""
    with contextlib.suppress(InputError):
        table = read(path, **options)
        numbers = table.select_dtypes("number")
        assert len(table) and not np.isinf(numbers).any(axis=None)
        if "time_s" in table:
            assert not table.isna().any(axis=None) and (np.diff(table["time_s"]) > 0).all()
        return table
    return None


HEADERS = ["t", "Time (ms)", "Date", "Tj", "P", "mph", "dT", "Tjmin", "Tjm", "Tjmax [K]", "ton", "toff", "Nf", "cycles"]
HEADERS += ["DUT", "group", "status", "censored", "count", "cycles_low", "Vce", "Rth", "data", "EOL", "", "x[", "°C"]
CELLS = st.one_of(
    st.integers(0, 200).map(str),
    st.integers(0, 200).map(str),
    st.floats().map(str),
    st.sampled_from(
        ["", "1,5", "1.234", "5.562.900", ">5", "<7", "F", "no", "-999", "10:00", "1/2/22", "13.1.2025 9:00"]
    ),
    st.sampled_from(["2025-01-01", "9999-01-01T00:00Z", '"', "Total", "1e400", "5 ms", "simulated", "٣", "1e308"]),
    st.text(max_size=4),
)
STARTS = [
    (read_profile, ["t", "P"]),
    (read_curve, ["t", "Tj"]),
    (read_tests, ["dT", "Nf"]),
    (read_ageing, ["cycles", "Vce"]),
]


@st.composite
def tables(draw):
    read, headers = draw(st.sampled_from(STARTS))
    headers = headers + draw(st.lists(st.sampled_from(HEADERS), max_size=3))
    rows = [headers, *([str(row + 1)] * len(headers) for row in range(draw(st.integers(0, 5))))]
    for _ in range(draw(st.integers(0, 5))):
        draw(st.sampled_from(rows))[draw(st.integers(0, len(headers) - 1))] = draw(CELLS)
    options = {"empty": draw(st.sampled_from(["refuse", "drop"]))}
    if read is read_profile:
        options["empty"] = draw(st.sampled_from(["refuse", "drop", "hold", "zero", "interpolate"]))
        options["time_order"] = draw(st.sampled_from(["refuse", "drop", "sort", "continue"]))
        options["gaps"] = draw(st.sampled_from(["refuse", "rest", "hold", "close"]))
    return read, rows, options


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "log"


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(tables(), st.sampled_from(",;\t "), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_any_table_is_read_or_refused(scratch, case, separator, encoding):
    read, rows, options = case
    scratch.write_bytes("\n".join(separator.join(row) for row in rows).encode(encoding, "replace"))
    for data in scratch, pd.DataFrame(rows[1:], columns=rows[0], dtype=object):
        if (table := table_or_refusal(read, data, **options)) is not None:
            pd.testing.assert_frame_equal(read(table), table)


DAMAGE = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=4)
SOUND = {"csv": FRAME.to_csv(index=False).encode(), "xlsx": workbook(Log=ROWS), "parquet": FRAME.to_parquet()}


def damaged(content, damage):
    for share, length, new in damage:
        at = int(share * len(content))
        content = content[:at] + new + content[at + length :]
    return content


@given(st.sampled_from(list(SOUND)), DAMAGE, st.booleans())
def test_damaged_files_are_read_or_refused(scratch, kind, damage, inside):
    if kind == "xlsx" and inside:
        scratch.write_bytes(
            repacked(SOUND[kind], lambda name, data: damaged(data, damage) if "sheet1" in name else data)
        )
    else:
        scratch.write_bytes(damaged(SOUND[kind], damage))
    table_or_refusal(read_profile, scratch)


@settings(max_examples=8)
@given(st.integers(128, 270), st.integers(0, 255))
def test_damaged_matlab_files_are_read_or_refused(scratch, at, byte):
    content = bytearray(matlab({"t": [0.0, 1, 2], "Tj": EXPECTED["temp_c"]}))
    content[at] = byte
    scratch.write_bytes(content)
    table_or_refusal(read_profile, scratch)
