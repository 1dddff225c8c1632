"""The readers on files written for these tests."""

import re
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypsos.formats.detect import read_source
from hypsos.formats.preview import hold_back_bad_rows
from hypsos.formats.source import Source
from hypsos.schemas.settings.gravity import meter_name, names_meter
from hypsos.schemas.settings.models import FileOptions
from hypsos.schemas.tables import STAGED
from hypsos.schemas.tables.gravity import STAGED_GRAVITY_READINGS

CG5_HEAD = (
    "/\tCG-5 SURVEY\n/\tInstrument S/N:\t77\n/\tDate:\t2021/ 4/30\n/\tLONG:\t70.5000000 W\n/\tLAT:\t33.5000000 S\n"
    "/\tGMT DIFF.:\t4.0\n/\tCG-5 OPTIONS\n/\tTide Correction: YES\n/\tTerrain Corr.: YES\n"
)


def cg5_row(first="1.0000000 12.5000000 0.0", clock="21:10:05", count="44285.88200", date="2021/04/30"):
    return f" {first} 3100.250 0.030 1.5 -2.0 0.40 0.012 100 0 {clock} {count} 0.0400 {date}\n"


def cg6_row(station, minute, flags="11011", total="4001.0600"):
    values = f"{total} 1 0.02 0.002 4000 1 2 0.5 0.06 0.01 0.09 0.9 60 0.25 10.5 20.5 300 -- -- -- {flags}"
    return "\t".join([station, "2022-01-02", f"03:{minute:02}:00", *values.split()]) + "\n"


REPORT = """Micro-g LaCoste g Processing Report
Station Data
Name: pier
Lat: 10.5 Long: -20.25 Elev: 30.00 m
Transfer Height: 130.00 cm
Actual Height: 125.00 cm
Gradient: -2.500 µGal/cm
Instrument Data
Meter Type: FG5
Meter S/N: 999
Processing Results
Date: 03/04/21
Time: 05:06:07
Gravity: 978200123.45 µGal
Total Uncertainty: 2.10 µGal
Gravity Corrections
Transfer Height: -12.50 µGal
Comments
Date: none
"""
SAMPLES = {
    "cg5": CG5_HEAD + "".join(cg5_row(clock=f"21:1{at}:05") for at in range(6)),
    "cg6": "/\t\tCG-6 Survey\n/\t\tInstrument Serial Number:\t000000021010123\n"
    + "".join(cg6_row("Old mill", at) for at in range(6)),
    "burris": "".join(
        f"p{at} me B9 2020/02/03 04:05:0{at} 2500.5 2400 1.5 0.05 0 0 0 0.3 12 50.5 8.25\n" for at in range(6)
    ),
    "gravs2": "# G-12F spring\n"
    + "".join(f"7 2001-02-03 04:0{at}:00 4321.5 0.25 0.01 -120 990.5\n" for at in range(6)),
    "gravs2-counter-table": "# G-12\n" + "".join(f"{at}00 {at * 102}.00 1.02000\n" for at in range(40, 46)),
    "gravs2-stations": "".join(f"{at} Mill 50.12345 8.12345 12.500 0 3086 0\n" for at in range(6)),
    "table": "station,time_utc,reading_mgal\n" + "".join(f"P,2020-01-01 10:0{at},12.5\n" for at in range(6)),
    "micro-g": REPORT,
}


def read(text, **options):
    reading = read_source(Source(text.encode(), FileOptions(**options)))
    hold_back_bad_rows(reading)
    return reading


def readings(text, *names, **options):
    reading = read(text, **options)
    assert not [finding for finding in reading.findings if finding.severity == "error"]
    return [tuple(row.get(name) for name in names) for row in reading.rows(STAGED_GRAVITY_READINGS)]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_format_is_told_by_content(name):
    reading = read(SAMPLES[name], time_zone="UTC")
    assert reading.format == name
    assert sum(map(reading.count, STAGED)) == (1 if name == "micro-g" else 6)
    assert all(finding.severity != "error" for finding in reading.findings)


def test_a_cg5_west_of_greenwich_with_terrain_applied():
    names = ("station", "meter", "time_utc", "stated_sigma_mgal", "meter_correction_mgal", "meter_longitude")
    expected = ("12.5", "S-77", datetime(2021, 5, 1, 1, 10, 5, tzinfo=UTC), 0.003, -0.04, -70.5)
    assert readings(CG5_HEAD + cg5_row(), *names) == [expected]


def test_the_old_cg5_layout_passes_midnight_while_its_day_count_lags():
    rows = [("23:58:00", "7000.99800"), ("00:00:30", "7000.99960"), ("00:03:00", "7001.00150")]
    text = CG5_HEAD + "".join(cg5_row(clock=clock, count=count, date="") for clock, count in rows)
    assert [f"{time:%d %H:%M}" for (time,) in readings(text, "time_utc")] == ["01 03:58", "01 04:00", "01 04:03"]


def test_notes_name_the_stations_of_a_cg5_dump_by_position():
    here, there = cg5_row("-33.5100000 -70.5100000 520.0"), cg5_row("-33.6100000 -70.5100000 0.0")
    notes = [f"/\tNote:\t{note}\n" for note in ("K1 45.0 -11", "951.5", "K2 40", "wind")]
    text = CG5_HEAD + notes[0] + here + notes[1] + notes[2] + here + notes[3] + here + there
    assert readings(text, "station", "instrument_height_m", "pressure_hpa") == [
        ("K1", -0.11, 951.5),
        ("K2", 0.4, None),
        ("K2", 0.4, None),
        ("-33.61000,-70.51000", None, None),
    ]


@pytest.mark.parametrize("first", ["-33.51 -70.51 K9", "-33.51 -70.51 K9 520.0"])
def test_a_cg5_dump_may_name_the_station_in_its_third_column(first):
    assert readings(CG5_HEAD + cg5_row(first), "station", "reading_mgal") == [("K9", 3100.25)]


def test_a_cg6_with_no_header_says_what_it_has_applied():
    text = cg6_row("A", 1) + cg6_row("12.0", 2, "10000", "4000.9000")
    names = ("station", "tide_applied", "meter_correction_mgal", "epoch_offset_s")
    assert readings(text, *names) == [("A", True, None, -30), ("12", False, pytest.approx(0.1), -30)]
    assert not read(text).findings


def test_a_burris_file_from_a_spreadsheet_asks_for_the_order_of_its_dates():
    header = (
        "Station ID,Observer,Serial,Date,Time,ObsG,Dial,Feedback,Tide,Level,Temp,Beam,Height,Elev,Lat,Lon,s,SD,f,Note\n"
    )
    text = header + "Old mill,me,9,02/03/2020,4:05:06,2500.5,2400,1.5,0.05,0,0,0,0,12,50.5,8.25,9,0.002,1,calm\n"
    assert "date_order" in read(text).findings[0].message
    expected = ("Old mill", "B-9", datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC))
    assert readings(text, "station", "meter", "time_utc", date_order="month-first") == [expected]


def test_a_gravs2_file_has_a_feedback_and_follows_the_seasons_zone():
    names = ("meter", "counter_reading", "feedback_mgal", "instrument_height_m", "pressure_hpa", "time_utc")
    expected = ("G-12", 4321.5, 0.25, -0.12, 990.5, datetime(2001, 2, 3, 2, tzinfo=UTC))
    assert readings(SAMPLES["gravs2"], *names, time_zone="+02:00")[0] == expected
    assert readings(SAMPLES["gravs2"], "reading_id", time_zone="+02:00") == readings(SAMPLES["gravs2"], "reading_id")


def test_an_absolute_value_comes_down_by_its_own_gradient_or_by_the_benchmarks(archive):
    archive.put("2021/report.txt", REPORT.encode("latin-1")).run()
    (row,) = archive.rows("gravity")
    assert (row["gravity_mgal"], row["sigma_mgal"]) == pytest.approx((978200.12345 + 1.3 * 0.25, 0.0021), abs=1e-7)
    archive.put("2021/marks.csv", "benchmark,gradient [ugal/m]\npier,-300\n").run()
    assert archive.rows("gravity")[0]["gravity_mgal"] == pytest.approx(978200.12345 + 0.0125 + 0.375, abs=1e-7)


def test_meters_have_one_name_each():
    assert [meter_name(name) for name in ("CG-5 #040236", "g191", "B44", "CG5")] == ["S-40236", "G-191", "B-44", "CG5"]
    assert names_meter("527", "S-23120527")
    assert not names_meter("G-36", "S-36")
    assert not names_meter("236", "S-40236")


@settings(max_examples=800)
@given(st.sampled_from(list(SAMPLES)), st.data())
def test_a_cut_repeated_or_garbled_line_is_used_or_named(name, data):
    lines = SAMPLES[name].splitlines()
    at = data.draw(st.integers(0, len(lines) - 1))
    start = data.draw(st.integers(0, len(lines[at])))
    junk = data.draw(
        st.sampled_from(["", " ", "\t", "x", "#", "/", "-", "*", ",", ":", "²", "nan", "1e99", "9" * 400, '"'])
    )
    stop = data.draw(st.sampled_from([start, start + 1, 999]))
    lines[at : at + 1] = [lines[at][:start] + junk + lines[at][stop:]] * data.draw(st.integers(1, 2))
    reading = read("\n".join(lines) + "\n")

    used = {row["file_line"] for table in STAGED for row in reading.rows(table)}
    named = {finding.file_line for finding in reading.findings}
    for finding in reading.findings:
        named |= {
            int(n) for listed in re.findall(r"[Ll]ine ([\d, ]+)", finding.message) for n in re.findall(r"\d+", listed)
        }
    if not used:
        assert reading.findings or (at == 0 and name in ("micro-g", "table"))
    elif name != "micro-g":
        first = (
            len(SAMPLES[name].splitlines())
            - 6
            + (len(lines) - len(SAMPLES[name].splitlines())) * (at < len(SAMPLES[name].splitlines()) - 6)
        )
        assert {n for n, line in enumerate(lines, 1) if n > first and re.search(r"\d\.\d", line)} <= used | named
