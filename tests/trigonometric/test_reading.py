import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx as near  # noqa: PT013

from hypsos.formats.detect import KINDS, read_source
from hypsos.formats.preview import hold_back_bad_rows
from hypsos.formats.source import Source
from hypsos.formats.typed.headers import best_header
from hypsos.schemas.settings.models import FileOptions
from hypsos.schemas.tables import TABLES
from hypsos.schemas.tables.trigonometric import STAGED_ZENITH_SIGHTS
from tests.trigonometric.sphere import control


def read(content, **options):
    reading = read_source(Source(content if isinstance(content, bytes) else content.encode(), FileOptions(**options)))
    hold_back_bad_rows(reading)
    return reading


def sights(reading, *names):
    return [tuple(row[name] for name in names) for row in reading.rows(STAGED_ZENITH_SIGHTS)]


def errors(reading):
    return [finding.code for finding in reading.findings if finding.severity == "error"]


def station(name, code=21):
    return f"410001+{code:08} 42....+{name:0>8} 43....+00001500"


def shot(name, zenith_gon, more=""):
    return (
        f"110002+{name:0>8} 21.322+01000000 22.322+{round(zenith_gon * 1e5):08} 31..00+00050000 87..10+00001600{more}"
    )


GSI = [station("A"), shot("B", 99), shot("B", 301), station("B"), shot("A", 100.75), shot("A", 299.25)]
BOOKS = [
    "from,to,zenith_dms,distance_m,hi_m,ht_m\nA,B,85 2 19,1000,1.5,2\n,B,274 57 45,,,\nB,C,91 0 0,500,1.4,2",
    "gauge,date,reading_cm\nG,2020-01-01,170\nG,2020-01-02,176",
    "point,gauge,date,sounding_m\n1,G,2020-01-01,10.5\n2,G,2020-01-01,12",
    "benchmark,mark_above_water_cm,easting,northing\nA,30,100,200\nB,45,150,900",
    "depth_m,area_ha\n0,400\n10,200",
    "benchmark,xi_arcsec,eta_arcsec\nA,3.5,-2\nB,1,4",
]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("from,to,zenith_gon,distance_m,dh_m,sigma_mm,line", "zenith angles"),
        ("Standpunkt,Ziel,Zenitwinkel [gon],Schrägstrecke [m]", "zenith angles"),
        ("from,to,dh_m,distance_m,date,time", "sections"),
        ("from,to,length_km", "sections"),
        ("benchmark,depth_m,date", "benchmarks, control or gravity"),
        ("station,easting,northing,z", "benchmarks, control or gravity"),
        ("station,time,reading", "gravity"),
        ("point,backsight_m,foresight_m,distance_m", "staff readings"),
        ("gauge,date,time,reading_cm", "gauge readings"),
        ("station,date,time,water_level_cm", "gauge readings"),
        ("Pegel,Mittelwasser [cm]", "gauge readings"),
        ("point,gauge,date,depth_m,reading_cm,easting,northing", "soundings"),
        ("point,date,sounding_m,latitude,longitude", "soundings"),
        ("benchmark,gauge,date,gauge_reading_cm,water_above_mark_m", "shore points"),
        ("lake,depth_m,Area (km²)", "depth contours"),
        ("benchmark,latitude,longitude,height_m,xi_arcsec,eta_arcsec", "deflections"),
    ],
)
def test_no_kind_takes_anothers_table(header, kind):
    assert kind in best_header(header.split(","), KINDS, FileOptions()).kind.name


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("zenith_dms", "85° 02′ 19″"),
        ("zenith_dms", "85-02-19"),
        ("zenith_dms", "85.0219"),
        ("Zenitdistanz (gon)", "94,48734568"),
        ("zenith_deg", "85.03861111"),
        ("zenith_deg;min;sec", "85;2;19"),
        ("elevation_angle_dms", "4 57 41"),
    ],
)
def test_angles_as_people_write_them(header, cells):
    assert sights(read(f"from;to;{header};distance_km\nA;B;{cells};10\n"), "zenith_deg", "distance_m") == [
        (near(85.03861111), 1e4)
    ]


def test_a_book_asks_for_what_it_lacks():
    text = "target,zenith_deg,subtense_deg\nB,88,1\n"
    assert errors(read(text)) == ["station-missing"]
    assert errors(read(text, station="A")) == ["bar-missing"]
    assert errors(read("from,to,zenith,distance_m\nA,B,88,100\n")) == ["bad-header"]
    reading = read(text, station="A", bar_length_m=2, bar_scale_ppm=100, bar_constant_m=0.01)
    assert sights(reading, "from_benchmark", "horizontal_distance_m") == [("A", near(114.58865 * 1.0001 + 0.01))]


def test_a_station_is_not_carried_past_a_bad_row():
    reading = read("from,to,zenith_deg,distance_m\nA,B,88,10\n,C,88,10\nD,B,8x,10\n,C,87,10\n")
    assert sights(reading, "from_benchmark", "to_benchmark") == [("A", "B"), ("A", "C")]
    assert errors(reading) == ["bad-row", "missing-value"]


@pytest.mark.parametrize("line", [station("B")[:-3], station("B", code=7), station("B").replace("42.", "4x.")])
def test_sights_after_a_doubtful_station_do_not_go_to_the_one_before(line):
    text = "\n".join([*GSI[:3], line, *GSI[4:]])
    assert sights(read(text), "from_benchmark") == [("A",), ("A",)]
    assert "station-in-doubt" in errors(read(text))
    stated = read(text, station_setups=[{"line": 5, "station": "B", "instrument_height_m": 1.5}])
    assert sights(stated, "from_benchmark")[2:] == [("B",), ("B",)]


def test_a_move_that_is_not_recorded_shows_in_the_recorded_heights():
    text = "\n".join([station("A"), shot("B", 100, " 83..00+00010000"), shot("C", 100, " 83..00+00010400")])
    assert (sights(read(text), "to_benchmark"), errors(read(text))) == ([("B",)], ["station-changed"])


@settings(max_examples=250)
@given(st.sampled_from([GSI, *(text.split("\n") for text in BOOKS)]), st.data())
def test_a_damaged_line_is_used_or_named(lines, data):
    at = data.draw(st.integers(lines is not GSI, len(lines) - 1))
    line, place = lines[at], data.draw(st.integers(2, len(lines[at]) - 1))
    garbled = line[:place] + data.draw(st.sampled_from("x,-.9 é")) + line[place + 1 :]
    new = data.draw(st.sampled_from([[line[:place]], [line, line], [garbled]]))
    reading = read("\n".join([*lines[:at], *new, *lines[at + 1 :]]) + "\n")
    used = {row["file_line"] for name in reading.tables for row in reading.rows(TABLES[name])}
    named = any(finding.file_line in (at + 1, at + 2) for finding in reading.findings)
    assert at + 1 in used or named or line.startswith("41")
    if lines is GSI and line.startswith("41"):
        assert ("A", "A") not in sights(reading, "from_benchmark", "to_benchmark")


def test_a_later_dump_repeats_no_sight(archive):
    archive.put("s/1.gsi", "\n".join(GSI[:3])).put("s/2.gsi", "\n".join(GSI)).put("s/a.csv", control(A=0)).run()
    (run,) = archive.rows("trigonometric_differences")
    assert (run["method"], run["sights"]) == ("reciprocal", 4)
    assert run["dh_m"] == near(25 * (np.sin(np.pi / 200) + np.sin(0.75 * np.pi / 200)), abs=1e-6)


def test_the_real_network_goes_from_the_inbox_to_heights(archive, field_files):
    archive.put("s/network.GSI", field_files / "total-station/network.GSI").put("s/a.csv", control(BP04=100))
    assert archive.cli("run", "--direct", "--strict").code == 0
    pairs = archive.rows("trigonometric_differences")
    gaps_mm = np.abs([pair["gap_mm"] for pair in pairs])
    assert (len(pairs), np.median(gaps_mm), gaps_mm.max()) == near((50, 1.2, 6.1), abs=0.1)
    first = pairs[0]
    assert (first["to_benchmark"], first["sights"]) == ("BP03", 28)
    assert (first["forward_m"], first["back_m"]) == near((0.17671, -0.17092), abs=1e-5)
    assert sum(height_m is not None for height_m in archive.heights().values()) == 22
    assert archive.findings(severity="warning") == []


@pytest.mark.parametrize(
    ("name", "lacking", "options", "count"),
    [
        ("leica_gsi16_gurob.gsi", ["station-missing"], {"station": "S"}, 343),
        (
            "tps_data.gsi",
            ["station-missing", "target-height-missing"],
            {"station": "S", "instrument_height_m": 1, "target_height_m": 0},
            7,
        ),
    ],
)
def test_the_other_real_files_ask_for_what_they_lack(field_files, name, lacking, options, count):
    data = (field_files / "total-station" / name).read_bytes()
    assert errors(read(data)) == lacking
    given_that = read(data, **options)
    assert (errors(given_that), given_that.count(STAGED_ZENITH_SIGHTS)) == ([], count)


def test_a_real_file_asks_for_each_setup_that_it_does_not_record(field_files):
    data = (field_files / "total-station/leica_gsi8_ertola.gsi").read_bytes()
    lines = [finding.file_line for finding in read(data).findings if finding.severity == "error"]
    assert lines == [1, 384, 493, 494, 624]
    reading = read(data, station_setups=[{"line": at, "station": f"S{at}", "instrument_height_m": 1.5} for at in lines])
    stations = dict(sights(reading, "file_line", "from_benchmark"))
    assert (errors(reading), len(stations)) == ([], 694)
    assert [stations[line] for line in (495, 496, 524, 525)] == ["S494", "STAZLIB3", "STAZLIB3", "STAZLIB4"]
