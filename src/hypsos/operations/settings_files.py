"""Read and change an archive's settings files. A change is checked first, and keeps the file's comments."""

import re
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from hypsos.archive import disk
from hypsos.archive.inbox import INBOX, is_passed_over, printable_name
from hypsos.archive.inputs import INSTRUMENTS, SETTINGS
from hypsos.archive.lock import writer_lock
from hypsos.archive.store import Store
from hypsos.archive.versions import latest_version
from hypsos.errors import HypsosError, SettingsError
from hypsos.formats.text import decode
from hypsos.schemas.settings.load import SeasonSettings, merged, parse_instruments, parse_settings, parse_toml
from hypsos.schemas.settings.models import Settings

SEASON_SETTINGS = "season.toml"
_LONGEST_NAME_BYTES = 200
_NOT_IN_A_NAME = re.compile(r"[/\\:\x00-\x1f\x7f\ud800-\udfff]")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def check_name(name: str, what: str) -> None:
    """Raise an error unless this is one plain name, of a kind that a run does not pass over."""
    if not name.strip():
        raise HypsosError(f"The {what} needs a name.")
    if _NOT_IN_A_NAME.search(name) or name != name.strip() or name.endswith(".") or _WINDOWS_DEVICE.fullmatch(name):
        raise HypsosError(
            f"{name!r:.120} cannot name a {what}. Use a plain name without / \\ or :, and with no blank or point at "
            "its end."
        )
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        raise HypsosError(f"The name of the {what} is longer than {_LONGEST_NAME_BYTES} bytes. Shorten it.")
    if is_passed_over(name):
        raise HypsosError(f"{name!r} looks like a hidden or temporary {what}, which a run passes over. Rename it.")


def seasons_of(store: Store) -> list[str]:
    """Return the names of the folders in the inbox."""
    folders = sorted((store.root / INBOX).glob("*"))
    return [printable_name(path.name) for path in folders if path.is_dir() and not is_passed_over(path.name)]


def season_folder(store: Store, season: str) -> Path:
    """Return a season's folder, which need not be there yet."""
    check_name(season, "season")
    for other in seasons_of(store):
        if other != season and other.casefold() == season.casefold():
            raise HypsosError(f"There is a season {other!r} already. Use that spelling, or another name.")
    folder = store.root / INBOX / season
    if folder.exists() and not folder.is_dir():
        raise HypsosError(f"{INBOX}{season} is a file, so it cannot be a season. Choose another name.")
    return folder


def settings_files(store: Store) -> list[str]:
    """Return the paths of the settings files, within the archive. A season need not have its file yet."""
    return [SETTINGS, INSTRUMENTS, *(f"{INBOX}{season}/{SEASON_SETTINGS}" for season in seasons_of(store))]


def settings_path(store: Store, file: str) -> Path:
    """Return where a settings file lies. A season's file may be spelt with capitals."""
    if file in (SETTINGS, INSTRUMENTS):
        return store.root / file
    if match := re.fullmatch(f"{INBOX}([^/]+)/{SEASON_SETTINGS}", file):
        folder = season_folder(store, match[1])
        present = [path for path in folder.glob("*") if path.name.lower() == SEASON_SETTINGS]
        return max(present, default=folder / SEASON_SETTINGS)
    raise HypsosError(f"{file!r} is no settings file. Name {SETTINGS}, {INSTRUMENTS} or {INBOX}SEASON/season.toml.")


def read_settings(store: Store, file: str) -> str:
    """Return the text of a settings file as the next run would read it, or an empty text if there is none."""
    path = settings_path(store, file)
    if path.is_file():
        return _with_plain_line_ends(decode(path.read_bytes()))
    # A season's settings that have left the inbox still hold, and a new file would take their place.
    inputs = version.inputs if (version := latest_version(store)) else {}
    folder = file.removesuffix(SEASON_SETTINGS)
    kept = [entry for name, entry in inputs.items() if name.removeprefix(folder).lower() == SEASON_SETTINGS]
    return _with_plain_line_ends(decode(store.read_raw(kept[0].sha256))) if kept else ""


def write_settings(store: Store, file: str, text: str, replacing: str | None = None) -> None:
    """Check a settings file's new text, and write it. With `replacing`, the file must still have that text."""
    with writer_lock(store):
        if replacing is not None and _with_plain_line_ends(replacing) != read_settings(store, file):
            raise HypsosError(f"{file} was changed by somebody else meanwhile, so nothing was saved. Open it again.")
        save_settings(store, file, text)


def save_settings(store: Store, file: str, text: str) -> None:
    """Check a settings file's new text and write it, with the line ends that it had. The caller holds the lock."""
    path, text = settings_path(store, file), _with_plain_line_ends(text)
    check_settings(store, file, text)
    if text == read_settings(store, file):
        return
    has_returns = path.is_file() and "\r\n" in decode(path.read_bytes())
    content = (text.replace("\n", "\r\n") if has_returns else text).encode()
    # A settings file that is a link stays one.
    disk.write(path.resolve(), [content], path.resolve().parent)


def check_settings(store: Store, file: str, text: str) -> None:
    """Raise `SettingsError`, with the line and the remedy, if a run could not use this text."""
    if file == SETTINGS:
        parse_settings(text)
    elif file == INSTRUMENTS:
        parse_instruments(text)
    else:
        try:
            of_archive = parse_settings(read_settings(store, SETTINGS))
        except SettingsError:
            of_archive = Settings()  # a mistake in one file must not keep the other from being mended
        SeasonSettings(text, file, of_archive)


def with_values(text: str, values: Mapping[str, Any], file: str) -> str:
    """Return a settings file's text with these values in it. Its other values, its order and its comments stay."""
    if not values:
        return text
    expected = merged(parse_toml(text, file), values)
    try:
        document = tomlkit.parse(text if text.endswith("\n") or not text else text + "\n")
        _put(document, values, is_top=True)
        changed = tomlkit.dumps(document).lstrip("\n" if not text else "")
        if parse_toml(changed, file) == expected:
            return changed
    except (TOMLKitError, ValueError, TypeError):
        pass
    raise SettingsError(f"{file} cannot be changed without harm to its other lines. Type the settings into it.")


def _put(table: MutableMapping[str, Any], values: Mapping[str, Any], *, is_top: bool = False) -> None:
    """Write values into a TOML table.

    The settings of some files get a heading of their own. Any other new table is written on one line.
    """
    for key, value in values.items():
        if isinstance(value, Mapping) and is_top and key == "files":
            files = table.setdefault(key, tomlkit.table(is_super_table=True))
            for pattern, own in value.items():
                if pattern not in files:
                    files[pattern] = tomlkit.inline_table() if isinstance(files, InlineTable) else tomlkit.table()
                _put(files[pattern], own)
        elif isinstance(value, Mapping):
            if not isinstance(table.get(key), Mapping):
                table[key] = tomlkit.inline_table()
            _put(table[key], value)
        else:
            table[key] = value


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
