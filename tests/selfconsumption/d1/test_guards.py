"""The last day to reject a notice, and a rejection that is on its way when that day ends."""

from datetime import date

import pytest

from portal.cases.checks import ChecksFailed, Consent
from portal.cases.forms import CHANNELS
from portal.cases.moves import NotAllowed
from portal.exchange import outbox
from tests.support.desk import fresh, moment, terms, warnings
from tests.support.replies import D1_ANNULLED, d1

LAST_DAY = "2027-01-07"
DAY_AFTER = "2027-01-08"


@pytest.fixture
def case(desk):
    supply = desk.supply()
    return desk.arrives(d1(supply), supply)


def reject(desk, case, **options):
    return desk.do(case, "reject", code="F1", comment="No es su instalación.", **options)


def rejection_of(case):
    return case.messages.get(direction="out")


def test_a_rejection_delivered_on_the_last_evening_meets_the_term(desk, case):
    reject(desk, case)
    desk.travel(LAST_DAY, 23)
    desk.deliver(case)

    desk.watch(DAY_AFTER)

    assert fresh(case).state == "rejected"
    assert terms(case)["objection"] == ("retailer", LAST_DAY, "met")


def test_a_rejection_does_not_leave_after_the_last_day_even_before_the_watch_has_run(desk, case):
    reject(desk, case)
    desk.travel(DAY_AFTER, 0)

    desk.deliver(case)

    assert rejection_of(case).delivery == "held"


def test_no_reason_allows_a_late_rejection(desk, case):
    desk.travel(DAY_AFTER, 0)

    with pytest.raises(ChecksFailed, match="ended on 07/01/2027"):
        reject(desk, case, by=desk.supervisor, consent=Consent("Por un día.", ["term"]))


def test_once_silence_has_accepted_the_clerk_is_told_when_the_term_ended(desk, case):
    desk.watch(DAY_AFTER)

    with pytest.raises(NotAllowed, match="ended on 07/01/2027"):
        reject(desk, case)


def test_the_last_day_that_the_distributor_states_replaces_the_ten_working_days(desk):
    supply = desk.supply()
    case = desk.arrives(d1(supply, FechaMaximaRechazo=date(2026, 12, 28)), supply)
    desk.travel("2026-12-29", 0)

    with pytest.raises(ChecksFailed, match="ended on 28/12/2026"):
        reject(desk, case)


def test_a_rejection_in_an_unconfirmed_zip_is_not_given_up_when_the_term_ends(desk, case):
    reject(desk, case)
    parcel = outbox.prepare_download(desk.distributor, desk.rules)

    desk.watch(DAY_AFTER)

    assert fresh(case).state == "rejected"
    assert "nobody confirmed that our rejection was delivered" in warnings(case)

    outbox.confirm_download(parcel, desk.rules, at=moment(LAST_DAY))

    assert terms(case)["objection"] == ("retailer", LAST_DAY, "met")


def test_an_objection_that_was_never_sent_is_flagged_when_silence_accepts(desk, case):
    desk.do(case, "record_answer", answer="objects", channel=CHANNELS["phone"], day=desk.rules.today)

    desk.watch(DAY_AFTER)

    assert fresh(case).needs_us
    assert "The customer objected, but no rejection was sent in time" in warnings(case)


def test_an_annulment_withdraws_a_rejection_that_has_not_left(desk, case):
    reject(desk, case)

    desk.hear(case, D1_ANNULLED)

    assert rejection_of(case).delivery == "withdrawn"
