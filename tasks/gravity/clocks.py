"""Test a log's times and position: the tide that the meter computed must be Longman's for them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hypsos.engine.columns import equals, floats
from hypsos.engine.frames import SECONDS_PER_DAY, epoch_days
from hypsos.geodesy.arrays import FloatArray
from hypsos.geodesy.tides import GRAVIMETRIC_FACTOR, longman_correction_mgal
from hypsos.schemas.findings import counted
from hypsos.schemas.settings.gravity import GravitySettings

_BURRIS_FACTOR = 1.2
_ZONE_SHIFTS_H = np.arange(-26, 26.1, 0.25)
_DATE_SHIFTS_H = 24.0 * np.array([*range(-32, 33), -366, -365, 365, 366])
_SAMPLE = 100
_FEWEST_FOR_FINE_SHIFTS = 4


def _longman_mgal(days: FloatArray, latitude: FloatArray, longitude: FloatArray, shifts_h: FloatArray) -> FloatArray:
    """Return Longman's tide, with one column for each shift of the times."""
    shifted = days[:, None] + shifts_h / 24
    return longman_correction_mgal(shifted, latitude[:, None], longitude[:, None], np.zeros(1))


def zone_text(ahead_h: float) -> str:
    """Return a zone as season.toml writes it, such as `+05:30`."""
    minutes = round(abs(ahead_h) * 60)
    return f"{'-' if ahead_h < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"


def zone_remedy(clock_ahead_s: float, shift_h: float) -> str:
    """Return the words for the setting that makes a file's readings so many hours later."""
    ahead_h = clock_ahead_s / 3600 - shift_h
    if not -12 <= ahead_h <= 14:
        return f"add {shift_h:g} to `meter_clock_correction_h` in season.toml"
    return f'the clock kept UTC{zone_text(ahead_h)}, so give meter_time_zone = "{zone_text(ahead_h)}" in season.toml'


def shift_text(shift_h: float) -> str:
    """Return the words for a shift in time, such as `2 h earlier (-2 h)`."""
    return f"{abs(shift_h):g} h {'later' if shift_h > 0 else 'earlier'} ({shift_h:+g} h)"


def tide_misfits(readings: pd.DataFrame, settings: GravitySettings) -> pd.DataFrame:
    """Return each file's worst misfit and its likely cause, at the first reading that fails, or else at its first."""
    columns = ["meter_tide_mgal", "meter_latitude", "meter_longitude"]
    timed = readings.dropna(subset=columns)
    own_mgal, latitude, longitude = (floats(timed[name]) for name in columns)
    own_mgal *= np.where(equals(timed["meter_type"], "burris"), GRAVIMETRIC_FACTOR / _BURRIS_FACTOR, 1)
    days = epoch_days(timed)
    # A meter whose clock was wrong computed its tide for the time that it believed, whatever season.toml says now.
    believed = days + (floats(timed["clock_ahead_s"]) - floats(timed["stated_ahead_s"])) / SECONDS_PER_DAY
    misfits_mgal = [
        np.abs(longman_correction_mgal(each, latitude, longitude, 0 * days) - own_mgal) for each in (days, believed)
    ]
    found = {}
    for log in map(np.asarray, timed.groupby(["file", "meter", "stated_ahead_s"]).indices.values()):
        if not own_mgal[log].any():
            continue
        misfit_mgal = min((each[log] for each in misfits_mgal), key=lambda each: each.max())
        cause, failing = "", np.flatnonzero(misfit_mgal > settings.tide_limit_mgal)
        if len(failing):
            at = log[np.unique(np.linspace(failing[0], failing[-1], _SAMPLE).astype(int))]
            causes = _causes(timed.iloc[log], days[at], latitude[at], longitude[at], own_mgal[at])
            left_mgal, cause = min(causes, key=lambda each: round(each[0], 3))
            if left_mgal > settings.tide_limit_mgal or len(at) < 2:
                cause = (
                    f"No other zone, date or sign explains it, in {counted(len(failing), 'reading')}. Check "
                    "the times and the position; if only the meter's position was off, accept this finding."
                )
        found[timed.index[log[failing[0] if len(failing) else 0]]] = (misfit_mgal.max(), cause)
    misfits_found = pd.DataFrame(list(found.values()), list(found), ["tide_misfit_mgal", "tide_cause"])
    return misfits_found.astype({"tide_misfit_mgal": float})


def _causes(
    rows: pd.DataFrame, days: FloatArray, latitude: FloatArray, longitude: FloatArray, own_mgal: FloatArray
) -> Iterator[tuple[float, str]]:
    """Yield, for each possible error of the clock or the position, the misfit of the tide that it leaves."""
    # Among so many shifts, one would fit a few readings by chance.
    finer_shifts_h = (_ZONE_SHIFTS_H, _DATE_SHIFTS_H) if len(days) >= _FEWEST_FOR_FINE_SHIFTS else ()
    for shifts_h in (_ZONE_SHIFTS_H[::4], *finer_shifts_h):
        left_mgal = np.abs(_longman_mgal(days, latitude, longitude, shifts_h) - own_mgal[:, None]).max(axis=0)
        shift_h = shifts_h[left_mgal.argmin()]
        yield (
            left_mgal.min(),
            f"It fits if the readings were {shift_text(shift_h)}: "
            f"{zone_remedy(rows['clock_ahead_s'].iloc[0], shift_h)}.",
        )
    for name, place in (("longitude", (latitude, -longitude)), ("latitude", (-latitude, longitude))):
        cause = (
            f"It fits with the other sign of the {name}. Give the stations' true positions in a table of benchmarks, "
            "and accept this finding."
        )
        yield np.abs(longman_correction_mgal(days, *place, 0 * days) - own_mgal).max(), cause
