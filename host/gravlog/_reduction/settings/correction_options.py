"""What a user may choose about the corrections."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from gravlog._base.errors import UsageError
from gravlog._base.options import check_choice, check_range, option
from gravlog._reduction.settings import phrases
from gravlog._tides.options import PERMANENT_TIDE_HELP, PermanentTide, check_factor

TideChoice = Literal["elastic", "rigid", "longman", "meter", "none"]
HeightsUnit = Literal["cm", "m", "none"]
Surface = Literal["top", "bottom", "sensor"]
ReadingSource = Literal["meter", "samples"]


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
    permanent_tide: PermanentTide = option("tide-free", PERMANENT_TIDE_HELP)
    ocean_loading: Path | None = option(
        None, "Ocean loading coefficients for gravity, as a BLQ file.", metavar="FILE"
    )
    pressure: Path | None = option(
        None, "A table of utc and pressure_hpa, with height_m if it was carried.", metavar="TABLE"
    )
    reference_pressure_hpa: float = option(
        1013.25, "The pressure that needs no correction.", "--reference-pressure", "HPA"
    )
    heights: Path | None = option(
        None,
        "A table of station and instrument_height_m, with utc if they differ from visit to visit.",
        metavar="TABLE",
    )
    note_heights: HeightsUnit | None = option(
        None, "The last number of a CG-5's note is the instrument height, in this unit."
    )
    alt_heights: HeightsUnit | None = option(
        None, "A CG-5's ALT column is the instrument height, in this unit."
    )
    heights_to: tuple[str, ...] = option(
        (),
        "The surface of the meter that heights were measured to. Repeatable.  [default: top]",
        metavar="[METER=]top|bottom|sensor",
    )
    sensor_offsets_m: tuple[str, ...] = option(
        (),
        "Depth of the sensor below the point whose height is entered, in place of the depth that"
        " is known for the kind of meter. Repeatable.",
        "--sensor-offset",
        "[METER=]M",
    )
    height_correction: bool = option(True, "Bring each reading down from the sensor to the mark.")
    gnss_heights: bool = option(
        False, "Take the heights of the logger's GNSS receiver for stations that have no other."
    )
    readings_from: ReadingSource = option(
        "samples",
        "Form a CG-5's readings from its despiked 6 Hz samples, where a file has them, or take the"
        " meter's own.",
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
        check_choice("--permanent-tide", self.permanent_tide, PermanentTide)
        if self.permanent_tide == "zero-tide" and self.tide == "none":
            raise UsageError(
                "--permanent-tide does nothing with --tide none.", "Leave one of them out."
            )
        check_choice("--note-heights", self.note_heights, HeightsUnit)
        check_choice("--alt-heights", self.alt_heights, HeightsUnit)
        check_choice("--readings-from", self.readings_from, ReadingSource)
        for surface in self.surfaces.values():
            check_choice("--heights-to", surface, Surface)
        if self.tide_factor is not None and self.tide in ("meter", "none"):
            raise UsageError(
                f"--tide-factor does nothing with --tide {self.tide}.", "Leave one of them out."
            )
        check_range("--reference-pressure", self.reference_pressure_hpa, 300, 1100, "hPa")
        check_range("--repair-temperature", self.repair_temperature_mk, 0, 10_000, "mK")
        for depth_m in self.sensor_offset_m.values():
            check_range("--sensor-offset", depth_m, -2, 2, "m")
        if self.level_constants and not self.aliod_tilt:
            raise UsageError("--levels does nothing by itself.", "Add --aliod-tilt.")

    @cached_property
    def sensor_offset_m(self) -> dict[str, float]:
        """By meter, with "" for all."""
        return phrases.parse_numbers_by_meter("--sensor-offset", self.sensor_offsets_m)

    @cached_property
    def surfaces(self) -> dict[str, str]:
        """--heights-to by meter, with "" for all."""
        return phrases.parse_by_meter(self.heights_to)

    @cached_property
    def level_constants(self) -> dict[str, list[float]]:
        """--levels by meter, with "" for all."""
        return phrases.parse_levels(self.levels)

    @property
    def needs_positions(self) -> bool:
        """Whether the tide depends on where each reading was taken."""
        return self.tide not in ("none", "meter") or self.permanent_tide == "zero-tide"
