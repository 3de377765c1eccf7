"""Which of the documents that we hold belong to some cases."""

from collections.abc import Iterable, Iterator

from django.db.models import Q

from portal.cases.models import Case, Document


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


def users_by_token(cases: Iterable[Case]) -> dict[str, Case]:
    return {token: case for case in cases for token in tokens_in(case.data)}
