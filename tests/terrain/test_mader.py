"""Mader's (1954) printed numbers, and Embacher's (1980) on the same line."""

import numpy as np
import pandas as pd
import pytest

from hypsos.geodesy import embacher, templates
from hypsos.geodesy.heights import normal_gravity_mgal
from hypsos.geodesy.plumb_line import PlumbLine, Pull, mader_gravity_mgal, plate_mgal
from tests.harness import Desk
from tests.terrain.ground import SECTION_KM, indexed, put_line

DENSITY, REFERENCE_MGAL = 2702.3, 980_629.4
SLIP_IN_A_MM = 0.76


def line_archive(root, table, system, terrain=""):
    gravity = f'density_kg_m3 = {DENSITY}\nreference_mgal = {REFERENCE_MGAL}\nnormal_formula = "helmert-1901"'
    archive = Desk(root, f'height_system = "{system}"\n[gravity]\n{gravity}\n[terrain]\n{terrain}\n')
    put_line(archive, table, system=system).run()
    return archive


def correction_mm(archive, column="height_m"):
    heights = indexed(archive, "heights")
    correction = 1000 * (heights[column] - heights["levelled_m"])
    return correction - correction["1"]


@pytest.fixture(scope="module")
def helmert(tmp_path_factory, mader):
    return line_archive(
        tmp_path_factory.mktemp("helmert"), mader.assign(g0_mgal=mader["g0_30km_plate_mgal"]), "helmert"
    )


def test_helmert_corrections(helmert, mader):
    heights, printed = indexed(helmert, "heights"), mader["helmert_mm"].dropna().drop("1")
    assert len(printed) == 205
    found = 1000 * (heights["height_m"] - heights["levelled_m"])
    assert found[printed.index].to_numpy() == pytest.approx(printed.to_numpy(), abs=0.5)
    assert not helmert.findings(severity="error") + helmert.findings(severity="warning")


@pytest.mark.parametrize(
    ("column", "printed"), [("dynamic_correction_mm", "dynamic_mm"), ("orthometric_correction_mm", "helmert_mm")]
)
def test_the_sections_corrections_add_up_to_his(helmert, mader, column, printed):
    summed = helmert.table("sections").set_index("to_benchmark")[column][mader.index[1:]].cumsum()
    assert (summed - mader[printed]).abs().max() < 0.5


def test_dynamic_heights(helmert, mader):
    assert (correction_mm(helmert, "dynamic_m") - mader["dynamic_mm"]).abs().max() < 0.5


def test_baeschlins_form_at_hochtor(helmert, mader):
    climb = mader.loc[:"60"]
    height_m, gravity_mgal = climb["height_m"].to_numpy(), climb["gravity_mgal"].to_numpy()
    middle_m = (height_m[1:] + height_m[:-1]) / 2
    baeschlin_m = (
        -2 * 0.26586 / 6_370_000 * middle_m @ np.diff(height_m) - middle_m @ np.diff(gravity_mgal) / REFERENCE_MGAL
    )
    assert 1000 * baeschlin_m == pytest.approx(350.8, abs=0.5)
    assert correction_mm(helmert)["60"] == pytest.approx(1000 * baeschlin_m, abs=0.5)


def test_method_b_with_his_own_g0(helmert, mader):
    gap_mm = (correction_mm(helmert, "mader_m") - mader["mader_b_mm"]).dropna()
    assert len(gap_mm) == mader["mader_b_mm"].count() > 30
    assert gap_mm.abs().max() < 0.5
    terrain = indexed(helmert, "terrain")
    assert terrain["g0_mgal"].to_dict() == mader["g0_30km_plate_mgal"].dropna().to_dict()
    assert set(terrain["g0_origin"]) == {"given"}


def test_method_a_as_the_archives_own_system(tmp_path, mader):
    archive = line_archive(tmp_path, mader.assign(g0_mgal=mader["g0_infinite_plate_mgal"]), "mader")
    gap_mm = (correction_mm(archive) - mader["mader_a_mm"] + SLIP_IN_A_MM).dropna().drop("1")
    assert len(gap_mm) == mader["mader_a_mm"].count() - 1 > 30
    assert gap_mm.abs().max() < 0.5
    (finding,) = archive.findings(severity="error")
    assert finding["code"] == "no-terrain"
    assert archive.heights()["2"] is None


def test_his_line_on_a_modern_model(tmp_path, mader, field_files):
    archive = line_archive(tmp_path, mader, "mader", f"dem = '{field_files / 'terrain/at_mgi.tif'}'")
    gap_mgal = (indexed(archive, "terrain")["g0_mgal"] - mader["g0_30km_plate_mgal"]).dropna()
    assert len(gap_mgal) == 43
    assert np.sqrt((gap_mgal**2).mean()) < 6
    assert correction_mm(archive)["60"] == pytest.approx(274.06, abs=7)
    assert not archive.findings(severity="error")


def plumb_line(gravity, height, surface, columns_at_geoid, columns_at_half=np.nan):
    """From the pulls of whole columns of rock, as he prints them."""
    height_m, radius_m = np.array([height]), np.array([30_000.0])
    at_geoid = plate_mgal(height_m, DENSITY, radius_m) - columns_at_geoid
    at_half = plate_mgal(height_m / 2, DENSITY, radius_m) - columns_at_half
    pull = Pull(np.array([-surface]), at_geoid, at_half, np.array([np.nan]))
    return PlumbLine(np.array([gravity]), height_m, pull, radius_m, DENSITY)


BRUCK = plumb_line(980_535.97, 753.57047, 13.00, 117.91)
HOCHTOR = plumb_line(980_160.49, 2504.25067, 8.48, 249.34, 125.93)


def test_gravity_below_hochtor():
    assert HOCHTOR.geoid_gravity_mgal("infinite") == pytest.approx(980_408.57, abs=0.1)
    assert HOCHTOR.geoid_gravity_mgal() == pytest.approx(980_420.42, abs=0.1)
    assert HOCHTOR.half_height_gravity_mgal("infinite") == pytest.approx(980_287.59, abs=0.1)
    assert HOCHTOR.half_height_gravity_mgal() == pytest.approx(980_290.54, abs=0.1)
    assert HOCHTOR.refined_bouguer_mgal() == pytest.approx(980_657.91, abs=0.1)
    # His plates at Bruck are 85.15 and 83.94 mGal, where 85.40 and 84.32 are right.
    assert BRUCK.geoid_gravity_mgal("infinite") == pytest.approx(980_578.46 - 0.25, abs=0.02)
    assert BRUCK.geoid_gravity_mgal() == pytest.approx(980_579.67 - 0.38, abs=0.02)


def test_hochtor_by_all_six_methods(helmert):
    """With his gravity at Bruck and his sums of the terrain at Hochtor."""
    g, g_half, bruck = HOCHTOR.gravity_mgal, HOCHTOR.half_height_gravity_mgal("infinite"), BRUCK.gravity_mgal
    g0_a, g0_b = HOCHTOR.geoid_gravity_mgal("infinite"), HOCHTOR.geoid_gravity_mgal()
    bruck_a, bruck_b = (mader_gravity_mgal(bruck, np.nan, g0) for g0 in (980_578.46, 980_579.67))
    niethammer = HOCHTOR._replace(pull=HOCHTOR.pull._replace(at_mark_mgal=-7.33, mean_mgal=15.45)).mean_gravity_mgal()
    methods = {
        288.74: (bruck_a, mader_gravity_mgal(g, g_half, g0_a)),
        274.07: (bruck_b, mader_gravity_mgal(g, g_half, g0_b)),
        280.93: (bruck_a, mader_gravity_mgal(g, g_half, g0_a, "half-height")),
        283.53: (bruck_a, mader_gravity_mgal(g, g_half, g0_a, "quadratic")),
        285.09: (bruck_a, niethammer),
    }
    for recomputed_mm, (low_mgal, high_mgal) in methods.items():
        plumb_m = (high_mgal / REFERENCE_MGAL - 1) * HOCHTOR.height_m - (low_mgal / REFERENCE_MGAL - 1) * BRUCK.height_m
        assert -536.49 - 1000 * plumb_m == pytest.approx(recomputed_mm, abs=0.2)
    assert correction_mm(helmert)["60"] == pytest.approx(350.81, abs=0.4)


def test_table_of_wedges(published):
    table = pd.read_csv(published / "mader-1954/table-4-inner-wedges.csv")
    a, b = templates.wedge_mgal(table["height_m"].to_numpy(float), 500, 22.5, 1000 * 6.68 / 6.6743)
    assert np.column_stack([a, b, a + b]) == pytest.approx(table[["a_mgal", "b_mgal", "c_mgal"]].to_numpy(), abs=0.002)


def test_hochtor_template_through_an_archive(tmp_path, mader, published):
    table = pd.read_csv(published / "mader-1954/table-10-hochtor-sectors.csv")
    assert sorted(zip(*templates.NIETHAMMER_TEMPLATE, strict=True)) == sorted(map(tuple, table.iloc[:, :4].to_numpy()))
    archive = Desk(tmp_path, f'height_system = "niethammer"\n[gravity]\ndensity_kg_m3 = {DENSITY}\n')
    archive.put("1948/sectors.csv", table.assign(benchmark="60").to_csv(index=False))
    put_line(archive, mader.loc["59":"60"]).run()
    hochtor = indexed(archive, "terrain").loc["60"]
    totals = hochtor[["surface_mgal", "half_height_pull_mgal", "mean_pull_mgal", "mean_gravity_mgal"]].tolist()
    assert totals == pytest.approx([7.10, 15.45, 12.93, 980_283.13], abs=0.015)
    assert (hochtor["origin"], hochtor["radius_km"]) == ("sectors", 42)
    heights = indexed(archive, "heights").loc["60"]
    assert heights["height_m"] == pytest.approx(heights["geopotential_gpu"] / 0.98028313, abs=1e-4)


def test_embachers_first_route(helmert, published):
    table = pd.read_csv(published / "embacher-1980/table-2.csv", dtype={"point": str}, index_col="point")
    printed = table.loc[table["misprint"].isna(), "xi_mm"]
    assert len(printed) == 79
    found = indexed(helmert, "heights")["embacher_xi_mm"][printed.index]
    assert found.to_numpy() == pytest.approx(printed.to_numpy(), abs=0.5)


def test_embachers_second_route(helmert):
    first = helmert.table("embacher").set_index("from_benchmark").loc["1"]
    assert first["vertical_gradient_mgal_per_m"] == pytest.approx(0.23644, abs=2e-5)
    assert first["xi_change_mm"] == pytest.approx(3.1, abs=0.05)
    assert first["xi_difference_mm"] == pytest.approx(44.3 - 41.8, abs=0.1)
    assert first["horizontal_gradient_mgal_per_m"] == pytest.approx(
        (-5.96 + 0.23644 * 8.15021) / (SECTION_KM * 1000), rel=1e-4
    )
    assert first["deflection_arcsec"] == pytest.approx(-3.1e-6 * 206_265 / SECTION_KM, rel=0.015)


def test_embachers_routes_agree_on_a_short_section_along_a_parallel():
    normal_mgal, height_m = normal_gravity_mgal(np.full(2, 47.0)), np.array([0.0, 1500.0])
    gravity_mgal, dg_mgal, dh_m = normal_mgal - 0.2 * height_m - 20, np.full(2, -0.03), np.full(2, 0.1)
    along = embacher.along_sections(gravity_mgal, height_m, normal_mgal, dg_mgal, dh_m, np.array([0.0, 10.0]))
    ends = (embacher.xi_m(gravity_mgal + n * dg_mgal, height_m + n * dh_m, normal_mgal) for n in (0, 1))
    assert along.xi_change_m == pytest.approx(np.diff(list(ends), axis=0)[0], abs=1e-8)
    assert np.isnan([along.vertical_gradient_mgal_per_m[0], along.deflection_arcsec[0]]).all()
