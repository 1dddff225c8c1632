"""Zenith angles and water levels."""

from hypsos.schemas.table import RUN_ID, SOURCE_KEY, Table
from hypsos.schemas.tables.levelling import CORRECTED_RUNS, LATE_CORRECTIONS

TRIGONOMETRIC_RUNS = Table(
    "trigonometric_runs", "Sights and reciprocal pairs in the form of runs.", CORRECTED_RUNS.columns, SOURCE_KEY
)

STATION_HEIGHT_CORRECTIONS = Table(
    "station_height_corrections",
    "What a sight gains from its station's height.",
    (RUN_ID, LATE_CORRECTIONS[1]),
    ("run_id",),
)
