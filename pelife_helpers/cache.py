"""Finished work, which is used again only if it is whole and all that it came from is unchanged."""

import platform
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from .errors import InputError
from .files import digest, file_sha256, load_stored, plain, save_stored, shipped_folder, writing

FORMAT = 2
PACKAGES = ("pelife", "numpy", "scipy", "pandas", "lmfit", "numba", "matplotlib", "papermill")


class Outcome(NamedTuple):
    result: Any = None
    reused: bool = False
    error: str = ""  # in one line
    bad_input: bool = False
    details: str = ""  # the whole message, with any traceback


def once(
    record: Path | None, inputs: Any, compute: Callable[[], Any], is_whole: Callable[[Any], bool] | None = None
) -> Outcome:
    """The result kept in the file ``record``, or else ``compute()``, which is then kept.

    ``inputs`` is all that the result depends on beside pelife itself. As a function it is asked again afterwards, and a
    result whose inputs changed meanwhile is not kept. ``is_whole`` checks what a kept result has outside the record.
    """
    if record is None:
        return Outcome(plain(compute()))

    def key() -> str:
        return digest([inputs() if callable(inputs) else inputs, _program(), _checksums(shipped_folder("data"), "*")])

    with writing(record):
        before = key()
        try:
            stored = load_stored(record, "finished job", FORMAT)
            current = stored["format"] == FORMAT and stored.get("key") == before and "result" in stored
            if current and (is_whole is None or is_whole(stored["result"])):
                return Outcome(stored["result"], reused=True)
        except InputError:
            pass
        record.unlink(missing_ok=True)
        result = plain(compute())
        if key() == before:
            save_stored(record, "finished job", FORMAT, {"key": before, "result": result})
    return Outcome(result)


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}


@cache
def _program() -> str:
    """The code that this process runs. The shipped data is read anew for each job, and so is checked anew."""
    package = Path(__file__).parent
    return digest([versions(), _checksums(package, "*.py"), _checksums(package, "*.html")])


def _checksums(folder: Path, pattern: str) -> list[str]:
    return [file_sha256(path) for path in sorted(folder.rglob(pattern)) if path.is_file()]
