"""One version of an archive, for reading."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from hypsos.archive.releases import CURRENT_RELEASE, find_release, list_releases, require_all_records
from hypsos.archive.store import Store
from hypsos.archive.versions import Part, Version, latest_version, load_version, table_hash
from hypsos.errors import DamageError, HypsosError, NotInBagError
from hypsos.schemas.table import Table

if TYPE_CHECKING:
    import pyarrow as pa

ALL_HEIGHTS = "all_heights"


@dataclass(frozen=True)
class Snapshot:
    """One version of an archive or a bag, with its tables."""

    store: Store
    version: Version
    release: str | None = None  # the release by whose name the version was opened

    def table(self, table: Table | str, columns: Sequence[str] | None = None) -> "pa.Table":
        """Return a table, or some of its columns."""
        from hypsos.archive.parts import read_table

        declared = table_named(table) if isinstance(table, str) else table
        return read_table(self.store, declared, self.version.tables.get(declared.name, []), columns)

    def count(self, table: Table) -> int:
        """Return how many rows a table has, without opening it."""
        return sum(part.rows for part in self.version.tables.get(table.name, []))

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> "pa.Table":
        """Run a query that is part of Hypsos. Values go in `parameters`, and a user's own query goes to `user_sql`."""
        from hypsos.archive.query import connect, connect_to_no_file, run_query
        from hypsos.archive.remembered import MOST_ROWS

        named = self._tables_named_in(query)
        if max(map(self.count, named)) <= MOST_ROWS:
            connection = connect_to_no_file({table.name: self.table(table) for table in named})
        else:
            connection = connect(self.store, named)
        with connection:
            return run_query(connection, query, parameters)

    def user_sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> "pa.Table":
        """Run any query on a connection that can open no file, so that it cannot change the store."""
        from hypsos.archive.query import check_dates, connect_sealed, run_query

        with connect_sealed(self.store, self._tables_named_in(query)) as connection:
            if ALL_HEIGHTS in query.lower():
                connection.register(ALL_HEIGHTS, self._heights_of_all_versions())
            rows = run_query(connection, query, parameters)
        check_dates(rows)
        return rows

    def _heights_of_all_versions(self) -> "pa.Table":
        """Return the rows of `heights` in each version up to this one.

        Versions with equal heights share their memory.
        """
        import pyarrow as pa

        from hypsos.archive.parts import read_table

        require_all_records(self.store)
        releases, known, pieces = list_releases(self.store), {}, []
        for number in range(self.store.bagged_version or 1, self.version.number + 1):
            version = load_version(self.store, number)
            if (key := table_hash(parts := version.tables.get("heights", []))) not in known:
                known[key] = read_table(self.store, table_named("heights"), parts)
            rows = known[key]
            names = [release.label for release in releases if release.version == number]
            about: dict[str, Any] = {
                "height_system": pa.scalar(version.settings["height_system"], pa.string()),
                "release": pa.scalar(", ".join(names) or None, pa.string()),
                "time": pa.scalar(datetime.fromisoformat(version.time), pa.timestamp("us", "UTC")),
                "version": pa.scalar(number, pa.int64()),
            }
            for name, value in about.items():
                rows = rows.add_column(0, name, pa.repeat(value, rows.num_rows))
            pieces.append(rows)
        return pa.concat_tables(pieces)

    def _tables_named_in(self, query: str) -> dict[Table, list[Part]]:
        from hypsos.archive.query import tables_named_in
        from hypsos.schemas.tables import PUBLIC, TABLES

        tables = tables_named_in(query, list(TABLES.values())) or PUBLIC
        return {table: self.version.tables.get(table.name, []) for table in tables}

    def rows(self, query: str, parameters: Sequence[Any] = ()) -> list[dict[str, Any]]:
        """Run a query as `sql` does, and return each row as a dictionary."""
        return list(self.sql(query, parameters).to_pylist())


def table_named(name: str) -> Table:
    """Return the declaration of a table, or raise an error that suggests a name."""
    from hypsos.schemas.tables import PUBLIC, TABLES  # here, so that an idle run need not load them

    if name not in TABLES:
        close = difflib.get_close_matches(name.lower(), TABLES, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The tables are {', '.join(t.name for t in PUBLIC)}."
        raise HypsosError(f"There is no table {name!r}. {hint}")
    return TABLES[name]


def open_snapshot(store: Store, at: int | str | None = None) -> Snapshot:
    """Open the newest version, or the one that `at` names: a number, a release's name, or `released`."""
    if store.bagged_version is not None:
        own = list_releases(store)[0]
        if at is not None and str(at) not in (own.name, str(own.version), CURRENT_RELEASE):
            raise NotInBagError(f"The bag holds only release {own.name}, which is version {own.version}, and not {at}.")
        at = own.name
    if at is not None and not str(at).lstrip("-").isdecimal():
        release = find_release(store, str(at))
        version = load_version(store, release.version)
        if version.sha256 != release.version_sha256:
            raise DamageError(
                f"Version {version.number} is not what was released as {release.name}. Run `hypsos verify`."
            )
        return Snapshot(store, version, release.name)
    latest = latest_version(store)
    if latest is None:
        raise HypsosError(f"{store.root} has no version yet. Put files in inbox/<season>/ and do `hypsos run`.")
    if at is not None and not 1 <= int(at) <= latest.number:
        raise HypsosError(f"There is no version {at}: the archive has versions 1 to {latest.number}.")
    return Snapshot(store, latest if at is None or int(at) == latest.number else load_version(store, int(at)))
