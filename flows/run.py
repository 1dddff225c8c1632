"""`hypsos run`: decide what there is to do, then do it through Prefect or directly."""

from hypsos.archive.store import Store
from hypsos.flows.outcome import Outcome
from hypsos.flows.state import look_at
from hypsos.schemas.progress import announce


def run_archive(store: Store, *, direct: bool = False, rebuild: bool = False) -> Outcome:
    state = look_at(store)
    if not rebuild and (idle := state.idle_outcome()):
        return idle
    announce("checking the settings")
    from hypsos.flows.runner import Runner
    from hypsos.flows.update import make_plan, update

    make_plan(store, state)  # a wrong setting stops the run before a server starts or the lock is taken
    if direct:
        return update(store, Runner(), rebuild=rebuild)
    announce("starting Prefect")
    from hypsos.flows.embedded import run_in_prefect

    return run_in_prefect(store, rebuild=rebuild)
