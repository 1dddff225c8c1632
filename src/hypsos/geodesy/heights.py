"""Heights from geopotential numbers, and back. One gpu is one kGal·m. Latitudes are in degrees."""

import numpy as np

from hypsos.geodesy.arrays import FloatArray
from hypsos.geodesy.constants import (
    FREE_AIR_GRADIENT_MGAL_PER_M,
    GAMMA_45_MGAL,
    GRAVITATIONAL_CONSTANT_SI,
    MGAL_PER_KGAL,
    MGAL_PER_M_S2,
)

_GRAVITY_FLATTENING = 0.005302440112  # GRS80


def plate_gradient_mgal_per_m(density_kg_m3: float) -> float:
    """The pull of an infinite plate for each metre of its thickness, 2πGρ.

    >>> round(plate_gradient_mgal_per_m(2670), 4)
    0.112
    """
    return 2 * np.pi * GRAVITATIONAL_CONSTANT_SI * density_kg_m3 * MGAL_PER_M_S2


def normal_gravity_mgal(latitude: FloatArray, formula: str = "grs80") -> FloatArray:
    """On the ellipsoid: GRS80's by Somigliana's formula, or `helmert-1901`.

    >>> normal_gravity_mgal(np.array([45.0])).round(1)
    array([980619.9])
    """
    sin2 = np.sin(np.radians(latitude)) ** 2
    if formula == "helmert-1901":
        return np.asarray(978_030 * (1 + 0.005302 * sin2 - 0.000007 * 4 * sin2 * (1 - sin2)))
    from boule import GRS80

    polar, equatorial = GRS80.semiminor_axis * sin2, GRS80.semimajor_axis * (1 - sin2)
    weighted = equatorial * GRS80.gravity_equator + polar * GRS80.gravity_pole
    return np.asarray(
        MGAL_PER_M_S2 * weighted / np.sqrt(GRS80.semimajor_axis * equatorial + GRS80.semiminor_axis * polar)
    )


def geopotential_gpu(height_m: FloatArray, mean_gravity_mgal: FloatArray | float) -> FloatArray:
    """Of a height with its system's mean gravity, or of a levelled difference with the mean of its ends' gravity."""
    return height_m * mean_gravity_mgal / MGAL_PER_KGAL


def height_m(geopotential_gpu: FloatArray, mean_gravity_mgal: FloatArray | float = GAMMA_45_MGAL) -> FloatArray:
    """With one constant gravity this is the dynamic height, and a level surface has one height.

    >>> height_m(np.array([980.6199])).round(3)
    array([1000.])
    """
    return geopotential_gpu * MGAL_PER_KGAL / mean_gravity_mgal


def helmert_gravity_mgal(gravity_mgal: FloatArray, height_m: FloatArray, density_kg_m3: float) -> FloatArray:
    """Mean gravity along the plumb line within a flat plate: g + 0.0423 H for the usual density."""
    return gravity_mgal + (FREE_AIR_GRADIENT_MGAL_PER_M / 2 - plate_gradient_mgal_per_m(density_kg_m3)) * height_m


def helmert_height_m(geopotential_gpu: FloatArray, gravity_mgal: FloatArray, density_kg_m3: float) -> FloatArray:
    """The root of C = H (g + k H), in a form that holds at H = 0."""
    k = FREE_AIR_GRADIENT_MGAL_PER_M / 2 - plate_gradient_mgal_per_m(density_kg_m3)
    potential = geopotential_gpu * MGAL_PER_KGAL
    return 2 * potential / (gravity_mgal + np.sqrt(gravity_mgal**2 + 4 * k * potential))


def mean_normal_gravity_mgal(height_m: FloatArray, latitude: FloatArray) -> FloatArray:
    """GRS80's, from the ellipsoid up to a normal height."""
    from boule import GRS80

    a, f = float(GRS80.semimajor_axis), float(GRS80.flattening)
    m = float(GRS80.angular_velocity**2 * a**2 * GRS80.semiminor_axis / GRS80.geocentric_grav_const)
    sin2, ratio = np.sin(np.radians(latitude)) ** 2, height_m / a
    return np.asarray(normal_gravity_mgal(latitude) * (1 - (1 + f + m - 2 * f * sin2) * ratio + ratio**2))


def normal_height_m(geopotential_gpu: FloatArray, latitude: FloatArray) -> FloatArray:
    """Molodensky's height. Each round gains three digits."""
    normal_m = height_m(geopotential_gpu)
    for _ in range(4):
        normal_m = height_m(geopotential_gpu, mean_normal_gravity_mgal(normal_m, latitude))
    return normal_m


def normal_orthometric_correction_m(
    mean_height_m: FloatArray, start_latitude: FloatArray, end_latitude: FloatArray
) -> FloatArray:
    """Added to a levelled difference, for the normal level surfaces' convergence towards the poles.

    >>> (1000 * normal_orthometric_correction_m(np.array([1000.0]), np.array([45.0]), np.array([45.009]))).round(2)
    array([-0.83])
    """
    northward = np.radians(end_latitude - start_latitude)
    return -_GRAVITY_FLATTENING * mean_height_m * np.sin(np.radians(start_latitude + end_latitude)) * northward
