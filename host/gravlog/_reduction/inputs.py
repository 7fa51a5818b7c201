"""Read everything that a reduction needs, and make the names in it agree."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.read import read_readings
from gravlog._formats.tables.station_names import match_stations, warn_of_lookalikes
from gravlog._formats.tables.stations import read_stations
from gravlog._reduction.names import stamp, unknown_name
from gravlog._reduction.occupations.edits import edited
from gravlog._reduction.settings.phrases import parse_bases
from gravlog._reduction.settings.settings import Settings
from gravlog._tables import flags


@dataclass(frozen=True)
class Inputs:
    """The edited readings within --from and --to, the station table, and the bases occupied."""

    readings: pd.DataFrame
    table: pd.DataFrame | None
    bases: dict[str, tuple[float, float]]


def load(settings: Settings) -> Inputs:
    """Read the files and apply the edits."""
    readings = read_readings(
        settings.files, settings.read, samples=True, meter_files=settings.corrections.calibrations
    )
    _refuse_timeless(readings[readings["utc"].isna()])
    table = None if settings.stations is None else read_stations(settings.stations, settings.read)
    readings, table = match_stations(readings, table)
    readings, heirs = edited(readings, settings.edits, settings.occupations.gap_s, settings.read)
    if table is not None:
        renamed = table["station"].map(heirs).astype(str)
        inherits = renamed.notna() & ~renamed.isin(table["station"]) & ~renamed.duplicated()
        table = table.assign(station=table["station"].mask(inherits, renamed))
    readings = _within(readings, settings)
    warn_of_lookalikes(flags.kept(readings))
    limit_mk = settings.occupations.temperature_limit_mk
    if limit_mk is not None:
        wild = (readings["temperature_mk"].abs() > limit_mk) & flags.is_kept(readings)
        readings["flag"] = readings["flag"].mask(wild, "temperature")
    if not flags.is_kept(readings).any():
        raise DataError(
            f"Every reading is left out ({listed(readings['flag'].unique())}).",
            "Skip fewer stations, or give more files.",
        )
    return Inputs(readings, table, _bases(readings, table, heirs, settings))


def checksums_of(paths: Iterable[Path]) -> dict[Path, str]:
    """SHA-256 of each file."""
    checksums = {}
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            checksums[path] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums


def _refuse_timeless(readings: pd.DataFrame) -> None:
    if len(readings):
        raise DataError(
            "The file does not say enough to tell this reading's time in UTC.",
            "Give the clock's offset with --utc-offset, and if it has no dates, --first-date.",
            readings["file"].iloc[0] or None,
            int(readings["file_line"].iloc[0]) or None,
        )


def _within(readings: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    start, end = settings.window
    first, last = readings["utc"].min(), readings["utc"].max()
    inside = readings["utc"].between(start or first, end or last)
    if not inside.any():
        raise DataError(
            "No reading lies between --from and --to.",
            f"The readings run from {stamp(first)} to {stamp(last)} UTC.",
        )
    return readings[inside].reset_index(drop=True)


def _bases(
    readings: pd.DataFrame, table: pd.DataFrame | None, heirs: dict[str, str], settings: Settings
) -> dict[str, tuple[float, float]]:
    listed_bases = {}
    if table is not None:
        known = table.set_index("station").reindex(columns=["gravity_mgal", "sd_mgal"])
        known = known.dropna(subset="gravity_mgal").fillna(0)
        listed_bases = {str(name): (value, abs(sd)) for name, value, sd in known.itertuples()}
    given = {heirs.get(name, name): v for name, v in parse_bases(settings.adjustment.bases).items()}
    occupied = dict.fromkeys(readings["station"][flags.is_kept(readings)].unique())
    for name in sorted(given.keys() - occupied.keys()):
        if (readings["station"] == name).any():
            raise DataError(
                f"--base: every reading at {name} is left out.", "Keep one, or choose another base."
            )
        raise unknown_name("--base", "station", name, occupied)
    for name in sorted(given.keys() & listed_bases.keys()):
        if given[name][0] != listed_bases[name][0]:
            message = f"--base {name} replaces the station table's {listed_bases[name][0]} mGal."
            notify(Notice("base-replaced", message, "", "note", (name,)))
    bases = {name: known for name, known in (listed_bases | given).items() if name in occupied}
    if listed_bases and not bases:
        notify(
            Notice(
                "base-not-occupied",
                f"None of the station table's bases ({listed(listed_bases)}) was occupied,"
                " so gravity is relative.",
                "If one was read under another name, use --rename.",
            )
        )
    return bases
