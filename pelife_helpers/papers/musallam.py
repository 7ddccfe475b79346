"""Yin, Lu, Musallam, Bailey and Johnson (2010), consumed life in real time: what notebook 04 needs around its laws."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import optimize

from .. import plots
from ..converter.junction import Heating
from ..converter.temperatures import Temperatures
from ..cycles.counting import count_cycles
from ..cycles.miner import miner_sum, repeats_to_failure
from ..lifetime.laws import Array
from ..reading.sources import mark_simulated, printed_table
from ..showing import Result, Table, View
from ..text import number
from ..workbook.claims import Claim, conclude, judge
from .common import Finding, Function, inputs, is_same, unjudged

__all__ = ["Chain", "Consumption", "answer", "claims", "design_points", "random_steps", "results"]

SURFACE_BOX = {"swing_k": (6.0, 30.0), "temp_mean_c": (38.0, 58.0)}  # the design points of Table 2
MIDDLE_K, MIDDLE_C = 18.0, 48.0
LEAD_STRAIN = 2.2e-5  # in place of that of run 4
SAME = 1e-3  # how far a running estimate may lie from one pass, as a share


def quadratic(
    swing_k: Array, temp_mean_c: Array, c0: float, c1: float, c2: float, c3: float, c4: float, c5: float
) -> Array:
    """c0 + c1 ΔT + c2 Tm + c3 ΔT² + c4 ΔT Tm + c5 Tm², the form of eqs. 3 and 4."""
    return c0 + c1 * swing_k + c2 * temp_mean_c + c3 * swing_k**2 + c4 * swing_k * temp_mean_c + c5 * temp_mean_c**2


def continued(log_strain: Function, swing_k: Array, temp_mean_c: Array) -> Array:
    """Plastic strain from a surface of its logarithm, a function of the swing and the mean temperature.

    Outside its box a quadratic turns over and would make a harsher cycle seem milder. There it is continued from the
    nearest edge as a power of the swing and an exponential of the temperature, with the slopes at that edge's middle.
    """
    swing, temp = np.clip(swing_k, *SURFACE_BOX["swing_k"]), np.clip(temp_mean_c, *SURFACE_BOX["temp_mean_c"])
    step = 0.01
    power = swing * (log_strain(swing + step, MIDDLE_C) - log_strain(swing - step, MIDDLE_C)) / (2 * step)
    rate = (log_strain(MIDDLE_K, temp + step) - log_strain(MIDDLE_K, temp - step)) / (2 * step)
    by_temperature = np.maximum(rate, 0) * (temp_mean_c - temp)
    return np.exp(log_strain(swing, temp) + by_temperature) * (swing_k / swing) ** np.maximum(power, 0)


def crack_length_mm(side_mm: float = 12.0, cracked_share: float = 0.2) -> float:
    """How far a crack has run in from every edge of a square joint when it covers this share of the area."""
    return side_mm * (1 - (1 - cracked_share) ** 0.5) / 2


def cycles_to_crack(strain: Array, length_mm: float = 0.635) -> Array:
    """N = L / (0.00562 Δε^1.023), eq. 5 for SnAg."""
    with np.errstate(divide="ignore"):
        return length_mm / (0.00562 * np.asarray(strain, float) ** 1.023)


def design_points() -> pd.DataFrame:
    """Table 2: the plastic strain of the finite-element model at nine swings and mean temperatures."""
    return printed_table("musallam2010_table2.csv")


def random_steps(seed: int) -> pd.DataFrame:
    """A simulated current: five minutes of steps of 10 to 125 A and 5 to 30 s, sampled every 0.5 s and run five times.

    Args:
        seed: of the random heights and widths.
    """
    rng, rows, repeats = np.random.default_rng(seed), 600, 5
    steps = np.repeat(rng.uniform(10, 125, rows).round(1), rng.integers(10, 61, rows))[:rows]
    table = pd.DataFrame({"time_s": np.arange(rows * repeats) / 2, "current_a": np.tile(steps, repeats)})
    return mark_simulated(table, f"random steps of current, run {repeats} times")


class Chain(Result):
    """From a cycle to its life. ``plain`` and ``logarithmic`` are lmfit's results for the strain and for its logarithm.

    Args:
        surface: a function of ``swing_k`` and ``temp_mean_c``, and of coefficients with defaults.
        fit: takes that function, values at the design points and their columns by name; returns lmfit's ModelResult.
        crack_law: the cycles to failure, as a function of ``strain`` and of ``swing_k`` or ``temp_mean_c`` if need be.
        smallest_swing_k: K; smaller cycles are left out.
    """

    def __init__(self, surface: Function, fit: Function, crack_law: Function, smallest_swing_k: float) -> None:
        self._surface, self._fit, self._crack_law, self._smallest_k = surface, fit, crack_law, smallest_swing_k
        self._design = design_points()
        self.plain, self.logarithmic = self._both(self._design["strain"].to_numpy())

    def _both(self, strain: np.ndarray) -> list[Any]:
        stresses = inputs(self._surface, self._design[list(SURFACE_BOX)])
        return [self._fit(self._surface, values, stresses) for values in (strain, np.log(strain))]

    def _height(self, fit: Any, swing_k: Array, temp_mean_c: Array) -> Array:
        at = dict(zip(SURFACE_BOX, np.broadcast_arrays(swing_k, temp_mean_c), strict=True))
        return self._surface(**inputs(self._surface, at), **fit.best_values)

    def _strain(self, cycles: Any, fit: Any = None) -> Array:
        log_strain = partial(self._height, self.logarithmic if fit is None else fit)
        return continued(log_strain, np.asarray(cycles["swing_k"]), np.asarray(cycles["temp_mean_c"]))

    def _life(self, cycles: pd.DataFrame, strain: Array) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self._crack_law(**inputs(self._crack_law, cycles[list(SURFACE_BOX)], strain=strain))

    def assess(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """The cycles that are not left out, each with its ``strain`` and its ``cycles_to_failure``.

        Args:
            cycles: a table from ``count_cycles``.
        """
        kept = cycles.loc[cycles["swing_k"] >= self._smallest_k, [*SURFACE_BOX, "count"]]
        strain = self._strain(kept)
        return kept.assign(strain=strain, cycles_to_failure=self._life(kept, strain))

    def _view(self) -> View:
        rows = [fit.best_values | {"r2_pct": 100 * fit.rsquared} for fit in (self.plain, self.logarithmic)]
        table = pd.DataFrame(rows, pd.Index(["strain", "ln strain"], name="surface"))
        sources = [self._design.attrs["source"], printed_table("musallam2010_table3.csv").attrs["source"]]
        return View(tables=[Table(table, "surfaces", "The two surfaces", 5)], sources=sources)

    @cached_property
    def _peak_k(self) -> float:
        """The swing at which the logarithmic surface turns over, at the middle temperature; NaN if not below 200 K."""
        found = optimize.minimize_scalar(
            lambda swing_k: -self._height(self.logarithmic, swing_k, MIDDLE_C), bounds=(6, 200), options={"xatol": 1e-8}
        )
        return found.x if found.x < 199 else np.nan

    def plot(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """The plain surface inside the box, and the logarithmic one beyond it.

        Args:
            axes: two to draw in; None for a new figure.
        """
        left, right = plots.panels(*[("Swing (K)", "Strain per cycle (no unit)")] * 2, axes=axes)
        inside, wide = np.linspace(6, 30, 100), np.linspace(3, 85, 200)
        for index, (temp, own) in enumerate(self._design.groupby("temp_mean_c")):
            plots.points(left, own["swing_k"], own["strain"], f"{temp} °C", **plots.look(index))
            plots.line(left, inside, self._height(self.plain, inside, temp), color=plots.COLORS[index])
        plots.points(right, self._design["swing_k"], self._design["strain"], "Table 2", color=plots.GREY).set(
            yscale="log"
        )
        used = self._strain({"swing_k": wide, "temp_mean_c": MIDDLE_C})
        plots.line(right, wide, used, f"As used, at {MIDDLE_C:g} °C", color=plots.COLORS[1])
        label = (
            "The surface itself" if np.isnan(self._peak_k) else f"The surface itself, peaking at {self._peak_k:.0f} K"
        )
        itself = np.exp(self._height(self.logarithmic, wide, MIDDLE_C).clip(-40, 10))
        plots.line(right, wide, itself, label, color="black", linestyle=":")
        return [plots.done(ax) for ax in (left, right)]

    @cached_property
    def _table3(self) -> pd.DataFrame:
        table = printed_table("musallam2010_table3.csv")
        table.insert(4, "our_strain", self._strain(table))
        table.insert(6, "our_cycles", self._life(table, table["strain"]))
        return table.assign(our_consumed=table["count"] / table["cycles_to_failure"])

    @property
    def _refitted_total(self) -> float:
        return miner_sum(self._table3["count"], self._life(self._table3, self._table3["our_strain"]))

    @property
    def table3(self) -> Finding:
        """The paper's Table 3, with each of our columns computed from its column before."""
        printed, ours = number(self._table3["consumed"].sum()), number(self._refitted_total, 4)
        note = f"The printed entries add up to {printed}. Our surface gives {ours}."
        return Finding(self._table3, "table3", "The paper's Table 3, with our value beside each entry", notes=[note])

    @cached_property
    def _lead(self) -> tuple[float, float, float]:
        """In %, with another strain in run 4: R² of both surfaces, and the worst miss of Table 3."""
        plain, logarithmic = self._both(self._design["strain"].mask(self._design["run"] == 4, LEAD_STRAIN).to_numpy())
        miss = self._strain(self._table3, logarithmic) / self._table3["strain"] - 1
        return 100 * plain.rsquared, 100 * logarithmic.rsquared, 100 * miss.abs().max()

    @property
    def other_run_4(self) -> Finding:
        """What the surfaces would be if run 4 of Table 2 had a slip."""
        plain, logarithmic, miss = self._lead
        note = (
            f"With {number(LEAD_STRAIN)} in place of 5.3e-5, the logarithmic surface has R² = {logarithmic:.3f} % and "
            f"meets Table 3 within {miss:.1f} %. The plain one has {plain:.2f} %, where the paper has 98.94 %."
        )
        return Finding(notes=[note])

    @property
    def _is_the_papers(self) -> bool:
        at: dict[str, Any] = {"swing_k": np.linspace(6, 30, 5), "temp_mean_c": np.array([58, 38, 43, 48, 53])}
        at |= {f"c{index}": index + 1.0 for index in range(6)} | {
            "strain": np.geomspace(1e-7, 0.1, 7),
            "length_mm": 0.635,
        }
        return is_same(self._surface, quadratic, at) and is_same(self._crack_law, cycles_to_crack, at)


class Consumption(Result):
    """The life that a profile consumes of the switch's die solder, counted in one pass.

    Args:
        chain: from a cycle to its life.
        heat: from ``junction_temperatures``. A logged temperature is taken as the solder's own.
        depth: where the solder lies, as a share of the resistance from junction to case.
    """

    def __init__(self, chain: Chain, heat: Temperatures, depth: float) -> None:
        self._chain, self._heat, self._depth, self._logged = chain, heat, depth, heat.signal == "temp_c"
        self._simulated = heat.source["kind"] == "simulated"
        self._solder_c = heat.temp_c if self._logged else heat.layer_c(depth).iloc[:, 0].to_numpy()
        counted = count_cycles(self._solder_c, heat.time_s)
        cycles = chain.assess(counted)
        cycles["consumed"] = cycles["count"] / cycles["cycles_to_failure"]
        inside = [cycles[name].between(*ends) for name, ends in SURFACE_BOX.items()]
        self._cycles = cycles.assign(extrapolated=~(inside[0] & inside[1]))
        self._left_out = counted["count"].sum() - cycles["count"].sum()
        self.consumed = miner_sum(cycles["count"], cycles["cycles_to_failure"])
        self._outside = self._cycles["consumed"][self._cycles["extrapolated"]].sum() / (self.consumed or 1)

    def _view(self) -> View:
        alike = self._cycles.round({"swing_k": 1, "temp_mean_c": 1}).groupby([*SURFACE_BOX, "extrapolated"])
        table = alike.agg({"count": "sum", "strain": "mean", "cycles_to_failure": "mean", "consumed": "sum"})
        table = table.sort_values("consumed", ascending=False)
        cautions = []
        if self._outside > 0.01:
            cautions.append(
                f"{100 * self._outside:.0f} % of the consumed life is extrapolated: its cycles lie outside the box."
            )
        return View(
            notes=[f"{self._left_out:g} cycles under {self._chain._smallest_k:g} K are left out."],
            tables=[Table(table, "cycles", "Our Table 3, with like cycles in one row", 3, rows=12)],
            cautions=cautions,
        )

    @property
    def thermal_matrix(self) -> Finding:
        """The steady state of eq. 1. A logged temperature needs none."""
        table = pd.DataFrame() if self._logged else self._heat.resistance(self._depth)
        return Finding(table, "thermal_matrix", "The steady state of the thermal matrix", simulated=False)

    def in_pieces(self, pieces: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The time in s and the solder's temperature in °C, each piece from its own rows and the thermal state alone.

        Args:
            pieces: how many.
        """
        converter, time_s = self._heat.converter, self._heat.time_s
        rows = {name: column.to_numpy(float) for name, column in self._heat.profile.items()}
        heating, matrix = Heating(converter, self._heat.signal), converter.network(self._depth)
        state, chips = matrix.at_rest(), len(converter.device.chips)
        for start, end in pairwise(np.unique(np.linspace(0, len(time_s) - 1, pieces + 1).astype(int))):
            piece = {
                name: column[start : end + 1] for name, column in rows.items()
            }  # with the last row of the one before
            temps_c, loss = heating.trace(piece)
            solder_c = temps_c[0]
            if not self._logged:
                loss = np.pad(loss, ((0, chips - len(loss)), (0, 0)))  # a logged loss is the switch's alone
                solder_c = heating.coolant(piece) + matrix.response(loss, piece["time_s"], state)[chips]
            first = 1 if start else 0
            yield piece["time_s"][first:], solder_c[first:]

    def _consumed_until(self, time_s: float) -> float:
        cycles = self._chain.assess(count_cycles(self._solder_c[self._heat.time_s <= time_s]))
        return miner_sum(cycles["count"], cycles["cycles_to_failure"])

    def _checks(self, history: Mapping[float, float]) -> pd.Series:
        """The life consumed by the end of each quarter of the pieces, from one pass over the rows so far."""
        ends = [part[-1] for part in np.array_split(list(history), 4) if len(part)]
        return pd.Series({end: self._consumed_until(end) for end in ends})

    def plot(self, axes: Sequence[Axes] | None = None) -> Axes:
        """The load and the temperatures against time.

        Args:
            axes: one for each of the current, the losses and the temperatures that there are; None for a new figure.
        """
        if not self._logged:
            return self._heat.plot(self._depth, axes)
        (ax,) = plots.panels(("Time (s)", "Solder (°C)"), stacked=True, axes=axes)
        return plots.done(plots.trace(ax, self._heat.time_s, self._solder_c), self._simulated)

    def plot_history(self, history: Mapping[float, float], ax: Axes | None = None) -> Axes:
        """A monitor's running estimate, beside that of one pass over the rows so far.

        Args:
            history: the share of life consumed, by the time in s at the end of each piece.
            ax: where to draw; None for a new figure.
        """
        ax, checks = plots.axes("Time (s)", "Consumed life (%)", ax=ax), self._checks(history)
        plots.line(ax, [self._heat.time_s[0], *history], 100 * np.array([0, *history.values()]), "Piece by piece")
        return plots.done(plots.points(ax, checks.index, 100 * checks, "In one pass"), self._simulated)


def claims(consumption: Consumption, history: Mapping[float, float]) -> list[Claim]:
    """The verdict on the paper's conclusion, and its printed numbers beside ours.

    Args:
        consumption: of a profile.
        history: the monitor's share of life consumed, by the time in s at the end of each piece.
    """
    chain, table3 = consumption._chain, consumption._chain._table3
    fitted, refitted = [_conclusion(consumption, history)], "R² in %, refitted to Table 2"
    fitted.append(judge("musallam.r2_linear", "Section 4.3", 98.94, 100 * chain.plain.rsquared, 1e-4, refitted))
    fitted.append(judge("musallam.r2_log", "Section 4.3", 99.84, 100 * chain.logarithmic.rsquared, 1e-4, refitted))
    fitted += _entries(table3, "strain", "strain", 0.02, "From the refitted logarithmic surface", "data")
    fitted += _entries(table3, "cycles", "cycles_to_failure", 0.01, "Eq. 5 on the printed strain", "arithmetic")
    found = fitted if chain._is_the_papers else unjudged(fitted)
    found += _entries(table3, "consumed", "consumed", 0.01, "The printed count over the printed life", "arithmetic")
    total = "As a share: the printed 0.000284 % against the sum of the printed entries"
    for name, source, printed, ours, note in [
        ("total_consumed", "Table 3", 0.000284 / 100, table3["consumed"].sum(), total),
        ("crack_length", "Section 5", 0.635, crack_length_mm(), "In mm, for 20 % of the area"),
    ]:
        found.append(judge(f"musallam.{name}", source, printed, ours, 0.01, note, basis="arithmetic"))
    if _is_simulated_load(consumption):
        found += [
            judge("musallam.small_cycles", "Table 3", 29, None, None, "Needs the paper's profile"),
            judge("musallam.thermal_matrix", "Eq. 1", None, None, None, "The matrix is not printed"),
            judge("musallam.finite_elements", "Table 2", None, None, None, "The finite-element model is not printed"),
        ]
    return found


def _entries(table3: pd.DataFrame, name: str, column: str, tolerance: float, note: str, basis: str) -> list[Claim]:
    return [
        judge(f"musallam.{name}_{entry + 1}", "Table 3", row[column], row[f"our_{name}"], tolerance, note, basis=basis)
        for entry, row in table3.iterrows()
    ]


def _is_simulated_load(consumption: Consumption) -> bool:
    return bool(consumption._heat.profile.attrs["source"]["kind"] == "simulated")


def _conclusion(consumption: Consumption, history: Mapping[float, float]) -> Claim:
    checks = consumption._checks(history)
    apart = max(abs(history[end] - whole) for end, whole in checks.items()) / (consumption.consumed or 1)
    holds = None
    if consumption.consumed and len(history) > 1 and not _is_simulated_load(consumption):
        holds = bool(apart <= SAME)
    evidence = (
        f"Rule: after each quarter of the pieces, the running estimate lies within {100 * SAME:g} % of the total "
        f"from one pass over the rows so far. It is {100 * apart:.3f} % away at most. Whether the estimate is true "
        "would need a module run to failure, and the paper reports none."
    )
    if holds is None:
        evidence += " A verdict needs a logged load that does damage, in two pieces or more."
    statement = "the chain can follow its estimate of consumed life piece by piece"
    return conclude("musallam.conclusion", "Section 7", statement, holds, evidence)


def results(consumption: Consumption, history: Mapping[float, float]) -> dict[str, Any]:
    """The numbers for ``results.json``.

    Args:
        consumption: of a profile.
        history: the monitor's share of life consumed, by the time in s at the end of each piece.
    """
    chain = consumption._chain
    return {
        "consumed": consumption.consumed,
        "consumed_in_pieces": history[max(history)],
        "repeats_to_failure": repeats_to_failure(consumption.consumed),
        "extrapolated_share": consumption._outside,
        "log_surface": chain.logarithmic.best_values,
        "table3_strains": chain._table3["our_strain"].tolist(),
        "table3_total_refitted": chain._refitted_total,
        "lead_r2_pct": chain._lead[1],
        "lead_worst_error_pct": chain._lead[2],
        "log_surface_peak_k": chain._peak_k,
    }


def answer(consumption: Consumption, history: Mapping[float, float]) -> str:
    """What was found, in a few sentences.

    Args:
        consumption: of a profile.
        history: the monitor's share of life consumed, by the time in s at the end of each piece.
    """
    table3, consumed = consumption._chain._table3, consumption.consumed
    above = 100 * (table3["our_strain"] / table3["strain"] - 1)
    whose = "the simulated" if _is_simulated_load(consumption) else "your"
    return (
        f"By this chain, {whose} profile consumes {number(100 * consumed)} % of the solder's life in one pass, and "
        f"{number(100 * history[max(history)])} % piece by piece. Of that, {100 * consumption._outside:.0f} % is "
        f"extrapolated. Such profiles to failure: {number(repeats_to_failure(consumed))}. The entries of the paper's "
        f"Table 3 add up to {100 * table3['consumed'].sum():.3g} % of life, where it prints 0.000284 %. Its Table 2, "
        f"refitted, gives strains that differ from Table 3's by {above.min():+.0f} to {above.max():+.0f} %."
    )
