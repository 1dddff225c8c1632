"""What a step can see and do. It is refused whatever its cache key does not cover."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

import numpy as np
import pyarrow as pa

from hypsos.archive.parts import read_parquet, read_table
from hypsos.archive.query import connect, connect_to_no_file, tables_named_in
from hypsos.archive.remembered import MOST_ROWS
from hypsos.archive.versions import Tables
from hypsos.decisions.standing import as_checked, checked_standings
from hypsos.engine.expectations import validate_frame
from hypsos.engine.grids import rasters_of, require_extra
from hypsos.engine.plan import ElevationFile, ListedFile, Plan
from hypsos.engine.step import Step, step_label
from hypsos.errors import UnreadableError
from hypsos.progress import announce
from hypsos.schemas.decisions import Decisions
from hypsos.schemas.findings import Finding
from hypsos.schemas.rules import Row, Rule
from hypsos.schemas.settings.models import FileOptions, Instruments, Settings
from hypsos.schemas.table import Table
from hypsos.schemas.tables.bookkeeping import DECISION_CHECKS

if TYPE_CHECKING:
    import pandas as pd

    from hypsos.formats.grids.cells import Positions
    from hypsos.formats.grids.grid import Grid
    from hypsos.geodesy.arrays import BoolArray, FloatArray

A = TypeVar("A")
B = TypeVar("B")


class Mapper(Protocol):
    """Applies a function to the batches of a named step, here or on workers, and keeps their order."""

    def __call__(self, name: str, function: Callable[[A], B], batches: Sequence[A], in_processes: bool) -> list[B]:
        """Return the results. `in_processes` says that other processes of this machine would be of help."""


def map_here(name: str, function: Callable[[A], B], batches: Sequence[A], in_processes: bool = False) -> list[B]:
    """Apply a function to each batch in this process, and show the progress."""
    results = []
    for number, batch in enumerate(batches, 1):
        announce(f"{name}: {number:,} of {len(batches):,}")
        results.append(function(batch))
    return results


class _DeclaredSettings:
    def __init__(self, settings: Settings, names: tuple[str, ...]) -> None:
        vars(self).update({name: getattr(settings, name) for name in names})

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the step does not declare the setting {name!r}, so its cache key would miss it")


class Context:
    """What a step gets: its input tables, settings and decisions, and a place for its findings."""

    def __init__(self, plan: Plan, step: Step, season: str | None, tables: Tables, mapper: Mapper = map_here) -> None:
        self._plan, self._step, self._tables, self._mapper = plan, step, tables, mapper
        self.season = season
        self.settings = cast(Settings, _DeclaredSettings(plan.settings, step.settings))
        self.findings: list[Finding] = []
        self.validations: list[dict[str, Any]] = []
        self.files_read = 0

    @cached_property
    def decisions(self) -> Decisions:
        """The decisions of the declared actions that are neither undone nor stale."""
        decisions = self._plan.decisions
        if decisions and DECISION_CHECKS.name in self._tables:
            decisions = as_checked(decisions, checked_standings(self.table(DECISION_CHECKS)))
        return Decisions(decisions, self._step.decisions)

    def _require(self, declared: bool, what: str) -> None:
        if not declared:
            raise LookupError(f"step {self._step.name!r} does not declare {what}, so its cache key would miss it")

    def table(self, table: Table, columns: Sequence[str] | None = None) -> pa.Table:
        """Return an input, in the order of its key. Name the columns to save memory."""
        self._require(table.name in self._tables, f"the input {table.name}")
        return self._plan.writer.read(table, self._tables[table.name], columns)

    def frame(self, table: Table, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """Return an input as a data frame."""
        return self.table(table, columns).to_pandas()

    def count(self, table: Table) -> int:
        """Return an input's number of rows, without reading it."""
        self._require(table.name in self._tables, f"the input {table.name}")
        return sum(part.rows for part in self._tables[table.name])

    def sql(self, query: str, parameters: Sequence[Any] = (), **extra: Any) -> pa.Table:
        """Run a DuckDB query over the inputs by their names, and over any Arrow tables or frames in `extra`."""
        named = [table for table in tables_named_in(query, self._step.inputs) if table.name not in extra]
        if max([*map(self.count, named), *map(len, extra.values()), 0]) <= MOST_ROWS:
            connection = connect_to_no_file({table.name: self.table(table) for table in named})
        else:
            stored = {table: self._plan.writer.stored(self._tables[table.name]) for table in named}
            connection = connect(self._plan.store, stored)
        with connection:
            for name, rows in extra.items():
                connection.register(name, rows)
            answer: pa.Table = connection.sql(query, params=list(parameters) or None).to_arrow_table()
        return answer

    def previous(self, table: Table) -> pa.Table | None:
        """Return the parent version's table, or its part for this season, as a cache of rows.

        Use a row again only under a key of all that it depends on. None on a rebuild or with new software.
        """
        if self._plan.previous is None:
            return None
        parts = self._plan.previous.tables.get(table.name, [])
        if self.season is not None and table.by_season:
            parts = [part for part in parts if part.season == self.season]
        return read_table(self._plan.store, table, parts)

    def released(self, table: Table, columns: Sequence[str] | None = None) -> pa.Table:
        """Return a table of the release that `hold` names. It is empty if nothing is held, or the release lacks it."""
        self._require(self._step.held_release, "held_release")
        paths = self._plan.held_files(table.name)
        return read_parquet(table, paths, columns)

    @property
    def instruments(self) -> Instruments:
        """The calibrations in `instruments.toml`."""
        self._require(self._step.instruments, "instruments")
        return self._plan.instruments

    def options(self, file: str) -> FileOptions:
        """Return a file's settings, as the `file` column names it. Files with equal settings get the same object."""
        self._require(self._step.options, "options")
        return self._plan.options(file)

    def elevation_models(self) -> list[ElevationFile]:
        """Return the stored files of the elevation models."""
        self._require(self._step.elevation_models, "elevation_models")
        return self._plan.elevation_models()

    def grid_files(self, setting: str) -> list[ElevationFile]:
        """Return the stored file of the grid that a setting names, with its sidecars."""
        self._require(setting in self._step.grids, f"the grid {setting}")
        return self._plan.grid_files(setting)

    def grid(self, setting: str, near: "Positions | None" = None) -> "Grid | None":
        """Return the grid that a setting names, or None if it names none. A faulty grid raises an UnreadableError.

        `near` holds the benchmarks' latitudes and longitudes, which tell the order of coordinates in an XYZ file.
        """
        if not (files := self.grid_files(setting)):
            return None
        require_extra(setting, "rasterio")
        from hypsos.formats.grids.grid import read_grid

        return read_grid(rasters_of(files)[0], near)

    def sample_grid(self, setting: str, latitude: "FloatArray", longitude: "FloatArray") -> "FloatArray | None":
        """Return a grid's values at these positions, with NaN where it has none.

        Returns None if the setting names no grid, or if the grid is faulty, which is then reported as an error.
        """
        try:
            grid = self.grid(setting, (latitude, longitude))
            return None if grid is None else grid.sample(latitude, longitude)
        except UnreadableError as error:
            identity = " ".join(file.sha256 for file in self.grid_files(setting))
            message = f"{error} Until then {setting} is not used."
            self.report(Finding("error", "grid-unreadable", message, subject=setting, identity=identity))
            return None

    @property
    def plan(self) -> Plan:
        """The whole plan, for the few steps that work on the list of files."""
        self._require(self._step.listing, "listing")
        return self._plan

    @property
    def listing(self) -> list[ListedFile]:
        """The files of this season, or of all seasons."""
        return self.plan.listing(self.season)

    def map(self, function: Callable[[A], B], batches: Sequence[A], *, in_processes: bool = False) -> list[B]:
        """Apply a module-level function to picklable batches, on Dask's workers if there are any.

        Pass `in_processes` for work in plain Python, which can use several cores only in several processes.
        """
        return self._mapper(step_label(self._step.name, self.season), function, batches, in_processes)

    def report(self, *findings: Finding) -> None:
        """Add findings to those of the version."""
        self.findings.extend(findings)

    def validate(self, suite: str, rows: "pd.DataFrame | pa.Table", rules: Sequence[Rule]) -> "BoolArray":
        """Check the rules with Great Expectations, report each failing row, and say which rows failed an error rule."""
        broken = np.zeros(len(rows), dtype=bool)
        if not len(rows):
            return broken
        tested = {name for rule in rules for name in (rule.column, rule.limit_column) if name}
        frame = rows.select(sorted(tested)).to_pandas() if isinstance(rows, pa.Table) else rows
        for result in validate_frame(suite, frame, rules):
            if result.failed:
                failing = (
                    rows.take(result.failed).to_pandas() if isinstance(rows, pa.Table) else rows.iloc[result.failed]
                )
                listed = failing.astype(object).where(failing.notna(), None).to_dict("records")
                self.report(*(result.rule.finding(cast(Row, row)) for row in listed))
                broken[result.failed] |= result.rule.severity == "error"
            self.validations.append(
                {
                    "suite": suite,
                    "code": result.rule.code,
                    "expectation": result.expectation,
                    "column_name": result.rule.column,
                    "demand": result.demand,
                    "rows": len(rows),
                    "failed_rows": len(result.failed),
                }
            )
        return broken
