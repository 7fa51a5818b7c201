"""The specific-yield report: the misfit curves, and the stations against the model."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from gravlog._base.notices import Notice
from gravlog._monitoring.aquifer.specific_yield import ALL_CAMPAIGNS, FieldYield
from gravlog._monitoring.options import AquiferOptions
from gravlog._report.page import write_page
from gravlog._report.style import INK, PALETTE, SYMBOLS, hover, plain
from gravlog._tables.verdicts import NOT_GOOD, cautions


def write_yield_report(
    found: FieldYield,
    options: AquiferOptions,
    notices: Sequence[Notice],
    checksums: Mapping[Path, str],
    path: Path,
) -> None:
    """Write one HTML file."""
    best = found.yields.iloc[-1]
    yields = found.yields.assign(
        result=[f"{row.specific_yield:.3f} ± {row.sd:.3f}" for row in found.yields.itertuples()],
        rms_ugal=1000 * found.yields["rms_mgal"],
    )
    write_page(
        path,
        Path(__file__).parents[1] / "templates" / "yield_report.html",
        best=best,
        options=options,
        notices=[notice for notice in notices if notice.code != NOT_GOOD],
        cautions=cautions(found.yields),
        checksums=checksums,
        yields=yields.assign(result=yields["result"].where(yields["sd"].notna(), "no change")),
        misfit=_misfit(found.misfit),
        fit=_fit(found.stations, best["specific_yield"]),
    )


def _layout(x_title: str, y_title: str) -> dict[str, object]:
    return {
        "xaxis": {"title": {"text": x_title}},
        "yaxis": {"title": {"text": y_title}, "rangemode": "tozero"},
        "height": 400,
        "showlegend": True,
    }


def _misfit(curves: pd.DataFrame) -> dict[str, object]:
    traces = []
    for at, (name, curve) in enumerate(curves.groupby("campaign", sort=False)):
        rms_ugal = 1000 * curve["rms_mgal"]
        together = name == ALL_CAMPAIGNS
        texts = curve["specific_yield"].map("{:.3f}: ".format) + rms_ugal.map("{:.1f} µGal".format)
        traces.append(
            {
                "name": plain(name),
                "x": curve["specific_yield"].tolist(),
                "y": rms_ugal.tolist(),
                "mode": "lines",
                "line": {"color": INK if together else PALETTE[at % len(PALETTE)]},
                **hover(curve["campaign"], texts),
            }
        )
    return {"data": traces, "layout": _layout("Specific yield", "Weighted misfit (µGal rms)")}


def _fit(stations: pd.DataFrame, specific_yield: float) -> dict[str, object]:
    stations = stations.assign(
        model=1000 * specific_yield * stations["unit_mgal"], seen=1000 * stations["value_mgal"]
    )
    ends = [stations["model"].min(), stations["model"].max()]
    line = {"color": INK, "width": 1}
    traces: list[dict[str, object]] = [
        {
            "x": ends,
            "y": ends,
            "mode": "lines",
            "line": line,
            "showlegend": False,
            "hoverinfo": "skip",
        }
    ]
    for at, (name, rows) in enumerate(stations.groupby("campaign", sort=False)):
        texts = [f"{row.seen:+z.1f} µGal, model {row.model:+z.1f}" for row in rows.itertuples()]
        traces.append(
            {
                "name": plain(name),
                "x": rows["model"].tolist(),
                "y": rows["seen"].tolist(),
                "error_y": {"array": (1000 * rows["sd_mgal"]).tolist(), "thickness": 1, "width": 0},
                "mode": "markers",
                "marker": {
                    "color": PALETTE[at % len(PALETTE)],
                    "symbol": SYMBOLS[at % len(SYMBOLS)],
                },
                **hover(rows["station"], rows["campaign"], texts),
            }
        )
    return {"data": traces, "layout": _layout("Model (µGal)", "Measured change (µGal)")}
