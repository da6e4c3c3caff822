from collections.abc import Iterator

import pytest

import beamlab
from support import SMALL


@pytest.fixture(scope="session")
def lab() -> Iterator[beamlab.Lab]:
    with beamlab.Lab() as started:
        yield started


@pytest.fixture(scope="session")
def result() -> beamlab.Result:
    """Of a Lab that is closed, since a result must not need it."""
    with beamlab.Lab() as started:
        return started.run(SMALL)
