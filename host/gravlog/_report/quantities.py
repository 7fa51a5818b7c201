"""What the map and the profile can show of the stations."""

import pandas as pd

# Each column's name and unit. The first that is known comes up.
_QUANTITIES = {
    "complete_bouguer_mgal": ("Complete Bouguer", "mGal"),
    "simple_bouguer_mgal": ("Simple Bouguer", "mGal"),
    "isostatic_mgal": ("Isostatic", "mGal"),
    "free_air_mgal": ("Free-air", "mGal"),
    "gravity_mgal": ("Gravity", "mGal"),
    "sd_ugal": ("SD", "µGal"),
    "height_m": ("Height", "m"),
}


def known_quantities(stations: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Those columns that some station has a value in."""
    return {
        column: words
        for column, words in _QUANTITIES.items()
        if column in stations and stations[column].notna().any()
    }


def said(values: pd.Series, name: str, unit: str) -> list[str]:
    """A line of each station's hover label."""
    decimals = 3 if unit == "mGal" else 1
    return ["" if pd.isna(value) else f"{name} {value:z.{decimals}f} {unit}" for value in values]


def button_row(buttons: list[dict[str, object]]) -> list[dict[str, object]]:
    """A figure's `updatemenus`: buttons above it."""
    place = {"x": 0, "xanchor": "left", "y": 1.01, "yanchor": "bottom"}
    return [{"type": "buttons", "direction": "right", "buttons": buttons, **place}]
