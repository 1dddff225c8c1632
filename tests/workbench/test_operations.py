"""What if, evidence, delivering and the settings files, from Python."""

import tomllib
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hypsos
from hypsos.operations.settings_files import with_values
from hypsos.schemas.settings.load import merged
from tests.typed.test_workbooks import xlsx
from tests.workbench.valley import contents_of


@pytest.fixture
def desk(valley, tmp_path):
    return valley.copy(tmp_path / "copy")


@pytest.mark.parametrize(
    ("action", "target", "value"),
    [
        ("exclude", "2026/sections.csv:7", ""),
        ("reweight", "2026/sections.csv:7", "80"),
        ("rename", "C", "C1"),
        ("withdraw", "2026/control.csv", ""),
    ],
)
def test_what_if_foretells_the_next_version_and_writes_nothing(desk, action, target, value):
    archive, before = hypsos.open(desk.root), contents_of(desk.root)
    tried = archive.what_if(action, target, value=value)
    assert contents_of(desk.root) == before

    desk.decide(action, target, value)
    assert desk.run().open_errors == tried.errors_after
    assert tried.moved.to_pylist() == archive.diff(1, 2, causes=False).moved.to_pylist()
    foretold = [row["s0_after"] for row in tried.networks if row["dof_after"] is not None]
    assert foretold == [row["s0"] for row in desk.rows("adjustments")]


def test_what_if_gives_the_closures_that_the_book_gives(desk):
    desk.put("2027/waiting.csv", "from,to,dh_m,length_km\nA,C,50,1\n")
    tried = hypsos.open(desk.root).what_if("exclude", "2026/sections.csv:7")
    others_mm = 12344.8 - 3210.55 - 4566.7
    (loop,), (section,) = tried.loops, tried.sections
    assert (loop["before_mm"], loop["after_mm"]) == pytest.approx((others_mm - 4617.55, others_mm - 4567.2))
    assert (section["runs_before"], section["runs_after"], abs(section["before_mm"])) == (2, 1, pytest.approx(100.7))
    assert "blunder" in [row["code"] for row in tried.findings_settled]


def test_evidence_of_a_run_and_of_a_loop(valley):
    archive = hypsos.open(valley.root)
    blunder = archive.evidence(valley.findings("blunder")[0]["finding_id"][:8])
    assert [(run["along_m"], run["is_suspect"]) for run in blunder.runs] == [(4.5672, False), (4.6679, True)]
    assert [blunder.lines.lines[number] for number in blunder.suspect_lines] == ["D,C,4.6679,1.5"]
    assert [offer.action for offer in blunder.offers] == ["exclude", "accept"]

    loop = archive.evidence(valley.findings("loop-tolerance")[0]["finding_id"])
    assert (loop.runs, loop.suspect_lines) == ([], list(range(2, 10)))
    assert sum(run["along_m"] for run in loop.loop_runs) / 2 == pytest.approx(-0.05)


def test_raw_lines_of_a_workbook_a_code_page_and_an_earlier_version(desk):
    desk.put("2027/book.xlsx", xlsx([["from", "to", "dh_m"], ["B", "E", 1.5], ["E", "F", "oops"]]))
    desk.put("2027/marks.csv", "benchmark,name,latitude,longitude\nE,Łódź,51.8,19.5\n".encode("cp1250"))
    desk.put("2027/season.toml", 'encoding = "cp1250"\n').put("2026/control.csv", "benchmark,height_m\nA,1\n").run()
    archive = hypsos.open(desk.root)
    (bad_row,) = (row for row in desk.findings(severity="error") if row["file"] == "2027/book.xlsx")
    evidence = archive.evidence(bad_row["finding_id"])
    assert [evidence.lines.lines[number] for number in evidence.suspect_lines] == ["E │ F │ oops"]
    assert archive.raw_lines("2027/marks.csv", 2).lines == {2: "E,Łódź,51.8,19.5"}
    assert archive.raw_lines("2026/control.csv", 2, at=1).lines == {2: "A,512.3400,levelled"}


@pytest.mark.parametrize(
    ("content", "answers", "dh_m"),
    [
        ("from,to,dh,length_km\nA,B,12.5,1\n", {"dh": "cm"}, 0.125),
        ("van,naar,verschil (mm),afstand (km)\nA,B,1234.5,0.5\nB,C,-456.1,0.4\n", {}, 1.2345),
        ("A,B,1.2345\nB,C,-0.4561\n", {}, 1.2345),
        ("from,to,dh_m,date\nA,B,1.5,03/04/2021\n", {"date_order": "day-first"}, 1.5),
    ],
)
def test_answers_settle_a_doubt_for_that_file_alone(archive, tmp_path, content, answers, dh_m):
    (file := tmp_path / "day [1].csv").write_text(content)
    opened, own = hypsos.open(archive.root), {}
    questions = opened.preview(file, "2027").files[0].questions
    assert questions
    for question in questions:
        choice = answers.get(question.header or question.setting, question.likeliest)
        assert choice in question.choices
        own = merged(own, question.answer(choice))
    (settled,) = opened.preview(file, "2027", file_settings={file.name: own}).files
    assert (settled.questions, settled.contents.rows("runs")[0]["dh_m"]) == ([], dh_m)
    assert not (archive.root / "inbox").exists()

    assert opened.deliver(file, "2027", file_settings={file.name: own}) == ["2027/day [1].csv"]
    assert hypsos.Archive.read(archive.root / "inbox/2027" / file.name).rows("runs")[0]["dh_m"] == dh_m
    assert opened.preview(file.rename(tmp_path / "day 1.csv"), "2027").files[0].questions == questions


def test_a_delivery_with_a_mistake_writes_nothing(desk, tmp_path):
    archive, before = hypsos.open(desk.root), contents_of(desk.root)
    for name in ("Sections.csv", "new.csv", "season.toml"):
        (tmp_path / name).write_text("# only a comment\n")
    for name, options, cause in [
        ("Sections.csv", {}, "has 'sections.csv' already"),
        ("season.toml", {}, "with other content"),
        ("new.csv", {"settings": {"time_zone": "Alps"}}, "time_zone"),
        ("new.csv", {"file_settings": {"other.csv": {"date": date(2026, 1, 1)}}}, "not among the files"),
    ]:
        with pytest.raises(hypsos.HypsosError, match=cause):
            archive.deliver(tmp_path / name, "2026", **options)
    assert contents_of(desk.root) == before


def test_settings_that_have_left_the_inbox_are_not_lost_by_a_delivery(desk, tmp_path):
    (desk.root / "inbox/2026/season.toml").unlink()
    (file := tmp_path / "more.csv").write_text("from,to,dh_m\nB,E,1\n")
    hypsos.open(desk.root).deliver(file, "2026", settings={"time_zone": "UTC"})
    written = tomllib.loads((desk.root / "inbox/2026/season.toml").read_text())
    assert written == {"date": date(2026, 6, 15), "standard": "fgcs-1-i", "time_zone": "UTC"}


def test_a_windows_file_keeps_its_line_ends_and_its_letters(archive, tmp_path):
    archive.put("s/Season.toml", "# Größe\r\ndate = 2020-01-01\r\n".encode("cp1252"))
    hypsos.open(archive.root).deliver([], "s", settings={"time_zone": "UTC"})
    (path,) = (archive.root / "inbox/s").iterdir()
    assert path.read_bytes().decode() == '# Größe\r\ndate = 2020-01-01\r\ntime_zone = "UTC"\r\n'


_TEXTS = [
    "",
    "# one\ndate = 2020-01-01 # two",
    '# one\nunits = { a = "m" }\n\n[levelling] # two\nstandard = "none"\n\n[files."*.gsi"]\nmarks = "x" # three\n',
    'files = { "a.csv" = { units = { a = "m" } } } # one\n',
    '[files."a.csv".units] # one\na = "m"\n[levelling]\n[files."b.csv"] # two\n',
]


@settings(max_examples=60)
@given(st.sampled_from(_TEXTS), st.sampled_from(["a.csv", 'x"\\ü.csv']), st.text(min_size=1, max_size=8))
def test_new_values_keep_every_comment_and_every_other_value(text, file, header):
    values = {"time_zone": "UTC", "files": {file: {"units": {header: "mm"}}}}
    changed = with_values(text, values, "season.toml")
    assert tomllib.loads(changed) == merged(tomllib.loads(text), values)
    assert [word for word in ("# one", "# two", "# three") if word in text and word not in changed] == []
