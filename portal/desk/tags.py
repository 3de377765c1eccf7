"""Filters and tags that every template has."""

import math
from datetime import date, datetime
from typing import Any

from django import template
from django.utils import timezone
from django.utils.translation import gettext, ngettext

from portal import phrases
from portal.cases import registry
from portal.cases.models import Case, Deadline
from portal.cnmc import labels
from portal.cnmc.calendar import day_of

register = template.Library()

GOOD = ("activated", "reconnected", "closed", "kept", "informed")
BAD = ("rejected", "field_rejected", "lapsed", "not_activated", "suspended", "left")


@register.filter
def say(value: Any) -> Any:
    """A stored phrase, a date or anything else, as people read it."""
    if isinstance(value, dict):
        return phrases.say(value)  # type: ignore[arg-type]
    return phrases.show_date(value) if isinstance(value, date) else "" if value is None else value


@register.filter
def document_kind(code: str) -> str:
    return labels.table("61").get(code, code)


@register.inclusion_tag("desk/parts/pill.html")
def state(case: Case) -> dict[str, Any]:
    """Each tone has its own sign, so that colour is never alone."""
    if case.state in BAD and not (case.reasons and not getattr(case, "is_refused", True)):
        tone, sign = "bad", "✕"
    elif case.is_open:
        tone, sign = ("warn", "●") if case.needs_us else ("info", "◐")
    else:
        tone, sign = ("good", "✓") if case.state in GOOD else ("plain", "–")
    return {"tone": tone, "sign": sign, "text": case.state_label}


@register.inclusion_tag("desk/parts/pill.html")
def time_left(due_at: datetime) -> dict[str, Any]:
    now = timezone.now()
    hours, days = (due_at - now).total_seconds() / 3600, (day_of(due_at) - day_of(now)).days
    hourly = due_at.microsecond != 999_999
    if hours < 0 and hourly and hours > -48:
        text = gettext("%(count)s h late") % {"count": math.ceil(-hours)}
    elif hours < 0:
        text = ngettext("%(count)s day late", "%(count)s days late", -days) % {"count": -days}
    elif hourly:
        text = gettext("%(hours)s h %(minutes)s min left") % {
            "hours": int(hours),
            "minutes": int(hours % 1 * 60),
        }
    else:
        text = (
            ngettext("%(count)s day left", "%(count)s days left", days) % {"count": days}
            if days
            else gettext("Ends today")
        )
    tone, sign = ("bad", "!") if hours < 0 else ("warn", "◷") if days <= 2 else ("plain", "")
    return {"tone": tone, "sign": sign, "text": text}


@register.filter
def claim_links(deadline: Deadline) -> list[registry.Link]:
    is_late = deadline.is_overdue(timezone.now()) or deadline.outcome == Deadline.Outcome.LATE
    return (
        registry.overdue_links(deadline) if is_late and deadline.party == Deadline.Party.DISTRIBUTOR else []
    )
