"""CPU time of a reduction's stages: python tests/benchmarks/stages.py FILE..."""

import sys
import time
from pathlib import Path

from gravlog._base.notices import collect_notices
from gravlog._reduction.inputs import load
from gravlog._reduction.pipeline import prepare, run
from gravlog._reduction.settings.settings import Settings


def least_cpu_s(function, *arguments):
    times = []
    for _ in range(3):
        start = time.process_time()
        with collect_notices():
            function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    print("file, readings, load s, up to the occupations s, whole run from memory s")
    for path in map(Path, sys.argv[1:]):
        settings = Settings(files=(path,))
        loaded = load(settings)
        stages = (load, settings), (prepare, loaded, settings), (run, loaded, settings)
        times = (f"{least_cpu_s(*stage):.2f}" for stage in stages)
        print(path, len(loaded.readings), *times, sep=", ")
