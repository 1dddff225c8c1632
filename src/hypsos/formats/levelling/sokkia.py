"""The CSV of Sokkia's SDL levels. It has no record of a line: one begins where the elevation starts afresh."""

import re

from hypsos.formats.levelling.book import Book
from hypsos.formats.levelling.runs import finish
from hypsos.formats.reading import Reader, Reading
from hypsos.formats.source import Source

_HEADER = re.compile(r"SDL\w*,")
_NUMBER = r"\s*([-+]?\d{1,9}\.(\d{1,9}))\s*"
_ROW = re.compile(rf"(\d{{1,9}}),([^,]*),(\d),(\d),([123]),{_NUMBER},{_NUMBER},{_NUMBER},*\s*")
_BACK, _FORWARD = "1", "2"


def _read(source: Source) -> Reading:
    book = Book(Reading("sokkia-sdl"), source.options, ids_may_jump=True)
    unit_m = book.unnamed_unit_m(1)
    rows = [(at, _ROW.fullmatch(text), text) for at, text in enumerate(source.lines, 1) if text.strip(" ,")]
    if sum(text.rstrip().endswith(",") for *_, text in rows) * 2 > len(rows):
        # A row that has lost its last comma may have lost digits too, and would then seem to begin a line.
        rows = [(at, match if text.rstrip().endswith(",") else None, text) for at, match, text in rows]
    # The last forward sight before a backsight is the foresight, and those before it are intermediate.
    is_last, last_seen = {}, False
    for file_line, match, _ in reversed(rows):
        is_last[file_line] = bool(match and match[5] == _FORWARD and not last_seen)
        last_seen = bool(match and match[5] != _BACK and (last_seen or is_last[file_line]))

    index, reached = None, None
    for file_line, match, text in rows:
        if _HEADER.match(text):
            book.line, index = None, None
            continue
        if match is None:
            book.fault(file_line, "This line cannot be read: it is not index, point, two flags, type and three numbers")
            continue
        if index is not None and int(match[1]) != index + 1:
            book.fault(file_line, f"Row {match[1]} follows row {index}, so a row is missing or repeated")
        index = int(match[1])
        distance_m, reading_m, height_m = (round(float(number) * unit_m, 9) for number in match.group(6, 8, 10))
        sight = (file_line, match[2].strip() or None, reading_m, distance_m)
        if match[5] == _BACK:
            if book.line is None or height_m != reached:
                # A fault just before a line's start may as well be a lost part of the line before.
                carried = book.line and book.line.faults[-1:]
                book.begin(file_line).start_height_m = height_m
                if carried and carried[0][1] >= file_line - 1:
                    book.fault(file_line, "The line begins right after a fault, so perhaps at a turning point")
            book.add(True, sight)
        elif is_last[file_line]:
            book.add(False, sight)
            book.close(file_line, height_m, 10.0 ** -min(len(match[9]), len(match[11])) * unit_m)
            reached = height_m
        else:
            book.add_between(sight)
    return finish(book)


SOKKIA = Reader("sokkia-sdl", lambda source: any(map(_HEADER.match, source.head[:1])), _read)
