"""Fuzz the readers of tables, dial tables and exchange formats with atheris.

    python tests/benchmarks/fuzz_tables.py [SECONDS]

It stops at the first failure, and saves that input as crash-* in the working folder.
"""

import random
import sys
import tempfile
from pathlib import Path

import atheris
import pandas  # noqa: F401 - loaded first, so that it is not instrumented

sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(include=["gravlog"]):
    from support import table_fuzz


def mutate(data, most_bytes, seed):
    draw = random.Random(seed)
    by_word = len(data) > 2 and draw.random() < 0.7
    return (table_fuzz.mutated(data, draw) if by_word else atheris.Mutate(data, most_bytes))[
        :most_bytes
    ]


def main(seconds="600"):
    scratch = Path(tempfile.mkdtemp())
    (corpus := scratch / "corpus").mkdir()
    for number, seed in enumerate(table_fuzz.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={seconds}", "-max_len=6000", "-timeout=300", "-print_final_stats=1"]
    words = [sys.argv[0], *flags, str(corpus)]
    atheris.Setup(words, lambda data: table_fuzz.check(data, scratch), custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
