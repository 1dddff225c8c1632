"""Geopotential differences, terrain and the heights in each system."""

from hypsos.schemas.table import (
    BENCHMARK,
    FILE,
    FILE_LINE,
    FROM_BENCHMARK,
    ORDINAL,
    RUN_ID,
    SEASON,
    SOURCE_KEY,
    TO_BENCHMARK,
    Column,
    Table,
)

DIFFERENCES = Table(
    "differences",
    "Each used run in the three quantities that are adjusted; null where the inputs do not allow one.",
    (
        RUN_ID,
        FROM_BENCHMARK,
        TO_BENCHMARK,
        Column("dh_m", "number", "The corrected height difference"),
        Column("normal_orthometric_dh_m", "number", "With the normal-orthometric correction"),
        Column("dc_gpu", "number", "The geopotential difference"),
        Column("mean_gravity_mgal", "number", "The mean of gravity at the two ends, which turns `dh_m` into `dc_gpu`"),
        SEASON,
        FILE,
        ORDINAL,
    ),
    (*SOURCE_KEY, "run_id"),
)

DATUM = Table(
    "datum",
    "Each control point in the three quantities that are adjusted; null where it fixes none.",
    (
        BENCHMARK,
        Column("levelled_m", "number", "Its height in the archive's system"),
        Column("normal_orthometric_m", "number", "Its normal-orthometric height"),
        Column("geopotential_gpu", "number", "Its geopotential number"),
        Column("sigma_mm", "number", "Its sigma, if it is weighted"),
        Column("role", "text", "How it holds the network", choices=("fixed", "weighted", "datum")),
        FILE,
        FILE_LINE,
    ),
    ("benchmark",),
)
