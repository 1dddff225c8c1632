"""DuckDB over the Parquet parts. A connection can read the parts that it was given, and no other file."""

import re
from collections.abc import Mapping, Sequence

import duckdb

from hypsos.archive.store import Store
from hypsos.archive.versions import Part
from hypsos.schemas.table import Table

_SQL_TYPES = {
    "text": "VARCHAR",
    "number": "DOUBLE",
    "integer": "BIGINT",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMPTZ",
}


def connect(store: Store, tables: Mapping[Table, Sequence[Part]]) -> duckdb.DuckDBPyConnection:
    """A connection with a view for each table. Every part's hash is checked first."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": "",
        }
    )
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    allowed = []
    for table, parts in tables.items():
        paths = [str(store.checked_path("tables", part.sha256)) for part in parts]
        patterns = [re.sub(r"[\[*?]", r"[\g<0>]", path) for path in paths]  # DuckDB takes every path as a glob
        allowed += paths + patterns
        connection.execute(f'CREATE VIEW "{table.name}" AS {_select(connection, table, patterns)}')
    connection.execute(f"SET allowed_paths = {_text_list(allowed)}")
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def _select(connection: duckdb.DuckDBPyConnection, table: Table, patterns: list[str]) -> str:
    source = f"FROM read_parquet({_text_list(patterns)}, hive_partitioning = false)" if patterns else ""
    stored = connection.sql(source).columns if patterns else []
    columns = [
        f'"{column.name}"' if column.name in stored else f'NULL::{_SQL_TYPES[column.type]} AS "{column.name}"'
        for column in table.columns
    ]
    return f"SELECT {', '.join(columns)} {source or 'WHERE false'}"


def _text_list(texts: list[str]) -> str:
    return "[" + ", ".join("'" + text.replace("'", "''") + "'" for text in texts) + "]"


def tables_named_in(query: str, tables: Sequence[Table]) -> list[Table]:
    """The tables that a query may mean, so that the others need not be hashed."""
    words = set(re.findall(r"\w+", query.lower()))
    return [table for table in tables if table.name in words]
