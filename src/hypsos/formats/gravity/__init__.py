"""Readers of gravity files."""

from hypsos.formats.reading import Reader

READERS: tuple[Reader, ...] = ()
KINDS = ()
