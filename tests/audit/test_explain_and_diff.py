import re

import pytest

import hypsos


def test_explain_reaches_the_lines_of_the_level_and_of_the_gravimeter(simulated):
    found = simulated.cli("explain", "1020", "--format", "json").json()
    run, (gravity, *_) = found["runs"][0], found["gravity"]
    lines = (simulated.root / "inbox" / run["file"]).read_text().splitlines()
    assert re.search(f"0{run['from_benchmark']} .* 331", lines[run["first_line"] - 1])
    assert re.search(f"0{run['to_benchmark']} .* 332", lines[run["last_line"] - 1])
    log = gravity["readings"][0]
    lines = (simulated.root / "inbox" / log["file"]).read_text().splitlines()
    assert {float(lines[number - 1].split()[1]) for number in log["file_lines"]} == {1020}
    assert [(point["benchmark"], round(point["influence"], 6)) for point in found["control"]] == [("1001", 1)]
    short, detailed = simulated.cli("explain", "1020").out, simulated.cli("explain", "1020", "--detail").out
    assert f"{run['file']}:{run['first_line']}" in short
    assert log["file"] in short
    assert "curvature_correction_mm" in detailed
    assert "Did you mean 1020" in simulated.cli("explain", "1020 ").err


def test_shifting_a_run_moves_the_height_by_its_stated_influence(simulated, tmp_path):
    archive = simulated.copy(tmp_path / "copy")
    before = hypsos.open(archive.root).explain("1020")
    run = before["runs"][0]
    path = archive.root / "inbox" / run["file"]
    lines = path.read_text().splitlines()

    def raised(line, word):
        return re.sub(rf"({word}\S*?)([-+]\d{{16}})", lambda match: f"{match[1]}{int(match[2]) + 100:+017d}", line)

    lines[run["first_line"] - 1] = raised(lines[run["first_line"] - 1], " 331")
    for at in range(run["first_line"], len(lines)):
        if lines[at].startswith("*41"):
            break
        lines[at] = raised(lines[at], " 83")
    path.write_text("\n".join(lines))
    archive.run()
    after = hypsos.open(archive.root).explain("1020")
    assert after["history"][-1]["moved_mm"] == pytest.approx(run["influence"], abs=1e-4)


def test_diff_gives_each_change_its_share(archive):
    archive.put("1/a.csv", "from,to,dh_m,sigma_mm\nA,B,1.000,1\nA,B,1.006,1\n").put(
        "1/c.csv", "benchmark,height_m\nA,0\n"
    ).run()
    excluded = archive.decide("exclude", "1/a.csv:3")
    archive.put("2/a.csv", "from,to,dh_m,sigma_mm\nA,B,1.000,1\nB,C,1,1\n").run()
    found = archive.cli("diff", "1", "2", "--format", "json").json()
    moved, new = found["benchmarks"]
    assert moved["shares_mm"] == pytest.approx({"season 2": -1, f"exclude {excluded.target}": -2})
    assert (moved["moved_mm"], moved["significant"], new["change"]) == (pytest.approx(-3), True, "new")
    assert "for the test" in archive.cli("diff", "1", "2").out
    assert archive.cli("verify").code == 0


def test_a_change_of_software_alone_is_named(archive, monkeypatch):
    from hypsos.archive.software import describe_software

    archive.put("1/c.csv", "benchmark,height_m\nA,0\n").run()
    monkeypatch.setitem(describe_software(), "source_sha256", "0" * 64)
    monkeypatch.setitem(describe_software(), "sha256", "0" * 64)
    assert archive.run().software_changed
    assert "Only the software has changed" in archive.cli("diff", "1", "2").out
