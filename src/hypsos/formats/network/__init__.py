"""Readers of network files."""

from typing import Any

from hypsos.formats.reading import Reader

READERS: tuple[Reader, ...] = ()

KINDS: tuple[Any, ...] = ()
