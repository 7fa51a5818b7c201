"""How soon the screens answer on the emulated Pico 2, slowed by a fifth, at their worst.

    python tests/benchmarks/station_figures.py [menus|verdict|aliod]... [--profile]

The logger holds a route of 2,000 stops and a day of 60 visits, and a receiver sends 3 kB a second
at 115200 baud. Run emulated_pico/setup first.
"""

import random
import sys
import tempfile
from functools import reduce
from operator import xor
from pathlib import Path

from emulated_pico import bench

from gravcore.records import Header, Station
from gravlog._simulator.meters.binary import Cg5Memory, Cg5Reading

VISITS = 60
PRESSES = {
    "START, to the end": "ok ok ok",
    "STOP": "ok",
    "the list": "ok up up ok down down back back",
    "review": "down down down ok up ok back back back",
    "a correction": "down down down ok ok ok back back",
    "the menus": "back down ok back down down down ok down ok back back down ok back back",
}


def chatter():
    fix = "GNGGA,120000.00,5548.0000,N,03730.0000,E,1,12,0.9,150.0,M,14.0,M,,"
    bodies = [fix, *["GPGSV,3,1,12,05,62,044,45,13,41,291,42,20,33,118,40,29,18,203,36"] * 8] * 5
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in bodies).encode()


def dump(visits):
    """Eight readings at each of 25 stations in turn, and thirty at the 61st visit."""
    memory = Cg5Memory()
    memory.instrument(40123, bench.FIRST_DAY_S)
    memory.survey(bench.FIRST_DAY_S, 55.8, 37.5)
    memory.setup(bench.FIRST_DAY_S)
    for visit in range(visits):
        for number in range(30 if visit == VISITS else 8):
            clock_s = bench.FIRST_DAY_S + 600 * visit + 35 * number
            mgal = 5000 + visit % 25 + number * 7 % 5 / 1000
            memory.reading(Cg5Reading(visit % 25, clock_s, mgal, 0.0, 0.021, 30, 1, 21.5))
    return memory.dump()


def chip(folder, **settings):
    places = random.Random(1)
    stops = [
        Station(
            name=str(number),
            day=1 + number // 40,
            latitude_deg_e7=558_000_000 + places.randrange(-(10**6), 10**6) * bool(number),
            longitude_deg_e7=375_000_000 + places.randrange(-(10**6), 10**6) * bool(number),
        )
        for number in range(2000)
    ]
    data = Header(content="stations").encode() + b"".join(stop.encode() for stop in stops)
    image = bench.with_settings(bench.run_in(folder / "chip.img"), folder / "chip.img", **settings)
    return bench.with_file(image, "stations", data)


def slowest(step):
    return f"{max(seconds[-1] for seconds in step['presses']):.2f} s"


def main(folder, trials):
    pico = bench.Pico(folder, "--profile" in sys.argv)
    receiver = ["--uart1", pico.file("fix.nmea", chatter()), "--uart1-baud", 115200]
    image = chip(folder, baud=57600)
    with bench.Simulator(image) as simulator:
        simulator.run(10)
        simulator.send_meter(dump(VISITS), 57600)
        simulator.finish_feed()
    wait = {"do": "live", "files": [pico.file("none", b"")], "baud": 57600, "until_stored": 1}
    wait |= {"every": 0.1, "after": 12}  # for the receiver to be found

    if "menus" in trials:
        first = [{"do": "restart"}, {"do": "press", "buttons": ["ok", "ok"]}]
        boot, done = pico.run(image, *first, options=receiver)
        print(f"main screen at {boot['boot_s']:.2f} s; START then: {slowest(done)}")
        steps = [{"do": "press", "buttons": buttons.split()} for buttons in PRESSES.values()]
        done = pico.run(image, wait, {**steps[0], "clear": True}, *steps[1:], options=receiver)
        for name, step in zip(PRESSES, done[1:], strict=True):
            print(f"{name}: {slowest(step)}")
    if "verdict" in trials:
        start = {"do": "press", "buttons": ["ok", "ok", "ok"]}
        send = {"do": "dump", "file": pico.file("dump", dump(VISITS + 1)), "baud": 57600}
        *_, done = pico.run(image, wait, start, {**send, "clear": True}, options=receiver)
        print(f"verdict on 30 new: {done['verdict_s']:.2f} s; {done['lost_bytes']} bytes lost")
    if "aliod" in trials:
        noise = random.Random(1)
        lines = [f"$ALOD,{noise.gauss(5, 0.01):.3f},1,2,12.4,55.2\r\n" for _ in range(140)]
        files = [pico.file(f"line{at}", line.encode()) for at, line in enumerate(lines)]
        stream = {**wait, "files": files, "every": 0.5, "after": 0, "pressing": True, "clear": True}
        *_, done = pico.run(image, wait, stream, options=receiver)
        print(f"Aliod at 2 Hz: slowest press {slowest(done)}")
    print(f"most heap in use: {pico.most_used_bytes // 1000} kB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        every = ("menus", "verdict", "aliod")
        main(Path(scratch), [word for word in sys.argv[1:] if word in every] or every)
