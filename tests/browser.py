"""Real Chromium, which records errors and refuses every request but those to the page's own place."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def opened(url, allowed, width=1100):
    """The page, and a list that collects its faults."""
    executable = os.environ.get("GRIDSOLAR_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if executable is None:
        pytest.skip("No Chromium on the PATH; install it or set GRIDSOLAR_CHROMIUM")
    faults = []

    def guard(route):
        if route.request.url.startswith(allowed):
            route.continue_()
        else:
            faults.append(f"request to {route.request.url}")
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_page(viewport={"width": width, "height": 750})
        page.route("**/*", guard)
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(url)
        yield page, faults
        browser.close()
