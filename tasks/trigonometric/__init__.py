"""Steps that turn zenith angles into runs, and gauges and soundings into heights."""

from hypsos.tasks.trigonometric.gauges import reduce_water
from hypsos.tasks.trigonometric.lakes import measure_lakes
from hypsos.tasks.trigonometric.profiles import trace_geoid
from hypsos.tasks.trigonometric.reduce import reduce_sights
from hypsos.tasks.trigonometric.shore import check_surfaces
from hypsos.tasks.trigonometric.station_heights import apply_station_heights

STEPS = (reduce_sights, apply_station_heights, trace_geoid, reduce_water, check_surfaces, measure_lakes)
