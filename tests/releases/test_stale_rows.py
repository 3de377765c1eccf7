"""The upgrade from 1.0.0 builds the contract record, and changes no stored value by itself."""

import pytest
import time_machine

from bench import releases
from tests.releases.portals import TODAY, Portal
from tests.support.desk import START

pytestmark = pytest.mark.xdist_group("stale rows")


@pytest.fixture(scope="module")
def upgrade(tmp_path_factory):
    try:
        release = releases.unpack("1.0.0", tmp_path_factory.mktemp("release"))
    except releases.NotInHistory as error:
        pytest.skip(str(error))
    with Portal.empty(tmp_path_factory.mktemp("stale")) as portal, time_machine.travel(START):
        portal.use(release)
        before = portal.call("stale_rows.build")
        portal.use(TODAY)
        portal.run("migrate", "cases")  # an upgrade that stops halfway goes on with the next
        portal.run("migrate")
        return {"before": before} | portal.call("stale_rows.after_upgrade")


def test_no_stored_value_changes(upgrade):
    assert upgrade["rows"] == upgrade["before"]


def test_each_disagreement_is_a_conflict_and_a_blank_is_none(upgrade):
    assert upgrade["conflicts"] == {
        "cleared": ["essential"],
        "cut under way": ["essential"],
        "returned": ["status", "terms"],
        "gas left": ["status"],
    }


def test_the_guards_take_the_safer_value_and_a_cut_that_has_left_comes_to_today(upgrade):
    assert (upgrade["cut"], upgrade["cut_needs_us"]) == (["32"], True)


def test_a_payment_that_a_cut_remembered_is_on_the_contract_and_refuses_the_draft_it_outlived(upgrade):
    assert "paid" in upgrade["draft_after_payment"]


def test_a_claim_that_the_distributor_had_taken_up_again_opens_and_comes_to_today(upgrade):
    assert upgrade["taken_up_again"] == ["accepted", True]


def test_a_claim_stays_with_the_holder_who_made_it(upgrade):
    assert (upgrade["claimant"], upgrade["rows"]["new holder"][-1]) == ("12345678Z", "87654321X")


def test_the_same_list_adds_no_statement(upgrade):
    assert upgrade["statements_added"] == 0


def test_settling_for_the_messages_mends_the_rows(upgrade):
    rows = upgrade["settled_rows"]
    assert rows["returned"][:4] == ["active", "018", 3450, 3450]
    assert (rows["cleared"][4], rows["gas left"][0], upgrade["conflicts_left"]) == (True, "ended", {})
