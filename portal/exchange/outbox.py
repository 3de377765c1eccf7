"""What leaves, in which order, and the record that it left. Every channel goes through here."""

import io
import logging
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from portal.cases.models import Case, Message
from portal.cases.moves import Move, lock, move
from portal.cnmc import GAS
from portal.cnmc.calendar import MADRID
from portal.cnmc.writer import InvalidMessage, merge
from portal.contracts import reading
from portal.exchange import _releasing
from portal.exchange._releasing import release as release
from portal.exchange.models import Parcel
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

_logger = logging.getLogger(__name__)

BATCH_RECORDS = 500
LONGEST_BACK_OFF_MINUTES = 30
_IDS_PER_QUERY = 500
Delivery = Message.Delivery


@dataclass
class Shipment:
    """One file: a message, or a batch of them."""

    name: str
    content: bytes
    messages: list[Message]


def waiting(distributor: Distributor) -> QuerySet[Message]:
    """The messages that are still to reach a distributor, the urgent ones first."""
    return Message.objects.filter(waiting=True, distributor=distributor).order_by("-urgent", "pk")


def ready(distributor: Distributor, *, now: datetime | None) -> QuerySet[Message]:
    """The first waiting message of each case. With `now`, only those whose back-off is over."""
    return _free_to_leave(waiting(distributor), now=now)


def _free_to_leave(messages: QuerySet[Message], *, now: datetime | None = None) -> QuerySet[Message]:
    earlier = Message.objects.filter(waiting=True, case=OuterRef("case"), pk__lt=OuterRef("pk"))
    found = messages.exclude(delivery=Delivery.HELD).filter(~Exists(earlier), ~_in_open_download())
    if now:
        found = found.filter(Q(retry_at=None) | Q(retry_at__lte=now))
    return found


def _in_open_download() -> Exists:
    open_downloads = Parcel.objects.filter(kind=Parcel.Kind.DOWNLOAD, confirmed_at=None)
    return Exists(open_downloads.filter(messages=OuterRef("pk")))


def shipment_for(message: Message, companions: QuerySet[Message], rules: Rulebook) -> Shipment:
    """The file that carries `message`. A gas batch takes in those of `companions` that are of its kind."""
    assert message.distributor
    parcel = message.parcels.filter(kind=Parcel.Kind.BATCH).first()
    may_start_a_batch = message.sector == GAS and message.distributor.batch_gas and not message.released_at
    if not parcel and may_start_a_batch:
        parcel = _batch(message, companions, rules)
    if parcel:
        return Shipment(parcel.name, bytes(parcel.content), list(parcel.messages.order_by("pk")))
    return Shipment(message.file_name, bytes(message.content), [message])


@transaction.atomic
def _batch(first: Message, companions: QuerySet[Message], rules: Rulebook) -> Parcel | None:
    """Releases the messages of its kind and freezes them as one file. None if `first` is not in one."""
    assert first.distributor and first.case
    alike = companions.filter(schema=first.schema, released_at=None, case__counterpart=first.case.counterpart)
    candidates = list(alike[:BATCH_RECORDS])
    if len(candidates) < 2:
        return None
    _releasing.lock_in_order(candidates)
    members = [message for message in candidates if _joins(message, rules)]
    if len(members) < 2:
        return None
    try:
        contents = [bytes(message.content) for message in members]
        content = merge(rules.pack(GAS), first.schema, contents, encoding=first.distributor.encoding)
    except InvalidMessage:  # the schema changed since they were queued: they leave one by one
        return None
    parcel = Parcel.objects.create(
        kind=Parcel.Kind.BATCH,
        distributor=first.distributor,
        name=_batch_name(members[0]),
        content=content,
        created_at=rules.now,
    )
    parcel.messages.set(members)
    return parcel if first in members else None


def _joins(message: Message, rules: Rulebook) -> bool:
    try:
        return release(message, rules)
    except (OperationalError, InterfaceError):
        raise
    except Exception:  # it fails again when its own turn comes, and is reported then
        return False


def _batch_name(first: Message) -> str:
    parties_and_step = first.file_name.split("_")[:4]
    return "_".join([*parties_and_step, "lote", first.code, str(first.pk)]) + ".xml"


def _cleared(shipment: Shipment, message: Message, rules: Rulebook) -> Shipment | None:
    """What may be written now. A batch from an earlier attempt is broken up if a member no longer may."""
    if len(shipment.messages) > 1:
        earlier = [
            member for member in shipment.messages if member.waiting and member.released_at != rules.now
        ]
        with transaction.atomic():
            _releasing.lock_in_order(earlier)
            if not all(_releasing.may_leave(member, rules) for member in earlier):
                message.parcels.filter(kind=Parcel.Kind.BATCH).delete()
                shipment = Shipment(message.file_name, bytes(message.content), [message])
    return shipment if _releasing.may_leave(message, rules) else None


def unrelease(messages: Sequence[Message]) -> None:
    """They certainly did not arrive, so they can be stopped again. A batch stays as it was frozen."""
    loose = Message.objects.filter(pk__in=[message.pk for message in messages], waiting=True)
    loose.exclude(parcels__kind=Parcel.Kind.BATCH).update(released_at=None)


@transaction.atomic
def confirm(messages: Sequence[Message], rules: Rulebook, *, at: datetime | None = None) -> None:
    """Record that they reached the distributor, `at` that moment or now. Doing so twice is harmless."""
    _releasing.lock_in_order(messages)
    for message in messages:
        assert message.case
        case = lock(message.case)
        message.refresh_from_db(fields=["delivery", "released_at"])
        if message.delivery in Message.UNDELIVERED:
            move(case, "mark_delivered", rules=rules, message=message, at=at or rules.now)


@transaction.atomic
def _confirm_written(messages: Sequence[Message], rules: Rulebook, *, doubt: Phrase | None = None) -> None:
    """`confirm`, where failing would have them written again and again. A clerk is told of a `doubt`."""
    _releasing.lock_in_order(messages)
    for message in messages:
        assert message.case
        try:
            with transaction.atomic():
                confirm([message], rules)
                if doubt:
                    move(message.case, "take_note", rules=rules, text=doubt, review=True, warn=False)
        except (OperationalError, InterfaceError):
            raise
        except Exception:
            _logger.exception("Message %s was delivered, and its case could not be told", message.pk)
            message.set_delivery(Delivery.SENT, sent_at=rules.now, retry_at=None)


@transaction.atomic
def fail(messages: Sequence[Message], cause: Phrase, now: datetime) -> None:
    """Record a failed attempt to send them, and when to try again."""
    alike = defaultdict(list)
    for message in messages:
        alike[message.attempts + 1, now + _back_off(message)].append(message.pk)
    unsent = Message.objects.filter(delivery__in=(Delivery.QUEUED, Delivery.FAILED))
    for (attempts, retry_at), ids in alike.items():
        for start in range(0, len(ids), _IDS_PER_QUERY):
            unsent.filter(pk__in=ids[start : start + _IDS_PER_QUERY]).update(
                delivery=Delivery.FAILED, attempts=attempts, retry_at=retry_at, last_error=cause
            )


def _our_fault(error: Exception) -> Phrase:
    return phrase(
        "The portal failed (%(kind)s). Nothing was lost; report this fault.", kind=type(error).__name__
    )


def _back_off(message: Message) -> timedelta:
    doubling = 2 ** min(message.attempts, 10)
    minutes = 1 if message.urgent else min(doubling, LONGEST_BACK_OFF_MINUTES)
    # A little short of the minute, so that the tick which falls on it takes the message.
    return timedelta(minutes=minutes, seconds=-10)


def released_shipments(distributor: Distributor, rules: Rulebook) -> Iterator[Shipment]:
    """Everything that can leave now, in order, for a channel that takes it all at once."""
    reading.catch_up(rules)
    for message in waiting(distributor).filter(case__data__has_key="unheeded", released_at=None):
        with transaction.atomic():
            _releasing.up_to_date(message, rules)
    # Nothing overtakes a message of its own case that may still be lying in a zip.
    zipped = waiting(distributor).filter(_in_open_download())
    stopped_cases: set[int | None] = set(zipped.values_list("case", flat=True))
    taken: set[int] = set()
    for message in list(waiting(distributor).filter(~_in_open_download())):
        if message.pk in taken or message.case_id in stopped_cases:
            continue
        if shipment := _cleared(shipment_for(message, ready(distributor, now=None), rules), message, rules):
            taken.update(member.pk for member in shipment.messages)
            yield shipment
        else:
            stopped_cases.add(message.case_id)


@transaction.atomic
def prepare_download(distributor: Distributor, rules: Rulebook) -> Parcel | None:
    """A zip of the queue, for a clerk to upload to the distributor's web portal."""
    _lock_queue(distributor)
    shipments = list(released_shipments(distributor, rules))
    if not shipments:
        return None
    sender, recipient = shipments[0].name.split("_")[:2]
    parcel = Parcel.objects.create(
        kind=Parcel.Kind.DOWNLOAD,
        distributor=distributor,
        name=f"{sender}_{recipient}_{rules.now.astimezone(MADRID):%Y%m%d_%H%M%S}.zip",
        content=_zipped(shipments),
        created_at=rules.now,
    )
    parcel.messages.set(chain.from_iterable(shipment.messages for shipment in shipments))
    return parcel


def _cancelled_in(parcel: Parcel) -> list[Case]:
    """The requests of an unsettled zip that were cancelled after it was made."""
    followed = Message.objects.filter(waiting=True, case=OuterRef("case"), pk__gt=OuterRef("pk"))
    suspects = parcel.messages.filter(Exists(followed), waiting=True).select_related("case").defer("content")
    return [message.case for message in suspects if message.case and message.case.is_moot(message)]


def _outdated_in(parcel: Parcel, rules: Rulebook) -> list[Case]:
    """Those that would not be let out now: the cancelled ones, and those that a guard would stop."""
    found = _cancelled_in(parcel)
    for message in parcel.messages.filter(waiting=True).select_related("case__supply").defer("content"):
        case = message.case
        if case and case not in found and case._blocking_guards(Move(case, rules), message):
            found.append(case)
    return found


def _lock_queue(distributor: Distributor) -> None:
    """So that two clerks do not download the same messages."""
    is_postgresql = transaction.get_connection().vendor == "postgresql"
    Distributor.objects.select_for_update(no_key=is_postgresql).get(pk=distributor.pk)


def _zipped(shipments: Sequence[Shipment]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for shipment in shipments:
            archive.writestr(shipment.name, shipment.content)
    return buffer.getvalue()


@transaction.atomic
def confirm_download(parcel: Parcel, rules: Rulebook, *, at: datetime) -> None:
    """The clerk uploaded it `at` that moment, so its messages count as delivered."""
    was_open = Parcel.objects.filter(pk=parcel.pk, confirmed_at=None).update(confirmed_at=at)
    if was_open:
        confirm(list(parcel.messages.order_by("pk")), rules, at=at)


@transaction.atomic
def discard_download(parcel: Parcel, rules: Rulebook) -> None:
    """The clerk did not upload it, so its messages return to the queue."""
    messages = list(parcel.messages.order_by("pk"))
    was_open, _by_model = Parcel.objects.filter(pk=parcel.pk, confirmed_at=None).delete()
    if not was_open:
        return
    # One that an earlier attempt handed over may have arrived all the same.
    unrelease([message for message in messages if message.released_at == parcel.created_at])
    for message in messages:
        is_moot = message.case and message.waiting and message.case.is_moot(message)
        if is_moot:
            release(message, rules)  # which drops it
