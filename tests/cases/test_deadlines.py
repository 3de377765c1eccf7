"""After every move, a case's deadlines are equal to the terms that its facts imply."""

from datetime import date, timedelta

import pytest

from portal.cases import watch
from portal.cnmc.calendar import end_of
from portal.supplies.models import Holiday
from tests.cases.toy import acceptance, timeline
from tests.support.desk import fresh, moment, terms

MONDAY = date(2026, 12, 21)


@pytest.fixture
def asked(new_toy):
    """A toy that we must send by Thursday the 24th."""
    return new_toy(asked_date=MONDAY)


def test_a_fact_starts_its_term(asked):
    deadline = asked.deadlines.get()

    assert terms(asked) == {"send": ("retailer", "2026-12-24", "open")}
    assert str(deadline) == "Send the toy"
    assert deadline.start_date == MONDAY
    assert deadline.basis == "Toy rules §1"


def test_a_changed_fact_moves_the_same_deadline(desk, asked):
    before = asked.deadlines.get()

    desk.do(asked, "remember", asked_date=date(2026, 12, 22))

    assert terms(asked) == {"send": ("retailer", "2026-12-28", "open")}
    assert asked.deadlines.get().pk == before.pk


def test_a_term_that_no_longer_follows_is_removed_from_its_case_alone(desk, asked, new_toy):
    other = new_toy(asked_date=MONDAY)

    desk.do(asked, "remember", asked_date=None)

    assert terms(asked) == {}
    assert fresh(asked).due_at is None
    assert list(terms(other)) == ["send"]


def test_a_queued_message_meets_no_term_and_the_case_still_needs_us(desk, asked):
    case = desk.do(asked, "send")

    assert terms(case) == {"send": ("retailer", "2026-12-24", "open")}
    assert case.needs_us


def test_delivery_meets_our_term_and_starts_the_distributors(desk, asked):
    desk.do(asked, "send")
    desk.travel("2026-12-24", 23)

    case = desk.deliver(asked)

    assert terms(case) == {
        "send": ("retailer", "2026-12-24", "met"),
        "answer": ("distributor", "2027-01-04", "open"),
    }
    assert not case.needs_us


def test_delivery_after_midnight_is_late(desk, asked):
    desk.do(asked, "send")
    desk.travel("2026-12-25", 0)

    assert terms(desk.deliver(asked))["send"] == ("retailer", "2026-12-24", "late")


@pytest.mark.parametrize(
    ("taken", "outcome"),
    [
        (timedelta(hours=12), "met"),
        (timedelta(hours=12, seconds=1), "late"),
    ],
)
def test_a_term_in_hours_includes_its_very_last_moment(new_toy, taken, outcome):
    called_at = moment("2026-12-18")

    case = new_toy(called_at=called_at, called_back_at=called_at + taken)

    assert case.deadlines.get().outcome == outcome


def test_the_distributor_is_judged_by_its_messages_date_and_not_by_when_we_read_it(desk, toy):
    desk.deliver(desk.do(toy, "send"))
    desk.travel("2027-01-15")

    desk.hear(toy, acceptance(), at="2026-12-29")

    assert terms(toy) == {"answer": ("distributor", "2026-12-29", "met")}


def test_the_case_shows_the_earliest_running_term_of_each_party(desk, new_toy):
    case = new_toy(asked_date=MONDAY, report_date=date(2027, 1, 20))
    assert case.due_at == end_of(date(2026, 12, 24))
    assert case.owed_at is None

    case = desk.deliver(desk.do(case, "send"))

    assert case.due_at == end_of(date(2027, 1, 20))
    assert case.owed_at == end_of(date(2026, 12, 29))


def test_closing_drops_the_unmet_terms_and_keeps_those_that_were_met(desk, asked):
    desk.deliver(desk.do(asked, "send"))

    desk.do(asked, "drop")

    assert terms(asked) == {"send": ("retailer", "2026-12-24", "met")}


def test_a_term_may_outlive_its_case(desk, new_toy):
    case = new_toy(asked_date=MONDAY, report_date=date(2027, 1, 20))

    desk.do(case, "drop")

    assert terms(case) == {"report": ("retailer", "2027-01-20", "open")}


def test_no_running_term_outlives_closing_by_hand(desk, new_toy):
    case = new_toy(asked_date=MONDAY, report_date=date(2027, 1, 20))

    desk.do(case, "close_by_hand", by=desk.supervisor, reason="Sobra.")

    assert terms(case) == {}


def test_a_recount_moves_the_running_terms_of_both_parties_without_an_event(desk, asked, toy):
    desk.deliver(desk.do(toy, "send"))
    Holiday.objects.create(day=date(2026, 12, 24), name="Nochebuena")

    watch.recount(desk.rules)

    assert terms(asked) == {"send": ("retailer", "2026-12-28", "open")}
    assert terms(toy) == {"answer": ("distributor", "2026-12-30", "open")}
    assert timeline(asked) == ["Toy changed"]
    assert fresh(asked).version == asked.version
