"""From a book's lines to runs, setups and sights. A line is one run, and only `marks` cuts it."""

import struct
from datetime import datetime, time
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

from hypsos.formats.levelling.book import Book, Line, Setup
from hypsos.formats.levelling.checks import Means, check_line, complete_setups, means_of
from hypsos.formats.reading import Reading
from hypsos.formats.typed.dates import in_utc
from hypsos.schemas.findings import Finding
from hypsos.schemas.ids import content_id, numbered_id
from hypsos.schemas.tables.levelling import STAGED_RUNS, STAGED_SETUPS, STAGED_SIGHTS

_SETUP = (
    "run_id setup back_point fore_point backsight_m foresight_m back_distance_m fore_distance_m dh_m difference_mm "
)
_SETUP += "curvature_applied file_line"
_SETUPS_AT_ONCE = 1000
_SIGHT = "file_line point reading_m distance_m run_id setup sight above_start_m"


def finish(book: Book) -> Reading:
    return Runs(book).finish()


class Runs:
    """A reader whose lines cannot be reopened may call `take_lines` on the way, which keeps its memory small."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.runs: list[dict[str, Any]] = []
        self.setups: list[tuple[Any, ...]] = []
        self.sights: list[tuple[Any, ...]] = []
        self.is_mark = lru_cache(maxsize=None)(book.options.is_mark)
        # The sheets of a workbook share one numbering of equal runs.
        self._taken = book.reading.ids(STAGED_RUNS)
        self.lines_taken = 0
        self._repeats: dict[str, int] = {}

    def take_lines(self, stop: int) -> None:
        """The book's lines before this place that were not taken yet."""
        book = self.book
        for line in book.lines[self.lines_taken : stop]:
            complete_setups(book, line)
            if line.setups:
                self._add_line(line)
                line.setups = []
                continue
            book.pass_over(line.file_line, "begins a line that has no setup")
            for _, file_line, cause in line.faults:
                book.report("error", "bad-row", f"{cause}. Correct the file, or export it again.", file_line)
        self.lines_taken = stop

    def finish(self) -> Reading:
        book = self.book
        self.take_lines(len(book.lines))
        self._hand_over()
        book.reading.add_rows(STAGED_RUNS, self.runs)
        book.report_passed_over()
        ends = (run[end] or "" for run in self.runs for end in ("from_benchmark", "to_benchmark"))
        if not self.runs:
            message = "No line here has a whole setup, so there is no run. Check the export."
            book.report("warning", "nothing-levelled", message, 1)
        elif book.options.marks and not any(map(self.is_mark, ends)):
            message = (
                "`marks` in season.toml fits no point here, so no line was cut. It is a regular expression for the "
                'whole id, such as "BM.*", or a list of ids.'
            )
            book.report("warning", "marks-match-nothing", message, self.runs[0]["file_line"])
        return book.reading

    def _hand_over(self) -> None:
        book = self.book
        for table, names, tuples in ((STAGED_SETUPS, _SETUP, self.setups), (STAGED_SIGHTS, _SIGHT, self.sights)):
            if tuples:
                columns = dict(zip(names.split(), zip(*tuples, strict=True), strict=True))
                book.reading.add_columns(table, columns | {"sheet": (book.sheet,) * len(tuples)})
                tuples.clear()

    def _add_line(self, line: Line) -> None:
        book, setups = self.book, line.setups
        means = [means_of(setup) for setup in setups]
        broken = check_line(book, line, means)
        inner = enumerate(setups[:-1], 1) if book.options.marks else ()
        cuts = [0, *(at for at, setup in inner if (point := setup.fore[0][1]) and self.is_mark(point)), len(setups)]
        for first, stop in pairwise(cuts):
            start = setups[first - 1].fore[0][1] if first else setups[0].back[0][1] or line.start
            run = self._add_run(start, setups[first:stop], means[first:stop])
            run |= {"line_name": line.name, "file_line": setups[first].file_line if first else line.file_line}
            run |= self._circumstances(line, first, stop)
            for low, high, file_line, cause in broken:
                if low < stop and high >= first:
                    run["held"] = True
                    ends = f"{start} to {run['to_benchmark']}"
                    message = (
                        f"Run {ends}: {cause[0].lower()}{cause[1:]}. The run is held back; correct the file, or level "
                        "it again."
                    )
                    place = (None, file_line, book.sheet, ends, run["run_id"])
                    book.reading.findings.append(Finding("error", "broken-run", message, *place, relevel=True))
        if len(self.setups) > _SETUPS_AT_ONCE:
            self._hand_over()
        if line.is_unfinished:
            message = (
                f"The line ends at {setups[-1].fore[0][1]} without the level's closing record. If that is a turning "
                "point, the file is cut short: export it again."
            )
            book.report("warning", "line-not-closed", message, setups[-1].file_line)

    def _add_run(self, start: str | None, setups: list[Setup], means: list[Means]) -> dict[str, Any]:
        end = setups[-1].fore[0][1]
        numbers = [round((value or 0) * 2e6) for value in chain.from_iterable(means)]
        first_id = content_id(f"{start}\n{end}\n{struct.pack(f'<{len(numbers)}d', *numbers).hex()}")
        number = self._repeats.get(first_id, 0)
        while (run_id := numbered_id(first_id, number)) in self._taken:
            number += 1
        self._repeats[first_id] = number + 1

        sights, height_m = self.sights, 0.0
        for place, (setup, (back_m, fore_m, to_back_m, to_fore_m)) in enumerate(zip(setups, means, strict=True), 1):
            back, fore = setup.back, setup.fore
            difference_mm = None
            if len(back) == len(fore) == 2:
                difference_mm = round((back[0][2] - fore[0][2] - back[1][2] + fore[1][2]) * 1000, 5)
            dh_m, file_line = round(back_m - fore_m, 9), min(back[0][0], fore[0][0])
            self.setups.append(
                (
                    run_id,
                    place,
                    back[0][1],
                    fore[0][1],
                    back_m,
                    fore_m,
                    to_back_m,
                    to_fore_m,
                    dh_m,
                    difference_mm,
                    setup.curvature_applied,
                    file_line,
                )
            )
            for sight in back:
                sights.append((*sight, run_id, place, "back", None))
            for sight in setup.between:
                sights.append((*sight, run_id, place, "intermediate", round(height_m + back_m - sight[2], 9)))
            for sight in fore:
                sights.append((*sight, run_id, place, "fore", None))
            height_m += dh_m

        run: dict[str, Any] = {
            "run_id": run_id,
            "from_benchmark": start,
            "to_benchmark": end,
            "setups": len(setups),
            "held": False,
        }
        run |= {"first_setup_id": content_id(f"{start} {numbers[:4]}") if self.book.is_digital else None}
        run |= {"dh_m": round(height_m, 9), "sheet": self.book.sheet}
        run |= dict.fromkeys(("from_instrument", "collimation_applied"), self.book.is_digital)
        distances = [(setup[2], setup[3]) for setup in means if setup[2] is not None and setup[3] is not None]
        if len(distances) == len(means):
            back_m, fore_m = map(sum, zip(*distances, strict=True))
            run |= {"length_m": round(back_m + fore_m, 6), "imbalance_m": round(back_m - fore_m, 6)}
        self.runs.append(run)
        return run

    def _circumstances(self, line: Line, first: int, stop: int) -> dict[str, Any]:
        options = self.book.options
        day = line.days.get(first)
        known: dict[str, Any] = {"date": day or options.date}
        if own_c := [value for at, value in line.temperatures_c.items() if first <= at < stop]:
            known["temperature_c"] = sum(own_c) / len(own_c)
        if moments := [line.times[at] for at in range(first, stop) if at in line.times] if line.times else []:
            middle = moments[len(moments) // 2]
            if isinstance(middle, time) and known["date"]:
                middle = datetime.combine(known["date"], middle)
            if isinstance(middle, datetime):
                known |= {"time_utc": in_utc(middle, options.zone), "date": day or middle.date()}
        return known
