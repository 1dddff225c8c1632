"""The commands that look at an archive."""

from enum import StrEnum
from typing import Annotated

import typer

from hypsos.api import Archive
from hypsos.archive.motion import motion_settings
from hypsos.archive.release_status import status_of
from hypsos.cli.options import HERE, ArchiveOption, AtOption, Format, FormatOption
from hypsos.cli.output import print_arrow, print_findings, print_json, print_rows, say
from hypsos.cli.summary import print_notices, print_review, print_state
from hypsos.operations.status import STOPS_EVERY_RUN, ignored_files
from hypsos.schemas.findings import counted, some_of

_FINDINGS_SHOWN = 50
_ALWAYS_SHOWN = ("benchmark", "height_m")
_LOG_COLUMNS = ("version", "time", "author", "heights", "errors", "warnings", "releases", "changes")


class Severity(StrEnum):
    """How grave a finding is."""

    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


def status(archive: ArchiveOption = HERE, at: AtOption = None, output_format: FormatOption = Format.TABLE) -> None:
    """Show the newest version, its open findings, and the changes that wait for the next run."""
    opened = Archive(archive)
    found = opened.status(at)
    if output_format is Format.JSON:
        print_json(found.to_json())
        return
    if output_format is Format.CSV:
        print_rows([found.to_row()], output_format)
        return
    version = found.manifest
    if version is None:
        say(f"{opened.path} has no version yet.", bold=True)
    else:
        released = f", released as {', '.join(found.releases)}" if found.releases else ""
        released += " (withdrawn)" if found.release_status == "withdrawn" else ""
        say(
            f"{version.settings['name']}: version {version.number} of {version.time}, by {version.author}{released}",
            bold=True,
        )
        print_state(version)
        if version.counts.get("ignored_files"):
            ignored = ignored_files(opened.snapshot(version.number))
            say(some_of(ignored, len(ignored), 20), indent=12)
    if found.review:
        print_review(found.review)
    if failure := found.last_run_failed:
        say(f"Failed    The last run failed, at {failure.time}. {failure.cause}", colour="red", indent=2)
    if found.waiting:
        next_step = "" if found.waiting[0].startswith(STOPS_EVERY_RUN) else " `hypsos run` takes that in."
        say(f"Waiting   {'; '.join(found.waiting)}.{next_step}", indent=2)
    elif found.unreadable_files:
        say(f"Waiting   {counted(len(found.unreadable_files), 'file')} that cannot be opened.", colour="red", indent=2)
    else:
        say("Up to date.", indent=2)
    print_notices(found.notices, found.open_notices)


def log(archive: ArchiveOption = HERE, at: AtOption = None, output_format: FormatOption = Format.TABLE) -> None:
    """List the versions, newest first, with what changed in each."""
    rows = [entry.to_json() for entry in Archive(archive).log(at)]
    print_rows(rows, output_format, _LOG_COLUMNS if output_format is Format.TABLE or not rows else None)


def findings(
    archive: ArchiveOption = HERE,
    at: AtOption = None,
    output_format: FormatOption = Format.TABLE,
    severity: Annotated[Severity | None, typer.Option(help="Only findings of this severity.")] = None,
    code: Annotated[str | None, typer.Option(metavar="TEXT", help="Only findings with this code.")] = None,
    season: Annotated[str | None, typer.Option(metavar="TEXT", help="Only findings of this season.")] = None,
    relevel: Annotated[bool, typer.Option("--relevel", help="Only what should be levelled again.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="List every finding, also those that decisions settled.")
    ] = False,
) -> None:
    """List the errors, warnings and notes, the most serious first, with cause and remedy."""
    opened = Archive(archive)
    found = opened.arrow.findings(
        at, severity=severity and severity.value, code=code, season=season, relevel=relevel, settled=everything
    )
    if not found.num_rows:
        _name_known_values(opened, at, "code", code)
        _name_known_values(opened, at, "season", season)
    if output_format is not Format.TABLE:
        print_arrow(found, output_format)
        return
    shown = found if everything or relevel else found.slice(0, _FINDINGS_SHOWN)
    print_findings(shown.to_pylist())
    if not found.num_rows:
        nothing = "No such finding." if severity or code or season else "No finding is open."
        say("There is nothing to level again." if relevel else nothing, err=True)
    elif shown.num_rows < found.num_rows:
        say(f"And {counted(found.num_rows - shown.num_rows, 'more finding')}: --all shows them.", err=True)


def _name_known_values(archive: Archive, at: str | None, column: str, wanted: str | None) -> None:
    """If no finding has the wanted value in this column, it may be misspelt: list the values that are there."""
    if wanted is None:
        return
    query = f"SELECT DISTINCT {column} FROM findings WHERE {column} IS NOT NULL ORDER BY 1"
    known = archive.arrow.sql(query, at)[column].to_pylist()
    if wanted not in known:
        listed = some_of(known, len(known), 20) or "none"
        say(f"No finding has the {column} {wanted!r}. There are: {listed}.", err=True)


def heights(
    benchmarks: Annotated[
        list[str] | None, typer.Argument(metavar="[BENCHMARK]...", help="List only these benchmarks.")
    ] = None,
    epoch: Annotated[
        str | None, typer.Option(metavar="DATE", help="Give the heights for this day, or for a year such as 2020.5.")
    ] = None,
    archive: ArchiveOption = HERE,
    at: AtOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List the adjusted heights, with their sigmas, in every system that the inputs allow."""
    opened = Archive(archive)
    snapshot = opened.snapshot(at)
    version, standing = snapshot.version, status_of(snapshot)
    rows = opened.arrow.heights(benchmarks or None, version.number, epoch=epoch)
    holds_for = rows["epoch"][0].as_py() if epoch and len(rows) else motion_settings(version).get("epoch")
    lost = rows.filter(rows["velocity_mm_per_year"].is_null()) if epoch else rows.slice(0, 0)
    if output_format is Format.TABLE:
        say(
            f"{version.settings['name']}, version {version.number}: height_m is {version.settings['height_system']}"
            + (f", for {holds_for}" if holds_for else ""),
            err=True,
        )
        filled = [name for name in rows.column_names if name in _ALWAYS_SHOWN or rows[name].null_count < len(rows)]
        rows = rows.select([name for name in filled if name != "held" or True in rows[name].unique().to_pylist()])
    print_arrow(rows, output_format)
    if without := lost["height_m"].null_count:
        say(
            f"{counted(without, 'benchmark has', 'benchmarks have')} no velocity, and so no height for {holds_for}.",
            err=True,
            colour="yellow",
        )
    if output_format is Format.TABLE or standing.warns:
        say(standing.summary, err=True, colour=None if standing.status == "current" else "yellow")
    if errors := version.counts["errors"]:
        say(
            f"{counted(errors, 'error is', 'errors are')} open in this version: see `hypsos findings`.",
            err=True,
            colour="red",
        )


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='One SELECT in DuckDB\'s dialect. Try "SHOW TABLES".')],
    archive: ArchiveOption = HERE,
    at: AtOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Query the tables. Nothing can be changed, and no other file read."""
    print_arrow(Archive(archive).arrow.sql(query, at), output_format)
