"""Steps that find gravity along the plumb line."""

from hypsos.tasks.terrain.model import pull_of_the_model
from hypsos.tasks.terrain.plumb_line import follow_plumb_lines
from hypsos.tasks.terrain.sectors import pull_of_the_sectors

STEPS = (pull_of_the_model, pull_of_the_sectors, follow_plumb_lines)
