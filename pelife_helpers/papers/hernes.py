"""Hernes, D'Arco, Antonopoulos and Peftitsis (2021), CIPS08 at small swings: what notebook 03 needs around its law."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, cast

import lmfit
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import plots
from ..errors import InputError, check_choice, require
from ..lifetime.fit import fit_lifetime
from ..lifetime.laws import Array, Law
from ..lifetime.model import LifeModel
from ..reading.sources import printed_table
from ..stresses import PROBE, STRESSES, TEMPERATURES, stress_columns
from ..text import number
from ..workbook.claims import Claim, conclude, judge
from .common import Finding, Function, defaults_of, inputs, is_same, unjudged

__all__ = ["Study", "answer", "claims", "made_up_logs", "results", "run_means"]

ORIGINAL = {"beta1": -4.416, "beta3": -0.463, "beta4": -0.716}  # of CIPS08, Bayerer et al. (2008)
ORIGINAL_BETA2_K = 1285
TABLE_6 = {
    "b1_123": {"beta1": -4.73},
    "b1_45": {"beta1": -5.56},
    "b1_all": {"beta1": -5.34},
    "b14_all": {"beta1": -4.97, "beta4": 2.32},
    "b134_all": {"beta1": -2.07, "beta3": -1.42, "beta4": -4.1},
    "b134_1245": {"beta1": -2.24, "beta3": -1.35, "beta4": -3.76},
}
GOOD_PCT = 10  # the deviation that the paper marks as good, in section 6.1
_STRESSES = ("swing_k", "t_on_s", "current_a")
_SIGNS = {"beta1": -1, "beta2": 1, "beta3": -1, "beta4": -1}
_DELAYED = "2.5 K added for the delay"


def eq5(swing_k: Array, t_on_s: Array, current_a: Array, k: float, beta1: float, beta3: float, beta4: float) -> Array:
    """N = K ΔT^β1 t_on^β3 I^β4, with the module's current."""
    return k * swing_k**beta1 * t_on_s**beta3 * current_a**beta4


def made_up_logs() -> pd.DataFrame:
    """Two straight-line ageing logs, of which one meets the voltage's criterion first and one the thermal one."""
    share = np.linspace(0, 1, 201)
    logs = []
    for name, (voltage_rise, rth_rise) in {"wires first": (0.07, 0.05), "solder first": (0.04, 0.28)}.items():
        readings = {"v_on_v": 3 * (1 + voltage_rise * share), "rth_k_per_w": 0.01 * (1 + rth_rise * share)}
        logs.append(pd.DataFrame({"device": name, "cycles": (2e5 * share).round(), "swing_k": 70.0} | readings))
    return pd.concat(logs)


def run_means(tests: pd.DataFrame) -> pd.DataFrame:
    """The devices, mean stresses and mean life of each run. A run with survivors has no mean life.

    Args:
        tests: a table from ``read_tests``, whose ``group`` names the run.
    """
    runs = _means(tests, [name for name in (*_STRESSES, "cycles") if name in tests])
    runs.insert(0, "devices", tests.groupby("group", sort=False)["count"].sum())
    return runs.assign(cycles=runs["cycles"].where(tests.groupby("group")["failed"].all()))


def _means(tests: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    sums = tests[names].mul(tests["count"], axis=0).groupby(tests["group"], sort=False).sum(min_count=1)
    return sums.div(tests.groupby("group", sort=False)["count"].sum(), axis=0)


class Study:
    """The paper's fits and tables for one law on one set of tests. ``full`` is the fit of all coefficients to all.

    Args:
        tests: a table from ``read_tests``, whose ``group`` names the run.
        law: a function of stresses, and of coefficients with defaults, as ``fit_lifetime`` takes it.
    """

    def __init__(self, tests: pd.DataFrame, law: Function) -> None:
        self._law = Law(law, {name: sign for name, sign in _SIGNS.items() if name in defaults_of(law)})
        for name in ("swing_k", *self._law.stresses):
            lacking = f"This notebook's law needs {name} for every device. Drop that term, or use notebook 06."
            require(name in tests and tests[name].notna().all(), lacking)
        self._tests, self._runs = tests, run_means(tests)
        self._stresses = list(dict.fromkeys(("swing_k", *self._law.stresses)))
        self._conditions = _means(tests, self._stresses)
        self._mildest = self._runs["swing_k"].idxmin()
        self._exponents = [name for name in self._law.defaults if name != f"ln_{self._law.scale}"]
        self.full = self._fit(tests)

    def _fit(self, tests: pd.DataFrame, held: Mapping[str, float] | None = None) -> LifeModel:
        return fit_lifetime(tests, cast(Any, self._law), fixed=held)

    def fit_inputs(self) -> tuple[dict[str, np.ndarray], np.ndarray, lmfit.Parameters]:
        """For lmfit: the stresses and lives of the devices that failed, and the coefficients to start from.

        The scale is varied as its logarithm, and a coefficient that the tests cannot determine is held.
        """
        tests, law = self._tests, self._law
        failures = tests.loc[tests.index.repeat((tests["count"] * tests["failed"]).astype(int))]
        values = self.full.values if law.curved else law.defaults  # a straight line in logarithms needs no good start
        start = lmfit.Parameters()
        for name, value in values.items():
            start.add(name, value, vary=name in self.full.free)
        if law.scale:
            start.add(law.scale, expr=f"exp(ln_{law.scale})")
        return inputs(law.function, failures), failures["cycles"].to_numpy(), start

    @cached_property
    def _plans(self) -> dict[str, tuple[pd.Index, dict[str, float]]]:
        """By the paper's name for a fit: its runs, and the coefficients that it holds."""
        runs = self._runs.index
        current = self._runs.get("current_a", pd.Series(1.0, runs))
        highest = runs[current > 0.97 * current.max()]
        added = {name: self._law.defaults[name] for name in self._exponents if name not in ORIGINAL}
        if not self._law.scale:  # the level is then among the added coefficients, and must stay free
            added = {}

        def held(**values: float) -> dict[str, float]:
            return added | {name: value for name, value in values.items() if name in self._exponents}

        return {
            "k": (runs, held(**ORIGINAL)),
            "b1_123": (highest, held(beta3=0, beta4=0)),
            "b1_45": (runs.drop(highest), held(beta3=0, beta4=0)),
            "b1_all": (runs, held(beta3=0, beta4=0)),
            "b14_all": (runs, held(beta3=0)),
            "b134_all": (runs, {}),
            "b134_1245": (runs.drop(self._mildest), {}),
        }

    @cached_property
    def _attempts(self) -> tuple[dict[str, LifeModel], list[str]]:
        fits, notes = {}, []
        for name, (runs, held) in self._plans.items():
            if runs.empty:
                continue
            try:
                fits[name] = self._fit(self._tests[self._tests["group"].isin(runs)], held)
            except InputError as error:
                notes.append(f"The fit {name}, to the runs {', '.join(runs)}, is left out. {error}")
        return fits, notes

    @property
    def fits(self) -> dict[str, LifeModel]:
        """Those of the seven fits of Table 6 that the tests allow, by name."""
        return self._attempts[0]

    def _row(self, fit: LifeModel) -> dict[str, float]:
        row = {}
        for name in self._exponents:
            row[name], row[f"{name}_stderr"] = fit.values[name], fit.coefficients["stderr"].get(name, np.nan)
        return row | {"sigma": fit.scatter}

    @cached_property
    def table6(self) -> Finding:
        """The coefficients of the seven fits."""
        rows, notes = {}, list(self._attempts[1])
        for name, fit in self.fits.items():
            scale = np.exp(fit.values.get(f"ln_{self._law.scale}", np.nan))
            rows[name] = {"runs": ", ".join(self._plans[name][0]), "K": scale} | self._row(fit)
            for caution in fit.cautions:
                if caution not in self.full.cautions and "collinear" not in caution:
                    # without its size, since the answer does not rest on this fit
                    notes.append(f"{name}: {caution.partition(' It could ')[0]}")
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")
        return Finding(
            table, "table6", "Our Table 6. An exponent without a standard error is held, not fitted", notes=notes
        )

    def _deviation_pct(self, fit: LifeModel) -> pd.Series:
        """Eq. 6, for each run."""
        return 100 * (fit.life(self._conditions) / self._runs["cycles"] - 1)

    @cached_property
    def _deviations(self) -> pd.DataFrame:
        return pd.DataFrame({name: self._deviation_pct(fit) for name, fit in self.fits.items()}).T.rename_axis("fit")

    @property
    def table7(self) -> Finding:
        """The deviation of each fit from each run."""
        return Finding(self._deviations.round(2).add_prefix("run "), "table7", "Our Table 7: deviation in %", 5)

    @cached_property
    def sensitivity(self) -> Finding:
        """The coefficients under the changes of section 6.4."""
        tests = self._tests.drop(columns=["temp_mean_c", "temp_max_c"], errors="ignore")
        studies = {
            "as measured": self.full,
            _DELAYED: self._fit(tests.assign(swing_k=tests["swing_k"] + 2.5)),
            "initial swings, 4 % lower": self._fit(tests.assign(swing_k=tests["swing_k"] / 1.04)),
        }
        if "temp_mean_c" in self._tests and self._tests["temp_mean_c"].notna().all() and not self._has_temperature:
            term = np.exp(ORIGINAL_BETA2_K / (self._tests["temp_mean_c"] + 273))
            without = {name: tests[name] / (term / term.max()) for name in ("cycles", "cycles_low") if name in tests}
            studies["Arrhenius at the mean temperature"] = self._fit(tests.assign(**without))
        table = pd.DataFrame({name: self._row(fit) for name, fit in studies.items()}).T.rename_axis("study")
        return Finding(table, "sensitivity", "The full fit under each change")

    @property
    def _has_temperature(self) -> bool:
        return any(name in TEMPERATURES for name in self._law.stresses)

    @property
    def coefficients(self) -> Finding:
        """The full fit's coefficients, with their intervals and variance inflation, and its cautions."""
        cautions = list(self.full.cautions)
        if "temp_min_c" in self._tests and np.ptp(self._tests["temp_min_c"]) > 3 and not self._has_temperature:
            cautions.insert(
                0, "Your minimum temperature varies, and the paper's eq. 5 ignores it. Notebook 06 fits that term."
            )
        table = self.full.coefficients.assign(
            variance_inflation=pd.Series(self.full.statistics["inflation"], dtype=float)
        )
        return Finding(table, "coefficients", "The full fit, with 95 % intervals", cautions=cautions)

    def lives(self, service: Mapping[str, float]) -> Finding:
        """The median life with its interval, near the mildest run and in service.

        Args:
            service: stresses by name, such as swing_k in K. Of the law's, it may leave out those that the paper lacks.
        """
        for name in service:
            check_choice("stress in service", name, STRESSES)
        lacking = [name for name in self._stresses if name in _STRESSES and name not in service]
        require(not lacking, f"service needs {' and '.join(lacking)}.")
        tested = self._conditions.loc[self._mildest].to_dict()
        tested["swing_k"] = round(tested["swing_k"], -1) or 5
        asked, notes = dict(service), []
        for name in self._stresses:
            if name not in stress_columns(asked):
                taken = "temp_min_c" if name in TEMPERATURES else name
                asked[taken] = float(self._tests[taken].median())
                notes.append(f"service gives no {taken}, so it is the median of the tests, {number(asked[taken])}.")
        at = {name: column for name, column in stress_columns(asked).items() if name in (*service, *self._stresses)}
        table = pd.concat([self.full.lives(tested, 0.5), self.full.lives(at, 0.5)], ignore_index=True)
        caption = "Median life in cycles near the mildest run and in service, with 95 % intervals"
        return Finding(table, "lives", caption, cautions=notes)

    @cached_property
    def _misses(self) -> tuple[pd.Series, list[str]]:
        misses, notes = pd.Series(np.nan, self._runs.index, name="miss_pct"), []
        if len(misses) > 1:
            for run in misses.index:
                try:
                    misses[run] = self._deviation_pct(self._fit(self._tests[self._tests["group"] != run]))[run]
                except InputError as error:
                    notes.append(f"No fit without run {run}. {error}")
        return misses, notes

    @property
    def held_out(self) -> Finding:
        """The deviation of each run from the law fitted to the others."""
        misses, notes = self._misses
        caption = "Deviation in % of each run from the law fitted to the others"
        return Finding(misses.round(2).to_frame(), "held_out", caption, notes=notes)

    def plot_held_out(self, ax: Axes | None = None) -> Axes:
        """How far the law misses each run that it has not seen, beside what the paper counts as a good fit.

        Args:
            ax: where to draw; None for a new figure.
        """
        misses = self._misses[0]
        ax = plots.bars(
            plots.axes("Deviation from the run's mean life (%)", "Run held out", ax=ax), misses.index, misses
        )
        ax.axvspan(-GOOD_PCT, GOOD_PCT, color=plots.GREY, alpha=0.12, zorder=0, label=f"Within {GOOD_PCT} %")
        return plots.done(ax, self._tests.attrs["source"]["kind"] == "simulated")

    @property
    def _has_the_papers_data(self) -> bool:
        return bool(self._tests.attrs["source"]["kind"] == "digitised")

    @property
    def _has_the_papers_law(self) -> bool:
        return is_same(self._law.function, eq5, PROBE | ORIGINAL | {"k": 1e15})


def claims(study: Study) -> list[Claim]:
    """The verdicts on the paper's conclusions, and its printed numbers beside ours. Other tests than its own give none.

    Args:
        study: of the paper's modules.
    """
    if not study._has_the_papers_data:
        return []
    fitted = [*_conclusions(study), *_fitted_numbers(study)]
    return [*(fitted if study._has_the_papers_law else unjudged(fitted)), *_other_numbers(study._tests)]


def _conclusions(study: Study) -> list[Claim]:
    before, after = study._deviations.loc[["k", "b134_all"]].abs().max(axis=1)
    reaches = conclude(
        "hernes.conclusion_30_k",
        "Section 7",
        "CIPS08, once refitted, describes these modules down to 30 K",
        bool(after <= GOOD_PCT and not study.full.wrong_signs),
        f"Rule: every run is met within the paper's own {GOOD_PCT} %, and no exponent has the wrong sign. "
        f"The worst run deviates by {after:.1f} %, and by {before:.0f} % with the original exponents. "
        f"The fit has {len(study.full.free)} coefficients for {len(study._runs)} runs.",
    )
    misses = study._misses[0].abs()
    predicts = conclude(
        "hernes.conclusion_unseen_run",
        "Section 6.3",
        "the refit predicts the 30 K run without having seen it",
        bool(misses[study._mildest] <= GOOD_PCT),
        f"Rule: the run that the paper holds out is met within its {GOOD_PCT} %. It is missed by "
        f"{misses[study._mildest]:.1f} %. Held out in turn, {(misses <= GOOD_PCT).sum()} of the {len(misses)} runs "
        f"meet that rule, and the worst is missed by {misses.max():.1f} %.",
    )
    return [reaches, predicts]


def _fitted_numbers(study: Study) -> list[Claim]:
    """Two modules are missing and the rest are digitised, so 3 % is allowed."""
    table6 = study.table6.table
    as_labelled = study._fit(study._tests[study._tests["group"] != "5"]).values
    label = "The row says runs 1, 2, 3, 4, and its name and the text say 1, 2, 4, 5. Runs 1 to 4 would give "
    notes = {"b134_1245": label + ", ".join(f"{as_labelled[name]:.2f}" for name in study._exponents)}
    found = [judge("hernes.k", "Table 6", 5.23e15, table6.loc["k", "K"], 0.03)]
    for fit, printed in TABLE_6.items():
        for name, value in printed.items():
            claim = f"hernes.{fit}.b{name[-1]}" if len(printed) > 1 else f"hernes.{fit}"
            found.append(judge(claim, "Table 6", value, table6.loc[fit].get(name), 0.03, notes.pop(fit, "")))
    for fit, row in printed_table("hernes2021_table7.csv").set_index("fit").iterrows():
        for run, value in row.items():
            ours = 1 + study._deviations.loc[fit, run] / 100
            found.append(judge(f"hernes.deviation.{fit}.run{run}", "Table 7", 1 + value / 100, ours, 0.03))
    delayed = study.sensitivity.table.loc[_DELAYED].get("beta1")
    return [*found, judge("hernes.delay.b1", "Section 6.4", -2.2, delayed, 0.03, "With 2.5 K added to every swing")]


def _other_numbers(tests: pd.DataFrame) -> list[Claim]:
    found = []
    for row in printed_table("hernes2021_table5.csv").itertuples():
        own, run = tests[tests["group"] == str(row.group)], f"run{row.group}"
        for end in ("min", "max"):
            swing, cycles = getattr(row, f"swing_{end}_k"), getattr(row, f"cycles_{end}")
            found.append(judge(f"hernes.swing_{end}.{run}", "Table 5", swing, own["swing_k"].agg(end), 0.01))
            found.append(judge(f"hernes.cycles_{end}.{run}", "Table 5", cycles, own["cycles"].agg(end), 0.01))
        days, note = row.cycles_max * (row.t_on_s + row.t_off_s) / 86400, "The longest life times the cycle time"
        if not np.isclose(row.t_off_s, 3 * row.t_on_s):
            at_duty = row.cycles_max * 4 * row.t_on_s / 86400
            note += f". An off-time of {3000 * row.t_on_s:.0f} ms fits the 25 % duty and gives {at_duty:.1f} days"
        found.append(
            judge(f"hernes.days.{run}", "Tables 2 and 5", row.duration_days, days, 0.03, note, basis="arithmetic")
        )
    for name, source, value, note in [
        ("initial_swing.b1_change_pct", "Section 6.4", 0.5, "Needs each module's initial swing"),
        ("swing_rise_pct", "Section 6", 4, "Average over initial swing; needs the logs"),
        ("slew_k_per_s", "Section 5.1", 80, "Needs the temperature waveform"),
        ("anomalies", "Table 3", 11, "Modules with electrical anomalies afterwards; needs the modules"),
        ("failed_by_rth", "Table 4", 5, "Modules that met the thermal criterion first; needs the logs"),
    ]:
        found.append(judge(f"hernes.{name}", source, value, None, None, note))
    return found


def results(study: Study, service: Mapping[str, float]) -> dict[str, Any]:
    """The numbers for ``results.json``.

    Args:
        study: of any tests and law.
        service: as for ``Study.lives``.
    """
    return {
        "k_original_betas": study.table6.table.loc["k", "K"],
        "sigma": study.full.scatter,
        "exponents": study.table6.table.to_dict("index"),
        "deviations_pct": study._deviations.to_dict("index"),
        "held_out_pct": study._misses[0].to_dict(),
        "inflation": study.full.statistics["inflation"],
        "median_lives": study.lives(service).table.to_dict("records"),
        "beta1_delayed": study.sensitivity.table.loc[_DELAYED].get("beta1"),
    }


def answer(study: Study) -> str:
    """What was found, in a few sentences.

    Args:
        study: of any tests and law.
    """
    fitted = []
    for name in study._exponents:
        label, row = name.replace("beta", "β"), study._row(study.full)
        if name in study.full.free:
            value = f"{row[name]:.2f}" if 0.1 < abs(row[name]) < 100 else number(row[name])
            fitted.append(f"{label} = {value} ± {number(row[f'{name}_stderr'], 2)}")
        else:
            fitted.append(f"{label} not determined")
    law = "CIPS08 with its own exponents" if study._has_the_papers_law else "your law with the exponents of CIPS08"
    scale = number(study.table6.table.loc["k", "K"])
    sentences = [f"On {study._runs['devices'].sum():.0f} devices, {law} has K = {scale}."]
    if fitted:
        sentences.append(f"Refitted, it has {', '.join(fitted)}.")
    if study._runs["cycles"].notna().any():
        before, after = study._deviations.loc[["k", "b134_all"]].abs().max(axis=1)
        sentences.append(f"That takes the worst run's deviation from {before:.1f} % to {after:.1f} %.")
    misses = study._misses[0].abs().dropna()
    if len(misses):
        sentences.append(f"A run held out of the fit is missed by {misses.min():.1f} to {misses.max():.1f} %.")
        if study._has_the_papers_data and misses.idxmin() == study._mildest:
            sentences.append("The run that the paper held out is the easiest.")
    return " ".join(sentences)
