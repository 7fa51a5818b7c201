"""What version 1 stored must stay readable. The samples are simulated; never remake them."""

import lzma
from pathlib import Path

import pandas as pd
import pytest

from gravlog._formats.read import read_readings
from support.crew import Crew
from support.meter_text import CG5_ROW

SAMPLES = Path(__file__).with_name("samples")
LOG = SAMPLES / "version-1.glog"


def test_a_version_1_log():
    readings = read_readings(LOG)
    assert list(readings.station) == ["", "Well", "Well", "Well", "963.03"]
    assert list(readings.reading_mgal[1:]) == pytest.approx(
        [2200.0132, 2200.0258, 2200.0333, 5123.499], abs=1e-6
    )
    assert readings.utc[1] == pd.Timestamp("2026-06-15T14:01:17Z")
    assert tuple(readings.loc[1, ["dial", "instrument_height_m", "height_m"]]) == (2000, 0.25, 1400)
    assert read_readings(LOG, samples=True).is_sample.sum() == 100


def test_todays_firmware_carries_on_with_a_version_1_flash(tmp_path):
    image = lzma.decompress((SAMPLES / "flash-version-1.img.xz").read_bytes())
    (tmp_path / "flash.img").write_bytes(image)
    with Crew(tmp_path) as crew:
        settings = crew.set()
        assert (settings["preset"], settings["latitude_deg"]) == ("exploration", 40.7)
        crew.press("ok")
        assert "Évora" in crew.words()  # the next on the list
        crew.send_meter(CG5_ROW + b"\r\n" + CG5_ROW.replace(b"23:58:30", b"23:59:40") + b"\r\n")
        crew.run(10)
        (log,) = crew.download().glob("*.glog")
    assert "not a meter's line" in next(crew.logs.glob("diagnostics/*.txt")).read_text()
    assert log.read_bytes().startswith(LOG.read_bytes())
    assert len(read_readings(log)) == 6
