"""Gravimeter readings and gravity at benchmarks."""

from hypsos.schemas.table import BENCHMARK, SOURCE, SOURCE_KEY, Column, Table, staged

_G0 = Column("g0_mgal", "number", "Gravity at the geoid, as the user gave it", minimum=975_000, maximum=985_000)

STAGED_GRAVITY_VALUES = staged(
    "gravity_values",
    "Gravity that is given for a benchmark.",
    BENCHMARK,
    Column("gravity_mgal", "number", "Gravity as the file gives it", True, 975_000, 985_000),
    Column("offset_mgal", "number", "`gravity_offset_mgal` of `season.toml`, which is added to it and to `g0_mgal`"),
    Column("sigma_mgal", "number", "Its sigma; without one the value is held fixed", minimum=0, maximum=100),
    Column("above_mark_m", "number", "The height above the mark at which it holds", minimum=-100, maximum=100),
    _G0,
)

_READING = (
    Column("reading_id", "text", "A hash of the reading's own content and its number among equal readings"),
    Column("station", "text", "The station's id", required=True),
)
STAGED_GRAVITY_READINGS = staged("gravity_readings", "Readings as the files give them.", *_READING)

GRAVITY_READINGS = Table("gravity_readings", "One reading of a meter.", (*_READING, *SOURCE), SOURCE_KEY, public=True)

GRAVITY = Table(
    "gravity",
    "Gravity at the mark, for every benchmark and gravity station that has a value.",
    (
        BENCHMARK,
        Column("gravity_mgal", "number", "Gravity at the mark"),
        Column("sigma_mgal", "number", "Its sigma"),
        Column("origin", "text", "Where the value comes from", choices=("given", "adjusted", "interpolated")),
        _G0,
    ),
    ("benchmark",),
    public=True,
)
