import os

import pytest

from hypsos.flows.processes import local_server


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    """The environment of a user who has no Prefect server."""
    others = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    return others | {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect"))}


@pytest.fixture(scope="module")
def server(prefect_home, tmp_path_factory):
    """The environment of a user who has one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", prefect_home["PREFECT_HOME"])
        with local_server(tmp_path_factory.mktemp("server") / "log") as api:
            yield prefect_home | {"PREFECT_API_URL": api}
