"""The files with which a new archive starts."""

import tomllib
from pathlib import Path

from hypsos.archive.inputs import DECISIONS, INSTRUMENTS, SETTINGS
from hypsos.formats.decisions import HEADER
from hypsos.schemas.settings.template import settings_template

_INSTRUMENTS = (
    "# Rods, levels and gravimeters with their dated calibrations. docs/settings.md lists what can stand here.\n"
)


def templates(archive_name: str) -> dict[str, str]:
    """Return the text of each file, by its name."""
    return {INSTRUMENTS: _INSTRUMENTS, DECISIONS: ",".join(HEADER) + "\n", SETTINGS: settings_template(archive_name)}


def is_untouched_template(path: Path) -> bool:
    """Return whether a file is still as `hypsos init` wrote it."""
    if path.name not in (INSTRUMENTS, DECISIONS, SETTINGS):
        return False
    try:
        text = path.read_text(encoding="utf-8")
        archive_name = tomllib.loads(text).get("name", "") if path.name == SETTINGS else ""
    except ValueError:
        return False
    return text == templates(str(archive_name))[path.name]
