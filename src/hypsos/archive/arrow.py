"""From a table's declaration to Arrow: its schema, its canonical form and the hash of its values."""

import hashlib
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.schemas.table import Table

_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "time": pa.timestamp("us", "UTC"),
}
_KINDS = {arrow_type: kind for kind, arrow_type in _TYPES.items()}


@cache
def arrow_schema(table: Table) -> pa.Schema:
    """Return the Arrow schema of a declared table."""
    return pa.schema([pa.field(column.name, _TYPES[column.type]) for column in table.columns])


def as_declared(table: Table, data: Any) -> pa.Table:
    """Return the declared columns and types, from an Arrow table, a data frame or a mapping of columns.

    Columns that are left out become null, as does NaN. Others are dropped.
    """
    schema = arrow_schema(table)
    present = set(data.column_names if isinstance(data, pa.Table) else data.keys())
    given = {field.name: _column(data[field.name], field.type) for field in schema if field.name in present}
    rows = len(next(iter(given.values()), ()))
    # The empty columns of one type share their memory.
    empty = {field.type for field in schema if field.name not in given or given[field.name].null_count == rows}
    nulls = {arrow_type: pa.nulls(rows, arrow_type) for arrow_type in empty}
    filled = {name: column for name, column in given.items() if column.null_count < len(column) or len(column) != rows}
    return pa.table([filled[f.name] if f.name in filled else nulls[f.type] for f in schema], schema=schema)


def _column(values: Any, arrow_type: Any) -> Any:
    if isinstance(values, list) and pa.types.is_timestamp(arrow_type):
        values = pa.array(values, arrow_type, from_pandas=True)
    elif not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, from_pandas=True)
    if values.null_count == len(values):
        return values
    if pa.types.is_floating(values.type):
        # A null is NaN in numpy, and becomes null again. Adding zero turns -0.0 into 0.0.
        values = pa.array(np.asarray(values, dtype=float) + 0.0, from_pandas=True)
    return values if values.type == arrow_type else values.cast(arrow_type, safe=not pa.types.is_temporal(arrow_type))


def canonical(table: Table, data: Any) -> pa.Table:
    """Return the rows as they are declared, and in the order of the table's key."""
    rows = as_declared(table, data)
    if rows.num_rows < 2:
        return rows
    keys = rows.select(table.key)
    if _is_ascending(keys):
        return rows
    rows = rows.take(pc.sort_indices(keys, [(name, "ascending") for name in table.key]))
    if (
        not _is_ascending(rows.select(table.key))
        and keys.group_by(list(table.key)).aggregate([]).num_rows < rows.num_rows
    ):
        raise ValueError(f"the key {table.key} of table {table.name} is not unique")
    return rows


def _is_ascending(keys: pa.Table) -> bool:
    """Return whether each key is greater than the one before, which also proves them unique."""
    greater: Any = None
    for column in reversed(keys.columns):
        before, after = column[:-1], column[1:]
        here = pc.greater(after, before)
        greater = here if greater is None else pc.or_kleene(here, pc.and_kleene(pc.equal(after, before), greater))
    return bool(pc.all(greater, skip_nulls=False).as_py())


def content_hash(rows: pa.Table) -> str:
    """Return a hash of names, types and values. Unlike Parquet's bytes, it does not change with the library."""
    return content_hashes(rows, [(0, rows.num_rows)])[0]


def content_hashes(rows: pa.Table, stretches: Sequence[tuple[int, int]]) -> list[str]:
    """Return the `content_hash` of each stretch of rows, which is given by its first row and the row after its last."""
    digests = [hashlib.sha256() for _ in stretches]
    for field, column in zip(rows.schema, rows.columns, strict=True):
        name, kind, nulls = field.name, _KINDS[field.type], column.null_count
        if nulls == len(column):
            for digest, (start, end) in zip(digests, stretches, strict=True):
                digest.update(f"{name} {kind} {end - start} {end - start}\n".encode())
            continue
        is_valid = column.is_valid().to_numpy() if nulls else np.ones(0, bool)
        valid_before = np.append(0, np.cumsum(is_valid)) if nulls else range(len(column) + 1)
        values = _Values(column.drop_null() if nulls else column)
        for digest, (start, end) in zip(digests, stretches, strict=True):
            first, last = int(valid_before[start]), int(valid_before[end])
            digest.update(f"{name} {kind} {end - start} {end - start - (last - first)}\n".encode())
            if 0 < last - first < end - start:
                digest.update(np.packbits(is_valid[start:end]).tobytes())
            for piece in values.between(first, last):
                digest.update(piece)
    return [digest.hexdigest() for digest in digests]


class _Values:
    """A column without nulls, as the bytes that are hashed: its numbers, or the lengths of its texts and then those."""

    def __init__(self, column: Any) -> None:
        values = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        self._offsets, self._text = None, memoryview(b"")
        if pa.types.is_string(values.type):
            self._offsets = np.frombuffer(values.buffers()[1], np.int32, len(values) + 1, 4 * values.offset)
            numbers, self._text = np.diff(self._offsets), memoryview(values.buffers()[2] or b"")
        else:
            numbers = values.to_numpy(zero_copy_only=False)
        self._size_bytes = numbers.itemsize
        self._numbers = numbers.astype(numbers.dtype.newbyteorder("<"), copy=False).view(np.uint8).data

    def between(self, first: int, last: int) -> list[memoryview]:
        numbers = self._numbers[first * self._size_bytes : last * self._size_bytes]
        return [numbers] if self._offsets is None else [numbers, self._text[self._offsets[first] : self._offsets[last]]]
