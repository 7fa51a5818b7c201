"""What a CG-5's or CG-3's header means for the rows beneath it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gravcore.scintrex import MeterHeader
from gravlog._base.arrays import Booleans, Floats, Integers
from gravlog._base.errors import located
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.clocks import MeterClock
from gravlog._formats.text.dates import DAY_S


def header_columns(
    headers: Sequence[MeterHeader],
    which: Integers,
    clock_s: Floats,
    lines: Integers,
    path: Path,
    options: ReadOptions,
) -> dict[str, object]:
    """The readings' columns that come from the header; `which` gives each row's."""

    def setting(name: str, places: int = 0) -> Floats:
        values = np.array([getattr(header, name) for header in headers], dtype=np.float64)
        return np.asarray(values[which] / 10**places)

    gmt_diff_s = setting("gmt_diff_s")
    drift_days = (clock_s + np.nan_to_num(gmt_diff_s) - setting("drift_start_unix_s")) / DAY_S
    return {
        **MeterClock(clock_s, 0.0 - gmt_diff_s / 3600, lines, path).columns(options),
        "meter": np.array([header.meter for header in headers], dtype=object)[which],
        "meter_model": headers[0].model,
        "meter_latitude_deg": setting("latitude_deg_e7", 7),
        "meter_longitude_deg": setting("longitude_deg_e7", 7),
        "tempco_mgal_per_mk": setting("tempco_mgal_e4", 4),
        "meter_drift_mgal": -setting("drift_mgal_e4", 4) * drift_days,
        "file_line": lines,
    }


def tide_applied(
    stated: Floats, path: Path, lines: Integers | None, options: ReadOptions
) -> Booleans:
    """Which readings hold the meter's tide. `stated` is 1, 0, or NaN where no header says."""
    unsaid = np.isnan(stated)
    if unsaid.any() and options.tide_applied is None:
        message = "No header says whether the meter added its tide to GRAV; it was taken to have."
        remedy = "Give --tide-applied yes or --tide-applied no."
        message = located(message, path, _first(lines, unsaid))
        notify(Notice("tide-assumed", message, remedy, options=("--tide-applied", "yes")))
    return np.where(unsaid, options.tide_applied != "no", stated == 1)


def warn_of_terrain(terrain_mgal: Floats, path: Path, lines: Integers | None) -> None:
    if (entered := np.abs(terrain_mgal) > 0).any():
        message = "TERRAIN is not zero. If the meter added it to GRAV, it is still in the readings."
        message = located(message, path, _first(lines, entered))
        notify(Notice("meter-terrain", message, "Do not correct for the nearest terrain again."))


def _first(lines: Integers | None, rows: Booleans) -> int | None:
    return None if lines is None else int(lines[np.argmax(rows)])
