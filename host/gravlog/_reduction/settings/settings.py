"""Everything that decides a reduction."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from gravlog._anomalies.options import AnomalyOptions, TerrainOptions
from gravlog._base.errors import UsageError
from gravlog._base.options import option
from gravlog._formats.options import ReadOptions
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions
from gravlog._reduction.settings.correction_options import CorrectionOptions
from gravlog._reduction.settings.edits import Edits
from gravlog._reduction.settings.occupation_options import OccupationOptions
from gravlog._reduction.settings.phrases import parse_utc


@dataclass(frozen=True)
class Settings:
    """The inputs, and one group of options for each stage."""

    files: tuple[Path, ...] = ()
    stations: Path | None = option(
        None, "Positions, and the known gravity of bases.", metavar="TABLE"
    )
    start: str | None = option(None, "Use only readings from this time on.", "--from", "UTC")
    end: str | None = option(None, "Use only readings up to this time.", "--to", "UTC")
    adjustment: AdjustmentOptions = field(default_factory=AdjustmentOptions)
    corrections: CorrectionOptions = field(default_factory=CorrectionOptions)
    edits: Edits = field(default_factory=Edits)
    occupations: OccupationOptions = field(default_factory=OccupationOptions)
    read: ReadOptions = field(default_factory=ReadOptions)
    anomalies: AnomalyOptions = field(default_factory=AnomalyOptions)
    terrain: TerrainOptions = field(default_factory=TerrainOptions)

    def __post_init__(self) -> None:
        start, end = self.window
        if start and end and start > end:
            raise UsageError("--from is later than --to.", "Swap them.")

    @property
    def window(self) -> tuple[datetime | None, datetime | None]:
        """--from and --to as times. A bare date in --to takes in that whole day."""
        start = None if self.start is None else parse_utc("--from", self.start)
        end = None if self.end is None else parse_utc("--to", self.end)
        if end is not None and len(str(self.end).strip()) <= len("YYYY-MM-DD"):
            end = end.replace(hour=23, minute=59, second=59, microsecond=999_999)
        return start, end

    @property
    def inputs(self) -> list[Path]:
        """Every file or folder that the reduction reads."""
        paths = [
            *self.files,
            self.stations,
            *self.corrections.calibrations,
            self.corrections.ocean_loading,
            self.corrections.pressure,
            self.edits.name_file,
            self.edits.skip_file,
            *self.terrain.dems,
            self.terrain.field_notes,
            self.terrain.sea_mask,
        ]
        return [path for path in paths if path is not None]
