"""The exchange's health, with that of the e-mail."""

from datetime import datetime, timedelta

from django.conf import settings

from portal.desk.models import Job, Mail
from portal.exchange import health
from portal.exchange.health import _Queue, _Reading
from portal.phrases import Phrase, phrase

_LONGEST_FOR_A_MAIL = timedelta(hours=1)


def readings(now: datetime) -> list[_Reading]:
    return [*health._readings(now), mail(now)]


def stalls(now: datetime) -> list[Phrase]:
    """What every page warns of."""
    found = health.stalls(now)
    stall = mail(now).stall
    if stall and not health.worker_is_silent(now):
        found.append(stall)
    return found


def mail_queue() -> _Queue:
    return health._queue("mail", Mail.objects.filter(status=Mail.Status.QUEUED), since="created_at")


def job_queue() -> _Queue:
    return health._queue("jobs", Job.objects.filter(status=Job.Status.QUEUED), since="created_at")


health._other_queues.extend([mail_queue, job_queue])


def mail(now: datetime) -> _Reading:
    waiting = Mail.objects.filter(status=Mail.Status.QUEUED).defer("body").order_by("pk")
    oldest = waiting.first() if settings.EMAIL_ENABLED else None
    if not oldest:
        return _Reading("mail", None)
    since = oldest._waiting_since
    if oldest.attempts < health.FAILURES and now - since <= _LONGEST_FOR_A_MAIL:
        return _Reading("mail", since)
    stall = phrase(
        "An e-mail has been waiting to leave since %(moment)s, and is still being tried. Have the mail "
        "server and EMAIL_URL checked. Its last answer: %(cause)s",
        moment=since,
        cause=oldest.error or "—",
    )
    return _Reading("mail", since, stall)
