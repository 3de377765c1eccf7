"""One SFTP round with one distributor: deliver the outbox, then fetch what is new."""

import logging
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

from django.db import DatabaseError, connections
from django.db.models import F
from django.utils import timezone

from portal import faults
from portal.exchange import _connection_test, _polling, leases, outbox
from portal.exchange._delivering import Delivery
from portal.exchange._outcome import Outcome as Outcome
from portal.exchange._polling import UNFINISHED as UNFINISHED
from portal.exchange._polling import Stamp as Stamp
from portal.exchange.leases import Busy, Lease, leased
from portal.exchange.models import Channel
from portal.exchange.sftp import ConnectionFault, FileFault, Server
from portal.phrases import Problem, verbatim
from portal.supplies.models import Distributor

logger = logging.getLogger(__name__)

# Each file has a commit of its own. This many are then applied in one.
FILES_PER_COMMIT = _polling.FILES_READ_TOGETHER
# How often a poll stops to deliver what has been queued meanwhile.
_SECONDS_BETWEEN_LOOKS = 0.25


def exchange_with_all(
    distributors: Iterable[tuple[Distributor, bool]], *, hurry: bool = False
) -> list[Outcome]:
    """Each (distributor, whether to poll) in a thread of its own, so that one being down delays no other."""

    def in_thread(distributor: Distributor, poll: bool) -> Outcome:
        try:
            return exchange_with(distributor, poll=poll, hurry=hurry)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(max_workers=32) as pool:
        jobs = [pool.submit(in_thread, distributor, poll) for distributor, poll in distributors]
        try:
            return [job.result() for job in jobs]
        except KeyboardInterrupt:  # whoever has noticed a wrong list must be able to stop it
            leases._interrupted.set()
            pool.shutdown(cancel_futures=True)
            leases._interrupted.clear()
            raise


def exchange_with(distributor: Distributor, *, poll: bool = True, hurry: bool = False) -> Outcome:
    """Delivers, and fetches too if `poll`. `hurry` does not wait for failed messages' back-off."""
    outcome = Outcome(distributor)
    channel = Channel.objects.filter(distributor=distributor)
    try:
        if poll:
            channel.update(poll_wanted=True)
        while True:
            with leased(distributor) as lease:
                if poll:
                    channel.update(poll_wanted=False)
                _Round(distributor, lease, outcome, hurry=hurry).run(poll=poll)
            if outcome.errors:
                return outcome
            # Whoever queued a message or asked for a poll meanwhile found the lease taken, and counts on us.
            poll = channel.filter(poll_wanted=True).exists()
            if not (poll or outbox.ready(distributor, now=timezone.now()).exists()):
                return outcome
            hurry = False
    except Busy:
        outcome.busy = True
    except (DatabaseError, OSError) as error:
        explanation = faults.explain(error)
        logger.error("Exchange with distributor %s stopped: %s", distributor.pk, explanation)
        outcome.errors.append(verbatim(explanation))
    except Exception as error:  # the other distributors and the deadlines must go on
        logger.exception("Exchange with distributor %s stopped", distributor.pk)
        outcome.errors.append(outbox._our_fault(error))
        channel.update(failed_at=timezone.now(), failures=F("failures") + 1, last_error=outcome.errors[-1])
    return outcome


def test_connection(distributor: Distributor) -> None:
    """Raises a `Problem` that says what is wrong."""
    _connection_test.run(distributor)


class _Round:
    """One connection to a distributor's server, under its lease. It adds what it does to `outcome`."""

    def __init__(self, distributor: Distributor, lease: Lease, outcome: Outcome, *, hurry: bool) -> None:
        self.distributor = distributor
        self.lease = lease
        self.outcome = outcome
        self.server = Server(distributor)
        self.server._meanwhile = self._attend
        self.delivery = Delivery(self.server, lease, outcome, hurry=hurry)
        self.looked_at = time.monotonic()
        # What went wrong with a delivery while a file was being read. It is raised afterwards.
        self.fault: Exception | None = None

    def run(self, *, poll: bool) -> None:
        started_at = timezone.now()
        took_everything = False
        try:
            self.server.open()
            self.delivery.run()
            if poll:
                took_everything = self._poll()
        except Busy:
            raise
        except FileFault as error:
            self.outcome.errors.append(error.cause)
        except Problem as error:  # the server cannot be used, so nothing else can leave
            self.outcome.errors.append(error.cause)
            outbox.fail(list(self.delivery.ready().defer("content")), error.cause, timezone.now())
        finally:
            self.server.close()
        self._record(poll=poll, polled_at=started_at if took_everything else None)

    def _poll(self) -> bool:
        poll = _polling.Poll(
            self.server, self.lease, self.outcome, meanwhile=self._attend, while_reading=self._attend_quietly
        )
        took_everything = poll.run()
        if self.fault:
            raise self.fault
        return took_everything

    def _attend(self) -> None:
        """Between the steps of a poll: keep the lease, and let no message wait for a long download."""
        if self.fault:
            raise self.fault
        self.lease._keep()
        if time.monotonic() - self.looked_at > _SECONDS_BETWEEN_LOOKS:
            self.delivery.run()
            self.looked_at = time.monotonic()

    def _attend_quietly(self) -> None:
        """The same while files are read, which may take so long that the server hangs up."""
        try:
            if self.fault:
                self.lease._keep()
            else:
                self._attend_or_connect_again()
        except Exception as error:
            self.fault = error

    def _attend_or_connect_again(self) -> None:
        try:
            self._attend()
        except ConnectionFault:
            self.server._disconnect()
            self.server.open()
            self._attend()

    def _record(self, *, poll: bool, polled_at: datetime | None) -> None:
        """Writes to the `Channel` how the round went. Only a round that polls clears its failures."""
        changes: dict[str, object] = {}
        if polled_at:
            changes["polled_at"] = polled_at
        if self.outcome.errors:
            logger.warning("Exchange with distributor %s failed", self.distributor.pk)
            changes["failed_at"] = timezone.now()
            changes["failures"] = F("failures") + 1
            changes["last_error"] = self.outcome.errors[0]
        else:
            changes["succeeded_at"] = timezone.now()
            if poll:
                changes["failures"] = 0
        self.lease.row.update(**changes)


def is_due(distributor: Distributor, now: datetime) -> bool:
    """Whether it is time to poll its server again."""
    try:
        channel = distributor.link
    except Distributor.link.RelatedObjectDoesNotExist:
        return True
    attempts = [moment for moment in (channel.polled_at, channel.failed_at) if moment]
    if channel.poll_wanted or not attempts:
        return True
    # A little short of the interval, so that the tick which falls on it polls.
    interval = timedelta(minutes=distributor.poll_minutes, seconds=-15)
    return now - max(attempts) >= interval
