"""Real files against what other programs made of them."""

import csv
import json
import re
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

from hypsos.geodesy.tides import days_since_j2000, longman_correction_mgal
from tests.harness import Desk, hypsos_command

PYGRAV = {
    "2": 0.1098, "3": 0.1672, "10": 0.0981, "11": 0.3727, "12": 0.9194, "13": 1.2525, "14": 0.9958,
    "15": 1.3835, "16": 2.1262, "17": 2.8998, "18": 2.4639, "19": 1.7573, "20": 2.3379, "21": 2.0438,
}  # fmt: skip


@pytest.fixture
def files(field_files):
    return field_files / "gravity"


def gravity(archive):
    return {row["benchmark"]: row["gravity_mgal"] for row in archive.rows("gravity")}


def first_day_of_benin(files):
    return re.sub(r".* 2013/09/(?!15)\d\d\s*\n", "", (files / "cg5/benin_2013.txt").read_text())


def test_every_real_file_reads_as_expected(files):
    with (files / "expected.tsv").open() as file:
        expected = list(csv.DictReader(file, delimiter="\t"))
    assert len(expected) == 15
    for row in expected:
        printed = hypsos_command("read", files / row["file"], "--table", "gravity_readings", "--format", "json")
        readings = printed.json()
        times = [datetime.fromisoformat(readings[at]["time_utc"]) for at in (0, -1)]
        assert printed.code == 0
        assert (len(readings), len({each["station"] for each in readings})) == (
            int(row["readings"]),
            int(row["stations"]),
        )
        assert times == [datetime.fromisoformat(row[name]) for name in ("first_utc", "last_utc")]
        if not row["file"].startswith("lcr"):  # that one needs its counter table, and is checked with Riga
            assert readings[0]["reading_mgal"] == float(row["first_reading_mGal"])


def test_riga_agrees_with_gravs2_given_its_choices(archive, files):
    for name in ("cg5/riga_2010_S36.txt", "lcr/riga_2010_G191.obs", "lcr/riga_LCRmeter.tab", "support/riga_S36.obs"):
        archive.put(f"2010/{name}", files / name)
    archive.put("2010/coords.txt", files / "support/riga_coords.txt")
    archive.put("2010/datum.csv", "station,gravity_mgal,sigma_mgal\n80006,981772.192,0.008\n")
    archive.put("2010/season.toml", 'time_zone = "UTC"\n[files."*G191*"]\ndrift_degree = 2\n')
    archive.write(
        "instruments.toml",
        f"""
        [[gravimeters.36.calibrations]]
        date = 2010-01-01
        scale_factor = {1 - 97.627e-6}
        [[gravimeters.G-191.calibrations]]
        date = 2010-01-01
        scale_factor = {1 - 673.86e-6 / 1.04167}
        periodic = [{{ period = 70.9412, amplitude_mgal = 0.0667742, phase_deg = 185.7637 }}]
        """,
    )
    archive.run()
    readings = archive.rows("gravity_readings")
    cg5, lacoste = ([row for row in readings if row["meter"] == meter] for meter in ("S-36", "G-191"))
    assert lacoste[0]["reading_mgal"] == pytest.approx(5530.9284, abs=5e-5)
    variances = [0.5] * 3 + [1] * 2 + [4] * 14 + [1.5] * 2 + [0.5] * 10 + [1] * 4 + [5] * 7 + [1] * 11
    decided = [("reweight", row, 0.025 * v**0.5) for row, v in zip(cg5 + lacoste, variances, strict=True)]
    decided += [("exclude", lacoste[10], ""), ("exclude", lacoste[15], ""), ("tare", lacoste[18], "")]
    lines = [f"{action},{row['reading_id']},{value},as in GRAVS2,test,2020-01-01\n" for action, row, value in decided]
    archive.write("decisions.csv", "action,target,value,reason,author,date\n" + "".join(lines))

    command = [sys.executable, "-m", "hypsos"]
    subprocess.run([*command, "run", "--direct", "--strict"], cwd=archive.root, check=True, capture_output=True)
    printed = subprocess.check_output([*command, "sql", "FROM gravity", "--format", "json"], cwd=archive.root)
    ours = {row["benchmark"]: row for row in json.loads(printed)}
    result = (files / "support/riga_result.grav").read_text("latin-1")
    theirs = re.findall(r"(100\d{5}) +(98\S+) +(\S+)", result)
    assert len(theirs) == 11
    for name, gravity_mgal, sigma_mgal in theirs:
        assert ours[name]["gravity_mgal"] == pytest.approx(float(gravity_mgal), abs=0.003)
        assert ours[name]["sigma_mgal"] == pytest.approx(float(sigma_mgal), rel=0.25)
    (tare,) = archive.rows("gravity_tares")
    assert tare["tare_mgal"] == pytest.approx(-0.1612, abs=0.003)
    drifts = {row["meter"]: row for row in archive.rows("gravity_drifts")}
    assert drifts["S-36"]["drift_mgal_per_day"] == pytest.approx(-0.1014, abs=0.005)
    assert drifts["G-191"]["drift_mgal_per_day2"] == pytest.approx(7.761, abs=0.1)


def test_benin_agrees_with_pygrav_with_default_settings(archive, files):
    archive.put("2013/day.txt", first_day_of_benin(files)).put("2013/g.csv", "station,gravity_mgal\n1,978000\n").run()
    ours = gravity(archive)
    assert {name: ours[name] - 978000 for name in PYGRAV} == pytest.approx(PYGRAV, abs=0.005)
    assert len(archive.rows("gravity_occupations")) == 29
    assert not archive.findings(severity="error") + archive.findings(severity="warning")


def test_the_scale_factors_of_almaty(archive, files):
    archive.settings('[gravity]\nscale_factors = "per-meter"\ndrift_degree = 2\n')
    for name in ("cg6/calline_2025_0527.dat", "cg6/calline_2025_0531.dat", "support/calline_absolute.xlsx"):
        archive.put(f"2025/{name}", files / name)
    archive.put(
        "2025/season.toml",
        """
        [columns]
        gravity_eff = "gravity_ugal"
        h_eff = "above_mark_m"
        a = "gradient [ugal/m]"
        b = "quadratic [ugal/m2]"
        """,
    ).run()
    scales = {row["meter"][-3:]: row["scale_factor"] for row in archive.rows("gravity_scales")}
    assert scales == pytest.approx({"527": 1.000226, "531": 0.999642}, abs=15e-6)
    assert not archive.findings(severity="error")


def test_no_sound_file_is_rejected_or_has_its_clock_blamed(archive, files):
    for folder in ("absolute", "burris", "cg5", "cg6", "lcr"):
        # Roodeplaat's stations have the same numbers as Benin's; it is tested with its zone.
        for file in (files / folder).glob("[!r]*" if folder == "cg5" else "*"):
            archive.put(f"all/{file.name}", file)
    archive.put("all/riga.txt", files / "cg5/riga_2010_S36.txt").run()
    assert {row["status"] for row in archive.rows("files")} == {"accepted"}
    assert all(row["used"] for row in archive.rows("gravity_readings"))
    assert not archive.findings(severity="error") + archive.findings("clock-wrong")
    assert gravity(archive)["rg26"] == pytest.approx(979197.57592 + 0.3, abs=0.03)
    # Almaty's two meters differ by 580 ppm.
    assert "calline" in archive.findings("scale-suspected")[0]["file"]


def test_a_wrong_zone_in_a_header_is_named_and_can_be_put_right(archive, files):
    text = (files / "cg5/roodeplaat_2019.txt").read_text().replace("\t-2.0", "\t0.0")
    archive.put("2019/log.txt", text).put("2019/season.toml", "tide_applied = true").run()
    (finding,) = archive.findings("meter-tide-differs")
    assert "2 h earlier" in finding["message"]
    assert 'meter_time_zone = "+02:00"' in finding["message"]
    archive.put("2019/season.toml", 'tide_applied = true\nmeter_time_zone = "+02:00"').run()
    assert not archive.findings(severity="error") + archive.findings("clock-wrong")


def with_clock_ahead(text, hours):
    """As the meter would have written it: later stamps, and the tide of those."""
    lines = []
    for line in text.splitlines():
        if len(words := line.split()) == 15 and line[0] == " ":
            time = datetime.strptime(words[14] + words[11], "%Y/%m/%d%H:%M:%S") + timedelta(hours=hours)
            days = days_since_j2000(np.array([time + timedelta(seconds=30)], "M8[s]"))
            (tide,) = longman_correction_mgal(days, *np.array([[9.7], [1.6], [0]]))
            words[3], words[8] = f"{float(words[3]) - float(words[8]) + tide:.3f}", f"{tide:.3f}"
            words[11], words[14] = f"{time:%H:%M:%S}", f"{time:%Y/%m/%d}"
            line = " ".join(words)
        lines.append(line + "\n")
    return "".join(lines)


@pytest.mark.parametrize(("hours", "zone"), [(1, "+01:00"), (-1, "-01:00")])
def test_a_clock_that_is_an_hour_off_shows_in_the_repeated_stations(tmp_path, files, hours, zone):
    archive = Desk(tmp_path).put("2013/g.csv", "station,gravity_mgal\n1,978000\n")
    archive.put("2013/day.txt", with_clock_ahead(first_day_of_benin(files), hours)).run()
    (finding,) = archive.findings("clock-wrong")
    assert f'meter_time_zone = "{zone}"' in finding["message"]
    archive.put("2013/season.toml", f'meter_time_zone = "{zone}"').run()
    assert not archive.findings("clock-wrong") + archive.findings("meter-tide-differs")
    assert {name: gravity(archive)[name] - 978000 for name in PYGRAV} == pytest.approx(PYGRAV, abs=0.005)
