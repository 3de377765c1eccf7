"""Another retailer takes an electricity supply of ours."""

from datetime import date
from itertools import permutations

import pytest

from portal.cases.models import Case
from portal.demo.scripts import Reply
from portal.desk.models import Mail, MailTemplate
from tests.support.contracts import activation
from tests.support.desk import fresh, terms, undone, xml
from tests.support.replies import CLAIM, b1_accepted, d1
from tests.support.switches import CHANGE, NEWCOMER, USUAL, announced, filed

CALLED_OFF = Reply("AceptacionAnulacion", "10")
FAILED = Reply("RechazoCambiodeComercializadorSaliente", "12")


@pytest.mark.parametrize("process", ["C1", "C2"])
def test_an_announcement_is_a_case_on_today_until_the_customer_has_left(desk, process):
    case = desk.arrives(announced(), desk.supply(), process)
    assert (case.process, case.state, case.needs_us, case.filed_elsewhere) == (
        process,
        "leaving",
        True,
        False,
    )
    assert terms(case) == {"activation": ("distributor", "2027-01-07", "open")}
    case = desk.hear(case, activation(f"{process}-06", "2026-12-21"))
    assert (case.state, case.needs_us, case.supply.status) == ("left", False, "ended")


@pytest.mark.parametrize(
    ("story", "state", "status"),
    [
        ([announced(), CALLED_OFF], "kept", "active"),
        ([announced(), FAILED], "kept", "active"),
        ([announced(), announced("2027-01-12")], "leaving", "active"),
        ([announced(), activation("C1-06", "2026-12-15"), CALLED_OFF], "left", "ended"),
        ([announced(), activation("C1-06", "2026-12-18"), CALLED_OFF], "kept", "active"),
    ],
)
def test_the_case_and_the_record_agree_in_any_order(desk, story, state, status):
    supply = desk.supply()
    header = {"process": "C1", "code": "202612210001", "cups": supply.cups}
    files = [xml(reply, at=f"2026-12-{day}", **header) for day, reply in enumerate(story, start=14)]
    for order in permutations(files):
        with undone():
            assert not desk.take(*order).problems
            case = Case.objects.get()
            assert (case.state, case.supply.status) == (state, status)
            assert case.supply.leaving_date == (date(2027, 1, 12) if state == "leaving" else None)
            assert case.needs_us == (state == "leaving")


@pytest.mark.parametrize("is_announced_first", [True, False])
def test_it_ends_with_a_contract_that_ended_otherwise(desk, is_announced_first):
    supply = desk.supply()
    story = [(announced(), "2026-12-14"), (activation("B2-05", "2026-12-18"), "2026-12-18")]
    for reply, at in story if is_announced_first else story[::-1]:
        desk.arrives(reply, supply, "C1", at=at)
    case = Case.objects.get()
    assert (case.state, case.needs_us, case.owed_at) == ("left", False, None)


def test_its_page_says_what_it_means_for_each_open_case(desk, clerk):
    supply = desk.supply()
    desk.draft(CHANGE, supply, **USUAL[CHANGE])
    cut = desk.hear(desk.file("B1", supply, motive="03"), b1_accepted(date(2026, 12, 21)))
    desk.file("R1", supply, **CLAIM)
    desk.arrives(d1(supply), supply)
    text = clerk.get(desk.arrives(announced(), supply, "C1")).text
    for bearing in (
        "It cannot be sent while",
        "drops this cut",
        "after the customer has left",
        "No M1 can accept it",
    ):
        assert bearing in text
    assert "is announced for 05/01/2027" in clerk.get(cut).tree.get_element_by_id("timeline").text_content()


@pytest.mark.parametrize(("day", "mails"), [("2026-12-21", 1), ("2026-06-01", 0)])
def test_the_customer_hears_that_they_have_left_unless_that_is_history(desk, settings, day, mails):
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    case = desk.arrives(announced(), desk.supply(), "C1", at="2026-05-25")
    desk.hear(case, activation("C1-06", day))
    assert Mail.objects.filter(notice="departure").count() == mails


def test_a_late_activation_is_claimed_with_one_click(desk, clerk):
    case = desk.arrives(announced("2026-12-22"), desk.supply(), "C1")
    desk.travel("2026-12-28")
    clerk.login().get(case).press("Claim for the delay")
    assert fresh(case).children.get().topic == "059"


def test_no_farewell_goes_to_a_holder_who_may_have_been_replaced(desk, settings):
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    supply = filed(desk, CHANGE, change="holder", **NEWCOMER).supply
    assert desk.arrives(activation("C1-06", "2026-12-21"), supply).state == "left"
    assert not Mail.objects.exists()
