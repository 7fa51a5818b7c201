"""What a user may choose about the adjustment."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gravlog._base.errors import UsageError
from gravlog._base.options import check_range, option
from gravlog._reduction.settings import phrases
from gravlog._reduction.settings.meter_constants import MeterConstants, parse_scale, parse_screw


@dataclass(frozen=True)
class AdjustmentOptions:
    """How occupations become station gravity."""

    bases: tuple[str, ...] = option(
        (),
        "A station of known gravity, held fixed; NAME=MGAL+-SD weights it instead. Repeatable.",
        "--base",
        "NAME=MGAL",
    )
    drift: str = option(
        "auto", "auto, linear, polynomial:N, staircase, base-to-base or none.", metavar="METHOD"
    )
    scales: tuple[str, ...] = option(
        (),
        "Multiply the readings by a factor, or estimate one. FACTOR+-SD carries its error into"
        " the stations, and METER=... is for one meter. Repeatable.",
        "--scale",
        "FACTOR|estimate",
    )
    screws: tuple[str, ...] = option(
        (),
        "Estimate a periodic error of the screw, with this period in dial units."
        " METER=PERIOD,MGAL,DEGREES applies a known amplitude and phase. Repeatable.",
        "--screw",
        "METER=PERIOD",
    )
    meter_constants: Path | None = option(
        None,
        "The scales and periodic errors that a calibration line gave: its meter-constants.toml.",
        metavar="FILE",
    )
    free_network: bool = option(False, "Let the bases set only the level, not bend the network.")
    setup_sd_mgal: float = option(
        0.003, "The error expected from setting the meter up anew.", "--setup-sd", "MGAL"
    )
    walk_mgal_per_sqrt_h: float | None = option(
        None,
        "How far the meter wanders from a steady drift in an hour, if that is known."
        "  [default: estimated from the repeats]",
        "--walk",
        "MGAL",
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(
            r"auto|linear|polynomial:(\d|10)|staircase|base-to-base|none", self.drift
        ):
            raise UsageError(
                f"--drift cannot be {self.drift!r}.",
                "Choose auto, linear, polynomial:N (up to 10), staircase, base-to-base or none.",
            )
        _ = self.known_gravity, self.constants  # a slip of the pen is refused at once
        check_range("--walk", self.walk_mgal_per_sqrt_h, 0, 1, "mGal in an hour")
        check_range("--setup-sd", self.setup_sd_mgal, 0.0005, 1, "mGal")

    @cached_property
    def known_gravity(self) -> dict[str, tuple[float, float]]:
        """What --base says: each base's gravity and its standard deviation."""
        return phrases.parse_bases(self.bases)

    @cached_property
    def constants(self) -> MeterConstants:
        """What --scale and --screw say. The last word on a meter, or on a period, holds."""
        scales = phrases.parse_by_meter(self.scales)
        screws = {(screw.meter, screw.period): screw for screw in map(parse_screw, self.screws)}
        return MeterConstants(
            {meter: parse_scale(text) for meter, text in scales.items()}, tuple(screws.values())
        )

    @property
    def degree(self) -> int | None:
        """Of the drift, if it is a polynomial."""
        name, _, degree = self.drift.partition(":")
        return int(degree) if degree else {"none": 0, "linear": 1}.get(name)
