"""Calls, cases put aside, and going on to the next."""

from datetime import date

import pytest

from portal.cases import _reminders
from portal.demo.scripts import rejection
from tests.support.api import Program
from tests.support.debts import cut_off, pay
from tests.support.desk import fresh
from tests.support.pages import listed
from tests.support.replies import CLAIM, R1_ACCEPTED, d1, r1_news


@pytest.fixture
def notice(desk):
    """It must be answered by Thursday 7 January, and the 6th is a holiday."""
    supply = desk.supply()
    return desk.arrives(d1(supply), supply)


@pytest.fixture
def claim(desk):
    """It waits for the distributor."""
    return desk.hear(desk.file("R1", desk.supply(), claimant="06", **CLAIM), R1_ACCEPTED)


def is_on_today(clerk, case):
    return bool(listed(clerk.login().get("/"), {"it": case}, "ours"))


def put_aside(clerk, case, until):
    return clerk.get(case).follow("Put aside").press("Put the case aside", until=until, note="Está de viaje.")


def test_no_answer_is_logged_in_one_click_and_the_case_stays(clerk, notice):
    page = clerk.get(notice).press("Log “no answer”")
    assert "Call: no answer" in page.tree.get_element_by_id("timeline").text_content()
    assert is_on_today(clerk, notice)
    assert "Call: no answer (21/12/2026 10:00)." in clerk.get("/").text
    assert fresh(notice).version == notice.version  # a colleague's open page is still good


def test_a_case_put_aside_comes_back_on_its_day_with_no_worker(desk, clerk, notice):
    assert "Está de viaje." in put_aside(clerk, notice, "29/12/2026").text
    assert listed(clerk.get("/cases/", situation="aside"), {"it": notice}) == ["it"]
    assert listed(clerk.get("/cases/", situation="ours"), {"it": notice}) == []
    desk.travel("2026-12-28", 23)
    assert not is_on_today(clerk, notice)
    desk.travel("2026-12-29", 0)
    assert is_on_today(clerk, notice)
    assert "Put aside until 29/12/2026." in clerk.get("/").text


def test_it_comes_back_on_the_working_day_before_its_deadline(desk, clerk, notice):
    assert "It comes back sooner, on 05/01/2027" in put_aside(clerk, notice, "01/03/2027").text
    desk.travel("2027-01-04", 23)
    assert not is_on_today(clerk, notice)
    desk.travel("2027-01-05", 0)
    assert is_on_today(clerk, notice)


def test_a_message_brings_it_back_even_if_it_asks_for_nothing(desk, clerk, claim):
    put_aside(clerk, claim, "29/12/2026")
    assert not is_on_today(clerk, claim)
    desk.hear(claim, r1_news("02"))
    assert is_on_today(clerk, claim)
    assert "There is news since then." in clerk.get(claim).text


def test_a_note_or_an_assignment_leaves_it_aside(desk, clerk, notice):
    put_aside(clerk, notice, "29/12/2026")
    clerk.get(notice).press("Add a note", text="Visto.").press("Assign", user=desk.clerk.pk)
    assert not is_on_today(clerk, notice)


def test_neither_an_urgent_case_nor_one_about_to_end_can_be_put_aside(desk, clerk, notice):
    cut = cut_off(desk)
    pay(desk, cut.supply)
    assert "It cannot be put aside" in clerk.post(f"/cases/{cut.pk}/aside/", until="29/12/2026").text
    desk.travel("2027-01-05")
    page = put_aside(clerk.login(), notice, "08/01/2027")
    assert "It cannot be put aside" in page.text and "Está de viaje." in page.text
    assert not notice.events.filter(action="put_aside").exists()


def test_a_promised_call_brings_a_waiting_case_to_today_until_the_customer_is_reached(desk, clerk, claim):
    url = f"/cases/{claim.pk}/call/"
    clerk.post(url, outcome="call_later", day="23/12/2026", time="17:30")
    desk.travel("2026-12-23", 17)
    assert not is_on_today(clerk, claim)
    desk.travel("2026-12-23", 18)
    assert is_on_today(clerk, claim)
    assert "Call the customer on 23/12/2026 17:30." in clerk.post(url, outcome="no_answer").text
    assert is_on_today(clerk, claim)
    clerk.post(url, outcome="spoke")
    assert not is_on_today(clerk, claim)


def test_a_reminder_ends_when_a_clerk_acts_or_removes_it(desk, clerk, notice, claim):
    for case in (notice, claim):
        _reminders.put_aside(case, until=date(2026, 12, 29), rules=desk.rules, by=desk.clerk)
    clerk.get(f"/self-consumption/answer/agrees/?case={notice.pk}").press("Only record")
    clerk.get(claim).press("Remove the reminder")
    assert [(fresh(case).needs_us, fresh(case).aside_until) for case in (notice, claim)] == [
        (False, None)
    ] * 2


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ({"outcome": "call_later"}, "required"),
        ({"outcome": "call_later", "day": "21/12/2026"}, "Choose a later day, or give a time."),
        ({"outcome": "call_later", "time": "9"}, "That moment has passed."),
        ({"outcome": "no_answer", "day": "21/12/2062"}, "within the next six months"),
    ],
)
def test_a_call_with_an_impossible_day_says_why(clerk, notice, typed, error):
    assert error in clerk.post(f"/cases/{notice.pk}/call/", **typed).text
    assert not notice.events.filter(action="log_call").exists()


def test_a_program_can_log_a_call_and_put_a_case_aside(clerk, notice):
    actions = f"cases/{notice.pk}/actions"
    program = Program()
    assert program.post(f"{actions}/log_call/", {"fields": {"outcome": "wrong_number"}}).status_code == 200
    assert program.post(f"{actions}/put_aside/", {"fields": {"until": "2026-12-29"}}).status_code == 200
    assert "Call: wrong number" in clerk.get(notice).text and not is_on_today(clerk, notice)
    assert program.post(f"{actions}/end_reminder/", {}).status_code == 200
    assert is_on_today(clerk, notice)


def test_next_goes_through_ones_own_and_nobodys_cases_in_todays_order_once(desk, clerk, notice):
    supply = desk.supply()
    sooner = desk.arrives(d1(supply, FechaMaximaRechazo=date(2026, 12, 30)), supply)
    undated = desk.hear(desk.file("B1", desk.supply(), motive="01"), rejection("02", "99"))
    desk.draft("B1", desk.supply(), by=desk.supervisor, motive="01")
    put_aside(clerk, desk.draft("B1", desk.supply(), motive="01"), "29/12/2026")
    page = clerk.get("/cases/next/")
    visited = []
    while page.url != "/":
        visited.append(page.url)
        page = page.follow("Next case")
    assert visited == [case.get_absolute_url() for case in (sooner, notice, undated)]
    assert "You have been through every case" in page.text
    assert clerk.get("/cases/next/").url == sooner.get_absolute_url()


def test_an_action_ends_with_the_offer_of_the_next_case(desk, clerk, notice):
    draft = desk.draft("B1", desk.supply(), motive="01")
    assert not clerk.get(draft).tree.xpath("//*[@id='following']")
    page = clerk.post(f"/cases/{draft.pk}/do/discard/", version=draft.version)
    assert "D1" in page.tree.get_element_by_id("following").text_content()
    assert page.follow("Next case").url == notice.get_absolute_url()
