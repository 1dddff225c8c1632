"""What the typed tables of sights and of water have in common."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from hypsos.formats.network.points import POINTS
from hypsos.formats.typed.dates import instants
from hypsos.formats.typed.kind import Rows, Units

ARCSECONDS: Units = {"arcsec": 1, "sec": 1, "s": 1, "as": 1, "cc": 0.324, "mgon": 3.24}
POSITION = tuple(field for field in POINTS.fields if field.name in ("latitude", "longitude", "easting_m", "northing_m"))


def telling(*names: str, times: int = 2) -> tuple[tuple[str, ...], ...]:
    """A need that counts more than once, because no other kind has such a column and so none should take the table."""
    return (names,) * times


def when(rows: Rows) -> dict[str, list[Any]]:
    """The columns `date`, `clock_hours` and `time_utc`."""
    return {
        "date": [
            moment.date() if isinstance(moment, datetime) else day or rows.options.date
            for day, moment in zip(rows["date"], rows["time"], strict=True)
        ],
        "clock_hours": [None if at is None else at.hour + at.minute / 60 + at.second / 3600 for at in rows["time"]],
        "time_utc": instants(rows),
    }


def stage_positions(rows: Rows) -> None:
    """Positions beside a benchmark's id count as a table of benchmarks."""
    if columns := {field.name: rows[field.name] for field in POSITION if field.name in rows}:
        POINTS.build(replace(rows, columns=columns | {"benchmark": rows["benchmark"]}))


def has_one_of(rows: Rows, *names: str) -> bool:
    """Reports a table that gives one thing in two ways."""
    if len(given := [name for name in names if name in rows]) > 1:
        message = (
            f"The table has both {given[0]} and {given[1]}, and was not read. Set one aside with `columns` in "
            "season.toml."
        )
        rows.report("error", "bad-header", message)
    return len(given) <= 1
