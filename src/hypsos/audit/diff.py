"""What changed between two versions, and which benchmarks moved."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hypsos.archive.inputs import Changes, compare_inputs
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.versions import Version
from hypsos.audit.motion import changed_velocities
from hypsos.decisions.names import same_benchmarks
from hypsos.decisions.record import recorded_decisions
from hypsos.engine.columns import flags, records, table_of
from hypsos.geodesy.constants import MM_PER_M
from hypsos.schemas.decisions import Decision
from hypsos.schemas.settings.models import Settings

SMALLEST_MOVE_MM = 0.0005
SIGNIFICANT_SIGMAS = 1.96


@dataclass
class Diff:
    """How two versions differ. A changed setting or library is given as its old and its new value."""

    before: int
    after: int
    files: Changes
    settings: dict[str, tuple[Any, Any]]
    decisions_added: list[Decision]
    decisions_removed: list[Decision]
    software: dict[str, tuple[Any, Any]]
    moved: pa.Table  # as `moved_benchmarks` returns it
    shares_mm: "dict[str, pa.Array[Any]]" = field(default_factory=dict)  # for each cause, its part of each row's move
    velocities: pa.Table | None = None  # the benchmarks whose velocity or epoch changed

    def settings_in_words(self, arrow: str) -> list[str]:
        """Return each changed setting with its old and its new value."""
        return [
            f"{name}: " + f" {arrow} ".join("not set" if value is None else str(value) for value in values)
            for name, values in self.settings.items()
        ]

    def to_json(self) -> dict[str, Any]:
        """Return what `hypsos diff --format json` prints."""
        shares = {label: share.to_pylist() for label, share in self.shares_mm.items()}
        return {
            "before": self.before,
            "after": self.after,
            "files": asdict(self.files),
            "settings": _named_pairs(self.settings),
            "decisions_added": [asdict(decision) for decision in self.decisions_added],
            "decisions_removed": [asdict(decision) for decision in self.decisions_removed],
            "software": _named_pairs(self.software),
            "causes": list(shares),
            "velocities": [] if self.velocities is None else self.velocities.to_pylist(),
            "benchmarks": [
                row | {"shares_mm": {label: values[at] for label, values in shares.items() if values[at] is not None}}
                for at, row in enumerate(self.moved.to_pylist())
            ],
        }


def _named_pairs(changed: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
    return {name: {"before": old, "after": new} for name, (old, new) in changed.items()}


def moved_benchmarks(before: Snapshot, after: Snapshot) -> pa.Table:
    """Return each benchmark whose height moved, appeared or was lost, the largest move first.

    A benchmark is followed through renames and splits, and `earlier_name` then has its name in `before`.
    A move is significant beyond 1.96 times the larger of the two sigmas. The versions share observations, so their
    errors are not independent, and adding the variances would hide real moves.
    """
    old, new = (snapshot.table("heights", ["benchmark", "height_m", "sigma_mm"]) for snapshot in (before, after))
    old = old.rename_columns(["benchmark", "before_m", "before_sigma_mm"])
    rows = _side_by_side(old, new.rename_columns(["benchmark", "after_m", "sigma_mm"]), same_benchmarks(before, after))
    moved_mm = pc.multiply(pc.subtract(rows["after_m"], rows["before_m"]), MM_PER_M)
    sigma_mm = pc.max_element_wise(rows["before_sigma_mm"], rows["sigma_mm"]).fill_null(0.0)
    change = pc.if_else(pc.is_null(rows["before_m"]), "new", pc.if_else(pc.is_null(rows["after_m"]), "lost", "moved"))
    size_mm = pc.abs(moved_mm)
    columns: dict[str, object] = {name: rows[name] for name in ("benchmark", "before_m", "after_m")}
    columns |= {"moved_mm": moved_mm, "sigma_mm": sigma_mm, "change": change, "size": size_mm}
    columns["significant"] = pc.greater(size_mm, pc.multiply(sigma_mm, SIGNIFICANT_SIGMAS))
    columns["earlier_name"] = rows["earlier_name"]
    came_or_went = pc.not_equal(pc.is_null(rows["before_m"]), pc.is_null(rows["after_m"]))
    has_moved = pc.greater_equal(size_mm, pa.scalar(SMALLEST_MOVE_MM))
    kept = table_of(columns).filter(pc.coalesce(has_moved, came_or_went))
    return kept.sort_by([("size", "descending"), ("benchmark", "ascending")]).drop_columns("size")


def _side_by_side(old: pa.Table, new: pa.Table, pairs: list[tuple[str | None, str | None]]) -> pa.Table:
    """Join the heights of two versions: by these pairs of an earlier and a later name, and all others by their name."""
    rows = old.join(new, "benchmark", join_type="full outer")
    rows = rows.append_column("earlier_name", pa.nulls(rows.num_rows, pa.string()))
    if not pairs:
        return rows
    involved = pa.array(sorted({name for pair in pairs for name in pair if name is not None}))
    is_involved = flags(pc.is_in(rows["benchmark"], involved))
    by_name = {row["benchmark"]: row for row in records(rows.filter(pa.array(is_involved)))}
    earlier_names, later_names = ({pair[side] for pair in pairs} for side in (0, 1))
    # A mark that was split, or that another has joined, goes on under its own name as well.
    lasting = [name for name, row in by_name.items() if None not in (row["before_m"], row["after_m"])]
    pairs = pairs + [(name, name) for name in lasting if name not in earlier_names or name not in later_names]
    followed = [
        {name: by_name[earlier][name] for name in ("before_m", "before_sigma_mm") if earlier}
        | {name: by_name[later][name] for name in ("after_m", "sigma_mm") if later}
        | {"benchmark": later or earlier, "earlier_name": earlier if later not in (None, earlier) else None}
        for earlier, later in pairs
    ]
    return pa.concat_tables([rows.filter(pa.array(~is_involved)), pa.Table.from_pylist(followed, rows.schema)])


def diff(before: Snapshot, after: Snapshot) -> Diff:
    """Compare the files, settings, decisions, software and heights of two versions."""
    old, new = before.version, after.version
    decided = [
        {
            (d.action, d.target, d.value, d.reason, d.author, d.date): d
            for d in recorded_decisions(each.store, each.version.inputs)
        }
        for each in (before, after)
    ]
    return Diff(
        old.number,
        new.number,
        compare_inputs(old.inputs, new.inputs),
        changed_settings(old, new),
        [decision for key, decision in decided[1].items() if key not in decided[0]],
        [decision for key, decision in decided[0].items() if key not in decided[1]],
        {name: pair for name, pair in changed_values(old.software, new.software).items() if name != "sha256"},
        moved_benchmarks(before, after),
        velocities=changed_velocities(before, after),
    )


def changed_settings(old: Version, new: Version) -> dict[str, tuple[Any, Any]]:
    """Return the settings that differ. One that a version's software did not have yet counts as its default."""
    defaults = dict(_flattened(Settings().model_dump(mode="json")))
    return changed_values(*(defaults | dict(_flattened(version.settings)) for version in (old, new)))


def changed_values(old: dict[str, Any], new: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Return the old and the new value of each setting that differs, by its dotted name."""
    flat = [dict(_flattened(values)) for values in (old, new)]
    names = sorted(flat[0].keys() | flat[1].keys())
    return {name: (flat[0].get(name), flat[1].get(name)) for name in names if flat[0].get(name) != flat[1].get(name)}


def _flattened(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
