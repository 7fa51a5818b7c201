import pytest
from pyproj import Geod

from gravcore.bearings import bearing_deg, distance_m


@pytest.mark.parametrize("start", [(40.7, -111.9), (-33.9, 179.9995), (78.2, 15.6), (0.0, 0.0)])
@pytest.mark.parametrize(("azimuth", "metres"), [(0, 12), (47, 350), (135, 8000), (260, 900_000)])
def test_against_the_ellipsoid(start, azimuth, metres):
    east, north, _ = Geod(ellps="WGS84").fwd(start[1], start[0], azimuth, metres)
    places = [tuple(round(1e7 * angle) for angle in place) for place in (start, (north, east))]
    assert distance_m(*places) == pytest.approx(metres, rel=0.006, abs=0.5)
    assert bearing_deg(*places) == pytest.approx(azimuth, abs=1)
