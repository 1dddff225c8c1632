import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypsos.geodesy.tides import days_since_j2000, longman_correction_mgal, sun_and_moon_m, tide_correction_mgal


def days(*times):
    return days_since_j2000(np.array(times, dtype="datetime64[s]"))


def test_the_tide_agrees_with_eterna_and_with_longman(field_files):
    with (field_files / "gravity/tide_reference.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))

    def column(name):
        return np.array([float(row[name]) for row in rows])

    place = days(*(row["utc"][:-1] for row in rows)), column("lat_deg"), column("lon_east_deg"), column("height_m")
    assert 1000 * tide_correction_mgal(*place) == pytest.approx(column("eterna_zero_tide_uGal"), abs=1)
    assert 1000 * longman_correction_mgal(*place) == pytest.approx(column("longman_1.16_uGal"), abs=0.02)


@given(st.floats(-100 * 365, 50 * 365), st.floats(-90, 90), st.floats(-180, 360))
def test_two_ephemerides_differ_by_little_more_than_the_permanent_tide_in_any_year(day, latitude, longitude):
    place = [np.array([value]) for value in (day, latitude, longitude, 500.0)]
    permanent_mgal = 0.16 * (0.0304 - 0.0912 * np.sin(np.radians(latitude)) ** 2)
    assert tide_correction_mgal(*place) == pytest.approx(longman_correction_mgal(*place) - permanent_mgal, abs=0.006)


def test_the_moon_covers_the_sun_over_europe_in_the_eclipse_of_1999():
    (sun,), (moon,) = sun_and_moon_m(days("1999-08-11T11:03"))
    assert np.degrees(np.arccos(sun @ moon / np.linalg.norm(sun) / np.linalg.norm(moon))) < 0.6
    assert np.degrees(np.arctan2(sun[1], sun[0])) == pytest.approx(15.6, abs=0.2)
