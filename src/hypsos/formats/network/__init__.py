"""Readers of benchmarks, control and whole networks."""

from hypsos.formats.network.gama import GAMA
from hypsos.formats.network.points import POINTS

READERS = (GAMA,)
KINDS = (POINTS,)
