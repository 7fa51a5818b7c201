"""Fuzz the meters' text and binary parsers with atheris, as the board or the laptop runs them.

python tests/benchmarks/fuzz_meters.py board|laptop [SECONDS] [CORPUS]

It stops at the first failure, and saves that input as crash-* in the working folder.
"""

import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(include=["gravcore", "gravlog"]):
    from support import meter_fuzz


def main(side, seconds="600", corpus=None):
    scratch = Path(tempfile.mkdtemp())
    corpus = Path(corpus or scratch / "corpus")
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(meter_fuzz.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    checks = {
        "board": meter_fuzz.check_board,
        "laptop": lambda data: meter_fuzz.check_laptop(data, scratch),
    }
    flags = [f"-max_total_time={seconds}", "-max_len=6000", "-timeout=60", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], checks[side])
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
