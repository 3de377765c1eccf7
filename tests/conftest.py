import os
from pathlib import Path
from unittest import mock

import hypothesis
import pytest
import time_machine

from portal.cases.flow import ANY_STATE
from portal.cases.moves import Ledger
from tests.support.desk import START, Desk
from tests.support.installation import Installation
from tests.support.pages import Visitor
from tests.support.sftp import Remote

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(START, tick=True) as traveller:
        yield traveller


@pytest.fixture(autouse=True)
def only_charted_moves():
    """Fails any test in which a case changes its state in a way that its flowchart does not show."""
    uncharted = []
    run = Ledger.run

    def run_and_compare(ledger, case, action, *args, **kwargs):
        source = case.state
        run(ledger, case, action, *args, **kwargs)
        if case.spec.events and case.state != source:
            arrow = case.spec.events.get(action)
            if not (arrow and arrow.sources & {source, ANY_STATE} and case.state in arrow.targets):
                uncharted.append(f"{case.kind}: {action} from {source} to {case.state}")

    with mock.patch.object(Ledger, "run", run_and_compare):
        yield
    assert not uncharted


@pytest.fixture
def desk(db, clock):
    return Desk(clock)


@pytest.fixture
def shared_desk(transactional_db, clock):
    """A desk whose data is committed, for other threads and processes to see."""
    return Desk(clock)


@pytest.fixture
def clerk(desk):
    return Visitor(desk.clerk)


@pytest.fixture
def supervisor(desk):
    return Visitor(desk.supervisor)


@pytest.fixture
def remote(tmp_path):
    with Remote(tmp_path / "sftp") as server:
        yield server


@pytest.fixture
def reference():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference material is not beside the checkout")
    return folder


@pytest.fixture
def portal(shared_desk, tmp_path):
    """Real processes on the test's own database."""
    with Installation.sharing(tmp_path) as installation:
        yield installation


@pytest.fixture
def empty_portal(tmp_path):
    with Installation.empty(tmp_path / "data") as installation:
        yield installation
