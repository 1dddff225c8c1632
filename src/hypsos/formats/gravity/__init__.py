"""Readers of gravity files."""

from hypsos.formats.reading import Reader
from hypsos.formats.typed.kind import Kind

READERS: tuple[Reader, ...] = ()
KINDS: tuple[Kind, ...] = ()
