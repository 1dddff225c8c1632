"""`hypsos push` and `hypsos pull`."""

import os
from pathlib import Path

from hypsos.archive import disk
from hypsos.archive.inputs import SETTINGS
from hypsos.archive.last_run import forget_failed_push
from hypsos.archive.lock import writer_lock
from hypsos.archive.store import NEVER_RUN, PUSHED_TO, UNFINISHED_PULL, Store
from hypsos.archive.versions import latest_version
from hypsos.errors import DamageError, HypsosError
from hypsos.operations.remote.copying import Copied, Copy
from hypsos.operations.remote.places import Folder, open_place
from hypsos.operations.restore import replace_older_inputs, require_no_waiting_edits, restore_inputs


def push(store: Store, address: str, relative_to: Path, *, recheck: bool = False, unattended: bool = False) -> Copied:
    """Send what the remote lacks. A folder may be given relative to `relative_to`.

    An `unattended` push does not fill a remote again that has become empty. That is how a share looks when it is not
    mounted, and the copy would go to this machine's own disk.
    """
    store.check_head_is_there()
    note = store.folder / PUSHED_TO
    with open_place(address, relative_to) as remote:
        if isinstance(remote, Folder):
            _check_folder(Path(remote.address), store)
        copy = Copy(Folder(store.root), remote, recheck=recheck)
        was_filled = unattended and note.is_file() and note.read_bytes() == os.fsencode(remote.address)
        if was_filled and copy.is_first:
            raise HypsosError(
                f"{remote.address} had the earlier versions, and has none now. If it is on a share, mount that. If the "
                "backup is lost, `hypsos push` makes a new one."
            )
        copied = Copied(remote.address, copy.newest.number, *copy.run())
    if unattended and not was_filled:
        disk.write(note, [os.fsencode(copied.remote)], store.scratch)
    return copied


def push_as_set(store: Store, *, recheck: bool = False) -> Copied:
    """Push to the remote that the setting `push` of the newest version names."""
    if not (address := _address_set(store)):
        raise HypsosError("Name the remote, or set `push` under [operation] and do `hypsos run`.")
    copied = push(store, address, store.root, recheck=recheck)
    forget_failed_push(store)
    return copied


def _address_set(store: Store) -> str | None:
    version = latest_version(store)
    return version.settings.get("operation", {}).get("push") if version else None


def _check_folder(folder: Path, store: Store) -> None:
    if folder.is_relative_to(store.root):
        raise HypsosError(f"{folder} lies within the archive. Name a place outside it.")
    if (folder / SETTINGS).exists():
        raise HypsosError(f"{folder} is a working archive. Bring it up to date with `hypsos pull`.")
    for each in (folder, *folder.parents):
        if each.is_file():
            raise HypsosError(f"{each} is a file. Name a folder.")
        if each.name == "store" and (each / "head.json").exists():
            raise HypsosError(f"{folder} lies within the store of {each.parent}. Name that folder, or another place.")


def push_reminder(store: Store) -> list[str]:
    """Return what to say after a change to the releases, if a setting names a remote. Only a run pushes by itself."""
    if address := _address_set(store):
        return [f"The backup at {address} lacks this until the next run, or `hypsos push`."]
    return []


def pull(address: str, folder: Path, *, recheck: bool = False) -> Copied:
    """Fetch what the folder's store lacks, and give the folder the settings and decisions of the newest version."""
    store = Store(folder.resolve())
    is_an_archive = (folder / SETTINGS).exists() or store.folder.exists() or store.scratch.exists()
    if folder.exists() and any(folder.iterdir()) and not is_an_archive:
        raise HypsosError(f"{folder} holds other files, and nothing was changed. Name a new folder.")
    with open_place(address, Path.cwd()) as remote:
        copy = Copy(remote, Folder(store.root), recheck=recheck)
        store.root.mkdir(parents=True, exist_ok=True)
        with writer_lock(store):
            require_no_waiting_edits(store, copy.newest)
            disk.write(store.folder / UNFINISHED_PULL, [os.fsencode(remote.address)], store.scratch)
            counts = _fetch(copy)
            (store.scratch / NEVER_RUN).unlink(missing_ok=True)
            replaced = replace_older_inputs(store, copy.newest)
            not_restored = restore_inputs(store, copy.newest)
            disk.remove(store.folder / UNFINISHED_PULL)
        return Copied(remote.address, copy.newest.number, *counts, replaced, not_restored)


def _fetch(copy: Copy) -> tuple[int, int, int, int]:
    """Run a pull's copy. If the remote is damaged, say how to save the rest of it."""
    try:
        return copy.run()
    except DamageError as error:
        raise DamageError(
            f"{error} If there is none, save the rest: copy the remote's store/ into a new folder with another "
            "program, and do `hypsos init` and `hypsos verify` there."
        ) from None
