"""Record a decision, after checking its target against the newest version."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

from hypsos.archive import disk
from hypsos.archive.hashes import sha256_file
from hypsos.archive.inbox import INBOX
from hypsos.archive.inputs import DECISIONS
from hypsos.archive.lock import writer_lock
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.archive.store import Store
from hypsos.archive.versions import current_author
from hypsos.decisions.acceptances import names_a_notice
from hypsos.decisions.covers import Covers, completed_from_parent
from hypsos.decisions.files import short_hash
from hypsos.decisions.record import not_undone, undone_by
from hypsos.decisions.targets import delivered_names, names_taken_for_ids, tables_for
from hypsos.errors import HypsosError
from hypsos.formats.decisions import read_decisions, with_decision
from hypsos.operations.decide_advice import check_new_name, reweight_advice
from hypsos.schemas.decisions import SHORTEST_PREFIX, Cover, Decision, Decisions
from hypsos.schemas.findings import some_of
from hypsos.schemas.table import Table
from hypsos.schemas.tables.bookkeeping import FINDINGS

_TAKE_A_VALUE = ("reweight", "rename", "split")


def decide(store: Store, action: str, target: str, value: str, reason: str, author: str | None) -> tuple[Decision, str]:
    """Add a decision to `decisions.csv`. Return it as it was written, and its target in words."""
    with writer_lock(store):
        path = store.root / DECISIONS
        data = path.read_bytes() if path.exists() else b""
        decision, described = draft_decision(store, data, action, target, value, reason, author)
        disk.write(path, [with_decision(data, decision)], store.scratch)
    return decision, described


def draft_decision(
    store: Store, decisions_file: bytes, action: str, target: str, value: str, reason: str, author: str | None
) -> tuple[Decision, str]:
    """Return the row that `decide` would write, with its target's whole id and its cover, and the target in words."""
    try:
        given = (action, target, value, reason, author or current_author())
        action, target, value, reason, author = (" ".join(text.splitlines()).strip() for text in given)
        decision = Decision(action, target, value, reason, author, date.today())
    except ValueError as error:
        raise HypsosError(f"Nothing was decided: {error}.") from None
    if value and action not in _TAKE_A_VALUE and (action, value) != ("exclude", "occupation"):
        raise HypsosError(f"Nothing was decided: {action} takes no value.")

    snapshot = open_snapshot(store)
    earlier = completed_from_parent(snapshot, read_decisions(decisions_file), snapshot.version.inputs)
    if action == "undo":
        decision, described = _resolve_undo(snapshot, decision, earlier)
    else:
        decision, described = _resolved(snapshot, decision, not_undone(earlier))
        decision = replace(decision, covers=Covers(snapshot).of(decision))
        _refuse_a_repeat(snapshot, decision, not_undone(earlier))
    return decision.with_new_id({each.decision_id for each in earlier}), described


def _refuse_a_repeat(snapshot: Snapshot, decision: Decision, earlier: list[Decision]) -> None:
    """Raise an error if the same decision exists already, unless that one is stale or a later one has overruled it."""
    listed = snapshot.table("decisions", ["decision_id", "status"]).to_pylist()
    stale = {row["decision_id"] for row in listed if row["status"] == "stale"}
    same = [
        other
        for other in earlier
        if (other.action, other.target) == (decision.action, decision.target) and other.decision_id not in stale
    ]
    for other in same[-1:] if decision.action in ("reweight", "rename") else same:
        if other.value == decision.value:
            raise HypsosError(f"{DECISIONS}:{other.file_line} has this decision already: {other.reason}")


def _resolve_undo(snapshot: Snapshot, undo: Decision, earlier: list[Decision]) -> tuple[Decision, str]:
    """Return an `undo` with its target resolved, and that target in words.

    The decision is named by its id, by its line as decisions.csv:LINE, or by the finding that calls it stale.
    """
    _require_sure_id(snapshot, undo.target)
    name = undo.target.lower()
    found = [d for d in earlier if name == f"{DECISIONS}:{d.file_line}" or d.decision_id.startswith(name)]
    if not found:
        stale = [row for row in _matching(snapshot, FINDINGS, "finding_id", name) if row["code"] == "stale-decision"]
        lines = {row["file_line"] for row in stale}
        ids = {row["decision_id"] for row in snapshot.table("decisions").to_pylist() if row["file_line"] in lines}
        found = [decision for decision in earlier if decision.decision_id in ids]
    if not found:
        raise HypsosError(
            f'No decision is named by {undo.target!r}. Give its `decision_id`, which `hypsos sql "FROM decisions"` '
            f"shows, or its line as {DECISIONS}:LINE."
        )
    ended = found[0]
    _only(undo.target, "decision", [{"id": decision.decision_id} for decision in found])
    if other := undone_by(earlier).get(ended.decision_id):
        raise HypsosError(f"{DECISIONS}:{other.file_line} has undone this decision already: {other.reason}")
    described = f"{ended.words}, by {ended.author}: {ended.reason}"
    return replace(undo, target=ended.decision_id, covers=Cover(values=ended.words)), described


def _resolved(snapshot: Snapshot, decision: Decision, earlier: list[Decision]) -> tuple[Decision, str]:
    action, target = decision.action, decision.target
    if action == "withdraw":
        file = _as_in_inbox(target)
        if (sha256 := short_hash(snapshot.version.inputs, file)) is None:
            raise HypsosError(
                f'Version {snapshot.version.number} has no file {file}. Name it as `hypsos sql "FROM files"` does.'
            )
        return replace(decision, target=file, value=sha256), file
    if action == "accept":
        _require_sure_id(snapshot, target)
    if names_a_notice(decision) and ":" not in target:
        notices = [vars(notice) | {"id": notice.notice_id} for notice in snapshot.version.standing_notices]
        row = _only(target, "notice", [notice for notice in notices if notice["id"].startswith(target)])
        return replace(decision, target=row["id"]), f"notice {row['code']}: {row['message']}"
    if action == "accept":
        row = _only(target, "finding", _matching(snapshot, FINDINGS, "finding_id", target))
        if row["code"] == "stale-decision":
            raise HypsosError(f"A stale decision cannot be accepted. End it with `hypsos decide undo {row['id']}`.")
        return replace(decision, target=row["id"]), f"{row['severity']} {row['code']}: {row['message']}"
    if action == "unhold":
        return _resolve_unhold(snapshot, decision)
    if action in ("rename", "split") and _is_a_name(snapshot, target, earlier):
        return decision, f"benchmark {target}{check_new_name(snapshot, decision, earlier)}"
    run, _, end = target.rpartition(":")
    if action == "split" or (action == "rename" and end not in ("from", "to")):
        raise HypsosError(
            f"No file of version {snapshot.version.number} names a benchmark {target!r}, or it was renamed. Ids are "
            "exact, in case and leading zeros too. One end of one run is renamed as RUN:from or RUN:to."
        )
    row = _find_observation(snapshot, action, run if action == "rename" else target)
    ends = [row[name] for name in ("from_benchmark", "point", "to_benchmark", "station", "benchmark") if row.get(name)]
    what = ("run " if "length_m" in row else "") + " to ".join(ends[:2])
    whole = f"{row['id']}:{end}" if action == "rename" else row["id"]
    decision = replace(decision, target=whole)
    advice = reweight_advice(decision, row, earlier) if action == "reweight" else ""
    return decision, f"{what} at {row['file']}:{row['file_line']}{advice}"


def _require_sure_id(snapshot: Snapshot, target: str) -> None:
    """Raise an error for a benchmark's name or a line's number, which would match the start of some id by chance."""
    if ":" in target:
        return
    how = "Give the start of an id, or a place as FILE:LINE; `hypsos findings` and `hypsos explain` show both."
    if names_taken_for_ids(snapshot.table, {target}):
        raise HypsosError(f"Nothing was decided: {target} is a benchmark, and this action does not take one. {how}")
    if len(target) < SHORTEST_PREFIX:
        raise HypsosError(f"Nothing was decided: {target!r} is too short to name anything surely. {how}")


def _resolve_unhold(snapshot: Snapshot, decision: Decision) -> tuple[Decision, str]:
    """Return an `unhold` and its target in words.

    Its value is the held release, so it does not apply to another release.
    """
    release = snapshot.version.settings["adjustment"].get("hold")
    if not release:
        raise HypsosError(f"Version {snapshot.version.number} holds no release. Set `hold` and do `hypsos run` first.")
    if not snapshot.rows("SELECT 1 FROM heights WHERE benchmark = ? AND held", [decision.target]):
        raise HypsosError(f"{decision.target!r} is no held benchmark. The column `held` of `heights` shows those.")
    return replace(decision, value=release), f"benchmark {decision.target}, held from the release {release}"


def _is_a_name(snapshot: Snapshot, name: str, earlier: list[Decision]) -> bool:
    renamed = Decisions(earlier).new_names()
    made = {
        *renamed.values(),
        *(d.value for d in earlier if d.run_end),
        *(d.split[1] for d in earlier if d.action == "split"),
    }
    return name in made or (name not in renamed and bool(delivered_names(snapshot.table, {name})))


def _find_observation(snapshot: Snapshot, action: str, target: str) -> dict[str, Any]:
    """Return the observation that `target` names: by its id, by its place as FILE:LINE, or by a finding about it."""
    _require_sure_id(snapshot, target)
    tables = [(table, column) for table, column in tables_for(action).items() if snapshot.count(table)]
    if ":" in target:
        rows = next((rows for table, column in tables if (rows := _matching(snapshot, table, column, target))), [])
    else:
        rows = [row for table, column in tables for row in _matching(snapshot, table, column, target)]
    findings = [] if rows else _matching(snapshot, FINDINGS, "finding_id", target)
    if len(about := {finding["observation_id"] for finding in findings} - {None}) == 1:
        whole = about.pop()
        rows = [row for table, column in tables for row in _matching(snapshot, table, column, whole)]
    # An intermediate sight that is adjusted stands among the runs too, under the same id.
    rows = list({row["id"]: row for row in rows}.values())
    return _only(target, "gravity reading" if action == "tare" else "run or reading", rows)


def _matching(snapshot: Snapshot, table: Table, column: str, target: str) -> list[dict[str, Any]]:
    select = f"SELECT *, {column} AS id FROM {table.name}"
    if place := re.fullmatch(r"(.+):(\d{1,9})", target):
        file = _as_in_inbox(place[1])
        _require_unchanged(snapshot, file)
        # In a version of an earlier release, soundings and gauge readings have no ids.
        query = f"{select} WHERE file = ? AND file_line = ? AND {column} IS NOT NULL"
        return snapshot.rows(query, [file, int(place[2])])
    return snapshot.rows(f"{select} WHERE starts_with({column}, ?) ORDER BY id LIMIT 100", [target.lower()])


def _as_in_inbox(path: str) -> str:
    return path.replace("\\", "/").removeprefix("./").removeprefix(INBOX)


def _require_unchanged(snapshot: Snapshot, file: str) -> None:
    """Raise an error if the file has changed since the version, because a line number may then mean another row."""
    entry, path = snapshot.version.inputs.get(INBOX + file), snapshot.store.root / INBOX / file
    if entry and path.is_file() and sha256_file(path) != entry.sha256:
        raise HypsosError(
            f"{file} has changed since version {snapshot.version.number}, so the line may hold another row now. "
            "Do `hypsos run` first."
        )


def _only(target: str, what: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    if not rows:
        raise HypsosError(
            f"No {what} is named by {target!r}. Give the start of its id or its place as FILE:LINE; `hypsos findings` "
            'and `hypsos sql "FROM runs"` show both. A new file or new software needs `hypsos run` first.'
        )
    if len(rows) > 1:
        choices = (
            f"{row['id']} ({row['from_benchmark']} to {row['to_benchmark']})" if "to_benchmark" in row else row["id"]
            for row in rows
        )
        raise HypsosError(f"{target!r} could mean {some_of(choices, len(rows), 5)}. Give one of these.")
    return rows[0]
