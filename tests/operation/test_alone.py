"""With no server configured, Hypsos starts its own."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from hypsos.errors import HypsosError
from hypsos.flows.processes import Server, child, free_port
from hypsos.operations.create import create_example
from tests.harness import Desk
from tests.operation.waiting import ask, eventually, python

pytestmark = pytest.mark.xdist_group("prefect")
# Every Python process of the run loads this. It notes each address, and refuses any but loopback before it is reached.
WATCH = """
import os, sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(os.environ["WATCHED"], "a") as file:
        print(os.getpid(), host.decode() if isinstance(host, bytes) else host, file=file)
    if host not in ("127.0.0.1", b"127.0.0.1", "::1", "localhost"):
        raise OSError("refused by the test")
sys.addaudithook(watch)
"""


def processes_with(mark):
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            found += [path.parent.name] * (mark.encode() in path.read_bytes())
    return found


def test_prefect_gives_the_direct_runs_tables_and_reaches_only_loopback(prefect_home, simulated, tmp_path):
    create_example(tmp_path / "archive", "simulated")
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    paths = ":".join([str(tmp_path), *filter(None, [prefect_home.get("PYTHONPATH")])])
    watched = prefect_home | {"PYTHONPATH": paths, "WATCHED": str(tmp_path / "hosts")}
    done = python(watched, "-m", "hypsos", "run", "--archive", tmp_path / "archive")
    assert "Traceback" not in done.stderr
    assert Desk(tmp_path / "archive").hashes() == simulated.hashes()
    processes, hosts = map(
        set, zip(*(line.partition(" ")[::2] for line in (tmp_path / "hosts").read_text().splitlines()), strict=True)
    )
    assert len(processes) > 1
    assert hosts <= {"127.0.0.1", "::1", "localhost"}
    eventually(lambda: not processes_with(str(tmp_path / "hosts")))


def test_serve_follows_its_schedule_and_leaves_nothing_behind(prefect_home, archive, tmp_path):
    archive.settings("[operation]\nsettle_s = 0.5").put("1/c.csv", "benchmark,height_m\nA,0\n")
    command = [sys.executable, "-m", "hypsos", "serve", "--interval", "10", "--port", "0"]
    with (tmp_path / "log").open("w") as log:
        serving = subprocess.Popen(
            command, cwd=archive.root, env=prefect_home | {"MARK": str(tmp_path)}, stdout=log, stderr=log
        )
    try:
        eventually(lambda: (archive.root / "reports/version-1.html").exists() or serving.poll() is not None)
        api = re.search(r"UI: (http://127\.0\.0\.1:\d+)", (tmp_path / "log").read_text())[1] + "/api"
        archive.put("2/a.csv", "from,to,dh_m\nA,B,1\n")
        eventually(
            lambda: [
                each
                for each in ask(api, "artifacts/filter")
                if "version 2 is written" in str(each["data"])
                and "2 heights" in each["data"]
                and "Unnamed" in each["data"]
                and "0 errors" in each["data"]
            ]
        )
        assert archive.heights() == {"A": 0, "B": 1}
    finally:
        serving.send_signal(signal.SIGTERM)
        code = serving.wait(120)
    assert code == 0, (tmp_path / "log").read_text()
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert processes_with(f"MARK={tmp_path}") == []


def test_a_child_and_its_own_children_end_when_the_parent_is_killed(tmp_path):
    stubborn = (
        "import os, signal, time; signal.signal(15, signal.SIG_IGN); os.fork(); print(flush=True); time.sleep(600)"
    )
    parent = f"""
import os
from hypsos.flows.processes import child
with child(["-c", {stubborn!r}], {{}}) as process:
    process.stdout.readline()
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", parent], env=os.environ | {"MARK": str(tmp_path)}).returncode == -9
    eventually(lambda: not processes_with(f"MARK={tmp_path}"))


@pytest.mark.parametrize(("program", "words"), [("import time; time.sleep(600)", "may be busy"), ("1 / 0", "says why")])
def test_a_server_that_is_slow_or_fails_gets_a_message_with_a_remedy(program, words, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "0.2" if "sleep" in program else "200")
    with (
        child(["-c", program], {}, tmp_path / "log") as process,
        pytest.raises(HypsosError, match=f"{words}.*--direct"),
    ):
        Server(f"http://127.0.0.1:{free_port()}/api", process, tmp_path / "log").wait_until_ready()


def test_a_file_that_is_still_growing_waits_for_the_next_run(archive):
    archive.settings("[operation]\nsettle_s = 1")
    archive.put("1/c.csv", "benchmark,height_m\nA,0\n").put("1/a.csv", "from,to,dh_m\n")
    done = threading.Event()

    def copy():
        while not done.wait(0.02):
            with (archive.root / "inbox/1/a.csv").open("a") as file:
                file.write("\n")

    (copying := threading.Thread(target=copy)).start()
    try:
        printed = archive.cli("run", "--direct", "--live", "--no-report")
    finally:
        done.set()
        copying.join()
    assert [row["path"] for row in archive.rows("files")] == ["1/c.csv"]
    assert "still being copied: 1/a.csv" in printed.out
