"""What a user may choose about the adjustment."""

import re
from dataclasses import dataclass

from gravlog._base.errors import UsageError
from gravlog._base.options import check_range, option
from gravlog._reduction.settings import phrases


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
        "Multiply the readings by a factor, or estimate one; METER=... for one meter. Repeatable.",
        "--scale",
        "FACTOR|estimate",
    )
    free_network: bool = option(False, "Let the bases set only the level, not bend the network.")
    setup_sd_mgal: float = option(
        0.003, "The error expected from setting the meter up anew.", "--setup-sd", "MGAL"
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(
            r"auto|linear|polynomial:(\d|10)|staircase|base-to-base|none", self.drift
        ):
            raise UsageError(
                f"--drift cannot be {self.drift!r}.",
                "Choose auto, linear, polynomial:N (up to 10), staircase, base-to-base or none.",
            )
        phrases.parse_bases(self.bases)
        for factor in self.scale.values():
            check_range("--scale", factor, 0.01, 100, "times the reading")
        check_range("--setup-sd", self.setup_sd_mgal, 0.0005, 1, "mGal")

    @property
    def scale(self) -> dict[str, float | None]:
        """By meter, with "" for all; None is to be estimated."""
        return {
            meter: None if text == "estimate" else phrases.parse_number("--scale", text)
            for meter, text in phrases.parse_by_meter(self.scales).items()
        }

    @property
    def degree(self) -> int | None:
        """Of the drift, if it is a polynomial."""
        name, _, degree = self.drift.partition(":")
        return int(degree) if degree else {"none": 0, "linear": 1}.get(name)
