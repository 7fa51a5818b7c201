"""The public functions. Each does what its command does."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gravlog._anomalies import anomalies
from gravlog._anomalies.options import AnomalyOptions, TerrainOptions
from gravlog._anomalies.terrain import corrections as terrain
from gravlog._base.arrays import unix_seconds
from gravlog._base.errors import UsageError
from gravlog._base.keywords import options_from, options_pair
from gravlog._base.notices import Notice
from gravlog._formats import read
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.station_names import listing
from gravlog._logger import download as downloading
from gravlog._monitoring.change.comparison import gravity_change
from gravlog._monitoring.options import ChangeOptions
from gravlog._planning.options import PlanOptions
from gravlog._planning.plan import plan_survey
from gravlog._reduction import result
from gravlog._reduction.rerun import reduce_files
from gravlog._report.results import write_results
from gravlog._tides import tide

_Path = str | PathLike[str]


class Reduction:
    """What `reduce` gives. The tables have the columns of the CSV files of the same names."""

    def __init__(self, whole: result.ReducedSurvey) -> None:
        self._whole = whole
        self.stations: pd.DataFrame = whole.stations.copy()
        self.occupations: pd.DataFrame = whole.occupations.copy()
        self.tares: pd.DataFrame = whole.tares.copy()
        self.notices: tuple[Notice, ...] = whole.notices
        self.verdict: Literal["good", "check", "bad"] = whole.verdict

    def write(self, folder: _Path, *, report: bool = True) -> None:
        """Write the folder that `gravlog reduce` writes."""
        write_results(self._whole, Path(folder), report=report)


def download(folder: _Path, *, port: str | None = None) -> list[Path]:
    """Fetch what is new from the logger, and return the paths of its logs."""
    return downloading.download(port, Path(folder)).logs


def read_readings(files: _Path | Iterable[_Path], **options: object) -> pd.DataFrame:
    """The readings in any files or folders, in UTC and without the meter's tide."""
    return listing(read.read_readings(_paths(files), options_from(ReadOptions, options)))


def reduce(
    files: _Path | Iterable[_Path],
    *,
    stations: _Path | None = None,
    bases: Mapping[str, float | str] | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    **options: object,
) -> Reduction:
    """Turn readings into station gravity and anomalies. `options` are those of settings.toml.

    A base's value is in mGal, or text such as "979812.345+-0.01" for a weighted one.
    """
    named = {"stations": stations, "bases": bases, "start": start, "end": end}
    given = {name: value for name, value in named.items() if value is not None}
    return Reduction(reduce_files(_paths(files), given | options))


def tide_mgal(
    utc: object,
    latitude_deg: ArrayLike,
    longitude_deg: ArrayLike,
    height_m: ArrayLike = 0.0,
    *,
    model: Literal["elastic", "rigid", "longman"] = "elastic",
    factor: float | None = None,
) -> NDArray[np.float64]:
    """The Earth-tide correction to add to a reading. The arguments broadcast.

    `utc` is one time or a sequence, as datetimes or ISO 8601 text. With no zone, it is UTC.
    """
    given = pd.Series(utc)
    try:
        if len(given) and pd.api.types.is_numeric_dtype(given):
            raise ValueError("a number has no epoch")
        times = pd.to_datetime(given, utc=True, format="ISO8601")
    except (ValueError, TypeError) as error:
        raise UsageError("utc is not a time.", "Give datetimes or ISO 8601 text.") from error
    unix_s = unix_seconds(times)[... if pd.api.types.is_list_like(utc) else 0]
    return tide.tide_mgal(unix_s, latitude_deg, longitude_deg, height_m, model, factor)


def add_anomalies(stations: pd.DataFrame, **options: object) -> pd.DataFrame:
    """A copy of a table that has latitude_deg, height_m and gravity_mgal, with its anomalies."""
    _require(stations, "latitude_deg", "height_m", "gravity_mgal")
    return anomalies.add_anomalies(stations, options_from(AnomalyOptions, options))


def add_terrain(stations: pd.DataFrame, **options: object) -> pd.DataFrame:
    """A copy of a table of stations with terrain_mgal, from `dems`, `field_notes` or both."""
    ground: dict[str, object] = {
        name: options.pop(name) for name in ("density_kg_m3", "height_datum") if name in options
    }
    rock = options_from(AnomalyOptions, ground)
    sources, reading = options_pair(TerrainOptions, ReadOptions, options)
    _require(stations, *(("latitude_deg", "longitude_deg") if sources.dems else ("station",)))
    return terrain.add_terrain(
        stations,
        sources,
        density_kg_m3=rock.density_kg_m3,
        height_datum=rock.height_datum,
        read_options=reading,
    )


def plan(stations: _Path, *, base: str, **options: object) -> pd.DataFrame:
    """The stations of a table in a day-by-day order, with the error to expect at each."""
    return plan_survey(Path(stations), base, *options_pair(PlanOptions, ReadOptions, options)).stops


def change(
    folders: Iterable[_Path], *, stable: Iterable[str] = (), **options: object
) -> pd.DataFrame:
    """Each station's change between campaigns, from their `reduce` folders in order of time."""
    chosen = options_pair(ChangeOptions, ReadOptions, {"stable": stable, **options})
    return gravity_change(_paths(folders), *chosen)


def _paths(files: _Path | Iterable[_Path]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]


def _require(table: pd.DataFrame, *columns: str) -> None:
    if missing := [name for name in columns if name not in table]:
        raise UsageError(f"The table has no column {' or '.join(missing)}.", "Add or rename it.")
