import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium: the one that PELIFE_BROWSER names, which must then exist, or any on the PATH."""
    from playwright.sync_api import sync_playwright

    named = os.environ.get("PELIFE_BROWSER")
    found = next(
        filter(None, map(shutil.which, [named] if named else ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not found:
        (pytest.fail if named else pytest.skip)("No Chromium was found.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=found, args=["--disable-background-networking", "--disable-quic"]
        )
