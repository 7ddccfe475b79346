"""Find notebooks, and check the parameters given for them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import check_choice, require
from ..files import shipped_folder
from ..settings import declared_parameters, read_parameters


def shipped_notebooks() -> list[Path]:
    return sorted(shipped_folder("notebooks").glob("[0-9][0-9]_*.ipynb"))


def find_notebook(word: str) -> Path:
    """A path, or a shipped notebook by its number, its name, or a part of its name that no other has."""
    path = Path(word)
    if path.suffix == ".ipynb" and path.is_file():
        return path
    require(path.name == word, f"There is no notebook at {word}.")
    known = {notebook.stem: notebook for notebook in shipped_notebooks()}
    stem = word.removesuffix(".ipynb").lower()
    hits = [name for name in known if (name[:2] == stem.zfill(2) if stem.isdigit() else stem in name)]
    stem = hits[0] if len(hits) == 1 else word
    check_choice("notebook", stem, known)
    return known[stem]


def parameters_for(notebooks: Sequence[Path], given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each notebook, the given values that it declares, in its types. A name that none declares is refused."""
    declared = [declared_parameters(notebook) for notebook in notebooks]
    for name in given:
        check_choice("parameter", name, dict.fromkeys(key for parameters in declared for key in parameters))
    require(not given.get("output_dir"), "output_dir is for JupyterLab and plain papermill. Here, use --out.")
    return [read_parameters(own, given) for own in declared]
