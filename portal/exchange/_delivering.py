"""Delivering a distributor's queue over an open connection."""

import logging
from collections.abc import Sequence

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from portal.cases.models import Message
from portal.cases.moves import move
from portal.exchange import outbox
from portal.exchange._outcome import Outcome
from portal.exchange._uploading import Ending, Uploader, temporary_name
from portal.exchange.intake import TRANSIENT
from portal.exchange.leases import Lease
from portal.exchange.sftp import ConnectionFault, FileFault, Server
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)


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

    def ready(self) -> QuerySet[Message]:
        now = None if self.hurry else timezone.now()
        return outbox.ready(self.server.distributor, now=now).exclude(pk__in=self.failed)

    def run(self) -> None:
        # Before any other upload, since the channel remembers only the last.
        if name := self.uploader.interrupted_name:
            for interrupted in self.ready().filter(file_name=name, released_at__isnull=False):
                self._deliver(interrupted)
        # Asked again after each file, so that a reconnection queued meanwhile goes next.
        while message := self._next():
            self._deliver(message)

    def _next(self) -> Message | None:
        """In two queries, so that neither sorts the whole queue."""
        oldest_first = self.ready().order_by("pk")
        return oldest_first.filter(urgent=True).first() or oldest_first.first()

    def _deliver(self, message: Message) -> None:
        messages = [message]
        try:
            rules = Rulebook.current()
            shipment = outbox.shipment_for(message, self.ready(), rules)
            messages = shipment.messages
            self._send(shipment, message, rules)
        except FileFault as error:
            self._fail(messages, error.cause)
        except (Problem, *TRANSIENT):
            raise
        except Exception as error:  # one broken case must not stop the queue
            logger.exception("Message %s could not be delivered", message.pk)
            self._fail(messages, outbox._our_fault(error))

    def _fail(self, messages: Sequence[Message], cause: Phrase) -> None:
        self.failed.update(message.pk for message in messages)
        self.outcome.errors.append(cause)
        outbox.fail(messages, cause, timezone.now())

    def _send(self, shipment: outbox.Shipment, message: Message, rules: Rulebook) -> None:
        """The guards run before the first byte is written, since from then the distributor may have it."""
        was_released = bool(message.released_at)
        if was_released and self.uploader.has_arrived(shipment):
            self._confirm(shipment, None)
            return
        with transaction.atomic():
            self.lease.renew()
            if not outbox._may_leave(message, rules):
                return
        writes_before = self.server._writes
        try:
            ending = self.uploader.upload(shipment)
        except (FileFault, ConnectionFault):
            if not was_released and self.server._writes == writes_before:
                outbox.unrelease(shipment.messages)
            raise
        self._confirm(shipment, ending)

    @transaction.atomic
    def _confirm(self, shipment: outbox.Shipment, ending: Ending | None) -> None:
        rules = Rulebook.current()
        outbox.confirm(shipment.messages, rules)
        self.outcome.sent += len(shipment.messages)
        if ending != Ending.TAKEN:
            return
        text = phrase(
            "The distributor's server took our file under its temporary name, %(name)s. It was not sent "
            "again: ask the distributor whether it was processed.",
            name=temporary_name(shipment.name),
        )
        for message in shipment.messages:
            assert message.case
            move(message.case, "take_note", rules=rules, text=text, review=True, warn=False)
