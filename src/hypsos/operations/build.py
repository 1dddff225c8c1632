"""From a plan to its tables. Each step runs as soon as the steps that make its inputs have ended."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hypsos.archive.elevation import ELEVATION, GRIDS
from hypsos.archive.inbox import INBOX
from hypsos.archive.versions import Tables
from hypsos.engine.execute import StepResult, execute_step, has_work, inputs_of
from hypsos.engine.plan import Plan
from hypsos.engine.runner import Runner
from hypsos.engine.schedule import Node, run_graph, step_graph
from hypsos.engine.step import step_label
from hypsos.errors import DamageError
from hypsos.progress import announce
from hypsos.tasks.pipeline import ordered_steps, step_named

# Storing files is mostly waiting for the disk, so two batches are stored at a time, even on one core.
_COPYING_THREADS, _FILES_IN_A_BATCH = 2, 1000


@dataclass(frozen=True)
class Build:
    """The tables that the steps have made, and each step's result. Both are in the order of the pipeline."""

    tables: Tables
    results: list[StepResult]


def build_tables(plan: Plan, runner: Runner) -> Build:
    """Store the inputs, and run every step or take it from the cache."""
    runner.call("store the raw files", store_inputs, plan)
    graph = step_graph(ordered_steps(), plan.seasons)
    writer = plan.writer
    try:
        with runner.building(plan):
            ended = run_graph(graph, partial(_run_step, plan, runner), runner.threads(plan), runner.stop)
        runner.call("store the tables", writer.finish)
    finally:
        writer.stop()
    results = [
        replace(result, outputs={name: writer.stored(parts) for name, parts in result.outputs.items()})
        for result in ended
        if result
    ]
    return Build(_outputs_of(results), results)


def _run_step(plan: Plan, runner: Runner, node: Node, upstream: list[StepResult | None]) -> StepResult | None:
    """Return a step's result, or None if it is left out because it has nothing to work on."""
    step, earlier = step_named(node.name), [result for result in upstream if result]
    inputs = inputs_of(step, node.season, _outputs_of(earlier))
    if not has_work(step, inputs):
        return None
    labels = [step_label(result.name, result.season) for result in earlier]
    return runner.step(step, node.season, labels, partial(execute_step, plan, step, node.season, inputs, runner.map))


def _outputs_of(results: Iterable[StepResult]) -> Tables:
    tables: Tables = {}
    for result in results:
        for name, parts in result.outputs.items():
            tables.setdefault(name, []).extend(parts)
    return tables


def store_inputs(plan: Plan) -> None:
    """Copy in what is new, check the older copies, and mend those that the inbox still has."""
    store = plan.store
    store.mark_format()
    known = {entry.sha256 for entry in plan.parent.inputs.values()} if plan.parent and plan.use_cache else set()
    # An elevation model or a grid is large, and is checked whenever it is used.
    wanted = {
        name: entry.sha256
        for name, entry in plan.inputs.items()
        if entry.stored and not (name.startswith((ELEVATION, GRIDS)) and entry.sha256 in known)
    }

    def copy(names: list[str]) -> None:
        announce(f"storing {names[0].removeprefix(INBOX)}")
        store.put_files({wanted[name]: Path(plan.origins[name]) for name in names})

    # The files at hand come first, as one may mend the copy of a file that has left the inbox.
    at_hand = list({sha256: name for name, sha256 in wanted.items() if name in plan.origins}.values())
    batches = [at_hand[start : start + _FILES_IN_A_BATCH] for start in range(0, len(at_hand), _FILES_IN_A_BATCH)]
    with ThreadPoolExecutor(_COPYING_THREADS) as pool:
        list(pool.map(copy, batches) if len(batches) > 1 else map(copy, batches))
    withdrawn = {INBOX + file.path for file in plan.listing() if file.withdrawn}
    for name, sha256 in wanted.items():
        if plan.origins and name not in withdrawn and not store.is_sound("raw", sha256):
            raise DamageError(
                f"The store's copy of {name} is damaged, so no version was written. Put the file in the inbox again, "
                "copy it back from a backup (`hypsos verify` names it), or withdraw it."
            )
