"""Tables as lists of Parquet parts: how a table is split, encoded and read."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hypsos.archive.arrow import arrow_schema
from hypsos.archive.boundaries import part_starts
from hypsos.archive.remembered import MOST_CUT_ROWS, MOST_ROWS, REMEMBERED
from hypsos.archive.store import Store
from hypsos.archive.versions import Part
from hypsos.schemas.table import Table


def split_table(table: Table, rows: pa.Table, *, cut: bool) -> Iterator[tuple[str | None, int, int]]:
    """Yield each part's season, its first row, and the row after its last. An empty table has no parts.

    With `cut`, a long table that is not stored by season gets a part for each stretch of its keys.
    """
    if not table.by_season:
        starts = part_starts(rows, table.key) if cut else [0]
        for start, end in pairwise([*starts, rows.num_rows]) if rows.num_rows else ():
            yield None, start, end
        return
    start = 0
    for entry in pc.call_function("value_counts", [rows["season"]]).to_pylist():
        yield entry["values"], start, start + entry["counts"]
        start += entry["counts"]


def is_kept_whole(table: Table, parts: Sequence[Part]) -> bool:
    """Return whether a table is kept in memory as a whole, because opening its many small files would take long."""
    return not table.by_season and len(parts) > 1 and sum(part.rows for part in parts) <= MOST_CUT_ROWS


def remember(table: Table, parts: Sequence[Part], rows: pa.Table) -> None:
    """Keep the rows of one stored part in memory, or those of all the parts of a table that is kept whole."""
    REMEMBERED.put(table.name, _name_of(parts), rows)


def _name_of(parts: Sequence[Part]) -> str:
    return " ".join(part.sha256 for part in parts)


def parquet_bytes(table: Table, rows: pa.Table) -> bytes:
    """Return a Parquet file. Under one pyarrow equal values give equal bytes, so a damaged part can be made again."""
    sink = pa.BufferOutputStream()
    # A dictionary pays only for text that repeats. A part is one row group, so statistics would let no query skip rows.
    repeating: Any = [c.name for c in table.columns if c.type == "text" and not c.name.endswith(("_id", "benchmark"))]
    pq.write_table(rows, sink, compression="zstd", use_dictionary=repeating, write_statistics=False, store_schema=False)
    return bytes(sink.getvalue())


def read_table(store: Store, table: Table, parts: Sequence[Part], columns: Sequence[str] | None = None) -> pa.Table:
    """Return a table as it is declared today. A column that is newer than the parts is null."""
    if not parts:
        return selected(_no_rows(table), columns)
    paths = [store.checked_path("tables", part.sha256) for part in parts]
    if is_kept_whole(table, parts):
        if (whole := REMEMBERED.get(table.name, _name_of(parts))) is None:
            remember(table, parts, whole := read_parquet(table, paths).combine_chunks())
        return selected(whole, columns)
    pieces, is_small = [], sum(part.rows for part in parts) <= MOST_ROWS
    for part, path in zip(parts, paths, strict=True):
        rows = REMEMBERED.get(table.name, part.sha256)
        if rows is None and is_small:
            remember(table, [part], rows := read_parquet(table, [path]))
        pieces.append(read_parquet(table, [path], columns) if rows is None else selected(rows, columns))
    return pa.concat_tables(pieces) if len(pieces) > 1 else pieces[0]


@cache
def _no_rows(table: Table) -> pa.Table:
    return read_parquet(table, [])


def selected(rows: pa.Table, columns: Sequence[str] | None) -> pa.Table:
    """Return these columns, or all if none are named."""
    return rows if columns is None else rows.select(list(columns))


def read_parquet(table: Table, paths: Sequence[Path], columns: Sequence[str] | None = None) -> pa.Table:
    """Read a table from its Parquet files, as it is declared today. A column that they lack is null."""
    declared = arrow_schema(table)
    schema = declared if columns is None else pa.schema([declared.field(name) for name in columns])
    pieces = []
    for path in paths:
        with pq.ParquetFile(path) as file:
            stored, count = set(file.schema_arrow.names), file.metadata.num_rows
            rows = file.read([name for name in schema.names if name in stored])
        arrays = [rows[f.name].cast(f.type) if f.name in stored else pa.nulls(count, f.type) for f in schema]
        pieces.append(pa.Table.from_arrays(arrays, schema=schema))
    return pa.concat_tables(pieces) if pieces else pa.Table.from_batches([], schema)
