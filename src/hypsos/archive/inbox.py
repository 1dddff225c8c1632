"""Which files lie in the inbox, and their hashes."""

import json
import os
import re
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from hypsos.archive.hashes import sha256_file
from hypsos.archive.versions import Input
from hypsos.schemas.file_kinds import MAX_STORED_OTHER_BYTES, may_hold_survey_data

INBOX = "inbox/"
NO_SEASON = "(none)"
# Hidden files, editors' locks and backups, unfinished downloads, and what file managers leave behind.
_PASSED_OVER = re.compile(
    r"[.~].*|#.*#|.*(~|\.(tmp|temp|part|partial|filepart|(cr|op)?download|_copying_|!sync|swp|swx))"
    r"|thumbs\.db|desktop\.ini|__macosx",
    re.IGNORECASE | re.DOTALL,
)
_HINTED_FROM_BYTES = 256 * 1024
_CLOCK_GRAIN_NS = 2_000_000_000


def season_of(file: str) -> str:
    """Return the season of a path that is relative to the inbox."""
    return file.partition("/")[0] if "/" in file else NO_SEASON


def is_season_settings(file: str) -> bool:
    """Return whether a path that is relative to the inbox is that of a season's settings."""
    return file.count("/") <= 1 and file.rpartition("/")[2].lower() == "season.toml"


def is_passed_over(name: str) -> bool:
    """Return whether a file or folder of this name is hidden or temporary, and so no part of the inbox."""
    return _PASSED_OVER.fullmatch(name) is not None


class Hasher:
    """Hashes small files every time, and a large one only if its size, times or inode have changed.

    The time of the last status change is among them, and no program can set that back. Windows has no such time.
    """

    def __init__(self, scratch: Path, *, trust_hints: bool = True) -> None:
        self._path = scratch / "hashes.json"
        self._known: dict[str, str] = {}
        self._seen: dict[str, str] = {}
        if trust_hints and os.name == "posix":
            with suppress(OSError, ValueError, TypeError):
                self._known = dict(json.loads(self._path.read_bytes()))

    def hash(self, path: str, status: os.stat_result) -> Input:
        """Return a file's hash and size."""
        if status.st_size < _HINTED_FROM_BYTES:
            return Input(sha256_file(path), status.st_size)
        # The path is part of it, since some network shares give every file the same inode number.
        stamp = ascii((path, status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        # A file that changed just now could change again within one tick of the file system's clock.
        settled = time.time_ns() - status.st_ctime_ns > _CLOCK_GRAIN_NS
        sha256 = self._known.get(stamp) or sha256_file(path)
        if settled:
            self._seen[stamp] = sha256
        return Input(sha256, status.st_size)

    def save(self) -> None:
        """Keep the hashes of the large files for the next scan."""
        if self._seen != self._known:
            with suppress(OSError):  # only a hint: a torn or missing file costs one hashing
                self._path.parent.mkdir(exist_ok=True)
                self._path.write_text(json.dumps(self._seen))


@dataclass
class Scan:
    """What lies in the inbox. Each name begins with `inbox/`."""

    found: dict[str, Input] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    waiting: set[str] = field(default_factory=set)  # still being copied
    unreadable: dict[str, str] = field(default_factory=dict)
    not_entered: list[str] = field(default_factory=list)  # links to the archive's own folders


class _OwnFolders:
    """The archive's folder and those that Hypsos writes in it. A link in the inbox can lead to any of them."""

    def __init__(self, root: Path) -> None:
        self._root = Path(os.path.realpath(root))
        self._written = [Path(os.path.realpath(root / name)) for name in ("store", "scratch", "reports")]

    def includes(self, real_path: str) -> bool:
        folder = Path(real_path)
        return self._root.is_relative_to(folder) or any(folder.is_relative_to(own) for own in self._written)


def scan_inbox(root: Path, hasher: Hasher, settle_s: float = 0) -> Scan:
    """Hash the inbox. A file that changed within the last `settle_s` seconds is left waiting."""
    scan = Scan()
    youngest = time.time() - settle_s
    inbox = str(root / "inbox")
    for name, path, status in _walk(inbox, INBOX, scan, (os.path.realpath(inbox),), _OwnFolders(root)):
        if settle_s and youngest < status.st_ctime <= youngest + 2 * settle_s:
            scan.waiting.add(name)
            continue
        try:
            is_stored = status.st_size <= MAX_STORED_OTHER_BYTES or may_hold_survey_data(path, name)
            scan.found[name], scan.origins[name] = hasher.hash(path, status)._replace(stored=is_stored), path
        except OSError as error:
            scan.unreadable[name] = error.strerror or str(error)
    # Without its settings a season would be read wrongly, so all of it waits for them.
    unsettled = [name.removeprefix(INBOX) for name in (*scan.waiting, *scan.unreadable)]
    if seasons := {season_of(file) for file in unsettled if is_season_settings(file)}:
        for name in [name for name in scan.found if season_of(name.removeprefix(INBOX)) in seasons]:
            scan.waiting.add(name)
            del scan.found[name]
    return scan


def stamps_of_inbox(root: Path) -> dict[str, tuple[int, ...]]:
    """Return each file's size, times of change and inode, without reading it. One that cannot be seen has none."""
    scan, inbox = Scan(), str(root / "inbox")
    files = _walk(inbox, INBOX, scan, (os.path.realpath(inbox),), _OwnFolders(root))
    stamps: dict[str, tuple[int, ...]] = {name: stamp_of(status) for name, _, status in files}
    return stamps | dict.fromkeys(scan.unreadable, ())


def stamp_of(status: os.stat_result) -> tuple[int, ...]:
    """Return what changes whenever a file is written or replaced. Its size comes first."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _walk(
    folder: str, prefix: str, scan: Scan, above: tuple[str, ...], own: _OwnFolders
) -> Iterator[tuple[str, str, os.stat_result]]:
    """Yield the files under a folder.

    `above` has the real paths of the parent folders, to detect a cycle of links. Inode numbers cannot do that, because
    some network shares have none.
    """
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        if len(above) > 1 or os.path.lexists(folder):
            scan.unreadable[prefix] = error.strerror or str(error)
        return
    for entry in names:
        if is_passed_over(entry):
            continue
        path, name = os.path.join(folder, entry), prefix + printable_name(entry)
        try:
            status = os.stat(path)
        except OSError as error:
            scan.unreadable[name] = error.strerror or str(error)
            continue
        if stat.S_ISREG(status.st_mode):
            yield name, path, status
        elif not stat.S_ISDIR(status.st_mode):
            scan.unreadable[name] = "it is no ordinary file"
        elif (real := os.path.realpath(path)) in above:
            continue  # a link back to a folder above it
        elif own.includes(real):
            scan.not_entered.append(name)
        else:
            yield from _walk(path, name + "/", scan, (*above, real), own)


def printable_name(name: str) -> str:
    """Return a file's name with the bytes that are not UTF-8 written as %FC."""
    return name if name.isascii() else re.sub("[\udc80-\udcff]", lambda byte: f"%{ord(byte[0]) & 0xFF:02X}", name)
