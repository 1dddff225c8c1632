"""Reading a level's GSI file into runs, setups and sights, beside geocompy's parsing of the same file."""

import random
import statistics
import tempfile
from pathlib import Path

from geocompy.gsi.gsiformat import parse_gsi_blocks_from_file

from benchmarks.measure import QUICK, best_s, print_result
from hypsos.formats.detect import read_path
from hypsos.formats.levelling.leica_writer import write_gsi
from hypsos.schemas.settings.models import FileOptions


def _write(path: Path, lines: int) -> Path:
    draw = random.Random(1).uniform
    setups = [
        [(f"T{at}", draw(0.5, 2.5), draw(0.5, 2.5), draw(20, 30), draw(20, 30)) for at in range(16)]
        for _ in range(lines)
    ]
    path.write_bytes(write_gsi((f"B{at}", own) for at, own in enumerate(setups)).encode())
    return path


def _peer(path: Path) -> None:
    with path.open() as file:
        parse_gsi_blocks_from_file(file, dna=True)


def _reads_s(path: Path, times: int) -> float:
    return sum(best_s(lambda: read_path(path, FileOptions(), ""), 1) for _ in range(times))


def main() -> None:
    lines = 200 if QUICK else 2000
    with tempfile.TemporaryDirectory() as folder:
        small, large = _write(Path(folder, "small"), lines), _write(Path(folder, "large"), 10 * lines)
        assert not read_path(small, FileOptions(), "").findings
        # Both take about as long, and in turn, so that a machine whose speed wanders favours neither.
        rounds = [(_reads_s(small, 10) / 10, _reads_s(large, 1)) for _ in range(5)]
        small_s, large_s = map(statistics.median, zip(*rounds, strict=True))
        peer_s = best_s(lambda: _peer(small))
    what = f"Read {50 * lines:,} lines of GSI"
    print_result(
        what, f"{small_s:.2f} s, {peer_s / small_s:.1f} times as fast as geocompy", "3 times", peer_s >= 3 * small_s
    )
    print_result("Ten times that file", f"{large_s / small_s:.1f} times as long", "11 at most", large_s <= 11 * small_s)
