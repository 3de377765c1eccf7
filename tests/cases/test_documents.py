"""A document's link works from when a message carries it until it expires or is revoked."""

import hashlib
from datetime import timedelta

import pytest

from portal.cases import documents
from portal.cases.models import Document
from portal.cnmc.writer import InvalidMessage
from tests.cases.toy import last_details
from tests.support.desk import fresh
from tests.support.pages import Visitor, upload

ADDRESS = "https://atr.example.com"
CONTENT = b"%PDF-1 factura"


@pytest.fixture
def document(desk):
    return documents.store(upload("factura.pdf", CONTENT), desk.rules)


@pytest.fixture
def link(desk, document):
    return documents.attachment(document, desk.rules)["url"]


def fetch(link):
    """As the distributor would, without signing in."""
    return Visitor().get(link.removeprefix(ADDRESS))


def test_a_stored_document_keeps_its_size_and_its_hash(document):
    assert document.size == len(CONTENT)
    assert document.sha256 == hashlib.sha256(CONTENT).hexdigest()


def test_a_link_does_not_work_before_a_message_carries_it(link):
    assert fetch(link).status == 404


def test_queuing_the_message_opens_the_link_and_adds_the_document_to_the_case(desk, toy, document, link):
    desk.do(toy, "send_document", url=link)

    assert fetch(link).content == CONTENT
    assert toy.documents.get() == document


def test_a_message_opens_no_link_but_its_own(desk, toy, link):
    other = documents.store(upload("otra.pdf", CONTENT), desk.rules)

    desk.do(toy, "send_document", url=link)

    assert not fresh(other).is_public(desk.rules.now)


def test_a_move_that_fails_opens_no_link(desk, toy, link):
    with pytest.raises(InvalidMessage):
        desk.do(toy, "send_document", url=link, kind="no such kind")

    assert fetch(link).status == 404


def test_a_link_works_for_the_days_that_are_set(desk, toy, document, link):
    desk.set(link_days=10)
    desk.do(toy, "send_document", url=link)
    expiry = toy.messages.get().issued_at + timedelta(days=10)

    assert fresh(document).is_public(expiry - timedelta(seconds=1))
    assert not fresh(document).is_public(expiry)


def test_another_cases_message_renews_the_link_and_leaves_the_document_where_it_was(desk, new_toy, link):
    first = desk.do(new_toy(), "send_document", url=link)
    desk.travel("2027-06-01")
    assert fetch(link).status == 404

    desk.do(new_toy(), "send_document", url=link)

    assert fetch(link).status == 200
    assert Document.objects.get().case == first


def test_a_revoked_link_stays_closed_even_if_it_is_sent_again(desk, toy, document, link):
    desk.do(toy, "send_document", url=link)

    desk.do(toy, "revoke_document", document_id=document.pk)
    assert last_details(toy) == ["factura.pdf"]
    desk.do(toy, "send_document", url=link)

    assert fetch(link).status == 404


def test_a_revoked_document_cannot_be_attached_again(desk, toy, document, link):
    desk.do(toy, "send_document", url=link)
    assert documents.kept_attachment(document.token, desk.rules, kind="07")["url"] == link

    desk.do(toy, "revoke_document", document_id=document.pk)

    assert documents.kept_attachment(document.token, desk.rules, kind="07") is None


def test_a_case_cannot_revoke_another_cases_document(desk, toy, new_toy, document, link):
    desk.do(toy, "send_document", url=link)

    with pytest.raises(Document.DoesNotExist):
        desk.do(new_toy(), "revoke_document", document_id=document.pk)

    assert fetch(link).status == 200


def test_a_link_that_would_not_fit_in_a_message_gets_a_short_name(desk):
    long_address = f"https://example.com/{'a' * 79}"
    desk.set(public_address=long_address)
    document = Document(name=f"{'ñ' * 100}.pdf", token="token")

    assert documents.attachment(document, desk.rules)["url"] == f"{long_address}/d/token/document.pdf"
