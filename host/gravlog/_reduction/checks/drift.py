"""Faults of the network as a whole: ties, bases, tares, open loops and the quality of the fit."""

import numpy as np

from gravlog._base.notices import Notice, counted, listed, notify, shell_word
from gravlog._reduction.adjustment.tables import Adjustment
from gravlog._reduction.checks.series import MOST_NAMED
from gravlog._reduction.names import of_meter, stamp
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions

_NOISY_MGAL = 0.02
_BAD_MGAL = 0.1
_WILD_TARE_MGAL = 1.0
_WILD_RATE_MGAL_PER_H = 0.5


def check(adjustment: Adjustment, options: AdjustmentOptions) -> None:
    """Raise a notice for each fault."""
    _untied(adjustment)
    _bases(adjustment)
    _tares(adjustment)
    _open_loops(adjustment, options)
    _fit(adjustment, options)
    _large_errors(adjustment)


def _untied(adjustment: Adjustment) -> None:
    stations = adjustment.stations
    if names := tuple(stations["station"][stations["datum"] == "untied"]):
        loops = adjustment.occupations.query("station in @names")["loop"].unique()
        anchor = "a base" if stations["is_base"].any() else f"station {stations['station'].iloc[0]}"
        notify(
            Notice(
                "untied",
                f"No tie to {anchor} for {counted(len(names), 'station')} ({listed(names, 30)}) of"
                f" loop {listed(loops)}: they get no gravity, only relative_mgal.",
                "Check the spelling of the station that should tie them, give one of them with"
                " --base, or read one of them together with a tied station.",
                "problem",
                names,
            )
        )


def _bases(adjustment: Adjustment) -> None:
    if wrong := adjustment.wrong_bases_mgal:
        sizes = listed(f"{name} by {excess:+.3f} mGal" for name, excess in wrong.items())
        notify(
            Notice(
                "base-disagrees",
                f"A base's given value disagrees with the other bases and the survey: {sizes}.",
                "Check the value, its datum and the mark, and leave a wrong base out. If the"
                " misfit grows with the difference in gravity, try --scale estimate.",
                "problem",
                tuple(wrong),
            )
        )


def _tares(adjustment: Adjustment) -> None:
    found = adjustment.tares.query("source == 'found'")
    for _, tare in found.sort_values("size_mgal", key=abs, ascending=False)[:MOST_NAMED].iterrows():
        meter = f"{tare['meter']}@" if tare["meter"] else ""
        flag = "--tare " + shell_word(meter + stamp(tare["utc"]))
        is_wild = abs(tare["size_mgal"]) > _WILD_TARE_MGAL
        remedy = (
            f"It was allowed for. If you know when it happened, say so, as in {flag}"
            if tare["applied"]
            else f"This drift method cannot follow it: use --drift auto, or {flag}"
        )
        if is_wild:
            remedy = f"A jump so large may be a wrong name or a reset dial. If it is real: {flag}"
        notify(
            Notice(
                "tare",
                f"A tare of {1000 * tare['size_mgal']:+.0f} ± {1000 * tare['sd_mgal']:.0f} µGal in"
                f" {of_meter(tare['meter'])}, between {stamp(tare['earliest_utc'])} and"
                f" {stamp(tare['latest_utc'])}.",
                remedy,
                "problem" if is_wild else "warning",
            )
        )


def _open_loops(adjustment: Adjustment, options: AdjustmentOptions) -> None:
    visits = adjustment.occupations
    visits = visits[visits["loop"].isin(adjustment.open_loops)]
    visits = visits[visits.groupby("loop")["station"].transform("nunique") > 1]
    if len(visits):
        higher = (options.degree or 1) > 1
        notify(
            Notice(
                "open-loop",
                f"Loop {listed(visits['loop'].unique())} has too few repeats to fix its drift."
                " The errors allow for 50 µGal an hour.",
                "Lower the degree." if higher else "End each loop at a station read earlier in it.",
                stations=() if higher else tuple(visits["station"].unique()),
            )
        )


def _fit(adjustment: Adjustment, options: AdjustmentOptions) -> None:
    for meter, visits in adjustment.occupations.groupby("meter"):
        model = adjustment.meters.set_index("meter").loc[[meter]].fillna(0).iloc[0]
        scatter_mgal = float(np.hypot(model["setup_sd_mgal"], model["walk_mgal_per_sqrt_h"]))
        loops = visits.groupby("loop")
        hours = (loops["utc"].max() - loops["utc"].min()).dt.total_seconds() / 3600
        swing = loops["drift_mgal"].max() - loops["drift_mgal"].min()
        is_wild = (swing > _WILD_RATE_MGAL_PER_H * np.maximum(hours, 1)).any()
        name = of_meter(str(meter))
        if is_wild or scatter_mgal > max(_BAD_MGAL, 5 * options.setup_sd_mgal):
            message = (
                f"This is a bad survey: {name} drifts by up to {swing.max():.3f} mGal in a loop,"
                f" and its repeats scatter by {scatter_mgal:.3f} mGal about that."
            )
            remedy = "Check the station names, the calibration and the meter's heater and battery."
            names = tuple(visits["station"].unique())
            notify(Notice("bad-survey", message, remedy, "problem", names))
        elif scatter_mgal > max(_NOISY_MGAL, 3 * options.setup_sd_mgal):
            message = f"The repeats of {name} scatter by {1000 * scatter_mgal:.0f} µGal."
            remedy = "The errors allow for it. If it is usual for this meter, raise --setup-sd."
            notify(Notice("noisy-survey", message, remedy))
    if adjustment.fit.degrees_of_freedom == 0 and len(adjustment.stations) > 1:
        message = (
            "No repeat is left over to check the result once the drift is found, so the errors are"
            " those expected of a sound meter."
        )
        notify(Notice("no-redundancy", message, "Occupy more stations twice.", "note"))


def _large_errors(adjustment: Adjustment) -> None:
    sd_mgal = adjustment.stations["sd_mgal"]
    limit_mgal = max(3 * sd_mgal[sd_mgal > 0].median(), 0.01)
    explained = adjustment.occupations.query("is_outlier")["station"]
    large = adjustment.stations[(sd_mgal > limit_mgal) & ~adjustment.stations["is_base"]]
    large = large[~large["station"].isin(explained)]
    if len(large):
        sizes = listed(
            f"{name} (±{1000 * sd:.0f} µGal)"
            for name, sd in zip(large["station"], large["sd_mgal"], strict=True)
        )
        message = f"Errors over three times the survey's usual one: {sizes}."
        remedy = "One more visit, between two to a well-known station, brings an error down."
        notify(Notice("large-error", message, remedy, stations=tuple(large["station"])))
