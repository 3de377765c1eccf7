"""Handing queued e-mails to the mail server, and trying again for as long as that makes sense."""

import hashlib
import logging
import re
import smtplib
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from enum import Enum, auto
from itertools import groupby

from django.conf import settings
from django.core import mail
from django.core.mail.backends.base import BaseEmailBackend
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from portal.cases import registry
from portal.cases.models import Case
from portal.cases.moves import move
from portal.desk.models import Mail
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from portal.text import printable

logger = logging.getLogger("portal.desk.mail")

Status = Mail.Status
LONGEST_BACK_OFF_MINUTES = 30
# A mailbox that says "not now" for this long is taken to mean "never".
GIVE_UP_AFTER = timedelta(days=3)
# A working server's "not now" is often over in a minute, so this many are followed by no back-off.
_QUICK_TRIES = 2
_LONGEST_HANDOVER = timedelta(minutes=10)
_LAST_IN_LINE = timedelta(seconds=5)
_ERROR_LENGTH = 200
# SMTP codes from here on mean "never", and those below "not now".
_PERMANENT_REFUSAL = 500
# Whichever command they answer, these are about the server or our login: closing, and authentication.
_ABOUT_THE_SERVER = {421, 432, 454, 530, 534, 535, 538}
# A refusal of outside addresses, which an operator can mend.
_NO_RELAYING = re.compile(r"relay(ing)? (access )?(denied|not|prohibited)|to relay|not relay", re.IGNORECASE)


class _Blame(Enum):
    # No e-mail can leave until someone mends it, or it passes.
    SERVER = auto()
    THIS_MAIL_FOR_NOW = auto()
    THIS_MAIL = auto()


def send_due(*, most: int) -> int:
    now = timezone.now()
    _settle_interrupted(now)
    due = Mail.objects.filter(Q(retry_at=None) | Q(retry_at__lte=now), status=Status.QUEUED)
    queued = list(due.select_related("case").order_by("attempts", "pk")[:most])
    if not queued:
        return 0
    sent = 0
    connection = mail.get_connection()
    try:
        connection.open()
        envelopes = [list(rows) for _key, rows in groupby(sorted(queued, key=_envelope), _envelope)]
        for rows in sorted(envelopes, key=lambda rows: rows[0].retry_at or now):
            sent += _send(rows, connection)
    except OSError as error:  # which all of smtplib's errors are
        logger.error("The mail server could not be used (%s)", type(error).__name__)
        _try_later(list(due.filter(pk__in=[row.pk for row in queued])), error)
    finally:
        with suppress(OSError):
            connection.close()
    return sent


def send_again(mails: QuerySet[Mail]) -> int:
    """Queue them for the next minute, whatever became of them. Returns how many."""
    now = timezone.now()
    waiting = mails.filter(status=Status.QUEUED).update(retry_at=None)
    over = mails.filter(status__in=(Status.SENT, Status.FAILED))
    return waiting + over.update(status=Status.QUEUED, attempts=0, retry_at=None, error="", resent_at=now)


def _is_customer_mail(row: Mail) -> bool:
    return bool(row.notice)


def _envelope(row: Mail) -> tuple[str, str, int]:
    """Rows with the same envelope leave together. A customer mail always leaves alone."""
    return row.recipient, row.subject, row.pk if _is_customer_mail(row) else 0


def _claim(row: Mail) -> bool:
    """Marked before it is handed over, so that two workers never both send it."""
    unchanged = Mail.objects.filter(pk=row.pk, status=Status.QUEUED, attempts=row.attempts)
    return bool(unchanged.update(status=Status.SENDING, retry_at=timezone.now() + _LONGEST_HANDOVER))


def _send(rows: list[Mail], connection: BaseEmailBackend) -> bool:
    """Raises if the server cannot be used."""
    rows = [row for row in rows if _claim(row)]
    if not rows:
        return False
    try:
        _message(rows, connection).send()
    except (OSError, ValueError) as error:
        blame = _blame_for(error)
        has_waited_enough = timezone.now() - rows[0]._waiting_since > GIVE_UP_AFTER
        if blame == _Blame.THIS_MAIL or (blame == _Blame.THIS_MAIL_FOR_NOW and has_waited_enough):
            _close(rows, Status.FAILED, phrase_of=_refused, error=_text_of(error))
        else:
            is_worth_a_quick_try = blame == _Blame.THIS_MAIL_FOR_NOW and rows[0].attempts < _QUICK_TRIES
            _try_later(rows, error, at_next_round=is_worth_a_quick_try)
        if blame == _Blame.SERVER:
            # It goes last next time, in case it is this very e-mail that makes the server hang up.
            Mail.objects.filter(pk__in=[row.pk for row in rows]).update(
                retry_at=F("retry_at") + _LAST_IN_LINE
            )
            raise
        return False
    _close(rows, Status.SENT, phrase_of=_sent, error="")
    return True


def _message(rows: list[Mail], connection: BaseEmailBackend) -> mail.EmailMessage:
    """A retry has the same Message-ID, so a mailbox can drop one that got through without our knowing."""
    identity = repr([(row.key, row._waiting_since.isoformat()) for row in rows])
    domain = settings.DEFAULT_FROM_EMAIL.rpartition("@")[2].strip("> ").encode("idna").decode()
    return mail.EmailMessage(
        subject=" ".join(rows[0].subject.split()),
        body="\n\n".join(row.body for row in rows),
        to=[rows[0].recipient],
        headers={"Message-ID": f"<{hashlib.sha256(identity.encode()).hexdigest()[:32]}@{domain}>"},
        connection=connection,
    )


def _blame_for(error: Exception) -> _Blame:
    if isinstance(error, ValueError | smtplib.SMTPNotSupportedError):  # an address that cannot be written
        return _Blame.THIS_MAIL
    if not isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError):
        return _Blame.SERVER
    code, text = _reply_in(error)
    if code in _ABOUT_THE_SERVER:
        return _Blame.SERVER
    is_final = code >= _PERMANENT_REFUSAL and not _NO_RELAYING.search(text)
    return _Blame.THIS_MAIL if is_final else _Blame.THIS_MAIL_FOR_NOW


def _reply_in(error: Exception) -> tuple[int, str]:
    """The server's code and text, or 0 and the error's own."""
    code: int = getattr(error, "smtp_code", 0)
    text: bytes | str = getattr(error, "smtp_error", str(error))
    if isinstance(error, smtplib.SMTPRecipientsRefused) and error.recipients:
        code, text = next(iter(error.recipients.values()))
    return code, text.decode(errors="replace") if isinstance(text, bytes) else text


def _text_of(error: Exception) -> str:
    code, text = _reply_in(error)
    return printable(f"{code} {text}" if code else text or type(error).__name__)[:_ERROR_LENGTH]


@transaction.atomic
def _try_later(rows: Sequence[Mail], error: Exception, *, at_next_round: bool = False) -> None:
    for row in rows:
        minutes = 0 if at_next_round else min(2 ** min(row.attempts, 10), LONGEST_BACK_OFF_MINUTES)
        # A little short of the minute, so that the round which falls on it takes the e-mail.
        retry_at = timezone.now() + timedelta(minutes=minutes, seconds=-10)
        Mail.objects.filter(pk=row.pk).update(
            status=Status.QUEUED, attempts=F("attempts") + 1, retry_at=retry_at, error=_text_of(error)
        )


def _settle_interrupted(now: datetime) -> None:
    """Those whose sender died. Release 1.0 left them with no moment."""
    abandoned = Mail.objects.filter(Q(retry_at=None) | Q(retry_at__lt=now), status=Status.SENDING)
    for row in abandoned.select_related("case"):
        error = gettext("The worker stopped while sending it, so it may not have left.")
        _close([row], Status.FAILED, phrase_of=_interrupted, error=error)


def _sent(row: Mail) -> Phrase:
    return phrase("E-mail to %(recipient)s: %(subject)s", recipient=row.recipient, subject=row.subject)


def _refused(row: Mail) -> Phrase:
    return phrase(
        "The e-mail to %(recipient)s was refused: %(subject)s", recipient=row.recipient, subject=row.subject
    )


def _interrupted(row: Mail) -> Phrase:
    return phrase(
        "The e-mail to %(recipient)s may not have left, and a supervisor can send it again: %(subject)s",
        recipient=row.recipient,
        subject=row.subject,
    )


@transaction.atomic
def _close(rows: list[Mail], status: str, *, phrase_of: Callable[[Mail], Phrase], error: str) -> None:
    """Tell each row's case how it ended. Someone must look at a customer mail that did not leave."""
    rules = Rulebook.current()
    for row in rows:
        is_ours = Mail.objects.filter(pk=row.pk, status=Status.SENDING).update(
            status=status, error=error, retry_at=None
        )
        if not (is_ours and row.case):
            continue
        try:
            _tell(row.case, row, status, phrase_of(row), rules)
        except (OperationalError, InterfaceError):
            raise
        except Exception:  # one broken case must not stop all e-mail
            logger.exception("The case of e-mail %s could not be told how it ended", row.pk)


@transaction.atomic
def _tell(case: Case, row: Mail, status: str, text: Phrase, rules: Rulebook) -> None:
    needs_review = status == Status.FAILED and _is_customer_mail(row)
    case = move(case, "take_note", rules=rules, text=text, review=needs_review)
    customer_mail = registry.CUSTOMER_MAILS.get(row.notice)
    then = customer_mail.once_sent if customer_mail and status == Status.SENT else ""
    if then and case.allows(then):
        move(case, then, rules=rules)
