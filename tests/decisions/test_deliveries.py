"""Files that are corrected, sent again, moved and tidied away."""

import os
import random
import shutil

import pytest

from hypsos.archive.inbox import Hasher, scan_inbox
from hypsos.formats.levelling.leica_writer import write_gsi
from hypsos.schemas.file_kinds import MAX_STORED_OTHER_BYTES
from tests.decisions.conftest import LOOP
from tests.harness import hypsos_command

HEADER = "from,to,dh_m,length_km\n"


def notice_codes(desk):
    return [notice["code"] for notice in desk.notices()]


@pytest.mark.parametrize("names", [("day1.csv", "day1_again.csv"), ("day1.csv", "again.csv")])
def test_a_clean_copy_wins_over_a_damaged_one(controlled, names):
    head = "SDL30,1,JOB\n1,A,0,1,1,20.00,1.5000,0.0000,\n2,T,0,1,2,20.00,1.0000,0.5000,\n"
    tail = "3,T,0,1,1,20.00,1.6000,0.5000,\n4,B,0,1,2,20.00,1.0000,1.1000,\n"
    controlled.put(f"2024/{names[0]}", head + "@@ line noise,\n" + tail).put(f"2024/{names[1]}", head + tail).run()
    assert controlled.heights()["B"] == pytest.approx(101.1)
    assert [(row["file"], row["used"]) for row in controlled.rows("runs")] == [(f"2024/{names[1]}", True)]
    assert controlled.findings(severity="error") == []


@pytest.mark.parametrize("with_date", [False, True])
def test_a_corrected_table_under_a_new_name_is_an_error_until_one_is_withdrawn(released, with_date):
    corrected = LOOP.replace("1.0002", "1.0012")
    if with_date:
        corrected = corrected.replace("\n", ",2020-05-01\n").replace("dh_m,2020-05-01", "dh_m,date")
    (released.root / "inbox/2020/day1.csv").unlink()
    released.put("2020/day1_corrected.csv", corrected)
    assert released.cli("run", "--direct", "--no-report", "--strict").code != 0
    assert "2020/day1.csv" in released.findings("equal-rows", "error")[0]["message"]
    assert released.cli("release", "r2", "--reason", "x").code == 1
    released.decide("withdraw", "2020/day1.csv")
    assert released.run().open_errors == 0
    assert sum(row["used"] for row in released.rows("runs")) == 8


def test_equal_values_of_another_day_and_lists_that_are_sent_again_are_no_copies(controlled):
    rows = "from,to,dh_m,length_km,date\nA,B,1.001,1,DAY\nB,C,2.002,1,DAY\n"
    controlled.put("2023/s.csv", rows.replace("DAY", "2023-05-01")).put("2024/s.csv", rows.replace("DAY", "2024-05-01"))
    controlled.put("2024/control.csv", "benchmark;height_m\nA;100\n").run()
    assert [row["code"] for row in controlled.findings() if row["severity"] != "note"] == []


def test_a_notice_stays_until_it_is_accepted_or_released(controlled):
    controlled.settings('height_system = "helmert"\n').put("2023/s.csv", HEADER + "A,B,1500,12\nB,C,1,2\n")
    controlled.put("2023/marks.csv", "benchmark,latitude,longitude\nA,47.00,12\nB,47.05,12\nC,47.06,12\nZ,47,12.01\n")
    controlled.put("2023/g.csv", "benchmark,gravity_mgal\nA,980450\nB,980120\n").run()
    controlled.put("2023/g.csv", "benchmark,gravity_mgal\nA,980450\n")
    controlled.put("2023/marks.csv", "benchmark,latitude,longitude\nA,47.00,12\nB,47.05,12\nC,47.06,12\n").run()
    gravity, positions = controlled.notices()
    assert "2023/g.csv was replaced and has lost 1 gravity value (B)" in gravity["message"]
    assert "has lost 1 position (Z)" in positions["message"]

    accepted = controlled.decide("accept", positions["notice_id"])
    controlled.run()
    assert controlled.notices() == [gravity]
    assert "has lost 1 gravity value" in " ".join(controlled.cli("status").out.split())
    controlled.decide("undo", accepted.decision_id)
    controlled.run()
    assert controlled.notices() == [gravity, positions]
    assert "has lost 1 gravity value" in " ".join(controlled.cli("release", "r1", "--reason", "x").out.split())
    assert controlled.notices() == []
    assert "has lost 1 gravity value" in next((controlled.root / "store/releases").glob("*.json")).read_text()


def test_a_file_that_only_gains_has_lost_nothing(released):
    longer = LOOP.replace("\n", ",\n").replace("dh_m,", "dh_m,date").replace("1.0002,", "1.0002,2020-05-01")
    released.put("2020/day1.csv", longer + "D,E,1,1,\n").put("2020/control.csv", "height_m;benchmark\n100;A\n").run()
    assert released.notices() == []


def test_a_file_that_comes_again_in_another_season_says_that_its_settings_change(controlled):
    controlled.put("2023/season.toml", 'rods = "R1"\n').put("2023/s.csv", HEADER + "A,B,1000,10\n").run()
    shutil.rmtree(controlled.root / "inbox/2023")
    controlled.put("2024/t.csv", HEADER + "B,C,1,1\n").run()
    assert (controlled.heights()["B"], controlled.notices()) == (pytest.approx(1100.050), [])
    controlled.put("2024/s.csv", HEADER + "A,B,1000,10\n").run()
    (notice,) = controlled.notices()
    assert "2023/s.csv to 2024/s.csv. What differs: rods" in notice["message"]


def test_a_replaced_settings_file_says_what_it_has_lost(controlled):
    controlled.put("2023/season.toml", 'rods = "R1"\n').put("2023/s.csv", HEADER + "A,B,1000,10\n").run()
    earlier = "[[rods.R1]]\ndate = 2019-01-01\nscale_ppm = 40\n" + (controlled.root / "instruments.toml").read_text()
    controlled.write("instruments.toml", earlier).put("2023/season.toml", "date = 2023-05-01\n").run()
    assert [(notice["file"], "rods = R1" in notice["message"]) for notice in controlled.notices()] == [
        ("2023/season.toml", True)
    ]


@pytest.mark.parametrize("setting", ['tide_system = "zero"', 'height_system = "normal-orthometric"'])
def test_a_setting_that_gives_the_control_another_meaning_says_so(released, setting):
    released.settings(setting).run()
    (notice,) = released.notices()
    assert notice["code"] == "control-relabelled"
    assert "the control at A names no" in notice["message"]


def test_a_unit_in_season_toml_that_reaches_the_control_says_so(controlled):
    controlled.put("2023/control.csv", "benchmark,H\nA,100\n").put("2023/s.csv", HEADER + "A,B,1,1\n").run()
    controlled.put("2023/season.toml", 'columns = { "H" = "height_ft" }\n').run()
    assert controlled.heights()["A"] == pytest.approx(30.48)
    assert notice_codes(controlled) == ["control-relabelled"]


def test_an_equal_side_table_counts_in_each_season(archive):
    def deliver(year):
        archive.put(f"{year}/season.toml", 'tide_applied = true\nmeter_height_to = "sensor"\n')
        archive.put(f"{year}/heights.csv", "station,instrument_height_m\nA,0.2\nB,1.2\n")
        readings = (("A", "08", 5000), ("B", "09", 4900), ("A", "10", 5000))
        rows = "".join(f"{station},{year}-06-01T{hour}:00,{mgal}.000,S-36\n" for station, hour, mgal in readings)
        archive.put(f"{year}/book.csv", "station,time_utc,reading_mgal,meter\n" + rows).run()

    archive.put("2023/g.csv", "benchmark,gravity_mgal\nA,980450\n")
    deliver(2023)
    deliver(2024)
    shutil.rmtree(archive.root / "inbox/2023")
    deliver(2025)
    assert archive.rows("gravity")[1]["gravity_mgal"] == pytest.approx(980350.3086, abs=1e-4)
    assert {row["status"] for row in archive.rows("files")} == {"accepted"}
    assert len(archive.rows("files")) == 10


@pytest.mark.parametrize(
    "path", ["inbox/season.toml", "inbox/2032/season.toml", "season.toml", "instrument.toml", "instruments.toml.txt"]
)
def test_a_settings_file_that_applies_to_nothing_is_an_error(released, path):
    released.write(path, 'rods = "R1"\n').run()
    assert [row["code"] for row in released.findings(severity="error")] == ["misplaced-settings"]


@pytest.mark.parametrize("target", ["../..", "../../store", "../../..", "../../store/raw", ".."])
def test_the_scan_never_enters_the_archives_own_folders(released, target):
    (released.root / "inbox/2020/link").symlink_to(target)
    assert not released.run().is_new


def test_the_scan_needs_no_inode_numbers(archive, monkeypatch):
    for number in range(14):
        archive.put(f"{number % 3}/crew/{number % 2}/{number}.txt", f"file {number}")
    real_stat = os.stat

    def without_inode(*arguments, **named):
        fields = list(real_stat(*arguments, **named))
        return os.stat_result([fields[0], 0, *fields[2:]])

    monkeypatch.setattr(os, "stat", without_inode)
    assert len(scan_inbox(archive.root, Hasher(archive.root / "scratch")).found) == 14


@pytest.mark.parametrize("start", [b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom", b""])
def test_a_large_film_is_listed_and_not_stored(released, tmp_path, start):
    released.put("2020/site.mp4", start).put("2020/face.jpg", b"\xff\xd8\xff a private photo")
    os.truncate(released.root / "inbox/2020/site.mp4", MAX_STORED_OTHER_BYTES + 1)
    assert released.run().open_errors == 0
    (listed,) = (row for row in released.rows("files") if row["path"] == "2020/site.mp4")
    assert (listed["status"], listed["size_bytes"]) == ("ignored", MAX_STORED_OTHER_BYTES + 1)
    assert not released.snapshot().store.path("raw", listed["sha256"]).exists()
    (released.root / "inbox/2020/site.mp4").unlink()
    released.decide("withdraw", "2020/face.jpg")
    released.run()
    assert released.cli("release", "r2", "--reason", "x", "--bag", tmp_path / "bag").code == 0
    assert [path for path in (tmp_path / "bag").rglob("*") if path.suffix in (".mp4", ".jpg")] == []
    assert released.cli("verify").code == 0
    assert hypsos_command("verify", tmp_path / "bag").code == 0
    assert hypsos_command("reproduce", tmp_path / "bag").code == 0


def test_a_table_that_is_corrected_into_another_season_says_that_its_settings_change(controlled):
    controlled.put("2023/season.toml", 'rods = "R1"\n').put("2023/s.csv", LOOP).run()
    controlled.put("2024/s.csv", LOOP.replace("1.0002", "1.0003")).run()
    assert "differ too: rods" in controlled.findings("equal-rows")[0]["message"]
    controlled.decide("withdraw", "2023/s.csv")
    controlled.run()
    assert notice_codes(controlled) == ["moved-to-other-settings"]


@pytest.mark.parametrize("moved", [LOOP, LOOP + "D,F,1,1\n"])
def test_runs_that_move_while_another_file_takes_their_place_say_that_their_settings_change(controlled, moved):
    controlled.put("2023/season.toml", 'rods = "R1"\n').put("2023/s.csv", LOOP).run()
    controlled.put("2024/s.csv", moved).put("2023/s.csv", HEADER + "D,E,1,1\n").run()
    assert notice_codes(controlled) == ["moved-to-other-settings"]


def _levelled(noise, sigma_mm=0.4):
    """A line of twelve sections, forward and back."""
    return [[round(1.2345 * at + noise.gauss(0, sigma_mm) / 1000, 5) for _ in "fb"] for at in range(1, 13)]


def _sections(values_m, decimals=5, back=False):
    ends = [(f"M{at}" if at else "A", f"M{at + 1}") for at in range(len(values_m))]
    rows = [
        f"{end},{start},{-dh_m:.{decimals}f},1\n" if back else f"{start},{end},{dh_m:.{decimals}f},1\n"
        for (start, end), dh_m in zip(ends, values_m, strict=True)
    ]
    return "from,to,dh_m,length_km\n" + "".join(rows)


@pytest.mark.parametrize(("decimals", "back", "season"), [(4, False, 2024), (5, True, 2025)])
def test_a_table_of_means_beside_its_runs_is_named(controlled, decimals, back, season):
    runs = _levelled(random.Random(1))
    controlled.put("2024/forward.csv", _sections([pair[0] for pair in runs]))
    controlled.put("2024/back.csv", _sections([pair[1] for pair in runs], back=True))
    controlled.put(f"{season}/means.csv", _sections([sum(pair) / 2 for pair in runs], decimals, back)).run()
    (finding,) = controlled.findings("summary-counts-too")
    assert finding["file"] == f"{season}/means.csv"
    assert finding["message"].startswith("12 rows here equal the runs in 2024/back.csv")
    controlled.decide("withdraw", f"{season}/means.csv")
    controlled.run()
    assert controlled.findings("summary-counts-too") == []


def test_a_typed_list_of_a_levels_runs_is_named(controlled):
    values_m = [pair[0] / 10 for pair in _levelled(random.Random(1))]
    lines = [(f"M{at}" if at else "A", [(f"M{at + 1}", 0.5 + dh_m, 0.5, 30, 30)]) for at, dh_m in enumerate(values_m)]
    controlled.put("2024/day.gsi", write_gsi(lines)).put("2024/list.csv", _sections(values_m)).run()
    assert [row["file"] for row in controlled.findings("summary-counts-too")] == ["2024/list.csv"]


@pytest.mark.parametrize("decimals", [3, 4, 5])
def test_lines_that_are_levelled_again_are_no_summary(controlled, decimals):
    noise = random.Random(decimals)
    for season in range(2020, 2026):
        runs = _levelled(noise)
        back = _sections([pair[1] for pair in runs], decimals, back=True).partition("\n")[2]
        controlled.put(f"{season}/runs.csv", _sections([pair[0] for pair in runs], decimals) + back)
    controlled.run()
    assert controlled.findings("summary-counts-too") == []
