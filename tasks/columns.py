"""Arrow columns as numpy arrays, and lookups by benchmark."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.schemas.findings import some_of
from hypsos.schemas.settings.models import FileOptions
from hypsos.tasks.context import Context


def floats(column: Any) -> FloatArray:
    """Null becomes NaN, and a date its days since 1970."""
    if pa.types.is_date(column.type):
        column = column.cast(pa.int32())
    # Arrow may hand over its own read-only memory, even when asked for a copy.
    return np.require(np.asarray(column.cast(pa.float64()), dtype=float), requirements="W")


def flags(column: Any) -> BoolArray:
    """Null becomes False."""
    return np.array(column.fill_null(False), dtype=bool)


def places(keys: Any, among: Any) -> IntArray:
    """Where each key stands in `among`; -1 if nowhere."""
    return np.array(pc.index_in(keys, value_set=among).fill_null(-1), dtype=np.int64)


def codes(column: Any) -> tuple[IntArray, pa.Array]:
    """The distinct values in order, and each row's place among them."""
    distinct = pc.unique(column)
    distinct = distinct.take(pc.sort_indices(distinct))
    return places(column, distinct), distinct


def end_codes(runs: pa.Table, *more: Any) -> tuple[IntArray, IntArray, pa.Array]:
    """Each run's two ends as places among the sorted ids, which also take in those of `more`."""
    columns = (runs["from_benchmark"], runs["to_benchmark"], *more)
    at, names = codes(pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string()))
    return at[: len(runs)], at[len(runs) : 2 * len(runs)], names


def by_benchmark(rows: pa.Table, names: Any) -> dict[str, FloatArray]:
    """The numeric columns of a table with a `benchmark` column, for these ids; NaN where it has no row."""
    at = places(names, rows["benchmark"]) if len(rows) else np.full(len(names), -1)
    return {name: np.append(floats(rows[name]), np.nan)[at] for name in rows.column_names if name != "benchmark"}


class ByFile:
    """What `season.toml` says, for each row of a table with a `file` column."""

    def __init__(self, context: Context, files: Any) -> None:
        at, names = codes(files)
        each = [context.options(name) for name in names.to_pylist()]
        distinct = {id(options): options for options in each}
        number = {key: place for place, key in enumerate(distinct)}
        self.options = list(distinct.values())
        self.group: IntArray = np.array([number[id(options)] for options in each], np.int64)[at]

    def number(self, get: Callable[[FileOptions], float | None]) -> FloatArray:
        return np.array([get(options) for options in self.options], dtype=float)[self.group]

    def levelling(self, name: str) -> FloatArray:
        """A number of `[levelling]`; NaN where there is none."""
        return self.number(lambda options: options.levelling.value(name))


def listed(names: Any, at: IntArray | Sequence[int], limit: int = 10) -> str:
    """The first few of the ids at these places, for a message."""
    return some_of(names.take(np.asarray(at[:limit], np.int64)).to_pylist(), len(at), limit)
