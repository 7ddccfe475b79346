"""The file results.json, which a notebook writes and the command reads."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, require
from ..text import cell_text

FORMAT = 1
FOLDER_VARIABLE = "PELIFE_REPORT_FOLDER"  # how the command tells the kernel where to write
KEY_FIGURE = "key_figure.png"  # the one that the index shows
VERDICTS = {"reproduced": "reproduced", "differs": "differ", "not_testable": "not testable"}
BASES = {"conclusion": "Conclusions", "data": "Results from data", "arithmetic": "The paper's own arithmetic"}
CLAIM_HEADER = ["Claim", "Where", "Basis", "Paper", "Ours", "Tolerance", "Verdict", "Note"]


def read_results(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a report's results.") from error
    require(isinstance(content, dict) and content.get("format") == FORMAT, f"{path} is not in format {FORMAT}.")
    require(isinstance(content.get("files", []), list), f"{path} is damaged: it lists no files.")
    return dict(content)


def claim_row(claim: Mapping[str, Any], basis: str) -> list[Any]:
    tolerance = claim["tolerance"]
    if tolerance is None or claim["verdict"] == "not_testable":
        allowed = ""
    else:
        allowed = f"{100 * tolerance:.3g} %" if claim["published"] else f"{tolerance:g}"
    verdict = claim["verdict"].replace("_", " ")
    numbers = [claim["published"], claim["computed"]]
    if basis == "conclusion":
        numbers = ["" if value is None else cell_text(value) for value in numbers]
    return [claim["id"], claim["source"], basis, *numbers, allowed, verdict, claim["note"]]


def tally(claims: Sequence[Mapping[str, Any]], by_basis: Mapping[str, Sequence[str]]) -> str:
    """The verdicts in words, apart for each basis. ``by_basis`` holds the ids of each, where a report gives them."""
    groups = {BASES[basis]: [claim for claim in claims if claim["id"] in ids] for basis, ids in by_basis.items()}
    sentences = []
    for title, own in (groups or {"Claims": list(claims)}).items():
        counts = Counter(claim["verdict"] for claim in own)
        words = VERDICTS | ({"differs": "differs"} if counts["differs"] == 1 else {})
        counted = ", ".join(f"{counts[verdict]} {word}" for verdict, word in words.items() if counts[verdict])
        sentences.append(f"{title}: {counted}.")
    return " ".join(sentences)
