"""The tests that every adjustment shares."""

import numpy as np
from scipy.special import chdtri, ndtri

from hypsos.geodesy.arrays import FloatArray, IntArray

# Baarda's B-method: a blunder of this many of its sigmas is found with a power of 80 % by a test at 0.1 %.
DETECTABLE_SIGMAS = 4.13
APOSTERIORI_FROM_DOF = 10


def critical_value(tests: int, significance: float) -> float:
    """Return the limit that any of so many standard normal values passes with this chance (Bonferroni); at least 3.

    >>> round(critical_value(100_000, 0.05), 2)
    5.03
    """
    return max(3.0, float(-ndtri(significance / (2 * max(tests, 1)))))


def pvv_limits(dof: IntArray, significance: float) -> tuple[FloatArray, FloatArray]:
    """Return the range that holds the weighted sum of squared residuals if the a priori sigmas are right.

    >>> np.round(pvv_limits(np.array([10]), 0.05), 2).ravel()
    array([ 3.25, 20.48])
    """
    distinct, at = np.unique(dof, return_inverse=True)  # each held benchmark is a network, and most have the same
    low, high = chdtri(distinct, 1 - significance / 2), chdtri(distinct, significance / 2)
    return np.asarray(low[at], dtype=float), np.asarray(high[at], dtype=float)


def ratio(numerator: FloatArray | IntArray, denominator: FloatArray | IntArray) -> FloatArray:
    """Return the quotient, or NaN where the denominator is not above zero."""
    return np.asarray(np.divide(numerator, denominator, out=np.full(len(numerator), np.nan), where=denominator > 0))
