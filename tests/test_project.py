"""What must hold of the project as a whole."""

import ast
import hashlib
import importlib.util
import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest
import yaml

import pelife_helpers as ph
from pelife_helpers.lifetime.catalogue import CATALOGUE
from pelife_helpers.lifetime.laws import LAWS
from pelife_helpers.mission.settings import Settings
from pelife_helpers.reading.sources import SHIPPED_KINDS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pelife_helpers"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BASE = {path.stem for path in PACKAGE.glob("[a-z]*.py")}
SUBJECTS = ["workbook", "reading", "cycles", "converter", "lifetime", "ageing", "mission", "papers", "released"]


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("[a-z]*.py")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_imports_run_one_way(path):
    subject = path.parent.name
    ours = {parts[1] for parts in imports(path) if parts[0] == "pelife_helpers"}
    if subject == "workbook":
        assert ours <= {*BASE, "workbook", "reading"}
    elif subject in SUBJECTS:
        assert ours <= {*BASE, *SUBJECTS[: SUBJECTS.index(subject) + 1]}
    else:
        assert ours <= BASE
    if subject not in ("papers", "released") and not path.stem.endswith(("plots", "report")):
        at_top = [node for node in ast.parse(path.read_bytes()).body if isinstance(node, ast.Import | ast.ImportFrom)]
        assert not re.search(r"matplotlib|plots", " ".join(map(ast.unparse, at_top)))


def test_the_public_surface_is_deliberate():
    """A name may be added here, and never removed."""
    subjects = [
        "InputError Report mark_simulated number plots require",
        "read_ageing read_collective read_curve read_points read_profile read_tests read_weather",
        "shipped stream_profile",
        "CycleCounter count_cycles miner_sum rainflow_damage",
        "FosterNetwork fit_foster junction_temperatures read_device",
        "LifeStudy compare_lives curve_law fit_lifetime load_model own_law published_evidence published_law rank_laws",
        "end_of_life fit_degradation load_degradation score_forecasts simulated_ageing",
        "Monitor collective_life mission_life mix_missions plan_test tolerance_lives yearly_life",
        "choose_model choose_settings fleet_life service_life",
    ]
    assert sorted(ph.__all__) == sorted(" ".join(subjects).split())
    assert all(getattr(ph, name).__doc__ for name in ph.__all__)


def test_the_conda_environment_is_in_step_with_the_project():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    named = [item.replace("_", "-") for item in listed[:-2]]
    assert named == [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"]]


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_every_data_file_has_its_kind_origin_and_checksum():
    listed = re.findall(
        r"\| `(\S+)` \| (\w+) \| .+ \| `(\w+)` \|", (ROOT / "data" / "README.md").read_text(encoding="utf-8")
    )
    files = [path for path in (ROOT / "data").glob("*.*") if path.suffix != ".md"]
    assert set(listed) == {
        (p.name, SHIPPED_KINDS[p.name], hashlib.sha256(p.read_bytes()).hexdigest()[:16]) for p in files
    }


@pytest.mark.parametrize(
    "page", [page for page in PAGES if b"```python" in page.read_bytes()], ids=lambda page: page.name
)
def test_the_examples_of_the_manual_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)), {})
    assert capsys.readouterr().out


def test_the_manual_names_every_public_name_law_and_setting_and_its_links_lead_somewhere():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        name
        for name in (*ph.__all__, *LAWS, *CATALOGUE, *(f.name for f in fields(Settings) if f.metadata))
        if name not in text
    ] == []
    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            content = (page.parent / (target or page.name)).read_bytes().lower()
            assert not heading or f"# {heading.replace('-', ' ')}".encode() in content, (page, target, heading)
