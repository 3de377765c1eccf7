import shutil

import pytest
from django.db import connections
from playwright.sync_api import expect, sync_playwright

from tests.support.installation import PATIENCE


@pytest.fixture
def page(monkeypatch):
    """A Chromium tab that fails the test on any script error or breach of the content security policy."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    # Playwright keeps an event loop in this thread, which Django takes for asynchronous code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    expect.set_options(timeout=PATIENCE * 200)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=program).new_page(
            viewport={"width": 1280, "height": 900}
        )
        tab.set_default_timeout(PATIENCE * 400)
        faults = []
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        yield tab
        connections.close_all()  # those opened beside the event loop are its own
        assert faults == []
