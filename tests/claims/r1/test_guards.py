"""Which earlier claims make a new one a duplicate, which the distributor would reject with code 84."""

import pytest

from portal.cases.checks import ChecksFailed, Consent
from tests.support.replies import CLAIM, R1_ACCEPTED, r1_closed

DUPLICATE = {"84": "refuse"}


def test_a_claim_that_is_still_in_the_outbox_counts(desk):
    first = desk.queue("R1", desk.supply(), **CLAIM)

    assert desk.findings("R1", first.supply, **CLAIM) == DUPLICATE
    assert first.code in desk.said


def test_a_closed_claim_counts(desk):
    first = desk.hear(desk.file("R1", desk.supply(), **CLAIM), R1_ACCEPTED, r1_closed())

    assert desk.findings("R1", first.supply, **CLAIM) == DUPLICATE


def test_a_cancelled_claim_does_not_count(desk):
    first = desk.queue("R1", desk.supply(), **CLAIM)
    desk.do(first, "request_cancellation")

    assert desk.findings("R1", first.supply, **CLAIM) == {}


def test_a_discarded_draft_does_not_count(desk):
    first = desk.draft("R1", desk.supply(), **CLAIM)
    desk.do(first, "discard")

    assert desk.findings("R1", first.supply, **CLAIM) == {}


def test_of_two_identical_drafts_only_the_first_is_sent_whatever_the_reason(desk):
    supply = desk.supply()
    first = desk.draft("R1", supply, **CLAIM)
    second = desk.draft("R1", supply, **CLAIM)
    desk.do(first, "submit")

    with pytest.raises(ChecksFailed, match=f"identical to claim {first.code}"):
        desk.do(second, "submit", by=desk.supervisor, consent=Consent("Insiste.", ["84"]))


def test_another_invoice_makes_another_claim(desk):
    first = desk.queue("R1", desk.supply(), **CLAIM)

    assert desk.findings("R1", first.supply, **CLAIM | {"invoice": "F-2"}) == {}


def test_the_same_claim_on_another_of_the_customers_supply_points_is_no_duplicate(desk):
    first = desk.queue("R1", desk.supply(), **CLAIM)
    second_home = desk.supply()
    second_home.customer = first.supply.customer
    second_home.save()

    assert desk.findings("R1", second_home, **CLAIM) == {}
