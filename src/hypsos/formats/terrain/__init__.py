"""Elevation models, which the settings name, and the typed table of sector heights."""

from hypsos.formats.reading import Reader
from hypsos.formats.terrain.sectors import SECTORS

READERS: tuple[Reader, ...] = ()
KINDS = (SECTORS,)
