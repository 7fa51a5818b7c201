"""What can be chosen about grids."""

from dataclasses import dataclass

from gravlog._base.errors import UsageError
from gravlog._base.options import check_range, option


@dataclass(frozen=True)
class GridOptions:
    """What is gridded, and how."""

    column: str | None = option(
        None,
        "The column to use.  [default: change_mgal, or else the most complete anomaly]",
        metavar="NAME",
    )
    campaign: str | None = option(None, "Use only this campaign.", metavar="NAME")
    spacing_m: float | None = option(
        None, "Cell size.  [default: about a quarter of the stations' spacing]", "--spacing", "M"
    )
    height_m: float | None = option(
        None, "Height of the grid.  [default: that of the highest station]", "--height", "M"
    )
    max_distance_m: float | None = option(
        None, "Leave cells empty that are farther from a station.", "--max-distance", "M"
    )
    depth_m: float | None = option(
        None, "Of the sources below the stations.  [default: from the data]", "--depth", "M"
    )
    damping: float | None = option(
        None, "More gives a smoother grid.  [default: from the data]", metavar="NUMBER"
    )

    def __post_init__(self) -> None:
        check_range("--spacing", self.spacing_m, 0.01, 10**6, "m")
        check_range("--height", self.height_m, -12_000, 100_000, "m")
        check_range("--max-distance", self.max_distance_m, 0.01, 10**7, "m")
        check_range("--depth", self.depth_m, 0.01, 10**6, "m")
        check_range("--damping", self.damping, 1e-12, 1e12, "(no unit)")
        if self.column is not None and not self.column.endswith("_mgal"):
            raise UsageError(
                f"--column {self.column} is not gravity.", "Name a column that ends in _mgal."
            )
