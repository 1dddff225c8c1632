"""The files under `store/`: raw inputs and Parquet parts by their hash, and sealed JSON records."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from hypsos.archive import disk
from hypsos.archive.hashes import SHA256, file_chunks, seal, sha256_bytes, sha256_file, unseal
from hypsos.archive.line_ends import (
    CHANGED_LINE_ENDS,
    GIT_ATTRIBUTES,
    NO_CONVERSION,
    is_record_with_other_line_ends,
    matches_with_other_line_ends,
)
from hypsos.errors import DamageError, HypsosError, SettingsError

STORE_FORMAT = 1
VERSIONS, RELEASES, AMENDMENTS = "versions", "releases", "amendments"  # the folders of numbered records
# `init` leaves this file in scratch/, so that a new archive is not taken for one that has lost its store.
NEVER_RUN = "never-run"
# Two notes in the store, each with the address of a remote. They belong to this copy, and are never pushed.
UNFINISHED_PULL, PUSHED_TO = "unfinished-pull.txt", "pushed-to.txt"
NUMBERED_RECORD = re.compile(r"(?:[0-9]{6}|[1-9][0-9]{6,})\.json")
_FROM_BACKUP = "`hypsos verify` shows all the damage. Copy the file back from a backup"
_REBUILD = "`hypsos verify` shows all the damage. In an archive `hypsos run --rebuild` restores it"

Kind = Literal["raw", "tables"]


class ChangedError(OSError):
    """An input changed between being hashed and being copied."""


def object_name(kind: Kind, sha256: str) -> str:
    """Return an object's path within a store. Only a hash can name one, so that no manifest can point outside."""
    if not isinstance(sha256, str) or not SHA256.fullmatch(sha256):
        raise DamageError(f"A record of the store names {sha256!r:.80}, which is no SHA-256 hash.")
    return f"{kind}/{sha256[:2]}/{sha256}" + (".parquet" if kind == "tables" else "")


class Store:
    """The files under `store/`. Each is checked against its hash before use, and no content is ever deleted."""

    is_temporary = False

    def __init__(self, root: Path) -> None:
        self.root = root
        self.folder = root / "store"
        self.scratch = root / "scratch"
        self.bagged_version: int | None = None  # set where the files are those of a bag, which holds one version
        self._checked: set[str] = set()

    def check_format(self) -> None:
        """Raise an error if a newer Hypsos wrote the store."""
        if self.has_record("format.json"):
            found = self.read_record("format.json")[1]["format"]
            if found > STORE_FORMAT:
                raise HypsosError(
                    f"{self.folder} has store format {found}, and this Hypsos knows formats up to {STORE_FORMAT}. "
                    "Nothing was changed. Install a newer Hypsos."
                )

    def check_pull_has_ended(self) -> None:
        """Raise an error after a pull that broke off. A run would take the archive's older files for a new delivery."""
        if self.has_record(UNFINISHED_PULL):
            remote = (self.folder / UNFINISHED_PULL).read_text("utf-8", "replace")
            raise SettingsError(
                f"A pull from {remote} has not ended, so versions may be missing, and the settings and the inbox may "
                "be older than the newest version. Do `hypsos pull` again. If that remote is lost, check those files "
                f"and delete store/{UNFINISHED_PULL}."
            )

    def has_lost_its_head(self) -> bool:
        """Return whether there are versions, but no head to say whether they and the releases are all there."""
        return not self.has_record("head.json") and bool(self.numbered_records(VERSIONS))

    def check_head_is_there(self) -> None:
        """Raise an error if the head is lost. Writing a new one would hide the loss of a version or a release."""
        if self.has_lost_its_head():
            raise DamageError(
                "store/head.json is missing, so the newest versions or releases may be lost too. Nothing was written. "
                "Copy it back from a backup. If nothing else is lost, `hypsos run --rebuild` writes a new one."
            )

    def mark_format(self) -> None:
        """Write the store's first files, where they are missing."""
        if not self.has_record("format.json"):
            self.write_record("format.json", {"format": STORE_FORMAT})
            # With a head from the start, a first run that was stopped can be told from a store that lost its versions.
            if not self.has_record("head.json") and not self.numbered_records(VERSIONS):
                self.write_record("head.json", {"number": 0, "sha256": None, RELEASES: 0})
        (self.scratch / NEVER_RUN).unlink(missing_ok=True)

    def protect_line_ends(self) -> None:
        """Tell git never to convert the line ends of the store's files."""
        path = self.folder / GIT_ATTRIBUTES
        if not path.is_file() or path.read_bytes() != NO_CONVERSION:
            disk.write(path, [NO_CONVERSION], self.scratch)

    def numbered_records(self, folder: str) -> list[str]:
        """List the records of a folder in their order. Other files, such as stray copies, are passed over."""
        numbered = [name for name in self._names_in(folder) if NUMBERED_RECORD.fullmatch(name)]
        return [f"{folder}/{name}" for name in sorted(numbered, key=lambda name: (len(name), name))]

    def _names_in(self, folder: str) -> list[str]:
        return os.listdir(self.folder / folder) if (self.folder / folder).is_dir() else []

    def path(self, kind: Kind, sha256: str) -> Path:
        """Return the path of a stored object. Only a hash can name one, so no manifest can point outside the store."""
        return self.folder / object_name(kind, sha256)

    def is_sound(self, kind: Kind, sha256: str) -> bool:
        """Return whether an object is there and matches its hash."""
        if kind + sha256 not in self._checked:
            path = self.path(kind, sha256)
            if not path.is_file() or sha256_file(path) != sha256:
                return False
            self._checked.add(kind + sha256)
        return True

    def checked_path(self, kind: Kind, sha256: str) -> Path:
        """Return the path of an object, or raise `DamageError` if it is missing or damaged."""
        path = self.path(kind, sha256)
        if not self.is_sound(kind, sha256):
            if path.is_file() and matches_with_other_line_ends(path, sha256):
                raise DamageError(f"{path.relative_to(self.root)} {CHANGED_LINE_ENDS}.")
            remedy = _REBUILD if kind == "tables" else _FROM_BACKUP
            fault = "does not match its hash" if path.exists() else "is missing"
            raise DamageError(f"{path.relative_to(self.root)} {fault}, so it was not used. {remedy}.")
        return path

    def read_raw(self, sha256: str) -> bytes:
        """Return the bytes of an input."""
        return self.checked_path("raw", sha256).read_bytes()

    def put_bytes(self, kind: Kind, data: bytes) -> str:
        """Store bytes, and return their hash."""
        sha256 = sha256_bytes(data)
        self.put_all(kind, [(sha256, [data])])
        return sha256

    def put_files(self, sources: Mapping[str, Path]) -> None:
        """Store inputs, which are given by their hashes. Raise `ChangedError` if one no longer has its hash."""
        self.put_all("raw", ((sha256, _chunks_with_hash(source, sha256)) for sha256, source in sources.items()))

    def put_all(self, kind: Kind, objects: Iterable[tuple[str, Iterable[bytes]]]) -> None:
        """Store those of these objects that are missing or damaged. Each is given as its hash and its bytes."""
        written: list[str] = []

        def missing() -> Iterator[tuple[Path, Iterable[bytes]]]:
            for sha256, chunks in objects:
                if kind + sha256 in self._checked:
                    continue
                path = self.path(kind, sha256)
                if path.is_file():
                    if self.is_sound(kind, sha256):
                        continue
                    self.keep_as_evidence(path)
                written.append(kind + sha256)
                yield path, chunks

        disk.write_all(missing(), self.scratch, sync=not self.is_temporary)
        self._checked.update(written)

    def keep_as_evidence(self, path: Path) -> None:
        """Copy a damaged file to `damaged/`, under the hash of what it now holds, before it is replaced."""
        if path.is_file():
            kept = self.folder / "damaged" / f"{sha256_file(path)}.was-{path.name}"
            disk.write(kept, file_chunks(path), self.scratch)

    def has_record(self, name: str) -> bool:
        """Return whether a sealed JSON file is there."""
        return (self.folder / name).exists()

    def set_aside(self, path: Path) -> None:
        """Move a damaged file that no version needs to `damaged/`."""
        self.keep_as_evidence(path)
        disk.remove(path)

    def read_record(self, name: str) -> tuple[str, Any]:
        """Return the hash and the content of a sealed JSON file."""
        try:
            return unseal((self.folder / name).read_bytes())
        except (ValueError, FileNotFoundError) as error:
            if isinstance(error, ValueError) and is_record_with_other_line_ends((self.folder / name).read_bytes()):
                raise DamageError(f"{self.folder.name}/{name} {CHANGED_LINE_ENDS}.") from None
            remedy = _REBUILD if name.startswith("steps/") else _FROM_BACKUP
            fault = "it is missing" if isinstance(error, FileNotFoundError) else error
            raise DamageError(f"{self.folder.name}/{name} was not used: {fault}. {remedy}.") from None

    def write_record(self, name: str, content: Any, *, exclusive: bool = False) -> None:
        """Write a sealed JSON file. One that it replaces is kept if it was damaged."""
        self.write_records({name: content}, exclusive=exclusive)

    def write_records(self, contents: Mapping[str, Any], *, exclusive: bool = False) -> None:
        """Write several sealed JSON files, which are given by their names."""
        sealed = {self.folder / name: seal(content) for name, content in contents.items()}
        if files := [(path, [data]) for path, data in sealed.items() if exclusive or self._may_replace(path, data)]:
            disk.write_all(files, self.scratch, exclusive=exclusive, sync=not self.is_temporary)

    def _may_replace(self, path: Path, data: bytes) -> bool:
        """Return whether a record has to be written. A damaged one in its place is first kept as evidence."""
        if not path.exists():
            return True
        present = path.read_bytes()
        try:
            unseal(present)
        except ValueError:
            self.keep_as_evidence(path)
        return present != data


def _chunks_with_hash(source: Path, sha256: str) -> Iterator[bytes]:
    digest = hashlib.sha256()
    with suppress(FileNotFoundError):
        for chunk in file_chunks(source):
            digest.update(chunk)
            yield chunk
    if digest.hexdigest() != sha256:
        raise ChangedError(f"{source} changed while it was being stored")
