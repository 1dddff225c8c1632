import errno
import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from hypsos.archive import disk
from hypsos.archive.hashes import seal
from hypsos.schemas.tables import PUBLIC
from tests.harness import Desk

REPOSITORY = Path(__file__).parents[2]
KILLED_AT = """
import os, signal, sys
import hypsos
from hypsos.archive import disk
left, sync = int(sys.argv[2]), os.fsync
def fsync(descriptor):
    global left
    left -= 1
    if not left:
        os.kill(os.getpid(), signal.SIGKILL)
    sync(descriptor)
os.fsync = fsync
hypsos.open(sys.argv[1]).run(direct=True)
"""


@pytest.fixture(scope="module")
def pending(tmp_path_factory):
    """An archive with a season waiting, and the tables that an uninterrupted run gives."""
    archive = (
        Desk(tmp_path_factory.mktemp("pending"))
        .put("1/a.csv", "from,to,dh_m\nA,B,1\n")
        .put("1/c.csv", "benchmark,height_m\nA,0\n")
    )
    archive.run()
    finished = archive.put("2/a.csv", "from,to,dh_m\nB,C,1\n").copy(tmp_path_factory.mktemp("finished") / "copy")
    finished.run()
    return archive, finished.hashes()


def recovers(archive, hashes):
    assert archive.cli("verify").code == 0
    assert archive.snapshot().version.number in (1, 2)
    assert archive.run().version == 2
    assert archive.hashes() == hashes
    assert archive.cli("verify").code == 0


def test_a_failure_at_any_write_loses_nothing(pending, tmp_path, monkeypatch):
    write = disk.write_all
    for failing in itertools.count(1):
        archive, writes = pending[0].copy(tmp_path / str(failing)), itertools.count(1)

        def faulty(files, *arguments, writes=writes, failing=failing, **options):
            def half(chunks):
                yield b"".join(chunks)[:20]
                code = errno.ENOSPC if failing % 2 else errno.EIO
                raise OSError(code, os.strerror(code))

            files = ((path, half(chunks) if next(writes) >= failing else chunks) for path, chunks in files)
            write(files, *arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(disk, "write_all", faulty)
            printed = archive.cli("run", "--direct", "--no-report")
        recovers(archive, pending[1])
        if printed.code == 0:
            break
        assert "No space left" in printed.err or "Input/output" in printed.err
    assert failing > 20


@pytest.mark.parametrize("sync", [2, 61])
def test_a_killed_writer_blocks_nothing(pending, tmp_path, sync):
    archive = pending[0].copy(tmp_path / "copy")
    assert subprocess.run([sys.executable, "-c", KILLED_AT, archive.root, str(sync)]).returncode == -signal.SIGKILL
    recovers(archive, pending[1])


def test_two_writers_at_once_write_one_version(pending, tmp_path):
    archive = pending[0].copy(tmp_path / "copy")
    writers = [
        subprocess.Popen([sys.executable, "-m", "hypsos", "run", "--direct"], cwd=archive.root) for _ in range(2)
    ]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert archive.snapshot().version.number == 2
    recovers(archive, pending[1])


def test_a_newer_store_is_refused(pending, tmp_path):
    printed = pending[0].copy(tmp_path / "copy").write("store/format.json", seal({"format": 99})).cli("run")
    assert printed.code == 1
    assert "Install a newer Hypsos" in printed.err


def test_the_recipe_reads_the_store_with_duckdb_alone(tauern, monkeypatch):
    (recipe,) = re.findall(r"```sql\n(.*?)```", (REPOSITORY / "docs/store.md").read_text(encoding="utf-8"), re.DOTALL)
    monkeypatch.chdir(tauern.root)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        assert dict(connection.execute(recipe).fetchall()) == tauern.heights()


def test_an_archive_of_store_format_1_opens_whole(tmp_path):
    shutil.unpack_archive(REPOSITORY / "tests/audit/format-1.zip", tmp_path)
    archive = Desk(tmp_path)
    assert archive.cli("verify").code == 0
    assert archive.heights(at=1) == pytest.approx({"A": 100, "B": 101.002, "C": 103.002}, abs=1e-3)
    released = archive.heights(at="first")
    assert released == pytest.approx({"A": 100, "B": 101, "C": 103, "D": 103.5}, abs=1e-3)
    assert all(len(archive.table(table.name, "first").columns) == len(table.columns) for table in PUBLIC)
    for command in (["explain", "D"], ["diff", "1", "2"], ["report"], ["log"], ["export", "runs"]):
        assert archive.cli(*command).code == 0
    archive.run()
    assert archive.heights() == pytest.approx(released, abs=1e-9)
    assert [decision["in_force"] for decision in archive.rows("decisions")] == [True]
