"""Sections that were levelled again in a later season, which show whether the ground has moved."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from hypsos.engine.columns import table_of
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.geodesy.constants import MM_PER_M
from hypsos.geodesy.statistics import critical_value, ratio
from hypsos.schemas.findings import Finding, some_of
from hypsos.schemas.tables.levelling import RUNS, SECTION_CHANGES
from hypsos.tasks.levelling.grouped import Grouped

_DAYS_PER_YEAR = 365.25
_WITHOUT_MODEL = "choose a `model` under [motion] (`motion.model`), or one period with `since` and `until`"
_WITH_MODEL = "the model under [motion] (`motion.model`) does not explain it, so check that model and the dates"


@step(
    "compare the seasons",
    inputs=(RUNS,),
    outputs=(SECTION_CHANGES,),
    settings=("adjustment", "motion"),
    options=True,
    only_with=(RUNS,),
)
def compare_seasons(context: Context) -> Outputs:
    """Compare each section with its levelling in the season before, and report what seems to have moved."""
    if len(context.table(RUNS, ["season"])["season"].unique()) < 2:
        return {}
    grouped = Grouped(context)
    leader, days = grouped.visit_leader, grouped.of_visits("date")
    section = grouped.section[leader]
    # Visits are in the order of their seasons' names, which stands in where a date is missing.
    all_dated = np.bincount(section, np.isnan(days))[section] == 0
    order = np.lexsort((np.where(all_dated, days, 0), section))
    again = section[order[1:]] == section[order[:-1]]
    earlier, later = order[:-1][again], order[1:][again]

    dh_m, variance_mm2 = grouped.mean(grouped.visit, len(leader))
    change_mm, sigma_mm = (dh_m[later] - dh_m[earlier]) * MM_PER_M, np.sqrt(variance_mm2[later] + variance_mm2[earlier])
    parts_mm = grouped.limit("change_mm"), grouped.limit("change_mm_per_sqrt_km") * np.sqrt(grouped.visit_length_km())
    tolerance_mm = np.where(np.isnan(parts_mm).all(axis=0), np.nan, np.nansum(parts_mm, axis=0))[later]
    limit_mm = np.fmin(critical_value(len(later), context.settings.adjustment.significance) * sigma_mm, tolerance_mm)
    first = grouped.leader[section[later]]
    changes = table_of(
        {name: grouped.runs[name].take(first) for name in ("from_benchmark", "to_benchmark")}
        | {name: grouped.runs[name].take(leader[later]) for name in ("file", "sheet", "file_line")}
        | {"earlier_season": grouped.runs["season"].take(leader[earlier])}
        | {"later_season": grouped.runs["season"].take(leader[later])}
        | {"change_mm": change_mm, "sigma_mm": sigma_mm, "significant": np.abs(change_mm) > limit_mm}
        | {"rate_mm_per_year": ratio(change_mm * _DAYS_PER_YEAR, days[later] - days[earlier])}
    )
    if context.settings.motion.model in ("points", "surface") or context.settings.motion.compare != "none":
        limit_mm = tolerance_mm  # movement is expected, and the steps of land motion report it
    _report(context, changes, (grouped.start[first], grouped.end[first]), np.abs(change_mm) > limit_mm)
    return {SECTION_CHANGES: changes}


def _report(context: Context, changes: pa.Table, ends: tuple[IntArray, IntArray], significant: BoolArray) -> None:
    """Report each benchmark that has changed alike against all its neighbours, and then the other changed sections."""
    suspects = np.union1d(ends[0][significant], ends[1][significant])
    near = np.flatnonzero(np.isin(ends[0], suspects) | np.isin(ends[1], suspects))
    rows = dict(zip(near.tolist(), changes.take(near).to_pylist(), strict=True))
    around: dict[tuple[str, str], list[tuple[int, int, str]]] = defaultdict(list)
    for at, row in rows.items():
        around[row["to_benchmark"], row["later_season"]].append((at, 1, row["from_benchmark"]))
        around[row["from_benchmark"], row["later_season"]].append((at, -1, row["to_benchmark"]))
    unexplained = set(np.flatnonzero(significant).tolist())
    for (name, _), seen in sorted(around.items()):
        own = [rows[at] for at, _, _ in seen]
        if len(seen) < 2 or not any(row["significant"] for row in own):
            continue
        risen_mm: FloatArray = np.array([rows[at]["change_mm"] * sign for at, sign, _ in seen])
        weights = np.array([row["sigma_mm"] ** -2 for row in own])
        mean_mm = float(weights @ risen_mm / weights.sum())
        alike = (np.abs(risen_mm - mean_mm) * np.sqrt(weights) < 3.5).all()
        if alike and (risen_mm / mean_mm > 0.5).all():
            unexplained -= {at for at, _, _ in seen}
            others = some_of((other for _, _, other in seen), len(seen), 4)
            context.report(_finding(context, own[0], name, others, mean_mm, float(weights.sum() ** -0.5), name))
    for at in sorted(unexplained):
        row = rows[at]
        start, end = row["from_benchmark"], row["to_benchmark"]
        context.report(_finding(context, row, end, start, row["change_mm"], row["sigma_mm"], f"{start} to {end}"))


def _finding(
    context: Context, row: dict[str, Any], name: str, others: str, risen_mm: float, sigma_mm: float, subject: str
) -> Finding:
    rate = row["rate_mm_per_year"] * risen_mm / row["change_mm"]
    remedy = _WITHOUT_MODEL if context.settings.motion.model == "none" else _WITH_MODEL
    message = (
        f"Possible movement: {name} has {'risen' if risen_mm > 0 else 'sunk'} by {abs(risen_mm):.1f} ± {sigma_mm:.1f} "
        f"mm against {others} from season {row['earlier_season']} to {row['later_season']}"
        f"{' (a rate needs dates)' if np.isnan(rate) else f', or {rate:+.1f} mm a year'}. Both levellings are in "
        f"use. If the ground moves, {remedy}; if the mark was moved or reset, use `hypsos decide split`; if "
        "neither, level it again."
    )
    place = (row["file"], row["file_line"], row["sheet"])
    size = abs(risen_mm) / sigma_mm
    return Finding(
        "warning", "possible-movement", message, *place, subject, priority=size, identity=row["later_season"]
    )
