import re
from datetime import date, timedelta

import pytest
from django.utils import timezone

from portal.demo.scripts import incident, rejection
from switching.models import B1
from tests.support import flows
from tests.support.desk import fresh, terms, undone
from tests.support.installation import ROOT
from tests.support.replies import B1_CANCELLED, B1_ENDED, SWITCH_ANNOUNCED, SWITCHED_AWAY, b1_accepted

STEPS = {
    "02+": b1_accepted(),
    "02-": rejection("02", "03"),
    "04+": B1_CANCELLED,
    "04-": rejection("04", "99"),
    "05": B1_ENDED,
    "06": incident("06", "01"),
    "07": rejection("07", "C7"),
    "C8": rejection("07", "C8"),
}
REPLY = {"answer": "01", "name": "Ana", "phone": "600000002"}
# Written from CNMC B1 §4 and §6, not from the code. 01, 03 and 16 are ours; C8 is a 07 with that code.
TERMINATION = """
                 01        02+      02-      03               04+       04-      05        06       07             16       paid
draft            requested =        =        -                =         =        =         =        =              -        -
requested        -         accepted rejected cancel_requested cancelled =        activated incident field_rejected -        -
accepted         -         =        rejected cancel_requested cancelled =        activated incident field_rejected -        -
incident         -         =        rejected cancel_requested cancelled =        activated =        field_rejected accepted -
cancel_requested -         =        rejected -                cancelled accepted activated =        field_rejected -        -
cancelled        -         =        rejected -                =         =        activated =        field_rejected -        -
rejected         -         =        =        -                =         =        activated =        field_rejected -        -
field_rejected   -         =        =        -                =         =        activated =        =              -        -
activated        -         =        =        -                =         =        =         =        =              -        -
discarded        -         =        =        -                =         =        =         =        =              -        -
"""  # noqa: E501
CUT = """
                 01        02+         02-      03               04+         04-       05        07             C8         paid
draft            requested =           =        -                =           =         =         =              =          -
requested        -         suspended   rejected cancel_requested cancelled   =         activated field_rejected superseded cancel_requested
suspended        -         =           rejected cancel_requested reconnected =         activated field_rejected superseded cancel_requested
cancel_requested -         =           rejected -                reconnected suspended activated field_rejected superseded -
cancelled        -         suspended   rejected -                =           =         activated field_rejected superseded -
reconnected      -         suspended   rejected -                =           =         activated field_rejected superseded -
rejected         -         =           =        -                =           =         activated field_rejected superseded -
field_rejected   -         =           =        -                =           =         activated =              superseded -
superseded       -         =           =        -                =           =         activated =              =          -
activated        -         =           =        -                =           =         =         =              =          -
discarded        -         =           =        -                =           =         =         =              =          -
"""  # noqa: E501
ROADS = {
    "draft": "",
    "discarded": "discard",
    "requested": "01",
    "accepted": "01 02+",
    "suspended": "01 02+",
    "incident": "01 02+ 06",
    "cancel_requested": "01 02+ 03",
    "cancelled": "01 03 04+",
    "reconnected": "01 02+ 03 04+",
    "rejected": "01 02-",
    "field_rejected": "01 07",
    "superseded": "01 C8",
    "activated": "01 02+ 05",
}


@pytest.fixture
def steps(desk):
    return STEPS | {
        "01": flows.ours(desk, "submit"),
        "03": flows.ours(desk, "request_cancellation"),
        "16": flows.ours(desk, "answer_incident", **REPLY),
        "paid": flows.ours(desk, "reconnect", paid_at=timezone.now()),
        "discard": flows.ours(desk, "discard"),
    }


@pytest.fixture
def cut(desk):
    return desk.hear(desk.file("B1", desk.supply(), motive="03"), b1_accepted())


@pytest.mark.parametrize("motive", ["01", "02", "03", "04"])
def test_every_step_in_every_state(desk, steps, motive):
    case = desk.draft("B1", desk.supply(), motive=motive)
    flows.assert_table(desk, case, CUT if motive == "03" else TERMINATION, ROADS, steps)


@pytest.mark.parametrize("cancelling", [False, True])
@pytest.mark.parametrize("motive", ["01", "02", "03", "04"])
def test_any_order_and_any_repetition_end_in_the_same_state(desk, motive, cancelling):
    case = desk.file("B1", desk.supply(), motive=motive)
    if cancelling:
        desk.deliver(desk.do(case, "request_cancellation"))
    order = ["02+", "02-", "06", "04-", "04+", "07", "C8", "05"]
    flows.assert_order_is_irrelevant(
        desk, case, [STEPS[name] for name in order], seed=f"{motive}{cancelling}"
    )


def test_the_diagram_in_the_manual_is_what_the_code_does(desk, steps):
    manual = (ROOT / "docs" / "b1.md").read_text()
    drawn = set(re.findall(r"(\w+) --> (\w+): (\w+)", manual))
    assert {state for edge in drawn for state in edge[:2]} == set(B1.spec.states)
    steps |= {"02C8": rejection("02", "C8"), "queue": lambda case: desk.do(case, "submit")}
    steps["late"] = lambda case: desk.hear(case, b1_accepted(), at="2026-12-22")
    steps["over"] = lambda case: desk.hear(desk.file("B1", fresh(case).supply, motive="04"), B1_ENDED)
    roads = {
        "01": ["discard", "01 02-", "queue 03", "01 02+ 06 16 03 04- 05", "01 02+ 03 04+", "01 02+ 07"],
        "03": ["01 02C8", "01 02+ paid 04- 05", "01 02+ paid 04+", "01 02+ over", "01 03 04+ late"],
    }
    walked = set()
    for motive, road in [(key, each) for key in roads for each in roads[key]]:
        with undone():
            case = flows.walk(desk, desk.draft("B1", desk.supply(), motive=motive), road, steps)
            walked |= {(e.source, e.target, e.action) for e in case.events.all() if e.source != e.target}
    assert walked == drawn


def test_a_cut_is_reconnected_against_two_clocks(desk, clerk, cut):
    assert cut.supply.status == "cut"
    desk.travel("2026-12-23", 12)
    clerk.login()
    clerk.get(cut).follow("Record the payment and reconnect").press(
        "Record the payment", paid_at="23/12/2026 09:30"
    )
    assert terms(cut)["reconnection"] == ("retailer", "2026-12-23T20:30:00+00:00", "open")
    urgent = clerk.get("/").tree.find_class("is-urgent")[0].text_content()
    assert cut.code in urgent and "9 h 29 min left" in urgent and "Go to the outbox" in urgent
    desk.deliver(cut)
    assert terms(cut)["reconnection"][2] == "met" and terms(cut)["cancellation 1"][1].startswith(
        "2026-12-24T11:00"
    )
    assert "Their 24 h: ◷ 23 h 59 min left" in clerk.get("/").text
    case = desk.hear(cut, B1_CANCELLED)
    assert (case.state, case.urgent, case.supply.status) == ("reconnected", False, "active")


def test_a_payment_withdraws_a_cut_that_has_not_left(desk):
    case = desk.do(desk.queue("B1", desk.supply(), motive="03"), "reconnect", paid_at=timezone.now())
    assert (case.state, case.steps, case.messages.get().delivery) == ("cancelled", [], "withdrawn")


@pytest.mark.parametrize(("way", "state"), [("queue", "cancelled"), ("file", "cancel_requested")])
def test_a_payment_also_stops_the_termination_filed_over_the_cut(desk, cut, way, state):
    termination = getattr(desk, way)("B1", cut.supply, motive="04")
    desk.do(cut, "reconnect", paid_at=timezone.now())
    assert fresh(termination).state == state
    assert desk.findings("B1", cut.supply, motive="04")["B7"] == "refuse"


def test_a_refused_reconnection_stays_urgent_and_is_asked_again_with_the_next_sequence(desk, cut):
    case = desk.hear(desk.deliver(desk.do(cut, "reconnect", paid_at=timezone.now())), STEPS["04-"])
    assert (case.state, case.urgent, case.needs_us) == ("suspended", True, True)
    desk.do(case, "reconnect", paid_at=timezone.now())
    assert desk.sent(case, "AnulacionSolicitud").text("SecuencialDeSolicitud") == "02"


def test_an_answer_proves_that_an_unconfirmed_upload_arrived(desk, clerk, cut):
    desk.do(cut, "reconnect", paid_at=timezone.now())
    clerk.get("/outbox/").press("Make a zip")
    desk.travel("2026-12-22")
    desk.hear(cut, B1_CANCELLED)
    assert not cut.messages.filter(waiting=True).exists() and terms(cut)["reconnection"][2] == "met"


@pytest.mark.parametrize("motive", ["01", "04"])
def test_a_termination_supersedes_a_cut_and_ends_the_contract(desk, cut, motive):
    termination = desk.file("B1", cut.supply, motive=motive)
    assert fresh(cut).state == "suspended"
    assert desk.hear(termination, b1_accepted(), B1_ENDED).supply.status == "ended"
    assert fresh(cut).state == "superseded"


def test_a_cut_filed_elsewhere_can_be_reconnected_once_its_motive_is_stated(desk, clerk):
    case = desk.arrives(b1_accepted(), desk.supply(), "B1")
    assert desk.findings("B1", case.supply, motive="04") == {"B5–B8": "confirm"}
    page = clerk.get(case).follow("State its motive").press("State its motive", motive="03")
    assert (fresh(case).state, fresh(case).supply.status) == ("suspended", "cut")
    assert "Record the payment and reconnect" in page.text


def test_the_distributors_terms_run_from_delivery_and_from_its_own_dates(desk, cut):
    case = desk.queue("B1", desk.supply(), motive="01")
    desk.travel("2026-12-23")
    desk.hear(desk.deliver(case), b1_accepted(date(2027, 1, 5)))
    assert terms(case) == {
        "answer": ("distributor", "2026-12-31", "met"),
        "activation": ("distributor", "2027-01-07", "open"),
    }
    assert terms(cut)["activation"][1] == "2027-02-22"


@pytest.mark.parametrize(("code", "due"), [("01", "2027-01-20"), ("13", "2026-12-23")])
def test_an_incident_is_answered_with_step_16_within_its_term(desk, clerk, code, due):
    case = desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted(), incident("06", code))
    assert terms(case)["incident 1"] == ("retailer", due, "open")
    form = clerk.get(case).follow("Answer the incident")
    assert "01 · Nuevo teléfono de contacto" in form.text
    form.press("Answer the incident", answer="01", phone="600 00 00 09")
    assert desk.sent(case, "ContestacionIncidencia").text("Numero") == "600000009"
    assert terms(desk.deliver(case))["incident 1"][2] == "met"


def test_a_customer_who_moved_on_is_no_failure(desk):
    case = desk.hear(desk.file("B1", desk.supply(), motive="02"), b1_accepted(), rejection("07", "C1"))
    assert (case.state, case.needs_us, case.can_be_corrected) == ("field_rejected", False, False)


def test_a_field_rejections_documents_are_links(desk, clerk):
    case = desk.hear(
        desk.file("B1", desk.supply(), motive="04"), rejection("07", "32", link="https://example.com/c")
    )
    assert "https://example.com/c" in clerk.get(case).tree.xpath("//a/@href")


def test_a_switch_away_shows_on_the_open_request_and_on_the_supply(desk, clerk):
    case = desk.file("B1", desk.supply(), motive="02")
    for reply, news in (
        (SWITCH_ANNOUNCED, "is announced for"),
        (SWITCHED_AWAY, "Switched to another retailer"),
    ):
        desk.clock.shift(timedelta(hours=1))
        desk.arrives(reply, case.supply, "C1", code="202612210001")
        assert news in clerk.get(case).text and news in clerk.get(case.supply).text


def test_a_request_that_was_both_rejected_and_activated_asks_for_a_look(desk, clerk):
    case = desk.hear(desk.file("B1", desk.supply(), motive="01"), B1_ENDED, STEPS["07"])
    assert case.needs_us and "both rejected and completed" in clerk.get(case).text


def test_a_cut_that_is_accepted_after_an_answered_incident_is_suspended(desk):
    case = desk.hear(desk.file("B1", desk.supply(), motive="03"), incident("06", "01"))
    desk.deliver(desk.do(case, "answer_incident", answer="01"))
    assert desk.hear(case, b1_accepted(), at="2026-12-22").state == "suspended"
