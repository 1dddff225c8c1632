"""Slips at the command line and in deliveries that once passed in silence, or with a wrong cause."""

import pytest

SPUR = "from,to,length_km,dh_m,date\nD,N,1,1.1001,2021-06-01\nN,D,1,-1.1003,2021-06-01\n"


def decide(desk, *arguments):
    return desk.cli("decide", *arguments, "--reason", "x")


def codes(desk):
    return [notice["code"] for notice in desk.notices()]


def test_a_benchmark_or_a_line_number_is_not_taken_for_the_start_of_an_id(released):
    run_id = released.rows("runs")[0]["run_id"]
    assert "too short" in decide(released, "exclude", run_id[:3]).err
    name = run_id[:4]
    released.put("2021/spur.csv", SPUR.replace("N", name)).run()
    for action in ("exclude", "accept", "undo"):
        assert f"{name} is a benchmark" in decide(released, action, name).err

    heights = released.heights()
    rows = f"exclude,{name},,x,N,2024-06-30\nexclude,2020/day1.csv:2,,x,N,2024-06-30\n"
    released.write("decisions.csv", "action,target,value,reason,author,date\n" + rows).run()
    assert released.heights() == heights
    by_line = {finding["file_line"]: finding["message"] for finding in released.findings("stale-decision", "error")}
    assert "is a benchmark" in by_line[2]
    assert "takes FILE:LINE" in by_line[3]


def test_decide_says_what_its_author_may_not_expect(released):
    assert "in millimetres" in decide(released, "reweight", "2020/day1.csv:2", "--value", "0.002").out
    assert "in millimetres" not in decide(released, "reweight", "2020/day1.csv:3", "--value", "0.5").out
    assert decide(released, "exclude", "2020/day1.csv:4").code == 0
    assert "It is excluded" in decide(released, "reweight", "2020/day1.csv:4", "--value", "3").out
    assert decide(released, "rename", "B", "--value", "B").code == 1
    assert "2.000" in decide(released, "rename", "B", "--value", "C").out
    assert "would not swap them" in decide(released, "rename", "C", "--value", "B").err


def test_names_are_swapped_by_way_of_a_spare_one_and_a_notice_says_so(released):
    before = released.heights()
    for old, new in (("B", "spare"), ("C", "B"), ("spare", "C")):
        printed = decide(released, "rename", old, "--value", new)
        assert (printed.code, "become one" in printed.out) == (0, False)
    released.run()
    assert released.heights() == pytest.approx(before | {"B": before["C"], "C": before["B"]})
    assert codes(released) == ["released-name-reused"]
    assert "under the name C" in " ".join(released.cli("explain", "B").out.split())


def test_a_withdrawn_file_that_is_saved_again_does_not_return_unseen(released):
    released.put("2021/spur.csv", SPUR).run()
    released.decide("withdraw", "2021/spur.csv")
    released.run()
    released.put("2022/other.csv", SPUR.replace("N", "M")).run()
    assert not codes(released)
    released.put("2021/spur (1).csv", SPUR.replace(",", ";")).run()
    assert codes(released) == ["withdrawn-rows-return"]


def test_a_table_whose_values_were_all_corrected_does_not_count_twice_unseen(released):
    released.put("2021/spur.csv", SPUR).run()
    released.put("2021/next day.csv", SPUR.replace("1.100", "1.101").replace("06-01", "06-02")).run()
    assert not codes(released)
    released.put("2021/spur corrected.csv", SPUR.replace("1.100", "1.102")).run()
    assert codes(released) == ["file-seems-corrected"]


def test_a_freed_control_point_is_tested_against_the_held_marks(released):
    released.settings('[adjustment]\nhold = "r1"').run()
    released.decide("unhold", "A")
    assert released.run().open_errors == 0
    released.put("2020/control.csv", "benchmark,height_m\nA,100.500\n").run()
    (finding,) = released.findings("control-moved", "error")
    assert "too high by 500." in finding["message"]


def test_a_bag_stays_out_of_the_inbox(released):
    assert "inbox or store" in released.cli("bag", "r1", released.root / "inbox/bag").err
    assert released.cli("release", "r2", "--reason", "x", "--bag", released.root / "inbox/2020/bag").code == 1
    assert "r2" not in released.cli("releases").out


def test_half_a_file_that_was_read_under_another_name_does_not_count_unseen(released):
    released.put("2021/spur.csv.download", SPUR[:30])
    assert not released.run().is_new
    header, row = "from,to,length_km,dh_m\n", "D,N,1,1.1001\n"
    released.put("2021/copying.csv", header + row[:-4]).run()
    (released.root / "inbox/2021/copying.csv").unlink()
    released.put("2021/spur.csv", header + row).run()
    assert codes(released) == ["half-copy-in-use"]


def test_sorted_decisions_get_a_notice_only_if_they_act_otherwise(released):
    def sort_by_target():
        header, *rows = (released.root / "decisions.csv").read_text().splitlines(keepends=True)
        released.write("decisions.csv", header + "".join(sorted(rows, key=lambda row: row.split(",")[1]))).run()

    released.put("2021/spur.csv", SPUR).run()
    released.decide("rename", "N", "M")
    released.decide("rename", "D", "E")
    released.run()
    sort_by_target()
    assert codes(released) == []
    released.decide("rename", "M", "A2")
    released.run()
    sort_by_target()
    assert "M" in released.heights()
    (notice,) = released.notices()
    assert (notice["code"], "the decisions on N now" in notice["message"]) == ("decisions-reordered", True)


def test_accepted_equal_rows_do_not_cover_a_third_file(released):
    rows = (released.root / "inbox/2020/day1.csv").read_text()
    released.put("2020/crew2.csv", rows + "# crew 2\n").run()
    released.decide("accept", released.findings("equal-rows")[0]["finding_id"])
    released.run()
    assert not released.findings(severity="error")
    released.decide("withdraw", "2020/crew2.csv")
    released.put("2020/again.csv", rows.replace(",", ";")).run()
    assert {finding["code"] for finding in released.findings(severity="error")} == {"equal-rows", "stale-decision"}


def test_a_language_file_that_swaps_two_words_gets_a_notice(released):
    words = '[headers]\nfrom = "{}"\nto = "{}"\n'
    released.write("languages/own.toml", words.format("vanaf", "tot"))
    released.put("2021/spur.csv", SPUR.replace("from,to", "vanaf,tot")).run()
    released.write("languages/own.toml", words.format("tot", "vanaf")).run()
    assert [(notice["code"], notice["file"]) for notice in released.notices()] == [
        ("replaced-settings", "languages/own.toml")
    ]


def test_a_renamed_benchmark_and_a_row_of_two_runs_are_explained(released):
    released.put("2021/spur.csv", "from,to,dh_forward_m,dh_back_m\nD,N,1.1001,-1.1003\n").run()
    assert "(N to D)" in decide(released, "exclude", "2021/spur.csv:2").err
    released.decide("rename", "N", "M")
    released.run()
    assert "N is called M" in released.cli("heights", "N").err
