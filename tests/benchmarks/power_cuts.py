"""1,000 seeded power cuts on the real firmware, in the simulator. Stops at the first loss.

python tests/benchmarks/power_cuts.py [FIRST_SEED]
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.power_cuts import binary_dump, cg5_dump, dump_with_samples, live_aliod, live_cg5

# session, how many of them, cuts in each, what it counts
CAMPAIGN = (
    (live_cg5, 3, 100, "readings"),
    (live_aliod, 6, 50, "samples"),
    (cg5_dump, 4, 25, "rows"),
    (binary_dump, 8, 25, "readings"),
    (dump_with_samples, 5, 20, "readings"),
)

if __name__ == "__main__":
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    for session, count, cuts, unit in CAMPAIGN:
        kept = 0
        for seed in range(first, first + count):
            with tempfile.TemporaryDirectory() as scratch:
                kept += session(Path(scratch), seed, cuts)
        print(f"{session.__name__}: {count * cuts} cuts, all {kept:,} {unit} kept", flush=True)
