"""What a person or a program can learn about runs that nobody watched."""

from unittest.mock import Mock

import pytest

import hypsos
from hypsos.archive.last_run import marked_at_work
from hypsos.archive.lock import writer_lock

HEADER = "from,to,dh_m,length_km\n"


@pytest.fixture
def levelled(archive):
    archive.put("1/control.csv", "benchmark,height_m\nA,100\n").put("1/a.csv", HEADER + "A,B,1,1\n").run()
    return archive


@pytest.mark.parametrize("mistake", ['height_system = "helmut"', "height_system = helmert"])
def test_status_shows_that_the_last_run_failed_and_why(levelled, mistake):
    failed = levelled.settings(mistake).cli("run", "--direct", "--format", "json")
    assert (failed.code, failed.json()["ok"]) == (1, False)
    assert "hypsos.toml:1" in failed.json()["error"]
    status = levelled.cli("status", "--format", "json").json()
    assert (status["last_run_failed"]["cause"], status["up_to_date"]) == (failed.json()["error"], False)
    assert "The last run failed" in levelled.cli("status").out
    outcome = levelled.settings('name = "Test"\n').cli("run", "--direct", "--no-report", "--format", "json").json()
    assert (outcome["ok"], outcome["version"], outcome["is_new"], outcome["open_errors"]) == (True, 1, False, 0)
    assert hypsos.open(levelled.root).status().last_run_failed is None


def test_a_run_that_was_killed_shows_and_one_at_work_does_not(levelled):
    store, archive = levelled.snapshot().store, hypsos.open(levelled.root)
    never_ended = marked_at_work(store)
    with writer_lock(store):
        never_ended.__enter__()
        assert archive.status().last_run_failed is None
    assert "it was killed" in archive.status().last_run_failed.cause


def test_old_reports_go_and_sql_sees_every_version(levelled):
    archive = hypsos.open(levelled.root)
    archive.release("r1", reason="first")
    archive.report()
    levelled.settings("[operation]\nkeep_reports = 1\n")
    levelled.write("reports/version-99.html", "from another archive")
    for dh_m in (1.001, 1.002):
        levelled.put("1/a.csv", HEADER + f"A,B,{dh_m},1\n").run(report=True)
    kept = sorted(path.stem for path in (levelled.root / "reports").iterdir())
    assert kept == ["version-1", "version-3", "version-99"]
    query = "SELECT version, release, round(height_m, 4) AS m FROM all_heights WHERE benchmark = 'B' ORDER BY 1"
    rows = [tuple(row.values()) for row in archive.arrow.sql(query).to_pylist()]
    assert rows == [(1, "r1", 101), (2, None, 101.001), (3, None, 101.002)]
    assert len(archive.sql(query, at=2)) == 2


def test_status_shows_a_run_that_prefect_has_ended_on_a_signal(archive, monkeypatch):
    from prefect.exceptions import TerminationSignal

    archive.put("1/c.csv", "benchmark,height_m\nA,0\n")
    monkeypatch.setattr("hypsos.operations.update.build_tables", Mock(side_effect=TerminationSignal(15)))
    with pytest.raises(TerminationSignal):
        archive.run()
    assert "stopped before its end" in archive.cli("status").out
