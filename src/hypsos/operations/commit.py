"""Write the manifest of a finished build."""

from dataclasses import replace

from hypsos.archive.elevation import ELEVATION, GRIDS
from hypsos.archive.held import HELD
from hypsos.archive.inbox import INBOX
from hypsos.archive.inputs import DECISIONS, INSTRUMENTS, LANGUAGES, LEDGER, SETTINGS, Delivery
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.versions import Tables, Version, commit_version, current_author, now
from hypsos.engine.columns import equals
from hypsos.engine.execute import StepResult
from hypsos.engine.plan import Plan
from hypsos.engine.step import Step
from hypsos.operations.notices import lost_history, standing_notices
from hypsos.schemas.file_kinds import may_hold_survey_data
from hypsos.schemas.findings import SEVERITIES
from hypsos.schemas.tables import TABLES
from hypsos.tasks.pipeline import step_named


def commit(plan: Plan, delivery: Delivery, tables: Tables, results: list[StepResult]) -> Version:
    """Write the next version, with its notices and its counts."""
    parent = plan.parent
    draft = Version(
        number=parent.number + 1 if parent else 1,
        parent=parent.sha256 if parent else None,
        time=now(),
        author=current_author(),
        software=plan.software,
        settings=plan.settings_as_json,
        inputs=plan.inputs,
        absent=delivery.absent,
        tables=tables,
        steps=_lineage(results),
        notices=[],
        counts={},
        kept_out_of_bags=_withdrawn_other_files(plan),
    )
    new = Snapshot(plan.store, draft)
    standing = (lost_history(draft),) if delivery.has_lost_history else standing_notices(plan, new)
    notices = [*delivery.notices, *(notice.message for notice in standing if notice.version == draft.number)]
    return commit_version(plan.store, replace(draft, notices=notices, standing_notices=standing, counts=_counts(new)))


def _withdrawn_other_files(plan: Plan) -> tuple[str, ...]:
    """Return the withdrawn files that hold no survey data.

    Such a file, a private photo for example, has no part in the heights and must not be handed on.
    """
    copies = {file.path: plan.store.path("raw", file.sha256) for file in plan.listing() if file.withdrawn}
    return tuple(
        INBOX + name for name, path in copies.items() if path.is_file() and not may_hold_survey_data(str(path), name)
    )


def _lineage(results: list[StepResult]) -> list[dict[str, object]]:
    """Return each step once, with the tables that it reads and makes, and its cache key for each season."""
    keys: dict[str, list[str]] = {}
    for result in results:
        keys.setdefault(result.name, []).append(result.key)
    return [
        {
            "name": name,
            "inputs": [table.name for table in step_named(name).inputs],
            "outputs": [table.name for table in step_named(name).outputs],
            "files": _files_read_by(step_named(name)),
            "keys": listed,
        }
        for name, listed in keys.items()
    ]


def _files_read_by(step: Step) -> list[str]:
    """Return the inputs that a step reads itself, as the start or the end of their paths."""
    reads = {
        INBOX: step.listing and step.per_season,
        "/season.toml": step.options,
        SETTINGS: bool(step.settings) or step.options,
        INSTRUMENTS: step.instruments,
        DECISIONS: bool(step.decisions),
        ELEVATION: step.elevation_models,
        HELD: step.held_release,
        LANGUAGES: step.listing and step.per_season,
        LEDGER: bool(step.decisions),
    }
    reads |= {f"{GRIDS}{setting}/": True for setting in step.grids}
    return [name for name, is_read in reads.items() if is_read]


def _counts(snapshot: Snapshot) -> dict[str, int]:
    """Return the counts that `status` and an idle run print without opening a table."""
    findings = snapshot.table("findings", ["severity", "status"])
    is_open = equals(findings["status"], "open")
    counts = {f"{name}s": int((is_open & equals(findings["severity"], name)).sum()) for name in SEVERITIES}
    counts |= {name: snapshot.count(TABLES[name]) for name in ("files", "runs", "loops", "gravity") if name in TABLES}
    counts["ignored_files"] = snapshot.table("files", ["status"])["status"].to_pylist().count("ignored")
    if "heights" in TABLES:
        heights = snapshot.table("heights", ["height_m"])["height_m"]
        counts |= {"benchmarks": len(heights), "heights": len(heights) - heights.null_count}
    return counts
