"""Which cause explains the misfit of a gravity network best, and which others the data cannot tell from it.

Each hypothesis is scored by its posterior odds: how much of the weighted sum of squares it takes away, how likely it
was beforehand, and how plausible its size and the drift that it leaves are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from hypsos.geodesy.arrays import BoolArray, FloatArray, IntArray
from hypsos.geodesy.gravity_causes import Circumstances, Hypothesis, held_values, of_the_day, single_row, wrong_tides
from hypsos.geodesy.gravity_network import LARGEST_SCALE_ERROR, GravityNetwork, misfit_of_repeats
from hypsos.geodesy.sparse_fit import LEAST_REDUNDANCY
from hypsos.geodesy.statistics import critical_value, pvv_limits

MOST_DIAGNOSES: Final = 40
# Three tests look at each network, so each gets a share of the significance.
_SHARE_OF_SIGNIFICANCE: Final = 0.2
_TESTS_PER_ROW: Final = 3
# A fault of many rows may be clear while no single row is, so a few lesser misfits are examined too.
_EXAMINED_FROM: Final = 0.55
_MOST_DISMISSED: Final = 5
_MOST_SINGLE_ROWS: Final = 12
# A rival is named if it leaves at most this much more of the sum of squares, and its odds are at least 1 to e^6.
_AS_GOOD_WITHIN: Final = 6.0
_RIVAL_LOG_ODDS: Final = 6.0
# Sizes are equally likely in each of about four decades, with either sign.
_SPREAD_OF_SIZES: Final = 2 * 4 * np.log(10)
_WORST_SCALE_SIGMA: Final = 0.03
# No meter repeats better than this, and ocean loading that is not corrected may leave twice as much.
_NOISE_MGAL: Final = 0.002
_BY_CHANCE: Final = 0.005


@dataclass(frozen=True)
class Cause:
    """A hypothesis with its estimated size and sigma: in mGal, or for a scale as a share.

    `standardized` is the root of the weighted sum of squares that it explains. For a wrong station, `true_station` is
    the one that the reading fits.
    """

    hypothesis: Hypothesis
    size: float
    sigma: float
    standardized: float
    log_odds: float = 0.0
    true_station: int = -1

    @property
    def largest_mgal(self) -> float:
        """Return the largest error that the cause puts into any one observation."""
        return float(np.abs(self.size * np.asarray(self.hypothesis.shape)).max())


@dataclass(frozen=True)
class Diagnosis:
    """The likeliest cause of one misfit. Its `rivals` explain that misfit about as well, the likeliest first."""

    cause: Cause
    rivals: tuple[Cause, ...] = ()


def diagnose(network: GravityNetwork, known: Circumstances, significance: float = 0.05) -> list[Diagnosis]:
    """Return the cause of the worst misfit, then that of the worst which is left, and so on.

    The search stops at one more than `MOST_DIAGNOSES`. Times must be days since J2000, as `geodesy.tides` counts them.
    """
    found = list(_Search(network, known, significance).diagnoses())
    accused = np.zeros(len(network.fit.sigma), dtype=bool)
    for diagnosis in found:
        accused[diagnosis.cause.hypothesis.rows] = True
    order = np.argsort(known.log, kind="stable")
    for log in np.split(order, np.flatnonzero(np.diff(known.log[order])) + 1):
        if len(found) <= MOST_DIAGNOSES and len(log) and not accused[log].any():
            found += _faint_wrong_tide(network, known, log)
    return found


def fits_badly(network: GravityNetwork, significance: float = 0.05) -> BoolArray:
    """Return, for each connected part, whether its residuals as a whole are larger than its sigmas allow."""
    fit, part = network.fit, network.part_of_row
    dof = np.maximum(np.round(np.bincount(part, fit.redundancy)), 1).astype(np.int64)
    limit = pvv_limits(dof, _SHARE_OF_SIGNIFICANCE * significance / len(dof))[1]
    return np.asarray(np.bincount(part, (fit.residual / fit.sigma) ** 2) > limit)


@dataclass(frozen=True)
class _Trial:
    """A cause, with the misfit that a size of 1 would leave and how far it would move the unknowns."""

    cause: Cause
    seen: FloatArray
    moved: FloatArray


class _Search:
    """Data snooping with rival causes. Each cause that is named is allowed for before the next is sought."""

    def __init__(self, network: GravityNetwork, known: Circumstances, significance: float) -> None:
        self.network, self.known, fit = network, known, network.fit
        tests = _TESTS_PER_ROW * int((fit.redundancy > 0).sum())
        self.critical = critical_value(tests, _SHARE_OF_SIGNIFICANCE * significance)
        self.misfit, self.redundancy, self.x = -fit.residual / fit.sigma, fit.redundancy.copy(), fit.x.copy()
        self.taken_seen, self.taken_moved = np.zeros((len(self.misfit), 0)), np.zeros((len(self.x), 0))

    def diagnoses(self) -> Iterator[Diagnosis]:
        passed_over, named, dismissed = np.zeros(len(self.misfit), dtype=bool), 0, 0
        while named <= MOST_DIAGNOSES and dismissed < _MOST_DISMISSED:
            is_tested = (self.redundancy > LEAST_REDUNDANCY) & ~passed_over
            is_tested[len(is_tested) - len(self.network.assumed_drifts) :] = False
            w = np.where(is_tested, np.abs(self.misfit) / np.sqrt(np.maximum(self.redundancy, 1e-12)), 0)
            if not w.max(initial=0) > _EXAMINED_FROM * self.critical:
                return
            worst = int(np.argmax(w > w.max() * (1 - 1e-6)))
            trials = self._ranked(self._trials(self._hypotheses(worst, w)), worst)
            clear = [trial for trial in trials if trial.cause.standardized > self.critical]
            if not clear:
                passed_over[self._around(worst)] = True
                dismissed += 1
                continue
            yield Diagnosis(clear[0].cause, self._rivals(clear[0], trials, worst))
            self._allow_for(clear[0])
            named += 1

    def _around(self, row: int) -> IntArray:
        """Return the rows of an occupation's working day. Any other row stands alone."""
        network = self.network
        if row >= len(network.occupations.day):
            return np.array([row])
        day = network.occupations.day[row]
        return np.arange(network.first[day], network.stop[day])

    def _hypotheses(self, worst: int, w: FloatArray) -> list[Hypothesis]:
        network, station = self.network, self.network.occupations.station
        near = np.flatnonzero((w > 0.5 * w[worst]) & (network.part_of_row == network.part_of_row[worst]))
        near = near[np.argsort(-(w[near] / w[worst]).round(6), kind="stable")][:_MOST_SINGLE_ROWS]
        hypotheses = [single_row(network, int(row)) for row in near]
        if worst in network.tie_rows:
            at = np.isin(network.tie_rows, near)
            return [*hypotheses, *held_values(network, np.append(network.ties.start[at], network.ties.end[at]))]
        if len(station) <= worst < len(station) + len(network.weighted):
            visits = np.flatnonzero(station == network.weighted[worst - len(station)])
            worst = int(visits[np.argmax(w[visits])]) if len(visits) else worst
        return [*hypotheses, *of_the_day(network, self.known, worst)] if worst < len(station) else hypotheses

    def _trials(self, hypotheses: list[Hypothesis]) -> list[_Trial]:
        """Estimate each hypothesis, and drop those that the data cannot show."""
        fit = self.network.fit
        errors = np.zeros((len(self.misfit), len(hypotheses)))
        for at, hypothesis in enumerate(hypotheses):
            errors[hypothesis.rows, at] = hypothesis.shape / fit.sigma[hypothesis.rows]
        moved, seen = fit.response(errors)
        shared = self.taken_seen.T @ errors
        moved, seen = moved - self.taken_moved @ shared, seen - self.taken_seen @ shared
        weights, overlaps = np.einsum("ij,ij->j", seen, seen), self.misfit @ seen
        least_weights = LEAST_REDUNDANCY / 2 * (errors**2).max(axis=0)
        trials = []
        for at, hypothesis in enumerate(hypotheses):
            is_scale = hypothesis.kind == "scale"
            if weights[at] <= (_WORST_SCALE_SIGMA**-2 if is_scale else least_weights[at]):
                continue
            size = 1.0 if hypothesis.usual_size is None else float(overlaps[at] / weights[at])
            explained = 2 * size * overlaps[at] - size**2 * weights[at]
            if explained > 0 and not (is_scale and abs(size) > LARGEST_SCALE_ERROR):
                cause = Cause(hypothesis, size, float(weights[at] ** -0.5), float(np.sqrt(explained)))
                trials.append(_Trial(cause, seen[:, at], moved[:, at]))
        return trials

    def _noise(self, trials: list[_Trial], worst: int) -> float:
        """Return the variance factor of the day once the best-fitting cause is allowed for. It is at least 1."""
        best, rows = max(trials, key=lambda trial: trial.cause.standardized), self._around(worst)
        left = self.misfit[rows] - best.cause.size * best.seen[rows]
        return max(1.0, float(left @ left / max(self.redundancy[rows].sum() - 1, 1)))

    def _ranked(self, trials: list[_Trial], worst: int) -> list[_Trial]:
        """Return the trials with their odds, and with a wrong station beside each misreading, the likeliest first."""
        if not trials:
            return []
        noise, ranked = self._noise(trials, worst), []
        for trial in trials:
            cause, x = trial.cause, self.x - trial.cause.size * trial.moved
            log_odds = cause.standardized**2 / (2 * noise) + np.log(cause.hypothesis.chance)
            log_odds -= self._odd_drift(x, worst)
            ranked.append(replace(trial, cause=replace(cause, log_odds=log_odds + _log_chance_of_size(cause, noise))))
            if station := self._other_station(replace(cause, log_odds=log_odds), x, noise):
                ranked.append(replace(trial, cause=station))
        return sorted(ranked, key=lambda trial: -round(trial.cause.log_odds, 3))

    def _odd_drift(self, x: FloatArray, row: int) -> float:
        """Return the log odds against a cause that leaves this drift on the occupation's day."""
        network = self.network
        if row >= len(network.occupations.day):
            return 0.0
        day = network.occupations.day[row]
        usual_mgal = self.known.drift_limit_mgal_per_day[row] / 2 * network.span_days[day] + 0.03
        return float(2 * np.log1p((network.whole_drift_mgal(x, day) / usual_mgal) ** 2 / 3))

    def _other_station(self, cause: Cause, x: FloatArray, noise: float) -> Cause | None:
        """Return the cause that a misread occupation was at another station, if one has the gravity that it read."""
        network, row, station = self.network, int(cause.hypothesis.rows[0]), self.network.occupations.station
        if cause.hypothesis.kind != "misreading" or row >= len(station):
            return None
        possible = (network.part == network.part[station[row]]) & ~network.is_open
        possible[station[row]] = False
        that_day = np.zeros(len(possible), dtype=bool)
        that_day[station[self._around(row)]] = True
        that_day &= possible
        chance = 0.5 * that_day / max(that_day.sum(), 1) + 0.1 * possible / max(possible.sum(), 1)
        gravity_mgal = network.station_mgal(x)
        sigma_mgal = np.hypot(cause.sigma, network.fit.sigma[row])
        apart = (gravity_mgal - gravity_mgal[station[row]] - cause.size) / (sigma_mgal * np.sqrt(noise))
        odds = np.where(np.abs(apart) < 4, chance * np.exp(-(apart**2) / 2) * cause.sigma / sigma_mgal, 0)
        if not odds.any():
            return None
        hypothesis, log_odds = replace(cause.hypothesis, kind="station"), cause.log_odds + np.log(odds.max())
        return replace(cause, hypothesis=hypothesis, log_odds=log_odds, true_station=int(np.argmax(odds)))

    def _rivals(self, best: _Trial, trials: list[_Trial], worst: int) -> tuple[Cause, ...]:
        least_explained = best.cause.standardized**2 - _AS_GOOD_WITHIN * self._noise(trials, worst)

        def is_rival(trial: _Trial) -> bool:
            # An unrelated fault of the same size elsewhere is no rival. It gets a diagnosis of its own.
            likeness = abs(trial.seen @ best.seen) * trial.cause.sigma * best.cause.sigma
            is_as_likely = trial.cause.log_odds > best.cause.log_odds - _RIVAL_LOG_ODDS
            return bool(likeness > 0.5 and is_as_likely and trial.cause.standardized**2 > least_explained)

        return tuple(trial.cause for trial in trials if trial is not best and is_rival(trial))

    def _allow_for(self, trial: _Trial) -> None:
        seen, moved = trial.seen * trial.cause.sigma, trial.moved * trial.cause.sigma
        share = self.misfit @ seen
        self.misfit, self.x = self.misfit - share * seen, self.x - share * moved
        self.redundancy = self.redundancy - seen**2
        self.taken_seen = np.column_stack([self.taken_seen, seen])
        self.taken_moved = np.column_stack([self.taken_moved, moved])


def _log_chance_of_size(cause: Cause, noise: float) -> float:
    """Return the log of the chance that a cause of this kind has the estimated size, within its sigma."""
    if (usual_size := cause.hypothesis.usual_size) is None:
        return 0.0
    sigma = cause.sigma * np.sqrt(noise)
    density = 1 / (_SPREAD_OF_SIZES * np.hypot(cause.size, sigma) * (1 + (cause.size / usual_size) ** 2))
    return float(np.log(density * np.sqrt(2 * np.pi) * sigma))


def _faint_wrong_tide(network: GravityNetwork, known: Circumstances, log: IntArray) -> list[Diagnosis]:
    """Test a log's tide against the scatter of its own repeated stations, first as a whole and then day by day.

    A good meter repeats far better than the floor of its sigmas, so an hour's error can hide under that floor.
    """
    occupations = network.occupations
    days = [rows for rows in np.split(log, np.flatnonzero(np.diff(occupations.day[log])) + 1) if len(rows) > 3]
    hypotheses = list(wrong_tides(network, known, log)) if any(_scatters(network, rows) for rows in days) else []
    if not hypotheses or len(hypotheses[0].rows) < len(log):
        return []
    errors_mgal = np.column_stack([np.zeros(len(log)), *(hypothesis.shape for hypothesis in hypotheses)])
    each_day = []
    for rows in days:
        values_mgal = occupations.value_mgal[rows, None] - errors_mgal[np.searchsorted(log, rows)]
        squares, dof = misfit_of_repeats(occupations.station[rows], _trends(network, rows), values_mgal)
        each_day += [(rows, squares, dof)] if dof > 0 else []
    for tried in [each_day, *([day] for day in each_day if len(each_day) > 1)] if each_day else []:
        squares, dof = np.sum([day[1] for day in tried], axis=0), sum(day[2] for day in tried)
        whole_log = tried is each_day
        squares[1:][[not whole_log and hypothesis.kind != "clock" for hypothesis in hypotheses]] = np.inf
        rms_mgal = np.maximum(np.sqrt(squares / dof), _NOISE_MGAL)
        gain = rms_mgal.min() / rms_mgal[0]
        chance = len(squares) * gain ** (dof - 1) * (1 if whole_log else len(each_day))
        if rms_mgal[0] < 2 * _NOISE_MGAL or gain > 0.6 or chance > _BY_CHANCE:
            continue
        if squares[0] - max(_explained_otherwise(network, day[0]) for day in tried) < squares.min():
            continue
        rows, sigma = log if whole_log else tried[0][0], rms_mgal.min()
        causes = []
        for at in np.argsort(squares[1:], kind="stable"):
            if (squares[at + 1] - squares.min()) / sigma**2 < _AS_GOOD_WITHIN:
                shape = errors_mgal[np.searchsorted(log, rows), at + 1]
                hypothesis = replace(hypotheses[at], rows=rows, shape=shape, whole_log=whole_log)
                causes.append(Cause(hypothesis, 1, 0, float(np.sqrt(max(squares[0] - squares[at + 1], 0)) / sigma)))
        return [Diagnosis(causes[0], tuple(causes[1:]))]
    return []


def _scatters(network: GravityNetwork, rows: IntArray) -> bool:
    """Return whether one day's repeats scatter enough to hide a wrong tide. Most do not, which spares the tides."""
    station, values_mgal = network.occupations.station[rows], network.occupations.value_mgal[rows, None]
    squares, dof = misfit_of_repeats(station, _trends(network, rows), values_mgal)
    return dof > 0 and bool(squares[0] >= dof * (2 * _NOISE_MGAL) ** 2)


def _trends(network: GravityNetwork, rows: IntArray) -> FloatArray:
    """Return the columns of one day's drift and declared tares."""
    degree = max(network.degree[network.occupations.day[rows[0]]], 1)
    drifts = network.since_days[rows, None] ** np.arange(1, degree + 1)
    return np.hstack([drifts, rows[:, None] >= np.intersect1d(network.tares, rows)])


def _explained_otherwise(network: GravityNetwork, rows: IntArray) -> float:
    """Return the most of one day's sum of squares, in mGal², that one misreading or one tare explains."""
    station, values_mgal = network.occupations.station[rows], network.occupations.value_mgal[rows, None]
    trends, shapes = _trends(network, rows), [*np.eye(len(rows)), *np.triu(np.ones((len(rows), len(rows))))]
    left = min(misfit_of_repeats(station, np.column_stack([trends, shape]), values_mgal)[0][0] for shape in shapes)
    return float(misfit_of_repeats(station, trends, values_mgal)[0][0] - left)
