"""Run the flow from this process, on the configured Prefect server or else on a temporary one."""

import os

from hypsos.archive.store import Store
from hypsos.flows.outcome import Outcome


def run_in_prefect(store: Store, *, rebuild: bool) -> Outcome:
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
    os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
    from hypsos.flows.ingest import ingest

    return ingest(str(store.root), rebuild=rebuild)
