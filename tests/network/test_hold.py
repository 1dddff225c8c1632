import re
import shlex

import numpy as np
import pytest

import hypsos
from hypsos.errors import SettingsError
from tests.harness import Desk, hypsos_command

TRUTH = {"A": 100.0, "B": 101.2, "C": 103.1, "D": 102.6, "E": 102.0, "F": 104.5}
HOLD = '[adjustment]\nhold = "r1"\n'


def double_runs(pairs, seed, moved=None, wrong=None):
    """Each section forward and back, with a noise of 0.4 mm. `wrong` adds a blunder to one run."""
    random, heights = np.random.default_rng(seed), {k: v + (moved or {}).get(k, 0) for k, v in TRUTH.items()}
    rows = [
        f"{a},{b},{heights[b] - heights[a] + random.normal(0, 0.0004) + (wrong or {}).get(a + b, 0):.5f},"
        f"1,202{seed}-06-01"
        for pair in pairs.split()
        for a, b in (pair, pair[::-1])
    ]
    return "\n".join(["from,to,dh_m,length_km,date", *rows])


@pytest.fixture(scope="module")
def first_season(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("released"))
    desk.put("2020/runs.csv", double_runs("AB BC CD DA", 0)).put("2020/control.csv", "benchmark,height_m\nA,100").run()
    assert desk.cli("release", "r1", "--reason", "first").code == 0
    return desk


@pytest.fixture
def held(first_season, tmp_path):
    return first_season.copy(tmp_path / "archive").settings(HOLD)


def alarms(desk):
    return {(f["code"], f["subject"]) for f in desk.findings() if f["severity"] != "note"}


def test_released_heights_stay_to_the_last_digit_and_new_work_is_fitted_in(held, tmp_path):
    held.put("2021/runs.csv", "from,to,dh_m,length_km\nB,E,0.801,1\nE,B,-0.801,1\nE,D,0.601,1\nD,E,-0.601,1").run()
    before, after = ({row["benchmark"]: row for row in held.rows("heights", at)} for at in ("r1", None))
    assert all(after[name] == row | {"held": True} for name, row in before.items())
    mean_m = (before["B"]["height_m"] + 0.801 + before["D"]["height_m"] - 0.601) / 2
    assert (after["E"]["height_m"], after["E"]["sigma_mm"]) == pytest.approx((mean_m, 0.5), abs=1e-9)
    assert not after["E"]["held"]
    assert len(held.rows("residuals")) == 4
    assert not alarms(held)
    assert not held.run().is_new

    assert "held as released in r1" in held.cli("explain", "B").out
    assert {row["role"] for row in held.cli("explain", "E", "--format", "json").json()["control"]} == {"held"}
    assert held.cli("release", "r2", "--reason", "second", "--bag", tmp_path / "bag").code == 0
    assert hypsos_command("reproduce", tmp_path / "bag").code == 0


def test_a_mark_that_has_moved_is_named_and_can_be_freed(held):
    held.settings(HOLD + "[levelling]\nloop_mm_per_sqrt_km = 3")
    held.put("2021/runs.csv", double_runs("AE EB BF FC", 1, moved={"B": -0.02})).run()
    assert alarms(held) == {("held-mark-moved", "B")}
    message = held.findings()[0]["message"]
    assert float(re.search(r"sunk by ([\d.]+)", message)[1]) == pytest.approx(20, abs=1.5)

    assert held.cli(*shlex.split(re.search("`hypsos ([^`]+)`", message)[1])).code == 0
    held.run()
    assert held.heights() == pytest.approx(TRUTH | {"B": 101.18}, abs=0.001)
    assert held.heights("held") == {name: name in "ACD" for name in TRUTH}
    assert not alarms(held)

    # The next release holds the mark again, and knows the runs of both seasons.
    assert held.cli("release", "r2", "--reason", "second").code == 0
    held.settings('[adjustment]\nhold = "r2"').run()
    assert held.heights() == held.heights(at="r2")
    assert all(held.heights("held").values())
    assert not held.rows("residuals")
    assert not alarms(held)


def test_exported_heights_that_come_back_as_control_are_pointed_to_hold(first_season, tmp_path):
    desk = first_season.copy(tmp_path / "archive")
    desk.put("2021/control.csv", desk.cli("export", "heights", "--at", "r1").out).run()
    assert 'hold = "NAME"' in desk.findings("export-as-control")[0]["message"]


def test_a_blunder_in_new_work_accuses_no_held_mark(held):
    held.put("2021/runs.csv", double_runs("AE EB EC", 1, wrong={"EB": 0.05})).run()
    assert {code for code, _ in alarms(held)} == {"blunder", "global-test", "section-gap"}


def test_between_two_held_marks_either_may_have_moved(held):
    held.put("2021/runs.csv", double_runs("BE ED", 1, moved={"D": 0.03})).run()
    (finding,) = held.findings("held-mark-moved", "error")
    assert finding["subject"] == "B, D"
    assert "--reason" not in finding["message"]


def test_the_error_of_the_held_heights_is_not_taken_for_a_move(archive):
    """A line of 50 km misses by 7 mm, which is its sigma. A short new tie then joins its ends."""
    archive.put("2020/runs.csv", "from,to,dh_m,length_km\nA,B,1.207,50").put("2020/c.csv", "benchmark,height_m\nA,100")
    archive.run()
    archive.cli("release", "r1", "--reason", "first")
    archive.settings(HOLD).put("2021/runs.csv", "from,to,dh_m,length_km\nA,E,2,0.2\nE,B,-0.8,0.2").run()
    assert not alarms(archive)


def test_a_freed_mark_that_no_new_work_reaches_keeps_its_old_runs(held):
    held.run()
    held.decide("unhold", "C")
    held.run()
    assert held.heights() == pytest.approx(held.heights(at="r1"), abs=1e-9)
    assert len(held.rows("residuals")) == 4


def test_renames_splits_and_exclusions_after_the_release(held):
    released = held.heights(at="r1")
    held.put("2021/runs.csv", double_runs("AE EC CD", 1, moved={"C": 0.05})).run()
    held.decide("rename", "B", "B1")
    held.decide("split", "C", "2021-01-01 C2")
    held.decide("exclude", "2020/runs.csv:2")
    held.run()
    heights = held.heights()
    assert [heights[name] for name in ("A", "B1", "C", "D")] == list(released.values())
    assert heights["C2"] == pytest.approx(103.15, abs=0.001)
    assert alarms(held) == {("held-runs-gone", "r1")}


def test_control_that_contradicts_a_held_height_is_an_error(held):
    released = held.heights(at="r1")
    held.put("2020/control.csv", f"benchmark,height_m\nA,100.01\nB,{released['B']:.3f}\nF,104.56")
    held.put("2021/runs.csv", double_runs("CF FD", 1)).run()
    assert alarms(held) == {("control-against-held", "A"), ("control-moved", "F")}
    assert held.heights() == released | {"F": 104.56}


def test_heights_stay_in_their_system_when_gravity_is_corrected(archive):
    archive.settings('height_system = "helmert"').put("2020/runs.csv", "from,to,dh_m,length_km\nA,B,1000,9")
    gravity = "benchmark,gravity_mgal\nA,980500\nB,{0}\nE,{0}"
    archive.put("2020/g.csv", gravity.format(980300)).put("2020/c.csv", "benchmark,height_m\nA,100").run()
    archive.cli("release", "r1", "--reason", "first")
    archive.settings('height_system = "helmert"\n' + HOLD).put("2020/g.csv", gravity.format(980320))
    archive.put("2021/runs.csv", "from,to,dh_m,length_km\nB,E,0,0.1").run()
    assert archive.heights()["B"] == archive.heights(at="r1")["B"]
    assert archive.heights()["E"] == pytest.approx(archive.heights()["B"], abs=1e-8)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('[adjustment]\nhold = "r2"', "no such release. The releases are r1"),
        ('height_system = "normal"\n' + HOLD, "height_system is levelled"),
        ('tide_system = "zero"\n' + HOLD, "tide_system is mean"),
    ],
)
def test_a_release_that_cannot_be_held_is_refused(held, settings, words):
    with pytest.raises(SettingsError, match=words):
        held.settings(settings).run()


def test_an_idle_run_notices_that_the_held_release_was_withdrawn(held):
    held.run()
    assert held.cli("release", "r1", "--withdraw", "--reason", "wrong").code == 0
    with pytest.raises(SettingsError, match="withdrawn"):
        hypsos.open(held.root).run(direct=True, report=False)


def test_two_new_campaigns_are_compared_without_the_held_one(held):
    for year in (1, 2):
        held.put(f"202{year}/runs.csv", double_runs("AE EB BF FC", year, moved={"B": -0.02}))
    held.run()
    assert alarms(held) == {("held-mark-moved", "B")}


def test_a_freed_mark_that_new_work_does_not_tie_gets_a_warning(held):
    held.put("2021/runs.csv", double_runs("CE", 1, moved={"C": -0.03})).run()
    held.decide("unhold", "C")
    held.run()
    assert alarms(held) == {("freed-mark-not-tied", "C")}
    held.put("2021/tie.csv", double_runs("BC", 1, moved={"C": -0.03})).run()
    assert held.heights()["E"] == pytest.approx(TRUTH["E"], abs=0.002)
    assert "freed-mark-not-tied" not in {code for code, _ in alarms(held)}


def test_a_corrected_run_of_the_release_is_named_where_a_mark_seems_to_have_moved(held):
    held.put("2020/runs.csv", double_runs("AB BC CD DA", 0, wrong={"AB": 0.05, "BA": -0.05})).run()
    (moved,) = held.findings("held-mark-moved")
    assert "has since been corrected or taken out" in moved["message"]


def test_heights_that_are_held_from_a_withdrawn_release_say_so(held, tmp_path):
    for name, before in (("r2", "r1"), ("r3", "r2")):
        held.settings(HOLD.replace("r1", before)).run()
        assert held.cli("release", name, "--reason", "held").code == 0
    words = "held from r1, but release r1 is withdrawn"
    assert words in held.cli("release", "r1", "--withdraw", "--reason", "The datum is wrong").out
    assert words in held.cli("explain", "B").out
    assert words in held.cli("heights", "--format", "csv").err
    assert words in held.cli("bag", "r3", tmp_path / "bag").out
    assert words in " ".join(hypsos.open(held.root).export().remarks)


@pytest.mark.parametrize("in_a_later_release", [False, True])
def test_runs_from_before_a_move_do_not_come_back_in_silence(first_season, tmp_path, in_a_later_release):
    desk = first_season.copy(tmp_path / "archive").put("2020/spur.csv", double_runs("BE", 0))
    desk.run()
    assert desk.cli("release", "r2", "--reason", "with a spur").code == 0
    desk.settings(HOLD.replace("r1", "r2")).put("2021/runs.csv", double_runs("AB BD", 1, moved={"B": -0.03})).run()
    desk.decide("unhold", "B")
    if in_a_later_release:
        desk.run()
        assert desk.cli("release", "r3", "--reason", "B has sunk").code == 0
        desk.settings(HOLD.replace("r1", "r3")).run()
    desk.decide("unhold", "C")
    desk.decide("unhold", "E")
    desk.run()
    assert desk.heights()["C"] == pytest.approx(TRUTH["C"], abs=0.001)
    assert {alarm for alarm in alarms(desk) if alarm[0] != "possible-movement"} == {("freed-mark-not-tied", "E")}
