"""Which benchmarks are held, and which runs are new work."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.engine.columns import codes, equals, flags, floats, places, records, table_of, texts
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.geodesy.arrays import BoolArray
from hypsos.geodesy.constants import MM_PER_M
from hypsos.geodesy.graph import first_rows
from hypsos.schemas.findings import Finding, counted, some_of
from hypsos.schemas.ids import content_id
from hypsos.schemas.tables.bookkeeping import DECISIONS
from hypsos.schemas.tables.heights import HEIGHTS
from hypsos.schemas.tables.hold import HELD_HEIGHTS, NEW_WORK, RELEASED_CONTROL, RELEASED_RUNS
from hypsos.schemas.tables.levelling import SELECTED_RUNS
from hypsos.schemas.tables.network import ADJUSTMENTS, CONTROL, RESIDUALS
from hypsos.tasks.network.hold.freed import old_runs_to_adjust, were_outdated
from hypsos.tasks.network.hold.names import changed_ids, with_present_ids

_ENDS = ("from_benchmark", "to_benchmark")
_RUN_COLUMNS = ["run_id", *_ENDS]
_MOST_REPORTED = 200


@step(
    "hold the release",
    inputs=(SELECTED_RUNS, CONTROL),
    outputs=(HELD_HEIGHTS, RELEASED_RUNS, NEW_WORK, RELEASED_CONTROL),
    settings=("adjustment",),
    decisions=("rename", "unhold"),
    held_release=True,
    only_with=(SELECTED_RUNS, CONTROL),
)
def hold_release(context: Context) -> Outputs:
    """Take the heights of the release that `hold` names, and tell the runs that it used from new work."""
    name = context.settings.adjustment.hold
    if name is None:
        return {}
    heights = context.released(HEIGHTS)
    heights = heights.filter(heights["height_m"].is_valid())
    old_runs, runs = _released_runs(context, heights), context.table(SELECTED_RUNS, [*_RUN_COLUMNS, "used"])
    at = places(old_runs["run_id"], runs["run_id"])
    changed = changed_ids(
        heights["benchmark"], old_runs.filter(pa.array(at >= 0)), runs.take(at[at >= 0]), context.decisions
    )
    heights = heights.append_column("released_as", heights["benchmark"])
    heights = _one_height_each(context, with_present_ids(heights, changed, "benchmark"))
    is_freed = _is_freed(context, name, heights)
    held, freed = heights.filter(pa.array(~is_freed)), heights["benchmark"].filter(pa.array(is_freed))

    used = flags(runs["used"])
    runs, at = runs.filter(runs["used"]), np.append(np.where(used, np.cumsum(used) - 1, -1), -1)[at]
    is_old = np.zeros(len(runs), dtype=bool)
    is_old[at[at >= 0]] = True
    again, outdated = old_runs_to_adjust(context, runs, is_old, held["benchmark"], freed)
    _report_gone(context, name, old_runs.filter(pa.array((at < 0) & flags(old_runs["in_use"]))))
    _report_summary(context, name, len(held), len(freed), is_old, again)

    old_runs = with_present_ids(old_runs, changed, *_ENDS)
    run_columns: dict[str, object] = {column: old_runs[column] for column in (*_RUN_COLUMNS, "sigma_mm")}
    run_columns |= {"in_use": at >= 0, "adjusted_again": np.append(again, False)[at]}
    return {
        HELD_HEIGHTS: held,
        RELEASED_RUNS: run_columns | {"outdated": np.append(outdated, False)[at] | were_outdated(context, old_runs)},
        NEW_WORK: runs.select(["run_id"]).filter(pa.array(~is_old | again)),
        RELEASED_CONTROL: _released_control(context, heights),
    }


def _released_runs(context: Context, heights: pa.Table) -> pa.Table:
    """Return the runs that gave the release a height, with those of any release that it held in its turn."""
    adjusted = context.released(RESIDUALS, [*_RUN_COLUMNS, "sigma_mm", "network"])
    adjusted = adjusted.filter(pc.is_in(adjusted["to_benchmark"], heights["benchmark"].combine_chunks()))
    networks = context.released(ADJUSTMENTS, ["network", "s0", "scale_sigmas"])
    scale = np.where(equals(networks["scale_sigmas"], "aposteriori"), np.fmax(floats(networks["s0"]), 1), 1)
    sigma_mm = floats(adjusted["sigma_mm"]) * np.append(scale, 1)[places(adjusted["network"], networks["network"])]
    columns: dict[str, object] = {column: adjusted[column] for column in _RUN_COLUMNS}
    own = table_of(columns | {"sigma_mm": sigma_mm, "in_use": np.ones(len(adjusted), dtype=bool)})
    earlier = context.released(RELEASED_RUNS, own.column_names)
    if not len(earlier):
        return own
    return pa.concat_tables([own, earlier.filter(pa.array(places(earlier["run_id"], own["run_id"]) < 0))])


def _released_control(context: Context, heights: pa.Table) -> dict[str, object]:
    control = context.released(CONTROL, ["benchmark", "sigma_mm"])
    at = places(control["benchmark"], heights["released_as"])
    given_mm, at = floats(control["sigma_mm"])[at >= 0], at[at >= 0]
    sigma_mm = np.where(np.isnan(given_mm), floats(heights["sigma_mm"])[at], given_mm)
    return {"benchmark": heights["benchmark"].take(at), "sigma_mm": sigma_mm}


def _one_height_each(context: Context, heights: pa.Table) -> pa.Table:
    """Where a rename has joined two released benchmarks, keep the height of the one whose id has stayed."""
    has_own_id = flags(pc.equal(heights["benchmark"], heights["released_as"]))
    if has_own_id.all():
        return heights
    mark, names = codes(heights["benchmark"])
    kept = first_rows(mark, len(names), has_own_id)
    kept = np.where(kept >= 0, kept, first_rows(mark, len(names)))
    dropped = np.setdiff1d(np.arange(len(heights)), kept)[:_MOST_REPORTED]
    for lost, stays in zip(records(heights.take(dropped)), records(heights.take(kept[mark[dropped]])), strict=True):
        gap_mm = (lost["height_m"] - stays["height_m"]) * MM_PER_M
        message = (
            f"{lost['released_as']} and {stays['released_as']} were released as two benchmarks, {abs(gap_mm):.1f} mm "
            f"apart, and are now the one benchmark {stays['benchmark']}. Unless `hypsos decide unhold` frees it, it "
            f"is held at the released height of {stays['released_as']}. If they are two marks, undo the rename."
        )
        identity = f"{lost['released_as']} {gap_mm:.0f}"
        context.report(Finding("warning", "held-marks-merged", message, subject=stays["benchmark"], identity=identity))
    return heights.take(kept)


def _is_freed(context: Context, name: str, heights: pa.Table) -> BoolArray:
    """Return which benchmarks a decision has freed. A decision that was made for an earlier release does not count."""
    decisions = context.decisions.of("unhold")
    earlier = context.released(DECISIONS, ["action", "target"])
    spent = set(texts(earlier.filter(pa.array(equals(earlier["action"], "unhold")))["target"]))
    targets = [d.target for d in decisions if d.value == name or (not d.value and d.target not in spent)]
    present = set(texts(heights["benchmark"].filter(pc.is_in(heights["benchmark"], pa.array(targets, pa.string())))))
    freed = [target if target in present else context.decisions.renamed([target])[0] for target in targets]
    return flags(pc.is_in(heights["benchmark"], pa.array(freed, pa.string())))


def _report_gone(context: Context, name: str, gone: pa.Table) -> None:
    if not len(gone):
        return
    shown = (f"{run['from_benchmark']} to {run['to_benchmark']}" for run in records(gone.slice(0, 6)))
    message = (
        f"{counted(len(gone), 'run')} that the release {name} used {'has' if len(gone) == 1 else 'have'} since been "
        f"excluded, changed or withdrawn: {some_of(shown, len(gone), 6)}. The held heights stay as they were. If "
        "they are wrong for that, free them with `hypsos decide unhold`, or remove `hold` and release anew."
    )
    identity = content_id(" ".join(sorted(texts(gone["run_id"]))))
    context.report(Finding("warning", "held-runs-gone", message, subject=name, identity=identity))


def _report_summary(context: Context, name: str, held: int, freed: int, is_old: BoolArray, again: BoolArray) -> None:
    message = (
        f"{counted(held, 'height is', 'heights are')} held as released in {name}, and "
        f"{counted(int((is_old & ~again).sum()), 'run')} of that release will not be adjusted again. "
        f"{counted(int((~is_old).sum()), 'run is', 'runs are')} new work."
    )
    if freed:
        message += f" {counted(freed, 'benchmark was', 'benchmarks were')} freed by a decision."
    if again.any():
        message += (
            f" {counted(int(again.sum()), 'old run is', 'old runs are')} adjusted again, for benchmarks that are not "
            "held and that no new work ties to a held one."
        )
    context.report(Finding("note", "release-held", message, subject=name, identity=""))
