"""The file results.json, which a notebook writes and the command reads."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError, require

FORMAT = 1
FOLDER_VARIABLE = "PELIFE_REPORT_FOLDER"  # how the command tells the kernel where to write
VERDICTS = {"reproduced": "reproduced", "differs": "differ", "not_testable": "not testable"}
CLAIM_HEADER = ["Claim", "Where", "Paper", "Ours", "Tolerance", "Verdict", "Note"]


def read_results(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a report's results.") from error
    require(isinstance(content, dict) and content.get("format") == FORMAT, f"{path} is not in format {FORMAT}.")
    return dict(content)


def claim_row(claim: Mapping[str, Any]) -> list[Any]:
    tolerance = claim["tolerance"]
    if tolerance is None or claim["verdict"] == "not_testable":
        allowed = ""
    else:
        allowed = f"{100 * tolerance:.3g} %" if claim["published"] else f"{tolerance:g}"
    verdict = claim["verdict"].replace("_", " ")
    return [claim["id"], claim["source"], claim["published"], claim["computed"], allowed, verdict, claim["note"]]


def tally(counts: Mapping[str, int]) -> str:
    """Claims by verdict, in words."""
    words = VERDICTS | ({"differs": "differs"} if counts.get("differs") == 1 else {})
    return ", ".join(f"{counts.get(verdict, 0)} {word}" for verdict, word in words.items())
