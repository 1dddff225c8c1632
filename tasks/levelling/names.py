"""Ids that may name another point than the archive takes them for."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.engine.columns import texts
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.schemas.findings import Finding, counted
from hypsos.schemas.tables.benchmarks import BENCHMARKS
from hypsos.schemas.tables.gravity import GRAVITY
from hypsos.schemas.tables.levelling import LIKE_TURNING_POINT, SELECTED_RUNS, TURNING_POINT, TURNING_POINTS
from hypsos.schemas.tables.network import CONTROL, PROVISIONAL_HEIGHTS
from hypsos.schemas.tables.side_sights import SIDE_SIGHTS

_MOST = 1000
_NAMES = """
names AS (
    SELECT benchmark FROM provisional_heights UNION SELECT benchmark FROM benchmarks
    UNION SELECT benchmark FROM control UNION SELECT benchmark FROM gravity
)"""
_PLACES = """
SELECT id, min((file, file_line)) AS place FROM (
    SELECT unnest([from_benchmark, to_benchmark]) AS id, file, file_line FROM selected_runs
    UNION ALL SELECT benchmark, file, file_line FROM control
    UNION ALL SELECT point, file, file_line FROM side_sights
) WHERE id IN (SELECT unnest(?)) GROUP BY id
"""
# An id is no benchmark merely because some line ends on it as a turning point.
_PASSED = f"""
WITH {_NAMES}, turning AS (
    SELECT to_benchmark FROM selected_runs WHERE to_role IN ('{LIKE_TURNING_POINT}', '{TURNING_POINT}')
    EXCEPT SELECT benchmark FROM benchmarks EXCEPT SELECT benchmark FROM control EXCEPT SELECT benchmark FROM gravity
)
SELECT * EXCLUDE (passes), sum(passes) OVER (PARTITION BY point)::BIGINT AS passes FROM turning_points
WHERE point IN (FROM names EXCEPT FROM turning) QUALIFY row_number() OVER (PARTITION BY point ORDER BY season) = 1
ORDER BY point LIMIT {_MOST}
"""


@step(
    "check the ids",
    inputs=(PROVISIONAL_HEIGHTS, BENCHMARKS, CONTROL, GRAVITY, SELECTED_RUNS, SIDE_SIGHTS, TURNING_POINTS),
    outputs=(),
    only_with=(SELECTED_RUNS, GRAVITY),
)
def check_names(context: Context) -> Outputs:
    """Report ids that are nearly the same, and benchmarks that a line passes without being cut."""
    _report_similar_ids(context)
    if context.count(TURNING_POINTS):
        _report_passed_benchmarks(context)
    return {}


def _alike_ids(context: Context) -> list[list[str]]:
    """Return the groups of ids that differ only in case, spacing or leading zeros, in the order of the ids."""
    columns = [context.table(table, ["benchmark"])[0] for table in (PROVISIONAL_HEIGHTS, BENCHMARKS, CONTROL, GRAVITY)]
    columns.append(context.table(SIDE_SIGHTS, ["point"])[0])
    every_id = pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())
    ids = pc.call_function("unique", [every_id]).drop_null()
    keys = pc.replace_substring_regex(pc.utf8_lower(ids), r"[\s\x{a0}]", "")
    keys = pc.replace_substring_regex(keys, r"(^|\D)0+(\d)", r"\1\2")
    first = np.asarray(keys.dictionary_encode().indices)
    shared = np.flatnonzero(np.bincount(first)[first] > 1)
    groups: dict[int, list[str]] = {}
    for group, name in zip(first[shared].tolist(), texts(ids.take(shared)), strict=True):
        groups.setdefault(group, []).append(name)
    return sorted(map(sorted, groups.values()))[:_MOST]


def _report_similar_ids(context: Context) -> None:
    groups = _alike_ids(context)
    rows = context.sql(_PLACES, [[name for ids in groups for name in ids]]).to_pylist() if groups else []
    first = {row["id"]: tuple(row["place"].values()) for row in rows}
    for ids in groups:
        message = (
            f"The ids {' and '.join(map(repr, ids[:5]))} differ only in case, spacing or leading zeros, and count as "
            "different points. If they are one, join them with `hypsos decide rename`."
        )
        file, file_line = max((first[name] for name in ids if name in first), default=(None, None))
        context.report(
            Finding("warning", "similar-ids", message, file, file_line, subject=ids[0], identity=" ".join(ids))
        )


def _report_passed_benchmarks(context: Context) -> None:
    for row in context.sql(_PASSED).to_pylist():
        message = (
            f"{row['point']} is a benchmark, and is passed {counted(row['passes'], 'time')} as a turning point, which "
            "ties nothing to it. If it is the same mark, name it under `marks` in season.toml to cut the lines there."
        )
        place = (row["file"], row["file_line"])
        context.report(
            Finding("warning", "benchmark-as-turning-point", message, *place, subject=row["point"], identity="")
        )
