"""E-mail. Each one is a row first, so that none is sent twice and all are recorded on their case."""

import logging
import smtplib
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from string import Template

from django.conf import settings
from django.core import mail
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction

from portal.cases import registry
from portal.cases.flow import CustomerMail
from portal.cases.models import Case
from portal.cases.moves import move
from portal.desk.models import Mail, MailTemplate
from portal.phrases import phrase, show_date
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)

COMMON = ("cliente", "cups", "codigo", "comercializadora")
PER_ROUND = 500
# SMTP codes from here on mean "never", and those below "not now".
_PERMANENT_REFUSAL = 500
_ERROR_LENGTH = 200


def create_templates() -> None:
    """Give supervisors their own copy of each customer mail that has none yet."""
    for customer_mail in registry.CUSTOMER_MAILS.values():
        text = {"subject": customer_mail.subject, "body": customer_mail.body}
        MailTemplate.objects.get_or_create(key=customer_mail.key, defaults=text)


def queue_customer_mails(
    sender: object,
    *,
    notices: Sequence[tuple[Case, CustomerMail, Mapping[str, object]]],
    rules: Rulebook,
    **kwargs: object,
) -> None:
    """Queue the customer mails that some moves raised, if they are switched on and have an address."""
    if not settings.EMAIL_ENABLED:
        return
    templates = MailTemplate.objects.filter(enabled=True).in_bulk(field_name="key")
    mails = []
    for case, customer_mail, given in notices:
        template = templates.get(customer_mail.key)
        if template and case.customer_email:
            mails.append(_written(template, case, given, rules, footer=customer_mail.footer))
    Mail.objects.bulk_create(mails, ignore_conflicts=True)


def _written(
    template: MailTemplate, case: Case, given: Mapping[str, object], rules: Rulebook, *, footer: str
) -> Mail:
    common = (case.customer_name, case.cups, case.code, rules.retailer.name)
    values: dict[str, object] = dict(zip(COMMON, common, strict=True))
    for name, value in given.items():
        values[name] = show_date(value) if isinstance(value, date) else value
    body = f"{template.body.rstrip()}\n\n{footer}" if footer else template.body
    return Mail(
        key=f"{template.key} {case.pk} {given.get('occasion', '')}".rstrip(),
        case=case,
        notice=template.key,
        recipient=case.customer_email,
        subject=Template(template.subject).safe_substitute(values),
        body=Template(body).safe_substitute(values),
        created_at=rules.now,
    )


def send_queued() -> int:
    """Returns how many e-mails left. Alerts with the same subject for one person leave as one."""
    waiting = Mail.objects.filter(status=Mail.Status.QUEUED)
    queued = list(waiting.select_related("case").order_by("pk")[:PER_ROUND])
    if not (queued and settings.EMAIL_ENABLED):
        return 0
    envelopes = groupby(sorted(queued, key=_envelope), _envelope)
    try:
        with mail.get_connection() as connection:
            return sum(_send(list(rows), connection) for _key, rows in envelopes)
    except OSError as error:
        logger.error("The mail server could not be used (%s)", type(error).__name__)
        waiting.update(error=str(error)[:_ERROR_LENGTH])
        return 0


def _is_customer_mail(row: Mail) -> bool:
    return bool(row.notice)


def _envelope(row: Mail) -> tuple[str, str, int]:
    """Rows with the same envelope leave together. A customer mail always leaves alone."""
    return row.recipient, row.subject, row.pk if _is_customer_mail(row) else 0


def _claim(row: Mail) -> bool:
    """Marked before it is handed over, so that a crash may lose it but never repeats it."""
    return bool(Mail.objects.filter(pk=row.pk, status=Mail.Status.QUEUED).update(status=Mail.Status.SENDING))


def _send(rows: list[Mail], connection: BaseEmailBackend) -> bool:
    rows = [row for row in rows if _claim(row)]
    if not rows:
        return False
    stored = Mail.objects.filter(pk__in=[row.pk for row in rows])
    subject = " ".join(rows[0].subject.split())
    body = "\n\n".join(row.body for row in rows)
    try:
        mail.EmailMessage(subject, body, to=[rows[0].recipient], connection=connection).send()
    except (smtplib.SMTPResponseException, smtplib.SMTPRecipientsRefused, ValueError) as error:
        # The server said no, so nothing left.
        is_final = _smtp_code(error) >= _PERMANENT_REFUSAL
        status = Mail.Status.FAILED if is_final else Mail.Status.QUEUED
        stored.update(status=status, error=str(error)[:_ERROR_LENGTH])
        if is_final:
            _record(rows, sent=False)
        return False
    with transaction.atomic():
        stored.update(status=Mail.Status.SENT, error="")
        _record(rows, sent=True)
    return True


def _smtp_code(error: Exception) -> int:
    """An address that cannot even be written has no code, and counts as refused for good."""
    if isinstance(error, smtplib.SMTPRecipientsRefused) and error.recipients:
        code, _text = next(iter(error.recipients.values()))
        return code
    return getattr(error, "smtp_code", _PERMANENT_REFUSAL)


def _record(rows: list[Mail], *, sent: bool) -> None:
    """Tell each row's case. Someone must look at a customer mail that was refused."""
    rules = Rulebook.current()
    for row in rows:
        if not row.case:
            continue
        names = {"recipient": row.recipient, "subject": row.subject}
        if sent:
            text = phrase("E-mail to %(recipient)s: %(subject)s", **names)
        else:
            text = phrase("The e-mail to %(recipient)s was refused: %(subject)s", **names)
        needs_review = not sent and _is_customer_mail(row)
        move(row.case, "take_note", rules=rules, text=text, review=needs_review)
        customer_mail = registry.CUSTOMER_MAILS.get(row.notice)
        if sent and customer_mail and customer_mail.once_sent:
            move(row.case, customer_mail.once_sent, rules=rules)
