"""Recompute a line from its readings, and compare with what the instrument recorded."""

from hypsos.formats.levelling.book import Book, Line, Setup

# A setup's mean back and fore reading, and its mean back and fore distance.
Means = tuple[float, float, float | None, float | None]
_MISSING_FROM_M = 0.5


def means_of(setup: Setup) -> Means:
    (_, _, back_m, to_back_m), (_, _, fore_m, to_fore_m) = setup.back[0], setup.fore[0]
    if len(setup.back) > 1:
        _, _, again_m, distance_m = setup.back[1]
        back_m, to_back_m = (
            (back_m + again_m) / 2,
            (to_back_m + distance_m) / 2 if to_back_m and distance_m else to_back_m,
        )
    if len(setup.fore) > 1:
        _, _, again_m, distance_m = setup.fore[1]
        fore_m, to_fore_m = (
            (fore_m + again_m) / 2,
            (to_fore_m + distance_m) / 2 if to_fore_m and distance_m else to_fore_m,
        )
    return back_m, fore_m, to_back_m, to_fore_m


def complete_setups(book: Book, line: Line) -> None:
    """Take out the setups that lack a side. One in the middle of a line breaks it."""
    if all(setup.back and setup.fore for setup in line.setups):
        return
    kept: list[Setup] = []
    places = []
    for at, setup in enumerate(line.setups):
        places.append(len(kept))
        if setup.back and setup.fore:
            kept.append(setup)
        elif at == len(line.setups) - 1 and not setup.result_line:
            for sight in (*setup.back, *setup.fore, *setup.between):
                book.pass_over(sight[0], "holds a setup that was not finished, so its line ends before it", "warning")
        else:
            line.faults.append((at, setup.file_line, f"This setup has no {'foresight' if setup.back else 'backsight'}"))
    places.append(len(kept))
    line.faults = [(places[at], file_line, cause) for at, file_line, cause in line.faults]
    line.times = {places[at]: moment for at, moment in line.times.items()}
    line.days = {places[at]: day for at, day in line.days.items()}
    line.temperatures_c = {places[at]: value for at, value in line.temperatures_c.items()}
    line.setups = kept


def check_line(book: Book, line: Line, means: list[Means]) -> list[tuple[int, int, int, str]]:
    """What is broken: the first and the last setup that it touches, the line of the file, and the cause."""
    broken = [(at - 1, at, file_line, cause) for at, file_line, cause in line.faults]
    point, height_m, length_m, since, result_line = line.start, line.start_height_m, 0.0, 0, line.file_line
    for at, (setup, (back_m, fore_m, to_back_m, to_fore_m)) in enumerate(zip(line.setups, means, strict=True)):
        back_point = setup.back[0][1]
        if point and back_point and point != back_point:
            cause = f"The backsight is on {back_point}, but the line had reached {point}"
            if book.ids_may_jump:
                book.report(
                    "warning", "id-jumps", f"{cause}. They were taken as one point; check the book.", setup.file_line
                )
            else:
                broken.append((at - 1, at, setup.file_line, cause))
        if len(setup.back) != len(setup.fore):
            message = "One staff of this setup was read twice and the other once. Check that no reading is lost."
            book.report("warning", "reading-missing", message, setup.file_line)
        point = setup.fore[0][1]
        length_m += (to_back_m or 0) + (to_fore_m or 0)
        if height_m is not None:
            height_m += back_m - fore_m
        if setup.height_m is None:
            continue
        # The level sums its readings before it rounds them.
        if height_m is not None and abs(gap_m := setup.height_m - height_m) > setup.last_place_m * (at - since + 3.01):
            read_m = sum(back - fore for back, fore, _, _ in means[since : at + 1])
            cause = f"The readings give {read_m:+.5f} m here, but the level recorded {read_m + gap_m:+.5f} m"
            if setup.length_m is not None and setup.length_m - length_m > _MISSING_FROM_M:
                broken.append((since - 1, at, result_line, f"{cause}. A setup seems to be missing after this line"))
            else:
                broken.append((since, at, line.setups[since].file_line, cause))
        elif setup.length_m is not None and abs(setup.length_m - length_m) > _MISSING_FROM_M:
            cause = (
                f"The distances give a length of {length_m:.1f} m so far, but the level recorded {setup.length_m:.1f} m"
            )
            broken.append((since, at, line.setups[since].file_line, cause))
        height_m, since, result_line = setup.height_m, at + 1, setup.result_line
        length_m = length_m if setup.length_m is None else setup.length_m
    return broken or _check_totals(line, means)


def _check_totals(line: Line, means: list[Means]) -> list[tuple[int, int, int, str]]:
    for name, total in line.totals.items():
        own = means[: total.setups]
        words, value, unit = {
            "dh": ("a height difference of", sum(back - fore for back, fore, _, _ in own), " m"),
            "setups": ("a count of", len(own), " setups"),
            "back": ("back distances of", sum(setup[2] or 0 for setup in own), " m"),
            "fore": ("fore distances of", sum(setup[3] or 0 for setup in own), " m"),
        }[name]
        if abs(value - total.value) > total.last_place * (len(own) + 2.01):
            cause = f"The readings give {words} {round(value, 5):g}{unit}, but the level recorded {total.value:g}{unit}"
            return [(0, len(means), total.file_line, cause)]
    return []
