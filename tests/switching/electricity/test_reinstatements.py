"""E2: the distributor's enquiry, our answer and the outcome."""

import pytest

from portal.cases.checks import ChecksFailed, Consent
from portal.demo.scripts import Reply, rejection
from tests.support import flows
from tests.support.contracts import activation, exported
from tests.support.desk import fresh, terms, warnings
from tests.support.switches import CHANGE, USUAL, enquiry, won

REPLIES = {
    "ask": enquiry(day="2027-01-11"),
    "back": activation("E2-05", "2026-12-21", ResultadoActivacion="01"),
    "away": activation("E2-06", "2026-12-21", ResultadoActivacion="01"),
    "off": Reply("AceptacionAnulacion", "10"),
    "field": Reply("RechazoReposicion", "12"),
}
TABLE = """
              ask agree    refuse   back      away      off           field
pending       =   accepted rejected activated activated not_activated not_activated
accepted      =   -        -        activated activated not_activated not_activated
rejected      =   -        -        activated activated not_activated not_activated
not_activated =   -        -        activated activated =             =
activated     =   -        -        =         =         =             =
"""
ROADS = {
    "pending": "",
    "accepted": "agree",
    "rejected": "refuse",
    "not_activated": "off",
    "activated": "away",
}


@pytest.fixture
def case(desk):
    return desk.arrives(enquiry(), desk.supply(), "E2")


def test_every_step_in_every_state(desk, case):
    ours = {
        "agree": flows.ours(desk, "agree"),
        "refuse": flows.ours(desk, "refuse", reason="J3", comments="No."),
    }
    flows.assert_table(desk, case, TABLE, ROADS, REPLIES | ours)


def test_an_enquiry_is_our_turn_and_stays_so_once_its_term_is_missed(desk, case):
    assert case.needs_us and terms(case) == {"enquiry": ("retailer", "2026-12-29", "open")}
    desk.watch("2027-01-04")
    assert (fresh(case).state, fresh(case).needs_us, fresh(case).steps) == ("pending", True, ["14"])


def test_we_agree_and_lose_the_supply(desk, clerk, case):
    page = clerk.get(case).follow("Agree to the reinstatement")
    assert "Our contract will end" in page.text
    page.press("Agree to the reinstatement")
    case = desk.deliver(case)
    assert desk.sent(case, "AceptacionReposicionReceptor").text("CodigoDePaso") == "15"
    assert terms(case) == {
        "enquiry": ("retailer", "2026-12-29", "met"),
        "activation": ("distributor", "2027-01-11", "open"),
    }
    assert (desk.hear(case, REPLIES["away"]).needs_us, exported("status")) == (False, "ended")


def test_we_agree_and_get_it_back(desk):
    supply = desk.supply()
    departure = desk.arrives(activation("C1-06", "2026-11-02"), supply, at="2026-11-02")
    case = desk.deliver(desk.do(desk.arrives(enquiry("01", departure.code), supply, "E2"), "agree"))
    case = desk.hear(case, REPLIES["back"])
    assert (case.parent, case.needs_us, exported("status")) == (departure, True, "active")


def test_a_refusal_keeps_the_case_open_until_it_is_delivered(desk, clerk, case):
    page = clerk.get(case).follow("Refuse the reinstatement")
    assert "J5" in page.text and "J1" not in page.text
    page.press("Refuse the reinstatement", reason="J5", comments="El cliente firmó.")
    assert fresh(case).is_open and fresh(case).due_at
    case = desk.deliver(case)
    sent = desk.sent(case, "RechazoReposicionReceptor")
    assert [sent.text(name) for name in ("CodigoDelProceso", "CodigoDePaso", "CodigoMotivo")] == [
        "E2",
        "15",
        "J5",
    ]
    assert not case.is_open
    assert "although we refused it" in warnings(desk.hear(case, REPLIES["away"]))


def test_giving_up_a_customer_whose_consent_we_hold_needs_a_reason(desk):
    switch = won(desk)
    case = desk.arrives(enquiry(original=switch.code), switch.supply, "E2")
    with pytest.raises(ChecksFailed, match="We recorded this customer's consent"):
        desk.do(case, "agree")
    assert desk.do(case, "agree", consent=Consent("Era falso.", ["J2"])).state == "accepted"


def test_claiming_a_consent_that_we_lack_needs_a_reason(desk, case):
    with pytest.raises(ChecksFailed, match="no record of this customer's consent"):
        desk.do(case, "refuse", reason="J2", comments="Firmó.")


def test_an_answer_that_has_not_left_is_withdrawn_once_it_is_over(desk, case):
    case = desk.hear(desk.do(case, "agree"), REPLIES["off"])
    assert (case.steps, case.undelivered) == (["14", "10"], False)


def test_other_requests_wait_for_it(desk, case):
    assert desk.findings(CHANGE, case.supply, **USUAL[CHANGE]) == {"I8": "confirm"}
    desk.do(case, "agree")
    assert desk.findings("B1", case.supply, motive="03") == {"I8": "refuse"}


def test_one_that_we_asked_for_elsewhere_is_followed(desk):
    case = desk.arrives(Reply("AceptacionReposicion", "02"), desk.supply(), "E2")
    assert (case.state, case.filed_elsewhere, case.needs_us) == ("accepted", True, False)
    assert desk.hear(case, rejection("04", "I4")).rejection_code == "I4"


def test_an_outcome_that_does_not_give_the_supply_back_is_not_told_as_one(desk):
    case = desk.arrives(
        activation("E2-05", "2026-12-21", ResultadoActivacion="03"), desk.supply(status="ended")
    )
    assert "Traspaso a la COR" in warnings(case) and exported("status") == "ended"


def test_neither_answer_is_the_default(clerk, case):
    today = clerk.get("/")
    assert "Agree to the reinstatement" not in today.text
    page = today.follow("Review")
    assert "Agree to the reinstatement" in page.text and "Refuse the reinstatement" in page.text
