"""Versions: a chain of manifests, each naming its parent's hash, every input and every table."""

import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from hypsos.archive.hashes import sha256_json
from hypsos.archive.store import AMENDMENTS, RELEASES, VERSIONS, Store
from hypsos.errors import DamageError, HypsosError

_NOT_IN_EVERY_MANIFEST = {"sha256", "standing_notices", "kept_out_of_bags"}


@dataclass(frozen=True)
class Part:
    """One Parquet file of a table. `sha256` is the hash of its bytes, `content` that of its values."""

    season: str | None
    sha256: str
    content: str
    rows: int


class Input(NamedTuple):
    """An input file's hash and size. A large file that holds no survey data is listed, but not stored."""

    sha256: str
    size_bytes: int
    stored: bool = True


@dataclass(frozen=True)
class Notice:
    """A change from one version to the next that a person should see, such as a replaced file that has lost rows."""

    notice_id: str
    code: str
    message: str
    version: int  # in which the change came
    file: str | None = None
    accepted: bool = False

    def to_json(self) -> dict[str, Any]:
        """Return the notice as a manifest or a release's record has it."""
        return asdict(self)


Tables = dict[str, list[Part]]
Inputs = dict[str, Input]


def tables_to_json(tables: Tables) -> dict[str, Any]:
    """Return the parts of each table as a manifest lists them."""
    return {name: [dict(vars(part)) for part in parts] for name, parts in tables.items()}


def tables_from_json(tables: dict[str, Any]) -> Tables:
    """Read the parts of each table from a manifest."""
    return {name: [Part(**part) for part in parts] for name, parts in tables.items()}


def table_hash(parts: list[Part]) -> str:
    """Return the hash of a table's values. It does not depend on the library that wrote the Parquet files."""
    return _hash_of_contents(tuple(part.content for part in parts))


@lru_cache(maxsize=512)  # the cache key of each step has the hashes of all its inputs
def _hash_of_contents(contents: tuple[str, ...]) -> str:
    return sha256_json(contents)


@dataclass(frozen=True)
class Version:
    """A manifest: who made the version, with what software, from which inputs, and its tables."""

    number: int
    parent: str | None
    time: str
    author: str
    software: dict[str, Any]
    settings: dict[str, Any]  # with the defaults that held
    inputs: Inputs
    absent: list[str]  # inputs that were no longer in the inbox
    tables: Tables
    steps: list[dict[str, Any]]
    notices: list[str]
    counts: dict[str, int]
    sha256: str = field(default="", compare=False)
    standing_notices: tuple[Notice, ...] = ()  # of this and earlier versions, as far as no release had taken them
    kept_out_of_bags: tuple[str, ...] = ()  # the withdrawn inputs that hold no survey data

    def to_json(self) -> dict[str, Any]:
        """Return the content of the manifest's record."""
        content = {name: value for name, value in vars(self).items() if name not in _NOT_IN_EVERY_MANIFEST}
        inputs = [
            {"path": path, "sha256": entry.sha256, "size_bytes": entry.size_bytes}
            | ({} if entry.stored else {"stored": False})
            for path, entry in sorted(self.inputs.items())
        ]
        if self.standing_notices:
            content["standing_notices"] = [notice.to_json() for notice in self.standing_notices]
        if self.kept_out_of_bags:
            content["kept_out_of_bags"] = list(self.kept_out_of_bags)
        return content | {"inputs": inputs, "tables": tables_to_json(self.tables)}

    @classmethod
    def from_json(cls, sha256: str, content: dict[str, Any]) -> "Version":
        """Read a manifest from the hash and the content of its record."""
        try:
            names = cls.__dataclass_fields__.keys() - _NOT_IN_EVERY_MANIFEST
            known: dict[str, Any] = {name: content[name] for name in names}
            known["inputs"] = {
                entry["path"]: Input(entry["sha256"], entry["size_bytes"], entry.get("stored", True))
                for entry in content["inputs"]
            }
            known["tables"] = tables_from_json(content["tables"])
            notices = tuple(Notice(**notice) for notice in content.get("standing_notices", ()))
            kept_out = tuple(content.get("kept_out_of_bags", ()))
            return cls(**known, sha256=sha256, standing_notices=notices, kept_out_of_bags=kept_out)
        except (KeyError, TypeError, AttributeError):
            raise DamageError(f"The manifest {sha256[:12]} is incomplete. Restore it from a backup.") from None


def record_name(number: int) -> str:
    """Return the path of a version's manifest within the store."""
    return f"versions/{number:06d}.json"


def version_numbers(store: Store) -> list[int]:
    """Return the numbers of the manifests that are there."""
    return _numbers_in(store, VERSIONS)


def _numbers_in(store: Store, folder: str) -> list[int]:
    return [int(name.removeprefix(f"{folder}/").removesuffix(".json")) for name in store.numbered_records(folder)]


def load_version(store: Store, number: int) -> Version:
    """Read the manifest of a version."""
    return Version.from_json(*store.read_record(record_name(number)))


def noted_in_head(store: Store, key: str) -> int:
    """Return the newest `number`, or the count of `releases` or `amendments`, as head.json has noted it."""
    with suppress(DamageError):  # `verify` reports a damaged head, and the next version keeps it as evidence
        return int(store.read_record("head.json")[1].get(key, 0))
    return 0


def latest_version(store: Store) -> Version | None:
    """Return the newest version, or None before the first run."""
    # The head is written after its version, so it may lag but never lead. Reading it first keeps that true here.
    number = max([noted_in_head(store, "number"), *version_numbers(store)])
    return load_version(store, number) if number else None


def commit_version(store: Store, version: Version) -> Version:
    """Make the version appear. All that it names must be on disk already."""
    content = version.to_json()
    if version.number == 1:
        mark_head(store, None)
    try:
        store.write_record(record_name(version.number), content, exclusive=True)
    except FileExistsError:
        raise HypsosError(f"Another Hypsos wrote version {version.number} meanwhile. Run again.") from None
    committed = Version.from_json(sha256_json(content), content)
    mark_head(store, committed)
    return committed


def mark_head(store: Store, version: Version | None) -> None:
    """Note the newest version and the counts of releases and amendments, so that the loss of the last one shows."""
    store.protect_line_ends()
    counts = {name: max([noted_in_head(store, name), *_numbers_in(store, name)]) for name in (RELEASES, AMENDMENTS)}
    newest = {"number": version.number, "sha256": version.sha256} if version else {"number": 0, "sha256": None}
    store.write_record("head.json", newest | counts | {"gitattributes": True})


def now() -> str:
    """Return the time in UTC, to the second, as records give it."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def current_author() -> str:
    """Return `HYPSOS_AUTHOR`, or else the login name."""
    import getpass

    try:
        return os.environ.get("HYPSOS_AUTHOR") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
