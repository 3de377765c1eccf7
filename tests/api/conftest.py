import pytest

from tests.support.api import Program, Reader


@pytest.fixture
def program(desk):
    return Program()


@pytest.fixture
def reader(desk):
    return Reader()
