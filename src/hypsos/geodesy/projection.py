"""Map projections, through pyproj. Grid coordinates are in their system's own unit, and easting comes first."""

from typing import TYPE_CHECKING

import numpy as np

from hypsos.geodesy.arrays import FloatArray

if TYPE_CHECKING:
    from pyproj import CRS

Pair = tuple[FloatArray, FloatArray]
_WGS84 = "EPSG:4326"


def _projected(crs: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs)
    except ProjError:
        raise ValueError(f"{crs!r} is no coordinate system that PROJ knows") from None
    if not system.is_projected:
        raise ValueError(f"{crs} is not a map projection, so it has no easting and northing")
    return system


def _transformed(source: "CRS | str", target: "CRS | str", x: FloatArray, y: FloatArray) -> Pair:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        new_x, new_y = Transformer.from_crs(source, target, always_xy=True).transform(x.tolist(), y.tolist())
    except ProjError:
        raise ValueError(f"PROJ knows no way from {source} to {target}") from None
    return np.asarray(new_x, dtype=float), np.asarray(new_y, dtype=float)


def to_geographic(crs: str, easting: FloatArray, northing: FloatArray) -> Pair:
    """Latitude and longitude in WGS 84, good to the metres that gravity needs. Infinite outside the projection."""
    longitude, latitude = _transformed(_projected(crs), _WGS84, easting, northing)
    return latitude, longitude


def to_grid(crs: str, latitude: FloatArray, longitude: FloatArray) -> Pair:
    """The reverse of `to_geographic`."""
    return _transformed(_WGS84, _projected(crs), longitude, latitude)


def geodesic(start: Pair, end: Pair) -> Pair:
    """The length in metres on GRS80, and the azimuth at the start in degrees, between (latitude, longitude) pairs."""
    from pyproj import Geod

    azimuth_deg, _, length_m = Geod(ellps="GRS80").inv(*(each.tolist() for each in (*start[::-1], *end[::-1])))
    return np.asarray(length_m, dtype=float), np.asarray(azimuth_deg, dtype=float) % 360


def grid_geodesic(crs: str, start: Pair, end: Pair) -> Pair:
    """The same between (easting, northing) pairs, on the system's own ellipsoid: free of map scale and convergence."""
    from pyproj import Geod, Proj

    system = _projected(crs)
    ends = [angle for x, y in (start, end) for angle in Proj(system)(x.tolist(), y.tolist(), inverse=True)]
    azimuth_deg, _, length_m = (system.get_geod() or Geod(ellps="GRS80")).inv(*ends)
    return np.asarray(length_m, dtype=float), np.asarray(azimuth_deg, dtype=float) % 360


def _north_step(crs: str, easting: FloatArray, northing: FloatArray) -> Pair:
    """Map scale and convergence from a short step along grid north.

    PROJ's own factors count longitude from the wrong meridian in some systems, such as those of Ferro.
    """
    half_m = 10.0
    half = half_m / _projected(crs).axis_info[0].unit_conversion_factor
    (ahead_m, ahead_deg), (behind_m, behind_deg) = (
        grid_geodesic(crs, (easting, northing), (easting, northing + step)) for step in (half, -half)
    )
    # The mean of the two directions takes out the grid line's curvature.
    convergence_deg = (ahead_deg + ((behind_deg - ahead_deg) % 360 - 180) / 2 + 180) % 360 - 180
    return 2 * half_m / (ahead_m + behind_m), convergence_deg


def meridian_convergence_deg(crs: str, easting: FloatArray, northing: FloatArray) -> FloatArray:
    """The true azimuth of grid north, so that azimuth = grid bearing + convergence. Litschauer's example (1955):

    >>> system = "+proj=tmerc +ellps=bessel +lon_0=16.333333333333"
    >>> (3600 * meridian_convergence_deg(system, np.array([-85479.40]), np.array([5334474.42]))).round(2)
    array([-3080.47])
    """
    return _north_step(crs, easting, northing)[1]


def map_scale(crs: str, easting: FloatArray, northing: FloatArray) -> FloatArray:
    """A grid distance over the same on the ellipsoid, in a conformal projection.

    >>> map_scale("EPSG:25833", np.array([500e3]), np.array([5200e3])).round(7)
    array([0.9996])
    """
    return _north_step(crs, easting, northing)[0]
