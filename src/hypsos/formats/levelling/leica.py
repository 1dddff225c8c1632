"""GSI-8 and GSI-16 from Leica's digital levels."""

from typing import Any

import numpy as np

from hypsos.formats.gsi import Blocks, is_level_gsi
from hypsos.formats.levelling.book import Book
from hypsos.formats.levelling.runs import finish
from hypsos.formats.reading import Reader, Reading
from hypsos.formats.source import Source

_BACKS, _FORES, _BETWEEN = (331, 335), (332, 336), 333
_OTHER, _BLANK, _BACK, _FORE, _SIDE, _RESULT, _HEIGHT, _CODE, _FAULT = range(9)
_TWICE, _PEG_TEST = ("2", "4"), "10"
_CURVATURE_MODES = (2, 5)
_ORDER_IN_SETUP = {"331": (True, 0), "332": (False, 0), "336": (False, 1), "335": (True, 1)}


def _listed(values: Any) -> list[Any]:
    listed = values.astype(object)
    listed[np.isnan(values)] = None
    return list(listed)


def _read(source: Source) -> Reading:
    blocks, book = Blocks(source.lines, source.options.foot_m), Book(Reading("gsi-level"), source.options)
    role = np.select(
        [blocks.blank, blocks.has(41), blocks.has(574) | blocks.has(573), blocks.has(83) & ~blocks.has(81)],
        [_BLANK, _CODE, _RESULT, _HEIGHT],
    )
    reading_m, place_m, mode = (np.full(blocks.count, np.nan) for _ in range(3))
    for index in (*_BACKS, *_FORES, _BETWEEN):
        if (has := blocks.has(index)).any():
            role[has] = _BACK if index in _BACKS else _FORE if index in _FORES else _SIDE
            reading_m[has], mode[has] = blocks.length_m(index)[has], blocks.input_mode(index)[has]
            place_m[has] = blocks.last_place_m(index)[has]
            blocks.faults.update(dict.fromkeys(np.flatnonzero(has & np.isnan(reading_m)).tolist(), "it has no reading"))
    # A result is as coarse as the reading before it, or as itself, or as the height that it starts from.
    height_place_m = blocks.last_place_m(83)
    heights = np.flatnonzero(~np.isnan(height_place_m))
    height_place_m[heights[1:]] = np.maximum(height_place_m[heights[1:]], height_place_m[heights[:-1]])
    place_m = np.fmax(np.roll(place_m, 1), height_place_m)
    points, codes = blocks.text(11), blocks.text(41)
    distances_m, heights_m, lengths_m = (_listed(blocks.length_m(index)) for index in (32, 83, 574))
    role[list(blocks.faults)] = _FAULT

    readings, places, applied = reading_m.tolist(), place_m.tolist(), np.isin(mode, _CURVATURE_MODES).tolist()
    before, in_peg_test = _OTHER, False
    for at, kind in enumerate(role.tolist()):
        if kind == _BLANK:
            continue
        if kind == _CODE:
            in_peg_test = _take_code(book, at + 1, codes[at] or "", in_peg_test)
        elif kind == _FAULT:
            book.fault(at + 1, f"This line cannot be read: {blocks.faults[at]}")
        elif in_peg_test and not (kind == _HEIGHT and before != _CODE):
            book.pass_over(at + 1, "belongs to a peg test")
        elif kind in (_BACK, _FORE):
            book.add(kind == _BACK, (at + 1, points[at], readings[at], distances_m[at]), applied[at])
        elif kind == _RESULT or (kind == _HEIGHT and _ends_a_setup(book, before, points[at])):
            book.close(at + 1, heights_m[at], places[at], lengths_m[at])
        elif kind == _SIDE:
            book.add_between((at + 1, points[at], readings[at], distances_m[at]))
        elif kind == _HEIGHT and before != _SIDE:
            in_peg_test = False
            line = book.line if book.line and not book.line.setups else book.begin(at + 1)
            line.start, line.start_height_m = points[at], heights_m[at]
        elif kind == _OTHER:
            book.pass_over(at + 1, "holds no reading of a line")
        before = kind
    for line in book.lines:
        line.is_unfinished = (
            len(line.setups) > 1 and bool(line.setups[0].result_line) and not line.setups[-1].result_line
        )
    if blocks.feet_used:
        book.note_feet(1)
    return finish(book)


def _ends_a_setup(book: Book, before: int, point: str | None) -> bool:
    """Some output masks leave the distances out of a result, which then looks like a line's start."""
    fore = book.line.setups[-1].fore if book.line and book.line.setups else []
    return before in (_BACK, _FORE) and any(sight[1] == point for sight in fore)


def _take_code(book: Book, file_line: int, code: str, in_peg_test: bool) -> bool:
    """Whether a peg test is under way after this block."""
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
    """Take back a reading of the latest setup, and those after it."""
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
