"""Many converters: the life that each has consumed, and the failures to expect of all."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..batch import Outcome, digest, once, run_jobs
from ..constants import HOURS_PER_YEAR
from ..cycles.counting import RESIDUES
from ..errors import InputError, check_choice, check_number, check_whole, require
from ..files import StrPath, file_sha256, matching_files
from ..lifetime.model import LifeModel
from ..reading.stream import stream_profile
from .life import MissionLife
from .monitor import Monitor
from .profile import mission_life
from .settings import Settings

_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Fleet:
    """Public: ``units``, ``errors``, ``ranking``, ``cautions``, ``remarks`` and ``forecast``."""

    model: LifeModel
    units: dict[str, MissionLife]  # by the name of the log
    errors: dict[str, str]  # why each other log gave no result
    sources: dict[str, dict[str, str]]
    reused: int

    def ranking(
        self, service_years: float | None = None, positions: int = 1, hours_per_year: float = HOURS_PER_YEAR
    ) -> pd.DataFrame:
        """The units by consumed life, which is Miner's sum against the median life, with its 95 % interval.

        Each log is the unit's whole service so far, unless ``service_years`` says how long all have run as their logs
        show. A log that could not be used keeps its row, with the reason.
        """
        check_whole("positions", positions)
        rows = {}
        for name, unit in self.units.items():
            done, yearly = _rounds(unit, service_years, hours_per_year)
            row: dict[str, Any] = {"log_days": unit.duration_s / 86400, "consumed_pct": 100 * done * unit.damage}
            drawn = (
                np.exp(unit.survival().locations.min() - unit.survival(_DRAWS).locations.min(axis=1))
                if unit.damage
                else np.ones(1)
            )
            limits = np.quantile(drawn, [0.025, 0.975]) if self.model.has_interval else np.full(2, np.nan)
            row |= dict(zip(("consumed_low_pct", "consumed_high_pct"), row["consumed_pct"] * limits, strict=True))
            row["consumed_per_year_pct"] = 100 * yearly * unit.damage
            b10 = unit.survival().log_quantile(0.1, positions) if unit.damage else np.inf
            row["years_to_b10"] = np.maximum(np.exp(b10) - done, 0) / yearly
            row["temp_max_c"] = unit.summary()["temp_max_c"].max()
            rows[name] = row | {"extrapolated_pct": 100 * unit.extrapolated["any"], "error": ""}
        table = pd.DataFrame.from_dict(rows | {n: {"error": e} for n, e in self.errors.items()}, orient="index")
        return table.rename_axis("unit").sort_index().sort_values("consumed_pct", ascending=False, kind="stable")

    def cautions(self) -> list[str]:
        """What to know of at least half of the units. ``remarks`` has the rest."""
        counts = Counter(text for unit in self.units.values() for text in unit.cautions)
        return [text for text, count in counts.items() if 2 * count >= len(self.units)]

    def remarks(self) -> pd.DataFrame:
        """What the reader did to the logs and what to know of their results, each sentence once, with its units."""
        units: dict[str, list[str]] = {}
        for name, unit in self.units.items():
            for text in (*unit.cautions, *unit.notes):
                units.setdefault(text, []).append(name)
        rows = [(text, "all" if len(names) == len(self.units) else ", ".join(names)) for text, names in units.items()]
        return pd.DataFrame(rows, columns=["remark", "units"])

    def forecast(
        self,
        years: int = 10,
        service_years: float | None = None,
        positions: int = 1,
        hours_per_year: float = HOURS_PER_YEAR,
    ) -> pd.DataFrame:
        """Failures by the end of each coming year, if every unit works today, goes on as logged and is not replaced.

        ``expected`` follows from the scatter at the fitted coefficients, and ``expected_low`` and ``expected_high``
        are its 95 % limits from the fit. ``count_low`` to ``count_high`` holds the actual count with 90 % probability,
        from both. The draws are seeded.
        """
        check_whole("years", years, at_most=200)
        check_whole("positions", positions)
        require(np.isfinite(self.model.scatter), f"{self.model.name} has no scatter, so it forecasts no failures.")
        year, rng = np.arange(int(years) + 1), np.random.default_rng(0)
        expected, counts = np.zeros((2, 1 + _DRAWS, len(year)))
        for unit in self.units.values():
            done, yearly = _rounds(unit, service_years, hours_per_year)
            with np.errstate(divide="ignore", invalid="ignore"):
                rounds = np.log(done + yearly * year)[:, None]
                alive = np.hstack([unit.survival(n).log_surviving(rounds, positions) for n in (0, _DRAWS)]).T
                failed = np.nan_to_num(-np.expm1(alive - alive[:, :1]))
            failed[alive < -1e250] = 1.0  # so far past its life that the arithmetic saturates
            expected += failed
            counts += rng.random((1 + _DRAWS, 1)) < failed
        limits = np.quantile(expected[1:], [0.025, 0.975], axis=0) * (1 if self.model.has_interval else np.nan)
        low, high = np.quantile(counts[1:], [0.05, 0.95], axis=0, method="inverted_cdf").astype(int)
        columns = {"expected": expected[0], "expected_low": limits[0], "expected_high": limits[1]}
        return pd.DataFrame(columns | {"count_low": low, "count_high": high}).rename_axis("year").iloc[1:]


def _rounds(unit: MissionLife, service_years: float | None, hours_per_year: float) -> tuple[float, float]:
    """How many times the log has been lived so far, and how many times it is lived a year."""
    yearly = 3600 * check_number("hours_per_year", hours_per_year, above=0, at_most=8784) / unit.duration_s
    return 1.0 if service_years is None else yearly * check_number("service_years", service_years, at_least=0), yearly


def _logs(where: StrPath) -> list[Path]:
    paths = matching_files(where)
    require(paths, f"There is no log in {where}. Give a folder, or a pattern such as logs/*.csv.")
    return paths


def common_signal(logs: StrPath, converter: Settings, columns: Any, read_options: Mapping[str, Any]) -> str:
    """The signal that drives most of the first logs that can be opened. A fleet is compared on one."""
    signals, errors = [], []
    for path in _logs(logs):
        try:
            signals.append(converter.signal_of(stream_profile(path, columns, **read_options).columns))
        except InputError as error:
            errors.append(str(error))
        if len(signals) == 5:
            break
    require(signals, f"None of the {len(errors)} logs can be used. The first: {errors and errors[0]}")
    return max(signals, key=signals.count)


def fleet_life(
    logs: StrPath,
    model: LifeModel,
    residue: str = "half",
    *,
    columns: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
    workers: int = 0,
    scheduler: str = "",
    cache: StrPath | None = None,
    **settings: Any,
) -> Fleet:
    """``mission_life`` of every log in a folder or pattern, on local processes or on a Dask ``scheduler``.

    With a ``cache`` folder, a second call computes only the logs that are new or changed, or whose settings are.
    """
    check_choice("residue", residue, RESIDUES)
    converter, paths = Monitor(model, **settings).converter, _logs(logs)
    root = os.path.commonpath([path.absolute().parent for path in paths])
    reading, settings = (dict(columns or {}), dict(read_options or {})), settings | {"device": converter.device}
    jobs = {}
    for path in paths:
        name = path.absolute().relative_to(root).as_posix()
        record = Path(cache).resolve() / f"{digest(name)[:16]}.json" if cache else None
        jobs[name] = (path.resolve(), record, model, residue, reading, settings)
    quick = len(paths) <= 50 and sum(path.stat().st_size for path in paths) < 1e8
    outcomes = dict(tqdm(run_jobs(_unit, jobs, workers, scheduler), "Logs", len(jobs), leave=False, disable=quick))
    errors = {name: outcomes[name].error for name in jobs if outcomes[name].error}
    if len(errors) == len(jobs):
        raise InputError(f"None of the {len(jobs)} logs can be used. The first: {next(iter(errors.values()))}")
    found = {name: dict(outcomes[name].result) for name in jobs if name not in errors}
    sources = {name: result.pop("source") | {"name": name} for name, result in found.items()}
    units = {name: MissionLife.from_dict(result, model, converter) for name, result in found.items()}
    return Fleet(model, units, errors, sources, sum(outcome.reused for outcome in outcomes.values()))


def _unit(path: Path, record: Path | None, model: LifeModel, residue: str, reading: Any, settings: Any) -> Outcome:
    def compute() -> dict[str, Any]:
        stream = stream_profile(path, reading[0], **reading[1])
        plant = Settings.of(settings).signal_of(stream.columns) == "output_w"
        require(
            settings.get("rated_output_w") or not plant, "Logs of output need rated_output_w, to compare the units."
        )
        life = mission_life(stream, model, residue, **settings)
        require(life.duration_s > 0, f"{path.name} has only one row.")
        return {"source": stream.source} | life.to_dict()

    require(path.is_file(), f"{path.name} is not where the worker looks for it. Workers need the same paths.")
    converter = Monitor(model, **settings).converter.to_dict()
    return once(record, [file_sha256(path) if record else "", model.to_dict(), residue, reading, converter], compute)
