"""The watch: an alarm before a term ends, and what silence does once it has."""

from datetime import date, timedelta

import pytest

from portal.cases import watch
from portal.cnmc.calendar import end_of
from portal.supplies.rulebook import Rulebook
from tests.cases.toy import last_details, timeline
from tests.support.desk import fresh, moment, terms

MONDAY = date(2026, 12, 21)
ALARM = "Alarm: our message is still undelivered and the term is about to end"
MISSED = "Our term has run out"


@pytest.fixture
def lapsing(new_toy):
    """A toy that lapses unless we send it by Thursday the 24th."""
    return new_toy(asked_date=MONDAY, lapses_in_silence=True)


def watch_just_after(day, hour):
    now = moment(day, hour) + timedelta(seconds=1)
    return watch.watch(Rulebook(now))


class TestExpiry:
    def test_the_last_day_counts_until_its_last_moment(self, lapsing):
        last_moment = end_of(date(2026, 12, 24))

        assert watch.watch(Rulebook(last_moment)) == 0
        assert fresh(lapsing).state == "new"

    def test_after_midnight_silence_takes_effect(self, lapsing):
        assert watch_just_after("2026-12-25", 0) == 1

        assert fresh(lapsing).state == "lapsed"
        assert terms(lapsing)["send"] == ("retailer", "2026-12-24", "expired")
        assert last_details(lapsing) == ["Send the toy"]

    def test_a_term_that_silence_does_not_settle_is_noted_once_and_stays_overdue(self, desk, new_toy):
        case = new_toy(asked_date=MONDAY)

        assert desk.watch("2026-12-28") == 1
        assert desk.watch("2026-12-29") == 0

        assert timeline(case) == ["Toy changed", MISSED]
        assert case.deadlines.get().is_overdue(desk.rules.now)

    def test_a_missed_term_that_gets_a_new_date_is_watched_again(self, desk, new_toy):
        case = new_toy(asked_date=MONDAY)
        desk.watch("2026-12-28")
        desk.do(case, "remember", asked_date=date(2026, 12, 28))

        assert desk.watch("2026-12-31") == 0
        assert desk.watch("2027-01-01") == 1

    def test_neither_a_met_term_nor_a_late_distributor_is_acted_on(self, desk, lapsing):
        desk.deliver(desk.do(lapsing, "send"))

        assert desk.watch("2027-02-01") == 0
        assert lapsing.deadlines.get(key="answer").is_overdue(desk.rules.now)

    def test_silence_does_not_move_a_case_that_has_gone_on(self, desk, lapsing):
        desk.do(lapsing, "send")

        desk.watch("2026-12-28")

        assert fresh(lapsing).state == "sent"
        assert "Toy lapsed" not in timeline(lapsing)
        assert desk.watch("2026-12-29") == 0

    def test_one_pass_settles_a_term_that_another_one_starts(self, desk, lapsing):
        assert desk.watch("2027-02-01") == 2
        assert timeline(lapsing) == ["Toy changed", "Toy lapsed", MISSED]

    def test_a_broken_case_stops_no_other_and_is_tried_again(self, desk, new_toy, caplog):
        broken = new_toy(asked_date=date(2026, 12, 18), lapses_in_silence=True, fails_to_lapse=True)
        sound = new_toy(asked_date=MONDAY, lapses_in_silence=True)

        desk.watch("2026-12-25")

        assert fresh(sound).state == "lapsed"
        assert fresh(broken).state == "new"
        assert "could not be settled" in caplog.text

        desk.do(broken, "remember", fails_to_lapse=False)
        desk.watch()

        assert fresh(broken).state == "lapsed"

    def test_silence_waits_while_the_distributors_messages_are_unread(self, desk, lapsing):
        desk.travel("2026-12-25")

        assert watch.watch(desk.rules, unsettled=[lapsing.distributor_id]) == 0
        assert fresh(lapsing).state == "new"


class TestAlarms:
    def test_an_undelivered_message_raises_one_alarm_on_the_working_day_before_the_last(self, desk, new_toy):
        due_on_monday_the_28th = new_toy(asked_date=date(2026, 12, 22))
        case = desk.do(due_on_monday_the_28th, "send")

        assert watch_just_after("2026-12-23", 23) == 0
        assert watch_just_after("2026-12-24", 0) == 1
        assert watch_just_after("2026-12-28", 23) == 0

        assert timeline(case).count(ALARM) == 1

    def test_a_term_in_hours_raises_its_alarm_six_hours_before_it_ends(self, desk, new_toy):
        case = desk.do(new_toy(called_at=moment("2026-12-21", 10)), "send")

        assert watch_just_after("2026-12-21", 15) == 0
        assert watch_just_after("2026-12-21", 16) == 1

        assert timeline(case)[-1] == ALARM
        assert last_details(case) == ["Call back"]

    def test_there_is_no_alarm_while_nothing_waits_in_the_outbox(self, desk, lapsing):
        assert desk.watch("2026-12-24") == 0

    def test_an_alarm_does_not_keep_the_term_from_running_out(self, desk, new_toy):
        case = desk.do(new_toy(asked_date=MONDAY), "send")

        desk.watch("2026-12-23")
        desk.watch("2026-12-25")

        assert timeline(case)[-2:] == [ALARM, MISSED]

    def test_an_alarm_does_not_wait_for_the_distributors_unread_messages(self, desk, lapsing):
        desk.do(lapsing, "send")
        desk.travel("2026-12-23")

        watch.watch(desk.rules, unsettled=[lapsing.distributor_id])

        assert timeline(lapsing)[-1] == ALARM
