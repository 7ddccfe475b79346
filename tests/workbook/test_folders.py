"""A report takes the place of the one before it, and of nothing else."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

import pelife_helpers as ph
from pelife_helpers.workbook.folders import drafting


def write(target, text, names=("a.csv", "report.html")):
    with drafting(target) as draft:
        for name in names:
            (draft / name).write_text(text)
        (draft / "results.json").write_text(json.dumps({"format": 1, "answer": text, "files": [*names]}))


def content(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != "results.json"}


def test_a_users_file_with_one_of_our_names_is_kept(tmp_path):
    write(tmp_path / "r", "old", ["gone.csv"])
    (tmp_path / "r" / "a.csv").write_text("mine")
    write(tmp_path / "r", "new")
    assert content(tmp_path / "r") == {"a.csv": "new", "report.html": "new", "a (kept 1).csv": "mine"}


def test_writers_at_one_instant_take_turns(tmp_path):
    write(tmp_path / "r", "first")
    (tmp_path / "r" / "thesis.tex").write_text("mine")
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, [tmp_path / "r"] * 12, map(str, range(12))))
    last = json.loads((tmp_path / "r" / "results.json").read_text())["answer"]
    assert content(tmp_path / "r") == {"a.csv": last, "report.html": last, "thesis.tex": "mine"}


@pytest.mark.parametrize("step", range(4))
@pytest.mark.parametrize("fault", [PermissionError, KeyboardInterrupt])
def test_a_fault_at_any_step_of_the_swap_mixes_no_reports(tmp_path, monkeypatch, step, fault):
    target, steps, rename = tmp_path / "r", count(), Path.rename
    write(target, "old")
    (target / "thesis.tex").write_text("mine")
    before = content(target)

    def failing(path, to):
        if next(steps) == step:
            raise fault
        return rename(path, to)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises((ph.InputError, KeyboardInterrupt)):
        write(target, "new")
    assert content(target) == before or (fault is KeyboardInterrupt and "report.html" not in content(target))
    write(target, "new")
    assert content(target) == {"a.csv": "new", "report.html": "new", "thesis.tex": "mine"}
