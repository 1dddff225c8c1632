"""The heights and the findings of a version, selected and sorted for a reader."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from hypsos.archive.snapshot import Snapshot
from hypsos.errors import ArgumentError, HypsosError
from hypsos.schemas.findings import SEVERITIES, some_of

if TYPE_CHECKING:
    import pyarrow as pa

# Each number within an id is padded to 12 digits, so that 2 comes before 10.
NATURAL_ORDER = (
    r"regexp_replace(regexp_replace(benchmark, '(\d+)', '00000000000\1', 'g'), '0*(\d{12})', '\1', 'g'), benchmark"
)


def select_heights(snapshot: Snapshot, benchmarks: str | Iterable[str] | None = None) -> "pa.Table":
    """Return the heights of these benchmarks, or of all. An id that the version does not have is an error."""
    if benchmarks is None:
        return snapshot.sql(f"FROM heights ORDER BY {NATURAL_ORDER}")
    names = [str(benchmarks)] if isinstance(benchmarks, str | int) else [str(name) for name in benchmarks]
    rows = snapshot.sql(f"FROM heights WHERE list_contains(?, benchmark) ORDER BY {NATURAL_ORDER}", [names])
    if unknown := sorted(set(names) - set(rows["benchmark"].to_pylist())):
        from hypsos.decisions.names import Naming

        hint = "An id must be spelled exactly as in the files."
        if later := Naming.of(snapshot).successors(unknown[0]):
            hint = f"After a decision, {unknown[0]} is called {' or '.join(later)}."
        raise HypsosError(
            f"Version {snapshot.version.number} has no benchmark {some_of(unknown, len(unknown))}. {hint}"
        )
    return rows


def select_findings(
    snapshot: Snapshot,
    *,
    severity: str | None = None,
    code: str | None = None,
    season: str | None = None,
    relevel: bool = False,
    settled: bool = False,
) -> "pa.Table":
    """Return the findings that pass every filter, the gravest first. `settled` adds those that decisions settled."""
    if severity is not None and severity not in SEVERITIES:
        raise ArgumentError(f"choose one of {', '.join(SEVERITIES)}", "severity")
    filters = {"severity": severity, "code": code, "season": season, "relevel": relevel or None}
    wanted = {name: value for name, value in filters.items() if value is not None}
    conditions = [f"{name} = ?" for name in wanted]
    if not settled:
        # An excluded run has still to be levelled again.
        conditions.append("status <> 'accepted'" if relevel else "status = 'open'")
    query = f"FROM findings WHERE {' AND '.join(conditions) or 'true'} ORDER BY rank"
    return snapshot.sql(query, list(wanted.values()))
