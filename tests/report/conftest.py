import csv
import io

import pytest

from tests.harness import Desk
from tests.report.hostile import NAMES


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A loop of benchmarks, a file, a reason and an archive that are named like code."""
    archive = Desk(tmp_path_factory.mktemp("hostile"), f"name = '{NAMES[0]}'")

    def put(path, header, rows):
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *rows])
        archive.put(path, text.getvalue().encode())

    ring = list(zip(NAMES, NAMES[1:] + NAMES[:1], strict=True))
    put(
        "s/<img src=x onerror=alert(1)>.csv",
        ["from", "to", "dh_m", "length_km"],
        [(a, b, -0.01, 1) for a, b in ring + ring[:1]],
    )
    put(
        "s/marks.csv",
        ["benchmark", "name", "latitude", "longitude"],
        [(n, n, 47 + at / 100, 13 + at % 3 / 100) for at, n in enumerate(NAMES)],
    )
    put("s/control.csv", ["benchmark", "height_m"], [(NAMES[0], -2.5)])
    archive.run()
    assert (
        archive.cli(
            "decide", "exclude", archive.rows("runs")[-1]["run_id"], "--reason", NAMES[1], "--author", NAMES[2]
        ).code
        == 0
    )
    archive.run()
    return archive
