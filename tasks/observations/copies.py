"""Typed observations that were delivered twice: in two tables, or twice in one."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from hypsos.archive.inbox import INBOX
from hypsos.decisions.targets import OBSERVATIONS, Observations
from hypsos.engine.columns import flags, records
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.schemas.findings import Finding, Severity, counted, some_of
from hypsos.schemas.ids import copy_id
from hypsos.schemas.settings.models import differing_options

Row = dict[str, Any]
Sheet = tuple[str, str | None]
_STAGED = tuple(kind.staged for kind in OBSERVATIONS if kind.reports_copies)
# Rows with the same values are copies, unless they were observed at different times.
_WHEN = ("date", "clock_hours", "time_utc", "set_name")
_SAME_VALUES = """
SELECT * FROM (
    SELECT *, count(*) OVER same AS equals, min(position) OVER same AS first_position
    FROM typed WINDOW same AS (PARTITION BY {values})
) WHERE equals > 1 ORDER BY position
"""
# Real observations can be equal by chance, but hardly a whole table of them.
_FEWEST_ROWS_PASTED_TWICE = 3


@dataclass
class _Overlap:
    """The rows of one table that equal rows of an earlier one, or earlier rows of its own."""

    rows: list[Row] = field(default_factory=list)
    originals: list[Row] = field(default_factory=list)


@step("find copies", inputs=_STAGED, outputs=(), decisions=("exclude",), options=True, listing=True, only_with=_STAGED)
def find_copies(context: Context) -> Outputs:
    """Report the typed rows that stand twice. If most of a table does, a person must say which counts."""
    for kind in OBSERVATIONS:
        if kind.reports_copies and context.count(kind.staged):
            _check(context, kind)
    return {}


def _check(context: Context, kind: Observations) -> None:
    optional = [name for name in (*_WHEN, "from_instrument", "held") if name in kind.staged.names]
    names = dict.fromkeys([kind.id_column, *kind.values, *optional, "file", "sheet", "file_line"])
    typed = context.table(kind.staged, list(names))
    if "from_instrument" in optional:
        typed = typed.filter(pa.array(~flags(typed["from_instrument"])))
    typed = typed.append_column("position", pa.array(np.arange(typed.num_rows)))
    repeated = records(context.sql(_SAME_VALUES.format(values=", ".join(kind.values)), typed=typed))
    if not repeated:
        return
    sizes = {
        (row["file"], row["sheet"]): row["count_all"]
        for row in records(typed.group_by(["file", "sheet"]).aggregate([([], "count_all")]))
    }
    for (here, there), overlap in _overlaps(kind, _in_use(context, kind, repeated)).items():
        if here == there:
            _report_doubled_rows(context, kind, overlap, sizes[here])
        else:
            _report_equal_tables(context, kind, overlap, (sizes[here], sizes[there]))


def _in_use(context: Context, kind: Observations, rows: list[Row]) -> list[Row]:
    """Give each row the id by which the archive knows it, and leave out those that are excluded or held back."""
    copies: dict[str, int] = defaultdict(int)
    for row in rows:
        own_id = row[kind.id_column]
        row["archive_id"] = copy_id(own_id, copies[own_id]) if kind.copies_count else own_id
        copies[own_id] += 1
    excluded = context.decisions.match("exclude", [row["archive_id"] for row in rows])
    return [row for row in rows if row["archive_id"] not in excluded and not row.get("held")]


def _overlaps(kind: Observations, rows: list[Row]) -> dict[tuple[Sheet, Sheet], _Overlap]:
    """Pair each row with an earlier one that it repeats: in an earlier table if possible, and else in its own."""
    overlaps: dict[tuple[Sheet, Sheet], _Overlap] = defaultdict(_Overlap)
    earlier: dict[int, list[Row]] = defaultdict(list)
    paired: set[tuple[Sheet, int]] = set()
    for row in rows:
        candidates = earlier[row["first_position"]]
        unpaired = (other for other in candidates[-200:] if (_sheet(row), other["position"]) not in paired)
        if original := next((other for other in unpaired if _is_a_copy(kind, row, other)), None):
            paired.add((_sheet(row), original["position"]))
            overlap = overlaps[_sheet(row), _sheet(original)]
            overlap.rows.append(row)
            overlap.originals.append(original)
        candidates.append(row)
    return overlaps


def _sheet(row: Row) -> Sheet:
    return row["file"], row["sheet"]


def _is_a_copy(kind: Observations, row: Row, other: Row) -> bool:
    """Return whether two rows with equal values are the same observation.

    Equal ids mean equal cells. The dates can then differ only because two seasons give them.
    """
    same_time = all(None in (row.get(name), other.get(name)) or row[name] == other[name] for name in _WHEN)
    return same_time or row[kind.id_column] == other[kind.id_column]


def _report_equal_tables(context: Context, kind: Observations, overlap: _Overlap, sizes: tuple[int, int]) -> None:
    first, original, count = overlap.rows[0], overlap.originals[0], len(overlap.rows)
    is_most = 2 * count > min(sizes)
    pairs = zip(overlap.rows, overlap.originals, strict=True)
    count_twice = any(row["archive_id"] != other["archive_id"] for row, other in pairs)
    # Rows that count once do no harm in a longer table. But if each table has rows of its own, one is a correction.
    if not count_twice and (count == min(sizes) or not is_most):
        return
    effect = "Typed rows all count, which gives these double weight"
    if not count_twice:
        effect = "These count once, but the rows that differ are all used, the old ones beside the corrected ones"
    remedy = f"If they are copies, exclude the {kind.noun}s or withdraw the file."
    if is_most and first["file"] != original["file"]:
        remedy = (
            "Say which file counts: take the other out with `hypsos decide withdraw FILE`, also if it has left the "
            "inbox. If both were really observed, accept this finding."
        )
    elif is_most:
        remedy = "Delete the sheet that does not count. If both were really observed, accept this finding."
    if differing := differing_options(context.options(first["file"]), context.options(original["file"])):
        effect += f". Their settings in season.toml differ too: {', '.join(differing)}"
    lines = sorted({row["file_line"] for row in overlap.originals})
    sheet = f", sheet {original['sheet']}" if original["sheet"] else ""
    message = (
        f"{counted(count, f'{kind.noun} here is', f'{kind.noun}s here are')} also in {original['file']}{sheet} (line "
        f"{some_of(lines, len(lines))}). {effect}. {remedy}"
    )
    _report(context, kind, "error" if is_most else "warning", "equal-rows", message, overlap)


def _report_doubled_rows(context: Context, kind: Observations, overlap: _Overlap, size: int) -> None:
    # A gravimeter or a gauge that is read twice often shows the same value.
    if not kind.copies_count:
        return
    count = len(overlap.rows)
    pairs = zip(overlap.rows, overlap.originals, strict=True)
    lines = some_of((f"line {row['file_line']} equals line {other['file_line']}" for row, other in pairs), count, 5)
    message = (
        f"{counted(count, f'{kind.noun} stands', f'{kind.noun}s stand')} twice in this table: {lines}. Both count, "
        "which gives them double weight. If they were typed twice, delete the copies from the file. If they were "
        "observed twice, accept this finding."
    )
    is_pasted_twice = count >= _FEWEST_ROWS_PASTED_TWICE and 2 * count > size - count
    distinct = len({row["first_position"] for row in overlap.rows})
    if kind.is_repeated and not (is_pasted_twice and distinct >= _FEWEST_ROWS_PASTED_TWICE):
        return
    _report(context, kind, "error" if is_pasted_twice else "warning", "doubled-rows", message, overlap)


def _report(context: Context, kind: Observations, severity: Severity, code: str, message: str, found: _Overlap) -> None:
    first, other_file = found.rows[0], found.originals[0]["file"]
    identity = f"{first[kind.id_column]} {len(found.rows)}"
    if other_file != first["file"]:
        # An acceptance must not pass to a third file that repeats the same rows.
        identity += f" {context.plan.sha256_of(INBOX + other_file)}"
    context.report(
        Finding(severity, code, message, first["file"], first["file_line"], first["sheet"], identity=identity)
    )
