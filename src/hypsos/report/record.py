"""The part of the report that an auditor reads: changes, validation, decisions, methods and hashes."""

from typing import TYPE_CHECKING, Any

from hypsos.archive.snapshot import Snapshot
from hypsos.archive.versions import table_hash
from hypsos.geodesy.constants import FREE_AIR_GRADIENT_MGAL_PER_M, GRAVITATIONAL_CONSTANT_SI
from hypsos.report.blocks import Block, Section, Text, grid, pairs, worst
from hypsos.schemas.findings import counted, some_of
from hypsos.schemas.tables import PUBLIC

if TYPE_CHECKING:
    from hypsos.audit.diff import Diff

SYSTEMS = {
    "levelled": "Sums of levelled differences, adjusted without gravity",
    "normal-orthometric": "Levelled differences with the correction for normal gravity along the route",
    "dynamic": "Geopotential numbers over one reference gravity",
    "normal": "Geopotential numbers over GRS80's mean normal gravity (Molodensky)",
    "helmert": "Orthometric: geopotential numbers over mean gravity within a flat plate of rock",
    "mader": "Orthometric: geopotential numbers over mean gravity by Mader's method, with the terrain",
    "niethammer": "Orthometric: geopotential numbers over the exact mean of gravity along the plumb line",
}
_METHODS = {"least-squares": "Weighted least squares", "loop-by-loop": "Loop by loop, after Bauernfeind"}
_CONSTANTS = f"G = {GRAVITATIONAL_CONSTANT_SI} m³/(kg s²), free air {FREE_AIR_GRADIENT_MGAL_PER_M} mGal/m, GRS80"
_MOVED_SHOWN = 10


def changes(snapshot: Snapshot, diff: "Diff | None") -> Section:
    """Show the notices, and what changed since the version before."""
    blocks: list[Block] = [Text(notice) for notice in snapshot.version.notices[:10]]
    if diff is None:
        if (number := snapshot.version.number) > 1 and snapshot.store.bagged_version is None:
            blocks.insert(
                0,
                Text(f"Version {number - 1} is damaged, so the changes since then cannot be shown. See hypsos verify."),
            )
        return Section("Notices", blocks)
    files = {
        "added": diff.files.added,
        "changed": diff.files.changed,
        "moved": list(diff.files.moved),
        "removed": diff.files.removed,
    }
    what = {f"Files {verb}": some_of(paths, len(paths)) for verb, paths in files.items()}
    what["Settings"] = "; ".join(diff.settings_in_words("→"))
    for title, decisions in (("Decided", diff.decisions_added), ("No longer decided", diff.decisions_removed)):
        what[title] = some_of((f"{d.action} {d.target} ({d.reason})" for d in decisions), len(decisions))
    what["Software"] = ", ".join(diff.software)
    kinds = diff.moved["change"].to_pylist()
    what["Heights"] = (
        f"{kinds.count('moved'):,} moved, {diff.moved['significant'].to_pylist().count(True):,} of them significantly; "
        f"{kinds.count('new'):,} are new, and {kinds.count('lost'):,} were lost"
    )
    blocks.insert(0, pairs(what))
    if moved := [row for row in diff.moved.slice(0, _MOVED_SHOWN).to_pylist() if row["change"] == "moved"]:
        columns = ["benchmark", "before_m", "after_m", "moved_mm", "sigma_mm", "significant"]
        blocks.insert(1, grid(moved, columns, kinds.count("moved"), f"hypsos diff {diff.before} {diff.after}"))
    return Section(f"Changes since version {diff.before}", blocks)


def validations(snapshot: Snapshot) -> Section:
    """Show how many values each suite of expectations checked, and how many failed."""
    query = """
    SELECT suite, count(DISTINCT (column_name, demand)) AS expectations, sum(rows)::BIGINT AS values_checked,
        sum(failed_rows)::BIGINT AS failed,
        string_agg(DISTINCT code, ', ' ORDER BY code) FILTER (failed_rows > 0) AS findings
    FROM validations GROUP BY suite ORDER BY failed DESC, suite
    """
    blocks = worst(snapshot, query, "hypsos export validations", 40)
    return Section(
        "Validation", blocks and [Text("Great Expectations checked these. Each failed value is a finding."), *blocks]
    )


def decisions(snapshot: Snapshot) -> Section:
    """List the decisions, the newest first."""
    query = """
    SELECT decision_id, action, target, value, reason, author, date,
        coalesce(status, if(in_force, 'in-force', 'stale')) AS status
    FROM decisions ORDER BY file_line DESC
    """
    return Section("Decisions", worst(snapshot, query, "decisions.csv", 100))


def _listed(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in settings.items() if value not in (None, [], {}))[:2000]


def methods(snapshot: Snapshot) -> Section:
    """List the height system, the settings, the constants and the software."""
    version = snapshot.version
    settings, software = version.settings, version.software
    used = {
        "levelling": "runs",
        "adjustment": "runs",
        "motion": "height_series",
        "gravity": "gravity",
        "terrain": "model_pulls",
        "trigonometric": "zenith_sights",
    }
    programs = {"Hypsos": software["hypsos"], "Python": software["python"]} | software["libraries"]
    what = {
        "Height system": f"{settings['height_system']}. {SYSTEMS[settings['height_system']]}.",
        "Tide system": settings["tide_system"],
        "Adjustment": f"{_METHODS[settings['adjustment']['method']]}. Only a decision excludes a blunder.",
        "Constants": _CONSTANTS,
        **{f"[{name}]": _listed(settings[name]) for name, table in used.items() if version.tables.get(table)},
        "Software": ", ".join(f"{name} {number}" for name, number in programs.items()),
    }
    return Section("Methods and constants", [pairs(what)])


def hashes(snapshot: Snapshot) -> Section:
    """List the hashes of the version, its main tables and its files."""
    version = snapshot.version
    chain = {
        "This version": version.sha256,
        "Its parent": version.parent,
        "Source code": version.software["source_sha256"],
    }
    chain |= {
        f"Table {table.name}": table_hash(version.tables[table.name])
        for table in PUBLIC
        if table.name in ("heights", "runs", "gravity") and table.name in version.tables
    }
    files = (
        "SELECT path, format, status, left(sha256, 16) AS sha256 FROM files ORDER BY status = 'accepted', season "
        "DESC, path"
    )
    words = (
        f"The version's hash stands for its {counted(len(version.inputs), 'input')}, every table and all earlier "
        "versions. hypsos verify checks them."
    )
    return Section("Hashes", [Text(words), pairs(chain), *worst(snapshot, files, "hypsos export files", 12)])
