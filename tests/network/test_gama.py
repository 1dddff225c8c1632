import json
import re

import pytest

from tests.harness import Desk

NAMES = "Ghilani12_6_Height_fix Krumm_Height_dyn Niemeier_Height_free denmark_2019_with_blunder mikhail-7.4"
NAMES += " stroner-levelling-a stroner-levelling-b"


@pytest.mark.parametrize("name", NAMES.split())
def test_gamas_results_are_matched_and_survive_an_export(archive, field_files, tmp_path, name):
    expected = json.loads((field_files / f"networks/{name}.expected.json").read_text())
    archive.put("s/network.gkf", field_files / f"networks/{name}.gkf")
    assert archive.cli("run", "--direct").code == 0
    heights = {row["benchmark"]: row for row in archive.cli("heights", "--format", "json").json()}
    for point, (height_m, sigma_mm) in expected["heights"].items():
        assert heights[point]["height_m"] == pytest.approx(height_m, abs=1e-6)
        assert heights[point]["sigma_mm"] == pytest.approx(sigma_mm, rel=1e-3, abs=1e-7)
    (network,) = archive.rows("adjustments")
    assert network["dof"] == expected["dof"]
    assert network["pvv"] * expected["m0_apriori"] ** 2 == pytest.approx(expected["pvv"], rel=1e-6)
    scale = network["s0"] if expected["stdev_scaled_by"] == "aposteriori" else 1
    for row, (start, end, residual_mm, standardized) in zip(
        archive.rows("residuals"), expected["observations"], strict=False
    ):
        assert (row["from_benchmark"], row["to_benchmark"]) == (start, end)
        assert row["residual_mm"] == pytest.approx(residual_mm, abs=1e-3)
        assert standardized is None or row["standardized"] / scale == pytest.approx(standardized, abs=1e-3)

    assert archive.cli("export", "gama", "--output", tmp_path / "again.gkf").code == 0
    again = Desk(tmp_path / "again").put("s/again.gkf", tmp_path / "again.gkf")
    again.run()
    assert again.heights() == pytest.approx(archive.heights(), abs=1e-9)
    assert again.heights("sigma_mm") == pytest.approx(archive.heights("sigma_mm"), rel=1e-6)


@pytest.mark.parametrize("name", ["fire_all_points", "fire_in_polygon"])
def test_parts_with_no_datum_are_named(archive, field_files, name):
    archive.put("s/network.xml", field_files / f"networks/{name}.xml").run()
    without = {point for point, height_m in archive.heights().items() if height_m is None}
    assert without
    assert archive.findings("undeclared-point", "error")
    assert "metres" in archive.findings("global-test")[0]["message"]
    named = " ".join(finding["message"] for finding in archive.findings("no-control", "error"))
    assert all(point in named for point in without)


def test_the_danish_blunder_is_the_first_finding(archive, field_files):
    archive.put("s/network.gkf", field_files / "networks/denmark_2019_with_blunder.gkf").run()
    first = archive.findings()[0]
    assert first["observation_id"] == archive.rows("runs")[32]["run_id"]
    assert float(re.search(r"blunder of ([\d.]+)", first["message"])[1]) == pytest.approx(2600, abs=60)
    assert "101-02-09043" in first["message"]


def gama(body):
    return f"<gama-local><network><points-observations>\n{body}\n</points-observations></network></gama-local>"


POINTS = '<point id="A" z="10" fix="z"/><point id="B" adj="z"/>\n'


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('<height-differences><dh from="A" to="B" val="1" stdev="-1"/></height-differences>', "A to B is -1"),
        ('<height-differences><dh from="A" to="B" val="1"/></height-differences>', "A to B is 0"),
        ('<height-differences><dh from="A" to="B" val="x" stdev="1"/></height-differences>', "not a number"),
        (
            '<height-differences><dh from="A" to="B" val="1"/><cov-mat dim="1">-4</cov-mat></height-differences>',
            "positive",
        ),
        ('<obs from="A"><z-angle to="B" val="99"/></obs>', "<obs> is not read"),
        (
            '<height-differences><dh from="A" to="C" val="1" stdev="1"/></height-differences>',
            "neither fixed nor adjusted",
        ),
        ("<height-differences>", "not well formed"),
    ],
)
def test_a_faulty_file_is_explained(read, body, words):
    assert [f for f in read(gama(POINTS + body)).findings if words in f.message and f.file_line >= 3]


def test_entities_are_not_expanded(read):
    (finding,) = read('<!DOCTYPE gama-local [<!ENTITY a "aaaa">]>\n' + gama('<point id="&a;"/>')).findings
    assert "entities" in finding.message
