"""The four months between changes, and what stops an M1 while it waits in the outbox."""

import pytest

from portal.cases.checks import ChecksFailed
from portal.cases.forms import CHANNELS
from portal.supplies.models import SupplyPoint
from selfconsumption.demo import activation, installation
from tests.support.replies import D1_ANNULLED, SHARING, d1

NEW_TYPE = {"subsection": "20", **SHARING}
NEW_SHARES = {"change": "shares", **SHARING}


def member_since(desk, day):
    """A supply point that joined a collective on that day."""
    supply = desk.supply()
    desk.arrives(activation(installation(supply, collective=True), code="810000000001"), supply, at=day)
    return supply


@pytest.fixture
def notice(desk):
    supply = desk.supply()
    return desk.arrives(d1(supply), supply)


@pytest.mark.parametrize(("change", "code"), [(NEW_TYPE, "E6"), (NEW_SHARES, "G6")])
def test_the_four_months_are_counted_up_to_the_date_that_is_asked_for(desk, change, code):
    supply = member_since(desk, "2026-09-12")

    assert desk.findings("M1", supply, day="11/01/2027", **change) == {code: "refuse"}
    assert "ask for 12/01/2027 or later" in desk.said
    assert desk.findings("M1", supply, day="12/01/2027", **change) == {}


def test_four_months_from_the_end_of_october_end_with_february(desk):
    supply = member_since(desk, "2026-10-31")

    desk.travel("2027-02-27")
    assert desk.findings("M1", supply, **NEW_SHARES) == {"G6": "refuse"}

    desk.travel("2027-02-28")
    assert desk.findings("M1", supply, **NEW_SHARES) == {}


def test_a_member_may_leave_within_the_four_months(desk):
    assert desk.findings("M1", member_since(desk, "2026-12-01"), change="leave") == {}


def test_a_cut_while_the_request_waits_holds_it(desk):
    request = desk.queue("M1", member_since(desk, "2026-03-02"), change="leave")
    SupplyPoint.objects.update(status="cut")

    assert desk.deliver(request).messages.get().delivery == "held"


def test_an_annulment_of_the_notice_holds_the_request_that_accepts_it(desk, notice):
    request = desk.queue("M1", notice.supply, parent=notice)
    desk.hear(notice, D1_ANNULLED)

    assert desk.deliver(request).messages.get().delivery == "held"


def test_an_objection_recorded_after_the_draft_was_made_stops_it(desk, notice):
    draft = desk.draft("M1", notice.supply, parent=notice)
    desk.do(notice, "record_answer", answer="objects", channel=CHANNELS["phone"], day=desk.rules.today)

    with pytest.raises(ChecksFailed, match="The customer objected"):
        desk.do(draft, "submit")
