"""Execute a notebook through papermill, and write its report."""

import logging
import os
import re
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec

from ..batch import DiedError, is_abandoned
from ..errors import InputError
from ..files import plain, write_json, write_text
from ..processes import POLL_S, kill_family
from ..settings import declared_parameters
from . import pages
from .folders import drafting
from .results import FOLDER_VARIABLE, FORMAT, read_results

# A kernel tells only the name of an error's class
BAD_INPUT = {"InputError", "ColumnError", "MissingColumnError", "NoReadingsError", "_NeedsFunctionError"}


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
    kernels: list[int] = []

    class OwnKernel(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:  # whichever environment the kernel named python3 belongs to
            launcher = [sys.executable, "-P", "-m", f"{__package__}.kernel", str(os.getpid())]
            return KernelSpec(argv=[*launcher, "-f", "{connection_file}"])

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            env = {key: value for key, value in os.environ.items() if key not in ("JPY_SESSION_NAME", FOLDER_VARIABLE)}
            if folder:
                env[FOLDER_VARIABLE] = str(folder.resolve())
            await super().start_kernel(**options | {"env": env, "cwd": cwd, "stdout": DEVNULL, "stderr": DEVNULL})
            kernels.append(self.provisioner.pid)  # type: ignore[union-attr]

    # In the main thread papermill would take over the signals, and answer them by ending the kernel alone
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(_papermill, path, parameters, OwnKernel, progress)
        try:
            while not wait([running], POLL_S).done:
                if kernels and is_abandoned():
                    break
        finally:
            if kernels and not running.done():
                kill_family(kernels[0])
        return running.result()


def _papermill(path: Path, parameters: Mapping[str, Any], manager: type, progress: bool) -> Any:
    for name in ("papermill", "traitlets", "asyncio"):  # each would repeat an error that is raised anyway
        logging.getLogger(name).setLevel(logging.CRITICAL)
    bar = progress and sys.stderr.isatty()
    try:
        notebook = papermill.execute_notebook(
            nbformat.read(path, 4),  # not the path itself, in which papermill would expand braces
            None,
            dict(parameters),
            kernel_name="python3",
            language="python",
            kernel_manager_class=manager,
            progress_bar={"desc": path.stem, "leave": False, "unit": "cell"} if bar else False,
            stderr_file=sys.stderr if bar else None,
            start_timeout=180,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in BAD_INPUT:
            raise InputError(error.evalue) from None
        trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
        raise NotebookError(f"{trace}\n{path.name} failed: {error.ename}: {error.evalue}") from None
    except RuntimeError as error:
        if str(error).startswith(("Kernel died", "Kernel didn't respond")):
            raise DiedError(f"The kernel of {path.name} died.") from error
        raise
    notebook.metadata.papermill["input_path"] = path.name
    return notebook


def write_report(
    path: Path, parameters: Mapping[str, Any], target: Path, progress: bool = False, cwd: str | None = None
) -> dict[str, Any]:
    """Run the notebook into the folder ``target`` and return its results. A failure leaves that folder as it was."""
    with drafting(target) as draft:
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
    return results
