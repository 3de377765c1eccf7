"""The keys that a row is found by, and those that a typed text looks for.

A key is a letter for its kind and then only small letters and digits, so that every database sorts it alike
and any search is the start of a key: one range of an index.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import combinations

from portal.cases import _profiles
from portal.cases.models import Case, Message
from portal.cnmc.node import Node
from portal.cnmc.reader import Unreadable, parse
from portal.contracts.models import Payment
from portal.supplies.models import Customer, SupplyPoint
from portal.text import reference_key, words

LONGEST = 60
SHORTEST_PART = 4
_PHONE_DIGITS = 9
_LETTERS_OF_A_NAME = 3
_MOST_WORDS = 6
# “ES” and the distributor's code, which the start of the CUPS finds.
_CUPS_PREFIX = 6
_LONGEST_TAIL = 8
_INVOICE_NUMBERS = ("CodigoFiscalFactura", "numfactura")
# People leave them out, add them or shorten them.
_FILLER = {
    *("c", "cl", "calle", "carrer", "rua", "av", "avd", "avda", "avenida", "avinguda", "pl", "pza", "plaza"),
    *("po", "paseo", "ctra", "carretera", "de", "del", "d", "el", "la", "las", "los", "y", "n", "no", "num"),
    "numero",
}


def compact(text: str) -> str:
    return "".join(words(text))


def of_contact(text: str) -> str:
    """An e-mail whole, or a phone without its country's prefix."""
    if "@" in text:
        return "e" + compact(text.replace("@", " at "))
    return "t" + re.sub(r"[^0-9]", "", text)[-_PHONE_DIGITS:]


def of_invoice(number: str) -> str:
    return "i" + reference_key(number)


def _of_invoices(numbers: Iterable[str]) -> Iterator[str]:
    """People often read out only the last figures, without the series."""
    for number in numbers:
        yield of_invoice(number)
        yield from map(of_invoice, re.findall(r"[0-9]{4,}", number)[-1:])


def of_tail(tail: str) -> str:
    """The end of a CUPS or NIF from some place on. Zeros abound there, so no key starts with one."""
    return "p" + tail.lstrip("0")[:_LONGEST_TAIL]


def _tails(identifier: str, *, first: int) -> Iterator[str]:
    for start in range(first, len(identifier) - 2):
        if identifier[start] != "0":
            yield of_tail(identifier[start:])


def of_name(name: str) -> list[str]:
    """One for each two of its words. Each word may be common, and the two together are not."""
    starts = [word[:_LETTERS_OF_A_NAME] for word in words(name) if len(word) >= _LETTERS_OF_A_NAME]
    return ["n" + "".join(sorted(pair)) for pair in combinations(starts[:_MOST_WORDS], 2)]


def address_words(address: str) -> list[str]:
    """Numbers get one width, so that number 1 is not the start of number 12."""
    pieces = [piece for word in words(address) for piece in re.findall(r"[a-z]+|[0-9]+", word)]
    return [piece.zfill(5) if piece.isdigit() else piece for piece in pieces if piece not in _FILLER]


def of_address(some_words: list[str]) -> str:
    return "a" + "".join(some_words)


def of_customer(customer: Customer) -> Iterator[str]:
    if customer.erased_at:
        return
    yield of_contact(customer.phone)
    yield of_contact(customer.email)
    yield from of_name(customer.name)
    yield from _tails(compact(customer.nif), first=0)


def of_supply(supply: SupplyPoint) -> Iterator[str]:
    """Its address is found from any of its first words on."""
    yield from _tails(compact(supply.cups20), first=_CUPS_PREFIX)
    address = address_words(supply.address)
    for start, word in enumerate(address[:_MOST_WORDS]):
        if start == 0 or not word.isdigit():
            yield of_address(address[start:])


def of_case(case: Case) -> Iterator[str]:
    if case.erased_at:
        return
    profile = _profiles.of(case)
    yield from _of_invoices(profile.invoices())
    yield from map(of_contact, profile.contacts())


def of_payment(payment: Payment) -> Iterator[str]:
    return _of_invoices([payment.reference])


def of_message(message: Message) -> Iterator[str]:
    """The distributor's invoices, which belong to no case."""
    try:
        root = Node(parse(bytes(message.content)))
    except Unreadable:  # the limits may be stricter than when it came
        return
    for name in _INVOICE_NUMBERS:
        yield from _of_invoices(root.texts(name))
