"""Execute a notebook through papermill, and put its report in place only when it is whole."""

import logging
import os
import re
import shutil
import sys
import uuid
from collections.abc import Mapping
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec

from ..errors import InputError, require
from ..files import plain, write_json, write_text
from ..settings import declared_parameters
from . import pages
from .results import FOLDER_VARIABLE, FORMAT, read_results


class NotebookError(RuntimeError):
    """A notebook failed for another reason than bad input."""


def execute(
    path: Path,
    parameters: Mapping[str, Any],
    folder: Path | None = None,
    progress: bool = False,
    cwd: str | None = None,
) -> Any:
    """The notebook, run in a fresh kernel of this interpreter, in ``cwd`` or else the current directory."""

    class OwnKernel(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:  # whichever environment the kernel named python3 belongs to
            return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            env = {key: value for key, value in os.environ.items() if key not in ("JPY_SESSION_NAME", FOLDER_VARIABLE)}
            env |= {FOLDER_VARIABLE: str(folder.resolve())} if folder else {}
            await super().start_kernel(**options | {"env": env, "cwd": cwd, "stdout": DEVNULL, "stderr": DEVNULL})

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    bar = progress and sys.stderr.isatty()
    try:
        notebook = papermill.execute_notebook(
            nbformat.read(path, 4),  # not the path itself, in which papermill would expand braces
            None,
            dict(parameters),
            kernel_name="python3",
            language="python",
            kernel_manager_class=OwnKernel,
            progress_bar=bar and {"desc": path.stem, "leave": False, "unit": "cell"},
            stderr_file=sys.stderr if bar else None,
            start_timeout=180,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == "InputError":
            raise InputError(error.evalue) from None
        trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
        raise NotebookError(f"{trace}\n{path.name} failed: {error.ename}: {error.evalue}") from None
    notebook.metadata.papermill["input_path"] = path.name
    return notebook


def write_report(
    path: Path, parameters: Mapping[str, Any], target: Path, progress: bool = False, cwd: str | None = None
) -> dict[str, Any]:
    """Run the notebook into the folder ``target`` and return its results. A failure leaves that folder as it was."""
    is_report = (target / "results.json").is_file()
    require(
        not target.exists() or is_report or (target.is_dir() and not any(target.iterdir())),
        f"{target} exists and is not a report, so it is left alone. Choose another folder with --out.",
    )
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"Cannot write in {target.parent}: {error.strerror}.") from error
    try:
        notebook = execute(path, parameters, draft, progress, cwd)
        results = {"format": FORMAT, "answer": "", "versions": {}, "inputs": [], "results": {}, "claims": []}
        if (draft / "results.json").is_file():
            results = read_results(draft / "results.json")
        defaults = {name: parameter.default for name, parameter in declared_parameters(path).items()}
        results |= {"notebook": path.stem, "title": pages.title(notebook) or path.stem}
        results |= {"parameters": plain(defaults | dict(parameters))}
        write_text(draft / "notebook.ipynb", nbformat.writes(notebook))
        write_text(draft / "report.html", pages.report_page(notebook, results))
        results["files"] = sorted({"results.json", *(file.name for file in draft.iterdir())})
        write_json(draft / "results.json", results)
        _replace(target, draft)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return results


def _replace(target: Path, draft: Path) -> None:
    """Swap the folders. Whatever the user put beside the previous report's own files is carried over."""
    previous = draft.with_name(f"{draft.name}.previous")
    try:
        if target.exists():
            try:
                ours = read_results(target / "results.json").get("files", [])
            except InputError:
                ours = []
            for entry in target.iterdir():
                if entry.name not in ours and not (draft / entry.name).exists():
                    (shutil.copytree if entry.is_dir() else shutil.copy2)(entry, draft / entry.name)
            target.rename(previous)
        draft.rename(target)
    except OSError as error:
        raise InputError(f"Cannot replace {target}: {error.strerror}. Close any file that is open there.") from error
    finally:
        if previous.exists() and not target.exists():
            previous.rename(target)
        shutil.rmtree(previous, ignore_errors=True)
