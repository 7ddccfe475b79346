"""From a mission back to the power-cycling test that does its damage, and to the devices that demonstrate a B10."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..errors import check_choice, check_number, check_whole, require
from ..lifetime.model import LifeModel
from ..lifetime.scatter import find_scatter
from ..stresses import STRESSES, TEMPERATURES
from .life import MissionLife
from .survival import DRAWS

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
    """Zero-failure tests that show a B10 of ``required_missions``, one row for each length.

    At length 1 the test does the damage of that many missions to the most stressed chip; ``cycles_low`` and
    ``cycles_high`` are the 95 % limits of that equivalence. If all of ``devices`` survive, the B10 of a converter with
    so many ``positions`` is shown at this one-sided ``confidence``, given the model's scatter and acceleration.
    ``test`` holds the stresses of the test and ``t_off_s``. The rest is that of the fit's quickest test.
    """
    model = mission.ways[mission.weakest].model
    kind = find_scatter(model.distribution)
    required = check_number("required_missions", required_missions, above=0)
    risk = 1 - check_number("confidence", confidence, above=0, below=1)
    length = np.array([check_number("A test length", item, above=0) for item in np.ravel(lengths)])
    check_whole("positions", positions)
    require(mission.damage > 0, "This mission does no damage, so no test stands for it.")
    conditions = _conditions(mission, test or {})
    held = {
        name: np.clip(conditions[name], *ends)
        for name, ends in mission.ways[mission.weakest].limits.items()
        if name in conditions
    }
    stresses = model.stresses(conditions | held)  # by the same rules as the mission's cycles
    location, chip = model.log_life(stresses), list(mission.chips).index(mission.weakest)
    cycles = required * np.exp(location[0] - mission.survival().locations[chip])
    require(np.isfinite(cycles), "The law gives this test no damage. Raise its swing or its current.")
    limits, devices = np.full(2, np.nan), np.full(len(length), np.nan)
    if model.has_interval:
        drawn = mission.survival(DRAWS)
        changes = drawn.changes[chip]
        tested = location + changes @ model.law.slopes(stresses, model.values, model.free)[:, 0]
        limits = required * np.exp(np.quantile(tested - drawn.locations[:, chip], [0.025, 0.975]))
    if np.isfinite(model.scatter):
        b10 = mission.survival().log_quantile(0.1, positions)
        z = (b10 - mission.survival().locations[chip] + np.log(length)) / model.scatter + kind.quantile(model.anchor)
        devices = np.maximum(np.ceil(np.log(risk) / kind.log_surviving(z) - 1e-9), 1)
    outside = model.extrapolated(conditions)
    return pd.DataFrame(
        {
            "length": length,
            "devices": devices,
            "cycles": length * cycles,
            "cycles_low": length * limits[0],
            "cycles_high": length * limits[1],
            "days": length * cycles * conditions["duration_s"] / 86400,
            "acceleration": required * mission.duration_s / (cycles * conditions["duration_s"]),
            "extrapolated": ", ".join(outside.columns[outside.to_numpy(bool)[0]]) or "no",
        }
        | conditions
    )


def _conditions(mission: MissionLife, given: Mapping[str, float]) -> dict[str, float]:
    """The test's stresses. Those not given are taken from the quickest test behind the fit.

    A catalogue law has no such test, and gets 80 K from 40 °C with 2 s of heating. Cooling takes twice as long as
    heating unless ``t_off_s`` says otherwise.
    """
    for name in given:
        check_choice("condition of the test", name, [*STRESSES, "t_off_s"])
    own = {name: check_number(name, value, above=-273 if name in TEMPERATURES else 0) for name, value in given.items()}
    require(
        sum(name in own for name in TEMPERATURES) < 2, "Give one temperature of the test; its swing gives the others."
    )
    require("duration_s" not in own or "t_off_s" not in own, "Give duration_s or t_off_s of the test, not both.")
    usual = _quickest(mission.model)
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
    if not model.tested:
        return {}
    row = int(np.argmin(model.life(model.tested) * model.tested.get("t_on_s", 1.0)))
    return {name: float(column[row]) for name, column in model.tested.items()}
