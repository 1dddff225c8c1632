"""Write a version's report, or a benchmark's datasheet."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hypsos.archive import disk
from hypsos.archive.hashes import sha256_bytes
from hypsos.archive.inputs import DECISIONS, INSTRUMENTS, SETTINGS
from hypsos.archive.releases import list_releases
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.archive.store import Store
from hypsos.archive.versions import Version, latest_version
from hypsos.errors import DamageError, HypsosError, NotInBagError
from hypsos.operations.outcome import Outcome
from hypsos.operations.review import review_for_report
from hypsos.progress import announce

_HEAD_BYTES = 1000  # of a report, which hold its fingerprint


def report_path(store: Store, version: Version) -> Path:
    """Return where a version's report is kept."""
    return _pages_folder(store) / f"version-{version.number}.html"


def _pages_folder(store: Store) -> Path:
    """Return the folder for reports and datasheets. It is never within a bag, where a new file is a fault."""
    if store.bagged_version is None:
        return store.root / "reports"
    return store.root.parent if Path.cwd().is_relative_to(store.root) else Path.cwd()


def with_report(store: Store, outcome: Outcome) -> Outcome:
    """Write the report of a run's version if it has none, or if its verdict is out of date.

    A failure is only a notice, as the version is stored.
    """
    snapshot, path = Snapshot(store, outcome.manifest), report_path(store, outcome.manifest)
    unreadable_files: list[str] | None = None if outcome.unreadable_files else []
    try:
        if outcome.report or (not outcome.is_new and _is_up_to_date(path, snapshot, unreadable_files)):
            return replace(outcome, report=path)
        return replace(outcome, report=write_report(snapshot))
    except DamageError:
        raise
    except Exception as error:
        if os.environ.get("HYPSOS_DEBUG") and not isinstance(error, OSError | HypsosError):
            raise
        return replace(outcome, notices=[*outcome.notices, f"The report was not written. {error}"])


def _is_up_to_date(report: Path, snapshot: Snapshot, unreadable_files: list[str] | None = None) -> bool:
    if not report.is_file():
        return False
    with report.open("rb") as file:
        return review_for_report(snapshot, unreadable_files).fingerprint.encode() in file.read(_HEAD_BYTES)


def write_report(snapshot: Snapshot, path: Path | None = None) -> Path:
    """Write a version's report, and return its path."""
    from hypsos.audit.diff import diff
    from hypsos.report.pages import report_html

    announce("writing the report")
    number = snapshot.version.number
    try:
        changes = diff(open_snapshot(snapshot.store, number - 1), snapshot) if number > 1 else None
    except (DamageError, NotInBagError):
        changes = None
    page = report_html(snapshot, changes, review_for_report(snapshot))
    return save(snapshot.store, path or report_path(snapshot.store, snapshot.version), page.encode())


def remove_old_reports(store: Store, newest: int, keep: int) -> None:
    """Delete all but the newest reports and those of releases. `hypsos report --at` writes one again."""
    released = {release.version for release in list_releases(store)}
    matches = (re.fullmatch(r"version-([1-9]\d*)\.html", path.name) for path in _pages_folder(store).glob("*"))
    numbers = sorted(int(match[1]) for match in matches if match and int(match[1]) <= newest)
    for number in set(numbers[:-keep]) - released:
        with suppress(OSError):
            (_pages_folder(store) / f"version-{number}.html").unlink()


def refresh_reports(store: Store, numbers: set[int]) -> None:
    """Write the reports of these versions and of the newest again, if they have one that is out of date."""
    newest = latest_version(store)
    for number in sorted(numbers | {newest.number} if newest else numbers):
        # The release is on record by now. A report that cannot be written must not make it look as if it had failed.
        with suppress(HypsosError):
            snapshot = open_snapshot(store, number)
            path = report_path(store, snapshot.version)
            if path.exists() and not _is_up_to_date(path, snapshot):
                write_report(snapshot)


def write_datasheet(snapshot: Snapshot, benchmark: str, path: Path | None = None) -> Path:
    """Write a benchmark's datasheet, and return its path."""
    from hypsos.audit.explain import explain
    from hypsos.report.pages import datasheet_html

    # An id is the user's text, and must not become a path. Where it had to be changed, a hash keeps names apart.
    name = re.sub(r"[^A-Z0-9-]", "_", benchmark.upper())[:60]
    name += f"-{sha256_bytes(benchmark.encode())[:6]}" * (name != benchmark)
    usual = _pages_folder(snapshot.store) / f"datasheet-{name}-version-{snapshot.version.number}.html"
    return save(snapshot.store, path or usual, datasheet_html(explain(snapshot, benchmark, 8)).encode())


def save(store: Store, path: Path, content: bytes) -> Path:
    """Write a file whole or not at all, and refuse a path among the archive's inputs or in its store."""
    whole, own = path.resolve(), (SETTINGS, INSTRUMENTS, DECISIONS, "store", "inbox")
    if store.bagged_version is not None and whole.is_relative_to(store.root):
        raise HypsosError(f"{path} is within the bag, which must stay as it is. Name another file with --output.")
    if whole.is_dir() or any(whole.is_relative_to(store.root / name) for name in own):
        raise HypsosError(
            f"{path} is a folder, or part of the archive's inputs or store. Name another file with --output."
        )
    try:
        disk.write(whole, [content], whole.parent)
    except OSError as error:
        raise HypsosError(f"{path} cannot be written: {error.strerror}. Name another file with --output.") from None
    return path
