"""The two methods of Ciappa et al. (2003) on a profile: counting its cycles, and summing the work of creep."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import lmfit
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from .. import plots
from ..converter.temperatures import Temperatures
from ..converter.thermal import FosterNetwork
from ..cycles.definitions import filtered
from ..cycles.miner import miner_sum, repeats_to_failure
from ..lifetime.laws import Array, arrhenius
from ..showing import Result, Table, View, sized
from ..stresses import stress_columns
from ..text import number
from . import ciappa_plots
from .common import Finding, Function, columns_of, defaults_of, inputs

METHODS = ("A", "B", "C", "D", "E", "rainflow")
SWING_DISTRIBUTIONS = {
    "normal": lambda scale, shape: stats.norm(scale, scale * shape),
    "lognormal": lambda scale, shape: stats.lognorm(shape, scale=scale),
    "Weibull": lambda scale, shape: stats.weibull_min(1 / shape, scale=scale),
}
TEST_SWINGS_K = np.linspace(20, 100, 9)
COARSE = 1.25  # a factor in the work that a profile's rows may miss; the paper's 0.5 s stays below it


class SwingFit(NamedTuple):
    distribution: Any  # frozen, from scipy.stats
    rms: float  # of the cumulative share
    cycles: float
    span_k: tuple[float, float]

    def frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        """The g of eq. 2: fine steps from the least swing to the greatest, and the cycles in each."""
        edges = np.geomspace(*self.span_k, 4001)
        return np.sqrt(edges[1:] * edges[:-1]), self.cycles * np.diff(self.distribution.cdf(edges))


def fit_swings(cycles: pd.DataFrame, name: str) -> SwingFit | None:
    """Least squares on the cumulative share of cycles, which needs no bins. None for under five distinct swings."""
    counts = cycles.groupby(cycles["swing_k"].round(6))["count"].sum().loc[1e-6:]
    if len(counts) < 5:
        return None
    swing, share = counts.index.to_numpy(), ((counts.cumsum() - counts / 2) / counts.sum()).to_numpy()
    thinned = slice(None, None, len(swing) // 5000 + 1)

    def built(parameters: lmfit.Parameters) -> Any:
        return SWING_DISTRIBUTIONS[name](np.exp(parameters["ln_scale"].value), np.exp(parameters["ln_shape"].value))

    low, middle, high = np.log(np.interp([0.16, 0.5, 0.84], share, swing))
    start = lmfit.create_params(ln_scale=middle, ln_shape=np.log((high - low) / 2))
    fit = lmfit.minimize(lambda p: built(p).cdf(swing[thinned]) - share[thinned], start, xtol=1e-10, ftol=1e-10)
    return SwingFit(built(fit.params), float(np.sqrt(np.mean(fit.residual**2))), counts.sum(), (swing[0], swing[-1]))


def shear_stress(rate: Array, temp_c: Array, n: float = 2.0, ea_ev: float = 0.0) -> Array:
    """Eq. 7, and with Ea = 0 eq. 6. Δα, G and A cancel from every life and are 1, so the strain rate is in K/s."""
    return np.sign(rate) * (np.abs(rate) * arrhenius(temp_c, ea_ev)) ** (1 / n)


def work(stress: Function, temp_c: np.ndarray, time_s: np.ndarray, values: Mapping[str, float]) -> float:
    """The deformation work Σ τ Δγ: the area of the stress-strain loops."""
    return float(_stresses(stress, temp_c, time_s, values) @ np.diff(temp_c))


def _stresses(stress: Function, temp_c: np.ndarray, time_s: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
    steps = {"rate": np.diff(temp_c) / np.diff(time_s), "temp_c": temp_c[1:], "strain": temp_c[1:] - temp_c[0]}
    return stress(**inputs(stress, steps), **values)


def power_cycle(junction: FosterNetwork, solder: FosterNetwork, cycle_s: float) -> pd.DataFrame:
    """One settled cycle of a power that is on for half the time: the rises over the coolant, for a swing of 1 K.

    Each stage of a network swings between 1 / (1 + e) and e / (1 + e) of its final rise, where e = exp(-half / τ). The
    times crowd after each edge, where the temperature moves fastest.
    """
    half_s = cycle_s / 2
    since_s = np.r_[0, np.geomspace(min(1e-5, 1e-4 * half_s), half_s, 300)]
    rises = {}
    for name, network in {"junction": junction, "solder": solder}.items():
        hottest = network.r_k_per_w / (1 + np.exp(-half_s / network.tau_s))
        cooling = np.exp(-since_s[:, None] / network.tau_s) @ hottest
        rises[name] = np.r_[network.r_k_per_w.sum() - cooling, cooling[1:]]
    return pd.DataFrame(rises, np.r_[since_s, half_s + since_s[1:]]) / np.ptp(rises["junction"])


def every_half_second(profile: pd.DataFrame) -> pd.DataFrame:
    """A profile interpolated to the paper's sampling period of 0.5 s.

    Args:
        profile: a table from ``read_profile``.
    """
    time_s = np.arange(profile["time_s"].iloc[0], profile["time_s"].iloc[-1] + 0.1, 0.5)
    sampled = pd.DataFrame({name: np.interp(time_s, profile["time_s"], column) for name, column in profile.items()})
    sampled.attrs = profile.attrs
    return sampled


class Counts:
    """A profile's ``cycles`` by each definition, raw, filtered and truncated, and the lives that a law gives them.

    Args:
        heat: from ``junction_temperatures``.
        count: takes temperatures in °C and the name of a definition, and returns the table of ``count_cycles``.
        law: the cycles to failure, as a function of columns of that table.
        threshold_k: K, for filtration and truncation.
    """

    def __init__(self, heat: Temperatures, count: Function, law: Function, threshold_k: float) -> None:
        self._heat, self._law, self._simulated = heat, law, heat.source["kind"] == "simulated"
        self.cycles = {(method, "raw"): count(heat.temp_c, method) for method in METHODS}
        raw, smoothed = self.cycles["A", "raw"], filtered(heat.temp_c, threshold_k)
        self.cycles["A", "truncated"] = raw[raw["swing_k"] >= threshold_k]
        self.cycles |= {(method, "filtered"): count(smoothed, method) for method in "AB"}
        self._lognormal = {key: fit_swings(table, "lognormal") for key, table in self.cycles.items()}
        fits = {name: fit_swings(raw, name) for name in SWING_DISTRIBUTIONS}
        self._fits = {name: fit for name, fit in fits.items() if fit}

    def _counted_life(self, cycles: Any) -> float:
        """Eq. 4, in missions."""
        with np.errstate(divide="ignore"):
            return repeats_to_failure(miner_sum(cycles["count"], self._law(**inputs(self._law, cycles))))

    def _fitted_life(self, cycles: pd.DataFrame, fit: SwingFit | None) -> float:
        """Eq. 2, in missions. Any other stress of the law is that of the counted cycles with about the same swing."""
        if fit is None:
            return np.nan
        (swing_k, count), ordered = fit.frequencies(), cycles.sort_values("swing_k")
        others = {name: np.interp(swing_k, ordered["swing_k"], ordered[name]) for name in columns_of(self._law)}
        return self._counted_life(others | {"swing_k": swing_k, "count": count})

    @cached_property
    def _lives(self) -> pd.DataFrame:
        rows = {
            key: (table["count"].sum(), self._counted_life(table), self._fitted_life(table, self._lognormal[key]))
            for key, table in self.cycles.items()
        }
        index = pd.MultiIndex.from_tuples(list(rows), names=["method", "data"])
        return pd.DataFrame(
            list(rows.values()), index, ["cycles", "missions_counted", "missions_lognormal"]
        ).sort_index()

    @property
    def distributions(self) -> Finding:
        """How well each distribution fits the swings of definition A, and the life that it gives."""
        raw = self.cycles["A", "raw"]
        if not self._fits:
            return Finding(notes=["There are under five different swings, so no distribution is fitted."])
        rows = [(name, fit.rms, self._fitted_life(raw, fit)) for name, fit in self._fits.items()]
        table = pd.DataFrame(rows, columns=["distribution", "rms_error_of_share", "missions"])
        caption = f"Fits to definition A, whose counted swings give {number(self._counted_life(raw))} missions"
        return Finding(table, "distributions", caption, 3)

    def plot_cycles(
        self, method: str = "A", start_pct: float = 0, width_pct: float = 100, ax: Axes | None = None
    ) -> Axes:
        """A stretch of the profile, with each cycle's swing as a bar at its peak.

        Args:
            method: a definition from "A" to "E", or "rainflow".
            start_pct: where the stretch starts, in % of the profile.
            width_pct: how long it is, in % of the profile.
            ax: where to draw; None for a new figure.
        """
        time_s = self._heat.time_s
        start_s, end_s = np.interp([start_pct, start_pct + width_pct], [0, 100], time_s[[0, -1]])
        ax = ciappa_plots.marked_cycles(time_s, self._heat.temp_c, self.cycles[method, "raw"], start_s, end_s, ax)
        return plots.done(ax, self._simulated)

    def plot_swings(self, ax: Axes | None = None) -> Axes:
        """The swings by definitions A to D in bins of 5 K, as in Fig. 4.

        Args:
            ax: where to draw; None for a new figure.
        """
        tables = {f"Definition {method}": self.cycles[method, "raw"] for method in "ABCD"}
        return plots.done(ciappa_plots.swing_histograms(tables, 5, ax), self._simulated)

    def plot_distributions(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """The three fits to definition A, and the lognormal one after filtration and truncation, as in Fig. 5.

        Args:
            axes: two to draw in; None for a new figure.
        """
        treated = {data: self._lognormal["A", data] for data in ("raw", "filtered", "truncated")}
        panels = ciappa_plots.distributions(self.cycles["A", "raw"], self._fits, treated, axes)
        return [plots.done(ax, self._simulated) for ax in panels]

    def plot_durations(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """The filtered cycles of definitions A and B in bins of 5 K by 5 s, as in Figs. 6 and 7.

        Args:
            axes: two to draw in; None for a new figure.
        """
        panels = plots.panels(*[("Duration (s)", "Swing (K)")] * 2, axes=axes)
        for ax, method in zip(panels, "AB", strict=True):
            ciappa_plots.swing_by_duration(ax, self.cycles[method, "filtered"], 5, 5).set_title(f"Definition {method}")
        return [plots.done(ax, self._simulated) for ax in panels]


class Creep(Result):
    """The creep models, calibrated on power cycles and run on a profile. ``fits`` holds lmfit's result for each.

    Args:
        heat: from ``junction_temperatures``.
        stress: the shear stress, as a function of ``rate``, ``temp_c`` or ``strain`` and of coefficients with defaults.
        calibrate: takes a function from coefficients to the tests' works, the tests' lives, and lmfit's Parameters.
        law: the cycles to failure of those tests, as a function of their stresses.
        cycle_s: s, their cycle time.
        depth: where the solder lies, as a share of the resistance from junction to case.
    """

    def __init__(
        self, heat: Temperatures, stress: Function, calibrate: Function, law: Function, cycle_s: float, depth: float
    ) -> None:
        self._heat, self._stress, self._calibrate, self._law = heat, stress, calibrate, law
        self._cycle_s, self._depth = cycle_s, max(depth, 1e-9)
        self._solder_c = heat.layer_c(self._depth).iloc[:, 0].to_numpy()
        matrix = heat.converter.network(self._depth).networks
        self._networks = matrix[0][0], matrix[len(matrix) // 2][0]  # from the switch's loss to its junction and solder
        cycle = power_cycle(*self._networks, cycle_s)
        self._test_time_s, coolant_c = cycle.index.to_numpy(), heat.converter.coolant_c
        self._tests_c = coolant_c + np.outer(TEST_SWINGS_K, cycle["solder"])
        tests = {"swing_k": TEST_SWINGS_K, "temp_min_c": coolant_c + TEST_SWINGS_K * cycle["junction"].min()}
        self._test_lives = law(**inputs(law, stress_columns(tests | {"t_on_s": cycle_s / 2, "duration_s": cycle_s})))

    def _changed(self, **changes: Any) -> "Creep":
        now: dict[str, Any] = {"stress": self._stress, "law": self._law, "cycle_s": self._cycle_s, "depth": self._depth}
        return Creep(self._heat, calibrate=self._calibrate, **now | changes)

    def _works(self, values: Mapping[str, float]) -> np.ndarray:
        return np.array([work(self._stress, temp_c, self._test_time_s, values) for temp_c in self._tests_c])

    def _fit(self, start: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._calibrate(self._works, self._test_lives, lmfit.create_params(**start))

    @cached_property
    def _first(self) -> Any:
        """Eq. 6. Its n starts near what the law's slope on logarithmic axes suggests."""
        start: dict[str, Any] = defaults_of(self._stress)
        if "n" in start:
            slope = np.polyfit(np.log(TEST_SWINGS_K), np.log(self._test_lives), 1)[0]
            start["n"] = {"value": 1.2 / max(-slope - 1, 0.01), "min": 0.01}
        if "ea_ev" in start:
            start["ea_ev"] = {"value": 0.0, "vary": False}
        return self._fit(start)

    @cached_property
    def fits(self) -> dict[str, Any]:
        """Without the temperature's term ("eq. 6") and with it ("eq. 7"), which starts away from 0."""
        start = self._first.params.valuesdict()
        if "ea_ev" in start:
            start["ea_ev"] = 0.01 * start.get("n", 1)
        return {"eq. 6": self._first, "eq. 7": self._fit(start)}

    @property
    def _values(self) -> dict[str, float]:
        return dict(self._first.params.valuesdict())

    def _missions(self, values: Mapping[str, float] | None = None) -> float:
        """The work to failure of eq. 10, over the work of one mission."""
        values = values or self._values
        each = self._works(values)
        total = np.sum(self._test_lives / each) / np.sum(each**-2.0)
        return repeats_to_failure(work(self._stress, self._solder_c, self._heat.time_s, values) / total)

    def _work_ratio(self, swing: float = 1.0, time: float = 1.0) -> float:
        """Of a test cycle of the solder that is so many times larger or slower."""
        temp_c, time_s = self._tests_c[0], self._test_time_s
        changed = work(self._stress, temp_c[0] + swing * (temp_c - temp_c[0]), time * time_s, self._values)
        return changed / work(self._stress, temp_c, time_s, self._values)

    @cached_property
    def _models(self) -> pd.DataFrame:
        rows = {}
        for name, fit in self.fits.items():
            values = fit.params.valuesdict()
            shown = {key: value if abs(value) > 1e-6 else 0.0 for key, value in values.items()}
            rows[name] = shown | {"missions": self._missions(values)}
        return pd.DataFrame(rows).T.rename_axis("model")

    @property
    def _is_formal(self) -> bool:
        return round(self._values.get("n", 1), 6) < 1

    @cached_property
    def _unseen(self) -> float:
        """The work of a test cycle, over what rows as far apart as the profile's would show of it."""
        step_s, half_s = np.median(np.diff(self._heat.time_s)), self._cycle_s / 2
        time_s = np.linspace(0, self._cycle_s, 2 * int(np.clip(round(half_s / step_s), 1, 10_000)) + 1)
        temp_c = np.interp(time_s, self._test_time_s, self._tests_c[0])
        seen = work(self._stress, temp_c, time_s * max(step_s / half_s, 1), self._values)
        return self._works(self._values)[0] / seen

    def _view(self) -> View:
        cautions = []
        if self._is_formal:
            formal = f"An exponent above 2 forces n = {self._values['n']:.2f}, below 1, which no solder has."
            cautions.append(sized(f"{formal} The creep life is formal only.", np.inf))
        if self._unseen > COARSE:
            coarse = "The profile's rows are too far apart to show edges as steep as a test's. If it has such edges, "
            cautions.append(sized(f"{coarse}the creep life is too long.", self._unseen))
        if (miss := np.abs(self.fits["eq. 7"].residual).max()) > 0.05:
            cautions.append(
                f"The creep model cannot follow the law: it misses a test by {100 * miss:.0f} % of the longest life."
            )
        return View(tables=[Table(self._models, "creep", "The calibrated creep models")], cautions=cautions)

    @cached_property
    def by_cycle_time(self) -> Finding:
        """The creep life if the tests behind the law had other cycle times."""
        table = pd.DataFrame({"test_cycle_s": self._cycle_s * np.array([0.1, 0.3, 1, 3, 10])})
        table["missions"] = [self._changed(cycle_s=cycle_s)._missions() for cycle_s in table["test_cycle_s"]]
        note = f"The same cycle of the solder, ten times slower, does {self._work_ratio(time=10):.3f} of the work."
        return Finding(
            table, "creep_by_cycle_time", "The creep life for other cycle times of the test", 3, notes=[note]
        )

    @cached_property
    def sensitivity(self) -> Finding:
        """The creep life when each assumption and each coefficient of eq. 6 is moved in turn."""
        lives = {"as assumed": self._missions()}
        for cycle_s in (self._cycle_s / 2, self._cycle_s * 2):
            lives[f"test cycle {cycle_s:g} s"] = self._changed(cycle_s=cycle_s)._missions()
        for depth in (max(self._depth - 0.2, 0), min(self._depth + 0.2, 1)):
            lives[f"solder depth {round(depth, 3):g}"] = self._changed(depth=depth)._missions()
        for name in self._first.var_names:
            for factor in (0.8, 1.2):
                lives[f"{name} × {factor}"] = self._missions(self._values | {name: factor * self._values[name]})
        table = pd.Series(lives, name="missions").rename_axis("change").to_frame()
        return Finding(
            table, "creep_sensitivity", "The creep life under each change, with the work to failure refitted", 3
        )

    def plot(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """One power cycle of the test (Fig. 9), and the stress-strain loops of the first 50,000 samples (Fig. 10).

        Args:
            axes: two to draw in; None for a new figure.
        """
        temp_c, time_s = self._solder_c[:50_000], self._heat.time_s[:50_000]
        stress = _stresses(self._stress, temp_c, time_s, self._values)
        panels = ciappa_plots.creep(power_cycle(*self._networks, self._cycle_s), temp_c[1:] - temp_c[0], stress, axes)
        return [plots.done(ax, self._heat.source["kind"] == "simulated") for ax in panels]
