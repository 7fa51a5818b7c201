"""Opening a page in headless Chromium, as a user with no network would."""

import importlib.util
import re
import shutil
from contextlib import contextmanager

from support import need

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = need(next(filter(None, map(shutil.which, names)), None), "Chromium")
    need(importlib.util.find_spec("playwright"), "playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


def opened(browser, path, width=1280, height=900, **options):
    """A file's page, with no network."""
    return watched(browser, path.resolve().as_uri(), width, height, offline=True, **options)


@contextmanager
def watched(browser, address, width, height, **options):
    """The page, which must log no error and request nothing outside its own address."""
    faults = []
    page = browser.new_page(
        viewport={"width": width, "height": height},
        timezone_id="Pacific/Auckland",  # far from UTC, so that a shifted time shows
        **options,
    )

    page.set_default_timeout(120_000)

    def note(line):
        is_refusal = re.search(r"status of (409|422)", line.text)  # which the page explains
        if line.type in ("error", "warning") and not is_refusal:
            faults.append(line.text)

    page.on("console", note)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda asked: asked.url.startswith(address) or faults.append(asked.url))
    try:
        page.goto(address)
        yield page
        assert not faults, faults
    finally:
        page.close()


def page_cpu_s(page):
    """The CPU time of the page's own process so far, once it has painted."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable")
    metrics = devtools.send("Performance.getMetrics")["metrics"]
    devtools.detach()
    return next(each["value"] for each in metrics if each["name"] == "ProcessTime")


def drawn(plot):
    """Scroll to a plot (a locator), and wait until it is there."""
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    plot.locator(".main-svg").first.wait_for()
    return plot


def point_at(mark):
    box = mark.bounding_box()
    mark.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def hover_lines(plot, mark=0):
    """Point at a plot's nth mark, and read the label."""
    drawn(plot).page.mouse.move(0, 0)
    plot.locator(".hovertext").wait_for(state="detached")
    point_at(plot.locator(".scatterlayer .point").nth(mark))
    lines = plot.locator(".hovertext tspan.line")
    lines.first.wait_for()
    return lines.all_text_contents()
