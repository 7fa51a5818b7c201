"""A 14-hour Aliod day at 2 Hz, with the meter streaming throughout.

python tests/benchmarks/aliod_heap.py
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from gravlog._formats.read import read_readings
from support.aliod_days import work
from support.crew import SITE, Crew, day_at

NAMES = "1234" * 10 + "12"  # 42 visits, 20 minutes apart
EVERY_S = 1200


def main(folder):
    day = day_at(NAMES, "aliod", EVERY_S, duration_s=EVERY_S, rate_hz=2)
    used = []
    with Crew(folder, day.feed, flash_kb=16384) as crew:
        crew.set(meter="aliod", aliod_rate_hz=2, **SITE)

        def measure():
            crew.press("down")  # review the day
            crew.words()
            crew.press("back")
            crew.run(200)
            used.append(crew.heap_used())

        work(crew, day, NAMES, EVERY_S, after_each=measure)
        crew.finish_feed()
        samples = read_readings([crew.download()], samples=True)
        print(
            f"{crew.elapsed_s / 3600:.1f} h, {crew.boots} boot, {crew.uart_lost_bytes} bytes lost"
        )
    print(f"{len(samples):,} of {len(day.feed.bursts):,} samples downloaded")
    print("hours   heap in use after a collection, bytes: least, most")
    for first in range(0, len(used), 6):
        some = used[first : first + 6]
        print(f"{first // 3:2} to {first // 3 + 2:2}  {min(some):,}  {max(some):,}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
