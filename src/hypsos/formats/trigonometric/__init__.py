"""Readers of zenith angles and water levels."""

from hypsos.formats.reading import Reader
from hypsos.formats.typed.kind import Kind

READERS: tuple[Reader, ...] = ()
KINDS: tuple[Kind, ...] = ()
