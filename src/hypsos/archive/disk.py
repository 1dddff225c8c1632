"""All writes to an archive go through this module. A file appears whole and synced, or not at all."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def write(path: Path, chunks: Iterable[bytes], scratch: Path, *, exclusive: bool = False) -> None:
    """Write under `scratch`, sync, and move into place. If `exclusive`, an existing file raises `FileExistsError`."""
    write_all([(path, chunks)], scratch, exclusive=exclusive)


def write_all(
    files: Iterable[tuple[Path, Iterable[bytes]]], scratch: Path, *, exclusive: bool = False, sync: bool = True
) -> None:
    """Write several files as `write` does. The disk gets them together, which takes a fraction of the time.

    Temporary files need no `sync`.
    """
    scratch.mkdir(parents=True, exist_ok=True)
    partials: dict[Path, Path] = {}  # those that are not in place yet, each with its place
    try:
        for path, chunks in files:
            partials[partial := scratch / f"{os.urandom(12).hex()}.partial"] = path
            _write_partial(partial, chunks, sync)
        folders = {path.parent for path in partials.values()}
        _make_folders(folders, sync)
        for partial in partials if sync else ():
            _sync(partial, os.O_RDWR)
        for partial, path in list(partials.items()):
            if exclusive:
                _link(partial, path)
            else:
                os.replace(partial, path)
                del partials[partial]
        for folder in folders if sync else ():
            _sync_folder(folder)
    finally:
        for partial in partials:
            partial.unlink(missing_ok=True)


def remove(path: Path) -> None:
    """Delete a file, and sync its folder."""
    path.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _link(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except OSError:
        if path.exists():
            raise FileExistsError(path) from None
        # Some network shares have no hard links. There the lock alone keeps writers apart.
        os.replace(partial, path)


def _write_partial(partial: Path, chunks: Iterable[bytes], sync: bool) -> None:
    with partial.open("wb") as file:
        for chunk in chunks:
            file.write(chunk)
        file.flush()
        if sync and hasattr(os, "posix_fadvise"):
            # On this advice Linux starts to write the file out, so that the later sync has little left to wait for.
            with suppress(OSError):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _make_folders(folders: set[Path], sync: bool) -> None:
    if missing := {folder for folder in folders if not folder.is_dir()}:
        parents = {folder.parent for folder in missing}
        _make_folders(parents, sync)
        for folder in missing:
            folder.mkdir(exist_ok=True)
        for parent in parents if sync else ():
            _sync_folder(parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        _sync(folder, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
