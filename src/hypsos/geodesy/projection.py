"""Map projections, through pyproj."""

import numpy as np

from hypsos.geodesy.arrays import FloatArray


def to_geographic(crs: str, easting: FloatArray, northing: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude in WGS 84, good to the metres that gravity needs. Infinite outside the projection."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs)
        if not system.is_projected:
            raise ValueError(f"{crs} is not a map projection, so it has no easting and northing")
        longitude, latitude = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(
            easting.tolist(), northing.tolist()
        )
    except ProjError:
        raise ValueError(f"{crs!r} is no coordinate system that PROJ knows") from None
    return np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float)
