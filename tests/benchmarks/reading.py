"""Time and memory for reading simulated files of up to a million readings.

    python tests/benchmarks/reading.py [FORMAT...]

Each measurement is a process of its own, so it includes starting Python. Measuring needs Linux.
"""

import os
import random
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "host" / "formats" / "samples" / "meters"
STEP_S = 33
READ = (
    "import sys; from gravlog._formats.read import read_readings;"
    "assert len(read_readings(sys.argv[2:])) == int(sys.argv[1])"
)


def cg5(n, t, g, sd, x, y, tide):
    return (
        f" 3.0000000 {n:11.7f}   11.2500 {g:10.3f} {sd:.3f} {x:6.1f} {y:6.1f} {x / 4:.2f}"
        f" {tide:.3f}  30   0 {t:%H:%M:%S}     {t.timestamp() / 86400:.5f}    0.0000  {t:%Y/%m/%d}"
    )


def cg6(n, t, g, sd, x, y, tide):
    return (
        f"S{n} {t:%Y-%m-%d %H:%M:%S} {g:.4f} 3 {sd:.4f} {sd / 5:.4f} {g - 0.09:.4f} {x:.1f} {y:.1f}"
        f" {x / 4:.4f} {tide:.4f} 0.0001 {x / 32:.4f} 0.2500 30 0.215 {46 + n / 1e4:.6f} 7.500000"
        " 812.40 -- -- -- 11011"
    ).replace(" ", "\t")


def cg3(n, t, g, sd, x, y, tide):
    return (
        f"{n:6d}. {g:9.4f}* {sd:5.3f}{x:8.1f}{y:8.1f}{x / 4:9.2f}{tide:8.3f}     30     0  {t:%T}"
    )


def burris(n, t, g, sd, x, y, tide):
    return (
        f"S{n} jd B777 {t:%Y/%m/%d %H:%M:%S} {g:.3f} 3450 {g % 25:.3f} {tide:.3f} 0.002 -0.001"
        f" {sd:.3f} 0 812 {46 + n / 1e4:.6f} 7.5"
    )


def burris_commas(n, t, g, sd, x, y, tide):
    return f"{burris(n, t, g, sd, x, y, tide)} 5 {sd:.3f} {1023 + x:.1f} ".replace(" ", ",")


def aliod(n, t, g, sd, x, y, tide):
    return (
        f"ALPS24{n:04d},{t:%Y-%m-%d,%H:%M:%S},{g % 50:.3f},{g % 50 + tide:.3f},{tide:.3f},0,0,0,"
        f"{32760 + 10 * x:.0f},{32760 + 10 * y:.0f},54.3,12.4,3400.00"
    )


def book(n, t, g, sd, x, y, tide):
    return f"S{n},{t:%Y-%m-%dT%H:%M:%SZ},G777,{t:%j},{g:.3f},{sd:.3f}"


def plouff(n, t, g, sd, x, y, tide):
    line = f"S{n:4d} {t:%H%M}{1000 * g:8.0f}{8000 + n:6d} G53{1000 * sd:3.0f}VB1NE"
    is_new_day = (t - timedelta(seconds=STEP_S)).day != t.day
    return f"{'9' * 36}\n{t:%m-%d-%y}\n{line}" if is_new_day else line


FORMATS = {  # the row, the sample whose header it takes, and that header's length
    "cg5": (cg5, "cg5.txt", 21),
    "cg6": (cg6, "cg6.dat", 8),
    "cg3": (cg3, "cg3.txt", 14),
    "burris": (burris, "burris.txt", 0),
    "burris-csv": (burris_commas, "burris.csv", 1),
    "aliod": (aliod, "gravlog.csv", 0),
    "book": (book, "book.csv", 1),
    "fld": (plouff, "../exchange/ridge.FLD", 2),
}


def write(path, name, count):
    """A reading every 33 s, with 24 at each of 2,000 stations that span 1,000 mGal."""
    row, sample, header_lines = FORMATS[name]
    draw = random.Random(0)
    with path.open("w") as file:
        file.writelines((SAMPLES / sample).read_text().splitlines(True)[:header_lines])
        for index in range(count):
            station = index // 24 % 2000
            time = datetime(2024, 3, 15, 22) + timedelta(seconds=STEP_S * index)
            gravity = 3000 + station / 2 + draw.gauss(0, 0.05)
            noise = draw.uniform(0.005, 0.05), draw.gauss(0, 4), draw.gauss(0, 4)
            print(row(station, time, gravity, *noise, draw.uniform(-0.1, 0.15)), file=file)


def measure(*words):
    process = subprocess.Popen([sys.executable, *map(str, words)])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{usage.ru_utime + usage.ru_stime:5.1f} s {usage.ru_maxrss * 1024 / 1e6:5.0f} MB"


def main(names):
    print("format      readings   file    read_readings    gravlog readings -o")
    with tempfile.TemporaryDirectory() as folder:
        path, listing = Path(folder) / "in.txt", Path(folder) / "out.csv"
        for name in names:
            files = [path, SAMPLES / "gravlog-meter.txt"] if name == "aliod" else [path]
            for count in (15_000, 1_000_000):
                write(path, name, count)
                read = measure("-c", READ, count, *files)
                listed = measure("-m", "gravlog", "readings", *files, "-o", listing)
                size_mb = path.stat().st_size / 1e6
                print(f"{name:10} {count:9,} {size_mb:4.0f} MB  {read}  {listed}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or FORMATS)
