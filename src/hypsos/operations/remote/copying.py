"""Copy what one store has and another lacks, in an order that leaves the other sound at every moment."""

import hashlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hypsos.archive.hashes import seal, sha256_bytes, unseal
from hypsos.archive.line_ends import GIT_ATTRIBUTES, NO_CONVERSION
from hypsos.archive.store import AMENDMENTS, NUMBERED_RECORD, RELEASES, STORE_FORMAT, VERSIONS, object_name
from hypsos.archive.versions import Version
from hypsos.audit.verify import objects_of
from hypsos.errors import DamageError, HypsosError
from hypsos.operations.remote.places import Place
from hypsos.progress import announce_share

_HEAD, _FORMAT = "head.json", "format.json"
_TRIES = 3


@dataclass(frozen=True)
class Copied:
    """The result of a push or a pull: where to or from, the newest version, and what was missing."""

    remote: str
    version: int
    versions: int
    files: int
    size_bytes: int
    release_records: int = 0  # releases, later signatures and withdrawals
    replaced: tuple[str, ...] = ()  # the archive's own files that a pull has brought up to date, or removed
    not_restored: tuple[str, ...] = ()  # each grid that a pull has not put in its place, with where the store has it


class _Side:
    """A store's files as they were listed once. A writer may add to them meanwhile."""

    def __init__(self, place: Place) -> None:
        self.place, self.sizes = place, place.sizes()
        if (record := self.sound_record(_FORMAT)) and (found := record[1]["format"]) > STORE_FORMAT:
            raise HypsosError(f"{place.address} has store format {found}. Nothing was copied. Install a newer Hypsos.")

    def numbered(self, folder: str) -> list[str]:
        own = (name for name in self.sizes if name.startswith(f"{folder}/"))
        names = [name for name in own if NUMBERED_RECORD.fullmatch(name.partition("/")[2])]
        return sorted(names, key=lambda name: (len(name), name))

    def record(self, name: str) -> tuple[str, Any]:
        if record := self.sound_record(name):
            return record
        raise _damaged(self.place, name, "does not match its checksum" if name in self.sizes else "is missing")

    def sound_record(self, name: str) -> tuple[str, Any] | None:
        """Return a record's hash and content, or None if it is missing or damaged."""
        with suppress(ValueError):
            return unseal(b"".join(self.place.read(name))) if name in self.sizes else None
        return None


def _damaged(place: Place, name: str, fault: str) -> DamageError:
    return DamageError(f"store/{name} at {place.address} {fault}, so it was not copied. Restore it from another copy.")


def _noted(head: dict[str, Any], folder: str) -> int:
    """Return how many records a folder had when the head was written."""
    return int(head.get("number" if folder == VERSIONS else folder, 0))


def _record_name(folder: str, number: int) -> str:
    return f"{folder}/{number:06d}.json"


class Copy:
    """One copy from `source` to `target`. Making it compares the two histories, and writes nothing.

    With `recheck`, every file that the target has already is read and checked too, and is replaced if it is damaged.
    """

    def __init__(self, source: Place, target: Place, *, recheck: bool = False) -> None:
        self._recheck = recheck
        # The target is listed first, so that it cannot seem to be ahead of a source that is being written to.
        self._target, self._source = _Side(target), _Side(source)
        self._records = {folder: self._source.numbered(folder) for folder in (VERSIONS, RELEASES, AMENDMENTS)}
        self._files = self._size_bytes = 0
        if not self._records[VERSIONS]:
            raise HypsosError(f"{source.address} has no version of an archive, so there is nothing to copy.")
        self._require_whole_source()
        self._refuse_another_history()
        self._refuse_a_later_head()
        self.newest = self._version(self._records[VERSIONS][-1])

    def _version(self, name: str) -> Version:
        return Version.from_json(*self._source.record(name))

    def _require_whole_source(self) -> None:
        head = self._source.record(_HEAD)[1] if _HEAD in self._source.sizes else {}
        now = _Side(self._source.place) if head else self._source
        for folder, names in self._records.items():
            for number in range(1, max(len(names), _noted(head, folder)) + 1):
                if (name := _record_name(folder, number)) not in now.sizes:
                    raise _damaged(self._source.place, name, "is missing")

    def _refuse_another_history(self) -> None:
        """Raise an error if the target has another history than the source, or is ahead of it.

        The newest version's hash stands for all before it. Releases have no such chain, so each is compared.
        """
        source, target = self._source.place.address, self._target.place.address
        only_theirs, only_ours = [], []
        for folder, names in self._records.items():
            theirs = self._target.numbered(folder)
            shared = [name for name in theirs if name in names]
            for name in shared[-1:] if folder == VERSIONS and not self._recheck else shared:
                if record := self._target.sound_record(name):
                    self._require_same(name, record[0])
                elif not self._recheck:
                    raise DamageError(
                        f"store/{name} at {target} is damaged. Nothing was copied. --recheck replaces it."
                    )
            only_theirs += theirs[-1:] if len(theirs) > len(shared) else []
            only_ours += names[-1:] if len(names) > len(shared) else []
        if only_theirs and only_ours:
            raise HypsosError(
                f"The histories have diverged: only {target} has store/{only_theirs[0]}, and only {source} has "
                f"store/{only_ours[0]}. Nothing was copied. Both were worked on. Choose another place for the copy."
            )
        if only_theirs:
            raise HypsosError(
                f"{target} is ahead of {source}: it has store/{only_theirs[0]}. Nothing was copied. Copy in the other "
                "direction."
            )

    def _require_same(self, name: str, their_sha256: str) -> None:
        if their_sha256 != self._source.record(name)[0]:
            raise HypsosError(
                f"The histories have diverged: store/{name} at {self._target.place.address} is not the one at "
                f"{self._source.place.address}. Nothing was copied. They are two archives, or both were worked on. "
                "Choose another place for the copy."
            )

    def _refuse_a_later_head(self) -> None:
        """Raise an error if the target has lost a record that the source lacks too. Its head is the last trace."""
        _, head = self._target.sound_record(_HEAD) or ("", {})
        for folder, names in self._records.items():
            if (noted := _noted(head, folder)) > len(names):
                raise DamageError(
                    f"{self._target.place.address} has had store/{_record_name(folder, noted)} and has lost it, and "
                    f"{self._source.place.address} is older. Nothing was copied. Use a copy that has this file."
                )
        if number := _noted(head, VERSIONS):
            self._require_same(_record_name(VERSIONS, number), head["sha256"])

    @property
    def is_first(self) -> bool:
        """Whether the target has no version yet."""
        return not self._target.numbered(VERSIONS)

    def run(self) -> tuple[int, int, int, int]:
        """Copy each version's files and then its manifest. Return the counts that `Copied` has."""
        confirmed, wanted = self._survey()
        total_bytes, done_bytes = sum(self._source.sizes[n] for files in wanted.values() for n in files), 0
        self._begin()
        with ThreadPoolExecutor(min(self._source.place.workers, self._target.place.workers)) as pool:
            try:
                for record, files in wanted.items():
                    for name, was_sent in zip(files, pool.map(self._ensure, files, files.values()), strict=True):
                        done_bytes += self._source.sizes[name]
                        self._files += was_sent
                        self._size_bytes += was_sent * self._source.sizes[name]
                        announce_share("copying", done_bytes, total_bytes)
                    self._copy_record(record)
            finally:
                pool.shutdown(cancel_futures=True)
        release_records = [*self._records[RELEASES], *self._records[AMENDMENTS]]
        for record in release_records:
            self._copy_record(record)
        counts = {folder: len(self._records[folder]) for folder in (RELEASES, AMENDMENTS)}
        head = seal({"number": self.newest.number, "sha256": self.newest.sha256, "gitattributes": True} | counts)
        self._ensure_bytes(_HEAD, head)
        new_records = sum(record not in self._target.sizes for record in release_records)
        return len(self._records[VERSIONS]) - confirmed, self._files, self._size_bytes, new_records

    def _survey(self) -> tuple[int, dict[str, dict[str, str]]]:
        """Return how many versions the target has, and for each version the hashes of the files to look at.

        A file that the target's own versions name was checked when it was sent. Any other may be from a copy that was
        interrupted before the check.
        """
        there, sizes = self._target.sizes, self._source.sizes
        seen: set[str] = set()
        wanted: dict[str, dict[str, str]] = {}
        parent = None
        for record in self._records[VERSIONS]:
            version = self._version(record)
            if version.parent != parent:
                raise _damaged(self._source.place, record, "does not follow from the version before it")
            parent, wanted[record] = version.sha256, {}
            for kind, sha256, _ in objects_of(version):
                name = object_name(kind, sha256)
                if name not in sizes:
                    raise _damaged(self._source.place, name, "is missing")
                is_confirmed = record in there and there.get(name) == sizes[name] and not self._recheck
                if name not in seen and not is_confirmed:
                    wanted[record][name] = sha256
                seen.add(name)
        return sum(record in there for record in wanted), wanted

    def _begin(self) -> None:
        there = self._target.sizes
        if GIT_ATTRIBUTES not in there:
            self._ensure_bytes(GIT_ATTRIBUTES, NO_CONVERSION)
        self._files += self._ensure_bytes(_FORMAT, seal(self._source.record(_FORMAT)[1])) and _FORMAT in there
        if _HEAD not in there:
            self._ensure_bytes(_HEAD, seal({"number": 0, "sha256": None, RELEASES: 0}))

    def _copy_record(self, name: str) -> None:
        is_there = name in self._target.sizes
        if is_there and not self._recheck and self._target.sizes[name] == self._source.sizes[name]:
            return
        try:
            was_sent = self._ensure_bytes(name, seal(self._source.record(name)[1]), exclusive=not is_there)
            self._files += was_sent and is_there
        except FileExistsError:
            raise HypsosError(
                f"Another copy wrote store/{name} to {self._target.place.address} meanwhile. Try again."
            ) from None

    def _ensure_bytes(self, name: str, data: bytes, *, exclusive: bool = False) -> bool:
        return self._ensure(name, sha256_bytes(data), data, exclusive=exclusive)

    def _ensure(self, name: str, sha256: str, data: bytes | None = None, *, exclusive: bool = False) -> bool:
        """Make the target have this content, and read it back to be sure. Return whether it had to be sent."""
        target = self._target.place
        if name in self._target.sizes and _hash_of(target.read(name)) == sha256:
            return False
        for attempt in range(_TRIES):
            target.write(name, [data] if data else self._checked(name, sha256), exclusive=exclusive and not attempt)
            if _hash_of(target.read(name)) == sha256:
                return True
        target.remove(name)
        raise HypsosError(f"store/{name} was changed on its way to {target.address}, {_TRIES} times. Check the link.")

    def _checked(self, name: str, sha256: str) -> Iterator[bytes]:
        digest = hashlib.sha256()
        for chunk in self._source.place.read(name):
            digest.update(chunk)
            yield chunk
        if digest.hexdigest() != sha256:
            raise _damaged(self._source.place, name, "does not match its hash")


def _hash_of(chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()
