"""The commands that change an archive."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hypsos.api import Archive
from hypsos.archive.inputs import find_archive
from hypsos.cli.options import HERE, ArchiveOption, AuthorOption, DirectOption
from hypsos.cli.output import print_json, say
from hypsos.cli.progress import showing_progress
from hypsos.cli.summary import print_summary
from hypsos.cli.watch import watch_and_print
from hypsos.errors import HypsosError

OPEN_ERRORS_EXIT = 3


class Action(StrEnum):
    """What a decision does."""

    EXCLUDE = "exclude"
    REWEIGHT = "reweight"
    RENAME = "rename"
    SPLIT = "split"
    WITHDRAW = "withdraw"
    ACCEPT = "accept"
    TARE = "tare"
    UNHOLD = "unhold"
    UNDO = "undo"


class RunFormat(StrEnum):
    """How the outcome of a run is printed."""

    TABLE = "table"
    JSON = "json"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new archive's folder.")],
    name: Annotated[str | None, typer.Option(help="The archive's name.", show_default="the folder's")] = None,
) -> None:
    """Make an empty archive, or restore the settings and decisions around a store from a backup."""
    if restored := Archive.create(folder, name).version:
        say(
            f"{folder} has a store already. Its settings and decisions are restored from version {restored}.", bold=True
        )
        return
    say(f"{folder} is a new archive.", bold=True)
    say(f"1. Put field files and a table of control heights in {folder / 'inbox' / '<season>'}", indent=2)
    say(f"2. Choose the height system in {folder / 'hypsos.toml'}", indent=2)
    say("3. In the archive's folder: hypsos run", indent=2)
    say("Recommended: set max_move_mm under [release], so that no release moves an official height by accident.")


def run(
    archive: ArchiveOption = HERE,
    direct: DirectOption = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 3 if errors are open.")] = False,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Use no cache, and restore damaged tables.")] = False,
    report: Annotated[bool, typer.Option(help="Write the version's report, if it has none yet.")] = True,
    output_format: Annotated[
        RunFormat, typer.Option("--format", help="Use json if a program reads the output.")
    ] = RunFormat.TABLE,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep running, and update again whenever an input changes.")
    ] = False,
    live: Annotated[
        bool, typer.Option("--live", help="Leave a file that is still being copied for the next run, as cron needs.")
    ] = False,
) -> None:
    """Bring the archive up to date: read what is new, adjust, and write a version."""
    if watch:
        if strict or rebuild:
            raise typer.BadParameter("it cannot be combined with --strict or --rebuild", param_hint="--watch")
        watch_and_print(Archive(archive), direct=direct, report=report, as_json=output_format is RunFormat.JSON)
        return
    try:
        opened = Archive(archive)
        with showing_progress():
            outcome = opened.run(direct=direct, rebuild=rebuild, report=report, live=live)
    except (HypsosError, OSError) as error:
        if output_format is RunFormat.JSON:
            print_json({"ok": False, "error": str(error)})
        raise
    if output_format is RunFormat.JSON:
        print_json(outcome.to_json())
    else:
        print_summary(opened, outcome)
    if strict and (outcome.open_errors or outcome.unreadable_files):
        raise typer.Exit(OPEN_ERRORS_EXIT)


def decide(
    action: Annotated[Action, typer.Argument(metavar="ACTION", help=", ".join(Action) + ".")],
    target: Annotated[
        str, typer.Argument(metavar="TARGET", help="What the decision is about. The start of an id is enough.")
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The reason, which auditors will read.")],
    value: Annotated[str, typer.Option("--value", "--to", metavar="TEXT", help="The new sigma, name or day.")] = "",
    author: AuthorOption = None,
    archive: ArchiveOption = HERE,
) -> None:
    """Record a decision in decisions.csv. The next run applies it.

    \b
    exclude RUN                   a run or reading, by id, FILE:LINE or finding
    exclude READING --value occupation   all readings of that stay at the station
    reweight RUN --value 2.5      its new sigma, in mm or mGal
    rename OLD --value NEW        a benchmark, everywhere
    rename RUN:from --value NEW   one end of one run; also RUN:to
    split MARK --value 2021-06-30 a mark that moved; a new name may follow the day
    withdraw 2024/day3.gsi        a file
    accept FINDING                it is known, and no longer blocks a release
    accept NOTICE                 it was seen, and is no longer shown
    tare READING                  the gravimeter jumped just before it
    unhold MARK                   a held benchmark is adjusted again
    undo DECISION                 ends a decision; both stay on record
    """
    from hypsos.operations.decide import decide as record

    with showing_progress():
        decision, described = record(find_archive(archive), action.value, target, value, reason, author)
    say(f"Decided by {decision.author}: {decision.words}", bold=True)
    say(described, indent=2)
    say(f"`hypsos run` applies it, and `hypsos decide undo {decision.decision_id}` would end it.", indent=2)
