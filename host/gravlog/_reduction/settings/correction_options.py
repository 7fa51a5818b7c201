"""What a user may choose about the corrections."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gravlog._base.errors import UsageError
from gravlog._base.options import check_choice, check_range, option
from gravlog._reduction.settings import phrases
from gravlog._tides.options import check_factor

TideChoice = Literal["elastic", "rigid", "longman", "meter", "none"]


@dataclass(frozen=True)
class CorrectionOptions:
    """What is added to each reading."""

    calibrations: tuple[Path, ...] = option(
        (), "A meter's dial table. Repeatable.", "--calibration", "FILE"
    )
    tide: TideChoice = option("elastic", "The tide to apply; meter takes the meter's own.")
    tide_factor: float | None = option(
        None, "A constant gravimetric factor, such as 1.16, in place of the model's.", metavar="X"
    )
    ocean_loading: Path | None = option(
        None, "Ocean loading coefficients for gravity, as a BLQ file.", metavar="FILE"
    )
    pressure: Path | None = option(
        None, "A table of utc and pressure_hpa, with height_m if it was carried.", metavar="TABLE"
    )
    reference_pressure_hpa: float = option(
        1013.25, "The pressure that needs no correction.", "--reference-pressure", "HPA"
    )
    sensor_offsets_m: tuple[str, ...] = option(
        (),
        "Depth of the sensor below the point whose height is entered. Repeatable."
        "  [default: 0.211 for a CG-5, 0.159 for an Aliod, else 0]",
        "--sensor-offset",
        "[METER=]M",
    )
    elevation_change: bool = option(False, "Take out the station table's elevation_change_m.")
    aliod_tilt: bool = option(False, "Correct an Aliod's readings for tilt.")
    levels: tuple[str, ...] = option(
        (),
        "For --aliod-tilt: the long level's zero count and arcseconds a count, then the cross"
        " level's. Repeatable.",
        metavar="[METER=]Z,S,Z,S",
    )
    restore_meter_drift: bool = option(False, "Put back the drift that the meter took out.")
    repair_temperature_mk: float | None = option(
        None,
        "Replace sensor temperatures beyond this by their neighbours', and correct the reading.",
        "--repair-temperature",
        "MK",
    )

    def __post_init__(self) -> None:
        check_choice("--tide", self.tide, TideChoice)
        check_factor(self.tide_factor)
        if self.tide_factor is not None and self.tide in ("meter", "none"):
            raise UsageError(
                f"--tide-factor does nothing with --tide {self.tide}.", "Leave one of them out."
            )
        check_range("--reference-pressure", self.reference_pressure_hpa, 300, 1100, "hPa")
        check_range("--repair-temperature", self.repair_temperature_mk, 0, 10_000, "mK")
        for depth_m in self.sensor_offset_m.values():
            check_range("--sensor-offset", depth_m, -2, 2, "m")
        if phrases.parse_levels(self.levels) and not self.aliod_tilt:
            raise UsageError("--levels does nothing by itself.", "Add --aliod-tilt.")

    @property
    def sensor_offset_m(self) -> dict[str, float]:
        """By meter, with "" for all."""
        return phrases.parse_numbers_by_meter("--sensor-offset", self.sensor_offsets_m)
