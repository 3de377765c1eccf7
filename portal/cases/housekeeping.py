"""What a person can do to any case without changing its state."""

from django.contrib.auth.models import User

from portal.cases.models import Case, Document
from portal.cases.moves import NotAllowed, move
from portal.phrases import Problem, phrase
from portal.supplies.rulebook import Rulebook
from portal.text import printable

LONGEST_NOTE = 4000


class EmptyNote(Problem):
    """A note with nothing to read in it."""


def _require_not_erased(case: Case) -> None:
    if case.erased_at:
        raise NotAllowed(phrase("The case's personal data has been erased, so it can no longer change."))


def add_note(case: Case, *, text: str, rules: Rulebook, by: User | None) -> Case:
    """Add to the timeline. A long text becomes several notes, so that none of it is lost."""
    _require_not_erased(case)
    text = printable(text).strip()
    if not text:
        raise EmptyNote(phrase("The note was empty."))
    for start in range(0, len(text), LONGEST_NOTE):
        case = move(case, "add_note", rules=rules, by=by, text=text[start : start + LONGEST_NOTE])
    return case


def assign(case: Case, *, to: User | None, rules: Rulebook, by: User | None) -> Case:
    """Give the case to someone, or with None to nobody."""
    _require_not_erased(case)
    return move(case, "assign", rules=rules, by=by, user=to)


def revoke_document(document: Document, *, rules: Rulebook, by: User | None) -> None:
    """Stop its link from working. A document that was never sent has no case whose timeline could say so."""
    if document.case:
        move(document.case, "revoke_document", rules=rules, by=by, document_id=document.pk)
    else:
        Document.objects.filter(pk=document.pk, revoked_at=None).update(revoked_at=rules.now)
