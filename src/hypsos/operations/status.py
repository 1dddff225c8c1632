"""The state of an archive and its list of versions. Neither opens a table unless it must, so both are quick."""

from dataclasses import asdict, dataclass, field
from typing import Any

from hypsos.archive.held import HELD, HELD_MANIFEST
from hypsos.archive.inbox import INBOX
from hypsos.archive.inputs import Changes, Delivery, compare_inputs
from hypsos.archive.last_run import Failure, last_failure
from hypsos.archive.moves import Moves
from hypsos.archive.releases import list_releases
from hypsos.archive.review import Review
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.archive.store import Store
from hypsos.archive.versions import Notice, Version, latest_version, load_version
from hypsos.errors import SettingsError
from hypsos.operations.review import review_version
from hypsos.operations.state import State, scan_archive
from hypsos.schemas.findings import some_of

STOPS_EVERY_RUN = "a mistake that stops every run"


@dataclass(frozen=True)
class Status:
    """A version of the archive, and the changes that wait for the next run."""

    manifest: Version | None = field(repr=False)  # None before the first run
    releases: list[str]  # the releases of this version
    waiting: list[str]  # the changes since the newest version, in words
    notices: list[str]  # about the inbox as it is now
    unreadable_files: list[str] = field(default_factory=list)
    review: Review | None = field(repr=False, default=None)  # None before the first run
    last_run_failed: Failure | None = None

    @property
    def open_notices(self) -> list[Notice]:
        """The notices of this and earlier versions that nobody has accepted or released."""
        return self.review.notices if self.review else []

    @property
    def release(self) -> str | None:
        """The name of the current release, or None."""
        return self.review.standing.current_release if self.review else None

    @property
    def release_status(self) -> str | None:
        """Whether the version is the `current` release, or `superseded`, `withdrawn` or `unreleased`."""
        return self.review.standing.status if self.review else None

    @property
    def moved_since_release(self) -> Moves | None:
        """How the heights differ from those of the current release, or None if there is none."""
        return self.review.moves if self.review else None

    @property
    def version(self) -> int | None:
        """The version's number, or None before the first run."""
        return self.manifest.number if self.manifest else None

    @property
    def up_to_date(self) -> bool:
        """Whether the newest version has taken in all the inputs. It has not if a file cannot be opened."""
        return not self.waiting and not self.unreadable_files

    def to_json(self) -> dict[str, Any]:
        """Return what `hypsos status --format json` prints."""
        described = _describe_version(self.manifest) if self.manifest else {"version": None}
        moves = self.moved_since_release
        return described | {
            "releases": ", ".join(self.releases),
            "up_to_date": self.up_to_date,
            "waiting": "; ".join(self.waiting),
            "release": self.release,
            "release_status": self.release_status,
            "moved_since_release": moves.to_json() if moves else None,
            "unreadable_files": self.unreadable_files,
            "notices": [notice.to_json() for notice in self.open_notices],
            "last_run_failed": asdict(self.last_run_failed) if self.last_run_failed else None,
        }

    def to_row(self) -> dict[str, Any]:
        """Return what `hypsos status --format csv` prints: the same, with one value in each column."""
        moves = self.moved_since_release
        return self.to_json() | {
            "moved_since_release": moves.count if moves else None,
            "unreadable_files": "; ".join(self.unreadable_files),
            "notices": " ".join(notice.message for notice in self.open_notices),
            "last_run_failed": self.last_run_failed.cause if self.last_run_failed else None,
            "largest_move_mm": moves.largest_mm if moves else None,
        }


@dataclass(frozen=True)
class LogEntry:
    """One version, and how its inputs differ from those of the version before it."""

    manifest: Version = field(repr=False)
    releases: list[str]
    changes: Changes
    software_changed: bool
    release_labels: list[str] = field(default_factory=list)  # the names again, each with a word if it was withdrawn

    @property
    def version(self) -> int:
        """The version's number."""
        return self.manifest.number

    def to_json(self) -> dict[str, Any]:
        """Return this version's row of `hypsos log --format json`."""
        return _describe_version(self.manifest) | {
            "releases": ", ".join(self.release_labels),
            "changes": "; ".join(changes_in_words(self.changes, self.software_changed)),
            "notices": " ".join(self.manifest.notices),
        }


def read_status(store: Store, at: int | str | None = None) -> Status:
    """Compare the inputs with those of the newest version, and describe the version that `at` names."""
    refused = []
    try:
        state = scan_archive(store)
    except SettingsError as error:
        parent = latest_version(store)
        state = State(parent, Delivery(parent.inputs if parent else {}))
        refused = [f"{STOPS_EVERY_RUN}: {str(error).rstrip('.')}"]
    newest = Snapshot(store, state.parent) if state.parent else None
    snapshot = newest if at is None else open_snapshot(store, at)
    version = snapshot.version if snapshot else None
    unreadable = state.delivery.unreadable_names
    changes = compare_inputs(state.parent.inputs if state.parent else {}, state.delivery.inputs)
    return Status(
        manifest=version,
        releases=[release.name for release in list_releases(store) if version and release.version == version.number],
        waiting=refused + changes_in_words(changes, state.software_changed, limit=5),
        notices=state.delivery.notices,
        unreadable_files=unreadable,
        review=review_version(snapshot, unreadable) if snapshot else None,
        last_run_failed=last_failure(store),
    )


def read_log(store: Store, at: int | str | None = None, most: int | None = None) -> list[LogEntry]:
    """Return the versions up to the one that `at` names, newest first. With `most`, only so many are read."""
    newest = latest_version(store) if at is None else open_snapshot(store, at).version
    releases = list_releases(store)
    entries = []
    parent = None
    # A lost version is an error, or the next one would get the credit for its changes.
    numbers = range(1, newest.number + 1 if newest else 1)
    # One more is read, as the changes of a version are those since the one before.
    for number in numbers if most is None else numbers[-most - 1 :]:
        version = load_version(store, number)
        own = [release for release in releases if release.version == number]
        changes = compare_inputs(parent.inputs if parent else {}, version.inputs)
        software_changed = parent is not None and parent.software != version.software
        entries.append(LogEntry(version, [r.name for r in own], changes, software_changed, [r.label for r in own]))
        parent = version
    return entries[::-1][:most]


def ignored_files(snapshot: Snapshot) -> list[str]:
    """Return the files of the inbox that hold no survey data."""
    files = snapshot.table("files", ["path", "status"]).to_pylist()
    return [file["path"] for file in files if file["status"] == "ignored"]


def changes_in_words(changes: Changes, software_changed: bool, limit: int = 3) -> list[str]:
    """Return a phrase for each kind of change, such as 'added 2024/day3.gsi'. Each names at most `limit` files."""
    kinds = {
        "added": changes.added,
        "changed": changes.changed,
        "moved": list(changes.moved),
        "removed": changes.removed,
    }
    # The held release is many inputs. It is named once, as changed, unless it has come or gone as a whole.
    held_verb = next((verb for verb, paths in kinds.items() if HELD_MANIFEST in paths), None)
    words = []
    for verb, paths in kinds.items():
        own = sorted((path for path in paths if not path.startswith(HELD)), key=lambda path: not path.startswith(INBOX))
        names = [path.removeprefix(INBOX) for path in own]
        if verb == held_verb:
            names.append("the held release")
        if names:
            words.append(f"{verb} {some_of(names, len(names), limit)}")
    return [*words, "the software has changed"] if software_changed else words


def _describe_version(version: Version) -> dict[str, Any]:
    head = {"version": version.number, "time": version.time, "author": version.author, "name": version.settings["name"]}
    return head | {"height_system": version.settings["height_system"], **version.counts, "sha256": version.sha256}
