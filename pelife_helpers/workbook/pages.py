"""Reports and indexes as single HTML files that need no network and no script."""

import base64
import html
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import jinja2
import pygments
from latex2mathml.converter import convert as mathml
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ..errors import InputError
from ..files import write_text, writing
from ..showing import LEADING_CAUTIONS
from ..text import html_table
from .results import KEY_FIGURE, read_results, tally

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_FOLD = "<details><summary>Code</summary>"
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


def _equation(tex: str, options: Mapping[str, Any]) -> str:
    """MathML, which a browser typesets by itself. TeX that cannot be converted is shown as it is."""
    try:
        markup = mathml(tex, display="block" if options["display_mode"] else "inline")
    except Exception:  # the converter's errors share no base class
        return f"<code>{html.escape(tex)}</code>"
    return re.sub(r"<mi>(?=(ln|exp|cos|sin|sinh)<)", '<mi class="function">', markup)


_MARKDOWN.use(dollarmath_plugin, double_inline=True, renderer=_equation)


def page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(**values)


def title(notebook: Any) -> str:
    """The text of the notebook's first top-level heading."""
    found = (re.match(r"# +(.+)", cell.source) for cell in notebook.cells if cell.cell_type == "markdown")
    return next((match[1].strip() for match in found if match), "")


def report_page(notebook: Any, results: Mapping[str, Any]) -> str:
    """The answer, the contents, the notebook with its code folded away, and last what is needed to repeat it."""
    contents: list[str] = []
    parts = [
        _prose(cell.source, contents) if cell.cell_type == "markdown" else _code(cell)
        for cell in notebook.cells
        if cell.cell_type != "raw"
    ]
    body = "\n".join(parts).replace(f"</details>\n{_FOLD}", "")  # cells with nothing between them share one fold
    inputs = ([item["name"], item["kind"], item["sha256"]] for item in results["inputs"])
    parameters = ([name, json.dumps(value, ensure_ascii=False)] for name, value in results["parameters"].items())
    record = [
        html_table(["Input", "Kind", "SHA-256"], inputs),
        html_table(["Parameter", "Value"], parameters),
        html_table(["Program", "Version"], results["versions"].items()),
    ]
    style = HtmlFormatter().get_style_defs(".highlight")
    summary = _summary(results)
    return page(
        "report", title=summary["title"], report=summary, contents=contents, body=body, record=record, css=style
    )


def write_index(out: Path) -> Path:
    """List every report and sweep in the folder, those of earlier runs too."""
    with writing(out / "index.html"):
        folders = [path.parent for path in sorted(out.glob("*/report.html")) if not path.parent.name.startswith(".")]
        reports = [_entry(folder) for folder in folders]
        sweeps = sorted(path.parent.name for path in out.glob("sweep_*/index.html"))
        write_text(out / "index.html", page("index", title="pelife reports", reports=reports, sweeps=sweeps))
    return out / "index.html"


def _entry(folder: Path) -> dict[str, Any]:
    try:
        entry = _summary(read_results(folder / "results.json"))
    except InputError as error:
        return {"title": folder.name, "folder": folder.name, "answer": str(error)}
    except (KeyError, TypeError, AttributeError):
        return {"title": folder.name, "folder": folder.name, "answer": "Its results.json is damaged. Run it again."}
    with suppress(OSError):
        entry["figure"] = base64.b64encode((folder / KEY_FIGURE).read_bytes()).decode()
    return entry | {"folder": folder.name}


def _summary(results: Mapping[str, Any]) -> dict[str, Any]:
    claims = results["claims"]
    return {
        "title": results.get("title", results["notebook"]),
        "answer": results.get("answer", ""),
        "cautions": results.get("cautions", []),
        "leading": LEADING_CAUTIONS,
        "claims": tally(claims, results["results"].get("claims_by_basis", {})) if claims else "",
        "simulated": [item["name"] for item in results["inputs"] if item["kind"] == "simulated"],
    }


def _prose(source: str, contents: list[str]) -> str:
    tokens = _MARKDOWN.parse(re.sub(r"\A# .*", "", source))
    for token, following in pairwise(tokens):
        if token.type == "heading_open" and token.tag == "h2":
            contents.append(_MARKDOWN.renderInline(following.content))
            token.attrSet("id", f"section-{len(contents)}")
    markup = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    return re.sub(r'href="(\d\d_\w+)\.ipynb"', r'href="../\1/report.html"', markup)


def _code(cell: Any) -> str:
    source = pygments.highlight(cell.source, PythonLexer(), HtmlFormatter())
    return f"{_FOLD}{source}</details>" + "".join(map(_output, cell.outputs))


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        width = output.metadata.get("image/png", {}).get("width", "")
        alt = html.escape(data.get("text/plain", ""))
        return f'<img alt="{alt}" width="{width}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return str(data["text/html"])
    text = data.get("text/plain") or output.get("text", "")
    progress_bar = output.get("name") == "stderr" and ("%|" in text or not text.strip())
    return f"<pre>{html.escape(text)}</pre>" if text and not progress_bar else ""
