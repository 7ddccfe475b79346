"""Several notebooks into their reports, side by side."""

import textwrap
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from ..batch import run_jobs
from ..cache import Outcome
from ..errors import InputError, require
from .folders import tidy


def run_reports(notebooks: Mapping[Path, dict[str, Any]], out: Path, workers: int, say: Callable[[str], None]) -> None:
    """Write a report of each notebook with its parameters. One that fails stops no other, and is raised at the end."""
    jobs = {}
    for notebook, parameters in notebooks.items():
        require(notebook.stem not in jobs, "Two of these notebooks have one name, and would share a report folder.")
        _check_folder(out / notebook.stem)
        jobs[notebook.stem] = (notebook, parameters, out / notebook.stem, len(notebooks) == 1)
    failed = {}
    try:
        with closing(run_jobs(_report, jobs, workers)) as outcomes:
            for step, (name, outcome) in enumerate(outcomes, 1):
                say(f"[{step}/{len(jobs)}] {name}")
                if outcome.error:
                    failed[name] = outcome
                    continue
                say(textwrap.indent(textwrap.fill(outcome.result["answer"], 96), "    "))
                if outcome.result.get("cautions"):
                    say(f"    Cautions in the report: {len(outcome.result['cautions'])}")
    finally:
        tidy(out)
    if len(failed) < len(jobs):
        say(f"Open {out / 'index.html'}")
    if failed:
        name = min(failed, key=lambda name: (failed[name].bad_input, name))
        message = failed[name].details or failed[name].error
        if len(jobs) > 1:
            message = f"{', '.join(sorted(failed))} failed. {name}: {message}"
        raise InputError(message) if failed[name].bad_input else RuntimeError(message)


def _check_folder(target: Path) -> None:
    if not target.exists() or (target / "results.json").is_file() or (target / "report.html").is_file():
        return
    empty = target.is_dir() and not any(target.iterdir())
    require(empty, f"{target} exists and is not a report, so it is left alone. Choose another folder with --out.")


def _report(notebook: Path, parameters: dict[str, Any], target: Path, progress: bool) -> Outcome:
    from .execute import write_report
    from .pages import write_index

    results = write_report(notebook, parameters, target, progress)
    write_index(target.parent)
    return Outcome(results)
