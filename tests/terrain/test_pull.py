"""The sums over grids and templates, against closed forms and against Harmonica."""

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, ndimage

from hypsos.geodesy import templates, terrain
from hypsos.geodesy.ground import on_a_plane
from hypsos.geodesy.pyramid import build_pyramid
from hypsos.tasks.terrain import zones
from tests.terrain.ground import PULLS, hills_m, marks_on_the_hills, mosaic_of, position, pulls_at, sampled, write_grid
from tests.terrain.prisms import exact_pull

G_RHO = 6.6743e-11 * 2670 * 1e5


def on_a_grid(shape, mark_m, radius_m=3000, cell_m=10, **options):
    """The mark stands on the corner of four cells."""
    east_m, north_m = np.meshgrid(*[(np.arange(640) - 319.5) * cell_m] * 2)
    pyramid, mark = build_pyramid(shape(east_m, north_m).astype("float32")), on_a_plane(*np.full((2, 1), 320.0), cell_m)
    return np.ravel(terrain.terrain_pull(pyramid, mark, np.array([float(mark_m)]), radius_m, 2670, **options)[0])


def four_of(pull_at, mark_m):
    """From a closed form of the pull at any height."""
    mean = integrate.quad(pull_at, 0, mark_m)[0] / mark_m if mark_m else pull_at(0)
    return [pull_at(mark_m), pull_at(0), pull_at(mark_m / 2), mean]


def ring_mgal(inner_m, outer_m, top_m, mark_m, z):
    """A hollow cylinder's pull on its axis, for the rock between the mark's height and its top."""
    slant = [np.hypot(outer_m, h - z) - np.hypot(inner_m, h - z) for h in (top_m, mark_m)]
    return 2 * np.pi * G_RHO * (slant[0] - slant[1])


@pytest.mark.parametrize("height_m", [0, 1234.5, -400])
@pytest.mark.parametrize("smooth", [True, False])
def test_flat_ground_gives_exactly_zero(height_m, smooth):
    assert on_a_grid(lambda x, _: 0 * x + height_m, height_m, smooth=smooth).tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(("mark_m", "around_m"), [(900, 300), (300, 1100), (0, 500), (-300, 200), (200, -100)])
def test_cylinder(mark_m, around_m):
    found = on_a_grid(lambda x, y: np.where(np.hypot(x, y) < 1200, mark_m, around_m), mark_m)
    assert found == pytest.approx(four_of(lambda z: ring_mgal(1200, 3000, around_m, mark_m, z), mark_m), abs=0.02)


def test_cone():
    """On cells of 1 m, as no grid holds the tip: the error at the mark grows with the cell."""

    def pull_at(z):
        """The integral of r / √(r² + (d - t r)²), less the plate's."""
        d, t, k = 2000 - z, 0.5, np.hypot(1, 0.5)
        cone = (np.hypot(300, d - t * 300) - d) / k**2
        if d:
            cone += d * t / k**3 * (np.arcsinh((k**2 * 300 - d * t) / d) + np.arcsinh(t))
        return 2 * np.pi * G_RHO * (cone - np.hypot(300, d) + d)

    found = on_a_grid(lambda x, y: 2000 - 0.5 * np.hypot(x, y), 2000, radius_m=300, cell_m=1)
    assert found == pytest.approx(four_of(pull_at, 2000), abs=0.05)


@pytest.mark.parametrize("distance_m", [60, 530])
def test_step(distance_m):
    """A straight cliff of 400 m. Along each ray the ground is a piece of a hollow cylinder."""
    half = np.arccos(distance_m / 3000)

    def pull_at(z):
        return integrate.quad(lambda a: ring_mgal(distance_m / np.cos(a), 3000, 1400, 1000, z), 0, half)[0] / np.pi

    found = on_a_grid(lambda x, _: np.where(x > distance_m, 1400, 1000), 1000)
    assert found == pytest.approx(four_of(pull_at, 1000), abs=0.02)


def test_an_underground_mark_has_the_rock_above_it():
    found = on_a_grid(lambda x, _: 0 * x + 1500, 1200, pinned=False)
    assert found == pytest.approx(four_of(lambda z: ring_mgal(0, 3000, 1500, 1200, z), 1200), abs=0.01)


def test_pinning_takes_the_rock_off_an_open_air_mark():
    def bent(r):
        rise_m = 20 * np.sin(np.pi * min(r / 100, 1) / 2) ** 2
        return 2 * np.pi * G_RHO * (r / np.hypot(r, rise_m) - 1)

    found = on_a_grid(lambda x, _: 0 * x + 520, 500, cell_m=100)[0]
    assert found == pytest.approx(integrate.quad(bent, 0, 3000, points=[100])[0], abs=0.002)


@given(st.floats(-500, 4000), st.floats(-2000, 2000))
def test_a_whole_template_is_a_hollow_cylinder(mark_m, rise_m):
    sectors = templates.NIETHAMMER_TEMPLATE
    found = np.sum(templates.sector_pull(sectors, np.full(136, rise_m), mark_m, 2670), axis=1)
    heights_m = np.linspace(0, mark_m, 2001)
    along = ring_mgal(100, 42_000, mark_m + rise_m, mark_m, heights_m)
    assert found == pytest.approx([along[-1], along[0], along[1000], integrate.simpson(along) / 2000], abs=1e-3)


def test_the_inner_ring_is_a_cone_for_the_mark_and_flat_for_the_points_below():
    pull = np.sum(
        templates.sector_pull(templates.ring_template(16, np.array([0, 500.0])), np.full(16, -200.0), 900, 2670), axis=1
    )
    assert pull[0] == pytest.approx(-2 * np.pi * G_RHO * 500 * (1 - np.cos(np.arctan(0.4))))
    assert pull[1] == pytest.approx(ring_mgal(0, 500, 800, 900, 0))


REAL = {
    "at_mgi.tif": (None, 30, [(281.3, 244.6), (252.9, 255.2), (301.5, 231.5)]),
    "dem_rofental_100.asc": ("EPSG:32632", 10, [(120.4, 110.8), (171.5, 104.5), (209.1, 119.3)]),
    "N42E001.hgt.zip": (None, 30, [(611.7, 520.2)]),
}


@pytest.mark.parametrize("near_zone", ["cells", "smooth"])
@pytest.mark.parametrize("name", REAL)
def test_real_models_against_harmonica(field_files, name, near_zone):
    stated_crs, radius_km, cells = REAL[name]
    path = field_files / "terrain" / name
    with rasterio.open(path) as dataset:
        ground, transform, crs = dataset.read(1, masked=True), dataset.transform, stated_crs or dataset.crs.to_wkt()
    nearest = ndimage.distance_transform_edt(np.ma.getmaskarray(ground), return_distances=False, return_indices=True)
    height_m, mosaic = ground.data[tuple(nearest)].astype(float), mosaic_of(path, crs=stated_crs)
    for column, row in cells:
        longitude, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
            *transform @ (column, row)
        )
        mark = (latitude, longitude, height_m[int(row), int(column)])
        found = pulls_at([mosaic], *mark, radius_km=radius_km, near_zone=near_zone)[PULLS].to_numpy()[0]
        assert found == pytest.approx(
            exact_pull(height_m, crs, transform, *mark, 1000 * radius_km, near_zone == "smooth"), abs=0.05
        )


def pulls_on_the_hills(*models, radius_km=4):
    marks = marks_on_the_hills()
    return pulls_at(models, marks["latitude"], marks["longitude"], marks["height_m"], radius_km=radius_km)


@pytest.fixture(scope="module")
def on_a_fine_grid(tmp_path_factory):
    path = write_grid(tmp_path_factory.mktemp("fine") / "utm.tif", *sampled(cell=30, cells=420))
    return mosaic_of(path), pulls_on_the_hills(mosaic_of(path))[PULLS].to_numpy()


@pytest.mark.parametrize(
    ("crs", "cell", "cells"), [("EPSG:4326", 1 / 3000, 500), ("EPSG:3857", 45, 420), ("EPSG:3035", 30, 420)]
)
def test_the_same_hill_in_other_coordinates(tmp_path, on_a_fine_grid, crs, cell, cells):
    """Web Mercator's scale is 1.47 here."""
    path = write_grid(tmp_path / "other.tif", *sampled(crs=crs, cell=cell, cells=cells), crs)
    assert pulls_on_the_hills(mosaic_of(path))[PULLS].to_numpy() == pytest.approx(on_a_fine_grid[1], abs=0.02)


def test_an_outer_model_goes_on_where_the_first_ends(tmp_path, on_a_fine_grid):
    inner = mosaic_of(write_grid(tmp_path / "inner.tif", *sampled(cell=30, cells=150)))
    outer = mosaic_of(
        write_grid(tmp_path / "outer.tif", *sampled(crs="EPSG:4326", cell=1 / 1200, cells=220), "EPSG:4326")
    )
    assert pulls_on_the_hills(inner)[PULLS].isna().all(axis=None)
    both = pulls_on_the_hills(inner, outer)
    assert both["dem_reach_km"].between(0.6, 2.3).all()
    assert both[PULLS].to_numpy() == pytest.approx(on_a_fine_grid[1], abs=0.05)


def test_far_ground_of_a_fine_model_is_read_as_means(monkeypatch, on_a_fine_grid):
    monkeypatch.setattr(zones, "_RING_CELLS", 100)
    found = pulls_on_the_hills(on_a_fine_grid[0])[PULLS].to_numpy()
    assert 0 < np.abs(found - on_a_fine_grid[1]).max() < 0.05


@pytest.fixture(scope="module")
def with_voids(tmp_path_factory):
    height_m, transform = sampled(cell=30, cells=420)
    height_m[ndimage.binary_dilation(np.random.default_rng(3).random(height_m.shape) < 0.0003, iterations=4)] = np.nan
    return mosaic_of(write_grid(tmp_path_factory.mktemp("voids") / "voids.tif", height_m, transform))


def test_voids_are_bridged(with_voids, on_a_fine_grid):
    found = pulls_on_the_hills(with_voids)
    assert found["void_share"].between(0.005, 0.02).all()
    assert found[PULLS].to_numpy() == pytest.approx(on_a_fine_grid[1], abs=0.03)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(-5500, 5500), st.floats(-5500, 5500)), min_size=2, max_size=5))
def test_a_result_does_not_depend_on_the_other_marks(with_voids, spots):
    marks = [(*position(*spot), hills_m(*spot)) for spot in spots]
    together = pulls_at([with_voids], *zip(*marks, strict=True), radius_km=1)
    assert together.iloc[:1].equals(pulls_at([with_voids], *marks[0], radius_km=1))
