"""What a reader or a step has to tell the user about the data."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Literal

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing that needs a person's eye. The message gives the cause and then the remedy.

    The finding's id is a hash of its code, subject and `identity`, or of the message where `identity` is left out. So
    the message should not name its own file, and one that quotes figures which every new season moves needs an
    `identity`: otherwise a decision that accepted it goes stale for no reason.
    """

    severity: Severity
    code: str
    message: str
    file: str | None = None  # relative to the inbox; the pipeline fills it in for a reader
    file_line: int | None = None
    sheet: str | None = None
    subject: str | None = None
    observation_id: str | None = None  # the run or reading whose exclusion settles the finding
    relevel: bool = False  # belongs on the list of what to level again
    priority: float = 0.0  # orders findings of one severity, largest first: the misfit in sigmas where there is one
    identity: str | None = None


def some_of(names: Iterable[object], total: int, limit: int = 10) -> str:
    """The first few of `total` names, so that a message stays short in a large network."""
    shown = ", ".join(str(name) for name in islice(names, limit))
    return shown if total <= limit else f"{shown} and {total - limit} more"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """A count with its noun: '1 run', '2,000 runs'."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
