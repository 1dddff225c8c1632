"""A full build on two Dask workers through Prefect, beside the direct run of the same files."""

import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import QUICK, hypsos_cost, print_result
from hypsos.flows.processes import child, free_port, local_server

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def main() -> None:
    port = free_port()
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, log = Path(name, "archive"), Path(name, "log")
        os.environ["PREFECT_HOME"] = name
        os.environ["PREFECT_API_URL"] = stack.enter_context(local_server(log))
        stack.enter_context(child(["-m", "dask", "scheduler", "--port", str(port), *_LOOPBACK], {}, log))
        for _ in range(2):
            stack.enter_context(
                child(
                    ["-m", "dask", "worker", f"127.0.0.1:{port}", "--nthreads", "1", "--no-nanny", *_LOOPBACK], {}, log
                )
            )
        for size in (500,) if QUICK else (5_000, 50_000):
            hypsos_cost(
                "simulate", folder, "--benchmarks", size, "--files", size // 10, "--seasons", 4, "--gravity-every", 5
            )
            with (folder / "hypsos.toml").open("a") as file:
                file.write(f'[operation]\ndask_scheduler = "tcp://127.0.0.1:{port}"\n')
            direct = hypsos_cost("run", "--direct", "--archive", folder)
            shutil.rmtree(folder / "store")
            spread = hypsos_cost("run", "--archive", folder)
            measured = f"{spread.wall_s:.0f} s, {spread.wall_s / direct.wall_s:.2f} of the direct run's time"
            print_result(f"A full build of {size // 10:,} level files on two Dask workers", measured)
            shutil.rmtree(folder)
