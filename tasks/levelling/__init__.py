"""Steps that correct levelled runs, check them, and join them into sections."""

from hypsos.tasks.levelling.changes import compare_seasons
from hypsos.tasks.levelling.correct import correct_runs
from hypsos.tasks.levelling.names import check_names
from hypsos.tasks.levelling.positions import check_positions
from hypsos.tasks.levelling.sections import form_sections
from hypsos.tasks.levelling.setups import check_setups
from hypsos.tasks.levelling.tide import correct_for_tide

STEPS = (correct_runs, check_setups, check_names, correct_for_tide, form_sections, compare_seasons, check_positions)
