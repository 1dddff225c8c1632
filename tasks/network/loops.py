"""Loops and closures between control points, each against its tolerance."""

from contextlib import suppress
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.engine.columns import ArrowColumn, ByFile, equals, floats, joined, table_of, texts
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.geodesy.arrays import FloatArray, IntArray
from hypsos.geodesy.constants import GAMMA_45_MGAL
from hypsos.geodesy.factor import SingularError
from hypsos.geodesy.loops import dependencies, loop_by_loop
from hypsos.schemas.findings import Finding, counted, some_of
from hypsos.schemas.ids import content_ids
from hypsos.schemas.rules import Row, misclosure_limits, misclosure_rules
from hypsos.schemas.tables.heights import DIFFERENCES
from hypsos.schemas.tables.network import LOOP_CORRECTIONS, LOOPS, loop_benchmarks
from hypsos.tasks.network.given_loops import given_paths
from hypsos.tasks.network.problem import (
    GEOPOTENTIAL,
    LEVELLED,
    PROBLEM_TABLES,
    QUANTITIES,
    Problem,
    Quantity,
    quantity_of,
)
from hypsos.tasks.network.section_graph import SectionGraph
from hypsos.tasks.observations.kinds import rows_whose_kind


def _message(row: Row, against: str) -> str:
    names = loop_benchmarks(row["benchmarks"])
    way = " - ".join(names if len(names) <= 12 else [*names[:6], "…", *names[-4:]])
    what = "closure between control points" if row["kind"] == "closure" else "loop"
    gravity = "as levelled" if row["misclosure_mm"] is None else "after gravity"
    about = f"{row['length_km'] or 0:.1f} km"
    remedy = "See which line the adjustment suspects, and level that again."
    if row["run_id"]:
        about += f", line {row['line_name']}" if row["line_name"] else ""
        remedy = f"It is the one run {row['run_id'][:8]}. Check the book and the id at its end, or level it again."
    return f"The {what} {way} ({about}) misses by {row['tested_mm']:+.1f} mm {gravity}, {against}. {remedy}"


_RULES = misclosure_rules(("loop-tolerance", "loop-gap"), "tested_mm", _message, decimals=1, relevel_gap=False)


class _Paths:
    """Sums along each of a list of paths."""

    def __init__(self, graph: SectionGraph, paths: list[IntArray]) -> None:
        self.graph, self.steps = graph, np.concatenate(paths)
        self.sections = np.maximum(self.steps, ~self.steps)
        self.bounds = np.cumsum([0, *map(len, paths)])
        self.first, self.last = graph.tails(self.steps[self.bounds[:-1]]), graph.heads(self.steps[self.bounds[1:] - 1])

    def total(self, by_section: FloatArray, *, signed: bool = False) -> FloatArray:
        signs = np.where(self.steps >= 0, 1, -1) if signed else 1
        return np.asarray(np.add.reduceat(by_section[self.sections] * signs, self.bounds[:-1]))

    def at_ends(self, by_control: FloatArray, first_sign: int) -> FloatArray:
        """Return the value at the last point plus `first_sign` times that at the first; zero for a closed loop."""
        values = np.full(len(self.graph.part), np.nan)
        values[self.graph.problem.control] = by_control
        return np.where(self.first == self.last, 0, values[self.last] + first_sign * values[self.first])

    def misclosure_mm(self, quantity: Quantity) -> FloatArray:
        problem = self.graph.problem
        levelled_mm = self.total(self.graph.difference(problem.observed_mm(quantity)), signed=True)
        return levelled_mm - self.at_ends(problem.given_mm(quantity), -1)

    def benchmarks(self) -> ArrowColumn:
        """Return each path's ids in one text, as a line of CSV that `loop_benchmarks` can take apart."""
        points = np.insert(self.graph.tails(self.steps), self.bounds[1:], self.last)
        names = self.graph.problem.names.take(points)
        quoted = joined('"', pc.replace_substring(names, '"', '""'), '"')
        cells = pc.if_else(pc.match_substring_regex(names, '[,"\n]'), quoted, names)
        lists = pa.LargeListArray.from_arrays(pa.array(self.bounds + np.arange(len(self.bounds))), cells)
        return cast(ArrowColumn, pc.call_function("binary_join", [lists, ", "]))


@step(
    "close the loops",
    inputs=PROBLEM_TABLES,
    outputs=(LOOPS, LOOP_CORRECTIONS),
    settings=("adjustment", "height_system"),
    decisions=("rename",),
    options=True,
    only_with=(DIFFERENCES,),
)
def close_loops(context: Context) -> Outputs:
    """Find independent loops and the closures between control points, and test each against its tolerance."""
    problem = Problem(context.table, context.decisions)
    with suppress(SingularError):  # the adjustment reports that
        problem = problem.at_epoch(quantity_of(context.settings.height_system))
    graph = SectionGraph(problem)
    loops, closures = graph.found_paths()
    given, independent = given_paths(context, graph)
    if not (loops or closures):
        return {}
    if given:
        # The user's loops take the place of as many found ones.
        needed = dependencies([path.tolist() for path in independent + loops])[len(independent) :]
        loops = [path for path, earlier in zip(loops, needed, strict=True) if earlier is None]
    kinds = ["given"] * len(given) + ["loop"] * len(loops) + ["closure"] * len(closures)
    outputs = {LOOPS: _test_loops(context, _Paths(graph, given + loops + closures), kinds)}
    if context.settings.adjustment.method == "loop-by-loop":
        outputs[LOOP_CORRECTIONS] = _correct_loop_by_loop(context, graph, independent + loops + closures, bool(given))
    return outputs


def _test_loops(context: Context, paths: _Paths, kinds: list[str]) -> pa.Table:
    """Return the table of loops, and report those that miss by too much."""
    graph, problem = paths.graph, paths.graph.problem
    length_km, sections = paths.total(np.nan_to_num(graph.length_km)), np.diff(paths.bounds)
    local_mgal = paths.total(graph.mean_of(floats(problem.runs["mean_gravity_mgal"]))) / sections
    levelled_mm = paths.misclosure_mm(LEVELLED)
    after_mm = paths.misclosure_mm(GEOPOTENTIAL) * GAMMA_45_MGAL / local_mgal
    tested_mm = np.round(np.where(np.isnan(after_mm), levelled_mm, after_mm), 8)

    is_weighted = equals(problem.datum["role"], "weighted")
    control_mm2 = paths.at_ends(np.where(is_weighted, floats(problem.datum["sigma_mm"]), 0) ** 2, 1)
    sigma_mm = np.sqrt(paths.total(graph.variance_mm2) + control_mm2)
    tolerance_mm = np.sqrt(paths.total(_allowed_mm2(context, graph)))

    benchmarks = paths.benchmarks()
    ids, first_run = content_ids(texts(benchmarks)), graph.leader[paths.sections[paths.bounds[:-1]]]
    is_one_run = (sections == 1) & (paths.first == paths.last)
    columns: dict[str, object] = {
        "loop_id": ids,
        "kind": kinds,
        "benchmarks": benchmarks,
        "sections": sections,
        "rank": np.arange(len(ids)) + 1,
        "length_km": np.where(length_km > 0, length_km, np.nan),
        "network": problem.names.take(graph.network_of(paths.first)),
        "levelled_misclosure_mm": levelled_mm,
        "misclosure_mm": after_mm,
        "sigma_mm": sigma_mm,
        # The rest is for the findings.
        "tested_mm": tested_mm,
        "subject": [f"loop {loop_id[:8]}" for loop_id in ids],
        "identity": np.char.mod("%.0f", tested_mm),
        "run_id": problem.runs["run_id"].take(pa.array(first_run, mask=~is_one_run)),
    }
    columns |= {name: problem.runs[name].take(first_run) for name in ("file", "file_line", "line_name")}
    limits = misclosure_limits(tested_mm.astype(float), sigma_mm, tolerance_mm)
    # A closure on a held benchmark may miss because that has moved. The adjustment tests it, and names the cause.
    ends_on_held = paths.at_ends(problem.is_held.astype(float), 1) > 0
    limits["tolerance_mm"][ends_on_held] = limits["gross_mm"][ends_on_held] = np.nan
    loops = table_of(columns | limits)
    context.validate("loops", loops, _RULES)
    return loops


def _allowed_mm2(context: Context, graph: SectionGraph) -> FloatArray:
    """Return each section's share of the squared tolerance, by the limit of its own season."""
    runs = graph.problem.runs
    settings = ByFile(context, runs["file"])
    per_km, per_setup = settings.levelling("loop_mm_per_sqrt_km"), settings.levelling("loop_mm_per_sqrt_setup")
    by_length, by_setups = per_km**2 * floats(runs["length_m"]) / 1000, per_setup**2 * floats(runs["setups"])
    allowed_mm2 = np.where(np.isnan(by_length), by_setups, by_length)
    # A sight, or a run of unknown length, is allowed three times its own sigma.
    own_sigma = ~rows_whose_kind(runs, lambda kind: kind.judged_by_length) | np.isnan(allowed_mm2)
    has_limit = ~(np.isnan(per_km) & np.isnan(per_setup))
    return graph.mean_of(np.where(own_sigma & has_limit, (3 * graph.problem.sigma_mm) ** 2, allowed_mm2))


def _correct_loop_by_loop(context: Context, graph: SectionGraph, paths: list[IntArray], has_given: bool) -> pa.Table:
    """Return Bauernfeind's correction of each section."""
    worst_first = not has_given or context.settings.adjustment.loop_order == "worst-first"
    sums, names = _Paths(graph, paths), graph.problem.names
    columns: dict[str, object] = {"from_benchmark": names.take(graph.start), "to_benchmark": names.take(graph.end)}
    left_open: set[int] = set()
    for quantity in QUANTITIES:
        misclosure_mm = sums.misclosure_mm(quantity)
        known = np.flatnonzero(~np.isnan(misclosure_mm))
        steps = [paths[at].tolist() for at in known]
        spread_mm, unclosed = loop_by_loop(steps, misclosure_mm[known], graph.extent_km, worst_first=worst_first)
        columns[quantity.difference] = spread_mm / quantity.mm_per_unit
        left_open.update(known[unclosed].tolist())
    if left_open:
        starts = some_of((names[sums.first[at]] for at in sorted(left_open)), len(left_open))
        message = (
            f"{counted(len(left_open), 'loop')} could not be closed loop by loop, as earlier loops had taken all the "
            f"lines (from {starts}). Least squares has spread what was left. Give `loops` in another order."
        )
        context.report(Finding("warning", "loop-left-open", message, identity=starts))
    return table_of(columns).filter(pa.array(graph.start != graph.end))
