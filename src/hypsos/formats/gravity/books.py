"""Typed gravity books, side tables of instrument heights and pressures, and counter tables."""

import re
from datetime import UTC, datetime, time, tzinfo
from typing import Any

from hypsos.formats.gravity.log import Log, station_name
from hypsos.formats.typed.dates import in_utc
from hypsos.formats.typed.kind import BENCHMARK_HEADERS, DATE, DEGREES, METRES, MILLIGALS, TIME, Field, Kind, Rows
from hypsos.schemas.settings.gravity import meter_name
from hypsos.schemas.tables.gravity import STAGED_COUNTER_TABLES, STAGED_GRAVITY_NOTES

_COUNTER_UNITS = dict.fromkeys(("cu", "counter", "counterunits", "units", "div", "skt"), 1.0)
_UNSTATED = "unstated"
_HECTOPASCALS = {"hpa": 1, "mbar": 1, "mb": 1, "kpa": 10, "pa": 0.01, "mmhg": 1.333224, "torr": 1.333224}

_STATION = Field("station", "text", f"{BENCHMARK_HEADERS} stationid messpunkt")
_METER = Field("meter", "text", "meter gravimeter instrument serial geraet")
_HEIGHT = Field(
    "instrument_height_m", "number", "instrumentheight meterheight instrheight instrumentenhoehe geraetehoehe", METRES
)
_PRESSURE = Field("pressure_hpa", "number", "pressure airpressure luftdruck druck", _HECTOPASCALS, "hpa", True)
_BOOK_FIELDS = (
    _STATION,
    DATE,
    TIME,
    Field(
        "reading",
        "number",
        "reading gravityreading meterreading ablesung lesung messwert",
        {"mgal": 1, "ugal": 1e-3, _UNSTATED: 1} | _COUNTER_UNITS,
        _UNSTATED,
        True,
    ),
    Field("counter_reading", "number", "counter counterreading dial zaehlerstand", _COUNTER_UNITS, "cu", True),
    Field("feedback_mgal", "number", "feedback", MILLIGALS),
    Field("stated_sigma_mgal", "number", "sigma sd stdev stddev standardabweichung", MILLIGALS, "mgal"),
    Field("meter_tide_mgal", "number", "tide tidecorrection metertide gezeiten gezeitenkorrektion", MILLIGALS),
    Field("file_latitude", "angle", "latitude lat breite", DEGREES, "deg", True),
    Field("file_longitude", "angle", "longitude lon long laenge", DEGREES, "deg", True),
    Field("file_height_m", "number", "elevation approximateheight", METRES, "m"),
    _METER,
    _HEIGHT,
    _PRESSURE,
)
_NOTE_FIELDS = (_STATION, _METER, DATE, TIME, _HEIGHT, _PRESSURE)


def _clock(row: dict[str, Any], rows: Rows) -> datetime:
    moment, day = row.get("time"), row.get("date") or rows.options.date
    if isinstance(moment, time) and day:
        return datetime.combine(day, moment)
    if not isinstance(moment, datetime):
        raise ValueError("The row has no time" if moment is None else "The time has no `date`, here or in season.toml")
    return moment


def _stated_zone(rows: Rows) -> tzinfo | None:
    return UTC if rows.units.get("time") == "utc" else None


def _lacks_zone(rows: Rows) -> bool:
    """A typed time is as likely to be local as UTC, so nothing is assumed."""
    known = _stated_zone(rows) or rows.options.zone or rows.options.meter_time_zone
    if known or all(moment is None or moment.tzinfo for moment in rows["time"]):
        return False
    message = (
        "The times have no zone, so the table was not read: local time taken for UTC would put the tide wrong. Give "
        'it in season.toml, as time_zone = "UTC" or "Europe/Vienna", or call the column time_utc.'
    )
    rows.report("error", "zone-missing", message)
    return True


def _build_book(rows: Rows) -> None:
    if _lacks_zone(rows):
        return
    log, options, unit = Log(rows.reading, rows.options, rows.sheet), rows.options, rows.units.get("reading")
    for row in rows.records():
        with log.line(row["file_line"]):
            meter = meter_name(row.get("meter") or options.instrument or "") or None
            is_lacoste = bool(re.fullmatch(r"[GD]-\d+", meter or ""))
            if row.get("counter_reading") is None:
                in_counter_units = unit in _COUNTER_UNITS or (unit == _UNSTATED and is_lacoste)
                row["counter_reading" if in_counter_units else "reading_mgal"] = row.get("reading")
            is_counted = row.get("counter_reading") is not None
            if not is_counted and row.get("reading_mgal") is None:
                raise ValueError("The row has no reading")
            if options.tide_applied is None and not is_counted:
                message = (
                    "The book does not say whether its readings are corrected for the tide, and they were taken not "
                    "to be. Say it in season.toml: tide_applied = false, or true."
                )
                log.remark("warning", "tide-state-assumed", message, row["file_line"])
            own = {name: value for name, value in row.items() if name not in ("date", "time", "reading", *rows.place)}
            own |= {"meter": meter, "id_meter": meter and row.get("meter") and meter, "from_instrument": False}
            own |= {"meter_type": "lacoste" if is_lacoste else "other", "unit_stated": is_counted or unit != _UNSTATED}
            own["tide_applied"] = bool(options.tide_applied) and not is_counted
            log.add(row["file_line"], _clock(row, rows), _stated_zone(rows), **own)
    log.finish()


def _build_notes(rows: Rows) -> None:
    if _lacks_zone(rows):
        return
    log, notes = Log(rows.reading, rows.options, rows.sheet), []
    zone = _stated_zone(rows) or log.meter_zone or rows.options.zone or UTC
    for row in rows.records():
        with log.line(row["file_line"]):
            note = {name: value for name, value in row.items() if name not in ("date", "time")}
            if row.get("time") is not None:
                note["time_utc"] = in_utc(_clock(row, rows), zone)
                if note["time_utc"] is None:
                    raise ValueError("The time is unclear, as the clocks changed then; give the zone as an offset")
            elif row.get("date"):
                note |= {"time_utc": in_utc(datetime.combine(row["date"], time(12)), zone), "whole_day": True}
            if not row.get("station") and not note.get("time_utc"):
                raise ValueError("The row has neither a station nor a time")
            notes.append(note | {"station": row.get("station") and station_name(row["station"])})
    rows.reading.add_rows(STAGED_GRAVITY_NOTES, notes)
    log.finish()


def _build_counters(rows: Rows) -> None:
    meters = [meter_name(meter or rows.options.instrument or "") or None for meter in rows["meter"]]
    if not any(meters):
        message = "The counter table names no meter. Give a `meter` column, or `instrument` in season.toml."
        rows.report("error", "bad-header", message)
    else:
        rows.reading.add_columns(STAGED_COUNTER_TABLES, rows.columns | rows.place | {"meter": meters})


GRAVITY_BOOK = Kind(
    "gravity readings", _BOOK_FIELDS, (("station",), ("time",), ("reading", "counter_reading")), _build_book
)
SIDE_TABLE = Kind(
    "gravimeter heights", _NOTE_FIELDS, (("station",), ("instrument_height_m", "pressure_hpa")), _build_notes
)
BAROMETER = Kind("air pressures", (DATE, TIME, _PRESSURE), (("time",), ("pressure_hpa",)), _build_notes)
COUNTER_TABLE = Kind(
    "counter values",
    (
        _METER,
        Field("counter_reading", "number", "counter counterreading zaehlerstand"),
        Field("value_mgal", "number", "value mgal milligals valueinmilligals wert", MILLIGALS, "mgal", True),
        Field("factor", "number", "factor intervalfactor factorforinterval faktor"),
    ),
    (("counter_reading",), ("value_mgal",), ("factor",)),
    _build_counters,
)
