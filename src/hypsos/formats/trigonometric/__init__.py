"""Readers of trigonometric files."""

from hypsos.formats.reading import Reader

READERS: tuple[Reader, ...] = ()
