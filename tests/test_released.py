"""A user's copy of a released notebook is their program, and runs unchanged."""

import subprocess
from pathlib import Path

import pytest

from pelife_helpers.released import MOVED, homes

RELEASE = "fc45a89"
ROOT = Path(__file__).parents[1]


def from_git(*words):
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True, encoding="utf-8")
    if done.returncode:
        pytest.skip(f"This is no clone with the commit {RELEASE}")
    return done.stdout


@pytest.fixture
def released(tmp_path):
    def copy(number):
        names = from_git("ls-tree", "--name-only", f"{RELEASE}:notebooks").split()
        (name,) = (name for name in names if name.startswith(number))
        (tmp_path / name).write_text(from_git("show", f"{RELEASE}:notebooks/{name}"), encoding="utf-8")
        return str(tmp_path / name)

    return copy


@pytest.mark.parametrize("number", [f"{number:02}" for number in range(10)])
def test_a_released_notebook_runs(notebook, released, number):
    report = notebook(released(number), **({"shuffles": 10} if number == "01" else {}))
    assert report["notebook"].startswith(number) and report["answer"]


def test_the_branches_that_its_defaults_skip(notebook, released, tmp_path):
    (tmp_path / "p.csv").write_text("time_s,power_w\n0,100\n500,0\n1000,100\n")
    curve = "".join(f"{time},{0.2 * (1 - 0.5 ** (time / 0.05))}\n" for time in (0.001 * 1.3**k for k in range(35)))
    (tmp_path / "z.csv").write_text(f"time_s,zth_k_per_w\n{curve}")
    files = {"profile_file": tmp_path / "p.csv", "zth_file": tmp_path / "z.csv", "mix": {str(tmp_path / "p.csv"): 0.5}}
    assert notebook(released("07"), model="held_lesit", scatter=0.3, **files)["results"]["years_b10"] > 0
    ageing = ROOT / "data" / "templates" / "ageing.csv"
    assert notebook(released("06"), ageing_file=ageing, model="coffin_manson")["results"]["failures"] == 5


def test_every_old_path_leads_somewhere():
    assert [old for old in MOVED if not homes(old)] == []
