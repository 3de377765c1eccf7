import shutil

import pytest
import time_machine

from tests.operations import cluster as clusters
from tests.operations.desks import fill
from tests.support.desk import START
from tests.support.installation import Installation


@pytest.fixture(scope="session")
def cluster():
    with clusters.running() as running:
        yield running


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """A desk on SQLite that no test changes, with its backup."""
    folder = tmp_path_factory.mktemp("original")
    with time_machine.travel(START), Installation(folder / "data") as portal:
        fill(portal)
        portal.backup = folder / "backup.zip"
        portal.run("backup", portal.backup)
    return portal


@pytest.fixture
def office(original, tmp_path):
    """A copy of that desk."""
    with Installation(shutil.copytree(original.folder, tmp_path / "office")) as portal:
        yield portal


@pytest.fixture
def elsewhere(tmp_path):
    with Installation(tmp_path / "elsewhere") as portal:
        yield portal
