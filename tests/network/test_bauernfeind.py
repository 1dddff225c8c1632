import csv

import pytest

RING = [["s1", "s2", "s3"], ["-s3", "s4", "s5", "s6"], ["-s6", "s7", "s8", "s9"], ["-s8", "s10", "s11"]]
OUTER = ["s1", "s2", "s4", "s5", "s7", "s10", "s11", "s9"]


@pytest.fixture
def lines(published):
    return list(csv.DictReader((published / "bauernfeind-1876/lines.csv").read_text(encoding="utf-8").splitlines()))


def adjust(archive, lines, settings="", jordan=False):
    rows = ["line,from,to,dh_m,length_km,sigma_mm"]
    for line in lines:
        sigma_mm = float(line["jordan_weight"]) ** -0.5 if jordan else ""
        rows.append(
            ",".join([*(line[n] for n in ("line", "from", "to", "depth_difference_m", "length_km")), str(sigma_mm)])
        )
    archive.settings(f"[adjustment]\n{settings}").put("s/lines.csv", "\n".join(rows))
    archive.put("s/season.toml", "depths_below_m = 862").put("s/control.csv", "benchmark,height_m\nPassau,560").run()
    return [-row["residual_mm"] for row in archive.rows("residuals")]


@pytest.mark.parametrize(
    ("column", "settings"),
    [
        ("v_length_weights_mm", ""),
        ("v_jordan_mm", ""),
        ("v_loops_1_to_4_mm", f'method = "loop-by-loop"\nloops = {RING}'),
        ("v_loops_4_to_1_mm", f'method = "loop-by-loop"\nloops = {RING[::-1]}'),
        ("v_loops_4_to_1_mm", 'method = "loop-by-loop"'),
    ],
)
def test_his_four_adjustments(archive, lines, column, settings):
    corrections_mm = adjust(archive, lines, settings, jordan="jordan" in column)
    assert corrections_mm == pytest.approx([float(line[column]) for line in lines], abs=0.15)
    assert archive.heights()["Passau"] == 302


def test_his_mean_error_and_the_suspected_decimetre(archive, lines):
    adjust(archive, lines)
    (network,) = archive.rows("adjustments")
    assert network["bauernfeind_mm_per_sqrt_km"] == pytest.approx(2.23, abs=0.01)
    assert network["adjustment_mm_per_sqrt_km"] == pytest.approx(3.70, abs=0.01)
    assert [abs(row["estimated_blunder_mm"]) for row in archive.rows("residuals")[9:]] == pytest.approx(
        [104.9] * 2, abs=0.05
    )
    message = archive.findings("blunder")[0]["message"]
    assert all(words in message for words in ("104.9", "s10", "s11", "decimetre"))


def test_baeyers_fifth_loop_is_dependent(archive, lines):
    adjust(archive, lines, f"loops = {[*RING, OUTER]}")
    (finding,) = archive.findings("dependent-loop")
    assert finding["subject"] == "loop 5"
    assert "loop 1, loop 2, loop 3, loop 4" in finding["message"]
    assert [abs(loop["levelled_misclosure_mm"]) for loop in archive.rows("loops")[:4]] == pytest.approx(
        [20.2, 39.3, 25.2, 108.0]
    )


def test_his_register(bavaria):
    loops = [loop for loop in bavaria.rows("loops") if loop["benchmarks"][0].isdigit()]
    small = sorted(abs(loop["levelled_misclosure_mm"]) for loop in loops if loop["kind"] == "loop")
    assert small == pytest.approx([2.3, 2.5], abs=0.01)
    (closure,) = [loop for loop in loops if loop["kind"] == "closure"]
    way = closure["benchmarks"].split(", ")
    assert {way[0], way[-1]} == {"1088", "1002"}
    assert "1278" in way
    assert abs(closure["levelled_misclosure_mm"]) == pytest.approx(20, abs=0.5)
