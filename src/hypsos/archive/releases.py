"""Releases: names for the versions that are official, and what was later done to them.

A release's record never changes. A later signature or a withdrawal is a record of its own, called an amendment.
"""

import re
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from hypsos.archive.hashes import canonical_json, sha256_bytes
from hypsos.archive.store import AMENDMENTS, RELEASES, Store
from hypsos.archive.versions import noted_in_head
from hypsos.errors import DamageError, HypsosError

CURRENT_RELEASE = "released"  # as in `--at released`
_NAME = re.compile(r"\w[\w.+ -]{0,79}")
_RECORDED = {"name": str, "version": int, "version_sha256": str, "time": str, "author": str, "reason": str}


@dataclass(frozen=True)
class Amendment:
    """A later signature on a release, or its withdrawal."""

    action: Literal["sign", "withdraw"]
    release: str
    release_sha256: str
    time: str
    author: str
    reason: str
    signature: str | None = None

    @property
    def statement(self) -> bytes:
        """The bytes that are signed. The release's hash stands for all that the release says."""
        return canonical_json({name: value for name, value in asdict(self).items() if name != "signature"})

    @classmethod
    def from_json(cls, content: Any) -> "Amendment":
        """Read an amendment from the content of its record."""
        texts = dict.fromkeys(("action", "release", "release_sha256", "time", "author", "reason"), str)
        if not _has_fields(content, texts) or content["action"] not in ("sign", "withdraw"):
            raise DamageError("The record of a withdrawal or signature is incomplete. Restore it from a backup.")
        return cls(**{name: content[name] for name in cls.__dataclass_fields__})


@dataclass(frozen=True)
class Release:
    """A version that was made official.

    `disclosures` holds what the author was told on releasing it, such as the moves since the release before. It is
    signed with the rest. The fields after it are not part of the record: `list_releases` works them out.
    """

    name: str
    version: int
    version_sha256: str
    time: str
    author: str
    reason: str
    signature: str | None = None
    disclosures: dict[str, Any] = field(default_factory=dict, hash=False)
    amendments: tuple[Amendment, ...] = field(default=(), compare=False)
    superseded_by: str | None = field(default=None, compare=False)

    @property
    def withdrawal(self) -> Amendment | None:
        """Who withdrew the release, when and why, or None."""
        return next((amendment for amendment in self.amendments if amendment.action == "withdraw"), None)

    @property
    def withdrawn(self) -> bool:
        """Whether the release was taken back."""
        return self.withdrawal is not None

    @property
    def status(self) -> Literal["current", "superseded", "withdrawn"]:
        """The current release is the last one that was made and not withdrawn."""
        return "withdrawn" if self.withdrawn else "superseded" if self.superseded_by else "current"

    @property
    def label(self) -> str:
        """The name for a list of versions, which says if the release was withdrawn."""
        return f"{self.name} (withdrawn)" if self.withdrawn else self.name

    @property
    def signatures(self) -> list["Release | Amendment"]:
        """The signed records that approve of the release: its own, and those of later signers."""
        later = [amendment for amendment in self.amendments if amendment.action == "sign"]
        records: list[Release | Amendment] = [self, *later]
        return [record for record in records if record.signature is not None]

    @property
    def signed(self) -> bool:
        """Whether the release has a signature. `verify` checks it."""
        return bool(self.signatures)

    @property
    def statement(self) -> bytes:
        """The bytes that are signed. The version's hash stands for its tables, its inputs and all earlier versions."""
        return canonical_json({name: value for name, value in self.to_record().items() if name != "signature"})

    @property
    def sha256(self) -> str:
        """The hash of the statement, by which an amendment names the release."""
        return sha256_bytes(self.statement)

    def to_record(self) -> dict[str, Any]:
        """Return the content of the release's record."""
        record = {name: getattr(self, name) for name in (*_RECORDED, "signature")}
        # Hypsos 0.1 wrote no disclosures, and its signatures must still fit.
        return record | {"disclosures": self.disclosures} if self.disclosures else record

    def to_json(self) -> dict[str, Any]:
        """Return the release's row of `hypsos releases --format json`."""
        row = {
            name: getattr(self, name) for name in ("name", "version", "time", "author", "reason", "signed", "status")
        }
        withdrawal = self.withdrawal
        return row | {
            "superseded_by": None if withdrawal else self.superseded_by,
            "withdrawn_time": withdrawal and withdrawal.time,
            "withdrawn_by": withdrawal and withdrawal.author,
            "withdrawn_reason": withdrawal and withdrawal.reason,
            "signatures": len(self.signatures),
            "version_sha256": self.version_sha256,
            "epoch": self.disclosures.get("motion", {}).get("epoch"),
        }

    @classmethod
    def from_json(cls, content: Any) -> "Release":
        """Read a release from the content of its record."""
        if not _has_fields(content, _RECORDED) or not isinstance(content.get("disclosures", {}), dict):
            raise DamageError("A release's record is incomplete. Restore it from a backup.")
        fields = {name: content[name] for name in (*_RECORDED, "signature")}
        return cls(**fields, disclosures=content.get("disclosures", {}))


def _has_fields(content: Any, types: dict[str, Any]) -> bool:
    types = types | {"signature": str | None}
    return isinstance(content, dict) and all(
        name in content and isinstance(content[name], kind) for name, kind in types.items()
    )


def check_name(name: str) -> None:
    """Raise an error if this cannot be a release's name."""
    if not _NAME.fullmatch(name) or name.isdecimal() or name != name.strip():
        raise HypsosError(
            f"{name!r} cannot name a release. Use up to 80 letters, digits, blanks and . _ + - but not a bare number, "
            "which would mean a version: for example heights-2026."
        )


def list_releases(store: Store) -> list[Release]:
    """Return every release in the order in which they were made, with its amendments and its successor."""
    releases = [Release.from_json(store.read_record(name)[1]) for name in store.numbered_records(RELEASES)]
    amendments = [Amendment.from_json(store.read_record(name)[1]) for name in store.numbered_records(AMENDMENTS)]
    return with_amendments(releases, amendments)


def with_amendments(releases: list[Release], amendments: list[Amendment]) -> list[Release]:
    """Give each release its amendments, and the name of the next release that was not withdrawn."""
    amended = []
    successor = None
    for release in reversed(releases):
        own = tuple(amendment for amendment in amendments if amendment.release_sha256 == release.sha256)
        amended.append(replace(release, amendments=own, superseded_by=successor))
        if not amended[-1].withdrawn:
            successor = release.name
    return amended[::-1]


def lost_records(store: Store) -> list[str]:
    """Return the records of releases and amendments that are no longer there, and the head if that is lost."""
    if store.bagged_version is not None:
        return []
    lost = ["head.json"] if store.has_lost_its_head() else []
    for folder in (RELEASES, AMENDMENTS):
        present = store.numbered_records(folder)
        count = min(max(noted_in_head(store, folder), len(present)), len(present) + 1000)
        lost += [name for number in range(1, count + 1) if (name := f"{folder}/{number:06d}.json") not in present]
    return lost


def require_all_records(store: Store) -> None:
    """Raise an error if a record is lost: a name could be used again, or a withdrawn release would count again."""
    if lost := lost_records(store):
        raise DamageError(
            f"store/{lost[0]} is missing, so it is not known which release is current. Copy it back from a backup."
        )


def current_release(store: Store) -> Release | None:
    """Return the last release that was made and not withdrawn, or None."""
    require_all_records(store)
    return next((release for release in list_releases(store) if release.status == "current"), None)


def release_named(store: Store, name: str) -> Release:
    """Return the release that has exactly this name."""
    releases = list_releases(store)
    for release in releases:
        if release.name == name:
            return release
    known = f"The releases are {', '.join(r.name for r in releases)}." if releases else "The archive has none yet."
    raise HypsosError(f"There is no release {name!r}. {known} A version is named by its number.")


def find_release(store: Store, name: str) -> Release:
    """Return the release of this name. `released` means the current release, unless one has that very name."""
    releases = list_releases(store)
    if name != CURRENT_RELEASE or any(release.name == name for release in releases):
        return release_named(store, name)
    if release := current_release(store):
        return release
    cause = "Every release was withdrawn" if releases else "Nothing has been released yet"
    raise HypsosError(f"{cause}, so there is no current release. `hypsos release` makes one.")
