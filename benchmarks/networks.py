"""Simulated networks of any size, as arrays."""

from dataclasses import dataclass

import numpy as np

from hypsos.geodesy.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Survey:
    start: IntArray
    end: IntArray
    variance_mm2: FloatArray  # also the length in km
    observed_mm: FloatArray
    truth_mm: FloatArray


def _grid(side: int) -> tuple[IntArray, IntArray]:
    points = np.arange(side * side).reshape(side, side)
    return np.append(points[:, :-1], points[:-1]), np.append(points[:, 1:], points[1:])


def _observed(start: IntArray, end: IntArray, runs: int, random: np.random.Generator) -> Survey:
    truth_mm = random.uniform(0, 50_000, int(max(start.max(), end.max())) + 1)
    variance_mm2 = np.repeat(random.uniform(0.5, 1.5, len(start)).round(3), runs)
    start, end = (np.column_stack(pair[:runs]).ravel() for pair in ((start, end), (end, start)))
    return Survey(
        start, end, variance_mm2, truth_mm[end] - truth_mm[start] + random.normal(0, variance_mm2**0.5), truth_mm
    )


def national_network(benchmarks: int, seed: int = 0, runs: int = 2) -> Survey:
    """Junctions on a grid, with a quarter of the cross lines left out, joined by lines of 20 to 60 sections."""
    random, side = np.random.default_rng(seed), max(2, round((benchmarks / 69.2) ** 0.5 + 0.5))
    first, last = _grid(side)
    kept = (last - first == 1) | (first % side == 0) | (random.random(len(first)) < 0.75)
    first, last = first[kept], last[kept]
    sections = random.integers(20, 61, len(first))
    stops = np.cumsum(sections)
    end = side * side + np.arange(stops[-1]) - np.repeat(np.arange(len(first)), sections)
    start = end - 1
    start[stops - sections], end[stops - 1] = first, last
    return _observed(start, end, runs, random)


def plain_grid(benchmarks: int, seed: int = 0) -> Survey:
    """The worst case: no chain to collapse."""
    return _observed(*_grid(round(benchmarks**0.5)), 1, np.random.default_rng(seed))
