"""One notebook over a grid of parameters, gathered in one table and one page."""

import itertools
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ..batch import run_jobs
from ..cache import Outcome, once
from ..errors import InputError, require
from ..files import digest, file_sha256, matching_files, write_text, writing
from ..settings import read_notebook
from ..text import cell_text, csv_table
from .folders import tidy
from .notebooks import parameters_for

MOST_RUNS = 2000


class Run(NamedTuple):
    varied: dict[str, Any]
    parameters: dict[str, Any]


def expand(notebook: Path, grid: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Run]:
    """Every combination, checked, under a name that depends on its parameters alone."""
    require(grid, "The grid is empty. Each of its lines is `name: [value, value, ...]`.")
    axes = {name: values if isinstance(values, list) else [values] for name, values in grid.items()}
    for name, values in axes.items():
        require(values, f"The grid gives no value for {name}.")
        require(name not in given, f"{name} is both in the grid and set by -p or -f.")
    size = math.prod(map(len, axes.values()))
    require(size <= MOST_RUNS, f"The grid makes {size:,} runs, and the limit is {MOST_RUNS:,}. Shorten its lists.")
    fixed = parameters_for([notebook], given)[0]
    typed = [[parameters_for([notebook], {name: value})[0][name] for value in values] for name, values in axes.items()]
    combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*typed))
    return {f"run-{digest(fixed | varied)[:10]}": Run(varied, fixed | varied) for varied in combinations}


def run_sweep(
    notebook: Path, runs: Mapping[str, Run], out: Path, workers: int, scheduler: str, say: Callable[[str], None]
) -> None:
    """Write ``out/sweep_<notebook>/``. A failed run stands in the table, and makes the command fail at the end."""
    from .pages import write_index

    folder = out / f"sweep_{notebook.stem}"
    jobs = {
        name: (notebook.resolve(), run.parameters, folder.resolve() / name, Path.cwd()) for name, run in runs.items()
    }
    outcomes = {}
    with writing(folder):
        try:
            with closing(run_jobs(_run, jobs, workers, scheduler)) as finished:
                for name, outcome in finished:
                    outcomes[name] = outcome
                    say(f"[{len(outcomes)}/{len(runs)}] {name}: {_state(outcome)}")
        finally:
            tidy(folder)
        _write_table(folder, f"Sweep of {notebook.stem}", runs, outcomes)
    write_index(out)
    say(f"Open {folder / 'index.html'}")
    if failed := [outcomes[name] for name in runs if outcomes[name].error]:
        error = InputError if all(outcome.bad_input for outcome in failed) else RuntimeError
        raise error(f"{len(failed)} of {len(runs)} runs failed, and the table says why. The first: {failed[0].error}")


def _state(outcome: Outcome) -> str:
    if outcome.error:
        return "failed"
    return "kept" if outcome.reused else "done"


def _write_table(folder: Path, title: str, runs: Mapping[str, Run], outcomes: Mapping[str, Outcome]) -> None:
    from .pages import page

    results = {name: _flat(outcome.result["results"]) if outcome.result else {} for name, outcome in outcomes.items()}
    varied = list(next(iter(runs.values())).varied)
    keys = list(dict.fromkeys(key for name in runs for key in results[name]))
    header = ["run", *varied, *(f"result.{key}" if key in varied else key for key in keys), "data", "error"]
    rows = [
        [
            name,
            *(json.dumps(v, ensure_ascii=False) if isinstance(v, list | dict) else v for v in run.varied.values()),
            *(results[name].get(key) for key in keys),
            "simulated" if outcomes[name].result and outcomes[name].result["simulated"] else "",
            outcomes[name].error,
        ]
        for name, run in runs.items()
    ]
    shown = [{"name": row[0], "failed": row[-1], "cells": [cell_text(cell) for cell in row[1:]]} for row in rows]
    failed = sum(bool(outcome.error) for outcome in outcomes.values())
    with writing(folder / "sweep.csv"), writing(folder / "index.html"):
        write_text(folder / "sweep.csv", csv_table(header, rows))
        write_text(folder / "index.html", page("sweep", title=title, header=header, rows=shown, failed=failed))


def _run(notebook: Path, parameters: dict[str, Any], target: Path, cwd: Path) -> Outcome:
    def checksums(names: list[str]) -> dict[str, str]:
        return {name: file_sha256(target / name) for name in names if (target / name).is_file()}

    def compute() -> dict[str, Any]:
        from .execute import write_report

        results = write_report(notebook, parameters, target, cwd=str(cwd))
        simulated = any(source["kind"] == "simulated" for source in results["inputs"])
        return {"results": results["results"], "simulated": simulated, "files": checksums(results["files"])}

    def is_whole(kept: dict[str, Any]) -> bool:
        return bool(checksums(kept["files"]) == kept["files"])

    def inputs() -> list[Any]:
        texts = {*_texts(parameters), *_written_texts(notebook)}
        paths = {path for text in texts for path in _files(cwd / text) if path.parent != target.parent}
        return [file_sha256(notebook), parameters, {str(path): file_sha256(path) for path in paths}]

    return once(target.parent / ".cache" / f"{target.name}.json", inputs, compute, is_whole)


def _written_texts(notebook: Path) -> Iterator[str]:
    """The quoted texts in a notebook and the modules that it imports, since a copy of it may name files there."""
    for cell in read_notebook(notebook)["cells"]:
        if cell["cell_type"] == "code":
            quoted = re.findall(r"([\"'])(.*?)\1", cell["source"])
            yield from (text for _, text in quoted if re.search(r"\w", text) and "**" not in text)
            yield from (f"{name}.py" for name in re.findall(r"^\s*(?:from|import) (\w+)", cell["source"], re.MULTILINE))


def _texts(value: Any) -> Iterator[str]:
    """Every text in a parameter, since any of them may name an input."""
    if isinstance(value, str) and value:
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(item)


def _files(where: Path) -> list[Path]:
    """The files that a text names, with those that differ only in their ending, which a format may read too."""
    try:
        if where.is_file():
            return [where, *matching_files(where.with_suffix(".*"))]
        return matching_files(where)
    except (OSError, ValueError):  # a text that cannot be a path
        return []


def _flat(results: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in results.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat
