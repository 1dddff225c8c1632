"""Give a folder that has only a store, or older files, the settings, decisions and grids of a version."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from hypsos.archive import disk
from hypsos.archive.elevation import ELEVATION, GRIDS, model_patterns
from hypsos.archive.hashes import file_chunks, sha256_file
from hypsos.archive.inbox import INBOX
from hypsos.archive.inputs import DECISIONS, INSTRUMENTS, LANGUAGES, SETTINGS
from hypsos.archive.store import Store, object_name
from hypsos.archive.versions import Version, load_version, version_numbers
from hypsos.errors import HypsosError
from hypsos.operations.templates import is_untouched_template
from hypsos.schemas.findings import some_of


def restore_inputs(store: Store, version: Version) -> tuple[str, ...]:
    """Write the version's inputs where they are missing, and name the grids that have no known place in the archive.

    The inbox may stay empty, since the store has its files.
    """
    (store.root / INBOX).mkdir(exist_ok=True)
    places = {name: path for name, path in _places(store, version).items() if _is_within_archive(store, path)}
    for name, path in places.items():
        if not (path.exists() or name.startswith(INBOX)):
            _write(store, version.inputs[name].sha256, path)
    return tuple(
        f"{name.rpartition('/')[2]} is store/{object_name('raw', entry.sha256)}"
        for name, entry in version.inputs.items()
        if name.startswith((ELEVATION, GRIDS)) and name not in places
    )


def replace_older_inputs(store: Store, version: Version) -> tuple[str, ...]:
    """Replace the files that are as an earlier version had them, or remove them if they have moved. Name them.

    The next run would otherwise take them for a new delivery, and undo what the later versions did.
    """
    older = {path: sha256 for path, sha256 in _older_files(store, version).items() if _is_within_archive(store, path)}
    for path, sha256 in older.items():
        if sha256:
            _write(store, sha256, path)
        else:
            disk.remove(path)
    return tuple(_relative_names(store, older))


def require_no_waiting_edits(store: Store, newest: Version) -> None:
    """Raise an error if the archive's own files cannot be brought up to a version that it does not have yet."""
    if newest.number in version_numbers(store):
        return
    older = _older_files(store, newest)
    if edited := _relative_names(store, _differing_files(store, newest).keys() - older.keys()):
        raise HypsosError(
            f"{some_of(edited, len(edited), 5)} in {store.root} has changes that no version keeps, and would be "
            "replaced. Nothing was copied. Move it aside, pull, and then make the changes again."
        )
    if linked := _relative_names(store, (path for path in older if not _is_within_archive(store, path))):
        raise HypsosError(
            f"{some_of(linked, len(linked), 5)} in {store.root} is older than in version {newest.number}, and a link "
            "leads to it from the archive. Hypsos changes no file elsewhere, and the next run would take the old one "
            "in again. Nothing was copied. Remove the link, or pull into a new folder."
        )


def _differing_files(store: Store, version: Version) -> dict[Path, str]:
    """Return the hash of each file that differs from the version's input at its place."""
    found = {name: path for name, path in _places(store, version).items() if path.is_file()}
    hashes = {name: sha256_file(path) for name, path in found.items()}
    return {found[name]: sha256 for name, sha256 in hashes.items() if sha256 != version.inputs[name].sha256}


def _older_files(store: Store, version: Version) -> dict[Path, str | None]:
    """Return the files that can go without loss, each with the hash of what belongs in its place, if anything does."""
    earlier = _earlier_inputs(store)
    kept, differing = {sha256 for _, sha256 in earlier}, _differing_files(store, version)
    older: dict[Path, str | None] = {
        path: version.inputs[name].sha256
        for name, path in _places(store, version).items()
        if path in differing and (differing[path] in kept or is_untouched_template(path))
    }
    for name, sha256 in earlier:
        left = _place(store, name) if name.startswith(INBOX) and name not in version.inputs else None
        if left and left.is_file() and sha256_file(left) == sha256:
            older[left] = None
    return older


def _write(store: Store, sha256: str, path: Path) -> None:
    disk.write(path.resolve(), file_chunks(store.checked_path("raw", sha256)), store.scratch)


def _relative_names(store: Store, paths: Iterable[Path]) -> list[str]:
    return sorted(path.relative_to(store.root).as_posix() for path in paths)


def _earlier_inputs(store: Store) -> set[tuple[str, str]]:
    versions = (load_version(store, number) for number in version_numbers(store))
    return {(name, entry.sha256) for each in versions for name, entry in each.inputs.items() if entry.stored}


def _places(store: Store, version: Version) -> dict[str, Path]:
    """Return the place of each input that has a known one under the archive's folder, by its name."""
    patterns = model_patterns(version.settings)
    places = {}
    for name, entry in version.inputs.items():
        relative = None
        if name in (SETTINGS, INSTRUMENTS, DECISIONS) or name.startswith((INBOX, LANGUAGES)):
            relative = name
        elif name.startswith((ELEVATION, GRIDS)):
            relative = _place_of_grid(name, patterns, version)
        if entry.stored and relative and (path := _place(store, relative)):
            places[name] = path
    return places


def _place_of_grid(name: str, patterns: dict[str, list[str]], version: Version) -> str | None:
    """Return the path to which a grid's file is restored, or None if that is not known.

    A manifest numbers the folders of a model. Where it has one folder, the setting says which that is.
    """
    top, role, _, file = name.split("/", 3)
    own = [other.split("/", 3) for other in version.inputs if other.startswith(f"{top}/{role}/")]
    names = {parts[3] for parts in own}
    paths = [Path(pattern) for pattern in patterns.get(role, [])]
    folders = {path.parent if path.name in names or glob.has_magic(path.name) else path for path in paths}
    if len(folders) != 1 or len({parts[2] for parts in own}) != 1 or glob.has_magic(folder := str(folders.pop())):
        return None
    return None if folder.startswith("~") else f"{folder}/{file}"


def _place(store: Store, relative: str) -> Path | None:
    """Return the path, or None if the name itself leads out of the archive. A manifest may come from elsewhere."""
    path = Path(os.path.normpath(store.root / relative))
    return path if path.is_relative_to(store.root) else None


def _is_within_archive(store: Store, path: Path) -> bool:
    """Return whether a path may be written: with its links followed, it is in the archive, and not in its store."""
    root, real = store.root.resolve(), path.resolve()
    return real.is_relative_to(root) and not real.is_relative_to(root / "store")
