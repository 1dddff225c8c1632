"""Gravity along the plumb line."""

from hypsos.schemas.table import BENCHMARK, Column, Table

TERRAIN = Table(
    "terrain",
    "Gravity along the plumb line, from the terrain or from a given `g0_mgal`.",
    (
        BENCHMARK,
        Column("surface_mgal", "number", "The terrain correction at the mark"),
        Column("g0_mgal", "number", "Gravity at the geoid"),
        Column("half_height_gravity_mgal", "number", "Gravity at half the mark's height"),
        Column("mean_gravity_mgal", "number", "Niethammer's mean gravity along the plumb line"),
        Column("mader_gravity_mgal", "number", "The mean gravity of `mader_m`"),
    ),
    ("benchmark",),
    public=True,
)
