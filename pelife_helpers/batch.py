"""Many independent jobs, on local processes or on a Dask scheduler, each done once."""

import hashlib
import json
import os
import queue
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import loky

from .errors import InputError, check_whole
from .files import file_sha256, load_stored, plain, save_stored

ATTEMPTS = 3  # of a job whose worker dies under it
CONNECT_S = 10.0
_DIED = "Its worker died on every attempt, perhaps for lack of memory."
_Jobs = Mapping[str, tuple[Any, ...]]


class Outcome(NamedTuple):
    result: Any = None
    reused: bool = False
    error: str = ""
    bad_input: bool = False


def once(record: Path | None, inputs: Any, compute: Callable[[], Any]) -> Outcome:
    """The result kept in the file ``record``, if the same inputs and code made it. Otherwise compute and keep it."""
    key = digest([inputs, _code()])
    if record:
        try:
            stored = load_stored(record, "finished job", 1)
            if stored["key"] == key:
                return Outcome(stored["result"], reused=True)
        except (InputError, KeyError):
            pass
        record.unlink(missing_ok=True)
    result = plain(compute())
    if record:
        save_stored(record, "finished job", 1, {"key": key, "result": result})
    return Outcome(result)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()


@cache
def _code() -> str:
    return digest([file_sha256(path) for path in sorted(Path(__file__).parent.rglob("*.py"))])


def run_jobs(
    function: Callable[..., Outcome], jobs: _Jobs, workers: int = 0, scheduler: str = ""
) -> Iterator[tuple[str, Outcome]]:
    """Call ``function`` on each job's arguments, and yield the outcomes as they finish. One failure stops no other."""
    check_whole("workers", workers, at_least=0, at_most=1024)
    if scheduler:
        return _on_dask(function, jobs, scheduler)
    return _on_processes(function, jobs, max(min(int(workers) or loky.cpu_count(), len(jobs)), 1))


def _guarded(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    try:
        return function(*arguments)
    except InputError as error:
        return Outcome(error=str(error), bad_input=True)
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {str(error).strip().splitlines()[-1] if str(error) else ''}")


def _on_processes(function: Callable[..., Outcome], jobs: _Jobs, workers: int) -> Iterator[tuple[str, Outcome]]:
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
                pools.append(pool := loky.ProcessPoolExecutor(1, env=one_thread))
            try:
                outcome = pool.submit(_guarded, function, *arguments).result()
            except BrokenExecutor:
                continue
            idle.put(pool)
            return outcome
        return Outcome(error=_DIED)

    threads = ThreadPoolExecutor(workers)
    try:
        futures = {threads.submit(attempt, arguments): name for name, arguments in jobs.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        stopped = True
        threads.shutdown(wait=False, cancel_futures=True)
        for pool in pools:
            pool.shutdown(kill_workers=not all(future.done() for future in futures))


def _on_dask(function: Callable[..., Outcome], jobs: _Jobs, address: str) -> Iterator[tuple[str, Outcome]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("A scheduler needs the optional extra: install pelife with [dask].") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Give it as tcp://HOST:PORT.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError as error:
            raise InputError(f"The scheduler at {address} has had no worker for 60 s.") from error
        futures = {client.submit(_guarded, function, *arguments, pure=False): name for name, arguments in jobs.items()}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except distributed.KilledWorker:
                yield futures[future], Outcome(error=_DIED)
