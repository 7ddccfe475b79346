import json
from xml.etree import ElementTree

import nbformat
import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import pelife_helpers as ph
from pelife_helpers import plots
from pelife_helpers.reading.sources import mark_simulated
from pelife_helpers.showing import sized
from pelife_helpers.text import html_table, markdown_table, number
from pelife_helpers.workbook.claims import judge
from pelife_helpers.workbook.pages import report_page
from pelife_helpers.workbook.results import read_results

NAMES = ["<script>alert(1)</script>", "=1+1", "$x^$", "{a}", "a|b", "_under", "@sum", "a_b *c* [d](e)"]


@pytest.mark.parametrize(
    ("published", "computed", "simulated", "verdict"),
    [
        (100, 102.9, False, "reproduced"),
        (-100, -103.1, False, "differs"),
        (0, 0.02, False, "reproduced"),
        (100, np.nan, False, "differs"),
        (100, None, False, "not_testable"),
        (100, 100, True, "not_testable"),
    ],
)
def test_the_verdict_follows_from_the_numbers(published, computed, simulated, verdict):
    assert judge("id", "Table 1", published, computed, 0.03, simulated=simulated).verdict == verdict


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (22094, "22,100"),
        (0.041234, "0.0412"),
        (5.2324e15, "5.23e15"),
        (999.6, "1,000"),
        (-0.0, "0"),
        (1e-7, "1e-7"),
        (np.inf, "unlimited"),
        (np.nan, "not available"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_names_stay_text_in_csv_and_figures_and_come_back(tmp_path):
    report = ph.Report("mine", {"output_dir": tmp_path})
    tests = pd.DataFrame({"device": NAMES, "swing_k": 60.0, "cycles": 1e5 / 3, "=column": -1.5})
    report.input(mark_simulated(tests, "made up"))
    report.table(tests, "tests", "Tests")
    saved = (tmp_path / "tests.csv").read_text(encoding="utf-8")
    assert saved.splitlines()[:3:2] == ["device,swing_k,cycles,'=column,data", f"'=1+1,60.0,{1e5 / 3},-1.5,simulated"]
    assert ph.read_tests(tmp_path / "tests.csv")["device"].tolist() == NAMES
    ax = plots.bars(plots.axes("x (s)", "Device"), NAMES, range(len(NAMES)))
    for name in NAMES:
        plots.points(ax, [1], [1], name)
    report.figure(ax, "names", "Names")
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == NAMES
    assert "Simulated data" in (tmp_path / "names.svg").read_text(encoding="utf-8")
    assert "<script" not in (tmp_path / "names.svg").read_text(encoding="utf-8")


def test_a_control_character_leaves_the_svg_valid(tmp_path):
    ax = plots.points(plots.axes("x (s)", "y (K)"), [1], [1], "a\x01b\x0b--c")
    ph.Report("mine", {"output_dir": tmp_path}).figure(ax, "names", "Names")
    assert ElementTree.parse(tmp_path / "names.svg").getroot().tag.endswith("svg")


def test_a_report_opens_with_the_three_cautions_that_weigh_most(tmp_path):
    report = ph.Report("mine", {"output_dir": tmp_path})
    report.caution("Unsized.", sized("A.", 1.3), sized("B.", 1 / 2500), sized("C.", np.inf), sized("D.", 4))
    report.finish("Done.")
    results = read_results(tmp_path / "results.json")
    assert [text[0] for text in results["cautions"]] == list("CBDAU")
    top, rest = report_page(nbformat.v4.new_notebook(), results).split("<nav>")
    assert "a factor of about 2,500" in top and "about 30 %" in rest and top.count("<li>") == 3


def test_names_stay_text_in_html_and_markdown():
    rows = [[name] for name in NAMES]
    tokens = MarkdownIt("commonmark").enable("table").parse(markdown_table(["name"], rows))
    assert [[(child.type, child.content) for child in t.children] for t in tokens if t.children][1:] == [
        [("text", name)] for name in NAMES
    ]
    assert "<script" not in html_table(NAMES[:1], rows, NAMES[0])


def test_results_are_strict_json(tmp_path):
    report = ph.Report("mine", {"output_dir": tmp_path})
    report.result(life=np.inf, error=np.array([np.nan, 1]), flag=np.True_)
    report.finish("Done.")
    stored = json.loads((tmp_path / "results.json").read_text(), parse_constant=pytest.fail)
    assert stored["results"] == {"life": None, "error": [None, 1], "flag": True}


def test_a_long_trace_is_thinned_without_losing_a_peak():
    values = np.zeros(1_000_003)
    values[[5, 777_777, 1_000_001]] = 9, -4, 7
    (line,) = plots.trace(plots.axes("x (s)", "y (K)"), np.arange(len(values)), values).lines
    assert len(line.get_ydata()) < 5000
    assert line.get_ydata()[line.get_ydata() != 0].tolist() == [9, -4, 7]
