"""From a mission back to the power-cycling test that does its damage, and to the devices that demonstrate a B10."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..errors import check_choice, check_number, check_whole, require
from ..lifetime.evidence import published_evidence
from ..lifetime.model import LifeModel
from ..lifetime.prior import published_scatter
from ..lifetime.scatter import find_scatter
from ..showing import Result, Table, View
from ..stresses import STRESSES, TEMPERATURES, stress_columns
from ..text import number
from .life import MissionLife
from .survival import DRAWS, Survival
from .ways import BASEPLATE, Way

_USUAL_TEST = {"swing_k": 80.0, "t_on_s": 2.0}
_USUAL_TEMP_MIN_C = 40.0


def plan_test(
    mission: MissionLife,
    required_missions: float,
    test: Mapping[str, float] | None = None,
    confidence: float = 0.9,
    positions: int = 1,
    lengths: Sequence[float] = (1.0, 1.5, 2.0, 3.0),
) -> pd.DataFrame:
    """Zero-failure power-cycling tests that show a B10, one row for each length.

    At length 1 the test does the damage of the required missions to the most stressed chip, in each of its failure
    modes; ``cycles_low`` and ``cycles_high`` are the 95 % limits of that equivalence. The B10 is shown if all of
    ``devices`` survive, given the model's acceleration and scatter; one that leans on published tests is taken at its
    upper 95 % limit. The baseplate is not part of it. ``attrs["chip"]`` is the chip to cycle, and
    ``attrs["cautions"]`` are those of the mission.

    Args:
        mission: the life of a mission, a year or a collective.
        required_missions: the B10 to show, in those.
        test: the test's stresses and ``t_off_s``. The rest is that of the fit's quickest test, or else 80 K from
            40 °C with 2 s of heating.
        confidence: one-sided, at which the B10 is shown.
        positions: how many switch positions are in series in the converter that has this B10.
        lengths: of the tests, in multiples of the equal damage.
    """
    required = check_number("required_missions", required_missions, above=0)
    risk = 1 - check_number("confidence", confidence, above=0, below=1)
    length = np.array([check_number("A test length", item, above=0) for item in np.ravel(lengths)])
    check_whole("positions", positions)
    labels = _of_chips(mission)
    require(labels, "This mission does no damage, so no test stands for it.")
    ways, tallies = [mission.ways[label] for label in labels], [mission.chips[label] for label in labels]
    fitted, conditions = Survival.of(ways, tallies), _conditions(mission.model, test or {})

    chip = ways[int(np.argmax([tally.damage for tally in tallies]))].chip
    tested = [index for index, way in enumerate(ways) if way.chip == chip]
    arguments = {index: _arguments(ways[index], conditions) for index in tested}
    location = {index: ways[index].model.log_life(arguments[index]) for index in tested}
    slowest = max(tested, key=lambda index: location[index][0] - fitted.locations[index])
    cycles = required * np.exp(location[slowest][0] - fitted.locations[slowest])
    require(np.isfinite(cycles), "The law gives this test no damage. Raise its swing or its current.")

    model, limits, devices = ways[slowest].model, np.full(2, np.nan), np.full(len(length), np.nan)
    if model.has_interval:
        drawn = Survival.of(ways, tallies, DRAWS)
        moved = drawn.changes[slowest] @ model.law.slopes(arguments[slowest], model.values, model.free)[:, 0]
        ratios = location[slowest] + moved - drawn.locations[:, slowest]
        limits = required * np.exp(np.quantile(ratios, [0.025, 0.975]))
    if np.isfinite(fitted.sigmas).all():
        log_cycles = np.log(length * cycles / required) - np.array([location[index] for index in tested])
        cautious = replace(fitted, sigmas=np.array([_cautious_scatter(way.model) for way in ways]))
        surviving = np.maximum(*(_log_surviving(item, tested, log_cycles, positions) for item in (fitted, cautious)))
        devices = np.maximum(np.ceil(np.log(risk) / surviving - 1e-9), 1)
    outside = mission.model.extrapolated(conditions)
    table = {
        "length": length,
        "devices": devices,
        "cycles": length * cycles,
        "cycles_low": length * limits[0],
        "cycles_high": length * limits[1],
        "days": length * cycles * conditions["duration_s"] / 86400,
        "acceleration": required * mission.duration_s * mission.running_share / (cycles * conditions["duration_s"]),
        "extrapolated": ", ".join(outside.columns[outside.to_numpy(bool)[0]]) or "no",
    }
    plan = pd.DataFrame(table | conditions)
    plan.attrs["chip"] = chip
    plan.attrs["cautions"] = list(mission.cautions)
    return plan


@dataclass(frozen=True, eq=False, repr=False)
class TestPlan(Result):
    """Public: ``table``, as ``plan_test`` gives it or None if there is no plan, ``notes`` and ``results``."""

    table: pd.DataFrame | None
    notes: tuple[str, ...]
    goal: str = ""
    simulated: bool = False

    __test__: ClassVar[bool] = False  # for pytest

    @classmethod
    def of(
        cls,
        life: MissionLife,
        years: float,
        per_year: float,
        hours: float,
        test: Mapping[str, float] | None,
        confidence: float,
        positions: int,
    ) -> "TestPlan":
        """The plan for ``years`` of a service that has ``per_year`` of this life, and ``hours`` under load."""
        model = life.model
        if not _of_chips(life):
            return cls(None, ("The chips take no damage, so no test stands for this service.",))
        conditions = _conditions(model, test or {})
        for name in ("current_a", "stitch_current_a"):
            if name in model.needs and name not in conditions:
                return cls(None, (f"A test plan under this law needs the test's current: give {name} in test.",))
        table = plan_test(life, years * per_year, test, confidence, positions)
        table["acceleration"] = years * hours / (24 * table["days"] / table["length"])
        notes = list(_what_is_tested(life, table.attrs["chip"]))
        own = life.lives(0.1 if np.isfinite(model.scatter) else model.anchor, positions).iloc[0]
        if own["missions"] < years * per_year:
            notes.append("The predicted life is below this target, so expect the devices to fail such a test.")
        weakest = life.ways[max(_of_chips(life), key=lambda label: life.chips[label].damage)].model
        if (cautious := _cautious_scatter(weakest)) > 1.001 * weakest.scatter:
            notes.append(
                f"The scatter leans on published tests, so the devices are counted for its upper 95 % limit: a sigma "
                f"of {number(cautious, 2)}, in place of {number(weakest.scatter, 2)}."
            )
        elif np.isnan(weakest.scatter):
            notes.append("The number of devices needs a scatter, which this law lacks. Give one.")
        elif not weakest.has_interval:
            notes.append("The scatter is assumed, not measured, so rely on length 1, which needs it least.")
        if BASEPLATE in life.ways:
            notes.append("This test does not cycle the baseplate, which needs a thermal-cycling test of its own.")
        goal = f"a B10 of {years:g} years at {100 * confidence:g} % confidence"
        return cls(table, tuple(notes), goal, life.simulated)

    def results(self) -> dict[str, Any]:
        """The numbers that a report keeps, by their keys."""
        return {} if self.table is None else {"test_plan": self.table.to_dict("records")}

    def _view(self) -> View:
        if self.table is None:
            return View(notes=self.notes)
        names = [name for name in self.table.columns if name in STRESSES]
        first = self.table.iloc[0]
        where = ", ".join(f"{STRESSES[name].label} {number(first[name])} {STRESSES[name].unit}" for name in names)
        caption = f"Zero-failure tests for {self.goal}: {where}"
        table = Table(self.table.drop(columns=names), "test_plan", caption, 3, self.simulated or None)
        return View(notes=self.notes, tables=[table])


def _what_is_tested(life: MissionLife, chip: str) -> Iterator[str]:
    ways = [life.ways[label] for label in _of_chips(life)]
    if len({way.chip for way in ways}) > 1:
        yield f"Cycle the {chip}s: they wear fastest in this service, and the plan holds for them alone."
    scale = ways[0].current_scale
    if scale != 1 and "current_a" in life.model.needs:
        yield (
            f"The test's current is that of the modules behind the law. In the {life.settings.device.name}, the same "
            f"share of the rating is {number(1 / scale)} times as much."
        )


def _of_chips(life: MissionLife) -> list[str]:
    """The ways to fail that power cycling tests, and that the mission wears."""
    return [label for label, way in life.ways.items() if way.chip != BASEPLATE and life.chips[label].damage]


def _arguments(way: Way, conditions: Mapping[str, float]) -> dict[str, Any]:
    """The test as the law sees it, by the same rules as the mission's cycles."""
    stresses = stress_columns(conditions)
    held = {name: np.clip(stresses[name], *ends) for name, ends in way.limits.items() if name in stresses}
    return way.arguments(stresses | held)


def _log_surviving(survival: Survival, tested: list[int], log_shares: np.ndarray, positions: int) -> np.ndarray:
    """ln of the chance that a device which only just has the required B10 survives the test in all its modes.

    ``log_shares`` is ln of the test's cycles for each required mission, over the life in that test: [mode, length].
    """
    log_b10, total = survival.log_quantile(0.1, positions), 0.0
    for index, log_share in zip(tested, log_shares, strict=True):
        model = survival.models[index]
        kind = find_scatter(model.distribution)
        total += kind.log_surviving((log_share + log_b10) / survival.sigmas[index] + kind.quantile(model.anchor))
    return np.asarray(total)


def _cautious_scatter(model: LifeModel) -> float:
    """A scatter that leans on published tests is taken at its upper 95 % limit. It is not this device's own."""
    if model.kind == "pooled":
        ln_sigma = published_scatter(find_scatter(model.distribution), published_evidence())
        return max(model.scatter, float(np.exp(ln_sigma.mean + 1.96 * ln_sigma.sd)))
    if model.kind == "informed":
        return float(np.quantile(model.draws(DRAWS)[1], 0.975))
    return model.scatter


def _conditions(model: LifeModel, given: Mapping[str, float]) -> dict[str, float]:
    """The test's stresses. Those not given are taken from the quickest test behind the fit.

    A published law has no such test, and gets 80 K from 40 °C with 2 s of heating. Cooling takes twice as long as
    heating unless ``t_off_s`` says otherwise.
    """
    require(isinstance(given, Mapping), "test must be a mapping such as {'swing_k': 80, 't_on_s': 2}.")
    for name in given:
        check_choice("condition of the test", name, [*STRESSES, "t_off_s"])
    own = {name: check_number(name, value, above=-273 if name in TEMPERATURES else 0) for name, value in given.items()}
    require(
        sum(name in own for name in TEMPERATURES) < 2, "Give one temperature of the test; its swing gives the others."
    )
    require("duration_s" not in own or "t_off_s" not in own, "Give duration_s or t_off_s of the test, not both.")
    usual = _quickest(model)
    if any(name in own for name in TEMPERATURES):
        usual = {name: value for name, value in usual.items() if name not in TEMPERATURES}
    if "t_on_s" in own or "t_off_s" in own:
        usual.pop("duration_s", None)
    conditions = _USUAL_TEST | usual | own
    if not any(name in conditions for name in TEMPERATURES):
        conditions["temp_min_c"] = _USUAL_TEMP_MIN_C
    t_on = conditions["t_on_s"]
    conditions.setdefault("duration_s", t_on + conditions.pop("t_off_s", 2 * t_on))
    require(conditions["duration_s"] > t_on, "The duration_s of the test must be longer than its heating time.")
    return conditions


def _quickest(model: LifeModel) -> dict[str, float]:
    if not (model.tested and model.fitted):
        return {}
    row = int(np.argmin(model.life(model.tested) * model.tested.get("t_on_s", 1.0)))
    return {name: float(column[row]) for name, column in model.tested.items()}
