"""What must hold of every committed notebook for papermill and nbval to mean anything."""

import re
from pathlib import Path

import nbformat
import papermill
import pytest

from pelife_helpers.settings import declared_parameters
from pelife_helpers.workbook.notebooks import shipped_notebooks
from pelife_helpers.workbook.refresh import claims_page

each_notebook = pytest.mark.parametrize("path", shipped_notebooks(), ids=lambda path: path.stem)


@each_notebook
def test_every_cell_has_run_in_order_and_nbval_compares_it(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert [cell.metadata.get("tags", []) for cell in cells] == [["parameters"]] + [[]] * (len(cells) - 1)
    assert not any("NBVAL" in cell.source for cell in cells)
    assert {output.output_type for cell in cells for output in cell.outputs} == {"display_data"}  # no warning or stray


@each_notebook
def test_papermill_sees_every_parameter_and_each_is_explained(path):
    declared = declared_parameters(path)
    assert list(papermill.inspect_notebook(str(path))) == list(declared)
    assert all(parameter.help for parameter in declared.values())


@each_notebook
def test_links_between_notebooks_lead_somewhere(path):
    text = " ".join(cell.source for cell in nbformat.read(path, 4).cells)
    assert all((path.parent / name).is_file() for name in re.findall(r"\]\((\w+\.ipynb)\)", text))


def test_the_table_of_claims_is_not_stale():
    committed = (Path(__file__).parents[2] / "reports" / "README.md").read_text(encoding="utf-8")
    assert committed == claims_page(), "Run `make refresh`."
