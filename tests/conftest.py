import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    """The folder of real data that is checked against but not shipped."""
    folder = os.environ.get("PELIFE_FIELD_DATA")
    if not folder:
        pytest.skip("PELIFE_FIELD_DATA is not set")
    return Path(folder)
