"""Each correction by a second route: readings are made with the fault in them, and the truth must come back."""

import math

import numpy as np
import pytest

from hypsos.formats.levelling.leica_writer import write_gsi
from hypsos.geodesy.tides import days_since_j2000, sun_and_moon_m

RADIUS_M = 6_371_000


def run_of(archive, book, season="", instruments=""):
    archive.write("instruments.toml", instruments).put("s/season.toml", f"date = 2024-06-30\n{season}").put(
        "s/book.txt", book
    ).run()
    return archive.rows("runs")[0]


def book(back_m, fore_m, to_back_m=30, to_fore_m=30):
    return f"point,backsight_m,foresight_m,distance_m\nA,{back_m:.9f},,{to_back_m}\nB,,{fore_m:.9f},{to_fore_m}\n"


def test_long_and_warm_rods_read_too_little(archive):
    rods = "".join(
        f"[[rods.pair]]\ndate = {year}-01-01\nscale_ppm = {ppm}\nexpansion_ppm_per_k = 0.8\n"
        for year, ppm in ((2020, -40), (2024, 12), (2025, 90))
    )
    metre_m = (1 + 12e-6) * (1 + 0.8e-6 * 10)
    run = run_of(archive, f"from,to,dh_m\nA,B,{50 / metre_m:.9f}\n", 'rods = "pair"\ntemperature_c = 30', rods)
    assert run["corrected_dh_m"] == pytest.approx(50, abs=1e-7)
    assert (run["rod_scale_correction_mm"], run["rod_temperature_correction_mm"]) == pytest.approx((0.6, 0.4), abs=1e-4)


def test_a_tangent_that_rises_over_a_round_earth(archive):
    def reading_m(below_m, distance_m):
        return below_m + math.hypot(RADIUS_M, distance_m) - RADIUS_M + distance_m * 0.03e-3

    level = "[[levels.N3]]\ndate = 2024-06-01\ncollimation_mm_per_m = 0.03\n"
    run = run_of(archive, book(reading_m(2, 50), reading_m(1, 40), 50, 40), 'instrument = "N3"', level)
    assert run["corrected_dh_m"] == pytest.approx(1, abs=1e-8)
    assert (run["collimation_correction_mm"], run["curvature_correction_mm"]) == pytest.approx((-0.3, -0.071), abs=1e-3)


def test_refraction_agrees_with_a_ray_traced_over_a_slope(archive):
    # Kukkamäki's air: t = a + b z^(-1/3), here 0.5 K cooler at 2.5 m than at 0.5 m. The index falls 0.93e-6 for each K.
    along_m, b = np.linspace(0, 50, 5001), -0.5 / (2.5 ** (-1 / 3) - 0.5 ** (-1 / 3))

    def reading_m(at_staff_m):
        above_ground_m = 1.5 + (at_staff_m - 1.5) * along_m / 50
        bending_per_m = 0.93e-6 * b / 3 * above_ground_m ** (-4 / 3)
        return at_staff_m + np.trapezoid(bending_per_m * (50 - along_m), along_m)

    traced_mm = (2 - reading_m(2.5) + reading_m(0.5)) * 1000
    run = run_of(archive, book(2.5, 0.5, 50, 50), "temperature_gradient_k = -0.5")
    assert run["refraction_correction_mm"] == pytest.approx(0.14)
    assert run["refraction_correction_mm"] == pytest.approx(traced_mm, rel=0.15)


def test_the_tide_agrees_with_the_tilt_formula_less_its_permanent_part(archive):
    archive.put("s/marks.csv", "benchmark,latitude,longitude\nA,47,13\nB,47.05,13.05\n")
    run = run_of(archive, "from,to,dh_m,time\nA,B,1,2024-06-22 14:00\n", 'time_zone = "Europe/Vienna"')
    north, east = np.radians([47.025, 13.025])
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    eastward = np.array([-np.sin(east), np.cos(east), 0])
    northward_km = np.radians(0.05) * 6371
    way_km = northward_km * (np.cross(up, eastward) + np.cos(north) * eastward)
    expected_mm = 0.7 * 0.296 * np.sin(2 * north) * northward_km / 6371 * 1000
    bodies = sun_and_moon_m(days_since_j2000(np.array(["2024-06-22T12:00"], "datetime64[s]")))
    for (position_m,), mean_m, mm_per_km in zip(bodies, (1.496e11, 3.844e8), (0.46 * 0.06, 0.06), strict=True):
        towards = position_m / np.linalg.norm(position_m)
        expected_mm += mm_per_km * (mean_m / np.linalg.norm(position_m)) ** 3 * 2 * (towards @ up) * (towards @ way_km)
    assert run["tide_correction_mm"] == pytest.approx(expected_mm, abs=0.01)
    assert abs(expected_mm) > 0.05


def test_what_the_level_applied_is_zero_and_what_is_unknown_is_null(archive):
    run = run_of(archive, write_gsi([("A", [("B", 2, 1, 50, 10)])]))
    assert (run["curvature_correction_mm"], run["collimation_correction_mm"], run["rod_scale_correction_mm"]) == (
        0,
        0,
        None,
    )
    assert len([finding for finding in archive.findings() if "rod scale" in finding["message"]]) == 1


def test_rods_with_no_calibration_for_the_day_are_an_error(archive):
    run = run_of(archive, book(2, 1), 'rods = "pair"', "[[rods.pair]]\ndate = 2025-01-01\nscale_ppm = 12\n")
    assert run["rod_scale_correction_mm"] is None
    assert archive.findings("no-calibration", "error")
