"""Which runs of a held release are adjusted again, to give a height to the benchmarks that are not held.

A run is *outdated* once new work has given one of its ends a new height: it saw that benchmark before it moved. It
stays outdated under every later release.
"""

import numpy as np
import pyarrow as pa

from hypsos.engine.columns import ArrowColumn, end_codes, flags, places, records, texts
from hypsos.engine.context import Context
from hypsos.geodesy.arrays import BoolArray, IntArray
from hypsos.geodesy.graph import parts
from hypsos.schemas.findings import Finding
from hypsos.schemas.tables.hold import RELEASED_RUNS
from hypsos.schemas.tables.network import CONTROL
from hypsos.tasks.network.hold.names import both_ends

_MOST_REPORTED = 200


def were_outdated(context: Context, runs: pa.Table) -> BoolArray:
    """Return which of these runs were outdated when the held release was made."""
    earlier = context.released(RELEASED_RUNS, ["run_id", "outdated"])
    return places(runs["run_id"], earlier["run_id"].filter(pa.array(flags(earlier["outdated"])))) >= 0


def old_runs_to_adjust(
    context: Context, runs: pa.Table, is_old: BoolArray, held: "pa.ChunkedArray[pa.StringScalar]", freed: ArrowColumn
) -> tuple[BoolArray, BoolArray]:
    """Return which of the used runs are adjusted again, and which are outdated.

    An old run is needed at a benchmark that no new work ties to a held one or to control. An outdated one is taken
    only where no other run gives a height, and gets a warning.
    """
    if (places(both_ends(runs.filter(pa.array(is_old))), held) >= 0).all():
        return np.zeros(len(runs), dtype=bool), np.zeros(len(runs), dtype=bool)
    control_names = context.table(CONTROL, ["benchmark"])["benchmark"]
    start, end, names = end_codes(runs, held, control_names)
    control = places(control_names, names)

    def reached_by(chosen: BoolArray) -> BoolArray:
        is_reached = np.zeros(len(names), dtype=bool)
        is_reached[start[chosen]] = is_reached[end[chosen]] = True
        return is_reached

    def tied_by(chosen: BoolArray) -> BoolArray:
        part = parts(len(names), start[chosen], end[chosen])[0]
        # Control that none of these runs reaches has nothing but the others to check it against the held benchmarks.
        return np.isin(part, part[np.append(places(held, names), control[reached_by(chosen)[control]])])

    is_freed, is_tied = places(names, freed) >= 0, tied_by(~is_old)
    has_moved = is_freed & is_tied
    outdated = is_old & (has_moved[start] | has_moved[end] | were_outdated(context, runs))
    again = is_old & ~outdated & ~(is_tied[start] & is_tied[end])
    is_tied_at_last = tied_by(~is_old | again)
    last_resort = outdated & ~(is_tied_at_last[start] & is_tied_at_last[end])
    _report_untied(context, names.filter(pa.array(is_freed & ~is_tied & reached_by(~is_old) & reached_by(again))))
    loose_ends = np.where(is_tied_at_last[start], end, start)[last_resort]
    _report_outdated(context, runs.filter(pa.array(last_resort)), loose_ends, names)
    return again | last_resort, outdated


def _report_untied(context: Context, marks: ArrowColumn) -> None:
    release = context.settings.adjustment.hold
    for mark in texts(marks[:_MOST_REPORTED]):
        message = (
            f"{mark} is freed and new work uses it, but runs of the release {release} still give it its height, as the "
            "new work does not tie it to a held benchmark or to control. If it has moved since those runs, its height "
            "and those that hang on it are wrong. Level from it to a held benchmark."
        )
        context.report(Finding("warning", "freed-mark-not-tied", message, subject=mark, identity=release))


def _report_outdated(context: Context, runs: pa.Table, loose_ends: IntArray, names: ArrowColumn) -> None:
    marks, first = np.unique(loose_ends, return_index=True)
    for mark, run in zip(texts(names.take(marks[:_MOST_REPORTED])), records(runs.take(first)), strict=False):
        other = run["from_benchmark"] if run["to_benchmark"] == mark else run["to_benchmark"]
        message = (
            f"{mark} is not held, and gets its height from old runs to {other}. But {other} was freed and has got a "
            f"new height since those runs. If {other} has moved alone, {mark} is wrong by that move. Level {mark} "
            "again, or keep it held."
        )
        context.report(Finding("warning", "freed-mark-not-tied", message, subject=mark, identity=run["run_id"]))
