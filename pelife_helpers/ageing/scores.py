"""Scores of remaining-life forecasts, by leaving out one module at a time, beside three simpler methods."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from ..lifetime.fit import fit_lifetime
from ..papers import eng
from .degradation import DegradationFit, learn
from .histories import Criterion, History, read_devices, read_history, replay

METHODS = OURS, ENG, POPULATION, LINE = "pelife", "Eng as published", "Population law", "Straight line"
SHARES = tuple(step / 20 for step in range(1, 20))  # of life, at which forecasts are made
SCORED = (0.5, 0.75, 0.9)
MOST_FOLDS = 25  # more modules than this are left out several at a time
LONGEST = 10  # times the age: where a straight line is cut off if it is flat or falls
COLUMNS = ["method", "device", "life_share", "life", "estimate", "low", "high"]

Forecaster = Callable[[pd.DataFrame, History], Sequence[float]]  # rows and their history -> life, low, high


def held_out(
    table: pd.DataFrame, criterion: Criterion, modules: Mapping[str, str], shares: Sequence[float] = SHARES
) -> pd.DataFrame:
    """Every method's estimate of the whole life of every failed device, at each share of that life.

    The methods learn from the other modules alone, and see the device's rows up to that moment alone. A method that
    the other modules cannot train has no rows for that device. ``table`` is a checked ageing table.
    """
    histories, lives = read_devices(table, criterion, [])
    failed_modules = list(dict.fromkeys(modules[name] for name in lives))
    records = []
    for fold in range(min(len(failed_modules), MOST_FOLDS)):
        out = set(failed_modules[fold::MOST_FOLDS])
        training = {name: history for name, history in histories.items() if modules[name] not in out}
        failed = set(lives) & set(training)
        if not failed:
            continue
        fit = learn(table, criterion, training, failed, modules, [])
        methods = {OURS: _ours(fit), LINE: _line(criterion)}
        for method, train in ((ENG, _eng), (POPULATION, _population)):
            with suppress(InputError):
                methods[method] = train(fit, training, failed)
        for name in (name for name in lives if name not in training):
            moments = np.array(shares) * lives[name]
            for share, rows in zip(shares, replay(table[table["device"] == name], moments), strict=True):
                history = read_history(rows, criterion, [])
                history = history if fit.reference_k else replace(history, swing_k=None)
                if fit.reference_k and history.swing_k is None:  # nothing logged yet: only ours can answer
                    records.append((OURS, name, share, lives[name], *methods[OURS](rows, history)))
                    continue
                records += [(key, name, share, lives[name], *one(rows, history)) for key, one in methods.items()]
    return pd.DataFrame(records, columns=COLUMNS)


def _ours(fit: DegradationFit) -> Forecaster:
    def estimate(rows: pd.DataFrame, history: History) -> Sequence[float]:
        left = fit.forecast(rows)
        return [history.age + cycles for cycles in (left.median, left.low, left.high)]

    return estimate


def _eng(fit: DegradationFit, training: dict[str, History], failed: set[str]) -> Forecaster:
    """Eng's method at the paper's m, with the bounds that the failed training devices span. It has no interval."""

    def risen(history: History) -> History:
        return History(history.cycles, history.values - fit.origin, history.swing_k if fit.reference_k else None)

    devices = [risen(history) for name, history in training.items() if name in failed]
    law, _ = eng.fit_lives(devices)
    bounds = eng.Bounds.of([eng.fit_device(law, device) for device in devices])
    return lambda _, history: (history.age + eng.online_estimate(law, bounds, risen(history)), np.nan, np.nan)


def _population(fit: DegradationFit, training: dict[str, History], failed: set[str]) -> Forecaster:
    """A lognormal Coffin-Manson law with the survivors censored: B50, B5 and B95, or the age if that is more."""

    def swing_k(history: History) -> float:
        return (history.equivalent_swing_k(fit.exponent) if fit.reference_k else None) or 50.0  # any one value will do

    tests = [(swing_k(history), history.age, name in failed) for name, history in training.items()]
    law = fit_lifetime(pd.DataFrame(tests, columns=["swing_k", "cycles", "failed"]), "coffin_manson")
    return lambda _, history: [
        max(history.age, float(law.life({"swing_k": [swing_k(history)]}, p)[0])) for p in (0.5, 0.05, 0.95)
    ]


def _line(criterion: Criterion) -> Forecaster:
    """The least-squares line through all readings so far, continued to the threshold. It has no interval."""

    def estimate(_: pd.DataFrame, history: History) -> Sequence[float]:
        cycles, values = history.cycles[history.read], history.values[history.read]
        if len(np.unique(cycles)) < 2:
            return np.nan, np.nan, np.nan
        slope, start = np.polyfit(cycles, values, 1)
        life = (criterion.threshold - start) / slope if slope > 0 else np.inf
        return float(np.clip(life, history.age, LONGEST * history.age)), np.nan, np.nan

    return estimate


def scores(forecasts: pd.DataFrame, alpha: float = 0.2, horizon_band: float = 0.1) -> pd.DataFrame:
    """Scores in percent. All but ``coverage_all`` and ``horizon`` are of forecasts at 50, 75 and 90 % of life.

    ``error``: mean absolute error as a share of life. ``coverage`` and ``width``: of the 90 % interval, the width as a
    share of life. ``alpha_lambda``: forecasts within ``alpha`` of the true remaining life. ``horizon``: the mean share
    of life that is left when the error comes within ``horizon_band`` of life and stays there.
    """
    check_number("alpha", alpha, above=0)
    check_number("horizon_band", horizon_band, above=0)
    require(len(forecasts), "There are no forecasts to score.")
    life, low, high = (forecasts[name] for name in ("life", "low", "high"))
    table = forecasts.assign(
        error=(forecasts["estimate"] / life - 1).abs(),
        width=(high - low) / life,
        covered=life.between(low, high).astype(float).where(high.notna()),
    )
    rows = {}
    for method in (name for name in METHODS if name in set(table["method"])):
        every = table[table["method"] == method].sort_values("life_share")
        scored = every[every["life_share"].isin(SCORED)]
        missed = every["life_share"].where(~(every["error"] <= horizon_band), 0.0)
        settled = every["life_share"].where(every["life_share"] > missed.groupby(every["device"]).transform("max"), 1.0)
        shares = {
            **{f"error_at_{100 * x:.0f}": scored["error"][scored["life_share"] == x].mean() for x in SCORED},
            "coverage": scored["covered"].mean(),
            "coverage_all": every["covered"].mean(),
            "width": scored["width"].mean(),
            "alpha_lambda": (scored["error"] <= alpha * (1 - scored["life_share"])).mean(),
            "horizon": 1 - settled.groupby(every["device"]).min().mean(),
        }
        rows[method] = {"devices": every["device"].nunique()} | {f"{key}_pct": 100 * x for key, x in shares.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
