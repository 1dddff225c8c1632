"""Leica's GSI words and units, for levels and total stations alike.

A line is a block of words. A word is six characters of header, a sign, 8 characters of data (16 if the line begins
with `*`) and a blank. Text may hold blanks, so words are cut by position, and all of a file's at once.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypsos.formats.source import Source
from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray

FOOT_M = 0.3048
_HEADER = 7
_WIDEST = _HEADER + 16 + 1
_NUMBERED = (11, 41)  # these two have a block number where other words have a third digit and a unit
_FEET = (1, 7)
# By the unit digit: how many of the last place make one metre or foot, and one degree.
_PER_LENGTH = np.array([1e3, 1e3, *[np.nan] * 4, 1e4, 1e4, 1e5, np.nan, np.nan])
_PER_DEGREE = np.array([np.nan, np.nan, 1e5 / 0.9, 1e5, 1, 1e4 * 6400 / 360, *[np.nan] * 5])
_SEXAGESIMAL = 4
_NO_DIGIT = 10
_LINES_COMPARED = 200

_BLOCK = re.compile(r"\s*(\*\d\d[\d.]{4}[+-].{16}|\d\d[\d.]{4}[+-].{8})( |$)")
_LEVEL_WORD = re.compile(r"(?:^|[ *])(?:33[0-6]\.[\d.]{2}[+-]|57[1-4]\.[\d.]{2}[+-]|41[\d.]{4}[+-]0*\?\.)")
_WORD_START = re.compile(r"(?:^\*?| )(\d\d[\d.]{4}[+-])")
# A level writes these words at their full length where that is more than the format allows: a height or a line's length
# from 1 km on, an id, and a text.
_LONG_NUMBER = re.compile(r"(?:83\.|57[34]|51[0-8])[\d.]{3}[+-][1-9]\d{8,10}")
_LONG_TEXT = re.compile(r"(?:11[\d.]{4}\+\S{9,16}|(?:509|512|515)\.{3}\+\S{9,16}|(?:508|271|7\d\.)\.{3}\+.+)")
_ANGLE_WORD = re.compile(r"2(?<![^ *]2)[12]\.[\d.]{3}[+-]")


def is_gsi(source: Source) -> bool:
    """Return whether at least half of a file's first lines begin with a GSI word."""
    return any(source.head) and _are_half_blocks(tuple(source.head))


@lru_cache(maxsize=1)  # several readers ask about each file in turn
def _are_half_blocks(lines: tuple[str, ...]) -> bool:
    return sum(1 for _ in filter(None, map(_BLOCK.match, lines))) * 2 >= len(lines)


def is_level_gsi(source: Source) -> bool:
    """Return whether a digital level wrote the file: it has more staff readings than zenith angles."""
    if not is_gsi(source):
        return False
    head = " ".join(source.head)
    if not _ANGLE_WORD.search(head):
        return bool(_LEVEL_WORD.search(source.text))  # a level's file may begin with a long list of fixed points
    return len(_LEVEL_WORD.findall(head)) > len(_ANGLE_WORD.findall(head))


def is_total_station_gsi(source: Source) -> bool:
    """Return whether this is a GSI file that is not a level's. A file of coordinates alone is one too."""
    return is_gsi(source) and not is_level_gsi(source)


def with_whole_words(line: str) -> str:
    """Return a level's line that has overlong words as GSI-16, which has room for them. Any other line is unchanged."""
    width = 16 if line.lstrip().startswith("*") else 8
    parts = _WORD_START.split(line.strip(" \t\x1a\x00"))
    words = list(zip(parts[1::2], parts[2::2], strict=True))
    may_be_long = (_LONG_NUMBER.fullmatch, _LONG_TEXT.fullmatch)
    if parts[0] or not all(
        len(data) == width or (len(data) > width and any(test(head + data) for test in may_be_long))
        for head, data in words
    ):
        return line
    return "*" + " ".join(f"{head}{data[:16]:0>16}" for head, data in words) if words else line


def ends_within_a_block(source: Source) -> bool:
    """Return whether the last line has no line end, and only the first words of the blocks before it."""
    if source.text.rstrip(" \t").endswith(("\n", "\r")):
        return False
    *earlier, last = (
        tuple(head[:2] for head in _WORD_START.findall(line.strip())) for line in source.lines[-_LINES_COMPARED:]
    )
    return last not in earlier and any(words[: len(last)] == last for words in earlier)


class Blocks:
    """A file's words by their index. Every result has one entry for each line, so `file_line` is its place plus one.

    `faults` says why a line could not be read, by its place. A word's data are only checked when they are asked for,
    so look at `faults` last. A line that cannot be cut into words has none.
    """

    def __init__(self, lines: Sequence[str], foot_m: float = FOOT_M) -> None:
        self.count, self.foot_m = len(lines), foot_m
        self.faults: dict[int, str] = {}
        self.feet_used = False
        stripped = [line.strip(" \t\x1a\x00") for line in lines]
        self._text = "\n".join(stripped) + " " * _WIDEST
        data = np.frombuffer(self._text.encode("latin-1", "replace"), np.uint8)
        lengths = np.fromiter(map(len, stripped), np.int64, self.count)
        line_starts = np.cumsum(lengths + 1) - lengths - 1
        self.blank: BoolArray = lengths == 0

        wide = data[line_starts] == ord("*")
        widths = np.where(wide, _WIDEST, _WIDEST - 8)
        counts, rest = np.divmod(lengths - wide + 1, widths)
        broken = (rest != 0) & ~self.blank
        counts[broken] = 0
        rows = np.repeat(np.arange(self.count), counts)
        places = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        starts = (line_starts + wide)[rows] + places * widths[rows]

        self._windows = sliding_window_view(data, _WIDEST)
        header = np.ascontiguousarray(self._windows[starts, :_HEADER].T)
        digits = np.minimum(header[:6] - np.uint8(ord("0")), _NO_DIGIT)
        self._negative = header[6] == ord("-")
        sound = (digits[:2] < _NO_DIGIT).all(axis=0) & ((digits < _NO_DIGIT) | (header[:6] == ord("."))).all(axis=0)
        sound &= (self._negative | (header[6] == ord("+"))) & ((places == 0) | (data[starts - 1] == ord(" ")))
        broken[rows[~sound]] = True
        self.faults.update(dict.fromkeys(np.flatnonzero(broken).tolist(), "it is not a row of whole GSI words"))

        two = digits[0].astype(np.int16) * 10 + digits[1]
        three = (digits[2] < _NO_DIGIT) & (two != _NUMBERED[0]) & (two != _NUMBERED[1])
        self._index = np.where(broken[rows], -1, np.where(three, two * 10 + digits[2], two))
        self._rows, self._starts, self._wide = rows, starts, wide[rows]
        self._mode, self._unit = digits[4], digits[5]
        self._found: dict[int, IntArray] = {}
        self.first_index: IntArray = np.full(self.count, -1)
        self.first_index[rows[places == 0]] = self._index[places == 0]

    def has(self, index: int) -> BoolArray:
        """Return which lines have this word."""
        present = np.zeros(self.count, dtype=bool)
        present[self._rows[self._words(index)]] = True
        return present

    def text(self, index: int) -> list[str | None]:
        """Return a word's text without the zeros that pad it, so `007` is `7`. All zeros are `0`."""
        words, text = self._words(index), self._text
        starts = self._starts[words] + _HEADER
        ends = starts + np.where(self._wide[words], 16, 8)
        texts = np.full(self.count, None, dtype=object)
        texts[self._rows[words]] = [
            text[start:end].lstrip("0").strip() or "0"
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
        ]
        return list(texts)

    def integer(self, index: int) -> FloatArray:
        """Return a word's signed digits. They are NaN where it is absent, or is dashes for a value not measured."""
        words = self._words(index)
        return self._by_line(words, self._integers(index, words))

    def length_m(self, index: int) -> FloatArray:
        """Return a word's length in metres, from the unit that each word names. It is NaN where the word is absent."""
        words = self._words(index)
        units = self._unit[words]
        feet = (units == _FEET[0]) | (units == _FEET[1])
        self.feet_used |= bool(feet.any())
        values = self._scaled(index, words, _PER_LENGTH[units], "a length")
        return self._by_line(words, np.where(feet, values * self.foot_m, values))

    def last_place_m(self, index: int) -> FloatArray:
        """Return what the last digit of a length stands for, which can change from line to line."""
        words = self._words(index)
        units = self._unit[words]
        feet = (units == _FEET[0]) | (units == _FEET[1])
        return self._by_line(words, np.where(feet, self.foot_m, 1.0) / _PER_LENGTH[units])

    def angle_deg(self, index: int) -> FloatArray:
        """Return a word's angle in degrees, from gon, degrees, mil, or degrees, minutes and tenths of seconds."""
        words = self._words(index)
        values = self._scaled(index, words, _PER_DEGREE[self._unit[words]], "an angle")
        packed = (self._unit[words] == _SEXAGESIMAL) & ~np.isnan(values)
        degrees, rest = np.divmod(np.abs(values[packed]), 100_000)
        minutes, tenths = np.divmod(rest, 1000)
        impossible = (minutes >= 60) | (tenths >= 600)
        self._blame(words[packed][impossible], f"word {index} has 60 or more minutes or seconds")
        unpacked = np.copysign(degrees + minutes / 60 + tenths / 36_000, values[packed])
        values[packed] = np.where(impossible, np.nan, unpacked)
        return self._by_line(words, values)

    def input_mode(self, index: int) -> FloatArray:
        """Return the header's fifth character, which says how the value was got. It is NaN if it is no digit."""
        words = self._words(index)
        return self._by_line(words, np.where(self._mode[words] < _NO_DIGIT, self._mode[words], np.nan))

    def _words(self, index: int) -> IntArray:
        if index not in self._found:
            words = self._found[index] = np.flatnonzero(self._index == index)
            self._blame(words[1:][np.diff(self._rows[words]) == 0], f"it has word {index} twice")
        return self._found[index]

    def _integers(self, index: int, words: IntArray) -> FloatArray:
        values = np.empty(len(words))
        for width, these in ((8, ~self._wide[words]), (16, self._wide[words])):
            if not these.any():
                continue
            data = np.ascontiguousarray(self._windows[self._starts[words[these]], _HEADER : _HEADER + width].T)
            digits = data - np.uint8(ord("0"))
            numbers = np.zeros(digits.shape[1])
            for place in digits:
                numbers *= 10
                numbers += place
            if (unsound := (digits > 9).any(axis=0)).any():
                dashes = (data[-2:] == ord("-")).all(axis=0)
                self._blame(words[these][unsound & ~dashes], f"word {index} is not a number")
                numbers[unsound] = np.nan
            values[these] = numbers
        return np.where(self._negative[words], 0.0 - values, values)

    def _scaled(self, index: int, words: IntArray, per_unit: FloatArray, quantity: str) -> FloatArray:
        values = self._integers(index, words)
        self._blame(words[np.isnan(per_unit) & ~np.isnan(values)], f"word {index} does not have the unit of {quantity}")
        return values / per_unit

    def _by_line(self, words: IntArray, values: FloatArray) -> FloatArray:
        by_line = np.full(self.count, np.nan)
        by_line[self._rows[words]] = values
        return by_line

    def _blame(self, words: IntArray, reason: str) -> None:
        for row in self._rows[words].tolist():
            self.faults.setdefault(row, reason)
