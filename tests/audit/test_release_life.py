"""A release is listed, superseded, withdrawn and signed later, and all that leaves the archive says how it stands."""

import csv
import json
import time
from datetime import datetime

import pyarrow.parquet as pq
import pytest

import hypsos
from hypsos.archive.versions import now
from tests.audit.tiny import verdict_of
from tests.harness import hypsos_command


def statuses(archive):
    return {row["name"]: row["status"] for row in archive.cli("releases", "--format", "json").json()}


def test_releases_are_listed_and_the_current_one_has_a_name(corrected_loop):
    header, first, _ = corrected_loop.cli("releases", "--format", "csv").out.splitlines()
    assert header.startswith("name,version,time,author,reason,signed,status")
    assert ",first,false,superseded,r2," in first
    assert corrected_loop.heights(at="released")["A"] == 101


def test_a_release_may_have_the_name_released(corrected):
    assert corrected.cli("release", "released", "--reason", "x", "--at", "1").code == 0
    assert corrected.cli("release", "r4", "--reason", "x").code == 0
    assert corrected.heights(at="released")["A"] == 100


@pytest.mark.parametrize(
    ("at", "status", "headline", "words"),
    [
        ("r1", "superseded", "Superseded by r2", "release r1 is superseded by r2"),
        ("r2", "current", "Official", "r2 is the current release"),
        ("3", "unreleased", "Provisional", "version 3 is unreleased. The current release is r2"),
    ],
)
def test_all_that_leaves_the_archive_says_how_it_stands(corrected_loop, tmp_path, at, status, headline, words):
    archive = hypsos.open(corrected_loop.root)
    found, text = verdict_of(archive.datasheet("B", tmp_path / "b.html", at))
    assert found == headline
    assert f"As of {now()[:10]}, {words}" in text
    assert words in corrected_loop.cli("explain", "B", "--at", at).out
    assert words in corrected_loop.cli("heights", "--at", at).err
    assert words in archive.export("gama", at=at).content.decode()
    assert json.loads(archive.export(at=at, format="geojson").content)["hypsos"]["release_status"] == status
    assert (
        words
        in pq.read_schema(archive.export("runs", tmp_path / "a.parquet", at).path).metadata[b"status_summary"].decode()
    )
    rows = csv.DictReader(archive.export(at=at).content.decode().splitlines())
    assert {(row["release_status"], row["status_date"]) for row in rows} == {(status, now()[:10])}


def test_a_withdrawal_stays_on_record_and_says_what_it_moves(corrected, tmp_path):
    assert corrected.cli("release", "r2", "--withdraw").code == 2
    printed = corrected.cli("release", "r2", "--withdraw", "--reason", "Wrong control", "--author", "Chief")
    assert "The current release is r1 (version 1) again" in printed.out
    assert "-1000.00 mm" in printed.out
    assert statuses(corrected) == {"r1": "current", "r2": "withdrawn"}
    assert corrected.heights(at="released")["A"] == 100
    assert corrected.cli("status", "--format", "json").json()["moved_since_release"]["largest_mm"] == pytest.approx(
        2000
    )
    headline, text = verdict_of(hypsos.open(corrected.root).datasheet("B", tmp_path / "b.html", "r2"))
    assert headline == "Withdrawn"
    assert "Wrong control" in text
    assert "withdrawn already" in corrected.cli("release", "r2", "--withdraw", "--reason", "x").err
    assert "never used twice" in corrected.cli("release", "r2", "--reason", "x").err
    assert corrected.cli("verify").code == 0

    assert "No release is in force" in corrected.cli("release", "r1", "--withdraw", "--reason", "x").out
    assert "Every release was withdrawn" in corrected.cli("heights", "--at", "released").err
    (corrected.root / "store/amendments/000002.json").unlink()
    assert "000002.json is missing" in corrected.cli("heights", "--at", "released").err
    assert corrected.cli("verify").code == 1


def test_a_held_release_moves_nothing_until_it_is_withdrawn(loop):
    loop.put("2021/d.csv", "from,to,length_km,dh_m\nB,E,1,1.0010\nE,B,1,-1.0010\nE,=D,1,0.5010\n=D,E,1,-0.5010\n")
    assert loop.settings('[adjustment]\nhold = "r1"\n').run().moved_since_release.count == 0
    assert "held as released in r1" in loop.cli("explain", "B").out
    new = hypsos.open(loop.root).explain("E")
    assert {(point["benchmark"], point["role"], point["source"]) for point in new["control"]} == {
        ("B", "held", "release r1"),
        ("=D", "held", "release r1"),
    }
    assert new["sigma"]["relative_to"] == "the held benchmarks"
    assert "Change or remove `hold`" in loop.cli("release", "r1", "--withdraw", "--reason", "x").out
    assert "withdrawn" in loop.cli("run", "--direct").err


def test_a_release_is_signed_later_and_by_a_second_person(loop, keys, tmp_path):
    check = ("verify", "--allowed-signers", keys / "signers")
    assert loop.cli(*check).code == 1
    assert [loop.cli("release", "r1", "--sign", keys / key).code for key in ("office", "chief", "chief")] == [0, 0, 1]
    assert loop.cli("release", "r9", "--sign", keys / "office").code == 2, "a new release needs its reason"
    bag = hypsos.open(loop.root).bag("released", tmp_path / "bag")
    for verdict in (hypsos.open(each).verify(keys / "signers") for each in (loop.root, bag)):
        assert verdict.ok
        assert verdict.notes == ["Release r1 is signed by office.", "Release r1 is signed by chief."]


def test_a_key_that_was_retired_after_it_signed(loop, keys, tmp_path, monkeypatch):
    signed_at = time.time() - 7200
    with monkeypatch.context() as patch:
        patch.setattr(
            "hypsos.operations.release.now", lambda: time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(signed_at))
        )
        assert loop.cli("release", "r1", "--sign", keys / "office").code == 0

    def verified(valid_before):
        limit = datetime.fromtimestamp(valid_before).strftime("%Y%m%d%H%M%S")
        (tmp_path / "signers").write_text(f'office valid-before="{limit}" {(keys / "office.pub").read_text()}')
        return loop.cli("verify", "--allowed-signers", tmp_path / "signers")

    retired, expired = verified(signed_at + 3600), verified(signed_at - 3600)
    assert (retired.code, expired.code) == (0, 1)
    assert "signed by office. That key has been retired since" in retired.out
    assert "does not allow that key to sign a release at" in expired.out


def test_an_old_bag_vouches_only_for_the_day_of_its_records(corrected_loop, tmp_path, monkeypatch):
    hypsos.open(corrected_loop.root).bag("r2", tmp_path / "bag")
    monkeypatch.setattr("hypsos.archive.release_status.now", lambda: "2099-03-01T00:00:00Z")
    bag = hypsos.open(tmp_path / "bag")
    exported = bag.export()
    (day,) = {row["status_date"] for row in csv.DictReader(exported.content.decode("utf-8-sig").splitlines())}
    assert day == bag.releases()[0].time[:10]
    assert "A bag cannot show what was done since" in " ".join(exported.remarks)
    printed = hypsos_command("releases", "--archive", tmp_path / "bag").err
    assert "A bag cannot show what was done since" in printed
    assert "r2: Since release r1, 4 heights have moved" in printed


def test_a_withdrawal_shows_in_every_list_and_its_loss_is_not_hidden(corrected):
    query = "SELECT DISTINCT release FROM all_heights WHERE version = 2"
    assert corrected.cli("release", "r2", "--withdraw", "--reason", "x").code == 0
    for command in (["log"], ["explain", "B"], ["sql", query]):
        assert "r2 (withdrawn)" in corrected.cli(*command, "--format", "json").out
    (corrected.root / "store/amendments/000001.json").unlink()
    for command in (["releases"], ["sql", query], ["export", "--at", "r2"]):
        assert "amendments/000001.json is missing" in corrected.cli(*command).err


@pytest.mark.parametrize("number", [2, 3])
def test_the_log_names_a_lost_version(corrected, number):
    (corrected.root / f"store/versions/00000{number}.json").unlink()
    printed = corrected.cli("log")
    assert (printed.code, f"00000{number}.json" in printed.err) == (1, True)


def test_a_bare_public_key_is_no_list_of_signers(loop, keys):
    assert loop.cli("release", "r1", "--sign", keys / "office").code == 0
    printed = loop.cli("verify", "--allowed-signers", keys / "office.pub").out
    assert "each line is a name, and then the public key" in printed
    assert "--rebuild" not in printed
