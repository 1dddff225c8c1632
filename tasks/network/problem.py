"""The adjustment's inputs as arrays, for any of the three quantities. `explain` and the exports use the same."""

import copy
from dataclasses import dataclass
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from hypsos.archive.snapshot import Snapshot
from hypsos.decisions.standing import applied_decisions
from hypsos.decisions.targets import Read
from hypsos.engine.columns import codes, end_codes, equals, floats, places
from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.geodesy.constants import GAMMA_45_MGAL, MGAL_PER_KGAL, MM_PER_M
from hypsos.geodesy.graph import first_rows, parts
from hypsos.geodesy.motion import DAYS_PER_YEAR
from hypsos.geodesy.motion.kinematic import KinematicNetwork
from hypsos.geodesy.solver import GROUND, Network
from hypsos.schemas.decisions import Decisions
from hypsos.schemas.tables.heights import DATUM, DIFFERENCES
from hypsos.schemas.tables.hold import HELD_DATUM, NEW_WORK, RELEASED_RUNS
from hypsos.schemas.tables.levelling import SELECTED_RUNS
from hypsos.schemas.tables.motion import GIVEN_MOTION
from hypsos.schemas.tables.network import PROVISIONAL_HEIGHTS, RESIDUALS, STAGED_COVARIANCES
from hypsos.schemas.tables.side_sights import SIDE_SIGHTS
from hypsos.tasks.network.covariances import stated_covariance
from hypsos.tasks.network.factorised import factorised
from hypsos.tasks.network.motion import MOTION_TABLES, Motion
from hypsos.tasks.observations.kinds.side_sight import side_covariance

PROBLEM_TABLES = (
    SIDE_SIGHTS,
    DIFFERENCES,
    DATUM,
    PROVISIONAL_HEIGHTS,
    STAGED_COVARIANCES,
    SELECTED_RUNS,
    HELD_DATUM,
    RELEASED_RUNS,
    NEW_WORK,
    *MOTION_TABLES,
)


@dataclass(frozen=True)
class Quantity:
    """One of the three quantities that are adjusted. The solver works in millimetres, so a run has one sigma in all."""

    column: str  # of `datum` and `adjusted`
    difference: str  # of `differences`
    mm_per_unit: float


LEVELLED = Quantity("levelled_m", "dh_m", MM_PER_M)
NORMAL_ORTHOMETRIC = Quantity("normal_orthometric_m", "normal_orthometric_dh_m", MM_PER_M)
GEOPOTENTIAL = Quantity("geopotential_gpu", "dc_gpu", MM_PER_M * MGAL_PER_KGAL / GAMMA_45_MGAL)
QUANTITIES = (LEVELLED, NORMAL_ORTHOMETRIC, GEOPOTENTIAL)


def quantity_of(height_system: str) -> Quantity:
    """Return the quantity that the heights of this system are computed from."""
    return {"levelled": LEVELLED, "normal-orthometric": NORMAL_ORTHOMETRIC}.get(height_system, GEOPOTENTIAL)


@dataclass(frozen=True)
class Selection:
    """The rows that take part in one adjustment. The observations are the runs, and then the weighted control."""

    rows: IntArray  # of `Problem.runs`
    fixed: IntArray  # this and the next two, of `Problem.datum`
    weighted: IntArray
    free: IntArray
    sigma_mm: FloatArray  # of each observation

    def equals(self, other: "Selection") -> bool:
        """Return whether both give the same normal equations."""
        return all(np.array_equal(value, vars(other)[name]) for name, value in vars(self).items())


@dataclass(frozen=True)
class Posed:
    """One quantity, ready to be solved. The observations are the runs at `rows`, and then the control at `weighted`."""

    network: Network
    rows: IntArray
    weighted: IntArray
    values_mm: FloatArray
    fixed_mm: FloatArray
    free_mm: FloatArray
    covariance_mm2: "sparse.coo_array | None"

    def solve(self, shift_mm: FloatArray | float = 0.0) -> tuple[FloatArray, FloatArray]:
        """Return the heights and the residuals in millimetres, after adding `shift_mm` to the observations."""
        return self.network.solve(self.values_mm + shift_mm, self.fixed_mm, self.free_mm)


class Problem:
    """The used runs and the control. `start`, `end` and `control` give their benchmarks as indexes into `names`.

    Where a release is held, its runs are left out and its benchmarks are fixed control, unless `hold` is false.
    With `keep`, only these held benchmarks and those that a run touches are in the problem, which saves time.
    Under the model `points`, `motion` is not None, and the network that is posed has velocities too.
    """

    def __init__(
        self,
        read: Read,
        decisions: Decisions | None = None,
        *,
        hold: bool = True,
        keep: "pa.ChunkedArray[pa.StringScalar] | None" = None,
    ) -> None:
        self.read, self.decisions = read, decisions or Decisions()
        self.runs: pa.Table = read(DIFFERENCES, DIFFERENCES.names)
        self.datum: pa.Table = read(DATUM, DATUM.names)
        self.is_held = np.zeros(len(self.datum), dtype=bool)  # for each row of `datum`
        self._released_network = np.zeros(0, np.int64)  # likewise, as a number
        marks, given = read(PROVISIONAL_HEIGHTS, ["benchmark"]), read(GIVEN_MOTION, GIVEN_MOTION.names)
        if hold and len(held := read(HELD_DATUM, HELD_DATUM.names)):
            self.runs = self.runs.filter(pa.array(is_new_work(read, self.runs["run_id"])))
            if keep is not None:
                needed = end_codes(self.runs, self.datum["benchmark"], keep)[2]
                held, marks, given = (rows.filter(pc.is_in(rows["benchmark"], needed)) for rows in (held, marks, given))
            self._hold(held)
        self.names = cast("pa.StringArray", marks["benchmark"].combine_chunks())
        columns = (self.runs["from_benchmark"], self.runs["to_benchmark"], self.datum["benchmark"])
        at = places(pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string()), self.names)
        self.start, self.end, self.control = np.split(at, [len(self.runs), 2 * len(self.runs)])
        self.sigma_mm = floats(self.runs["sigma_mm"])
        self.motion = Motion(read, given, self.runs, self.start, self.end) if len(given) else None
        self._factorised: tuple[Selection, Network, sparse.coo_array | None] | None = None

    def _hold(self, held: pa.Table) -> None:
        control = self.datum.filter(pa.array(places(self.datum["benchmark"], held["benchmark"]) < 0))
        self.datum = pa.concat_tables([control, held.select(DATUM.names)])
        self.is_held = np.arange(len(self.datum)) >= len(control)
        self._released_network = np.append(np.full(len(control), -1), codes(held["network"])[0])

    def held_together(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        """Return pairs of the held benchmarks among these rows of `datum`, which join each network of the release."""
        rows = rows[self.is_held[rows]]
        network, points = self._released_network[rows], self.control[rows]
        return points, points[first_rows(network, network.max(initial=-1) + 1)[network]]

    @classmethod
    def as_adjusted(cls, snapshot: Snapshot) -> "Problem":
        """Return the problem of a version, with the sigmas that its adjustment used."""
        problem = cls(snapshot.table, Decisions(applied_decisions(snapshot)))
        problem.take_sigmas(snapshot.table(RESIDUALS, ["run_id", "sigma_mm"]))
        return problem

    def take_sigmas(self, residuals: pa.Table) -> None:
        """Give the runs the sigmas that the table `residuals` has for them, which variance factors may have changed."""
        at = places(self.runs["run_id"], residuals["run_id"])
        self.sigma_mm[at >= 0] = floats(residuals["sigma_mm"])[at[at >= 0]]

    def name(self, point: int) -> str:
        """Return the id of the benchmark with this index."""
        return str(self.names[int(point)])

    def observed_mm(self, quantity: Quantity) -> FloatArray:
        """Return each run's difference in this quantity; NaN where it lacks the inputs."""
        return floats(self.runs[quantity.difference]) * quantity.mm_per_unit

    def given_mm(self, quantity: Quantity) -> FloatArray:
        """Return each control point's value in this quantity; NaN where it has none."""
        return floats(self.datum[quantity.column]) * quantity.mm_per_unit

    def pose(self, quantity: Quantity, *, alone: bool = False) -> Posed:
        """Return the adjustment of one quantity. Runs and control that lack it are left out.

        Quantities with the same rows and the same weights share one factorisation. With `alone`, new work that
        touches a held benchmark gets no control at all, so that it is tested against nothing but itself.
        """
        observed_mm, given_mm = self.observed_mm(quantity), self.given_mm(quantity)
        rows = np.flatnonzero(~np.isnan(observed_mm))
        usable = ~np.isnan(given_mm)
        if alone and self.is_held.any():
            part = parts(len(self.names), self.start[rows], self.end[rows])[0][self.control]
            usable &= ~np.isin(part, part[self.is_held])
        fixed, weighted, free = (
            np.flatnonzero(equals(self.datum["role"], role) & usable) for role in ("fixed", "weighted", "datum")
        )
        sigma_mm = np.concatenate([self.sigma_mm[rows], floats(self.datum["sigma_mm"])[weighted]])
        chosen = Selection(rows, fixed, weighted, free, sigma_mm)
        if self._factorised is None or not self._factorised[0].equals(chosen):
            covariance = self.covariance(chosen)
            self._factorised = chosen, self._network(chosen, covariance), covariance
        _, network, covariance = self._factorised
        if self.motion and isinstance(network, KinematicNetwork):
            scale = self.motion.scale(geopotential=quantity is GEOPOTENTIAL)
            network = network.with_velocities(self.motion.given_velocity * scale)
        values_mm = np.concatenate([observed_mm[rows], given_mm[weighted]])
        return Posed(network, rows, weighted, values_mm, given_mm[fixed], given_mm[free], covariance)

    def reductions_mm(self, quantity: Quantity) -> tuple[FloatArray, FloatArray]:
        """Return what the estimated velocities add to each run, and to each control point, up to the epoch."""
        if self.motion is None or not isinstance(network := (posed := self.pose(quantity)).network, KinematicNetwork):
            return np.zeros(len(self.runs)), np.zeros(len(self.datum))
        daily_mm, day = network.velocities(posed.values_mm, posed.fixed_mm) / DAYS_PER_YEAR, network.height_day
        at_start, at_end = (daily_mm[end] * (day[end] - self.motion.day) for end in (self.start, self.end))
        return at_end - at_start, (daily_mm * (day - self.motion.given_day))[self.control]

    def at_epoch(self, quantity: Quantity) -> "Problem":
        """Return a problem with no velocities that gives the same heights: its runs and control are at the epoch."""
        if self.motion is None:
            return self
        of_runs_mm, of_control_mm = self.reductions_mm(quantity)
        still = copy.copy(self)
        still.motion, still._factorised = None, None
        for each in QUANTITIES:
            still.runs = _shifted(still.runs, each.difference, of_runs_mm / each.mm_per_unit)
            still.datum = _shifted(still.datum, each.column, of_control_mm / each.mm_per_unit)
        return still

    def covariance(self, chosen: Selection) -> "sparse.coo_array | None":
        """Return the covariance of each pair of correlated observations once, in mm², or None if there is no pair."""
        run_ids, weighted = self.runs["run_id"].take(chosen.rows), self.datum.take(chosen.weighted)
        stated = stated_covariance(self.read, self.decisions, run_ids, weighted, chosen.sigma_mm)
        of_sights = side_covariance(self.read, run_ids, chosen.sigma_mm)
        if stated is None or of_sights is None:
            return of_sights if stated is None else stated
        return sparse.coo_array(stated + of_sights)

    def _network(self, chosen: Selection, covariance: "sparse.coo_array | None") -> Network:
        shape = (
            len(self.names),
            np.concatenate([self.start[chosen.rows], np.full(len(chosen.weighted), GROUND)]),
            np.concatenate([self.end[chosen.rows], self.control[chosen.weighted]]),
            chosen.sigma_mm**2,
            self.control[chosen.fixed],
            self.control[chosen.free],
        )
        together = self.held_together(chosen.fixed)
        if self.motion is not None:
            freed = self.control[np.setdiff1d(np.flatnonzero(self.is_held), chosen.fixed)]
            return KinematicNetwork(*shape, covariance, together, times=self.motion.times(chosen.rows, freed))
        return (
            factorised(*shape) if covariance is None and not len(together[0]) else Network(*shape, covariance, together)
        )


def _shifted(rows: pa.Table, name: str, shift: FloatArray) -> pa.Table:
    values = pa.array(floats(rows[name]) + shift, from_pandas=True)
    return rows.set_column(rows.column_names.index(name), name, values)


def is_new_work(read: Read, run_ids: "pa.ChunkedArray[pa.StringScalar]") -> BoolArray:
    """Return which of these used runs are adjusted: all but those that the held heights come from."""
    if not len(read(RELEASED_RUNS, ["adjusted_again"])):
        return np.ones(len(run_ids), dtype=bool)
    return places(run_ids, read(NEW_WORK, ["run_id"])["run_id"]) >= 0
