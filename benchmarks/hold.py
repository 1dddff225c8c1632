"""A second season that is fitted into a held release, against adjusting everything again."""

import shutil
import tempfile
from pathlib import Path

import hypsos
from benchmarks.measure import QUICK, print_result
from benchmarks.national import SETTINGS, timed_run, warm_up, write_archive


def main() -> None:
    """Time the same second season with and without `hold`."""
    size = 5000 if QUICK else 100_000
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder, "small"))
        free, held = Path(folder, "free"), Path(folder, "held")
        runs, gravity = write_archive(free, size)
        timed_run(free)
        hypsos.open(free).release("first", reason="to be held")
        (free / "inbox/2").mkdir()
        (free / "inbox/2/sections.csv").write_text(runs)
        (free / "inbox/2/gravity.csv").write_text(gravity)
        shutil.copytree(free, held)
        (held / "hypsos.toml").write_text(SETTINGS + '[adjustment]\nhold = "first"\n')
        # Several times and in turn, so that neither pays alone for what is loaded on first use, or for a slow minute.
        turns = [free, held] * (2 if QUICK else 5)
        times_s = [timed_run(shutil.copytree(own, Path(folder, str(n))))[0] for n, own in enumerate(turns)]
    free_s, held_s = min(times_s[::2]), min(times_s[1::2])
    print_result(
        f"A second season in a held release of about {size:,} benchmarks, in processor time",
        f"{held_s:.1f} s, {held_s / free_s:.2f} of adjusting them all again",
        "1 at most",
        held_s <= free_s,
    )
