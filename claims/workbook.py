"""The quarter's claims by subtype, result and days taken. It is a working paper, not a regulatory filing."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from statistics import mean
from typing import IO

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from claims.r1.flow import R1
from portal.cases import _holders
from portal.cnmc import labels
from portal.cnmc.calendar import add_months, day_of, start_of
from portal.desk import jobs
from portal.phrases import phrase
from portal.requests.flow import DISCARDED, DRAFT
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets.writing import write_xlsx

# The results (table 80) that have a column of their own.
RESULTS = ("01", "02", "03", "05")


def recent_quarters(*, today: date, count: int) -> dict[date, str]:
    """The name of each by its first day, from the present one backwards."""
    months_into_quarter = (today.month - 1) % 3
    present = today.replace(month=today.month - months_into_quarter, day=1)
    starts = [add_months(present, -3 * back) for back in range(count)]
    return {start: f"{start.year} T{_quarter_number(start)}" for start in starts}


def _quarter_number(start: date) -> int:
    return start.month // 3 + 1


def days_taken(claim: R1, rules: Rulebook) -> tuple[int, int] | None:
    """Working days with us and with the distributor. Time spent waiting for our step 04 is ours."""
    sent_at = claim.delivery(claim.request_step)
    closed_at = claim.arrived("close")
    if not (sent_at and closed_at):
        return None
    between = rules.calendar.working_days_between
    before_sending = between(claim.complaint_date or sent_at, sent_at)
    waiting_for_us = _days_waiting_for_us(claim, sent_at, closed_at, rules)
    after_closing = between(closed_at, claim.customer_told_at or closed_at)
    ours = before_sending + waiting_for_us + after_closing
    theirs = max(between(sent_at, closed_at) - waiting_for_us, 0)
    return ours, theirs


def _days_waiting_for_us(claim: R1, sent_at: datetime, closed_at: datetime, rules: Rulebook) -> int:
    # The requests that one reply answers are one wait, from the first of them. So are the unanswered.
    start_by_reply: dict[int | None, date] = {}
    for request in claim.information_requests:
        asked_date = date.fromisoformat(request["day"])
        start_by_reply.setdefault(request.get("reply"), max(asked_date, day_of(sent_at)))
    days = 0
    for reply, start in start_by_reply.items():
        replied_at = None if reply is None else claim.delivery("04", reply)
        end = min(closed_at, replied_at or closed_at)
        days += rules.calendar.working_days_between(start, end)
    return days


def write(target: IO[bytes], start: date, rules: Rulebook) -> None:
    """Write the workbook of the quarter that begins on `start`."""
    claims = _claims_of(start)
    write_xlsx(target, {_("By subtype"): _summary(claims, rules), _("Claims"): _detail(claims, rules)})


def _claims_of(start: date) -> QuerySet[R1]:
    end = add_months(start, 3)
    opened = R1.all().filter(opened_at__gte=start_of(start), opened_at__lt=start_of(end))
    return opened.exclude(state__in=[DRAFT, DISCARDED])


def _titles_of_days() -> list[str]:
    return [_("Working days with us"), _("Working days with the distributor")]


def _summary(claims: QuerySet[R1], rules: Rulebook) -> list[list[object]]:
    """A header, and a row for each subtype."""
    standings: dict[str, Counter[str]] = defaultdict(Counter)
    days: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for claim in claims.iterator():
        standing = "open" if claim.is_open else claim.outcome.get("result", "")
        standings[claim.topic][standing] += 1
        if taken := days_taken(claim, rules):
            days[claim.topic].append(taken)
    header: list[object] = [
        _("Subtype"),
        _("Claims"),
        _("Still open"),
        *(labels.table("80")[code] for code in RESULTS),
        _("Ended otherwise"),
        *(f"{title} (⌀)" for title in _titles_of_days()),
    ]
    rows = [_summary_row(subtype, standings[subtype], days[subtype]) for subtype in sorted(standings)]
    return [header, *rows]


def _summary_row(subtype: str, standings: Counter[str], days: list[tuple[int, int]]) -> list[object]:
    total = standings.total()
    listed = [standings[key] for key in ("open", *RESULTS)]
    ended_otherwise = total - sum(listed)
    our_mean = _mean([ours for ours, _theirs in days])
    their_mean = _mean([theirs for _ours, theirs in days])
    return [labels.labelled("82", subtype), total, *listed, ended_otherwise, our_mean, their_mean]


def _mean(days: list[int]) -> float | None:
    return round(mean(days), 1) if days else None


def _detail(claims: QuerySet[R1], rules: Rulebook) -> Iterator[list[object]]:
    """A header, and a row for each claim."""
    yield [
        _("Code"),
        "CUPS",
        _("Distributor"),
        _("Subtype"),
        _("Complaint"),
        _("Filed"),
        _("State"),
        _("Result"),
        *_titles_of_days(),
    ]
    for claim in claims.select_related("distributor").order_by("opened_at").iterator():
        ours, theirs = days_taken(claim, rules) or (None, None)
        yield [
            claim.code,
            claim.cups,
            claim.distributor,
            claim.topic_label,
            claim.complaint_date,
            day_of(claim.opened_at),
            claim.state_label,
            labels.labelled("80", claim.outcome.get("result", "")),
            ours,
            theirs,
        ]


@jobs.kind("claims_workbook")
def prepare(job: jobs.Progress, *, start: str) -> list[jobs.Line]:
    """The job that writes a quarter's workbook. `start` is its first day, in ISO form."""
    day = date.fromisoformat(start)
    job._exports(_holders.of_cases(_claims_of(day)), where="claims_quarterly")
    with job.result(f"reclamaciones_{day.year}_T{_quarter_number(day)}.xlsx") as target:
        write(target, day, Rulebook.current())
    job.say(phrase("The workbook is ready."))
    return []
