"""Columns of Arrow tables and pandas frames as numpy arrays, and lookups by benchmark and by file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.engine.context import Context
from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.schemas.findings import some_of
from hypsos.schemas.settings.models import FileOptions

ArrowColumn: TypeAlias = "pa.Array[Any] | pa.ChunkedArray[Any]"
AnyColumn: TypeAlias = "ArrowColumn | pd.Series[Any]"
_LONG_FROM_ROWS, _FEW_TIMES = 2000, 8


def floats(column: "AnyColumn | pd.Index[Any] | pd.DataFrame") -> FloatArray:
    """Return a column as writable floats. A null becomes NaN, and an Arrow date its days since 1970."""
    if isinstance(column, pd.Series | pd.Index | pd.DataFrame):
        return np.array(column.to_numpy(float, na_value=np.nan))
    if pa.types.is_date(column.type):
        column = column.cast(pa.int32())
    # Arrow may hand over its own read-only memory, even when asked for a copy.
    return np.require(np.asarray(column.cast(pa.float64()), dtype=float), requirements="W")


def flags(column: AnyColumn) -> BoolArray:
    """Return a column as booleans. A null becomes False."""
    if isinstance(column, pd.Series):
        return np.array(column.eq(True), dtype=bool)
    return np.array(pc.fill_null(column, pa.scalar(False)), dtype=bool)


def texts(column: AnyColumn) -> list[str]:
    """Return a column of text that has no nulls as a list."""
    return cast(list[str], column.tolist() if isinstance(column, pd.Series) else column.to_pylist())


def equals(column: AnyColumn, value: Any) -> BoolArray:
    """Return where a column has this value. A null never has it."""
    if isinstance(column, pd.Series):
        return np.array(column.isin([value]), dtype=bool)
    return flags(pc.equal(column, pa.scalar(value)))


def joined(*parts: "ArrowColumn | str", separator: str = "") -> "pa.ChunkedArray[Any]":
    """Join columns of text and constant texts, row by row. A row with a null gives null."""
    return cast("pa.ChunkedArray[Any]", pc.call_function("binary_join_element_wise", [*parts, separator]))


def table_of(columns: Mapping[str, object]) -> pa.Table:
    """Return an Arrow table from any mixture of Arrow columns, numpy arrays and lists."""
    return pa.table(cast(dict[str, Any], columns))


def records(rows: pa.Table | pd.DataFrame) -> list[dict[str, Any]]:
    """Return each row as a dictionary, with None for a null."""
    if isinstance(rows, pd.DataFrame):
        return cast(list[dict[str, Any]], rows.astype(object).where(rows.notna(), None).to_dict("records"))
    return rows.to_pylist()


def places(keys: ArrowColumn, among: ArrowColumn) -> IntArray:
    """Return the index of each key in `among`, or -1 where it is not there. Of equal values the first counts."""
    # Hashing a long column is slow, so it is avoided where the keys are few, or are that very column.
    if len(among) >= _LONG_FROM_ROWS and keys.type == among.type:
        if len(keys) * _FEW_TIMES < len(among):
            near = np.flatnonzero(flags(pc.is_in(among, value_set=keys)))
            return np.append(near, -1)[_looked_up(keys, among.take(near))]
        if len(keys) == len(among) and _all(pc.equal(keys, among)) and _all(pc.less(among[:-1], among[1:])):
            return np.arange(len(keys))
    return _looked_up(keys, among)


def _looked_up(keys: ArrowColumn, among: ArrowColumn) -> IntArray:
    return np.array(pc.index_in(keys, value_set=among).fill_null(-1), dtype=np.int64)


def _all(column: ArrowColumn) -> bool:
    return bool(pc.call_function("all", [column], pc.ScalarAggregateOptions(skip_nulls=False)).as_py())


def taken(column: ArrowColumn, at: IntArray) -> ArrowColumn:
    """Return the values at these indexes, with null where an index is -1."""
    return cast(ArrowColumn, pc.call_function("take", [column, pa.array(at, mask=at < 0)]))


def filled(column: ArrowColumn, value: object) -> ArrowColumn:
    """Return a column with this value in place of each null."""
    return cast(ArrowColumn, pc.call_function("coalesce", [column, pa.scalar(value, column.type)]))


def codes(column: ArrowColumn) -> "tuple[IntArray, pa.Array[Any]]":
    """Return each row's index among the sorted distinct values, and those values."""
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    encoded = whole.dictionary_encode(null_encoding="encode")
    order = pc.sort_indices(encoded.dictionary)
    rank = np.empty(len(order), np.int64)
    rank[np.asarray(order)] = np.arange(len(order))
    return rank[np.asarray(encoded.indices)], encoded.dictionary.take(order)


def end_codes(runs: pa.Table, *more: "pa.ChunkedArray[Any]") -> "tuple[IntArray, IntArray, pa.Array[Any]]":
    """Return the index of each run's start and end among the sorted ids, and those ids. `more` adds other ids."""
    columns = (runs["from_benchmark"], runs["to_benchmark"], *more)
    at, names = codes(pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string()))
    return at[: len(runs)], at[len(runs) : 2 * len(runs)], names


def by_benchmark(rows: pa.Table, names: ArrowColumn) -> dict[str, FloatArray]:
    """Return the numeric columns of a table in the order of `names`, with NaN for a benchmark that has no row."""
    at = places(names, rows["benchmark"]) if len(rows) else np.full(len(names), -1)
    return {name: np.append(floats(rows[name]), np.nan)[at] for name in rows.column_names if name != "benchmark"}


class ByFile:
    """What `season.toml` says for each row of a table with a `file` column.

    `options` holds each distinct set of settings once, and `group` is each row's index in it.
    """

    def __init__(self, context: Context, files: AnyColumn) -> None:
        at, names = codes(pa.array(files, pa.string()) if isinstance(files, pd.Series) else files)
        each = [context.options(str(name)) for name in names.to_pylist()]
        distinct = {id(options): options for options in each}
        number = {key: place for place, key in enumerate(distinct)}
        self.options = list(distinct.values())
        self.group: IntArray = np.array([number[id(options)] for options in each], np.int64)[at]

    def number(self, get: Callable[[FileOptions], float | None]) -> FloatArray:
        """Return a numeric setting for each row, with NaN where it is not set."""
        return np.array([get(options) for options in self.options], dtype=float)[self.group]

    def levelling(self, name: str) -> FloatArray:
        """Return a number of `[levelling]` for each row, with NaN where it is not set."""
        return self.number(lambda options: options.levelling.value(name))


def listed(names: ArrowColumn, at: IntArray | Sequence[int], limit: int = 10) -> str:
    """Return the first few of the ids at these indexes, as text for a message."""
    return some_of(names.take(np.asarray(at[:limit], np.int64)).to_pylist(), len(at), limit)
