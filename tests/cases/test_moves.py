"""The one way to move a case: who may, from where, and what is written together."""

from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.cases.models import Case
from portal.cases.moves import Ledger, NotAllowed, Stale, lock, move
from portal.cnmc.writer import InvalidMessage
from portal.exchange import outbox
from portal.supplies.models import SupplyPoint
from tests.cases.toy import Toy, acceptance, ending, last_details, timeline
from tests.support.desk import fresh, terms, warnings

LINK = "https://example.com/a.pdf"


def close_by_hand(desk, case):
    return desk.do(case, "close_by_hand", by=desk.supervisor, reason="Resuelto por teléfono.")


class TestAMove:
    def test_it_stores_the_state_and_an_event_that_says_who_did_what(self, desk, toy):
        desk.do(toy, "send")

        event = toy.events.latest("pk")
        assert fresh(toy).state == "sent"
        assert str(event) == "Toy sent"
        assert event.user == desk.clerk
        assert (event.source, event.target) == ("new", "sent")
        assert event.message == toy.messages.get()

    def test_it_queues_a_valid_message_about_its_case(self, desk, toy):
        desk.do(toy, "send")

        sent = desk.sent(toy, "AnulacionSolicitud")
        assert sent.text("CodigoDeSolicitud") == toy.code
        assert sent.text("CUPS") == toy.cups
        assert toy.messages.get().delivery == "queued"

    def test_a_step_that_is_sent_again_takes_the_next_sequence_number(self, desk, toy):
        desk.do(toy, "send_document", url=LINK)
        desk.do(toy, "send_document", url=LINK)

        assert desk.sent(toy, "Rechazo").text("SecuencialDeSolicitud") == "02"

    def test_it_is_judged_by_the_stored_case_and_not_by_the_callers_copy(self, desk, toy):
        old_copy = fresh(toy)
        desk.do(toy, "drop")

        with pytest.raises(NotAllowed, match="present state"):
            desk.do(old_copy, "send")

        assert not toy.messages.exists()

    def test_a_closed_state_closes_the_case_and_later_moves_keep_the_moment(self, desk, toy):
        closed_at = desk.do(toy, "drop").closed_at
        desk.travel("2026-12-23")
        desk.do(toy, "add_note", text="Visto.")

        assert not fresh(toy).is_open
        assert closed_at.date() == date(2026, 12, 21)
        assert fresh(toy).closed_at == closed_at

    def test_a_case_cannot_be_saved_in_any_other_way(self, toy):
        with pytest.raises(TypeError):
            toy.save()

    def test_its_event_and_its_message_cannot_be_deleted(self, desk, toy):
        desk.do(toy, "send")

        with pytest.raises(TypeError, match="never deleted"):
            toy.events.latest("pk").delete()
        with pytest.raises(TypeError, match="never deleted"):
            toy.messages.get().delete()

    def test_any_query_returns_the_case_as_its_process(self, toy):
        assert isinstance(Case.objects.get(), Toy)


class TestPermissions:
    def test_a_viewer_cannot_move_a_case(self, desk, toy):
        with pytest.raises(PermissionDenied):
            desk.do(toy, "send", by=desk.viewer)

        assert fresh(toy).state == "new"
        assert not toy.messages.exists()

    def test_a_clerk_cannot_take_a_supervisors_action(self, desk, toy):
        with pytest.raises(PermissionDenied):
            desk.do(toy, "close_by_hand", by=desk.clerk, reason="Sobra.")

        assert fresh(toy).is_open

    def test_a_deactivated_clerk_cannot_move_a_case(self, desk, toy):
        former_clerk = desk.user("antigua", "clerk")
        former_clerk.is_active = False

        with pytest.raises(PermissionDenied):
            desk.do(toy, "send", by=former_clerk)

    def test_not_even_a_supervisor_can_take_the_systems_action(self, desk, toy):
        with pytest.raises(PermissionDenied):
            desk.do(toy, "lapse", by=desk.supervisor)

    def test_not_even_a_supervisor_can_speak_for_the_distributor(self, desk, toy):
        with pytest.raises(PermissionDenied):
            desk.do(toy, "accept", by=desk.supervisor, day=date(2026, 12, 21))

    def test_the_system_needs_no_permission(self, desk, toy):
        assert move(toy, "lapse", rules=desk.rules).state == "lapsed"
        assert toy.events.latest("pk").user is None


class TestVersions:
    def test_the_version_that_the_clerk_saw_is_accepted(self, desk, toy):
        assert desk.do(toy, "send", version=toy.version).state == "sent"

    def test_an_older_version_is_refused_with_who_changed_what(self, desk, toy):
        seen = toy.version
        desk.do(toy, "remember", by=desk.supervisor, colour="red")
        desk.do(toy, "add_note", text="Una nota posterior.")

        with pytest.raises(Stale, match=r"supervisor changed this case .*\(Toy changed\)"):
            desk.do(toy, "send", version=seen)

        assert not toy.messages.exists()

    def test_an_incoming_message_makes_an_open_page_stale(self, desk, toy):
        seen = toy.version
        desk.hear(toy, acceptance())

        with pytest.raises(Stale, match="The portal changed this case"):
            desk.do(toy, "remember", version=seen, colour="red")

    def test_a_note_or_an_assignment_leaves_an_open_page_valid(self, desk, toy):
        seen = toy.version
        desk.do(toy, "add_note", text="Visto.")
        desk.do(toy, "assign", user=desk.supervisor)

        assert desk.do(toy, "send", version=seen).state == "sent"


class TestClosingByHand:
    def test_it_closes_the_case_and_logs_the_reason(self, desk, toy):
        case = close_by_hand(desk, toy)

        assert not case.is_open
        assert case.state_label == "Closed by hand"
        assert last_details(case) == ["Resuelto por teléfono."]

    def test_it_withdraws_what_has_not_left(self, desk, toy):
        desk.do(toy, "send")

        close_by_hand(desk, toy)

        assert desk.deliver(toy).messages.get().delivery == "withdrawn"

    def test_it_does_not_withdraw_what_the_distributor_may_already_have(self, desk, toy):
        desk.do(toy, "send")
        outbox.release(toy.messages.get(), desk.rules)

        close_by_hand(desk, toy)

        assert toy.messages.get().delivery == "queued"

    def test_nobody_can_act_on_the_case_afterwards(self, desk, toy):
        close_by_hand(desk, toy)

        with pytest.raises(NotAllowed, match="closed by hand"):
            desk.do(toy, "send", by=desk.supervisor)

    def test_a_note_can_still_be_added(self, desk, toy):
        close_by_hand(desk, toy)

        case = desk.do(toy, "add_note", text="Visto.")

        assert last_details(case) == ["Visto."]
        assert not case.is_open

    def test_a_message_from_the_distributor_opens_it_again(self, desk, toy):
        close_by_hand(desk, toy)

        case = desk.hear(toy, acceptance())

        assert case.is_open
        assert case.state == "accepted"


class TestIncomingSteps:
    def test_a_step_moves_its_case_and_its_event_links_to_the_message(self, desk, toy):
        case = desk.hear(toy, acceptance())

        event = case.events.latest("pk")
        assert case.state == "accepted"
        assert str(event) == "Toy accepted"
        assert event.message == case.messages.get()

    def test_an_overtaken_step_records_its_facts_and_leaves_the_state(self, desk, toy):
        case = desk.hear(toy, ending(), acceptance(date(2026, 12, 18)))

        assert case.state == "ended"
        assert case.accepted_date == date(2026, 12, 18)
        assert timeline(case)[-2:] == ["Toy ended", "Toy accepted"]

    def test_an_older_message_that_arrives_later_does_not_undo_a_newer_one(self, desk, toy):
        desk.hear(toy, acceptance(date(2026, 12, 18)), at="2026-12-18")

        case = desk.hear(toy, acceptance(date(2026, 12, 15)), at="2026-12-15")

        assert case.accepted_date == date(2026, 12, 18)
        assert "came again with other content" in warnings(case)

    def test_a_message_is_applied_once_however_often_it_comes(self, desk, toy):
        content = desk.answer(toy, acceptance())
        copy = content + b"\n"

        together = desk.take(content, copy)
        later = desk.take(copy + b"\n")

        assert together.totals == {"applied": 1, "duplicate": 1, "other": 0, "refused": 0}
        assert later.totals["duplicate"] == 1
        assert timeline(toy).count("Toy accepted") == 1

    def test_two_steps_of_one_case_in_one_batch_both_count(self, desk, toy):
        accepted = desk.answer(toy, acceptance(date(2026, 12, 18)))
        ended = desk.answer(toy, ending())

        desk.take(accepted, ended)

        assert fresh(toy).state == "ended"
        assert fresh(toy).accepted_date == date(2026, 12, 18)


class TestOneTransaction:
    def test_an_effect_runs_once_the_case_and_its_message_are_written(self, desk, toy):
        seen = []

        def look():
            seen.append((fresh(toy).state, toy.messages.count()))

        desk.do(toy, "send", afterwards=look)

        assert seen == [("sent", 1)]

    def test_an_effect_that_fails_undoes_the_whole_move(self, desk, toy, new_toy):
        other = new_toy()

        def move_another_case_and_fail():
            desk.do(other, "remember", asked_date=date(2026, 12, 21))
            raise RuntimeError("The effect failed.")

        with pytest.raises(RuntimeError):
            desk.do(toy, "send", afterwards=move_another_case_and_fail)

        assert fresh(toy).state == "new"
        assert timeline(toy) == ["Toy changed"]
        assert not toy.messages.exists()
        assert terms(other) == {}

    def test_a_message_that_breaks_its_schema_leaves_no_trace(self, desk, toy):
        with pytest.raises(InvalidMessage):
            desk.do(toy, "send_document", url=LINK, kind="no such kind")

        assert timeline(toy) == ["Toy changed"]
        assert not toy.messages.exists()

    def test_a_move_takes_another_case_along(self, desk, toy, new_toy):
        other = new_toy()

        desk.do(toy, "drop", along_with=other)

        assert fresh(other).state == "dropped"

    def test_the_other_case_is_left_alone_if_its_stored_state_forbids_it(self, desk, toy, new_toy):
        other = new_toy()
        desk.hear(other, acceptance())

        desk.do(toy, "drop", along_with=other)

        assert fresh(toy).state == "dropped"
        assert fresh(other).state == "accepted"


class TestLockAndLedger:
    def test_a_lock_returns_the_case_and_its_supply_point_as_they_are_stored(self, desk, toy):
        desk.do(toy, "send")
        SupplyPoint.objects.update(essential=True)

        with transaction.atomic():
            locked = lock(toy)

        assert locked.state == "sent"
        assert locked.supply.essential

    def test_a_ledger_writes_its_moves_only_when_it_is_flushed(self, desk, new_toy):
        toys = [new_toy(), new_toy()]
        ledger = Ledger(desk.rules)

        with transaction.atomic():
            for case in toys:
                ledger.run(lock(case), "send", {}, by=desk.clerk)
            assert [fresh(case).state for case in toys] == ["new", "new"]
            ledger.flush()

        assert [fresh(case).state for case in toys] == ["sent", "sent"]
        assert [case.messages.get().code for case in toys] == [case.code for case in toys]

    def test_a_second_flush_writes_nothing_again(self, desk, toy):
        ledger = Ledger(desk.rules)

        with transaction.atomic():
            ledger.run(lock(toy), "send", {}, by=desk.clerk)
            ledger.flush()
            ledger.flush()

        assert timeline(toy) == ["Toy changed", "Toy sent"]

    def test_a_ledger_checks_permissions_too(self, desk, toy):
        with pytest.raises(PermissionDenied), transaction.atomic():
            Ledger(desk.rules).run(lock(toy), "send", {}, by=desk.viewer)
