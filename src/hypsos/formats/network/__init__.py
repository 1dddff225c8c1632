"""Readers of network files."""

from hypsos.formats.reading import Reader

READERS: tuple[Reader, ...] = ()
