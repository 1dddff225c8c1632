"""What people decided, and how a decision finds its target."""

import datetime
import json
import math
import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, Any

from hypsos.schemas.ids import ID_BYTES, content_id
from hypsos.schemas.tables.bookkeeping import ACTIONS

if TYPE_CHECKING:
    from pydantic import TypeAdapter

SHORTEST_PREFIX = 4
_RUN_END = re.compile(rf"([0-9a-f]{{{SHORTEST_PREFIX},{2 * ID_BYTES}}}):(from|to)")
_SPLIT = re.compile(r"(\d{4}-\d\d-\d\d)(?:\s+(.+))?")


# The author of a row that is no longer as its first author wrote it.
EDITED_BY_HAND = "unknown (edited by hand)"


@dataclass(frozen=True)
class Cover:
    """What the author of a decision saw. The decision holds only for as long as this is still there."""

    file: str | None = None
    sha256: str | None = None  # the start of the file's hash
    line: int | None = None
    values: str | None = None  # the observation's values, or the finding's code
    row_id: str | None = None  # the observation's id within its file, or the first id among equal findings
    equals: int = 1  # how many equal rows or findings the file had
    number: int = 0  # which of the equal findings it was
    subject: str | None = None  # of a finding, as are the next three
    severity: str | None = None
    size: float = 0.0
    by_place: bool = False  # Hypsos 0.1 made its id from the message, so the finding is known by its place

    def to_text(self) -> str:
        """Return the cover as JSON, without the fields that have their defaults."""
        given = {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default}
        return json.dumps(given, ensure_ascii=False)

    @classmethod
    def from_text(cls, text: str) -> "Cover":
        """Read what `to_text` wrote. Raise `ValueError` for anything else."""
        try:
            return _cover_adapter().validate_json(text, strict=True)
        except ValueError:
            raise ValueError(
                "the cell `covers` is damaged. Restore it, or empty it to decide on what the newest version holds"
            ) from None


@cache
def _cover_adapter() -> "TypeAdapter[Cover]":
    from pydantic import TypeAdapter

    return TypeAdapter(Cover)


@dataclass(frozen=True)
class Decision:
    """One row of `decisions.csv`. Making one raises `ValueError`, with the remedy, if it is incomplete."""

    action: str
    target: str
    value: str
    reason: str
    author: str
    date: datetime.date | None
    file_line: int = 0
    decision_id: str = ""
    covers: Cover | None = None

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise ValueError(f"there is no action {self.action!r}; write one of {', '.join(ACTIONS)}")
        for name in ("target", "reason", "author"):
            if not getattr(self, name).strip():
                raise ValueError(f"the {name} is empty; every decision needs one")
        if self.action == "reweight" and not 0 < self.sigma < math.inf:
            raise ValueError("the value of reweight is the new sigma, above zero: mm for a run, mGal for a reading")
        if self.action == "rename" and not self.value:
            raise ValueError("the value of rename is the new name, and it is empty")
        if self.action == "split":
            _ = self.split

    def own_id(self, number: int) -> str:
        """Return the id that follows from the row's words, for the `number`-th of equal rows.

        It begins with a letter, so that no spreadsheet takes it for a number.
        """
        value = repr(self.sigma) if self.action == "reweight" else self.value
        words = (self.action, self.target, value, self.reason, self.author, str(self.date), str(number))
        return "d" + content_id("\n".join(" ".join(text.split()) for text in words))[:9]

    def with_new_id(self, taken: Container[str]) -> "Decision":
        """Return the decision with the first of its own ids that is not taken."""
        return replace(self, decision_id=next(own for own in map(self.own_id, count()) if own not in taken))

    @property
    def words(self) -> str:
        """The action, its target and its value, as a message names them."""
        value = f" -> {self.value}" if self.value and self.action not in ("withdraw", "unhold") else ""
        return f"{self.action} {self.target}{value}"

    @property
    def names_a_mark(self) -> bool:
        """Whether the target is a benchmark's id."""
        return self.action in ("split", "unhold") or (self.action == "rename" and self.run_end is None)

    @property
    def sigma(self) -> float:
        """The new sigma of a `reweight`: mm for a run, mGal for a gravity reading."""
        try:
            return float(self.value.replace(",", "."))
        except ValueError:
            return math.nan

    @property
    def run_end(self) -> tuple[str, str] | None:
        """The run's id and `from` or `to`, if this renames one end of one run."""
        match = _RUN_END.fullmatch(self.target) if self.action == "rename" else None
        return (match[1], match[2]) if match else None

    @property
    def split(self) -> tuple[datetime.date, str]:
        """The first day of the new mark, and its name."""
        match = _SPLIT.fullmatch(self.value)
        if not match:
            raise ValueError("the value of split is the day of the change and perhaps a new name: 2021-06-30 A12b")
        return datetime.date.fromisoformat(match[1]), match[2] or f"{self.target}@{match[1]}"


class Decisions:
    """Decisions in the order of the file. Where two disagree, the later holds."""

    def __init__(self, decisions: Iterable[Decision] = (), actions: tuple[str, ...] = ACTIONS) -> None:
        self.all = tuple(decision for decision in decisions if decision.action in actions)
        self._actions = actions

    def of(self, action: str) -> list[Decision]:
        """Return the decisions of one action, in the order of the file."""
        if action not in self._actions:
            raise LookupError(f"the step does not declare the action {action!r}, so its cache key would miss it")
        return [decision for decision in self.all if decision.action == action]

    def match(self, action: str, ids: Any) -> dict[str, Decision]:
        """Return the decision of this action for each of `ids` (a list, series or Arrow array) that has one."""
        decisions = self.of(action)
        found = resolve_prefixes([decision.target for decision in decisions], ids)
        return {found[decision.target]: decision for decision in decisions if decision.target in found}

    def new_names(self) -> dict[str, str]:
        """Return each renamed benchmark's name as delivered, with its name after all renames."""
        names: dict[str, str] = {}
        for decision in self.of("rename"):
            if decision.run_end is None:
                names = {old: decision.value if new == decision.target else new for old, new in names.items()}
                names.setdefault(decision.target, decision.value)
        return names

    def new_end_names(self) -> list[tuple[Decision, str]]:
        """Return each rename of one end of a run, with the name that this end has after all renames.

        An end takes its new name at the rename's place in the file, so only later renames act on it.
        """
        renames = self.of("rename")
        return [(d, Decisions(renames[at:]).renamed([d.value])[0]) for at, d in enumerate(renames) if d.run_end]

    def renamed(self, names: Any) -> Any:
        """Return the benchmark ids after the renames, in the form in which they came: a list, series or Arrow array."""
        new_names = self.new_names()
        if not new_names:
            return names
        if isinstance(names, list):
            return [new_names.get(name, name) for name in names]
        if hasattr(names, "isin"):
            return names.where(~names.isin(list(new_names)), names.map(new_names))
        import pyarrow as pa
        import pyarrow.compute as pc

        at = pc.index_in(names, value_set=pa.array(list(new_names), names.type))
        return pc.coalesce(pa.array(list(new_names.values()), names.type).take(at), names)


def resolve_prefixes(prefixes: list[str], ids: Any) -> dict[str, str]:
    """Return the whole id for each prefix that exactly one of `ids` begins with."""
    if not prefixes or not len(ids):
        return {}
    import pyarrow as pa
    import pyarrow.compute as pc

    known = ids if isinstance(ids, pa.Array | pa.ChunkedArray) else pa.array(ids, from_pandas=True)
    known = known.cast(pa.string())
    whole = set(map(str, known.filter(pc.is_in(known, value_set=pa.array(prefixes, pa.string()))).to_pylist()))
    found = {prefix: prefix for prefix in whole}
    for prefix in set(prefixes) - whole:
        if SHORTEST_PREFIX <= len(prefix) < 2 * ID_BYTES:
            candidates = pc.unique(known.filter(pc.starts_with(known, prefix)))
            if len(candidates) == 1:
                found[prefix] = candidates[0].as_py()
    return found
