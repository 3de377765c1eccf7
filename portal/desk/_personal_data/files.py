"""Erasing the files that came in or went out, which may hold several people's messages.

A file that was read loses its bytes whole, since the other people's messages are each stored by themselves.
One that was not is the only copy of what it holds, and stays for as long as it may matter to anybody else.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q, QuerySet

from portal import _turns
from portal.cases.models import Message
from portal.cnmc import identifiers, reader
from portal.cnmc.calendar import day_of
from portal.contracts import reading
from portal.desk._personal_data.people import Person
from portal.exchange import _mentions
from portal.exchange.models import IncomingFile
from portal.phrases import phrase
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

_Status = IncomingFile.Status
_NOT_APPLIED = (_Status.PENDING, _Status.REFUSED, _Status.DISMISSED)
_ERASED = phrase("This file held personal data that has been erased.")
ERASED_NAME = "[…]"
_AT_ONCE = 200


def _kept() -> QuerySet[IncomingFile]:
    return IncomingFile.objects.filter(erased_at=None).defer("content").order_by("pk")


@dataclass
class Others:
    """Whom a file concerns, besides the person who is being assessed."""

    customer_ids: set[int] = field(default_factory=set)
    has_strangers: bool = False


class UnusedFiles:
    """Those that gave no message, or not all of theirs. Only what they mention says whose they are."""

    def __init__(self) -> None:
        self._by_identifier: dict[str, list[IncomingFile]] = defaultdict(list)
        self._mentioned: dict[int, set[str]] = {}
        # By file: the customer that each NIF or CUPS in it stands for, if we know one.
        self._customer_ids: dict[int, dict[str, int]] = {}
        for pk in list(_kept().exclude(status=_Status.DONE).values_list("pk", flat=True)):
            mentioned = _mentions.in_file(IncomingFile.objects.defer("content").get(pk=pk))
            file = IncomingFile.objects.only("status", "received_at").get(pk=pk)
            self._mentioned[pk] = mentioned
            for identifier in mentioned:
                self._by_identifier[identifier].append(file)

    def about(self, person: Person) -> set[IncomingFile]:
        """A NIF that was corrected does not make a file theirs: it is somebody else's."""
        found = set(self._by_identifier.get(person.customer.nif, ()))
        for cups20 in person.records:
            naming_it = self._by_identifier.get(cups20, ())
            found.update(file for file in naming_it if person.is_concerned(cups20, day_of(file.received_at)))
        return found

    def others_in(self, file: IncomingFile, person: Person, rules: Rulebook) -> Others:
        day = day_of(file.received_at)
        mentioned = self._mentioned[file.pk]
        if file.pk not in self._customer_ids:
            self._customer_ids[file.pk] = dict(_customers_in(mentioned, day, rules))
        others = Others()
        for identifier in mentioned - person.nifs:
            customer_id = self._customer_ids[file.pk].get(identifier)
            if customer_id and customer_id != person.customer.pk:
                others.customer_ids.add(customer_id)
            elif _mentions.is_cups(identifier):
                others.has_strangers |= not person.is_concerned(identifier, day)
            else:
                others.has_strangers |= identifiers.is_valid_nif(identifier)
        return others


def _customers_in(mentioned: set[str], day: date, rules: Rulebook) -> Iterator[tuple[str, int]]:
    """Each NIF with its customer, and each CUPS with its holder of that day."""
    in_order = sorted(mentioned)
    for start in range(0, len(in_order), _AT_ONCE):
        some = in_order[start : start + _AT_ONCE]
        yield from Customer.objects.filter(nif__in=some).values_list("nif", "pk")
        supplies = list(SupplyPoint.objects.filter(cups20__in=some))
        changed = reading.holders_changed_after([supply.pk for supply in supplies], day)
        for supply in supplies:
            has_changed = supply.pk in changed
            yield (
                supply.cups20,
                reading.holder_id_on(supply, day, rules) if has_changed else supply.customer_id,
            )


def erase(file_ids: Sequence[int], now: datetime) -> None:
    """`remove_from_the_disk` follows, once this has been committed."""
    files = IncomingFile.objects.filter(pk__in=file_ids, erased_at=None)
    files.filter(status__in=(_Status.REFUSED, _Status.DISMISSED)).update(
        status=_Status.DISMISSED, problems=[_ERASED]
    )
    files.update(erased_at=now, name=ERASED_NAME, content=None, size=0)


def erase_carriers(rules: Rulebook) -> None:
    """Erase every file that holds an erased message, even one that came again afterwards, and its zips."""
    now = rules.now
    erased = Message.objects.filter(erased_at__isnull=False, direction=Message.Direction.IN)
    settled = _kept().exclude(status__in=_NOT_APPLIED)
    _erase_in_turns(_ids(settled.filter(sha256__in=erased.values("file_sha256"))), now)
    repeats = _ids(settled.filter(counts__has_key="duplicate"))
    _erase_in_turns([pk for pk in repeats if _repeats_erased_message(pk)], now)
    gone = IncomingFile.objects.filter(erased_at__isnull=False, archive__isnull=False)
    while zips := _ids(settled.filter(pk__in=gone.values("archive"))):
        _erase_in_turns(zips, now)
    companions = _ids(_orphaned_companions())
    _erase_in_turns([pk for pk in companions if not _names_a_kept_customer(pk, rules)], now)


def _names_a_kept_customer(pk: int, rules: Rulebook) -> bool:
    file = IncomingFile.objects.defer("content").get(pk=pk)
    named = _customers_in(_mentions.in_file(file), day_of(file.received_at), rules)
    return any(
        Customer.objects.filter(pk=customer_id, erased_at=None).exists() for _identifier, customer_id in named
    )


def _ids(files: QuerySet[IncomingFile]) -> list[int]:
    return list(files.values_list("pk", flat=True))


def _erase_in_turns(file_ids: list[int], now: datetime) -> None:
    for start in range(0, len(file_ids), _AT_ONCE):
        _turns.give_way()
        with transaction.atomic():
            erase(file_ids[start : start + _AT_ONCE], now)


def _repeats_erased_message(pk: int) -> bool:
    try:
        records = reader.read(IncomingFile.objects.defer("content").get(pk=pk)._as_message())
    except reader.Unreadable:
        return False
    same = Message.objects.filter(fingerprint__in=[record.fingerprint for record in records])
    return same.filter(erased_at__isnull=False).exists()


def _orphaned_companions() -> QuerySet[IncomingFile]:
    """Such as the PDFs of a zip whose messages are all erased."""
    members = IncomingFile.objects.filter(archive__isnull=False).exclude(status=_Status.COMPANION)
    had_erased = members.filter(erased_at__isnull=False).values("archive")
    has_others = members.filter(erased_at=None).values("archive")
    return _kept().filter(Q(status=_Status.COMPANION, archive__in=had_erased) & ~Q(archive__in=has_others))


def remove_from_the_disk() -> None:
    """Large files lie there, under their SHA-256, so two rows may share one."""
    for file in IncomingFile.objects.filter(erased_at__isnull=False).exclude(stored="").defer("content"):
        if not _kept().filter(sha256=file.sha256).exclude(stored="").exists():
            file.stored.storage.delete(str(file.stored.name))
        IncomingFile.objects.filter(pk=file.pk).update(stored="")
