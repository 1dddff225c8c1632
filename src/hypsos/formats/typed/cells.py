"""A column of cells as values of its field's type."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from typing import Any

from hypsos.formats.typed.dates import date_order, parse_time
from hypsos.formats.typed.kind import Field
from hypsos.formats.typed.numbers import parse_angle_deg, parse_number
from hypsos.schemas.settings.models import FileOptions

# These stand for an empty cell, except in a column of text: NA is a fine id.
_NOTHING = frozenset(["", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "k.a."])
_FLAGS = dict.fromkeys(["yes", "y", "true", "1", "x", "ja", "j", "wahr"], True)
_FLAGS |= dict.fromkeys(["no", "n", "false", "0", "nein", "falsch"], False)
_INVISIBLE = "\x00 \t\xa0\u200b\u202f\u2009"


def parse_column(
    cells: Sequence[Any], field: Field, unit: str, marks: set[str], options: FileOptions
) -> tuple[list[Any], dict[int, ValueError]]:
    """The values, and what is wrong with each cell that gave none, by its place."""
    if field.type == "text":
        texts = [cell.strip(_INVISIBLE) or None if type(cell) is str else _as_text(cell) for cell in cells]
        return texts, {}
    factor = options.foot_m / 0.3048 * field.units[unit] if unit == "ft" else field.units.get(unit, 1)
    if field.type == "number" and marks == {"."} and (plain := _plain_numbers(cells)) is not None:
        return (plain if factor == 1 else [round(value * factor, 10) for value in plain]), {}

    parse = _parser(cells, field, unit, factor, marks, options)
    known: dict[tuple[type, Any], Any] = {}
    values, faults = [], {}
    for at, cell in enumerate(cells):
        key = (type(cell), cell)
        if key not in known:
            try:
                known[key] = None if isinstance(cell, str) and cell.strip().lower() in _NOTHING else parse(cell)
            except ValueError as error:
                known[key] = error
        value = known[key]
        if isinstance(value, ValueError):
            faults[at], value = value, None
        values.append(value)
    return values, faults


def _plain_numbers(cells: Sequence[Any]) -> list[float] | None:
    """The quick way through a clean column."""
    try:
        joined = "".join(cells)
        values = list(map(float, cells))
    except (ValueError, TypeError):
        return None
    return values if joined.isascii() and "_" not in joined and math.isfinite(sum(values)) else None


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", str(cell))


def _parser(
    cells: Sequence[Any], field: Field, unit: str, factor: float, marks: set[str], options: FileOptions
) -> Callable[[Any], Any]:
    order = options.date_order or (date_order(cells) if field.type in ("date", "time") else None)

    def number(cell: Any) -> float:
        value = parse_number(cell, marks, options.decimal_mark is not None)
        # Rounding lets 1234 mm and 1.234 m be the same run.
        return value if factor == 1 else round(value * factor, 10)

    def integer(cell: Any) -> int:
        if not (value := number(cell)).is_integer() or abs(value) > 1e15:
            raise ValueError("is not a whole number")
        return int(value)

    def flag(cell: Any) -> bool:
        if (text := _as_text(cell).strip().lower()) not in _FLAGS:
            raise ValueError("is neither yes nor no")
        return _FLAGS[text]

    def day(cell: Any) -> date:
        if isinstance(value := parse_time(cell, order), time):
            raise ValueError("has no day")
        return value.date() if isinstance(value, datetime) else value

    def moment(cell: Any) -> datetime | time:
        if isinstance(value := parse_time(cell, order), datetime | time):
            return value
        if isinstance(cell, date):  # a workbook gives midnight as a bare day
            return datetime.combine(value, time())
        raise ValueError("has no time of day")

    parsers: dict[str, Callable[[Any], Any]] = {"number": number, "integer": integer, "boolean": flag, "date": day}
    return (parsers | {"time": moment, "angle": lambda cell: parse_angle_deg(cell, unit)})[field.type]
