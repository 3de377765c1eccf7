"""Filters and tags that every template has."""

import math
from datetime import date, datetime

from django import template
from django.utils import timezone
from django.utils.translation import gettext, ngettext

from portal import phrases
from portal.cases import registry
from portal.cases.models import Case, Deadline
from portal.cnmc import labels
from portal.cnmc.calendar import day_of
from portal.text import Label

register = template.Library()

# For a `Process` that does not list its own.
GOOD = ("activated", "reconnected", "closed", "kept", "informed")
BAD = ("rejected", "field_rejected", "lapsed", "not_activated", "suspended", "left")
# A term in hours that is later than this is told in days.
_HOURS_TOLD_LATE = 48
_DAYS_OF_WARNING = 2


def _pill(tone: str, sign: str, text: Label) -> dict[str, Label]:
    """Each tone has its own sign, so that colour is never alone."""
    return {"tone": tone, "sign": sign, "text": text}


@register.filter
def say(value: object) -> object:
    """A stored phrase, a date or anything else, as people read it."""
    if isinstance(value, dict):
        return phrases.say(value)  # type: ignore[arg-type]
    if isinstance(value, date):
        return phrases.show_date(value)
    return "" if value is None else value


@register.filter
def document_kind(code: str) -> str:
    """The CNMC's name for a type of document."""
    return labels.table("61").get(code, code)


@register.inclusion_tag("desk/parts/pill.html")
def state(case: Case) -> dict[str, Label]:
    """A case's state, in the tone of how it is going."""
    is_rejection_overtaken = case.reasons and not getattr(case, "is_refused", True)
    if case.state in (case.spec.bad or BAD) and not is_rejection_overtaken:
        return _pill("bad", "✕", case.state_label)
    if case.is_open and case.needs_us:
        return _pill("warn", "●", case.state_label)
    if case.is_open:
        return _pill("info", "◐", case.state_label)
    if case.state in (case.spec.good or GOOD):
        return _pill("good", "✓", case.state_label)
    return _pill("plain", "–", case.state_label)


@register.inclusion_tag("desk/parts/pill.html")
def time_left(due_at: datetime) -> dict[str, Label]:
    """How long until a deadline, or since it passed."""
    now = timezone.now()
    hours = (due_at - now).total_seconds() / 3600
    days = (day_of(due_at) - day_of(now)).days
    # A term in days ends at the last microsecond of its day.
    hourly = due_at.microsecond != 999_999
    if hours < 0:
        return _pill("bad", "!", _late_by(-hours, -days, hourly=hourly))
    text = _remaining(hours, days, hourly=hourly)
    if days <= _DAYS_OF_WARNING:
        return _pill("warn", "◷", text)
    return _pill("plain", "", text)


def _late_by(hours: float, days: int, *, hourly: bool) -> str:
    if hourly and hours < _HOURS_TOLD_LATE:
        return gettext("%(count)s h late") % {"count": math.ceil(hours)}
    return ngettext("%(count)s day late", "%(count)s days late", days) % {"count": days}


def _remaining(hours: float, days: int, *, hourly: bool) -> str:
    if hourly:
        minutes = int(hours % 1 * 60)
        return gettext("%(hours)s h %(minutes)s min left") % {"hours": int(hours), "minutes": minutes}
    if days:
        return ngettext("%(count)s day left", "%(count)s days left", days) % {"count": days}
    return gettext("Ends today")


@register.filter
def claim_links(deadline: Deadline) -> list[registry.Link]:
    """The ways to claim against a distributor that is late with this deadline."""
    is_late = deadline.is_overdue(timezone.now()) or deadline.outcome == Deadline.Outcome.LATE
    is_theirs = deadline.party == Deadline.Party.DISTRIBUTOR
    return registry.overdue_links(deadline) if is_late and is_theirs else []
