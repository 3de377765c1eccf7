"""Delivering a distributor's queue over an open connection."""

import logging
from collections.abc import Sequence

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from portal.cases.checks import OWN_RULE, refuse
from portal.cases.models import Message
from portal.exchange import _releasing, outbox
from portal.exchange._outcome import Outcome
from portal.exchange._uploading import Ending, Uploader, temporary_name
from portal.exchange.intake import TRANSIENT
from portal.exchange.leases import Busy, Lease
from portal.exchange.outbox import Shipment
from portal.exchange.sftp import ConnectionFault, FileFault, Server
from portal.inserting import _update
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)

_MOST_COPIES = 2
_MOST_COPIES_IF_URGENT = 5
_ASK_FIRST = refuse(
    "delivery",
    phrase("It has been written more than once, and the server never confirmed it."),
    phrase("Ask the distributor whether it has it before you send it again."),
    basis=OWN_RULE,
)


class Delivery:
    """It adds what it does to `outcome`. `hurry` does not wait for failed messages' back-off."""

    def __init__(self, server: Server, lease: Lease, outcome: Outcome, *, hurry: bool) -> None:
        self.server = server
        self.lease = lease
        self.outcome = outcome
        self.hurry = hurry
        self.uploader = Uploader(server, lease)
        # The messages that were refused, which are not tried again in this round.
        self.failed: set[int] = set()
        # The last upload that it has checked for having been cut short.
        self.finished_name = ""

    def ready(self) -> QuerySet[Message]:
        now = None if self.hurry else timezone.now()
        return outbox.ready(self.server.distributor, now=now).exclude(pk__in=self.failed)

    def run(self) -> None:
        self._finish_interrupted()
        # Asked again after each file, so that a reconnection queued meanwhile goes next.
        while message := self._next():
            self._deliver(message)

    def _finish_interrupted(self) -> None:
        """Before any other upload and whatever its back-off, since the channel remembers only the last."""
        name = self.uploader.last_written.removeprefix(".").removesuffix(".part")
        if not name or name == self.finished_name:
            return
        self.finished_name = name
        in_doubt = outbox.ready(self.server.distributor, now=None).filter(released_at__isnull=False)
        named = in_doubt.filter(Q(file_name=name) | Q(parcels__name=name))
        if message := named.exclude(pk__in=self.failed).first():
            self._deliver(message)

    def _next(self) -> Message | None:
        """In two queries, so that neither sorts the whole queue."""
        oldest_first = self.ready().order_by("pk")
        return oldest_first.filter(urgent=True).first() or oldest_first.first()

    def _deliver(self, message: Message) -> None:
        messages = [message]
        try:
            rules = Rulebook.current()
            was_released = bool(message.released_at)
            shipment = outbox.shipment_for(message, self.ready(), rules)
            messages = shipment.messages
            if was_released and self.uploader.has_arrived(shipment):
                self._confirm(shipment, Ending.ARRIVED)
            elif cleared := self._clear(shipment, message, rules):
                messages = cleared.messages
                self._send(cleared, was_released=was_released)
        except FileFault as error:
            self._fail(messages, error.cause)
        except (ConnectionFault, Busy, *TRANSIENT):
            raise
        except Exception as error:  # one broken case must not stop the queue
            logger.exception("Message %s could not be delivered", message.pk)
            self._fail(messages, outbox._our_fault(error))

    def _fail(self, messages: Sequence[Message], cause: Phrase) -> None:
        self.failed.update(message.pk for message in messages)
        self.outcome.errors.append(cause)
        outbox.fail(messages, cause, timezone.now())

    @transaction.atomic
    def _clear(self, shipment: Shipment, message: Message, rules: Rulebook) -> Shipment | None:
        """The guards run before the first byte is written, since from then the distributor may have it."""
        self.lease.renew()
        cleared = outbox._cleared(shipment, message, rules)
        if not cleared:
            return None
        most = _MOST_COPIES_IF_URGENT if message.urgent else _MOST_COPIES
        if (message.copies or 0) >= most and not self.uploader.only_needs_renaming(cleared):
            _releasing.hold(cleared.messages, _ASK_FIRST, rules)
            _count_copy(cleared, -1)  # so that it goes once more when a person lets it
            return None
        _count_copy(cleared, 1)
        return cleared

    def _send(self, shipment: Shipment, *, was_released: bool) -> None:
        writes_before = self.server._writes
        copies_before = self.server._copies
        try:
            ending = self.uploader.upload(shipment)
        except (FileFault, ConnectionFault):
            _count_copy(shipment, self.server._copies - copies_before - 1)
            if not was_released and self.server._writes == writes_before:
                outbox.unrelease(shipment.messages)
            raise
        _count_copy(shipment, self.server._copies - copies_before - 1)
        self._confirm(shipment, ending)

    def _confirm(self, shipment: Shipment, ending: Ending) -> None:
        doubt = None
        if ending == Ending.TAKEN:
            doubt = phrase(
                "The distributor's server took our file under its temporary name, %(name)s. It was not sent "
                "again: ask the distributor whether it was processed.",
                name=temporary_name(shipment.name),
            )
        elif ending == Ending.PRESUMED:
            doubt = phrase(
                "The connection was cut as %(name)s was being delivered, and the server no longer has it. It "
                "counts as delivered: ask the distributor whether it was processed.",
                name=shipment.name,
            )
        elif any((message.copies or 0) > 1 for message in shipment.messages):
            doubt = phrase(
                "An earlier attempt to deliver %(name)s was cut short, so the distributor may have it "
                "twice. It may then reject the second as a repeat.",
                name=shipment.name,
            )
        outbox._confirm_written(shipment.messages, Rulebook.current(), doubt=doubt)
        self.outcome.sent += len(shipment.messages)


def _count_copy(shipment: Shipment, step: int) -> None:
    if step:
        for message in shipment.messages:
            message.copies = max((message.copies or 0) + step, 0)
        _update(shipment.messages, ["copies"])
