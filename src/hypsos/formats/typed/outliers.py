"""Numbers that are no measurements: codes for a missing value, and values in another unit than their neighbours."""

import re
from collections.abc import Sequence
from itertools import compress, count
from statistics import median

from hypsos.formats.typed.kind import Field

_CODE = re.compile(r"-9{3,}(\.9+)?|-?99\.9+|9{4,}(\.9+)?|999\.9+|-777|-888|-8888|-32768|-32767")
_SMALLEST_CODE = 99
_NEIGHBOURS = 3


def missing_codes(values: Sequence[float | None], field: Field, unit: str) -> tuple[list[int], list[int]]:
    """Return the places of the codes for a missing value, such as -999, and of those that may be codes or values.

    The values are in the unit in which they were typed. A code lies far outside the other values of its column.
    """
    if max(map(abs, filter(None, values)), default=0) <= _SMALLEST_CODE:
        return [], []
    distinct = set(values) - {None}
    codes = {value for value in distinct if value and abs(value) > _SMALLEST_CODE and _looks_like_a_code(value, field)}
    if not codes:
        return [], []
    others = [value for value in distinct - codes if value is not None]
    largest = max(map(abs, others), default=None)
    # A difference of -999 mm is as likely as any other.
    is_small_difference = field.name.startswith(("dh", "dg", "depth_diff")) and unit in ("mm", "cm", "ugal")
    sure = set()
    for code in codes:
        if largest is None:
            is_code = code <= -777 and not is_small_difference
        elif code > 0 or is_small_difference or code > -777:
            is_code = abs(code) > 3 * largest or (f"{code:.15g}".count("9") > 5 and abs(code) > 1.5 * largest)
        else:
            is_code = code < 2 * min(others)
        sure |= {code} if is_code else set()
    doubtful = [at for at, value in enumerate(values) if value in codes - sure and value in (-999, -9999)]
    is_chance = len(doubtful) * 200 <= len(values)
    return [at for at, value in enumerate(values) if value in sure], [] if is_chance else doubtful


def _looks_like_a_code(value: float, field: Field) -> bool:
    # 99.9 and 999.9 are ordinary as heights, lengths and pressures.
    is_ordinary = 0 < value < 9999 and field.name != "temperature_c"
    is_angle_or_position = field.name.startswith(("easting", "northing")) and value > 0
    return (
        abs(value) % 1000 > 99 and not (is_ordinary or is_angle_or_position) and bool(_CODE.fullmatch(f"{value:.15g}"))
    )


def far_from_neighbours(values: Sequence[float | None], ratio: float) -> list[int]:
    """Return the places of the values that are `ratio` times larger or smaller than the median of their neighbours.

    Empty cells and zeros are passed over. At least three values are needed to say which one is odd.
    """
    sizes: list[float] = list(map(abs, filter(None, values)))
    if len(sizes) < 3 or max(sizes) < ratio * min(sizes):
        return []
    found = []
    for place, (at, size) in enumerate(zip(compress(count(), values), sizes, strict=True)):
        usual = median(sizes[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1])
        if size >= ratio * usual or size * ratio <= usual:
            found.append(at)
    return found
