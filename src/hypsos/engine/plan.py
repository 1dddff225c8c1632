"""All that one build depends on: the list of inputs, parsed settings and decisions, and the software."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from hypsos.archive.elevation import ELEVATION, GRIDS
from hypsos.archive.hashes import sha256_bytes, sha256_json
from hypsos.archive.held import HELD, HELD_MANIFEST, check_held_settings, settings_in_manifest
from hypsos.archive.inbox import INBOX, is_season_settings, season_of
from hypsos.archive.inputs import DECISIONS, INSTRUMENTS, LANGUAGES, LEDGER, SETTINGS, STRAYS
from hypsos.archive.software import describe_software
from hypsos.archive.store import ChangedError, Store
from hypsos.archive.versions import Inputs, Version
from hypsos.decisions.files import withdrawn_file
from hypsos.decisions.record import not_undone, with_ledger
from hypsos.formats.decisions import read_decisions
from hypsos.formats.text import decode, doubt_about
from hypsos.schemas.settings.load import SeasonSettings, parse_instruments, parse_language, parse_settings
from hypsos.schemas.settings.models import FileOptions

if TYPE_CHECKING:
    from hypsos.archive.table_writer import TableWriter


@dataclass(frozen=True)
class ListedFile:
    """A file of the inbox. One that is neither settings, withdrawn nor a duplicate is to be read."""

    season: str
    path: str
    sha256: str
    size_bytes: int
    is_stored: bool
    options_sha256: str
    is_settings: bool
    withdrawn: bool
    duplicate_of: str | None

    @property
    def is_to_be_read(self) -> bool:
        """Whether the file's rows count under this path."""
        return not (self.is_settings or self.withdrawn or self.duplicate_of)


@dataclass(frozen=True)
class ElevationFile:
    """A file of an elevation model or another grid, or its sidecar. Files that lay side by side share a `folder`."""

    role: str  # dem, outer_dem, or the setting that names a grid
    folder: int
    name: str
    sha256: str
    path: Path  # in the store, with no extension; for reading only


class Plan:
    """The inputs of one build. Making a plan checks every settings file, and writes nothing.

    It is no dataclass, so that Prefect does not walk through it at every task. `origins` says where inputs lie that are
    not in the store yet. Without `use_cache` every step runs, and nothing is taken from `parent`.
    """

    def __init__(
        self,
        store: Store,
        inputs: Inputs,
        parent: Version | None = None,
        origins: dict[str, str] | None = None,
        *,
        use_cache: bool = True,
    ) -> None:
        self.store, self.inputs, self.parent, self.use_cache = store, inputs, parent, use_cache
        self.origins = origins or {}
        self.software = describe_software()
        # For each file of settings that is not Unicode: its code page, and a word that shows whether that is right.
        self.guessed_code_pages: dict[str, tuple[str, str]] = {}
        self._note_code_page(DECISIONS)
        self.settings = parse_settings(self._text(SETTINGS))
        self.settings_as_json = self.settings.model_dump(mode="json")
        self.held_settings = settings_in_manifest(self._bytes(HELD_MANIFEST))
        if held := self.settings.adjustment.hold:
            check_held_settings(held, self.held_settings, self.settings_as_json)
        self.instruments = parse_instruments(self._text(INSTRUMENTS))
        self.recorded_decisions = with_ledger(read_decisions(self._bytes(DECISIONS)), self._bytes(LEDGER))
        self.decisions = not_undone(self.recorded_decisions)
        self.stray_settings = sorted(name.removeprefix(STRAYS) for name in inputs if name.startswith(STRAYS))

        files = [path.removeprefix(INBOX) for path in inputs if path.startswith(INBOX)]
        self._paths = sorted(files, key=lambda file: (season_of(file), file))
        self._withdrawn = {withdrawn_file(d, inputs) for d in self.decisions if d.action == "withdraw"}
        self.seasons = sorted({season_of(file) for file in files})
        self.settings_files = {
            season_of(file): file for file in self._paths if is_season_settings(file) and file not in self._withdrawn
        }
        own = sorted(name for name in inputs if name.startswith(LANGUAGES))
        languages = [parse_language(self._text(name), name) for name in own]
        self.season_settings = {}
        for season in self.seasons:
            name = INBOX + self.settings_files.get(season, "")
            self.season_settings[season] = SeasonSettings(self._text(name), name, self.settings, languages)

    def _text(self, name: str) -> str:
        self._note_code_page(name)
        return decode(self._bytes(name))

    def _note_code_page(self, name: str) -> None:
        if doubt := doubt_about(self._bytes(name)):
            self.guessed_code_pages[name] = doubt

    def _bytes(self, name: str) -> bytes:
        if name not in self.inputs:
            return b""
        if name not in self.origins:
            return self.store.read_raw(self.inputs[name].sha256)
        data = Path(self.origins[name]).read_bytes()
        if sha256_bytes(data) != self.inputs[name].sha256:
            raise ChangedError(f"{name} changed while it was being read")
        return data

    def sha256_of(self, name: str) -> str | None:
        """Return the hash of an input, or None if there is none of this name."""
        return self.inputs[name].sha256 if name in self.inputs else None

    def options(self, file: str) -> FileOptions:
        """Return the settings that hold for a file of the inbox."""
        season = season_of(file)
        return self.season_settings[season].options(within_season(file))

    @cached_property
    def files(self) -> dict[str, list[ListedFile]]:
        """Each season's files. Equal content counts once, at its smallest season and path."""
        listed: dict[str, list[ListedFile]] = {season: [] for season in self.seasons}
        first: dict[str, str] = {}
        hashes: dict[int, str] = {}
        for file in self._paths:
            entry, options = self.inputs[INBOX + file], self.options(file)
            if id(options) not in hashes:
                hashes[id(options)] = sha256_json(options.model_dump(mode="json"))
            is_settings, withdrawn = is_season_settings(file), file in self._withdrawn
            original = file if is_settings or withdrawn else first.setdefault(entry.sha256, file)
            duplicate_of = None if original == file else original
            listed[season_of(file)].append(
                ListedFile(season_of(file), file, *entry, hashes[id(options)], is_settings, withdrawn, duplicate_of)
            )
        return listed

    def listing(self, season: str | None = None) -> list[ListedFile]:
        """Return the files of one season, or of all."""
        return self.files[season] if season is not None else [file for files in self.files.values() for file in files]

    def elevation_models(self) -> list[ElevationFile]:
        """Return the files of both elevation models."""
        return self._stored_grids(ELEVATION)

    def grid_files(self, setting: str) -> list[ElevationFile]:
        """Return the file of the grid that a setting names, with its sidecars."""
        return self._stored_grids(f"{GRIDS}{setting}/")

    def held_files(self, table: str) -> list[Path]:
        """Return the stored Parquet files of one table of the held release."""
        names = sorted(name for name in self.inputs if name.startswith(f"{HELD}{table}/"))
        return [self.store.checked_path("raw", self.inputs[name].sha256) for name in names]

    def _stored_grids(self, prefix: str) -> list[ElevationFile]:
        names = sorted(name for name in self.inputs if name.startswith(prefix))
        models = []
        for name in names:
            _, role, folder, file_name = name.split("/", 3)
            sha256 = self.inputs[name].sha256
            models.append(ElevationFile(role, int(folder), file_name, sha256, self.store.checked_path("raw", sha256)))
        return models

    @cached_property
    def writer(self) -> "TableWriter":
        """What stores the steps' tables. It shares the parent's parts where their content is the same."""
        from hypsos.archive.table_writer import TableWriter  # here, so that checking the settings needs no Arrow

        tables = self.parent.tables.values() if self.parent and self.use_cache else ()
        return TableWriter(self.store, [part for parts in tables for part in parts])

    @property
    def cuts_long_tables(self) -> bool:
        """Whether long tables are stored in many parts. That pays only under `hold`, where most rows stay the same."""
        return bool(self.settings.adjustment.hold)

    @property
    def unread_bytes(self) -> int:
        """About how many bytes of the inbox this build has to read."""
        read = {entry.sha256 for entry in self.previous.inputs.values()} if self.previous else set()
        return sum(file.size_bytes for file in self.listing() if file.is_stored and file.sha256 not in read)

    @property
    def previous(self) -> Version | None:
        """The parent, if rows that it computed can be used again."""
        same_software = self.parent is not None and self.parent.software["sha256"] == self.software["sha256"]
        return self.parent if same_software and self.use_cache else None


def within_season(file: str) -> str:
    """Return a file's path without its season's folder."""
    return file.partition("/")[2] or file
