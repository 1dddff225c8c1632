"""The solver with all its statistics, beside scipy's `spsolve` for the heights alone."""

import sys
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks import networks
from benchmarks.measure import QUICK, cost_of, print_result
from hypsos.geodesy.solver import Network
from hypsos.geodesy.statistics import ratio


def _ours(survey: networks.Survey) -> None:
    network = Network(len(survey.truth_mm), survey.start, survey.end, survey.variance_mm2, np.array([0]))
    residuals = network.solve(survey.observed_mm, survey.truth_mm[:1])[1]
    precision = network.precision()
    standardized = ratio(network.weighted(residuals), np.sqrt(precision.test_weight))
    assert precision.is_sound.all()
    assert abs(np.nanstd(standardized) - 1) < 0.05


def _peer(survey: networks.Survey) -> None:
    count = len(survey.start)
    places = np.tile(np.arange(count), 2), np.append(survey.start, survey.end)
    design = sparse.csc_array((np.repeat([-1.0, 1.0], count), places))[:, 1:]
    weighted = design.T @ sparse.diags_array(1 / survey.variance_mm2)
    spsolve((weighted @ design).tocsc(), weighted @ survey.observed_mm)


def measure(shape: str, size: int, who: str) -> None:
    survey = getattr(networks, shape)(size)
    start_s = time.perf_counter()
    (_ours if who == "ours" else _peer)(survey)
    print(len(survey.truth_mm), time.perf_counter() - start_s)


def main() -> None:
    size = 20_000 if QUICK else 1_000_000
    for shape, words in (
        ("national_network", "in lines, with double runs"),
        ("plain_grid", "in a plain grid, the worst case"),
    ):
        code = "from benchmarks.solver import measure; measure({!r}, {}, {!r})"
        ours, peer = (cost_of([sys.executable, "-c", code.format(shape, size, who)]) for who in ("ours", "peer"))
        (count, ours_s), (_, peer_s) = (map(float, cost.output.split()) for cost in (ours, peer))
        measured = (
            f"{ours_s:.1f} s, {ours_s / peer_s:.2f} of `spsolve`'s time for the heights alone; {ours.peak_mb:,.0f} MB"
        )
        target = ("below 1; under 1 GB", ours_s < peer_s and ours.peak_mb < 1000) if shape != "plain_grid" else ()
        print_result(f"Solve {count:,.0f} benchmarks {words}", measured, *target)
