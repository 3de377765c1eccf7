"""Erasing the files that came in or went out, which may hold several people's messages.

Such a file loses its bytes whole. The other people's messages lose nothing, since each is stored by itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q, QuerySet

from portal import _turns
from portal.cases.models import Message
from portal.cnmc import reader
from portal.cnmc.calendar import day_of
from portal.desk._personal_data.people import Person
from portal.exchange import _mentions
from portal.exchange.models import IncomingFile
from portal.phrases import Phrase, phrase

_Status = IncomingFile.Status
_UNSETTLED = (_Status.PENDING, _Status.REFUSED)
_ERASED = phrase("This file held personal data that has been erased.")
ERASED_NAME = "[…]"
_AT_ONCE = 200


def _kept() -> QuerySet[IncomingFile]:
    return IncomingFile.objects.filter(erased_at=None).defer("content").order_by("pk")


class UnusedFiles:
    """Those that gave no message, or not all of theirs. Only what they mention says whose they are."""

    def __init__(self) -> None:
        self._by_identifier: dict[str, list[IncomingFile]] = defaultdict(list)
        self._all_cups: dict[int, set[str]] = {}
        for pk in list(_kept().exclude(status=_Status.DONE).values_list("pk", flat=True)):
            mentioned = _mentions.in_file(IncomingFile.objects.defer("content").get(pk=pk))
            file = IncomingFile.objects.only("status", "received_at").get(pk=pk)
            self._all_cups[pk] = set(filter(_mentions.is_cups, mentioned))
            for identifier in mentioned:
                self._by_identifier[identifier].append(file)

    def about(self, person: Person) -> set[IncomingFile]:
        found = {file for nif in person.nifs for file in self._by_identifier.get(nif, ())}
        for cups20 in person.records:
            naming_it = self._by_identifier.get(cups20, ())
            found.update(file for file in naming_it if person.is_concerned(cups20, day_of(file.received_at)))
        return found

    def obstacles(self, person: Person) -> Iterator[Phrase]:
        """A file's bytes are the only copy of the messages that have not been applied."""
        for file in sorted(self.about(person), key=lambda file: file.pk):
            names_others = bool(self._all_cups[file.pk] - person.records.keys())
            if file.status == _Status.PENDING or (file.status == _Status.REFUSED and names_others):
                yield phrase(
                    "Incoming file %(number)s names them and has not been read. Read it or set it aside.",
                    number=file.pk,
                )


def erase(file_ids: Sequence[int], now: datetime) -> None:
    """`remove_from_the_disk` follows, once this has been committed."""
    files = IncomingFile.objects.filter(pk__in=file_ids, erased_at=None)
    files.filter(status__in=(_Status.REFUSED, _Status.DISMISSED)).update(
        status=_Status.DISMISSED, problems=[_ERASED]
    )
    files.update(erased_at=now, name=ERASED_NAME, content=None, size=0)


def erase_carriers(now: datetime) -> None:
    """Erase every file that holds an erased message, even one that came again afterwards, and its zips."""
    erased = Message.objects.filter(erased_at__isnull=False, direction=Message.Direction.IN)
    settled = _kept().exclude(status__in=_UNSETTLED)
    _erase_in_turns(_ids(settled.filter(sha256__in=erased.values("file_sha256"))), now)
    repeats = _ids(settled.filter(counts__has_key="duplicate"))
    _erase_in_turns([pk for pk in repeats if _repeats_erased_message(pk)], now)
    gone = IncomingFile.objects.filter(erased_at__isnull=False, archive__isnull=False)
    while zips := _ids(settled.filter(pk__in=gone.values("archive"))):
        _erase_in_turns(zips, now)
    _erase_in_turns(_ids(_orphaned_companions()), now)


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
