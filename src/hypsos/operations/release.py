"""Make a version official, sign a release later, or withdraw it."""

from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from hypsos.archive.inputs import SETTINGS
from hypsos.archive.lock import writer_lock
from hypsos.archive.motion import motion_settings
from hypsos.archive.moves import Moves
from hypsos.archive.notices import open_notices
from hypsos.archive.release_status import status_of
from hypsos.archive.releases import (
    Amendment,
    Release,
    check_name,
    current_release,
    list_releases,
    release_named,
    require_all_records,
)
from hypsos.archive.signatures import is_intact, public_key, sign
from hypsos.archive.snapshot import open_snapshot
from hypsos.archive.store import AMENDMENTS, RELEASES, Store
from hypsos.archive.versions import Version, current_author, latest_version, mark_head, now
from hypsos.audit.verify import verify_version
from hypsos.errors import DamageError, HypsosError
from hypsos.formats.text import decode
from hypsos.operations.review import move_limit_mm, moves_since_release, unreadable_in_inbox
from hypsos.operations.state import scan_archive
from hypsos.schemas.findings import counted
from hypsos.schemas.settings.load import parse_settings


def make_release(
    store: Store,
    name: str,
    reason: str,
    *,
    at: int | str | None = None,
    author: str | None = None,
    key: Path | None = None,
    accept_moves: bool = False,
) -> Release:
    """Release the newest version, or the one that `at` names. The record keeps what moved since the last release."""
    check_name(name)
    if not reason.strip():
        raise HypsosError("A release needs a reason. Nothing was released.")
    with writer_lock(store):
        _require_whole_history(store)
        _check_name_is_free(store, name)
        version = open_snapshot(store, at).version
        if at is None:
            delivery = scan_archive(store).delivery
            unreadable = delivery.unreadable_names
            if delivery.inputs != version.inputs:
                raise HypsosError(
                    f"Files, settings or decisions have changed since version {version.number}. Take them in with "
                    f"`hypsos run`, or release that version as it is with --at {version.number}."
                )
        else:
            unreadable = unreadable_in_inbox(store, version)
        _check_fit_to_release(version)
        verify_version(store, version)

        disclosures = _disclose_moves(store, version, accept_moves)
        if motion := motion_settings(version):
            disclosures["motion"] = {name: motion[name] for name in ("model", "epoch")}
        if notices := open_notices(store, version):
            disclosures["notices"] = [notice.to_json() for notice in notices]
        if unreadable:
            disclosures["unreadable_files"] = unreadable
        release = Release(
            name, version.number, version.sha256, now(), author or current_author(), reason.strip(), None, disclosures
        )
        if key is not None:
            release = replace(release, signature=sign(release, key))
        _append_record(store, RELEASES, release.to_record())
    return release


def sign_release(store: Store, name: str, key: Path, *, author: str | None = None) -> Release:
    """Add a signature to a release that was made earlier. Several people can sign one release."""
    with writer_lock(store):
        release = _release_to_amend(store, name)
        if release.withdrawn and release.signed:
            raise HypsosError(f"{name} was withdrawn, so it was not signed.")
        # A signature vouches for the version's bytes, so they must be whole.
        verify_version(store, open_snapshot(store, name).version)
        if not all(map(is_intact, release.signatures)):
            raise DamageError(f"{name} does not fit an earlier signature, so it was not signed. See `hypsos verify`.")
        amendment = Amendment("sign", name, release.sha256, now(), author or current_author(), "")
        amendment = replace(amendment, signature=sign(amendment, key))
        if public_key(amendment) in map(public_key, release.signatures):
            raise HypsosError(f"{name} is signed with that key already. Nothing was changed.")
        _append_record(store, AMENDMENTS, asdict(amendment))
    return release_named(store, name)


def withdraw_release(
    store: Store, name: str, reason: str, *, author: str | None = None, key: Path | None = None
) -> Release:
    """Take a release back. It stays on record, and its name is never used again."""
    if not reason.strip():
        raise HypsosError("A withdrawal needs a reason. Nothing was withdrawn.")
    with writer_lock(store):
        release = _release_to_amend(store, name)
        if earlier := release.withdrawal:
            raise HypsosError(f"{name} was withdrawn already, by {earlier.author} on {earlier.time[:10]}.")
        amendment = Amendment("withdraw", name, release.sha256, now(), author or current_author(), reason.strip())
        if key is not None:
            amendment = replace(amendment, signature=sign(amendment, key))
        _append_record(store, AMENDMENTS, asdict(amendment))
    return release_named(store, name)


def effects_of_withdrawal(store: Store, withdrawn: Release) -> list[str]:
    """Say which release is current after a withdrawal, and how the official heights have moved by it."""
    from hypsos.operations.release_comparison import compare_with_release

    current, newest = current_release(store), latest_version(store)
    if current is None:
        sentences = ["No release is in force now."]
    elif withdrawn.superseded_by:
        sentences = [f"The current release is still {current.name}."]
    else:
        sentences = [f"The current release is {current.name} (version {current.version}) again."]
        try:
            before, after = (open_snapshot(store, release.name) for release in (withdrawn, current))
            sentences.append(compare_with_release(withdrawn.name, before, after, thorough=False).summary)
        except DamageError as error:
            sentences.append(f"It is not known how the official heights have moved: {error}")
    if current and (standing := status_of(open_snapshot(store, current.name))).has_caveat:
        sentences.append(standing.summary)
    if newest and newest.settings["adjustment"].get("hold") == withdrawn.name:
        sentences.append(f"{SETTINGS} holds {withdrawn.name}. Change or remove `hold` before the next run.")
    return sentences


def _release_to_amend(store: Store, name: str) -> Release:
    _require_whole_history(store)
    return release_named(store, name)


def _require_whole_history(store: Store) -> None:
    store.check_pull_has_ended()
    require_all_records(store)


def _append_record(store: Store, folder: str, content: dict[str, Any]) -> None:
    newest = latest_version(store)
    store.write_record(f"{folder}/{len(store.numbered_records(folder)) + 1:06d}.json", content, exclusive=True)
    mark_head(store, newest)


def _check_name_is_free(store: Store, name: str) -> None:
    for earlier in list_releases(store):
        if earlier.name.casefold() == name.casefold():
            raise HypsosError(
                f"{earlier.name} is version {earlier.version} already, and a name is never used twice. "
                "To add a signature to that release, give --sign KEY and no --reason."
            )


def _check_fit_to_release(version: Version) -> None:
    if errors := version.counts["errors"]:
        raise HypsosError(
            f"Version {version.number} has {counted(errors, 'open error')}, so it was not released. "
            "See `hypsos findings`; put each right or accept it with `hypsos decide accept`, and run again."
        )
    if not version.counts.get("heights") and not version.counts.get("gravity"):
        raise HypsosError(f"Version {version.number} has neither heights nor gravity, so there is nothing to release.")


def _disclose_moves(store: Store, version: Version, accept_moves: bool) -> dict[str, Any]:
    """Return what the record says about moves. Raise an error if they exceed `max_move_mm` and were not accepted."""
    limit_mm = _strictest_limit_mm(store, version)
    try:
        moves = moves_since_release(store, version, thorough=True)
    except DamageError as error:
        # A new release may be the way out of a damaged one, so only the limit stands in its way.
        if limit_mm is not None and not accept_moves:
            raise DamageError(
                f"Nothing was released, because the moves cannot be checked against max_move_mm: {error} "
                "--accept-moves releases without that check."
            ) from None
        return {"moves_unknown": str(error)}
    if moves is None:
        return {}
    if limit_mm is not None and moves.exceeds(limit_mm) and not accept_moves:
        current_version = release_named(store, moves.release).version
        raise HypsosError(
            f"Version {version.number} was not released, because max_move_mm is {limit_mm:g}. {moves.summary} "
            f"`hypsos diff {current_version} {version.number}` shows each move. If they are right, add --accept-moves."
        )
    disclosures: dict[str, Any] = {"moved_since_release": moves.to_json()}
    if limit_mm is not None:
        disclosures |= {"max_move_mm": limit_mm, "moves_accepted": moves.exceeds(limit_mm)}
    return disclosures


def _strictest_limit_mm(store: Store, version: Version) -> float | None:
    """Return the stricter of the version's limit and today's, so that --at cannot go past a limit that is newer."""
    limits_mm = [move_limit_mm(version)]
    with suppress(FileNotFoundError):
        text = decode((store.root / SETTINGS).read_bytes())
        # A mistake elsewhere in the settings need not stop the release of an earlier version.
        if "max_move_mm" in "".join(line.partition("#")[0] for line in text.splitlines()):
            limits_mm.append(parse_settings(text).release.max_move_mm)
    return min((limit_mm for limit_mm in limits_mm if limit_mm is not None), default=None)


def disclosed_in_words(release: Release) -> list[str]:
    """Return a sentence or two for each thing that a release's record discloses."""
    disclosed = release.disclosures
    sentences = []
    if motion := disclosed.get("motion"):
        sentences.append(f"The heights hold for {motion['epoch']}, by the model `{motion['model']}` of land motion.")
    if "moved_since_release" in disclosed:
        sentences.append(Moves.from_json(disclosed["moved_since_release"]).summary)
    if disclosed.get("moves_accepted"):
        sentences.append(f"That goes past max_move_mm = {disclosed['max_move_mm']:g}, and was accepted.")
    if "moves_unknown" in disclosed:
        sentences.append(f"The moves since the release before are not known: {disclosed['moves_unknown']}")
    sentences += [f"Notice, now on record: {notice['message']}" for notice in disclosed.get("notices", [])]
    sentences += [
        f"{name} could not be opened, so this release may lack its field work."
        for name in disclosed.get("unreadable_files", [])
    ]
    return sentences
