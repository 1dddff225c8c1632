"""GSI-8 and GSI-16 from Leica's digital levels."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from hypsos.formats.gsi import Blocks, ends_within_a_block, is_level_gsi, with_whole_words
from hypsos.formats.levelling.book import Book, Sight
from hypsos.formats.levelling.leica_closing import CLOSING_WORDS, take_closing_record
from hypsos.formats.levelling.runs import Runs
from hypsos.formats.reading import Reader, Reading
from hypsos.formats.source import Source

_BACKS, _FORES, _BETWEEN = (331, 335), (332, 336), 333
_OTHER, _BLANK, _BACK, _FORE, _SIDE, _RESULT, _HEIGHT, _CODE, _FAULT, _CLOSING = range(10)
_TWICE, _PEG_TEST = ("2", "4"), "10"
_LINES_AT_ONCE = 10_000  # whose arrays fit the processor's cache
_CURVATURE_MODES = (2, 5)
_ORDER_IN_SETUP = {"331": (True, 0), "332": (False, 0), "336": (False, 1), "335": (True, 1)}


def _listed(values: Any) -> list[Any]:
    listed = values.astype(object)
    listed[np.isnan(values)] = None
    return list(listed)


def _cut(lines: list[str], foot_m: float) -> Blocks:
    """Cut lines into words. Only those that fail are searched for overlong words, as that is slow."""
    blocks = Blocks(lines, foot_m)
    if not blocks.faults:
        return blocks
    return Blocks([with_whole_words(line) if at in blocks.faults else line for at, line in enumerate(lines)], foot_m)


def _blocks(source: Source, book: Book) -> Iterator[tuple[Any, ...]]:
    """Yield each line's number, role, text and value, the value's last place, a distance and the curvature flag."""
    feet_used = False
    known: dict[str | None, str | None] = {}  # each id is kept once, however often it is read
    for first in range(0, len(source.lines), _LINES_AT_ONCE):
        blocks = _cut(source.lines[first : first + _LINES_AT_ONCE], source.options.foot_m)
        role = np.select(
            [blocks.blank, blocks.has(41), blocks.has(574) | blocks.has(573), blocks.has(83) & ~blocks.has(81)],
            [_BLANK, _CODE, _RESULT, _HEIGHT],
        )
        role[np.isin(blocks.first_index, CLOSING_WORDS)] = _CLOSING
        value_m, place_m, mode = blocks.length_m(83), blocks.last_place_m(83), np.zeros(blocks.count)
        distance_m = blocks.length_m(574)
        for index in (*_BACKS, *_FORES, _BETWEEN):
            if (has := blocks.has(index)).any():
                role[has] = _BACK if index in _BACKS else _FORE if index in _FORES else _SIDE
                value_m[has], place_m[has] = blocks.length_m(index)[has], blocks.last_place_m(index)[has]
                distance_m[has], mode[has] = blocks.length_m(32)[has], blocks.input_mode(index)[has]
                for at in np.flatnonzero(has & np.isnan(value_m)).tolist():
                    blocks.faults.setdefault(at, "it has no reading")
        texts = [code or point for code, point in zip(blocks.text(41), blocks.text(11), strict=True)]
        for at, fault in blocks.faults.items():
            role[at], texts[at] = _FAULT, fault
        texts = list(map(known.setdefault, texts, texts))
        numbers = (_listed(value_m), np.nan_to_num(place_m).tolist(), _listed(distance_m))
        yield from zip(count(first + 1), role.tolist(), texts, *numbers, np.isin(mode, _CURVATURE_MODES).tolist())
        feet_used |= blocks.feet_used
    if feet_used:
        book.note_feet(1)


def _read(source: Source) -> Reading:
    book = Book(Reading("gsi-level"), source.options)
    runs = Runs(book)
    before, in_peg_test, reading_place_m, height_place_m = _OTHER, False, 0.0, 0.0
    side_sight: Sight = (0, None, 0.0, None)
    for file_line, kind, text, value_m, place_m, distance_m, applied in _blocks(source, book):
        if kind == _BLANK:
            continue
        if kind == _CODE:
            in_peg_test = _take_code(book, file_line, text, in_peg_test)
            _take_lines(runs, len(book.lines) - 1)
        elif kind == _FAULT:
            book.fault(file_line, f"This line cannot be read: {text}")
        elif kind == _CLOSING:
            take_closing_record(book, file_line, _cut([source.lines[file_line - 1]], source.options.foot_m))
        elif in_peg_test and not (kind == _HEIGHT and before != _CODE):
            book.pass_over(file_line, "belongs to a peg test")
        elif kind in (_BACK, _FORE):
            book.add(kind == _BACK, (file_line, text, value_m, distance_m), applied)
            reading_place_m = place_m
        elif kind == _RESULT or (kind == _HEIGHT and _ends_a_setup(book, before, text)):
            # A result is as coarse as itself, as the readings, or as the height that it starts from.
            book.check_result_point(file_line, text)
            book.close(file_line, value_m, max(place_m, reading_place_m, height_place_m), distance_m)
            height_place_m = place_m
        elif kind == _SIDE:
            side_sight, reading_place_m = (file_line, text, value_m, distance_m), place_m
            book.add_between(side_sight)
        elif kind == _HEIGHT and before == _SIDE:
            if book.line and value_m is not None and text == side_sight[1]:
                book.line.side_results[side_sight[0]] = value_m, max(place_m, reading_place_m, height_place_m)
        elif kind == _HEIGHT:
            line = book.line if book.line and not book.line.setups else book.begin(file_line)
            line.start, line.start_height_m, height_place_m, in_peg_test = text, value_m, place_m, False
        elif kind == _OTHER:
            book.pass_over(file_line, "holds no reading of a line")
        before = kind
    if before != _FAULT and ends_within_a_block(source):
        message = "The file ends in the middle of this line, so it is cut short and runs may be lost. Export it again."
        book.report("warning", "line-not-closed", message, len(source.lines))
    _take_lines(runs, len(book.lines))
    return runs.finish()


def _take_lines(runs: Runs, stop: int) -> None:
    for line in runs.book.lines[runs.lines_taken : max(stop, 0)]:
        line.is_unfinished = bool(line.setups and line.setups[0].result_line and not line.setups[-1].result_line)
    runs.take_lines(max(stop, 0))


def _ends_a_setup(book: Book, before: int, point: str | None) -> bool:
    """Return whether a height is a setup's result. Without its distances, a result looks like a line's start."""
    fore = book.line.setups[-1].fore if book.line and book.line.setups else []
    return before in (_BACK, _FORE) and any(sight[1] == point for sight in fore)


def _take_code(book: Book, file_line: int, code: str, in_peg_test: bool) -> bool:
    """Act on a code block, and return whether a peg test is under way after it."""
    if code.startswith("?"):
        method = code.lstrip("?.")
        if method == _PEG_TEST:
            book.line = None
            book.pass_over(file_line, "belongs to a peg test")
        else:
            book.begin(file_line, twice=method in _TWICE)
        return method == _PEG_TEST
    if not code.startswith("!"):
        book.pass_over(file_line, "holds a code of the user's")
    elif not _cancel(book, code.lstrip("!.")):
        book.fault(file_line, "A reading is cancelled here that the setup does not have")
    return in_peg_test


def _cancel(book: Book, word: str) -> bool:
    """Take back a reading of the latest setup and those after it. Return whether there was such a reading."""
    if word not in _ORDER_IN_SETUP or book.line is None or not book.line.setups:
        return False
    setup, (is_back, place) = book.line.setups[-1], _ORDER_IN_SETUP[word]
    if len(side := setup.back if is_back else setup.fore) <= place:
        return False
    first = side[place][0]
    for file_line in [sight[0] for sight in (*setup.back, *setup.fore, *setup.between)] + [setup.result_line]:
        if file_line >= first:
            book.pass_over(file_line, "was cancelled and repeated")
    setup.back, setup.fore = ([sight for sight in sights if sight[0] < first] for sights in (setup.back, setup.fore))
    setup.between = tuple(sight for sight in setup.between if sight[0] < first)
    setup.result_line, setup.height_m, setup.length_m = 0, None, None
    if not (setup.back or setup.fore):
        book.line.setups.pop()
    return True


LEICA = Reader("gsi-level", is_level_gsi, _read)
