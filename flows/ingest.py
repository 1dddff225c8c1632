"""The Prefect flow that brings an archive up to date."""

from pathlib import Path

from prefect import flow

from hypsos.archive.inputs import find_archive
from hypsos.flows.outcome import Outcome
from hypsos.flows.prefect_runner import PrefectRunner
from hypsos.flows.update import update


@flow(name="hypsos-ingest", persist_result=False)
def ingest(archive: str, rebuild: bool = False, settle_s: float = 0) -> Outcome:
    """Read what is new in the archive's inbox, adjust, and commit a version."""
    return update(find_archive(Path(archive)), PrefectRunner(), rebuild=rebuild, settle_s=settle_s)
