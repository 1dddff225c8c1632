"""With a real Prefect server."""

import json
import os
import shutil
import signal
import sqlite3
from collections import defaultdict
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from hypsos.flows.processes import child, free_port
from hypsos.tasks.pipeline import STEPS, step_named
from tests.harness import Desk
from tests.operation.waiting import ask, eventually, python

pytestmark = pytest.mark.xdist_group("prefect")
HOSTILE = "<b>[x](y)"
FAILING_ONCE = """
import errno, sys
import hypsos
from hypsos.archive import disk
write, faults = disk.write_all, [OSError(errno.ESTALE, "Stale file handle")]
def faulty(files, *arguments, **options):
    files = list(files)
    if faults and any(path.suffix == ".parquet" for path, _ in files):
        raise faults.pop()
    write(files, *arguments, **options)
disk.write_all = faulty
print(hypsos.open(sys.argv[1]).run(report=False).version, len(faults))
"""
SKIPPING = """
import sys
from prefect.client.orchestration import get_client
from hypsos.flows.serve import skip_late_runs
with get_client(sync_client=True) as client:
    print(skip_late_runs(client, sys.argv[1]), skip_late_runs(client, sys.argv[1]))
"""


def events(api, name):
    return ask(api, "events/filter", {"filter": {"event": {"name": [f"hypsos.{name}"]}}})["events"]


def test_a_worker_runs_the_deployments(server, archive, tmp_path):
    api = server["PREFECT_API_URL"]
    archive.settings("[operation]\nsettle_s = 0.5").put("1/a.csv", "from,to,dh_m\nA,B,1\n").put(
        "1/c.csv", "benchmark,height_m\nA,0\n"
    ).run()
    shutil.copy(Path(__file__).parents[2] / "prefect.yaml", tmp_path)
    ask(api, "work_pools/", {"name": "hypsos", "type": "process"})
    python(
        server | {"HYPSOS_ARCHIVE": str(archive.root)}, "-m", "prefect", "--no-prompt", "deploy", "--all", cwd=tmp_path
    )
    deployments = {each["name"]: each for each in ask(api, "deployments/filter")}
    assert [limit["limit"] for limit in ask(api, "v2/concurrency_limits/filter")] == [1, 1]

    def ran(name):
        run_id = ask(api, f"deployments/{deployments[name]['id']}/create_flow_run")["id"]
        ended = {"id": {"any_": [run_id]}, "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        return eventually(lambda: ask(api, "flow_runs/filter", {"flow_runs": ended}))[0]["state_type"]

    worker = ["-m", "prefect", "worker", "start", "--pool", "hypsos", "--type", "process", "--install-policy", "never"]
    assert archive.cli("release", "r1", "--reason", "x").code == 0
    archive.put("2/a.csv", f"from,to,dh_m\nA,B,1.0004\n{HOSTILE},Y,1\n")
    with child(worker, server | {"PREFECT_WORKER_QUERY_SECONDS": "1"}, tmp_path / "worker.log"):
        assert ran("ingest") == "COMPLETED", (tmp_path / "worker.log").read_text()
        assert archive.heights(at=2)["B"] == pytest.approx(1.0002)
        next(archive.root.glob("store/raw/*/*")).write_text("x")
        assert ran("verify") == "FAILED"

    artifacts = defaultdict(str)
    for each in ask(api, "artifacts/filter"):
        artifacts[(each["key"] or "-").split("-")[1]] += str(each["data"])
    assert "version 2 is written" in artifacts["summary"]
    assert '"benchmark": "B"' in artifacts["moved"]
    assert "&lt;b&gt;" in artifacts["findings"]
    assert "<b>" not in artifacts["findings"]
    assert "[x]" not in artifacts["findings"]
    assert eventually(lambda: events(api, "errors-appeared"))[0]["payload"]["new_errors"] == 1
    assert eventually(lambda: events(api, "verification-failed"))
    assert eventually(lambda: events(api, "heights-moved"))[0]["payload"]["benchmark"] == "B"
    eventually(lambda: "2: correct the runs" in {run["name"] for run in ask(api, "task_runs/filter")})


def declared_edges(ran):
    """From the steps' declarations alone: each step that ran follows those that ran and make one of its inputs."""
    steps = {label: step_named(label.rpartition(": ")[2]) for label in ran}
    edges = {("look at the inbox", "store the raw files"), (STEPS[-1].name, "store the tables")}
    edges.add(("store the tables", "commit a version"))
    for label, step in steps.items():
        season = label.rpartition(": ")[0]
        makers = {
            other
            for other, maker in steps.items()
            if (set(maker.outputs) & set(step.inputs) or (step is STEPS[-1] and other != label))
            and (not season or other.rpartition(": ")[0] in ("", season))
        }
        edges |= {(maker, label) for maker in makers or ["store the raw files"]}
    return edges


def paths(edges):
    """Every pair of tasks that a path joins."""
    while longer := {(start, end) for start, middle in edges for other, end in edges if other == middle} - edges:
        edges = edges | longer
    return edges


def test_a_watched_run_has_the_declared_graph_and_shows_reused_steps_as_cached(server, simulated, tmp_path):
    api, archive, log = server["PREFECT_API_URL"], simulated.copy(tmp_path / "graph"), tmp_path / "log"
    command = ["-m", "hypsos", "run", "--watch", "--no-report", "--format", "json", "--archive", str(archive.root)]

    def outcomes():
        return [json.loads(line) for line in log.read_text().splitlines() if line.startswith("{")]

    with child(command, server, log) as watching:
        assert not eventually(outcomes)[0]["is_new"]
        archive.decide("exclude", archive.rows("runs")[0]["run_id"])
        (outcome,) = eventually(lambda: outcomes()[1:])
        watching.terminate()
        assert watching.wait(120) == 0
    assert "Traceback" not in log.read_text()

    (flow_run,) = ask(api, "flow_runs/filter", {"flow_runs": {"name": {"any_": ["ingest graph"]}}})
    ran = outcome["steps_run"] + outcome["steps_reused"]

    def all_tasks():
        of_the_run = {"flow_run_id": {"any_": [flow_run["id"]]}, "state": {"type": {"any_": ["COMPLETED"]}}}
        found = ask(api, "task_runs/filter", {"task_runs": of_the_run})
        return len(found) == len(ran) + 4 and {task["id"]: task for task in found}

    tasks = eventually(all_tasks)
    edges = {
        (tasks[upstream["id"]]["name"], task["name"])
        for task in tasks.values()
        for inputs in task["task_inputs"].values()
        for upstream in inputs
    }
    assert edges <= declared_edges(ran)
    assert paths(edges) == paths(declared_edges(ran))
    assert len(edges) < 2 * len(tasks)  # with every implied edge too, the UI would draw none
    assert {task["name"] for task in tasks.values() if task["state_name"] == "Cached"} == set(outcome["steps_reused"])
    assert outcome["steps_reused"]
    (read,) = (task for task in tasks.values() if task["name"] == "2001: read")
    ended = {"event": {"name": ["prefect.task-run.Cached"]}, "resource": {"id": [f"prefect.task-run.{read['id']}"]}}
    (event,) = eventually(lambda: ask(api, "events/filter", {"filter": ended})["events"])
    assert event["payload"]["validated_state"]["message"].startswith("Read each file")


def test_of_the_late_scheduled_runs_only_the_first_is_kept(server):
    api = server["PREFECT_API_URL"]
    flow_id = ask(api, "flows/", {"name": "late"})["id"]
    deployment_id = ask(api, "deployments/", {"name": "late", "flow_id": flow_id})["id"]
    database = Path(server["PREFECT_HOME"], "prefect.db")
    for name, minutes in {"first": -30, "second": -20, "by a person": -15, "third": -10, "not yet due": 60}.items():
        due = {"scheduled_time": (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()}
        run = {"name": name, "state": {"type": "SCHEDULED", "state_details": due}}
        ask(api, f"deployments/{deployment_id}/create_flow_run", run)
    # Only the server's scheduler can make such runs, and it makes none in the past.
    with closing(sqlite3.connect(database, timeout=120)) as connection, connection:
        connection.execute(
            "UPDATE flow_run SET auto_scheduled = 1 WHERE deployment_id = ? AND name <> 'by a person'", [deployment_id]
        )
    assert python(server, "-c", SKIPPING, deployment_id).stdout == "2 0\n"
    runs = ask(api, "flow_runs/filter", {"deployments": {"id": {"any_": [deployment_id]}}})
    assert {run["name"] for run in runs if run["state_name"] == "Skipped"} == {"second", "third"}


def test_a_passing_fault_is_tried_again(server, archive):
    archive.settings("[operation]\nretry_delays_s = [0.1]").put("1/c.csv", "benchmark,height_m\nA,0\n")
    assert python(server, "-c", FAILING_ONCE, archive.root).stdout == "1 0\n"


def test_dask_gives_the_same_tables_though_a_worker_is_killed(server, tmp_path):
    python(server, "-m", "hypsos", "simulate", tmp_path / "direct", "--benchmarks", 30, "--seasons", 4, "--dem")
    direct, address = Desk(tmp_path / "direct"), f"tcp://127.0.0.1:{free_port()}"
    spread = direct.copy(tmp_path / "spread")
    spread.settings((spread.root / "hypsos.toml").read_text() + f'[operation]\ndask_scheduler = "{address}"\n')
    direct.run()
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(
            child(
                ["-m", "dask", "scheduler", "--port", address.rpartition(":")[2], *loopback], server, tmp_path / "log"
            )
        )
        arguments = ["-m", "dask", "worker", address, "--nthreads", "1", "--no-nanny", *loopback]
        workers = [stack.enter_context(child(arguments, server, tmp_path / "log")) for _ in range(2)]
        eventually(lambda: (tmp_path / "log").read_text().count("Registered to") == 2)
        run = stack.enter_context(
            child(["-m", "hypsos", "run", "--archive", str(spread.root)], server, tmp_path / "run.log")
        )
        eventually(lambda: len(list(spread.root.glob("store/steps/*/*"))) > 1 or run.poll() is not None)
        os.kill(workers[0].pid, signal.SIGKILL)
        assert run.wait(400) == 0, (tmp_path / "run.log").read_text()
    assert spread.hashes() == direct.hashes()
    assert spread.cli("verify").code == 0
