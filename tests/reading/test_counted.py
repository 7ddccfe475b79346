"""Load collectives and the points of a maker's curve."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io

from pelife_helpers import InputError, read_collective, read_points, read_profile, read_tests

CYCLES = [[20, 60, 900], [20, 80, 50], [40, 80, 2.5]]  # swing, mean, count
SAME_CYCLES = {
    "list": "Range;Mean;Cycles\n20;60;900\n20;80;50\n40;60;0\n0;60;7\n40;80;2,5\n",
    "units below": "dT,Tjm [°C],Cycles\nK,°C,1/a\n20,60,900\n20,80,50\n40,80,2.5\n",
    "extremes": "Tj min,Tj max,n\n50,70,900\n70,90,50\n60,100,2.5\n",
    "classes": "Range,Mean,Count\n10-30,50 to 70,900\n10-30,70 to 90,50\n30...50,70 to 90,2.5\n",
    "matrix": "Range \\ Mean,60,80\n20,900,50\n40,,2.5\n",
    "matrix with units and totals": "Customer A\n\ndTj [K] / Tjm [°C];60;80;Total\n20;900;50;950\n40;0;2,5;2,5\n"
    "Total;900;52,5;952,5\n",
    "matrix turned": "Mean\\Range,20,40\n80,50,2.5\n60,900,-\n",
    "matrix under a title": ",Tj mean,\ndTj,60,80\n20,900,50\n40,0,2.5\n",
    "matrix of named columns": "dTj,Tjm = 60 °C,Tjm = 80 °C\n20,900,50\n40,0,2.5\n",
    "matrix of classes": 'Range\\Mean,"(50, 70]","(70, 90]"\n"(10, 30]",900,50\n"(30, 50]",0,2.5\n',
    "matrix of plain classes": "Range \\ Mean;50-70;70-90\n10-30;900;50\n30-50;0;2,5\n",
    "classes by their edges": "dT from [K];dT to [K];Mean min;Mean max;n\n10;30;50;70;900\n10;30;70;90;50\n"
    "3,0E+01;50;70;90;2,5\n",
    "matrix with names beside it": ",,Tj mean [°C],,\n,,60,80,Grand total\nΔTj [K],20,900,50,950\n,40,,2.5,2.5\n",
    "half cycles": "Range,Mean,Half cycles\n20,60,1800\n20,80,100\n40,80,5\n",
    "powers of ten": "Range,Mean,Count\n20,60,9x10^2\n20,80,0.5·10²\n40,80,2.5\n",
    "from and to": "From\\To,70,90,100\n50,900,0,0\n60,0,0,2.5\n70,3,50,0\n",
}


def cycles_of(table):
    return sorted(table[["swing_k", "temp_mean_c", "count"]].to_numpy().tolist())


@pytest.mark.parametrize("case", SAME_CYCLES)
def test_spellings_of_one_collective(write, case):
    table = read_collective(write(SAME_CYCLES[case]))
    assert cycles_of(table) == CYCLES
    assert bool(table.attrs["cautions"]) == ("classes" in case)
    again = read_collective(table)
    pd.testing.assert_frame_equal(again, table)
    assert again.attrs == table.attrs


def test_a_pivot_table():
    matrix = pd.DataFrame(CYCLES, columns=["Range", "Mean", "n"]).pivot(index="Range", columns="Mean", values="n")
    assert cycles_of(read_collective(matrix)) == CYCLES


def test_counted_cycles(cases):
    table = read_collective(cases / "counted_cycles.csv")
    assert table.iloc[0].tolist() == [60, 60, 90, 120, 10, 2000] and table.attrs["per"] is None
    for read in read_profile, read_tests:
        with pytest.raises(InputError, match="collective_life") as refusal:
            read(cases / "counted_cycles.csv")
        assert "step_s" not in str(refusal.value)
    with pytest.raises(InputError, match="collective_life"):
        read_profile(cases / "counted_cycles.csv", step_s=1)


def test_a_yearly_collective(cases):
    table = read_collective(cases / "collective.csv")
    assert table.iloc[0].tolist() == [90, 20, 65, 110, 600, 730]
    assert (table.attrs["per"], table.attrs["period_s"]) == ("year", 365 * 86400)
    assert read_collective(table).attrs == table.attrs


@pytest.mark.parametrize(
    ("header", "per", "count"),
    [
        ("count_per_year", "year", 7),
        ("Cycles/year", "year", 7),
        ("Annual cycles", "year", 7),
        ("n [1/a]", "year", 7),
        ("Cycles p.a.", "year", 7),
        ("Zyklen pro Tag", "day", 7),
        ("Count [cycles/h]", "hour", 7),
        ("kcycles per year", "year", 7000),
        ("cycles per month", "year", 84),
        ("cycles per week", "year", 365),
        ("cycles per mission", None, 7),
    ],
)
def test_the_period_of_a_count(header, per, count):
    frame = pd.DataFrame({"dT": [60], header: [7]})
    for table in read_collective(frame), read_collective(frame, {"count": header}):
        assert (table.attrs["per"], table["count"][0]) == (per, pytest.approx(count))


@pytest.mark.parametrize(
    ("title", "per"), [("Rainflow matrix, cycles per year", "year"), ("Load collective for 8 h per day", None)]
)
def test_a_title_gives_the_period(write, title, per):
    assert read_collective(write(f"{title}\n\nRange\\Mean;60;80\n20;900;50\n")).attrs["per"] == per


def test_labels_that_start_at_0_may_be_lower_edges(write):
    (caution,) = read_collective(write("Range\\Mean,60,80\n0,900,50\n20,0,2\n")).attrs["cautions"]
    assert "lower edges" in caution
    table = read_collective(write("Range\\Mean,60,80\n0-20,900,50\n20-40,0,2\n"))
    assert table["swing_k"].tolist() == [10, 10, 30]


def test_a_passive_cycle_has_no_current():
    assert read_collective(pd.DataFrame({"dT": [20], "n": [365], "current_a": [0]}))["current_a"][0] == 0


def test_matlabs_rainflow(cases, write):
    expected = [[20, 70, 1], [40, 80, 0.5], [60, 90, 1]]
    assert cycles_of(read_collective(cases / "counted_matlab.csv")) == expected
    counted = np.loadtxt(cases / "counted_matlab.csv", delimiter=",", skiprows=1)
    assert cycles_of(read_collective(write((cases / "counted_matlab.csv").read_text().split("\n", 1)[1]))) == expected
    matrix = {"rm": [[900, 50], [0, 2.5]], "rmr": [10, 30, 50], "rmm": [50, 70, 90]}
    for variables, cycles in [({"c": counted, **matrix}, expected), (matrix, CYCLES)]:
        scipy.io.savemat(stream := io.BytesIO(), variables)
        assert cycles_of(read_collective(write(stream.getvalue(), "cycles.mat"))) == cycles


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Range,Count\n20,0\n", "counts no cycles"),
        ("Range,Count\n20,-1\n", "row 2.*at least 0"),
        ("Range,Mean,Count\n,60,900\n20,80,5\n", "row 2, column 'Range'.*empty"),
        ("Range\\Mean,60,80\n20,900,many\n", "row 2.*'many' is not a number"),
        ("From,To,Count\n0,10,900\n10,20,5\n", "temperatures or the edges of classes"),
    ],
)
def test_refused_collectives(write, content, message):
    with pytest.raises(InputError, match=message):
        read_collective(write(content))


@pytest.mark.parametrize(
    "content",
    [
        "dTj;Nf (Tjmax = 150 °C, TON = 1500 MS)\n40;1e6\n80;9e4\n",
        "PC curve, Tjmax = 150 °C, ton = 1,5 s\ndTj;Cycles\n40;1e6\n80;9e4\n",
        "ton = 1.5 s\ndTj;Tjmax=150°C;Tjmax=175°C\n40;1e6;\n80;9e4;\n",
        "Tjm = 25 °C, ton = 9 s\ndTj;Tjmax;ton;Cycles\n40;150;1.5;1e6\n80;150;1.5;9e4\n",
    ],
)
def test_a_curves_conditions_may_stand_in_its_header_or_title(write, content):
    points = read_points(write(content))[["swing_k", "temp_max_c", "t_on_s", "cycles"]]
    assert points.to_numpy().tolist() == [[40, 150, 1.5, 1e6], [80, 150, 1.5, 9e4]]


def test_points(cases):
    table = read_points(cases / "curve.csv")
    assert table.iloc[1].tolist() == [40, 110, 130, 150, 1.5, 1.7e6] and not table.attrs["cautions"]
    pd.testing.assert_frame_equal(read_points(table), table)


@pytest.mark.parametrize(
    "content",
    [
        "dTj [K],Nf (Tjmax = 100 °C),Nf (Tjmax = 150 °C)\n40,5e6,1e6\n80,,9e4\n",
        "dTj \\ Tjmax,100,150\n40,5e6,1e6\n80,,9e4\n",
        "ΔTc [K],Tc max [°C],Cycles\n40,100,5e6\n40,150,1e6\n80,150,9e4\n",
    ],
)
def test_points_at_several_temperatures(write, content):
    table = read_points(write(content))
    assert table[["swing_k", "temp_max_c", "cycles"]].to_numpy().tolist() == [
        [40, 100, 5e6],
        [40, 150, 1e6],
        [80, 150, 9e4],
    ]
