"""A large network's report is made in two threads."""

import hypsos


def test_the_report_does_not_depend_on_the_threads(simulated, tmp_path, monkeypatch):
    archive = hypsos.open(simulated.root)
    alone = archive.report(tmp_path / "alone.html").read_bytes()
    monkeypatch.setattr("hypsos.report.pages._THREADS_FROM_RUNS", 0)
    monkeypatch.setattr("hypsos.report.pages.usable_cores", lambda: 2)
    assert archive.report(tmp_path / "together.html").read_bytes() == alone
