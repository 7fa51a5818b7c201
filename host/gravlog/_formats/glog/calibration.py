"""A calibration table as the logger stores it."""

import numpy as np

from gravcore import records
from gravcore.columns import pack_columns
from gravlog._base.calibration import Calibration, CircularError
from gravlog._base.errors import DataError
from gravlog._formats.glog.records import column_array


def to_record(calibration: Calibration) -> records.Calibration:
    """Round to a thousandth of a dial unit and a tenth of a µGal."""
    dials_e3 = [round(dial * 1e3) for dial in calibration.dials]
    values_e4 = [round(value * 1e4) for value in calibration.values_mgal]
    harmonics = calibration.circular_error.harmonics
    amplitudes_e6 = [[round(pair[side] * 1e6) for pair in harmonics] for side in (0, 1)]
    return records.Calibration(
        meter=calibration.meter,
        scale_e9=round(calibration.scale * 1e9),
        table=pack_columns([dials_e3, values_e4]),
        datum_e3=round(calibration.circular_error.datum * 1e3),
        circular=pack_columns(amplitudes_e6) if harmonics else b"",
    )


def from_record(record: records.Calibration) -> Calibration:
    """Undo `to_record`."""
    table, amplitudes = column_array(record.table), column_array(record.circular)[:2] / 1e6
    if min(table.shape) < 2 or (np.diff(table[0]) <= 0).any() or len(amplitudes) == 1:
        raise DataError(
            "The calibration table in the logger's log makes no sense.",
            "Please report this, with the file that gravlog logger gather writes.",
        )
    dials_e3, values_e4 = table[:2]
    return Calibration(
        tuple((dials_e3 / 1e3).tolist()),
        tuple((values_e4 / 1e4).tolist()),
        record.meter,
        record.scale_e9 / 1e9,
        CircularError((record.datum_e3 or 0) / 1e3, tuple(map(tuple, amplitudes.T.tolist()))),
    )
