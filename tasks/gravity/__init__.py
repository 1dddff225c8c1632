"""Steps from gravimeter readings and given values to gravity at benchmarks."""

from hypsos.tasks.gravity.given import given_gravity

STEPS = (given_gravity,)
