"""Fuzz the NMEA parser: python tests/benchmarks/fuzz_nmea.py MINUTES FILE...

The files hold the sentences to start from.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.nmea_fuzz import fuzz

BATCH = 20_000

if __name__ == "__main__":
    lines = [line for name in sys.argv[2:] for line in Path(name).read_bytes().splitlines()]
    lines = [line for line in lines if line[3:6] in (b"RMC", b"GGA")]
    end_s, counts = time.monotonic() + 60 * float(sys.argv[1]), []
    while time.monotonic() < end_s:
        counts.append(fuzz(lines, len(counts), BATCH))
    fixes, refusals = map(sum, zip(*counts, strict=True))
    print(f"{BATCH * len(counts):,} sentences: {fixes:,} fixes, {refusals:,} refused, no fault")
    print(f"{time.process_time():.0f} s of CPU")
