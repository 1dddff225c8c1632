"""Run steps on tables in memory, with no store, no decisions and no validation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from hypsos.archive.arrow import arrow_schema, canonical
from hypsos.archive.query import connect_to_no_file
from hypsos.engine.context import Context
from hypsos.engine.step import Step
from hypsos.geodesy.arrays import BoolArray
from hypsos.schemas.decisions import Decisions
from hypsos.schemas.rules import Rule
from hypsos.schemas.settings.models import FileOptions, Instruments, Settings
from hypsos.schemas.table import Table

if TYPE_CHECKING:
    import pandas as pd


class MemoryContext(Context):
    """The context of one file. `tables` holds its tables and the steps' outputs, and any other table is empty."""

    def __init__(self, settings: Settings, instruments: Instruments, options: FileOptions) -> None:
        self.settings, self._instruments, self._options = settings, instruments, options
        self.season, self.decisions, self.findings = None, Decisions(), []
        self.tables: dict[Table, pa.Table] = {}

    def put(self, table: Table, rows: object) -> None:
        """Keep rows as a table, with its declared columns and order."""
        self.tables[table] = canonical(table, rows)

    def run(self, *steps: Step) -> None:
        """Run these steps in order, and keep their outputs."""
        for step in steps:
            self._step = step
            if not step.only_with or any(map(self.count, step.only_with)):
                for table, rows in step.function(self).items():
                    self.put(table, rows)

    def table(self, table: Table, columns: Sequence[str] | None = None) -> pa.Table:
        """Return a table, or some of its columns."""
        rows = self.tables[table] if table in self.tables else arrow_schema(table).empty_table()
        return rows if columns is None else rows.select(list(columns))

    def count(self, table: Table) -> int:
        """Return a table's number of rows."""
        return len(self.tables.get(table, ()))

    def sql(self, query: str, parameters: Sequence[Any] = (), **extra: Any) -> pa.Table:
        """Run a query over the step's inputs by their names, and over the tables in `extra`."""
        with connect_to_no_file({table.name: self.table(table) for table in self._step.inputs} | extra) as connection:
            answer: pa.Table = connection.sql(query, params=list(parameters) or None).to_arrow_table()
        return answer

    @property
    def instruments(self) -> Instruments:
        """The calibrations."""
        return self._instruments

    def options(self, file: str) -> FileOptions:
        """Return the settings of the one file."""
        return self._options

    def validate(self, suite: str, rows: "pd.DataFrame | pa.Table", rules: Sequence[Rule]) -> BoolArray:
        """Let every row pass, as Great Expectations takes seconds to start."""
        return np.zeros(len(rows), dtype=bool)
