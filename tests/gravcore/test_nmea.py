import csv
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import pytest

from gravcore import nmea
from support.nmea_fuzz import fuzz

RMC = "GNRMC,093015.20,A,3351.12345,S,15112.54321,E,0.1,,020726,,,A,V"
GGA = "GPGGA,093015,0030.0000,N,17959.9999,W,2,09,1.20,-12.5,M,31.0,M,,"
RECEIVERS = ["mt3339", "mtk-3301", "quectel-L70", "quectel-l76k-nmea", "ublox-neo-m9n-nmea"]


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def test_rmc_gives_the_time_and_the_place():
    fix = nmea.parse(sentence(RMC))
    assert (fix.latitude_deg_e7, fix.longitude_deg_e7) == (-338520575, 1512090535)
    assert fix.utc_s == datetime(2026, 7, 2, 9, 30, 15, tzinfo=UTC).timestamp()


def test_gga_gives_the_height_and_the_quality():
    fix = nmea.parse(sentence(GGA))
    assert (fix.latitude_deg_e7, fix.longitude_deg_e7) == (5000000, -1799999983)
    assert (fix.height_mm, fix.satellites, fix.error_mm, fix.utc_s) == (-12500, 9, 1800, None)
    assert nmea.parse(sentence(GGA.replace(",09,", ",03,"))).height_mm is None


@pytest.mark.parametrize(
    "body",
    [
        RMC.replace(",A,3", ",V,3"),
        *(RMC.replace(",A,V", f",{mode},V") for mode in "NEMS"),
        *(GGA.replace(",2,09", f",{quality},09") for quality in ("0", "6", "7", "8", "")),
        RMC.replace("GNRMC", "PGRMC"),
        "GPZDA,093015.00,02,07,2026,00,00",
    ],
)
def test_what_was_not_measured_is_no_fix(body):
    assert nmea.parse(sentence(body)) is None


@pytest.mark.parametrize(
    "line",
    [
        sentence(RMC).replace(b"3351", b"3451"),
        sentence(RMC)[:-5],
        sentence(RMC)[1:],
        sentence(RMC.replace("020726", "300226")),
        sentence(RMC.replace("093015", "243015")),
        sentence(RMC.replace("3351.", "3371.")),
        sentence(RMC.replace("3351.", "-351.")),
        sentence(RMC.replace(",S,", ",E,")),
        sentence(GGA[:30]),
    ],
)
def test_damage_is_refused(line):
    with pytest.raises(ValueError):
        nmea.parse(line)


def test_every_date_of_a_week_rollover_is_too_early():
    for year in range(2026, 2045):
        shown = datetime.fromtimestamp(
            datetime(year, 12, 31, tzinfo=UTC).timestamp() - 1024 * 7 * 86400, UTC
        )
        fix = nmea.parse(sentence(RMC.replace("020726", f"{shown:%d%m%y}")))
        assert fix.utc_s < nmea.EARLIEST_UTC_S


def test_the_last_whole_sentence_is_picked_out():
    first, second = sentence(RMC), sentence(RMC.replace("093015", "093016"))
    data = b"RMC,\xff" + first + sentence(GGA) + second + sentence("PGRMC,A,1") + first[:40]
    assert nmea.last_sentence(data, b"RMC") == second.strip()
    assert nmea.last_sentence(first[:-3], b"RMC") == b""


@pytest.mark.parametrize("name", RECEIVERS)
def test_real_receivers_against_plain_arithmetic(reference_data, name):
    lines = (reference_data / "nmea" / f"{name}.nmea").read_bytes().splitlines()
    fixes = 0
    for line in (line for line in lines if line[3:6] in (b"RMC", b"GGA")):
        fields, fix = next(csv.reader([line.decode()])), nmea.parse(line)
        is_rmc = fields[0].endswith("RMC")
        assert (fix is not None) == (fields[2] == "A" if is_rmc else fields[6] != "0")
        if fix is None:
            continue
        fixes += 1
        north, ns, east, ew = fields[3:7] if is_rmc else fields[2:6]
        latitude = (int(north[:2]) + float(north[2:]) / 60) * (1 if ns == "N" else -1)
        longitude = (int(east[:3]) + float(east[3:]) / 60) * (1 if ew == "E" else -1)
        place = (fix.latitude_deg_e7, fix.longitude_deg_e7)
        assert place == pytest.approx((1e7 * latitude, 1e7 * longitude), abs=0.51)
        if is_rmc:
            utc = datetime.strptime(fields[9] + fields[1][:6] + "Z", "%d%m%y%H%M%S%z")
            assert fix.utc_s == utc.timestamp()
        elif int(fields[7]) > 3:
            assert fix.height_mm == round(1000 * float(fields[9]))
    assert fixes >= 4


def test_any_bytes_give_a_possible_fix_or_a_refusal():
    fixes, refusals = fuzz([sentence(RMC), sentence(GGA)], seed=1, count=4000)
    assert min(fixes, refusals) > 400
