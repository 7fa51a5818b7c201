"""What a simulated CG-5 sends when its dump key is pressed: its whole memory, in binary."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._simulator.meters.binary import SAMPLES_PER_S, Cg5Memory, Cg5Reading

_MICROSEISM_S = 6.5


@dataclass(frozen=True)
class Remembered:
    """A reading in the meter's memory, from `end_s` after the day's start.

    A spike is (seconds into the reading, width in seconds, mGal).
    """

    end_s: float
    reading: Cg5Reading
    spikes: Sequence[tuple[float, float, float]] = ()


def binary_dump(
    remembered: Sequence[Remembered], serial: int, site_deg: tuple[float, float], samples: bool
) -> bytes:
    """The headers and these readings. `samples` is the meter's option Raw Data."""
    memory = Cg5Memory()
    made_s = remembered[0].reading.clock_s - 60 if remembered else 10**9
    memory.instrument(serial, made_s)
    memory.survey(made_s, *site_deg)
    memory.setup(made_s, samples=samples)
    memory.line(0)
    for item in remembered:
        memory.reading(item.reading, _offsets_mgal(item) if samples else ())
    return memory.dump()


def _offsets_mgal(item: Remembered) -> Floats:
    """Samples whose mean is the reading: microseisms, white noise and spikes."""
    reading = item.reading
    random = np.random.default_rng(reading.clock_s)
    since_s = np.arange(SAMPLES_PER_S * reading.duration_s) / SAMPLES_PER_S
    swell = np.sin(2 * np.pi * (since_s / _MICROSEISM_S + random.random()))
    offsets: Floats = reading.sd_mgal * (1.2 * swell + random.normal(0, 0.5, len(since_s)))
    for at_s, width_s, size_mgal in item.spikes:
        offsets += size_mgal * ((since_s >= at_s) & (since_s < at_s + width_s))
    return offsets - float(offsets.mean())
