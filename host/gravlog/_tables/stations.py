"""What every stage takes the values of a station table to mean."""

ABSOLUTE_MGAL = (970_000, 990_000)  # gravity_mgal outside this is relative
PARTIAL = "partial"  # how the terrain_flag of an incomplete correction starts
