"""Corrections for the rods' length."""

import numpy as np

from hypsos.geodesy.arrays import FloatArray
from hypsos.geodesy.levelling import rod_scale_mm
from hypsos.tasks.levelling.season import Correction, Season


def _of_rods(season: Season, value: str) -> FloatArray:
    return season.calibrated("rods", season.context.instruments.rods, value)


def _scale_mm(season: Season) -> FloatArray:
    return rod_scale_mm(season["dh_m"], _of_rods(season, "scale_ppm"))


def _temperature_mm(season: Season) -> FloatArray:
    own_c = season["temperature_c"]
    temperature_c = np.where(np.isnan(own_c), season.by_file.number(lambda options: options.temperature_c), own_c)
    warmer_k = temperature_c - _of_rods(season, "reference_temperature_c")
    return rod_scale_mm(season["dh_m"], warmer_k * _of_rods(season, "expansion_ppm_per_k"))


ROD_SCALE = Correction("rod_scale_correction_mm", "calibrated `rods`", _scale_mm)
ROD_TEMPERATURE = Correction(
    "rod_temperature_correction_mm", "`temperature_c` and the rods' expansion", _temperature_mm
)
