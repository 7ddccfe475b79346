"""A paper's number beside ours, and the verdict that follows from the two."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    id: str
    source: str
    published: float | None
    computed: float | None
    tolerance: float | None
    verdict: str
    note: str


def judge(
    id: str,
    source: str,
    published: float | None,
    computed: float | None,
    tolerance: float | None,
    note: str = "",
    simulated: bool = False,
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
    return Claim(id, source, published, computed, tolerance, verdict, note)
