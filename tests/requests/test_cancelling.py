"""Cancelling a request: withdrawn while it has not left, and asked of the distributor once it may have."""

import pytest

from portal.demo.scripts import rejection
from portal.exchange import outbox
from portal.phrases import verbatim
from portal.supplies.models import SupplyPoint
from tests.support.desk import terms, warnings
from tests.support.replies import B1_CANCELLED, B1_ENDED, b1_accepted

CANCELLATION_REFUSED = rejection("04", "99")


@pytest.fixture
def queued(desk):
    return desk.queue("B1", desk.supply(), motive="01")


@pytest.fixture
def delivered(desk, queued):
    return desk.deliver(queued)


def cancel(desk, case):
    return desk.do(case, "request_cancellation")


def our_messages(case):
    """The step of each, and what became of it."""
    ours = case.messages.filter(direction="out").order_by("pk")
    return [(message.step, message.delivery) for message in ours]


def test_a_request_that_has_not_left_is_withdrawn_and_nothing_is_sent(desk, queued):
    case = desk.deliver(cancel(desk, queued))

    assert case.state == "cancelled"
    assert our_messages(case) == [("01", "withdrawn")]
    assert terms(case) == {}


def test_a_request_whose_server_was_never_reached_is_withdrawn(desk, queued):
    outbox.fail([queued.messages.get()], verbatim("No route to the server."), desk.rules.now)

    assert our_messages(cancel(desk, queued)) == [("01", "withdrawn")]


def test_a_held_request_is_withdrawn_and_no_longer_needs_us(desk, queued):
    SupplyPoint.objects.update(status="ended")
    assert our_messages(desk.deliver(queued)) == [("01", "held")]

    case = cancel(desk, queued)

    assert our_messages(case) == [("01", "withdrawn")]
    assert not case.needs_us


def test_a_request_that_may_have_arrived_is_followed_by_a_cancellation(desk, queued):
    outbox.release(queued.messages.get(), desk.rules)

    case = cancel(desk, queued)

    assert case.state == "cancel_requested"
    assert our_messages(case) == [("01", "queued"), ("03", "queued")]


def test_the_distributors_term_to_answer_runs_from_the_cancellations_delivery(desk, delivered):
    cancel(desk, delivered)
    assert "cancellation 1" not in terms(delivered)

    desk.travel("2026-12-23")
    desk.deliver(delivered)

    assert terms(delivered)["cancellation 1"] == ("distributor", "2026-12-31", "open")


def test_a_refused_cancellation_returns_the_request_to_where_it_stood(desk, delivered):
    desk.hear(delivered, b1_accepted())
    desk.deliver(cancel(desk, delivered))

    case = desk.hear(delivered, CANCELLATION_REFUSED)

    assert case.state == "accepted"
    assert case.needs_us
    assert "refused the cancellation (99 · Otros)" in warnings(case)


def test_a_second_cancellation_has_its_own_term_and_its_own_answer(desk, delivered):
    desk.hear(desk.deliver(cancel(desk, delivered)), CANCELLATION_REFUSED)
    desk.travel("2026-12-23")
    desk.deliver(cancel(desk, delivered))
    assert terms(delivered)["cancellation 1"] == ("distributor", "2026-12-29", "met")
    assert terms(delivered)["cancellation 2"] == ("distributor", "2026-12-31", "open")

    case = desk.hear(delivered, B1_CANCELLED, sequence="02")

    assert case.state == "cancelled"
    assert "came again" not in warnings(case)


def test_an_acceptance_of_the_request_is_no_proof_that_its_cancellation_arrived(desk, delivered):
    cancel(desk, delivered)
    outbox.release(delivered.messages.get(step="03"), desk.rules)

    case = desk.hear(delivered, b1_accepted())

    assert case.state == "cancel_requested"
    assert our_messages(case) == [("01", "sent"), ("03", "queued")]


def test_an_activation_withdraws_a_cancellation_that_has_not_left(desk, delivered):
    cancel(desk, delivered)

    case = desk.hear(delivered, B1_ENDED)

    assert our_messages(case) == [("01", "sent"), ("03", "withdrawn")]
    assert "activated although we asked to cancel it" in warnings(case)
