"""`make benchmark`: every benchmark beside its peer, as the rows of the table in docs/performance.md.

Name some to run only those. `--quick` takes small sizes, to see that they work.
"""

import compileall
import subprocess
import sys
from pathlib import Path

NAMES = (
    "gsi",
    "solver",
    "sections",
    "terrain",
    "idle",
    "everyday",
    "seasons",
    "workers",
    "motion",
    "budget",
    "hold",
    "growth",
    "workbench",
)

# The peers are compiled. With PYTHONDONTWRITEBYTECODE, a checkout would be compiled anew by every command.
for folder in ("src", "flows", "tasks", "schemas"):
    compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=2)

print("| What | Measured | Target |\n| --- | --- | --- |", flush=True)
for name in [word for word in sys.argv[1:] if word in NAMES] or NAMES:
    # Each in a process of its own, so that none inherits another's memory.
    flags = [word for word in sys.argv[1:] if word.startswith("-")]
    subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()", *flags], check=True)
