"""`hypsos diff`: why the heights moved."""

from typing import TYPE_CHECKING, Annotated

import typer

from hypsos.api import Archive
from hypsos.cli.options import HERE, ArchiveOption, Format, FormatOption
from hypsos.cli.output import print_arrow, print_json, print_rows, say
from hypsos.cli.progress import showing_progress
from hypsos.operations.status import changes_in_words
from hypsos.schemas.findings import counted

if TYPE_CHECKING:
    from hypsos.audit.diff import Diff

_SHOWN = 15


def diff(
    before: Annotated[str, typer.Argument(metavar="A", help="A version's number or a release's name.")],
    after: Annotated[
        str | None,
        typer.Argument(metavar="[B]", help="The version or release to compare it with.", show_default="the newest"),
    ] = None,
    causes: Annotated[
        bool, typer.Option(help="Adjust once for each change, to find how far it moved the heights.")
    ] = True,
    everything: Annotated[bool, typer.Option("--all", help="List every benchmark that moved.")] = False,
    archive: ArchiveOption = HERE,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show what changed between two versions, which benchmarks moved, and which change moved them."""
    with showing_progress():
        found = Archive(archive).diff(before, after, causes=causes)
    if output_format is Format.JSON:
        print_json(found.to_json())
        return
    as_csv = output_format is Format.CSV
    _print_changes(found, err=as_csv)
    moved, shares = found.moved, found.shares_mm
    for number, (label, share) in enumerate(shares.items(), 1):
        moved = moved.append_column(f"{label}_mm" if as_csv else f"({number})_mm", share)
    if as_csv:
        moved = moved.drop_columns("earlier_name").append_column("earlier_name", moved["earlier_name"])
        print_arrow(moved, output_format)
        return

    changes = moved["change"].to_pylist()
    significant = moved["significant"].to_pylist().count(True)
    say(
        f"\n{counted(changes.count('moved'), 'benchmark')} moved, {significant:,} of them significantly; "
        f"{changes.count('new'):,} gained a height and {changes.count('lost'):,} lost it.",
        bold=True,
    )
    if shares:
        rows = []
        for number, (label, share) in enumerate(shares.items(), 1):
            largest_mm = max((value for value in share.to_pylist() if value is not None), key=abs)
            rows.append({"share": f"({number})", "cause": label, "largest_move_mm": largest_mm})
        print_rows(rows)
        say()
    if moved["earlier_name"].null_count == moved.num_rows:
        moved = moved.drop_columns("earlier_name")
    if moved.num_rows:
        print_arrow(moved if everything else moved.slice(0, _SHOWN), output_format)
    if moved.num_rows > _SHOWN and not everything:
        say(f"And {moved.num_rows - _SHOWN:,} more: --all shows them.")
    if found.velocities is not None and (count := found.velocities.num_rows):
        say(f"\nThe velocity or the epoch of {counted(count, 'benchmark')} changed.", bold=True)
        print_arrow(found.velocities if everything else found.velocities.slice(0, _SHOWN), output_format)
        if count > _SHOWN and not everything:
            say(f"And {count - _SHOWN:,} more: --all shows them.")


def _print_changes(found: "Diff", *, err: bool) -> None:
    lines = [f"Files     {words}" for words in changes_in_words(found.files, False, limit=10)]
    lines += [f"Setting   {words}" for words in found.settings_in_words("->")]
    for label, decisions in (("Decided  ", found.decisions_added), ("Dropped  ", found.decisions_removed)):
        lines += [
            f"{label} {d.action} {d.target} {d.value}".rstrip() + f": {d.reason} ({d.author}, {d.date})"
            for d in decisions
        ]
    if found.software:
        alone = "" if lines else " Only the software has changed."
        changed = ", ".join(f"{name} {old!s:.12} -> {new!s:.12}" for name, (old, new) in found.software.items())
        lines.append(f"Software  {changed}.{alone}")
    say(f"From version {found.before} to version {found.after}", bold=True, err=err)
    for line in lines or ["Nothing has changed."]:
        say(line, err=err, indent=2)
