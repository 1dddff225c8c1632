"""Notices: what has changed since the version before, in a way that can move heights without anyone meaning it.

A finding follows from the inputs alone, but a notice follows from their history. So it is kept in the manifest.
"""

from dataclasses import replace

from hypsos.archive.notices import unreleased_notices
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.versions import Notice, Version
from hypsos.decisions.acceptances import NOTICE_PREFIX, accepts_notice
from hypsos.engine.plan import Plan
from hypsos.errors import DamageError
from hypsos.operations.notices.change import Change
from hypsos.operations.notices.decided import changed_decisions, reordered_decisions, reused_names, widened_renames
from hypsos.operations.notices.half_copies import half_copies_in_use
from hypsos.operations.notices.resent import corrected_under_a_new_name, withdrawn_rows_return
from hypsos.operations.notices.rows import lost_rows, moved_files, runs_under_other_settings
from hypsos.operations.notices.settings import lost_settings, relabelled_control
from hypsos.schemas.ids import content_id

_COMPARISONS = (
    lost_rows,
    moved_files,
    runs_under_other_settings,
    lost_settings,
    relabelled_control,
    changed_decisions,
    reordered_decisions,
    widened_renames,
    reused_names,
    withdrawn_rows_return,
    corrected_under_a_new_name,
    half_copies_in_use,
)


def standing_notices(plan: Plan, new: Snapshot) -> tuple[Notice, ...]:
    """Return the notices of a new version: the earlier ones that no release has taken, and then its own."""
    if plan.parent is None:
        return ()
    change = Change(Snapshot(plan.store, plan.parent), new, plan)
    notices = unreleased_notices(plan.store, plan.parent)
    damage = None
    for compare in _COMPARISONS:
        try:
            notices.extend(compare(change))
        except DamageError as error:
            damage = error
    if damage:
        message = f"The comparison with version {plan.parent.number} is incomplete: {damage}"
        notices.append(change.notice("comparison-incomplete", message))
    return tuple(
        replace(notice, accepted=any(accepts_notice(decision, notice) for decision in plan.decisions))
        for notice in notices
    )


def lost_history(first: Version) -> Notice:
    """Return the notice of a version 1 that has taken the place of an earlier history."""
    message = (
        "This archive seems to have run before, but its store had no version, so it starts again at version 1. "
        "If its versions and releases were lost, restore store/ from a backup."
    )
    return Notice(NOTICE_PREFIX + content_id(f"history-lost\n{first.time}")[:9], "history-lost", message, first.number)
