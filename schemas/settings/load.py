"""Parse the text of a settings file into its model. Errors name the line."""

import difflib
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hypsos.errors import SettingsError
from hypsos.schemas.language import Language, joined_words
from hypsos.schemas.settings.levelling import LevellingSettings
from hypsos.schemas.settings.models import FileOptions, Instruments, Settings

M = TypeVar("M", bound=BaseModel)
Location = tuple[int | str, ...]


def parse_settings(text: str, file: str = "hypsos.toml") -> Settings:
    """Return the settings of hypsos.toml, or raise a `SettingsError` that names the line."""
    return _validated(Settings, parse_toml(text, file), text, file)


def parse_instruments(text: str, file: str = "instruments.toml") -> Instruments:
    """Return the calibrations of instruments.toml, or raise a `SettingsError` that names the line."""
    return _validated(Instruments, parse_toml(text, file), text, file)


def parse_language(text: str, file: str) -> Language:
    """Read one of the archive's `languages/*.toml`."""
    return _validated(Language, parse_toml(text, file), text, file)


class SeasonSettings:
    """One `season.toml`, laid over the archive's `[levelling]`. Every override in it is checked at once."""

    def __init__(self, text: str, file: str, settings: Settings, languages: Sequence[Language] = ()) -> None:
        self._text, self._file, self._languages = text, file, languages
        values = parse_toml(text, file)
        overrides = values.pop("files", {})
        if not isinstance(overrides, dict) or not all(isinstance(entry, dict) for entry in overrides.values()):
            raise SettingsError(
                f'{_place(file, text, ("files",))}: write the settings of some files under [files."*.gsi"].'
            )
        of_archive: dict[str, Any] = {"levelling": settings.levelling.model_dump(exclude_unset=True)}
        self._has_geoid_model = bool(settings.geoid.model)
        self._base = merged(of_archive, _with_levelling_section(values))
        self._overrides = {pattern: _with_levelling_section(entry) for pattern, entry in overrides.items()}
        self._built: dict[tuple[str, ...], FileOptions] = {}
        self._for_patterns(())
        for pattern in self._overrides:
            self._for_patterns((pattern,))

    def options(self, path: str) -> FileOptions:
        """Return the options for the file at `path` within the season's folder. Later patterns win."""
        return self._for_patterns(tuple(pattern for pattern in self._overrides if _matches(path, pattern)))

    def unmatched_patterns(self, paths: list[str]) -> list[str]:
        """Return the patterns of `[files]` that match none of these paths within the season."""
        return [pattern for pattern in self._overrides if not any(_matches(path, pattern) for path in paths)]

    def _for_patterns(self, patterns: tuple[str, ...]) -> FileOptions:
        if patterns not in self._built:
            values = self._base
            for pattern in patterns:
                values = merged(values, self._overrides[pattern])
            options = _validated(FileOptions, values, self._text, self._file, patterns[-1:])
            if self._languages:
                words = Language(**joined_words([*self._languages, options.words]))
                options = options.model_copy(update={"words": words})
            self._built[patterns] = options.with_geoid_model() if self._has_geoid_model else options
        return self._built[patterns]


def _matches(path: str, pattern: str) -> bool:
    # Instruments write GSI and gsi alike, so case does not count.
    pattern = pattern.casefold().replace("\\", "/").removeprefix("./")
    names = (path.casefold(), PurePosixPath(path).name.casefold())
    return any(name == pattern or fnmatchcase(name, pattern.replace("**/", "*")) for name in names)


def _with_levelling_section(values: dict[str, Any]) -> dict[str, Any]:
    """Move the settings of `[levelling]` that were written without that heading into their section."""
    bare = {key for key in values if key in LevellingSettings.model_fields and key not in FileOptions.model_fields}
    rest = {key: value for key, value in values.items() if key not in bare}
    return merged({"levelling": {key: values[key] for key in bare}}, rest)


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of `base` overlaid by those of `over`. Tables are merged, key by key."""
    values = dict(base)
    for key, value in over.items():
        are_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        values[key] = merged(base[key], value) if are_tables else value
    return values


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """Return the values of a settings file as they are written."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = re.sub(r"(?m)^[ \xa0]*(\w+)[ \xa0]*=[ \xa0]*", r"\1 = ", text)  # pasted text has spaces that do not break
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        match = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not match:
            raise SettingsError(f"{file}: this is not valid TOML: {error}. Close its quotes and brackets.") from None
        line = text.split("\n")[int(match[2]) - 1].strip()[:120]
        line = re.sub(r"://\S*@", "://…@", line)
        raise SettingsError(
            f"{file}:{match[2]}: cannot read `{line}` ({match[1].lower()}). Write `key = value`, with text in straight "
            "quotes, a point as the decimal mark, dates as 2024-06-30 and / in paths."
        ) from None


def _validated(model: type[M], values: dict[str, Any], text: str, file: str, under: Location = ()) -> M:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        messages: dict[tuple[str, Location], str] = {}
        for problem in error.errors():
            place = _place(file, text, (*under, *problem["loc"]))
            messages.setdefault((place, problem["loc"][:2]), f"{place}: {_explained(model, dict(problem))}")
        raise SettingsError("\n".join(list(messages.values())[:20])) from None


def _explained(model: type[BaseModel], problem: dict[str, Any]) -> str:
    name = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"there is no setting `{name}`. {_suggestion(model, problem['loc'])}"
    if problem["type"] == "missing":
        return f"`{name}` is missing. Add it."
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
    # The address of a remote may hold a password by mistake, and is not repeated.
    if not name or isinstance(problem["input"], dict) or name == "operation.push":
        return f"{name + ': ' if name else ''}{cause.rstrip('.')}."
    return f"`{name}` cannot be {problem['input']!r:.80}: {cause.rstrip('.')}."


def _suggestion(model: type[BaseModel], location: Location) -> str:
    known = list(_setting_names(model))
    close = difflib.get_close_matches(str(location[-1]).lower(), {path[-1] for path in known}, n=1)
    if not close:
        return "Remove it; docs/settings.md lists the settings."
    paths = [path for path in known if path[-1] == close[0]]
    if any(set(path[:-1]) <= set(location[:-1]) and (len(path) > 1) == (len(location) > 1) for path in paths):
        return f"Did you mean `{close[0]}`?"
    where = f"under [{'.'.join(paths[0][:-1])}]" if len(paths[0]) > 1 else "above the first [heading]"
    return f"Did you mean `{close[0]}` {where}?"


def _setting_names(model: type[BaseModel], under: tuple[str, ...] = ()) -> typing.Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (*under, name)
        for inner in nested_models(field.annotation):
            yield from _setting_names(inner, (*under, name))


def nested_models(annotation: Any) -> list[type[BaseModel]]:
    """Return the models in a field's type, also those inside lists, dictionaries and unions."""
    if isinstance(annotation, type) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in nested_models(argument)]


def _place(file: str, text: str, location: Location) -> str:
    """Return `file:line` for the keys of `location`. The text is searched, because tomllib keeps no positions."""
    lines = [line.partition("#")[0] for line in text.splitlines()]
    found = None
    for key in location:
        pattern = re.compile(rf"""(^|[\[.{{,])\s*["']?{re.escape(str(key))}["']?\s*[=.\]]""")
        found = next((at for at in range(found or 0, len(lines)) if pattern.search(lines[at])), found)
    return file if found is None else f"{file}:{found + 1}"
