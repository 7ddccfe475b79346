"""For maintainers: re-execute the committed notebooks in place, and rewrite the table of claims from them."""

import sys
from pathlib import Path

import nbformat

from ..files import shipped_folder, write_text
from ..text import markdown_table
from . import pages
from .execute import execute
from .notebooks import shipped_notebooks
from .results import CLAIM_HEADER

_INTRO = """# The papers' numbers beside ours

`make refresh` writes this page from the notebooks; `make reports` writes the full reports into this folder.
A claim is *reproduced* when our number lies within the tolerance of the paper's, and *differs* when it does not. It is
*not testable* when it needs data that is not public; a number of ours beside it is then an illustration only.
"""


def claims_page() -> str:
    """Every claim, as the committed notebooks show it. nbval holds those outputs to what the code computes."""
    parts = [_INTRO]
    for path in shipped_notebooks():
        notebook = nbformat.read(path, 4)
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
        rows = [row for output in outputs for row in output.get("metadata", {}).get("pelife_claims", [])]
        if rows:
            parts += [f"## [{pages.title(notebook)}](../notebooks/{path.name})\n", markdown_table(CLAIM_HEADER, rows)]
    return "\n".join(parts)


def refresh(path: Path) -> None:
    notebook = execute(path, {}, progress=True)
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
    write_text(path, nbformat.writes(notebook) + "\n")


if __name__ == "__main__":
    for chosen in [Path(name) for name in sys.argv[1:]] or shipped_notebooks():
        print(chosen.name, flush=True)
        refresh(chosen)
    write_text(shipped_folder("notebooks").parent / "reports" / "README.md", claims_page())
