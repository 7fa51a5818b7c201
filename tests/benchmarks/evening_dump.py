"""A Scintrex file as one dump at 57600 baud: to a new logger, then again after a restart.

python tests/benchmarks/evening_dump.py FILE
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from gravlog._base.notices import collect_notices
from gravlog._formats.read import read_readings
from support.crew import Crew

BAUD = 57600
COLUMNS = ["station", "utc", "meter", "reading_mgal", "sd_mgal", "duration_s"]


def main(path, folder):
    text = path.read_bytes()
    wire_s = len(text) * 10 / BAUD
    with Crew(folder, flash_kb=16384) as crew:
        crew.set(baud=BAUD)
        for _ in range(2):
            crew.send_meter(text, BAUD)
            crew.run(wire_s + 10)
            print(
                f"{wire_s:.0f} s on the wire, {crew.uart_lost_bytes} bytes lost:", crew.words()[:3]
            )
            crew.restart()
        with collect_notices():
            logged, direct = read_readings([crew.download()]), read_readings([path])
    same = logged[COLUMNS].equals(direct[COLUMNS])
    print(f"{len(direct):,} readings in the file, {len(logged):,} in the log; the same: {same}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
