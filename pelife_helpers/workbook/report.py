"""Everything that a notebook shows or saves goes through its Report."""

import base64
import html
import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plots
from ..cache import versions
from ..errors import check_choice, require
from ..files import plain, shipped_folder, write_json, write_text
from ..reading.sources import file_source
from ..settings import declared_parameters, read_parameters
from ..showing import Piece, Result, Table, captioned, grid, listing, ranked, sentence, warning
from ..text import NO_MATH, csv_table
from .claims import Claim, judge
from .fit_report import fit_report
from .plotted import plotted
from .results import BASES, CLAIM_HEADER, FOLDER_VARIABLE, FORMAT, KEY_FIGURE, claim_row, tally

Drawn = Axes | Figure | Sequence[Axes]


class Report:
    """Shows sentences, tables and figures in a notebook, and saves them where there is a report folder.

    All text that the methods take is plain text, never markup. The folder is the one that ``pelife run`` gives, or else
    the parameter ``output_dir``; with neither, nothing is written.

    Args:
        name: the notebook's file name, without ``.ipynb``.
        namespace: its ``globals()`` just after the parameters cell. The parameters in it are checked and recorded, and
            those that plain papermill left as text ("false", "[1, 2]", "1e5") are set to what they mean.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self._name = name
        notebook = shipped_folder("notebooks") / f"{name}.ipynb"
        declared = declared_parameters(notebook) if notebook.is_file() else {}
        self._parameters = read_parameters(declared, namespace)
        misplaced = {"path", "columns", "piece_rows"} & set(self._parameters.get("read_options", ()))
        require(not misplaced, f"{' and '.join(misplaced)} does not belong in read_options.")
        namespace.update(self._parameters)
        folder = os.environ.get(FOLDER_VARIABLE) or namespace.get("output_dir")
        self._folder = Path(folder) if folder else None
        self._inputs: dict[str, dict[str, Any]] = {}
        self._results: dict[str, Any] = {}
        self._claims: dict[str, Claim] = {}
        self._cautions: dict[str, None] = {}
        self._noted: set[str] = set()
        self._has_key_figure = False

    def show(self, result: Result, prefix: str = "") -> None:
        """Show a result as a cell would, record its inputs and cautions, and save its tables.

        Args:
            result: a fit, a life, a device or any other result of this package.
            prefix: put before the names of its files, for a second result of one kind.
        """
        view = result._view()
        for source in view.sources:
            if _key(source) not in self._inputs:
                self.input({key: value for key, value in source.items() if key != "notes"})
        if view.text:
            self.say(view.text)
        self.notes([note for note in view.notes if note not in self._noted])
        # A table that was made in a cell counts as the user's, and may still come from simulated data
        known = view.sources and all(source["kind"] != "user" for source in view.sources)
        for table in view.tables:
            simulated = view.simulated if known and table.simulated is None else table.simulated
            self.table(table.data, prefix + table.name, table.caption, table.digits, simulated, table.rows)
        self.caution(*ranked(view.cautions))

    def input(self, data: Any, show: bool = True) -> None:
        """Record and show where an input came from, what the reader did to it, and its cautions.

        Args:
            data: a table, anything else with a ``source`` (a model, a device, a stream), a source itself, or a path.
            show: false only records it.
        """
        if isinstance(data, pd.DataFrame):
            source, notes, cautions = data.attrs["source"], data.attrs.get("notes", []), data.attrs.get("cautions", [])
        else:
            source = file_source(data) if isinstance(data, str | Path) else getattr(data, "source", data)
            notes, cautions = getattr(data, "notes", []), getattr(data, "cautions", [])
        self._inputs[_key(source)] = {**source, **({"notes": list(notes)} if notes else {})}
        if not show:
            return
        size = f", {len(data):,} rows" if isinstance(data, pd.DataFrame) else ""
        origin = "your data" if source["kind"] == "user" else f"{source['kind']} data"
        self.say(f"Input: {source['name']} ({origin}{size}).")
        self.notes(notes)
        self.caution(*cautions)

    def say(self, text: str) -> None:
        """Show a sentence.

        Args:
            text: the sentence; an empty one shows nothing.
        """
        if text:
            _show(sentence(text))

    def notes(self, texts: Sequence[str]) -> None:
        """Show a list of what cannot change the answer.

        Args:
            texts: a sentence each.
        """
        if texts:
            self._noted.update(texts)
            _show(listing(texts))

    def caution(self, *texts: str) -> None:
        """Show what a reader must know before quoting a number. The three that weigh most open the report.

        Args:
            texts: a sentence each. One that was given before is not shown again.
        """
        for text in texts:
            if text not in self._cautions:
                self._cautions[text] = None
                _show(warning(text))

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        digits: int = 4,
        simulated: bool | None = None,
        rows: int = 40,
    ) -> None:
        """Show a table rounded, and save it at full precision.

        Args:
            table: a named index is kept as a column.
            name: of its file, without ``.csv``.
            caption: what it shows.
            digits: how many significant ones are shown.
            simulated: whether it is labelled so; None if any input so far is.
            rows: how many are shown; the file holds all.
        """
        header, body = Table(table, name, caption).cells()
        simulated = self._is_simulated(simulated)
        if self._folder and simulated and "data" not in header:
            write_text(self._file(f"{name}.csv"), csv_table([*header, "data"], ([*row, "simulated"] for row in body)))
        elif self._folder:
            write_text(self._file(f"{name}.csv"), csv_table(header, body))
        caption = captioned(caption, simulated)
        if len(body) > rows:
            caption += f" The first {rows} of {len(body):,} rows; {name}.csv holds all."
        _show(grid(header, body[:rows], caption, digits))

    def figure(self, drawn: Drawn, name: str, caption: str, simulated: bool | None = None, key: bool = False) -> None:
        """Show a figure, and save it as PNG and SVG.

        Args:
            drawn: the figure, or any of its axes.
            name: of its files.
            caption: what it shows.
            simulated: whether it is labelled so; None if any input so far is.
            key: whether the index shows this one. By default it shows the first.
        """
        simulated = self._is_simulated(simulated)
        figure, png = _show_figure(drawn, caption, simulated)
        if self._folder:
            layout = figure.get_layout_engine()
            figure.set_layout_engine(None)  # the PNG has laid it out, which takes longer than drawing
            write_text(self._file(f"{name}.svg"), plots.render(figure, "svg").decode())
            figure.set_layout_engine(layout)
            self._file(f"{name}.png").write_bytes(png)
            if key or not self._has_key_figure:
                self._file(KEY_FIGURE).write_bytes(png)
                self._has_key_figure = True

    def fit(self, result: Any, simulated: bool | None = None) -> None:
        """Show lmfit's fit report, rounded to four digits.

        Args:
            result: of ``lmfit.minimize`` or of ``lmfit.Model.fit``.
            simulated: whether it is labelled so; None if any input so far is.
        """
        text = fit_report(result)
        if self._is_simulated(simulated):
            text = f"Simulated data.\n{text}"
        _show(Piece(f'<pre class="{NO_MATH}">{html.escape(text)}</pre>', text))

    def explore(
        self, draw: Callable[..., Axes], name: str, caption: str, simulated: bool | None = None, **controls: Any
    ) -> None:
        """``draw(**values)`` under sliders in JupyterLab, and as a still figure at the starting values elsewhere.

        Args:
            draw: takes a keyword for each control, and returns axes.
            name: of the still figure's files.
            caption: what it shows.
            simulated: whether it is labelled so; None if any input so far is.
            controls: each a tuple (low, high, step, start), or a list of choices of which the first is the start.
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
        return self.say(captioned(caption, is_simulated))

    def result(self, **values: Any) -> None:
        """Keep numbers for ``results.json``.

        Args:
            values: by their keys. One that is not available, or unlimited, is stored as null.
        """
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
        basis: str = "data",
    ) -> None:
        """Set a paper's number beside ours. The verdict follows from the numbers.

        Args:
            id: a name that stays, such as "hernes.k".
            source: where the paper says it.
            published: the paper's number.
            computed: ours, or None if it cannot be computed.
            tolerance: as a share of the published number.
            note: what to know of the comparison.
            simulated: whether ours is from simulated data, which makes the claim not testable.
            basis: "data" if ours is recomputed from data, "arithmetic" if from the paper's own numbers.
        """
        check_choice("basis", basis, BASES)
        self._claims[id] = judge(id, source, published, computed, tolerance, note, simulated, basis)

    def claims(self, more: Iterable[Claim] = ()) -> None:
        """Show the table of claims, with the conclusions first.

        Args:
            more: claims to add, as a paper's module gives them.
        """
        self._claims |= {claim.id: claim for claim in more}
        claims = sorted(self._claims.values(), key=lambda claim: claim.basis != "conclusion")
        if not claims:
            return self.say("The paper's numbers rest on its own data, so none is compared here.")
        stored = plain([claim.stored() for claim in claims])
        if self._folder:
            lines = ([*item.values(), claim.basis] for item, claim in zip(stored, claims, strict=True))
            write_text(self._file("claims.csv"), csv_table([*stored[0], "basis"], lines))
        rows = [claim_row(item, claim.basis) for item, claim in zip(stored, claims, strict=True)]
        caption = f"The paper's claims beside ours. {tally(stored, self._by_basis())}"
        return _show(grid(CLAIM_HEADER, rows, caption, 4), {"pelife_claims": rows})

    def store(self, name: str, save: Callable[[Path], object]) -> None:
        """Save a file in the report folder, if there is one.

        Args:
            name: of the file.
            save: called with its path, such as ``fit.save``.
        """
        if self._folder:
            save(self._file(name))

    @property
    def cache(self) -> Path | None:
        """A folder for finished work that outlives a failed or replaced report, if there is a report folder."""
        if not self._folder:
            return None
        return (self._folder.parent if FOLDER_VARIABLE in os.environ else self._folder) / ".cache" / self._name

    def finish(self, answer: str, *more: str) -> None:
        """Show the answer, which heads the HTML report, and write ``results.json``.

        Args:
            answer: in a few sentences. The verdicts on a paper's conclusions are put before it.
            more: further sentences; an empty one is left out.
        """
        headlines = [claim.headline for claim in self._claims.values()]
        answer = " ".join(text for text in (*headlines, answer, *more) if text)
        _show(Piece(f'<p class="{NO_MATH}"><b>Answer.</b> {html.escape(answer)}</p>', f"Answer. {answer}"))
        if self._claims:
            self.result(claims_by_basis=self._by_basis())
        content = {
            "format": FORMAT,
            "notebook": self._name,
            "answer": answer,
            "cautions": ranked(self._cautions),
            "parameters": self._parameters,
            "versions": versions(),
            "inputs": list(self._inputs.values()),
            "results": self._results,
            "claims": [claim.stored() for claim in self._claims.values()],
        }
        self.store("results.json", lambda path: write_json(path, content))

    def _by_basis(self) -> dict[str, list[str]]:
        ids = {basis: [claim.id for claim in self._claims.values() if claim.basis == basis] for basis in BASES}
        return {basis: own for basis, own in ids.items() if own}

    def _is_simulated(self, stated: bool | None) -> bool:
        return any(source["kind"] == "simulated" for source in self._inputs.values()) if stated is None else stated

    def _file(self, name: str) -> Path:
        require(re.fullmatch(r"\w[\w.-]*", name), f"{name!r} cannot be the name of a file in a report.")
        return (self._folder or Path()) / name


def _key(source: dict[str, Any]) -> str:
    return str(source["name"] + source["sha256"])


def _show(piece: Piece, metadata: dict[str, Any] | None = None) -> None:
    display({"text/html": piece.markup, "text/plain": piece.text}, raw=True, metadata=metadata)


def _finished(drawn: Any, simulated: bool) -> Figure:
    return plots.finish(np.asarray(drawn, object).flat[0].figure, simulated)


def _show_figure(drawn: Drawn, caption: str, simulated: bool) -> tuple[Figure, bytes]:
    figure, caption = _finished(drawn, simulated), captioned(caption, simulated)
    png = plots.render(figure, "png", json.dumps(plotted(figure)))
    size = {"image/png": {"width": round(figure.get_figwidth() * 96)}}
    display({"image/png": base64.b64encode(png).decode(), "text/plain": caption}, raw=True, metadata=size)
    _show(Piece(f'<p class="caption {NO_MATH}"><i>{html.escape(caption)}</i></p>', ""))
    return figure, png
