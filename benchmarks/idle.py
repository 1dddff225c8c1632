"""A run with nothing new, beside `dvc repro` over the same files."""

import os
import tempfile
from pathlib import Path

from benchmarks.measure import QUICK, best_s, cost_of, hypsos_cost, print_result

_STAGE = "stages:\n  count:\n    cmd: ls inbox > listing\n    deps: [inbox]\n    outs: [listing]\n"


def main() -> None:
    os.environ["DVC_NO_ANALYTICS"] = "1"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "archive")
        hypsos_cost("simulate", folder, "--benchmarks", *((100, "--files", 50) if QUICK else (2500, "--files", 880)))
        hypsos_cost("run", "--direct", "--archive", folder)
        (folder / "dvc.yaml").write_text(_STAGE)
        (folder / ".dvc").mkdir()
        config = f"[core]\nno_scm = true\nanalytics = false\ncheck_update = false\nsite_cache_dir = {name}/dvc\n"
        (folder / ".dvc/config").write_text(config)
        cost_of(["dvc", "repro", "--quiet"], folder)
        ours_s = best_s(lambda: hypsos_cost("run", "--archive", folder), 7)
        peer_s = best_s(lambda: cost_of(["dvc", "repro", "--quiet"], folder), 7)
        files = sum(path.is_file() for path in (folder / "inbox").rglob("*"))
    measured = f"{ours_s:.2f} s, {ours_s / peer_s:.2f} of DVC's time"
    print_result(f"`run` with {files:,} files and nothing new", measured, "0.5 at most", ours_s <= peer_s / 2)
