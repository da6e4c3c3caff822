import pytest

import harness


@pytest.fixture(scope="module")
def server():
    with harness.server() as started:
        yield started


@pytest.fixture(scope="module")
def api(server):
    return f"http://{server.address}/api/v1"
