"""Readers of levelling files."""

from hypsos.formats.reading import Reader

READERS: tuple[Reader, ...] = ()
KINDS = ()
