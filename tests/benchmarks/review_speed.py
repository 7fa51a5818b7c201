"""From a click on a reading to the redrawn plots: python tests/benchmarks/review_speed.py

Each click leaves out another reading, so that no reduction is remembered. The elapsed time runs in
the page, from the click to the frame after the last plot is drawn; it needs a quiet computer. The
CPU times are those of gravlog's threads and of the page's own process.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from gravlog._base.csv_output import write_csv
from gravlog._review.server import ReviewServer
from support.browser import chromium, page_cpu_s
from support.report_surveys import places, readings, visits
from support.review import click, fill, in_browser

CLICKS = 7
TIMED_CLICK = """async () => {
    const used = document.querySelector("#readings input:checked");
    const start = performance.now();
    used.click();
    await queue;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return (performance.now() - start) / 1000;
}"""


def surveys(scratch):
    yield "a simulated CG-5 day", fill(scratch / "cg5")
    route = visits()
    true_mgal = places(list(route["station"].unique()))[1]
    write_csv(readings(route, true_mgal, "aliod"), scratch / "aliod" / "day.csv")
    yield "a simulated Aliod day", scratch / "aliod"
    if data := os.environ.get("GRAVLOG_REFERENCE_DATA"):
        (scratch / "benin").mkdir()
        shutil.copyfile(Path(data) / "surveys/benin/cg5.txt", scratch / "benin/cg5.txt")
        yield "the whole Benin file", scratch / "benin"


def timed_clicks(page, server):
    """The elapsed time, gravlog's CPU time and the page's, for each click."""
    for number in range(CLICKS + 1):
        click(page, f"#visit-{number + 1}")
        revision = server.desk.survey.revision
        page_s, own_s = page_cpu_s(page), time.process_time() - time.thread_time()
        elapsed_s = page.evaluate(TIMED_CLICK)
        own_s = time.process_time() - time.thread_time() - own_s
        assert server.desk.survey.revision == revision + 1
        if number:  # the first also warms the browser's compiler
            yield elapsed_s, own_s, page_cpu_s(page) - page_s


def main():
    print("| survey | readings | elapsed, s | slowest, s | gravlog, CPU s | browser, CPU s |")
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        for name, folder in surveys(Path(scratch)):
            with ReviewServer(folder) as server, in_browser(browser, server) as page:
                elapsed_s, *cpu_s = zip(*timed_clicks(page, server), strict=True)
                count = len(server.desk.survey.result.readings)
            times = [statistics.median(elapsed_s), max(elapsed_s), *map(statistics.median, cpu_s)]
            figures = " | ".join(f"{value:.2f}" for value in times)
            print(f"| {name} | {count:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
