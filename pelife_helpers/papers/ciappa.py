"""Ciappa, Carbognani and Fichtner (2003), five definitions of a cycle and a creep model: the claims, and our answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..lifetime.laws import Array
from ..reading.sources import printed_table
from ..text import number
from ..workbook.claims import Claim, conclude, judge
from .ciappa_methods import COARSE, Counts, Creep, SwingFit, every_half_second, shear_stress
from .common import Finding, columns_of, is_same, unjudged

__all__ = ["Counts", "Creep", "answer", "claims", "every_half_second", "results", "table2"]

ROUNDING = 500  # Table II is rounded to thousands
CLOSE = 1.5  # a factor between two lives, where the paper's definitions span a factor of 11
LITTLE_PCT = 10
_TREATED = [("A", "truncated"), ("A", "filtered"), ("B", "filtered")]
_WHERE = {True: "your log", False: "the paper's own Table II"}
_NEEDS_A_LOG = "A verdict needs a logged temperature with 20 cycles or more"


def eq11(swing_k: Array) -> Array:
    """The paper's Coffin-Manson law."""
    return 9e7 * swing_k**-1.53


def _printed() -> pd.DataFrame:
    return printed_table("ciappa2003_table2.csv").set_index(["method", "data"])


def _ours(counts: Counts, creep: Creep) -> pd.DataFrame:
    table = counts._lives.copy()
    table.loc[("creep", "raw"), "missions_counted"] = creep._missions()
    return table


def _is_the_example(counts: Counts) -> bool:
    source = counts._heat.profile.attrs["source"]
    return (source["name"], source["kind"]) == ("udds.csv", "standard")


def table2(counts: Counts, creep: Creep) -> Finding:
    """Our Table II, and for the example profile the paper's beside it.

    Args:
        counts: the profile's cycles.
        creep: the creep models on the same profile.
    """
    table = _ours(counts, creep)
    if _is_the_example(counts):
        table = table.join(_printed().add_prefix("paper_"))
    caption = "Life in missions; the paper's columns, if any, are its own"
    return Finding(table.rename_axis(["method", "treatment"]), "table2", caption, 3)


def claims(counts: Counts, creep: Creep) -> list[Claim]:
    """The verdicts on the paper's conclusions, and its printed numbers beside ours.

    Args:
        counts: the profile's cycles.
        creep: the creep models on the same profile.
    """
    found = [*_conclusions(counts, creep), *_arithmetic(creep)]
    return found + _needing_the_profile(counts, creep) if _is_the_example(counts) else found


def _conclusions(counts: Counts, creep: Creep) -> list[Claim]:
    """A logged temperature can judge all four. Without one, Table II speaks for two, and nothing for the others."""
    ours = _ours(counts, creep)
    logged = not counts._simulated and ours.loc[("A", "raw"), "cycles"] >= 20 and bool(counts._fits)
    creeps = logged and not creep._is_formal and creep._unseen <= COARSE
    found = [
        _near_d(ours, creeps),
        _robust(creep.sensitivity.table["missions"], creeps),
        _filtration(ours, logged),
        _lognormal(counts._fits, logged),
    ]
    at = {"rate": np.array([-300, -2, 0.01, 40]), "temp_c": np.array([-20, 60, 110, 170]), "n": 2.5, "ea_ev": 0.1}
    is_the_papers = is_same(creep._stress, shear_stress, at) and columns_of(counts._law) == ["swing_k"]
    return found if is_the_papers else unjudged(found)


def _factor(one: Array, other: Array) -> Array:
    return np.maximum(one / other, other / one)


def _near_d(ours: pd.DataFrame, logged: bool) -> Claim:
    lives = (ours if logged else _printed()).xs("raw", level="data")
    creep = lives.loc["creep", "missions_counted"]
    apart = _factor(lives.loc[list("ABCDE"), ["missions_counted", "missions_lognormal"]], creep)
    nearest = apart.drop("E").min(axis=1)
    by_d, by_e = (" and ".join(f"{factor:.2f}" for factor in apart.loc[method]) for method in "DE")
    evidence = (
        f"Rule: of A to D, D is the nearest, and within a factor of {CLOSE} by its counted or its lognormal life. "
        f"The two factors are {by_d}, and for E, which is D simplified, {by_e}."
    )
    own = ours["missions_counted"].xs("raw", level="data")
    if not logged and np.isfinite(own["D"]):
        evidence += (
            f" On the profile here, which is not judged, creep gives {number(own['creep'] / own['D'], 2)} times D."
        )
    statement = f"the creep life lies close to definition D's, judged on {_WHERE[logged]},"
    holds = nearest.idxmin() == "D" and nearest["D"] <= CLOSE
    return conclude("ciappa.conclusion_near_d", "Sections VIII-B and IX", statement, bool(holds), evidence)


def _robust(lives: pd.Series, logged: bool) -> Claim:
    evidence = f"Rule: no change in the table of sensitivity moves the life by over a factor of {CLOSE}."
    moved = _factor(lives, lives.iloc[0]).fillna(1)
    if np.isfinite(lives).all():
        evidence += f" The most is {number(moved.max())}, for {moved.idxmax()}."
    if not logged:
        evidence += f" {_NEEDS_A_LOG}, rows close enough for a test's edges, and n of at least 1."
    holds = bool(moved.max() <= CLOSE) if logged else None
    return conclude(
        "ciappa.conclusion_robust", "Section VIII-B", "the creep life depends little on its parameters", holds, evidence
    )


def _filtration(ours: pd.DataFrame, logged: bool) -> Claim:
    def moved_pct(table: pd.DataFrame, column: str, rounding: float = 0) -> float:
        pairs = [(table.loc[(method, "raw"), column], table.loc[(method, data), column]) for method, data in _TREATED]
        return 100 * max(0, *((abs(treated - raw) - 2 * rounding) / raw for raw, treated in pairs))

    table = ours if logged else _printed()
    counted = moved_pct(table, "missions_counted", 0 if logged else ROUNDING)
    beyond = "" if logged else ", beyond the rounding to thousands"
    evidence = (
        f"Rule: no counted life moves by over {LITTLE_PCT} %{beyond}. The most is {number(counted, 2)} %, "
        f"and among the lognormal lives {number(moved_pct(table, 'missions_lognormal'), 2)} %."
    )
    if not logged and np.isfinite(ours["missions_counted"]).all():
        evidence += (
            f" On the profile here, which is not judged, it is {number(moved_pct(ours, 'missions_counted'), 2)} %."
        )
    statement = f"filtration and truncation hardly move a life, judged on {_WHERE[logged]},"
    return conclude("ciappa.conclusion_filtration", "Section VIII-A", statement, bool(counted <= LITTLE_PCT), evidence)


def _lognormal(fits: Mapping[str, SwingFit], logged: bool) -> Claim:
    evidence = "Rule: of the three, it has the least error in the cumulative share of definition A's swings."
    if fits:
        evidence += f" The errors are: {', '.join(f'{name} {number(fit.rms, 2)}' for name, fit in fits.items())}."
    if not logged:
        evidence += f" {_NEEDS_A_LOG}."
    holds = min(fits, key=lambda name: fits[name].rms) == "lognormal" if logged else None
    return conclude("ciappa.conclusion_lognormal", "Section IV", "the lognormal fits the swings best", holds, evidence)


def _arithmetic(creep: Creep) -> list[Claim]:
    printed, r = _printed(), ROUNDING
    a, b, c, d, e = (printed.loc[(method, "raw"), "missions_counted"] for method in "ABCDE")
    relations = [c <= a + 2 * r, a <= d + 2 * r, d <= e + 2 * r, e <= b + 2 * r, d - r <= 2 * (a + r)]
    relations.append(1 / (c + r) <= 1 / (a - r) + 1 / (b - r) and 1 / (c - r) >= 1 / (a + r) + 1 / (b + r))
    papers = creep._changed(stress=shear_stress, law=eq11)
    n, ea_ev = papers._models.loc["eq. 7", ["n", "ea_ev"]]
    exponent = f"Exponent of the swing in the life at n = {n:.3f}: -1 + 1/n as printed, against eqs. 5 and 6"
    rows = [
        ("ordering", "Table II", 6, sum(relations), 0, "Of the six relations above, those that its counted lives meet"),
        ("eq9_exponent", "Eq. 9", -1 + 1 / n, -np.log2(papers._work_ratio(swing=2)), 0.01, exponent),
        ("ea_zero", "Section VI-C", 0, ea_ev, 1e-4, "Ea in eV, calibrated against eq. 11"),
    ]
    for column, lives in printed.items():
        d, e = lives["D", "raw"], lives["E", "raw"]
        of_e = 100 * (1 - d / e)
        verdict = "holds" if abs(of_e - 25) <= 2.5 else "differs too"
        note = f"How far E exceeds D in Table II, in % of D. As a share of E it is {of_e:.0f} %, and then it {verdict}"
        rows.append((f"e_over_d.{column.removeprefix('missions_')}", "Section VIII", 25, 100 * (e / d - 1), 0.1, note))
    rows.append(("b_over_a", "Section VIII", 10, b / a, 0.2, "About one order of magnitude, from Table II"))
    return [
        judge(f"ciappa.{name}", source, theirs, ours, tolerance, note, basis="arithmetic")
        for name, source, theirs, ours, tolerance, note in rows
    ]


def _needing_the_profile(counts: Counts, creep: Creep) -> list[Claim]:
    rows, ours = [], _ours(counts, creep)
    for (method, data), lives in _printed().iterrows():
        for column, value in lives.dropna().items():
            name = f"table2.{method}_{data}.{column.removeprefix('missions_')}".removesuffix(".A_raw.counted")
            rows.append((name, "Table II", value, float(f"{ours.loc[(method, data), column]:.3g}")))
    by_a, by_b = counts.cycles["A", "filtered"], counts.cycles["B", "filtered"]
    rows += [
        ("cycles_per_1000_s", "Section V", 206, 1000 * by_a["count"].sum() / np.ptp(counts._heat.time_s)),
        ("short_and_small_pct", "Section V", 80, 100 * by_a.eval("swing_k < 25 and duration_s <= 15").mean()),
        ("max_swing_a_k", "Section V", 65, by_a["swing_k"].max()),
        ("max_duration_a_s", "Section V", 35, by_a["duration_s"].max()),
        ("max_swing_b_k", "Section V", 55, by_b["swing_k"].max()),
        ("max_duration_b_s", "Section V", 25, by_b["duration_s"].max()),
    ]
    why = "Needs the paper's profile; ours is simulated from UDDS"
    return [judge(f"ciappa.{name}", where, theirs, own, None, why, simulated=True) for name, where, theirs, own in rows]


def results(counts: Counts, creep: Creep) -> dict[str, Any]:
    """The numbers for ``results.json``.

    Args:
        counts: the profile's cycles.
        creep: the creep models on the same profile.
    """
    return {
        "missions": _ours(counts, creep)["missions_counted"].xs("raw", level="data").to_dict(),
        "creep_n": creep._values.get("n"),
        "creep_ea_ev": creep._models.loc["eq. 7"].get("ea_ev"),
        "work_ten_times_slower": creep._work_ratio(time=10),
    }


def answer(counts: Counts, creep: Creep) -> str:
    """What was found, in a few sentences.

    Args:
        counts: the profile's cycles.
        creep: the creep models on the same profile.
    """
    life = results(counts, creep)["missions"]
    if np.isinf(life["A"]):
        return "This profile has no cycles, so every method gives an unlimited life."
    lives = ", ".join(f"{number(life[method])} by {method}" for method in ("C", "A", "D", "E", "B", "rainflow"))
    kind = "simulated" if counts._simulated else "logged"
    lead = f"The life of this {kind} temperature profile, in missions, is {lives}."
    if len(counts._heat.time_s) < 3:
        return f"{lead} The creep model needs more rows."
    low, high = creep.by_cycle_time.table["missions"].agg(["min", "max"])
    values = (
        " and ".join(f"{name} = {creep._models.loc['eq. 6', name]:.4g}" for name in creep._first.var_names) or "the law"
    )
    nearest = min("ABCDE", key=lambda method: _factor(np.float64(life[method]), life["creep"]))
    return (
        f"{lead} The creep model calibrates to {values} and gives {number(life['creep'])}, which is "
        f"{number(life['creep'] / life['D'], 2)} times D's and nearest to {nearest}'s. It gives {number(low)} to "
        f"{number(high)} as the test's cycle time goes from a tenth to ten times the one assumed."
    )
