"""Text files as people, spreadsheets, simulators and instruments write them."""

import pytest

from pelife_helpers import InputError, read_profile, read_tests
from pelife_helpers.reading import text

SAME_PROFILE = {
    "clean": "time_s,temp_c\n0,41.5\n1,60.25\n2,45\n",
    "trailing separator": "t,Tj,x\n0,41.5,200,\n1,60.25,200,\n2,45,200,\n",
    "semicolons": "Zeit [s];Tj [°C]\r\n0;41,5\r\n1;60,25\r\n2;45\r\n",
    "old Mac": "t\tT\r0\t41.5\r1\t60.25\r2\t45",
    "title and units": "Bench 3, run 12\n\nTime,Tj\ns,°C\n0,41.5\n\n1,60.25\n2,45\n,\n,\n\n",
    "metadata": "Date:,2025-04-03\nTime:,10:00:00\nRate,1\n\nTime,Tj\n0,41.5\n1,60.25\n2,45\nEnd of log\n",
    "declared separator": "sep=;\nTIME;TJ\n0;41.5\n1;60.25\n2;45\n",
    "quoted": '"Time", "Tj"\n"0", "41,5"\n"1", "60,25"\n"2", "45"\n',
    "line break in a header": '"Time\n(s)","Tj\n(°C)"\n0,41.5\n1,60.25\n2,45\n',
    "bars": "t|Tj\n0|41.5\n1|60.25\n2|45\n",
    "aligned": "# Time [s]   Junction temperature [C]\n  0.0e0   4.15e1\n# pause 2\n  1.0   60.25\n  2   45\n",
    "spaces and decimal commas": "t Tj\n0,0 41,5\n1,0 60,25\n2,0 45\n",
    "repeated header": "t,Tj\ns,C\n0,41.5\nt,Tj\ns,C\n1,60.25\n2,45\n",
    "summary": "t,Tj\n0,41.5\n1,60.25\n2,45\nMean,48.9\nMax,60.25\n",
    "units in cells": "t,Tj\n0 s,41.5 °C\n1000 ms,60.25°C\n2 s,318.15 K\n",
    "power cut": "t,Tj\n0,41.5\n1,60.25\n2,45\n\0\0\0\0",
    "PLECS": '"Time / s","IGBT junction temp / °C"\n0,41.5\n1,60.25\n2,45\n',
    "LTspice": "time\tV(tj)\nStep Information: Rth=100m  (Run: 1/1)\n"
    "0.000e+00\t4.150000e+01\n1.0e+00\t6.025e+01\n2e0\t45\n",
    "Campbell": '"TOA5","CR1000","1234"\n"TIMESTAMP","RECORD","Tj"\n"TS","RN","Deg C"\n"","","Smp"\n'
    '"2025-04-03 10:00:00",0,41.5\n"2025-04-03 10:00:01",1,60.25\n"2025-04-03 10:00:02",2,45\n',
}
SCOPES = {
    "Tektronix": (
        "Model,MSO54\nWaveform Type,ANALOG\nHorizontal Units,s\nSample Interval,1\nRecord Length,3\n,\nLabel,\n"
        "TIME,CH1\n0,41.5\n1,60.25\n2,45\n",
        {"temp_c": "CH1"},
    ),
    "Keysight": ("x-axis,1\nsecond,Volt\n+0.0E+00,+41.5E+00\n+1.0E+00,+60.25E+00\n+2.0E+00,+45E+00\n", {"temp_c": 2}),
    "LeCroy": (
        "LECROYHDO,123,Waveform\nSegments,1,SegmentSize,3\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,03-Apr-2025 10:00:00,0\nTime,Ampl\n0,41.5\n1,60.25\n2,45\n",
        {"temp_c": "Ampl"},
    ),
    "settings beside the data": (
        "Record Length,3,,0,41.5,\nSample Interval,1,,1,60.25,\n,,,2,45,\n",
        {"time_s": 4, "temp_c": 5},
    ),
    "no header": ("0 41.5\n1 60.25\n2 45\n", {"time_s": 1, "temp_c": "column 2"}),
}
EXPECTED = {"time_s": [0, 1, 2], "temp_c": [41.5, 60.25, 45]}


@pytest.mark.parametrize("case", SAME_PROFILE)
def test_spellings_of_one_profile(write, case):
    assert read_profile(write(SAME_PROFILE[case])).to_dict("list") == EXPECTED


@pytest.mark.parametrize("case", SCOPES)
def test_oscilloscope_exports(write, case):
    content, columns = SCOPES[case]
    assert read_profile(write(content), columns, units={"temp_c": "°C"}).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings(write, encoding):
    assert read_profile(write(SAME_PROFILE["semicolons"], encoding=encoding)).to_dict("list") == EXPECTED


def test_a_code_page_is_noted_and_can_be_given(write):
    path = write("device,dT,Nf\nМодуль1,60,1000\n", encoding="cp1251")
    assert any("not UTF-8" in note for note in read_tests(path).attrs["notes"])
    assert read_tests(path, encoding="cp1251")["device"][0] == "Модуль1"
    with pytest.raises(InputError, match="not valid in the encoding utf-8"):
        read_tests(path, encoding="utf8")


def test_one_column_with_a_decimal_comma(write):
    assert read_profile(write("Tj\n41,5\n60,25\n45\n"), step_s=1).to_dict("list") == EXPECTED


def test_a_header_in_two_rows(write):
    table = read_tests(write("DUT,Tj,,Nf\n,min,max,\n,°C,K,\nA,40,393.15,1000\n"))
    assert table.loc[0, ["temp_min_c", "temp_max_c", "swing_k", "cycles"]].tolist() == [40, 120, 80, 1000]


def test_header_row_picks_a_table(write):
    path = write("t,Tj,P\n0,1,1\n1,2,1\n\ntime,temp\n0,41.5\n1,60.25\n2,45\n")
    assert read_profile(path, header_row=5).to_dict("list") == EXPECTED


def test_a_second_table_with_other_headers_is_not_read_as_the_first(write):
    with pytest.raises(InputError, match="row 5"):
        read_tests(write("DUT,dT,Nf\nA,60,1000\nB,70,900\n\nDUT,Nf,dT\nC,500,80\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t,Tj\n", "no rows of data"),
        ("t,Tj\n0,41.5\n1,41,5\n", "row 3 has 3 cells"),
        ("t Tj P\n0 41.5 3\n1 3\n2 40 3\n", "row 3 has 2 cells"),
        ('t,Tj,remark\n0,41,"a\n1,42,b\n2,43,c\n', "row 2 opens a quote"),
        ("title\n\nt,Tj\n0,41.5\n\n1,about 40\n", "row 6, column 'Tj': 'about 40' is not a number"),
        (b"\x1f\x8b\x08\0\0\0\0\0\x01\x02", "damaged gzip file"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "not a text file"),
        pytest.param("t,Tj\n0," + "1" * 3_000_000, "longer than 1,000,000", id="long line"),
        pytest.param(
            "t,Tj\n" + "".join(f"{n},1\n" for n in range(400)) + "2" * 9_000_000,
            "row 402 is longer",
            id="late long line",
        ),
        pytest.param("t,Tj" + ",x" * 6000 + "\n0,1" + ",1" * 6000, "more than 5,000 columns", id="wide"),
    ],
)
def test_refusals_name_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(content))


@pytest.mark.parametrize(
    "odd", ["", "  ", ",", "# pause, long", "t,Tj,remark", "Total,5,", '500.5,40,"a\nb"', "500.5,40,,"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_keep_their_numbers_deep_in_a_long_file(write, monkeypatch, odd, end):
    monkeypatch.setattr(text, "EDGE_BYTES", 100)
    monkeypatch.setattr(text, "BLOCK_BYTES", 1000)
    lines = ["t,Tj,remark", *(f"{second},{40 + second % 7}.5,ok" for second in range(1000))]
    lines.insert(502, odd)
    assert len(read_profile(write(end.join(lines)))) == 1000 + odd.startswith("500")
    lines[800] = "798,-999,ok"
    with pytest.raises(InputError, match=f"row {801 + odd.count(chr(10))}, column 'Tj': -999"):
        read_profile(write(end.join(lines)))


@pytest.mark.parametrize(
    "content",
    [
        "ΔTj [K],Tjmax [°C],Nf,Size\n80,150,1000,5 ".encode() + b"\xb5m\n",
        "\ufeffΔTj [K],Tjmax [°C],Nf,Size\n80,150,1000,5 ".encode() + b"\xb5m\n",
        *("ΔTj [K],Tjmax [°C],Nf\n80,150,1000\n".encode(page) for page in ["gbk", "cp932", "cp949", "big5", "cp1253"]),
        "△Tj [K],Tjmax [℃],Nf\n80,150,1000\n".encode("gbk"),
    ],
)
def test_a_stray_byte_or_a_few_symbols_in_another_code_page(write, content):
    assert read_tests(write(content)).loc[0, ["swing_k", "temp_max_c"]].tolist() == [80, 150]
