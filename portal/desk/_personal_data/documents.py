"""Which of the documents that we hold belong to some cases."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models import Q, TextField
from django.db.models.functions import Cast

from portal.cases.models import Case, Document
from portal.cnmc.calendar import start_of


def tokens_in(value: object) -> Iterator[str]:
    """Those of the attachments in a case's facts, however deep."""
    if isinstance(value, dict):
        if value.get("url") and value.get("token"):
            yield value["token"]
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from tokens_in(item)


def of_case(case: Case) -> list[Document]:
    """One joins the case that sends it first, so a draft's, or a collective's, is known only by its token."""
    named = Q(case=case.pk) | Q(token__in=list(tokens_in(case.data)))
    return list(Document.objects.filter(named).exclude(name="").order_by("pk"))


def abandoned_ids(before: date) -> list[int]:
    """Those that were uploaded before that day to a form that was never saved, and so are nobody's."""
    old = Document.objects.filter(case=None, uploaded_at__lt=start_of(before)).exclude(name="")
    if not old.exists():
        return []
    in_use = Users().case_ids_by_token
    return [pk for pk, token in old.values_list("pk", "token") if token not in in_use]


class Users:
    """The cases that attach each document. Any may, since a program can give one token to many requests.

    Finding them reads every case, so it is done once for a run and outside its transactions.
    """

    def __init__(self) -> None:
        self.case_ids_by_token: dict[str, list[int]] = defaultdict(list)
        cases = Case.objects.filter(erased_at=None).alias(text=Cast("data", TextField()))
        for pk, data in cases.filter(text__contains='"token"').values_list("pk", "data").iterator():
            for token in tokens_in(data):
                self.case_ids_by_token[token].append(pk)

    def another(self, document: Document, case: Case) -> Case | None:
        """One that attaches it and is not erased. The case's neighbours may have attached it since."""
        known = Q(pk__in=self.case_ids_by_token.get(document.token, []))
        neighbours = Q(cups20=case.cups20, cups20__gt="") | Q(group=case.group, group__gt="")
        for candidate in Case.objects.filter(known | neighbours, erased_at=None).order_by("-pk"):
            if document.token in tokens_in(candidate.data):
                return candidate
        return None
