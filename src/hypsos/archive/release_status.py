"""Whether a version's heights are official today: the current release, superseded, withdrawn or unreleased."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from hypsos.archive.releases import Release, list_releases, lost_records
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.store import UNFINISHED_PULL, Store
from hypsos.archive.versions import Version, load_version, now
from hypsos.errors import DamageError


@dataclass(frozen=True)
class ReleaseStatus:
    """How a version stands on the day `as_of`. `summary` says it in whole sentences."""

    status: Literal["current", "superseded", "withdrawn", "unreleased"]
    release: str | None  # the release of this version that the status is about
    superseded_by: str | None
    current_release: str | None
    as_of: str
    summary: str
    has_caveat: bool = False  # the summary says more than `status` does, and the reader must see it

    @property
    def warns(self) -> bool:
        """Whether there is a caveat, or the archive has had a release and these heights are not the current one's."""
        return self.has_caveat or (self.status != "current" and (self.release or self.current_release) is not None)

    def to_json(self) -> dict[str, Any]:
        """Return the keys that exports and `explain` carry."""
        return {
            "release": self.release,
            "release_status": self.status,
            "superseded_by": self.superseded_by,
            "current_release": self.current_release,
            "status_date": self.as_of,
            "status_summary": self.summary,
        }


def release_status(store: Store, version: Version, asked_for: str | None = None) -> ReleaseStatus:
    """Return how a version stands. Of several releases of it, `asked_for` is the one that the user named."""
    releases = list_releases(store)
    current = next((release for release in releases if release.status == "current"), None)
    own = [release for release in releases if release.version_sha256 == version.sha256]
    candidates = [release for release in own if release.name == asked_for] or own
    standing = [release for release in candidates if not release.withdrawn] or candidates
    chosen = standing[-1] if standing else None

    as_of = now()[:10]
    if store.bagged_version is not None:
        sentences = [f"When this bag was packed, {_status_in_words(chosen, version, 'was')}."]
        caveats = [f"A bag cannot show what was done since; the archive tells how it stands on {as_of}."]
        # A bag does not record when it was packed. It can only vouch for the day of its newest record.
        times = [each.time for each in releases] + [later.time for each in releases for later in each.amendments]
        as_of = max(times)[:10]
    else:
        sentences = [f"As of {as_of}, {_status_in_words(chosen, version, 'is')}."]
        caveats = [
            f"Heights here are held from {held.name}, but {_status_in_words(held, version, 'is')}."
            for held in _held_releases(store, version, releases)
            if held.withdrawn
        ]
        if chosen is None or chosen.withdrawn or chosen.superseded_by not in (None, current and current.name):
            sentences.append(_current_in_words(current, releases))
    if store.has_record(UNFINISHED_PULL):
        caveats.append("This may be out of date, because a `hypsos pull` into the archive has not ended.")
    if lost := lost_records(store):
        caveats.append(f"This may be wrong, because store/{lost[0]} is missing: see `hypsos verify`.")
    return ReleaseStatus(
        status=chosen.status if chosen else "unreleased",
        release=chosen.name if chosen else None,
        superseded_by=chosen.superseded_by if chosen and not chosen.withdrawn else None,
        current_release=current.name if current else None,
        as_of=as_of,
        summary=" ".join([*sentences, *caveats]),
        has_caveat=bool(caveats),
    )


def _held_releases(store: Store, version: Version, releases: list[Release]) -> Iterator[Release]:
    """Yield the release that a version holds, then the one that this held, and so on, if any was withdrawn."""
    by_name = {release.name: release for release in releases} if any(each.withdrawn for each in releases) else {}
    with suppress(DamageError):  # `verify` names a damaged manifest
        while held := by_name.pop(version.settings["adjustment"].get("hold"), None):
            yield held
            version = load_version(store, held.version)


def status_of(snapshot: Snapshot) -> ReleaseStatus:
    """Return how an opened version stands."""
    return release_status(snapshot.store, snapshot.version, snapshot.release)


def _status_in_words(release: Release | None, version: Version, verb: str) -> str:
    if release is None:
        return f"version {version.number} {verb} unreleased"
    if withdrawal := release.withdrawal:
        reason = withdrawal.reason.rstrip(".")
        return f"release {release.name} {verb} withdrawn (by {withdrawal.author} on {withdrawal.time[:10]}: {reason})"
    if release.superseded_by:
        return f"release {release.name} {verb} superseded by {release.superseded_by}"
    return f"{release.name} {verb} the current release"


def _current_in_words(current: Release | None, releases: list[Release]) -> str:
    if current:
        return f"The current release is {current.name} (version {current.version})."
    return "No release is in force." if releases else "Nothing has been released yet."
