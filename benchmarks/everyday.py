"""The runs of an ordinary day: after a decision, cold through Prefect, and with nothing to do."""

import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import hypsos
from benchmarks.measure import QUICK, cost_of, hypsos_cost, print_result
from benchmarks.released import released_environment
from benchmarks.sections import write
from hypsos.flows.processes import child

_DECISIONS = 3 if QUICK else 9
_WARM_ROUNDS = 1 if QUICK else 4
_COLD_RUNS = 1 if QUICK else 2
_EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"
# It uses the public API alone, so that the released Hypsos can run it too.
_WARM_RUNS = """
import statistics, sys, time
import hypsos
archive, times_s = hypsos.open(sys.argv[1]), []
archive.run(direct=True, report=False)
for run_id in archive.table("runs")["run_id"][: int(sys.argv[2])]:
    archive.decide("reweight", run_id, value="3", reason="to be timed")
    start_s = time.perf_counter()
    archive.run(direct=True, report=False)
    times_s.append(time.perf_counter() - start_s)
print(statistics.median(times_s))
"""


def _decide(folder: Path, number: int) -> None:
    archive = hypsos.open(folder)
    archive.decide("reweight", archive.table("runs")["run_id"][number], value="3", reason="to be timed")


def _watched_s(folder: Path, *flags: str) -> float:
    """Return the median time from a written decision to the new version, under `run --watch`."""
    archive, times_s = hypsos.open(folder), []
    command = ["-m", "hypsos", "run", "--watch", "--no-report", "--format", "json", "--archive", str(folder), *flags]
    with child(command, {}) as process, process.stdout as lines:
        outcomes = (line for line in lines if line.startswith(b"{"))
        next(outcomes)
        for _ in range(_DECISIONS):
            number = archive.version + 1
            _decide(folder, number)
            start_s = time.perf_counter()
            next(outcomes)
            times_s.append(time.perf_counter() - start_s)
            assert archive.version == number
    return statistics.median(times_s)


def _after_a_decision(scratch: Path, released: dict[str, str]) -> None:
    size, folder = 500 if QUICK else 5000, scratch / "network"
    write(str(folder), size)
    warm_s: dict[str, list[float]] = {"released": [], "present": []}
    # In turn, and the least disturbed round of each, because the disk's speed wanders.
    for number in range(_WARM_ROUNDS):
        for name, environment in (("released", released), ("present", {})):
            own = shutil.copytree(folder, scratch / f"{name}-{number}")
            os.sync()
            command = [sys.executable, "-c", _WARM_RUNS, own, _DECISIONS]
            warm_s[name].append(float(cost_of(command, environment=environment).output))
    before_s, now_s = map(min, warm_s.values())
    measured = f"{now_s:.2f} s, {now_s / before_s:.2f} of Hypsos 0.1's time"
    print_result(f"A warm run after a decision, on {size:,} benchmarks", measured, "0.5 at most", now_s <= before_s / 2)

    cold_s = hypsos_cost("run", "--direct", "--no-report", "--archive", folder).wall_s
    watched_s = _watched_s(folder, "--direct")
    measured = f"{watched_s:.2f} s, {watched_s / cold_s:.2f} of a cold direct run's {cold_s:.1f} s"
    what = "From a decision to the new version under `run --watch --direct`"
    print_result(what, measured, "0.1 at most", watched_s <= cold_s / 10)
    watched_s = _watched_s(folder)
    measured = f"{watched_s:.2f} s, {watched_s / cold_s:.2f} of a cold direct run"
    print_result("The same through Prefect", measured, "0.1 at most", watched_s <= cold_s / 10)


def _cold_through_prefect(folder: Path) -> None:
    """Both get a temporary server, and Prefect's database is there already."""
    ours_s, empty_s = [], []
    for _ in range(_COLD_RUNS):
        shutil.rmtree(folder / "store", ignore_errors=True)
        shutil.rmtree(folder / "reports", ignore_errors=True)
        ours_s.append(hypsos_cost("run", "--archive", folder).wall_s)
        empty_s.append(cost_of([sys.executable, "-c", _EMPTY_FLOW]).wall_s)
    ratio = min(ours_s) / min(empty_s)
    measured = f"{min(ours_s):.1f} s, {ratio:.2f} times an empty flow"
    print_result(
        "A cold `run` through Prefect on 90 benchmarks, with its report", measured, "1.3 at most", ratio <= 1.3
    )


def _start_up(folder: Path, released: dict[str, str]) -> None:
    old = shutil.copytree(folder, folder.with_name("old"), ignore=shutil.ignore_patterns("store", "reports", "scratch"))
    hypsos_cost("run", "--direct", "--archive", old, environment=released)
    for what, now, before in (
        ("`hypsos --help`", ["--help"], ["--help"]),
        ("`run` on 90 benchmarks with nothing new", ["run", "--archive", folder], ["run", "--archive", old]),
    ):
        pairs = [(hypsos_cost(*now), hypsos_cost(*before, environment=released)) for _ in range(_DECISIONS)]
        now_s, before_s = (min(cost.wall_s for cost in costs) for costs in zip(*pairs, strict=True))
        print_result(what, f"{now_s:.2f} s, {now_s / before_s:.2f} of Hypsos 0.1's time")


def main() -> None:
    """Print a row for each kind of run."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ |= {
            "PREFECT_HOME": str(scratch / "prefect"),
            "PREFECT_LOGGING_LEVEL": "CRITICAL",
            "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
            "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
        }
        released = released_environment(scratch / "source")
        _after_a_decision(scratch, released)
        hypsos_cost("simulate", scratch / "small", "--benchmarks", 90)
        _cold_through_prefect(scratch / "small")
        _start_up(scratch / "small", released)
