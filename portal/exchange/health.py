"""Whether the exchange is running."""

from datetime import datetime

from portal.exchange.models import Channel, Heartbeat
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor

FAILURES = 3


def worker_is_silent(now: datetime) -> bool:
    last = Heartbeat.last()
    return not last or now - last > Heartbeat.QUIET


def failing_channels() -> list[Channel]:
    """The SFTP connections that have failed several times in a row."""
    failing = Channel.objects.filter(failures__gte=FAILURES, distributor__channel=Distributor.Channel.SFTP)
    # Every page asks and there is seldom one, so the distributors are fetched only then.
    return list(failing.prefetch_related("distributor"))


def stalls(now: datetime) -> list[Phrase]:
    """A sentence for each thing that keeps files from moving, the worst first."""
    found = []
    if worker_is_silent(now):
        found.append(phrase("The worker has stopped: no files are exchanged and no deadlines are watched."))
    for channel in failing_channels():
        stall = phrase(
            "The exchange with %(name)s has stalled. %(cause)s",
            name=channel.distributor,
            cause=channel.last_error,
        )
        found.append(stall)
    return found
