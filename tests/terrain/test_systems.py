"""Height systems and tide systems, against national height products and through archives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypsos.geodesy import heights, permanent_tide
from hypsos.schemas.tables.network import HEIGHT_SYSTEMS
from tests.harness import Desk
from tests.terrain.ground import indexed, marks_on_the_hills, put_line, sampled, write_grid

# NAVD 88 fixes Helmert's factor at 0.0424 mGal/m.
NAVD_DENSITY = (0.1543 - 0.0424) / heights.plate_gradient_mgal_per_m(1)


@pytest.fixture
def national(published):
    table = pd.read_csv(published / "national-heights.csv", dtype={"point_id": str})
    return {name: {c: rows[c].to_numpy() for c in rows} for name, rows in table.groupby("dataset")}


def test_navd_88_from_helmert_to_dynamic_and_back(national):
    sheets = national["NAVD88"]
    helmert_m, gravity_mgal = sheets["helmert_height_m"], sheets["gravity_mgal"]
    number = heights.geopotential_gpu(helmert_m, heights.helmert_gravity_mgal(gravity_mgal, helmert_m, NAVD_DENSITY))
    assert heights.height_m(number) == pytest.approx(sheets["dynamic_height_m"], abs=0.0012)
    assert heights.helmert_height_m(number, gravity_mgal, NAVD_DENSITY) == pytest.approx(helmert_m, abs=1e-9)


def test_evrf2019(national):
    points = national["EVRF2019"]
    latitude, zero_gpu, zero_m = (
        points[n] for n in ("latitude_deg", "geopotential_zero_tide_kgal_m", "normal_height_zero_tide_m")
    )
    assert heights.normal_height_m(zero_gpu, latitude) == pytest.approx(zero_m, abs=0.00011)
    mean_gpu = zero_gpu + permanent_tide.geopotential_shift_gpu(latitude, "zero", "mean")
    assert mean_gpu == pytest.approx(points["geopotential_mean_tide_kgal_m"], abs=0.0001)
    mean_m = zero_m + permanent_tide.height_shift_m(latitude, "zero", "mean")
    assert mean_m == pytest.approx(points["normal_height_mean_tide_m"], abs=0.0005)


def test_evrf2019_through_an_archive(archive, national):
    points = national["EVRF2019"]
    table = {"benchmark": points["point_id"], "latitude": points["latitude_deg"], "longitude": points["longitude_deg"]}
    table |= {"geopotential_gpu": points["geopotential_zero_tide_kgal_m"], "tide_system": "Zero-Tide"}
    archive.settings('height_system = "normal"').put("2019/control.csv", pd.DataFrame(table).to_csv(index=False)).run()
    found = indexed(archive, "heights").loc[points["point_id"]]
    assert found["zero_tide_m"].to_numpy() == pytest.approx(points["normal_height_zero_tide_m"], abs=0.00011)
    assert found["height_m"].to_numpy() == pytest.approx(points["normal_height_mean_tide_m"], abs=0.0005)
    assert found["geopotential_gpu"].to_numpy() == pytest.approx(points["geopotential_mean_tide_kgal_m"], abs=0.0001)
    assert archive.findings("tide-datum-assumed", "warning")


@given(st.floats(-90, 90), st.floats(-500, 8800))
def test_normal_heights_go_there_and_back(latitude, height_m):
    latitude, height_m = np.array([latitude]), np.array([height_m])
    number = heights.geopotential_gpu(height_m, heights.mean_normal_gravity_mgal(height_m, latitude))
    assert heights.normal_height_m(number, latitude) == pytest.approx(height_m, abs=1e-7)


def test_normal_orthometric_heights_are_normal_heights_in_the_normal_field():
    """Along a level surface of Boule's field, levelling finds no rise, and the correction must give all the change."""
    latitude = np.linspace(40, 43, 301)
    normal_m = heights.normal_height_m(np.full(301, 2000.0), latitude)
    correction_m = heights.normal_orthometric_correction_m(normal_m[1:], latitude[:-1], latitude[1:])
    assert correction_m.sum() == pytest.approx(normal_m[-1] - normal_m[0], rel=0.003)


def test_a_zero_tide_archive_converts_the_levelled_differences(archive):
    archive.settings('tide_system = "zero"\ntide_datum_latitude = 45')
    archive.put("s/marks.csv", "benchmark,latitude,longitude\nA,45,10\nB,46,10\n")
    archive.put("s/control.csv", "benchmark,height_m\nA,100\n")
    archive.put("s/sections.csv", "from,to,dh_m,length_km\nA,B,0,111\nB,C,1,1\n").run()
    found = indexed(archive, "heights")
    tilt_m = 0.296 * (np.sin(np.radians(46)) ** 2 - 0.5)  # Ekman (1989)
    columns = ["height_m", "levelled_m", "zero_tide_m", "mean_tide_m", "tide_free_m"]
    assert found.loc["A", columns].tolist() == pytest.approx([100] * 5, abs=1e-9)
    assert (found.loc["B", columns] - 100).tolist() == pytest.approx([-tilt_m] * 3 + [0, -0.7 * tilt_m], abs=1e-5)
    assert np.isnan(found.loc["C", "height_m"])
    (finding,) = archive.findings(severity="error")
    assert (finding["code"], finding["subject"]) == ("no-position", "C")


def test_control_of_another_tide_system_needs_its_latitude(archive):
    archive.put("s/control.csv", "benchmark,height_m,tide_system\nA,100,zero\n")
    archive.put("s/sections.csv", "from,to,dh_m,length_km\nA,B,1,1\n").run()
    assert "latitude" in archive.findings("control-unusable", "error")[0]["message"]
    assert archive.heights() == {"A": None, "B": None}


def test_a_levelled_archive_warns_of_control_in_two_systems(archive):
    archive.put("s/control.csv", "benchmark,height_m,system\nA,100,normal\nB,101,dynamic\n")
    archive.put("s/sections.csv", "from,to,dh_m,length_km\nA,B,1,1\n").run()
    assert "dynamic and normal" in archive.findings("control-systems-mixed", "warning")[0]["message"]


def hill_archive(root, system, control):
    archive = Desk(root, f'height_system = "{system}"\n[terrain]\ndem = "hills.tif"\nradius_km = 4\n')
    write_grid(root / "hills.tif", *sampled())
    put_line(archive, marks_on_the_hills()).put("1948/control.csv", "benchmark,height_m,system\n" + control).run()
    assert not archive.findings(severity="error") + archive.findings(severity="warning")
    return indexed(archive, "heights")


@pytest.fixture(scope="module")
def every_system(tmp_path_factory):
    return hill_archive(
        tmp_path_factory.mktemp("hills"), "helmert", f"A,{marks_on_the_hills()['height_m']['A']},helmert"
    )


@pytest.mark.parametrize("own", HEIGHT_SYSTEMS)
def test_any_system_can_be_the_archives_own(tmp_path, every_system, own):
    """Held at another benchmark, with its height in that system."""
    column = f"{own.replace('-', '_')}_m"
    found = hill_archive(tmp_path, own, f"C,{every_system[column]['C']:.6f},{own}")
    assert found["height_m"].to_numpy() == pytest.approx(every_system[column].to_numpy(), abs=1e-4)
    assert found["height_m"]["C"] == pytest.approx(every_system[column]["C"], abs=1e-6)


def test_control_is_converted_from_its_own_system(tmp_path, every_system):
    control = f"B,{every_system['mader_m']['B']},mader\nD,{every_system['normal_m']['D']},normal"
    found = hill_archive(tmp_path, "niethammer", control)
    assert found["height_m"].to_numpy() == pytest.approx(every_system["niethammer_m"].to_numpy(), abs=1e-4)
