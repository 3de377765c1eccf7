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
    failing = Channel.objects.filter(failures__gte=FAILURES, distributor__channel=Distributor.Channel.SFTP)
    return list(failing.select_related("distributor"))


def stalls(now: datetime) -> list[Phrase]:
    found = [
        phrase(
            "The exchange with %(name)s has stalled. %(cause)s",
            name=channel.distributor,
            cause=channel.last_error,
        )
        for channel in failing_channels()
    ]
    if worker_is_silent(now):
        found.insert(
            0, phrase("The worker has stopped: no files are exchanged and no deadlines are watched.")
        )
    return found
