"""The status page and the fleet console in Chromium, on a desktop and on a phone."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import BrowserContext, ConsoleMessage, Locator, Page, expect, sync_playwright

from support import ROOT

ADDRESS = "http://127.0.0.1:8470/"
TOKEN = "this-one-may-control"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"]
PICTURES = ROOT / "target/screenshots"
# The phone is in another time zone than the building, and in the dark.
SCREENS: dict[str, dict[str, Any]] = {
    "desktop": {"viewport": {"width": 1280, "height": 720}},
    "phone": {
        "viewport": {"width": 360, "height": 640},
        "is_mobile": True,
        "has_touch": True,
        "timezone_id": "Asia/Tokyo",
        "color_scheme": "dark",
    },
}
MIN_TOUCH_TARGET_PX = 44
SMALL_TARGETS = """least => [...document.querySelectorAll("a, button, select, summary, input:not([type=checkbox])")]
    .filter(each => each.checkVisibility() && each.getBoundingClientRect().height < least - 0.5)
    .map(each => each.outerHTML)"""


@contextmanager
def browsing(address: str = ADDRESS) -> Iterator[list[Page]]:
    """The page on each screen. It may neither fail, nor fetch anything from elsewhere, nor take a name for markup."""
    errors: list[object] = []
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        contexts = [browser.new_context(locale="en-US", **screen) for screen in SCREENS.values()]
        pages = [open_page(context, address, errors) for context in contexts]
        try:
            yield pages
        finally:
            assert not errors, errors[0]
        for page in pages:
            assert page.locator("script, img").count() == 1


def open_page(context: BrowserContext, address: str, errors: list[object]) -> Page:
    def note(message: ConsoleMessage) -> None:
        # The tests cause refusals and outages, which the browser logs.
        if not message.text.startswith("Failed to load resource"):
            errors.append(message.text)

    page = context.new_page()
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("dialog", lambda dialog: errors.append(dialog))
    page.on("console", note)
    page.on("request", lambda request: None if request.url.startswith(address) else errors.append(request))
    page.goto(address)
    return page


def screen_of(page: Page) -> str:
    return next(name for name, screen in SCREENS.items() if screen["viewport"] == page.viewport_size)


def visit(page: Page, view: str) -> Locator:
    """Goes to a view by its address, and gives its contents once they have loaded."""
    page.goto(f"{page.url.partition('#')[0]}#/{view}")
    page.evaluate("() => new Promise(requestAnimationFrame)")
    expect(page.locator("#age")).to_contain_text(re.compile("Readings of|As known at"))
    expect(page.locator(".loading")).to_have_count(0)
    return page.locator("main")


def press(target: Locator) -> None:
    if screen_of(target.page) == "phone":
        target.tap()
    else:
        target.click()


def button(page: Page, name: str) -> Locator:
    return page.get_by_role("button", name=name, exact=True)


def ask(page: Page, what: str, fields: dict[str, str] | None = None) -> Locator:
    """Fills in the form of overrides, and gives the dialog that should follow."""
    page.locator("#ask [name=what]").select_option(what)
    for label, text in (fields or {}).items():
        page.locator("#ask").get_by_label(label).fill(text)
    press(button(page, "Review…"))
    return page.get_by_role("dialog")


def sign(page: Page, token: str = TOKEN) -> None:
    page.get_by_label("Your name").fill("Kim")
    page.get_by_label("Control token").fill(token)


def confirm(page: Page, action: str, outcome: str) -> None:
    """Agrees to the dialog's action, expects an outcome, and leaves the dialog open."""
    sign(page)
    press(button(page, action))
    expect(page.locator(".outcome")).to_contain_text(outcome)


def close_dialog(page: Page) -> None:
    press(button(page, "Close"))
    expect(page.get_by_role("dialog")).to_have_count(0)


def inspect(page: Page, picture: str) -> None:
    """Saves a picture of what is shown, which must be accessible, fit the screen, and have targets for fingers."""
    screen = screen_of(page)
    page.screenshot(path=PICTURES / f"{picture}-{screen}.png", full_page=True)
    width = SCREENS[screen]["viewport"]["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width, picture
    if screen == "phone":
        assert page.evaluate(SMALL_TARGETS, MIN_TOUCH_TARGET_PX) == [], picture
    violations = Axe().run(page).response["violations"]
    serious = [each for each in violations if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == [], picture
