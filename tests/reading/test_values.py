"""Numbers, states, names and times in cells."""

import pandas as pd
import pytest

from pelife_helpers import InputError, read_profile, read_tests


@pytest.mark.parametrize(
    ("swing", "first", "second"),
    [
        ("60", "351.900", "5.562.900"),
        ("60.5", "351.900", "5.562.900"),
        ("60", "351,900", "5,562,900"),
        ("60", "351 900", "5\u202f562\u202f900"),
        ("60", "351'900", "5'562'900"),
        ("60,5", "351.900", "5562900"),
        ("60.5", "351,900", "5562900"),
        ("60", "351.9k", "5.5629 M"),
        ("60", "3,519e5", "5,5629E+06"),
        ("60", "351.900,0", "５５６２９００"),
    ],
)
def test_lives(write, swing, first, second):
    table = read_tests(write(f"dT;Nf\n{swing};{first}\n{swing};{second}\n"))
    assert table["cycles"].tolist() == pytest.approx([351_900, 5_562_900])


@pytest.mark.parametrize("content", ["dT;Nf\n60;351.900\n70;212.300\n", "dT,Nf\n60.5,351.900\n70.5,212.300\n"])
def test_lives_that_could_be_either(write, content):
    with pytest.raises(InputError, match=r"row 2, column 'Nf': '351\.900' is ambiguous.*decimal="):
        read_tests(write(content))
    assert read_tests(write(content), decimal=",")["cycles"][0] == 351_900
    assert read_tests(write(content), decimal=".")["cycles"][0] == 351.9


def test_three_decimals_are_read_where_thousands_make_no_sense(write):
    assert read_profile(write("t;Tj\n0;41,500\n1;42,125\n"))["temp_c"].tolist() == [41.5, 42.125]
    assert read_profile(write("t,P\n0,1.200\n1,2.125\n"))["power_w"].tolist() == [1.2, 2.125]
    with pytest.raises(InputError, match="ambiguous"):
        read_profile(write("t;P\n0;1.200\n1;2.125\n"))


@pytest.mark.parametrize(
    "cell", ["42,5", "4.2.5", "12 5", "(42)", "42-", "0x10", "4²", "1_000", "inf", "1e999", "42 kg", "1,23,4"]
)
def test_what_is_no_number_is_named(write, cell):
    with pytest.raises(InputError, match="row 3, column 'Tj'"):
        read_profile(write(f"t;Tj\n0;41.5\n1;{cell}\n"))


def test_stored_numbers_beside_text():
    table = read_tests(pd.DataFrame({"dT": [60.125, "70,5"], "Nf": [1234.5, ">65000"], "DUT": [7.0, "007"]}))
    assert table[["device", "swing_k", "cycles", "failed"]].to_numpy().tolist() == [
        ["7", 60.125, 1234.5, True],
        ["007", 70.5, 65000, False],
    ]
    with pytest.raises(InputError, match="misread its thousands"):
        read_tests(pd.DataFrame({"dT": [60, 70], "Nf": [351.9, "5.562.900"]}))


@pytest.mark.parametrize(
    ("header", "failure", "survivor"),
    [
        ("status", "failed", "running"),
        ("Status", "Failed", "Suspended"),
        ("status", "F", "S"),
        ("status", "yes", "no"),
        ("failed", "TRUE", "FALSE"),
        ("failed", "T", "F"),
        ("failed", "1.0", "0.0"),
        ("failed", "x", ""),
        ("censored", "0", "1"),
        ("Censored?", "no", "yes"),
        ("censored", "F", "T"),
        ("censored", "failed", "censored"),
    ],
)
def test_status(write, header, failure, survivor):
    path = write(f"dT,Nf,{header}\n60,41000,{failure}\n60,65000,{survivor}\n")
    assert read_tests(path)["failed"].tolist() == [True, False]
    assert read_tests(path, {"failed": header})["failed"].tolist() == [True, False]


def test_names_stay_text(write):
    names = ["007", "NA", "1-1", "1.50", "#3", "nan", "<script>", "a|b", "'t", "STD"]
    rows = "".join(f"{name},{name},60,1000\n" for name in [*names, "'=1+1", "'-5"])
    table = read_tests(write("device,group,swing_k,cycles\n" + rows))
    assert table["device"].tolist() == table["group"].tolist() == [*names, "=1+1", "-5"]


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["03.04.2025", "04.04.2025"], 86400),
        (["03.04.25 23:59:59,5", "04.04.25 00:00:00,75"], 1.25),
        (["12/04/2025", "13/04/2025"], 86400),
        (["4/12/2025 11:59 PM", "4/13/2025 12:01 AM"], 120),
        (["03/04/2025 10:00", "03/04/2025 10:01"], 60),
        (["2025/04/03", "2025/04/04"], 86400),
        (["31 Jan 2024 23:00", "1 Feb 2024 01:00"], 7200),
        (["Jan 31, 2024", "February 1, 2024"], 86400),
        (["Thu, 03-Apr-25 10:00:00", "Thu, 03-Apr-25 10:00:07"], 7),
        (["2025-03-30T01:59:00+01:00", "2025-03-30T03:00:00+02:00"], 60),
        (["30.03.2025 01:59 -0330", "30.03.2025 05:30 UTC"], 60),
        (["2025-04-03T10:00:00.1Z", "2025-04-03T10:00:00.2Z"], 0.1),
        (["1743674400", "1743674402.5"], 2.5),
        (["23:59:58", "00:00:01"], 3),
        (["25:00:00", "26:00:00"], 3600),
        (["10:00", "10:15"], 900),
        (["00:59.5", "01:00.0"], 0.5),
    ],
)
def test_times(write, times, seconds):
    assert read_profile(write(f"time;Tj\n{times[0]};40\n{times[1]};50\n"))["time_s"].tolist() == [0, seconds]


def test_date_and_time_in_two_columns(write):
    assert read_profile(write("Date;Time;Tj\n03.04.2025;23:00;40\n05.04.2025;01:00;50\n"))["time_s"][1] == 26 * 3600


def test_minutes_and_seconds(write):
    assert read_profile(write("Time [mm:ss],Tj\n00:59,40\n01:01,50\n"))["time_s"].tolist() == [0, 2]


def test_slashes_ask_for_the_order(write):
    path = write("date,Tj\n03/04/2025,40\n04/04/2025,50\n")
    with pytest.raises(InputError, match=r"row 2.*order of day and month.*date_order=.*read_options"):
        read_profile(path)
    assert read_profile(path, date_order="dmy")["time_s"][1] == 86400
    assert read_profile(path, date_order="mdy")["time_s"][1] == 31 * 86400


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %H:%M"])
def test_a_log_through_several_midnights_shows_its_order(spelling):
    stamps = pd.date_range("2022-01-02", periods=72, freq="h").strftime(spelling)
    assert read_profile(pd.DataFrame({"when": stamps, "Tj": 40}))["time_s"].tolist() == list(range(0, 72 * 3600, 3600))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("30.01.2025", "30.02.2025", "row 3.*no date"),
        ("2025-01-30 10:00", "10:01", "row 3.*mixed"),
        ("2025-01-30 10:00", "soon", "row 3.*not a date"),
        ("45750.41667", "45750.41668", "date as a number"),
        ("1743674400000", "1743674401000", "date as a number"),
    ],
)
def test_times_that_are_refused(write, first, second, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(f"time,Tj\n{first},40\n{second},50\n"))
