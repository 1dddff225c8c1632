"""Every step, in an order that their inputs and outputs allow."""

from functools import cache
from graphlib import TopologicalSorter

from hypsos.schemas.tables.bookkeeping import STEP_FINDINGS
from hypsos.tasks import gravity, heights, ingest, levelling, network, terrain, trigonometric
from hypsos.tasks.step import Step

_AREAS = (ingest, levelling, trigonometric, gravity, terrain, heights, network)


@cache
def ordered_steps() -> tuple[Step, ...]:
    """Steps of a season come as early as they can, so that seasons can run side by side. The findings come last."""
    steps: list[Step] = [step for area in _AREAS for step in getattr(area, "STEPS", ())]
    makers = {table.name: at for at, step in enumerate(steps) for table in step.outputs}
    if len(makers) != sum(len(step.outputs) for step in steps) or len({step.name for step in steps}) != len(steps):
        raise ValueError("two steps share a name or an output")
    needs = {at: {makers[table.name] for table in step.inputs if table.name in makers} for at, step in enumerate(steps)}
    for at, step in enumerate(steps):
        if STEP_FINDINGS in step.inputs:
            needs[at] = set(needs) - {at}
    sorter = TopologicalSorter(needs)
    sorter.prepare()
    ready: list[int] = []
    order = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=lambda at: (not steps[at].per_season, at))
        order.append(steps[ready[0]])
        sorter.done(ready.pop(0))
    return tuple(order)


def step_named(name: str) -> Step:
    return next(step for step in ordered_steps() if step.name == name)
