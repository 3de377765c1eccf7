"""Filing a request: its code, its draft, who may send it, and which answers are its own."""

import pytest
from django.core.exceptions import PermissionDenied

from portal.cases.checks import ChecksFailed
from portal.cases.models import Case
from portal.cases.moves import NotAllowed, Stale
from portal.requests import filing
from tests.support.desk import fresh, terms, warnings
from tests.support.replies import b1_accepted

TERMINATION = "01"
CUT = "03"


@pytest.fixture
def form(desk):
    form = desk.form("B1", desk.supply(), motive=TERMINATION)
    assert form.is_valid(), form.errors
    return form


def create_draft(desk, form, *, by=None, token=""):
    return filing.create_draft(form.model, form.draft(), rules=desk.rules, by=by or desk.clerk, token=token)


class TestCodes:
    def test_a_code_is_the_prefix_the_date_and_a_count(self, desk):
        assert filing.next_code(desk.rules) == "726122100001"
        assert filing.next_code(desk.rules) == "726122100002"

        desk.travel("2026-12-22")

        assert filing.next_code(desk.rules) == "726122200001"

    def test_a_clock_that_is_set_back_repeats_no_code(self, desk):
        filing.next_code(desk.rules)
        desk.travel("2026-12-20")

        assert filing.next_code(desk.rules) == "726122100002"

    def test_a_code_that_another_system_has_used_is_skipped(self, desk):
        desk.arrives(b1_accepted(), desk.supply(), "B1", code="726122100001")

        assert filing.next_code(desk.rules) == "726122100002"


class TestDrafts:
    def test_a_trial_writes_nothing_and_uses_up_no_code(self, desk):
        assert desk.findings("B1", desk.supply(essential=True), motive=CUT) == {"32": "refuse"}

        assert not Case.objects.exists()
        assert filing.next_code(desk.rules) == "726122100001"

    def test_a_draft_belongs_to_its_author_and_sends_nothing(self, desk, form):
        case = create_draft(desk, form)

        assert case.author == desk.clerk
        assert case.assignee == desk.clerk
        assert case.needs_us
        assert not case.messages.exists()

    def test_a_viewer_cannot_create_one(self, desk, form):
        with pytest.raises(PermissionDenied):
            create_draft(desk, form, by=desk.viewer)

        assert not Case.objects.exists()

    def test_a_token_files_one_case_until_that_is_discarded(self, desk, form):
        first = create_draft(desk, form, token="once")
        assert create_draft(desk, form, token="once") == first

        desk.do(first, "discard")

        assert create_draft(desk, form, token="once") != first

    def test_a_request_cannot_be_edited_once_it_is_queued(self, desk, form):
        case = desk.do(create_draft(desk, form), "submit")

        with pytest.raises(NotAllowed):
            desk.do(case, "edit", draft=form.draft())


class TestSubmitting:
    def test_a_request_is_queued_only_once(self, desk, form):
        draft = create_draft(desk, form)
        filing.submit(draft, rules=desk.rules, by=desk.clerk)

        with pytest.raises(NotAllowed):
            filing.submit(draft, rules=desk.rules, by=desk.clerk)

        assert draft.messages.count() == 1

    def test_a_draft_that_was_edited_after_its_approver_read_it_is_not_sent(self, desk, form):
        draft = create_draft(desk, form)
        seen = draft.version
        desk.do(draft, "edit", draft=form.draft())

        with pytest.raises(Stale):
            filing.submit(draft, rules=desk.rules, by=desk.supervisor, version=seen)

    def test_of_two_drafts_for_one_supply_point_only_the_first_is_sent(self, desk, form):
        first = create_draft(desk, form)
        second = create_draft(desk, form)
        filing.submit(first, rules=desk.rules, by=desk.clerk)

        with pytest.raises(ChecksFailed, match="still under way"):
            filing.submit(second, rules=desk.rules, by=desk.clerk)

    def test_a_draft_that_only_lacks_a_supervisor_is_passed_on(self, desk):
        desk.set(two_people=True)

        case = desk.queue("B1", desk.supply(), motive=CUT)

        assert case.referred
        assert case.assignee is None
        assert not case.messages.exists()

    def test_a_draft_that_a_check_refuses_is_not_passed_on(self, desk):
        desk.set(two_people=True)
        draft = desk.draft("B1", desk.supply(essential=True), motive=CUT)

        with pytest.raises(ChecksFailed, match="essential"):
            filing.submit(draft, rules=desk.rules, by=desk.clerk)

        assert not fresh(draft).referred

    def test_an_edit_takes_a_draft_back_from_the_supervisors(self, desk):
        desk.set(two_people=True)
        case = desk.queue("B1", desk.supply(), motive=CUT)

        assert not desk.do(case, "edit", draft=case.as_draft()).referred


class TestAnswers:
    def test_an_answer_about_another_cups_changes_nothing_and_asks_for_a_look(self, desk):
        case = desk.file("B1", desk.supply(), motive=CUT)
        other = desk.supply()

        desk.take(desk.answer(case, b1_accepted(), cups=other.cups))

        assert Case.objects.get().state == "requested"
        assert fresh(case.supply).status == "active"
        assert fresh(other).status == "active"
        assert f"names CUPS {other.cups}" in warnings(case)

    def test_an_answer_does_not_move_a_draft_that_happens_to_have_its_code(self, desk, form):
        draft = create_draft(desk, form)

        desk.hear(draft, b1_accepted())

        assert fresh(draft).state == "draft"
        assert Case.objects.exclude(pk=draft.pk).get().filed_elsewhere

    def test_an_answer_proves_that_its_request_arrived_so_it_is_not_sent_again(self, desk):
        case = desk.queue("B1", desk.supply(), motive=TERMINATION)

        desk.hear(case, b1_accepted())

        assert case.messages.get(direction="out").delivery == "sent"
        assert terms(case)["answer"] == ("distributor", "2026-12-29", "met")
