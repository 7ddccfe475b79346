"""Where the shipped folders are, and how stored files are written and opened."""

import glob
import hashlib
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import InputError, require

StrPath = str | os.PathLike[str]


def shipped_folder(name: str) -> Path:
    """``notebooks`` or ``data``: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def file_sha256(path: StrPath) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: NumPy types become Python's, and NaN and infinity become None."""
    if isinstance(value, float):  # first, as a monitor holds very many
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()


@contextmanager
def writing(path: Path, wait: bool = True) -> Iterator[None]:
    """Be the one writer of a file or folder. The system frees the lock of a process that is killed."""
    import filelock

    folder = path.parent if ".cache" in path.parts[-3:-1] else path.parent / ".cache"
    lock = filelock.FileLock(folder / f"{path.name}.lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=1 if wait else 0)
        except filelock.Timeout:
            require(wait, f"Another pelife is writing {path}.")
            print(f"Waiting for another pelife that is writing {path.name} ...", file=sys.stderr, flush=True)
            lock.acquire()
    except OSError as error:
        raise InputError(f"Cannot write in {path.parent}: {error.strerror}.") from error
    try:
        for draft in path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.tmp"):  # of a writer that was killed
            draft.unlink()
        yield
    finally:
        lock.release()


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 through a neighbouring file, so that an interruption leaves the previous one whole."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8", newline="\n")
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    finally:
        if draft.exists():
            draft.unlink()


def write_json(path: StrPath, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(plain(content), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def save_stored(path: StrPath, what: str, version: int, content: Mapping[str, Any]) -> None:
    """Store ``content`` under its kind (``what``, such as "lifetime model") and its format number.

    From format 2 on, the file carries a checksum of all else that it holds.
    """
    stored = {"format": version, "holds": what, **content}
    if version > 1:
        stored["checksum"] = digest(stored)
    write_json(path, stored)


def load_stored(path: StrPath, what: str, newest: int) -> dict[str, Any]:
    """Open what ``save_stored`` wrote. Another kind of file, a format after ``newest`` or an edit is refused."""
    name = Path(path).name
    try:
        content = json.loads(Path(path).read_bytes(), parse_float=_finite, parse_constant=_finite)
    except OSError as error:
        raise InputError(f"Cannot open {os.fspath(path)}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not a saved {what}: it is not valid JSON ({error}).") from error
    require(isinstance(content, dict) and content.get("holds") == what, f"{name} is not a saved {what}.")
    version = content.get("format")
    require(
        type(version) is int and 1 <= version <= newest,
        f"{name} has format {version!r}, and this pelife reads up to format {newest}. Upgrade pelife to open it.",
    )
    if version > 1 or "checksum" in content:
        stated = content.pop("checksum", None)
        require(stated == digest(content), f"{name} is damaged: it was changed after it was saved. Save it again.")
    return dict(content)


def _finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError(f"{text} is no finite number")
    return float(text)


def matching_files(where: StrPath) -> list[Path]:
    """A file, the files in a folder, or those that match a pattern with * or ?; but no hidden or lock file."""
    path, pattern = Path(where), os.fspath(where).replace("[", "[[]")
    if path.exists():
        found = list(path.iterdir()) if path.is_dir() else [path]
    else:
        found = [Path(name) for name in glob.glob(pattern, recursive=True)]  # noqa: PTH207  (it may be absolute)
    return sorted(item for item in found if item.is_file() and not item.name.startswith((".", "~$")))
