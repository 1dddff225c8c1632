"""Mishaps of typed tables of sections."""

from tests.mishaps.mishap import mishap
from tests.mishaps.valley import VALLEY

SECTIONS, SPUR = "2023/sections.csv", "2024/spur.csv"
MISFIT = "blunder section-tolerance section-gap loop-tolerance loop-gap"


def change_dh(files, file_lines, change, path=SECTIONS):
    for file_line in file_lines:
        files.change_cell(path, file_line, "dh_m", lambda text: f"{change(float(text)):.5f}")


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def a_sign_is_reversed(files):
    change_dh(files, [4], lambda dh_m: -dh_m)


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def the_signs_of_both_runs_of_a_section_are_reversed(files):
    change_dh(files, [14, 15], lambda dh_m: -dh_m)


@mishap(VALLEY, causes="signs-reversed", place=SECTIONS, never_says=["control-moved"])
def every_sign_is_reversed(files):
    change_dh(files, [None], lambda dh_m: -dh_m)


@mishap(VALLEY, causes="signs-reversed", place=SECTIONS, never_says=["control-moved"])
def from_and_to_are_swapped(files):
    files.swap_columns(SECTIONS, "from", "to")


@mishap(VALLEY, causes="signs-reversed", place=SECTIONS)
def the_back_runs_have_the_sign_of_the_forward_runs(files):
    change_dh(files, range(3, 16, 2), lambda dh_m: -dh_m)


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def two_digits_are_transposed(files):
    files.change_cell(SECTIONS, 2, "dh_m", lambda text: text[1] + text[0] + text[2:])


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def a_run_is_a_decimetre_off(files):
    change_dh(files, [8], lambda dh_m: dh_m + 0.1)


@mishap(VALLEY, causes=MISFIT, place=SECTIONS)
def a_run_is_a_centimetre_off(files):
    change_dh(files, [14], lambda dh_m: dh_m + 0.01)


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def both_runs_of_a_section_are_a_metre_off(files):
    change_dh(files, [14], lambda dh_m: dh_m + 1)
    change_dh(files, [15], lambda dh_m: dh_m - 1)


@mishap(VALLEY, causes="blunder out-of-range value-outlier", place=SECTIONS)
def a_decimal_point_is_lost(files):
    files.change_cell(SECTIONS, 6, "dh_m", lambda text: text.replace(".", ""))


@mishap(VALLEY, causes="blunder value-outlier", place=SECTIONS)
def a_decimal_point_slips(files):
    change_dh(files, [6], lambda dh_m: dh_m * 10)


@mishap(VALLEY, causes="bad-row", place=SECTIONS)
def one_cell_has_a_decimal_comma(files):
    files.change_cell(SECTIONS, 6, "dh_m", lambda text: text.replace(".", ","))


@mishap(VALLEY, causes="bad-row", place=SECTIONS)
def a_letter_stands_for_a_digit(files):
    files.change_cell(SECTIONS, 2, "dh_m", lambda text: text[:-1] + "O")


@mishap(VALLEY, causes="bad-row missing-value", place=SECTIONS)
def a_difference_is_left_empty(files):
    files.change_cell(SECTIONS, 6, "dh_m", lambda text: "")


@mishap(VALLEY, causes="out-of-range wrong-scale", place=SECTIONS, never_says=["control-moved"])
def the_differences_are_in_millimetres(files):
    change_dh(files, [None], lambda dh_m: dh_m * 1000)


@mishap(VALLEY, causes="wrong-scale", place=SECTIONS, never_says=["control-moved"])
def the_differences_are_in_feet(files):
    change_dh(files, [None], lambda dh_m: dh_m / 0.3048)


@mishap(VALLEY, causes="value-outlier", place=SECTIONS)
def the_lengths_are_in_metres(files):
    files.change_cell(SECTIONS, None, "length_km", lambda text: f"{float(text) * 1000:.0f}")


@mishap(VALLEY, causes="out-of-range bad-row", place=SECTIONS)
def the_differences_and_the_lengths_are_swapped(files):
    files.swap_columns(SECTIONS, "dh_m", "length_km")


@mishap(VALLEY, causes="out-of-range bad-row missing-value", place=SECTIONS)
def a_length_is_zero(files):
    files.change_cell(SECTIONS, 6, "length_km", lambda text: "0")


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def a_run_ends_on_the_wrong_mark(files):
    files.change_cell(SECTIONS, 14, "to", lambda text: "D")


@mishap(VALLEY, causes="similar-ids", place="b")
def an_id_is_typed_in_lower_case(files):
    files.change_cell(SECTIONS, 2, "to", str.lower)


@mishap(VALLEY)
def the_ids_have_blanks_around_them(files):
    files.change_cell(SECTIONS, None, "to", lambda text: f" {text}\N{NO-BREAK SPACE}")


@mishap(VALLEY, causes="blunder", place=SECTIONS)
def a_value_is_copied_from_the_row_above(files):
    files.change_cell(SECTIONS, 4, "dh_m", lambda text: files[SECTIONS].splitlines()[2].split(",")[2])


@mishap(VALLEY, causes="bad-row short-rows missing-value", place=SECTIONS)
def the_file_is_cut_within_a_number(files):
    files[SECTIONS] = files[SECTIONS][:-19]


@mishap(VALLEY, causes="doubled-rows", place=SECTIONS)
def a_row_is_typed_twice(files):
    files.change_lines(SECTIONS, lambda lines: [*lines[:5], lines[4], *lines[5:]])


@mishap(VALLEY, causes="doubled-rows", place=SECTIONS)
def the_table_is_pasted_below_itself(files):
    files[SECTIONS] *= 2


@mishap(VALLEY, causes="unknown-format bad-header", place=SECTIONS)
def the_header_is_lost(files):
    files.change_lines(SECTIONS, lambda lines: lines[1:])


@mishap(VALLEY, causes="date-doubtful bad-row no-calibration out-of-range", place=SECTIONS)
def a_year_is_mistyped(files):
    files.change_cell(SECTIONS, 6, "date", lambda text: text.replace("2023", "2203"))


@mishap(VALLEY)
def the_table_is_sorted_and_saved_by_a_german_spreadsheet(files):
    header, *rows = files[SECTIONS].replace(",", ";").replace(".", ",").replace("2023-06-14", "14.06.2023").splitlines()
    files[SECTIONS] = "\r\n".join([header, *sorted(rows), ";;;;", ""]).encode("cp1252")


@mishap(VALLEY, undetectable="Nothing checks a spur that was levelled once.")
def a_spur_is_a_decimetre_off(files):
    change_dh(files, [2], lambda dh_m: dh_m + 0.1, SPUR)
