"""Full builds from simulated instrument files at two sizes, and one more season at the larger."""

import tempfile
from pathlib import Path

from benchmarks.measure import QUICK, Cost, hypsos_cost, print_result

_SEASONS = 20


def _size_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def _simulate(folder: Path, benchmarks: int) -> None:
    sizes = ("--benchmarks", benchmarks, "--files", benchmarks // 10, "--seasons", _SEASONS, "--gravity-every", 5)
    hypsos_cost("simulate", folder, *sizes)


def _run(folder: Path) -> Cost:
    return hypsos_cost("run", "--direct", "--archive", folder)


def main() -> None:
    size = 10_000 if QUICK else 100_000
    with tempfile.TemporaryDirectory() as name:
        small_folder, folder = Path(name, "small"), Path(name, "large")
        _simulate(small_folder, size // 10)
        _simulate(folder, size)
        small, large = _run(small_folder), _run(folder)
        (folder / "store").rename(Path(name, "whole"))

        last = max((folder / "inbox").iterdir())
        waiting = last.rename(Path(name, "waiting"))
        _run(folder)
        before_mb, season_mb = _size_mb(folder / "store"), _size_mb(waiting)
        waiting.rename(last)
        more = _run(folder)
        grown_mb = _size_mb(folder / "store") - before_mb
    print_result(
        f"A full build of {size // 10:,} level files and {size:,} benchmarks, with gravimeter logs",
        f"{large.wall_s:.0f} s, {large.wall_s / small.wall_s:.1f} times a tenth of it; {large.peak_mb:,.0f} MB",
        "11 times at most; under 3 GB",
        large.wall_s <= 11 * small.wall_s and large.peak_mb < 3000,
    )
    measured = f"{more.wall_s:.0f} s, {more.wall_s / large.wall_s:.2f} of the full build"
    print_result(
        f"The last of its {_SEASONS} seasons on its own", measured, "0.25 at most", more.wall_s <= large.wall_s / 4
    )
    print_result(
        "The store's growth by that season",
        f"{grown_mb:.0f} MB on {before_mb:.0f} MB; its files are {season_mb:.0f} MB",
    )
