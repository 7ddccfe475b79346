"""Everything that a notebook shows or saves goes through its Report."""

import base64
import html
import os
import platform
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import require
from ..files import plain, shipped_folder, write_json, write_text
from ..inputs.sources import file_source
from ..results import CLAIM_HEADER, FOLDER_VARIABLE, FORMAT, claim_row, tally
from ..settings import declared_parameters
from ..text import NO_MATH, cell_text, csv_table, html_table
from . import plots
from .claims import Claim, judge

_PACKAGES = ("pelife", "numpy", "scipy", "pandas", "lmfit", "numba", "matplotlib", "papermill")
_CAUTION_STYLE = "border-left:4px solid #E69F00;padding-left:0.7em"


class Report:
    """Shows sentences, tables and figures in a notebook, and saves them where there is a report folder.

    ``namespace`` is the notebook's ``globals()`` just after its parameters cell. The parameters in it are recorded, and
    those that plain papermill left as text ("false", "[1, 2]", "1e5") are set to what they mean. All text that the
    methods take is plain text, never markup. The folder is the one that ``pelife run`` gives, or else the parameter
    ``output_dir``; with neither, nothing is written.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self._name = name
        notebook = shipped_folder("notebooks") / f"{name}.ipynb"
        declared = declared_parameters(notebook) if notebook.is_file() else {}
        self._parameters = {key: item.read(namespace[key]) for key, item in declared.items() if key in namespace}
        misplaced = {"path", "columns", "piece_rows"} & set(self._parameters.get("read_options", ()))
        require(not misplaced, f"{' and '.join(misplaced)} does not belong in read_options.")
        namespace.update(self._parameters)
        folder = os.environ.get(FOLDER_VARIABLE) or namespace.get("output_dir")
        self._folder = Path(folder) if folder else None
        self._inputs: dict[str, dict[str, Any]] = {}
        self._results: dict[str, Any] = {}
        self._claims: dict[str, Claim] = {}
        self._cautions: dict[str, None] = {}

    def input(self, data: Any, show: bool = True) -> None:
        """Record and show where an input came from, and what the reader did to it.

        ``data`` is a table, anything else with a ``source`` (a model, a device, a stream), a source itself, or a path.
        """
        if isinstance(data, pd.DataFrame):
            source, notes = data.attrs["source"], data.attrs.get("notes", [])
        else:
            source = file_source(data) if isinstance(data, str | Path) else getattr(data, "source", data)
            notes = getattr(data, "notes", [])
        self._inputs[source["name"] + source["sha256"]] = {**source, **({"notes": list(notes)} if notes else {})}
        if not show:
            return
        size = f", {len(data):,} rows" if isinstance(data, pd.DataFrame) else ""
        origin = "your data" if source["kind"] == "user" else f"{source['kind']} data"
        self.say(f"Input: {source['name']} ({origin}{size}).")
        self.notes(notes)

    def say(self, text: str) -> None:
        _show(f'<p class="{NO_MATH}">{html.escape(text)}</p>', text)

    def notes(self, texts: Sequence[str]) -> None:
        """A list of sentences."""
        if texts:
            items = "".join(f"<li>{html.escape(text)}</li>" for text in texts)
            _show(f'<ul class="{NO_MATH}">{items}</ul>', "\n".join(f"- {text}" for text in texts))

    def caution(self, *texts: str) -> None:
        """What a reader must know before quoting a number. The report repeats it under the answer."""
        for text in texts:
            self._cautions[text] = None
            markup = f'<p class="{NO_MATH}" style="{_CAUTION_STYLE}"><b>Caution.</b> {html.escape(text)}</p>'
            _show(markup, f"Caution. {text}")

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        digits: int = 4,
        simulated: bool | None = None,
        rows: int = 40,
    ) -> None:
        """Show the first ``rows`` rows, rounded, and save all of them at full precision. A named index is kept."""
        table = table.reset_index(drop=not any(table.index.names))
        header, body = [str(column) for column in table.columns], list(table.itertuples(index=False, name=None))
        simulated = self._is_simulated(simulated)
        if self._folder:
            mark = ["simulated"] * (simulated and "data" not in header)
            text = csv_table(header + ["data"] * len(mark), ([*row, *mark] for row in body))
            write_text(self._file(f"{name}.csv"), text)
        caption = _captioned(caption, simulated)
        if len(body) > rows:
            caption += f" The first {rows} of {len(body):,} rows; {name}.csv holds all."
        _show_table(header, body[:rows], caption, digits)

    def figure(self, drawn: Axes | Figure, name: str, caption: str, simulated: bool | None = None) -> None:
        """Show a figure, and save it as PNG and SVG."""
        simulated = self._is_simulated(simulated)
        figure, png = _show_figure(drawn, caption, simulated)
        if self._folder:
            write_text(self._file(f"{name}.svg"), plots.render(figure, "svg").decode())
            self._file(f"{name}.png").write_bytes(png)

    def explore(
        self, draw: Callable[..., Axes], name: str, caption: str, simulated: bool | None = None, **controls: Any
    ) -> None:
        """``draw(**values)`` under sliders in JupyterLab, and as a still figure at the starting values elsewhere.

        A control is a tuple (low, high, step, start), or a list of choices of which the first is the start.
        """
        if "JPY_SESSION_NAME" not in os.environ:
            start = {key: spec[3] if isinstance(spec, tuple) else spec[0] for key, spec in controls.items()}
            return self.figure(draw(**start), name, caption, simulated)
        import ipywidgets

        def control(key: str, spec: Any) -> Any:
            label = {"description": key, "style": {"description_width": "initial"}}
            if not isinstance(spec, tuple):
                return ipywidgets.Dropdown(options=spec, **label)
            slider = ipywidgets.IntSlider if all(type(item) is int for item in spec) else ipywidgets.FloatSlider
            return slider(min=spec[0], max=spec[1], step=spec[2], value=spec[3], continuous_update=False, **label)

        def update(_: object = None) -> None:
            figure = _finished(draw(**{key: item.value for key, item in widgets.items()}), is_simulated)
            image.value = plots.render(figure, "png")
            image.layout.width = f"{round(figure.get_figwidth() * 96)}px"

        is_simulated = self._is_simulated(simulated)
        widgets = {key: control(key, spec) for key, spec in controls.items()}
        image = ipywidgets.Image(format="png", layout={"max_width": "100%"})
        for widget in widgets.values():
            widget.observe(update, "value")
        update()
        display(ipywidgets.VBox([*widgets.values(), image]))
        return self.say(_captioned(caption, is_simulated))

    def result(self, **values: Any) -> None:
        """Numbers for ``results.json``. One that is not available, or unlimited, is stored as null."""
        self._results.update(plain(values))

    def claim(
        self,
        id: str,
        source: str,
        published: float | None,
        computed: float | None,
        tolerance: float | None = None,
        note: str = "",
        simulated: bool = False,
    ) -> None:
        """Set a paper's number beside ours. The tolerance is relative, and the verdict follows from the numbers."""
        self._claims[id] = judge(id, source, published, computed, tolerance, note, simulated)

    def claims(self) -> None:
        """Show the table of claims."""
        claims = plain([asdict(claim) for claim in self._claims.values()])
        if not claims:
            return self.say("The paper's numbers rest on its own data, so none is compared here.")
        if self._folder:
            write_text(self._file("claims.csv"), csv_table(list(claims[0]), (list(c.values()) for c in claims)))
        rows = [claim_row(claim) for claim in claims]
        caption = f"The paper's numbers beside ours: {tally(Counter(claim['verdict'] for claim in claims))}."
        return _show_table(CLAIM_HEADER, rows, caption, 4, {"pelife_claims": rows})

    def store(self, name: str, save: Callable[[Path], object]) -> None:
        """Call ``save`` with the path of a file in the report folder, if there is one."""
        if self._folder:
            save(self._file(name))

    @property
    def cache(self) -> Path | None:
        """A folder for finished work that outlives a failed or replaced report, if there is a report folder."""
        if not self._folder:
            return None
        return (self._folder.parent if FOLDER_VARIABLE in os.environ else self._folder) / ".cache" / self._name

    def finish(self, answer: str) -> None:
        """Show the answer, which heads the HTML report, and write ``results.json``."""
        _show(f'<p class="{NO_MATH}"><b>Answer.</b> {html.escape(answer)}</p>', f"Answer. {answer}")
        content = {
            "format": FORMAT,
            "notebook": self._name,
            "answer": answer,
            "cautions": list(self._cautions),
            "parameters": self._parameters,
            "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
            "inputs": list(self._inputs.values()),
            "results": self._results,
            "claims": [asdict(claim) for claim in self._claims.values()],
        }
        self.store("results.json", lambda path: write_json(path, content))

    def _is_simulated(self, stated: bool | None) -> bool:
        return any(source["kind"] == "simulated" for source in self._inputs.values()) if stated is None else stated

    def _file(self, name: str) -> Path:
        require(re.fullmatch(r"\w[\w.-]*", name), f"{name!r} cannot be the name of a file in a report.")
        return (self._folder or Path()) / name


def _captioned(caption: str, simulated: bool) -> str:
    caption = caption if caption.endswith((".", "?")) else f"{caption}."
    return f"Simulated data. {caption}" if simulated else caption


def _show(markup: str, text: str, metadata: dict[str, Any] | None = None) -> None:
    display({"text/html": markup, "text/plain": text}, raw=True, metadata=metadata)


def _show_table(
    header: Sequence[str], rows: Sequence[Any], caption: str, digits: int, metadata: dict[str, Any] | None = None
) -> None:
    lines = (" | ".join(cell_text(cell, digits) for cell in row) for row in (header, *rows))
    _show(html_table(header, rows, caption, digits), "\n".join((caption, *lines)), metadata)


def _finished(drawn: Any, simulated: bool) -> Figure:
    return plots.finish(drawn.figure, simulated)


def _show_figure(drawn: Axes | Figure, caption: str, simulated: bool) -> tuple[Figure, bytes]:
    figure, caption = _finished(drawn, simulated), _captioned(caption, simulated)
    png = plots.render(figure, "png")
    size = {"image/png": {"width": round(figure.get_figwidth() * 96)}}
    display({"image/png": base64.b64encode(png).decode(), "text/plain": caption}, raw=True, metadata=size)
    _show(f'<p class="caption {NO_MATH}"><i>{html.escape(caption)}</i></p>', "")
    return figure, png
