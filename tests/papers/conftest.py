import json

import pytest
from matplotlib import pyplot

import pelife_helpers as ph
from pelife_helpers.settings import read_notebook
from pelife_helpers.workbook.notebooks import find_notebook


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are drawn but not rendered, which would take most of a notebook's time."""
    monkeypatch.setattr(ph.Report, "figure", lambda *_, **__: pyplot.close("all"))


@pytest.fixture
def changed(notebook, tmp_path, unrendered):
    """Runs a notebook in which a reader has replaced some code."""

    def run(number, replacements, **parameters):
        book = read_notebook(find_notebook(number))
        for old, new in replacements.items():
            (cell,) = (cell for cell in book["cells"] if cell["cell_type"] == "code" and old in cell["source"])
            cell["source"] = cell["source"].replace(old, new)
        (tmp_path / "changed.ipynb").write_text(json.dumps(book))
        return notebook(str(tmp_path / "changed.ipynb"), **parameters)

    return run
