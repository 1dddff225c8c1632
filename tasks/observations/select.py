"""Which runs enter the adjustment, under which names and with which sigma."""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.archive.arrow import as_declared
from hypsos.decisions.names import after_splits
from hypsos.engine.columns import ArrowColumn, equals, filled, flags, floats, table_of
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.geodesy.arrays import BoolArray
from hypsos.geodesy.constants import MM_PER_M
from hypsos.schemas.decisions import Decisions, resolve_prefixes
from hypsos.schemas.findings import Finding, counted
from hypsos.schemas.tables.levelling import RUN_PARTS, SELECTED_RUNS
from hypsos.schemas.tables.side_sights import CORRECTED_SIDE_SIGHTS, SIDE_SIGHTS
from hypsos.tasks.observations.continued_lines import join_continued_lines
from hypsos.tasks.observations.kinds import RUN_SOURCES
from hypsos.tasks.observations.known_ids import ID_TABLES, KnownIds
from hypsos.tasks.observations.repeats import once_each
from hypsos.tasks.observations.side_sights import delivered_sights, settle_sights
from hypsos.tasks.observations.turning_points import keep_turning_points_apart

_ENDS = {"from": "from_benchmark", "to": "to_benchmark"}
Columns = dict[str, ArrowColumn]


@step(
    "apply the decisions",
    inputs=(*RUN_SOURCES, CORRECTED_SIDE_SIGHTS, *ID_TABLES),
    outputs=(SELECTED_RUNS, RUN_PARTS, SIDE_SIGHTS),
    settings=("adjustment", "motion"),
    decisions=("exclude", "reweight", "rename", "split"),
    options=True,
    only_with=(*RUN_SOURCES, CORRECTED_SIDE_SIGHTS),
)
def select_runs(context: Context) -> Outputs:
    """Take each run and intermediate sight once, join continued lines, and apply the decisions to them."""
    sources = pa.concat_tables([context.table(table) for table in RUN_SOURCES], promote_options="default")
    known = KnownIds(context, sources)
    delivered, parts = join_continued_lines(context, once_each(context, sources), known)
    runs = _decided(context, delivered)
    _report_copies_of_excluded(context, runs, equals(runs["unused_because"], "excluded"))
    runs = runs.append_column("corrected_dh_m", corrected_dh_m({name: runs[name] for name in runs.column_names}))
    for name, ids in keep_turning_points_apart(context, runs, delivered, known).items():
        runs = runs.set_column(runs.column_names.index(name), name, ids)
    outputs = {SELECTED_RUNS: runs, RUN_PARTS: as_declared(RUN_PARTS, pa.Table.from_pylist(parts))}
    if context.count(CORRECTED_SIDE_SIGHTS):
        sights = _decided(context, delivered_sights(context, runs, outputs[RUN_PARTS]))
        outputs[SIDE_SIGHTS], adjusted = settle_sights(context, sights, runs, floats(delivered["sigma_mm"]), known)
        outputs[SELECTED_RUNS] = pa.concat_tables([as_declared(SELECTED_RUNS, runs), adjusted])
    return outputs


def _decided(context: Context, runs: pa.Table) -> pa.Table:
    """Return runs or sights with the names and sigmas that were decided, and with whether each is used."""
    columns: Columns = {name: runs[name] for name in runs.column_names}
    run_ids = runs["run_id"]

    sigmas = {run_id: decision.sigma for run_id, decision in context.decisions.match("reweight", run_ids).items()}
    columns["sigma_mm"] = _overlaid(columns["sigma_mm"], run_ids, sigmas)
    _rename(context.decisions, columns)
    excluded = flags(pc.is_in(run_ids, pa.array(list(context.decisions.match("exclude", run_ids)), pa.string())))
    held = flags(runs["held"])
    held |= _split(context, columns, ~(excluded | held))
    outside = _outside_epoch(context, columns, ~(excluded | held))

    reasons = pa.array(["excluded", "held", "outside-epoch", None])
    columns["unused_because"] = reasons.take(np.select([excluded, held, outside], [0, 1, 2], 3))
    columns["used"] = pc.is_null(columns["unused_because"])
    return table_of(columns)


def _report_copies_of_excluded(context: Context, runs: pa.Table, excluded: BoolArray) -> None:
    """Report the runs that equal an excluded run.

    An equal row in another table is a run of its own, so the exclusion does not apply to it.
    """
    if excluded.any():
        again = flags(pc.is_in(runs["file_run_id"], runs["run_id"].filter(excluded).combine_chunks())) & ~excluded
        for run in runs.filter(again).to_pylist():
            ends = f"{run['from_benchmark']} to {run['to_benchmark']}"
            message = (
                f"The run {ends} equals one that is excluded in another file, and is in use. Exclude it too, or "
                "withdraw the older file."
            )
            place = (run["file"], run["file_line"], run["sheet"], ends, run["run_id"])
            context.report(Finding("error", "excluded-readings-return", message, *place))


def corrected_dh_m(columns: Columns) -> ArrowColumn:
    """Return `dh_m` plus every correction that is not null."""
    total_m = columns["dh_m"]
    for name in sorted(columns):
        if name.endswith("_correction_mm") and columns[name].null_count < len(total_m):
            total_m = pc.add(total_m, pc.divide(filled(columns[name], 0.0), MM_PER_M))
    return total_m


def _overlaid(values: ArrowColumn, run_ids: ArrowColumn, new: dict[str, float] | dict[str, str]) -> ArrowColumn:
    if not new:
        return values
    return pc.coalesce(
        pa.array(list(new.values()), values.type).take(pc.index_in(run_ids, pa.array(list(new)))), values
    )


def _rename(decisions: Decisions, columns: Columns) -> None:
    renames = decisions.new_end_names()
    run_ids = resolve_prefixes([d.run_end[0] for d, _ in renames if d.run_end], columns["run_id"])
    for end, name in _ENDS.items():
        new_ends = {
            run_ids[decision.run_end[0]]: new_name
            for decision, new_name in renames
            if decision.run_end and decision.run_end[0] in run_ids and decision.run_end[1] == end
        }
        columns[name] = _overlaid(decisions.renamed(columns[name]), columns["run_id"], new_ends)


def _split(context: Context, columns: Columns, candidates: BoolArray) -> BoolArray:
    """Give a moved mark its new name from the day of the change. A run with no date fits neither, and is held back."""
    undecided = np.zeros(len(candidates), dtype=bool)
    splits = sorted(context.decisions.of("split"), key=lambda decision: decision.split)
    undated = candidates & flags(pc.is_null(columns["date"]))
    for decision in splits:
        touching = undated & np.any([equals(columns[name], decision.target) for name in _ENDS.values()], axis=0)
        _report_undated(
            context, columns, touching & ~undecided, f"the split of {decision.target} on {decision.split[0]}"
        )
        undecided |= touching
    for name in _ENDS.values():
        columns[name] = after_splits(columns[name], columns["date"], splits)
    return undecided


def _outside_epoch(context: Context, columns: Columns, candidates: BoolArray) -> BoolArray:
    since, until = context.settings.adjustment.since, context.settings.adjustment.until
    if since is None and until is None and context.settings.motion.model == "none":
        return np.zeros(len(candidates), dtype=bool)
    dates = columns["date"]
    what = "`since` or `until` of [adjustment]" if since or until else "the `model` of [motion]"
    _report_undated(context, columns, candidates & flags(pc.is_null(dates)), what)
    first, last = pa.scalar(since or datetime.date.min), pa.scalar(until or datetime.date.max)
    inside = pc.and_(pc.greater_equal(dates, first), pc.less_equal(dates, last))
    return ~flags(inside)


def _report_undated(context: Context, columns: Columns, undated: BoolArray, what: str) -> None:
    places = table_of({name: columns[name] for name in ("file", "file_line")}).filter(undated)
    for row in places.group_by("file").aggregate([("file_line", "min"), ([], "count_all")]).sort_by("file").to_pylist():
        message = (
            f"{counted(row['count_all'], 'run has', 'runs have')} no date, which {what} needs, and so no part in the "
            "adjustment. Give a `date` column, or `date` in season.toml."
        )
        context.report(Finding("error", "run-without-date", message, row["file"], row["file_line_min"]))
