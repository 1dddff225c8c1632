import numpy as np
import pytest

from hypsos.formats.detect import read_source
from hypsos.formats.gsi import Blocks, is_level_gsi, is_total_station_gsi, with_whole_words
from hypsos.formats.levelling.leica_writer import write_gsi
from hypsos.formats.source import Source


@pytest.mark.parametrize(
    ("word", "metres"),
    [
        ("32...0+00012345", 12.345),
        ("32...6+00012345", 1.2345),
        ("32...8-00012345", -0.12345),
        ("32...1+00010000", 3.048),
        ("32...7+00010000", 0.3048),
        ("*32...8+0000000123456789", 1234.56789),
    ],
)
def test_each_word_has_its_own_unit(word, metres):
    assert Blocks([word]).length_m(32)[0] == pytest.approx(metres, abs=1e-12)


@pytest.mark.parametrize("word", ["22.322+10500000", "22.323+09450000", "22.324+09430000", "22.325+16800000"])
def test_angles(word):
    assert Blocks([word]).angle_deg(22)[0] == pytest.approx(94.5, abs=1e-12)


def test_words_are_cut_by_position():
    blocks = Blocks(["", "110331+000A B ö 331.28+00150000 ", "110002+00000000"])
    assert blocks.text(11) == [None, "A B ö", "0"]
    assert blocks.has(331).tolist() == [False, True, False]
    assert blocks.input_mode(331)[1] == 2
    assert blocks.first_index.tolist() == [-1, 11, 11]
    assert not blocks.faults


@pytest.mark.parametrize(
    "line",
    [
        "110001+0000000A 32...8+000123",
        "110001+0000000A 32...8+00O12345",
        "110001+0000000A 32...2+00012345",
        "110001+0000000A 32...8 00012345",
        "110001+0000000A_32...8+00012345",
        "32...8+00012345 32...8+00012346",
        "*",
    ],
)
def test_a_broken_line_is_a_fault(line):
    blocks = Blocks(["32...8+00012345", line])
    assert blocks.length_m(32)[0] == 0.12345
    assert list(blocks.faults) == [1]


def test_dashes_are_a_value_not_measured():
    blocks = Blocks(["31..00+000-----"])
    assert np.isnan(blocks.length_m(31)[0])
    assert not blocks.faults


def test_levels_and_total_stations_are_told_apart(field_files):
    for folder, level in (("levelling", True), ("total-station", False)):
        for path in (field_files / folder).rglob("*.*"):
            source, gsi = Source(path.read_bytes()), path.suffix.lower() == ".gsi"
            assert (is_level_gsi(source), is_total_station_gsi(source)) == (gsi and level, gsi and not level), path.name
            assert not (gsi and Blocks([with_whole_words(line) for line in source.lines]).faults), path.name


def test_a_file_that_is_cut_within_any_line_gets_an_alarm():
    text = write_gsi([("A", [(f"P{at}", 1.5, 1.2, 30, 30) for at in range(4)])]).rstrip()
    last_setup = sum(map(len, text.splitlines(keepends=True)[:-3]))

    def alarms(size):
        return [each for each in read_source(Source(text[:size].encode())).findings if each.severity != "note"]

    assert [size for size in range(last_setup + 1, len(text) + 1) if not alarms(size)] == [len(text)]
