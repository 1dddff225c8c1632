import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Proj
from pytest import approx as near  # noqa: PT013

from hypsos.geodesy import geoid_profile, projection, trigonometric, water
from tests.trigonometric.sphere import RADIUS_M, traced

KM = np.array([1e3, 5e3, 10e3])


def zenith(degrees, minutes, seconds, sign=1):
    return np.array([90 - sign * (degrees + minutes / 60 + seconds / 3600)])


def test_haidls_sigmas_and_weights():
    # He rounds the refraction's 0.566" per km to the root of 0.31, which shows in the last digit at 10 km.
    sigma_m = trigonometric.one_way_sigma_m(KM, 5, 0.035, 6381e3)
    assert sigma_m[:2] == near([0.024, 0.139], abs=0.0005)
    assert sigma_m[2] == near(0.36, abs=0.007)
    assert sigma_m == near(KM * np.sqrt(25 + 0.31 * (KM / 1e3) ** 2) / 206_265, rel=0.01)
    assert trigonometric.simple_weight(KM) == near([10, 0.4, 0.1])
    assert trigonometric.simple_weight(KM) * trigonometric.one_way_sigma_m(KM, 5, 0, 6381e3) ** 2 == near(
        [0.005876] * 3, rel=1e-3
    )


def test_haidls_station_between_two_targets():
    first, second = np.array([1.0, 5, 10]), np.array([1.0, 2, 3])
    printed_m2 = 0.0005876 * (first**2 + second**2) + 0.000006485 * (first**2 - second**2) ** 2
    # His second coefficient stands for a sigma of 0.0325 in k.
    assert trigonometric.between_sigma_m(first * 1e3, second * 1e3, 5, 0.0325, 6381e3) ** 2 == near(
        printed_m2, rel=2e-4
    )
    assert trigonometric.between_sigma_m(KM, KM, 5, 0.035, 6381e3) / KM * 1e3 == near([0.034] * 3, abs=0.0005)


def test_haidls_angle_correction_per_kilometre():
    assert trigonometric.difference_m(np.array([90 + 13.90 / 3600]), 1e3, 0.14, 6381e3) == near([0], abs=3e-5)


@pytest.mark.parametrize(
    ("seconds", "radius_m", "k", "printed_m"),
    [
        ((21.132, 2.167), 6380e3, 0.130727, (1059.1380, -1059.1380, 1059.1380)),
        ((18.558, 4.741), 6280e3, 0.128678, (1059.1407, -1059.1407, 1059.1407)),
        ((18.558, 4.741), 6380e3, 0.130727, (1059.0118, -1059.2642, 1059.1380)),
    ],
)
def test_ledersteger_rows(seconds, radius_m, k, printed_m):
    up, down = zenith(6, 0, seconds[0]), zenith(6, 5, seconds[1], -1)
    forward_m = trigonometric.difference_m(up, 10e3, k, radius_m, 500.0)[0]
    back_m = trigonometric.difference_m(down, 10e3, k, radius_m, 500 + printed_m[2])[0]
    assert (forward_m, back_m, (forward_m - back_m) / 2) == near(printed_m, abs=0.0005)
    assert trigonometric.reciprocal_difference_m(up, down, 10e3, radius_m, 500.0) == near([printed_m[2]], abs=0.0001)


def test_st_gotthard():
    chainage_m, geoid_m = np.array([0.0, 4737, 7620]), np.array([0, 0.300, 0.373])
    deflection_arcsec = -np.array([13.1, 8.4, 6.4])
    assert geoid_profile.untilted_m(chainage_m, deflection_arcsec, geoid_m) == near([0, 0.076, 0.013], abs=0.0005)
    assert geoid_profile.arc_radius_m(chainage_m, deflection_arcsec, 6_368_837) == near(6200.5e3, abs=50)
    assert geoid_profile.arc_departure_m(chainage_m, deflection_arcsec, geoid_m) == near([0, 0.047, 0.013], abs=0.0005)


@given(st.floats(-400, 8800), st.floats(-400, 8800), st.floats(10, 10_000), st.floats(-1, 1))
def test_a_traced_sight_comes_back(start_m, end_m, distance_m, k):
    zenith_deg, slope_m = traced(start_m, np.array([end_m]), distance_m, k)
    assert trigonometric.difference_m(zenith_deg, distance_m, k, RADIUS_M, start_m) == near([end_m - start_m], abs=2e-6)
    assert trigonometric.slope_difference_m(zenith_deg, slope_m, k, RADIUS_M, start_m) == near(
        [end_m - start_m], abs=2e-6
    )


@pytest.mark.parametrize(
    ("crs", "easting", "northing"),
    [("EPSG:31256", -85479.40, 334474.42), ("EPSG:31283", -85479.40, 5334474.42), ("EPSG:31259", 664520.60, 334474.42)],
)
def test_litschauers_convergence_whatever_the_prime_meridian(crs, easting, northing):
    convergence_deg = projection.meridian_convergence_deg(crs, np.array([easting]), np.array([northing]))
    assert convergence_deg * 3600 == near([-3080.470], abs=0.001)


@pytest.mark.parametrize(("crs", "latitude", "longitude"), [("EPSG:31287", 47.0, 10.0), ("EPSG:2227", 37.0, -122.0)])
def test_scale_and_convergence_agree_with_projs_own_factors(crs, latitude, longitude):
    grid = [np.array([value]) for value in Proj(crs)(longitude, latitude)]
    factors = Proj(crs).get_factors(longitude, latitude)
    assert projection.map_scale(crs, *grid) == near([factors.meridional_scale], abs=1e-8)
    assert projection.meridian_convergence_deg(crs, *grid) == near([factors.meridian_convergence], abs=1e-6)


def test_contours_of_a_cone_give_its_volume():
    depth_m = np.array([0.0, 7, 30, 60])
    assert water.volume_m3(depth_m, np.pi * (1000 * (1 - depth_m / 60)) ** 2) == near(np.pi * 1000**2 * 60 / 3)


def test_a_simulated_level_lake_seldom_seems_tilted():
    rng = np.random.default_rng(1)
    chances = [
        water.fit_tilt(*rng.uniform(0, 4e3, (2, 11)), rng.normal(750, 0.015, 11), 0.015).chance for _ in range(1000)
    ]
    assert 0.02 < np.mean(np.array(chances) < 0.05) < 0.06
