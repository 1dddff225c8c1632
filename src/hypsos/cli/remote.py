"""`hypsos push` and `hypsos pull`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hypsos.api import Archive
from hypsos.cli.options import HERE, ArchiveOption
from hypsos.cli.output import say
from hypsos.cli.progress import showing_progress
from hypsos.schemas.findings import counted, some_of

if TYPE_CHECKING:
    from hypsos.operations.remote.copying import Copied

_ADDRESS = "s3://bucket/path, sftp://user@host/path, or a folder."
RecheckOption = Annotated[
    bool, typer.Option("--recheck", help="Also check the files that were copied before, and replace damaged ones.")
]


def push(
    url: Annotated[
        str | None, typer.Argument(metavar="[URL]", help=_ADDRESS, show_default="the setting `push`")
    ] = None,
    recheck: RecheckOption = False,
    archive: ArchiveOption = HERE,
) -> None:
    """Copy the store to object storage, an SFTP server or a folder. Only what is missing is sent."""
    with showing_progress():
        copied = Archive(archive).push(url, recheck=recheck)
    say(f"{copied.remote} has version {copied.version}. {amount_in_words(copied)}.", bold=True)
    if waiting := Archive(archive).status().waiting:
        say(f"The copy lacks what waits for a run: {'; '.join(waiting)}.", colour="yellow", indent=2)


def pull(
    url: Annotated[str, typer.Argument(metavar="URL", help=_ADDRESS)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or an older copy of the archive.")],
    recheck: RecheckOption = False,
) -> None:
    """Copy a pushed store back, and restore the settings and decisions around it."""
    with showing_progress():
        copied = Archive.pull(url, folder, recheck=recheck)
    say(f"{folder} has version {copied.version}. {amount_in_words(copied)}.", bold=True)
    if names := list(copied.replaced):
        say(f"Replaced or removed, as the version has newer files: {some_of(names, len(names), 10)}.", indent=2)
    if grids := copied.not_restored:
        listed = some_of(grids, len(grids), 10)
        say(f"A run needs these grids where hypsos.toml names them: {listed}.", colour="yellow", indent=2)
    if address := Archive(folder).snapshot().version.settings.get("operation", {}).get("push"):
        say(
            f"Each run here will push to {address}. If the first archive is still in use, take `push` out of this "
            "copy's hypsos.toml, or the two will block each other's backups.",
            colour="yellow",
            indent=2,
        )


def amount_in_words(copied: "Copied") -> str:
    """Return how much was copied."""
    parts = []
    if copied.versions or copied.files:
        size = f"{copied.size_bytes / 1e6:,.1f} MB"
        files = f"{counted(copied.files, 'file')} ({size})"
        parts.append(f"{counted(copied.versions, 'version')} with {files}" if copied.versions else files)
    if copied.release_records:
        parts.append(counted(copied.release_records, "record of a release", "records of releases"))
    return f"Copied and checked {' and '.join(parts)}" if parts else "No version or file was missing"
