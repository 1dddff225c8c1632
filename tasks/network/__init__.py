"""Steps that close the loops and adjust the network."""

from hypsos.tasks.network.adjust import adjust
from hypsos.tasks.network.control import gather_control
from hypsos.tasks.network.loops import close_loops
from hypsos.tasks.network.provisional import provisional_heights

STEPS = (gather_control, provisional_heights, close_loops, adjust)
