"""Draw the pictures of the report and of the review page, both from simulated days.

Run from the project's folder, with Chromium on PATH: python docs/render_report.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gravlog._review.server import ReviewServer
from support.browser import chromium, opened
from support.review import MISNAMED, SPOILT, click, fill, in_browser, stepping

SHOWN = "main > :not(header, nav, #verdict, #drift), #drift h2, details { display: none }"


def draw_report(browser, folder, picture):
    """The demo's verdict and its drift plots."""
    subprocess.run([sys.executable, "-m", "gravlog", "demo", "-o", folder], check=True)
    with opened(browser, folder / "report.html", width=1100) as page:
        page.add_style_tag(content=SHOWN)
        page.evaluate("plots.forEach(fit)")
        page.locator("main").screenshot(path=picture)


def draw_review(browser, folder, picture):
    """A wrong name and a bad reading are mended. A tare is still to be placed."""
    with ReviewServer(fill(folder)) as server, in_browser(browser, server) as page:
        click(page, f"#visit-{MISNAMED}")
        click(page, "#rename")
        page.fill("dialog [name=reason]", "The sheet says 102")
        click(page, ".likely button:first-child")
        click(page, f"#visit-{SPOILT}")
        click(page, "#reading-7")
        with stepping(page):
            page.fill("#edits [name=reason] >> nth=0", "A lorry passed")
        page.evaluate("document.activeElement.blur()")
        page.mouse.move(0, 0)
        page.screenshot(path=picture)


if __name__ == "__main__":
    images = Path(__file__).with_name("images")
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        draw_report(browser, Path(scratch, "demo"), images / "report.png")
        draw_review(browser, Path(scratch, "Valley"), images / "review.png")
