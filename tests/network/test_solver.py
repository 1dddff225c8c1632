import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from benchmarks.networks import national_network
from hypsos.geodesy.factor import Factor
from hypsos.geodesy.loops import dependencies, short_loops, traverses
from hypsos.geodesy.snooping import snoop
from hypsos.geodesy.solver import Network
from tests.network.dense import dense_solution, random_network

SEEDS = st.integers(0, 10**6)


@settings(max_examples=300)
@given(SEEDS, st.sampled_from(["fixed", "weighted", "mixed", "free"]))
def test_the_solver_agrees_with_a_dense_solution(seed, datum):
    shape, *observed = random_network(seed, datum)
    dense, network = dense_solution(shape, *observed), Network(**shape)
    heights, residuals = network.solve(*observed)
    precision = network.precision()
    assert heights == pytest.approx(dense["heights"], abs=1e-8)
    assert residuals == pytest.approx(dense["residuals"], abs=1e-8)
    for name in ("variance", "redundancy", "test_weight"):
        assert getattr(precision, name) == pytest.approx(dense[name], abs=1e-9)
    assert precision.is_sound.all()
    assert precision.redundancy.sum() == pytest.approx(network.dof.sum())
    of_runs, of_control = network.influence(seed % shape["count"])
    assert of_runs == pytest.approx(dense["influence"][seed % shape["count"]], abs=1e-9)
    given_heights = of_control[shape["fixed"]] @ observed[1] + of_control[shape["free"]] @ observed[2]
    assert of_runs @ observed[0] + given_heights == pytest.approx(heights[seed % shape["count"]])


@given(SEEDS)
def test_loops_are_closed_independent_and_complete(seed):
    shape = random_network(seed, "fixed")[0]
    start, end, control = shape["start"], shape["end"], shape["fixed"]
    loops, closures = short_loops(start, end, shape["variance"]), traverses(start, end, shape["variance"], control)
    assert len(loops) == len(start) - shape["count"] + 1
    assert len(closures) == len(control) - 1
    assert dependencies(loops + closures) == [None] * (len(loops) + len(closures))
    for path in loops + closures:
        ends = [(start[step], end[step]) if step >= 0 else (end[~step], start[~step]) for step in path]
        assert [a for a, _ in ends[1:]] == [b for _, b in ends[:-1]]
        assert ends[0][0] == ends[-1][1] if path in loops else {ends[0][0], ends[-1][1]} <= set(control)


def test_fill_that_underflows_does_not_break_the_inverse():
    side = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(30, 30))
    normal = sparse.kronsum(side, side) + 1e40 * sparse.eye_array(900)
    rows, columns = sparse.coo_array(normal).coords
    expected = np.linalg.inv(normal.toarray())[rows, columns]
    assert Factor(normal).inverse_at(rows, columns) == pytest.approx(expected, rel=1e-9, abs=0)


def adjusted(survey, values):
    network = Network(len(survey.truth_mm), survey.start, survey.end, survey.variance_mm2, np.array([0]))
    return network, network.precision(), *network.solve(values, survey.truth_mm[:1])


def test_intervals_of_95_percent_hold_the_truth_that_often():
    inside = []
    for seed in range(150):
        survey = national_network(600, seed)
        _, precision, heights, _ = adjusted(survey, survey.observed_mm)
        inside.append(np.mean(np.abs(heights - survey.truth_mm)[1:] < 1.96 * np.sqrt(precision.variance[1:])))
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)


def test_a_clean_national_network_raises_no_suspect_and_planted_blunders_are_found():
    survey = national_network(100_000, 1)
    network, precision, _, residuals = adjusted(survey, survey.observed_mm)
    assert snoop(network, precision, residuals, 0.05, 20) == []

    values = survey.observed_mm.copy()
    values[1234] += 20
    both_runs = np.flatnonzero(network.section == network.section[77_777])
    values[both_runs] += 300.0 * network.sign[both_runs]
    section, run = snoop(network, precision, network.solve(values, survey.truth_mm[:1])[1], 0.05, 20)
    assert both_runs[0] in section.twins
    assert abs(section.blunder) == pytest.approx(300, abs=3 * section.sigma)
    assert network.section[run.twins[0]] == network.section[1234]
    assert abs(run.blunder) == pytest.approx(20, abs=3 * run.sigma)
