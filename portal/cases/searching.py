"""Finding by CUPS, NIF, name or code. Every look-up uses an index, and none minds case or accents."""

import re

from django.db.models import Exists, OuterRef, Q, QuerySet

from portal.cnmc import identifiers
from portal.supplies.models import Customer, CustomerWord, SupplyPoint
from portal.text import words

MOST_CUSTOMERS = 200
_MOST_WORDS = 6
# Words that more customers than this share count as equally common.
_COMMON_WORD = 1000


def _starting(field: str, prefix: str) -> Q:
    """A range, since LIKE cannot use an ordinary index on every database."""
    last_letter = "Z" if prefix.isupper() else "z"
    return Q(**{f"{field}__gte": prefix, f"{field}__lte": prefix + last_letter * 20})


def _cups(text: str) -> str:
    compact = identifiers.compact(text)
    return compact[:20] if re.fullmatch(r"ES[0-9]{10,16}[A-Z0-9]{0,4}", compact) else ""


def _customers(text: str, most: int) -> list[int]:
    by_nif = list(Customer.objects.filter(nif=identifiers.clean_nif(text)).values_list("pk", flat=True))
    if by_nif:
        return by_nif
    lookups = [CustomerWord.objects.filter(_starting("word", word)) for word in words(text)[:_MOST_WORDS]]
    if not lookups:
        return []
    if len(lookups) > 1:  # start from the rarest word
        lookups.sort(key=lambda lookup: lookup.values("pk")[:_COMMON_WORD].count())
    rarest, *others = lookups
    has_the_others = [Exists(lookup.filter(customer=OuterRef("customer"))) for lookup in others]
    return list(rarest.filter(*has_the_others).values_list("customer", flat=True)[:most])


def supplies(text: str, most: int = MOST_CUSTOMERS) -> QuerySet[SupplyPoint]:
    """By the start of a CUPS, or by the NIF or name of at most `most` holders."""
    if cups := _cups(text):
        return SupplyPoint.objects.filter(_starting("cups20", cups))
    return SupplyPoint.objects.filter(customer__in=_customers(text, most))


def by_code(text: str) -> Q:
    """Cases with this request code, distributor's reference or group."""
    spellings = {text, text.upper(), text.lower()}
    if text.isdigit():
        spellings.add(text.zfill(12))
    return (
        Q(code__in=spellings)
        | Q(alias__in=spellings, alias__gt="")
        | Q(reference__in=spellings, reference__gt="")
        | Q(group=text.upper(), group__gt="")
    )


def matching_cases(text: str, most: int = MOST_CUSTOMERS) -> Q:
    """Cases by the start of their CUPS, by a code, or by their holder."""
    if cups := _cups(text):
        return _starting("cups20", cups)
    return by_code(text) | Q(contract_holder__in=_customers(text, most))
