"""Dates and times as people type them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

from hypsos.formats.typed.kind import Rows
from hypsos.formats.typed.numbers import AmbiguousError
from hypsos.schemas.settings.zones import parse_time_zone

_MONTHS = "jan jän|feb|mar mär mae mrz|apr|may mai|jun|jul|aug|sep|oct okt|nov|dec dez"
_MONTH = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:^|[T\s,]+)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT|(?:UTC)?[-+]\d\d?(?::?\d\d)?)?$", re.I
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{1,2})\2(\d{1,2})\.?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(\d{1,2})(?:st|nd|rd|th|\.)?[-\s]*([^\W\d]{3,9})\.?[-\s,]*(\d{4}|\d\d)")
_NAME_DAY = re.compile(r"([^\W\d]{3,9})\.?\s+(\d{1,2})(?:st|nd|rd|th)?,?\s+(\d{4})")
_SPREADSHEET_DAY_0 = datetime(1899, 12, 30)
SHORT_YEAR = re.compile(r"\s*\d{1,2}[-/. ]+\w+[-/. ]+\d\d(?![\d:])")
FIRST_SHORT_YEAR = 1950


def date_order(cells: Iterable[Any]) -> str | None:
    """`day-first` or `month-first`, if a column's dates with slashes or dashes allow only one."""
    orders = set()
    for cell in set(cells):
        if isinstance(cell, str) and (match := _YEAR_LAST.match(cell.strip())) and match[2] != ".":
            orders |= {order for order, at in (("day-first", 1), ("month-first", 3)) if int(match[at]) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_time(cell: Any, order: str | None) -> datetime | date | time:
    """A day, a time of day, or both."""
    if isinstance(cell, date | time):
        return cell
    if isinstance(cell, float) and 10_000 < cell < 80_000:
        moment = _SPREADSHEET_DAY_0 + timedelta(seconds=round(cell * 86_400))
        return moment if cell % 1 else moment.date()
    text = (f"{cell:.0f}" if isinstance(cell, float) else str(cell)).strip()
    try:
        if not (match := _CLOCK.search(text)):
            return _day(text, order)
        hour = int(match[1]) % 12 + 12 * (match[5].lower() == "pm") if match[5] else int(match[1])
        microseconds = int(float((match[4] or "0").replace(",", ".")) * 1e6)
        zone = parse_time_zone(match[6]) if match[6] else None
        clock = time(hour, int(match[2]), int(match[3] or 0), microseconds, zone)
        return datetime.combine(_day(text[: match.start()], order), clock) if match.start() else clock
    except AmbiguousError:
        raise
    except (ValueError, KeyError):
        raise ValueError("is not a date or time such as 2024-06-30 or 14:05") from None


def _day(text: str, order: str | None) -> date:
    if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or len(text) == 8):
        return date(int(match[1]), int(match[3]), int(match[4]))
    if match := _YEAR_LAST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), match[4]
        if match[2] != "." and order is None and day != month and max(day, month) <= 12:
            raise AmbiguousError('may have the day or the month first. Give date_order = "day-first" or "month-first"')
        if match[2] != "." and (order == "month-first" or (order is None and month > 12)):
            day, month = month, day
    elif match := _DAY_NAME.fullmatch(text):
        day, month, year = int(match[1]), _MONTH[match[2][:3].lower()], match[3]
    elif match := _NAME_DAY.fullmatch(text):
        day, month, year = int(match[2]), _MONTH[match[1][:3].lower()], match[3]
    else:
        raise ValueError(text)
    return date(int(year) if len(year) == 4 else FIRST_SHORT_YEAR + (int(year) - FIRST_SHORT_YEAR) % 100, month, day)


def in_utc(moment: datetime, zone: tzinfo | None) -> datetime | None:
    """None if the zone is not known, or if the clocks' change makes the time one of two."""
    if moment.tzinfo is None:
        if zone is None:
            return None
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            return None
    return moment.astimezone(UTC) if 1 < moment.year < 9999 else None


def instants(rows: Rows) -> list[datetime | None]:
    """Each row's time in UTC, from `time`, `date` and season.toml. None where the day or the zone is not known."""
    zone = UTC if rows.units.get("time") == "utc" else rows.options.zone
    found = []
    for moment, day in zip(rows["time"], rows["date"], strict=True):
        if isinstance(moment, time) and (known_day := day or rows.options.date):
            moment = datetime.combine(known_day, moment)
        found.append(in_utc(moment, zone) if isinstance(moment, datetime) else None)
    return found
