"""The upgrade from 1.0.0 brings back to Today the new collectives that it had closed."""

from datetime import timedelta

import pytest
import time_machine

from tests.releases.portals import TODAY, Portal
from tests.support.desk import START

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("old notices")]

ON_TODAY = [["pending", True]]


@pytest.fixture(scope="module")
def upgrade(release, tmp_path_factory):
    with Portal.empty(tmp_path_factory.mktemp("notices")) as portal:
        with time_machine.travel(START):
            portal.use(release)
            before = portal.call("old_notices.build")
            portal.use(TODAY)
            portal.run("migrate")
            after = portal.call("old_notices.read")
        with time_machine.travel(START + timedelta(days=60)):
            return before, after, portal.call("old_notices.after_the_watch")


@pytest.mark.parametrize(
    ("name", "stored"), [("tacit", "tacitly_accepted"), ("declined", "not_activated"), ("lapsed", "lapsed")]
)
def test_one_that_silence_closed_is_on_today_and_stays_there(upgrade, name, stored):
    before, after, later = (desk[name][0] for desk in upgrade)
    assert (before[0][0], after, later) == (stored, ON_TODAY, ON_TODAY)


def test_one_that_was_still_pending_is_no_longer_accepted_by_silence(upgrade):
    assert upgrade[-1]["still pending"][0] == ON_TODAY


def test_those_that_were_activated_since_are_not_brought_back(upgrade):
    assert upgrade[1]["activated since"] == [[["activated", False]] * 2, True]


@pytest.mark.parametrize("name", ["lapsed as a member", "individual"])
def test_those_that_were_read_rightly_stay_as_they_were(upgrade, name):
    assert upgrade[1][name] == upgrade[0][name]


def test_one_whose_customer_has_left_is_closed(upgrade):
    assert upgrade[1]["switched away"][0] == [["lapsed", False]]


def test_a_collective_whose_end_was_not_read_ends(upgrade):
    assert (upgrade[0]["ended"][1], upgrade[1]["ended"][1]) == (True, False)
