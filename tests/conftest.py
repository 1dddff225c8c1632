import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.harness import Desk

settings.register_profile(
    "hypsos", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("hypsos")
os.environ["HYPSOS_DEBUG"] = "1"


@pytest.fixture
def archive(tmp_path):
    """An empty archive with default settings; see `Desk`."""
    return Desk(tmp_path / "archive")


@pytest.fixture(scope="session")
def field_files():
    """Real instrument files and other programs' results, which the project has no right to ship."""
    if not os.environ.get("HYPSOS_FIELD_FILES"):
        pytest.skip("HYPSOS_FIELD_FILES is not set")
    return Path(os.environ["HYPSOS_FIELD_FILES"])


@pytest.fixture(scope="session")
def published():
    return Path(__file__).parent / "published"


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _no_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _no_skip((yield), collector.config)


def _no_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
