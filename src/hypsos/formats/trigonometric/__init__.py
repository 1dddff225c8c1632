"""Readers of zenith angles and water levels."""

from hypsos.formats.gsi import is_total_station_gsi
from hypsos.formats.reading import Reader
from hypsos.formats.trigonometric.deflections import DEFLECTIONS
from hypsos.formats.trigonometric.total_station import read_total_station
from hypsos.formats.trigonometric.water import DEPTH_CONTOURS, GAUGE_READINGS, SHORE_POINTS, SOUNDINGS
from hypsos.formats.trigonometric.zenith_book import ZENITH_BOOK
from hypsos.formats.typed.kind import Kind

READERS: tuple[Reader, ...] = (Reader("gsi-total-station", is_total_station_gsi, read_total_station),)
KINDS: tuple[Kind, ...] = (ZENITH_BOOK, DEFLECTIONS, GAUGE_READINGS, SOUNDINGS, SHORE_POINTS, DEPTH_CONTOURS)
