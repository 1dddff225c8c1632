"""A simulated national archive with Helmert heights, and the processor time of each step of its runs."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.networks import national_network
from hypsos.archive.inputs import find_archive
from hypsos.engine.plan import Plan
from hypsos.engine.runner import Runner
from hypsos.operations.update import update

R = TypeVar("R")
SETTINGS = 'name = "Simulated"\nheight_system = "helmert"\n'
_CONTROL_POINTS = 20
_GRAVITY_MGAL = 980_600


def write_archive(folder: Path, benchmarks: int) -> tuple[str, str]:
    """Write double runs, gravity at every mark, and control of which half is weighted.

    Return the runs and the gravity of a second season, which levels a hundredth of the network again through new marks.
    """
    survey, season = national_network(benchmarks), folder / "inbox" / "1"
    season.mkdir(parents=True)
    (folder / "hypsos.toml").write_text(SETTINGS)
    rows = list(
        zip(survey.start.tolist(), survey.end.tolist(), survey.observed_mm / 1000, survey.variance_mm2, strict=True)
    )
    header = "from,to,dh_m,length_km\n"
    (season / "sections.csv").write_text(header + "".join(f"B{a},B{b},{dh_m:.5f},{km}\n" for a, b, dh_m, km in rows))
    count = len(survey.truth_mm)
    gravity = (f"B{mark},{_GRAVITY_MGAL}\n" for mark in range(count))
    (season / "gravity.csv").write_text("benchmark,gravity_mgal\n" + "".join(gravity))
    marks = np.linspace(0, count - 1, _CONTROL_POINTS).astype(int)
    control = (
        f"B{mark},{survey.truth_mm[mark] / 1000:.5f},{'5,' if n % 2 else ',3'}\n" for n, mark in enumerate(marks)
    )
    (season / "control.csv").write_text("benchmark,height_m,sigma_mm,accuracy_mm\n" + "".join(control))

    def new_name(mark: int) -> str:
        return f"B{mark}" if mark % 10 == 0 else f"N{mark}"

    again, truth_mm, random = rows[: len(rows) // 100], survey.truth_mm, np.random.default_rng(1)
    new_marks = sorted({new_name(mark) for a, b, _, _ in again for mark in (a, b)} - {f"B{m}" for m in range(count)})
    runs = (
        f"{new_name(a)},{new_name(b)},{random.normal(truth_mm[b] - truth_mm[a], km**0.5) / 1000:.5f},{km}\n"
        for a, b, _, km in again
    )
    return header + "".join(runs), "benchmark,gravity_mgal\n" + "".join(f"{m},{_GRAVITY_MGAL}\n" for m in new_marks)


class _TimingRunner(Runner):
    def __init__(self) -> None:
        super().__init__(cores=1)  # so that each step has the processor time to itself
        self.times_s: dict[str, float] = defaultdict(float)
        self._plan: Plan | None = None

    def building(self, plan: Plan) -> AbstractContextManager[None]:
        self._plan = plan
        return super().building(plan)

    def call(self, name: str, function: Callable[..., R], *arguments: object) -> R:
        start_s = time.process_time()
        result = function(*arguments)
        if self._plan:
            self._plan.writer.finish()  # storing its tables counts for the step that made them
        self.times_s[name] += time.process_time() - start_s
        return result


def timed_run(folder: Path) -> tuple[float, dict[str, float]]:
    """Bring an archive up to date, without a report. Return the processor time of the run, and that of each step."""
    runner, start_s = _TimingRunner(), time.process_time()
    update(find_archive(folder), runner)
    return time.process_time() - start_s, runner.times_s


def warm_up(folder: Path) -> None:
    """Run a small archive, so that no time for loading libraries is in a later measurement."""
    write_archive(folder, 300)
    timed_run(folder)
