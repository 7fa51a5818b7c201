"""What a user may choose about occupations."""

from dataclasses import dataclass
from typing import Literal

from gravlog._base.options import check_choice, check_range, option

Estimator = Literal["auto", "mean", "exponential", "thiele"]

Despiking = Literal["median", "gettings", "none"]


@dataclass(frozen=True)
class OccupationOptions:
    """How readings are grouped, and how each group becomes one value."""

    gap_s: float = option(900.0, "A longer pause starts a new occupation.", "--gap", "S")
    static_s: float = option(3600.0, "A longer stay is a static series.", "--static", "S")
    loop_gap_s: float = option(28_800.0, "A longer pause starts a new loop.", "--loop-gap", "S")
    skip_time_s: float = option(
        180.0, "Leave out the start of each occupation from its mean.", "--skip-time", "S"
    )
    most_readings: int | None = option(
        None, "Use no more readings than this in an occupation.", metavar="N"
    )
    chauvenet: bool = option(True, "Reject outlying readings by Chauvenet's criterion.")
    detrend: bool = option(True, "Take a steep trend out of a Scintrex meter's occupation.")
    trend_ugal_per_h: float = option(
        97.2, "A trend counts from this slope.", "--trend", "UGAL_PER_H"
    )
    sd_warning_mgal: float = option(
        0.05, "Warn of readings with a larger SD.", "--sd-warning", "MGAL"
    )
    temperature_limit_mk: float | None = option(
        None,
        "Reject readings whose sensor temperature is beyond this.",
        "--temperature-limit",
        "MK",
    )
    estimator: Estimator = option(
        "auto", "An occupation's value; auto is exponential for an Aliod and the mean otherwise."
    )
    despike: Despiking = option("median", "The filter for an Aliod's samples.")
    filter_radius: int = option(
        30, "Half the window of despiking and decimation, in samples.", metavar="N"
    )
    decimate: int = option(100, "Most points handed to Thiele's extrapolation.", metavar="N")
    thiele_tolerance_mgal: float = option(
        1e-7, "Neighbouring points this close count as one.", "--thiele-tolerance", "MGAL"
    )

    def __post_init__(self) -> None:
        check_choice("--estimator", self.estimator, Estimator)
        check_choice("--despike", self.despike, Despiking)
        check_range("--gap", self.gap_s, 1, 10**7, "seconds")
        check_range("--static", self.static_s, 60, 10**9, "seconds")
        check_range("--loop-gap", self.loop_gap_s, 60, 10**9, "seconds")
        check_range("--skip-time", self.skip_time_s, 0, 3600, "seconds")
        check_range("--most-readings", self.most_readings, 1, 10**6, "readings")
        check_range("--trend", self.trend_ugal_per_h, 0, 10**9, "µGal/h")
        check_range("--sd-warning", self.sd_warning_mgal, 0, 1000, "mGal")
        check_range("--temperature-limit", self.temperature_limit_mk, 0, 10_000, "mK")
        check_range("--filter-radius", self.filter_radius, 1, 1000, "samples")
        check_range("--decimate", self.decimate, 3, 300, "points")
        check_range("--thiele-tolerance", self.thiele_tolerance_mgal, 0, 1, "mGal")
