"""E-mail. Each one is a row first, so that none is lost or queued twice, and each is on its case."""

from collections.abc import Mapping, Sequence
from datetime import date
from string import Template

from django.conf import settings

from portal.cases import registry
from portal.cases.flow import CustomerMail
from portal.cases.models import Case
from portal.desk import _posting
from portal.desk.models import Mail, MailTemplate
from portal.phrases import show_date
from portal.supplies.rulebook import Rulebook

logger = _posting.logger

COMMON = ("cliente", "cups", "codigo", "comercializadora")
PER_ROUND = 500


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
    return _posting.send_due(most=PER_ROUND) if settings.EMAIL_ENABLED else 0
