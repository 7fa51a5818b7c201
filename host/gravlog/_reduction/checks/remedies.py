"""The words of the options that several findings offer."""

import pandas as pd

from gravlog._base.notices import typed
from gravlog._reduction.names import span_name
from gravlog._tables.stations import FREE_AIR_MGAL_PER_M

MOST_NAMED = 10

_HIGHEST_TRIPOD_M = 2.0
_LEAST_DIAL_SLIP_MGAL = 0.08


def at_meter(meter: str, moment: str) -> str:
    """[METER@]UTC."""
    return f"{meter}@{moment}" if meter else moment


def of_meter_option(meter: str, value: str) -> str:
    """[METER=]VALUE."""
    return f"{meter}={value}" if meter else value


def entry_mends(visit: pd.Series, excess_mgal: float) -> str:
    """Lines on the dial and the height that would explain why a visit reads too high."""
    mends, name = [], visit["name"]
    if pd.notna(visit["dial"]) and abs(excess_mgal) > _LEAST_DIAL_SLIP_MGAL:
        slip = f"{abs(excess_mgal):.2f} mGal too {'high' if excess_mgal > 0 else 'low'}"
        words = typed(["--dial", f"{name}=DIAL"])
        mends.append(f"If its dial, {visit['dial']:.3f}, is {slip}: {words}")
    entered_m = visit["instrument_height_m"]
    height_m = entered_m - excess_mgal / FREE_AIR_MGAL_PER_M
    if -0.05 < height_m < _HIGHEST_TRIPOD_M:
        words = typed(["--instrument-height", f"{name}=M"])
        mends.append(f"If its height was nearer {height_m:.2f} m than {entered_m:.3f}: {words}")
    return "".join(f"\n  {mend}" for mend in mends)


def clock_error(readings: pd.DataFrame, wrong: pd.DataFrame, fast_s: float) -> tuple[str, str]:
    """--clock-error for `wrong`, which are readings of one meter that are still `fast_s` fast."""
    meter = str(wrong["meter"].iloc[0])
    own = readings[readings["meter"] == meter]
    filed = own["file_utc"]
    taken_s = (filed - own["utc"]).dt.total_seconds()
    total = f"{fast_s + taken_s[wrong.index].median():.0f}"
    if len(wrong) == len(own) and taken_s.nunique() == 1:
        return "--clock-error", of_meter_option(meter, total)
    first, last = filed[wrong.index].min().floor("s"), filed[wrong.index].max().floor("s")
    return "--clock-error", f"{span_name(meter, first, last)}={total}"
