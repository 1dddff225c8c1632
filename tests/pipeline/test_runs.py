import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypsos.formats.levelling.leica_writer import write_gsi
from tests.harness import Desk, hypsos_command

CONTROL = "benchmark,height_m\nA,100\n"


def test_the_demo_closes_maders_loop(tmp_path):
    printed = hypsos_command("demo", tmp_path / "demo", "--direct")
    assert "misses by 12.5 mm as levelled, and by 1.6 mm after gravity" in printed.out
    assert "already spread his measuring error" in printed.out
    assert Desk(tmp_path / "demo").cli("run", "--strict").code == 0


def test_a_new_season_reads_only_its_own_files(archive):
    archive.put("1/a.csv", "from,to,dh_m\nA,B,1\n").put("1/control.csv", CONTROL).run()
    assert not archive.run().is_new
    outcome = archive.put("2/a.csv", "from,to,dh_m\nA,B,1.0002\n").run()
    assert (outcome.version, outcome.files_read) == (2, 1)
    assert not [name for name in outcome.steps_run if name.startswith("1: ")]
    assert archive.heights()["B"] == pytest.approx(101.0001)
    assert archive.cli("heights", "B", "--at", "1", "--format", "json").json()[0]["height_m"] == 101
    assert archive.snapshot(1).version.tables["runs"][0] == archive.snapshot(2).version.tables["runs"][0]


CONTENTS = [
    CONTROL,
    "from,to,dh_m\nA,B,1\nB,C,2\n",
    "from,to,dh_m\nA,B,1\nC,A,-3.001\nC,D,x\n",
    write_gsi([("A", [("B", 2, 1, 9, 9)])]),
    write_gsi([("A", [("B", 2, 1, 9, 9)]), ("B", [("D", 2, 1.5, 9, 9)])]),
    "A note on the weather.",
]
PATHS = st.sampled_from(["1/a", "1/b", "2/a", "2/deep/c"])
CHANGE = st.tuples(st.sampled_from(["put", "put", "copy", "move", "remove"]), PATHS, PATHS, st.sampled_from(CONTENTS))


@settings(max_examples=6)
@given(st.lists(st.lists(CHANGE, min_size=2, max_size=4), min_size=2, max_size=3))
def test_the_tables_always_equal_those_of_a_fresh_build(tmp_path_factory, deliveries):
    archive = Desk(tmp_path_factory.mktemp("grown")).put("1/a", CONTENTS[1]).put("2/a", CONTROL)
    inbox = archive.root / "inbox"
    for changes in deliveries:
        for action, path, other, content in changes:
            if action == "put" or not (inbox / path).exists():
                archive.put(path, content)
            elif path != other:
                if action != "remove":
                    archive.put(other, inbox / path)
                if action != "copy":
                    (inbox / path).unlink()
        version = archive.run().manifest
        fresh = Desk(tmp_path_factory.mktemp("fresh"))
        for name, entry in version.inputs.items():
            fresh.write(name, archive.snapshot().store.read_raw(entry.sha256))
        fresh.run()
        assert fresh.hashes() == archive.hashes()


def test_bad_input_is_named_and_the_rest_goes_through(archive):
    archive.put("s/a.csv", "from,to,dh_m\nA,B,1\nB,C,one\n").put("s/control.csv", CONTROL)
    archive.put("s/broken.gsi", bytes(range(256))).put("s/photo.jpg", b"\xff\xd8\xff\xe0").put("s/~$a.xlsx", "lock")
    assert archive.cli("run", "--direct").code == 0
    assert archive.cli("run", "--strict").code == 3
    assert archive.heights() == {"A": 100, "B": 101}
    statuses = {row["path"]: row["status"] for row in archive.rows("files")}
    assert statuses == {
        "s/a.csv": "accepted",
        "s/control.csv": "accepted",
        "s/broken.gsi": "quarantined",
        "s/photo.jpg": "ignored",
    }
    printed = archive.cli("findings").out
    assert all(
        words in printed
        for words in ("s/a.csv:3", "'one' under 'dh_m' is not a number", "correct the file", "s/broken.gsi:1")
    )


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        (
            "hypsos.toml",
            'name = "x"\nhieght_system = "normal"',
            "hypsos.toml:2: there is no setting `hieght_system`. Did you mean `height_system`?",
        ),
        ("hypsos.toml", "[gravity]\ndensity_kg_m3 = 2,67", "hypsos.toml:2"),
        ("inbox/s/season.toml", 'marks = "*"', "season.toml:1"),
        ("decisions.csv", "action,target,value,reason,author,date\nexclude,abcd,,,N,\n", "decisions.csv:2"),
    ],
)
def test_a_wrong_setting_stops_the_run_before_anything_is_written(archive, path, content, words):
    printed = archive.write(path, content).cli("run")
    assert printed.code == 1
    assert words in printed.err
    assert not (archive.root / "store").exists()


def test_a_file_that_leaves_stays_and_an_edit_that_keeps_size_and_time_is_seen(archive):
    padding = "# padding\n" * 30_000
    archive.put("s/a.csv", f"from,to,dh_m\nA,B,1\n{padding}").put("s/control.csv", CONTROL).run()
    path = archive.root / "inbox/s/a.csv"
    shutil.copy2(path, archive.root / "times")
    archive.put("s/a.csv", f"from,to,dh_m\nA,B,2\n{padding}")
    shutil.copystat(archive.root / "times", path)
    (archive.root / "inbox/s/control.csv").unlink()
    assert "left the inbox" in archive.run().notices[0]
    assert archive.heights()["B"] == 102


@pytest.mark.parametrize(
    "query", ["DROP VIEW heights", "COPY heights TO 'x.csv'", "FROM read_text('hypsos.toml')", "SELECT 1; SELECT 2"]
)
def test_sql_only_reads_the_tables(tauern, query):
    assert tauern.cli("sql", query).code == 1
    assert tauern.cli("sql", "SELECT count(*) AS n FROM heights", "--format", "csv").out == "n\n278\n"


@pytest.mark.parametrize(
    "arguments", [["--help"], ["status"], ["log"], ["run", "--no-report"], ["read", "inbox/1948-49/sections.csv"]]
)
def test_light_commands_import_nothing_heavy(tauern, arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hypsos", *arguments],
        cwd=tauern.root,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"prefect", "great_expectations", "pandas", "duckdb", "pyarrow", "scipy"}
