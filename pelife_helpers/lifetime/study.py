"""What one table of tests says of life: each fit that it allows, and the one that can carry the user's question."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_number, require
from ..reading.tables import read_tests
from ..showing import Result, Table, View, sized
from ..stresses import STRESSES, TEMPERATURES, described
from ..text import number
from .compare import compare_lives
from .conditions import completed, group_conditions, main_stress, usual_condition, varied
from .determinable import is_weak
from .finding import Finding, life_in_words, prefixed, ratio_in_words, records
from .fit import fit_lifetime
from .labels import MODE, differing_labels, failure_modes, find_column, labels, table_doubts
from .model import LifeModel
from .ranking import STANDARD_LAWS, fit_groups, rank_laws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SPARE_FAILURES = 3  # beyond its coefficients, that a plain fit needs for an interval worth quoting
TITLES = {"plain": "plain fit", "informed": "informed fit", "modes": "fit by modes", "bound": "lower bound"}


class LifeStudy(Result):
    """Every fit that a table of tests allows, side by side, as in notebook 06.

    ``plain`` uses the tests alone, ``informed`` adds published studies, ``modes`` keeps failure modes apart, and
    ``bound`` serves tests without a failure. Each is a model, or None. ``quoted`` is the one that can carry the
    question, and ``fit`` the first of them that exists.

    Args:
        tests: a tests table, or anything that ``read_tests`` reads.
        model: the name of a law, or a function of your own, as in ``fit_lifetime``.
        distribution: "lognormal" or "weibull".
        fixed: coefficients or the scatter to hold, such as {"beta2": 1285}.
        conditions: the stresses at which lives are asked, such as {"swing_k": [20, 40]}; by default each group's own.
            A stress that is left out is taken from the group with the longest life.
        prior: whether published studies may be used.
        by: the column that names each failure's mode. Empty pools the modes, with a caution.
    """

    def __init__(
        self,
        tests: Any,
        model: str | Callable[..., Any] = "cips08",
        distribution: str = "lognormal",
        fixed: Mapping[str, float] | None = None,
        conditions: Mapping[str, Any] | None = None,
        prior: bool = True,
        by: str = MODE,
    ) -> None:
        self.tests = read_tests(tests)
        self._model, self._distribution, self._fixed, self._asked = model, distribution, fixed, dict(conditions or {})
        require(
            len(TEMPERATURES.keys() & self._asked.keys()) < 2,
            "Give one temperature in conditions; the swing gives the others.",
        )
        self._fit = partial(fit_lifetime, model=model, distribution=distribution, fixed=fixed)
        self._refusals: dict[str, InputError] = {}
        self.plain = self._attempt("plain")
        self.informed = self._attempt("informed", prior=True) if prior else None
        first = self.plain or self.informed
        if first is None:
            raise self._refusals["plain"]
        self.fit: LifeModel = first
        self.bound = self.modes = None
        if not self.tests["failed"].any():
            self.bound = self.informed or self.plain  # which takes from the prior only what is not fixed
            self.fit = self.bound or first
            self.plain = self.informed = None
            self._refusals.clear()
        self._prior_reason = self._why_prior()
        if (
            by
            and (by != MODE or MODE in self.tests)
            and len(failure_modes(self.tests, find_column(self.tests, by))) > 1
        ):
            self.modes = self._attempt("modes", prior=bool(self._prior_reason), by=by)

    @property
    def models(self) -> dict[str, LifeModel]:
        """Those of ``plain``, ``informed``, ``modes`` and ``bound`` that exist, by these names."""
        return {name: getattr(self, name) for name in TITLES if getattr(self, name)}

    @property
    def quoted(self) -> LifeModel:
        return self.models[self._quoted_name]

    def groups(self) -> Finding:
        """Each group on its own, with no law."""
        caption = "Each group's median life in cycles, with its 95 % interval, and its scatter"
        return self._finding([Table(fit_groups(self.tests, self._distribution), "groups", caption)])

    def coefficients(self, name: str) -> Finding:
        """The coefficients of one of the fits, or why there is none. Only the quoted fit's cautions count as such.

        Args:
            name: "plain", "informed", "modes" or "bound".
        """
        fit = self.models.get(name)
        if fit is None:
            why = f"There is no {TITLES[name]}. {self._refusals[name]}" if name in self._refusals else ""
            return Finding(View(why))
        view = fit._view()
        table = Table(fit.coefficients, prefixed(name, "coefficients"), view.tables[0].caption)
        notes, cautions = list(view.notes), list(view.cautions)
        if name != self._quoted_name:
            notes += [text for text in cautions if text not in self.quoted.cautions]
            cautions = []
        elif fit.has_interval and not self._leaves_tests(fit):
            of_table = [*self.tests.attrs.get("cautions", []), *table_doubts(self.tests)]
            elsewhere = partial(re.sub, r"It could (move|change) the answer", r"Away from the tests it could \1 a life")
            cautions = [text if text in of_table else elsewhere(text) for text in cautions]
        return Finding(View(view.text, notes, [table], cautions, view.sources))

    def held_out(self) -> Finding:
        """Each group, predicted by the plain fit to the others."""
        if not self.plain:
            return Finding()
        misses = self.plain.held_out()
        worst, cautions = np.abs(np.log1p(misses["miss_pct"] / 100)).max(), []
        if worst > max(3 * self.plain.scatter, 0.2) and self._quoted_name == "plain":
            text = f"A held-out group is missed by a factor of {np.exp(worst):.2g}, which the intervals do not reflect."
            cautions.append(sized(text, np.exp(worst)))
        caption = "By how much the law, fitted without a group, overstates its life (%)"
        return self._finding([Table(misses.round(1), "held_out", caption)], cautions)

    def ranking(self, more: Sequence[Callable[..., Any]] = ()) -> Finding:
        """The standard laws in order of AICc, each fitted plainly with nothing fixed.

        Args:
            more: functions of your own to rank with them.
        """
        if not self.plain:
            return Finding(numbers={"best_law": None})
        laws: dict[Any, Any] = {getattr(law, "__name__", law): law for law in (*STANDARD_LAWS, self._model, *more)}
        table = rank_laws(self.tests, list(laws.values()), self._distribution)
        name, cautions, answer = getattr(self._model, "__name__", self._model), [], ""
        behind = table["delta_aicc"].get(name, 0)
        if behind > 4 and not self._fixed:
            best = fit_lifetime(self.tests, laws[table.index[0]], self._distribution)
            apart = np.nanmax(np.abs(np.log(best.life(self.tests) / self.plain.life(self.tests))))
            text = f"{table.index[0]} fits better than {name}, by {behind:.1f} in AICc."
            cautions.append(sized(text, np.exp(apart)))
        close = table.index[table["delta_aicc"] < 2]
        if table["delta_aicc"].max() > 0:
            answer = f"AICc favours {close[0]}." if len(close) == 1 else f"AICc cannot choose among {', '.join(close)}."
        shown = Table(table.round(3), "ranking", "The laws in order of AICc")
        return self._finding([shown], cautions, answer, {"best_law": table.index[0]})

    def lives(self, confidence: float = 0.95) -> Finding:
        """B1, B10 and B50 at the conditions by each fit, the quoted one first.

        Args:
            confidence: of the two-sided intervals. A lower bound is one-sided, at 90 %.
        """
        confidence = check_number("confidence", confidence, above=0, below=1)
        names = sorted(self.models, key=lambda name: name != self._quoted_name)
        lives = {name: self._lives(self.models[name], self._conditions, confidence) for name in names}
        quoted, tables = lives[self._quoted_name], []
        require(
            quoted["cycles"].notna().any(),
            "The tests tell the life at one swing only. For another, fix the swing's exponent or allow the prior.",
        )
        for name, table in lives.items():
            caption = f"Lives in cycles by the {TITLES[name]}, with {100 * confidence:g} % intervals"
            if name == "bound":
                caption = "Lower bounds on life, in cycles"
            tables.append(Table(table, prefixed(name, "lives"), caption, rows=45))
        cautions = []
        if (quoted["extrapolated"] != "no").any():
            rests = "Their intervals assume that the law still holds there."
            if self.bound:
                rests = "The bounds hold there only if the assumed exponents do."
            elif self._prior_reason:
                rests = "They hold only if these devices follow the stresses as those of published studies do."
            cautions.append(f"Some lives are extrapolated. {rests}")
        if ignored := [name for name in self._asked if name not in self.tests and name not in self.quoted.needs]:
            cautions.append(f"The tests do not record {', '.join(ignored)}, and {self.quoted.name} gives it no effect.")
        results: dict[str, Any] = {"coefficients": {}, "lives": [], "aicc": None}
        for name, fit in self.models.items():
            results[prefixed(name, "coefficients")] = records(fit.coefficients)
            results[prefixed(name, "lives")] = lives[name].to_dict("records")
        if self.plain:
            results["aicc"] = self.plain.statistics["aicc"]
        results |= {key: self.fit.statistics[key] for key in ("devices", "failures")}
        results["quoted"] = self._quoted_name
        return self._finding(tables, cautions, self._answer(confidence), results)

    def comparison(self, by: str = "", confidence: float = 0.95) -> Finding:
        """How the lives of suppliers, lots or processes compare, and each one's own B10.

        Args:
            by: the column of their labels. If empty, one with which the lives differ, if there is any.
            confidence: of the two-sided intervals.
        """
        column = by or next(iter(differing_labels(self.tests)), "")
        if not column:
            return Finding()
        try:
            ratios = compare_lives(self.tests, column, self._model, self._distribution, self._fixed, None, confidence)
        except InputError as error:
            if by:
                raise
            return Finding(View(f"The lives cannot be compared by {column}. {error}"))
        caption = f"How many times as long each {column} lasts, with {100 * confidence:g} % intervals"
        own = self._each_alone(column, confidence)
        tables = [Table(ratios, "comparison", caption)]
        if len(own):
            tables.append(Table(own, "comparison_lives", f"The life in cycles of each {column}, fitted alone"))
        answer = [ratio_in_words(column, label, row, confidence) for label, row in ratios.head(3).iterrows()]
        if 1 < len(own) <= 4 and own["cycles"].notna().all():
            each = ", ".join(f"{number(row['cycles'])} cycles for {label}" for label, row in own.iterrows())
            answer.append(f"Fitted alone, B{100 * own['failure_probability'].iloc[0]:g} is {each}.")
        answer.append("The life that follows is that of all devices together.")
        results = {"comparison": ratios.to_dict("index")}
        return self._finding(tables, ratios.attrs["cautions"], " ".join(answer), results)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The life by each fit with its band, along the main stress and at the other stresses of the answer.

        Args:
            ax: the axes to draw in, or None for a new figure.
        """
        from . import plots

        fits = {TITLES[name].capitalize(): fit for name, fit in self.models.items()}
        return plots.plot_fits(fits, main_stress(self.quoted), self._conditions, self._question, ax)

    def sliders(self) -> dict[str, tuple[float, float, float, float]]:
        """Controls for ``Report.explore``: each further stress that the tests vary, to some way past their range."""
        start, controls = usual_condition(self.quoted), {}
        for name in varied(self.quoted):
            low, high = self.quoted.ranges[name]
            low, high = (low - 20, high + 20) if name in TEMPERATURES else (low / 2, high * 1.5)
            if name != main_stress(self.quoted):
                controls[name] = (low, high, (high - low) / 400, start[name])
        return controls

    def _view(self) -> View:
        shown = self.tests.dropna(axis=1, how="all")
        if (shown["count"] == 1).all():
            shown = shown.drop(columns="count")
        rows = 60 if MODE in shown else 12
        table = Table(shown, "tests", "The tests as read. Check this table against your file", 6, rows=rows)
        attrs = self.tests.attrs
        return View("", attrs["notes"], [table], attrs.get("cautions", []), [attrs["source"]])

    def _finding(
        self, tables: list[Table], cautions: Sequence[str] = (), answer: str = "", results: Any = None
    ) -> Finding:
        view = View(tables=tables, cautions=cautions, sources=[self.tests.attrs["source"]])
        return Finding(view, answer, results or {})

    def _attempt(self, name: str, **options: Any) -> LifeModel | None:
        try:
            return self._fit(self.tests, **options)
        except InputError as error:
            self._refusals[name] = error
            return None

    @cached_property
    def _conditions(self) -> pd.DataFrame:
        """A row for each condition at which lives are given."""
        if not self._asked:
            return group_conditions(self.tests, self.fit).drop_duplicates()
        return pd.DataFrame(self.fit.lives(completed(usual_condition(self.fit), self._asked), 0.5)).filter(STRESSES)

    @cached_property
    def _question(self) -> dict[str, float]:
        """The condition of the answer: that with the longest life, and a tested one if there is any."""
        lives = self.fit.lives(self._conditions, self.fit.reference)
        order = lives.assign(tested=lives["extrapolated"] == "no").sort_values(
            ["tested", "cycles"], na_position="first"
        )
        return dict(self._conditions.iloc[order.index[-1]].to_dict())

    def _why_prior(self) -> str:
        """Why the informed fit must carry the question; empty if the plain one can."""
        plain = self.plain
        if not self.informed:
            return ""
        if not plain:
            return "The prior is used because the tests alone allow no fit."
        if plain.covariance[-1, -1] > 0 and plain.statistics["failures"] - len(plain.free) < SPARE_FAILURES:
            return "The prior is used because the tests alone have too few failures for a useful interval."
        if is_weak(plain) and self._leaves_tests(plain):
            return "The prior is used because the question leaves the tests, which cannot tell what each stress does."
        return ""

    def _leaves_tests(self, fit: LifeModel) -> bool:
        """Whether a life is asked outside the tests, or at a stress of the law that they do not record."""
        asked = set(self._asked)
        if not asked.isdisjoint(TEMPERATURES):
            asked.update(TEMPERATURES)
        if not asked.isdisjoint(fit.absent):
            return True
        return bool(asked and fit.extrapolated(self._conditions).any(axis=None))

    @property
    def _quoted_name(self) -> str:
        if self.bound:
            return "bound"
        if self.modes:
            return "modes"
        return "informed" if self._prior_reason else "plain"

    def _lives(self, fit: LifeModel, conditions: Any, confidence: float) -> pd.DataFrame:
        return fit.lives(conditions) if fit.kind == "bound" else fit.lives(conditions, confidence=confidence)

    def _b10(self, fit: LifeModel, confidence: float) -> pd.Series:
        """The row of the answer, which is the median where the scatter is not known."""
        table = self._lives(fit, self._question, confidence)
        return table[table["failure_probability"] == (0.1 if np.isfinite(fit.scatter) else 0.5)].iloc[0]

    def _answer(self, confidence: float) -> str:
        row = self._b10(self.quoted, confidence)
        percent = 100 * row["failure_probability"]
        life = f"At {described(self._question)}, B{percent:.0f} is {life_in_words(row, confidence)}"
        if row["extrapolated"] != "no":
            life += ", by extrapolation"
        if row.get("limited_by"):
            life += f", limited by the mode {row['limited_by']}"
        sentences = [self.quoted._headline(), f"{life}.", self._prior_reason]
        if self.informed and self.quoted is self.plain and (row["extrapolated"] != "no" or np.isnan(row["low"])):
            other = self._b10(self.informed, confidence)
            sentences.append(f"With a prior from published studies, B10 is {life_in_words(other, confidence)}.")
        if self.quoted.source["kind"] == "simulated":
            sentences.append("The tests are simulated.")
        return " ".join(text for text in sentences if text)

    def _each_alone(self, by: str, confidence: float) -> pd.DataFrame:
        """The answer's life for each label that has enough tests for one."""
        rows = {}
        for label, own in self.tests.groupby(labels(self.tests[find_column(self.tests, by)])):
            try:
                rows[label] = self._b10(self._fit(own, prior=bool(self._prior_reason)), confidence)
            except InputError:
                continue
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(by)
