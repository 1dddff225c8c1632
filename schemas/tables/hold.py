"""The release that is held."""

from hypsos.schemas.table import BENCHMARK, FROM_BENCHMARK, RUN_ID, TO_BENCHMARK, Column, Table
from hypsos.schemas.tables import heights

HELD_HEIGHTS = Table(
    "held_heights",
    "Each held benchmark under its present id, with its row of `heights` in the release.",
    (*heights.HEIGHTS.columns, Column("released_as", "text", "Its id in the release")),
    ("benchmark",),
)

HELD_DATUM = Table(
    "held_datum",
    "Each held benchmark as fixed control, in the three quantities that are adjusted, mean-tide.",
    (*heights.DATUM.columns, Column("network", "text", "Its network in the release")),
    ("benchmark",),
)

RELEASED_RUNS = Table(
    "released_runs",
    "The runs that the held heights come from. Every other run is new work.",
    (
        RUN_ID,
        FROM_BENCHMARK,
        TO_BENCHMARK,
        Column("sigma_mm", "number", "Its sigma in the release, times s0 where that enlarged the sigmas"),
        Column("in_use", "boolean", "Whether the archive still has it and uses it"),
        Column("adjusted_again", "boolean", "Whether it is adjusted, for a freed mark that new work does not reach"),
        Column("outdated", "boolean", "Whether one of its ends was freed since, and has its height from newer work"),
    ),
    ("run_id",),
)

NEW_WORK = Table(
    "new_work",
    "The used runs that are adjusted while a release is held: the new ones, and those that are adjusted again.",
    (RUN_ID,),
    ("run_id",),
)

RELEASED_CONTROL = Table(
    "released_control",
    "The control that the held heights come from, under its present ids.",
    (BENCHMARK, Column("sigma_mm", "number", "Its given sigma, or else that of its released height")),
    ("benchmark",),
)
