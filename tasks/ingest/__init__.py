"""Steps that turn delivered files into staged tables and keep the archive's books."""

from hypsos.tasks.ingest.benchmarks import describe_benchmarks
from hypsos.tasks.ingest.files import list_files
from hypsos.tasks.ingest.findings import settle_findings
from hypsos.tasks.ingest.read import read_files
from hypsos.tasks.ingest.runs import join_corrections, publish_setups
from hypsos.tasks.ingest.select import select_runs
from hypsos.tasks.ingest.validate import validate_and_stage

STEPS = (
    read_files,
    validate_and_stage,
    list_files,
    describe_benchmarks,
    select_runs,
    join_corrections,
    publish_setups,
    settle_findings,
)
