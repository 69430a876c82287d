"""Drive pages in headless Chromium, keeping track of what they ask for and what goes wrong."""

from contextlib import contextmanager
from typing import NamedTuple

from playwright.sync_api import Page, sync_playwright

LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 844}

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Visit(NamedTuple):
    page: Page
    #: Every address that the page asked for, its own first.
    requests: list[str]


@contextmanager
def chromium(executable, **options):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_FLAGS, **options)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, url, viewport=LAPTOP, **options):
    """Open a page afresh. On leaving, fail if it threw, logged an error or opened a dialog."""
    with browser.new_context(viewport=viewport, **options) as context:
        page, requests, problems = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        try:
            yield Visit(page, requests)
        finally:
            assert not problems, problems


@contextmanager
def offline(browser, path, viewport):
    """Open a report once it is ready. On leaving, fail if it asked for anything but itself."""
    with visit(browser, path.as_uri(), viewport) as (page, requests):
        page.set_default_timeout(10_000)
        page.wait_for_selector("main:not([aria-busy])")
        yield page
        assert requests == [path.as_uri()]


def tab_to(page, selector, most=200):
    """Press Tab until the focus is on an element that matches."""
    for _ in range(most):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"Tab never reaches {selector}")


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
