"""Notices that wait for our M1, and those that stop waiting because nothing can come of them."""

import pytest

from portal.cases.forms import CHANNELS
from portal.cases.models import Case
from portal.demo.scripts import Reply, rejection
from selfconsumption.demo import COLLECTIVE_CAU, activation, notice
from tests.support import contracts
from tests.support.collectives import caus, data, in_every_order, join, m2, m2_declined, notices, upcoming
from tests.support.desk import fresh, terms, warnings
from tests.support.pages import Visitor
from tests.support.replies import M1_ACCEPTED, SHARING, d1, link

OWN_REQUEST = {
    "kind": "12",
    "subsection": "21",
    "power1": "4,2",
    "installation1": "01",
    "certificate": link("10"),
}


@pytest.fixture
def supply(desk):
    return desk.supply()


@pytest.mark.parametrize("motive", ["04", "19"])
def test_a_new_member_waits_on_today_until_our_m1_however_long(desk, supply, motive):
    case = desk.arrives(d1(supply, motive, collective=True), supply)
    desk.watch("2027-06-01")
    assert notices() == {motive: ("pending", True)} and case.code in Visitor(desk.clerk).get("/").text

    request = desk.file("M1", supply, parent=fresh(case), **SHARING)
    desk.hear(request, M1_ACCEPTED, activation(data(supply)))
    assert (notices(), caus(supply)) == ({motive: ("activated", False)}, {COLLECTIVE_CAU})


def test_a_joining_told_to_a_member_lapses_whichever_message_comes_first(desk, supply):
    story = ("2026-03-02", m2("04", data(supply))), ("2026-11-02", d1(supply, "19", collective=True))
    for _order in in_every_order(desk, supply, *story):
        assert notices() == {"19": ("lapsed", True)}


def test_a_member_answers_another_members_joining_with_new_coefficients(desk):
    member = join(desk)
    case = desk.arrives(d1(member, "19", collective=True), member)
    assert desk.form("M1", member, case).initial["change"] == "shares"
    assert desk.findings("M1", member, parent=case, **SHARING) == {}


def test_a_customer_who_no_longer_wants_to_join_is_closed_with_a_reason(desk, clerk, supply):
    case = desk.arrives(d1(supply, collective=True), supply)
    assert "Close without an M1" not in clerk.get(case).text
    desk.watch("2027-01-08")
    desk.do(case, "record_answer", answer="objects", channel=CHANNELS["phone"], day=desk.rules.today)
    form = Visitor(desk.clerk).get(case).follow("Close without an M1")
    page = form.press("Close without an M1", reason="Ya no quiere.")
    assert notices() == {"04": ("not_activated", False)} and "Ya no quiere." in page.text


# An M2 step 02.


def test_a_failed_activation_leads_to_an_m1_and_is_on_today_once(desk, clerk, supply):
    case = desk.arrives(d1(supply), supply, at="2026-11-02")
    desk.watch()
    decline = desk.arrives(m2_declined(), supply)
    text, action = upcoming(desk, case)
    assert action == "send_m1" and "Falta documentación de autoconsumo: Falta el CIE" in text
    assert (notices(), fresh(decline).needs_us) == ({"04": ("not_activated", True)}, False)

    clerk.get(case).follow("Accept with an M1").press("Send", certificate_url="https://example.com/cie")
    desk.hear(desk.deliver(Case.objects.get(kind="M1")), activation(data(supply, collective=False)))
    assert notices() == {"04": ("activated", False)}


def test_a_failed_activation_leaves_a_collective_pending_in_any_order(desk, supply):
    story = ("2026-11-02", d1(supply, collective=True)), ("2026-11-18", m2_declined())
    for _order in in_every_order(desk, supply, *story):
        assert notices() == {"04": ("pending", True)}
        assert "Falta el CIE" in upcoming(desk, Case.objects.get(kind="D1"))[0]


def test_a_failed_activation_without_a_notice_offers_the_m1_itself(desk, clerk, supply):
    decline = desk.arrives(m2_declined(), supply, at="2026-12-18")
    assert upcoming(desk, decline)[1] == "send_m1"
    typed = {name: value for name, value in OWN_REQUEST.items() if name != "certificate"}
    form = clerk.get(decline).follow("Ask for it with an M1")
    form.press("Send", cau=f"{supply.cups}A000", certificate_url="https://example.com/cie", **typed)
    assert (Case.objects.get(kind="M1").state, fresh(decline).needs_us) == ("requested", False)


def test_the_notice_that_it_can_be_contracted_takes_the_failed_one_off_today(desk, supply):
    story = ("2026-11-02", d1(supply)), ("2026-11-20", m2_declined()), ("2026-12-14", notice("20"))
    for _order in in_every_order(desk, supply, *story):
        assert notices() == {"04": ("not_activated", False), "20": ("pending", True)}
        contractable = Case.objects.get(topic="20")
        assert desk.form("M1", supply, contractable).initial["cau"] == f"{supply.cups}A000"


# The notice that it can be contracted.


@pytest.mark.parametrize("collective", [False, True])
def test_after_a_rejected_m1_the_m1_for_the_new_notice_settles_both(desk, supply, collective):
    first = desk.arrives(d1(supply, collective=collective), supply)
    rejected = desk.hear(desk.file("M1", supply, parent=first, **SHARING), rejection("02", "99"))
    desk.watch("2027-01-11")
    second = desk.arrives(d1(supply, "20", collective=collective), supply)
    request = desk.file("M1", supply, parent=second, **SHARING)
    first_state = "accepted" if collective else "not_activated"
    assert notices() == {"04": (first_state, False), "20": ("accepted", False)}
    assert not fresh(rejected).needs_us

    desk.hear(request, M1_ACCEPTED, activation(data(supply, collective=collective)))
    desk.watch("2027-04-01")
    assert notices() == {"04": ("activated", False), "20": ("activated", False)}


def test_an_individual_one_may_end_in_an_m2_which_settles_the_first_notice_too(desk, supply):
    story = [("2026-11-02", d1(supply)), ("2026-11-23", d1(supply, "20"))]
    story += [("2026-12-10", m2("08", data(supply, collective=False)))]
    for _order in in_every_order(desk, supply, *story):
        assert notices() == {"04": ("activated", False), "20": ("activated", False)}


def test_it_is_no_repeat_of_an_earlier_joining(desk, supply):
    request = desk.file("M1", supply, cau=f"{supply.cups}A000", **OWN_REQUEST)
    desk.hear(request, activation(data(supply, collective=False)))
    desk.travel("2027-01-25")
    desk.arrives(notice("20"), supply)
    assert notices() == {"20": ("pending", True)}


def test_one_that_names_no_cau_may_be_about_any_change(desk, supply):
    desk.arrives(m2("08", data(supply, collective=False)), supply, at="2026-03-02")
    desk.arrives(notice("20"), supply, at="2026-12-01")
    desk.arrives(m2("03", data(supply, collective=False, watts=6000), 2), supply)
    assert notices() == {"20": ("activated", False)}


def test_a_failed_activation_is_not_left_to_a_notice_that_had_ended(desk):
    member = join(desk)
    desk.arrives(d1(member, "06", collective=True), member, at="2026-06-01")
    desk.watch()
    decline = desk.arrives(m2_declined(), member, at="2026-12-18")
    desk.arrives(contracts.activation("M1-05", "2026-12-21"), member)
    assert (fresh(decline).needs_us, notices()) == (True, {"06": ("lapsed", True)})


# Our M1 came first.


def test_a_notice_dated_after_an_activation_of_that_day_is_still_to_be_answered(desk):
    member = join(desk)
    desk.hear(desk.file("M1", member, change="shares", **SHARING), activation(data(member)))
    desk.travel("2026-12-21", 17)
    desk.arrives(d1(member, "19", collective=True), member)
    assert notices() == {"19": ("pending", True)}


def test_an_m1_that_was_closed_by_hand_accepts_nothing(desk):
    member = join(desk)
    case = desk.arrives(d1(member, "06", collective=True), member)
    desk.do(
        desk.file("M1", member, parent=case, **SHARING), "close_by_hand", by=desk.supervisor, reason="No."
    )
    desk.arrives(notice("11"), member)
    assert notices() == {"06": ("pending", True), "11": ("pending", True)}


def test_an_m1_whose_cancellation_is_refused_accepts_the_notice_that_came_meanwhile(desk):
    member = join(desk)
    request = desk.deliver(
        desk.do(desk.file("M1", member, change="shares", **SHARING), "request_cancellation")
    )
    desk.arrives(d1(member, "06", collective=True), member)
    desk.hear(request, rejection("07", "42"))
    assert notices() == {"06": ("accepted", False)}


def test_an_m1_under_way_accepts_the_notice_that_comes_after_it(desk):
    member = join(desk)
    request = desk.file("M1", member, change="shares", **SHARING)
    case = desk.arrives(d1(member, "06", collective=True), member)
    desk.watch("2027-01-25")
    assert (notices(), terms(case)["collective"][2]) == ({"06": ("accepted", False)}, "met")

    desk.hear(request, activation(data(member)))
    assert notices() == {"06": ("activated", False)}


def test_that_notice_comes_back_if_the_m1_is_rejected(desk):
    member = join(desk)
    request = desk.file("M1", member, change="shares", **SHARING)
    desk.arrives(d1(member, "06", collective=True), member)
    desk.hear(request, rejection("02", "E7"))
    assert notices() == {"06": ("pending", True)}


def test_an_m1_for_another_change_accepts_nothing(desk):
    member = join(desk)
    desk.arrives(d1(member, "06", collective=True), member)
    request = desk.file("M1", member, power1="60")
    desk.hear(request, activation(data(member, watts=60000)))
    assert notices() == {"06": ("pending", True)}


def test_the_regions_notice_of_what_our_m1_has_just_activated_needs_nothing(desk, supply):
    request = desk.file("M1", supply, cau=f"{supply.cups}A000", **OWN_REQUEST)
    desk.hear(request, activation(data(supply, collective=False)))
    desk.travel("2027-01-04")
    desk.arrives(d1(supply), supply)
    assert notices() == {"04": ("activated", False)}


# The yearly file, in a notice that names no CAU.


def test_a_notice_without_a_cau_is_about_the_one_collective(desk):
    member = join(desk)
    desk.arrives(m2("08", data(member, collective=False)), member, at="2026-04-01")
    case = desk.arrives(notice("11"), member)
    assert (fresh(case).group, desk.form("M1", member, case).initial["cau"]) == (COLLECTIVE_CAU,) * 2
    assert desk.findings("M1", member, parent=case, coefficients=link("12")) == {"E7": "warn"}

    request = desk.file("M1", member, cau=COLLECTIVE_CAU, change="shares", **SHARING)
    desk.hear(request, activation(data(member)))
    assert notices() == {"11": ("activated", False)}


def test_it_is_answered_too_where_the_portal_knows_of_no_collective(desk, supply):
    desk.arrives(notice("11"), supply)
    values = {"cau": COLLECTIVE_CAU, "kind": "12", "subsection": "21", "collective": True}
    desk.hear(desk.file("M1", supply, change="shares", **values, **SHARING), activation(data(supply)))
    assert notices() == {"11": ("activated", False)}


# The customer leaves.


@pytest.mark.parametrize(("motive", "collective"), [("04", False), ("04", True), ("06", True), ("11", True)])
def test_a_switch_away_ends_the_notice_in_any_order(desk, supply, motive, collective):
    story = [("2026-11-30", d1(supply, motive, collective=collective))]
    story += [("2026-12-04", contracts.activation("C1-06", "2026-12-03"))]
    for _order in in_every_order(desk, supply, *story):
        desk.watch("2027-03-01")
        case = Case.objects.get(kind="D1")
        assert (case.state, case.needs_us, case.due_at, case.owed_at) == ("lapsed", False, None, None)
        assert "ended on 03/12/2026" in upcoming(desk, case)[0]
        desk.travel("2026-12-21")


def test_a_switch_dated_ahead_ends_it_on_its_day(desk, supply):
    desk.arrives(d1(supply, collective=True), supply)
    desk.arrives(contracts.activation("C1-06", "2026-12-28"), supply)
    assert notices() == {"04": ("pending", True)}
    desk.watch("2026-12-28")
    assert notices() == {"04": ("lapsed", False)}


def test_a_notice_that_overtakes_the_customers_return_is_ours_again_once_that_comes(desk, supply):
    desk.arrives(contracts.activation("C1-06", "2026-06-01"), supply, at="2026-06-01")
    desk.arrives(d1(supply, collective=True), supply, at="2026-11-16")
    desk.watch()
    assert notices() == {"04": ("lapsed", False)}
    desk.arrives(contracts.activation("C1-05", "2026-11-13"), supply, at="2026-11-13")
    assert notices() == {"04": ("pending", True)}


def test_a_notice_whose_m1_fell_with_the_contract_is_pending_if_the_switch_is_undone(desk, supply):
    request = desk.file("M1", supply, parent=desk.arrives(d1(supply, collective=True), supply), **SHARING)
    desk.travel("2026-12-28")
    desk.arrives(contracts.activation("C1-06", "2026-12-28"), supply)
    desk.hear(request, rejection("04", "11"))
    assert notices() == {"04": ("lapsed", False)}
    desk.travel("2026-12-29")
    desk.arrives(contracts.activation("E1-06", "2026-12-28"), supply)
    assert notices() == {"04": ("pending", True)}


def test_the_end_of_the_collective_ends_its_other_notices(desk):
    member = join(desk)
    case = desk.arrives(d1(member, "06", collective=True), member, at="2026-12-14")
    desk.arrives(m2("05"), member)
    assert notices() == {"06": ("lapsed", False)} and "left this self-consumption" in upcoming(desk, case)[0]


def test_an_accepted_notice_keeps_a_deadline_and_a_cancelled_m1_gives_it_back(desk, supply):
    case = desk.arrives(d1(supply, collective=True), supply)
    request = desk.file("M1", supply, parent=case, **SHARING)
    assert terms(case)["request"] == ("distributor", "2027-02-19", "open")
    desk.hear(desk.deliver(desk.do(request, "request_cancellation")), Reply("AceptacionAnulacion", "07"))
    assert notices() == {"04": ("pending", True)} and not warnings(case)
