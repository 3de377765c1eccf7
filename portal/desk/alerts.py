"""E-mails to staff: the daily digest, and alerts."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from django import forms
from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import F, Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases import deadlines, documents, roles
from portal.cases.models import Case, Deadline, Message
from portal.cnmc.calendar import MADRID
from portal.desk import filters
from portal.desk.access import staff
from portal.desk.models import Mail
from portal.exchange import health
from portal.exchange.models import Heartbeat, IncomingFile
from portal.phrases import say, show_date
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook

DIGEST_HOUR = Option(
    "digest_hour", 8, forms.IntegerField(label=_("Hour of the daily digest"), min_value=0, max_value=23)
)
DIGEST_CASES = 25
# No term's warning starts earlier than this before its end.
LONGEST_WARNING = timedelta(days=10)


def queue_all(rules: Rulebook) -> None:
    if settings.EMAIL_ENABLED:
        writer = _Writer(rules)
        writer.store([*writer.digests(), *writer.terms(), *writer.deliveries(), *writer.worker()])


def queue_worker_alert(rules: Rulebook) -> None:
    """For a process other than the worker to call."""
    if settings.EMAIL_ENABLED:
        writer = _Writer(rules)
        writer.store(writer.worker())


class _Writer:
    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules
        self.team = list(staff().exclude(email=""))
        self.supervisors = list(staff(roles.SUPERVISOR).exclude(email=""))

    def store(self, mails: Iterable[Mail]) -> None:
        Mail.objects.bulk_create(mails, ignore_conflicts=True, batch_size=500)

    def to(
        self, users: Iterable[User], key: str, subject: str, body: str, case: Case | None = None
    ) -> Iterator[Mail]:
        for user in users:
            yield Mail(
                key=f"{key} {user.pk}",
                case=case,
                recipient=user.email,
                subject=f"Portal ATR: {subject}",
                body=body,
                created_at=self.rules.now,
            )

    def line(self, case: Case, text: str) -> str:
        return (
            f"{case} · {case.cups}: {text}\n{documents.public_address(self.rules)}{case.get_absolute_url()}"
        )

    def digests(self) -> Iterator[Mail]:
        rules, key = self.rules, f"digest {self.rules.today}"
        if rules.now.astimezone(MADRID).hour < rules[DIGEST_HOUR] or not rules.calendar.is_working_day(
            rules.today
        ):
            return
        written = set(
            Mail.objects.filter(key__in=[f"{key} {user.pk}" for user in self.team]).values_list(
                "key", flat=True
            )
        )
        if not (users := [user for user in self.team if f"{key} {user.pk}" not in written]):
            return
        totals = [
            f"{label}: {Case.objects.filter(filters.situation(name)).count()}"
            for name, label in filters.SITUATIONS.items()
            if name != "closed"
        ]
        tray = IncomingFile.objects.filter(status=IncomingFile.Status.REFUSED).count()
        totals.append(gettext("Files that could not be used") + f": {tray}")
        for user in users:
            cases = Case.objects.filter(Q(assignee=user) | Q(assignee=None), needs_us=True).order_by(
                F("due_at").asc(nulls_last=True)
            )[:DIGEST_CASES]
            lines = [self.line(case, say(case.upcoming(rules).text)) for case in cases]
            subject = gettext("digest of %(day)s") % {"day": show_date(rules.today)}
            yield from self.to([user], key, subject, "\n\n".join(["\n".join(totals), *lines]))

    def terms(self) -> Iterator[Mail]:
        now = self.rules.now
        running = Deadline.objects.filter(
            party="retailer",
            outcome="open",
            watch_at__isnull=False,
            due_at__range=(now, now + LONGEST_WARNING),
        )
        for deadline in running.filter(Q(case__needs_us=True) | Q(on_expiry="")).select_related("case"):
            if deadlines.warning_time(deadline.due_at, hourly=deadline.hourly, rules=self.rules) <= now:
                case = deadline.case
                users = [user for user in self.team if user.pk == case.assignee_id] or self.supervisors
                body = self.line(case, f"{deadline} ({show_date(deadline.due)})")
                key = f"term {case.pk} {deadline.key} {deadline.due}"
                yield from self.to(users, key, gettext("a term is about to run out"), body, case)

    def deliveries(self) -> Iterator[Mail]:
        subject = gettext("a delivery keeps failing")
        for message in (
            Message.objects.filter(waiting=True, attempts__gte=health.FAILURES)
            .select_related("case")
            .defer("content")
        ):
            assert message.case
            yield from self.to(
                self.supervisors,
                f"delivery {message.pk}",
                subject,
                self.line(message.case, say(message.last_error)),
                message.case,
            )
        for channel in health.failing_channels():
            key = f"channel {channel.pk} {channel.polled_at}"
            yield from self.to(
                self.supervisors,
                key,
                gettext("the exchange has stalled"),
                f"{channel}: {say(channel.last_error)}",
            )

    def worker(self) -> Iterator[Mail]:
        if (last := Heartbeat.last()) and health.worker_is_silent(self.rules.now):
            body = gettext("The worker has stopped: no files are exchanged and no deadlines are watched.")
            yield from self.to(
                self.supervisors,
                f"worker {last}",
                gettext("the worker has stopped"),
                f"{body}\n{show_date(last)}",
            )
