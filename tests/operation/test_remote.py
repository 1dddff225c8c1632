"""Push and pull, against a folder, a real S3 server process and an SFTP server, all on this machine."""

import shutil
import sys
import urllib.request
import uuid
from pathlib import Path
from unittest.mock import Mock

import pytest

import hypsos
from hypsos.flows.processes import child, free_port
from hypsos.operations.remote.places import Folder, Remote
from tests.harness import Desk, hypsos_command
from tests.operation.waiting import eventually

HEADER = "from,to,dh_m,length_km\n"
SECRET = "not-a-real-secret"


@pytest.fixture(scope="module")
def _worked(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("worked")).put("1/control.csv", "benchmark,height_m\nA,100\n")
    desk.put("1/a.csv", HEADER + "A,B,1.000,1\nA,B,1.001,1\n").run()
    desk.decide("exclude", "1/a.csv:3")
    desk.run()
    hypsos.open(desk.root).release("r1", reason="first")
    return desk


@pytest.fixture
def worked(_worked, tmp_path):
    """Two versions, a decision and a release."""
    return _worked.copy(tmp_path / "archive")


@pytest.fixture(scope="module")
def _s3_server(tmp_path_factory):
    port = free_port()
    arguments = ["-m", "moto.server", "--host", "127.0.0.1", "--port", str(port)]
    with child(arguments, {}, tmp_path_factory.mktemp("moto") / "log"), pytest.MonkeyPatch.context() as patch:
        address = f"http://127.0.0.1:{port}"

        def has_made_the_bucket():
            try:
                request = urllib.request.Request(f"{address}/heights", method="PUT")
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request):
                    return True
            except OSError:
                return False

        eventually(has_made_the_bucket)
        settings = {"ENDPOINT_URL": address, "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": SECRET}
        for name, value in (settings | {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}).items():
            patch.setenv(f"AWS_{name}", value)
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield


@pytest.fixture
def s3(_s3_server):
    return f"s3://heights/{uuid.uuid4().hex}/copy"


@pytest.fixture
def folder(tmp_path):
    return str(tmp_path / "remote")


@pytest.fixture(scope="module")
def _sftp_server(tmp_path_factory):
    port, keys = free_port(), tmp_path_factory.mktemp("keys")
    with child([str(Path(__file__).with_name("sftp_server.py")), str(port), str(keys)], {}, keys / "log"):
        eventually((keys / "ready").exists)
        yield port, keys


@pytest.fixture
def sftp(_sftp_server, tmp_path, monkeypatch):
    port, keys = _sftp_server
    shutil.copytree(keys, tmp_path / "home/.ssh")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    return f"sftp://test@127.0.0.1:{port}{tmp_path}/served"


@pytest.mark.parametrize("kind", ["folder", "s3", "sftp"])
def test_an_archive_that_was_pushed_deleted_and_pulled_verifies_and_runs_on(worked, kind, request):
    remote, hashes = request.getfixturevalue(kind), worked.hashes()
    assert "Copied and checked 2 versions" in worked.cli("push", remote).out
    assert "No version or file was missing" in worked.cli("push", remote).out
    shutil.rmtree(worked.root)
    assert hypsos_command("pull", remote, worked.root).code == 0
    assert worked.cli("verify").code == 0
    assert worked.hashes(at="r1") == hashes
    assert not worked.run().is_new
    worked.put("2/b.csv", HEADER + "B,C,2,1\n").run()
    assert worked.heights() == pytest.approx({"A": 100, "B": 101, "C": 103})
    assert hypsos.open(worked.root).push(remote).versions == 1


def test_a_copy_that_stops_at_any_write_leaves_a_sound_remote_and_goes_on(worked, folder, monkeypatch):
    write, writes = Folder.write, []

    def fails_after_each_new_file(place, name, chunks, **options):
        if name not in writes:
            writes.append(name)
            raise OSError("the link is down")
        write(place, name, chunks, **options)

    monkeypatch.setattr(Folder, "workers", 1)
    monkeypatch.setattr(Folder, "write", fails_after_each_new_file)
    while worked.cli("push", folder).code:
        if "head.json" in writes[:-1]:
            verified = hypsos_command("verify", folder)
            assert verified.code == 0, verified
    assert len(writes) > 30
    assert writes[-2:] == ["versions/000002.json", "releases/000001.json"]
    assert Desk(folder, "").hashes(at="r1") == worked.hashes()


def test_faults_on_the_way_to_s3_are_noticed_and_mended(worked, s3, tmp_path, monkeypatch):
    write, read, calls = Remote.write, Remote.read, []

    def flips_a_byte_and_then_fails(place, name, chunks, **options):
        data = b"".join(chunks)
        calls.append(name)
        write(place, name, [data[:-1] + b"?" if len(calls) in (5, 9) else data], **options)
        if len(calls) == 9:
            raise ConnectionResetError("the link is down")

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "workers", 1)
        patch.setattr(Remote, "write", flips_a_byte_and_then_fails)
        assert worked.cli("push", s3).code == 1
    assert "has no version" in hypsos_command("pull", s3, tmp_path / "early").err
    assert worked.cli("push", s3).code == 0
    with monkeypatch.context() as patch:
        patch.setattr(Remote, "read", lambda place, name: [b"x"] if "raw/" in name else read(place, name))
        assert "does not match its hash" in hypsos_command("pull", s3, tmp_path / "pulled").err
    assert hypsos_command("pull", s3, tmp_path / "pulled").code == 0
    assert hypsos_command("verify", tmp_path / "pulled").code == 0


def test_damage_is_never_copied_and_is_mended_from_the_other_side(worked, folder, tmp_path):
    worked.cli("push", folder)
    snapshot = worked.snapshot()
    path = snapshot.store.path("raw", snapshot.version.inputs["inbox/1/a.csv"].sha256)
    path.write_bytes(path.read_bytes().replace(b"1.001", b"1.002"))
    assert "does not match its hash" in worked.cli("push", tmp_path / "another").err
    assert hypsos_command("pull", folder, worked.root, "--recheck").code == 0
    assert worked.cli("verify").code == 0


def test_a_history_that_has_diverged_or_is_ahead_is_never_overwritten(worked, folder, tmp_path):
    other = worked.copy(tmp_path / "other")
    worked.decide("reweight", "1/a.csv:2", "2")
    (worked.root / "inbox/1/a.csv").rename(worked.root / "inbox/1/b.csv")
    worked.run()
    worked.cli("push", folder)
    assert "is ahead of" in other.cli("push", folder).err

    withdrawn = other.copy(tmp_path / "withdrawn")
    hypsos.open(withdrawn.root).withdraw("r1", reason="wrong")
    assert "diverged" in withdrawn.cli("push", folder).err
    assert "diverged" in hypsos_command("pull", folder, withdrawn.root).err

    behind = other.copy(tmp_path / "behind")
    assert hypsos_command("pull", folder, behind.root).code == 0
    assert not behind.run().is_new

    other.decide("reweight", "1/a.csv:2", "3")
    assert "decisions.csv" in hypsos_command("pull", folder, other.root).err
    other.run()
    assert "diverged" in other.cli("push", folder).err
    assert "diverged" in hypsos_command("pull", folder, other.root).err


def test_a_setting_makes_each_run_push(worked, tmp_path):
    worked.settings('name = "Test"\n[operation]\npush = "../remote"\n')
    assert worked.run().pushed.versions == 3
    assert "lacks this until the next run" in worked.cli("release", "r2", "--reason", "second").out
    pushed = worked.run().pushed
    assert (pushed.versions, pushed.release_records) == (0, 1)
    assert "will push to ../remote" in hypsos_command("pull", tmp_path / "remote", tmp_path / "drill").out
    assert (tmp_path / "remote/store/releases/000002.json").exists()
    shutil.rmtree(tmp_path / "remote")
    assert "mount that" in worked.cli("run", "--direct", "--no-report").err
    assert not (tmp_path / "remote").exists()
    assert worked.cli("push").code == worked.cli("run", "--direct", "--no-report").code == 0
    assert "within the store of" in worked.cli("push", tmp_path / "remote/store").err
    shutil.rmtree(tmp_path / "remote")
    (tmp_path / "remote").write_text("in the way")
    assert "is in the store, but it was not pushed" in worked.cli("run", "--direct", "--no-report").err
    assert "was not pushed" in worked.cli("status", "--format", "json").json()["last_run_failed"]["cause"]
    (tmp_path / "remote").unlink()
    worked.decide("reweight", "1/a.csv:2", "2")
    assert "lacks what waits for a run: changed decisions.csv" in worked.cli("push").out
    assert worked.cli("status", "--format", "json").json()["last_run_failed"] is None


@pytest.mark.parametrize("lost", ["versions/000003.json", "amendments/000001.json"])
def test_an_older_copy_does_not_hide_that_the_remote_has_lost_a_record(worked, folder, tmp_path, lost):
    older = worked.copy(tmp_path / "older")
    if lost.startswith("versions"):
        worked.put("2/b.csv", HEADER + "B,C,2,1\n").run()
    else:
        hypsos.open(worked.root).withdraw("r1", reason="wrong")
    worked.cli("push", folder)
    Path(folder, "store", lost).unlink()
    assert f"has had store/{lost}" in older.cli("push", folder).err
    assert hypsos_command("verify", folder).code == 1
    assert worked.cli("push", folder).code == hypsos_command("verify", folder).code == 0


@pytest.mark.parametrize(
    "name", ["format.json", "versions/000001.json", "versions/000002.json", "releases/000001.json"]
)
def test_recheck_mends_each_kind_of_record(worked, folder, name):
    worked.cli("push", folder)
    path = Path(folder, "store", name)
    path.write_bytes(path.read_bytes()[:-9] + b"?" * 9)
    assert "Copied and checked 1 file" in worked.cli("push", folder, "--recheck").out
    assert hypsos_command("verify", folder).code == 0


def test_pull_names_the_files_that_it_replaces_and_leaves_none_that_would_undo_a_version(worked, folder, tmp_path):
    older, linked = worked.copy(tmp_path / "older"), worked.copy(tmp_path / "linked")
    worked.put("1/control.csv", "benchmark,height_m\nA,200\n").run()
    worked.cli("push", folder)
    assert "inbox/1/control.csv" in hypsos_command("pull", folder, older.root).out
    assert not older.run().is_new
    (linked.root / "inbox/1").rename(tmp_path / "share")
    (linked.root / "inbox/1").symlink_to(tmp_path / "share")
    assert "inbox/1/control.csv" in hypsos_command("pull", folder, linked.root).err
    assert "A,100" in (tmp_path / "share/control.csv").read_text()


def test_pull_replaces_a_template_but_never_an_edit(worked, folder, tmp_path):
    worked.cli("push", folder)
    for name in ("untouched", "edited"):
        hypsos_command("init", tmp_path / name)
    assert hypsos_command("pull", folder, tmp_path / "untouched").code == 0
    for name in ("hypsos.toml", "decisions.csv"):
        assert (tmp_path / "untouched" / name).read_text() == (worked.root / name).read_text()
    (tmp_path / "edited/hypsos.toml").write_text('name = "The network of 2024"\n')
    assert "hypsos.toml in" in hypsos_command("pull", folder, tmp_path / "edited").err
    worked.decide("reweight", "1/a.csv:2", "2")
    assert hypsos_command("pull", folder, worked.root).code == 0
    assert "reweight" in (worked.root / "decisions.csv").read_text()


@pytest.mark.parametrize("address", ["s3//heights/a", "s3:/heights/a", "sftp:127.0.0.1/a", "sftp://127.0.0.1/~/a"])
def test_a_mistyped_address_is_not_taken_for_a_folder(worked, address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "The remote cannot be used" in worked.cli("push", address).err
    assert [path.name for path in tmp_path.iterdir()] == ["archive"]


def test_an_address_may_have_a_hash_sign(worked, tmp_path):
    assert worked.cli("push", f"file://{tmp_path}/copy #1").code == 0
    assert (tmp_path / "copy #1/store/head.json").exists()


@pytest.mark.parametrize(
    "address",
    [f"s3://key:{SECRET}@heights/a", f"sftp://me:a/{SECRET}@127.0.0.1/a", f"s3://heights/a?secret={SECRET}"],
)
def test_credentials_in_an_address_are_refused_and_neither_printed_nor_stored(worked, address):
    printed = [worked.cli("push", address)]
    printed.append(worked.settings(f'[operation]\npush = "{address}"\n').cli("run", "--direct"))
    assert [(each.code, SECRET in each.out + each.err) for each in printed] == [(1, False)] * 2
    files = (path for path in worked.root.rglob("*") if path.is_file())
    assert [path.name for path in files if SECRET.encode() in path.read_bytes()] == ["hypsos.toml"]


def test_an_unknown_sftp_server_is_refused(worked, sftp, tmp_path):
    (tmp_path / "home/.ssh/known_hosts").unlink()
    assert "known_hosts" in worked.cli("push", sftp).err
    assert not (tmp_path / "served").exists()


def test_a_missing_extra_is_named(worked, monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    assert "'.[remote]'" in worked.cli("push", "s3://heights/a").err


def test_pull_restores_a_grid_that_lay_within_the_archive(worked, tmp_path, folder):
    worked.write("models/geoid.xyz", "".join(f"{x} {y} 48.0\n" for y in (47, 48) for x in (12, 13)))
    worked.settings('[geoid]\nmodel = "models/geoid.xyz"\nkind = "geoid"\n').run()
    hypsos.open(worked.root).push(folder)
    hypsos.Archive.pull(folder, tmp_path / "again")
    assert not Desk(tmp_path / "again").run().is_new


@pytest.mark.parametrize("is_new_folder", [False, True])
def test_a_pull_that_broke_off_stops_runs_until_it_is_done_again(worked, folder, tmp_path, monkeypatch, is_new_folder):
    older = tmp_path / "older" if is_new_folder else worked.copy(tmp_path / "older").root
    worked.put("1/control.csv", "benchmark,height_m\nA,100.1\n").run()
    assert worked.cli("push", folder).code == 0
    with monkeypatch.context() as patch:
        patch.setattr("hypsos.operations.remote.transfer.replace_older_inputs", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            hypsos.Archive.pull(folder, older)
    for command in (["run", "--direct"], ["release", "r2", "--reason", "x"], ["verify"], ["status"], ["heights"]):
        printed = hypsos_command(*command, "--archive", older)
        assert "has not ended" in printed.out + printed.err
        assert printed.code == (0 if command[0] in ("status", "heights") else 1)
    assert hypsos_command("init", older).code == 1
    assert hypsos_command("pull", folder, older).code == 0
    assert not Desk(older).run().is_new
    assert Desk(older).heights()["A"] == 100.1


def test_an_unmounted_share_is_noticed_even_without_scratch(worked, tmp_path):
    worked.settings(f"[operation]\npush = '{tmp_path / 'mount/heights'}'\n").run()
    assert not hypsos.open(worked.root).verify().stray_files
    shutil.rmtree(tmp_path / "mount")
    shutil.rmtree(worked.root / "scratch")
    assert "mount that" in worked.cli("run", "--direct", "--no-report").err


def test_the_rest_of_a_damaged_backup_can_be_saved_as_the_message_says(worked, folder, tmp_path):
    assert worked.cli("push", folder).code == 0
    (part,) = worked.snapshot(1).version.tables["residuals"]
    next(Path(folder).glob(f"store/tables/*/{part.sha256}.parquet")).unlink()
    assert "save the rest" in hypsos_command("pull", folder, tmp_path / "pulled").err
    shutil.copytree(Path(folder, "store"), tmp_path / "saved/store")
    assert hypsos_command("init", tmp_path / "saved").code == 0
    assert Desk(tmp_path / "saved").heights() == worked.heights()


def test_a_pull_names_a_grid_that_lay_outside_the_archive(folder, tmp_path):
    (tmp_path / "uplift.xyz").write_text("".join(f"{x} {y} 1.0\n" for y in (47, 48) for x in (13, 14)))
    desk = Desk(tmp_path / "archive", f"[gravity]\ngrid = '{tmp_path / 'uplift.xyz'}'\ngrid_kind = 'bouguer'\n")
    desk.put("1/control.csv", "benchmark,height_m\nA,100\n").run()
    assert desk.cli("push", folder).code == 0
    (named,) = hypsos.Archive.pull(folder, tmp_path / "pulled").not_restored
    name, stored = named.split(" is ")
    assert (tmp_path / "pulled" / stored).read_bytes() == (tmp_path / name).read_bytes()
