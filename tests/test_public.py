"""What a user meets: the help of each public function, and the names that the notebooks use."""

import ast
import importlib
import inspect
import re
import statistics

import pytest

import pelife_helpers as ph
from pelife_helpers.settings import read_notebook
from pelife_helpers.workbook.notebooks import shipped_notebooks

PAPERS = ("guo", "ciappa", "hernes", "musallam", "eng")
each_notebook = pytest.mark.parametrize("path", shipped_notebooks(), ids=lambda path: path.stem)


def code_of(path):
    return [cell["source"] for cell in read_notebook(path)["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize("name", sorted(set(ph.__all__) - {"InputError", "plots"}))
def test_help_names_each_argument(name):
    item = getattr(ph, name)
    parameters = inspect.signature(item).parameters
    text = inspect.getdoc(item)
    if inspect.isclass(item):
        text += f"\n{inspect.getdoc(item.__init__)}"
    assert [key for key in parameters if not re.search(rf"^ +{key}: \S", text, re.MULTILINE)] == []
    assert not {"settings", "options"} & set(parameters)


@each_notebook
def test_a_notebook_uses_public_names_only(path):
    modules = {"ph": ph, "plots": ph.plots}
    nodes = [node for source in code_of(path) for node in ast.walk(ast.parse(source))]
    for node in nodes:
        if isinstance(node, ast.Import):
            assert not [alias.name for alias in node.names if alias.name.startswith("pelife_helpers.")]
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pelife_helpers"):
            assert node.module in ("pelife_helpers", "pelife_helpers.papers")
            for alias in node.names:
                assert alias.name in (PAPERS if node.module.endswith("papers") else ph.__all__)
                if alias.name in PAPERS:
                    modules[alias.asname or alias.name] = importlib.import_module(f"{node.module}.{alias.name}")
    for node in nodes:
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_"), ast.unparse(node)
            owner = modules.get(ast.unparse(node.value).removeprefix("ph."))
            assert owner is None or node.attr in owner.__all__, ast.unparse(node)


@each_notebook
def test_a_typical_cell_is_short(path):
    assert statistics.median(len(source.splitlines()) for source in code_of(path)) <= 6
