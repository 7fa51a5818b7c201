"""What speaks against a gradient."""

import numpy as np
import pandas as pd

from gravlog._base.notices import Notice, notify, typed
from gravlog._reduction.gradient.fit import GradientFit
from gravlog._reduction.names import visit_names

_POSSIBLE_MGAL_PER_M = (-0.55, -0.15)  # on sharp summits, and in deep valleys and cellars
_SAME_HEIGHT_M = 0.04
_USEFUL_SD_MGAL_PER_M = 0.03
_CURVED_SDS = 3.5


def check_fit(fit: GradientFit) -> None:
    gradient = fit.curve_mgal(np.array([1.0]))[0]
    low, high = _POSSIBLE_MGAL_PER_M
    if not low <= gradient <= high:
        message = (
            f"At {fit.mark}, gravity changes by {gradient:+.3f} mGal in the first metre."
            f" Gradients on land lie between {low} and {high} mGal/m."
        )
        remedy = "Check that the heights are in metres, and that all levels are above one mark."
        notify(Notice("gradient-unlikely", message, remedy, "problem", (fit.mark,)))
    if len(fit.coefficients) == 1 and fit.sds[0] > _USEFUL_SD_MGAL_PER_M:
        message = f"The gradient at {fit.mark} is uncertain by {fit.sds[0]:.3f} mGal/m."
        remedy = "Go up and down between the lowest and highest level several more times."
        notify(Notice("gradient-weak", message, remedy, stations=(fit.mark,)))
    names = visit_names(fit.visits)
    for row in fit.visits.index[fit.visits["is_blunder"]]:
        notify(_blunder_notice(fit, fit.visits.loc[row], names[row]))


def check_curvature(parabola: GradientFit) -> None:
    """Say when a line was asked for, and the levels do not lie on one."""
    term, sd = parabola.coefficients[1], parabola.sds[1]
    if abs(term) > _CURVED_SDS * sd:
        notify(
            Notice(
                "gradient-curved",
                f"The levels at {parabola.mark} do not lie on a straight line: the quadratic term"
                f" is {term:+.4f} ± {sd:.4f} mGal/m². A pillar does that, and so does a height"
                " that is wrong at every visit to one level.",
                "If the heights are right, add --quadratic",
                stations=(parabola.mark,),
                options=("--quadratic",),
            )
        )


def _blunder_notice(fit: GradientFit, visit: "pd.Series | pd.DataFrame", name: str) -> Notice:
    """A visit whose gravity is that of another visit's height has a mistyped height."""
    used = fit.used
    slope = np.polyfit(used["sensor_height_m"], used["above_mark_mgal"], 1)[0]
    off_m = ((used["above_mark_mgal"] - visit["above_mark_mgal"]) / slope).abs()
    alike = used[(off_m < _SAME_HEIGHT_M) & (used["meter"] == visit["meter"])]
    entered_m, likely_m = visit["instrument_height_m"], alike["instrument_height_m"].median()
    if len(alike) and abs(entered_m - likely_m) > _SAME_HEIGHT_M / 2:
        code, options = "height-mistyped", ("--instrument-height", f"{name}={likely_m:.3f}")
        message = (
            f"The height {entered_m:.3f} m of {name} looks mistyped: its gravity is that of the"
            f" visits at {likely_m:.3f} m. It was left out."
        )
        remedy = f"Check the field book, and give the right height: {typed(options)}"
    else:
        code, options = "gradient-outlier", ("--skip", name)
        message = (
            f"{name} is {1000 * visit['residual_mgal']:+.0f} µGal off the other visits, from a"
            " wrong height or a bad reading. It was left out."
        )
        remedy = f"Check its height in the field book. To confirm leaving it out: {typed(options)}"
    return Notice(code, message, remedy, stations=(str(visit["station"]),), options=options)
