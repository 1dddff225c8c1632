"""From a plan to its tables: the seasons side by side, then the whole archive."""

from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from hypsos.archive.inbox import INBOX
from hypsos.archive.software import describe_software
from hypsos.archive.versions import Tables
from hypsos.flows.runner import Runner
from hypsos.schemas.errors import HypsosError
from hypsos.schemas.progress import announce
from hypsos.tasks.execute import StepResult, execute_step, has_work, inputs_of, step_label
from hypsos.tasks.plan import Plan
from hypsos.tasks.registry import ordered_steps, step_named


@dataclass
class Build:
    tables: Tables = field(default_factory=dict)
    results: list[StepResult] = field(default_factory=list)

    def add(self, result: StepResult) -> None:
        self.results.append(result)
        for name, parts in result.outputs.items():
            self.tables[name] = [*self.tables.get(name, []), *parts]


def build_tables(plan: Plan, runner: Runner) -> Build:
    build = Build()
    runner.call("store the raw files", store_inputs, plan)
    for per_season, group in groupby(ordered_steps(), key=lambda step: step.per_season):
        steps = list(group)
        if per_season:
            names = [step.name for step in steps]
            calls = []
            for season in plan.seasons:
                seen = {name: parts for step in steps for name, parts in inputs_of(step, season, build.tables).items()}
                calls.append((f"season {season}", (plan, season, names, Handover(seen), runner)))
            for results in runner.side_by_side(run_season, calls):
                for result in results:
                    build.add(result)
        else:
            for step in steps:
                _run_step(plan, step.name, None, build, runner)
    return build


class Handover:
    """The hashes that one task hands to the next, wrapped so that Prefect does not walk through them."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables


def store_inputs(plan: Plan) -> None:
    """Copy in what is new. A rebuild also checks the older copies, and mends those that the inbox still has."""
    plan.store.mark_format()
    stored = {entry.sha256 for entry in plan.parent.inputs.values()} if plan.parent and plan.use_cache else set()
    new = [name for name in plan.origins if name in plan.inputs and plan.inputs[name].sha256 not in stored]
    for name in new:
        announce(f"storing {name.removeprefix(INBOX)}")
        plan.store.put_file(Path(plan.origins[name]), plan.inputs[name].sha256)


def run_season(plan: Plan, season: str, names: list[str], handover: Handover, runner: Runner) -> list[StepResult]:
    if describe_software() != plan.software:
        raise HypsosError("A worker has other software than the flow. Install the same Hypsos and libraries on all.")
    build = Build(dict(handover.tables))
    for name in names:
        _run_step(plan, name, season, build, runner)
    return build.results


def _run_step(plan: Plan, name: str, season: str | None, build: Build, runner: Runner) -> None:
    step = step_named(name)
    inputs = inputs_of(step, season, build.tables)
    if has_work(step, inputs):
        build.add(runner.call(step_label(name, season), run_step, plan, name, season, Handover(inputs), runner))


def run_step(plan: Plan, name: str, season: str | None, handover: Handover, runner: Runner) -> StepResult:
    return execute_step(plan, step_named(name), season, handover.tables, runner.map)
