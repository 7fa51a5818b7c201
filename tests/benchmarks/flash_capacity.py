"""Fill the 16 MB chip with simulated ten-hour Aliod days at 1 Hz, on the real firmware.

    python tests/benchmarks/flash_capacity.py

The simulated meter is as costly to store as a real one is likely to get: four decimals of gravity
with 0.05 mGal of noise, and two restless decimals in each of the four other fields.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from gravlog._base.notices import collect_notices
from gravlog._formats.read import read_readings
from gravlog._simulator.meters.feed import Feed
from support.crew import START, Crew

DAY_SAMPLES = 36_000


def day(number):
    rng = np.random.default_rng(number)
    fields = rng.normal((5, 0, 0, 12.4, 55), (0.05, 20, 20, 0.1, 0.1), (DAY_SAMPLES, 5))
    lines = [b"$ALOD,%.4f,%.2f,%.2f,%.2f,%.2f\r\n" % tuple(row) for row in fields]
    return Feed(START + 86400 * number, list(enumerate(lines, 10)))


def fill(crew):
    for number in range(100):
        crew.restart(86400 * number - crew.elapsed_s if number else 0)
        crew.switch_feed(day(number))
        crew.run(45)
        crew.start(str(number + 1), dial=2000)
        crew.finish_feed()
        with crew.laptop() as logger:
            storage = logger.ask("list").fields
        print(f"day {number + 1}: {storage['free_percent']}% free", flush=True)
        if storage["state"] != "ok":
            return storage["state"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, collect_notices():
        with Crew(Path(scratch), Feed(START), flash_kb=16384) as crew:
            state = fill(crew)
            (log,) = crew.download().glob("*.glog")
        start_s = time.process_time()
        count = len(read_readings(log, samples=True))
        print(
            f"{state} after {count / DAY_SAMPLES:.1f} days: {count:,} samples in "
            f"{log.stat().st_size:,} bytes, read in {time.process_time() - start_s:.1f} CPU s"
        )
