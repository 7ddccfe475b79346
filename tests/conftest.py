import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import pelife_helpers as ph

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    """The folder of real data that is checked against but not shipped."""
    folder = os.environ.get("PELIFE_FIELD_DATA")
    if not folder:
        pytest.skip("PELIFE_FIELD_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def hernes():
    return ph.read_tests(ph.shipped("hernes2021_modules.csv"))


@pytest.fixture(scope="session")
def hernes_fit(hernes):
    return ph.fit_lifetime(hernes)


@pytest.fixture(scope="session")
def pelife():
    """Runs the command as a user would."""

    def run(*words, cwd=None):
        command = [sys.executable, "-m", "pelife_helpers", *map(str, words)]
        return subprocess.run(
            command, cwd=cwd, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
        )

    return run
