"""A network of relative gravity: scale × reading = gravity + the day's offset + its drift + its tares."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy import sparse

from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.geodesy.graph import parts
from hypsos.geodesy.sparse_fit import Fault, Fit

HIGHEST_DEGREE: Final = 3
# A scale that the data give less well than a maker's calibration is not estimated.
WORST_SCALE_SIGMA: Final = 1e-3
_SCALE_UNIT: Final = 1e-3
_SHORTEST_DAY: Final = 1 / 24
_MOST_TARES_TRIED: Final = 24


@dataclass(frozen=True)
class Occupations:
    """In the order of their working days, which count from 0, and of time within each."""

    station: IntArray
    day: IntArray
    time_days: FloatArray
    value_mgal: FloatArray
    sigma_mgal: FloatArray
    after_tare: BoolArray
    scale: IntArray  # which scale factor is estimated for it; -1 for none


@dataclass(frozen=True)
class Estimate:
    """NaN where the data do not determine it. Sigmas are a priori."""

    value: FloatArray
    sigma: FloatArray


class GravityNetwork:
    """`given_mgal` is NaN at a station with no given value, and `given_sigma_mgal` at one that is held fixed.

    The rows of `fit` are the occupations and then the `weighted` stations. A part with no given value is solved for its
    residuals and drifts, and gives no gravity.

    >>> tie = Occupations(np.array([0, 1, 0]), np.zeros(3, int), np.array([0, 0.1, 0.2]), np.array([10, 15.1, 10.2]),
    ...     np.full(3, 0.01), np.zeros(3, bool), np.full(3, -1))
    >>> GravityNetwork(tie, np.array([1]), np.array([980000, np.nan]), np.full(2, np.nan)).gravity.value.round(4)
    array([980000., 980005.])
    """

    def __init__(
        self, occupations: Occupations, degree: IntArray, given_mgal: FloatArray, given_sigma_mgal: FloatArray
    ) -> None:
        self.occupations, self.degree = occupations, degree
        stations, days, day = len(given_mgal), len(degree), occupations.day
        part = parts(stations + days, occupations.station, stations + day)[0]
        self.part, self.part_of_day = part[:stations], part[stations:]
        self.has_datum = np.bincount(self.part, ~np.isnan(given_mgal)) > 0
        self.weighted = np.flatnonzero(~np.isnan(given_mgal + given_sigma_mgal))
        self._is_fixed = ~np.isnan(given_mgal) & np.isnan(given_sigma_mgal)
        self._is_fixed[np.unique(self.part, return_index=True)[1][~self.has_datum]] = True
        self._given_mgal, self._given_sigma_mgal = np.nan_to_num(given_mgal), given_sigma_mgal

        self.first = np.searchsorted(day, np.arange(days))
        self.stop = np.append(self.first[1:], len(day))
        self.since_days = occupations.time_days - occupations.time_days[self.first][day]
        self._span_days = np.maximum(self.since_days[self.stop - 1], _SHORTEST_DAY)
        # Counted from the day's first reading, so that a scale does not swallow the offset.
        self._moved_mgal = occupations.value_mgal - occupations.value_mgal[self.first][day]
        self.tares = np.setdiff1d(np.flatnonzero(occupations.after_tare), self.first)

        self._estimated = np.ones(occupations.scale.max() + 1, dtype=bool)
        self._solve()
        if len(self._estimated) and not (sound := self.scale.sigma < WORST_SCALE_SIGMA).all():
            self._estimated = sound
            self._solve()

    def _solve(self) -> None:
        occupations, day, rows = self.occupations, self.occupations.day, np.arange(len(self.occupations.day))
        wanted = {
            "station": ~self._is_fixed,
            "offset": np.ones(len(self.degree), dtype=bool),
            **{f"drift {power}": self.degree >= power for power in range(1, HIGHEST_DEGREE + 1)},
            "tare": np.ones(len(self.tares), dtype=bool),
            "scale": self._estimated,
        }
        self._columns, count = {}, 0
        for name, mask in wanted.items():
            self._columns[name] = np.where(mask, count + np.cumsum(mask) - 1, -1)
            count += int(mask.sum())
        column, ones = self._columns, np.ones(len(rows))
        entries = [(rows, column["station"][occupations.station], ones), (rows, column["offset"][day], ones)]
        for power in range(1, HIGHEST_DEGREE + 1):
            entries.append((rows, column[f"drift {power}"][day], (self.since_days / self._span_days[day]) ** power))
        for tare, at in zip(self.tares, column["tare"], strict=True):
            after = rows[tare : self.stop[day[tare]]]
            entries.append((after, np.full(len(after), at), ones[after]))
        entries.append((rows, np.append(column["scale"], -1)[occupations.scale], -self._moved_mgal * _SCALE_UNIT))
        weighted = self.weighted
        entries.append((len(rows) + np.arange(len(weighted)), column["station"][weighted], np.ones(len(weighted))))
        row, at, value = (np.concatenate(each) for each in zip(*entries, strict=True))
        keep = (at >= 0) & (value != 0)
        design = sparse.csr_array((value[keep], (row[keep], at[keep])), shape=(len(rows) + len(weighted), count))
        known_mgal = np.where(self._is_fixed, self._given_mgal, 0)[occupations.station]
        self.fit = Fit(
            design,
            np.append(occupations.value_mgal - known_mgal, self._given_mgal[weighted]),
            np.append(occupations.sigma_mgal, self._given_sigma_mgal[weighted]),
            np.arange(count) > column["offset"][-1],
        )

    def _estimate(self, name: str, unit: FloatArray | float = 1.0, known: BoolArray | bool = True) -> Estimate:
        at = self._columns[name]
        factor = np.where((at >= 0) & ~self.fit.open[at] & known, unit, np.nan)
        return Estimate(self.fit.x[at] * factor, np.sqrt(np.abs(self.fit.variance[at])) * factor)

    @property
    def gravity(self) -> Estimate:
        """A fixed station has its given value and no sigma."""
        solved = self._estimate("station", known=self.has_datum[self.part])
        is_held = self._is_fixed & self.has_datum[self.part]
        return Estimate(np.where(is_held, self._given_mgal, solved.value), solved.sigma)

    @property
    def offset(self) -> Estimate:
        return self._estimate("offset", known=self.has_datum[self.part_of_day])

    def drift(self, power: int) -> Estimate:
        """Each day's term, in mGal per day to this power."""
        return self._estimate(f"drift {power}", self._span_days**-power)

    @property
    def drift_mgal(self) -> FloatArray:
        """At each occupation."""
        day, total = self.occupations.day, np.zeros(len(self.since_days))
        for power in range(1, HIGHEST_DEGREE + 1):
            total += np.where(self.degree >= power, self.drift(power).value, 0)[day] * self.since_days**power
        return total

    @property
    def tare(self) -> Estimate:
        """Of the occupations in `tares`."""
        return self._estimate("tare")

    @property
    def scale(self) -> Estimate:
        """Each factor less one."""
        return self._estimate("scale", _SCALE_UNIT)

    def faults_near(self, row: int, meter: IntArray) -> list[Fault]:
        """What else could spoil an occupation: its meter's `scale`, a `bend` in the day's drift, or a `tare`."""
        if row >= len(self.since_days):
            return []
        day, own = self.occupations.day[row], np.flatnonzero(meter == meter[row])
        rows = np.arange(self.first[day], self.stop[day])
        starts = sorted(rows[1:], key=lambda start: abs(start - row))[:_MOST_TARES_TRIED]
        return [
            Fault("scale", own, self._moved_mgal[own]),
            Fault("bend", rows, (self.since_days[rows] / self._span_days[day]) ** (self.degree[day] + 1)),
            *(Fault("tare", rows[rows >= start]) for start in sorted(starts)),
        ]


def misfit_of_repeats(station: IntArray, trends: FloatArray, values_mgal: FloatArray) -> tuple[FloatArray, int]:
    """For each column of one day's values, the sum of squares that stations and trends leave, and the freedom in it.

    >>> misfit_of_repeats(np.zeros(3, int), np.arange(3.0)[:, None], np.array([[0.0, 0], [1, 3], [2, 0]]))[0].round(6)
    array([0., 6.])
    """
    _, at, counts = np.unique(station, return_inverse=True, return_counts=True)
    both = np.hstack([trends, values_mgal])
    sums = np.zeros((len(counts), both.shape[1]))
    np.add.at(sums, at, both)
    both -= (sums / counts[:, None])[at]
    trends, values_mgal = both[:, : trends.shape[1]], both[:, trends.shape[1] :]
    solution, _, rank, _ = np.linalg.lstsq(trends, values_mgal, rcond=1e-9)
    return ((values_mgal - trends @ solution) ** 2).sum(axis=0), len(station) - len(counts) - int(rank)
