"""Keeping a request's form before it is valid, and taking it up again."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import QueryDict

from portal.cases import _holders
from portal.cases.documents import DocumentField
from portal.cnmc import identifiers
from portal.desk._models import UnfinishedRequest
from portal.phrases import Phrase, phrase
from portal.requests.forms import _GUIDES, RequestForm, request_forms
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook
from portal.text import Label, printable

# It may hold the details of someone who never became a customer, whom no erasure would reach.
KEPT = timedelta(days=90)
_NOT_TYPED = ("csrfmiddlewaretoken", "save", "saved_at", "seen")


def _forms() -> dict[str, type[RequestForm]]:
    return request_forms() | _GUIDES


def keep(
    form: RequestForm, *, token: str, path: str, query: Mapping[str, str], by: User
) -> UnfinishedRequest:
    """`form` has been validated, so its good files are stored. `path` and `query` are its page's."""
    assert isinstance(form.data, QueryDict)
    values = {
        printable(name): [printable(text) for text in texts]
        for name, texts in form.data.lists()
        if name not in _NOT_TYPED
    }
    values["token"] = [token]
    for name, field in form.fields.items():
        if isinstance(field, DocumentField) and field.widget.uploaded:
            values.pop(f"{name}_remove", None)
            values |= {f"{name}_{part}": [text] for part, text in field.widget.uploaded.items()}
    columns = {
        "form": next(key for key, known in _forms().items() if type(form) is known),
        "path": path,
        "query": {name: text for name, text in query.items() if name != "unfinished"},
        "values": values,
        "supply": form.supply,
        "customer_id": _customer_id(form, values),
        "user": by,
        "saved_at": form.rules.now,
    }
    return UnfinishedRequest.objects.update_or_create(token=token, defaults=columns)[0]


def _customer_id(form: RequestForm, values: Mapping[str, list[str]]) -> int | None:
    if form.supply:
        return form.supply.customer_id
    typed = {"nif": identifiers.clean_nif(values.get("nif", [""])[0])}
    return next(iter(_holders.in_values(typed)), None)


def obstacle(unfinished: UnfinishedRequest, form: RequestForm) -> Phrase | None:
    """Why it must not go on. It has none of a draft's guards, so it is stopped where those would act."""
    if form.supply and form.supply.customer_id != unfinished.customer_id:
        return phrase("It was written for another holder.")
    return form._overtaken_since(unfinished.saved_at)


def as_typed(unfinished: UnfinishedRequest, link: Mapping[str, str]) -> QueryDict:
    """The form's data. What the link has changed since, such as a claim's subtype, goes over it."""
    data = QueryDict(mutable=True)
    for name, texts in unfinished.values.items():
        data.setlist(name, texts)
    for name, text in link.items():
        if text != unfinished.query.get(name):
            data[name] = text
    return data


def forget(token: str) -> None:
    kept = UnfinishedRequest.objects.filter(token=token)
    if kept.exists():
        kept.delete()


def sweep(rules: Rulebook) -> None:
    old = UnfinishedRequest.objects.filter(saved_at__lt=rules.now - KEPT)
    if old.exists():
        old.delete()


@dataclass
class Row:
    """One of them, as a list shows it."""

    unfinished: UnfinishedRequest
    title: Label
    who: str
    cups: str


def rows(found: QuerySet[UnfinishedRequest]) -> list[Row]:
    """Without those of a process that is no longer installed."""
    forms = _forms()
    return [
        Row(
            each,
            forms[each.form].title,
            _who(each),
            each.supply.cups if each.supply else _typed(each, "cups"),
        )
        for each in found.select_related("supply", "customer", "user")
        if each.form in forms
    ]


def _typed(unfinished: UnfinishedRequest, name: str) -> str:
    return unfinished.values.get(name, [""])[0]


def _who(unfinished: UnfinishedRequest) -> str:
    if unfinished.customer:
        return unfinished.customer.name
    return f"{_typed(unfinished, 'name')} {_typed(unfinished, 'surname')}".strip()


def sections(customer: Customer) -> Iterator[tuple[str, object]]:
    """For the export of all their data."""
    kept = UnfinishedRequest.objects.filter(customer=customer)
    if kept:
        yield "unfinished_requests", [{"saved_at": each.saved_at, "typed": _filled(each)} for each in kept]


def _filled(unfinished: UnfinishedRequest) -> dict[str, str]:
    """Only its texts: a token would open a document."""
    typed = {name: " ".join(texts) for name, texts in unfinished.values.items()}
    return {name: text for name, text in typed.items() if text and not name.endswith("token")}


def erase(sender: object, *, customer_ids: list[int], **details: object) -> None:
    """Receives `_personal_data_erased`."""
    UnfinishedRequest.objects.filter(customer__in=customer_ids).delete()
