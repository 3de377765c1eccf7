import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile

from portal.cases import documents, housekeeping
from portal.cases.checks import ChecksFailed
from portal.cases.forms import ActionForm, ReasonForm
from portal.cases.models import Case, Document, Message
from portal.cases.moves import NotAllowed, Stale
from portal.phrases import say
from portal.requests import acting
from tests.support.desk import fresh, valid


def file_b1(desk, supply, *, motive="01", **options):
    form = desk.form("B1", supply, motive=motive)
    assert form.is_valid(), form.errors
    return acting.file_request(form.model, form.draft(), rules=desk.rules, by=desk.clerk, **options)


@pytest.fixture
def draft(desk):
    return desk.draft("B1", desk.supply(), motive="01")


def test_each_role_is_offered_its_own_actions(desk, draft):
    assert acting.possible_actions(draft, desk.viewer) == {}
    assert set(acting.possible_actions(draft, desk.clerk)) == {"submit", "discard"}
    assert set(acting.possible_actions(draft, desk.supervisor)) == {"submit", "discard", "close_by_hand"}


def test_asking_for_one_action_makes_no_query(desk, draft, django_assert_num_queries):
    desk.clerk.get_all_permissions()
    with django_assert_num_queries(0):
        assert list(acting.possible_actions(draft, desk.clerk, only="submit")) == ["submit"]
        assert acting.possible_actions(draft, desk.clerk, only="release") == {}


def test_a_case_closed_by_hand_offers_nothing(desk, draft):
    closed = acting.perform(draft, "close_by_hand", rules=desk.rules, by=desk.supervisor, reason="Duplicado")
    assert acting.possible_actions(closed, desk.supervisor) == {}


def test_an_action_without_a_form_is_only_confirmed(draft):
    assert acting.form_for(draft, "discard") is ActionForm
    assert acting.form_for(draft, "close_by_hand") is ReasonForm


def test_submitting_sends_the_draft(desk, draft):
    assert acting.perform(draft, "submit", rules=desk.rules, by=desk.clerk).state == "requested"


def test_a_draft_that_needs_a_supervisor_is_passed_to_one(desk):
    cut = desk.draft("B1", desk.supply(vulnerable=True), motive="03")
    desk.travel("2027-01-11")
    referred = acting.perform(cut, "submit", rules=desk.rules, by=desk.clerk)
    assert referred.state == "draft"
    assert referred.referred


def test_an_action_is_refused_if_unknown_stale_or_not_the_users(desk, draft):
    with pytest.raises(NotAllowed):
        acting.perform(draft, "delete", rules=desk.rules, by=desk.clerk)
    with pytest.raises(Stale):
        acting.perform(draft, "discard", rules=desk.rules, by=desk.clerk, version=draft.version - 1)
    with pytest.raises(PermissionDenied):
        acting.perform(draft, "discard", rules=desk.rules, by=desk.viewer)
    assert fresh(draft).state == "draft"


def test_a_request_is_saved_then_edited_and_sent(desk):
    supply = desk.supply()
    saved = file_b1(desk, supply, send=False)
    assert saved.state == "draft"
    sent = file_b1(desk, supply, editing=saved, version=saved.version, send=True)
    assert (sent.pk, sent.state) == (saved.pk, "requested")


def test_a_token_files_one_request(desk):
    supply = desk.supply()
    first = file_b1(desk, supply, token="once", send=True)
    assert file_b1(desk, supply, token="once", send=True) == first
    assert Message.objects.count() == 1


def test_a_request_that_a_check_stops_leaves_no_draft(desk):
    with pytest.raises(ChecksFailed):
        file_b1(desk, desk.supply(essential=True), motive="03", send=True)
    assert not Case.objects.exists()


def test_what_a_draft_would_send_is_valid_and_is_not_stored(desk, draft):
    message = acting.would_send(draft, rules=desk.rules)
    assert valid(message.content, "BajaSuspension").text("Motivo") == "01"
    assert not Message.objects.exists()


def test_a_corrected_copy_starts_from_the_original_and_names_it(draft):
    values = acting.values_for_correction(draft)
    assert values["motive"] == "01"
    assert values["corrects"] == draft.pk
    assert "corrects" not in draft.values


def test_a_long_note_is_split_and_none_of_it_is_lost(desk, draft):
    first_part = "a" * housekeeping.LONGEST_NOTE
    housekeeping.add_note(draft, text=f" {first_part}b ", rules=desk.rules, by=desk.clerk)
    notes = draft.events.filter(action="add_note").order_by("pk")
    assert [say(note.details[0]) for note in notes] == [first_part, "b"]


def test_an_empty_note_is_refused(desk, draft):
    with pytest.raises(housekeeping.EmptyNote):
        housekeeping.add_note(draft, text=" \n", rules=desk.rules, by=desk.clerk)


@pytest.mark.parametrize("role", ["supervisor", None])
def test_a_case_is_given_to_someone_or_to_nobody(desk, draft, role):
    assignee = getattr(desk, role) if role else None
    housekeeping.assign(draft, to=assignee, rules=desk.rules, by=desk.clerk)
    assert fresh(draft).assignee == assignee


@pytest.mark.parametrize("has_case", [True, False])
def test_a_document_is_revoked_with_or_without_a_case(desk, draft, has_case):
    document = documents.store(ContentFile(b"%PDF", name="factura.pdf"), desk.rules)
    if has_case:
        Document.objects.update(case=draft)
    housekeeping.revoke_document(fresh(document), rules=desk.rules, by=desk.clerk)
    assert documents.kept(document.token) is None
    assert draft.events.filter(action="revoke_document").exists() == has_case
