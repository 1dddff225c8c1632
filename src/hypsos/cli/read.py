"""`hypsos read`: what one file holds, with no archive."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hypsos.cli.options import Format, FormatOption
from hypsos.cli.output import print_findings, print_rows, say
from hypsos.schemas.findings import SEVERITIES, counted

if TYPE_CHECKING:
    from hypsos.formats.reading import Reading
    from hypsos.schemas.settings.models import FileOptions

_SHOWN = 40
_FINDING_COLUMNS = ("severity", "code", "message", "file", "sheet", "file_line", "subject")
_LEFT_OUT = ("season", "ordinal", "first_setup_id", "from_instrument", "collimation_applied")


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A field file or a typed table.")],
    table: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Print this table whole: runs, setups, gravity_readings, findings…"),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A season.toml to read it with.", show_default="its season's, or one beside it"
        ),
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show what one file holds, with no archive. It exits 1 on an error finding."""
    from hypsos.formats.detect import read_path
    from hypsos.formats.preview import hold_back_bad_rows
    from hypsos.schemas.tables import STAGED

    kinds = {staged.kind: staged for staged in STAGED}
    kinds |= {"gravity": kinds["gravity_values"], "sections": kinds["runs"]}
    if table is not None and table not in (*kinds, "findings"):
        raise typer.BadParameter(f"choose one of findings, {', '.join(kinds)}", param_hint="--table")
    reading = read_path(file, _options(file, settings), file.name)
    hold_back_bad_rows(reading)
    ordered = sorted(reading.findings, key=lambda finding: (SEVERITIES.index(finding.severity), finding.file_line or 0))
    findings = [asdict(finding) | {"file": str(file)} for finding in ordered]
    held = [staged for staged in STAGED if reading.count(staged)]
    # The table that a geodesist looks at first.
    first = next((staged for staged in held if staged.kind in ("runs", "gravity_readings")), held[0] if held else None)
    chosen = first if table is None else kinds.get(table)

    is_page = table is None and output_format is Format.TABLE
    counts = ", ".join(f"{reading.count(staged):,} {staged.kind}" for staged in held) or "no survey data"
    say(f"{file}: {reading.format}, with {counts}", bold=True, err=not is_page)
    if table == "findings" or (chosen is None and not is_page):
        print_rows(findings, output_format, _FINDING_COLUMNS)
    else:
        if chosen is not None:
            _print(reading, chosen, str(file), output_format, _SHOWN if is_page else None)
        print_findings(findings[:_SHOWN], err=not is_page)
        if len(findings) > _SHOWN:
            say(f"And {counted(len(findings) - _SHOWN, 'more finding')}: --table findings shows all.", err=not is_page)
    if any(finding["severity"] == "error" for finding in findings):
        raise typer.Exit(1)


def _print(reading: "Reading", staged: Any, file: str, output_format: Format, limit: int | None) -> None:
    rows = [row | {"file": file} for row in reading.rows(staged)]
    names = [name for name in staged.names if name not in _LEFT_OUT]
    if output_format is Format.TABLE and rows:
        names = [
            name
            for name in names
            if name != "file" and any(row.get(name) is not None and row[name] is not False for row in rows)
        ]
    print_rows(rows[:limit], output_format, names)
    if limit and len(rows) > limit:
        say(f"And {len(rows) - limit:,} more: --table {staged.kind} shows all.")


def _options(file: Path, settings: Path | None) -> "FileOptions":
    from hypsos.formats.text import decode
    from hypsos.schemas.settings.load import SeasonSettings
    from hypsos.schemas.settings.models import FileOptions, Settings

    whole = file.absolute()
    folder = next((folder for folder in whole.parents if folder.parent.name == "inbox"), whole.parent)
    if settings is None:
        settings = folder / "season.toml"
        if not settings.is_file():
            return FileOptions()
    say(f"With the settings of {settings}", err=True)
    return SeasonSettings(decode(settings.read_bytes()), str(settings), Settings()).options(
        whole.relative_to(folder).as_posix()
    )
