"""Many converters: the life that each has consumed, and the failures to expect of all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..constants import HOURS_PER_YEAR
from ..errors import check_number, check_whole, require
from ..lifetime.model import LifeModel
from ..showing import Result, Table, View, kind_of, ranked, size_of, sized
from ..text import number
from .choice import title_of, what_it_rests_on
from .climate import DAYS
from .history import is_vehicle
from .life import MissionLife
from .road import logged_hours
from .scope import scope

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 2000
_ROWS = 40  # of the units that are shown


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(Result):
    """Public: ``units``, ``errors``, ``sources``, ``model`` and the methods."""

    model: LifeModel
    units: dict[str, MissionLife]  # by the name of the log
    errors: dict[str, str]  # why each other log gave no result
    sources: dict[str, dict[str, str]]
    reused: int
    service_years: float | None = None
    positions: int = 1
    hours_per_year: float = HOURS_PER_YEAR
    passed: tuple[str, ...] = ()  # the cautions on how the model and the signal were chosen
    cold_starts: bool = False  # whether a vehicle's history was made to start cold

    def ranking(
        self, service_years: float | None = None, positions: int | None = None, hours_per_year: float | None = None
    ) -> pd.DataFrame:
        """The units by consumed life, which is Miner's sum against the median life, with its 95 % interval.

        A log that could not be used keeps its row, with the reason. What is None is as ``fleet_life`` was told.

        Args:
            service_years: years that all units have run as their logs show; by default a log is the whole service.
            positions: switch positions in series in a unit.
            hours_per_year: h a year that a unit runs as its log shows.
        """
        count, rows = self._positions(positions), {}
        for name, unit in self.units.items():
            done, yearly = self._rounds(unit, service_years, hours_per_year)
            fitted, consumed = unit.survival(), 100 * done * unit.damage
            limits = np.full(2, np.nan)
            if self.model.has_interval and unit.damage:
                drawn = fitted.locations.min() - unit.survival(_DRAWS).locations.min(axis=1)
                limits = np.quantile(np.exp(drawn), [0.025, 0.975])
            b10 = np.exp(fitted.log_quantile(0.1, count)) if unit.damage else np.inf
            rows[name] = {
                "log_days": unit.duration_s / 86400,
                "consumed_pct": consumed,
                "consumed_low_pct": consumed * limits[0] if unit.damage else 0.0,
                "consumed_high_pct": consumed * limits[1] if unit.damage else 0.0,
                "consumed_per_year_pct": 100 * yearly * unit.damage,
                "years_to_b10": np.maximum(b10 - done, 0) / yearly,
                "temp_max_c": unit.summary()["temp_max_c"].max(),
                "extrapolated_pct": 100 * unit.extrapolated["any"],
                "error": "",
            }
        rows |= {name: {"error": error} for name, error in self.errors.items()}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")
        return self._marked(table.sort_index().sort_values("consumed_pct", ascending=False, kind="stable"))

    def cautions(self) -> list[str]:
        """What to know of the fleet, the weightiest first. Cautions that differ only in their figures are one."""
        alike: dict[str, dict[str, str]] = {}
        for name, unit in self.units.items():
            for text in unit.cautions:
                alike.setdefault(kind_of(text.replace(name.rpartition("/")[2], "")), {})[name] = text
        found = [*(self._for_units(texts) for texts in alike.values()), *self.passed]
        if self.errors:
            text = f"{len(self.errors)} of the files cannot be used, and count nowhere. The units table says why."
            found.append(sized(text, 1 + len(self.errors) / len(self.units)))
        if self._used["consumed_pct"].max() > 150:
            text = "Some units are far past their predicted life. If they still work, doubt the law or the settings."
            found.append(sized(text, math.inf))
        if np.isnan(self.model.scatter):
            found.append("This law has no scatter, so it forecasts no failures. Give it a scatter.")
        return ranked(found)

    def remarks(self) -> pd.DataFrame:
        """What the reader did to the logs and what to know of their results, each sentence once, with its units."""
        units: dict[str, list[str]] = {}
        for name, unit in self.units.items():
            for text in (*unit.cautions, *unit.notes):
                if text not in self.model.cautions:
                    units.setdefault(text, []).append(name)
        rows = [(text, "all" if len(names) == len(self.units) else ", ".join(names)) for text, names in units.items()]
        table = pd.DataFrame(rows, columns=["remark", "units"])
        repeats = table.groupby(table["remark"].map(kind_of)).cumcount()  # one of each kind comes first
        return table.iloc[np.argsort(repeats, kind="stable")].reset_index(drop=True)

    def forecast(
        self,
        years: int = 10,
        service_years: float | None = None,
        positions: int | None = None,
        hours_per_year: float | None = None,
    ) -> pd.DataFrame:
        """Failures by the end of each coming year, if every unit works today, goes on as logged and is not replaced.

        ``expected`` follows from the scatter at the fitted coefficients, and ``expected_low`` and ``expected_high``
        are its 95 % limits from the fit. ``count_low`` to ``count_high`` holds the actual count with 90 % probability,
        from both. The draws are seeded.

        Args:
            years: how many to forecast.
            service_years: years, as for ``ranking``.
            positions: as for ``ranking``.
            hours_per_year: h, as for ``ranking``.
        """
        year, count = np.arange(check_whole("years", years, at_most=200) + 1), self._positions(positions)
        require(np.isfinite(self.model.scatter), f"{self.model.name} has no scatter, so it forecasts no failures.")
        rng = np.random.default_rng(0)
        expected, counts = np.zeros((2, 1 + _DRAWS, len(year)))  # the first row is the fit's own
        for unit in self.units.values():
            done, yearly = self._rounds(unit, service_years, hours_per_year)
            with np.errstate(divide="ignore", invalid="ignore"):
                rounds = np.log(done + yearly * year)[:, None]
                alive = np.hstack([unit.survival(draws).log_surviving(rounds, count) for draws in (0, _DRAWS)]).T
                failed = np.nan_to_num(-np.expm1(alive - alive[:, :1]))
            failed[alive < -1e250] = 1.0  # so far past its life that the arithmetic saturates
            expected += failed
            counts += rng.random((1 + _DRAWS, 1)) < failed
        limits = np.quantile(expected[1:], [0.025, 0.975], axis=0) * (1 if self.model.has_interval else np.nan)
        low, high = np.quantile(counts[1:], [0.05, 0.95], axis=0, method="inverted_cdf").astype(int)
        columns = {"expected": expected[0], "expected_low": limits[0], "expected_high": limits[1]}
        table = pd.DataFrame(columns | {"count_low": low, "count_high": high})
        return self._marked(table.rename_axis("year").iloc[1:])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The most worn units, up to 25, with their 95 % intervals.

        Args:
            ax: to draw in; None for a new figure.
        """
        from . import service_plots

        return service_plots.ranking(self._used.head(25), self._simulated, ax)

    def plot_spread(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """How the consumed life is distributed, and how its rate goes with the highest temperature.

        Args:
            axes: two to draw in; None for a new figure.
        """
        from . import service_plots

        return service_plots.spread(self._used, self._simulated, axes)

    def plot_forecast(self, years: int = 10, ax: "Axes | None" = None) -> "Axes":
        """The expected failures, and the range of their count.

        Args:
            years: how many to forecast.
            ax: to draw in; None for a new figure.
        """
        from . import service_plots

        return service_plots.forecast(self.forecast(years), self._simulated, ax)

    def answer(self, years: int = 10) -> str:
        """The most worn unit and the failures to expect, in a few sentences.

        Args:
            years: how many to forecast.
        """
        consumed, rates = self._used["consumed_pct"], self._used["consumed_per_year_pct"]
        reference = self.model.reference
        sentences = [
            f"Of {len(consumed)} {'simulated units' if self._simulated else 'units'}, {consumed.index[0]} is the most "
            f"worn, at {number(consumed.max())} % of the {'median' if reference == 0.5 else f'B{100 * reference:g}'} "
            f"life by {title_of(self.model)}. The least is {number(consumed.min())} %.",
            self._scope,
        ]
        if np.isfinite(self.model.scatter):
            last = self.forecast(years).iloc[-1]
            sentences.append(
                f"Within {years} years at {self._use()} a year, expect {last['expected']:.1f} "
                f"such failures (90 % range {last['count_low']:.0f} to {last['count_high']:.0f})."
            )
        if rates.any():
            outside = np.average(self._used["extrapolated_pct"], weights=rates)
            sentences.append(f"{outside:.0f} % of the damage is extrapolated beyond the tests.")
        return " ".join(filter(None, [*sentences, what_it_rests_on(self.model)]))

    def results(self, years: int = 10) -> dict[str, Any]:
        """The numbers that a report keeps, by their keys.

        Args:
            years: how many to forecast.
        """
        found: dict[str, Any] = {}
        if np.isfinite(self.model.scatter):
            table = self.forecast(years).reset_index()
            found = {"expected_failures": table["expected"].iloc[-1], "forecast": table.to_dict("records")}
        most = self._used["consumed_pct"].max()
        return found | {
            "units": self._ranking.to_dict("index"),
            "most_consumed_pct": most,
            "unusable": len(self.errors),
        }

    def _view(self) -> View:
        signals = [unit.signal for unit in self.units.values()]
        usual = [unit for unit in self.units.values() if unit.signal == max(signals, key=signals.count)]
        columns = [unit.columns for unit in usual]
        first = usual[columns.index(max(columns, key=columns.count))]
        text = f"{len(self.units)} logs of {' or '.join(dict.fromkeys(signals))} are used"
        text += f", {self.reused} of them from an earlier run." if self.reused else "."
        text = f"{text} {self._scope}".strip()
        sources, tables = [*self.sources.values(), *first.sources[1:]], []
        if first.signal != "temp_c":
            caption = "What the temperatures are modelled with"
            tables.append(Table(first.converter_table(), "converter", caption, simulated=False))
        remarks = self.remarks()
        kinds = min(remarks["remark"].map(kind_of).nunique(), 6)
        tables += [
            Table(self._ranking, "units", "The units, most worn first, with 95 % intervals", 3, rows=_ROWS),
            Table(remarks, "remarks", "What the reader did, and what else to know of each log", rows=max(kinds, 1)),
        ]
        notes = []
        if len(self._ranking) > _ROWS:  # the errors are its last rows
            notes = [f"{name}: {error}" for name, error in list(self.errors.items())[:20]]
        return View(text, notes, tables, self.cautions(), sources)

    def _for_units(self, texts: dict[str, str]) -> str:
        """One caution for the units that have one of a kind. Each moves the answer by at most its share of the wear."""
        rates = self._used["consumed_per_year_pct"]
        shares = (rates / rates.sum()).fillna(1 / len(rates)).clip(lower=1e-12)
        moves = {name: shares[name] * (size_of(text) - 1) for name, text in texts.items()}
        worst = max(texts, key=lambda name: (moves[name], shares[name]))
        text = texts[worst]
        if moves[worst]:
            text = sized(text.rpartition(" It could ")[0], 1 + sum(moves.values()))
        if len(texts) == len(self.units) and len(set(texts.values())) == 1:
            return text
        others = f", and likewise {len(texts) - 1} more" if len(texts) > 1 else ""
        return f"{worst}{others}: {text}"

    def _use(self) -> str:
        """The mean distance in a year if the units are vehicles, or else their hours."""
        km = [unit.distance_m / 1e3 * self._rounds(unit, None, None)[1] for unit in self.units.values()]
        return f"a mean of {number(float(np.mean(km)))} km" if all(km) else f"{number(self.hours_per_year)} h"

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        table.attrs["cautions"] = [*self.passed, *filter(None, [self._scope])]
        return table

    def _positions(self, given: int | None) -> int:
        return check_whole("positions", self.positions if given is None else given)

    def _rounds(self, unit: MissionLife, years: float | None, hours: float | None) -> tuple[float, float]:
        """How many times the log has been lived so far, and how many times it is lived a year."""
        hours = check_number("hours_per_year", self.hours_per_year if hours is None else hours, above=0, at_most=8784)
        years = self.service_years if years is None else years
        yearly = 3600 * logged_hours(hours, unit.running_share) / unit.duration_s
        if self.cold_starts and hours == HOURS_PER_YEAR and is_vehicle(unit):
            yearly = min(yearly, DAYS)  # a shorter log is a day's driving, and the vehicle is parked for the rest
        return 1.0 if years is None else yearly * check_number("service_years", years, at_least=0), yearly

    @cached_property
    def _scope(self) -> str:
        return scope({unit: self._rounds(unit, None, None)[1] for unit in self.units.values()})

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        return self.ranking()

    @property
    def _used(self) -> pd.DataFrame:
        return self._ranking.dropna(subset="consumed_pct")

    @property
    def _simulated(self) -> bool:
        return any(unit.simulated for unit in self.units.values())
