"""The text that simulated meters send."""

from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from gravcore.scintrex import number_name
from gravlog._base.errors import DataError

_TITLE = (
    "/------{}-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ"
    "-----TIME----DEC.TIME+DATE--TERRAIN---DATE"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DEC_TIME_AT_EPOCH = 25537  # a spreadsheet's day number, less the 32 that the meter is off
_SETTINGS = [
    "meter",
    "utc_offset_h",
    "meter_latitude_deg",
    "meter_longitude_deg",
    "tempco_mgal_per_mk",
]
_ZERO_IF_BLANK = [
    "sd_mgal",
    "duration_s",
    "meter_tide_mgal",
    "tilt_x_arcsec",
    "tilt_y_arcsec",
    "temperature_mk",
    "meter_alt",
    "utc_offset_h",
]


def aliod_line(
    feedback_mgal: float, cross: float, long: float, temperature_c: float = 55.2
) -> bytes:
    """One sample, with the fields in the default order. The tag is made up."""
    return f"$ALOD,{feedback_mgal:.3f},{round(cross)},{round(long)},12.4,{temperature_c}".encode()


def cg5_lines(readings: pd.DataFrame) -> list[bytes]:
    """A readings table as the lines of a CG-5 that applies its tide: headers, then a row each."""
    table = readings.fillna(dict.fromkeys(_ZERO_IF_BLANK, 0.0))
    settings = table.groupby(_SETTINGS, dropna=False, sort=False).ngroup()
    lines: list[str] = []
    for _, survey in table.groupby((settings != settings.shift()).cumsum()):
        lines += _header(survey)
        heading: list[str] = []
        for row in survey.itertuples():
            before, (heading, place) = heading, _place(row)
            lines += [*heading, _row(row, place)] if heading != before else [_row(row, place)]
    return [line.encode("ascii", "replace") for line in lines]


def _header(survey: pd.DataFrame) -> list[str]:
    first = survey.iloc[0]
    offset = timedelta(hours=first["utc_offset_h"])
    north, east = first["meter_latitude_deg"], first["meter_longitude_deg"]
    values = {"Instrument S/N": first["meter"], "Date": f"{first['utc'] + offset:%Y/%m/%d}"}
    if pd.notna(north + east):
        values["LONG"] = f"{abs(east):.7f} {'W' if east < 0 else 'E'}"
        values["LAT"] = f"{abs(north):.7f} {'S' if north < 0 else 'N'}"
    values["GMT DIFF."] = f"{0.0 - first['utc_offset_h']:g}"
    if pd.notna(first["tempco_mgal_per_mk"]):
        values["Tempco"] = f"{first['tempco_mgal_per_mk']:.4f}"
    values |= _drift(first, survey.iloc[-1], offset)
    values["Tide Correction"] = "YES"
    return ["/\tCG-5 SURVEY", *(f"/\t{label}:\t{value}" for label, value in values.items())]


def _drift(first: pd.Series, last: pd.Series, offset: timedelta) -> dict[str, str]:
    """The drift settings that give the corrections at the first reading and the last."""
    days = (last["utc"] - first["utc"]) / timedelta(days=1)
    per_day = (first["meter_drift_mgal"] - last["meter_drift_mgal"]) / days if days else 0.0
    if not abs(per_day) > 1e-5:
        return {}
    start = (first["utc"] + offset + timedelta(days=first["meter_drift_mgal"] / per_day)).round("s")
    return {
        "Drift": f"{per_day:.4f}",
        "DriftTime Start": f"{start:%H:%M:%S}",
        "DriftDate Start": f"{start:%Y/%m/%d}",
    }


def _place(row: Any) -> tuple[list[str], str]:
    """The lines that must come before a row, and its first two columns."""
    note = [f"/\tNote:\t{row.note}"] if row.note else []
    if pd.notna(row.latitude_deg):
        note = note or ([] if " " in row.station else [f"/\tNote:\t{row.station}"])
        position = f"{row.latitude_deg:.7f} {row.longitude_deg:11.7f}"
        return [_TITLE.format("-LAT--------LONG"), *note], position
    place = f"{_number(row.line or '0'):>10} {_number(row.station):>11}"
    return [_TITLE.format("LINE-----STATION"), *note], place


def _number(name: str) -> str:
    digits = name.rstrip("NSEW")
    try:
        number_name(digits.encode())
    except ValueError:
        raise DataError(
            f"A CG-5 cannot name a station or a line {name}.", "Give it a number."
        ) from None
    return f"{float(digits):.7f}{name[len(digits) :]}"


def _row(row: Any, place: str) -> str:
    clock = row.utc + timedelta(hours=row.utc_offset_h)
    dec_time = _DEC_TIME_AT_EPOCH + (clock - _EPOCH) / timedelta(days=1)
    gravity = f"{row.reading_mgal + row.meter_tide_mgal:11.4f}".removesuffix("0")
    return (
        f"{place} {row.meter_alt:9.4f} {gravity} {row.sd_mgal:5.3f} {row.tilt_x_arcsec:6.1f}"
        f" {row.tilt_y_arcsec:6.1f} {row.temperature_mk:4.2f} {row.meter_tide_mgal:5.3f}"
        f" {row.duration_s:3.0f}   0 {clock:%H:%M:%S} {dec_time:15.5f}    0.0000  {clock:%Y/%m/%d}"
    )
