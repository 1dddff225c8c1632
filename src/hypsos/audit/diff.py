"""What changed between two versions, which benchmarks moved, and which change moved them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.archive.inputs import Changes, compare_inputs
from hypsos.archive.snapshot import Snapshot
from hypsos.audit.causes import Cause, causes_between, decisions_of
from hypsos.geodesy.constants import MM_PER_M
from hypsos.schemas.decisions import Decision
from hypsos.schemas.progress import announce

SMALLEST_MOVE_MM = 0.0005
SIGNIFICANT_SIGMAS = 1.96
SOFTWARE = "software"


@dataclass
class Diff:
    before: int
    after: int
    files: Changes
    settings: dict[str, tuple[Any, Any]]
    decisions_added: list[Decision]
    decisions_removed: list[Decision]
    software: dict[str, tuple[Any, Any]]
    moved: pa.Table
    shares_mm: dict[str, pa.Array] = field(default_factory=dict)  # by cause, in the order of `moved`


def moved_benchmarks(before: Snapshot, after: Snapshot) -> pa.Table:
    """Each benchmark whose height moved, appeared or was lost, the largest move first.

    A move is significant beyond 1.96 times the larger of the two sigmas. The versions share observations, so their
    errors are not independent, and adding the variances would hide real moves.
    """
    old, new = (snapshot.table("heights", ["benchmark", "height_m", "sigma_mm"]) for snapshot in (before, after))
    old = old.rename_columns(["benchmark", "before_m", "before_sigma_mm"])
    rows = old.join(new.rename_columns(["benchmark", "after_m", "sigma_mm"]), "benchmark", join_type="full outer")
    moved_mm = pc.multiply(pc.subtract(rows["after_m"], rows["before_m"]), MM_PER_M)
    sigma_mm = pc.max_element_wise(rows["before_sigma_mm"], rows["sigma_mm"]).fill_null(0.0)
    change = pc.if_else(pc.is_null(rows["before_m"]), "new", pc.if_else(pc.is_null(rows["after_m"]), "lost", "moved"))
    columns = {name: rows[name] for name in ("benchmark", "before_m", "after_m")}
    columns |= {"moved_mm": moved_mm, "sigma_mm": sigma_mm, "change": change, "size": pc.abs(moved_mm)}
    columns["significant"] = pc.greater(columns["size"], pc.multiply(sigma_mm, SIGNIFICANT_SIGMAS))
    came_or_went = pc.not_equal(pc.is_null(rows["before_m"]), pc.is_null(rows["after_m"]))
    kept = pa.table(columns).filter(pc.coalesce(pc.greater_equal(columns["size"], SMALLEST_MOVE_MM), came_or_went))
    return kept.sort_by([("size", "descending"), ("benchmark", "ascending")]).drop_columns("size")


def diff(before: Snapshot, after: Snapshot, *, attribute: bool = True) -> Diff:
    old, new = before.version, after.version
    decided = [
        {(d.action, d.target, d.value): d for d in decisions_of(each.store, each.version.inputs)}
        for each in (before, after)
    ]
    found = Diff(
        old.number,
        new.number,
        compare_inputs(old.inputs, new.inputs),
        _changed_values(old.settings, new.settings),
        [decision for key, decision in decided[1].items() if key not in decided[0]],
        [decision for key, decision in decided[0].items() if key not in decided[1]],
        {name: pair for name, pair in _changed_values(old.software, new.software).items() if name != "sha256"},
        moved_benchmarks(before, after),
    )
    if attribute and found.moved["moved_mm"].null_count < found.moved.num_rows:
        found.shares_mm = _shares(before, after, found.moved)
    return found


def _changed_values(old: dict[str, Any], new: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    flat = [dict(_flattened(values)) for values in (old, new)]
    names = sorted(flat[0].keys() | flat[1].keys())
    return {name: (flat[0].get(name), flat[1].get(name)) for name in names if flat[0].get(name) != flat[1].get(name)}


def _flattened(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _shares(before: Snapshot, after: Snapshot, moved: pa.Table) -> dict[str, pa.Array]:
    """Go from one version to the other a change at a time, adjusting after each. So the shares add up to the whole."""
    names = moved["benchmark"].combine_chunks()
    known = pc.is_valid(moved["moved_mm"]).to_numpy()
    last_m = moved["before_m"].to_numpy()
    shares: dict[str, Any] = {}
    for label, snapshot in _path(before, after):
        heights = snapshot.table("heights", ["benchmark", "height_m"])
        heights_m = heights["height_m"].take(pc.index_in(names, heights["benchmark"].combine_chunks())).to_numpy()
        # Where a height is lost on the way, its move goes to the change that brings it back.
        heights_m = np.where(np.isnan(heights_m), last_m, heights_m)
        shares[label] = shares.get(label, 0.0) + (heights_m - last_m) * MM_PER_M
        last_m = heights_m
    if SOFTWARE in shares and len(shares) > 1 and not np.any(shares[SOFTWARE][known]):
        del shares[SOFTWARE]
    return {label: pa.array(share_mm, mask=~known) for label, share_mm in shares.items()}


def _path(before: Snapshot, after: Snapshot) -> Iterator[tuple[str, Snapshot]]:
    from hypsos.archive.software import describe_software
    from hypsos.audit.recompute import recompute, sandbox
    from hypsos.schemas.errors import SettingsError

    old, new = before.version, after.version
    with sandbox(after.store, share_cache=True) as store:
        causes: list[Cause] = causes_between(store, old.inputs, new.inputs)
        if not causes or (len(causes) == 1 and old.software == new.software):
            yield causes[0].label if causes else SOFTWARE, after
            return
        # The steps between are computed with today's software. What that changes at either end is the software's share.
        today = describe_software()
        if old.software != today:
            yield SOFTWARE, recompute(store, old.inputs, new, use_cache=True)
        waiting = []
        for cause in causes:
            announce(f"adjusting with {cause.label}")
            waiting.append(cause.label)
            try:
                at_end = cause is causes[-1] and new.software == today
                snapshot = after if at_end else recompute(store, cause.inputs, new, use_cache=True)
            except SettingsError:
                continue  # half of a change that only works as a whole
            yield " with ".join(waiting), snapshot
            waiting = []
        if waiting or new.software != today:
            yield " with ".join(waiting) or SOFTWARE, after
