import csv
import json

import openpyxl
import pyarrow.parquet as pq
import pyogrio
import pytest

from hypsos.schemas.tables import PUBLIC
from tests.harness import Desk
from tests.report.hostile import NAMES


def export(archive, table, path):
    printed = archive.cli("export", table, "--output", path)
    assert printed.code == 0, printed.err
    return path


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_every_public_table_can_be_exported(simulated, tmp_path, ending):
    for table in PUBLIC:
        assert export(simulated, table.name, tmp_path / f"{table.name}.{ending}").stat().st_size


def test_text_stays_text_and_numbers_keep_their_digits(hostile, tmp_path):
    heights = hostile.heights()
    rows = list(csv.DictReader(export(hostile, "heights", tmp_path / "a.csv").read_text().splitlines()))
    assert {row["benchmark"]: float(row["height_m"]) for row in rows} == {
        "'" * (n == "=1+2") + n: h for n, h in heights.items()
    }
    assert {(row["version"], row["height_system"]) for row in rows} == {("2", "levelled")}

    stored = pq.read_table(export(hostile, "heights", tmp_path / "a.parquet"))
    assert dict(zip(stored["benchmark"].to_pylist(), stored["height_m"].to_pylist(), strict=True)) == heights
    assert stored.schema.metadata[b"version"] == b"2"

    sheet = openpyxl.load_workbook(export(hostile, "heights", tmp_path / "a.xlsx"))["heights"]
    assert {(row[0].data_type, row[1].data_type) for row in list(sheet)[1:]} == {("s", "n")}
    assert {row[0].value: row[1].value for row in sheet}["=1+2"] == pytest.approx(heights["=1+2"], rel=1e-15)

    again = Desk(tmp_path / "again").put("s/a.gkf", export(hostile, "gama", tmp_path / "a.gkf"))
    again.run()
    assert again.heights() == pytest.approx(
        {name.replace("\x1b", "%1B"): height_m for name, height_m in heights.items()}
    )


def test_no_text_steers_the_terminal(hostile):
    for command in (["heights"], ["findings"], ["explain", NAMES[4], "--detail"], ["diff", "1", "2"]):
        printed = hostile.cli(*command)
        assert printed.code == 0
        assert "\x1b" not in printed.out + printed.err
    assert "[red]x[/red]\\x1b[2J" in hostile.cli("heights").out


@pytest.mark.parametrize("ending", ["geojson", "gpkg"])
@pytest.mark.parametrize(
    ("layer", "geometry", "count"),
    [("benchmarks", "Point", 9), ("sections", "LineString", 9), ("loops", "LineString", 1)],
)
def test_map_layers_open_in_gdal_with_the_longitude_first(hostile, tmp_path, ending, layer, geometry, count):
    path = export(hostile, layer, tmp_path / f"a.{ending}")
    about = pyogrio.read_info(path, force_total_bounds=True)
    assert (about["crs"], about["geometry_type"], about["features"]) == ("EPSG:4326", geometry, count)
    assert about["total_bounds"] == pytest.approx((13, 47, 13.02, 47.08))
    assert {"version", "height_system"} <= set(about["fields"])
    if layer == "benchmarks":
        assert set(pyogrio.read_arrow(path)[1]["benchmark"].to_pylist()) == set(NAMES)
    elif (layer, ending) == ("loops", "geojson"):
        assert len(json.loads(path.read_text())["features"][0]["geometry"]["coordinates"]) == len(NAMES) + 1


def test_gama_gets_the_differences_of_the_archives_own_system(tauern, tmp_path):
    again = Desk(tmp_path / "again").put("s/a.gkf", export(tauern, "gama", tmp_path / "a.gkf"))
    again.run()
    assert again.heights() == pytest.approx(tauern.heights(), abs=1e-8)
