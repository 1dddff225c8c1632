"""The main job: bring an archive up to date and commit a version."""

import time
from contextlib import suppress
from functools import partial

from hypsos.archive.inputs import compare_inputs
from hypsos.archive.last_run import marked_at_work
from hypsos.archive.lock import writer_lock
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.store import NEVER_RUN, ChangedError, Store
from hypsos.archive.versions import Tables, mark_head, table_hash
from hypsos.engine.plan import Plan
from hypsos.engine.runner import Runner
from hypsos.engine.step import step_label
from hypsos.operations.build import build_tables
from hypsos.operations.commit import commit
from hypsos.operations.ledger import update_ledger
from hypsos.operations.outcome import Outcome
from hypsos.operations.repair import repair
from hypsos.operations.state import State, scan_archive

_TRIES = 3  # a file may change between being hashed and being stored


def make_plan(store: Store, state: State, *, rebuild: bool = False) -> Plan:
    """Check the settings and the decisions, and return the plan of the next version."""
    return Plan(store, state.delivery.inputs, state.parent, state.delivery.origins, use_cache=not rebuild)


def update(store: Store, runner: Runner, *, rebuild: bool = False, settle_s: float = 0) -> Outcome:
    """Bring the archive up to date. A file that changed within the last `settle_s` seconds is left for a later run."""
    for _ in range(_TRIES - 1):
        with suppress(ChangedError):
            return _update(store, runner, rebuild, settle_s)
    return _update(store, runner, rebuild, settle_s)


def _settled_state(store: Store, rebuild: bool, settle_s: float) -> State:
    """Hash the inputs, and wait once for the files that are still being copied."""
    state = scan_archive(store, settle_s=settle_s, rehash=rebuild)
    if not state.delivery.waiting:
        return state
    time.sleep(settle_s)
    return scan_archive(store, settle_s=settle_s, rehash=rebuild)


def _has_lost_history(store: Store) -> bool:
    """Return whether there are traces of an earlier run, but no head. Every run writes the head before its tables."""
    if store.has_record("head.json"):
        return False
    traces = (store.folder / "tables", *store.root.glob("reports/version-*.html"))
    was_locked = (store.scratch / "lock").exists() and not (store.scratch / NEVER_RUN).exists()
    return was_locked or any(path.exists() for path in traces)


def _update(store: Store, runner: Runner, rebuild: bool, settle_s: float) -> Outcome:
    has_lost_history = _has_lost_history(store)
    with writer_lock(store), marked_at_work(store):
        state = runner.call("look at the inbox", _settled_state, store, rebuild, settle_s)
        state.delivery.has_lost_history = has_lost_history and state.parent is None
        if not rebuild:
            store.check_head_is_there()
        elif store.has_lost_its_head():
            state.delivery.notices.append(
                "store/head.json was missing, and is written anew. If the newest versions, releases or withdrawals "
                "were lost with it, `hypsos verify` can no longer show that."
            )
        idle = state.idle_outcome()
        if idle and not rebuild:
            return idle
        if state.parent and not idle:
            update_ledger(Snapshot(store, state.parent), state.delivery)
        plan = make_plan(store, state, rebuild=rebuild)
        build = build_tables(plan, runner)
        parent = state.parent
        if rebuild:
            state.delivery.notices += repair(store)
        if idle and parent and _same_tables(parent.tables, build.tables, store):
            mark_head(store, parent)
            version, notices = parent, state.delivery.notices
        else:
            version = runner.once(
                "commit a version", partial(commit, plan, state.delivery, build.tables, build.results)
            )
            notices = version.notices
        return Outcome(
            version,
            version is not parent,
            compare_inputs(parent.inputs if parent else {}, plan.inputs),
            state.software_changed,
            notices,
            state.delivery.unreadable,
            sum(result.files_read for result in build.results),
            [step_label(result.name, result.season) for result in build.results if not result.reused],
            [step_label(result.name, result.season) for result in build.results if result.reused],
        )


def _same_tables(before: Tables, after: Tables, store: Store) -> bool:
    """Return whether a rebuild has given the version's own tables again, and they are whole."""
    hashes = [{name: table_hash(parts) for name, parts in each.items()} for each in (before, after)]
    parts = [part for parts in before.values() for part in parts]
    return hashes[0] == hashes[1] and all(store.is_sound("tables", part.sha256) for part in parts)
