import contextlib
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock

import nbformat
import pytest
from hypothesis import settings

import pelife_helpers as ph
from pelife_helpers.settings import read_notebook
from pelife_helpers.workbook.notebooks import find_notebook
from pelife_helpers.workbook.results import read_results

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    """The folder of real data that is checked against but not shipped."""
    folder = os.environ.get("PELIFE_FIELD_DATA")
    if not folder:
        pytest.skip("PELIFE_FIELD_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def hernes():
    return ph.read_tests(ph.shipped("hernes2021_modules.csv"))


@pytest.fixture(scope="session")
def hernes_fit(hernes):
    return ph.fit_lifetime(hernes)


@pytest.fixture(scope="session")
def pelife():
    """Runs the command as a user would."""

    def run(*words, cwd=None):
        command = [sys.executable, "-m", "pelife_helpers", *map(str, words)]
        return subprocess.run(
            command, cwd=cwd, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
        )

    return run


@pytest.fixture(scope="session")
def notebook(tmp_path_factory):
    """Runs a notebook's cells in this process, which is quicker than a kernel. Returns its results and its folder."""

    def run(number, **parameters):
        folder, namespace = tmp_path_factory.mktemp("report"), {}
        # A warning would stand in the user's report
        strict = warnings.catch_warnings(action="error")
        with strict, contextlib.redirect_stdout(io.StringIO()), mock.patch.object(ph.plots, "DPI", 40):
            for cell in read_notebook(find_notebook(number))["cells"]:
                if cell["cell_type"] == "code":
                    exec(cell["source"], namespace)
                if "parameters" in cell["metadata"].get("tags", []):
                    assert set(parameters) <= set(namespace)
                    namespace |= parameters | {"output_dir": folder}
        return read_results(folder / "results.json") | {"folder": folder}

    return run


@pytest.fixture
def tiny_notebook(tmp_path):
    """A notebook that starts at once: it scales the number in a file, and can be told to fail."""
    cells = [
        'factor = 2.0  # times the number\nnumber_file = ""  # holds it\nlabel = ""  # any text\nmode = ""  # or fail',
        "import json, os, pathlib, sys\nfrom pelife_helpers.errors import require",
        'require(factor >= 0, "factor must be at least 0.")\nassert mode != "fail"',
        "number = float(pathlib.Path(number_file).read_text()) if number_file else 1\nprint(label)",
        'results = {"product": factor * number, "label": label, "python": sys.executable}\n'
        'content = {"format": 1, "answer": label, "results": results, "inputs": [], "claims": [], "versions": {}}\n'
        'pathlib.Path(os.environ["PELIFE_REPORT_FOLDER"], "results.json").write_text(json.dumps(content))',
    ]
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in cells])
    book.cells[0].metadata.tags = ["parameters"]
    nbformat.write(book, tmp_path / "tiny {a}.ipynb")
    return tmp_path / "tiny {a}.ipynb"


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A real Dask scheduler with two worker processes, on loopback."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path_factory.mktemp("dask")}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        yield cluster.scheduler_address
