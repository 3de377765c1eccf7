"""The one search box. Every look-up uses an index, and none minds case or accents."""

import re

from django.db.models import Exists, OuterRef, Q, QuerySet

from portal.cnmc import identifiers
from portal.supplies.models import Customer, CustomerWord, SupplyPoint
from portal.text import words

MOST_CUSTOMERS = 200


def _starting(field: str, prefix: str) -> Q:
    """A range, since LIKE cannot use an ordinary index on every database."""
    return Q(**{f"{field}__gte": prefix, f"{field}__lte": prefix + ("Z" if prefix.isupper() else "z") * 20})


def _cups(text: str) -> str:
    compact = identifiers.compact(text)
    return compact[:20] if re.fullmatch(r"ES[0-9]{10,16}[A-Z0-9]{0,4}", compact) else ""


def _customers(text: str, most: int) -> list[int]:
    if found := list(Customer.objects.filter(nif=identifiers.clean_nif(text)).values_list("pk", flat=True)):
        return found
    lookups = [CustomerWord.objects.filter(_starting("word", word)) for word in words(text)[:6]]
    if not lookups:
        return []
    if len(lookups) > 1:  # start from the rarest word
        lookups.sort(key=lambda lookup: lookup.values("pk")[:1000].count())
    rest = [Exists(lookup.filter(customer=OuterRef("customer"))) for lookup in lookups[1:]]
    return list(lookups[0].filter(*rest).values_list("customer", flat=True)[:most])


def supplies(text: str, most: int = MOST_CUSTOMERS) -> QuerySet[SupplyPoint]:
    if cups := _cups(text):
        return SupplyPoint.objects.filter(_starting("cups20", cups))
    return SupplyPoint.objects.filter(customer__in=_customers(text, most))


def by_code(text: str) -> Q:
    spellings = {text, text.upper(), text.lower(), *([text.zfill(12)] if text.isdigit() else [])}
    return (
        Q(code__in=spellings)
        | Q(alias__in=spellings, alias__gt="")
        | Q(reference__in=spellings, reference__gt="")
        | Q(group=text.upper(), group__gt="")
    )


def matching_cases(text: str, most: int = MOST_CUSTOMERS) -> Q:
    if cups := _cups(text):
        return _starting("cups20", cups)
    return by_code(text) | Q(supply__in=list(supplies(text, most).values_list("pk", flat=True)[:5000]))
