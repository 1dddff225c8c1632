"""A whole run from one CSV of sections, against a tenth of it and against the released Hypsos."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import QUICK, Cost, cost_of, hypsos_cost, print_result
from benchmarks.released import released_environment

_ROUNDS = 1 if QUICK else 3


def write(folder: str, sections: int) -> None:
    from benchmarks.networks import national_network

    survey, season = national_network(sections, runs=1), Path(folder, "inbox", "1")
    season.mkdir(parents=True)
    Path(folder, "hypsos.toml").write_text('name = "Simulated"\n')
    (season / "control.csv").write_text("benchmark,height_m\nB0,100\n")
    rows = zip(survey.start.tolist(), survey.end.tolist(), survey.observed_mm / 1000, survey.variance_mm2, strict=True)
    lines = (f"B{start},B{end},{dh_m:.5f},{length_km}\n" for start, end, dh_m, length_km in rows)
    (season / "sections.csv").write_text("from,to,dh_m,length_km\n" + "".join(lines))


def _costs(sections: int, with_released: bool) -> list[Cost]:
    """Return the least disturbed run of each Hypsos. They take turns, because the machine's speed wanders."""
    with tempfile.TemporaryDirectory() as folder:
        cost_of([sys.executable, "-c", f"from benchmarks.sections import write; write({folder!r}, {sections})"])
        environments = [{}, released_environment(Path(folder, "released"))] if with_released else [{}]
        costs = []
        for environment in environments * _ROUNDS:
            for made in ("store", "reports", "scratch"):
                shutil.rmtree(Path(folder, made), ignore_errors=True)
            os.sync()
            costs.append(hypsos_cost("run", "--direct", "--strict", "--archive", folder, environment=environment))
    return [min(costs[at :: len(environments)], key=lambda cost: cost.wall_s) for at in range(len(environments))]


def main() -> None:
    size = 20_000 if QUICK else 1_000_000
    (small,), (large, released) = _costs(size // 10, False), _costs(size, True)
    print_result(
        f"`run --direct` from a CSV of about {size:,} sections",
        f"{large.wall_s:.0f} s, {large.wall_s / small.wall_s:.1f} times a tenth of it; {large.peak_mb:,.0f} MB",
        "12 times at most; under 4 GB",
        large.wall_s <= 12 * small.wall_s and large.peak_mb < 4000,
    )
    wall, cpu = large.wall_s / released.wall_s, large.cpu_s / released.cpu_s
    measured = f"{wall:.2f} of its time, and {cpu:.2f} of its processor time"
    print_result("The same against Hypsos 0.1", measured, "1 at most", large.wall_s <= released.wall_s)
