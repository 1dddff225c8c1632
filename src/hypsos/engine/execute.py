"""Run one step, or take its outputs from the cache."""

from dataclasses import dataclass
from typing import Any

from hypsos.archive.elevation import ELEVATION, GRIDS
from hypsos.archive.hashes import sha256_json
from hypsos.archive.held import HELD
from hypsos.archive.inbox import INBOX
from hypsos.archive.inputs import INSTRUMENTS
from hypsos.archive.versions import Tables, table_hash, tables_from_json
from hypsos.engine.context import Context, Mapper, map_here
from hypsos.engine.findings import finding_columns
from hypsos.engine.plan import Plan
from hypsos.engine.step import Step, step_label
from hypsos.progress import announce
from hypsos.schemas.table import Table
from hypsos.schemas.tables.bookkeeping import DECISIONS, STEP_FINDINGS, VALIDATIONS


@dataclass(frozen=True)
class StepResult:
    """The outputs of one step, its cache key, and whether they came from the cache."""

    name: str
    season: str | None
    key: str
    outputs: Tables
    reused: bool = False
    files_read: int = 0


def inputs_of(step: Step, season: str | None, tables: Tables) -> Tables:
    """Return the parts that a step may see."""
    return {
        table.name: [
            part
            for part in tables.get(table.name, [])
            if season is None or not table.by_season or part.season == season
        ]
        for table in step.inputs
    }


def has_work(step: Step, inputs: Tables) -> bool:
    """Return False if the step can be left out, because the inputs that it needs are empty."""
    return not step.only_with or any(inputs[table.name] for table in step.only_with)


def execute_step(plan: Plan, step: Step, season: str | None, inputs: Tables, mapper: Mapper = map_here) -> StepResult:
    """Run a step, and hand its outputs to the plan's writer. If its cache key is known, return the stored ones."""
    key = _key(plan, step, season, inputs)
    record = f"steps/{key[:2]}/{key}.json"
    if plan.use_cache and plan.store.has_record(record):
        outputs = tables_from_json(plan.store.read_record(record)[1]["outputs"])
        for parts in outputs.values():
            for part in parts:
                plan.store.checked_path("tables", part.sha256)
        return StepResult(step.name, season, key, outputs, reused=True)

    announce(step_label(step.name, season))
    context = Context(plan, step, season, inputs, mapper)
    made = dict(step.function(context))
    if undeclared := made.keys() - set(step.outputs):
        raise LookupError(f"step {step.name!r} does not declare the outputs {[table.name for table in undeclared]}")
    made |= _bookkeeping(step, context)
    outputs = plan.writer.take(made, record, {"key": key, "step": step.name}, cut=_cuts(plan, step))
    return StepResult(step.name, season, key, outputs, files_read=context.files_read)


def _cuts(plan: Plan, step: Step) -> bool:
    """A season's tables are shared between versions as they are, so `hold` does not make their steps run again."""
    return plan.cuts_long_tables and not step.per_season


def _key(plan: Plan, step: Step, season: str | None, inputs: Tables) -> str:
    key: dict[str, Any] = {
        "step": step.name,
        "season": season,
        "software": plan.software["sha256"],
        "inputs": {name: table_hash(parts) for name, parts in inputs.items()},
        "settings": {name: plan.settings_as_json[name] for name in step.settings},
        "decisions": _decisions_for_key(plan, step),
    }
    if _cuts(plan, step):
        key["cut"] = True
    if step.instruments:
        key["instruments"] = plan.sha256_of(INSTRUMENTS)
    if step.options:
        seasons = {name: file for name, file in plan.settings_files.items() if season in (None, name)}
        key["options"] = {name: plan.sha256_of(INBOX + file) for name, file in seasons.items()}
        key["levelling"] = plan.settings.levelling.model_dump(mode="json", exclude_unset=True)
    if step.elevation_models:
        key["models"] = {name: entry.sha256 for name, entry in plan.inputs.items() if name.startswith(ELEVATION)}
    if step.grids:
        prefixes = tuple(f"{GRIDS}{setting}/" for setting in step.grids)
        key["grids"] = {name: entry.sha256 for name, entry in plan.inputs.items() if name.startswith(prefixes)}
    if step.held_release:
        key["held"] = {name: entry.sha256 for name, entry in plan.inputs.items() if name.startswith(HELD)}
    if step.listing:
        key["listing"] = [list(vars(file).values()) for file in plan.listing(season)]
        key["code pages"] = plan.guessed_code_pages if season is None else None
        key["strays"] = plan.stray_settings if season is None else None
    return sha256_json(key)


def _decisions_for_key(plan: Plan, step: Step) -> list[str]:
    # Reasons and authors change no number, so they count only for the step that lists them.
    if DECISIONS in step.outputs:
        return [repr(decision) for decision in plan.recorded_decisions]
    decided = [decision for decision in plan.decisions if decision.action in step.decisions]
    return [repr((d.decision_id, d.action, d.target, d.value, d.covers)) for d in decided]


def _bookkeeping(step: Step, context: Context) -> dict[Table, Any]:
    tables: dict[Table, Any] = {}
    if context.findings:
        tables[STEP_FINDINGS] = finding_columns(context.findings, context.season)
    if context.validations:
        rows = [
            row | {"step": step.name, "season": context.season, "rank": rank}
            for rank, row in enumerate(context.validations, 1)
        ]
        tables[VALIDATIONS] = {name: [row[name] for row in rows] for name in rows[0]}
    return tables
