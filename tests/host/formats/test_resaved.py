"""However a file was saved again, and whatever befell it, nothing is misread in silence."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gravlog._base.errors import DataError
from gravlog._formats.tables.stations import read_stations
from support.formats import (
    FORMS,
    OPTIONS_OF,
    SAMPLES,
    SEPARATOR_OF,
    assert_same_readings,
    noticed,
    read,
    resaved,
    sample,
    saved,
)

NAMES = sorted(SEPARATOR_OF)


@pytest.fixture(scope="module")
def clean():
    return {name: read(SAMPLES / name, **OPTIONS_OF[name])[0] for name in NAMES}


# The quick run has each format in a few forms, and each form of a few formats.
@pytest.mark.parametrize(
    ("name", "form"),
    [
        pytest.param(name, form, marks=[pytest.mark.slow] * bool((row + column) % 6))
        for row, name in enumerate(NAMES)
        for column, form in enumerate(FORMS)
    ],
)
def test_a_resaved_file_gives_the_clean_result(name, form, clean, tmp_path):
    readings, notices = read(saved(tmp_path, resaved(name, form)), **OPTIONS_OF[name])
    assert_same_readings(readings, clean[name])
    assert "warning" not in notices


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("fault", ["garbled", "cell lost", "joined"])
def test_a_damaged_row_is_named_and_the_rest_kept(name, fault, clean, tmp_path):
    lines = sample(name).splitlines()
    line = clean[name]["file_line"][3]
    separator = SEPARATOR_OF[name]
    cells = lines[line - 1].split(separator)
    gravity = next(cell for cell in cells[1:] if cell.startswith(("3471.", "1.6")))
    if fault == "garbled":
        cells[cells.index(gravity)] = gravity.replace(".", "?")
    elif fault == "cell lost":
        del cells[1]
    else:
        cells = cells[:3] + cells
    lines[line - 1] = (separator or " ").join(cells)
    readings, notices = read(saved(tmp_path, "\n".join(lines) + "\n"), **OPTIONS_OF[name])
    assert_same_readings(readings, clean[name].drop(index=3))
    assert f"line {line}: Row left out" in notices


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_file_cut_in_its_last_row_gives_no_wrong_value_in_silence(name, clean, tmp_path):
    text = sample(name).rstrip()
    last = len(text.splitlines()[-1])
    for cut in (1, 2, 3, 5, 8, 11, 13, 21, last - 8):
        readings, notices = read(saved(tmp_path, text[:-cut]), **OPTIONS_OF[name])
        if f"line {len(text.splitlines())}: " not in notices:
            columns = ["station", "utc", "reading_mgal"]
            assert_same_readings(readings[columns], clean[name][columns])
        assert_same_readings(readings[:9], clean[name][:9])


def outcome(reader, path):
    """A table with rows, or an error that names the file and a remedy."""
    try:
        table = reader(path)[0]
    except DataError as error:
        assert str(path) in str(error) and error.remedy
    else:
        assert len(table) and table["station"].notna().all()


def stations(path):
    return noticed(read_stations, path)


@pytest.mark.slow
@given(st.binary(max_size=200) | st.text('0123456789 ,;\t\n"/:.-#', max_size=200).map(str.encode))
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path, content):
    path = saved(tmp_path, content)
    outcome(read, path)
    outcome(stations, path)


PIECES = st.binary(max_size=3) | st.sampled_from(
    [b"\n", b" ", b"\t", b",", b'"', b"#", b"/", b"-", b"1e999", b"9" * 30, b"nan", "²٣".encode()]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 60), PIECES), min_size=1, max_size=4)


@pytest.mark.slow
@settings(max_examples=15)
@pytest.mark.parametrize("name", [*NAMES, "stations.csv", "xlsx"])
@given(edits=EDITS)
def test_any_damage_gives_a_table_or_a_clear_error(tmp_path, name, edits):
    content = resaved("book.csv", "xlsx") if name == "xlsx" else sample(name).encode()
    for where, length, piece in edits:
        at = int(where * len(content))
        content = content[:at] + piece + content[at + length :]
    outcome(stations if name == "stations.csv" else read, saved(tmp_path, content))


@pytest.mark.parametrize(
    "edits",
    [
        {"11011": "11011.0"},
        {"CorrGrav": "Corr Grav", "TideCorr": "Tide Corr"},
        {"\n12.5": "\n12,5", "3413.067": "3413,0670"},
    ],
)
def test_a_cg6_file_with_reformatted_cells(edits, clean, tmp_path):
    text = sample("cg6.dat")
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    assert_same_readings(read(saved(tmp_path, text))[0], clean["cg6.dat"])


@pytest.mark.parametrize("form", ["```geojson\n{}\n```\n", "// exported in March\n{}"])
def test_pasted_geojson(form, tmp_path):
    point = '{"type": "Point", "coordinates": [7.5, 46.5]}'
    text = f'{{"type": "Feature", "geometry": {point}, "properties": {{"name": "A"}}}}'
    table, _ = stations(saved(tmp_path, form.format(text)))
    assert table[["station", "latitude_deg", "longitude_deg"]].to_numpy().tolist() == [
        ["A", 46.5, 7.5]
    ]


def test_a_remark_on_a_row_of_its_own(clean, tmp_path):
    text = "," * 15 + "checked\n" + resaved("cg5.txt", "sheet-remarks")
    assert_same_readings(read(saved(tmp_path, text))[0], clean["cg5.txt"])


def test_a_burris_file_with_its_columns_moved_is_named_as_one(tmp_path):
    rows = [",".join(line.split(",")[::-1]) for line in sample("burris.csv").splitlines()]
    with pytest.raises(DataError, match="line 1: These titles are a Burris"):
        read(saved(tmp_path, "\n".join(rows)))
