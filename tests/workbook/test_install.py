"""The product as an installed user meets it: from a wheel, in an empty environment, and in a browser."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("installed")
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder in which the wheel's `pelife run` has written every report, and the wheel's command."""
    home = tmp_path_factory.mktemp("install")
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", home, ROOT], check=True, capture_output=True)
    venv.create(home / "env", with_pip=True)
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    install = [scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", *home.glob("*.whl")]
    subprocess.run(install, check=True, capture_output=True)
    folder = home / "mes données d'été"
    folder.mkdir()
    done = subprocess.run([scripts / "pelife", "run"], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return folder, scripts / "pelife"


def test_the_wheel_runs_every_notebook_from_another_folder(installed):
    reports = sorted((installed[0] / "reports").glob("0*/results.json"))
    assert [path.parent.name[:2] for path in reports] == [f"{n:02d}" for n in range(10)]
    assert all(json.loads(path.read_bytes())["answer"] for path in reports)


def test_the_templates_of_init_run(installed):
    folder, pelife = installed
    subprocess.run([pelife, "init", "mine"], cwd=folder, check=True)
    subprocess.run(
        [pelife, "run", "07_mission_lifetime.ipynb", "-f", "inputs/parameters.yaml"], cwd=folder / "mine", check=True
    )
    subprocess.run([pelife, "run", "08", "-p", "ageing_file", "inputs/ageing.csv"], cwd=folder / "mine", check=True)
    assert (folder / "mine" / "reports" / "index.html").read_text(encoding="utf-8").count("Uses simulated data") == 2


def test_every_report_opens_offline_with_its_answer_first(installed, browser):
    for path in sorted((installed[0] / "reports").glob("0*/report.html")):
        page, requests = browser.new_page(offline=True), []
        page.on("request", lambda request, seen=requests: seen.append(request.url[:5]))
        page.goto(path.as_uri())
        assert requests.count("file:") == len([url for url in requests if url != "data:"]) == 1
        tops = [page.locator(part).first.bounding_box()["y"] for part in (".answer", "nav", "main", "#record")]
        assert tops == sorted(tops)
        assert page.locator("math").first.bounding_box()["height"] > 5
        assert not re.search(r"\$|\\[a-z]{3}", page.locator("main").inner_text())
        assert not page.locator(".highlight").first.is_visible()
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()


def test_kernels_are_cached_from_an_install_that_cannot_be_written(tmp_path):
    package = shutil.copytree(
        ROOT / "pelife_helpers", tmp_path / "pelife_helpers", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "cycles" / "__pycache__").touch()  # a file in the folder's place stops even an administrator
    code = (
        "import pelife_helpers as ph; from pelife_helpers.cycles.rainflow import close_cycles as k\n"
        "ph.count_cycles([1, 3, 2, 4]); print(len(k.stats.cache_hits), k.stats.cache_path)"
    )
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env, text=True) for _ in "12"
    )
    assert (first[0], second[0]) == ("0", "1")
    assert str(package) not in second
