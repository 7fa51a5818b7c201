"""How the paragraph of methods names each model, and the works that it may cite."""

import re

TIDE_WORDS = {
    "elastic": "using the Wahr-Dehant model of an elastic Earth (Dehant, 1987)",
    "rigid": "using the direct attraction of the Moon and the Sun",
    "longman": "using the formulas of Longman (1959)",
    "meter": "using the meter's own correction",
}
_LEAST_SQUARES = "Station gravity was estimated in one weighted least-squares adjustment, with"
DRIFT_WORDS = {
    "auto": f"{_LEAST_SQUARES} the drift modelled as a rate for each loop about the meter's mean"
    " rate, a random walk and occasional tares. The variances of these and of the set-up noise were"
    " estimated from the repeated stations by restricted likelihood, with weak priors.",
    "linear": f"{_LEAST_SQUARES} an offset and a linear drift for each loop.",
    "polynomial": f"{_LEAST_SQUARES} a drift polynomial of degree {{degree}} for each loop.",
    "none": f"{_LEAST_SQUARES} an offset for each loop and no drift.",
    "staircase": "Drift was removed with the staircase function of Gettings (2011).",
    "base-to-base": "Drift was interpolated linearly between successive occupations of known"
    " stations (Richardson, 1982; Plouff, 2000).",
}
ANOMALY_WORDS = {
    "hinze2005": "Hinze et al. (2005), on the GRS80 ellipsoid and with the spherical cap of"
    " LaFehr (1991)",
    "grs67": "the Geodetic Reference System 1967",
    "igf1930": "the International Gravity Formula of 1930",
}

_WORKS = (
    "Dehant, V. (1987). Tidal parameters for an inelastic Earth. Physics of the Earth and"
    " Planetary Interiors, 49, 97–116.",
    "Gettings, P. (2011). Gravity sucks, more or less: techniques and applications of precision"
    " gravity measurements. Dissertation, University of Utah.",
    "Hinze, W. J., et al. (2005). New standards for reducing gravity data: the North American"
    " gravity database. Geophysics, 70(4), J25–J32.",
    "LaFehr, T. R. (1991). An exact solution for the gravity curvature (Bullard B) correction."
    " Geophysics, 56(8), 1179–1184.",
    "Longman, I. M. (1959). Formulas for computing the tidal accelerations due to the Moon and the"
    " Sun. Journal of Geophysical Research, 64(12), 2351–2355.",
    "Petit, G., and Luzum, B., editors (2010). IERS Conventions (2010). IERS Technical Note 36.",
    "Plouff, D. (2000). Field estimates of gravity terrain corrections and Y2K-compatible method to"
    " convert from gravity readings with multiple base stations to tide- and long-term"
    " drift-corrected observations. U.S. Geological Survey.",
    "Richardson, R. G. (1982). A FORTRAN program for the drift correction of gravity data"
    " (Revision 2). Department of Mines, Tasmania, report 1982/4.",
)


def cited_in(text: str) -> list[str]:
    """The works whose first author a text names with a year."""
    authors = re.findall(r"(\w+)(?: et al\.| and \w+)?,? \(?\d{4}[);]", text)
    return [work for work in _WORKS if work.partition(",")[0] in authors]
