"""Heights without gravity, for the corrections that need one, and a diagnosis of the network's shape."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.engine.columns import ArrowColumn, end_codes, equals, floats, listed, places
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.geodesy import heights
from hypsos.geodesy.arrays import FloatArray, IntArray
from hypsos.geodesy.solver import NO_DATUM, Network
from hypsos.schemas.findings import Finding, counted
from hypsos.schemas.tables.gnss import GNSS_POINTS
from hypsos.schemas.tables.hold import HELD_HEIGHTS, NEW_WORK, RELEASED_RUNS
from hypsos.schemas.tables.levelling import SELECTED_RUNS
from hypsos.schemas.tables.network import CONTROL, PROVISIONAL_HEIGHTS
from hypsos.schemas.tables.water import STAGED_GAUGE_READINGS, STAGED_MEAN_WATER, STAGED_SHORE_POINTS, STAGED_SOUNDINGS
from hypsos.tasks.levelling.grouped import mean_of_known
from hypsos.tasks.network.factorised import factorised
from hypsos.tasks.network.problem import is_new_work

_MOST_NAMED = 200
_COLUMNS = ["from_benchmark", "to_benchmark", "corrected_dh_m", "sigma_mm", "used", "file", "file_line"]
# A gauge's zero or a shore point may be given as control, and then needs no run.
_AT_WATER = (STAGED_GAUGE_READINGS, STAGED_MEAN_WATER, STAGED_SOUNDINGS, STAGED_SHORE_POINTS)


@step(
    "provisional heights",
    inputs=(SELECTED_RUNS, CONTROL, HELD_HEIGHTS, RELEASED_RUNS, NEW_WORK, GNSS_POINTS, *_AT_WATER),
    outputs=(PROVISIONAL_HEIGHTS,),
    only_with=(SELECTED_RUNS, CONTROL, GNSS_POINTS),
)
def provisional_heights(context: Context) -> Outputs:
    """Adjust the runs without gravity, and report networks that lack control and control that no run reaches."""
    runs, control = context.table(SELECTED_RUNS, _COLUMNS), context.table(CONTROL)
    used = runs["used"]
    runs = runs.filter(used)
    held = context.table(HELD_HEIGHTS, ["benchmark", "height_m", "levelled_m"])
    gnss = context.table(GNSS_POINTS, ["benchmark", "height_m", "to_adjust"])
    gnss = gnss.filter(gnss["to_adjust"])
    start, end, names = end_codes(runs, control["benchmark"], held["benchmark"], gnss["benchmark"])
    if not len(names):
        return {}
    if len(held):
        is_new = is_new_work(context.table, context.table(SELECTED_RUNS, ["run_id"])["run_id"].filter(used))
        runs, start, end = runs.filter(pa.array(is_new)), start[is_new], end[is_new]
        control = control.filter(pa.array(places(control["benchmark"], held["benchmark"]) < 0))
    points, given_m = places(control["benchmark"], names), floats(control["height_m"])
    given_m = np.where(np.isnan(given_m), heights.height_m(floats(control["geopotential_gpu"])), given_m)
    is_free = equals(control["role"], "datum")
    fixed = np.append(points[~is_free], places(held["benchmark"], names))
    fixed_m = np.append(given_m[~is_free], floats(pc.coalesce(held["levelled_m"], held["height_m"])))
    # Sigmas are kept within a range that the solver can always compute with.
    variance = np.clip(floats(runs["sigma_mm"]), 0.05, 500) ** 2
    network = factorised(len(names), start, end, variance, fixed, points[is_free])
    height_m = network.solve(floats(runs["corrected_dh_m"]), fixed_m, given_m[is_free])[0]
    by_gnss = places(gnss["benchmark"], names)
    shift_m = _shifts_to_datum_m(network, by_gnss, floats(gnss["height_m"]) - height_m[by_gnss])
    height_m += shift_m[network.part]

    _report_uncontrolled(context, network, np.flatnonzero(np.isnan(shift_m)), names, runs)
    is_alone = network.observations[network.part[points]] == 0
    for table in filter(context.count, (GNSS_POINTS, *_AT_WATER)):
        is_alone &= places(control["benchmark"], context.table(table, ["benchmark"])["benchmark"]) < 0
    if len(runs) and len(alone := np.flatnonzero(is_alone)):
        message = (
            f"No used run reaches the control at {listed(control['benchmark'], alone)}, so it is not used. Check "
            "that the ids are those of the field books."
        )
        identity = listed(control["benchmark"], alone, len(alone))
        context.report(Finding("warning", "control-not-levelled", message, *_place(control, alone), identity=identity))
    if len(idle := np.flatnonzero(is_free & ~np.isin(points, network.free))):
        message = (
            f"The datum points {listed(control['benchmark'], idle)} lie in a network with fixed or weighted control, "
            "which alone holds it. For a free network, give every control point the role `datum`."
        )
        context.report(Finding("note", "datum-not-used", message, *_place(control, idle)))
    return {PROVISIONAL_HEIGHTS: {"benchmark": names, "height_m": height_m}}


def _shifts_to_datum_m(network: Network, points: IntArray, gap_m: FloatArray) -> FloatArray:
    """Return what brings each part to the datum: zero with control, else by its GNSS heights, else NaN.

    `gap_m` is the height from GNSS less that of the network, at each of `points`.
    """
    has_control = network.datum != NO_DATUM
    tied_m = gap_m[has_control[network.part[points]]]
    offset_m = np.median(tied_m) if len(tied_m) else 0.0
    return np.where(has_control, 0, mean_of_known(network.part[points], gap_m, len(has_control)) - offset_m)


def _place(rows: pa.Table, at: IntArray) -> tuple[str, int]:
    return rows["file"][at[0]].as_py(), rows["file_line"][at[0]].as_py()


def _report_uncontrolled(
    context: Context, network: Network, parts: IntArray, names: ArrowColumn, runs: pa.Table
) -> None:
    groups = [parts[at : at + 1] for at in range(min(len(parts), _MOST_NAMED))] + [parts[_MOST_NAMED:]]
    of_run = network.part[network.end]
    for group in filter(len, groups):
        members = np.flatnonzero(np.isin(network.part, group))
        what = "A network" if len(group) == 1 else f"{len(group):,} more networks"
        message = (
            f"{what} of {counted(len(members), 'benchmark')} has no control, so no datum and no heights: "
            f"{listed(names, members, 30)}. Give a control height for one of them, or tie them to the rest."
        )
        place = _place(runs, np.flatnonzero(np.isin(of_run, group)))
        context.report(Finding("error", "no-control", message, *place, subject=names[members[0]].as_py(), identity=""))
