"""Typed tables with a row for each benchmark: its position, its control height, its gravity, or several of these."""

import re
from collections.abc import Container
from typing import Any

from hypsos.formats.network.epochs import MOTION_FIELDS, read_epochs
from hypsos.formats.typed.headers import simplified
from hypsos.formats.typed.kind import BENCHMARK_HEADERS, DEGREES, METRES, MILLIGALS, MILLIMETRES, Field, Kind, Rows
from hypsos.formats.typed.suggest import columns_line
from hypsos.schemas.table import Table
from hypsos.schemas.tables.benchmarks import STAGED_BENCHMARKS
from hypsos.schemas.tables.gravity import STAGED_GRAVITY_VALUES
from hypsos.schemas.tables.network import HEIGHT_SYSTEMS, STAGED_CONTROL

_SIGMA = "@sigma"
# Grid coordinates are staged as they are typed, with their unit beside them.
_GRID = dict.fromkeys(("m", "ft", "usft"), 1.0)
_GRADIENT = {"mgalm": 1, "mgalperm": 1, "ugalm": 1e-3, "ugalperm": 1e-3, "ugalcm": 0.1, "ugalpercm": 0.1}
_QUADRATIC = {"mgalm2": 1, "mgalperm2": 1, "ugalm2": 1e-3, "ugalperm2": 1e-3}
_FIELDS = (
    Field("benchmark", "text", BENCHMARK_HEADERS),
    Field("name", "text", "@name"),
    Field("latitude", "angle", "@latitude", DEGREES, "deg", True),
    Field("longitude", "angle", "@longitude", DEGREES, "deg", True),
    Field("easting_m", "number", "@easting", _GRID, "m", True),
    Field("northing_m", "number", "@northing", _GRID, "m", True),
    Field("underground", "boolean", "@underground"),
    Field("approximate_height_m", "number", "@approximate_height", METRES, "m"),
    Field("gradient_mgal_per_m", "number", "@gradient", _GRADIENT),
    Field("gradient_quadratic_mgal_per_m2", "number", "@gradient_quadratic", _QUADRATIC),
    Field("height_m", "number", "@height h", METRES, "m"),
    Field("depth_m", "number", "@depth kote", METRES, "m"),
    Field("geopotential_gpu", "number", "@geopotential", {"gpu": 1, "m2s2": 0.1}, "gpu"),
    Field("system", "text", "@system"),
    Field("tide_system", "text", "@tide_system tide"),
    Field("role", "text", "@role"),
    Field("version", "text", "version", only_checks=True),
    Field("sigma_mm", "number", _SIGMA, MILLIMETRES),
    Field("accuracy_mm", "number", "@accuracy", MILLIMETRES, "mm", only_checks=True),
    *MOTION_FIELDS,
    Field("gravity_mgal", "number", "@gravity", MILLIGALS, "mgal", True),
    Field("sigma_mgal", "number", f"{_SIGMA} gravitysigma", MILLIGALS),
    Field("above_mark_m", "number", "@above_mark", METRES, "m"),
    Field("g0_mgal", "number", "g0", MILLIGALS, "mgal", True),
)
_POSITION = ("latitude", "longitude", "easting_m", "northing_m")
_DESCRIBING = (
    *_POSITION,
    "underground",
    "approximate_height_m",
    "gradient_mgal_per_m",
    "gradient_quadratic_mgal_per_m2",
)
_HOLDING = ("height_m", "geopotential_gpu", "depth_m")
_WORDS = {simplified(name): name for name in HEIGHT_SYSTEMS} | {
    "leveled": "levelled",
    "nivelliert": "levelled",
    "dynamisch": "dynamic",
    "normalorthometrisch": "normal-orthometric",
    "meantide": "mean",
    "zerotide": "zero",
    "tidefree": "free",
    "nontidal": "free",
    "fest": "fixed",
    "gewichtet": "weighted",
}


_BARE_H = re.compile(r"h(\W*|[\W_]+(m|cm|mm|ft|usft)\W*)")


def known_word(cell: str) -> str:
    """Return the value that a cell of `system`, `tide_system` or `role` stands for."""
    return _WORDS.get(simplified(cell), cell.lower())


def add_points(rows: Rows, used_lines: Container[int] = ()) -> None:
    """Add each row to the benchmarks, the control and the gravity values. `used_lines` have a value of another kind."""
    if _set_ambiguous_heights_aside(rows):
        used_lines = set(rows.file_lines)
    horizon_m = rows.options.depths_below_m
    if "depth_m" in rows and (horizon_m is None or "height_m" in rows):
        rows.report("error", "bad-header", "Depths need `depths_below_m` in season.toml, and no heights beside them.")
        return
    if horizon_m is not None and ("depth_m" in rows or "height_m" in rows):
        depths_m = rows.columns.pop("depth_m" if "depth_m" in rows else "height_m")
        rows.columns["height_m"] = [None if depth_m is None else round(horizon_m - depth_m, 10) for depth_m in depths_m]
    if "height_m" in rows and not _heights_are_control(rows):
        rows.columns.setdefault("approximate_height_m", rows.columns.pop("height_m"))
    if "height_m" in rows and "version" in rows and rows.headers.get("system") == "height_system":
        message = (
            "This table is an export of heights from Hypsos, and was read as control. If it is from this archive, its "
            "runs now count twice, and the heights still move. To keep released heights, withdraw the file and set "
            'hold = "NAME" under [adjustment] in hypsos.toml.'
        )
        rows.report("warning", "export-as-control", message)

    targets = {
        STAGED_BENCHMARKS: (*_DESCRIBING, "name"),
        STAGED_CONTROL: ("height_m", "geopotential_gpu"),
        STAGED_GRAVITY_VALUES: ("gravity_mgal", "g0_mgal"),
    }
    targets = {table: names for table, names in targets.items() if any(name in rows for name in names)}
    read_epochs(rows, is_control=STAGED_CONTROL in targets)
    grid_units = {rows.units[name] for name in ("easting_m", "northing_m") if name in rows.stated_units}
    if len(grid_units) > 1:
        rows.report("error", "bad-header", "Easting and northing are in different units. Give both in the same one.")
        return
    grid_unit_m = next((rows.options.foot_m if unit == "ft" else METRES[unit] for unit in grid_units), None)
    of_file = {"crs": rows.options.crs, "offset_mgal": rows.options.gravity_offset_mgal, "grid_unit_m": grid_unit_m}
    filled: dict[Table, list[dict[str, Any]]] = {table: [] for table in targets}
    for row in rows.records():
        row |= {name: known_word(row[name]) for name in ("system", "tide_system", "role") if row.get(name)}
        row |= of_file
        for first, second in (("latitude", "longitude"), ("easting_m", "northing_m")):
            if (row.get(first) is None) != (row.get(second) is None):
                message = f"{row['benchmark']} has only one of its two coordinates, so it has no position. Give both."
                rows.report("error", "half-a-position", message, row["file_line"], subject=row["benchmark"])
                row |= {first: None, second: None}
        wanted = [table for table, names in targets.items() if any(row.get(name) is not None for name in names)]
        if not wanted and STAGED_BENCHMARKS not in targets and row["file_line"] not in used_lines:
            message = f"{row['benchmark']} has no value. The row is held back; fill it in or take the row out."
            rows.report("error", "missing-value", message, row["file_line"], subject=row["benchmark"])
        for table in wanted or targets.keys() & {STAGED_BENCHMARKS}:
            filled[table].append(row)
    for table, records in filled.items():
        if records:
            names = [name for name in table.names if name in rows or name in (*of_file, *rows.place)]
            rows.reading.add_columns(table, {name: [row[name] for row in records] for name in names})


def _set_ambiguous_heights_aside(rows: Rows) -> bool:
    """Drop a column `h` that may hold ellipsoidal heights, unless `columns` names it. Return whether there was one."""
    header = rows.headers.get("height_m", "")
    if not rows.options.has_geoid_model or not _BARE_H.fullmatch(header):
        return False
    if {simplified(header), "h"} & {simplified(name) for pair in rows.options.columns.items() for name in pair}:
        return False
    del rows.columns["height_m"]
    as_gnss, as_height = (
        columns_line([header], {0: name}, rows.options) for name in ("ellipsoidal_height_m", "height_m")
    )
    message = (
        f"The column {header!r} may hold ellipsoidal heights or heights above the sea, which differ by the geoid "
        f"height. It was not read. Say which in season.toml: {as_gnss} for GNSS heights, or {as_height} for the "
        'others. Put that under [files."NAME"] for this file alone, as it would match a column H of other files too.'
    )
    rows.report("error", "ambiguous-height", message, subject=header)
    return True


def _heights_are_control(rows: Rows) -> bool:
    """Return whether the heights are control. A list of positions often has rough ones, which must not be held."""
    if rows.options.heights_are:
        return rows.options.heights_are == "control"
    if any(name in rows for name in ("system", "tide_system", "role", "sigma_mm", "geopotential_gpu")):
        return True
    if not rows.has_unread_figures and not any(name in rows for name in (*_DESCRIBING, "gravity_mgal")):
        return True
    message = (
        "The table has heights beside positions, gravity or other figures, so they may be rough, and were not taken "
        'as control. Say which in season.toml, with heights_are = "control" or "approximate", or give control a '
        "`system` column."
    )
    rows.report("warning", "heights-not-control", message)
    return False


POINTS = Kind(
    "benchmarks, control or gravity",
    _FIELDS,
    (("benchmark",), ("height_m", "gravity_mgal", *_DESCRIBING, *_HOLDING)),
    add_points,
)
