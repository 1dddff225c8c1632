"""Setups, runs and sections."""

from hypsos.schemas.table import FROM_BENCHMARK, RUN_ID, SOURCE, SOURCE_KEY, TO_BENCHMARK, Column, Table, staged

_OBSERVED = (
    RUN_ID,
    Column("line_name", "text", "The line's name or number in the field book"),
    FROM_BENCHMARK,
    TO_BENCHMARK,
    Column("setups", "integer", "The number of setups", minimum=1, maximum=100_000),
    Column("length_m", "number", "The length along the route", minimum=0, maximum=5_000_000),
    Column("dh_m", "number", "The height difference as observed, upward positive", True, -9000, 9000),
    Column("stated_sigma_mm", "number", "The sigma that the file states", minimum=1e-9, maximum=100_000),
    Column("date", "date", "The day of the observation, from the file or from `season.toml`"),
    Column("held", "boolean", "Whether the run is broken and held back, with a finding"),
    Column("from_instrument", "boolean", "Whether an equal run in another file is the same run, delivered again"),
)
_CORRECTED = (
    *_OBSERVED,
    Column("kind", "text", "How it was observed", choices=("levelling", "trigonometric")),
    Column("sigma_mm", "number", "The a priori sigma"),
)
# Columns that end in `_correction_mm` are added to `dh_m` to give `corrected_dh_m`.
SEASON_CORRECTIONS: tuple[Column, ...] = ()
LATE_CORRECTIONS = (
    Column("tide_correction_mm", "number", "For the periodic part of the Earth's tide"),
    Column("station_height_correction_mm", "number", "For a trigonometric station's height above the reference"),
)
_SELECTED = (
    *_CORRECTED,
    *SEASON_CORRECTIONS,
    Column("used", "boolean", "Whether the run enters the adjustment"),
    Column("unused_because", "text", "Why it does not", choices=("held", "excluded", "outside-epoch")),
)
_CORRECTED_DH = Column("corrected_dh_m", "number", "`dh_m` plus the corrections that are not null")

STAGED_RUNS = staged("runs", "Runs as the files give them.", *_OBSERVED)
STAGED_SETUPS = staged("setups", "Setups as the files give them.", RUN_ID)
STAGED_SIGHTS = staged("sights", "Single staff readings as the files give them.", RUN_ID)

CORRECTED_RUNS = Table(
    "corrected_runs",
    "Each season's runs with their sigma and the corrections that need only the season.",
    (*_CORRECTED, *SEASON_CORRECTIONS, *SOURCE),
    SOURCE_KEY,
)

SELECTED_RUNS = Table(
    "selected_runs",
    "Each run of the archive once, after decisions.",
    (*_SELECTED, _CORRECTED_DH, Column("file_run_id", "text", "Its `run_id` in the staged tables"), *SOURCE),
    (*SOURCE_KEY, "kind"),
)

TIDE_CORRECTIONS = Table("tide_corrections", "The tide's effect on runs.", (RUN_ID, LATE_CORRECTIONS[0]), ("run_id",))

RUNS = Table(
    "runs",
    "One passage between two benchmarks, and one observation in the adjustment.",
    (*_SELECTED, *LATE_CORRECTIONS, _CORRECTED_DH, *SOURCE),
    (*SOURCE_KEY, "kind"),
    public=True,
)

SETUPS = Table("setups", "One stand of the level.", STAGED_SETUPS.columns, SOURCE_KEY, public=True)
SIGHTS = Table("sights", "One staff reading.", STAGED_SIGHTS.columns, SOURCE_KEY, public=True)

LEVELLED_SECTIONS = Table(
    "levelled_sections",
    "All the used runs between two neighbouring benchmarks, in the direction of the first run.",
    (
        FROM_BENCHMARK,
        TO_BENCHMARK,
        Column("runs", "integer", "The number of used runs"),
        Column("length_m", "number", "The mean length of the runs"),
        Column("dh_m", "number", "The weighted mean of the corrected runs"),
        Column("sigma_mm", "number", "The a priori sigma of that mean"),
        Column("discrepancy_mm", "number", "Forward plus back, within a season; the worst if there are several"),
        Column("tolerance_mm", "number", "The limit of that discrepancy"),
    ),
    ("from_benchmark", "to_benchmark"),
)
