"""Steps from gravimeter readings and given values to gravity at benchmarks."""

from hypsos.tasks.gravity.benchmarks import gravity_at_benchmarks
from hypsos.tasks.gravity.calibration import collect_counter_tables
from hypsos.tasks.gravity.given import given_gravity
from hypsos.tasks.gravity.network import adjust_gravity
from hypsos.tasks.gravity.prepare import prepare_readings
from hypsos.tasks.gravity.reduce import reduce_readings
from hypsos.tasks.gravity.select import select_readings

STEPS = (
    collect_counter_tables,
    prepare_readings,
    select_readings,
    reduce_readings,
    given_gravity,
    adjust_gravity,
    gravity_at_benchmarks,
)
