"""A message's advice, followed to the letter, gives the right result.

Each case takes the arguments out of the message and calls the reader with them, or makes the edit that the message asks
for. The last tests search the source for advice that no case has followed.
"""

import ast
import gzip
import io
import re
import sys
import zipfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

import pelife_helpers as ph
from pelife_helpers import InputError, read_ageing, read_collective, read_curve, read_profile, read_tests, reading
from pelife_helpers.reading import columns, options, repairs, workbooks

CASES = Path(__file__).parent / "cases"
ADVISERS = {function.__code__: function.__name__ for function in (options.option, options.mapping, columns.ask_unit)}
KEYS = "|".join(["columns", *(item.name for item in fields(options.Options))])
VALUE = r'(?:\{[^{}]*\}|\[[^\[\]]*\]|"[^"]*"|\.\.\.|\d+)'


@dataclass
class Case:
    """``follow`` maps arguments, as the message writes them, to the result. ``mended`` is the file after its edit."""

    read: object
    content: object  # text, bytes, a path, or a folder as a dict
    follow: dict = field(default_factory=dict)
    mended: tuple = ()  # content, result and any other arguments
    given: dict = field(default_factory=dict)
    dots: object = None  # what the user knows and writes for them
    patch: object = None


def book(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, cells in sheets.items():
        sheet = workbook.create_sheet(name)
        for number, row in cells.items() if isinstance(cells, dict) else enumerate(cells, 1):
            for place, value in enumerate(row, 1):
                sheet.cell(number, place, value)
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def matlab(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def parquet_twins():
    pq.write_table(pa.table([[0, 1], [40, 50], [0, 0]], ["t", "Tj", "Tj"]), stream := io.BytesIO())
    return stream.getvalue()


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", content)
    return stream.getvalue()


def choices(key, **results):
    return {f'{key}="{value}"': result for value, result in results.items()}


LOG, TJ = "t,Tj\n0,40\n1,50\n", {"time_s": [0, 1], "temp_c": [40, 50]}
ROWS, AS_LOG = [["t", "Tj"], [0, 40], [1, 50]], (LOG, TJ)
LIVES = "dT,Nf\n80,1000\n90,500\n"
AS_LIVES = (LIVES, {"swing_k": [80, 90], "cycles": [1000, 500]})
SEVEN, TWELVE = {"failed": [1, 1, 1, 0, 0, 0, 1, 1, 1, 1, 0, 0]}, {"failed": [1] * 12}
ALL_FAILED = 'columns={"failed": None}'
GAP = "t,Ploss\n0,1\n1,1\n2,1\n7202,1\n"
T3STER = (CASES / "transient.raw").read_text()
STATUS = {
    "category": 'columns={"failed": "Category"} and failed_values=["F"]',
    "cnsr": 'columns={"failed": "CNSR"} and failed_values=[0]',
    "de": 'columns={"failed": "Befund"} and failed_values=["Bonddraht abgehoben"]',
    "eol_not_reached": 'columns={"failed": "EOL criterion"} and failed_values=["Vce +5%"]',
    "mode_none": 'columns={"failed": "Failure mode"} and failed_values=["Vce +5%"]',
    "zh": 'columns={"failed": "状态"} and failed_values=["失效"]',
}

ADVICE = {
    # Who failed
    **{
        f"status {name}": Case(read_tests, CASES / f"status_{name}.csv", {advice: SEVEN, ALL_FAILED: TWELVE})
        for name, advice in STATUS.items()
    },
    "status 1 2": Case(read_tests, CASES / "status_1_2.csv", {"failed_values=[2]": SEVEN}),
    "status inverted": Case(
        read_tests, "dT,Nf,Event\n80,5,0\n80,9,1\n80,9,1\n", {"failed_values=[0]": {"failed": [1, 0, 0]}}
    ),
    "status unknown": Case(
        read_tests,
        "dT,Nf,Result\n80,5,lift\n80,7,intatto\n80,9,crack\n",
        {"failed_values=...": {"failed": [1, 0, 1]}},
        dots=["lift", "crack"],
    ),
    "status empty": Case(read_tests, "dT,Nf,Status\n80,5,F\n80,9,\n", {'failed_values=["F"]': {"failed": [1, 0]}}),
    "none failed": Case(
        read_tests, "dT,Nf,X\n80,9,running\n", {'columns={"failed": "X"} and failed_values=[]': {"failed": [0]}}
    ),
    "no status": Case(read_tests, "dT,Nf,State\n80,5,Ohio\n", {'columns={"State": None}': {"failed": [1]}}),
    "status unnamed": Case(
        read_tests,
        "dT,Nf,X\n80,5,a\n80,7,b\n",
        {'columns={"failed": ...}': {"failed": [0, 1]}},
        given={"failed_values": "b"},
        dots="X",
    ),
    "shared ends": Case(
        read_tests,
        "dT,Nf\n80,5\n80,9\n80,9\n",
        {ALL_FAILED: {"failed": [1, 1, 1]}},
        ("dT,Nf\n80,5\n80,>9\n80,>9\n", {"failed": [1, 0, 0]}),
    ),
    "empty for survivors": Case(
        read_tests,
        "dT,Nf,Failure date\n" + "".join(f"80,{n},2025-03-0{n}\n" for n in range(1, 5)) + "80,5,\n",
        {ALL_FAILED: {"failed": [1] * 5}},
        ("dT,Nf,Failure date\n80,4,2025-03-04\n80,>5,\n", {"failed": [1, 0]}),
    ),
    "survivor without a life": Case(
        read_tests, "dT,Nf\n80,5\n80,\n", mended=("dT,Nf\n80,5\n80,>9\n", {"failed": [1, 0]})
    ),
    "logarithms": Case(
        read_tests, "dT,log10(Nf)\n80,3\n", mended=(*AS_LIVES, {}), given={"columns": {"cycles": "log10(Nf)"}}
    ),
    "drift from 100": Case(
        read_ageing, "n,Drift\n0,100\n5,103\n", mended=("n,Drift\n0,0\n5,3\n", {"drift_pct": [0, 3]})
    ),
    "lettered channels": Case(
        read_ageing,
        "n,U/U0 A,U/U0 B\n0,1,1\n",
        {'columns={"v_on_v": ...}': {"device": ["U/U0 A", "U/U0 B"]}},
        dots=[2, 3],
    ),
    "running sum": Case(
        read_collective,
        "dT,Cumulative cycles\n60,5\n40,55\n",
        mended=("dT,Cumulative cycles,Count\n60,5,5\n40,55,50\n", {"count": [5, 50]}, {}),
        given={"columns": {"count": "Cumulative cycles"}},
    ),
    "days a year": Case(
        read_collective,
        "dT,Cycles per day,Days per year\n60,2,100\n",
        mended=("dT,Cycles per year\n60,200\n", {"count": [200]}),
    ),
    "turning points": Case(
        read_collective, "From,To,n\n40,100,5\n", mended=("from_c,to_c,n\n40,100,5\n", {"swing_k": [60]})
    ),
    "contradiction": Case(read_tests, "dT,Nf,failed\n80,>1000,yes\n90,500,yes\n", mended=AS_LIVES),
    "a curve": Case(read_tests, CASES / "curve.csv", {ALL_FAILED: {"failed": [1] * 6}}),
    # Which column
    "bare temperature": Case(
        read_profile,
        "t,Temp,I\n0,40,9\n",
        {f'columns={{"{name}": "Temp"}}': {name: [40]} for name in ("temp_c", "sink_c", "ambient_c")},
    ),
    "bare power": Case(
        read_profile,
        "t,P,mph\n0,40,9\n",
        {
            'columns={"power_w": "P"}': {"power_w": [40]},
            'columns={"output_w": "P"}': {"output_w": [40]},
            'columns={"P": None}': {"power_w": None},
        },
    ),
    "sunlight": Case(read_profile, "t,G(h)\n0,800\n", {'columns={"output_w": "G(h)"}': {"output_w": [800]}}),
    "two alike": Case(
        read_profile,
        "t,Tj1,Tj2,Pv\n0,40,50,1\n",
        {'columns={"temp_c": "Tj2"}': {"temp_c": [50]}, 'columns={"temp_c": None}': {"temp_c": None}},
    ),
    "twins": Case(read_profile, "t,Tj,Tj\n0,40,50\n", {'columns={"temp_c": 3}': {"temp_c": [50]}}),
    "named twin": Case(
        read_profile,
        "t,X,X\n0,40,50\n",
        mended=("t,X,X\n0,40,50\n", {"temp_c": [50]}, {"columns": {"temp_c": 3}}),
        given={"columns": {"temp_c": "X"}},
    ),
    "missing": Case(read_profile, "t,X\n0,40\n1,50\n", {'columns={"temp_c": ...}': TJ}, dots="X"),
    "swapped": Case(
        read_profile, "t,X\n0,40\n1,50\n", {'columns={"temp_c": "X"}': TJ}, given={"columns": {"X": "temp_c"}}
    ),
    "unit of nothing": Case(
        read_profile, "t,X\n0,40\n1,50\n", {'columns={"temp_c": ...}': TJ}, given={"units": {"temp_c": "C"}}, dots=2
    ),
    "no time": Case(read_profile, "Tj,x\n40,0\n50,0\n", {"step_s=...": TJ}, dots=1),
    "two times": Case(
        read_profile, LOG, {'columns={"time_s": None}': {"time_s": [0, 5]}}, (*AS_LOG, {}), {"step_s": 5}
    ),
    "counted": Case(read_tests, "dT,Count\n80,1000\n90,500\n", {'columns={"cycles": ...}': AS_LIVES[1]}, dots=2),
    "amplitude": Case(
        read_collective,
        "Amplitude,n\n20,5\n",
        {
            'columns={"amplitude_k": "Amplitude"}': {"swing_k": [40]},
            'columns={"swing_k": "Amplitude"}': {"swing_k": [20]},
        },
    ),
    "matrix": Case(
        read_collective,
        "dT,60,80\n20,900,50\n",
        {'columns={"temp_max_c": "top"}': {"temp_mean_c": [50, 70], "count": [900, 50]}},
    ),
    "matrix with a lost header": Case(
        read_collective,
        "Range\\Mean,,60,80\n20,,900,50\n40,7,0,0\n",
        {'columns={"column 2": None}': {"count": [900, 50]}},
        ("Range\\Mean,40,60,80\n20,,900,50\n40,7,0,0\n", {"count": [900, 50, 7]}),
    ),
    "wrong stress": Case(
        read_tests,
        "dT,Tjmin,Tjmax,Nf\n60,40,120,1000\n",
        {'columns={"swing_k": None}': {"swing_k": [80]}},
        AS_LIVES,
    ),
    # Which unit
    "no unit": Case(read_profile, "t,Speed\n0,36\n", {'units={"speed_m_s": "km/h"}': {"speed_m_s": [10]}}),
    "unknown unit": Case(read_profile, "t,Tj [Kel]\n0,313.15\n", {'units={"temp_c": "K"}': {"temp_c": [40]}}),
    "unclear unit": Case(
        read_profile,
        "t,DUT_F\n0,104\n",
        {'units={"temp_c": "°F"}': {"temp_c": [40]}, 'units={"temp_c": "°C"}': {"temp_c": [104]}},
        given={"columns": {"temp_c": "DUT_F"}},
    ),
    "kelvin": Case(read_profile, "t,Tj\n0,313.15\n", {'units={"temp_c": "K"}': {"temp_c": [40]}}),
    "days": Case(read_profile, "t,Tj\n45750.25,40\n45750.5,50\n", {'units={"time_s": "d"}': {"time_s": [0, 21600]}}),
    "percent": Case(read_profile, "t,mph,grade\n0,9,5\n", {'units={"grade": "%"}': {"grade": [0.05]}}),
    "fractions": Case(
        read_ageing,
        book(Log=[["n", "Drift"], [0, 0], [1, 0.05]]),
        {
            'units={"drift_pct": "fraction"}': {"drift_pct": [0, 5]},
            'units={"drift_pct": "%"}': {"drift_pct": [0, 0.05]},
        },
    ),
    # Cells
    "decimal": Case(
        read_tests, "dT;Nf\n60;351.900\n", {'decimal=","': {"cycles": [351_900]}, 'decimal="."': {"cycles": [351.9]}}
    ),
    "no number": Case(read_profile, "t,Tj\n0,40\n1,about 50\n", mended=AS_LOG),
    "empty": Case(read_tests, f"{LIVES},70\n", {'empty="drop"': AS_LIVES[1]}, AS_LIVES),
    "impossible": Case(read_tests, f"{LIVES}700,5\n", {'empty="drop"': AS_LIVES[1]}, AS_LIVES),
    "empty swings": Case(read_tests, "dT,Nf\n,1000\n,500\n", mended=AS_LIVES),
    "half a device": Case(read_tests, "dT,Nf,count\n80,1000,1.5\n90,500,1\n", mended=AS_LIVES),
    "late inspection": Case(read_tests, "dT,Nf,Last good\n80,1000,2000\n90,500,0\n", mended=AS_LIVES),
    "mark": Case(
        read_profile,
        "t,Pv\n0,2\n1,-999\n2,4\n",
        choices(
            "empty",
            interpolate={"power_w": [2, 3, 4]},
            hold={"power_w": [2, 2, 4]},
            drop={"power_w": [2, 4]},
            zero={"power_w": [2, 0, 4]},
        ),
    ),
    "faulty extra": Case(
        read_profile,
        "t,I,Udc\n0,9,600\n9,9,\n",
        {'columns={"dc_voltage_v": "Udc"} and empty="interpolate"': {"dc_voltage_v": [600, 600]}},
    ),
    "dead sensor": Case(
        read_profile,
        "t,I,T_sink\n0,9,25\n900,90,25\n1800,9,25\n",
        {'columns={"sink_c": "T_sink"}': {"sink_c": [25] * 3}},
    ),
    "empty column": Case(
        read_profile, "t,Tj,Ta\n0,40,\n1,50,\n", {'columns={"ambient_c": None}': TJ}, given={"empty": "hold"}
    ),
    "long hole": Case(
        read_profile,
        f"{LOG}2,\n3,\n",
        mended=AS_LOG,
        given={"empty": "hold"},
        patch=mock.patch.object(repairs, "MAX_EMPTY_ROWS", 1),
    ),
    # Time
    "empty time": Case(read_profile, f"{LOG},60\n", {'empty="drop"': TJ}),
    "order": Case(
        read_profile,
        "t,Tj\n0,40\n2,50\n1,60\n",
        choices("time_order", drop={"temp_c": [40, 50]}, sort={"temp_c": [40, 60, 50]})
        | {'time_order="continue"': {"time_s": [0, 2, 4]}},
    ),
    "gap": Case(
        read_profile,
        GAP,
        choices("gaps", rest={"power_w": [1, 1, 1, 0, 0, 1]}, hold={"power_w": [1] * 4}, close={"time_s": [0, 1, 2, 3]})
        | {"max_step_s=...": {"time_s": [0, 1, 2, 7202]}},
        dots=7200,
    ),
    "outage": Case(
        read_profile,
        "time_s,power_w\n0,1\n1,1\n2,0\n7202,0\n",
        choices("gaps", rest={"time_s": [0, 1, 2, 7202]}, close={"time_s": [0, 1, 2, 3]}),
    ),
    "hertz": Case(
        read_profile,
        "time_s,current_a,Speed (Hz),PWM (Hz)\n0,80,3,4000\n1,80,4,4000\n",
        {
            'columns={"frequency_hz": "Speed (Hz)"}': {"frequency_hz": [3, 4]},
            'columns={"Speed (Hz)": None}': {"frequency_hz": None},
        },
    ),
    "day or month": Case(
        read_profile,
        "date,Tj\n03/04/2025,40\n04/04/2025,50\n",
        choices("date_order", dmy={"time_s": [0, 86400]}, mdy={"time_s": [0, 31 * 86400]}),
    ),
    **{
        name: Case(
            read_profile,
            f"t,Tj\n2025-04-03 14:30:00,40\n{stamp},50\n",
            mended=("t,Tj\n2025-04-03 14:30:00,40\n2025-04-03 14:30:01,50\n", TJ),
        )
        for name, stamp in {"no date": "soon", "mixed dates": "14:30:01", "no such day": "2025-04-31 14:30:01"}.items()
    },
    # Devices of a log
    "channels": Case(read_ageing, "Cycle,1,2\n0,1.5,1.6\n", {'columns={"v_on_v": ["1", "2"]}': {"v_on_v": [1.5, 1.6]}}),
    "unread channels": Case(
        read_ageing, "n,Rth,Vce1,Vce2\n0,1,1.5,1.6\n", {'columns={"v_on_v": ["Vce1", "Vce2"]}': {"v_on_v": [1.5, 1.6]}}
    ),
    "twin channels": Case(
        read_ageing,
        "n,Vce 1,Von 1,Vce 2\n0,1.5,9,1.6\n",
        {'columns={"v_on_v": ...}': {"v_on_v": [1.5, 1.6]}},
        dots=["Vce 1", "Vce 2"],
    ),
    "phases": Case(
        read_ageing,
        "n,Phase,Vce\n1,1,1.3\n1,0,0.5\n2,1,1.4\n2,0,0.6\n",
        {'rows={"Phase": 1}': {"v_on_v": [1.3, 1.4]}, 'columns={"device": "Phase"}': {"v_on_v": [0.5, 0.6, 1.3, 1.4]}},
    ),
    "restart": Case(
        read_ageing,
        "n,Vce,X\n0,1.3,a\n1,1.4,a\n0,1.5,b\n",
        {'columns={"device": ...}': {"device": ["a", "a", "b"]}},
        ("n,Vce\n0,1.3\n1,1.4\n2,1.5\n", {"cycles": [0, 1, 2]}),
        dots="X",
    ),
    "samples": Case(
        read_ageing, "Sample,n,Vce\n1,0,1\n2,5,1\n3,9,1\n", {'columns={"device": None}': {"device": ["log"] * 3}}
    ),
    "two groups": Case(
        read_ageing, "DUT,Run,n,Vce\nA,1,0,1\nA,2,5,1\n", {'columns={"group": None}': {"cycles": [0, 5]}}
    ),
    "a file without a group": Case(
        read_ageing,
        {"a.csv": "Run,n,Vce\n1,0,1\n", "b.csv": "n,Vce\n0,2\n"},
        {'columns={"group": None}': {"device": ["a", "b"]}},
    ),
    "two files of a device": Case(
        read_ageing,
        {"a.csv": "n,Vce\n0,1\n", "a.txt": "n,Vce\n0,1\n"},
        mended=({"a.csv": "n,Vce\n0,1\n"}, {"device": ["a"]}),
    ),
    # Files
    "two tables": Case(read_profile, "t,Pv\n0,1\n\ntime,Tj\n0,40\n1,50\n", {"header_row=4": TJ}, AS_LOG),
    "header row": Case(read_profile, LOG, mended=(*AS_LOG, {"header_row": 1}), given={"header_row": 9}),
    "sheets": Case(read_profile, book(A=ROWS[:2], B=ROWS), choices("sheet", A={"temp_c": [40]}, B=TJ)),
    "no sheets": Case(read_profile, LOG, mended=(*AS_LOG, {}), given={"sheet": 1}),
    "encoding": Case(
        read_profile,
        "t,温度\n0,40\n1,50\n".encode("euc_jp"),
        {"encoding=...": TJ},
        given={"columns": {"temp_c": "温度"}},
        dots="euc_jp",
    ),
    "broken UTF-16": Case(read_profile, LOG.encode("utf-16") + b"\x00\xdc\x00\xdc", mended=AS_LOG),
    "decimal commas": Case(read_profile, "t,Tj\n0,40\n1,50,0\n", mended=('t,Tj\n0,40\n1,"50,0"\n', TJ)),
    "open quote": Case(read_profile, 't,Tj,x\n0,40,"a\n1,50,b\n', mended=("t,Tj,x\n0,40,a\n1,50,b\n", TJ)),
    "wide": Case(read_profile, "t,Tj" + ",x" * 6000 + "\n0,1" + ",1" * 6000, mended=AS_LOG),
    "nowhere": Case(read_profile, CASES / "nothing.csv", mended=AS_LOG),
    "folder": Case(read_profile, {"a.csv": LOG}, mended=AS_LOG),
    "binary": Case(read_profile, b"7z\xbc\xaf\0\4", mended=AS_LOG),
    "zip": Case(read_profile, zipped(LOG), mended=AS_LOG),
    "cut gzip": Case(read_profile, gzip.compress(LOG.encode())[:-9], mended=(gzip.compress(LOG.encode()), TJ)),
    "cut workbook": Case(read_profile, book(A=ROWS)[:-40], mended=(book(A=ROWS), TJ)),
    "stray cell": Case(read_profile, book(A={**dict(enumerate(ROWS, 1)), 10**6: [1] * 40}), mended=(book(A=ROWS), TJ)),
    "large workbook": Case(
        read_profile, book(A=ROWS), mended=AS_LOG, patch=mock.patch.object(workbooks, "MAX_WORKBOOK_BYTES", 9)
    ),
    "MATLAB 7.3": Case(
        read_profile, b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", mended=(matlab(t=[0, 1], Tj=[40, 50]), TJ)
    ),
    "MATLAB object": Case(read_profile, matlab(x=1), mended=AS_LOG),
    "MATLAB lengths": Case(read_profile, matlab(t=[0, 1, 2], Tj=[40, 50]), mended=AS_LOG),
    "Parquet twins": Case(read_profile, parquet_twins(), mended=(pd.DataFrame(TJ).to_parquet(), TJ)),
    "no extra": Case(read_profile, b"TDSm\0\0", mended=AS_LOG, patch=mock.patch.dict(sys.modules, nptdms=None)),
    "clipped": Case(read_curve, T3STER.replace("30000000 3000", "30000000 4095"), mended=(T3STER, {})),
}


def saved(content, folder):
    folder.mkdir()
    if isinstance(content, Path):
        return content
    if isinstance(content, dict):
        for name, text in content.items():
            (folder / name).write_text(text)
        return folder
    data = content.encode() if isinstance(content, str) else content
    path = folder / ("log.xlsx" if data.startswith(b"PK") else "log.csv")
    path.write_bytes(data)
    return path


def message_of(case, path):
    """The refusal or the cautions, and what each line that writes advice gave."""
    written = []

    def watch(frame, event, value):
        if event == "return" and frame.f_code in ADVISERS:
            written.append(((Path(frame.f_back.f_code.co_filename).name, frame.f_back.f_lineno), value))

    sys.setprofile(watch)
    try:
        with case.patch or mock.patch.dict({}):
            return " ".join(case.read(path, **case.given).attrs["cautions"]), written
    except InputError as error:
        return str(error), written
    finally:
        sys.setprofile(None)


def offered(message):
    """Each way out that a message offers, as the arguments to write."""
    message = re.sub(r" \(in a notebook: read_options=.*?\}\)", "", message)
    ways = []
    for before, key, values in re.findall(rf"((?:columns={VALUE} and )?)\b({KEYS})=({VALUE}(?: or {VALUE})*)", message):
        ways += [f"{before}{key}={value}" for value in re.findall(VALUE, values)]
    return ways


def arguments(way, case):
    """The user's own arguments with the advised ones added."""
    given = {} if "instead" in case.message else dict(case.given)
    for key, text in re.findall(rf"\b({KEYS})=({VALUE})", way):
        value = ast.literal_eval(text.replace("...", repr(case.dots)))
        given[key] = given.get(key, {}) | value if isinstance(value, dict) else value
    return given


def check(table, expected):
    assert table.attrs["cautions"] == []
    for name, values in expected.items():
        assert name not in table if values is None else table[name].tolist() == pytest.approx(values)


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """Every case, with its file, its message and the lines that wrote the advice."""
    folder = tmp_path_factory.mktemp("advice")
    for number, case in enumerate(ADVICE.values()):
        case.path = saved(case.content, folder / str(number))
        case.message, case.written = message_of(case, case.path)
    return ADVICE


@pytest.mark.parametrize("name", ADVICE)
def test_advice_gives_the_right_result(heard, name, tmp_path):
    case = heard[name]
    assert case.message and (case.follow or case.mended)
    for way, expected in case.follow.items():
        assert way in offered(case.message)
        assert f"arguments of {case.read.__name__}" in case.message
        check(case.read(case.path, **arguments(way, case)), expected)
    if case.mended:
        content, expected, *given = case.mended
        check(case.read(saved(content, tmp_path / "mended"), **(given[0] if given else case.given)), expected)


@pytest.mark.parametrize("name", [*STATUS, "1_2"])
def test_the_first_advice_on_a_status_gives_the_known_fit(heard, name):
    case = heard[f"status {name.replace('1_2', '1 2')}"]
    tests = read_tests(case.path, **arguments(offered(case.message)[0], case))
    fit = ph.fit_lifetime(tests, "coffin_manson", "weibull")
    assert fit.life({"swing_k": 80}, 0.1) == pytest.approx(61_475, abs=1)


def nodes():
    for path in sorted(Path(reading.__file__).parent.glob("*.py")):
        tree = ast.parse(path.read_bytes())
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        yield from ((path.name, node) for node in ast.walk(tree) if node not in docstrings)


def texts():
    constants = [node.value for file, node in nodes() if isinstance(node, ast.Constant) and file != "vocabulary.py"]
    return [value for value in constants if isinstance(value, str)]


def test_every_advised_argument_is_followed(heard):
    followed = set()
    for case in heard.values():
        parts = {part for way in case.follow for part in way.split(" and ")}
        followed |= {line for line, text in case.written if text in case.message and parts & set(offered(text))}
    calls = [(file, node) for file, node in nodes() if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)]
    assert {(file, node.lineno) for file, node in calls if node.func.id in ADVISERS.values()} == followed


def test_no_argument_is_advised_past_the_functions_that_are_watched():
    assert [text for text in texts() if re.search(rf"\b({KEYS})=(?!{{$)", text)] == []


def test_every_instruction_is_followed(heard):
    """A sentence is an instruction unless it starts as the reader's statements and notes do."""
    statement = r"The|There|Its?|In|If|An?|Each|Every|Some|Rows|Cells|Unknown|Cannot|Dry|\w+ed"
    statement += "|Read|Took|Kept|Left|Ran|Set|Made|Cut|Held"
    instructions = [text for text in texts() if re.search(rf"(^ ?|[.:] )(?!({statement}) )[A-Z][a-z]+ [a-z]", text)]
    messages = " ".join(case.message for case in heard.values())
    assert instructions and [text for text in instructions if text not in messages] == []
