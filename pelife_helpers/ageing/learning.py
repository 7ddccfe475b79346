"""Learn from the ageing logs of a set of devices how an indicator rises to its threshold."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import require
from ..reading.reader import Data
from ..reading.tables import read_ageing
from ..showing import sized
from .degradation import SLACK, DegradationFit, Logs, course_of, has, reader_notes
from .failure import end_of_life
from .forecast import EXPONENT, FAINTEST, LEVELS, OWN_SD, Peers, own_forecast
from .histories import Criterion, History, choose_criterion, modules_of, read_devices

DRAWS, ROUNDS = 16, 3  # possible lives of each survivor, and how often they and the exponent are revised
FEW = 5  # failures, below which the assumed scatter weighs about as much as the observed one
LEAST_RISE = 0.2  # of the way to the threshold, without a failure: a run-in alone can come so far


def fit_degradation(
    ageing: Data,
    threshold_pct: float = 5,
    *,
    threshold: float | None = None,
    column: str | None = None,
    modules: Mapping[str, str] | None = None,
) -> DegradationFit:
    """Learn how an indicator rises to its threshold from devices that reached it, and from those still running.

    Where none has reached it yet, each forecast follows the device's own curve, and says so.

    Args:
        ageing: a table, file or folder that ``read_ageing`` reads.
        threshold_pct: %, the rise of ``drift_pct``, ``v_on_v``, ``r_on_ohm`` or ``rth_k_per_w`` that ends a life.
        threshold: the value of the column ``indicator`` that ends a life, in its own unit.
        column: the column to watch, where a log has several.
        modules: the module of any device, such as {"T1": "A", "T2": "A"}. Devices of one module count for less than
            independent ones. Names that differ only in letters after their last digit (21H, 21L) need no entry.
    """
    table = read_ageing(ageing)
    criterion = choose_criterion(table, threshold_pct, threshold, column)
    notes = reader_notes(ageing, table)
    histories, lives = read_devices(table, criterion, notes)
    module = modules_of(table["device"].unique(), modules)
    fit = learn(table, criterion, histories, set(lives), module, notes)
    cautions = [*table.attrs.get("cautions", []), *_heat_first(table, criterion, lives), *fit.cautions]
    return replace(fit, cautions=cautions, logs=Logs(table, histories, lives, module))


def _heat_first(table: pd.DataFrame, criterion: Criterion, lives: Mapping[str, float]) -> list[str]:
    """A caution of the devices whose thermal resistance, which is not watched, met its usual limit first."""
    if criterion.column == "rth_k_per_w" or "rth_k_per_w" not in table or not (table["rth_k_per_w"] > 0).all():
        return []
    by_heat = end_of_life(table, None, 20).query("failed")
    sooner = [row.device for row in by_heat.itertuples() if row.cycles < lives.get(row.device, np.inf)]
    if not sooner:
        return []
    text = (
        f"The thermal resistance of {', '.join(sooner)} has risen by 20 % first, which usually ends a life. This "
        "forecast does not watch it: run again with column set to rth_k_per_w and threshold_pct to 20."
    )
    return [sized(text, np.inf)]


def learn(
    table: pd.DataFrame,
    criterion: Criterion,
    histories: dict[str, History],
    failed: set[str],
    modules: Mapping[str, str],
    notes: list[str],
) -> DegradationFit:
    """``fit_degradation`` on these devices of the table, whose histories have been read."""
    require(
        histories,
        f"No device has readings that start below the threshold of {criterion.text()} and go on after cycle 0. "
        "Check the threshold and its unit. The indicator must rise with wear.",
    )
    highest = {name: float(np.nanmax(history.values)) for name, history in histories.items()}
    # Survivors are forecast from the most worn down. The order must not depend on names or on the order of rows.
    names = sorted(histories, key=lambda name: (name not in failed, -highest[name], histories[name].age))
    ended = np.array([name in failed for name in names])
    devices, cautions = [histories[name] for name in names], []
    module = pd.factorize(np.array([modules[name] for name in names]))[0].astype(np.int64)
    if module.max() + 1 < len(names):
        notes = [*notes, f"The {len(names)} devices are taken to lie in {module.max() + 1} modules."]
    with_swing = [device.swing_k is not None for device in devices]
    if any(with_swing) and not all(with_swing):
        cautions.append("Some training devices have no swing_k, so the swing is used for none.")
    ranges = _ranges(table[table["device"].isin(names)], all(with_swing))
    reference_k = float(np.sqrt(np.prod(ranges["swing_k"]))) if all(with_swing) else None
    origin = _origin(devices, criterion)

    reached = (highest[names[0]] - origin) / (criterion.threshold - origin)
    require(
        ended.any() or reached >= LEAST_RISE,
        f"No device has come {100 * LEAST_RISE:.0f} % of the way to the threshold of {criterion.text()}: the highest "
        f"reading is {criterion.text(highest[names[0]])}. Check the threshold and its unit, or wait for more wear.",
    )

    exponent, exponent_sd = EXPONENT
    life_over_age = np.ones((len(devices), DRAWS))
    known, shuffle = ended.copy(), np.random.default_rng(0)
    for round_ in range(ROUNDS):
        courses = [
            course_of(one, criterion, origin, exponent, reference_k, end)
            for one, end in zip(devices, ended, strict=True)
        ]
        now = np.array([device.clock(exponent, reference_k)[-1] for device in devices])
        log_swing = np.log(now / [device.age for device in devices]) / exponent
        peers = Peers(
            np.array([course.passage(LEVELS) for course in courses]).T, life_over_age * now[:, None], log_swing, module
        )
        for index in np.flatnonzero(~ended):
            known[index] = False
            quantiles = (shuffle.permutation(DRAWS) + 0.5) / DRAWS
            course = courses[index]
            if ended.any() or (course.level[-1] < FAINTEST and known.any()):
                peers.lives[index] = peers.only(known).draw_lives(course, log_swing[index], now[index], quantiles)
            else:
                require(course.level[-1] >= FAINTEST, "No device has failed, and none shows a lasting rise yet.")
                peers.lives[index] = now[index] + own_forecast(course).left(now[index], quantiles)
            known[index] = True
        life_over_age = peers.lives / now[:, None]
        if round_ < ROUNDS - 1:
            fitted, exponent_sd = peers.exponent(exponent)
            exponent = max(fitted, 0.5)

    if not ended.any():
        text = (
            "No device has reached the threshold, so each forecast only extrapolates the device's own curve, with an "
            "assumed spread, and none can be tested. The end may come more sharply than the curve shows, so plan "
            "by the interval's lower end."
        )
        cautions.append(sized(text, np.exp(1.645 * OWN_SD)))
    elif ended.sum() < FEW:
        cautions.append(
            f"Training devices that reached the threshold: only {ended.sum()}. So the interval rests in good part on "
            "an assumed scatter."
        )
    if reference_k and exponent_sd > 0.8 * EXPONENT[1]:
        cautions.append(
            "The tested swings are too alike to show how life depends on the swing. At another swing the forecast "
            f"rests on an assumed exponent of {EXPONENT[0]:g} ± {EXPONENT[1]:g}."
        )
    elif reference_k and ended.any() and np.ptp(log_swing[ended]) < 0.03:
        cautions.append("Every failure is at one swing, so a forecast at another rests on survivors and assumptions.")
    elif reference_k and exponent < 2:
        cautions.append("Life hardly falls, or even rises, with the swing in these logs. Check the swing_k column.")
    source = dict(table.attrs["source"])
    return DegradationFit(criterion, origin, exponent, exponent_sd, reference_k, ranges, peers, source, notes, cautions)


def _ranges(table: pd.DataFrame, with_swing: bool) -> dict[str, list[float]]:
    """The range of each stress, without the stray values of any one device."""
    names = [name for name in SLACK if has(table, name) and (with_swing or name != "swing_k")]
    groups = table.groupby("device")
    return {name: [float(groups[name].quantile(0.1).min()), float(groups[name].quantile(0.9).max())] for name in names}


def _origin(devices: list[History], criterion: Criterion) -> float:
    """The indicator of a new device: the usual first reading of the logs that start at the beginning."""
    firsts = np.array([(one.cycles[one.read][0] / one.age, one.values[one.read][0]) for one in devices])
    early = firsts[firsts[:, 0] <= 0.01, 1]
    if len(early):
        origin = np.median(early)
    else:
        origin = firsts[:, 1].min() if criterion.column == "indicator" else 0.0
    require(
        origin < criterion.threshold, f"New devices read {criterion.text(origin)}. The threshold must be above that."
    )
    return float(origin)
