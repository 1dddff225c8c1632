"""DuckDB over the Parquet parts: one kind of connection for Hypsos's own queries, and a sealed one for users'."""

import os
import re
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from hypsos.archive.store import Store
from hypsos.archive.versions import Part
from hypsos.errors import HypsosError
from hypsos.schemas.table import Table

Parameters = Sequence[Any] | Mapping[str, Any]

_SQL_TYPES = {
    "text": "VARCHAR",
    "number": "DOUBLE",
    "integer": "BIGINT",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMPTZ",
}
# Copying a table of this size takes less time than importing pyarrow.dataset.
_MOST_ROWS_COPIED = 200_000
# DuckDB turns a PIVOT into several statements, which it lists either one by one or as MULTI.
_GIVE_ROWS = ("SELECT", "EXPLAIN", "MULTI")
_SHARING = threading.Lock()


def connect(store: Store, tables: Mapping[Table, Sequence[Part]]) -> duckdb.DuckDBPyConnection:
    """Return a connection with a view of each table, for queries that Hypsos itself wrote.

    It can open these parts and no other file. DuckDB has no way to allow a path for reading only, so a user's query
    must go to `connect_sealed`.
    """
    connection = _connect_in_memory()
    allowed = []
    for table, parts in tables.items():
        paths = [store.checked_path("tables", part.sha256) for part in parts]
        allowed += [*map(str, paths), *map(_as_glob, paths)]
        connection.execute(f'CREATE VIEW "{table.name}" AS {_select(connection, table, paths)}')
    connection.execute(f"SET allowed_paths = {_text_list(allowed)}")
    return _locked(connection)


def connect_to_no_file(tables: Mapping[str, Any]) -> duckdb.DuckDBPyConnection:
    """Return a connection for Hypsos's own queries over small Arrow tables, which only this connection sees.

    Starting a database takes 20 ms, which is more than such a query takes. So these connections share one.
    """
    with _SHARING:
        connection = _shared_database(os.getpid()).cursor()
    for name, rows in tables.items():
        connection.register(name, rows)
    return connection


@cache
def _shared_database(process_id: int) -> duckdb.DuckDBPyConnection:
    """Return this process's database in memory.

    A forked process has another id, and so starts a database of its own.
    """
    connection = _connect_in_memory()
    connection.execute("SET GLOBAL TimeZone = 'UTC'; SET threads = 1")
    return _locked(connection)


def connect_sealed(store: Store, tables: Mapping[Table, Sequence[Part]]) -> duckdb.DuckDBPyConnection:
    """Return a connection that can open no file at all, so no query can change the store.

    A small table is copied into memory. A large one is read by Arrow, which hands the rows to DuckDB.
    """
    connection = _connect_in_memory()
    for table, parts in tables.items():
        paths = [store.checked_path("tables", part.sha256) for part in parts]
        if sum(part.rows for part in parts) <= _MOST_ROWS_COPIED:
            connection.execute(f'CREATE TABLE "{table.name}" AS {_select(connection, table, paths)}')
        else:
            from pyarrow.dataset import dataset

            from hypsos.archive.arrow import arrow_schema

            connection.register(table.name, dataset([str(path) for path in paths], arrow_schema(table), "parquet"))
    return _locked(connection)


def run_query(connection: duckdb.DuckDBPyConnection, query: str, parameters: Parameters) -> pa.Table:
    """Run one query and return its rows. Columns that share a name are numbered, as JSON and data frames need."""
    values = dict(parameters) if isinstance(parameters, Mapping) else list(parameters)
    try:
        # This check only gives a clear message. What protects the store is the kind of connection.
        *earlier, last = [statement.type.name for statement in connection.extract_statements(query)] or [""]
        is_query = last in _GIVE_ROWS and set(earlier) <= ({"CREATE"} if "pivot" in query.lower() else set())
        result = connection.sql(query, params=values or None) if is_query else None
        if result is None:
            raise HypsosError("The archive is read-only here: give one SELECT. `SHOW TABLES` lists the tables.")
        rows: pa.Table = result.to_arrow_table()
    except duckdb.PermissionException:
        raise HypsosError(
            "The archive is read-only here, and a query can neither read nor write a file. "
            "`hypsos export` writes a table, and `--format csv` prints a result."
        ) from None
    except duckdb.Error as error:
        raise HypsosError(f"The query failed: {error}") from None
    names = rows.column_names
    return rows.rename_columns(
        [f"{name}_{seen}" if (seen := names[:at].count(name)) else name for at, name in enumerate(names)]
    )


def check_dates(rows: pa.Table) -> None:
    """Raise an error for a date that DuckDB has and Python has not, such as 'infinity'."""
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        try:
            if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
                import pyarrow.compute as pc

                pc.min_max(column).as_py()
            elif pa.types.is_nested(column.type) and re.search("date|timestamp", str(column.type)):
                column.to_pylist()
        except (OverflowError, ValueError):
            raise HypsosError(
                f"The result's column {name} has a date outside the years 1 to 9999. Cast it to VARCHAR in the query."
            ) from None


def tables_named_in(query: str, tables: Sequence[Table]) -> list[Table]:
    """Return the tables that a query may mean, so that the others need not be hashed."""
    words = set(re.findall(r"\w+", query.lower()))
    return [table for table in tables if table.name in words]


def _connect_in_memory() -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": "",
        }
    )
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def _locked(connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyConnection:
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def _select(connection: duckdb.DuckDBPyConnection, table: Table, paths: list[Path]) -> str:
    """Return a query for the table as it is declared today. A column that is newer than the parts is null."""
    patterns = _text_list([_as_glob(path) for path in paths])
    source = f"FROM read_parquet({patterns}, hive_partitioning = false)" if paths else ""
    stored = connection.sql(source).columns if paths else []
    columns = [
        f'"{column.name}"' if column.name in stored else f'NULL::{_SQL_TYPES[column.type]} AS "{column.name}"'
        for column in table.columns
    ]
    return f"SELECT {', '.join(columns)} {source or 'WHERE false'}"


def _as_glob(path: Path) -> str:
    """Escape a path, since DuckDB takes every path as a glob."""
    return re.sub(r"[\[*?]", r"[\g<0>]", str(path))


def _text_list(texts: list[str]) -> str:
    return "[" + ", ".join("'" + text.replace("'", "''") + "'" for text in texts) + "]"
