"""Test new work against the held benchmarks, after it has been tested on its own.

The held heights have errors too, and those of neighbours are nearly the same. So the test is made in a network that
has each benchmark twice. The release's runs join the old copies, and carry only their sigmas. New work joins the new
copies. A tie of zero joins the two copies of each held benchmark, and a blunder in a tie is a move of that benchmark.
"""

import shlex
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hypsos.engine.columns import flags, floats, listed, places, records
from hypsos.engine.context import Context
from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.geodesy.snooping import Suspect, snoop
from hypsos.geodesy.solver import GROUND, Network
from hypsos.geodesy.statistics import APOSTERIORI_FROM_DOF, ratio
from hypsos.schemas.findings import Finding, some_of
from hypsos.schemas.tables.hold import RELEASED_CONTROL, RELEASED_RUNS
from hypsos.tasks.network.blunders import (
    most_suspects,
    report_more_suspects,
    round_size_in_words,
    severity_of,
    size_in_words,
)
from hypsos.tasks.network.mistaken import removal_mm
from hypsos.tasks.network.problem import Problem, Quantity
from hypsos.tasks.network.variance import Solution

_TIE_SHARE = 0.1  # a tie's sigma, as a share of that of a typical new run
_SET_ASIDE = 10  # a run that may hold a blunder gets this many times the blunder as its sigma
_NOT_THE_CREW = "The new work agrees with itself, so the fault is not the crew's. "
_OLD, _TIE, _RUN, _CONTROL = range(4)


@dataclass(frozen=True)
class _Observations:
    """Observations of the double network. Values are what is left after the adjusted heights are taken off."""

    role: IntArray
    about: IntArray  # the benchmark of a tie, or the row of a run or a control point in the problem
    start: IntArray
    end: IntArray
    value_mm: FloatArray
    sigma_mm: FloatArray
    is_tested: BoolArray

    @classmethod
    def of(cls, role: int, about: IntArray, *columns: object) -> "_Observations":
        start, end, value_mm, sigma_mm, is_tested = (np.broadcast_to(np.asarray(c), about.shape) for c in columns)
        return cls(np.full(len(about), role), about, start, end, value_mm, sigma_mm, is_tested)

    def __add__(self, other: "_Observations") -> "_Observations":
        return _Observations(*(np.concatenate([value, vars(other)[name]]) for name, value in vars(self).items()))


def report_moved_marks(
    context: Context, problem: Problem, quantity: Quantity, alone: Solution, found: list[Suspect], height_mm: FloatArray
) -> None:
    """Report what does not fit between new work and the held benchmarks. `found` are the new work's own blunders."""
    count = len(problem.names)
    of_runs_mm, of_control_mm = problem.reductions_mm(quantity)
    runs = _new_runs(problem, alone, found, height_mm)
    runs = replace(runs, value_mm=runs.value_mm + of_runs_mm[runs.about])
    is_touched = np.zeros(count, dtype=bool)
    is_touched[runs.start - count] = is_touched[runs.end - count] = True
    given_mm = problem.given_mm(quantity) + of_control_mm
    usable = is_touched[problem.control] & ~np.isnan(given_mm)
    contacts, control = problem.control[usable & problem.is_held], np.flatnonzero(usable & ~problem.is_held)
    if not len(contacts):
        return
    least_mm = _TIE_SHARE * float(np.median(problem.sigma_mm[runs.about]))
    points = problem.control[control]
    control_sigma_mm = np.fmax(floats(problem.datum["sigma_mm"])[control], least_mm)
    holds = np.array(problem.datum["role"].take(control)) != "datum"
    observations = (
        _Observations.of(_TIE, contacts, contacts, contacts + count, 0.0, least_mm, True)
        + runs
        + _Observations.of(
            _CONTROL,
            control[holds],
            GROUND,
            points[holds] + count,
            (given_mm[control] - height_mm[points])[holds],
            control_sigma_mm[holds],
            True,
        )
        + _released_network(context, problem, least_mm)
    )
    network = Network(2 * count, observations.start, observations.end, observations.sigma_mm**2)
    precision, most = network.precision(), most_suspects(len(observations.start))
    residual_mm, significance = network.residuals(observations.value_mm), context.settings.adjustment.significance
    suspects = snoop(network, precision, residual_mm, significance, most + 1, among=observations.is_tested)
    context.report(*(_finding(context, problem, observations, suspect) for suspect in suspects[:most]))
    if len(suspects) > most:
        report_more_suspects(context, most, suspects[most])
    if len(unchecked := contacts[precision.test_weight[: len(contacts)] == 0]):
        message = (
            f"New work rests on the held height of {listed(problem.names, unchecked)} with no second held benchmark "
            "to check it. If such a mark has moved, the new heights move with it. Level to another held benchmark."
        )
        context.report(Finding("note", "held-mark-unchecked", message, identity=""))


def _new_runs(problem: Problem, alone: Solution, found: list[Suspect], height_mm: FloatArray) -> _Observations:
    """Return the new runs that hang on held benchmarks. Only those that nothing else checks are tested again."""
    posed, network, count = alone.posed, alone.posed.network, len(alone.posed.rows)
    shift_mm = removal_mm(found, len(posed.values_mm))
    residual_mm = posed.solve(shift_mm)[1]
    part = network.part[network.end]
    # New work that is less precise than its sigmas say must not accuse a benchmark.
    pvv = np.bincount(part, network.weighted(residual_mm) * residual_mm, len(network.dof))
    factor = np.fmax(ratio(pvv, network.dof * (network.dof >= APOSTERIORI_FROM_DOF)), 1)
    sigma_mm = np.sqrt(network.variance * factor[part])
    for suspect in found:
        in_section = np.isin(network.section, network.section[suspect.twins[suspect.twin_is_section]])
        in_section[suspect.twins] = True
        sigma_mm[in_section] = np.maximum(sigma_mm[in_section], _SET_ASIDE * abs(suspect.blunder))

    start, end = problem.start[posed.rows], problem.end[posed.rows]
    value_mm = (posed.values_mm + shift_mm)[:count] - (height_mm[end] - height_mm[start])
    kept = np.isin(part[:count], network.part[problem.control[problem.is_held]])
    is_unchecked = alone.precision.test_weight[:count] == 0
    columns = (start + len(problem.names), end + len(problem.names), value_mm, sigma_mm[:count], is_unchecked)
    return _Observations.of(_RUN, posed.rows[kept], *(column[kept] for column in columns))


def _released_network(context: Context, problem: Problem, least_mm: float) -> _Observations:
    runs, control = context.table(RELEASED_RUNS), context.table(RELEASED_CONTROL)
    start, end = (places(runs[name], problem.names) for name in ("from_benchmark", "to_benchmark"))
    # A run that is adjusted again stays here too. It may be all that joins the held benchmarks to the released control.
    kept = np.flatnonzero((start >= 0) & (end >= 0))
    points = places(control["benchmark"], problem.names)
    known = np.flatnonzero(points >= 0)
    control_sigma_mm = np.fmax(floats(control["sigma_mm"])[known], least_mm)
    old_runs = _Observations.of(_OLD, kept, start[kept], end[kept], 0.0, floats(runs["sigma_mm"])[kept], False)
    return old_runs + _Observations.of(_OLD, known, GROUND, points[known], 0.0, control_sigma_mm, False)


def _finding(context: Context, problem: Problem, observations: _Observations, suspect: Suspect) -> Finding:
    role, about = observations.role[suspect.twins], observations.about[suspect.twins]
    marks = [problem.name(point) for point in about[role == _TIE]]
    control = records(problem.datum.take(about[role == _CONTROL]))
    runs = records(problem.runs.take(about[role == _RUN][:6]))
    size, severity, priority = size_in_words(suspect), severity_of(suspect), suspect.standardized
    release = context.settings.adjustment.hold
    identity = f"{release} {abs(suspect.blunder):.0f}"
    named_runs = some_of((f"{run['from_benchmark']} to {run['to_benchmark']}" for run in runs), sum(role == _RUN), 6)
    unchecked = (
        f"A blunder would look the same in {named_runs}, levelled once and on no loop of the new work. " if runs else ""
    )
    if control:
        row, others = control[0], [*(point["benchmark"] for point in control[1:]), *marks]
        is_high = suspect.blunder * suspect.twin_signs[np.argmax(role == _CONTROL)] > 0
        message = (
            f"The control point {row['benchmark']} does not fit the heights that are held from {release}: it is given "
            f"too {'high' if is_high else 'low'} by {size}. "
        )
        message += f"It cannot be told from a move of {some_of(others, len(others))}. " if others else ""
        message += f"{unchecked}{round_size_in_words(suspect)}Check it, and correct it or take it out of the control."
        place = (row["file"], row["file_line"], None, row["benchmark"])
        return Finding(severity, "control-moved", message, *place, priority=priority, identity=identity)
    if not marks:
        row = runs[0]
        message = (
            f"A blunder of {size} is suspected in {named_runs}: the new work does not close on the heights that are "
            f"held from {release}, and no single moved benchmark explains it. {round_size_in_words(suspect)}Check the "
            "book, then level it again or decide; until then it stays in the heights."
        )
        place = (row["file"], row["file_line"], None, f"{row['from_benchmark']} to {row['to_benchmark']}")
        run_id = row["run_id"] if len(runs) == 1 else None
        return Finding(severity, "blunder", message, *place, run_id, True, priority, f"{row['run_id']} {identity}")

    # A tie says that the new copy is as high as the old. If that is too much, the benchmark has sunk.
    ways = ["sunk" if sign * suspect.blunder > 0 else "risen" for sign in suspect.twin_signs[role == _TIE]]
    message = f"The held benchmark {marks[0]} seems to have {ways[0]} by {size} since the release {release}. "
    message += _changed_runs_in_words(context, marks) or unchecked or _NOT_THE_CREW
    if len(marks) > 1:
        others = [f"{mark} has {way}" for mark, way in zip(marks[1:], ways[1:], strict=True)]
        message += (
            f"It fits just as well that {' or that '.join(others[:4])}. Level to one more held benchmark to tell "
            "which, and then free that one with `hypsos decide unhold`. "
        )
    else:
        message += f'`hypsos decide unhold {shlex.quote(marks[0])} --reason "it has moved"` lets it be adjusted again. '
    message += "Until then it is held, and the misfit is spread over the new heights."
    subject = some_of(sorted(marks), len(marks), 4)
    return Finding(severity, "held-mark-moved", message, subject=subject, priority=priority, identity=identity)


def _changed_runs_in_words(context: Context, marks: list[str]) -> str:
    """Return a sentence if a released run at one of these benchmarks has since been corrected or taken out."""
    runs = context.table(RELEASED_RUNS)
    gone = runs.filter(pa.array(~flags(runs["in_use"])))
    start, end = (places(gone[name], pa.array(marks)) for name in ("from_benchmark", "to_benchmark"))
    at_marks = records(gone.filter(pa.array((start >= 0) | (end >= 0))).slice(0, 1))
    if not at_marks:
        return ""
    return (
        f"But the released run {at_marks[0]['from_benchmark']} to {at_marks[0]['to_benchmark']} has since been "
        "corrected or taken out, so the released height may have been wrong, and nothing may have moved. "
    )
