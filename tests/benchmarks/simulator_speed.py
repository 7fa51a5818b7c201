"""Replay a meter's file through the firmware, download it, and compare it with the file.

python tests/benchmarks/simulator_speed.py FILE [--stand-ins]
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

from gravlog._cli.main import build_app
from gravlog._formats.read import read_readings
from gravlog._simulator.meters.replay import replay_feed
from gravlog._simulator.simulator import Simulator
from gravlog._tables.readings import FIXED_COLUMNS


def replay_and_download(path, folder, **options):
    """The readings that come out of the logger, and the simulator that has been switched off."""
    with Simulator(folder / "flash.img", replay_feed(path), **options) as simulator:
        simulator.finish_feed()
        with simulator.listen() as url:
            words = ["download", "--port", url, "-o", str(folder / "logs")]
            build_app()(words, standalone_mode=False)
    return read_readings(folder / "logs"), simulator


def main(path, *flags):
    before = os.times()
    with tempfile.TemporaryDirectory() as folder:
        logged, simulator = replay_and_download(Path(path), Path(folder), stand_ins=bool(flags))
    after = os.times()
    columns = list(FIXED_COLUMNS)
    pd.testing.assert_frame_equal(logged[columns], read_readings(path)[columns], rtol=0, atol=1e-9)
    print(f"{len(logged)} readings, all as in the file; {simulator.elapsed_s / 86400:.1f} days")
    print(f"{sum(after[:4]) - sum(before[:4]):.1f} CPU s, {after[4] - before[4]:.1f} s elapsed")
    print(f"{simulator.flash_operations} flash operations, {simulator.boots} boot")


if __name__ == "__main__":
    main(*sys.argv[1:])
