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
