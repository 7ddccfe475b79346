"""Compare laws, and look at the tests group by group."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..errors import InputError
from ..reading.tables import read_tests
from .fit import fit_lifetime
from .likelihood import Lives, log_likelihood
from .model import LifeModel
from .scatter import find_scatter

STANDARD_LAWS = ("coffin_manson", "lesit", "norris_landzberg", "cips08", "scheuermann")


def rank_laws(
    tests: Any, models: Sequence[str | Callable[..., Any]] = STANDARD_LAWS, distribution: str = "lognormal"
) -> pd.DataFrame:
    """The laws in order of AICc, each with how far it misses a group that was held out of its fit.

    A law that cannot be fitted keeps its row, with the reason.

    Args:
        tests: a tests table, or anything that ``read_tests`` reads.
        models: names of laws, or functions of your own.
        distribution: "lognormal" or "weibull".
    """
    tests = read_tests(tests)
    find_scatter(distribution)
    rows = []
    for model in models:
        row: dict[str, Any] = {"law": getattr(model, "__name__", model), "fitted": ""}
        try:
            fit = fit_lifetime(tests, model, distribution)
            missed = misses(fit)
        except Exception as error:  # a user's function may raise anything
            rows.append(row | {"note": str(error) if isinstance(error, InputError) else repr(error)})
            continue
        miss = np.abs(np.log1p(missed["miss_pct"].to_numpy() / 100))
        notes = [f"wrong sign of {', '.join(fit.wrong_signs)}"] if fit.wrong_signs else []
        notes += [f"{', '.join(fit.held)} not determined"] if fit.held else []
        if np.isnan(miss).any():
            notes.append(f"no such fit without group {missed.index[np.isnan(miss)][0]}")
        if fit.statistics["devices"] < tests["count"].sum():
            notes.append("no AICc, as it cannot use all the survivors")
        row |= {"fitted": ", ".join(fit.free), "sigma": fit.scatter, "aicc": fit.statistics["aicc"]}
        row["held_out_rms_pct"] = 100 * np.expm1(np.sqrt(np.mean(miss**2)))
        rows.append(row | {"held_out_worst_pct": 100 * np.expm1(miss.max()), "note": "; ".join(notes)})
    columns = ["law", "fitted", "sigma", "aicc", "held_out_rms_pct", "held_out_worst_pct", "note"]
    table = pd.DataFrame(rows, columns=columns).set_index("law")
    table.insert(3, "delta_aicc", (table["aicc"] - table["aicc"].min()).round(6))
    table.insert(6, "held_out_rank", table["held_out_rms_pct"].round(6).rank(method="min"))
    table.attrs["cautions"] = list(tests.attrs.get("cautions", []))
    return table.sort_values("delta_aicc", kind="stable")


def misses(fit: LifeModel) -> pd.DataFrame:
    """For each group with a failure: by how much the law, fitted without it, overstates its life.

    That is not available where the other groups cannot determine the same coefficients.
    """
    tests, refit = fit.tests, fit.refit
    if tests is None or refit is None:
        raise InputError(f"The model {fit.name} was not fitted here, so it has no tests to hold out.")
    rows = {}
    for group, own in tests.groupby("group", sort=False):
        if own["failed"].any():
            try:
                other = refit(tests[tests["group"] != group])
                rows[group] = 100 * np.expm1(-_shift(other, own)) if set(fit.free) <= set(other.free) else np.nan
            except InputError:
                rows[group] = np.nan
    return pd.DataFrame({"miss_pct": pd.Series(rows, dtype=float)}).rename_axis("group")


def _shift(fit: LifeModel, tests: pd.DataFrame) -> float:
    """The change of ln N that makes these devices, survivors included, most likely."""
    lives, mu = Lives.of(tests), fit.log_life(fit.stresses(tests))
    centre = float(np.average((lives.middle - mu)[lives.failed], weights=lives.count[lives.failed]))
    if np.isnan(fit.scatter):
        return centre
    kind = find_scatter(fit.distribution)
    found = optimize.minimize_scalar(
        lambda shift: -log_likelihood(lives, kind, mu + shift, fit.scatter)[0], (centre, centre + fit.scatter)
    )
    return float(found.x)


def _one_life(swing_k: np.ndarray, a: float = 1.0) -> np.ndarray:
    return a * np.ones_like(swing_k)


def fit_groups(tests: pd.DataFrame, distribution: str = "lognormal") -> pd.DataFrame:
    """Each group on its own, with no law: its median life and scatter, or why it has none."""
    kind, rows = find_scatter(distribution), {}
    for group, own in tests.groupby("group", sort=False):
        failures = int(own["count"][own["failed"]].sum())
        row: dict[str, Any] = {"failures": failures, "survivors": int(own["count"].sum()) - failures}
        row |= dict.fromkeys(("b50", "b50_low", "b50_high", kind.parameter), np.nan)
        try:
            fit = fit_lifetime(own, _one_life, distribution)
            life = fit.lives({"swing_k": 1.0}, 0.5).iloc[0]
            row |= {"b50": life["cycles"], "b50_low": life["low"], "b50_high": life["high"]}
            row[kind.parameter] = kind.convert(fit.scatter)
        except InputError:
            pass
        why = {0: "no failure yet", 1: "one failure"}.get(failures, "the failures share one inspection")
        rows[group] = row | {"note": f"scatter cannot be estimated: {why}" if np.isnan(row[kind.parameter]) else ""}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("group")


def plotting_positions(lives: Lives) -> tuple[np.ndarray, np.ndarray]:
    """ln N of the failures, and the share failed there: the middle of each Kaplan-Meier step, so survivors count."""
    order = np.lexsort((~lives.failed, lives.middle))
    count, failed = lives.count[order], lives.failed[order]
    surviving = np.cumprod(1 - failed * count / np.cumsum(count[::-1])[::-1])
    return lives.middle[order][failed], (1 - (surviving + np.r_[1, surviving[:-1]]) / 2)[failed]
