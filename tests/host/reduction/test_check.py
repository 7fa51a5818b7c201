from support.exchange import SAMPLES, edited, written

FIELD, PLACES, TABLE = (SAMPLES / name for name in ("ridge.FLD", "ridge.LOC", "G77.CAL"))


def test_a_sound_survey_is_summarised(cli):
    outcome = cli("check", FIELD, "--stations", PLACES, "--calibration", TABLE)
    assert outcome.status == 0
    assert outcome.stdout.splitlines() == [
        "7 readings, 3 stations, 1 meter, 3 days (UTC)",
        "",
        "Meter G77: 7 readings",
        "  dial from 3465.910 at RBASE to 3520.775 at RG 12",
        "  2019-06-21 15:15 to 21:02 UTC: 3 readings at 3 stations",
        "  2019-06-22 01:10 to 18:30 UTC: 3 readings at 2 stations",
        "  2019-06-23 00:05 to 00:05 UTC: 1 reading at 1 station",
        "",
        "Station  visits  readings",
        "RBASE         4         4",
        "RG 1          2         2",
        "RG 12         1         1",
        "",
        f"{FIELD}: Plouff .FLD file",
        f"{PLACES}: Plouff's .LOC locations",
        "",
        "0 findings",
    ]


def test_each_fault_is_found_with_its_line(cli, tmp_path):
    field = edited("ridge.FLD", tmp_path, "RG  1 1130 3512402", "RG  7  130 3812402")
    text = cli("check", field, "--stations", PLACES, "--calibration", TABLE).stdout
    assert "3 findings" in text
    assert "No coordinates for 1 station: RG 7." in text
    assert "line 10: Time out of order: RG 7 at 2019-06-22 08:30:00" in text
    assert "line 10: Dial 3812.402 at RG 7 is outside the calibration table (3300 to 3600)" in text


def test_dial_readings_need_a_table(cli):
    assert "G77 has dial readings but no" in cli("check", FIELD).stdout


def test_two_meters_in_one_book_keep_their_own_order(cli, tmp_path):
    rows = "".join(f"A,2024-03-15T{hour}:00Z,{meter},1.0\n" for meter in "XY" for hour in (10, 11))
    book = written(tmp_path / "b.csv", "station,utc,meter,reading_mgal\n" + rows)
    text = cli("check", book).stdout
    assert "2 meters" in text
    assert "out of order" not in text


def test_visits_are_those_of_the_reduction(cli, tmp_path):
    rows = "".join(
        f"A,2024-03-15T10:0{minute}Z,{meter},1.0,{0.2 + (minute > 1)}\n"
        for minute in range(4)
        for meter in "XY"
    )
    book = written(tmp_path / "b.csv", "station,utc,meter,reading_mgal,HI\n" + rows)
    text = cli("check", book).stdout
    assert "A             4         8" in text and '"HI"            instrument_height_m' in text


def test_a_flood_of_faults_is_cut_short(cli, tmp_path):
    rows = "".join(f"A,2024-03-15T10:{59 - minute}Z,1.0\n" for minute in range(30))
    text = cli("check", written(tmp_path / "b.csv", "station,utc,reading_mgal\n" + rows)).stdout
    assert text.count("Time out of order") == 10
    assert "19 more readings" in text


def test_a_real_field_book(cli, reference_data):
    folder = reference_data / "surveys" / "rongotai"
    more = ("--stations", folder / "stations.csv", "--calibration", folder / "G106.csv")
    text = cli("check", folder / "fieldbook.csv", *more).stdout
    assert text.startswith("241 readings, 54 stations, 1 meter")
    assert "No coordinates" not in text
