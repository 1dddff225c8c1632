import shutil
from pathlib import Path

import numpy as np
import pytest

import hypsos.data
from tests.harness import Desk


@pytest.mark.parametrize("parity", [0, 1])
def test_every_second_of_maders_values_is_recovered_within_its_sigma(tmp_path, parity):
    shutil.copytree(Path(hypsos.data.__file__).parent / "tauern", tmp_path / "tauern")
    archive = Desk(tmp_path / "tauern")
    archive.run()
    assert not archive.findings(severity="error") + archive.findings(severity="warning")
    measured, heights = archive.table("gravity").set_index("benchmark"), archive.heights()
    left_out = [name for name in map(str, range(1 + parity, 212, 2)) if name in measured.index]
    lines = (archive.root / "inbox/1948-49/gravity.csv").read_text().splitlines(keepends=True)
    archive.put("1948-49/gravity.csv", "".join(line for line in lines if line.split(",")[0] not in left_out)).run()

    found = archive.table("gravity").set_index("benchmark").loc[left_out]
    error_mgal = found["gravity_mgal"] - measured["gravity_mgal"][left_out]
    moved_mm = 1000 * np.array([height - heights[name] for name, height in archive.heights().items()])
    z = error_mgal / found["sigma_mgal"]
    assert set(found["origin"]) == {"interpolated"}
    assert np.sqrt(np.mean(error_mgal**2)) < 2
    assert 0.75 < np.sqrt(np.mean(z**2)) < 1.3
    assert (z.abs() < 2).mean() > 0.9
    assert np.sqrt(np.mean(moved_mm**2)) < 3


def plate_mgal(height_m):
    """On a plate of 2670 kg/m³ at 45°, with a Bouguer anomaly of -30 mGal."""
    return 980619.9203 - 30 - (0.3086 - 0.11197) * height_m


def test_the_anomaly_is_restored_at_the_height_within_the_limit_and_not_underground(archive):
    archive.put(
        "2024/marks.csv",
        f"""
        benchmark,latitude,longitude,approximate_height_m,underground,gravity_mgal
        west,45,179.99,100,no,{plate_mgal(100)}
        east,45,-179.99,300,no,{plate_mgal(300)}
        mine,45,180,-400,yes,980123
        hill,45,180,900,no,
        away,45,179.9,0,no,
        far,45,179,0,no,
        tunnel,45,180,100,yes,
        """,
    ).run()
    rows = {row["benchmark"]: row for row in archive.rows("gravity")}
    assert set(rows) == {"west", "east", "mine", "hill", "away"}
    assert rows["hill"]["gravity_mgal"] == pytest.approx(plate_mgal(900), abs=0.005)
    assert rows["hill"]["bouguer_anomaly_mgal"] == pytest.approx(-30, abs=0.005)
    assert rows["hill"]["free_air_anomaly_mgal"] == pytest.approx(-30 + 0.11197 * 900, abs=0.005)
    assert rows["away"]["sigma_mgal"] > 2 * rows["hill"]["sigma_mgal"]
    assert rows["mine"]["bouguer_anomaly_mgal"] is None
    assert "far" in archive.findings("too-far-to-interpolate")[0]["message"]


def test_a_slip_of_the_pen_stands_out_among_its_neighbours(archive):
    rows = "".join(f"P{at},45,{at / 100},{at},{plate_mgal(at) + at % 3 + 100 * (at == 17)}\n" for at in range(40))
    archive.put("2024/marks.csv", "benchmark,latitude,longitude,approximate_height_m,gravity_mgal\n" + rows).run()
    assert [(each["code"], each["subject"]) for each in archive.findings()] == [("odd-anomaly", "P17")]
