"""One notebook over a grid of parameters, gathered in one table and one page."""

import itertools
import json
import math
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..batch import Outcome, digest, once, run_jobs
from ..errors import InputError, require
from ..files import file_sha256, matching_files, write_text
from ..settings import declared_parameters
from ..text import cell_text, csv_table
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
    from .pages import page, write_index

    folder = out / f"sweep_{notebook.stem}"
    jobs = {
        name: (notebook.resolve(), run.parameters, folder.resolve() / name, Path.cwd()) for name, run in runs.items()
    }
    outcomes = {}
    for name, outcome in run_jobs(_run, jobs, workers, scheduler):
        outcomes[name] = outcome
        state = "failed" if outcome.error else "kept" if outcome.reused else "done"
        say(f"[{len(outcomes)}/{len(runs)}] {name}: {state}")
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
    write_text(folder / "sweep.csv", csv_table(header, rows))
    failed = [outcomes[name] for name in runs if outcomes[name].error]
    shown = [{"name": row[0], "failed": row[-1], "cells": [cell_text(cell) for cell in row[1:]]} for row in rows]
    title = f"Sweep of {notebook.stem}"
    write_text(folder / "index.html", page("sweep", title=title, header=header, rows=shown, failed=len(failed)))
    write_index(out)
    say(f"Open {folder / 'index.html'}")
    if failed:
        error = InputError if all(outcome.bad_input for outcome in failed) else RuntimeError
        raise error(f"{len(failed)} of {len(runs)} runs failed, and the table says why. The first: {failed[0].error}")


def _run(notebook: Path, parameters: dict[str, Any], target: Path, cwd: Path) -> Outcome:
    from .execute import write_report

    def compute() -> dict[str, Any]:
        for draft in target.parent.glob(f".{target.name}.*"):  # left by a worker that was killed
            shutil.rmtree(draft, ignore_errors=True)
        results = write_report(notebook, parameters, target, cwd=str(cwd))
        return {"results": results["results"], "simulated": any(i["kind"] == "simulated" for i in results["inputs"])}

    record = target.parent / ".cache" / f"{target.name}.json"
    if not (target / "report.html").is_file():
        record.unlink(missing_ok=True)
    defaults = {name: parameter.default for name, parameter in declared_parameters(notebook).items()}
    named = (
        path for text in _texts(defaults | parameters) for path in _files(cwd / text) if path.parent != target.parent
    )
    return once(record, [file_sha256(notebook), parameters, {str(path): file_sha256(path) for path in named}], compute)


def _texts(value: Any) -> Iterator[str]:
    """Every text in a parameter, since any of them may name an input."""
    if isinstance(value, str) and value:
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(item)


def _files(where: Path) -> list[Path]:
    try:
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
