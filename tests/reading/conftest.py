from pathlib import Path

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes, exactly as given, and returns the path."""

    def write(content, name="log.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def cases():
    """Invented files in the forms that users have."""
    return Path(__file__).parent / "cases"
