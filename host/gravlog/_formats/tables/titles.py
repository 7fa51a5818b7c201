"""The usual spellings and units of gravlog's columns, and matching a header to them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

FOOT_M = 0.3048


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in groups for name in names.split()}


_METRES = _units(
    ("m meter meters metre metres masl", 1.0),
    ("ft feet foot ift fuss pies pieds", FOOT_M),
    ("yd yards", 3 * FOOT_M),
    ("usft ftus usfeet", 1200 / 3937),
    ("cm", 0.01),
    ("mm", 0.001),
    ("km", 1000.0),
    ("in inch inches", 0.0254),
)
_MILLIGALS = _units(
    ("mgal mgals milligal milligals", 1.0),
    ("ugal ugals microgal microgals", 0.001),
    ("gal", 1000.0),
    ("gu ums2", 0.1),
    ("nms2", 1e-4),
    ("ms2", 1e5),
)
_DEGREES = _units(
    ("deg degree degrees d dd decimal decimaldegrees dms dm ddm", 1.0),
    ("rad radians", 180 / math.pi),
    ("gon", 0.9),
)
# By the end of a column's name; the first that fits counts.
_UNITS_BY_SUFFIX = {
    "mgal_per_m": _units(("mgalperm mgalm", 1.0), ("ugalpercm ugalcm", 0.1), ("ugalm", 0.001)),
    "mgal_per_mk": {"mgalpermk": 1.0},
    "mgal_per_h": {"mgalperh": 1.0},
    "kg_m3": _units(("kgm3", 1.0), ("gcm3 gcc", 1000.0)),
    "mgal": _MILLIGALS,
    "ugal": {name: factor * 1000 for name, factor in _MILLIGALS.items()},
    "m": _METRES,
    "deg": _DEGREES,
    "s": _units(("s sec secs seconds", 1.0), ("min minutes", 60.0)),
    "hpa": _units(
        ("hpa mbar mb millibar millibars", 1.0),
        ("kpa", 10.0),
        ("pa", 0.01),
        ("mmhg torr", 1.333224),
        ("inhg", 33.86389),
        ("psi", 68.94757),
    ),
    "c": _units(("c degc celsius", 1.0)),
    "h": _units(("h hours", 1.0)),
    **{unit: {unit: 1.0} for unit in ("arcsec", "mk", "v", "km", "min", "m2", "m3")},
    "kg": _units(("kg", 1.0), ("t tonnes", 1e3), ("kt", 1e6), ("mt", 1e9), ("lb lbs", 0.45359237)),
}
_UNITLESS = ("dial", "level_long", "level_cross", "factor")
_MINUTES = _units(("min mins minute minutes m", 1.0))
_SECONDS = _units(("sec secs second seconds s", 1.0))
_OWN_UNITS = {  # a factor of -1 marks a column counted southward or westward
    "latitude_deg": _DEGREES | _units(("n north degn degreesnorth", 1), ("s south degs", -1)),
    "longitude_deg": _DEGREES | _units(("e east dege degreeseast", 1), ("w west degw", -1)),
    "latitude_min": _MINUTES,
    "longitude_min": _MINUTES,
    "latitude_sec": _SECONDS,
    "longitude_sec": _SECONDS,
    "specific_yield": {"fraction": 1.0, "percent": 0.01},
}
_ANY_UNIT = {*_METRES, *_MILLIGALS, *_DEGREES, *_MINUTES, *_SECONDS}
_UNCONVERTED = (
    "f degf fahrenheit k kelvin percent ton tons l litres liters gallons bbl af acreft ft3"
)
_EVERY_UNIT = _ANY_UNIT.union(*_UNITS_BY_SUFFIX.values(), _UNCONVERTED.split())
_MULTIPLE = re.compile(r"[x×*]? ?(10|1e|thousand|million|billion)")

_LATITUDE = "latitude lat latitud latitudine breite gpslatitude gpslat latgps"
_LONGITUDE = "longitude lon long lng longitud longitudine lange gpslongitude gpslon longps"
# Best first. A name's own stem comes before these, unless it is among them.
_SPELLINGS = {
    "station": "stationname stationid stationno stationnumber stationcode stn sta site sitename"
    " siteid name pointname pointid pointno pointnumber point pt ptid benchmark"
    " estacion punkt well id",
    "line": "lineno linenumber lineid",
    "meter": "meterid metername gravimeter instrument serialnumber serial",
    "loop": "loopid loopno loopnumber",
    "latitude_deg": _LATITUDE,
    "latitude_min": _LATITUDE,
    "latitude_sec": _LATITUDE,
    "latitude_side": "ns lathem lathemisphere latitudehemisphere latdir latref latns hemisphere",
    "longitude_deg": _LONGITUDE,
    "longitude_min": _LONGITUDE,
    "longitude_sec": _LONGITUDE,
    "longitude_side": "ew we lonhem longhem lonhemisphere longitudehemisphere londir lonref lonew",
    "height_m": "orthometricheight orthoheight elevation elev stationheight stationelevation"
    " height altitude alt altitud altura hohe ele rl z h"
    " ellipsoidalheight ellipsoidheight ellheight",
    "easting_m": "east utme utmeasting utmx grideasting rechtswert x e",
    "northing_m": "north utmn utmnorthing utmy gridnorthing hochwert y n",
    "epsg": "epsgcode srid",
    "gravity_mgal": "absolutegravity observedgravity knowngravity obsgravity obsg gobs grav g",
    "sd_mgal": "gravitysd stddev stdev standarddeviation std sigma uncertainty",
    "terrain_mgal": "terraincorrection terraincorr tc",
    "gradient_mgal_per_m": "verticalgradient",
    "reading_mgal": "meterreading gravityreading gravity grav corrgrav",
    "dial": "dialreading counter counterreading counterunits dialunits",
    "meter_tide_mgal": "tide tidecorr tidecorrection earthtide earthtidecorrection etc",
    "duration_s": "dur",
    "pressure_hpa": "airpressure barometricpressure stationpressure barometer",
    "temperature_c": "airtemperature temp airtemp",
    "water_depth_m": "depthtowater",
    "instrument_height_m": "instrheight instheight meterheight heightofinstrument hi ih",
    "utc_offset_h": "offsetfromutc",
    "time_zone": "zone tz",
    "clock": "datetime timestamp dateandtime time timeofday starttime readingtime hhmm heure hora"
    " uhrzeit zeit",
    "date": "readingdate surveydate fecha datum",
    "hour": "hours hr hh",
    "minute": "minutes min",
    "second": "seconds sec",
}
_MOST_COLUMNS = 300
_BRACKETS = re.compile(r"[(\[{](.*?)[)\]}]")
_NOISE = {"wgs84", "wgs", "84", "nad83", "navd88", "etrs89", "asl", "amsl", "msl"}
_ZONE_IN_TITLE = re.compile(r"(?<![a-z])(?:utc|gmt|ut)(?![a-z])(?: ?[+-] ?[\d:.]+)?|utc$|^utc")


@dataclass(frozen=True)
class Match:
    """Where a column stands in a header, and what turns its values into gravlog's unit."""

    place: int
    title: str
    rank: float  # lower is surer
    factor: float | None = None  # None if the title gives no unit
    zone: str = ""  # as in "Time (UTC+2)"
    remark: str = ""  # what stands in brackets, if that gives no factor


def units_of(name: str) -> Mapping[str, float] | None:
    """The units that a column of numbers may come in; None for a column of text."""
    if name in _OWN_UNITS:
        return _OWN_UNITS[name]
    for suffix, units in _UNITS_BY_SUFFIX.items():
        if name.endswith(f"_{suffix}"):
            return units
    return {} if name.endswith(_UNITLESS) else None


def is_unit(text: str) -> bool:
    """Whether a cell names a unit."""
    return unit_key(text) in _EVERY_UNIT


def unit_key(text: str) -> str:
    """A unit as `units_of` spells it: "degc" for °C."""
    return _key(_folded(text))


def names_unit(remark: str) -> bool:
    """Whether a title's remark is a unit, a multiple or a ratio, rather than a mere comment."""
    is_ratio = "/" in remark and not _EVERY_UNIT.isdisjoint(_words(remark))
    return is_unit(remark) or is_ratio or _MULTIPLE.match(remark) is not None


@lru_cache(maxsize=1024)
def _folded(title: str) -> str:
    title = title.replace("℃", "°C").replace("°", " deg ").replace("%", " percent ")
    letters = unicodedata.normalize("NFKD", title.replace("−", "-"))
    return "".join(c for c in letters if not unicodedata.combining(c)).casefold().replace("μ", "u")


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", text) if word not in _NOISE]


@lru_cache(maxsize=1024)
def _key(text: str) -> str:
    return "".join(_words(re.sub(r"(?<=\w) in (?=\w)", " ", text)))


@lru_cache(maxsize=256)
def _keys(name: str) -> dict[str, tuple[int, float | None]]:
    """Each spelling of a name, bare or with a unit, with its rank and factor."""
    units = units_of(name) or {}
    suffix = next((end for end in _UNITS_BY_SUFFIX if name.endswith(f"_{end}")), "")
    own, stems = name.removesuffix(f"_{suffix}").replace("_", ""), _SPELLINGS.get(name, "").split()
    stems = stems if own in stems else [own, *stems]
    keys: dict[str, tuple[int, float | None]] = {}
    for rank, stem in enumerate(stems):
        keys.setdefault(stem, (2 * rank + 1, None))
        for unit, factor in units.items():
            keys.setdefault(stem + unit, (2 * rank, factor))
            if unit in ("north", "south", "east", "west"):
                keys.setdefault(unit + stem, (2 * rank, factor))
    if name in ("reading_mgal", "value_mgal"):
        keys.setdefault("mgal", (2 * len(stems), 1.0))
    return keys


def _match(name: str, place: int, title: str) -> Match | None:
    if title == name:
        return Match(place, title, -1, 1.0)
    text, zone = _folded(title), ""
    if name in ("clock", "date", "hour"):
        zone = stated[0] if (stated := _ZONE_IN_TITLE.search(text)) else ""
        text = _ZONE_IN_TITLE.sub(" ", text).replace("local", " ")
        if name == "clock" and zone and not _key(_BRACKETS.sub(" ", text)):
            return Match(place, title, -102, zone=zone)
    found = _keys(name).get(_key(_BRACKETS.sub(" ", text)))
    if found is None:
        return None
    rank, factor = found
    units = units_of(name) or {}
    unknown = ""
    for remark in _BRACKETS.findall(text) if units else ():
        words = [_key(remark), *_words(remark)]
        if words[0] not in {*units, *_ANY_UNIT} and names_unit(remark):
            factor, unknown = None, remark.strip()
            break
        if known := [units[word] for word in words if word in units]:
            rank, factor = rank - rank % 2, min(known) if min(known) < 0 else known[0]
        elif words[0] in _ANY_UNIT:
            return None
        elif words[0] or remark.strip() in ("'", '"'):
            unknown = remark.strip()
    if factor is None and name.endswith(("_min", "_sec")):
        return None
    return Match(place, title, rank - 100 * bool(zone), factor, zone, "" if factor else unknown)


def match_titles(titles: Sequence[str], names: Iterable[str]) -> dict[str, list[Match]]:
    """The titles that could be each name, best first. A title serves one name only."""
    names = list(names)
    free = {
        place: title
        for place, title in enumerate(titles[:_MOST_COLUMNS])
        if title and len(title) < 80 and title[0] not in "-.0123456789"
    }
    matches = {}
    for name in names:
        if name.endswith("_sec") and name.replace("_sec", "_min") not in matches:
            continue  # lat_s alone is latitude south
        found = [
            match
            for place, title in free.items()
            if (title == name or title not in names) and (match := _match(name, place, title))
        ]
        if found:
            matches[name] = sorted(found, key=lambda match: match.rank)
            del free[matches[name][0].place]
    return matches
