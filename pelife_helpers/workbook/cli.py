"""The command ``pelife``. Heavy imports wait until a command needs them, so that help comes at once."""

import json
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..errors import InputError, require
from ..files import shipped_folder
from ..settings import declared_parameters, read_yaml
from .notebooks import find_notebook, parameters_for, shipped_notebooks


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="pelife")
def pelife() -> None:
    """Run the notebooks of the pelife workbook into reports."""


def _common(command: Callable[..., None]) -> Callable[..., None]:
    """The options that ``run`` and ``sweep`` share."""
    for option in reversed(
        [
            click.option("-p", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="Set a parameter."),
            click.option("-f", "file", metavar="PARAMETERS.yaml", help="Read parameters from a file; -p overrides it."),
            click.option("--out", default="reports", show_default=True, metavar="DIR", help="Where the reports go."),
            click.option("--workers", type=click.IntRange(min=0), default=0, help="Processes; by default one a core."),
        ]
    ):
        command = option(command)
    return command


def _given(pairs: tuple[tuple[str, str], ...], file: str | None) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    for name in names:
        require(names.count(name) == 1, f"The parameter {name} is given twice.")
    return (read_yaml(file) if file else {}) | dict(pairs)


@pelife.command(add_help_option=False)
@click.argument("words", nargs=-1, metavar="[NOTEBOOK]...")
@_common
@click.option("-h", "--help", "describe", is_flag=True, help="Show this, or the parameters of a NOTEBOOK.")
def run(
    words: tuple[str, ...], pairs: tuple[tuple[str, str], ...], file: str | None, out: str, workers: int, describe: bool
) -> None:
    """Write the reports of some notebooks, or of all.

    NOTEBOOK is a number (03), a name or a path.
    """
    notebooks = list(dict.fromkeys(find_notebook(word) for word in words))
    if describe:
        return _describe(notebooks)
    notebooks = notebooks or shipped_notebooks()
    values = parameters_for(notebooks, _given(pairs, file))
    from .run import run_reports

    return run_reports(dict(zip(notebooks, values, strict=True)), Path(out), workers, click.echo)


def _describe(notebooks: list[Path]) -> None:
    if not notebooks:
        click.echo(click.get_current_context().get_help())
        click.echo("\nNotebooks:\n" + "\n".join(f"  {notebook.stem}" for notebook in shipped_notebooks()))
    for notebook in notebooks:
        click.echo(f"Parameters of {notebook.stem}, with their defaults. Set one with -p NAME VALUE.\n")
        for parameter in declared_parameters(notebook).values():
            if parameter.name != "output_dir":
                default = json.dumps(parameter.default, ensure_ascii=False)
                click.echo(f"  {parameter.name} = {default}\n      {parameter.help}")


@pelife.command()
@click.argument("word", metavar="NOTEBOOK")
@click.argument("grid", metavar="GRID.yaml")
@_common
@click.option("--scheduler", default="", metavar="ADDRESS", help="Run on this dask.distributed scheduler instead.")
def sweep(
    word: str, grid: str, pairs: tuple[tuple[str, str], ...], file: str | None, out: str, workers: int, scheduler: str
) -> None:
    """Run a notebook over every combination of the values in GRID.yaml, into one table and one page.

    Each line of the grid is `name: [value, value, ...]`. A second sweep runs only what is missing or has changed.
    """
    from .sweep import expand, run_sweep

    notebook = find_notebook(word)
    runs = expand(notebook, read_yaml(grid), _given(pairs, file))
    run_sweep(notebook, runs, Path(out), workers, scheduler, click.echo)


@pelife.command()
@click.argument("folder", metavar="DIR")
def init(folder: str) -> None:
    """Put your own copy of the notebooks in DIR, with template input files. Nothing is overwritten."""
    sources = {path.name: path for path in shipped_notebooks()}
    sources |= {f"inputs/{path.name}": path for path in sorted((shipped_folder("data") / "templates").glob("*.*"))}
    sources["inputs/device.yaml"] = shipped_folder("data") / "ff300r12ke3.yaml"
    for name, source in sources.items():
        target = Path(folder) / name
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(target):
                click.echo(f"kept   {target}")
                continue
            with target.open("xb") as stream:
                stream.write(source.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot write {target}: {error.strerror}.") from error
        click.echo(f"wrote  {target}")
    click.echo("Next: start `jupyter lab` in that folder, and open 00_start_here.ipynb.")


def main() -> None:
    """Exit 0 on success, 2 on bad input with one message, and 1 otherwise."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows console may lack Δ
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that it tidies up, as after Ctrl-C
    try:
        pelife(prog_name="pelife", windows_expand_args=False)
    except (InputError, RuntimeError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
