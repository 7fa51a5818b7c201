"""Plouff's survey of 1993 (Open-File Report 00-140, step 6 and appendix 6), from his own formats.

He prints readings after calibration and tide, so the field file's dials are worked back from
those; test_calibration.py checks that step on the three dials that he does print.
"""

import pandas as pd
import pytest

from gravlog._tides.tide import tide_mgal
from support.exchange import written

PLACES = {  # degrees and minutes north and west, and tenths of feet
    "WNBAS": (405835, 1174402, 42979),
    "WINNA": (405423, 1174822, 42980),
    "WN  1": (412388, 1174945, 42192),
    "WN  2": (412445, 1175781, 41227),
    "WN  4": (412266, 1180184, 41719),
    "WN  5": (412167, 1180228, 41667),
    "WN  6": (412458, 1180117, 41270),
    "WN249": (413733, 1182281, 43040),  # not printed: WN256's place stands in
    "WN256": (413733, 1182281, 43040),
    "WN257": (413633, 1182444, 41540),
    "WN258": (413556, 1182389, 41320),
    " OROV": (413417, 1174706, 43370),
}
DAYS = {
    "06-21-93": [
        ("WNBAS", 912, 3623.385),
        ("WINNA", 943, 3606.421),
        ("WNBAS", 1012, 3623.517),
        ("WINNA", 1038, 3606.437),
        ("WINNA", 1227, 3606.416),
        ("WNBAS", 1244, 3623.433),
        ("WN  1", 1342, 3673.637),
        ("WN  2", 1402, 3684.178),
        ("WN  4", 1504, 3688.248),
        ("WN  5", 1535, 3689.416),
        ("WN  6", 1551, 3694.775),
        ("WN  2", 1642, 3684.155),  # this, the next and WN249 follow from his list of drifts
        ("WNBAS", 1809, 3623.446),
    ],
    "07-02-93": [
        ("WN249", 1320, 3708.889),
        ("WN256", 1604, 3697.899),
        ("WN257", 1621, 3697.163),
        ("WN258", 1638, 3693.611),
        (" OROV", 1851, 3668.759),
        ("WNBAS", 1942, 3623.316),
    ],
}
TABLE = (
    "G8B  INTERVAL= 100 CIRC ERR= 0 FACTOR= 1.000612\n3400 3552.258 1.04601\n3500 3656.859 1.04605"
)
BASES = "WINNA 3 79810.480 BASE\nWNBAS 3 79827.510 BASE\n"
ACCEPTED = {"WN  2": 79888.25, "WN  6": 79898.85, "WN249": 79913.13, " OROV": 79872.98}
PUBLISHED = {
    "WN 1": 979877.71,
    "WN 4": 979892.32,
    "WN 5": 979893.49,
    "WN256": 979902.13,
    "WN257": 979901.39,
    "WN258": 979897.84,
}


def field_line(date, name, time, reading_mgal):
    north, west = (packed // 10000 + packed % 10000 / 6000 for packed in PLACES[name][:2])
    when = pd.to_datetime(f"{date} {time:04d} -0700", format="%m-%d-%y %H%M %z").timestamp()
    maker_mgal = (reading_mgal - tide_mgal(when, north, -west, 1300, "longman")) / 1.000612
    dial = 3500 + (maker_mgal - 3656.859) / (1.04605 if maker_mgal > 3656.859 else 1.04601)
    return f"{name} {time:4d}{round(1000 * dial):8d}{PLACES[name][2]:6d}\n"


def reduced(cli, folder, days, bases):
    field = "G8B  1993 7 C HAMMER\n"
    for date, rows in days.items():
        field += f"{date}\n{''.join(field_line(date, *row) for row in rows)}{'9' * 36}\n"
    places = "".join(f"{name}{north:7d}{west:8d}\n" for name, (north, west, _) in PLACES.items())
    texts = {"FLD": field, "LOC": places, "BAS": bases}
    files = [written(folder / f"blm.{suffix}", text) for suffix, text in texts.items()]
    assert cli("export", *files, "-o", folder / "places.csv").status == 0
    outcome = cli(
        *("reduce", files[0], "-o", folder / "out", "--stations", folder / "places.csv"),
        *("--calibration", written(folder / "G8B.CAL", TABLE), "--no-report"),
        *("--drift", "base-to-base", "--tide", "longman"),
    )
    assert outcome.status == 0, outcome.stderr
    return pd.read_csv(folder / "out" / "stations.csv", index_col="station")["gravity_mgal"]


def test_his_final_run_gives_his_observed_gravity(cli, tmp_path):
    repeats = "".join(f"{name} 2 {value:.3f} REPEAT\n" for name, value in ACCEPTED.items())
    gravity = reduced(cli, tmp_path, DAYS, BASES + repeats)
    assert gravity[list(PUBLISHED)].to_dict() == pytest.approx(PUBLISHED, abs=0.006, rel=0)


def test_the_first_day_from_the_two_bases_alone(cli, tmp_path):
    """His repeat stations also draw on days that are not printed, hence his SD of 0.02 mGal."""
    gravity = reduced(cli, tmp_path, {"06-21-93": DAYS["06-21-93"]}, BASES)
    expected = {"WN 2": 979888.25, "WN 6": 979898.85, "WN 1": 979877.71, "WN 5": 979893.49}
    assert gravity[list(expected)].to_dict() == pytest.approx(expected, abs=0.025, rel=0)


def test_his_first_tie_between_the_bases(cli, tmp_path):
    days = {"06-21-93": DAYS["06-21-93"][:6]}
    gravity = reduced(cli, tmp_path, days, "WNBAS 3 79800.000 BASE\n")
    assert gravity["WINNA"] == pytest.approx(979782.97, abs=0.02, rel=0)
