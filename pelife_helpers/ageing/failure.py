"""From ageing logs to lives: the drift of a raw reading, and the cycle at which it passes its limit."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from ..errors import check_choice, check_number, require
from ..reading.reader import Data
from ..reading.tables import read_ageing, read_tests
from ..reading.vocabulary import STRESSES

ELECTRICAL = {"v_on_v": "V", "r_on_ohm": "Ω"}
MAD_TO_SIGMA = 1.4826
FEWEST_TO_LEARN = 8  # readings that a temperature coefficient needs
NEGLIGIBLE = 0.001  # an error of this share of the reading is small beside a limit of some percent
HEALED = 0.8  # damage does not heal: a rise that falls back below this share of the limit was a disturbance


def drift_pct(
    rows: pd.DataFrame,
    column: str = "v_on_v",
    baseline_cycles: float | None = None,
    temp_coefficient: float | None = None,
    notes: list[str] | None = None,
) -> np.ndarray:
    """Rise of one device's raw reading above its baseline, in percent, row by row. An empty reading gives NaN.

    The baseline is the median of the readings up to ``baseline_cycles`` (at least the first reading). A voltage or
    resistance is first referred to the baseline's ``temp_sense_c``, by ``temp_coefficient`` (V/K or Ω/K; 0 turns this
    off) or by a coefficient learnt on those readings. No later row enters either, so the drift at a cycle does not
    change when the log grows.

    Without ``baseline_cycles`` the window is the first 200 cycles, kept between 1 and 10 % of the log. Later rows then
    serve to check a lone first reading, and to learn a coefficient that the window cannot determine.

    What was done, and what could not be, is appended to ``notes`` as sentences.
    """
    notes = [] if notes is None else notes
    check_choice("column", column, [name for name in rows if name in (*ELECTRICAL, "rth_k_per_w", "indicator")])
    require("device" not in rows or rows["device"].nunique() <= 1, "drift_pct takes the rows of one device.")
    cycles, values = rows["cycles"].to_numpy(float), rows[column].to_numpy(float)
    require(np.all(np.diff(cycles) >= 0), "drift_pct takes rows in the order of their cycles: use read_ageing.")
    read = np.isfinite(values)
    drift = np.full(len(rows), np.nan)
    if not read.any():
        return drift
    cycles, values = cycles[read], values[read]
    window = _window(cycles, baseline_cycles)
    if column in ELECTRICAL:
        temps = rows["temp_sense_c"].to_numpy(float)[read] if "temp_sense_c" in rows else np.full(len(cycles), np.nan)
        values = _compensate(cycles, values, temps, window, baseline_cycles is None, temp_coefficient, column, notes)
    baseline = float(np.median(values[:window]))
    settling = 0.02 if column in ELECTRICAL else 0.05  # a real run-in can be this large
    if (
        baseline_cycles is None
        and window < 3
        and (better := _instead_of_stray_start(cycles, values, baseline, settling))
    ):
        notes.append(
            f"The start of {column} ({baseline:.4g}) is out of line with the next readings, so the baseline is their "
            f"trend at the start ({better:.4g}). Give baseline_cycles=0 to keep the first reading."
        )
        baseline = better
    require(baseline > 0, f"{column} starts at {baseline:g}, so it has no rise in percent. Read it as indicator.")
    drift[read] = 100 * (values - baseline) / baseline
    return drift


def _window(cycles: np.ndarray, baseline_cycles: float | None) -> int:
    """How many of the first readings make the baseline."""
    if baseline_cycles is None:
        span = cycles[-1] - cycles[0]
        end = cycles[0] + np.clip(200, 0.01 * span, 0.1 * span)
    else:
        end = check_number("baseline_cycles", baseline_cycles, at_least=0)
    return max(1, int(np.searchsorted(cycles, end, side="right")))


def _instead_of_stray_start(cycles: np.ndarray, values: np.ndarray, baseline: float, share: float) -> float | None:
    """Where the next readings point back to, if the baseline is that share and five times their scatter away."""
    x, y = cycles[1:7] - cycles[0], values[1:7]
    if len(x) < 6 or np.any(np.diff(x) == 0):
        return None
    first, second = np.triu_indices(len(x), 1)
    starts = y - np.median((y[second] - y[first]) / (x[second] - x[first])) * x
    start = float(np.median(starts))
    return start if abs(baseline - start) > max(share * abs(start), 5 * np.std(starts)) else None


def _compensate(
    cycles: np.ndarray,
    values: np.ndarray,
    temps: np.ndarray,
    window: int,
    may_widen: bool,
    coefficient: float | None,
    column: str,
    notes: list[str],
) -> np.ndarray:
    """The readings as they would be at the temperature of the baseline."""
    if coefficient is not None and check_number("temp_coefficient", coefficient) == 0:
        return values
    known = np.isfinite(temps)
    if not known.any():
        require(coefficient is None, 'temp_coefficient needs temperatures: give columns={"temp_sense_c": "header"}.')
        notes.append(f"{column} is taken as it is: the log has no temp_sense_c to compensate it with.")
        return values
    temps = np.where(known, temps, np.interp(cycles, cycles[known], temps[known]))
    reference = np.median(temps[:window])
    if np.ptp(temps) == 0:
        return values
    if coefficient is None:
        wider = [int(share * len(cycles)) for share in (0.03, 0.1, 0.3, 0.5)] if may_widen else []
        good_enough = NEGLIGIBLE * abs(np.median(values[:window])) / np.ptp(temps) if may_widen else 0.0
        slope, error = 0.0, np.inf
        for count in [window, *(count for count in wider if count > window)]:
            use = np.flatnonzero(known[:count])
            fit = _temperature_slope(cycles[use], values[use], temps[use], ageing=may_widen)
            slope, error = min((slope, error), fit, key=lambda pair: pair[1])
            if error <= good_enough:
                break
        if error > max(abs(slope) / 3, good_enough):
            notes.append(
                f"{column} could not be compensated for temperature, which moves by {np.ptp(temps):.3g} K: the first "
                f"readings do not determine the coefficient. Give temp_coefficient, in {ELECTRICAL[column]}/K."
            )
            return values
        coefficient = slope
    notes.append(f"{column} is referred to {reference:.4g} °C with {coefficient:.3g} {ELECTRICAL[column]}/K.")
    return values - float(coefficient) * (temps - reference)


def _temperature_slope(cycles: np.ndarray, values: np.ndarray, temps: np.ndarray, ageing: bool) -> tuple[float, float]:
    """Slope of reading on temperature and its standard error, spikes left out.

    With ``ageing``, a run-in and a steady rise are fitted beside it, so that neither passes for an effect of warming.
    """
    if len(cycles) < FEWEST_TO_LEARN or np.ptp(cycles) == 0:
        return 0.0, np.inf
    age = (cycles - cycles[0]) / np.ptp(cycles)
    design = np.column_stack([temps - np.median(temps), np.ones(len(age)), *([age, np.sqrt(age)] if ageing else [])])
    weights = np.ones(len(age))
    floor = 1e-9 * np.max(np.abs(values)) + 1e-300
    for _ in range(30):  # least absolute deviations, which a spike cannot pull
        residuals = values - design @ np.linalg.lstsq(design * weights[:, None], values * weights)[0]
        weights = np.maximum(np.abs(residuals), floor) ** -0.5
    spread = np.median(np.sort(np.abs(residuals))[design.shape[1] :])  # that fit passes through so many readings
    keep = np.abs(residuals) <= max(5 * MAD_TO_SIGMA * spread, 10 * floor)
    design, values = design[keep], values[keep]
    solution, squares, rank, _ = np.linalg.lstsq(design, values, rcond=1e-9)
    if rank < design.shape[1] or not len(squares):
        return 0.0, np.inf
    variance = squares[0] / (len(values) - rank) * np.sum(np.linalg.pinv(design)[0] ** 2)
    return float(solution[0]), float(np.sqrt(variance))


class _Outcome(NamedTuple):
    """What one criterion says of one device."""

    criterion: str
    failed: bool
    cycles: float  # the reading that found the failure, or the last sound one
    cycles_low: float = np.nan
    crossed_at: float = np.inf  # interpolated: it decides between criteria that fire at the same reading


def _judge(
    criterion: str, cycles: np.ndarray, values: np.ndarray, limit: float, start: float, last: str, notes: list[str]
) -> _Outcome:
    """The first reading at the limit that its neighbours confirm. ``start`` is the value of a new device."""
    width = 2 * int(np.clip(len(values) // 200, 1, 50)) + 1
    level = median_filter(values, size=width, mode="nearest")  # leaves a rising curve as it is
    over = (values >= limit - 1e-9 * abs(limit)) & (cycles > 0)
    confirmed = over & (level >= limit - 1e-9 * abs(limit))
    firsts = np.flatnonzero(confirmed & ~np.r_[False, confirmed[:-1]])
    healed = level < start + HEALED * (limit - start)
    at = next((int(i) for i in firsts if _lasts(confirmed[i:], healed[i:])), None)
    if (passed := np.flatnonzero(over[:at])).size:
        notes.append(
            f"The {criterion} touched its limit without staying there in {passed.size} of the readings, first at "
            f"cycle {cycles[passed[0]]:.10g}. That is not counted as failure."
        )
    if at is None:
        return _Outcome(criterion, False, cycles[-1])
    earlier = np.flatnonzero(cycles < cycles[at])
    if at == len(values) - 1:
        approached = at > 0 and min(values[at - 1], level[at - 1]) >= (start + limit) / 2
        if last == "censor" or (last == "trend" and not approached):
            notes.append(
                f"Only the last reading of the {criterion} is past the limit, so the device counts as sound up to the "
                'reading before. If the bench stopped it for that failure, give last_reading="fail".'
            )
            return _Outcome(criterion, False, cycles[earlier[-1]] if earlier.size else 0.0)
        notes.append(f"The {criterion} passes its limit in the last reading, which no later one confirms.")
    if not earlier.size:
        return _Outcome(criterion, True, cycles[at], 0.0, cycles[at])
    pair = [earlier[-1], at]
    return _Outcome(criterion, True, cycles[at], cycles[pair[0]], np.interp(limit, values[pair], cycles[pair]))


def _lasts(over: np.ndarray, healed: np.ndarray) -> bool:
    """Whether a rise never heals, or only for fewer readings than it had lasted (a dropout of the sensor)."""
    lasted = int(np.argmax(healed))
    return not healed[lasted] or bool(np.argmax(np.r_[over[lasted : 2 * lasted], True]) < lasted)


def end_of_life(
    ageing: Data,
    voltage_rise_pct: float | None = 5,
    rth_rise_pct: float | None = 20,
    *,
    indicator_limit: float | None = None,
    baseline_cycles: float | None = None,
    temp_coefficient: float | None = None,
    last_reading: str = "trend",
) -> pd.DataFrame:
    """A tests table from ageing logs: each device fails by the first criterion that it meets, or is censored.

    ``cycles`` is the reading that found the failure and ``cycles_low`` the one before. Stresses are averaged over the
    cycles lived, and ``swing_initial_k`` is the swing of the baseline window. None turns a criterion off.

    Args:
        ageing: a table, file or folder that ``read_ageing`` reads.
        voltage_rise_pct: %, the limit of ``drift_pct``, or else of the drift of ``v_on_v`` or ``r_on_ohm``.
        rth_rise_pct: %, the limit of the drift of ``rth_k_per_w``.
        indicator_limit: the limit of ``indicator``, in its own unit.
        baseline_cycles: the first cycles, whose median is a device's healthy value; None for about 200.
        temp_coefficient: V/K or Ω/K, of the reading against ``temp_sense_c``; None learns it, and 0 uses none.
        last_reading: a crossing in the last reading cannot be confirmed. It counts always ("fail"), never ("censor"),
            or when the reading before was at least halfway to the limit ("trend").
    """
    logs = read_ageing(ageing)
    check_choice("last_reading", last_reading, ["trend", "fail", "censor"])
    criteria = [  # name, the columns that can tell, limit
        ("on-voltage", ["drift_pct", *ELECTRICAL], _limit("voltage_rise_pct", voltage_rise_pct, 0)),
        ("thermal resistance", ["rth_k_per_w"], _limit("rth_rise_pct", rth_rise_pct, 0)),
        ("indicator", ["indicator"], _limit("indicator_limit", indicator_limit, None)),
    ]
    criteria = [(name, found, limit) for name, names, limit in criteria if (found := [n for n in names if n in logs])]
    require(
        any(limit is not None for _, _, limit in criteria),
        "No end-of-life criterion applies to these logs. Give voltage_rise_pct for drift_pct, v_on_v or r_on_ohm, "
        "rth_rise_pct for rth_k_per_w, or indicator_limit for indicator.",
    )
    records, said = [], dict[str, list[str]]()
    for device, rows in logs.groupby("device", sort=False):
        notes: list[str] = []
        outcomes, cycles = [], rows["cycles"].to_numpy()
        for name, columns, limit in criteria:
            if limit is None:
                continue
            column = next((column for column in columns if rows[column].notna().any()), None)
            if column is None:
                notes.append(f"The log has no reading of the {name}, so that criterion was not applied.")
                continue
            if column in ("drift_pct", "indicator"):
                values = rows[column].to_numpy()
            else:
                values = drift_pct(rows, column, baseline_cycles, temp_coefficient, notes)
            if column == "drift_pct" and (baseline_cycles is not None or temp_coefficient is not None):
                notes.append("The log's own drift_pct is used, with its own baseline and compensation.")
            read = np.isfinite(values)
            start = min(np.median(values[read][:3]), limit) if column == "indicator" else 0.0
            outcomes.append(_judge(name, cycles[read], values[read], limit, start, last_reading, notes))
        failures = [outcome for outcome in outcomes if outcome.failed]
        end = min(failures, key=lambda o: (o.cycles, o.crossed_at), default=None) or _survival(outcomes)
        if end.cycles > 0:
            records.append({"device": device, **_conditions(rows, end.cycles, baseline_cycles), **end._asdict()})
        else:
            notes.append("Left out, because no reading after cycle 0 can be judged.")
        for note in notes:
            said.setdefault(note, []).append(str(device))
    require(records, "No device has a reading after cycle 0 that can be judged, so there is no life to report.")
    tests = pd.DataFrame(records).drop(columns="crossed_at")
    limits = [f"{name} {f'{x:g}' if name == 'indicator' else f'+{x:g} %'}" for name, _, x in criteria if x is not None]
    summary = f"{tests['failed'].sum()} of {len(tests)} devices reach end of life ({' or '.join(limits)})."
    remarks = [f"{named(names)}: {note}" for note, names in said.items()]
    tests.attrs = {"source": logs.attrs["source"], "notes": [*logs.attrs["notes"], summary, *remarks]}
    tests.attrs["cautions"] = list(logs.attrs.get("cautions", []))
    return read_tests(tests)


def named(devices: list[str]) -> str:
    return f"Device {devices[0]}" if len(devices) == 1 else f"Devices {', '.join(devices)}"


def _limit(name: str, value: float | None, above: float | None) -> float | None:
    return None if value is None else check_number(name, value, above=above)


def _survival(outcomes: list[_Outcome]) -> _Outcome:
    """A survivor is sound up to the last reading at which every criterion found it so."""
    return _Outcome("none", False, min((outcome.cycles for outcome in outcomes), default=0.0))


def _conditions(rows: pd.DataFrame, life: float, baseline_cycles: float | None) -> dict[str, Any]:
    """A device's group, its stresses averaged over the cycles that it lived, and its initial swing."""
    found: dict[str, Any] = {"group": rows["group"].iloc[0]} if "group" in rows else {}
    for name in (name for name in STRESSES if name in rows):
        known = rows[name].notna().to_numpy()
        cycles, values = rows["cycles"].to_numpy()[known], rows[name].to_numpy()[known]
        if not known.any():
            found[name] = np.nan
            continue
        knots = np.r_[0.0, cycles[cycles < life], life]
        found[name] = values[0] + np.trapezoid(np.interp(knots, cycles, values - values[0]), knots) / life
        if name == "swing_k":
            found["swing_initial_k"] = np.median(values[: _window(cycles, baseline_cycles)])
    return found
