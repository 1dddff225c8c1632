"""The last network that was factorised, for the next step that needs the same one.

The provisional heights, the adjustment and the error budget often have the same runs with the same weights.
"""

import threading

import numpy as np

from hypsos.geodesy.arrays import FloatArray, IntArray
from hypsos.geodesy.solver import Network

_MOST_OBSERVATIONS = 250_000  # a larger network would take too much memory after its step has ended
_OF_THIS_THREAD = threading.local()  # two threads must not use one factorisation at the same time


def factorised(
    count: int, start: IntArray, end: IntArray, variance: FloatArray, fixed: IntArray, free: IntArray
) -> Network:
    """Return the `Network` of these uncorrelated observations. It may be shared, so do not change it."""
    arrays = (start, end, variance, fixed, free)
    if len(start) > _MOST_OBSERVATIONS:
        return Network(count, *arrays)
    key = (count, *(np.asarray(array).tobytes() for array in arrays))
    if getattr(_OF_THIS_THREAD, "key", None) != key:
        _OF_THIS_THREAD.network = Network(count, start.copy(), end.copy(), variance.copy(), fixed.copy(), free.copy())
        _OF_THIS_THREAD.key = key
    network: Network = _OF_THIS_THREAD.network
    return network
