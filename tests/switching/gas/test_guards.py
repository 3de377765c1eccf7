"""The guards on a gas switch: the customer's consent, its dates, and what changes in the outbox."""

import pytest

from portal.cnmc import GAS
from portal.requests import filing
from portal.supplies.models import Distributor, SupplyPoint
from tests.support.desk import THEM, cups, nif

FIXED_DATE = "04"


@pytest.fixture
def values(desk):
    return {
        "cups": cups(500)[:20],
        "distributor": Distributor.objects.for_code(GAS, THEM).pk,
        "nif": nif(500),
        "name": "Ana",
        "surname": "Ejemplo",
        "phone": "600000001",
        "toll1": "R1",
        "consent_date": "18/12/2026",
    }


@pytest.mark.parametrize(
    ("day", "found"),
    [
        ("21/12/2026", {}),
        ("22/12/2026", {"consent": "refuse"}),
    ],
)
def test_consent_may_be_given_today_and_no_later(desk, values, day, found):
    values["consent_date"] = day

    assert desk.findings("A1_42", None, **values) == found


def test_the_form_needs_the_date_of_the_consent(desk, values):
    values["consent_date"] = ""

    assert list(desk.form("A1_42", None, **values).errors) == ["consent_date"]


def test_a_draft_without_consent_is_refused_even_if_no_form_made_it(desk, values):
    form = desk.form("A1_42", None, **values)
    assert form.is_valid(), form.errors
    draft = form.draft()
    del draft.values["consent_date"]

    [finding] = filing.trial(form.model, draft, rules=desk.rules, by=desk.clerk)

    assert "consent is not recorded" in str(finding)


@pytest.mark.parametrize("day", ["21/12/2026", "20/01/2027"])
def test_a_switch_may_be_dated_from_today_to_thirty_days_ahead(desk, values, day):
    assert desk.findings("A1_42", None, timing=FIXED_DATE, day=day, **values) == {}


def test_a_date_that_passes_in_the_outbox_holds_the_switch(desk, values):
    case = desk.queue("A1_42", None, timing=FIXED_DATE, day="22/12/2026", **values)
    desk.travel("2026-12-23")

    assert desk.deliver(case).messages.get().delivery == "held"


def test_a_supply_that_becomes_ours_in_the_meantime_holds_the_switch(desk, values):
    case = desk.queue("A1_42", None, **values)
    SupplyPoint.objects.update(status="active")

    assert desk.deliver(case).messages.get().delivery == "held"


def test_a_cancellation_leaves_although_the_requests_date_has_passed(desk, values):
    case = desk.file("A1_42", None, timing=FIXED_DATE, day="22/12/2026", **values)
    desk.travel("2026-12-23")

    desk.do(case, "request_cancellation")

    assert [message.delivery for message in desk.deliver(case).messages.all()] == ["sent", "sent"]


def test_a_held_switch_stays_out_of_the_batch(desk, values):
    Distributor.objects.update(batch_gas=True)
    dated = desk.queue("A1_42", None, timing=FIXED_DATE, day="22/12/2026", **values)
    others = [desk.queue("A1_42", None, **values | {"cups": cups(number)[:20]}) for number in (501, 502)]
    desk.travel("2026-12-23")

    desk.deliver(dated)

    assert dated.messages.get().delivery == "held"
    assert [case.messages.get().delivery for case in others] == ["sent", "sent"]
