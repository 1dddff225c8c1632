"""What follows every run: its report, and the push that a setting asks for."""

from dataclasses import replace

from hypsos.archive.last_run import NOT_PUSHED
from hypsos.archive.store import Store
from hypsos.errors import HypsosError
from hypsos.operations.outcome import Outcome
from hypsos.operations.reports import remove_old_reports, with_report


def finish_run(store: Store, outcome: Outcome, *, report: bool) -> Outcome:
    """Write the report if it is wanted, and push. A push that fails is an error, though the version is kept."""
    operation = outcome.manifest.settings.get("operation", {})
    if report:
        outcome = with_report(store, outcome)
        if outcome.is_new:
            remove_old_reports(store, outcome.version, operation["keep_reports"])
    if (address := operation.get("push")) and outcome.pushed is None:
        from hypsos.operations.remote.transfer import push

        try:
            return replace(outcome, pushed=push(store, address, store.root, unattended=True))
        except (HypsosError, OSError) as error:
            raise HypsosError(f"Version {outcome.version} {NOT_PUSHED} {error}") from None
    return outcome
