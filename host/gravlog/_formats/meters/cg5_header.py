"""A CG-5's header lines. gravcore reads the settings, once a spreadsheet's changes are undone."""

import math
import re
from copy import copy
from dataclasses import dataclass, replace
from datetime import date, timedelta

from gravcore.cg5 import Cg5Parser
from gravcore.scintrex import MeterHeader
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.cells import Cells
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.dates import full_time, lone_day

_SETTING = re.compile(r"/ ?([^:]*?) ?: ?(.*)")
_ESSENTIAL = ("gmt diff.", "tide correction")


@dataclass(frozen=True)
class State:
    """What the header lines so far have said."""

    header: MeterHeader
    line: int = 0
    survey_line: int = 0
    survey_day: float = math.nan
    says_tide: bool = False
    lat_long: bool | None = None  # None until a title line tells
    note: str = ""
    note_line: int = 0


def header_states(grid: Cells, options: ReadOptions) -> tuple[list[State], dict[int, str]]:
    """The state before any header line and after each; and the lines that make no sense."""
    parser = Cg5Parser()
    states, faults = [State(parser.header)], {}
    for row, line in enumerate(grid.lines.tolist()):
        text, state = " ".join(grid.row(row)), states[-1]
        setting = _SETTING.fullmatch(text)
        if setting is None:
            if "GRAV" in text.upper() and "TILT" in text.upper():
                states.append(replace(state, line=line, lat_long="LONG" in text.upper()))
            continue
        label, value = setting[1].lower(), setting[2]
        if label == "instrument s/n" and parser.header.meter not in ("", value):
            parser, state = Cg5Parser(), State(parser.header, lat_long=state.lat_long)
        state = _noted(state, label, value, line, options)
        try:
            parser.parse(f"/\t{label}: {_as_printed(label, value, options)}".encode())
        except ValueError:
            if "date" not in label:
                faults[line] = f"{quoted(value)} is no value for {setting[1]}"
            if label in _ESSENTIAL:  # an earlier header's value must not pass for this one's
                parser.header = _forgotten(parser.header, label)
                state = replace(state, says_tide=state.says_tide and label != "tide correction")
        states.append(replace(state, header=parser.header, line=line))
    return states, faults


def _noted(state: State, label: str, value: str, line: int, options: ReadOptions) -> State:
    if label == "date":
        return replace(state, survey_line=line, survey_day=lone_day(value, options), note="")
    if label == "note" and value:
        return replace(state, note=value, note_line=line)
    if label == "tide correction" and value:
        return replace(state, says_tide=True)
    return state


def _forgotten(header: MeterHeader, label: str) -> MeterHeader:
    header = copy(header)
    if label == "gmt diff.":
        header.gmt_diff_s = None
    return header


def _as_printed(label: str, value: str, options: ReadOptions) -> str:
    if "date" in label and not math.isnan(day := lone_day(value, options)):
        return f"{date(1970, 1, 1) + timedelta(days=day):%Y/%m/%d}"
    return "" if label == "note" else full_time(value).replace(",", ".")
