"""Size and CPU time of report.html: python tests/benchmarks/report_size.py

The browser's times are the CPU time of the page's own process, from its start.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import pandas as pd

from gravlog._reduction.pipeline import reduce_survey
from gravlog._reduction.settings.settings import Settings
from gravlog._report.report import write_report
from support.browser import chromium, hover_lines, opened, page_cpu_s
from support.report_surveys import reduced, season, visits


def surveys(folder):
    yield "a CG-5 day", reduced(folder, visits())
    yield "an Aliod day", reduced(folder, visits(), kind="aliod")
    days = pd.concat(visits(day=day) for day in range(10))
    yield "ten Aliod days", reduced(folder, days, kind="aliod")
    yield "5,000 stations", reduced(folder, season(5000))
    if data := os.environ.get("GRAVLOG_REFERENCE_DATA"):
        dump = Path(data) / "cg5-binary/day.raw"
        yield "a CG-5 dump with 59,400 samples", reduce_survey(Settings((dump,)))
        yield "Benin", reduce_survey(Settings((Path(data) / "surveys/benin/cg5.txt",)))


def browser_cpu_s(browser, path):
    """To open the page, to draw all its plots, and to change to the first loop."""
    with opened(browser, path) as page:
        times = [0.0, page_cpu_s(page)]
        page.evaluate("plots.forEach(fit)")
        times.append(page_cpu_s(page))
        page.evaluate("byId('loop').selectedIndex = 0; chooseLoop(); plots.forEach(fit)")
        times.append(page_cpu_s(page))
        assert hover_lines(page.locator(".plot:visible").last)[1].endswith("UTC")
    return pd.Series(times).diff()[1:]


def main():
    print("| survey | readings | MB | write | open | draw all plots | change loop |")
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        path = Path(scratch) / "report.html"
        for name, result in surveys(Path(scratch)):
            start_s = time.process_time()
            write_report(result, path)
            times = [time.process_time() - start_s, *browser_cpu_s(browser, path)]
            figures = " | ".join(f"{value:.1f}" for value in [path.stat().st_size / 1e6, *times])
            print(f"| {name} | {len(result.readings):,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
