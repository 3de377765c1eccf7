"""Erasing a person's cases and messages. What the figures count, such as states and deadlines, stays."""

import re
import secrets
from collections.abc import Iterable
from datetime import date, datetime

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Model, Q

from portal.cases.models import Case, Document, Event, Message
from portal.desk._personal_data import documents, scrubbing
from portal.desk._personal_data.files import ERASED_NAME
from portal.desk._personal_data.people import Person
from portal.desk.models import Mail
from portal.exchange.models import Parcel

# Well formed, so that whatever reads stored messages finds nothing in it and goes on.
_ERASED_XML = b"<erased/>"
_LINK_TO_CASE = re.compile(r"/cases/(\d+)/")


def erase(person: Person, users: documents.Users, now: datetime) -> int:
    """Call it inside a transaction. Returns how many messages it erased."""
    for case in person.cases:
        _erase_case(case, now)
    for case in person.cases:
        _erase_documents(case, users, now)
    for case in person.noted_in:
        case.data["values"] |= {"holder": "", "holder_details": {}}
        Case.objects.filter(pk=case.pk).update(data=case.data)
    case_ids = [case.pk for case in person.cases]
    mails = Mail.objects.filter(case__in=case_ids)
    forget_in_admin_log(Mail, mails.values_list("pk", flat=True))
    mails.delete()

    theirs = Q(case__in=case_ids) | Q(pk__in=[message.pk for message in person.loose_messages])
    messages = Message.objects.filter(theirs, erased_at=None)
    parcel_ids = list(Parcel.objects.filter(messages__in=messages).values_list("pk", flat=True))
    Parcel.objects.filter(pk__in=parcel_ids).update(content=b"", erased_at=now)
    return messages.update(
        content=_ERASED_XML, file_name=ERASED_NAME, deviations=[], last_error=None, erased_at=now
    )


def _erase_case(case: Case, now: datetime) -> None:
    """The one change to a case that is not a move, which would work its deadlines out from what is left."""
    data = scrubbing.case_data(case.data, topic_field=getattr(case, "topic_value", ""))
    Case.objects.filter(pk=case.pk).update(data=data, warnings=[], erased_at=now, version=case.version + 1)
    events = list(case.events.all())
    for event in events:
        event.headline = scrubbing.sentence(event.headline)
        event.details = []
    Event.objects.bulk_update(events, ["headline", "details"], batch_size=200)


def _erase_documents(case: Case, users: documents.Users, now: datetime) -> None:
    """One that another case uses, as a collective's members do, passes to that case and goes with it."""
    for document in documents.of_case(case):
        is_another_cases = document.case and not Case.objects.get(pk=document.case.pk).erased_at
        if is_another_cases:
            continue
        heir = users.another(document, case)
        if not heir:
            _condemn([document.pk], now)
        elif document.case:
            Document.objects.filter(pk=document.pk).update(case=heir.pk)


def _condemn(document_ids: Iterable[int], now: datetime) -> None:
    """A row without a name waits for `remove_documents`, since a file's removal cannot be rolled back."""
    for pk in document_ids:
        forget_in_admin_log(Document, [pk])
        Document.objects.filter(pk=pk).update(name="", revoked_at=now, token=secrets.token_urlsafe(24))


def erase_abandoned_documents(before: date, now: datetime) -> None:
    if abandoned := documents.abandoned_ids(before):
        _condemn(abandoned, now)


def remove_documents() -> None:
    for document in Document.objects.filter(name=""):
        document.file.delete(save=False)
        document.delete()


def erase_from_digests() -> None:
    """A digest to staff has a paragraph for each case, which ends in its link."""
    digests = Mail.objects.filter(case=None, body__contains="/cases/")
    for pk in list(digests.values_list("pk", flat=True)):
        body = Mail.objects.values_list("body", flat=True).get(pk=pk)
        named = Case.objects.filter(pk__in=_LINK_TO_CASE.findall(body), erased_at__isnull=False)
        erased = {str(case_id) for case_id in named.values_list("pk", flat=True)}
        if erased:
            kept = [part for part in body.split("\n\n") if erased.isdisjoint(_LINK_TO_CASE.findall(part))]
            Mail.objects.filter(pk=pk).update(body="\n\n".join(kept))


def forget_in_admin_log(model: type[Model], ids: Iterable[int]) -> None:
    """The admin's log keeps the name that each row had when a supervisor changed it."""
    kind = ContentType.objects.get_for_model(model)
    entries = LogEntry.objects.filter(content_type=kind, object_id__in=[str(pk) for pk in ids])
    entries.update(object_repr=ERASED_NAME)
