"""Combine runs into sections, and test the forward runs against the back runs."""

import numpy as np
import pyarrow.compute as pc

from hypsos.engine.columns import flags, floats, joined, table_of, taken
from hypsos.engine.context import Context
from hypsos.engine.step import Outputs, step
from hypsos.geodesy.arrays import FloatArray
from hypsos.geodesy.constants import MM_PER_M
from hypsos.geodesy.graph import first_rows
from hypsos.schemas.rules import Row, misclosure_limits, misclosure_rules
from hypsos.schemas.tables.levelling import LEVELLED_SECTIONS, RUNS
from hypsos.tasks.levelling.grouped import Grouped, mean_of_known
from hypsos.tasks.observations.kinds import rows_whose_kind

_STEEP_SETUPS_PER_KM = 15


def _message(row: Row, against: str) -> str:
    return (
        f"{row['from_benchmark']} to {row['to_benchmark']}: forward plus back is {row['discrepancy_mm']:+.2f} mm, "
        f"{against}. The runs are {row['forward_id'][:8]} ({row['forward_file']}:{row['forward_line']:.0f}) and "
        f"{row['back_id'][:8]}, here. Level the section again, and exclude the run that proves wrong."
    )


_RULES = misclosure_rules(
    ("section-tolerance", "section-gap"), "discrepancy_mm", _message, decimals=2, relevel_gap=True
)


@step("form the sections", inputs=(RUNS,), outputs=(LEVELLED_SECTIONS,), options=True, only_with=(RUNS,))
def form_sections(context: Context) -> Outputs:
    """Form the weighted mean of each section's runs, and test forward against back within each season."""
    grouped = Grouped(context, by_campaign=True)
    runs, section, count = grouped.runs, grouped.section, len(grouped.leader)
    dh_m, variance_mm2 = grouped.mean(section, count)
    named = first_rows(section, count, flags(pc.is_valid(runs["line_name"])))
    columns: dict[str, object] = {name: runs[name].take(grouped.leader) for name in ("from_benchmark", "to_benchmark")}
    columns |= {"runs": np.bincount(section), "dh_m": dh_m, "sigma_mm": np.sqrt(variance_mm2)}
    columns |= {"length_m": mean_of_known(section, floats(runs["length_m"]), count)}
    columns |= {"line_name": taken(runs["line_name"], named)}

    discrepancy_mm, tolerance_mm = _check_visits(context, grouped)
    of_visit = section[grouped.visit_leader]
    badness = np.abs(discrepancy_mm) / np.where(tolerance_mm > 0, tolerance_mm, 1)
    order = np.argsort(np.nan_to_num(badness, nan=-1), kind="stable")
    worst = np.zeros(count, np.int64)
    worst[of_visit[order]] = order
    return {LEVELLED_SECTIONS: columns | {"discrepancy_mm": discrepancy_mm[worst], "tolerance_mm": tolerance_mm[worst]}}


def _check_visits(context: Context, grouped: Grouped) -> tuple[FloatArray, FloatArray]:
    """Test forward against back, and return each visit's discrepancy and its tolerance in mm."""
    runs, visit, count = grouped.runs, grouped.visit, len(grouped.visit_leader)
    levelled = rows_whose_kind(runs, lambda kind: kind.compared_forward_and_back)
    sides = (levelled & grouped.is_forward, levelled & ~grouped.is_forward)
    (forward_m, forward_mm2), (back_m, back_mm2) = (grouped.mean(visit, count, side) for side in sides)
    discrepancy_mm = np.round((forward_m - back_m) * MM_PER_M, 8)

    length_km = np.maximum(grouped.visit_length_km(), np.nan_to_num(grouped.limit("shortest_section_km")))
    bias_mm = np.nan_to_num(grouped.limit("section_bias_mm_per_km") * length_km * np.sign(discrepancy_mm))
    is_steep = grouped.of_visits("setups") > _STEEP_SETUPS_PER_KM * grouped.visit_length_km()
    steep_mm = np.where(is_steep, grouped.limit("steep_section_mm_per_sqrt_km"), np.nan)
    per_root_km_mm = np.where(np.isnan(steep_mm), grouped.limit("section_mm_per_sqrt_km"), steep_mm)
    by_length_mm = np.maximum(per_root_km_mm * np.sqrt(length_km) + bias_mm, 0)
    by_setups_mm = grouped.limit("section_mm_per_sqrt_setup") * np.sqrt(grouped.of_visits("setups"))
    tolerance_mm = np.where(np.isnan(by_length_mm), by_setups_mm, by_length_mm)

    paired = np.flatnonzero(~np.isnan(discrepancy_mm))
    forward, back = (first_rows(visit, count, side)[paired] for side in sides)
    sigma_mm = np.sqrt(forward_mm2 + back_mm2)[paired]
    frame: dict[str, object] = {name: runs[name].take(forward) for name in ("from_benchmark", "to_benchmark")}
    frame |= {name: runs[name].take(back) for name in ("file", "sheet", "file_line")}
    frame |= {
        f"forward_{short}": runs[name].take(forward)
        for short, name in (("id", "run_id"), ("file", "file"), ("line", "file_line"))
    }
    frame |= {"back_id": runs["run_id"].take(back), "discrepancy_mm": discrepancy_mm[paired]}
    frame |= {"identity": joined(runs["run_id"].take(forward), runs["run_id"].take(back))}
    frame |= misclosure_limits(discrepancy_mm[paired], sigma_mm, tolerance_mm[paired])
    context.validate("forward and back", table_of(frame), _RULES)
    return discrepancy_mm, tolerance_mm
