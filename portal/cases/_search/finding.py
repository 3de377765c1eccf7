"""What a typed text finds. No look-up reads more than a few hundred rows, however many there are."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from django.db.models import Exists, OuterRef, Q, QuerySet

from portal.cases import _holders, registry, searching
from portal.cases._search import indexing, keys
from portal.cases.models import Case, Message
from portal.cases.models._derived import Searchable, SearchKey, UnindexedRow
from portal.cnmc import identifiers
from portal.contracts.models import Payment
from portal.supplies.models import Customer, CustomerWord, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import words

_MOST_CANDIDATES = 300
_SHORTEST_PHONE = 6
_PHONE = re.compile(r"[0-9 .()+-]+")
# Digits, perhaps after the letter that starts a NIF, or before those that end it or a CUPS.
_PART_OF_AN_IDENTIFIER = re.compile(r"[a-z]?[0-9]+[a-z]{0,2}")
# A CUPS's last two characters, which not every source gives.
_BORDER_POINT = re.compile(r"(?<=[0-9][a-z]{2})[0-9][a-z]$")


class Search:
    """The ids of what one text finds, with at most `most` for each way of reading it."""

    def __init__(self, text: str, *, most: int = searching.MOST_CUSTOMERS) -> None:
        self.text = text
        self.most = most
        self.customer_ids: set[int] = set()
        self.supply_ids: set[int] = set()
        self.case_ids: set[int] = set()
        # Whether the text is so common that not all that it might match was looked at.
        self.is_too_common = False
        # Whether so many rows wait for their keys that not all were looked at.
        self.is_behind = False
        if self._by_whole_identifier():
            return
        self._by_name()
        self._by_contact()
        self._by_invoice()
        self._by_part_of_an_identifier()
        self._by_address()

    @property
    def supplies(self) -> QuerySet[SupplyPoint]:
        return SupplyPoint.objects.filter(Q(pk__in=self.supply_ids) | Q(customer__in=self.customer_ids))

    @property
    def customers_without_supplies(self) -> QuerySet[Customer]:
        """New customers and former holders, whom no supply point leads to."""
        return Customer.objects.filter(pk__in=self.customer_ids, supplies=None, erased_at=None)

    @property
    def their_cases(self) -> Q:
        """Those that it names, and all those of the supply points and customers that it does."""
        return (
            Q(pk__in=self.case_ids) | Q(supply__in=self.supply_ids) | Q(contract_holder__in=self.customer_ids)
        )

    # The ways to read the text.

    def _by_whole_identifier(self) -> bool:
        """A NIF, a code, a CAU or the start of a CUPS means one thing, so the other ways are not tried."""
        code = identifiers.compact(self.text)
        if cups := searching._cups(self.text):
            self.supply_ids |= self._first(SupplyPoint.objects.filter(searching._starting("cups20", cups)))
            self.case_ids |= self._first(
                Case.objects.filter(searching._starting("cups20", cups), supply=None)
            )
            return True
        self.customer_ids |= self._first(Customer.objects.filter(nif=identifiers.clean_nif(self.text)))
        if code:
            by_code = searching.by_code(self.text) | Q(group=code, group__gt="")
            self.case_ids |= self._first(Case.objects.filter(by_code))
            self.supply_ids.update(registry._supplies_by_code(code, self.most))
        could_be_a_phone = code.isdigit() and len(code) < 12
        return bool(self.customer_ids or self.supply_ids or (self.case_ids and not could_be_a_phone))

    def _by_name(self) -> None:
        pairs = keys.of_name(self.text)
        if not pairs:
            self.customer_ids.update(searching._customers(self.text, self.most))
            return
        has_each_word = [
            Exists(CustomerWord.objects.filter(searching._starting("word", word), customer=OuterRef("row")))
            for word in words(self.text)[: searching._MOST_WORDS]
        ]
        with_the_pair = SearchKey.objects.filter(key=pairs[-1])
        waiting = UnindexedRow.objects.filter(kind=Searchable.CUSTOMER)
        for rows in (with_the_pair, waiting):
            self.customer_ids.update(rows.filter(*has_each_word).values_list("row", flat=True)[: self.most])

    def _by_contact(self) -> None:
        key = keys.of_contact(self.text)
        is_phone = _PHONE.fullmatch(self.text) and len(key) > _SHORTEST_PHONE
        is_email = "@" in self.text and len(key) > keys.SHORTEST_PART
        if is_phone or is_email:
            found = self._starting_with(key, self.most)
            self.customer_ids |= found[Searchable.CUSTOMER]
            # A request repeats its holder's details, and is news only where nobody has them.
            if not found[Searchable.CUSTOMER]:
                self.case_ids |= found[Searchable.CASE]

    def _by_invoice(self) -> None:
        key = keys.of_invoice(self.text)
        if not re.search("[0-9]", key) or len(keys.compact(self.text)) < keys.SHORTEST_PART:
            return
        found = self._starting_with(key, self.most, whole=len(key) <= keys.SHORTEST_PART)
        self.case_ids |= found[Searchable.CASE]
        payments = Payment.objects.filter(pk__in=found[Searchable.PAYMENT])
        self.customer_ids.update(payments.values_list("customer", flat=True))
        if found[Searchable.MESSAGE]:  # the holder of its day, who need not be today's
            invoices = Message.objects.filter(pk__in=found[Searchable.MESSAGE])
            self.customer_ids.update(filter(None, _holders.of_messages(invoices, Rulebook.current())))

    def _by_part_of_an_identifier(self) -> None:
        part = _BORDER_POINT.sub("", keys.compact(self.text))
        is_start_of_cups = re.fullmatch(r"es[0-9]{4,}", part)
        if len(part) < keys.SHORTEST_PART or not (is_start_of_cups or _PART_OF_AN_IDENTIFIER.fullmatch(part)):
            return
        start = searching._starting("cups20", "ES" + part.removeprefix("es").upper())
        self.supply_ids |= self._first(SupplyPoint.objects.filter(start))
        if is_start_of_cups or not part.strip("0"):
            return
        found = self._candidates(keys.of_tail(part))
        supplies = SupplyPoint.objects.filter(pk__in=found[Searchable.SUPPLY], cups20__contains=part.upper())
        customers = Customer.objects.filter(pk__in=found[Searchable.CUSTOMER], nif__contains=part.upper())
        self.supply_ids |= self._first(supplies)
        self.customer_ids |= self._first(customers)

    def _by_address(self) -> None:
        """The street and its number give the candidates. The rest, such as the town, has any order."""
        typed = keys.address_words(self.text)
        if "@" in self.text or not any(len(word) > 2 and not word.isdigit() for word in typed):
            return
        numbers = [place for place, word in enumerate(typed) if place and word.isdigit()]
        street = typed[: numbers[0] + 1] if numbers else typed
        beginnings = [street] if len(street) == 1 else [street, street[:1]]
        for beginning in beginnings:
            candidates = self._candidates(keys.of_address(beginning))[Searchable.SUPPLY]
            rows = SupplyPoint.objects.filter(pk__in=candidates).values_list("pk", "address", "province")
            matching = [pk for pk, address, province in rows if _has_all(typed, f"{address} {province}")]
            self.supply_ids.update(matching[: self.most])
            if matching:
                return

    # Reading the keys.

    def _first(self, rows: QuerySet) -> set[int]:
        return set(rows.values_list("pk", flat=True)[: self.most])

    def _candidates(self, start: str) -> dict[int, set[int]]:
        """Rows that may match, for the caller to look at."""
        found = self._starting_with(start, _MOST_CANDIDATES)
        self.is_too_common |= SearchKey.objects.filter(_from(start))[_MOST_CANDIDATES:].exists()
        return found

    def _starting_with(self, start: str, most: int, *, whole: bool = False) -> dict[int, set[int]]:
        """By kind. For a row that has just changed, its keys of now count instead of the stored ones."""
        start = start[: keys.LONGEST]
        stored = SearchKey.objects.filter(Q(key=start) if whole else _from(start))
        found = defaultdict(set)
        for kind, row in stored.values_list("kind", "row")[:most]:
            if row not in self._waiting[kind]:
                found[kind].add(row)
        for kind, key, row in self._keys_of_the_waiting:
            if key == start or (key.startswith(start) and not whole):
                found[kind].add(row)
        return found

    @cached_property
    def _waiting(self) -> dict[int, set[int]]:
        """By kind: the newest rows that the worker has not reached."""
        waiting: dict[int, set[int]] = {kind: set() for kind in indexing.SOURCES}
        if not UnindexedRow.objects.exists():
            return waiting
        for kind, source in indexing.SOURCES.items():
            newest = UnindexedRow.objects.filter(kind=kind).order_by("-pk").values_list("row", flat=True)
            rows = list(newest[: source.at_once + 1])
            self.is_behind |= len(rows) > source.at_once
            waiting[kind] = set(rows)
        return waiting

    @cached_property
    def _keys_of_the_waiting(self) -> list[tuple[int, str, int]]:
        return [
            (kind, key, row)
            for kind, rows in self._waiting.items()
            for key, row in indexing.keys_now(kind, rows)
        ]


def _from(start: str) -> Q:
    start = start[: keys.LONGEST]
    return Q(key__gte=start, key__lte=start + "z" * keys.LONGEST)


def _has_all(typed: Iterable[str], address: str) -> bool:
    its_words = keys.address_words(address)
    return all(any(word.startswith(each) for word in its_words) for each in typed)


def supplies(text: str) -> QuerySet[SupplyPoint]:
    """For a list: all that a CUPS, NIF or name gives, or else what the search finds."""
    usual = searching.supplies(text)
    return usual if usual.exists() else Search(text).supplies


def cases(text: str) -> Q:
    """The same for a list of cases."""
    usual = searching.matching_cases(text)
    return usual if Case.objects.filter(usual).exists() else Search(text).their_cases
