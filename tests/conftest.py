import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hypsos.formats.detect import read_source
from hypsos.formats.preview import hold_back_bad_rows
from hypsos.formats.source import Source
from hypsos.operations.create import create_example
from hypsos.schemas.codes import codes_by_subject
from hypsos.schemas.findings import Finding
from hypsos.schemas.settings.models import FileOptions
from tests.harness import Desk

settings.register_profile(
    "hypsos", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("hypsos")
os.environ["HYPSOS_DEBUG"] = "1"
# A background job ignores SIGINT. The servers that the tests start would inherit that, and be slow to stop.
signal.signal(signal.SIGINT, signal.default_int_handler)
# No test can cut the power, and waiting for the disk would be a tenth of their time. Other processes still sync.
os.fsync = lambda descriptor: None


_DECLARED = {(c.name, severity) for codes in codes_by_subject().values() for c in codes for severity in c.severities}
_make_finding = Finding.__init__


def _make_declared_finding(self, *arguments, **named):
    _make_finding(self, *arguments, **named)
    assert (self.code, self.severity) in _DECLARED, f"declare the {self.severity} {self.code} in schemas/codes"


Finding.__init__ = _make_declared_finding


@pytest.fixture
def archive(tmp_path):
    """An empty archive with default settings; see `Desk`."""
    return Desk(tmp_path / "archive")


@pytest.fixture(scope="session")
def read():
    """Reads text or bytes as `hypsos read` does, with any settings of season.toml."""

    def reading_of(content, **options):
        reading = read_source(Source(content.encode() if isinstance(content, str) else content, FileOptions(**options)))
        hold_back_bad_rows(reading)
        return reading

    return reading_of


def _example(name, folders):
    folder = folders.mktemp(name)
    create_example(folder, name)
    desk = Desk(folder)
    desk.run()
    return desk


@pytest.fixture(scope="session")
def tauern(tmp_path_factory):
    """Like the two below, for reading only; `copy` gives one to change."""
    return _example("tauern", tmp_path_factory)


@pytest.fixture(scope="session")
def bavaria(tmp_path_factory):
    return _example("bavaria", tmp_path_factory)


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    return _example("simulated", tmp_path_factory)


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
