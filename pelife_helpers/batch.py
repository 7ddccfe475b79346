"""Many independent jobs, on local processes or on a Dask scheduler."""

import logging
import os
import queue
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any

import loky

from .cache import Outcome, once
from .errors import InputError, check_whole
from .files import digest
from .processes import POLL_S, end_with

__all__ = ["DiedError", "Outcome", "digest", "is_abandoned", "once", "run_jobs"]

ATTEMPTS = 3  # of a job whose worker or kernel dies under it
CONNECT_S = 10.0
NO_WORKER_S = 30.0  # longer than Dask takes to restart a worker
_DIED = Outcome(error="Its worker died on every attempt, perhaps for lack of memory.")
_KEPT = "The work that was finished is kept, so run this again when"
_Jobs = Mapping[str, tuple[Any, ...]]
_Outcomes = Generator[tuple[str, Outcome], None, None]


class DiedError(RuntimeError):
    """A process that a job started has died. That counts as the death of its worker."""


def run_jobs(function: Callable[..., Outcome], jobs: _Jobs, workers: int = 0, scheduler: str = "") -> _Outcomes:
    """Call ``function`` on each job's arguments, and yield the outcomes as they finish. One failure stops no other."""
    check_whole("workers", workers, at_least=0, at_most=1024)
    if scheduler:
        return _on_dask(function, jobs, scheduler)
    return _on_processes(function, jobs, max(min(int(workers) or loky.cpu_count(), len(jobs)), 1))


def is_abandoned() -> bool:
    """Whether this job runs on a Dask worker, which outlives the command, and nobody waits for it any more."""
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return False
    try:
        worker = distributed.get_worker()
    except ValueError:
        return False
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def guarded(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    try:
        return function(*arguments)
    except InputError as error:
        return Outcome(error=str(error), bad_input=True)
    except DiedError:
        return _DIED
    except Exception as error:
        last_line = str(error).strip().rpartition("\n")[2]
        return Outcome(error=f"{type(error).__name__}: {last_line}", details=str(error))


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends its workers
    end_with(parent)
    # With JupyterLab installed, importing nbformat spends 3 s on a grammar for web addresses, which no job checks
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def _on_processes(function: Callable[..., Outcome], jobs: _Jobs, workers: int) -> _Outcomes:
    """Each worker is a pool of its own, since the death of one process breaks its whole pool."""
    one_thread = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS") if name not in os.environ}
    pools: list[Any] = []
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
    stopped = False

    def attempt(arguments: tuple[Any, ...]) -> Outcome:
        for _ in range(ATTEMPTS):
            if stopped:
                break
            try:
                pool = idle.get_nowait()
            except queue.Empty:
                pool = loky.ProcessPoolExecutor(1, env=one_thread, initializer=_start_worker, initargs=(os.getpid(),))
                pools.append(pool)
            try:
                outcome = pool.submit(guarded, function, *arguments).result()
            except (BrokenExecutor, BrokenPipeError):
                continue
            idle.put(pool)
            if outcome.error != _DIED.error:
                return outcome
        return _DIED

    threads = ThreadPoolExecutor(workers)
    futures = {}
    try:
        for name, arguments in jobs.items():
            futures[threads.submit(attempt, arguments)] = name
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        stopped = True
        unfinished = not all(future.done() for future in futures)
        threads.shutdown(wait=False, cancel_futures=True)
        for pool in pools:
            pool.shutdown(kill_workers=unfinished)


def _on_dask(function: Callable[..., Outcome], jobs: _Jobs, address: str) -> _Outcomes:
    try:
        import distributed
    except ImportError as error:
        raise InputError("A scheduler needs the optional extra: install pelife with [dask].") from error
    with _quiet("distributed"):
        try:
            client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}. Give it as tcp://HOST:PORT.") from error
        try:
            yield from _gather(client, function, jobs, address)
        except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
            raise InputError(f"The scheduler at {address} was lost. {_KEPT} it is back.") from error
        finally:
            client.close()


def _gather(client: Any, function: Callable[..., Outcome], jobs: _Jobs, address: str) -> _Outcomes:
    """Each result is let go as soon as it is here. Dask would compute it again if the worker that holds it died."""
    from distributed import KilledWorker

    pending = {name: client.submit(guarded, function, *arguments, pure=False) for name, arguments in jobs.items()}
    deaths: Counter[str] = Counter()
    last_seen = time.monotonic()  # of any worker
    while pending:
        for name in [name for name, future in pending.items() if future.status not in ("pending", "lost")]:
            try:
                outcome = pending[name].result(timeout=NO_WORKER_S)
            except TimeoutError:  # lost with its worker just now
                continue
            except KilledWorker:  # the scheduler has made its own attempts
                outcome, deaths[name] = _DIED, ATTEMPTS
            pending.pop(name).release()
            if outcome.error == _DIED.error and deaths[name] + 1 < ATTEMPTS:
                deaths[name] += 1
                pending[name] = client.submit(guarded, function, *jobs[name], pure=False)
            else:
                yield name, outcome
        if not pending:
            return
        if client.status != "running":
            raise ConnectionError(address)
        if client.sync(client.scheduler.ncores, callback_timeout=NO_WORKER_S):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > NO_WORKER_S:
            raise InputError(f"The scheduler at {address} has had no worker for {NO_WORKER_S:g} s. {_KEPT} it has one.")
        time.sleep(POLL_S)


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask's client logs a traceback for each thing that goes wrong, and we give one message."""
    logger = logging.getLogger(name)
    loggers = [logger, *(logger.getChild(child) for child in ("client", "batched", "core", "comm"))]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)
