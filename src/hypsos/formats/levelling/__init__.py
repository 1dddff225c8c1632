"""Readers of levelling files."""

from hypsos.formats.levelling.sections import SECTIONS
from hypsos.formats.reading import Reader

READERS: tuple[Reader, ...] = ()
KINDS = (SECTIONS,)
