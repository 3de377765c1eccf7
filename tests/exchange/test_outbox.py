"""What leaves the outbox, in which order, and what stops a message at the last moment."""

from datetime import date, timedelta

import pytest

from portal.cases.checks import ChecksFailed, Consent
from portal.exchange import outbox
from portal.phrases import say, verbatim
from portal.supplies.models import Customer, SupplyPoint
from tests.support.desk import fresh, moment, nif, terms
from tests.support.replies import CLAIM, SWITCH_ANNOUNCED, b1_accepted

CUT = "03"
TERMINATION = "01"
NO_ANSWER = verbatim("The server did not answer.")


@pytest.fixture
def cut(desk):
    """A cut that waits in the outbox."""
    return desk.queue("B1", desk.supply(), motive=CUT)


@pytest.fixture
def message(cut):
    return cut.messages.get()


def delivery(desk, case):
    """What becomes of the case's only message when the outbox is emptied."""
    return desk.deliver(case).messages.get().delivery


def why_held(case):
    return " ".join(say(detail) for detail in case.events.latest("pk").details)


def ready(desk, now=None):
    return list(outbox.ready(desk.distributor, now=now))


def cancel_during_an_attempt(desk, case):
    """Leaves the request and its cancellation both waiting, and returns them in that order."""
    outbox.release(case.messages.get(), desk.rules)
    desk.do(case, "request_cancellation")
    return list(case.messages.order_by("pk"))


class TestFindingsThatAreNewSinceSubmission:
    def test_a_claim_opened_while_a_cut_waits_holds_the_cut(self, desk, cut):
        claim = desk.queue("R1", cut.supply, **CLAIM)

        assert delivery(desk, cut) == "held"
        assert f"Claim {claim.code} is open" in why_held(cut)
        assert fresh(cut).needs_us

    def test_a_claim_that_was_confirmed_at_submission_does_not(self, desk):
        claim = desk.queue("R1", desk.supply(), **CLAIM)
        cut = desk.queue("B1", claim.supply, motive=CUT, confirming=[f"claim {claim.code}"])

        assert delivery(desk, cut) == "sent"

    def test_confirming_one_claim_does_not_cover_a_later_one(self, desk):
        first = desk.queue("R1", desk.supply(), **CLAIM)
        cut = desk.queue("B1", first.supply, motive=CUT, confirming=[f"claim {first.code}"])
        second = desk.queue("R1", first.supply, **CLAIM | {"invoice": "F-2"})

        assert delivery(desk, cut) == "held"
        assert second.code in why_held(cut)
        assert first.code not in why_held(cut)

    def test_a_held_cut_leaves_once_someone_confirms_the_new_finding(self, desk, cut):
        claim = desk.queue("R1", cut.supply, **CLAIM)
        desk.deliver(cut)

        with pytest.raises(ChecksFailed):
            desk.do(cut, "release")
        desk.do(cut, "release", consent=Consent("Es otra factura.", [f"claim {claim.code}"]))

        assert delivery(desk, cut) == "sent"

    def test_a_consumer_who_becomes_vulnerable_after_the_ban_holds_the_cut(self, desk):
        desk.travel("2027-01-04")
        cut = desk.queue("B1", desk.supply(), motive=CUT)
        SupplyPoint.objects.update(vulnerable=True)

        assert delivery(desk, cut) == "held"
        with pytest.raises(ChecksFailed):
            desk.do(cut, "release", by=desk.clerk, consent=Consent("Revisado.", ["vulnerable"]))

    def test_a_confirmed_finding_that_has_become_a_refusal_holds_the_cut(self, desk):
        desk.travel("2027-01-04")
        draft = desk.draft("B1", desk.supply(vulnerable=True), motive=CUT)
        cut = desk.do(draft, "submit", by=desk.supervisor, consent=Consent("Revisado.", ["vulnerable"]))
        desk.set(vulnerable_until="2027-06-30")

        assert delivery(desk, cut) == "held"

    def test_a_change_of_holder_holds_the_cut(self, desk, cut):
        Customer.objects.update(nif=nif(50))

        assert delivery(desk, cut) == "held"
        assert f"the holder is {nif(50)}" in why_held(cut)

    def test_an_announced_switch_holds_the_cut(self, desk, cut):
        desk.arrives(SWITCH_ANNOUNCED, cut.supply, "C1")

        assert delivery(desk, cut) == "held"

    def test_a_date_that_passes_in_the_outbox_holds_the_cut(self, desk):
        cut = desk.queue("B1", desk.supply(), motive=CUT, day="22/12/2026")
        desk.travel("2026-12-23")

        assert delivery(desk, cut) == "held"

    def test_a_reconnection_is_not_held_by_the_guards_on_cutting(self, desk, cut):
        desk.hear(desk.deliver(cut), b1_accepted(date(2026, 12, 21)))
        SupplyPoint.objects.update(essential=True)
        desk.do(cut, "reconnect", paid_at=desk.rules.now)

        assert desk.deliver(cut).messages.latest("pk").delivery == "sent"


class TestHeldMessages:
    def test_one_is_not_offered_again_even_when_its_cause_is_gone(self, desk, cut):
        SupplyPoint.objects.update(essential=True)
        desk.deliver(cut)
        SupplyPoint.objects.update(essential=False)

        assert ready(desk) == []
        assert delivery(desk, cut) == "held"

    def test_one_stops_no_other_case(self, desk, cut):
        SupplyPoint.objects.update(essential=True)
        other = desk.queue("B1", desk.supply(), motive=CUT)

        assert delivery(desk, other) == "sent"
        assert cut.messages.get().delivery == "held"

    def test_a_failed_attempt_does_not_put_one_back_in_the_queue(self, desk, cut, message):
        SupplyPoint.objects.update(essential=True)
        desk.deliver(cut)

        outbox.fail([message], NO_ANSWER, desk.rules.now)

        assert fresh(message).delivery == "held"


class TestRelease:
    def test_a_message_that_was_withdrawn_after_it_was_listed_does_not_leave(self, desk, cut):
        [listed] = ready(desk)
        desk.do(cut, "reconnect", paid_at=desk.rules.now)

        assert not outbox.release(listed, desk.rules)
        assert fresh(listed).released_at is None

    def test_a_message_that_may_have_arrived_is_repeated_whatever_the_guards_now_say(self, desk, message):
        outbox.release(message, desk.rules)
        SupplyPoint.objects.update(essential=True)

        assert outbox.release(message, desk.rules)

    def test_a_message_that_certainly_did_not_arrive_faces_the_guards_again(self, desk, cut, message):
        outbox.release(message, desk.rules)
        outbox.unrelease([message])
        SupplyPoint.objects.update(essential=True)

        assert delivery(desk, cut) == "held"

    def test_a_delivery_that_is_confirmed_twice_counts_once(self, desk, cut, message):
        outbox.release(message, desk.rules)

        outbox.confirm([message], desk.rules, at=moment("2026-12-21", 11))
        outbox.confirm([message], desk.rules, at=moment("2026-12-23", 11))

        assert fresh(message).sent_at == moment("2026-12-21", 11)
        assert fresh(cut).deliveries("01") == [moment("2026-12-21", 11)]
        assert terms(cut) == {"answer": ("distributor", "2026-12-29", "open")}


class TestOrder:
    def test_a_cancellation_is_not_ready_until_its_request_is_delivered(self, desk, cut):
        request, cancellation = cancel_during_an_attempt(desk, cut)
        assert ready(desk) == [request]

        outbox.confirm([request], desk.rules)

        assert ready(desk) == [cancellation]

    def test_a_cancellation_does_not_overtake_a_request_that_is_backing_off(self, desk):
        termination = desk.queue("B1", desk.supply(), motive=TERMINATION)
        request, _cancellation = cancel_during_an_attempt(desk, termination)

        outbox.fail([request], NO_ANSWER, desk.rules.now)

        assert ready(desk, now=desk.rules.now) == []

    def test_a_reconnection_goes_first_and_takes_its_cut_along(self, desk):
        earlier = desk.queue("B1", desk.supply(), motive=TERMINATION)
        cut = desk.queue("B1", desk.supply(), motive=CUT)
        request, reconnection = cancel_during_an_attempt(desk, cut)

        shipments = outbox.released_shipments(desk.distributor, desk.rules)

        assert [shipment.messages for shipment in shipments] == [
            [request],
            [reconnection],
            [earlier.messages.get()],
        ]

    def test_a_cancelled_request_that_never_arrived_is_dropped_with_its_cancellation(self, desk, cut):
        request, cancellation = cancel_during_an_attempt(desk, cut)
        outbox.unrelease([request])

        assert list(outbox.released_shipments(desk.distributor, desk.rules)) == []
        assert fresh(cut).state == "cancelled"
        assert fresh(cancellation).delivery == "withdrawn"

    def test_a_distributor_is_offered_only_its_own_messages(self, desk, message):
        desk.queue("B1", desk.supply(code="0021"), motive=TERMINATION)

        assert ready(desk) == [message]


class TestFailures:
    @pytest.mark.parametrize(("failures", "minutes"), [(1, 1), (2, 2), (4, 8), (6, 30), (20, 30)])
    def test_the_wait_doubles_up_to_half_an_hour(self, desk, message, failures, minutes):
        now = desk.rules.now
        for _failure in range(failures):
            outbox.fail([fresh(message)], NO_ANSWER, now)

        assert ready(desk, now=now + timedelta(minutes=minutes - 1)) == []
        assert ready(desk, now=now + timedelta(minutes=minutes)) == [message]

    def test_a_reconnection_is_tried_again_every_minute(self, desk, cut):
        desk.do(desk.deliver(cut), "reconnect", paid_at=desk.rules.now)
        [reconnection] = ready(desk)
        now = desk.rules.now
        for _failure in range(6):
            outbox.fail([fresh(reconnection)], NO_ANSWER, now)

        assert ready(desk, now=now + timedelta(minutes=1)) == [reconnection]


class TestDownloads:
    def test_a_message_in_a_zip_goes_in_no_other_file(self, desk, message):
        outbox.prepare_download(desk.distributor, desk.rules)

        assert ready(desk) == []
        assert outbox.prepare_download(desk.distributor, desk.rules) is None

    def test_a_discarded_zip_returns_its_messages_to_the_queue(self, desk, message):
        parcel = outbox.prepare_download(desk.distributor, desk.rules)

        outbox.discard_download(parcel, desk.rules)

        assert ready(desk) == [message]
        assert fresh(message).released_at is None
