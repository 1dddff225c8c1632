"""A version's inputs: its parent's list overlaid by the inbox, with the settings and the elevation models."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from hypsos.archive.elevation import elevation_files
from hypsos.archive.hashes import sha256_file
from hypsos.archive.inbox import INBOX, Hasher, Scan, is_season_settings, scan_inbox, season_of
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.store import Store
from hypsos.archive.versions import Inputs, Version
from hypsos.errors import HypsosError, SettingsError
from hypsos.schemas.file_kinds import SIDE_TABLES
from hypsos.schemas.findings import counted, some_of

SETTINGS = "hypsos.toml"
INSTRUMENTS = "instruments.toml"
DECISIONS = "decisions.csv"
_BAG_FILES = ("bagit.txt", "manifest-sha256.txt", "tagmanifest-sha256.txt")
LANGUAGES = "languages/"
LEDGER = "ledger/decisions.json"  # written by Hypsos itself, and kept only in the store
STRAYS = "strays/"  # files beside hypsos.toml that look like settings, and have no effect under their names
# What a person, an editor or a spreadsheet makes of each name.
_MISNAMED = {
    INSTRUMENTS: re.compile(r"instruments?\.toml(\.txt)?", re.IGNORECASE),
    DECISIONS: re.compile(r"decisions?\.(csv|xlsx?|ods)(\.txt)?", re.IGNORECASE),
    SETTINGS: re.compile(r"hypsos\.toml\.txt", re.IGNORECASE),
}
_SEASON_SETTINGS = re.compile(r"seasons?\.toml(\.txt)?", re.IGNORECASE)


@dataclass
class Delivery:
    """The inputs as they are now, and where those that are at hand can be copied from."""

    inputs: Inputs = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    unreadable: int = 0
    waiting: int = 0
    unreadable_names: list[str] = field(default_factory=list)
    has_lost_history: bool = False  # the archive has run before, and yet these inputs will make version 1


@dataclass(frozen=True)
class Changes:
    """How one list of inputs differs from an earlier one."""

    added: list[str]
    changed: list[str]
    moved: dict[str, str]  # new path: old path
    removed: list[str]


def compare_inputs(before: Inputs, after: Inputs) -> Changes:
    """Return the files that were added, changed, moved or removed. The ledger is no person's file, and is left out."""
    before, after = ({name: entry for name, entry in each.items() if name != LEDGER} for each in (before, after))
    gone = sorted(before.keys() - after.keys())
    by_content: dict[str, list[str]] = {}
    for path in gone:
        by_content.setdefault(before[path].sha256, []).append(path)
    new = sorted(after.keys() - before.keys())
    moved = {path: by_content[after[path].sha256].pop(0) for path in new if by_content.get(after[path].sha256)}
    return Changes(
        added=[path for path in new if path not in moved],
        changed=sorted(path for path in after.keys() & before.keys() if after[path] != before[path]),
        moved=moved,
        removed=sorted(set(gone) - set(moved.values())),
    )


def is_bag(path: Path) -> bool:
    """Return whether a folder is a BagIt bag, and not an archive."""
    return not (path / SETTINGS).exists() and any((path / name).exists() for name in _BAG_FILES)


def find_archive(path: Path) -> Store:
    """Return the store of the archive at `path`, or of the one that `path` lies in."""
    folder = path.resolve()
    for root in (folder, *folder.parents) if path == Path() else (folder,):
        if (root / SETTINGS).is_file() or any((root / "store" / name).exists() for name in ("versions", "format.json")):
            store = Store(root)
            store.check_format()
            return store
    if (folder / "store").is_dir():
        raise HypsosError(f"The store in {folder} has no version. If a copy or `hypsos pull` broke off, do that again.")
    raise HypsosError(
        f"{folder} is no archive: it has no {SETTINGS}. Name one with --archive, or make one with `hypsos init DIR`."
    )


def gather_inputs(
    store: Store, parent: Version | None, models: dict[str, list[str]], *, settle_s: float = 0, rehash: bool = False
) -> Delivery:
    """Return the inputs as they are now. `models` holds the paths or patterns of the grids, by role."""
    hasher = Hasher(store.scratch, trust_hints=not rehash)
    delivery = _overlaid(store, parent, scan_inbox(store.root, hasher, settle_s))
    if parent and LEDGER in parent.inputs:
        delivery.inputs[LEDGER] = parent.inputs[LEDGER]
    files = {name: store.root / name for name in (SETTINGS, INSTRUMENTS, DECISIONS) if (store.root / name).is_file()}
    files |= language_files(store.root) | _stray_settings(store.root)
    if parent and (lost := _lost_settings(parent, files)):
        name = min(lost)
        raise SettingsError(
            f"{name} has gone, and heights would change without it. Put it back (version {parent.number} keeps it "
            f"as {store.path('raw', parent.inputs[name].sha256)}), or leave an empty file there if that is meant."
        )
    for role, patterns in models.items():
        files |= elevation_files(store.root, role, patterns)
    for name, path in files.items():
        delivery.inputs[name], delivery.origins[name] = hasher.hash(str(path), path.stat()), str(path)
    hasher.save()
    return delivery


def language_files(root: Path) -> dict[str, Path]:
    """Return the archive's own languages for the headers of typed tables, by their names as inputs."""
    paths = (path for path in sorted((root / LANGUAGES).glob("[!.~]*")) if path.suffix.lower() == ".toml")
    return {LANGUAGES + path.name: path for path in paths if path.is_file()}


def _stray_settings(root: Path) -> dict[str, Path]:
    patterns = [_SEASON_SETTINGS, *_MISNAMED.values()]
    names = [name for name in sorted(os.listdir(root)) if any(pattern.fullmatch(name) for pattern in patterns)]
    # Where the file system ignores case, Instruments.toml is the right file.
    right = [root / name for name in _MISNAMED if (root / name).is_file()]
    paths = [root / name for name in names if (root / name).is_file()]
    return {STRAYS + path.name: path for path in paths if not _is_one_of(path, right, names)}


def _is_one_of(path: Path, right: list[Path], listed: list[str]) -> bool:
    return any(path == other or (path.name.lower() == other.name and other.name not in listed) for other in right)


def _lost_settings(parent: Version, files: dict[str, Path]) -> set[str]:
    """Return the parent version's settings files that are gone. A language file that was only renamed is not lost."""
    lost = {SETTINGS, INSTRUMENTS, DECISIONS} & parent.inputs.keys() - files.keys()
    if gone := {name for name in parent.inputs if name.startswith(LANGUAGES)} - files.keys():
        present = {sha256_file(str(path)) for name, path in files.items() if name.startswith(LANGUAGES)}
        lost |= {name for name in gone if parent.inputs[name].sha256 not in present and parent.inputs[name].size_bytes}
    return lost


def _overlaid(store: Store, parent: Version | None, scan: Scan) -> Delivery:
    before = {path: entry for path, entry in parent.inputs.items() if path.startswith(INBOX)} if parent else {}
    # A large film that an earlier release has stored is still the same input.
    for path in before.keys() & scan.found.keys():
        if before[path].stored and before[path].sha256 == scan.found[path].sha256:
            scan.found[path] = before[path]
    left = sorted(before.keys() - scan.found.keys() - scan.waiting - scan.unreadable.keys())
    arrived = {entry.sha256 for path, entry in scan.found.items() if before.get(path) != entry}
    moved = {path for path in left if before[path].sha256 in arrived}
    if parent and moved:
        moved -= _side_tables_left_behind(Snapshot(store, parent), moved, scan)
    # Seasons often have equal settings. Those of an old season stay for as long as any of its files do.
    kept = [path.removeprefix(INBOX) for path in (before.keys() - moved) | scan.found.keys()]
    seasons = {season_of(file) for file in kept}
    files = {path: path.removeprefix(INBOX) for path in moved}
    moved -= {path for path, file in files.items() if is_season_settings(file) and season_of(file) in seasons}

    inputs = {path: entry for path, entry in before.items() if path not in moved} | scan.found
    delivery = Delivery(inputs, scan.origins, [path for path in left if path not in moved], [], len(scan.unreadable))
    if newly := sorted(set(delivery.absent) - set(parent.absent if parent else ())):
        delivery.notices.append(
            f"{counted(len(newly), 'file has', 'files have')} left the inbox: {_listed(newly)}. "
            "The archive keeps and uses what has left; `hypsos decide withdraw` takes a file out."
        )
    delivery.unreadable_names = sorted(scan.unreadable)
    if scan.waiting:
        delivery.waiting = len(scan.waiting)
        delivery.notices.append(
            f"Left for the next run, because they are still being copied: {_listed(sorted(scan.waiting))}."
        )
    if scan.not_entered:
        delivery.notices.append(
            f"These links lead to the archive's own folders, and were not followed: {_listed(scan.not_entered)}."
        )
    delivery.notices += [
        f"{name} could not be opened: {why}. It was passed over." for name, why in scan.unreadable.items()
    ]
    return delivery


def _side_tables_left_behind(parent: Snapshot, moved: set[str], scan: Scan) -> set[str]:
    """Return the side tables that seem to have moved, but still belong to their old season.

    A side table that turns up in another season has not moved there, if its own season keeps other files.
    """
    inputs = parent.version.inputs
    found = {(season_of(path.removeprefix(INBOX)), entry.sha256) for path, entry in scan.found.items()}
    staying = {
        season_of(path.removeprefix(INBOX))
        for path in inputs.keys() - moved
        if path.startswith(INBOX) and not is_season_settings(path.removeprefix(INBOX))
    }
    tables = [name for name in SIDE_TABLES if parent.version.tables.get(name)]
    files = {str(file) for name in tables for file in parent.table(name, ["file"])["file"].unique().to_pylist()}
    return {
        INBOX + file
        for file in files
        if INBOX + file in moved
        and season_of(file) in staying
        and (season_of(file), inputs[INBOX + file].sha256) not in found
    }


def _listed(paths: list[str]) -> str:
    return some_of((path.removeprefix(INBOX) for path in paths), len(paths), 5)
