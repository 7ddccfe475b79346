import hashlib
import importlib
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import pelife_helpers as ph
from pelife_helpers.workbook.execute import BAD_INPUT
from pelife_helpers.workbook.notebooks import find_notebook
from pelife_helpers.workbook.pages import write_index
from pelife_helpers.workbook.results import read_results

HOSTILE = '<script>alert(1)</script> =1+1 $x^$ {a} a|b "q" \\n é'


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_report_has_what_the_format_promises_and_equals_plain_papermill(pelife, tmp_path):
    (tmp_path / "my tests é.csv").write_text(ph.shipped("hernes2021_modules.csv").read_text() + "\n")
    done = pelife("run", "3", "-p", "tests_file", "my tests é.csv", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    folder = tmp_path / "reports" / "03_hernes_cips08"
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert {"format", "notebook", "parameters", "versions", "inputs", "results", "claims"} <= set(results)
    assert results["inputs"][0]["sha256"] == hashlib.sha256((tmp_path / "my tests é.csv").read_bytes()).hexdigest()
    assert {"report.html", "notebook.ipynb", "table6.csv", "life_k.png", "life_k.svg"} <= set(results["files"])
    assert results["answer"] in (tmp_path / "reports" / "index.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert not any(str(tmp_path).encode() in content for content in snapshot(folder).values())

    words = [
        "-p",
        "tests_file",
        "my tests é.csv",
        "-p",
        "output_dir",
        "plain",
        "-p",
        "service",
        "{swing_k: 2e1, t_on_s: 1, current_a: 500}",
    ]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-m", "papermill", find_notebook("03"), "out.ipynb", *words]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, env=os.environ | {"PATH": path})
    assert read_results(tmp_path / "plain" / "results.json")["results"] == results["results"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["03", "-p", "test_file", "x.csv"], "Did you mean 'tests_file'?"),
        (["03", "-p", "tests_file", "nowhere.csv"], "nowhere.csv"),
        (["03", "-p", "tests_file", "short.csv"], "cycles"),
        (["03", "-f", "nowhere.yaml"], "Cannot open nowhere.yaml"),
        (["03", "-f", "short.csv"], "name: value"),
        (["03", "-p", "columns", "{}", "-p", "columns", "{}"], "given twice"),
        (["03", "--out", "short.csv"], "Cannot write"),
        (["07", "-p", "coolant_c", "warm"], "coolant_c must be a finite number"),
        (["42"], "Unknown notebook"),
        (["elsewhere/mine.ipynb"], "no notebook at"),
    ],
)
def test_bad_input_gives_one_message_and_exit_2(pelife, tmp_path, words, message):
    (tmp_path / "short.csv").write_text("swing_k,t_on_s\n60,1\n")
    done = pelife("run", *words, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_failed_run_leaves_the_previous_report_whole(pelife, tiny_notebook, tmp_path):
    out = tmp_path / "out"
    assert pelife("run", tiny_notebook, "--out", out).returncode == 0
    (out / tiny_notebook.stem / "my notes.txt").write_text("mine")
    before = snapshot(out)
    assert pelife("run", tiny_notebook, "-p", "factor", "-1", "--out", out).returncode == 2
    assert pelife("run", tiny_notebook, "-p", "mode", "fail", "--out", out).returncode == 1
    assert snapshot(out) == before
    assert pelife("run", tiny_notebook, "-p", "factor", "1e1", "--out", out).returncode == 0
    assert read_results(out / tiny_notebook.stem / "results.json")["results"]["product"] == 10
    assert snapshot(out).keys() == before.keys()


def test_a_folder_that_is_no_report_is_left_alone(pelife, tiny_notebook, tmp_path):
    (tmp_path / tiny_notebook.stem).mkdir()
    (tmp_path / tiny_notebook.stem / "thesis.tex").write_text("mine")
    assert "is not a report" in pelife("run", tiny_notebook, "--out", tmp_path).stderr


def test_the_kernel_is_this_interpreter_and_text_stays_text(pelife, tiny_notebook, tmp_path, monkeypatch):
    (tmp_path / "kernels" / "python3").mkdir(parents=True)
    other = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (tmp_path / "kernels" / "python3" / "kernel.json").write_text(json.dumps(other))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    assert pelife("run", tiny_notebook, "-p", "label", HOSTILE, cwd=tmp_path).returncode == 0
    folder = tmp_path / "reports" / tiny_notebook.stem
    results = read_results(folder / "results.json")["results"]
    assert (results["python"], results["label"]) == (sys.executable, HOSTILE)
    for page in (folder / "report.html", folder.parent / "index.html"):
        assert "<script" not in page.read_text(encoding="utf-8")
        assert "&lt;script&gt;alert(1)&lt;/script&gt; =1+1 $x^$ {a} a|b" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("words", [["--help"], ["run", "07", "--help"]])
def test_help_needs_no_scientific_stack(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pelife_helpers", *words], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "matplotlib", "papermill"}
    assert ("km_per_year = " if "07" in words else "sweep") in done.stdout


def test_init_overwrites_nothing(pelife, tmp_path):
    (tmp_path / "00_start_here.ipynb").write_text("mine")
    assert pelife("init", tmp_path).returncode == 0
    assert (tmp_path / "00_start_here.ipynb").read_text() == "mine"
    assert len(list(tmp_path.glob("*.ipynb"))) == 11
    assert ph.read_device(tmp_path / "inputs" / "device.yaml").rated_current_a == 300


def test_results_of_format_1_open(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "report.html").touch()
    (tmp_path / "old" / "results.json").write_bytes(
        (Path(__file__).parents[1] / "stored" / "results_format1.json").read_bytes()
    )
    assert "Claims: 8 reproduced, 8 differ, 3 not testable" in write_index(tmp_path).read_text(encoding="utf-8")


def test_the_command_knows_every_kind_of_bad_input():
    for module in pkgutil.walk_packages(ph.__path__, "pelife_helpers."):
        importlib.import_module(module.name)
    kinds = [ph.InputError]
    for kind in kinds:
        kinds += kind.__subclasses__()
    assert {kind.__name__ for kind in kinds} == BAD_INPUT
