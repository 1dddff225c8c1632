"""Carry errors that the weights do not know of through an adjusted network, with all their correlations.

One source of error may act in several places at once: on observations, on given heights, and on the result itself.
Each source is followed through the network by one solution. Where there are too many for that, several share a
solution, each with a random sign, which estimates the same variances without bias.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hypsos.geodesy.arrays import FloatArray, IntArray
from hypsos.geodesy.kriging import on_sphere_km
from hypsos.geodesy.solver import Network

_OBSERVATION_PASSES = 1_000_000
_FEWEST_SOLUTIONS, _MOST_SOLUTIONS = 24, 400


@dataclass(frozen=True)
class Sources:
    """Independent errors, one in each column, with what one sigma of each does. All are in the network's unit."""

    on_observations: sparse.csr_array
    on_given: sparse.csr_array  # a row for each point; it counts at fixed and free points
    on_heights: sparse.csr_array  # a row for each point; it is added after the adjustment

    def variance(self, network: Network) -> FloatArray:
        """Return the variance that these errors give each point."""
        if not any(part.nnz for part in vars(self).values()):
            return np.zeros(network.count)
        direct = np.asarray(self.on_heights.multiply(self.on_heights).sum(axis=1), dtype=float)
        is_grounded = (network.start == network.count).astype(float)
        at_control = (abs(self.on_given).sum(axis=0) + is_grounded @ abs(self.on_observations)) > 0
        elsewhere = (abs(self.on_observations).sum(axis=0) > 0) & ~at_control
        most = int(
            np.clip(_OBSERVATION_PASSES // max(len(is_grounded), network.count, 1), _FEWEST_SOLUTIONS, _MOST_SOLUTIONS)
        )
        # An error at the control moves all heights, and would drown the small ones that shared its solution.
        shares = [
            _shared(np.flatnonzero(these), len(these), n) for these, n in ((at_control, 2 * most), (elsewhere, most))
        ]
        mixed = sparse.hstack(shares, format="csr")
        if not mixed.shape[1]:
            return direct
        observed, given, own = (sparse.csc_array(part @ mixed) for part in vars(self).values())
        at_rest = _heights(network, np.zeros(len(is_grounded)), np.zeros(network.count))
        variance = direct
        for column in range(mixed.shape[1]):
            moved = _heights(network, _dense(observed, column), _dense(given, column)) - at_rest
            variance += moved * (moved + 2 * _dense(own, column))
        return np.where(variance > 1e-12 * direct, variance, 0.0)

    def variance_of(self, by_observation: FloatArray, by_given: FloatArray, by_height: FloatArray) -> float:
        """Return the exact variance of one function of the heights, from its influences."""
        effects = by_observation @ self.on_observations + by_given @ self.on_given + by_height @ self.on_heights
        return float(effects @ effects)


def _shared(sources: IntArray, count: int, most: int) -> sparse.csr_array:
    """Return a matrix that deals these sources out to at most `most` solutions."""
    solutions = min(len(sources), most)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(sources))
    return sparse.csr_array((signs, (sources, np.arange(len(sources)) % most)), shape=(count, solutions))


def _dense(matrix: sparse.csc_array, column: int) -> FloatArray:
    values, entries = np.zeros(matrix.shape[0]), slice(matrix.indptr[column], matrix.indptr[column + 1])
    values[matrix.indices[entries]] = matrix.data[entries]
    return values


def _heights(network: Network, observed: FloatArray, given: FloatArray) -> FloatArray:
    return network.solve(observed, given[network.fixed], given[network.datum_points])[0]


def in_groups(group: IntArray, sigma: FloatArray) -> sparse.csr_array:
    """Return errors of these sigmas at some points, with one column for all points of a group."""
    rows = np.flatnonzero(np.nan_to_num(sigma))
    distinct, column = np.unique(group[rows], return_inverse=True)
    return sparse.csr_array((sigma[rows], (rows, column)), shape=(len(group), len(distinct)))


def smooth_field(latitude: FloatArray, longitude: FloatArray, sigma: FloatArray, spacing_km: float) -> sparse.csr_array:
    """Return errors of these sigmas that are alike at near points, and independent beyond twice `spacing_km`.

    Each column is a node of a lattice in space, and a point takes its error from the eight nodes around it.
    """
    rows = np.flatnonzero(np.nan_to_num(sigma))
    place = np.nan_to_num(on_sphere_km(latitude[rows], longitude[rows])) / spacing_km
    corners = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)])
    nodes = np.floor(place)[:, None, :] + corners
    weights = np.prod(1 - np.abs(place[:, None, :] - nodes), axis=2)
    weights *= (sigma[rows] / np.linalg.norm(weights, axis=1))[:, None]
    keys = (nodes.astype(np.int64) + 2**19) @ np.array([2**40, 2**20, 1])
    distinct, column = np.unique(keys.ravel(), return_inverse=True)
    return sparse.csr_array((weights.ravel(), (np.repeat(rows, 8), column)), shape=(len(sigma), len(distinct)))
