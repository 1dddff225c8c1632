"""Readers of gravity files."""

from hypsos.formats.gravity.absolute import MICRO_G
from hypsos.formats.gravity.books import BAROMETER, COUNTER_TABLE, GRAVITY_BOOK, SIDE_TABLE
from hypsos.formats.gravity.burris import BURRIS
from hypsos.formats.gravity.cg5 import CG5
from hypsos.formats.gravity.cg6 import CG6
from hypsos.formats.gravity.gravs2 import GRAVS2_COUNTERS, GRAVS2_METERS, GRAVS2_OBSERVATIONS, GRAVS2_STATIONS
from hypsos.formats.reading import Reader
from hypsos.formats.typed.kind import Kind

READERS: tuple[Reader, ...] = (
    MICRO_G,
    CG6,
    CG5,
    BURRIS,
    GRAVS2_OBSERVATIONS,
    GRAVS2_COUNTERS,
    GRAVS2_STATIONS,
    GRAVS2_METERS,
)
KINDS: tuple[Kind, ...] = (GRAVITY_BOOK, SIDE_TABLE, BAROMETER, COUNTER_TABLE)
