"""The lives of converters that differ from their datasheet, by a seeded Monte Carlo.

The mission is run again at a few points, through which ln of each chip's life is a quadratic in the tolerances. The
draws take their lives from that, and the scatter between devices is integrated for each.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, combinations_with_replacement
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..constants import HOURS_PER_YEAR
from ..converter.curves import ENERGIES
from ..converter.device import Device, device_from
from ..converter.settings import USED
from ..errors import InputError, check_number, check_whole, require
from ..lifetime.scatter import find_scatter
from ..showing import Result, Table, View, sized
from ..text import number
from .life import MissionLife
from .survival import Survival

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELS = {
    "thermal_resistance": "thermal resistance",
    "on_voltage": "on-voltage",
    "switching_energy": "switching energy",
    "coolant_k": "coolant",
}
SCATTER = "scatter between devices"
PROBABILITIES = (0.01, 0.1, 0.5)
_NO_SCATTER = 1e-6  # stands for the scatter of a law that states none


@dataclass(frozen=True, eq=False, repr=False)
class ToleranceLives(Result):
    """What ``tolerance_lives`` returns. Public: ``lives``, ``ranking``, ``cautions`` and the methods."""

    lives: pd.DataFrame  # B1, B10 and B50 in years, without and with the tolerances
    ranking: pd.DataFrame  # the largest cause of spread first
    curve: pd.DataFrame  # the share that has failed against the years, without and with the tolerances
    method: str
    cautions: tuple[str, ...]
    sources: list[dict[str, Any]]

    def answer(self) -> str:
        """The result in two sentences."""
        b1, b10, b50 = map(number, self.lives["years"])
        text = f"With tolerances, B1, B10 and B50 are {b1}, {b10} and {b50} years"
        if np.isfinite(nominal := self.lives["nominal_years"].iloc[1]):
            text += f"; without them B10 is {number(nominal)}"
        shares = self.ranking["variance_share"].drop(SCATTER, errors="ignore")
        share = 100 * shares.iloc[0]
        return f"{text}. Of the tolerances, the {shares.index[0]} matters most ({share:.0f} % of the variance)."

    def results(self) -> dict[str, Any]:
        """The lives and the ranking, as keywords for ``Report.result``."""
        lives = {f"tolerance_years_b{100 * p:g}": self.lives["years"][row] for row, p in enumerate(PROBABILITIES)}
        return lives | {"tolerance_variance_shares": self.ranking["variance_share"].to_dict()}

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "Axes":
        """The share of converters that has failed against time, and each cause's share of the variance.

        Args:
            axes: two axes to draw on; by default those of a new figure.
        """
        from .. import plots

        left, right = plots.panels(("Years", "Converters failed (%)"), ("Share of the variance (%)", ""), axes=axes)
        plots.line(left, self.curve["years"], 100 * self.curve["failed"], "With tolerances")
        plots.line(left, self.curve["years"], 100 * self.curve["nominal_failed"], "Nominal", linestyle="--")
        plots.points(left, self.lives["years"], 100 * self.lives["failure_probability"], color=plots.COLORS[0])
        left.set(xscale="log", yscale="log", ylim=(0.3, 110))
        plots.bars(right, self.ranking.index, 100 * self.ranking["variance_share"])
        plots.done(right)
        return plots.done(left, self._view().simulated)

    def _view(self) -> View:
        ranking = "What spreads the life: one standard deviation of each, the life there, and its share"
        tables = [
            Table(self.lives, "tolerances", self.method, 3),
            Table(self.ranking, "tolerance_ranking", ranking, 3),
        ]
        return View(self.answer(), (), tables, self.cautions, self.sources)


def tolerance_lives(
    life: MissionLife,
    *,
    thermal_resistance: float = 0.0,
    on_voltage: float = 0.0,
    switching_energy: float = 0.0,
    coolant_k: float = 0.0,
    positions: int = 1,
    hours_per_year: float = HOURS_PER_YEAR,
    draws: int = 1000,
    seed: int = 1,
) -> ToleranceLives:
    """B1, B10 and B50 of converters with tolerances, and what matters most. The fit's interval is not in them.

    Each spread is one standard deviation: take a third of a datasheet's limit. The first three are lognormal factors,
    drawn anew for each switch position. The coolant is normal, and the same throughout a converter.

    Args:
        life: from ``mission_life`` or ``yearly_life``. It is run again up to 15 times.
        thermal_resistance: of the whole path from junction to coolant, relative: 0.05 is 5 %.
        on_voltage: relative, of the switch and its diode together.
        switching_energy: relative, likewise.
        coolant_k: K, of the coolant; for a logged temperature, of that.
        positions: how many switch positions are in series: 6 for a three-phase inverter.
        hours_per_year: h of this mission a year. A year that ``yearly_life`` made has all of its own.
        draws: how many converters are drawn.
        seed: of the draws.
    """
    require(isinstance(life, MissionLife), "life must be what mission_life or yearly_life returns.")
    spreads = _checked(
        life, dict(zip(LABELS, (thermal_resistance, on_voltage, switching_energy, coolant_k), strict=True))
    )
    hours = check_number("hours_per_year", hours_per_year, above=0, at_most=8784)
    require(
        not life.calendar or np.isclose(hours, HOURS_PER_YEAR),
        "This mission is a year with its idle time in it, so leave out hours_per_year.",
    )
    positions = check_whole("positions", positions, at_most=1000)
    draws = check_whole("draws", draws, at_least=100, at_most=max(2_000_000 // positions, 100))
    rng = np.random.default_rng(check_whole("seed", seed, at_least=0))

    nominal, weights, miss = _surface(life, spreads)
    z = np.stack([_normal(rng, draws, 1 if name == "coolant_k" else positions, positions) for name in spreads], axis=-1)
    drawn = replace(nominal, locations=_terms(z) @ weights)
    plain = replace(nominal, locations=np.tile(nominal.locations, (1, positions, 1)))
    to_years, has_scatter = life.duration_s / 3600 / hours, nominal.sigmas[0] > _NO_SCATTER
    lives = pd.DataFrame({"failure_probability": PROBABILITIES})
    lives["nominal_years"] = [to_years * np.exp(_quantile(plain, p)) if has_scatter else np.nan for p in PROBABILITIES]
    lives["years"] = [to_years * np.exp(_quantile(drawn, p)) for p in PROBABILITIES]
    b1, _, b50 = np.log(lives["years"] / to_years)
    at = np.linspace(b1 - (b50 - b1) / 3, b50 + (b50 - b1) / 2, 40)
    curve = pd.DataFrame({"years": to_years * np.exp(at)})
    curve["failed"], curve["nominal_failed"] = ([_failed(each, point) for point in at] for each in (drawn, plain))

    cautions = list(life.cautions)
    if not has_scatter:
        cautions.append(
            f"{life.model.name} states no scatter between devices, so these lives spread by the tolerances alone, and "
            "the early ones are too long. Give the law a scatter."
        )
    if life.settings.logged_sink == USED and set(spreads) != {"coolant_k"}:
        text = (
            "The heat sink's temperature is logged and does not follow these tolerances, so the spread is too narrow "
            "and the early lives are too long. Give your cooler as sink_r_k_per_w and sink_tau_s."
        )
        cautions.insert(0, sized(text, np.inf))
    if abs(miss) > 0.1:
        rough = "The life is not smooth over these tolerances: a run to check missed the curve that the draws follow."
        cautions.append(sized(rough, np.exp(miss)))
    method = f"Lives from {draws:,} converters with {positions} in series, seed {seed}; without the fit's uncertainty"
    ranking = _ranking(nominal, weights, spreads, z, has_scatter)
    return ToleranceLives(lives, ranking, curve, method, tuple(cautions), life.sources)


def _checked(life: MissionLife, spreads: Mapping[str, Any]) -> dict[str, float]:
    """The spreads that are above 0."""
    found = {}
    for name, value in spreads.items():
        spread = check_number(name, value, at_least=0, at_most=20 if name == "coolant_k" else None)
        require(name == "coolant_k" or spread <= 0.3, f"{name} is relative and at most 0.3: give 0.05 for 5 %.")
        if spread:
            found[name] = spread
    require(found, f"Give a spread above 0 for at least one of {', '.join(LABELS)}.")
    acting = {"power_w": ["thermal_resistance", "coolant_k"]}.get(life.signal, ["coolant_k"])
    if life.signal not in ("current_a", "speed_m_s", "output_w"):
        idle = " and ".join(name for name in found if name not in acting)
        require(not idle, f"This mission starts from given losses or temperatures, so leave out {idle}.")
    require(life.damage, "This mission does no damage, so its life has no spread.")
    require(np.isfinite(life.duration_s), "This mission has no length, so give its hours.")
    return found


def _surface(life: MissionLife, spreads: Mapping[str, float]) -> tuple[Survival, np.ndarray, float]:
    """The ways to fail that take damage, their quadratics as [term, way], and how far those miss one further run.

    The points, in standard deviations, lean to the hot side, where the early failures are.
    """
    one = np.eye(len(spreads))
    points = np.array([0 * one[0], *(2 * one), *(-2 * one), *(1.5 * (a + b) for a, b in combinations(one, 2))])
    check, nominal = np.ones(len(spreads)), life.survival()
    runs = np.array([nominal.locations, *(_run(life, spreads, point) for point in (*points[1:], check))])
    aged = np.isfinite(runs).all(axis=0)
    require(aged.any(), "Within these tolerances the mission does no damage at all. Narrow them.")
    models = [model for model, is_aged in zip(nominal.models, aged, strict=True) if is_aged]
    sigmas = np.nan_to_num(nominal.sigmas[aged], nan=_NO_SCATTER)
    nominal = replace(nominal, models=models, locations=runs[0, aged], sigmas=sigmas)
    weights = np.linalg.solve(_terms(points), runs[:-1, aged])
    return nominal, weights, float((_terms(check) @ weights).min() - runs[-1, aged].min())


def _run(life: MissionLife, spreads: Mapping[str, float], point: np.ndarray) -> np.ndarray:
    """ln of each way's life at so many standard deviations of each spread."""
    off = dict.fromkeys(LABELS, 0.0) | {name: spreads[name] * z for name, z in zip(spreads, point, strict=True)}
    settings, (resistance, *losses) = life.settings, np.exp([off[name] for name in LABELS if name != "coolant_k"])
    changes: dict[str, Any] = {"temp_shift_k": settings.temp_shift_k + off["coolant_k"]}
    if set(spreads) != {"coolant_k"}:
        changes["device"] = _scaled(settings.device, resistance, *losses)
        changes["coupling_r_k_per_w"] = _times(settings.coupling_r_k_per_w, resistance)
        changes["sink_scale"] = resistance
    try:
        return life.rerun(**changes).survival().locations
    except InputError as error:
        if not life.again:
            raise
        where = " and ".join(f"{name} at {z:+g}" for name, z in zip(spreads, point, strict=True) if z)
        raise InputError(f"With {where} standard deviations: {error}") from None


def _scaled(device: Device, resistance: float, on_voltage: float, energy: float) -> Device:
    """A device off its datasheet by these factors. The time constants stay."""
    factors = {"foster_r_k_per_w": resistance, "case_to_sink_k_per_w": resistance}
    factors |= {"on_voltage_v": on_voltage, "energy_mj": energy}
    figures = dict(device.figures)
    for chip in ("switch", "diode")[: len(device.chips)]:
        section = figures[chip] = dict(figures[chip])
        for key, value in section.items():
            if key in factors:
                section[key] = _times(value, factors[key])
            elif key == "conduction":
                section[key] = [curve | {"voltage_v": _times(curve["voltage_v"], on_voltage)} for curve in value]
            elif key in ENERGIES:
                section[key] = [curve | {"energy_mj": _times(curve["energy_mj"], energy)} for curve in value]
    return device_from(figures, device.source)


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, Mapping):
        return {key: _times(item, factor) for key, item in value.items()}
    return (np.array(value, float) * factor).tolist()


def _terms(z: np.ndarray) -> np.ndarray:
    """The terms of a quadratic in the last axis: 1, each z, and each product of two."""
    columns = [np.ones(z.shape[:-1]), *np.moveaxis(z, -1, 0)]
    return np.stack([a * b for a, b in combinations_with_replacement(columns, 2)], axis=-1)


def _normal(rng: np.random.Generator, draws: int, different: int, positions: int) -> np.ndarray:
    """[draw, position] by Latin hypercube: one value from each slice of equal probability, which steadies the tails."""
    size = draws * different
    z = special.ndtri((rng.permutation(size) + rng.uniform(1e-9, 1, size)) / size)
    return np.broadcast_to(z.reshape(draws, different), (draws, positions))


def _failed(converters: Survival, log_missions: float) -> float:
    """The share that has failed, of converters whose locations are [draw, position, way]."""
    with np.errstate(over="ignore"):
        return float(-np.expm1(converters.log_surviving(log_missions).sum(axis=1)).mean())


def _quantile(converters: Survival, probability: float) -> float:
    reach = 30 * converters.sigmas.max() + 1
    low, high = converters.locations.min() - reach, converters.locations.max() + reach
    return float(optimize.brentq(lambda at: _failed(converters, at) - probability, low, high, xtol=1e-5))


def _ranking(
    nominal: Survival, weights: np.ndarray, spreads: Mapping[str, float], z: np.ndarray, has_scatter: bool
) -> pd.DataFrame:
    """Each cause by the variance that it alone gives to ln of the weakest chip's life."""
    rows = {}
    for alone, name in zip(np.eye(len(spreads)), spreads, strict=True):
        shift = (_terms(alone) @ weights).min() - nominal.locations.min()
        rows[LABELS[name]] = spreads[name], np.exp(shift), (_terms(z[:, 0] * alone) @ weights).min(axis=-1).var()
    if has_scatter:
        weakest = nominal.locations.argmin()
        kind = find_scatter(nominal.models[weakest].distribution)
        deviation = nominal.sigmas[weakest] * kind.quantile((np.arange(10_000) + 0.5) / 10_000).std()
        rows[SCATTER] = deviation, np.exp(-deviation), deviation**2
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["spread", "life_factor", "variance_share"])
    table["variance_share"] /= table["variance_share"].sum() or 1.0
    return table.sort_values("variance_share", ascending=False, kind="stable").rename_axis("cause")
