"""Steps into geopotential numbers, and from them to heights."""

from hypsos.tasks.heights.datum import convert_control
from hypsos.tasks.heights.differences import form_differences
from hypsos.tasks.heights.embacher import compare_with_embacher
from hypsos.tasks.heights.results import give_heights, publish_sections

STEPS = (form_differences, convert_control, give_heights, publish_sections, compare_with_embacher)
