"""Made-up binary dumps of a CG-5, from the simulator's encoder."""

import numpy as np

from gravcore.cg5_framing import Framer
from gravlog._simulator.meters.binary import Cg5Memory, Cg5Reading

START_S = 1_709_164_710  # 2024-02-28 23:58:30


def memory_of(count, order=">", samples=0):
    """Four header records, then readings a minute apart, five to a station."""
    memory = Cg5Memory(order)
    memory.instrument(40123, START_S)
    memory.survey(START_S, -33.25, -70.5)
    memory.setup(START_S - 86400, samples=bool(samples))
    memory.line(3)
    random = np.random.default_rng(count)
    for number in range(count):
        gravity_mgal = 5123.457 + number // 5 + number / 1000
        reading = Cg5Reading(
            963.03 + number // 5, START_S + 60 * number, gravity_mgal, -0.042, 0.021, 60, 3, 21.5,
            tilt_x_arcsec=-1.5, tilt_y_arcsec=2.0, temperature_mk=-0.75, rejected=2,
        )  # fmt: skip
        memory.reading(reading, random.normal(0, 0.05, samples))
    return memory


def framed(data, chunk=None):
    """The records in some bytes, and the framer that found them."""
    framer = Framer()
    framer.damage = []
    chunk = chunk or len(data) + 1
    records = [r for at in range(0, len(data), chunk) for r in framer.feed(data[at : at + chunk])]
    return records + framer.flush(), framer
