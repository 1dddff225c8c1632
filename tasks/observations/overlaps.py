"""Runs in two files that begin with the same readings, as when a line was exported before and after it was finished."""

from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.schemas.findings import Finding
from hypsos.schemas.rules import Row
from hypsos.schemas.tables.levelling import SELECTED_RUNS
from hypsos.tasks.observations.summaries import report_summaries

_OVERLAPPING = """
SELECT list(
    {run_id: run_id, file: file, file_line: file_line, ends: from_benchmark || ' to ' || to_benchmark, used: used}
    ORDER BY setups, file, run_id
) AS runs
FROM selected_runs WHERE unused_because IS DISTINCT FROM 'held' AND first_setup_id IS NOT NULL
GROUP BY first_setup_id HAVING count(DISTINCT file) > 1
ORDER BY first_setup_id LIMIT 1000
"""


@step("check for repeated readings", inputs=(SELECTED_RUNS,), outputs=(), only_with=(SELECTED_RUNS,))
def check_overlaps(context: Context) -> Outputs:
    """Report a run whose readings are the beginning of a longer run in another file, and summaries of runs."""
    report_summaries(context)
    beginnings = context.table(SELECTED_RUNS, ["first_setup_id"])[0].drop_null()
    if len(beginnings.unique()) == len(beginnings):
        return {}  # as nearly always, which spares the query
    for group in context.sql(_OVERLAPPING).to_pylist():
        short, *_, long = group["runs"]
        if long["used"]:
            context.report(_counted_twice(short, long) if short["used"] else _in_use_again(short, long))
    return {}


def _counted_twice(short: Row, long: Row) -> Finding:
    message = (
        f"The run {short['ends']} begins with the same readings as the run {long['ends']} in "
        f"{long['file']}:{long['file_line']}, so they count twice. If the line was continued or corrected there, "
        f'leave this run out: `hypsos decide exclude {short["run_id"][:8]} --reason "part of a longer line"`.'
    )
    place = (short["file"], short["file_line"], None, short["ends"], short["run_id"])
    return Finding("warning", "readings-repeated", message, *place, identity=short["run_id"])


def _in_use_again(short: Row, long: Row) -> Finding:
    message = (
        f"The run {long['ends']} begins with the same readings as the run that is left out at "
        f"{short['file']}:{short['file_line']}, so they are in use again. Exclude this run too, or accept this finding."
    )
    place = (long["file"], long["file_line"], None, long["ends"], long["run_id"])
    return Finding("error", "excluded-readings-return", message, *place, identity=long["run_id"])
