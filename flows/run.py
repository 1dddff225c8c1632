"""`hypsos run`: decide what there is to do, then do it through Prefect or directly."""

from hypsos.archive.last_run import recording_failure
from hypsos.archive.store import Store
from hypsos.engine.imports import import_quickly
from hypsos.operations.afterwards import finish_run
from hypsos.operations.outcome import Outcome
from hypsos.operations.review import with_review
from hypsos.operations.state import scan_archive
from hypsos.progress import announce


def run_archive(
    store: Store, *, direct: bool = False, rebuild: bool = False, report: bool = True, live: bool = False
) -> Outcome:
    """Bring the archive up to date. If nothing has changed, return before any heavy import.

    With `live`, a file that is still being copied is left for the next run.
    """
    with recording_failure(store):
        return finish_run(store, with_review(store, _updated(store, direct, rebuild, report, live)), report=report)


def _updated(store: Store, direct: bool, rebuild: bool, report: bool, live: bool) -> Outcome:
    if not rebuild:
        store.check_head_is_there()
    state = scan_archive(store)
    if not rebuild and (outcome := state.idle_outcome()):
        return outcome
    announce("checking the settings")
    import_quickly("hypsos.engine.plan")
    from hypsos.engine.plan import Plan

    # A wrong setting stops the run before a server starts or the lock is taken.
    operation = Plan(store, state.delivery.inputs, state.parent, state.delivery.origins).settings.operation
    if not direct:
        from hypsos.flows.embedded import run_in_prefect

        return run_in_prefect(store, rebuild=rebuild, report=report, live=live)
    import_quickly("hypsos.operations.update")
    from hypsos.engine.runner import Runner
    from hypsos.operations.update import update

    return update(store, Runner(operation.cores), rebuild=rebuild, settle_s=operation.settle_s if live else 0)
