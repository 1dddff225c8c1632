"""Every step, in the order in which it runs. docs/pipeline.md draws the graph."""

from functools import cache

from hypsos.engine.order import check_order
from hypsos.engine.step import Step
from hypsos.tasks.budget.heights import budget_errors
from hypsos.tasks.findings.settle import settle_findings
from hypsos.tasks.gnss.compare import compare_gnss_and_levelling
from hypsos.tasks.gnss.datum import convert_gnss_heights
from hypsos.tasks.gnss.points import apply_geoid_model
from hypsos.tasks.gnss.select import select_gnss_heights
from hypsos.tasks.gravity.benchmarks import gravity_at_benchmarks
from hypsos.tasks.gravity.calibration import collect_counter_tables
from hypsos.tasks.gravity.given import given_gravity
from hypsos.tasks.gravity.loading import collect_ocean_loading
from hypsos.tasks.gravity.network import adjust_gravity
from hypsos.tasks.gravity.prepare import prepare_readings
from hypsos.tasks.gravity.reduce import reduce_readings
from hypsos.tasks.gravity.select import select_readings
from hypsos.tasks.gravity.ties import select_ties
from hypsos.tasks.heights.datum import convert_control
from hypsos.tasks.heights.differences import form_differences
from hypsos.tasks.heights.embacher import compare_with_embacher
from hypsos.tasks.heights.results import give_heights, publish_sections
from hypsos.tasks.heights.side_heights import give_side_heights
from hypsos.tasks.ingest.benchmarks import describe_benchmarks
from hypsos.tasks.ingest.files import list_files
from hypsos.tasks.ingest.read import read_files
from hypsos.tasks.ingest.validate import validate_and_stage
from hypsos.tasks.levelling.changes import compare_seasons
from hypsos.tasks.levelling.correct import correct_runs
from hypsos.tasks.levelling.names import check_names
from hypsos.tasks.levelling.positions import check_positions
from hypsos.tasks.levelling.sections import form_sections
from hypsos.tasks.levelling.setups import check_setups
from hypsos.tasks.levelling.tide import correct_for_tide
from hypsos.tasks.motion.campaigns import sort_into_campaigns
from hypsos.tasks.motion.compare import compare_campaigns
from hypsos.tasks.motion.disagreement import check_agreement
from hypsos.tasks.motion.limits import check_limits
from hypsos.tasks.motion.reduce import apply_motion_model
from hypsos.tasks.motion.velocities import give_velocities
from hypsos.tasks.network.adjust import adjust
from hypsos.tasks.network.control import gather_control
from hypsos.tasks.network.hold.datum import convert_held_heights
from hypsos.tasks.network.hold.release import hold_release
from hypsos.tasks.network.loops import close_loops
from hypsos.tasks.network.provisional import provisional_heights
from hypsos.tasks.observations.check_decisions import check_decisions
from hypsos.tasks.observations.copies import find_copies
from hypsos.tasks.observations.overlaps import check_overlaps
from hypsos.tasks.observations.runs import join_corrections, publish_setups
from hypsos.tasks.observations.select import select_runs
from hypsos.tasks.terrain.density import sample_densities
from hypsos.tasks.terrain.model import pull_of_the_model
from hypsos.tasks.terrain.plumb_line import follow_plumb_lines
from hypsos.tasks.terrain.sectors import pull_of_the_sectors
from hypsos.tasks.trigonometric.intersections import intersect_directions
from hypsos.tasks.trigonometric.profiles import trace_geoid
from hypsos.tasks.trigonometric.reduce import reduce_sights
from hypsos.tasks.trigonometric.station_heights import apply_station_heights
from hypsos.tasks.water.gauges import reduce_water
from hypsos.tasks.water.lakes import measure_lakes
from hypsos.tasks.water.shore import check_surfaces

STEPS = (
    # Each season on its own: read the files, and apply the corrections that need nothing else.
    read_files,
    validate_and_stage,
    correct_runs,
    check_setups,
    # Bring the observations of all seasons together, under the decisions.
    list_files,
    check_decisions,
    find_copies,
    describe_benchmarks,
    intersect_directions,
    reduce_sights,
    select_runs,
    publish_setups,
    correct_for_tide,
    trace_geoid,
    collect_counter_tables,
    collect_ocean_loading,
    prepare_readings,
    select_gnss_heights,
    apply_geoid_model,
    # Find provisional heights, and apply the corrections that need them.
    gather_control,
    hold_release,
    provisional_heights,
    apply_station_heights,
    sort_into_campaigns,
    apply_motion_model,
    join_corrections,
    form_sections,
    compare_seasons,
    check_positions,
    # Find gravity at the benchmarks.
    select_readings,
    reduce_readings,
    select_ties,
    given_gravity,
    adjust_gravity,
    sample_densities,
    gravity_at_benchmarks,
    check_names,
    check_overlaps,
    # Find gravity along the plumb line.
    pull_of_the_model,
    pull_of_the_sectors,
    follow_plumb_lines,
    # Convert the runs and the control to geopotential numbers.
    form_differences,
    convert_control,
    convert_held_heights,
    convert_gnss_heights,
    publish_sections,
    compare_with_embacher,
    # Close the loops, adjust, and give the heights.
    close_loops,
    adjust,
    give_velocities,
    budget_errors,
    give_heights,
    compare_gnss_and_levelling,
    give_side_heights,
    # Compare the campaigns, and test the limits on movement.
    check_agreement,
    compare_campaigns,
    check_limits,
    # Give heights to water surfaces.
    measure_lakes,
    reduce_water,
    check_surfaces,
    # Number the findings of all the steps above.
    settle_findings,
)


@cache
def ordered_steps() -> tuple[Step, ...]:
    """Return the steps in order, after checking that each comes after the steps that make its inputs."""
    check_order(STEPS)
    return STEPS


@cache
def step_named(name: str) -> Step:
    """Return the step with this name."""
    return next(step for step in ordered_steps() if step.name == name)
