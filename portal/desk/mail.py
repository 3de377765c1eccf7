"""E-mail. Each one is a row first, so that none is sent twice and all are recorded on their case."""

import logging
import smtplib
from collections.abc import Sequence
from datetime import date
from itertools import groupby
from string import Template
from typing import Any

from django.conf import settings
from django.core import mail
from django.db import transaction

from portal.cases import registry
from portal.cases.flow import Notice
from portal.cases.models import Case
from portal.cases.moves import move
from portal.desk.models import Mail, MailTemplate
from portal.phrases import phrase, show_date
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)

COMMON = ("cliente", "cups", "codigo", "comercializadora")
PER_ROUND = 500


def create_templates() -> None:
    for notice in registry.NOTICES.values():
        MailTemplate.objects.get_or_create(
            key=notice.key, defaults={"subject": notice.subject, "body": notice.body}
        )


def queue_notices(
    sender: Any, *, notices: Sequence[tuple[Case, Notice, dict[str, Any]]], rules: Rulebook, **kwargs: Any
) -> None:
    templates = (
        MailTemplate.objects.filter(enabled=True).in_bulk(field_name="key") if settings.EMAIL_ENABLED else {}
    )
    mails = []
    for case, notice, given in notices:
        if (template := templates.get(notice.key)) and case.customer_email:
            values = dict(
                zip(COMMON, (case.customer_name, case.cups, case.code, rules.retailer.name), strict=True)
            )
            values |= {
                name: show_date(value) if isinstance(value, date) else value for name, value in given.items()
            }
            subject, body = (
                Template(text).safe_substitute(values) for text in (template.subject, template.body)
            )
            key = f"{notice.key} {case.pk}"
            mails.append(
                Mail(
                    key=key,
                    case=case,
                    notice=notice.key,
                    recipient=case.customer_email,
                    subject=subject,
                    body=body,
                    created_at=rules.now,
                )
            )
    Mail.objects.bulk_create(mails, ignore_conflicts=True)


def send_queued() -> int:
    """Returns how many e-mails left. Alerts with the same subject for one person leave as one."""
    queued = list(
        Mail.objects.filter(status=Mail.Status.QUEUED).select_related("case").order_by("pk")[:PER_ROUND]
    )
    if not (queued and settings.EMAIL_ENABLED):
        return 0

    def envelope(row: Mail) -> tuple[str, str, int]:
        return row.recipient, row.subject, row.pk if row.notice else 0

    try:
        with mail.get_connection() as connection:
            return sum(
                _send(list(rows), connection)
                for _key, rows in groupby(sorted(queued, key=envelope), envelope)
            )
    except OSError as error:
        logger.error("The mail server could not be used (%s)", type(error).__name__)
        Mail.objects.filter(status=Mail.Status.QUEUED).update(error=str(error)[:200])
        return 0


def _send(rows: list[Mail], connection: Any) -> bool:
    rows = [
        row
        for row in rows
        if Mail.objects.filter(pk=row.pk, status=Mail.Status.QUEUED).update(status=Mail.Status.SENDING)
    ]
    if not rows:
        return False
    stored = Mail.objects.filter(pk__in=[row.pk for row in rows])
    subject, body = " ".join(rows[0].subject.split()), "\n\n".join(row.body for row in rows)
    try:
        mail.EmailMessage(subject, body, to=[rows[0].recipient], connection=connection).send()
    except (smtplib.SMTPResponseException, smtplib.SMTPRecipientsRefused, ValueError) as error:
        # The server said no, so nothing left. Codes 4xx mean "not now".
        codes = [code for code, _text in getattr(error, "recipients", {}).values()] or [
            getattr(error, "smtp_code", 500)
        ]
        stored.update(
            status=Mail.Status.QUEUED if codes[0] < 500 else Mail.Status.FAILED, error=str(error)[:200]
        )
        if codes[0] >= 500:
            _record(rows, sent=False)
        return False
    with transaction.atomic():
        stored.update(status=Mail.Status.SENT, error="")
        _record(rows, sent=True)
    return True


def _record(rows: list[Mail], *, sent: bool) -> None:
    rules = Rulebook.current()
    for row in rows:
        if not row.case:
            continue
        names = {"recipient": row.recipient, "subject": row.subject}
        text = (
            phrase("E-mail to %(recipient)s: %(subject)s", **names)
            if sent
            else phrase("The e-mail to %(recipient)s was refused: %(subject)s", **names)
        )
        move(row.case, "take_note", rules=rules, text=text, review=not sent and bool(row.notice))
        if sent and row.notice in registry.NOTICES and (action := registry.NOTICES[row.notice].once_sent):
            move(row.case, action, rules=rules)
