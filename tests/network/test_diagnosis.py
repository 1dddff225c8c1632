import numpy as np
import pytest

HEIGHTS = {"A": 100.0, "B": 103.217, "C": 98.431, "D": 110.764, "E": 105.392}
PAIRS = ["AB", "BC", "CD", "DA", "AC", "BD", "AE", "BE", "CE", "DE"]


def sections(change=None, heights=HEIGHTS, extra=""):
    rows = {pair: heights[pair[1]] - heights[pair[0]] for pair in PAIRS} | (change or {})
    return "from,to,dh_m,length_km,date\n" + "".join(f"{a},{b},{dh:.5f},1,{extra}\n" for (a, b), dh in rows.items())


def run(archive, change=None, control="A,100"):
    archive.put("s/sections.csv", sections(change)).put("s/control.csv", f"benchmark,height_m\n{control}\n").run()
    return archive


@pytest.mark.parametrize(
    ("dh_m", "words"),
    [
        (-4.786 + 1, "1 whole metre"),
        (-4.786 - 0.2, "2 whole decimetres"),
        (4.786, "reversed sign"),
        (2.175, "ended at E"),
    ],
)
def test_a_blunder_is_named_with_its_likely_cause_and_stays_in(archive, dh_m, words):
    (finding,) = run(archive, {"BC": dh_m}).findings("blunder")
    assert finding["subject"] == "B to C"
    assert finding["file_line"] == 3
    assert words in finding["message"]
    assert all(row["used"] for row in archive.rows("runs"))
    archive.decide("exclude", finding["finding_id"])
    archive.run()
    assert archive.heights() == pytest.approx(HEIGHTS)


def test_a_control_point_that_has_moved(archive):
    (finding,) = run(archive, control="A,100\nB,103.217\nD,110.794").findings("control-moved")
    assert finding["subject"] == "D"
    assert "too high for the levelling by 30.0" in finding["message"]
    assert not archive.findings("blunder")


def test_contradicting_control_holds_nothing_and_other_networks_go_on(archive):
    archive.put("t/other.csv", "from,to,dh_m,sigma_mm\nX,Y,1,1\nY,Z,1,0\n")
    run(archive, control="A,100\nA,100.5\nX,5")
    assert {f["code"]: f["subject"] for f in archive.findings(severity="error")} == {
        "control-contradicts": "A",
        "no-control": "A",
        "out-of-range": "Y to Z",
    }
    assert archive.heights() == dict.fromkeys(HEIGHTS) | {"X": 5, "Y": 6}
    assert "X to Y" in archive.findings("unchecked")[0]["message"]


def test_a_benchmark_without_gravity_gets_no_height(archive):
    archive.settings('height_system = "helmert"')
    archive.put("s/gravity.csv", "benchmark,gravity_mgal\n" + "".join(f"{name},980500\n" for name in "ABCD"))
    (finding,) = run(archive).findings(severity="error")
    assert (finding["code"], finding["subject"]) == ("no-gravity", "E")
    assert archive.heights() == pytest.approx(HEIGHTS | {"E": None}, abs=1e-4)


def test_a_free_datum_and_control_in_geopotential_numbers(archive):
    archive.settings('height_system = "dynamic"').put("s/sections.csv", sections())
    archive.put("s/gravity.csv", "benchmark,gravity_mgal\n" + "".join(f"{name},980619.9\n" for name in HEIGHTS))
    given = f"benchmark,geopotential_gpu,role\nA,{100.004 * 0.9806199},datum\nB,{103.217 * 0.9806199},datum\n"
    archive.put("s/control.csv", given).run()
    assert archive.heights() == pytest.approx({name: height_m + 0.002 for name, height_m in HEIGHTS.items()}, abs=1e-7)
    assert archive.rows("adjustments")[0]["datum"] == "free"


def test_a_benchmark_that_sinks_is_named_and_can_be_split(archive):
    archive.put("2010/sections.csv", sections(extra="2010-06-01")).put(
        "2010/control.csv", "benchmark,height_m\nA,100\n"
    )
    archive.put("2020/sections.csv", sections(heights=HEIGHTS | {"C": 98.411}, extra="2020-06-01")).run()
    (finding,) = archive.findings("possible-movement")
    assert finding["subject"] == "C"
    assert "sunk by 20.0" in finding["message"]
    assert "-2.0 mm a year" in finding["message"]

    archive.settings("[adjustment]\nsince = 2015-01-01").run()
    assert archive.heights()["C"] == pytest.approx(98.411)
    archive.settings("").decide("split", "C", "2015-01-01 C2")
    archive.run()
    assert archive.heights() == pytest.approx(HEIGHTS | {"C2": 98.411})
    assert not archive.findings("possible-movement")


def test_each_season_gets_its_variance_factor(archive):
    random = np.random.default_rng(3)
    for season, sigma_mm in (("good", 0.5), ("poor", 3.0)):
        rows = [f"{a},{b},{HEIGHTS[b] - HEIGHTS[a] + random.normal(0, sigma_mm / 1000):.6f},1" for a, b in PAIRS * 40]
        archive.put(f"{season}/sections.csv", "\n".join(["from,to,dh_m,length_km", *rows]))
    archive.settings("[adjustment]\napply_variance_factors = true").put(
        "good/control.csv", "benchmark,height_m\nA,100"
    ).run()
    factors = {row["class_name"]: row["variance_factor"] for row in archive.rows("variance_factors")}
    assert factors == pytest.approx({"good": 0.25, "poor": 9}, rel=0.2)
    assert archive.rows("adjustments")[0]["s0"] == pytest.approx(1, abs=0.01)


def test_sigmas_beyond_the_arithmetic_give_no_height(archive):
    archive.put(
        "s/a.csv", "from,to,dh_m,sigma_mm\nA,B,1,1000\nB,C,1,1e-8\nC,A,-2,1000\nB,D,1,1000\nC,D,0,1000\nA,D,2,1000\n"
    )
    archive.put("s/control.csv", "benchmark,height_m\nA,0").run()
    assert archive.findings("adjustment-unsound", "error")
    assert set(archive.heights().values()) == {None}
