"""The product as an installed user meets it: from a wheel, with nothing but its dependencies, and in a browser."""

import base64
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
from packaging.requirements import Requirement
from PIL import Image

from pelife_helpers import plots
from pelife_helpers.workbook.notebooks import shipped_notebooks
from pelife_helpers.workbook.plotted import plotted

pytestmark = pytest.mark.xdist_group("installed")
ROOT = Path(__file__).parents[2]
WORKED = [page for page in sorted((ROOT / "docs").glob("*.md")) if b"```console" in page.read_bytes()]


def copy_dependencies(site):
    """What the project declares, and what that needs in turn, from this environment. It spares pip two minutes."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted, seen, copied = [Requirement(text) for text in project["dependencies"]], set(), set()
    while wanted:
        requirement = wanted.pop()
        found = metadata.distribution(requirement.name)
        for name in {path.parts[0] for path in found.files or []} - {"..", "__pycache__"} - copied:
            source = Path(found.locate_file(name))
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, site / name)
            copied.add(name)
        for needed in map(Requirement, found.requires or []):
            extras = ["", *requirement.extras]
            applies = not needed.marker or any(needed.marker.evaluate({"extra": extra}) for extra in extras)
            if applies and needed not in seen:
                wanted.append(needed)
                seen.add(needed)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder in which the wheel's `pelife run` has written every report, and the wheel's command."""
    home = tmp_path_factory.mktemp("install")
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", home, ROOT], check=True, capture_output=True)
    venv.create(home / "env")
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    (wheel,), (site,) = home.glob("*.whl"), (home / "env").glob("[Ll]ib/**/site-packages")
    copy_dependencies(site)
    install = [sys.executable, "-m", "pip", "--python", home / "env", "install", "--quiet", wheel]
    subprocess.run(install, check=True, capture_output=True)
    folder = home / "mes données d'été"
    folder.mkdir()
    done = subprocess.run([scripts / "pelife", "run"], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return folder, scripts / "pelife"


def test_the_wheel_runs_every_notebook_from_another_folder(installed):
    reports = sorted((installed[0] / "reports").glob("[01]*/results.json"))
    assert [path.parent.name[:2] for path in reports] == [f"{n:02d}" for n in range(11)]
    assert all(json.loads(path.read_bytes())["answer"] for path in reports)


def test_the_templates_of_init_run(installed):
    folder, pelife = installed
    subprocess.run([pelife, "init", "mine"], cwd=folder, check=True)
    subprocess.run(
        [pelife, "run", "07_mission_lifetime.ipynb", "-f", "inputs/parameters.yaml"], cwd=folder / "mine", check=True
    )
    subprocess.run([pelife, "run", "08", "-p", "ageing_file", "inputs/ageing.csv"], cwd=folder / "mine", check=True)
    assert (folder / "mine" / "reports" / "index.html").read_text(encoding="utf-8").count("Uses simulated data") == 2


@pytest.mark.parametrize("path", shipped_notebooks(), ids=lambda path: path.stem)
def test_the_committed_figures_plot_what_the_code_computes(installed, path):
    """nbval compares no figure. After a change that is meant, run `make refresh`."""
    fresh = figures_of(installed[0] / "reports" / path.stem / "notebook.ipynb")
    committed = figures_of(path)
    assert list(committed) == list(fresh) and fresh
    assert [caption for caption in fresh if not plot_the_same(committed[caption], fresh[caption])] == []


@pytest.mark.parametrize(
    ("change", "same"), [(1e-9, True), (0.01, False)], ids=["rounding and another font", "one point of a thousand"]
)
def test_the_check_of_the_figures_can_fail(change, same):
    def drawn(shift, font_size):
        values = np.sin(np.arange(1000) / 100)
        values[157] += shift
        with matplotlib.rc_context({"font.size": font_size}):
            figure = plots.finish(plots.line(plots.axes("x (s)", "y (K)"), np.arange(1000), values).figure, False)
            return Image.open(io.BytesIO(plots.render(figure, "png", json.dumps(plotted(figure)))))

    assert plot_the_same(drawn(0, 10), drawn(change, 14)) == same
    assert not plot_the_same(Image.new("RGB", drawn(0, 10).size), drawn(0, 10))


def figures_of(path):
    outputs = (output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", []))
    drawn = (output.data for output in outputs if "image/png" in output.get("data", {}))
    return {data["text/plain"]: Image.open(io.BytesIO(base64.b64decode(data["image/png"]))) for data in drawn}


def plot_the_same(one, other):
    """By the summaries that each PNG carries, to a ten-thousandth of each series' size; and neither is blank."""
    first, second = (json.loads(image.info.get("Description", "[]")) for image in (one, other))
    if [(ax["labels"], [*map(len, ax["series"])]) for ax in first] != [
        (ax["labels"], [*map(len, ax["series"])]) for ax in second
    ]:
        return False
    series = ([item for ax in axes for item in ax["series"] if item] for axes in (first, second))
    close = all(np.allclose(a, b, rtol=0, atol=1e-4 * np.abs(b).max() + 1e-12) for a, b in zip(*series, strict=True))
    return close and all(np.std(np.asarray(image.convert("L"))) > 5 for image in (one, other))


@pytest.mark.parametrize("page", WORKED, ids=lambda page: page.stem)
def test_the_commands_of_a_worked_page_give_a_report(installed, page):
    home, pelife = installed
    subprocess.run([pelife, "init", page.stem], cwd=home, check=True)
    blocks = "".join(re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
    for line in re.findall(r"^\$ pelife (.*)", blocks.replace("\\\n", " "), re.MULTILINE):
        subprocess.run([pelife, *shlex.split(line, comments=True)], cwd=home / page.stem, check=True)
    assert list((home / page.stem).glob("*/*/report.html"))


def test_every_report_opens_offline_with_its_answer_first(installed, browser):
    for path in sorted((installed[0] / "reports").glob("[01]*/report.html")):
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
