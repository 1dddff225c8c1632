"""Typed tables of sections. Each row is one run."""

from datetime import datetime
from statistics import median
from typing import Any

from hypsos.formats.typed.dates import instants
from hypsos.formats.typed.kind import (
    DATE,
    FROM,
    LINE_NAME,
    METRES,
    MILLIMETRES,
    TEMPERATURE,
    TIME,
    TO,
    Field,
    Kind,
    Rows,
)
from hypsos.geodesy.constants import PROBABLE_ERROR_PER_SIGMA
from hypsos.schemas.findings import some_of
from hypsos.schemas.ids import content_ids
from hypsos.schemas.tables.levelling import STAGED_RUNS

_FIELDS = (
    FROM,
    TO,
    Field("dh_m", "number", "@dh", METRES, "m"),
    Field("dh_forward_m", "number", "@dh_forward @dh+@dh_forward", METRES, "m"),
    Field("dh_back_m", "number", "@dh_back @dh+@dh_back", METRES, "m"),
    Field("depth_difference_m", "number", "@depth_difference", METRES, "m"),
    Field("length_m", "number", "@length @distance", METRES, outlier_ratio=300),
    Field("setups", "integer", "@setups"),
    Field("sigma_mm", "number", "@sigma", MILLIMETRES),
    Field("probable_error_mm", "number", "@probable_error", MILLIMETRES),
    Field("backsight_m", "number", "@back @back+@staff_reading", METRES, "m", True, only_checks=True),
    Field("foresight_m", "number", "@fore @fore+@staff_reading", METRES, "m", True, only_checks=True),
    DATE,
    TIME,
    LINE_NAME,
    TEMPERATURE,
)
SETUP_ROWS = "staff readings with a row for each setup"
_LARGE_DH_M = 30
_LONG_RUN_M = 200_000  # the lines of a national network are mostly shorter, and its sections far shorter
_ROUNDING_M = 0.0016
_OBSERVED = ("from", "to", "dh_m", "length_m", "setups", "sigma_mm", "probable_error_mm")


def _one_run_a_row(rows: Rows) -> None:
    """Split each row with forward and back into two runs. The back run is as observed, with the opposite sign."""
    if rows.columns.pop("dh_m", None) is not None:
        rows.report("note", "columns-not-read", "The mean of forward and back was not read, as the two runs are.")
    records: list[dict[str, Any]] = []
    for row in rows.records():
        back = row | {"from": row["to"], "to": row["from"], "dh_m": row.get("dh_back_m")}
        both = [run for run in (row | {"dh_m": row.get("dh_forward_m")}, back) if run["dh_m"] is not None]
        records += both or [back]
    rows.columns = {name: [run[name] for run in records] for name in (*rows.columns, "dh_m")}
    rows.file_lines = [run["file_line"] for run in records]


def _check_differences(rows: Rows) -> None:
    """Warn where a row has its readings, or the mean of its two runs, and these give another difference."""
    gaps_m = {}
    for row in rows.records() if "backsight_m" in rows or "dh_back_m" in rows else ():
        names = ("dh_m", "backsight_m", "foresight_m", "dh_forward_m", "dh_back_m")
        dh_m, back_m, fore_m, forward_m, backward_m = map(row.get, names)
        if dh_m is not None and back_m is not None and fore_m is not None:
            gaps_m[row["file_line"]] = back_m - fore_m - dh_m
        elif dh_m is not None and forward_m is not None and backward_m is not None:
            gaps_m[row["file_line"]] = (forward_m - backward_m) / 2 - dh_m
    if lines := [file_line for file_line, gap_m in gaps_m.items() if abs(gap_m) > _ROUNDING_M]:
        used = "two runs were" if "dh_forward_m" in rows else "height difference was"
        message = (
            f"The value under {rows.headers['dh_m']!r} is {abs(gaps_m[lines[0]]) * 1000:.1f} mm from what the other "
            f"columns of its row give (line {some_of(lines, len(lines))}). The {used} used; check the row."
        )
        rows.report("warning", "book-arithmetic", message, lines[0], file_lines=tuple(lines) if lines[1:] else ())


def _check_sizes(rows: Rows) -> None:
    """Warn of differences that seem to be in a smaller unit than their column's. No loop may check them."""
    sizes_m = [abs(dh_m or 0) for dh_m in rows["dh_m"]]
    if max(sizes_m) < _LARGE_DH_M:
        return
    usual_m, lines = median(sizes_m), []
    for size_m, length_m, file_line in zip(sizes_m, rows["length_m"], rows.file_lines, strict=True):
        stands_out = len(sizes_m) > 2 and size_m > 50 * usual_m and size_m > 0.1 * (length_m or 0)
        if size_m >= _LARGE_DH_M and (stands_out or (length_m and size_m > 1.1 * length_m)):
            lines.append(file_line)
    if lines := sorted(set(lines)):
        message = (
            f"The height difference in line {some_of(lines, len(lines))} is larger than its section is long, or far "
            "larger than the others. It was used; check its unit and that of the length."
        )
        rows.report("warning", "value-outlier", message, lines[0], file_lines=tuple(lines) if lines[1:] else ())


def _check_lengths(rows: Rows) -> None:
    """Warn of lengths that seem to be metres in a column of kilometres. They would widen every tolerance."""
    lengths_m = list(filter(None, rows["length_m"]))
    if lengths_m and max(lengths_m) >= _LONG_RUN_M and (usual_m := median(lengths_m)) >= _LONG_RUN_M:
        message = (
            f"The runs here are {usual_m / 1000:,.0f} km long in the median. Check the unit of "
            f"{rows.headers['length_m']!r}, and correct the header or set `columns` in season.toml. Metres that are "
            "read as kilometres make the sigmas and tolerances 30 times too wide, which hides blunders."
        )
        rows.report("warning", "value-outlier", message, rows.file_lines[0])


def _build(rows: Rows) -> None:
    _check_differences(rows)
    if "dh_forward_m" in rows or "dh_back_m" in rows:
        if "dh_forward_m" not in rows:
            rows.columns["dh_forward_m"] = rows["dh_m"] if "dh_m" in rows else rows["depth_difference_m"]
            rows.columns = {
                name: values for name, values in rows.columns.items() if name not in ("dh_m", "depth_difference_m")
            }
        _one_run_a_row(rows)
    downward = rows.options.depths_below_m is not None
    if "depth_difference_m" in rows:
        if not downward or "dh_m" in rows:
            message = "Differences of depths need `depths_below_m` in season.toml, and no `dh_m` beside them."
            rows.report("error", "bad-header", message)
            return
        rows.columns["dh_m"] = rows["depth_difference_m"]
    _check_sizes(rows)
    _check_lengths(rows)
    sigmas_mm = [
        sigma_mm if sigma_mm is not None or probable_mm is None else probable_mm / PROBABLE_ERROR_PER_SIGMA
        for sigma_mm, probable_mm in zip(rows["sigma_mm"], rows["probable_error_mm"], strict=True)
    ]
    days = [moment.date() if isinstance(moment, datetime) else rows.options.date for moment in rows["time"]]
    # A run's id has the date that stands in its own row, so that a row above it cannot change the id.
    own_days = [
        None if line in rows.carried_dates else day for line, day in zip(rows.file_lines, rows["date"], strict=True)
    ]
    texts = zip(*(rows[name] for name in _OBSERVED), own_days, strict=True)
    columns = {
        "run_id": content_ids(map(repr, texts), rows.reading.ids(STAGED_RUNS)),
        "from_benchmark": rows["from"],
        "to_benchmark": rows["to"],
        "dh_m": [dh_m and -dh_m for dh_m in rows["dh_m"]] if downward else rows["dh_m"],
        "stated_sigma_mm": sigmas_mm,
        "date": [own or other for own, other in zip(rows["date"], days, strict=True)],
    }
    columns |= {name: rows[name] for name in ("length_m", "setups", "line_name", "temperature_c") if name in rows}
    rows.reading.add_columns(
        STAGED_RUNS, columns | rows.place | ({"time_utc": instants(rows)} if "time" in rows else {})
    )


SECTIONS = Kind("sections", _FIELDS, (("from",), ("to",), ("dh_m", "depth_difference_m", "dh_forward_m")), _build)


def _build_from_rises(rows: Rows) -> None:
    """Read a table of rises and falls. A fall may be written with or without its minus."""
    pairs = list(zip(rows.columns.pop("rise_m"), rows.columns.pop("fall_m"), strict=True))
    if lines := [line for line, pair in zip(rows.file_lines, pairs, strict=True) if all(pair)]:
        message = f"Line {some_of(lines, len(lines))} has both a rise and a fall. Their difference was used; check it."
        rows.report("warning", "book-arithmetic", message, lines[0])
    rows.columns["dh_m"] = [None if pair == (None, None) else (pair[0] or 0) - abs(pair[1] or 0) for pair in pairs]
    _build(rows)


RISES_AND_FALLS = Kind(
    "sections with rises and falls",
    (
        Field("rise_m", "number", "@rise @dh+@back", METRES, "m"),
        Field("fall_m", "number", "@fall @dh+@fore", METRES, "m"),
        *(field for field in _FIELDS if not field.is_height),
    ),
    (("from",), ("to",), ("rise_m",), ("fall_m",)),
    _build_from_rises,
    gives_way_to=(SECTIONS.name, SETUP_ROWS),
)
