"""GNSS heights through the whole pipeline, on a simulated survey."""

import re
import tomllib

import numpy as np
import pytest

import hypsos
from hypsos.errors import SettingsError
from hypsos.formats.detect import read_source
from hypsos.formats.grids.quantities import VELOCITY
from hypsos.formats.grids.writer import geotiff_bytes
from hypsos.formats.source import Source
from hypsos.geodesy.constants import GAMMA_45_MGAL
from hypsos.geodesy.heights import mean_normal_gravity_mgal, normal_height_m
from hypsos.schemas.settings.models import FileOptions
from tests.gnss import survey
from tests.gnss.survey import GNSS, MARKS, model_m, position, settings
from tests.gnss.test_published import by_proj
from tests.harness import Desk, hypsos_command

APRIORI = '[adjustment]\nscale_sigmas = "apriori"\n'


def archive_of(folder, use):
    desk = Desk(folder)
    survey.simulate(0, use)[0].write_to(desk)
    desk.run()
    return desk


@pytest.fixture(scope="module")
def first_checked(tmp_path_factory):
    return archive_of(tmp_path_factory.mktemp("checked"), "check")


@pytest.fixture(scope="module")
def first_adjusted(tmp_path_factory):
    return archive_of(tmp_path_factory.mktemp("adjusted"), "adjust")


@pytest.fixture
def checked(first_checked, tmp_path):
    return first_checked.copy(tmp_path / "archive")


@pytest.fixture
def adjusted(first_adjusted, tmp_path):
    return first_adjusted.copy(tmp_path / "archive")


def alarms(desk):
    return {row["code"] for row in desk.findings() if row["severity"] != "note"}


def column(desk, name):
    return {row["benchmark"]: row[name] for row in desk.rows("gnss_levelling")}


def test_a_check_changes_no_height(checked):
    before = checked.heights()
    assert not alarms(checked)
    assert np.mean(list(column(checked, "misfit_mm").values())) == pytest.approx(400, abs=4)
    checked.settings('height_system = "normal"').run()
    assert checked.heights() == before
    assert checked.findings("gnss-without-model")


def test_the_joint_adjustment_and_between_equal_a_dense_solution(adjusted):
    adjusted.settings(settings("adjust", 'surface = "plane"\n' + APRIORI)).run()
    names = sorted(MARKS)
    latitude, longitude = np.array([position(name) for name in names]).T
    runs, gnss = adjusted.rows("differences"), {row["benchmark"]: row for row in adjusted.rows("gnss_points")}
    # The unknowns are dynamic heights in mm, and then the plane.
    design = np.zeros((len(runs) + len(names), len(names) + 3))
    for at, run in enumerate(runs):
        design[at, names.index(run["from_benchmark"])], design[at, names.index(run["to_benchmark"])] = -1, 1

    def dynamic_mm(normal_m):
        return normal_m * mean_normal_gravity_mgal(normal_m, latitude) / GAMMA_45_MGAL * 1000

    from_gnss_m = np.array([gnss[name]["ellipsoidal_height_m"] - gnss[name]["model_m"] for name in names])
    slope = (dynamic_mm(from_gnss_m + 0.5) - dynamic_mm(from_gnss_m - 0.5)) / 1000
    plane = np.column_stack([np.ones(len(names)), latitude - 47, longitude - 13]) * slope[:, None]
    design[len(runs) :] = np.hstack([np.eye(len(names)), plane])
    values = np.append([run["dc_gpu"] * 1e9 / GAMMA_45_MGAL for run in runs], dynamic_mm(from_gnss_m))
    weight = np.append([run["sigma_mm"] for run in runs], [survey.GNSS_SIGMA_MM] * len(names)) ** -2.0
    fixed = names.index("L0")
    given_mm, unknown = dynamic_mm(np.full(len(names), 400.0))[fixed], np.arange(design.shape[1]) != fixed
    cofactors = np.zeros((design.shape[1],) * 2)
    cofactors[np.ix_(unknown, unknown)] = np.linalg.inv(design[:, unknown].T * weight @ design[:, unknown])
    solution = ~unknown * given_mm
    for _ in range(2):
        solution = solution + cofactors @ design.T @ (weight * (values - design @ solution))

    expected_m = normal_height_m(solution[: len(names)] * GAMMA_45_MGAL / 1e9, latitude)
    assert list(adjusted.heights().values()) == pytest.approx(expected_m, abs=1e-8)
    assert list(adjusted.heights("sigma_mm").values()) == pytest.approx(np.diag(cofactors)[:-3] ** 0.5, abs=1e-8)
    assert [row["dof"] for row in adjusted.rows("adjustments")] == [len(values) - unknown.sum()]
    for start, end in (("L4", "I2"), ("I1", "I3"), ("P", "S8"), ("L0", "L3")):
        a, b, found = names.index(start), names.index(end), hypsos.open(adjusted.root).between(start, end)
        assert found.dh_m == pytest.approx(expected_m[b] - expected_m[a], abs=1e-8)
        assert found.sigma_mm == pytest.approx(
            (cofactors[a, a] + cofactors[b, b] - 2 * cofactors[a, b]) ** 0.5, abs=1e-8
        )


@pytest.mark.parametrize("surface", ["offset", "collocation"])
def test_the_exported_grid_gives_the_height_of_a_mark_with_gnss_alone(adjusted, tmp_path, surface):
    adjusted.settings(settings("adjust", f'surface = "{surface}"\ntide_system = "zero"')).run()
    assert not alarms(adjusted)
    assert adjusted.heights() == pytest.approx({name: mark[0] for name, mark in MARKS.items()}, abs=0.012)
    exported = hypsos.open(adjusted.root).export("geoid", tmp_path / "fitted.tif")
    assert "fitted to 16 levelled marks" in " ".join(exported.remarks)
    geoid_m = by_proj(tmp_path / "fitted.tif", *np.array([position("P")]).T)[0]
    assert column(adjusted, "ellipsoidal_height_m")["P"] - geoid_m == pytest.approx(adjusted.heights()["P"], abs=5e-5)


def test_good_levelling_makes_no_gnss_height_better(adjusted):
    stated = settings("adjust", "model_sigma_mm = 10\n[levelling]\nsigma_mm_per_sqrt_km = 3\n")
    adjusted.settings(stated + APRIORI).run()
    before = {row["benchmark"]: row["gnss_mm"] for row in adjusted.rows("error_budget")}
    adjusted.settings(stated).run()
    assert adjusted.heights("sigma_mm")["P"] < 6
    assert {row["benchmark"]: row["gnss_mm"] for row in adjusted.rows("error_budget")} == pytest.approx(
        before, rel=1e-3
    )
    assert hypsos.open(adjusted.root).between("L0", "P").total_sigma_mm > np.hypot(10, survey.GNSS_SIGMA_MM)


def test_explain_the_datasheet_the_report_and_a_bag_know_gnss(adjusted, tmp_path):
    found = adjusted.cli("explain", "P", "--format", "json").json()
    assert (found["adjusted_gnss"][0]["benchmark"], found["error_budget"]["largest"]) == ("P", "gnss_mm")
    assert found["total_sigma_mm"] == found["error_budget"]["total_mm"] > 20
    assert "No levelled height checks it" in adjusted.cli("explain", "P").out
    assert {name for name, own in adjusted.heights("unchecked").items() if own} == {"P"}
    archive = hypsos.open(adjusted.root)
    assert "most worth reducing is that of GNSS" in archive.datasheet("I1").read_text("utf-8")
    report = archive.report().read_text("utf-8")
    assert "20 GNSS heights are adjusted" in report
    assert "mm/√km for one run" in report
    assert adjusted.cli("release", "r1", "--reason", "first", "--bag", tmp_path / "bag").code == 0
    assert hypsos_command("reproduce", tmp_path / "bag").code == 0
    assert hypsos.open(tmp_path / "bag").between("P", "I1").sigma_mm == archive.between("P", "I1").sigma_mm


def test_a_geoid_is_converted_for_an_archive_of_normal_heights(checked):
    rows = (
        f"{mark},{survey.helmert_m(mark) + model_m(*position(mark)):.5f}\n" for mark in [*survey.LOOP, *survey.SPUR]
    )
    checked.put(GNSS, "benchmark,ellipsoidal_height_m\n" + "".join(rows))
    checked.settings(settings("adjust").replace("quasigeoid", "geoid")).run()
    assert set(column(checked, "system").values()) == {"helmert"}
    assert max(map(abs, column(checked, "misfit_mm").values())) < 6
    assert checked.heights() == pytest.approx({name: MARKS[name][0] for name in checked.heights()}, abs=0.005)


@pytest.mark.parametrize("use", ["check", "adjust"])
def test_heights_that_cannot_be_converted_are_refused(checked, use):
    checked.put("2024/control.csv", "benchmark,height_m\nL0,400").settings(settings(use, system="levelled")).run()
    (finding,) = checked.findings("geoid-system", "error")
    assert "normal-orthometric" in finding["message"]
    assert set(column(checked, "misfit_mm").values()) == {None}


def test_a_model_needs_its_kind(checked):
    with pytest.raises(SettingsError, match="say what `model` is"):
        checked.settings('[geoid]\nmodel = "models/geoid.tif"').run()


def test_tide_systems_are_converted(checked):
    """With Ekman's (1989) formulas, H mean - H free = -(1 + k - h)(0.099 - 0.296 sin²φ), less that at the datum."""
    before = column(checked, "misfit_mm")
    checked.settings("tide_datum_latitude = 47\n" + settings(more='tide_system = "free"')).run()
    sin2 = np.sin(np.radians([position("S8")[0], 47])) ** 2
    assert column(checked, "misfit_mm")["S8"] - before["S8"] == pytest.approx(0.7 * 296 * (sin2[0] - sin2[1]), abs=0.02)

    text = (checked.root / "inbox" / GNSS).read_text().replace(",5\n", ",5,mean tide\n")
    checked.put(GNSS, text.replace("sigma_mm", "sigma_mm,tide_system")).run()
    assert column(checked, "tide_correction_mm")["L0"] == pytest.approx(-0.609 * (99 - 296 * sin2[1]), abs=0.5)


def test_a_gnss_height_is_carried_to_the_epoch(adjusted):
    """All the land rises by 5 mm a year. The levelling is from 2010, and one GNSS height from 2020."""
    axes = np.array([46.0, 48.0]), np.array([12.0, 14.0])
    adjusted.write("models/uplift.tif", geotiff_bytes(*axes, np.full((2, 2), 5.0), VELOCITY))
    before, height_m = adjusted.heights(), column(adjusted, "ellipsoidal_height_m")["P"]
    text = (adjusted.root / "inbox" / GNSS).read_text()
    adjusted.put(GNSS, text[: text.index("P,")]).put("2024/season.toml", "date = 2010-01-01")
    adjusted.put("2025/p.csv", f"benchmark,ellipsoidal_height_m,sigma_mm,date\nP,{height_m + 0.05:.4f},5,2020-01-01")
    motion = '[motion]\nmodel = "grid"\ngrid = "models/uplift.tif"\nepoch = 2010-01-01'
    adjusted.settings(settings("adjust", motion)).run()
    assert adjusted.heights() == pytest.approx(before, abs=2e-5)
    assert column(adjusted, "motion_correction_mm")["P"] == pytest.approx(-50, abs=0.02)
    assert {row["benchmark"]: row["motion_mm"] for row in adjusted.rows("error_budget")}["P"] == pytest.approx(
        2, abs=0.01
    )


def test_an_island_needs_a_mark_that_ties_the_surface_to_the_control(adjusted):
    adjusted.put(GNSS, "benchmark,ellipsoidal_height_m\nI1,59.25\nP,298.34").run()
    assert "surface-undetermined" in alarms(adjusted)
    assert adjusted.heights()["I1"] is None
    adjusted.settings(settings("adjust", 'surface = "none"')).run()
    assert adjusted.heights()["P"] == pytest.approx(298.34 - model_m(*position("P")), abs=1e-5)
    assert alarms(adjusted) == {"gnss-datum-unchecked"}


def test_gnss_alone_gives_heights(archive):
    archive.settings(settings("adjust", 'surface = "none"')).write("models/geoid.tif", survey.model_grid())
    archive.put("1/gnss.csv", "benchmark,latitude,longitude,ellipsoidal_height_m\nA,47,13,148\nFar,50,13,99").run()
    assert archive.heights() == pytest.approx({"A": 100}, abs=1e-5)
    assert archive.heights("sigma_mm") == pytest.approx({"A": 15})
    assert archive.heights("total_sigma_mm") == pytest.approx({"A": 25})
    assert alarms(archive) == {"outside-geoid-model"}


def test_a_bare_h_is_control_only_without_a_model(archive):
    archive.put("1/marks.csv", "benchmark,h (m)\nA,148").put(
        "1/places.csv", "benchmark,latitude,longitude\nA,47,13"
    ).run()
    assert archive.heights() == {"A": 148}
    archive.settings(settings()).write("models/geoid.tif", survey.model_grid()).run()
    assert (alarms(archive), archive.heights()) == ({"ambiguous-height"}, {})
    archive.put("1/season.toml", 'columns = { "h" = "height_m" }').run()
    assert archive.heights() == pytest.approx({"A": 148})
    archive.put("1/season.toml", 'columns = { "h" = "ellipsoidal_height_m" }').run()
    assert (column(archive, "ellipsoidal_height_m"), archive.heights()) == ({"A": 148}, {})


def test_a_table_with_h_and_capital_h_is_read_as_its_message_advises(read):
    text = "benchmark,h (m),H (m),system,antenna height\nA,148,100,normal,1.5"
    (finding,) = read(text).findings
    columns = tomllib.loads(re.search(r"columns = \{.*?\}", finding.message)[0])["columns"]
    reading = read_source(Source(text.encode(), FileOptions(columns=columns).with_geoid_model()))
    assert reading.tables["staged_gnss_heights"]["ellipsoidal_height_m"] == [148]
    assert reading.tables["staged_control"]["height_m"] == [100]
    assert [finding.code for finding in reading.findings] == ["antenna-height-column"]
