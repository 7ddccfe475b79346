"""A paper's number beside ours, and the verdict that follows from the two."""

import math
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Claim:
    id: str
    source: str
    published: float | None
    computed: float | None
    tolerance: float | None
    verdict: str
    note: str
    basis: str = ""  # "arithmetic" on the paper's own numbers, recomputed from "data", or a "conclusion"
    headline: str = ""  # of a conclusion: the sentence that heads the answer

    def stored(self) -> dict[str, Any]:
        """As results.json holds it."""
        return {name: value for name, value in asdict(self).items() if name not in ("basis", "headline")}


def judge(
    id: str,
    source: str,
    published: float | None,
    computed: float | None,
    tolerance: float | None,
    note: str = "",
    simulated: bool = False,
    basis: str = "data",
) -> Claim:
    """Reproduced if the two differ by at most ``tolerance`` times the published number (or by ``tolerance``, from 0).

    Without both numbers, or on simulated data, the claim is not testable.
    """
    if published is None or computed is None or tolerance is None or simulated:
        verdict = "not_testable"
    elif math.isfinite(computed) and abs(computed - published) <= tolerance * (abs(published) or 1):
        verdict = "reproduced"
    else:
        verdict = "differs"
    if simulated and computed is not None and "simulated" not in note.lower():
        note = f"Ours is from simulated data. {note}".strip()
    published, computed = (None if value is None else float(value) for value in (published, computed))
    return Claim(id, source, published, computed, tolerance, verdict, note, basis)


def conclude(
    id: str,
    source: str,
    statement: str,
    holds: bool | None,
    evidence: str,
    published: float | None = None,
    computed: float | None = None,
) -> Claim:
    """A verdict on what a paper concludes. ``holds`` is computed by the caller, and None where no real data can speak.

    ``statement`` follows the words "The conclusion that", and ``evidence`` gives the numbers and the rule behind it.
    """
    if holds is None:
        verdict, words = "not_testable", "cannot be tested here"
    elif holds:
        verdict, words = "reproduced", "holds"
    else:
        verdict, words = "differs", "does not hold"
    headline = f"The conclusion that {statement} {words}."
    return Claim(id, source, published, computed, None, verdict, f"{headline} {evidence}", "conclusion", headline)
