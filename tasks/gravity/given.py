"""Gravity that the user gives."""

from hypsos.schemas.tables.gravity import GRAVITY, STAGED_GRAVITY_VALUES
from hypsos.tasks.context import Context
from hypsos.tasks.step import Outputs, step


@step(
    "gravity at benchmarks",
    inputs=(STAGED_GRAVITY_VALUES,),
    outputs=(GRAVITY,),
    decisions=("rename",),
    only_with=(STAGED_GRAVITY_VALUES,),
)
def given_gravity(context: Context) -> Outputs:
    rows = context.frame(STAGED_GRAVITY_VALUES)
    rows["benchmark"] = context.decisions.renamed(rows["benchmark"])
    for name in ("gravity_mgal", "g0_mgal"):
        rows[name] += rows["offset_mgal"]
    return {GRAVITY: rows.drop_duplicates("benchmark").assign(origin="given")}
