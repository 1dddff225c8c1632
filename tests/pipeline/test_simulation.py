import csv

import numpy as np
import pytest

from tests.harness import Desk, hypsos_command


def simulate(folder, *arguments):
    assert hypsos_command("simulate", folder, *arguments).code == 0
    archive = Desk(folder)
    archive.run()
    return archive


def truth(archive, name):
    return list(csv.DictReader((archive.root / "truth" / name).read_text().splitlines()))


def errors_mm(archive):
    heights = archive.heights()
    return (
        np.array([heights[row["benchmark"]] - float(row["helmert_m"]) for row in truth(archive, "heights.csv")]) * 1000
    )


def test_without_noise_the_truth_comes_back(tmp_path):
    archive = simulate(tmp_path, "--noise", 0, "--benchmarks", 150)
    assert np.abs(errors_mm(archive)).max() < 0.1  # the readings are rounded to 0.01 mm
    levelled = archive.heights("levelled_m")
    assert max(abs(levelled[name] - height_m) for name, height_m in archive.heights().items()) > 0.001
    assert archive.findings(severity="error") == archive.findings(severity="warning") == []


def test_planted_blunders_are_found_and_the_heights_then_fit_their_sigmas(tmp_path):
    archive = simulate(
        tmp_path, "--blunders", 3, "--benchmarks", 400, "--seasons", 3, "--gravity-every", 3, "--files", 40
    )
    planted = {f"{row['from_benchmark']} to {row['to_benchmark']}" for row in truth(archive, "blunders.csv")}
    assert {finding["subject"] for finding in archive.findings("blunder")} == planted
    for finding in archive.findings("blunder"):
        archive.decide("exclude", f"{finding['file']}:{finding['file_line']}")
    assert archive.run().open_errors == 0
    sigmas_mm = np.array([row["sigma_mm"] for row in archive.rows("heights")])
    assert np.abs(errors_mm(archive)[1:] / sigmas_mm[1:]).max() < 3.5
    assert archive.rows("adjustments")[0]["s0"] == pytest.approx(1, abs=0.12)


def test_the_simulated_terrain_serves_as_an_elevation_model(tmp_path):
    archive = simulate(tmp_path, "--benchmarks", 8, "--dem")
    assert archive.heights("niethammer_m") == pytest.approx(archive.heights(), abs=0.01)
