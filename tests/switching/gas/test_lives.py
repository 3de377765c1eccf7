"""Gas switches among the other things that happen to their supply point."""

from datetime import date, time
from itertools import permutations

import pytest
from django.core import mail as outbox

from portal.cases.models import Case, Message
from portal.cnmc import GAS
from portal.demo.scripts import Reply
from portal.desk import mail
from portal.desk.models import MailTemplate
from portal.supplies.models import Customer, Distributor, SupplyPoint
from tests.support.collectives import upcoming
from tests.support.contracts import gas
from tests.support.desk import THEM, cups, fresh, moment, nif, undone, xml

CUPS = cups(500)[:20]
FORESEEN = date(2027, 1, 5)
ACCEPTED = Reply("A242", "A2", {"result": "01", "foreseentransferdate": FORESEEN})


@pytest.fixture
def values(desk):
    distributor = Distributor.objects.for_code(GAS, THEM)
    person = {"nif": nif(500), "name": "Ana", "surname": "Ejemplo", "phone": "600000001"}
    return {"cups": CUPS, "distributor": distributor.pk, "toll1": "R1", "consent_date": "18/12/2026"} | person


def message(reply, code, at, process="42"):
    return xml(reply, process=process, sector=GAS, code=code, cups=CUPS, at=at)


def cancellation(reason="037", **fields):
    return Reply("A2S03", "A2S", {"annulmentreason": reason, **fields}, process="03")


def results(desk, contents):
    """What each order of arrival leaves."""
    found = []
    for order in permutations(contents):
        with undone():
            for content in order:
                assert not desk.take(content).problems
            supply = SupplyPoint.objects.get()
            cases = {
                (
                    case.kind,
                    case.code,
                    case.state,
                    case.needs_us,
                    case.supply_id == supply.pk,
                    len(case.warnings),
                )
                + (case.its_customer.nif,)
                for case in Case.objects.all()
            }
            found.append((supply.status, supply.leaving_date, supply.customer.nif, sorted(cases)))
    assert all(each == found[0] for each in found), found
    return found[0]


@pytest.mark.parametrize("filed", ["here", "elsewhere", "with a new holder"])
def test_winning_and_then_losing_a_supply_ends_the_same_in_any_order(desk, values, filed):
    code = "000000000001"
    holder = nif(501 if filed == "with a new holder" else 500)
    if filed == "with a new holder":
        desk.supply(GAS, cups=CUPS, status="prospect", customer={"nif": nif(500)})
    if filed == "here":
        code = desk.file("A1_42", None, **values).code
    desk.travel("2027-02-10")
    won = message(gas("A3-42", "2027-01-05", documentnum=holder), code, "2027-01-06")
    announced = message(gas("A2S-42", "2027-02-01"), "0000000002", "2027-01-20")
    lost = message(gas("A3S-42", "2027-02-01"), "0000000002", "2027-02-02")

    status, leaving_date, found_holder, cases = results(desk, [won, announced, lost])

    assert (status, leaving_date, found_holder) == ("ended", None, holder)
    assert [(case[2], case[-1]) for case in cases] == [("activated", holder), ("left", holder)]


@pytest.mark.parametrize("files", [(9, 10, 11), (12, 12, 12), (20, 21, 20)])
@pytest.mark.parametrize("cancelling_code", ["0000000001", "0000000077"])
def test_a_switch_away_that_is_cancelled_and_asked_for_again_that_day(desk, files, cancelling_code):
    """`files` are the hours of the files, which may gather what was answered at 9, 10 and 11."""
    desk.supply(GAS, cups=CUPS)
    answered = [{"responsehour": time(hour)} for hour in ((12, 12, 12) if files[0] == 12 else (9, 10, 11))]
    at = [moment("2026-12-18", hour) for hour in files]
    first = message(gas("A2S-42", "2027-01-10", **answered[0]), "0000000001", at[0])
    cancelled = message(cancellation(**answered[1]), cancelling_code, at[1])
    second = message(gas("A2S-42", "2027-01-12", **answered[2]), "0000000002", at[2])

    _status, leaving_date, _holder, cases = results(desk, [first, cancelled, second])

    assert leaving_date == date(2027, 1, 12)
    assert [case[1:4] for case in cases] == [("0000000001", "kept", False), ("0000000002", "leaving", True)]


@pytest.mark.parametrize(
    ("ending", "state"), [(gas("A3S-42", "2026-12-18"), "left"), (gas("A4S-42"), "kept")]
)
def test_the_end_of_the_second_switch_may_overtake_its_announcement(desk, ending, state):
    desk.supply(GAS, cups=CUPS)
    story = [
        (gas("A2S-42", "2027-01-10"), 1, 7),
        (cancellation(), 77, 8),
        (gas("A2S-42", "2026-12-18"), 2, 9),
    ]
    contents = [message(reply, f"{code:010}", moment("2026-12-14", hour)) for reply, code, hour in story]

    cases = results(desk, [*contents, message(ending, "0000000002", "2026-12-18")])[-1]

    assert [case[1:4] for case in cases] == [("0000000001", "kept", False), ("0000000002", state, False)]


def test_our_request_that_is_cancelled_and_asked_for_again_that_day(desk, values):
    first = desk.deliver(desk.do(desk.file("A1_42", None, **values), "request_cancellation"))
    desk.hear(
        first, Reply("A203", "A2", {"result": "01", "annulmentreason": "037"}, process="03"), code=first.alias
    )
    second = desk.file("A1_42", None, **values)
    late = [desk.answer(first, ACCEPTED), desk.answer(second, ACCEPTED), desk.answer(second, gas("A3-42"))]

    status, _leaving_date, _holder, cases = results(desk, late)

    assert (status, [case[2] for case in cases]) == ("active", ["cancelled", "activated"])


def test_a_request_filed_elsewhere_is_one_case_with_its_cancellation(desk):
    desk.supply(GAS, cups=CUPS, status="prospect")
    answer = Reply("A203", "A2", {"result": "01", "annulmentreason": "037"}, process="03")
    story = [message(ACCEPTED, "000000000001", "2026-12-14"), message(answer, "000000000002", "2026-12-15")]
    assert [case[1:3] for case in results(desk, story)[-1]] == [("000000000001", "cancelled")]


@pytest.mark.parametrize("reason", ["002", "003", "004", "019", "036", "038"])
@pytest.mark.parametrize("schema", ["A2S03", "A203"])
def test_the_cancellation_of_another_process_opens_no_case(desk, schema, reason):
    supply = desk.supply(GAS)
    reply = Reply(schema, schema[:-2], {"result": "01", "annulmentreason": reason}, process="03")
    assert desk.arrives(reply, supply) is None
    assert (Case.objects.count(), Message.objects.get().cups20) == (0, supply.cups20)


def test_it_calls_off_that_process_and_not_an_earlier_a1_42(desk):
    desk.supply(GAS, cups=CUPS)
    story = [message(gas("A2S-42", "2026-12-10"), "0000000001", "2026-12-01")]
    story += [message(gas("A4S-42"), "0000000001", "2026-12-02")]
    story += [message(gas("A2S-41", "2027-01-12"), "0000000002", "2026-12-14")]
    story += [message(cancellation("019"), "0000000003", "2026-12-15")]
    _status, leaving_date, _holder, [case] = results(desk, story)
    assert (leaving_date, case[2], case[5]) == (None, "kept", 0)


def test_the_cancellation_of_a_termination_leaves_an_announced_switch_standing(desk):
    supply = desk.supply(GAS)
    case = desk.arrives(gas("A2S-42", "2027-01-12"), supply, at="2026-12-18")
    desk.arrives(cancellation("004"), supply)
    assert (fresh(case).state, fresh(supply).leaving_date) == ("leaving", date(2027, 1, 12))


def news(kind, day):
    return Reply(
        "A2542", "A25", {"informationtype": kind, "interventiondate": day, "extrainfo": "Sin técnico."}
    )


@pytest.mark.parametrize("timing", [{}, {"timing": "04", "day": "05/01/2027"}])
@pytest.mark.parametrize("kind", ["060", "050"])
def test_a_new_date_in_an_a25_is_flagged_with_its_reason(desk, values, timing, kind):
    case = desk.hear(desk.file("A1_42", None, **values | timing), ACCEPTED)
    assert not case.needs_us
    text, action = upcoming(desk, desk.hear(case, news(kind, date(2027, 1, 8))))
    assert (
        action == "keep_date"
        and f"moved the switch to 08/01/2027 ({kind} · " in text
        and "Sin técnico" in text
    )
    assert not desk.do(case, "keep_date").needs_us


def test_a_visit_before_the_foreseen_date_changes_nothing(desk, values):
    case = desk.hear(desk.file("A1_42", None, **values), ACCEPTED, news("050", date(2027, 1, 4)))
    assert (case.needs_us, case.expected_date) == (False, FORESEEN)


def test_a_supply_out_of_service_is_shown_when_accepted_and_when_activated(desk, clerk, values):
    case = desk.hear(
        desk.file("A1_42", None, **values), Reply("A242", "A2", ACCEPTED.body | {"StatusPS": "0"})
    )
    assert "The switch reconnects it" in clerk.get("/").text and "Out of service" in clerk.get(case).text
    with undone():
        assert not desk.hear(case, gas("A3-42", StatusPS="1")).needs_us
        assert "Out of service" not in clerk.get(case).text
    case = desk.hear(case, gas("A3-42", StatusPS="0"))
    assert (case.supply.status, case.needs_us) == ("cut", True) and "has gas" in clerk.get(case).text


def test_the_reply_and_the_e_mail_use_the_requests_own_contact(desk, clerk, values, settings):
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    Customer.objects.create(
        nif=nif(500), first_name="A.", surname="E.", phone="910000000", email="old@example.com"
    )
    case = desk.file("A1_42", None, email="ana@example.com", **values)
    desk.hear(case, ACCEPTED, Reply("A2542", "A25", {"informationtype": "031"}))

    clerk.get(case).follow("Answer the incident").press("Answer the incident", answer="01")
    sent = desk.sent(case, "A2642")
    desk.hear(case, gas("A3-42"))
    mail.send_queued()

    contact = [sent.text(name) for name in ("contactname", "contacttelephone1", "contactemail")]
    assert contact == ["Ana Ejemplo", "600000001", "ana@example.com"]
    [letter] = outbox.outbox
    assert letter.to == ["ana@example.com"] and "Ana Ejemplo" in letter.body
