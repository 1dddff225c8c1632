"""Which kind of table a header row stands for, and which column is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from hypsos.formats.typed.kind import Field, Kind
from hypsos.schemas.settings.models import FileOptions

IGNORE = "ignore"
_LETTERS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "μ": "u", "δ": "d", "∆": "d", "σ": "sigma", "°": "deg"})
_UNIT_NAMES = {
    "m": "metre metres meter meters",
    "km": "kilometre kilometres kilometer kilometers",
    "cm": "centimetre centimetres centimeter centimeters zentimeter",
    "mm": "millimetre millimetres millimeter millimeters",
    "ft": "foot feet ift",
    "usft": "ftus sft ussurveyft ussurveyfeet",
    "mi": "mile miles",
    "deg": "degree degrees altgrad dd",
    "gon": "neugrad",
    "dms": "gms",
    "mgal": "milligal",
    "ugal": "microgal mikrogal",
    "gpu": "kgalm",
}
_UNITS = {spelling: unit for unit, spellings in _UNIT_NAMES.items() for spelling in spellings.split()}
_ABOVE_A_DATUM = re.compile(r"m(ue(ber)?(nh?n|a|adria|m|meer)|nh?n|am?sl)")
_BRACKETED = re.compile(r"(.+?)[\[({]([^\[({]*)[\])}]\W*")
_REMARKS = frozenset(["remark", "remarks", "comment", "comments", "note", "notes", "bemerkung", "bemerkungen", IGNORE])


def _words(text: str) -> list[str]:
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_LETTERS)
    return re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", folded).encode("ascii", "ignore").decode())


def simplified(text: str) -> str:
    """Lower case letters and digits alone: `Höhe (m)` is `hoehem`."""
    return "".join(_words(text))


def unit_named(text: str) -> str:
    unit = "dms" if "°" in text and re.search("['′]", text) else simplified(text).removeprefix("in") or simplified(text)
    return "m" if _ABOVE_A_DATUM.fullmatch(unit) else _UNITS.get(unit, unit)


@lru_cache(maxsize=4096)
def _readings(header: str) -> tuple[tuple[str, str], ...]:
    """Each way of cutting a header into a name and a unit."""
    if match := _BRACKETED.fullmatch(header):
        return (simplified(match[1]), unit_named(match[2])), (simplified(header), "")
    words = _words(header)
    cuts = [("".join(words[:at]), unit_named("".join(words[at:]))) for at in range(len(words), 0, -1)]
    whole = "".join(words)
    return (*cuts, *((whole[:-size], whole[-size:]) for size in (1, 2, 3, 4) if len(whole) > size + 1))


@dataclass
class Header:
    """A header row as one kind reads it. `columns` has each known column's field and unit, by its place."""

    kind: Kind
    cells: list[str]
    columns: dict[int, tuple[Field, str]] = field(default_factory=dict)
    odd_units: dict[int, Field] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)

    @property
    def missing(self) -> list[tuple[str, ...]]:
        names = {found.name for found, _ in self.columns.values()} | {found.name for found in self.odd_units.values()}
        return [group for group in self.kind.needs if not names & set(group)]

    @property
    def merit(self) -> tuple[bool, int, int]:
        return not self.missing, len(self.kind.needs) - len(self.missing), len(self.columns)


def best_header(cells: Sequence[object], kinds: Sequence[Kind], options: FileOptions) -> Header | None:
    """The kind that fits best, perhaps with columns missing. None if the row is no header at all."""
    texts = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
    if sum(map(bool, texts)) < 2 or max(map(len, texts)) > 200:
        return None
    mapped = _mapped(texts, options.columns)
    best = max((_read_as(kind, texts, mapped, options.units) for kind in kinds), key=lambda header: header.merit)
    return best if len(best.columns) + len(best.odd_units) >= 2 and best.merit[1] else None


def _mapped(texts: list[str], columns: Mapping[str, str]) -> list[str]:
    present = {simplified(text) or text for text in texts}
    # People write the mapping either way round.
    pairs = [(a, b) if (simplified(a) or a) in present else (b, a) for a, b in columns.items()]
    names = {simplified(own) or own: ours for own, ours in pairs}
    return [names.get(simplified(text) or text, text) for text in texts]


def _read_as(kind: Kind, texts: list[str], mapped: list[str], stated_units: Mapping[str, str]) -> Header:
    header = Header(kind, texts)
    stated = {simplified(name): unit_named(unit) for name, unit in stated_units.items()}
    for at, text in enumerate(mapped):
        if not text or simplified(text) in _REMARKS:
            continue
        named = [
            (found, unit) for name, unit in _readings(text) for found in kind.fields if name in found.headers.split()
        ]
        named += [(found, "") for found in kind.fields if text == found.name and not found.units]
        fitting = []
        for found, unit in named:
            keys = (simplified(texts[at]), *found.headers.split(), simplified(found.name))
            chosen = unit or next((stated[key] for key in keys if key in stated and found.units), "")
            if not chosen or chosen in found.units or (not found.units and _BRACKETED.fullmatch(text)):
                fitting.append((found, chosen))
        if fitting:
            header.columns[at] = fitting[0]
        elif odd := [found for found, unit in named if found.units and _looks_like_a_unit(text, unit)]:
            header.odd_units[at] = odd[0]
        else:
            header.unused.append(texts[at])
    return header


def _looks_like_a_unit(text: str, unit: str) -> bool:
    return bool(_BRACKETED.fullmatch(text)) or unit in (
        "",
        "in",
        "inch",
        "inches",
        "yd",
        "yards",
        "um",
        "rad",
        "mil",
        "grad",
    )
