"""A report's folder: one writer at a time, a draft that takes its place only when whole, and a user's files kept."""

import filecmp
import itertools
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..files import writing
from .results import read_results

_DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{8}")


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """An empty folder to write a report in. Unless that fails, its files then replace the report in ``target``."""
    with writing(target):
        _remove_drafts(target)
        draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
        try:
            draft.mkdir()
        except OSError as error:
            raise InputError(f"Cannot write in {target.parent}: {error.strerror}.") from error
        try:
            yield draft
            _publish(draft, target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def tidy(folder: Path) -> None:
    """Remove the drafts that killed runs left in a folder of reports. One that is still being written stays."""
    found = (_DRAFT.fullmatch(path.name) for path in folder.glob(".*") if path.is_dir())
    for name in {match[1] for match in found if match}:
        if (folder / ".cache" / f"{name}.lock").exists():  # else the folder is not ours
            with suppress(InputError), writing(folder / name, wait=False):
                _remove_drafts(folder / name)


def _remove_drafts(target: Path) -> None:
    for path in target.parent.iterdir():
        if (match := _DRAFT.fullmatch(path.name)) and match[1] == target.name:
            shutil.rmtree(path, ignore_errors=True)


def _publish(draft: Path, target: Path) -> None:
    """Move the old report's files out and the new one's in. The folder itself, and all else in it, stays where it is.

    report.html goes first and comes last, and results.json always lists the files that are ours. So even a kill in
    between leaves no page with the files of another run, and the next run knows what to replace.
    """
    new = sorted((path.name for path in draft.iterdir() if path.name != "results.json"), key=_is_page)
    previous, moved = draft / ".previous", []

    def move(source: Path, destination: Path) -> None:
        source.rename(destination)
        moved.append((source, destination))

    try:
        target.mkdir(exist_ok=True)
        previous.mkdir()
        ours = _listed_files(target)
        for path in sorted(target.iterdir(), key=lambda path: not _is_page(path.name)):
            if path.name == "results.json":
                shutil.copy2(path, previous if ours else _free_name(path))
            elif path.name in ours or (path.name in new and filecmp.cmp(path, draft / path.name, shallow=False)):
                move(path, previous / path.name)
            elif path.name in new:
                move(path, _free_name(path))
        (draft / "results.json").replace(target / "results.json")
        for name in new:
            move(draft / name, target / name)
    except OSError as error:
        with suppress(OSError):
            for source, destination in reversed(moved):
                destination.rename(source)
            (previous / "results.json").replace(target / "results.json")
        raise InputError(f"Cannot replace {target}: {error.strerror}. Close any file that is open there.") from error


def _is_page(name: str) -> bool:
    return name == "report.html"


def _listed_files(target: Path) -> list[str]:
    try:
        return list(read_results(target / "results.json").get("files", []))
    except InputError:
        return []


def _free_name(path: Path) -> Path:
    """For a file that may be the user's, and has the name of one of ours."""
    names = (path.with_name(f"{path.stem} (kept {number}){path.suffix}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())
