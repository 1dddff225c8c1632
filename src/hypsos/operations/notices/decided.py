"""Notices about decisions: rows that were edited, deleted or sorted by hand, and renames with unseen effects."""

from collections.abc import Iterator

from hypsos.archive.inbox import INBOX
from hypsos.archive.inputs import DECISIONS
from hypsos.archive.releases import current_release
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.archive.versions import Notice
from hypsos.decisions.covers import replaces
from hypsos.decisions.names import Naming, other_names
from hypsos.decisions.record import not_undone, recorded_decisions
from hypsos.decisions.targets import names_by_file
from hypsos.engine.columns import texts
from hypsos.operations.notices.change import Change
from hypsos.schemas.decisions import EDITED_BY_HAND, Decision, Decisions
from hypsos.schemas.findings import counted, some_of

_MOST_NAMED = 5


def changed_decisions(change: Change) -> Iterator[Notice]:
    """Name the rows of `decisions.csv` that have gone, and those that no longer say what their author wrote."""
    if DECISIONS not in change.inputs.changed:
        return
    before = {d.decision_id: d for d in recorded_decisions(change.old.store, change.old.version.inputs)}
    now = {decision.decision_id: decision for decision in change.plan.recorded_decisions}
    gone = [decision for key, decision in before.items() if key not in now]
    for decision in now.values():
        earlier = before.get(decision.decision_id) or next((old for old in gone if replaces(decision, old)), None)
        if decision.author != EDITED_BY_HAND or (earlier and earlier.own_id(0) == decision.own_id(0)):
            continue
        was = f" It was {_described(earlier)}." if earlier else ""
        gone = [old for old in gone if old is not earlier]
        message = (
            f"{DECISIONS}:{decision.file_line} was edited by hand, and is now `{decision.words}`.{was} It is applied, "
            "but no longer under its author's name. Put the row back as it was, or end it with "
            f"`hypsos decide undo {decision.decision_id}` and decide again."
        )
        yield change.notice("decision-edited", message, DECISIONS, decision.decision_id)
    # A row that was put back as its author wrote it takes the place of the edited one.
    gone = [old for old in gone if old.author != EDITED_BY_HAND or not any(replaces(new, old) for new in now.values())]
    if gone:
        message = (
            f"No longer in {DECISIONS}: {some_of(map(_described, gone), len(gone), _MOST_NAMED)}. Nobody is on record "
            f"for deleting {'it' if len(gone) == 1 else 'them'}. Version {change.old.version.number} keeps the old "
            "file. To end a decision with an author and a reason, put its row back and use `hypsos decide undo`."
        )
        yield change.notice("decision-deleted", message, DECISIONS)


def reordered_decisions(change: Change) -> Iterator[Notice]:
    """Name the decisions that act otherwise because the rows of `decisions.csv` have been put in another order."""
    if DECISIONS not in change.inputs.changed:
        return
    before = recorded_decisions(change.old.store, change.old.version.inputs)
    place = {decision.decision_id: at for at, decision in enumerate(before)}
    now = change.plan.recorded_decisions
    as_decided = sorted(now, key=lambda decision: place.get(decision.decision_id, len(place)))
    if targets := sorted({target for _, target, _ in _effects(now) ^ _effects(as_decided)}):
        listed = some_of(targets, len(targets), _MOST_NAMED)
        message = (
            f"The rows of {DECISIONS} are in another order than they were decided in, as after sorting in a "
            f"spreadsheet. They act from top to bottom, so the decisions on {listed} now have another effect. If that "
            f"is not meant, put the rows back in their order, which version {change.old.version.number} keeps."
        )
        yield change.notice("decisions-reordered", message, DECISIONS)


def _effects(decisions: list[Decision]) -> set[tuple[str, str, str]]:
    """Return each action and target that is in force, with the value that it has after all the later rows."""
    in_force = Decisions(not_undone(decisions))
    values = {(decision.action, decision.target): decision.value for decision in in_force.all}
    values |= {("rename", old): new for old, new in in_force.new_names().items()}
    values |= {("rename", decision.target): new for decision, new in in_force.new_end_names()}
    # Splits act in the order of their days, wherever they stand.
    splits = {("split", decision.target, decision.value) for decision in in_force.of("split")}
    return {(*key, value) for key, value in values.items()} | splits


def _described(decision: Decision) -> str:
    return f"`{decision.words}` by {decision.author} ({decision.reason})"


def widened_renames(change: Change) -> Iterator[Notice]:
    """Name the new files in which an earlier rename now acts. Its author has not seen them."""
    delivered = {path.removeprefix(INBOX) for path in (*change.inputs.added, *change.inputs.changed)}
    renames = [decision for decision in change.plan.decisions if decision.action == "rename" and decision.names_a_mark]
    if not renames or not delivered - {DECISIONS}:
        return
    targets = {decision.target for decision in renames}
    before, now = (names_by_file(snapshot.table, targets) for snapshot in (change.old, change.new))
    earlier = {d.decision_id for d in not_undone(recorded_decisions(change.old.store, change.old.version.inputs))}
    for decision in renames:
        files = [f for f in sorted(delivered & now.keys()) if decision.target in now[f] - before.get(f, set())]
        # A row that was written by hand for files that arrive with it was written with those files in mind.
        was_seen = decision.decision_id in earlier or any(decision.target in names for names in before.values())
        if files and was_seen:
            message = (
                f"The decision {_described(decision)} now also acts in {counted(len(files), 'file')} that its author "
                f"has not seen: {some_of(files, len(files), _MOST_NAMED)}. If {decision.target} is another mark there, "
                "give it another id in the file, or a `prefix` in season.toml."
            )
            yield change.notice("rename-reaches-new-file", message, files[0], decision.decision_id)


def reused_names(change: Change) -> Iterator[Notice]:
    """Name the released benchmarks whose names have passed to other ones.

    The statement of moves follows each benchmark through its renames. But a reader who looks up the name does not.
    """
    if DECISIONS not in (*change.inputs.changed, *change.inputs.added):
        return
    if (release := current_release(change.old.store)) is None:
        return
    released = open_snapshot(change.old.store, release.version)
    before, now = (_names_passed_on(released, snapshot) for snapshot in (change.old, change.new))
    if names := sorted(now.keys() - before.keys()):
        listed = some_of((f"{name} (now called {now[name]})" for name in names), len(names), _MOST_NAMED)
        message = (
            f"Another benchmark has taken a name that the release {release.name} gave to {listed}. Whoever looks up "
            "the old name will find another height, though nothing has moved. Tell those who use the release, or "
            "choose a name that was never released."
        )
        yield change.notice("released-name-reused", message, DECISIONS)


def _names_passed_on(released: Snapshot, snapshot: Snapshot) -> dict[str, str]:
    """Return each released name that a version has for another benchmark, with what it calls the released one."""
    then, now = Naming.of(released), Naming.of(snapshot)
    if then.new_names == now.new_names:
        return {}
    names = {*then.new_names, *then.new_names.values(), *now.new_names, *now.new_names.values()}
    for each in (released, snapshot):
        names &= set(texts(each.table("heights", ["benchmark"])["benchmark"]))
    present = {name: other_names(name, then, now) for name in names}
    return {name: others[0] for name, others in present.items() if others and name not in others}
