"""Constants that more than one method uses."""

from typing import Final

MM_PER_M: Final = 1000.0
M_PER_KM: Final = 1000.0
MGAL_PER_KGAL: Final = 1e6
MGAL_PER_M_S2: Final = 1e5
UGAL_PER_MGAL: Final = 1000.0

GRAVITATIONAL_CONSTANT_SI: Final = 6.6743e-11  # CODATA 2018
FREE_AIR_GRADIENT_MGAL_PER_M: Final = 0.3086
GAMMA_45_MGAL: Final = 980619.9  # GRS80 normal gravity at 45° latitude
MEAN_EARTH_RADIUS_M: Final = 6_371_000.0
PROBABLE_ERROR_PER_SIGMA: Final = 0.6745  # half of all errors are smaller than the probable error
