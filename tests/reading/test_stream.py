"""Profiles: their repairs, and that pieces equal the whole."""

import tracemalloc
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pelife_helpers import InputError, read_profile, shipped
from pelife_helpers.files import file_sha256
from pelife_helpers.reading import formats, repairs, text
from pelife_helpers.reading.stream import stream_profile
from pelife_helpers.reading.tables import read_curve


def profile(time, name="power_w", values=None, **options):
    table = read_profile(pd.DataFrame({"time_s": time, name: values or range(1, len(time) + 1)}), **options)
    return table["time_s"].tolist(), table[name].tolist()


def test_a_clean_file_has_no_notes():
    table = read_profile(shipped("udds.csv"), {})
    assert len(table) == 1370
    assert table.attrs == {
        "source": {"name": "udds.csv", "sha256": file_sha256(shipped("udds.csv")), "kind": "standard"},
        "notes": [],
        "cautions": [],
        "named": [],
        "headers": {"time_s": "time_s", "speed_m_s": "speed_m_s"},
    }


def test_the_pv_year_needs_an_option_for_its_empty_cells():
    with pytest.raises(InputError, match=r"pv_year\.csv, row \d+, column 'output_w'.*empty=.*read_options"):
        read_profile(shipped("pv_year.csv"))
    table = read_profile(shipped("pv_year.csv"), empty="zero")
    assert len(table) == 35040 and "647 rows" in table.attrs["notes"][0]


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "-999", "-9999.0", "9.9e37"])
@pytest.mark.parametrize(
    ("empty", "values"),
    [("interpolate", [10, 20, 40]), ("hold", [10, 10, 40]), ("zero", [10, 0, 40]), ("drop", [10, 40])],
)
def test_empty_cells(write, cell, empty, values):
    path = write(f"time_s,P [W]\n0,10\n1,{cell}\n3,40\n")
    with pytest.raises(InputError, match=r"log\.csv, row 3, column 'P \[W\]'"):
        read_profile(path)
    table = read_profile(path, empty=empty)
    assert table["power_w"].tolist() == values
    assert table.attrs["notes"][-1].endswith("row 3.")


def test_a_sentinel_is_known_before_its_unit_is_converted(write):
    assert read_profile(write("t,P [kW]\n0,1\n1,-999\n"), empty="hold")["power_w"].tolist() == [1000, 1000]


def test_empty_ends_take_the_nearest_value():
    assert profile([0, 1, 2, 3], values=[np.nan, 5, 7, np.nan], empty="interpolate")[1] == [5, 5, 7, 7]


def test_zero_is_for_loads_only():
    with pytest.raises(InputError, match="row 2"):
        profile([0, 1, 2], "temp_c", [40, -999, 50], empty="zero")
    frame = pd.DataFrame({"t": [0, 1, 2], "P": [5, None, 5], "Tamb": [20, None, 30]})
    assert read_profile(frame, empty="zero").iloc[1].tolist() == [1, 0, 25]


def test_a_column_that_stays_empty_is_refused(monkeypatch):
    with pytest.raises(InputError, match="has no value"):
        profile([0, 1], values=[np.nan, np.nan], empty="hold")
    monkeypatch.setattr(repairs, "MAX_EMPTY_ROWS", 2)
    with pytest.raises(InputError, match="rows are empty from here"):
        profile([0, 1, 2, 3], values=[1, np.nan, np.nan, np.nan], empty="hold")


def test_an_empty_line_of_a_single_column_is_an_empty_cell(write):
    path = write("Tj\n40\n\n60\n\n\n")
    with pytest.raises(InputError, match="row 3"):
        read_profile(path, step_s=1)
    assert read_profile(path, step_s=1, empty="interpolate")["temp_c"].tolist() == [40, 50, 60]


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("drop", ([0, 1, 2, 3], [1, 3, 4, 6])),
        ("sort", ([0, 0.5, 1, 2, 3], [1, 5, 3, 4, 6])),
        ("continue", ([0, 1, 2, 3, 4, 6.5], [1, 2, 3, 4, 5, 6])),
    ],
)
def test_time_order(order, expected):
    assert profile([0, 1, 1, 2, 0.5, 3], time_order=order) == expected


@pytest.mark.parametrize(
    ("time", "message"),
    [([0, 1, 1], "row 3.*repeats"), ([0, 2, 1], "row 3.*backwards"), ([0, np.nan, 1], "row 2.*empty")],
)
def test_time_that_does_not_advance(time, message):
    with pytest.raises(InputError, match=message):
        profile(time)


GAP = [0, 1, 2, 7202, 7203]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"gaps": "hold"}, (GAP, [1, 2, 3, 4, 5])),
        ({"max_step_s": 7200}, (GAP, [1, 2, 3, 4, 5])),
        ({"gaps": "close"}, ([0, 1, 2, 3, 4], [1, 2, 3, 4, 5])),
        ({"gaps": "rest"}, ([0, 1, 2, 3, 7201, 7202, 7203], [1, 2, 3, 0, 0, 4, 5])),
    ],
)
def test_gaps(options, expected):
    assert profile(GAP, **options) == expected


@pytest.mark.parametrize(("name", "options"), [("power_w", {}), ("temp_c", {}), ("temp_c", {"gaps": "rest"})])
def test_a_gap_is_named(name, options):
    with pytest.raises(InputError, match=r"row 4.*gap of 7200 s.*gaps="):
        profile(GAP, name, **options)


def test_a_gap_at_standstill_is_a_rest():
    assert profile(GAP, "speed_m_s", [5, 2, 0.2, 0, 3]) == ([0, 1, 2, 3, 7202, 7203], [5, 2, 0.2, 0, 0, 3])
    assert profile(GAP, "output_w", [5, 2, 0, 0, 3]) == (GAP, [5, 2, 0, 0, 3])
    with pytest.raises(InputError, match="gap"):
        profile([0, 900, 1800, 3 * 86400], "output_w", [5, 2, 0, 0])


@pytest.mark.parametrize(
    "time",
    [
        np.arange(100) * 900.0,
        np.geomspace(1e-9, 1e6, 60),
        np.cumsum([1e-6] * 2000 + [1e-3, 1, 30]),
        [0, 1, 600, 601, 1200],
    ],
)
def test_what_is_no_gap(time):
    assert profile(time)[0] == list(time)


def test_reading_a_repaired_table_again_changes_nothing():
    table = read_profile(pd.DataFrame({"t": GAP, "Tj": 40}), gaps="hold")
    again = read_profile(table)
    pd.testing.assert_frame_equal(again, table)
    assert again.attrs == table.attrs


def test_large_dataframes_are_told_apart_by_their_values():
    frame = pd.DataFrame({"time_s": np.arange(20_000.0), "temp_c": 40.0})
    digests = [read_profile(f).attrs["source"]["sha256"] for f in (frame, frame.copy(), frame.assign(temp_c=41.0))]
    assert digests[0] == digests[1] != digests[2]


def test_a_curve_has_one_signal_and_no_gaps(write):
    path = write("t [ms],Zth [K/kW],Tj\n0.001,1,25\n0.002,2,26\n1e7,80,60\n")
    assert read_curve(path).to_dict("list") == {"time_s": [1e-6, 2e-6, 1e4], "zth_k_per_w": [0.001, 0.002, 0.08]}
    assert list(read_curve(path, {"temp_c": "Tj"})) == ["time_s", "temp_c"]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("pieces") / "log"


VALUES = st.sampled_from([0.0, 1.5, 20.25, 33.0, 7.1, np.nan, -999.0])


@settings(max_examples=100)
@given(
    rows=st.lists(st.tuples(st.sampled_from([1.1] * 8 + [0, -2.5, 9, 5000]), VALUES, VALUES), min_size=1, max_size=30),
    kind=st.sampled_from(["csv", "stamps", "parquet"]),
    block=st.integers(1, 8),
    piece_rows=st.integers(1, 40),
    options=st.fixed_dictionaries(
        {
            "empty": st.sampled_from(["interpolate", "hold", "zero", "drop"]),
            "time_order": st.sampled_from(["drop", "sort", "continue"]),
            "gaps": st.sampled_from(["rest", "hold", "close", "refuse"]),
        }
    ),
)
def test_pieces_equal_the_whole(scratch, rows, kind, block, piece_rows, options):
    frame = pd.DataFrame(rows, columns=["time_s", "power_w", "ambient_c"])
    frame["time_s"] = frame["time_s"].cumsum()
    if kind == "stamps":
        frame["time_s"] = (pd.Timestamp("2025-04-12 23:00") + pd.to_timedelta(frame["time_s"], "s")).dt.strftime(
            "%d/%m/%Y %T.%f"
        )
    frame.to_parquet(scratch) if kind == "parquet" else frame.to_csv(scratch, index=False)
    with mock.patch.object(repairs, "FIRST_STEPS", 5):
        try:
            whole = read_profile(scratch, **options)
        except InputError:
            whole = None
        with (
            mock.patch.object(formats, "BLOCK_ROWS", block),
            mock.patch.multiple(text, BLOCK_BYTES=12 * block, EDGE_BYTES=8),
        ):
            if whole is None:
                with pytest.raises(InputError):
                    list(stream_profile(scratch, piece_rows=piece_rows, **options))
                return
            stream = stream_profile(scratch, piece_rows=piece_rows, **options)
            for _ in range(2):
                pieces, fractions = zip(*((piece, stream.fraction) for piece in stream), strict=True)
                for name in whole:
                    np.testing.assert_array_equal(np.concatenate([piece[name] for piece in pieces]), whole[name])
                assert all(
                    0 < len(a) <= piece_rows and a.flags.c_contiguous and a.dtype == float
                    for p in pieces
                    for a in p.values()
                )
                assert list(fractions) == sorted(fractions) and fractions[0] > 0 and stream.fraction == 1
                assert stream.source == whole.attrs["source"] and sorted(stream.notes) == sorted(whole.attrs["notes"])


def test_a_stream_does_not_keep_its_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "BLOCK_ROWS", 20_000)
    pd.DataFrame({"t [ms]": np.arange(1e6), "P [kW]": 1.0}).to_parquet(path := tmp_path / "log.parquet")
    tracemalloc.start()
    total = sum(piece["power_w"].sum() for piece in stream_profile(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 1e9
    assert peak < 8e6  # one of the two columns, whole


@pytest.mark.parametrize("rows", [0, 1.5, "many"])
def test_piece_rows_is_checked(rows):
    with pytest.raises(InputError, match="piece_rows"):
        stream_profile(shipped("udds.csv"), piece_rows=rows)
