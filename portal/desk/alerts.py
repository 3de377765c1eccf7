"""E-mails to staff: the daily digest, and alerts."""

from collections.abc import Iterable, Iterator

from django import forms
from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import F, Q, prefetch_related_objects
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases import deadlines, documents, filters, roles
from portal.cases.models import Case, Message
from portal.cases.roles import staff
from portal.cnmc.calendar import MADRID
from portal.desk import _health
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
LONGEST_WARNING = deadlines._LONGEST_WARNING


def queue_all(rules: Rulebook) -> None:
    """Queue whatever staff should be told now, and have not been told yet."""
    if settings.EMAIL_ENABLED:
        writer = _Writer(rules)
        writer.store(
            [
                *writer.digests(),
                *writer.terms(),
                *writer.deliveries(),
                *writer.channels(),
                *writer.worker(),
                *writer.stalls(),
                *writer.stuck_mails(),
            ]
        )


def queue_worker_alert(rules: Rulebook) -> None:
    """For a process other than the worker to call."""
    if settings.EMAIL_ENABLED:
        writer = _Writer(rules)
        writer.store(writer.worker())


class _Writer:
    """Writes the e-mails. Each has a key that names its cause, so storing it again does nothing."""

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
        link = documents.public_address(self.rules) + case.get_absolute_url()
        return f"{case} · {case.cups}: {text}\n{link}"

    def digests(self) -> Iterator[Mail]:
        rules = self.rules
        is_time = rules.now.astimezone(MADRID).hour >= rules[DIGEST_HOUR]
        if not (is_time and rules.calendar.is_working_day(rules.today)):
            return
        key = f"digest {rules.today}"
        users = self.not_yet_told(key)
        if not users:
            return
        subject = gettext("digest of %(day)s") % {"day": show_date(rules.today)}
        totals = self.totals()
        for user in users:
            body = "\n\n".join([totals, *self.work_of(user)])
            yield from self.to([user], key, subject, body)

    def not_yet_told(self, key: str) -> list[User]:
        users = {f"{key} {user.pk}": user for user in self.team}
        written = set(Mail.objects.filter(key__in=list(users)).values_list("key", flat=True))
        return [user for own_key, user in users.items() if own_key not in written]

    def totals(self) -> str:
        lines = [
            f"{label}: {Case.objects.filter(filters.situation(name)).count()}"
            for name, label in filters.SITUATIONS.items()
            if name != "closed"
        ]
        tray = IncomingFile.objects.filter(status=IncomingFile.Status.REFUSED).count()
        lines.append(gettext("Files that could not be used") + f": {tray}")
        return "\n".join(lines)

    def work_of(self, user: User) -> list[str]:
        """The most pressing cases that are this user's, or nobody's."""
        cases = Case.objects.filter(Q(assignee=user) | Q(assignee=None), filters.situation("ours"))
        pressing = cases.order_by(F("due_at").asc(nulls_last=True))[:DIGEST_CASES]
        return [self.line(case, say(case.upcoming(self.rules).text)) for case in pressing]

    def terms(self) -> Iterator[Mail]:
        at_risk = deadlines._at_risk(self.rules)
        prefetch_related_objects(at_risk, "case")
        for deadline in at_risk:
            case = deadline.case
            assignees = [user for user in self.team if user.pk == case.assignee_id]
            key = f"term {case.pk} {deadline.key} {deadline.due}"
            subject = gettext("a term is about to run out")
            body = self.line(case, f"{deadline} ({show_date(deadline.due)})")
            yield from self.to(assignees or self.supervisors, key, subject, body, case)

    def deliveries(self) -> Iterator[Mail]:
        subject = gettext("a delivery keeps failing")
        failing = Message.objects.filter(waiting=True, attempts__gte=health.FAILURES)
        for message in failing.select_related("case").defer("content"):
            assert message.case
            body = self.line(message.case, say(message.last_error))
            yield from self.to(self.supervisors, f"delivery {message.pk}", subject, body, message.case)

    def channels(self) -> Iterator[Mail]:
        subject = gettext("the exchange has stalled")
        for channel in health.failing_channels():
            key = f"channel {channel.pk} {channel.polled_at}"
            yield from self.to(self.supervisors, key, subject, f"{channel}: {say(channel.last_error)}")

    def stalls(self) -> Iterator[Mail]:
        """Once a day for each kind of work. A connection that fails has an alert of its own."""
        resumed_at = Heartbeat._moments().get(Heartbeat._RESUMED)
        if resumed_at and self.rules.now - resumed_at < Heartbeat.QUIET:  # it is still catching up
            return
        subject = gettext("work is not being finished")
        for reading in health._readings(self.rules.now, besides=health.failing_channels()):
            if reading.stall:
                key = f"stall {reading.name} {self.rules.today}"
                yield from self.to(self.supervisors, key, subject, say(reading.stall))

    def stuck_mails(self) -> Iterator[Mail]:
        """Once a day. While the mail server is down it waits too, and the pages say so meanwhile."""
        if stall := _health.mail(self.rules.now).stall:
            subject = gettext("e-mails are not leaving")
            link = documents.public_address(self.rules) + reverse("admin:desk_mail_changelist")
            yield from self.to(self.supervisors, f"mail {self.rules.today}", subject, f"{say(stall)}\n{link}")

    def worker(self) -> Iterator[Mail]:
        last_seen = Heartbeat.last()
        if last_seen and health.worker_is_silent(self.rules.now):
            subject = gettext("the worker has stopped")
            text = gettext("The worker has stopped: no files are exchanged and no deadlines are watched.")
            yield from self.to(
                self.supervisors, f"worker {last_seen}", subject, f"{text}\n{show_date(last_seen)}"
            )
