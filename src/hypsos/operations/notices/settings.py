"""Notices about settings: those that a replaced file has lost, and those that give the control another meaning."""

from collections.abc import Iterator, Mapping
from typing import Any

from hypsos.archive.inbox import INBOX, is_season_settings, season_of
from hypsos.archive.inputs import INSTRUMENTS, LANGUAGES, SETTINGS
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.versions import Notice
from hypsos.audit.diff import changed_values
from hypsos.engine.columns import records
from hypsos.errors import SettingsError
from hypsos.formats.text import decode
from hypsos.operations.notices.change import Change
from hypsos.operations.notices.rows import label, rows_that_have_gone
from hypsos.schemas.findings import some_of
from hypsos.schemas.settings.load import parse_toml
from hypsos.schemas.tables import TABLES

_CONTROL = TABLES["staged_control"]
# Each setting that says what a control value means, with the column by which a control point can say that itself.
_MEANINGS = {"height_system": "system", "tide_system": "tide_system", "motion.epoch": "epoch"}


def lost_settings(change: Change) -> Iterator[Notice]:
    """Name the values that a replaced settings file had, and no longer has.

    A changed value of hypsos.toml is the ordinary way to work, so there only a setting that has gone is named.
    """
    for name in change.inputs.changed:
        file = name.removeprefix(INBOX)
        is_of_a_season = name.startswith(INBOX) and is_season_settings(file)
        if not (is_of_a_season or name in (SETTINGS, INSTRUMENTS) or name.startswith(LANGUAGES)):
            continue
        before, after = (_as_written(snapshot, name) for snapshot in (change.old, change.new))
        if name == SETTINGS:
            in_effect = changed_values(change.old.version.settings, change.new.version.settings)
            lost = [key for key in before if key not in after and key in in_effect and key != "name"]
        elif not is_of_a_season or _was_in_use(change, file):
            lost = [key for key, value in before.items() if after.get(key) != value]
        else:
            continue
        if lost:
            values = some_of((f"{key} = {before[key]}" for key in lost), len(lost), 5)
            message = (
                f"{file} was replaced and has lost what it said before: {values}. If that is not meant, put it back. "
                f"Version {change.old.version.number} keeps the old file."
            )
            yield change.notice("replaced-settings", message, file)


def _was_in_use(change: Change, settings_file: str) -> bool:
    return change.old_plan is None or change.old_plan.settings_files.get(season_of(settings_file)) == settings_file


def _as_written(snapshot: Snapshot, name: str) -> dict[str, Any]:
    try:
        text = decode(snapshot.store.read_raw(snapshot.version.inputs[name].sha256))
        return dict(_by_dotted_name(parse_toml(text, name)))
    except SettingsError:
        return {}


def _by_dotted_name(values: Mapping[str, Any], under: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting's dotted name and value.

    An entry of a list of calibrations is named by its date, so that a new entry before it changes nothing.
    """
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _by_dotted_name(value, f"{under}{key}.")
        elif isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            for number, entry in enumerate(value, 1):
                yield from _by_dotted_name(entry, f"{under}{key}[{entry.get('date', number)}].")
        else:
            yield under + key, value


def relabelled_control(change: Change) -> Iterator[Notice]:
    """Name each changed setting under which the same control files mean other heights."""
    differing = changed_values(change.old.version.settings, change.new.version.settings)
    control = records(change.new.table(_CONTROL)) if differing else []
    for setting, column in _MEANINGS.items():
        if None in differing.get(setting, (None,)):
            continue
        before, after = differing[setting]
        message = f"{setting} has changed from {before} to {after}."
        if names := sorted({row["benchmark"] for row in control if _takes_its_meaning_from_settings(row, column)}):
            message = (
                f"{setting} has changed from {before} to {after}, and the control at {some_of(names, len(names), 5)} "
                f"names no {column.replace('_', ' ')}, so its heights now count as {after}. If they are not, give the "
                f"control a `{column}` column."
            )
        yield change.notice("control-relabelled", message, SETTINGS, setting)
    own_tide = change.new.version.settings["tide_system"]
    converted = sorted({row["benchmark"] for row in control if row["tide_system"] not in (None, own_tide)})
    if converted and "tide_datum_latitude" in differing:
        before, after = (value or "that of Amsterdam" for value in differing["tide_datum_latitude"])
        message = (
            f"tide_datum_latitude has changed from {before} to {after}, so the control at "
            f"{some_of(converted, len(converted), 5)}, which is in another tide system, is converted otherwise."
        )
        yield change.notice("control-relabelled", message, SETTINGS, "tide_datum_latitude")
    yield from _control_read_otherwise(change)


def _takes_its_meaning_from_settings(row: dict[str, Any], column: str) -> bool:
    return row.get(column) is None and (row["height_m"] is not None or column != "system")


def _control_read_otherwise(change: Change) -> Iterator[Notice]:
    """Yield a notice where an unchanged file gives other control, as season.toml has other units or columns."""
    touched = [*change.inputs.added, *change.inputs.changed, *change.inputs.moved, *change.inputs.removed]
    seasons = {season_of(file) for name in touched if is_season_settings(file := name.removeprefix(INBOX))}
    if not seasons:
        return
    old, new = change.old.version.inputs, change.new.version.inputs
    withdrawn = {file.path for file in change.plan.listing() if file.withdrawn}
    files = {row["file"] for row in records(change.old.table(_CONTROL, ["file"]))} - withdrawn
    unchanged = [file for file in files if season_of(file) in seasons and old[INBOX + file] == new.get(INBOX + file)]
    rows = rows_that_have_gone(change, _CONTROL, unchanged)
    for file in sorted({row["file"] for row in rows}):
        names = [label(_CONTROL, row) for row in rows if row["file"] == file]
        message = (
            f"{file} has not changed, but under its season's new settings it gives other control at "
            f"{some_of(names, len(names), 5)}. Check the units and the columns in season.toml."
        )
        yield change.notice("control-relabelled", message, file)
