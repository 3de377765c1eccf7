from unittest import mock

import pytest

from portal.cases import registry
from tests.cases.toy import Toy
from tests.support.desk import THEM


@pytest.fixture
def toy_process():
    """Registers the toy for one test."""
    with mock.patch.dict(registry.PROCESSES):
        registry.register(Toy)
        yield


@pytest.fixture
def new_toy(desk, toy_process):
    """Stores a toy, on a supply point of its own, with the facts given."""

    def store(**facts):
        supply = desk.supply()
        case = Toy.new(
            cups=supply.cups,
            code=f"5{supply.pk:011}",
            supply=supply,
            distributor=supply.distributor,
            counterpart=THEM,
            opened_at=desk.rules.now,
        )
        return desk.do(case, "remember", **facts)

    return store


@pytest.fixture
def toy(new_toy):
    return new_toy()
