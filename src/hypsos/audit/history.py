"""A benchmark through the versions of an archive, under whatever name it had in each."""

from typing import Any

from hypsos.archive.inputs import DECISIONS
from hypsos.archive.releases import list_releases
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.archive.versions import load_version, table_hash
from hypsos.decisions.names import Naming, other_names
from hypsos.errors import DamageError
from hypsos.geodesy.constants import MM_PER_M

Row = dict[str, Any]


def first_height(snapshot: Snapshot, names: list[str]) -> Row | None:
    """Return the row of `heights` for the first of these names that the version has."""
    rows = {row["benchmark"]: row for row in snapshot.rows("FROM heights WHERE list_contains(?, benchmark)", [names])}
    return next((rows[name] for name in names if name in rows), None)


def height_under_any_name(snapshot: Snapshot, benchmark: str) -> Row | None:
    """Return a benchmark's row of `heights`. An old name leads to the new one, and a later name back to the old."""
    if row := first_height(snapshot, [benchmark]):
        return row
    naming = Naming.of(snapshot)
    names = naming.successors(benchmark)
    if not names and snapshot.store.bagged_version is None:
        names = other_names(benchmark, Naming.of(open_snapshot(snapshot.store)), naming)
    return first_height(snapshot, names) if names else None


def changes_of_name(snapshot: Snapshot, benchmark: str) -> list[str]:
    """Return a sentence for each rename or split that has made the benchmark's name, or has parted a mark from it."""
    sentences = []
    for decision in Naming.of(snapshot).decisions_about(benchmark):
        what = f"{decision.target} was renamed {decision.value}"
        if decision.action == "split":
            day, new_name = decision.split
            what = f"{decision.target} was split: from {day} on it is {new_name}"
        sentences.append(f"{what} ({decision.author}, {decision.date or 'no date'}: {decision.reason}).")
    return sentences


def history_of(snapshot: Snapshot, benchmark: str) -> list[Row]:
    """Return the benchmark's name and height in each version up to this one."""
    releases, naming = list_releases(snapshot.store), Naming.of(snapshot)
    # Versions that share their heights and their decisions are looked up once.
    known: dict[object, Row] = {}
    history: list[Row] = []
    for number in range(snapshot.store.bagged_version or 1, snapshot.version.number + 1):
        names = ", ".join(release.label for release in releases if release.version == number)
        try:
            version = load_version(snapshot.store, number)
            if (key := (table_hash(version.tables.get("heights", [])), version.inputs.get(DECISIONS))) not in known:
                then = Snapshot(snapshot.store, version)
                known[key] = first_height(then, other_names(benchmark, naming, Naming.of(then))) or {}
        except DamageError:
            unknown = dict.fromkeys(("time", "author", "height_system", "height_m", "sigma_mm", "moved_mm"))
            history.append({"version": number, **unknown, "releases": names, "damaged": True, "benchmark": None})
            continue
        now_m, before_m = known[key].get("height_m"), history[-1]["height_m"] if history else None
        history.append(
            {
                "version": number,
                "time": version.time,
                "author": version.author,
                "height_system": version.settings["height_system"],
                "height_m": now_m,
                "sigma_mm": known[key].get("sigma_mm"),
                "moved_mm": None if now_m is None or before_m is None else (now_m - before_m) * MM_PER_M,
                "releases": names,
                "damaged": False,
                "benchmark": known[key].get("benchmark"),
            }
        )
    return history
