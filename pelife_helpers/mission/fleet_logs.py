"""Every log of a fleet through the chain: in parallel, and only once."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..batch import guarded, run_jobs
from ..cache import Outcome, once
from ..constants import HOURS_PER_YEAR
from ..cycles.counting import RESIDUES
from ..errors import InputError, check_choice, check_number, check_whole, require
from ..files import StrPath, digest, file_sha256, matching_files
from ..keywords import takes
from ..lifetime.model import LifeModel
from ..reading.stream import stream_profile
from .choice import why_prior, with_prior
from .climate import Climate, climate_of
from .fleet import Fleet
from .fleet_cautions import fleet_cautions
from .history import from_cold, is_vehicle, lacks_cold_starts
from .life import MissionLife
from .profile import mission_life
from .scope import LEAVES_TESTS
from .settings import Settings
from .ways import check_model

_FEW_LOGS, _FEW_BYTES = 16, 12e6  # these are done in this process in about the time that workers take to start


@dataclass(frozen=True, eq=False)
class _Recipe:
    """All that a unit's life comes from, beside its log."""

    model: LifeModel
    residue: str
    columns: dict[str, Any]
    read_options: dict[str, Any]
    settings: dict[str, Any]
    cold_starts: bool
    climate: Climate | None  # if one is given
    signal: str  # that drives most logs

    @cached_property
    def setup(self) -> Settings:
        return Settings.of(self.settings)

    def key(self) -> list[Any]:
        weather = self.cold_starts, self.climate and asdict(self.climate)
        setup = self.setup.to_dict()
        given = sorted(self.settings)  # a coolant that is given acts otherwise than the same one by default
        return [self.model.to_dict(), self.residue, self.columns, self.read_options, setup, given, weather, self.signal]


@takes(Settings, without=["keep_cycles"])
def fleet_life(
    logs: StrPath,
    model: LifeModel,
    residue: str = "half",
    *,
    columns: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
    service_years: float | None = None,
    positions: int = 1,
    hours_per_year: float = HOURS_PER_YEAR,
    cold_starts: bool = True,
    climate: Any = None,
    prior: bool = False,
    workers: int = 0,
    scheduler: str = "",
    cache: StrPath | None = None,
    **settings: Any,
) -> Fleet:
    """The life that each log of a folder or pattern has consumed, and the failures to expect.

    Args:
        logs: a folder, or a pattern such as "logs/*.csv", with one log a unit.
        model: a fit, a saved model or a published law.
        residue: "half" if a log is a history, "repeat" if it is a pattern that follows itself.
        columns: the logs' headers, such as {"temp_c": "Tvj"}.
        read_options: options of the reader, such as {"gaps": "rest"}.
        service_years: years that every unit has run as its log shows; None if the log is its whole service.
        positions: switch positions in series in a unit.
        hours_per_year: h a year that a unit runs as its log shows, without the parking in a vehicle's log.
        cold_starts: whether a vehicle's history with no logged coolant starts cold, and cools when parked.
        climate: for those: days a year at each ambient in °C, or a weather file; None for each log's ambient_c,
            or else that of ``yearly_life``.
        prior: whether published evidence steadies a weak fit when the logs leave its tests, as in notebook 09. Where
            that would give another number, the answer and the cautions say so.
        workers: local processes; 0 for one a core, or none for a few small logs.
        scheduler: the address of a Dask scheduler to use instead, such as "tcp://head:8786".
        cache: a folder for finished work. A second call computes only the logs that are new or changed, or all if the
            model, a setting or pelife is.
    """
    check_choice("residue", residue, RESIDUES)
    check_model(model)
    check_whole("positions", positions)
    check_whole("workers", workers, at_least=0, at_most=1024)
    check_number("hours_per_year", hours_per_year, above=0, at_most=8784)
    if service_years is not None:
        check_number("service_years", service_years, at_least=0)
    setup, paths = Settings.of(settings), _logs(logs)
    # Files are read here, once: the workers and the key then get their content, and not their names
    settings = settings | {"device": setup.device, "baseplate": setup.baseplate}
    has_climate = climate is not None and not (isinstance(climate, str | Mapping) and not climate)
    weather, cold_starts = climate_of(climate) if has_climate else None, bool(cold_starts) and residue == "half"
    columns, read_options = dict(columns or {}), dict(read_options or {})
    signal = common_signal(logs, setup, columns, read_options)
    no_climate = (
        "A climate is for the cold starts in histories of a vehicle's speed. Other logs take a column ambient_c."
    )
    require(cold_starts or not has_climate, no_climate)

    def run(law: LifeModel, cautions: list[str]) -> Fleet:
        recipe = _Recipe(law, residue, columns, read_options, settings, cold_starts, weather, signal)
        fleet = _run(paths, recipe, workers, scheduler, cache)
        fleet = replace(fleet, service_years=service_years, positions=positions, hours_per_year=hours_per_year)
        require(not has_climate or any(map(is_vehicle, fleet.units.values())), no_climate)
        return replace(fleet, passed=(*cautions, *fleet_cautions(fleet, signal, residue, has_climate)))

    # Nearly every fleet leaves the tests, so the informed fit is tried first, to run the logs only once
    informed = with_prior(model) if prior else None
    if informed and _leaves_tests(fleet := run(informed, [why_prior(model)])):
        return fleet
    return run(model, [])


def common_signal(logs: StrPath, converter: Any, columns: Any, read_options: Mapping[str, Any]) -> str:
    """The signal that drives most of the first logs that can be opened. A fleet is compared on one."""
    signals, errors = [], []
    for path in _logs(logs):
        try:
            stream = stream_profile(path, columns, **read_options)
            signals.append(converter.signal_of(stream.columns, stream.named))
        except InputError as error:
            errors.append(str(error))
        if len(signals) == 5:
            break
    if not signals:
        raise InputError(f"None of the {len(errors)} logs can be used. The first: {errors[0]}")
    return str(max(signals, key=signals.count))


def _logs(where: StrPath) -> list[Path]:
    paths = matching_files(where)
    require(paths, f"There is no log in {where}. Give a folder, or a pattern such as logs/*.csv.")
    return paths


def _run(paths: list[Path], recipe: _Recipe, workers: int, scheduler: str, cache: StrPath | None) -> Fleet:
    root, jobs = os.path.commonpath([path.absolute().parent for path in paths]), {}
    sent = replace(recipe, model=replace(recipe.model, tests=None, refit=None))
    for path in paths:
        name = path.absolute().relative_to(root).as_posix()
        record = Path(cache).resolve() / f"{digest([name, recipe.model.kind])[:16]}.json" if cache else None
        jobs[name] = (path.resolve(), record, sent)
    size = sum(path.stat().st_size for path in paths)
    if not (workers or scheduler) and len(paths) <= _FEW_LOGS and size < _FEW_BYTES:
        outcomes = {name: guarded(_unit, *job) for name, job in jobs.items()}
    else:
        finished, is_quick = run_jobs(_unit, jobs, workers, scheduler), len(paths) <= 50 and size < 1e8
        outcomes = dict(tqdm(finished, "Logs", len(jobs), leave=False, disable=is_quick))
    errors = {name: outcomes[name].error for name in jobs if outcomes[name].error}
    if len(errors) == len(jobs):
        raise InputError(f"None of the {len(jobs)} logs can be used. The first: {next(iter(errors.values()))}")
    setup, model = recipe.setup, recipe.model
    units = {name: MissionLife.from_dict(outcomes[name].result, model, setup) for name in jobs if name not in errors}
    sources = {name: unit.profiles[0] | {"name": name} for name, unit in units.items()}
    reused = sum(outcome.reused for outcome in outcomes.values())
    return Fleet(model, units, errors, sources, reused, cold_starts=recipe.cold_starts)


def _unit(path: Path, record: Path | None, recipe: _Recipe) -> Outcome:
    def is_whole(stored: Any) -> bool:
        try:
            MissionLife.from_dict(stored, recipe.model, recipe.setup)
        except (InputError, KeyError, TypeError, ValueError, AttributeError):
            return False
        return True

    require(path.is_file(), f"{path.name} is not where the worker looks for it. Workers need the same paths.")
    inputs = lambda: [path.name, file_sha256(path), recipe.key()]  # noqa: E731
    return once(record, inputs, lambda: _life(path, recipe).to_dict(), is_whole)


def _life(path: Path, recipe: _Recipe) -> MissionLife:
    stream, settings = stream_profile(path, recipe.columns, **recipe.read_options), recipe.settings
    signal = recipe.setup.signal_of(stream.columns, stream.named)
    if signal != recipe.signal and recipe.signal in stream.columns:
        signal, settings = recipe.signal, settings | {"signal": recipe.signal}
    require(
        settings.get("rated_output_w") or signal != "output_w",
        "Logs of output need rated_output_w, to compare the units.",
    )
    life = mission_life(stream, recipe.model, recipe.residue, **settings)
    require(life.duration_s > 0, f"{path.name} has only one row.")
    if recipe.cold_starts and lacks_cold_starts(life):
        return from_cold(life, climate=recipe.climate) if recipe.climate else from_cold(life)
    return life


def _leaves_tests(fleet: Fleet) -> bool:
    return any(unit.extrapolated["any"] > LEAVES_TESTS for unit in fleet.units.values())
