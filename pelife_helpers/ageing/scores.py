"""Scores of remaining-life forecasts, by leaving out one module at a time, beside simpler methods."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, check_number, require
from ..lifetime.fit import fit_lifetime
from ..showing import Result, Table, View
from .degradation import DegradationFit
from .histories import Criterion, History, read_devices, read_history, replay
from .learning import learn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OURS, POPULATION, LINE = "pelife", "Population law", "Straight line"
SHARES = tuple(step / 20 for step in range(1, 20))  # of life, at which forecasts are made
SCORED = (0.5, 0.75, 0.9)
MOST_FOLDS = 25  # more modules than this are left out several at a time
LONGEST = 10  # times the age: where a straight line is cut off if it is flat or falls
COLUMNS = ["method", "device", "life_share", "life", "estimate", "low", "high"]

Forecaster = Callable[[pd.DataFrame, History], Sequence[float]]  # rows and their history -> life, low, high
Method = Callable[[DegradationFit, dict[str, History], set[str]], Forecaster]  # from the devices, and those that failed


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Result):
    """``table`` has the scores of each method in percent, and ``forecasts`` every forecast behind them.

    ``devices`` are those that could be held out, the one of the middle life first.
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame
    devices: list[str]
    _fit: DegradationFit
    _alpha: float

    @property
    def cautions(self) -> list[str]:
        if not self._fit.own_logs().lives:
            return []  # the fit says so itself
        if not self.devices:
            return [
                "The failures all lie in one module, so no forecast can be tested on a device that the model has not "
                "seen. Lower the threshold to get scores, or correct modules."
            ]
        cautions, ours = [], self.table.loc[OURS]
        if (worst := ours.filter(like="coverage").min()) < 80:
            cautions.append(
                f"The 90 % interval is too narrow on these devices: its coverage is as low as {worst:.0f} %."
            )
        if ours["devices"] < 10:
            cautions.append(f"The scores rest on {ours['devices']:.0f} devices, so they are themselves uncertain.")
        return cautions

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """Each method's remaining life against consumed life, for the shortest, the middle and the longest life.

        Args:
            axes: one for each of those devices; None for a new figure.
        """
        from . import plots

        require(self.devices, "No device could be held out, so there is nothing to plot.")
        by_life = sorted(self.devices, key=self._fit.own_logs().lives.__getitem__)
        shown = list(dict.fromkeys([by_life[0], self.devices[0], by_life[-1]]))
        return plots.held_out(self.forecasts, shown, self._alpha, self._fit.source["kind"] == "simulated", axes)

    def plot_forecast(self, device: str, life_consumed_pct: float = 70, ax: "Axes | None" = None) -> "Axes":
        """The forecast for a failed device by a model that has not seen its module, beside what came of it.

        Args:
            device: one of ``devices``.
            life_consumed_pct: %, of its life at which the forecast is made.
            ax: to draw in; None for a new figure.
        """
        from . import plots

        check_choice("device", device, self.devices)
        logs = self._fit.own_logs()
        others = {name: one for name, one in logs.histories.items() if logs.modules[name] != logs.modules[device]}
        fit = learn(logs.table, self._fit.criterion, others, set(logs.lives), logs.modules, [])
        until = logs.lives[device] * check_number("life_consumed_pct", life_consumed_pct, at_least=0) / 100
        return plots.fan(fit, logs.rows(device), until, logs.lives[device], ax)

    def results(self) -> dict[str, Any]:
        """The numbers of results.json."""
        logs = self._fit.own_logs()
        by_method = self.table.to_dict("index") if self.devices else None
        return {"devices": len(logs.histories), "failed": len(logs.lives), "scores": by_method}

    def answer(self) -> str:
        """How far the forecast missed the held-out devices."""
        if not self._fit.own_logs().lives:
            return "Without a failure, the forecast is not tested."
        if not self.devices:
            return "All failures lie in one module, so the forecast is not tested."
        ours = self.table.loc[OURS]
        errors = ", ".join(f"{error:.1f}" for error in ours.filter(like="error"))
        return (
            f"On {ours['devices']:.0f} held-out devices, the forecast at 50, 75 and 90 % of life missed by "
            f"{errors} % of life on average, "
            f"and its interval held the truth in {ours['coverage_pct']:.0f} % of cases."
        )

    def _view(self) -> View:
        if not self.devices:
            return View(self.answer(), cautions=self.cautions, sources=[self._fit.source])
        errors = self.table.filter(like="error").mean(axis=1).dropna().sort_values()
        order = ", ".join(f"{method} {error:.1f} %" for method, error in errors.items())
        notes = []
        if POPULATION not in self.table.index or self.table["devices"].nunique() > 1:
            notes.append("A method is missing, or has fewer devices, where the other modules had too few failures.")
        ours = self.forecasts[(self.forecasts["method"] == OURS) & self.forecasts["life_share"].isin(SCORED)]
        tables = [
            Table(self.table.round(1), "scores", "Scores with each module held out in turn"),
            Table(
                ours.drop(columns="method"), "held_out", "The scored forecasts, as whole lives in cycles", 3, rows=12
            ),
        ]
        return View(
            f"By mean error on these devices, the order is: {order}.", notes, tables, self.cautions, [self._fit.source]
        )


def score_forecasts(fit: DegradationFit, alpha: float = 0.2, beside: Mapping[str, Method] | None = None) -> Scores:
    """Test a degradation model on its own failed devices, with one module left out at a time.

    A population law and a straight line are scored in the same way.

    Args:
        fit: what ``fit_degradation`` returned.
        alpha: a forecast counts as accurate within this share of the true remaining life.
        beside: a paper's methods to score too, such as ``eng.AS_PUBLISHED``.
    """
    require(isinstance(fit, DegradationFit), "fit must come from fit_degradation.")
    logs = fit.own_logs()
    forecasts = held_out(logs.table, fit.criterion, logs.modules, beside=beside)
    if forecasts.empty:
        return Scores(pd.DataFrame(), forecasts, [], fit, alpha)
    by_life = sorted(logs.lives, key=logs.lives.__getitem__)
    devices = list(dict.fromkeys([by_life[len(by_life) // 2], *by_life]))
    return Scores(scores(forecasts, alpha), forecasts, devices, fit, alpha)


def held_out(
    table: pd.DataFrame,
    criterion: Criterion,
    modules: Mapping[str, str],
    shares: Sequence[float] = SHARES,
    beside: Mapping[str, Method] | None = None,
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
        for method, train in {**(beside or {}), POPULATION: _population}.items():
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


def methods_of(forecasts: pd.DataFrame) -> list[str]:
    """Ours, those of the papers, and then the two simple ones."""
    return sorted(forecasts["method"].unique(), key=lambda name: {OURS: 0, POPULATION: 2, LINE: 3}.get(name, 1))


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
    for method in methods_of(forecasts):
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
