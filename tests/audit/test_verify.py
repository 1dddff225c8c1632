"""`verify` vouches only for what is there."""

import shutil
import subprocess

import pytest

import hypsos
from tests.harness import Desk, hypsos_command


@pytest.mark.parametrize(
    "lost",
    [
        ["store"],
        ["store", "scratch"],
        ["store/versions"],
        ["store/versions", "store/releases"],
        ["store/versions", "store/releases", "store/head.json"],
    ],
)
def test_a_lost_store_or_history_fails(loop, lost):
    for path in (loop.root / name for name in lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    printed = loop.cli("verify")
    assert printed.code == 1
    assert "is sound" not in printed.out


def test_a_run_after_the_loss_of_the_store_says_so(loop):
    assert not any("run before" in notice for notice in loop.snapshot().version.notices)
    shutil.rmtree(loop.root / "store")
    assert any("restore store/ from a backup" in notice for notice in loop.run().notices)


def test_an_archive_that_has_never_run_says_just_that(tmp_path):
    archive = hypsos.Archive.create(tmp_path / "new")
    printed = hypsos_command("verify", archive.path)
    assert (printed.code, printed.out) == (
        0,
        f"The archive {archive.path} has never run, so it has no version to verify.\n",
    )
    archive.run(direct=True, report=False)
    shutil.rmtree(archive.path / "store")
    assert not archive.verify().ok


def test_stray_files_are_passed_over_and_named(loop):
    record = loop.root / "store/releases/000001.json"
    strays = ["store/releases/._000001.json", "store/releases/000001 (1).json", "store/versions/0000002.json"]
    for name in (*strays, "store/steps/ab/._cd.json", "store/raw/Thumbs.db"):
        loop.write(name, record)
    for command in (["status"], ["log"], ["heights", "--at", "r1"], ["release", "r2", "--reason", "x"]):
        assert loop.cli(*command).code == 0
    printed = loop.cli("verify")
    assert printed.code == 0
    assert all(name in printed.out for name in strays)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_store_survives_git_with_autocrlf(loop, tmp_path):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "core.autocrlf=true"]
        subprocess.run(["git", *identity, *arguments], cwd=loop.root, check=True, capture_output=True)

    git("init")
    git("add", "-A")
    git("commit", "-m", "archive")
    git("clone", ".", tmp_path / "clone")
    assert b"\r\n" in (tmp_path / "clone/inbox/2020/day1.csv").read_bytes()
    assert Desk(tmp_path / "clone").cli("verify").code == 0


def test_changed_line_ends_are_called_that(loop, tmp_path):
    bag = hypsos.open(loop.root).bag("r1", tmp_path / "bag")
    for folder, archive in ((loop.root / "store", loop.root), (bag, bag)):
        for path in folder.rglob("*"):
            if path.is_file() and path.suffix != ".parquet":
                path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        verdict = hypsos.open(archive).verify()
        assert {problem.message.partition(";")[0] for problem in verdict.problems} == {"differs only in its line ends"}
        assert "autocrlf" in verdict.remedy
    assert "line ends" in loop.cli("status").err


def test_neither_a_run_nor_a_release_hides_a_lost_head(corrected):
    for name in ("head.json", "versions/000003.json"):
        (corrected.root / "store" / name).unlink()
    for command in (["run", "--direct"], ["release", "r2", "--withdraw", "--reason", "x"]):
        assert "head.json is missing" in corrected.cli(*command).err
    assert corrected.cli("verify").code == 1
    assert corrected.run(rebuild=True).version == 3


def test_a_history_that_starts_again_is_a_notice_until_it_is_accepted(loop):
    shutil.rmtree(loop.root / "store")
    loop.run()
    (notice,) = loop.cli("run", "--direct", "--no-report", "--format", "json").json()["open_notices"]
    assert notice["code"] == "history-lost"
    loop.decide("accept", notice["notice_id"])
    loop.run()
    assert loop.notices() == []


def test_a_withdrawal_that_is_lost_with_the_head_does_not_pass_into_a_copy(loop, tmp_path):
    assert loop.cli("release", "r1", "--withdraw", "--reason", "x").code == 0
    for name in ("head.json", "amendments/000001.json"):
        (loop.root / "store" / name).unlink()
    for command in (["run"], ["status"], ["bag", "r1", tmp_path / "bag"], ["push", tmp_path / "remote"]):
        printed = loop.cli(*command)
        assert "head.json is missing" in printed.out + printed.err
    assert "head.json was missing" in " ".join(loop.run(rebuild=True).notices)
