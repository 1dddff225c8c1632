"""How a table is declared. Its Arrow schema, its expectation suite and its page in the docs all come from this."""

from dataclasses import dataclass, replace
from typing import Literal

ColumnType = Literal["text", "number", "integer", "boolean", "date", "time"]

# A name ends in its unit. Longer endings come first.
UNITS = {
    "_mm_per_sqrt_km": "mm/√km",
    "_mm_per_year": "mm/year",
    "_mgal_per_day2": "mGal/day²",
    "_mgal_per_day": "mGal/day",
    "_mgal_per_m2": "mGal/m²",
    "_mgal_per_m": "mGal/m",
    "_arcsec": "″",
    "_mgal": "mGal",
    "_ugal": "µGal",
    "_gpu": "kGal·m",
    "_hpa": "hPa",
    "_ppm": "ppm",
    "_deg": "°",
    "_gon": "gon",
    "_utc": "UTC",
    "_mm2": "mm²",
    "_km": "km",
    "_mm": "mm",
    "_m2": "m²",
    "_m3": "m³",
    "_m": "m",
    "_c": "°C",
    "_k": "K",
    "_s": "s",
    "latitude": "°",
    "longitude": "°",
}


@dataclass(frozen=True)
class Column:
    """One column. `time` is an instant in UTC. A value that is not known is null, never NaN or zero."""

    name: str
    type: ColumnType
    meaning: str
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        """The unit that the name ends in, or nothing."""
        return next((unit for ending, unit in UNITS.items() if self.name.endswith(ending)), "")

    @property
    def limits(self) -> str:
        """The allowed values in words, or nothing."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.minimum is None:
            return "" if self.maximum is None else f"at most {self.maximum:.10g}"
        if self.maximum is None:
            return f"at least {self.minimum:.10g}"
        return f"from {self.minimum:.10g} to {self.maximum:.10g}"


@dataclass(frozen=True)
class Table:
    """One table. Rows are stored in the order of `key`, which is unique.

    A table whose key begins with `season` is stored as one part for each season, which versions share.
    """

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    public: bool = False

    def __post_init__(self) -> None:
        if len(set(self.names)) != len(self.names) or not set(self.key) <= set(self.names):
            raise ValueError(f"table {self.name} repeats a column, or its key names none")

    def __hash__(self) -> int:
        # Tables are keys all through a run, and hashing every column each time would be slow.
        return hash(self.name)

    @property
    def names(self) -> list[str]:
        """The names of the columns, in their order."""
        return [column.name for column in self.columns]

    @property
    def by_season(self) -> bool:
        """Whether the table is stored as one part for each season."""
        return self.key[0] == "season"

    @property
    def kind(self) -> str:
        """The name without its stage: `runs` for `staged_runs`. `hypsos read --table` takes it."""
        return self.name.removeprefix("staged_")

    def as_read(self) -> "Table":
        """Return the declaration of this staged table as the readers fill it, before failing rows are held back."""
        return replace(self, name=f"read_{self.kind}", meaning=f"`{self.name}` before validation.", public=False)


SEASON = Column("season", "text", "The season's folder in the inbox")
FILE = Column("file", "text", "The file, relative to the inbox")
SHEET = Column("sheet", "text", "The sheet, if the file is a workbook")
FILE_LINE = Column("file_line", "integer", "The line of the file or the row of the sheet, from 1")
ORDINAL = Column("ordinal", "integer", "The row's place among those from its file, from 0")
SOURCE = (SEASON, FILE, SHEET, FILE_LINE, ORDINAL)
SOURCE_KEY = ("season", "file", "ordinal")

BENCHMARK = Column("benchmark", "text", "The benchmark's id", required=True)
FROM_BENCHMARK = Column("from_benchmark", "text", "The benchmark at the start", required=True)
TO_BENCHMARK = Column("to_benchmark", "text", "The benchmark at the end", required=True)
RUN_ID = Column("run_id", "text", "A hash of the run's own observations and its number among equal runs")


def staged(kind: str, meaning: str, *columns: Column) -> Table:
    """Declare a table that readers fill. They give `file_line` and `sheet`; the pipeline adds the rest of `SOURCE`."""
    return Table(f"staged_{kind}", meaning, (*columns, *SOURCE), SOURCE_KEY)
