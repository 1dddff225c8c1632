"""Typed books of zenith angles. A row is one pointing, or one in each face."""

from typing import Any

import numpy as np

from hypsos.formats.trigonometric.shared import ARCSECONDS, has_one_of, telling, when
from hypsos.formats.typed.kind import DATE, DEGREES, FROM, METRES, TIME, TO, Field, Kind, Rows
from hypsos.geodesy.trigonometric import subtense_distance_m
from hypsos.schemas.ids import content_ids
from hypsos.schemas.tables.trigonometric import STAGED_ZENITH_SIGHTS

Row = dict[str, Any]
_ZENITH = "zenith zenithangle zenithdistance zenit zenitwinkel zenitdistanz z za"


def _in_face(*endings: str) -> str:
    faces = [word + ending for word in ("face", "lage", "f") for ending in endings]
    return " ".join([*faces, *(name + face for name in _ZENITH.split() for face in (*faces, *endings))])


_FIELDS = (
    Field("from", "text", f"{FROM.headers} station standpunkt"),
    Field("to", "text", f"{TO.headers} target ziel"),
    Field("zenith", "angle", _ZENITH, DEGREES),
    Field("first_face", "angle", _in_face("1", "i", "left", "links"), DEGREES),
    Field("second_face", "angle", _in_face("2", "ii", "right", "rechts"), DEGREES),
    Field("elevation_angle", "angle", "elevationangle hoehenwinkel", DEGREES),
    Field("minutes", "number", "zenithmin zenitmin min minutes minuten"),
    Field("seconds", "number", "zenithsec zenitsek sec sek seconds sekunden"),
    Field("face", "text", "face lage fernrohrlage"),
    Field("set_name", "text", "set setname satz"),
    Field("slope_distance_m", "number", "slopedistance slopedist slope sd schraegstrecke schraegdistanz", METRES),
    Field("horizontal_distance_m", "number", "horizontaldistance hd horizontalstrecke horizontaldistanz", METRES),
    Field("distance_m", "number", "distance dist surfacedistance strecke entfernung distanz", METRES),
    Field("grid_distance_m", "number", "griddistance gitterstrecke", METRES),
    Field("subtense", "angle", "subtense subtenseangle parallacticangle parallaktischerwinkel", DEGREES),
    Field("instrument_height_m", "number", "instrumentheight hi ih i instrumentenhoehe kippachshoehe", METRES, "m"),
    Field(
        "target_height_m",
        "number",
        "targetheight reflectorheight prismheight signalheight ht th hr zielhoehe reflektorhoehe signalhoehe",
        METRES,
        "m",
    ),
    Field("azimuth_deg", "angle", "azimuth azimut", DEGREES),
    Field("grid_bearing_deg", "angle", "gridbearing richtungswinkel", DEGREES),
    Field("deflection_arcsec", "number", "deflection lotabweichung", ARCSECONDS, "arcsec"),
    Field("refraction", "number", "refraction k refraktion refraktionskoeffizient"),
    DATE,
    TIME,
)
_HEIGHTS = ("instrument_height_m", "target_height_m")
_DISTANCES = ("slope_distance_m", "horizontal_distance_m", "distance_m", "grid_distance_m")
_OBSERVED = ("from", "to", "zenith_deg", *_DISTANCES[:1], *_DISTANCES[2:], "subtense", *_HEIGHTS, "date", "clock_hours")
_SECOND = ("2", "ii", "r", "right", "rechts")


def _build(rows: Rows) -> None:
    if not _header_is_enough(rows):
        return
    rows.columns |= when(rows)
    if "subtense" in rows:
        rows.columns["horizontal_distance_m"] = _from_bar(rows)
    sights = []
    for row in _with_setups(rows):
        try:
            sights += [row | {"zenith_deg": angle_deg} for angle_deg in _angles_deg(row)]
        except ValueError as error:
            rows.report("error", "bad-row", f"{error}. The row is held back; correct the file.", row["file_line"])
    # Rounding lets an angle in gon and in degrees be the same sight.
    texts = (repr([round(v, 9) if isinstance(v, float) else v for v in map(row.get, _OBSERVED)]) for row in sights)
    for row, sight_id in zip(
        sights, content_ids(texts, rows.reading.ids(STAGED_ZENITH_SIGHTS, "sight_id")), strict=True
    ):
        row |= {"sight_id": sight_id, "from_benchmark": row["from"], "to_benchmark": row["to"]}
    names = set(STAGED_ZENITH_SIGHTS.names)
    rows.reading.add_rows(STAGED_ZENITH_SIGHTS, [{name: row[name] for name in names & row.keys()} for row in sights])


def _header_is_enough(rows: Rows) -> bool:
    options = rows.options
    rivals = (("zenith", "first_face", "elevation_angle"), ("second_face", "elevation_angle"))
    if not all(has_one_of(rows, *names) for names in (*rivals, ("subtense", "horizontal_distance_m"))):
        return False
    if "from" not in rows and options.station is None:
        message = 'The book does not name its station. Add a column `from`, or give station = "..." in season.toml.'
        rows.report("error", "station-missing", message)
        return False
    if "subtense" in rows and options.bar_length_m is None:
        message = "Subtense angles need the bar's length. Give it in season.toml, as in bar_length_m = 2."
        rows.report("error", "bar-missing", message)
        return False
    if ("minutes" in rows or "seconds" in rows) and (rows.units.get("zenith", "gon") == "gon" or "second_face" in rows):
        message = "Columns of minutes and seconds go only with one column `zenith_deg`. Write each angle in one cell."
        rows.report("error", "bad-header", message)
        return False
    if lacking := [name for name in _HEIGHTS if name not in rows and getattr(options, name) is None]:
        message = (
            f"The book has no {' and no '.join(lacking)}, so the angles are taken to refer to the marks themselves. "
            "If they do not, add a column, or give that setting in season.toml."
        )
        rows.report("note", "heights-taken-as-zero", message)
    if "horizontal_distance_m" in rows and "slope_distance_m" not in rows:
        message = (
            "Horizontal distances are taken to lie in the instrument's horizon. If they are reduced to the reference "
            "surface, call the column `distance_m`."
        )
        rows.report("note", "distance-in-horizon", message)
    return True


def _from_bar(rows: Rows) -> list[float | None]:
    options, angles_deg = rows.options, np.array(rows["subtense"], dtype=float)
    sound = (angles_deg > 0) & (angles_deg < 90)
    constants = (options.bar_length_m or 0.0, options.bar_scale_ppm, options.bar_constant_m)
    distances_m = subtense_distance_m(np.where(sound, angles_deg, np.nan), *constants).tolist()
    return [distance_m if ok else None for distance_m, ok in zip(distances_m, sound, strict=True)]


def _with_setups(rows: Rows) -> list[Row]:
    """Books write a station and its heights once. Nothing is carried past a bad row, which may have changed them."""
    records, bad_lines, setup = rows.records(), set(rows.bad_lines), 0
    last: Row = {}
    targets_m: dict[str, float | None] = {}
    for row in records:
        carried = {} if not last or bad_lines.intersection(range(last["file_line"], row["file_line"])) else last
        if row.get("from") is None:
            row["from"] = carried.get("from") if "from" in rows and last else rows.options.station
        if row["date"] is None and row["from"] == carried.get("from"):
            row["date"] = carried.get("date")
        if row["from"] != carried.get("from") or row["date"] != carried.get("date"):
            carried, targets_m = {}, {}
        written = (carried.get("instrument_height_m"), targets_m.get(row["to"]))
        for name, before_m in zip(_HEIGHTS, written, strict=True):
            choices = (row.get(name), before_m, getattr(rows.options, name), None if name in rows else 0.0)
            row[name] = next((value_m for value_m in choices if value_m is not None), None)
        targets_m[row["to"]] = row["target_height_m"]
        setup += not last or any(row[name] != last[name] for name in ("from", "date", "instrument_height_m"))
        row["setup"], last = setup, row
    return records


def _angles_deg(row: Row) -> list[float | None]:
    if row.get("subtense") is not None and row["horizontal_distance_m"] is None:
        raise ValueError("The subtense angle does not lie between 0 and 90°")
    if (elevation_deg := row.get("elevation_angle")) is not None:
        if abs(elevation_deg) > 90:
            raise ValueError("The elevation angle is beyond 90°, so it may be a zenith angle")
        return [90 - elevation_deg]
    first_deg, second_deg = row.get("zenith", row.get("first_face")), row.get("second_face")
    if first_deg is not None and ("minutes" in row or "seconds" in row):
        parts = [row.get(name, 0.0) for name in ("minutes", "seconds")]
        if first_deg % 1 or not all(part is not None and 0 <= part < 60 for part in parts):
            raise ValueError("The angle needs whole degrees, and minutes and seconds below 60")
        first_deg += parts[0] / 60 + parts[1] / 3600
    if second_deg is not None and (second_deg < 180 or (first_deg or 0) > 180):
        raise ValueError("The first face must read below 180° (200 gon), and the second above")
    if first_deg is not None and first_deg > 180 and (row.get("face") or "2").lower() not in _SECOND:
        raise ValueError("The angle is above 180° (200 gon), but not in the second face, so its unit may be wrong")
    return [angle_deg for angle_deg in (first_deg, second_deg) if angle_deg is not None] or [None]


ZENITH_BOOK = Kind(
    "zenith angles", _FIELDS, (("to",), *telling("zenith", "first_face", "elevation_angle", times=3)), _build
)
