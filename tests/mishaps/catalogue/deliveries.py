"""Mishaps of files that are sent again, replaced, moved and tidied away."""

import io
import zipfile

from tests.mishaps.mishap import mishap
from tests.mishaps.valley import VALLEY

SECTIONS, SPUR, LEVEL = "2023/sections.csv", "2024/spur.csv", "2024/east.gsi"
MEANS = "2023/means.csv"
LOST = "replaced-file-lost-rows"


def withdraw(path):
    return lambda desk: desk.decide("withdraw", path)


@mishap(VALLEY, later=True)
def a_file_is_sent_twice(files):
    files["2023/sections (1).csv"] = files[SECTIONS]


@mishap(VALLEY, causes="equal-rows", place=SECTIONS, later=True, remedy=withdraw("2023/again.csv"))
def a_table_is_sent_again_with_another_separator(files):
    files["2023/again.csv"] = files[SECTIONS].replace(",", ";")


@mishap(VALLEY, causes="equal-rows", place=SECTIONS, later=True, remedy=withdraw(SECTIONS))
def a_corrected_table_comes_under_a_new_name(files):
    files.change_cell(SECTIONS, 2, "dh_m", lambda text: f"{float(text) + 0.0001:.5f}")
    files["2023/sections_corrected.csv"] = files.pop(SECTIONS)


@mishap(VALLEY, causes="summary-counts-too", place=MEANS, later=True, remedy=withdraw(MEANS))
def the_means_are_delivered_beside_their_runs(files):
    rows = [line.split(",") for line in files[SECTIONS].splitlines()[1:]]
    files[MEANS] = "from,to,dh_m,length_km\n" + "".join(
        f"{forward[0]},{forward[1]},{(float(forward[2]) - float(back[2])) / 2:.4f},{forward[3]}\n"
        for forward, back in zip(rows[::2], rows[1::2], strict=True)
    )


@mishap(VALLEY, causes="copies-differ", place=SECTIONS, later=True, remedy=withdraw("2024/sections.csv"))
def a_crew_sends_an_old_file_along(files):
    files["2024/sections.csv"] = files[SECTIONS]


@mishap(VALLEY, causes="moved-to-other-settings", place=SECTIONS, later=True)
def a_file_is_moved_to_another_season(files):
    files["2024/sections.csv"] = files.pop(SECTIONS)


@mishap(VALLEY, later=True)
def a_season_is_renamed(files):
    for path in [path for path in files if path.startswith("2023/")]:
        files[path.replace("2023/", "2023 west/")] = files.pop(path)


@mishap(VALLEY, causes="moved-to-other-settings", place=SECTIONS, later=True)
def a_season_is_renamed_without_its_settings(files):
    for path in [path for path in files if path.startswith("2023/") and path.endswith(".csv")]:
        files[path.replace("2023/", "west/")] = files.pop(path)


@mishap(VALLEY, later=True)
def the_inbox_is_tidied(files):
    for path in [path for path in files if path.startswith("2023/")]:
        del files[path]


@mishap(VALLEY, causes=LOST, place=SPUR, later=True)
def a_new_file_overwrites_an_old_one_of_the_same_name(files):
    files[SPUR] = "from,to,dh_m,length_km\nA,K,1.5,0.4\n"


@mishap(VALLEY, causes=LOST, place=SPUR, later=True)
def a_spur_comes_again_with_a_slip(files):
    files.change_cell(SPUR, 2, "dh_m", lambda text: f"{float(text) + 0.1:.5f}")


@mishap(VALLEY, causes=LOST, place=SECTIONS, later=True)
def a_table_comes_again_with_a_filter_on(files):
    files.change_lines(SECTIONS, lambda lines: [line for line in lines if "F" not in line])


@mishap(VALLEY, causes=f"{LOST} empty-file", place=SECTIONS, later=True)
def a_copy_fails_and_leaves_an_empty_file(files):
    files[SECTIONS] = ""


@mishap(VALLEY, causes=LOST, place="2023/gravity.csv", later=True)
def the_gravity_comes_again_without_the_summit(files):
    files.change_lines("2023/gravity.csv", lambda lines: lines[:-1])


@mishap(VALLEY, causes=LOST, place="2023/marks.csv", later=True)
def the_positions_come_again_without_the_last_marks(files):
    files.change_lines("2023/marks.csv", lambda lines: lines[:-2])


@mishap(VALLEY, later=True)
def the_levels_memory_is_dumped_again(files):
    files["2024/east_again.gsi"] = files[LEVEL] + files[LEVEL][-2:]


@mishap(VALLEY, later=True)
def editors_and_file_managers_leave_their_files(files):
    files["2023/~$sections.csv"], files["2023/Thumbs.db"] = b"\0\1lock", b"\xd0\xcf\x11\xe0"
    files["2023/sections.csv~"] = files[SECTIONS].replace("59.", "58.")


@mishap(VALLEY, causes="unreadable-file", place="2024/spur.zip")
def a_file_is_delivered_packed(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("spur.csv", files.pop(SPUR))
    files["2024/spur.zip"] = packed.getvalue()
