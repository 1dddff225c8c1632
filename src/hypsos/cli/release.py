"""The commands for the life of a release: make, sign, withdraw, list and pack it."""

from pathlib import Path
from typing import Annotated

import typer

from hypsos.api import Archive
from hypsos.archive.releases import Release
from hypsos.cli.options import HERE, ArchiveOption, AtOption, AuthorOption, Format, FormatOption
from hypsos.cli.output import print_json, print_rows, say
from hypsos.cli.progress import showing_progress
from hypsos.operations.locate import open_store
from hypsos.operations.reports import report_path
from hypsos.schemas.findings import counted

_COLUMNS = ("name", "version", "time", "author", "reason", "signed", "status")


def release(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The release's name, such as heights-2026.")],
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why this version is official, or why it is withdrawn.")
    ] = None,
    author: AuthorOption = None,
    key: Annotated[Path | None, typer.Option("--sign", "--key", metavar="KEY", help="Sign with this SSH key.")] = None,
    bag_folder: Annotated[
        Path | None, typer.Option("--bag", metavar="DIR", help="Also write the release as a BagIt bag.")
    ] = None,
    accept_moves: Annotated[
        bool, typer.Option("--accept-moves", help="Release even if a height moves by more than max_move_mm.")
    ] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the release back. It stays on record.")] = False,
    archive: ArchiveOption = HERE,
    at: AtOption = None,
) -> None:
    """Make a version official, and say what it moves. It refuses while errors are open.

    \b
    release NAME --reason TEXT              release the newest version
    release NAME --sign KEY                 add a signature to an earlier release
    release NAME --withdraw --reason TEXT   take a release back
    """
    from hypsos.operations.remote.transfer import push_reminder

    opened = Archive(archive)
    signs_later = reason is None and key and not withdraw and any(each.name == name for each in opened.releases())
    if (withdraw or signs_later) and (at is not None or accept_moves):
        raise typer.BadParameter(
            "it is only for a new release", param_hint="--accept-moves" if accept_moves else "--at"
        )
    if signs_later and key:
        signed = opened.sign(name, key, author=author, bag=bag_folder)
        say(f"{name} is signed by {signed.signatures[-1].author}.", bold=True)
        say(
            f"It has {counted(len(signed.signatures), 'signature')}. Earlier bags lack the new signature.",
            indent=2,
        )
    elif reason is None:
        raise typer.BadParameter("a release or a withdrawal needs a reason", param_hint="--reason")
    elif withdraw:
        _withdraw(opened, name, reason, author, key, bag_folder)
    else:
        with showing_progress():
            made = opened.release(
                name, reason=reason, at=at, author=author, key=key, bag=bag_folder, accept_moves=accept_moves
            )
        _print_release(opened, made)
    if bag_folder is not None:
        say(f"The bag of {name} is in {bag_folder}.")
    for sentence in push_reminder(open_store(opened.path)):
        say(sentence, colour="yellow", indent=2)


def _print_release(archive: Archive, made: Release) -> None:
    from hypsos.operations.release import disclosed_in_words

    signed = "signed" if made.signature else "not signed"
    say(f"Version {made.version} is released as {made.name} by {made.author}, {signed}.", bold=True)
    for sentence in disclosed_in_words(made):
        say(sentence, colour="yellow", indent=2)
    say(f"Its hash, to keep outside the archive: {made.version_sha256}", indent=2)
    released = archive.snapshot(made.version)
    if (report := report_path(released.store, released.version)).exists():
        say(f"The report now names the release: {report}", indent=2)


def _withdraw(
    archive: Archive, name: str, reason: str, author: str | None, key: Path | None, bag_folder: Path | None
) -> None:
    from hypsos.operations.release import effects_of_withdrawal

    with showing_progress():
        withdrawn = archive.withdraw(name, reason=reason, author=author, key=key, bag=bag_folder)
        effects = effects_of_withdrawal(archive.snapshot().store, withdrawn)
    say(f"{name} is withdrawn. It stays on record, and its name cannot be used again.", bold=True)
    for sentence in effects:
        say(sentence, colour="yellow", indent=2)


def releases(archive: ArchiveOption = HERE, output_format: FormatOption = Format.TABLE) -> None:
    """List the releases, oldest first, and whether each is current, superseded or withdrawn."""
    from hypsos.archive.release_status import status_of
    from hypsos.operations.release import disclosed_in_words

    opened = Archive(archive)
    listed = opened.releases()
    rows = [each.to_json() for each in listed]
    if output_format is Format.JSON:
        print_json([row | {"disclosures": each.disclosures} for row, each in zip(rows, listed, strict=True)])
    elif output_format is Format.CSV:
        print_rows(rows, output_format, None if rows else _COLUMNS)
    elif not listed:
        say("Nothing has been released yet. `hypsos release` does that.", err=True)
    else:
        print_rows(rows, output_format, [*_COLUMNS, *(["epoch"] if any(row["epoch"] for row in rows) else [])])
        for each in listed:
            if withdrawal := each.withdrawal:
                say(
                    f"{each.name} was withdrawn by {withdrawal.author} on {withdrawal.time[:10]}: {withdrawal.reason}",
                    err=True,
                )
    is_bag = open_store(opened.path).bagged_version is not None
    if shown := next((each for each in listed if is_bag or each.status == "current"), None):
        for sentence in disclosed_in_words(shown) if output_format is Format.TABLE else ():
            say(f"{shown.name}: {sentence}", err=True)
        if (standing := status_of(opened.snapshot(shown.name))).has_caveat:
            say(standing.summary, colour="yellow", err=True)


def bag(
    name: Annotated[str, typer.Argument(metavar="RELEASE", help="The release's name, or `released`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    archive: ArchiveOption = HERE,
) -> None:
    """Write a release as a BagIt bag: raw files, settings, decisions, tables and lineage."""
    from hypsos.archive.release_status import status_of

    opened = Archive(archive)
    with showing_progress():
        opened.bag(name, folder)
    standing = status_of(opened.snapshot(name))
    say(f"The bag of {standing.release} is in {folder}.")
    if standing.warns:
        say(standing.summary, colour="yellow", indent=2)
    if standing.has_caveat:
        say("The bag does not show this, so tell its readers.", colour="yellow", indent=2)
