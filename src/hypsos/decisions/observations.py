"""What a decision on a run, reading or sight covers, and whether that is still there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hypsos.archive.versions import Inputs
from hypsos.decisions.files import present_path, short_hash
from hypsos.decisions.targets import OBSERVATIONS, Observations, Read
from hypsos.schemas.decisions import Cover, Decision, resolve_prefixes
from hypsos.schemas.findings import counted
from hypsos.schemas.ids import copy_id, equal_ids

Row = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    """The id that a decision's target has today, or else what has changed."""

    target: str | None = None
    stale_because: str | None = None


def observation_id(decision: Decision) -> str | None:
    """Return the id of the observation that a decision names, if it names one."""
    if decision.run_end:
        return decision.run_end[0]
    return decision.target if decision.action in ("exclude", "reweight", "tare") else None


class DeliveredRows:
    """The observations of one kind as they were delivered, each with its id in its file and in the archive."""

    def __init__(self, read: Read, kind: Observations) -> None:
        self.kind = kind
        flag = ["from_instrument"] if kind.copies_count else []
        self._rows = read(kind.staged, [kind.id_column, *kind.values, *flag, "file", "file_line"])
        self._found: dict[tuple[str, object], list[Row]] = {}

    def where(self, column: str, value: object) -> list[Row]:
        """Return the rows that have this value, in the order of their files."""
        if (column, value) not in self._found:
            values = self._rows[column]
            self._found[column, value] = self._rows.filter(pc.equal(values, pa.scalar(value, values.type))).to_pylist()
        return self._found[column, value]

    def is_typed(self, row: Row) -> bool:
        """Return whether an equal row in another file is another observation, and not this one again."""
        return self.kind.copies_count and not row["from_instrument"]

    def archive_id(self, row: Row) -> str:
        """Return the id by which the archive knows this row."""
        own_id: str = row[self.kind.id_column]
        files = [other["file"] for other in self.where(self.kind.id_column, own_id)]
        return copy_id(own_id, files.index(row["file"])) if self.is_typed(row) else own_id

    def values(self, row: Row) -> str:
        """Return the row's covered values as text."""
        known = [(name, row[name]) for name in self.kind.values if row[name] is not None]
        return ", ".join(f"{name} {value:.12g}" if isinstance(value, float) else str(value) for name, value in known)

    def equals(self, row: Row) -> int:
        """Return how many rows of the row's file are equal to it, itself included."""
        column, values = self.kind.id_column, self.values(row)
        # A file can have a million rows. Only those whose first number is nearly the same can be equal.
        near = self._rows
        for name in self.kind.values:
            if isinstance(value := row[name], float):
                # `values` rounds to 12 digits. It has the last word on the few rows that are left.
                gap = pc.abs(pc.subtract(near[name], pa.scalar(value)))
                near = near.filter(pc.less_equal(gap, pa.scalar(abs(value) * 1e-10)))
                break
        in_file = near.filter(pc.equal(near["file"], pa.scalar(row["file"])))
        alike = [other[column] for other in in_file.to_pylist() if self.values(other) == values]
        return len(equal_ids(row[column], alike))


class ObservationCovers:
    """Makes and checks covers against one state of the archive. Each table is read once, when it is needed."""

    def __init__(self, read: Read, inputs: Inputs) -> None:
        self._read, self._inputs = read, inputs
        self._delivered: dict[Observations, DeliveredRows] = {}

    def _of(self, action: str) -> list[DeliveredRows]:
        kinds = [kind for kind in OBSERVATIONS if action in kind.actions]
        self._delivered |= {kind: DeliveredRows(self._read, kind) for kind in kinds if kind not in self._delivered}
        return [self._delivered[kind] for kind in kinds]

    def cover(self, action: str, prefix: str) -> Cover | None:
        """Return the cover for the observation with this id, or None if it is no row of a delivered file."""
        for rows in self._of(action):
            column = rows.kind.id_column
            listed = self._read(rows.kind.table, [column, "file", "file_line"])
            if not (whole := resolve_prefixes([prefix], listed[column]).get(prefix)):
                continue
            place = listed.filter(pc.equal(listed[column], pa.scalar(whole))).to_pylist()[0]
            for row in rows.where("file_line", place["file_line"]):
                if row["file"] == place["file"] and rows.archive_id(row) == whole:
                    file, values = row["file"], rows.values(row)
                    sha256 = short_hash(self._inputs, file)
                    return Cover(file, sha256, row["file_line"], values, row[column], rows.equals(row))
        return None

    def standing(self, action: str, cover: Cover, read_as: Callable[[str], str | None]) -> Standing:
        """Find the covered row. `read_as` gives the path under which a file is read, or None if it is withdrawn."""
        path = present_path(cover, self._inputs)
        file = read_as(path) if path else None
        seen = f"{cover.file}:{cover.line} ({cover.values})"
        for rows in self._of(action):
            same_id = rows.where(rows.kind.id_column, cover.row_id)
            own = [row for row in same_id if row["file"] == file] or [row for row in same_id if not rows.is_typed(row)]
            if not own and same_id:
                return Standing(
                    stale_because=f"it covered {seen}, which {_what_became_of(path, file)}. The equal "
                    f"{rows.kind.noun} at {same_id[0]['file']}:{same_id[0]['file_line']} is another one, and is in use"
                )
            if not own:
                continue
            if (values := rows.values(own[0])) != cover.values:
                return Standing(stale_because=f"it covered {seen}, which is now read as {values}, and is in use")
            if (equals := rows.equals(own[0])) != cover.equals:
                return Standing(
                    stale_because=f"it covered {seen}, and the file had {counted(cover.equals, 'such row')}. It now "
                    f"has {equals}, so it is not certain which one was meant, and none is affected"
                )
            return Standing(rows.archive_id(own[0]))
        at_line = [
            rows.values(row)
            for rows in self._of(action)
            for row in rows.where("file", file)
            if row["file_line"] == cover.line
        ]
        now = f". That line now has {at_line[0]}, which is in use" if at_line else ""
        if at_line[:1] == [cover.values]:
            now = ". That line has the same values, but another date, length or other cell, and is in use"
        return Standing(stale_because=f"it covered {seen}, which {_what_became_of(path, file)}{now}")


def _what_became_of(path: str | None, file: str | None) -> str:
    if path is None:
        return "was in a file that has gone"
    return "is in a withdrawn file" if file is None else "has changed or is no longer in the file"
