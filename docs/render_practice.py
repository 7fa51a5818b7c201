"""Draw docs/images/practice.png: python docs/render_practice.py"""

import sys
import tempfile
from pathlib import Path

from gravlog._simulator.meters.feed import Feed
from gravlog._simulator.page import PracticePage
from gravlog._simulator.practice import Practice
from gravlog._simulator.simulator import Simulator

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests"))

from support.browser import chromium  # noqa: E402

with (
    tempfile.TemporaryDirectory() as folder,
    Simulator(Path(folder, "flash"), Feed(1_781_532_000)) as simulator,
):
    practice = Practice(simulator, "cg5")
    for action in ("Go to 2", "Wait 5 minutes", "Wait 5 minutes", "Press its dump key"):
        practice.act(action)
    simulator.run(15)
    simulator.screenshot()
    with PracticePage(simulator, practice) as page, chromium() as browser:
        tab = browser.new_page(viewport={"width": 1280, "height": 660})
        tab.goto(page.url)
        tab.get_by_text("Unplug it").wait_for()
        tab.screenshot(path=HERE / "images" / "practice.png")
