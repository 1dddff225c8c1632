"""The terrain steps against Harmonica's exact prisms on the same cores, and their memory as the model grows.

The ground is simulated: mountains on a 90 m grid, with 1,000 benchmarks strewn over 60 by 60 km.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import QUICK, best_s, cost_of, print_result

MARKS = 1000
CELL_M, RADIUS_M, CELLS = 90.0, 30_000.0, 1400
CRS, WEST_M, NORTH_M = "EPSG:32632", 437_000.0, 5_280_000.0


def mountains_m():
    import numpy as np

    noise = np.fft.rfft2(np.random.default_rng(1).normal(size=(CELLS, CELLS)))
    waves = np.hypot(np.fft.fftfreq(CELLS)[:, None], np.fft.rfftfreq(CELLS))
    relief = np.fft.irfft2(noise / (waves + 0.004) ** 2.1)
    return (1900 + 450 * relief / relief.std()).astype("float32")


def write_archive(root: Path, copies: int) -> None:
    """The model is `copies` by `copies` of the same mountains, and the benchmarks stand on the first."""
    import numpy as np
    import rasterio
    from rasterio.transform import from_origin

    ground_m, season = mountains_m(), root / "inbox" / "survey"
    season.mkdir(parents=True)
    size = {"width": CELLS * copies, "height": CELLS * copies, "count": 1, "dtype": "float32", "tiled": True}
    with rasterio.open(
        root / "dem.tif", "w", crs=CRS, transform=from_origin(WEST_M, NORTH_M, CELL_M, CELL_M), **size
    ) as dem:
        for row in range(copies):
            dem.write(np.tile(ground_m, copies), 1, window=((row * CELLS, (row + 1) * CELLS), (0, CELLS * copies)))
    column, row = np.random.default_rng(2).uniform(CELLS / 2 - 333, CELLS / 2 + 333, (2, MARKS))
    height_m = ground_m[row.astype(int), column.astype(int)].astype(float)
    tables = {
        "marks": ["benchmark,easting,northing,gravity_mgal"]
        + [
            f"{n},{WEST_M + column[n] * CELL_M:.1f},{NORTH_M - row[n] * CELL_M:.1f},{980_700 - 0.2 * height_m[n]:.2f}"
            for n in range(MARKS)
        ],
        "sections": ["from,to,dh_m,length_km"]
        + [f"{n},{n + 1},{dh_m:.3f},30" for n, dh_m in enumerate(np.diff(height_m))],
        "control": ["benchmark,height_m,system", f"0,{height_m[0]:.3f},niethammer"],
    }
    for name, lines in tables.items():
        (season / f"{name}.csv").write_text("\n".join(lines) + "\n")
    (season / "season.toml").write_text(f'crs = "{CRS}"\n')
    (root / "hypsos.toml").write_text('height_system = "niethammer"\n[terrain]\ndem = "dem.tif"\n')


def time_steps(root: Path) -> None:
    """Prints the seconds of both terrain steps, from the stored inputs to the stored results, with no cache."""
    import hypsos
    from hypsos.archive.inputs import find_archive
    from hypsos.archive.snapshot import open_snapshot
    from hypsos.engine.execute import execute_step, inputs_of
    from hypsos.engine.plan import Plan
    from hypsos.tasks.terrain.model import pull_of_the_model
    from hypsos.tasks.terrain.plumb_line import follow_plumb_lines

    hypsos.open(root).run(direct=True, rebuild=True)
    store = find_archive(root)
    snapshot = open_snapshot(store, None)
    if snapshot.table("terrain")["mean_gravity_mgal"].drop_null().length() != MARKS:
        raise SystemExit("not every benchmark has its terrain")

    def both() -> None:
        plan = Plan(store, snapshot.version.inputs, use_cache=False)
        for step in (pull_of_the_model, follow_plumb_lines):
            execute_step(plan, step, None, inputs_of(step, None, snapshot.version.tables))
        plan.writer.finish()

    print(best_s(both, 2 if QUICK else 5))


def time_harmonica() -> None:
    """Prints the seconds for each benchmark: of the four quantities, and of the surface term alone.

    The prisms are ready beforehand, and Harmonica gets enough points at once to keep every core busy.
    """
    import harmonica
    import numba
    import numpy as np

    east_m, north_m = np.meshgrid(*[(np.arange(CELLS) - CELLS // 2) * CELL_M] * 2)
    ground_m, inside = mountains_m().astype(float), np.hypot(east_m, north_m) < RADIUS_M
    mark_m, top_m, x, y = ground_m[CELLS // 2, CELLS // 2], ground_m[inside], east_m[inside], north_m[inside]
    sides = (x - CELL_M / 2, x + CELL_M / 2, y - CELL_M / 2, y + CELL_M / 2)
    prisms = np.column_stack([*sides, np.minimum(top_m, mark_m), np.maximum(top_m, mark_m)])
    density, marks = 2670 * np.sign(top_m - mark_m), numba.get_num_threads() * (1 if QUICK else 2)

    def field_s(name: str, up_m: list[float]) -> float:
        up = np.tile(up_m, marks)
        points = (np.full(len(up), 10.0), np.full(len(up), 20.0), up)
        harmonica.prism_gravity(points, prisms[:9], density[:9], name)
        return best_s(lambda: harmonica.prism_gravity(points, prisms, density, name, disable_checks=True)) / marks

    print(field_s("g_z", [mark_m, 0, mark_m / 2]) + field_s("potential", [mark_m, 0]), field_s("g_z", [mark_m]))


def _apart(call: str) -> list[str]:
    """In a process of its own, so that this one stays small and the peak memory is the child's."""
    code = f"from pathlib import *; from benchmarks.terrain import *; {call}"
    return [sys.executable, "-c", code, *(["--quick"] if QUICK else [])]


def main() -> None:
    repository, costs, sizes = Path(__file__).parents[1], [], (1, 4 if QUICK else 8)
    with tempfile.TemporaryDirectory() as folder:
        for copies in sizes:
            root = Path(folder, str(copies))
            subprocess.run(_apart(f"write_archive({root!r}, {copies})"), cwd=repository, check=True)
            if not costs:  # compiles, which takes memory of its own
                cost_of(_apart(f"time_steps({root!r})"), repository)
            costs.append(cost_of(_apart(f"time_steps({root!r})"), repository))
    four_s, one_s = map(float, cost_of(_apart("time_harmonica()"), repository).output.split())
    each_s = float(costs[0].output) / MARKS
    print_result(
        f"Terrain for {MARKS:,} benchmarks, 90 m grid, 30 km, against Harmonica's four quantities",
        f"{each_s * 1e3:.3f} ms each against {four_s * 1e3:.0f} ms: {four_s / each_s:,.0f} times faster",
        "500 times",
        four_s / each_s >= 500,
    )
    print_result("The same against Harmonica's surface term alone", f"{one_s / each_s:,.0f} times faster")
    megabytes = [f"{4 * (CELLS * copies) ** 2 / 1e6:,.0f}" for copies in sizes]
    print_result(
        f"Peak memory of a run with a model of {megabytes[0]} MB, and of {megabytes[1]} MB",
        f"{costs[0].peak_mb:,.0f} MB and {costs[1].peak_mb:,.0f} MB",
        "no growth",
        costs[1].peak_mb < 1.1 * costs[0].peak_mb,
    )


if __name__ == "__main__":
    main()
