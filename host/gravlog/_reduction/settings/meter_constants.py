"""A meter's scale and periodic errors, as the options write them."""

import re
from dataclasses import dataclass, field

from gravlog._base.errors import UsageError
from gravlog._base.options import check_range
from gravlog._reduction.settings.phrases import parse_number


@dataclass(frozen=True)
class Scale:
    """The factor on a meter's readings. None is to be estimated; an `sd` of 0 holds it fixed."""

    factor: float | None = 1.0
    sd: float = 0.0


@dataclass(frozen=True)
class Screw:
    """The reading is too high by amplitude × sin(360° × dial / period + phase).

    With no amplitude, the amplitude and the phase are to be estimated.
    """

    meter: str
    period: float
    amplitude_mgal: float | None = None
    sd_mgal: float = 0.0
    phase_deg: float = 0.0


@dataclass(frozen=True)
class MeterConstants:
    """The meter "" stands for every meter."""

    scales: dict[str, Scale] = field(default_factory=dict)
    screws: tuple[Screw, ...] = ()


def parse_scale(text: str) -> Scale:
    """FACTOR[+-SD], or estimate."""
    if text == "estimate":
        return Scale(None)
    scale = Scale(*_with_sd("--scale", text))
    check_range("--scale", scale.factor, 0.01, 100, "times the reading")
    check_range("--scale: the SD", scale.sd, 0, 0.1, "times the reading")
    return scale


def parse_screw(text: str) -> Screw:
    """[METER=]PERIOD[,MGAL[+-SD],DEGREES]."""
    meter, _, value = text.rpartition("=")
    period, *known = value.split(",")
    if len(known) not in (0, 2):
        raise UsageError(
            f"--screw {text} is not of the form METER=PERIOD or METER=PERIOD,MGAL,DEGREES.",
            "Give the period alone to estimate the error, as in G191=70.9412. Add the amplitude"
            " and the phase to apply a known one, as in G191=70.9412,0.067,120.",
        )
    screw = Screw(meter.strip(), parse_number("--screw", period))
    check_range("--screw: the period", screw.period, 0.01, 10_000, "dial units")
    if not known:
        return screw
    amplitude_mgal, sd_mgal = _with_sd("--screw", known[0])
    check_range("--screw: the amplitude", amplitude_mgal, -1, 1, "mGal")
    check_range("--screw: the SD", sd_mgal, 0, 1, "mGal")
    phase_deg = parse_number("--screw", known[1])
    return Screw(screw.meter, screw.period, amplitude_mgal, sd_mgal, phase_deg)


def _with_sd(flag: str, text: str) -> tuple[float, float]:
    value, _, sd = re.sub(r"±|\+/-", "+-", text).partition("+-")
    return parse_number(flag, value), abs(parse_number(flag, sd or "0"))
