"""The three results of notebook 05: the tables, figures and verdicts of the method in ``eng.py``."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult
from matplotlib.axes import Axes

from .. import plots
from ..ageing.curves import Array
from ..ageing.failure import end_of_life
from ..ageing.histories import ELECTRICAL, choose_criterion, modules_of, read_devices, read_history, replay
from ..ageing.plots import trajectories
from ..ageing.scores import POPULATION, SCORED, held_out
from ..errors import InputError, require
from ..lifetime.fit import fit_lifetime
from ..reading.tables import read_ageing
from ..showing import Result, Table, View
from ..text import number
from ..workbook.claims import Claim, conclude, judge
from . import eng_plots
from .eng import (
    ENG_INITIAL_CRACK_MM,
    ENG_LAW,
    FITTED,
    FORMS,
    FROM_ZERO,
    HEALTHY_OHM,
    LAW,
    LIVES,
    PRINTED,
    R_A,
    REAL_ERRORS_PCT,
    RUNS,
    STEPS,
    Bounds,
    ParisLaw,
    clock,
    fit_device,
    fitted_law,
    held_out_method,
    life_clocks,
    online_estimate,
    shape_residuals,
    starting_values,
    swings,
    with_m,
)
from .eng_plots import Given


class Devices(Result):
    """Ageing logs as the paper's method takes them: the compensated drift of each device that failed.

    ``start`` holds lmfit's starting values for ``clocks``, and ``shown`` names the devices that the paper would follow:
    those of the lowest, the middle and the highest mean temperature, or swing.
    """

    def __init__(self, ageing: Any, threshold_pct: float, baseline_cycles: float) -> None:
        logs = self._logs = read_ageing(ageing)
        require(
            "swing_k" in logs and any(name in logs for name in ELECTRICAL),
            "Eng's method needs swing_k, and one of drift_pct, v_on_v and r_on_ohm. Name them with the parameter "
            "columns, or use notebook 08, which takes any rising indicator, with or without a swing.",
        )
        self._criterion, self._baseline = choose_criterion(logs, threshold_pct), baseline_cycles
        self._notes: list[str] = []
        self._histories, self._lives = read_devices(logs, self._criterion, self._notes, baseline_cycles)
        self._failed = {
            name: self._histories[name] for name in self._lives if self._histories[name].swing_k is not None
        }
        require(
            len(self._failed) >= 2,
            f"Eng's method learns from failed devices with a swing, and {len(self._failed)} of these reach "
            f"{self._criterion.text()}. It needs 2. Lower threshold_pct, or use notebook 08, which also learns from "
            "devices that are still running.",
        )
        self._simulated = logs.attrs["source"]["kind"] == "simulated"
        self._ours = self._simulated and logs.attrs["source"]["name"] == "25 MOSFETs from Eng's model"
        self._tests = end_of_life(logs, threshold_pct, None, baseline_cycles=baseline_cycles, last_reading="fail")
        tests = self._tests.set_index("device")
        self._heated = "temp_mean_c" in tests and bool(tests["temp_mean_c"].notna().all())
        order = (
            tests.loc[list(self._failed)].sort_values("temp_mean_c" if self._heated else "swing_k", kind="stable").index
        )
        self.shown = list(dict.fromkeys(order[[0, len(order) // 2, -1]]))
        self.start = starting_values(list(self._failed.values()))
        column = self._criterion.column
        self.compensated = (
            column != "drift_pct" and self._rows(self.shown[0]).reindex(columns=[column, "temp_sense_c"]).count().all()
        )

    def clocks(self, dm: float) -> Array:
        """Each life as Σ (ΔT / ΔT_ref)^dm: in cycles at the devices' typical swing.

        Args:
            dm: the product of d and m.
        """
        return life_clocks(list(self._failed.values()), float(dm))

    def law(self, by_lives: MinimizerResult, like: ParisLaw) -> ParisLaw:
        """The law that a fit of ``clocks`` means.

        Args:
            by_lives: lmfit's result.
            like: gives m, b and the two functions.
        """
        return fitted_law(list(self._failed.values()), by_lives.params, like)

    def shape_misfit(self, law: ParisLaw) -> Array:
        """What is left of the drifts when each device has its own a0 and r_1, with eq. 8 counted from zero.

        Args:
            law: of the population.
        """
        return shape_residuals(law, list(self._failed.values()), from_new=True)

    def population(self, law: ParisLaw, by_lives: MinimizerResult, by_shapes: MinimizerResult) -> "Population":
        """The two fits as one result, from which each device's own parameters and the online estimate follow.

        Args:
            law: from the fit of the lives, at the paper's m.
            by_lives: lmfit's result for d x m.
            by_shapes: lmfit's result for m.
        """
        m = by_shapes.params["m"]
        found = m.min + 0.05 < m.value < m.max - 0.05
        return Population(self, with_m(law, m.value if found else ENG_LAW.m), by_lives, found)

    def plot(self, axes: Given = None) -> list[Axes]:
        """The drift of every device.

        Args:
            axes: two to draw in; None for a new figure.
        """
        return self._done(trajectories(self._histories, self._lives, self._criterion, axes))

    def plot_compensation(self, axes: Given = None) -> list[Axes]:
        """The first shown device's raw reading, its temperature and its drift, where the logs are ``compensated``.

        Args:
            axes: three to draw in; None for a new figure.
        """
        require(self.compensated, "These logs have no raw reading with a temp_sense_c.")
        name, criterion = self.shown[0], self._criterion
        return self._done(
            eng_plots.compensation(self._rows(name), self._failed[name], criterion.column, criterion.label, axes)
        )

    def _rows(self, name: str) -> pd.DataFrame:
        return self._logs[self._logs["device"] == name]

    def _done(self, axes: list[Axes]) -> list[Axes]:
        return [plots.done(ax, self._simulated) for ax in axes]

    def _view(self) -> View:
        count, tables, cautions = self._logs["device"].nunique(), [], list(self._logs.attrs.get("cautions", []))
        if self._notes:
            unusual = [note for note in self._notes if "referred to" not in note]
            notes = pd.DataFrame({"note": list(dict.fromkeys([*unusual, *self._notes]))})
            tables.append(Table(notes, "notes", "What was done to the logs", rows=max(4, len(unusual))))
        if len(self._failed) < count:
            cautions.append(
                f"Only the {len(self._failed)} of {count} devices that failed enter Eng's fits, which makes lives look "
                "shorter than they are. Notebook 08 uses the others too."
            )
        text = f"{len(self._failed)} of {count} devices reach {self._criterion.text()}."
        return View(text, tables=tables, cautions=cautions, sources=[self._logs.attrs["source"]])


class Population(Result):
    """Paris' law as fitted to all devices (``law``), and each device's own parameters (``devices``)."""

    def __init__(self, logs: Devices, law: ParisLaw, by_lives: MinimizerResult, m_found: bool) -> None:
        self.law, self._logs, self._by_lives, self._m_found = law, logs, by_lives, m_found
        failed = logs._failed
        self._fits = {
            form: {name: fit_device(law, one, zero) for name, one in failed.items()} for form, zero in FORMS.items()
        }
        self._used = np.array([clock(law, one)[-1] for one in failed.values()])
        table = pd.DataFrame(
            {"swing_k": [swings(one).mean() for one in failed.values()]}, pd.Index(failed, name="device")
        )
        table["life"] = [one.age for one in failed.values()]
        table["law_life"] = table["life"] * law.integral(ENG_INITIAL_CRACK_MM) / self._used
        table["a0_mm"] = [fit.initial_mm for fit in self._fits[FROM_ZERO].values()]
        table["r1_times_ra_pct_per_mm"] = [fit.r_1 * R_A for fit in self._fits[FROM_ZERO].values()]
        self.devices = table

    def refit_at(self, r_a_per_mm: Sequence[float]) -> pd.DataFrame:
        """The first shown device's r_1 and misfit at other values of r_a.

        Args:
            r_a_per_mm: 1/mm, the values.
        """
        history, rows = self._logs._failed[self._logs.shown[0]], []
        for r_a in r_a_per_mm:
            fit = fit_device(self.law, history, from_new=True, r_a=r_a)
            rows.append((r_a, fit.r_1, r_a * fit.r_1, np.sqrt(np.mean(fit.residuals**2))))
        return pd.DataFrame(rows, columns=["r_a_per_mm", "r_1_pct", "product_pct_per_mm", "rms_misfit_pct"])

    def online(self) -> "Online":
        """Follow the shown devices through their lives, each estimate from the raw rows up to its cycle."""
        return Online(self)

    def plot(self, axes: Given = None) -> list[Axes]:
        """The lives, and the errors of the fit (the paper's Figs. 1 and 4).

        Args:
            axes: three to draw in; None for a new figure.
        """
        short_mm = self.law.crack(self._used, ENG_INITIAL_CRACK_MM) - self.law.half_width_mm
        life = partial(self.law.life, crack_mm=ENG_INITIAL_CRACK_MM)
        return self._logs._done(eng_plots.lives(self.devices, short_mm, life, axes))

    def plot_misfits(self, axes: Given = None) -> list[Axes]:
        """The misfit of the lives and of the shapes, against m.

        Args:
            axes: two to draw in; None for a new figure.
        """
        histories, trial_m = list(self._logs._failed.values()), np.arange(2.0, 5.1, 0.25)
        laws = [with_m(self.law, m) for m in trial_m]
        of_lives = [float(np.std([np.log(clock(law, one)[-1]) for one in histories])) for law in laws]
        of_shapes = [float(np.linalg.norm(self._logs.shape_misfit(law))) for law in laws]
        return self._logs._done(eng_plots.misfits(trial_m, of_lives, of_shapes, axes))

    def plot_device(self, axes: Given = None) -> list[Axes]:
        """The first shown device's drift with its fits (the paper's Fig. 5), and its crack.

        Args:
            axes: two to draw in; None for a new figure.
        """
        name = self._logs.shown[0]
        history, own = self._logs._failed[name], self._fits[PRINTED][name]
        drift, lengths_mm = history.values[history.read], np.linspace(0, 4 * self.law.half_width_mm, 2001)
        cracks = [np.interp(x, self.law.resistance(lengths_mm, R_A, own.r_1), lengths_mm) for x in (drift, own.fitted)]
        fitted = {form: fits[name].fitted for form, fits in self._fits.items()}
        return self._logs._done(eng_plots.device(own.cycles, drift, fitted, cracks, axes))

    def _view(self) -> View:
        dm, law, cautions = self._by_lives.params["dm"], self.law, []
        error = dm.stderr if dm.vary and dm.stderr and self._by_lives.nfree > 0 else np.nan
        rows = [
            ("d × m", ENG_LAW.d * ENG_LAW.m, dm.value, error, "the lives" if dm.vary else "held"),
            ("m", ENG_LAW.m, law.m, np.nan, "the shapes" if self._m_found else "held"),
            ("d", ENG_LAW.d, law.d, np.nan, "the two above"),
            ("C", ENG_LAW.c, law.c, np.nan, "the lives, given m and d"),
        ]
        if not self._m_found:
            cautions.append(
                "No m within its bounds suits the shapes of these drifts, so m is held at the paper's value."
            )
        if not dm.vary:
            cautions.append("The swings are too alike to give d × m, so it is held at the paper's value.")
        data = pd.DataFrame(rows, columns=["coefficient", "paper", "ours", "standard_error", "from"])
        table = Table(data, "population", "Paris' law for the population, with a in mm and the swing in K", 3)
        return View(tables=[table], cautions=cautions, sources=[self._logs._logs.attrs["source"]])


class Online(Result):
    """The online estimates of remaining life (``estimates``) beside a lifetime law, and what follows for the paper."""

    def __init__(self, population: Population) -> None:
        self._population, logs = population, population._logs
        self._notes, self._miss_pct = [], None
        law_lives = pd.Series(np.nan, logs._tests["device"])
        try:
            fit = fit_lifetime(logs._tests, "lesit" if logs._heated else "coffin_manson")
            law_lives[:] = fit.life(logs._tests)
            misses = logs._tests.set_index("device")["cycles"] / law_lives - 1
            self._miss_pct = 100 * float(misses[list(logs._failed)].abs().max())
            self._notes.append(f"The law {fit.name} misses the failed devices' lives by up to {self._miss_pct:.0f} %.")
            self._notes += [f"Of that law: {text}" for text in fit.cautions]
        except InputError as error:
            self._notes.append(f"There is no lifetime law to compare with. {error}")
        self.estimates = self._follow(law_lives)
        ends = (
            self.estimates[list(FORMS)]
            .add(self.estimates["cycles"], axis=0)
            .assign(**{LAW: self.estimates["law_life"]})
        )
        self._errors = 100 * (ends.div(self.estimates["life"], axis=0) - 1).abs()
        self._quarter = (4 * self.estimates["cycles"] / self.estimates["life"]).astype(int).rename(
            "quarter_of_life"
        ) + 1

    def _follow(self, law_lives: pd.Series) -> pd.DataFrame:
        """Our simulated devices get the paper's ranges and steps, and any others the ranges that they span."""
        logs, law, records = self._population._logs, self._population.law, []
        bounds = {form: Bounds.of(list(fits.values())) for form, fits in self._population._fits.items()}
        if logs._ours:
            bounds = dict.fromkeys(FORMS, Bounds.printed(100 / HEALTHY_OHM))
        for name, printed_step in zip(logs.shown, STEPS, strict=False):
            life = logs._lives[name]
            step = printed_step if logs._ours else life / 150
            moments = np.arange(step, life, step)
            for cycles, so_far in zip(moments, replay(logs._rows(name), moments), strict=True):
                history = read_history(so_far, logs._criterion, [], logs._baseline)
                if history.swing_k is not None:
                    record = {"device": name, "life": life, "cycles": cycles, "law_life": law_lives[name]}
                    for form, from_new in FORMS.items():
                        record[form] = max(
                            history.age + online_estimate(law, bounds[form], history, from_new) - cycles, 0
                        )
                    records.append(record)
        return pd.DataFrame(records)

    def plot(self, axes: Given = None) -> list[Axes]:
        """Remaining life beside the band of the lifetime law (the paper's Fig. 7).

        Args:
            axes: one for each shown device; None for a new figure.
        """
        return eng_plots.online(self.estimates, self._population._logs._simulated, axes)

    def claims(self) -> list[Claim]:
        """The verdict on the paper's conclusion, and with our simulated devices its printed numbers beside ours."""
        if not self._population._logs._ours:
            return [self._conclusion()]
        law, devices = self._population.law, self._population.devices
        r_1 = devices["r1_times_ra_pct_per_mm"].mean() * HEALTHY_OHM / 100 / R_A
        ours = {"paris_c": law.c, "paris_m": law.m, "paris_d": law.d, "r_1": r_1, "lesit_band_pct": self._miss_pct}
        ours |= {"a0_mm": devices["a0_mm"].mean(), "a0_range_mm": np.ptp(devices["a0_mm"]) / 2}
        claims = [self._conclusion()]
        for key, (where, paper, note) in FITTED.items():
            claims.append(judge(f"eng.{key}", where, paper, ours.get(key), None, note, simulated=True))
        count, note = sum(run[0] for run in RUNS), "The sum of Table 1's three runs."
        claims.append(judge("eng.devices", "Section 2, Table 1", 25, count, 0, note, basis="arithmetic"))
        for run, (_, set_a, measured_a) in enumerate(RUNS, start=1):
            claims.append(
                judge(f"eng.current_{run}", "Table 1", measured_a, None, None, f"Measured, in A, with {set_a} A set.")
            )
        for (device, life), swing_k in zip(LIVES.items(), self.results()["implied_swings_k"], strict=True):
            note = f"The swing is not printed. The printed coefficients give this life at {swing_k:.2f} K."
            claims.append(judge(f"eng.life_{device}", "Section 4", life, None, None, note))
        return claims

    def _conclusion(self) -> Claim:
        """It holds if, on devices that neither has seen, the estimate as printed misses by less than the law."""
        logs, holds = self._population._logs, None
        evidence = "Simulated devices cannot speak to it. docs/remaining-life.md scores it on real IGBTs."
        if not logs._simulated:
            method = partial(held_out_method, from_new=False, like=self._printed_law())
            modules = modules_of(logs._logs["device"].unique())
            forecasts = held_out(logs._logs, logs._criterion, modules, SCORED, {PRINTED: method})
            errors = forecasts.assign(error=100 * (forecasts["estimate"] / forecasts["life"] - 1).abs())
            errors = errors.pivot(index=["device", "life_share"], columns="method", values="error")
            both = errors.reindex(columns=[PRINTED, POPULATION]).dropna().groupby("device").mean()
            evidence = "Too few modules have failed to hold three devices out of both fits."
            if len(both) >= 3:
                holds = bool(both[PRINTED].mean() < both[POPULATION].mean())
                evidence = (
                    f"On {len(both)} held-out devices at 50, 75 and 90 % of life, it misses by "
                    f"{both[PRINTED].mean():.1f} % of life and a Coffin-Manson law by {both[POPULATION].mean():.1f} %. "
                    f"It is the closer for {(both[PRINTED] < both[POPULATION]).sum()} of them."
                )
        statement = "the drift tells one device's life better than a lifetime law"
        return conclude("eng.conclusion", "Sections 4 and 5", statement, holds, evidence)

    def _printed_law(self) -> ParisLaw:
        return replace(self._population.law, c=ENG_LAW.c, m=ENG_LAW.m, d=ENG_LAW.d)

    def results(self) -> dict[str, Any]:
        """The numbers of results.json."""
        law, printed = self._population.law, self._printed_law()
        return {
            "c": law.c,
            "m": law.m,
            "d": law.d,
            "integral_g": printed.integral(ENG_INITIAL_CRACK_MM),
            "implied_swings_k": printed.swing_for(list(LIVES.values()), ENG_INITIAL_CRACK_MM),
            "late_error_pct": self._errors[self._quarter > 2].mean().to_dict(),
        }

    def answer(self) -> str:
        """What was fitted, and how far the estimates miss."""
        population, logs, late = self._population, self._population._logs, self.results()["late_error_pct"]
        dm_from = "from the lives" if population._by_lives.params["dm"].vary else "held"
        m_from = "from the shapes" if population._m_found else "held"
        text = (
            f"On {len(logs._failed)} {'simulated' if logs._simulated else 'failed'} devices, d × m is "
            f"{population.law.d * population.law.m:.2f} ({dm_from}) and m is {population.law.m:.2f} ({m_from}). In the "
            f"second half of life, the online estimate misses by {number(late[PRINTED], 2)} % of life on average as "
            f"printed, and by {number(late[FROM_ZERO], 2)} % with eq. 8 counted from zero"
        )
        text += "." if self._miss_pct is None else f", where a lifetime law misses by {number(late[LAW], 2)} %."
        if not logs._ours:
            return text
        return (
            f"Nor can the paper's fitted values, because its trajectories are not published. {text} These devices were "
            "simulated from zero, which favours that form. On real IGBTs the order reverses: "
            f"{REAL_ERRORS_PCT[PRINTED]} % as printed against {REAL_ERRORS_PCT[FROM_ZERO]} % from zero, at half life."
        )

    def _view(self) -> View:
        errors = self._errors.groupby(self._quarter).mean().round(1)
        table = Table(errors, "online_errors", "Mean error of the estimated life, in % of life")
        caution = (
            "As in the paper, the devices that are followed online also took part in the fits, so these errors are "
            "smaller than a new device's would be. Notebook 08 holds each device out."
        )
        return View(
            notes=self._notes,
            tables=[table],
            cautions=[caution],
            sources=[self._population._logs._logs.attrs["source"]],
        )
