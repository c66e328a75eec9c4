"""The status page in Chromium."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from support import ROOT

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"]
PICTURES = ROOT / "target/screenshots"
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 360, "height": 640}


def is_refusal(text):
    return "ERR_CONNECTION" in text or "status of 403" in text


@contextmanager
def browsing():
    """The status page, which may neither fail nor fetch anything from elsewhere."""
    errors = []
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("dialog", lambda dialog: errors.append(dialog))
        page.on("console", lambda message: is_refusal(message.text) or errors.append(message.text))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:8470/") or errors.append(request))
        page.goto("http://127.0.0.1:8470/")
        yield page
        assert errors == [] and page.locator("script, img").count() == 1
