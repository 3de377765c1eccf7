"""A leaving is told to the member who leaves and to those who stay (CNMC D1 §4.2)."""

import pytest

from portal.cases.models import Case
from selfconsumption.demo import COLLECTIVE_CAU, notice
from tests.support.collectives import caus, data, gone, in_every_order, join, m2, notices, upcoming
from tests.support.desk import fresh, terms, warnings, xml
from tests.support.pages import Visitor
from tests.support.replies import d1

TOLD_TO_ALL = ["16", "17", "23", "24"]


@pytest.fixture
def member(desk):
    return join(desk)


def default_change(desk, supply, motive, body):
    """The bundled schema lacks motives 16 and 24, so each is written over another."""
    code = f"9{Case.objects.count():011}"
    content = xml(notice("17", body), process="D1", code=code, cups=supply.cups)
    desk.take(content.replace(b">17</Motivo", f">{motive}</Motivo".encode()))
    return desk.form("M1", supply, Case.objects.get(code=code)).initial["change"]


@pytest.mark.parametrize("motive", TOLD_TO_ALL)
def test_leave_is_the_default_only_where_the_notice_says_so(desk, member, motive):
    bodies = {"leave": gone(member), "shares": data(member), "": None}
    for expected, body in bodies.items():
        assert default_change(desk, member, motive, body) == expected
    not_said_to_be_a_collective = data(member, Colectivo=None)
    assert default_change(desk, member, motive, not_said_to_be_a_collective) == "shares"
    stranger = desk.supply()
    assert default_change(desk, stranger, motive, not_said_to_be_a_collective) == ""


def test_the_only_member_of_an_individual_installation_leaves(desk):
    supply = desk.supply()
    desk.arrives(m2("08", data(supply, collective=False)), supply, at="2026-03-02")
    assert default_change(desk, supply, "24", None) == "leave"


def test_a_member_who_stays_waits_for_no_m2(desk, member):
    case = desk.arrives(d1(member, "17", collective=True), member)
    assert desk.findings("M1", member, parent=case, change="leave") == {"leave": "confirm"}
    desk.watch("2027-03-01")
    assert (notices(), warnings(case), caus(member)) == ({"17": ("informed", False)}, "", {COLLECTIVE_CAU})
    assert "m2" not in terms(case)


@pytest.mark.parametrize(
    ("side", "state", "left"), [("stays", "informed", False), ("leaves", "tacitly_accepted", True)]
)
def test_where_it_does_not_say_the_clerk_is_asked_until_they_answer(desk, member, side, state, left):
    case = desk.arrives(notice("17"), member)
    desk.watch("2027-01-08")
    assert (fresh(case).needs_us, upcoming(desk, case)[1]) == (True, "state_side")
    form = Visitor(desk.clerk).get(case).follow("Say who leaves")
    assert "This field is required" in form.press("Say who leaves").text
    form.press("Say who leaves", side=side)
    assert notices() == {"17": (state, False)}

    desk.arrives(m2("06"), member)
    assert (notices(), caus(member) == set()) == ({"17": ("activated", False)}, left)


@pytest.mark.parametrize(("answer", "remaining"), [("none", {COLLECTIVE_CAU}), (COLLECTIVE_CAU, set())])
def test_an_m2_that_does_not_say_who_left_asks_too(desk, clerk, member, answer, remaining):
    change = desk.arrives(m2("06"), member)
    assert (fresh(change).needs_us, caus(member)) == (True, {COLLECTIVE_CAU})
    clerk.get(change).follow("Say who leaves").press("Say who leaves", cau=answer)
    assert (fresh(change).needs_us, caus(member)) == (False, remaining)


@pytest.mark.parametrize("repeats_its_data", [False, True])
def test_the_end_of_a_collective_ends_only_that_self_consumption_in_any_order(desk, repeats_its_data):
    supply = desk.supply()
    story = [
        ("2026-03-02", m2("04", data(supply), 1)),
        ("2026-04-01", m2("08", data(supply, collective=False), 2)),
    ]
    story += [("2026-12-10", m2("05", data(supply) if repeats_its_data else None, 3))]
    for _order in in_every_order(desk, supply, *story):
        assert caus(supply) == {f"{supply.cups}A000"}
        assert not Case.objects.filter(needs_us=True).exists()


def test_another_members_leaving_does_not_settle_ours(desk, member):
    desk.arrives(notice("17", gone(member)), member, at="2026-12-14")
    desk.arrives(m2("06", data(member)), member)
    assert (notices(), caus(member)) == ({"17": ("pending", True)}, {COLLECTIVE_CAU})


def test_an_old_notice_of_another_members_leaving_says_nothing_of_a_later_one(desk, member):
    desk.arrives(d1(member, "17", collective=True), member, at="2026-04-01")
    desk.watch()
    change = desk.arrives(m2("06"), member)
    assert (notices(), upcoming(desk, change)[1]) == ({"17": ("informed", False)}, "state_what_ended")
